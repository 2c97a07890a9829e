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

from . import npy, sigmf, wav
from .formats import STANDARD_STREAM, format_of, gqrx_settings, raw_datatype
from .source import Chunks, Source, positive, read_samples

_DAMAGE = (EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    except _DAMAGE as error:
        raise ValueError(f"{name}: is damaged or cut off ({error})") from None


def _checked(chunks: Chunks, name: str) -> Chunks:
    with _naming(name):
        count = 0
        for chunk in chunks:
            count += 0 if chunk is None else len(chunk)
            yield chunk
        if not count:
            raise ValueError("is empty: it holds no samples")


def _size(file: IO[bytes]) -> int | None:
    status = os.fstat(file.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _open(name: str, given: str | None, stack: ExitStack) -> Source:
    path, piped = Path(name), name == STANDARD_STREAM
    if not piped and not path.exists():
        path = sigmf.sibling(path, sigmf.META) or path
        if not path.exists():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name)
    target = sys.stdin.fileno() if piped else path
    file = stack.enter_context(open(target, "rb", buffering=0, closefd=not piped))  # noqa: SIM115
    size = _size(file)
    if size == 0:
        raise ValueError("is empty: it holds no samples")

    match format_of(path, given):
        case "sigmf" if piped:
            raise ValueError("SigMF must be a file; for its samples alone give their datatype")
        case "sigmf":
            return sigmf.read(path, stack)
        case "wav":
            return wav.read(file, size)
        case "npy":
            return npy.read(file, size)
        case raw:
            layout = raw_datatype(raw).layout
            frequency, sample_rate = map(positive, gqrx_settings(path))
            length = size and size // layout.size
            return Source(read_samples(file, layout), sample_rate, frequency, length)


@contextmanager
def open_recording(path: str | os.PathLike, format: str | None = None) -> Iterator[Source]:
    """Open a file, or standard input for "-". Without `format`, the extension decides.

    What cannot be read raises ValueError or OSError; what can be read in part gives a warning.
    """
    name = os.fspath(path)
    label = "standard input" if name == STANDARD_STREAM else name
    with ExitStack() as stack:
        with _naming(label):
            source = _open(name, format, stack)
        yield replace(source, chunks=_checked(source.chunks, label))
