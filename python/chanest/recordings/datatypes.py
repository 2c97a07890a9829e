# SPDX-License-Identifier: GPL-3.0-or-later
"""Interleaved I and Q, named as in SigMF. Integers reach from -1 to 1."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .source import Layout, real_valued

_NAME = re.compile(r"([cr])(f16|f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")


@dataclass(frozen=True)
class Datatype:
    component: np.dtype

    @classmethod
    def named(cls, name: Any) -> "Datatype":
        match = _NAME.fullmatch(str(name).strip().lower())
        if not match:
            raise ValueError(f"is {name!r}, but must be a SigMF datatype such as cf32_le or cu8")
        if match[1] == "r":
            raise real_valued(name)
        order = ">" if match[3] == "b" else "<"
        return cls(np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}"))

    @property
    def layout(self) -> Layout:
        return Layout(2 * self.component.itemsize, self.decode)

    @property
    def _full_scale(self) -> float:
        return 2.0 ** (8 * self.component.itemsize - 1)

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
        return self.to_float(data).view(np.complex64)

    def encode(self, samples: np.ndarray) -> bytes:
        values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.component.kind != "f":
            limits = np.iinfo(self.component)
            levels = np.rint(values.astype(float) * self._full_scale + self._middle)
            values = levels.clip(limits.min, limits.max)
        return values.astype(self.component).tobytes()
