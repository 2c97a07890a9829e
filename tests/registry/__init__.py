# SPDX-License-Identifier: GPL-3.0-or-later
"""Every block, described for test_promises.py. A module here lists its blocks in BLOCKS."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, field

from support.scene import mixed_format


@dataclass
class Entry:
    """
    name: the class in `chanest`.
    make: (fmt) -> block.
    inputs: for each port, a Scene attribute or a function of the Scene.
    outputs: for each port, its kind: "symbols", "soft", "variance", "response", "slope",
        "windows", "samples", "llrs" or "bits".
    bad: (function of fmt that must raise, pattern of the message).
    scaling: the power of the input's scale in each output; None if a noise level is given.
    setters: functions of (block, a number from 0 to 1).
    stats: keys that every `stats` message has.
    fmt: (fft_len) -> frame format.
    symbols: length of the test stream; not a whole number of frames.
    settle: symbols that it needs after a fault. By default one frame, and the rest of the one hit.
    """

    name: str
    make: Callable
    inputs: list
    outputs: list
    bad: list
    scaling: list | None = None
    setters: list = field(default_factory=list)
    stats: set = field(default_factory=set)
    fmt: Callable = mixed_format
    symbols: int = 83
    settle: int = 10
    large_fft: int = 32768


def collect(attribute):
    modules = [
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    ]
    return [entry for module in modules for entry in getattr(module, attribute, [])]
