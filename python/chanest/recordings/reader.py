# SPDX-License-Identifier: GPL-3.0-or-later
"""Open a recording of any format."""

import errno
import lzma
import os
import stat
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

from .._text import printable
from . import _flac, file_meta, matlab, npy, sdriq, sigmf, wav
from .channels import Channels
from .datatypes import file_blocks
from .formats import STANDARD_STREAM, format_of, gqrx_settings, raw_datatype
from .source import Chunks, Source, positive, read_head, read_samples

_DAMAGE = (EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(printable(f"{name}: {error}")) from None
    except _DAMAGE as error:
        raise ValueError(f"{name}: is damaged or cut off ({error})") from None


def _checked(chunks: Chunks, name: str) -> Chunks:
    with _naming(name):
        count = 0
        for chunk in chunks:
            count += 0 if chunk is None else chunk.size
            yield chunk
        if not count:
            raise ValueError("is empty: it holds no samples")


def _size(file: IO[bytes]) -> int | None:
    status = os.fstat(file.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _kin(path: Path) -> list[Path]:
    """The files that belong with this one by their names, whether or not they are read."""
    found = [path, Path(f"{path}{file_meta.DETACHED}")]
    if path.suffix == file_meta.DETACHED:
        found.append(path.with_suffix(""))
    if path.name:
        found += filter(None, (sigmf.sibling(path, end) for end in (sigmf.META, sigmf.DATA)))
    return found


def _open(
    name: str, given: str | None, antennas: int, channel: int | None, stack: ExitStack
) -> Source:
    path, piped = Path(name), name == STANDARD_STREAM
    if path.suffix == file_meta.DETACHED and path.with_suffix("").is_file():
        path = path.with_suffix("")
    if not piped and not path.exists():
        path = sigmf.sibling(path, sigmf.META) or path
        if not path.exists():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name)
    target = sys.stdin.fileno() if piped else path
    file = stack.enter_context(open(target, "rb", buffering=0, closefd=not piped))  # noqa: SIM115
    size = _size(file)
    if size == 0:
        raise ValueError("is empty: it holds no samples")

    try:
        kind = format_of(path, given)
    except ValueError:
        # File Meta Sink has no extension of its own, but its headers cannot be mistaken.
        if given is None and size:
            head = read_head(file, file_meta.HEADER_BYTES)
            if found := file_meta.read(path, file, head, None, antennas, channel):
                return found
        raise
    match kind:
        case "sigmf" if piped:
            raise ValueError("SigMF must be a file; for its samples alone give their datatype")
        case "sigmf":
            return sigmf.read(path, stack, antennas, channel)
        case "wav":
            return wav.read(file, size, antennas, channel)
        case "flac":
            return _flac.read(file, stack, antennas, channel)
        case "npy":
            return npy.read(file, size, antennas, channel)
        case "mat":
            return matlab.read(file, antennas, channel)
        case "sdriq":
            return sdriq.read(file, size, antennas, channel)

    datatype, head = raw_datatype(kind), read_head(file, file_meta.HEADER_BYTES)
    if found := file_meta.read(path, file, head, datatype if given else None, antennas, channel):
        return found
    layout = Channels(antennas, not datatype.real, antennas, channel).layout(datatype)
    frequency, sample_rate = map(positive, gqrx_settings(path))
    chunks = read_samples(file, layout, head=head)
    source = Source(
        chunks, sample_rate, frequency, size and size // layout.size, real=datatype.real
    )
    if not piped and antennas == 1:
        source.blocks = file_blocks(path, datatype)
    return source


@contextmanager
def open_recording(
    path: str | os.PathLike,
    format: str | None = None,
    antennas: int = 1,
    channel: int | None = None,
) -> Iterator[Source]:
    """Open a file, or standard input for "-". Without `format`, the extension decides.

    `channel`, counted from 1, picks one of a file's channels, such as the left of a stereo pair.
    What cannot be read raises ValueError or OSError; what can be read in part gives a warning.
    """
    name = os.fspath(path)
    label = "standard input" if name == STANDARD_STREAM else name
    with ExitStack() as stack:
        with _naming(label):
            source = _open(name, format, antennas, channel, stack)
        files = _kin(Path(name)) + source.files
        yield replace(source, chunks=_checked(source.chunks, label), files=files)
