# SPDX-License-Identifier: GPL-3.0-or-later
"""Types of command-line arguments, and a check on which go together."""

import ast
import cmath
import itertools
import math
import re
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .._text import HERTZ_PREFIXES

_MOST_ITEMS = 1 << 20
_HERTZ = re.compile(r"(.*?)\s*([kKMG]?)(?:[Hh]z|S/s|[Ss]ps)?")
_RANGE = re.compile(r"([+-]?\d{1,5})\.\.([+-]?\d{1,5})(?:/([1-9]\d*))?")


def number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a number")


def hertz(text: str) -> float:
    """20e6, 20M or 20MHz."""
    match = _HERTZ.fullmatch(text.strip())
    try:
        if match and math.isfinite(value := number(match[1]) * HERTZ_PREFIXES[match[2]]):
            return value
    except ArgumentTypeError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a frequency such as 20e6, 250k or 2.412G")


def above_zero(parse: Callable[[str], float]) -> Callable[[str], float]:
    def checked(text: str) -> float:
        if not 0 < (value := parse(text)) < math.inf:
            raise ArgumentTypeError(f"is {text}, but must be above 0")
        return value

    return checked


def whole(low: int, high: float = math.inf) -> Callable[[str], int]:
    def checked(text: str) -> int:
        value = number(text)
        if not (value.is_integer() and low <= value <= high):
            limits = f"from {low}" + (f" to {high:.0f}" if high < math.inf else " up")
            raise ArgumentTypeError(f"is {text}, but must be a whole number {limits}")
        return int(value)

    return checked


def _items(text: str) -> list[Sequence[Any]]:
    items: list[Sequence[Any]] = []
    for word in text.replace(",", " ").split():
        match = _RANGE.fullmatch(word)
        if match and int(match[1]) <= int(match[2]):
            items.append(range(int(match[1]), int(match[2]) + 1, int(match[3] or 1)))
        else:
            items.append([word])
    return items


def value_rows(text: str) -> list[list[complex]]:
    """Numbers for each symbol in turn: 1,-1;1j,2..4 or ((1, -1), (1j, 2, 3, 4))."""
    try:
        if text.lstrip().startswith(("(", "[")):
            rows = ast.literal_eval(text.strip())
            rows = rows if any(isinstance(row, tuple | list) for row in rows) else [rows]
        else:
            runs = [_items(row) for row in text.split(";")]
            if sum(len(run) for row in runs for run in row) > _MOST_ITEMS:
                raise ArgumentTypeError(f"has more than {_MOST_ITEMS:,} values")
            rows = [itertools.chain(*row) for row in runs]
        values = [[complex(item) for item in row] for row in rows]
        if all(cmath.isfinite(value) for row in values for value in row):
            return values
    except (ValueError, TypeError, SyntaxError, OverflowError, RecursionError, MemoryError):
        pass
    raise ArgumentTypeError(f"{text!r} is not a list such as -4..-1,1..4 or ((1, -1), (1j, 1))")


def carrier_rows(text: str) -> list[list[int]]:
    rows = value_rows(text)
    if any(v.imag or not v.real.is_integer() or abs(v) > 1 << 16 for row in rows for v in row):
        raise ArgumentTypeError(f"{text!r} must hold the numbers of carriers")
    return [[int(value.real) for value in row] for row in rows]


def sync_word(text: str) -> list[complex]:
    return [] if text.lower() == "none" else [value for row in value_rows(text) for value in row]


def refuse(args: Namespace, options: Iterable[str], reason: str) -> None:
    """Raise ValueError if one of these options was given."""
    for option in options:
        given = getattr(args, option, None)
        if given is not None and given is not False:
            raise ValueError(f"--{option.replace('_', '-')} {reason}")
