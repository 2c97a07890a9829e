# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's .sdriq files: a header of 32 bytes, then I and Q of 16 bits, or of 24 bits in 32."""

import struct
import warnings
import zlib
from typing import IO

import numpy as np

from .channels import Channels
from .datatypes import Datatype
from .source import Capture, Source, positive, read_head, read_samples

_HEADER = struct.Struct("<IQQI4xI")  # sample rate, frequency, time, bits, CRC
_MILLISECONDS_FROM = 1e11  # older releases count seconds, which reach this in the year 5138


def read(
    file: IO[bytes], size: int | None, antennas: int = 1, channel: int | None = None
) -> Source:
    head = read_head(file, _HEADER.size)
    if len(head) < _HEADER.size:
        raise ValueError("is no .sdriq file: it ends within the header")
    rate, frequency, time, bits, crc = _HEADER.unpack(head)
    if bits not in (16, 24):
        raise ValueError(f"is no .sdriq file: its samples would have {bits} bits, not 16 or 24")
    if crc != zlib.crc32(head[:-4]):
        message = "the header fails its checksum, so its rate, frequency and time may be wrong"
        warnings.warn(message, stacklevel=1)
    datatype = Datatype(np.dtype("<i2" if bits == 16 else "<i4"), bits=bits)
    layout = Channels(1, True, antennas, channel).layout(datatype)
    seconds = time / 1000 if time >= _MILLISECONDS_FROM else time
    capture = Capture(0, positive(float(seconds)), positive(float(frequency)))
    length = size and (size - _HEADER.size) // layout.size
    chunks = read_samples(file, layout)
    return Source(chunks, positive(float(rate)), capture.frequency, length, captures=[capture])
