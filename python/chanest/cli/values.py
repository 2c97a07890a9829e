# SPDX-License-Identifier: GPL-3.0-or-later
"""Types of command-line arguments."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable

_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_HERTZ = re.compile(r"(.*?)\s*([kKMG]?)(?:[Hh]z|S/s|[Ss]ps)?")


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
        if match:
            return number(match[1]) * _PREFIXES[match[2]]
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


def format_hertz(value: float) -> str:
    """The inverse of `hertz`."""
    prefix = next((p for p in "GMk" if abs(value) >= _PREFIXES[p]), "")
    return f"{value / _PREFIXES[prefix]:.6g}{prefix}"
