# SPDX-License-Identifier: GPL-3.0-or-later
"""Write docs/reference.md from the docstrings of what the package declares in `__all__`.

Run it with `./run python tools/reference.py`. A test fails while the page is out of date.
"""

import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from inspect import Parameter
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "reference.md"
PACKAGE = "gnuradio.chanest"
HEAD = """\
# Python reference

This is the whole interface: the names that each module lists in `__all__`. Other names that were
importable in a release keep working, but new programs should not rely on them.
[The blocks](blocks.md) gives the units, ports and tags that all blocks share.

`./run python tools/reference.py` makes this page from the docstrings.
"""
# Of a default that reads the same with every version of Python, NumPy and pybind11.
PLAIN = re.compile(r"[-+.\w]+|'[^']*'|\(\)|\[\]")
STARS: dict[object, str] = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}


def modules() -> Iterator[Any]:
    folder = ROOT / "python" / "chanest"
    paths = (path for path in folder.rglob("*.py") if "\n__all__ = " in path.read_text())
    names = (".".join([PACKAGE, *path.relative_to(folder).with_suffix("").parts]) for path in paths)
    return map(importlib.import_module, sorted(name.removesuffix(".__init__") for name in names))


def argument(name: str, default: str | None) -> str:
    return name if default is None else f"{name}={default if PLAIN.fullmatch(default) else '...'}"


def python_arguments(function: Any) -> Iterator[str]:
    is_keyword_only = False
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not is_keyword_only:
            is_keyword_only = True
            yield "*"
        name = STARS.get(each.kind, "") + each.name
        yield argument(name, None if each.default is each.empty else repr(each.default))


def bound_arguments(signature: str) -> Iterator[str]:
    for part in filter(None, re.split(r", (?=\w+: )", signature)):
        yield argument(part.partition(":")[0], part.partition(" = ")[2] or None)


def calls(function: Any) -> Iterator[tuple[list[str], str]]:
    """The arguments and the text of each overload. pybind11 puts both into the docstring."""
    if inspect.isfunction(function):
        yield list(python_arguments(function)), inspect.cleandoc(function.__doc__ or "")
        return
    pieces = re.split(r"(?m)^(?:\d+\. )?\w+\((.*)\) -> .*$", function.__doc__ or "")[1:]
    for signature, text in zip(pieces[::2], pieces[1::2], strict=True):
        yield list(bound_arguments(signature)), text.strip()


def call_text(name: str, arguments: list[str]) -> str:
    return f"{name}({', '.join(each for each in arguments if each != 'self')})"


def code(name: str, arguments: list[str]) -> str:
    lines = textwrap.fill(call_text(name, arguments), 96, subsequent_indent="    ")
    return f"```text\n{lines}\n```"


def member_rows(kind: type) -> Iterator[str]:
    for name, value in vars(kind).items():
        if name.startswith("_") or (name in ("work", "start") and hasattr(kind, "to_basic_block")):
            continue
        if isinstance(value, property):
            found = [(name, value.__doc__ or "")]
        elif inspect.isroutine(value):
            function = getattr(value, "__func__", value)
            found = [(call_text(name, arguments), text) for arguments, text in calls(function)]
        else:
            continue
        for head, text in found:
            yield f"- `{head}`" + f": {' '.join(text.split())}" * bool(text)


def describe(name: str, value: Any) -> Iterator[str]:
    if inspect.isclass(value):
        is_record = hasattr(value, "_fields") or hasattr(value, "__dataclass_fields__")
        makers = [(list(python_arguments(value)), "")] if is_record else calls(value.__init__)
        for arguments, text in makers:
            yield from (code(name, arguments), text)
        yield inspect.cleandoc(value.__doc__ or "")
        yield "\n".join(member_rows(value))
    else:
        for arguments, text in calls(value):
            yield from (code(name, arguments), text)


def sections(module: Any) -> Iterator[str]:
    yield from (f"## {module.__name__}", inspect.cleandoc(module.__doc__))
    values = {name: getattr(module, name) for name in module.__all__}
    constants = {name: value for name, value in values.items() if not callable(value)}
    yield "\n".join(f"- `{name} = {value!r}`" for name, value in constants.items())
    for name, value in values.items():
        if name not in constants:
            yield from (f"### {name}", *describe(name, value))


def page() -> str:
    parts = (part for module in modules() for part in sections(module))
    return "\n\n".join([HEAD.strip(), *filter(None, parts)]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
