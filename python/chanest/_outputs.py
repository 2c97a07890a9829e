# SPDX-License-Identifier: GPL-3.0-or-later
"""Write files without losing any: no input is overwritten, and no failure goes unnamed."""

import csv
import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any

STANDARD_STREAM = "-"
_STANDARD_OUTPUT = {STANDARD_STREAM, "/dev/stdout", "/dev/fd/1"}

Name = str | os.PathLike


class CutShort(OSError):
    """The output `filename` did not take all that was written to it."""


@contextmanager
def writing_to(name: Name) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CutShort(error.errno, error.strerror, os.fspath(name)) from None


class _NamedFile(io.FileIO):
    """After a failure it takes and drops the rest, so that closing neither waits nor fails anew."""

    def __init__(self, target: Name | int, label: Name) -> None:
        super().__init__(target, "w")
        self._label, self._failed = label, False

    def write(self, data: Any) -> int:
        if self._failed:
            return memoryview(data).nbytes
        self._failed = True
        with writing_to(self._label):
            count = super().write(data)
        self._failed = False
        return count

    def close(self) -> None:
        with writing_to(self._label):
            super().close()


def named_file(target: Name | int, label: Name) -> io.BufferedWriter:
    """Open a path or a descriptor for writing. A failure to write raises CutShort."""
    return io.BufferedWriter(_NamedFile(target, label))


def is_standard_output(name: Name) -> bool:
    return os.fspath(name) in _STANDARD_OUTPUT


def label(name: Name) -> str:
    return "standard output" if is_standard_output(name) else os.fspath(name)


def _identity(name: Name, standard: IO | None) -> tuple[int, int] | None:
    """The same for every name of a file or a pipe. Terminals and /dev/null may be shared."""
    try:
        status = os.stat(name) if standard is None else os.fstat(standard.fileno())
    except (OSError, ValueError):
        return None
    is_shared = stat.S_ISCHR(status.st_mode) or stat.S_ISSOCK(status.st_mode)
    return None if is_shared else (status.st_dev, status.st_ino)


class Outputs(ExitStack):
    """Files that are distinct from each other and from the `inputs`, and can all be opened.

    Making this changes no file: an old one is emptied by `begin`, and no sooner. It waits for the
    readers of named pipes. Leaving the context closes the files. "-" is a standard stream.
    """

    def __init__(self, names: Iterable[Name], inputs: Iterable[Name] = ()) -> None:
        super().__init__()
        self._pipes: dict[Name, IO[bytes]] = {}
        names = list(names)
        self._check(names, inputs)
        with ExitStack() as opened:
            for name in names:
                if not is_standard_output(name) and os.path.exists(name):
                    if os.path.isfile(name):
                        os.close(os.open(name, os.O_WRONLY))
                    else:  # to open it twice would end its reader's stream
                        self._pipes[name] = opened.enter_context(named_file(name, name))
            self.push(opened.pop_all())

    @staticmethod
    def _check(names: list[Name], inputs: Iterable[Name]) -> None:
        read = {
            _identity(name, sys.stdin if os.fspath(name) == STANDARD_STREAM else None)
            for name in inputs
        }
        written: dict[tuple[int, int], Name] = {}
        with ExitStack() as probes:
            for name in names:
                # Only the file system knows which new names it takes for the same.
                if not is_standard_output(name) and not os.path.exists(name):
                    os.close(os.open(name, os.O_WRONLY | os.O_CREAT, 0o666))
                    probes.callback(Path(name).resolve().unlink)
                identity = _identity(name, sys.stdout if is_standard_output(name) else None)
                if identity is None:
                    continue
                if identity in read:
                    raise ValueError(f"{label(name)}: is an input, and would be overwritten")
                if identity in written:
                    other = label(written[identity])
                    also = f" (it is also {other})" if other != label(name) else ""
                    raise ValueError(f"{label(name)}: cannot take two outputs{also}")
                written[identity] = name

    def begin(self, name: Name) -> IO[bytes]:
        """The file, emptied and open for writing."""
        if is_standard_output(name):
            self.callback(sys.stdout.buffer.flush)
            return sys.stdout.buffer
        return self._pipes.get(name) or self.enter_context(named_file(name, name))


def check_outputs(names: Iterable[Name], inputs: Iterable[Name] = ()) -> None:
    """For files that are saved after long work: fail now, and change nothing."""
    Outputs(names, inputs).close()


def save_table(name: Name, rows: Iterable[Iterable[object]]) -> None:
    content = io.StringIO(newline="")
    csv.writer(content).writerows(rows)
    with Outputs([name]) as outputs:
        outputs.begin(name).write(content.getvalue().encode())


def save_plot(name: Name, figure: Any, outputs: Outputs | None = None) -> None:
    """A Matplotlib figure. An old file stays as it is until the new one has been drawn."""
    content = io.BytesIO()
    figure.savefig(content, format=Path(name).suffix[1:].lower() or "png", dpi=100)
    with nullcontext(outputs) if outputs else Outputs([name]) as opened:
        opened.begin(name).write(content.getvalue())
