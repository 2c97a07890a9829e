# SPDX-License-Identifier: GPL-3.0-or-later
"""Progress bars, and notes on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._text import printable


def note(text: str) -> None:
    print(printable(text), file=sys.stderr)


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[[int, str], None]]:
    """Give a function of the work done so far and a remark. It draws only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, remark: None
        return
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    columns = (*Progress.get_default_columns(), TextColumn("{task.fields[remark]}"))
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        task = bar.add_task(label, total=total, remark="")
        yield lambda done, remark: bar.update(task, completed=done, remark=remark)
