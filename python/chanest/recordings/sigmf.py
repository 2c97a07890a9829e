# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings: a pair of files, or an archive of them."""

import io
import json
import math
import os
import re
import tarfile
import warnings
import zipfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path, PurePath
from typing import IO, Any, NamedTuple

from .._text import decode_text
from . import _collection
from .channels import Channels
from .datatypes import Datatype, file_blocks
from .source import GAP, Capture, Chunks, Layout, Source, positive, read_samples

META, DATA = ".sigmf-meta", ".sigmf-data"
_COLLECTION = ".sigmf-collection"
_LONGEST_METADATA = 1 << 28
_ISO_TIME = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)(?:.(\d\d)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)?"
    r" ?(?:Z|([+-]\d\d):?(\d\d)?)?)?"
)
# Recorders stamp captures by the computer's clock, which is this many seconds off the samples.
# A false gap cuts a frame, while one that is missed only makes the receiver search by itself.
_CLOCK_JITTER = 0.01


class _Capture(NamedTuple):
    start: int
    header_bytes: int
    global_index: int | None
    frequency: float | None
    datetime: Any


def _stem(name: str) -> str:
    return name[: -len(META)] if name.lower().endswith((META, DATA)) else name


def _find(wanted: str, names: list[str]) -> str | None:
    """The exact name if it is there, or else one that differs in letter case."""
    matches = [name for name in names if name.casefold() == wanted.casefold()]
    return wanted if wanted in matches else min(matches, default=None)


def sibling(path: Path, extension: str) -> Path | None:
    """The file of the same recording that has this extension."""
    names = (
        os.listdir(path.parent) if path.parent.is_dir() and os.access(path.parent, os.R_OK) else []
    )
    name = _find(_stem(path.name) + extension, names)
    return None if name is None else path.with_name(name)


def _number(entry: dict, key: str) -> float | None:
    value = entry.get(f"core:{key}")
    if value is None:
        return None
    try:
        if not isinstance(value, bool) and math.isfinite(float(value)):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"core:{key} is {value!r}, but must be a number")


def _count(entry: dict, key: str, default: int = 0) -> int:
    value = _number(entry, key)
    if value is None:
        return default
    if not (value.is_integer() and 0 <= value < 2**63):
        raise ValueError(f"core:{key} is {value:g}, but must be a whole number, not negative")
    return int(value)


def _json(file: IO[bytes]) -> Any:
    data = bytearray()
    while piece := file.read(1 << 20):
        data += piece
        if len(data) > _LONGEST_METADATA:
            raise ValueError(f"the metadata is too large; the limit is {_LONGEST_METADATA:,} bytes")
    try:
        return json.loads(decode_text(bytes(data)), strict=False)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the metadata is not valid JSON: {error}") from None


def _parse(file: IO[bytes]) -> tuple[dict, list[_Capture]]:
    meta = _json(file)
    if not isinstance(meta, dict) or not isinstance(meta.get("global"), dict):
        raise ValueError('the metadata has no "global" object')
    entries = meta.get("captures") or meta.get("capture") or []  # singular in the first drafts
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError('"captures" must be a list of objects')
    captures = [
        _Capture(
            _count(entry, "sample_start"),
            _count(entry, "header_bytes"),
            _count(entry, "global_index") if "core:global_index" in entry else None,
            positive(_number(entry, "frequency")),
            entry.get("core:datetime"),
        )
        for entry in entries
    ]
    captures.sort(key=lambda capture: capture.start)
    # In a recording that is split over files, the indices may count from the first file.
    offset = _count(meta["global"], "offset")
    if captures and captures[0].start >= offset:
        captures = [capture._replace(start=capture.start - offset) for capture in captures]
    return meta["global"], captures


def _time(value: Any) -> tuple[float | None, float]:
    """The UNIX seconds of a `core:datetime`, and what its last digit stands for."""
    if value is None or value == "":
        return None, 0.0
    # Before Python 3.11, `fromisoformat` reads only one of the many spellings.
    if match := _ISO_TIME.fullmatch(str(value).strip().upper()):
        template = "{0}-{1}-{2}T{3}:{4}:{5}{7:+03d}:{8}"
        *fields, hours, minutes = match.groups("00")
        with suppress(ValueError):
            moment = datetime.fromisoformat(template.format(*fields, int(hours), minutes))
            digits = match[7] or ""
            return moment.timestamp() + float(f"0.{digits}"), 10.0 ** -len(digits)
    message = f"core:datetime is {value!r}, not a time such as 2025-01-31T12:00:00Z; ignoring it"
    warnings.warn(message, stacklevel=1)
    return None, 0.0


def _timeline(entries: list[_Capture], rate: float | None) -> tuple[list[Capture], set[int]]:
    """The captures, with what they leave out carried on, and the samples that follow a gap."""
    captures, gaps, skew, resolution = [Capture()], set(), 0, 0.0
    for entry in entries:
        last, lost = captures[-1], 0
        if entry.global_index is not None:
            lost = entry.global_index - entry.start - skew if entry.start else 0
            skew = entry.global_index - entry.start
        expected = None
        if rate and last.time is not None:
            expected = last.time + (entry.start - last.start + lost) / rate
        time, digit = _time(entry.datetime)
        resolution = max(resolution, digit, _CLOCK_JITTER)
        # The index counts samples, so where there is one it knows better than a clock.
        jumped = time is not None and expected is not None and abs(time - expected) > resolution
        retuned = last.frequency and entry.frequency and entry.frequency != last.frequency
        if entry.start and (lost or retuned or (jumped and entry.global_index is None)):
            gaps.add(entry.start)
        time, frequency = expected if time is None else time, entry.frequency or last.frequency
        captures.append(Capture(entry.start, time, frequency, last.lost + lost))
    return captures[1:], gaps


