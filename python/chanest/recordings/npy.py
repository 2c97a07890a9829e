# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy files: a vector of samples, or a matrix with channels along its short axis."""

import io
import os
import tokenize
import warnings
from collections.abc import Iterator
from typing import IO

import numpy as np

from .channels import Channels, arrange, array_datatype
from .datatypes import Datatype
from .source import CHUNK, Source, read_head, read_samples

_LONGEST_HEADER = 1 << 14


def _header(head: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    try:
        if np.lib.format.read_magic(head) == (1, 0):
            return np.lib.format.read_array_header_1_0(head)
        return np.lib.format.read_array_header_2_0(head)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise ValueError(f"is no .npy file ({error})") from None


def _planes(
    file: IO[bytes], start: int, count: int, datatype: Datatype, channels: Channels
) -> Iterator[np.ndarray]:
    """All of one channel, then all of the next."""
    width = datatype.layout.size
    for first in range(0, count, CHUNK):
        size = min(CHUNK, count - first)
        places = (start + (first + plane * count) * width for plane in range(channels.count))
        planes = (datatype.to_float(os.pread(file.fileno(), size * width, at)) for at in places)
        yield channels.samples(np.hstack([plane.reshape(size, -1) for plane in planes]))


def _values(file: IO[bytes], start: int, byte_count: int, dtype: np.dtype) -> Iterator[np.ndarray]:
    for first in range(0, byte_count, CHUNK):
        data = os.pread(file.fileno(), min(CHUNK, byte_count - first), start + first)
        yield np.frombuffer(data, dtype, len(data) // dtype.itemsize)


def read(
    file: IO[bytes], size: int | None, antennas: int = 1, channel: int | None = None
) -> Source:
    head = io.BytesIO(read_head(file, _LONGEST_HEADER))
    shape, fortran_order, dtype = _header(head)
    shape = shape[::-1] if fortran_order else shape
    channels, count, planar = arrange(shape, dtype, antennas, channel)
    byte_count, start = count * channels.count * dtype.itemsize, head.tell()
    is_whole = size is not None and size - start >= byte_count

    rest = head.read()
    if size is None:
        datatype = array_datatype(dtype, [np.frombuffer(rest, dtype, len(rest) // dtype.itemsize)])
    else:
        datatype = array_datatype(dtype, _values(file, start, min(byte_count, size - start), dtype))
    if planar:
        if not is_whole:
            raise ValueError(
                "stores one channel after another, which needs a whole file and no pipe"
            )
        chunks = _planes(file, start, count, datatype, channels)
        return channels.source(chunks, length=count)
    layout = channels.layout(datatype)
    if size is not None and not is_whole:
        warnings.warn(f"the file ends before the {count} samples that it announces", stacklevel=1)
        count = (size - start) // layout.size
    return channels.source(read_samples(file, layout, byte_count, rest), length=count)
