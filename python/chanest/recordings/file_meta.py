# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's File Meta Sink writes: segments of samples, each described by a header.

The headers stand between the samples, or together in a second file whose name ends in .hdr.
"""

import io
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks

from .channels import Channels
from .datatypes import Datatype
from .source import GAP, Capture, Chunks, Layout, Source, positive, read_head, read_samples

HEADER_BYTES: int = blocks.METADATA_HEADER_SIZE
DETACHED = ".hdr"

_COMPONENTS = {0: "i1", 1: "<i2", 2: "<i4", 3: "<i4", 4: "<i8", 5: "<f4", 6: "<f8"}
_LONGEST_EXTRAS = 1 << 24
_TIME_ROUNDING = 1e-6  # seconds; a double holds a UNIX time to a quarter of this


class _Header(NamedTuple):
    """`byte_count` is 0 in the last header of a recorder that was killed."""

    datatype: Datatype
    item_size: int
    byte_count: int
    rate: float | None
    time: float
    frequency: float | None


def _is_header(head: bytes) -> bool:
    return len(head) == HEADER_BYTES and all(key in head for key in (b"rx_rate", b"strt", b"cplx"))


def _frequency(extras: bytes) -> float | None:
    """Only this entry is converted, since the others may hold any tag's value."""
    entries = pmt.deserialize_str(extras) if extras else pmt.PMT_NIL
    value = pmt.dict_ref(entries, pmt.intern("rx_freq"), pmt.PMT_NIL)
    return positive(float(pmt.to_python(value))) if pmt.is_number(value) else None


def _parse(head: bytes, file: IO[bytes]) -> _Header:
    """The header that begins with `head`; its extra entries are read from `file`."""
    try:
        fields: Any = pmt.to_python(pmt.deserialize_str(head))
        if not 0 <= fields["strt"] - HEADER_BYTES <= _LONGEST_EXTRAS or fields["size"] < 1:
            raise ValueError("impossible sizes")
        return _Header(
            Datatype(np.dtype(_COMPONENTS[fields["type"]]), real=not fields["cplx"]),
            fields["size"],
            fields["bytes"],
            positive(float(fields["rx_rate"])),
            float(sum(fields["rx_time"])),
            _frequency(read_head(file, fields["strt"] - HEADER_BYTES)),
        )
    except (RuntimeError, ValueError, TypeError, LookupError, MemoryError) as error:
        raise ValueError(f"a header of File Meta Sink is damaged ({error})") from None


# A header, how many bytes of samples it stands for (None: all the rest), and the first of those.
_Segment = tuple[_Header, int | None, bytes]


def _inline(header: _Header, file: IO[bytes]) -> Iterator[_Segment]:
    while True:
        if header.byte_count:
            yield header, header.byte_count, b""
        head = read_head(file, HEADER_BYTES)
        if _is_header(head):
            header = _parse(head, file)
        elif not header.byte_count:
            yield header, None, head
            return
        elif len(head) == HEADER_BYTES:
            raise ValueError("a header of File Meta Sink is damaged or missing")
        else:
            return


def _detached(header: _Header, headers: IO[bytes]) -> Iterator[_Segment]:
    while _is_header(head := headers.read(HEADER_BYTES)):
        if header.byte_count:
            yield header, header.byte_count, b""
        header = _parse(head, headers)
    yield header, None, b""


def _chunks(
    segments: Iterator[_Segment], file: IO[bytes], layout: Layout, captures: list[Capture]
) -> Chunks:
    sample, last, origin, origin_time = 0, None, 0, 0.0
    for header, byte_count, head in segments:
        period = 1 / (header.rate or 1)
        due = origin_time + (sample - origin) * period
        # A segment that some other tag has begun repeats an old time, so only a later one counts.
        jumped = last is not None and header.time - due > max(period, _TIME_ROUNDING)
        if last is None or jumped:
            origin, origin_time = sample, header.time
            # A recorder that was told no time counts from 0.
            captures.append(Capture(sample, header.time or None, header.frequency))
        elif header.frequency != last.frequency:
            captures.append(Capture(sample, captures[-1].time and due, header.frequency))
        if last is not None:
            if header.rate != last.rate:
                message = f"the sample rate changes at sample {sample}; keeping the first"
                warnings.warn(message, stacklevel=1)
            if jumped or last.frequency not in (None, header.frequency):
                yield GAP
        last = header
        for chunk in read_samples(file, layout, byte_count, head):
            sample += chunk.shape[-1]
            yield chunk


def read(
    path: Path,
    file: IO[bytes],
    head: bytes,
    datatype: Datatype | None,
    antennas: int,
    channel: int | None = None,
) -> Source | None:
    """The recording, if it is of this kind. `head` is the first HEADER_BYTES, taken from `file`.

    `datatype` overrides that of the headers.
    """
    beside = Path(f"{path}{DETACHED}")
    if _is_header(head):
        first = _parse(head, file)
        segments = _inline(first, file)
    elif beside.is_file() and file.seekable():
        with beside.open("rb") as text:
            if not _is_header(start := text.read(HEADER_BYTES)):
                return None
            headers = io.BytesIO(text.read())
        first = _parse(start, headers)
        segments = _detached(first, headers)
        file.seek(0)
    else:
        return None

    datatype = datatype or first.datatype
    # Vector items are consecutive samples, but a pair of real numbers is I and Q.
    is_pair = datatype.real and first.item_size == 2 * datatype.layout.size
    channels = Channels(antennas * (1 + is_pair), not datatype.real, antennas, channel)
    layout = channels.layout(datatype)
    length = os.fstat(file.fileno()).st_size // layout.size or None  # with the headers, if inline
    captures: list[Capture] = []
    chunks = _chunks(segments, file, layout, captures)
    return channels.source(chunks, first.rate, first.frequency, length, captures=captures)