def _channels(info: dict, antennas: int, channel: int | None) -> tuple[Datatype, Channels]:
    try:
        datatype = Datatype.named(info.get("core:datatype"))
    except ValueError as error:
        raise ValueError(f"core:datatype {error}") from None
    count = _count(info, "num_channels", 1)
    if not 1 <= count <= 1 << 16:
        raise ValueError(f"core:num_channels is {count}, but must be from 1 to 65536")
    return datatype, Channels(count, not datatype.real, antennas, channel)


def _chunks(
    file: IO[bytes], end: int, layout: Layout, entries: list[_Capture], gaps: set[int]
) -> Chunks:
    sample = 0
    for entry in entries:
        byte_count = min((entry.start - sample) * layout.size, end - file.tell())
        yield from read_samples(file, layout, byte_count)
        if entry.start in gaps and entry.start > sample:
            yield GAP
        sample = entry.start
        file.seek(min(file.tell() + entry.header_bytes, end))
    yield from read_samples(file, layout, end - file.tell())


def _read_pair(
    meta: str,
    names: list[str],
    open_member: Callable[[str], Any],
    antennas: int,
    channel: int | None,
) -> Source:
    info, entries = _parse(open_member(meta))
    datatype, channels = _channels(info, antennas, channel)
    layout = channels.layout(datatype)
    wanted = [_stem(meta) + DATA]
    if dataset := info.get("core:dataset"):
        wanted.insert(0, str(PurePath(meta).parent / PurePath(str(dataset)).name))
    data = next(filter(None, (_find(name, names) for name in wanted)), None)
    if data is None:
        raise ValueError(f"its samples are missing: there is no {wanted[0]}")
    file = open_member(data)
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    end = max(0, size - _count(info, "trailing_bytes"))
    sample_bytes = max(0, end - sum(entry.header_bytes for entry in entries))
    rate = positive(_number(info, "sample_rate"))
    captures, gaps = _timeline(entries, rate)
    source = channels.source(
        _chunks(file, end, layout, entries, gaps),
        rate,
        captures[0].frequency if captures else None,
        sample_bytes // layout.size,
        captures=captures,
    )
    is_plain = type(file) is io.BufferedReader and 0 < sample_bytes == size and not gaps
    if is_plain and channels.count == 1:
        source.blocks = file_blocks(Path(file.name), datatype)
    return source


def _members(path: Path, stack: ExitStack) -> tuple[list[str], Callable[[str], Any]]:
    if path.suffix.lower() == ".zip":
        bundle = stack.enter_context(zipfile.ZipFile(path))
        return bundle.namelist(), bundle.open
    if not tarfile.is_tarfile(path):
        raise ValueError("is no SigMF archive, which is a tar file")
    archive = stack.enter_context(tarfile.open(path))  # noqa: SIM115
    files = {str(PurePath(member.name)): member for member in archive if member.isfile()}
    return list(files), lambda name: archive.extractfile(files[name])


def _listed(collection: str, names: list[str], open_member: Callable[[str], Any]) -> list[str]:
    """The metadata files of a collection. In an archive each lies in a folder of its own."""
    by_name = {PurePath(name).name: name for name in names}
    metas = []
    for stem in _collection.recording_names(_json(open_member(collection))):
        wanted = _stem(PurePath(stem).name) + META
        if wanted not in by_name:
            raise ValueError(f"one of its recordings is missing: there is no {wanted}")
        metas.append(by_name[wanted])
    return metas


def _read_collection(
    name: str,
    names: list[str],
    open_member: Callable[[str], Any],
    antennas: int,
    channel: int | None,
) -> Source:
    metas = _listed(name, names, open_member)
    if len(metas) == 1:
        return _read_pair(metas[0], names, open_member, antennas, channel)
    used = metas[Channels(len(metas), True, antennas, channel).used]
    return _collection.side_by_side([_read_pair(m, names, open_member, 1, None) for m in used])


def _read_loose(path: Path, stack: ExitStack, antennas: int, channel: int | None) -> Source:
    names, opened = os.listdir(path.parent), []

    def open_member(name: str) -> IO[bytes]:
        opened.append(path.with_name(name))
        return stack.enter_context(opened[-1].open("rb"))

    if path.name.lower().endswith(_COLLECTION):
        source = _read_collection(path.name, names, open_member, antennas, channel)
        metas = _listed(path.name, names, open_member)  # also those that are not read
        opened += [path.with_name(_stem(meta) + end) for meta in metas for end in (META, DATA)]
    else:
        meta = sibling(path, META) if path.name.lower().endswith(DATA) else path
        if meta is None:
            raise ValueError(f"there is no {_stem(path.name)}{META} beside it; or give --format")
        source = _read_pair(meta.name, names, open_member, antennas, channel)
    return replace(source, files=opened)


def read(path: Path, stack: ExitStack, antennas: int = 1, channel: int | None = None) -> Source:
    """Open a recording by any of its names. `stack` closes the files."""
    if path.name.lower().endswith((META, DATA, _COLLECTION)):
        return _read_loose(path, stack, antennas, channel)

    names, open_member = _members(path, stack)
    # macOS adds a "._" twin of every file to an archive.
    names = [name for name in names if not PurePath(name).name.startswith("._")]
    if collection := next((n for n in names if n.lower().endswith(_COLLECTION)), None):
        return _read_collection(collection, names, open_member, antennas, channel)
    metas = [name for name in names if name.lower().endswith(META)]
    if not metas:
        raise ValueError(f"the archive holds no {META} file")
    if len(metas) > 1:
        message = f"the archive holds {len(metas)} recordings; reading only {metas[0]}"
        warnings.warn(message, stacklevel=1)
    return _read_pair(metas[0], names, open_member, antennas, channel)
