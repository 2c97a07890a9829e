# SPDX-License-Identifier: GPL-3.0-or-later
"""Interleaved I and Q, or real samples, named as in SigMF. Integers reach from -1 to 1."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks

from ..flowgraphs.sources import BlockSource
from .source import Layout

_NAME = re.compile(r"([cr])(f16|f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")


@dataclass(frozen=True)
class Datatype:
    """`bits` says how many of an integer's bits make full scale, if not all do."""

    component: np.dtype
    real: bool = False
    bits: int | None = None

    @classmethod
    def named(cls, name: Any) -> "Datatype":
        match = _NAME.fullmatch(str(name).strip().lower())
        if not match:
            raise ValueError(f"is {name!r}, but must be a SigMF datatype such as cf32_le or cu8")
        order = ">" if match[3] == "b" else "<"
        return cls(np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}"), real=match[1] == "r")

    @property
    def layout(self) -> Layout:
        return Layout((1 if self.real else 2) * self.component.itemsize, self.decode)

    @property
    def _full_scale(self) -> float:
        return 2.0 ** ((self.bits or 8 * self.component.itemsize) - 1)

    @property
    def _middle(self) -> float:
        return self._full_scale - 0.5 if self.component.kind == "u" else 0.0

    def to_float(self, data: Any) -> np.ndarray:
        values = np.frombuffer(data, self.component)
        if self.component.kind == "f":
            with np.errstate(all="ignore"):
                return values.astype(np.float32)
        # Single precision would round a weak signal away beside the middle of a wide range.
        floats: np.ndarray = values.astype("f4" if values.itemsize <= 2 else "f8")
        if self._middle:
            floats -= self._middle
        floats /= self._full_scale
        return floats.astype(np.float32, copy=False)

    def decode(self, data: Any) -> np.ndarray:
        values = self.to_float(data)
        return values.astype(np.complex64) if self.real else values.view(np.complex64)

    def encode(self, samples: np.ndarray) -> bytes:
        values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.real:
            values = values[::2]
        if self.component.kind != "f":
            lowest = 0 if self.component.kind == "u" else -self._full_scale
            levels = np.rint(values.astype(float) * self._full_scale + self._middle)
            values = levels.clip(lowest, lowest + 2 * self._full_scale - 1)
        return values.astype(self.component).tobytes()


def file_blocks(path: Path, datatype: Datatype) -> Callable[[], BlockSource] | None:
    """GNU Radio's own blocks for a file of nothing but samples, if it has any for these."""
    kind, size = datatype.component.str, datatype.layout.size
    is_whole = path.is_file() and path.stat().st_size % size == 0
    if datatype.real or kind not in ("<f4", "<i2", "|i1") or not is_whole:
        return None
    if not str(path).isprintable():  # GNU Radio takes no name that is not valid Unicode
        return None

    def make() -> BlockSource:
        chain = [blocks.file_source(size, str(path))]
        if kind == "<i2":
            chain.append(blocks.interleaved_short_to_complex(True, False, datatype._full_scale))
        elif kind == "|i1":
            chain.append(blocks.interleaved_char_to_complex(True, datatype._full_scale))
        return BlockSource(chain)

    return make
