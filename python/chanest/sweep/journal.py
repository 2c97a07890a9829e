# SPDX-License-Identifier: GPL-3.0-or-later
"""The file that a sweep resumes from: a header line, then one line of JSON for each batch."""

import fcntl
import json
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from .._outputs import writing_to
from .batch import Counts, Point

VERSION = 1


class Journal:
    """`batches[point][number]` holds everything that was ever measured."""

    def __init__(self, file: IO[bytes], setup: dict[str, Any]) -> None:
        self.batches: dict[Point, dict[int, Counts]] = defaultdict(dict)
        self._file = file
        file.seek(0)
        data = file.read(os.fstat(file.fileno()).st_size)
        if not data:
            self._append({"format_version": VERSION, "setup": setup})
            return
        # A crash can leave half a line, and a power cut a run of zeros.
        whole = data[: data.partition(b"\0")[0].rfind(b"\n") + 1]
        try:
            header, *entries = map(json.loads, whole.splitlines())
            version = header["format_version"]
            if version == VERSION:
                stored = dict(header["setup"])
                changed = [key for key in setup | stored if stored.get(key) != setup.get(key)]
                for entry in entries:
                    counts = Counts(**{k: v for k, v in entry.items() if k in Counts._fields})
                    point = Point(*(entry[name] for name in Point._fields))
                    self.batches[point][entry["batch"]] = counts
        except (ValueError, KeyError, TypeError, RecursionError):
            raise ValueError("is damaged, or no journal of a sweep") from None
        if version != VERSION:
            raise ValueError(f"has format version {version}, but this release reads {VERSION}")
        if changed:
            raise ValueError(f"belongs to a sweep that differs in: {', '.join(changed)}")
        file.truncate(len(whole))

    def _append(self, entry: dict[str, Any]) -> None:
        line = json.dumps(entry).encode() + b"\n"
        with writing_to(self._file.name):
            while line:
                line = line[self._file.write(line) :]

    def add(self, point: Point, number: int, counts: Counts) -> None:
        self.batches[point][number] = counts
        self._append(point._asdict() | {"batch": number} | counts._asdict())


@contextmanager
def open_journal(path: Path, setup: dict[str, Any]) -> Iterator[Journal]:
    with path.open("a+b", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            journal = Journal(file, setup)
        except BlockingIOError:
            raise ValueError(f"{path}: another sweep is writing to it") from None
        except ValueError as error:
            raise ValueError(f"{path}: {error}; remove it, or give another --output") from None
        yield journal
