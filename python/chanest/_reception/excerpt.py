# SPDX-License-Identifier: GPL-3.0-or-later
"""A part of the input, kept for finding out why nothing decodes."""

from typing import Any

import numpy as np
from gnuradio import gr

from ..recordings.source import NOTHING


def finite(samples: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(samples), samples, 0).astype(complex)


class Excerpt:
    """Remembers the strongest `length` or so of the first antenna's samples, until it is closed.

    A `lasting` one is wanted even if some frames are good.
    """

    def __init__(self, length: int, lasting: bool = False) -> None:
        self.lasting = lasting
        self._length, self._best, self._best_energy = length, NOTHING, -1.0
        self._parts: list[np.ndarray] = []
        self._count, self.closed = 0, False

    def add(self, chunk: np.ndarray) -> None:
        if not self.closed and chunk.size:
            self._parts.append(np.atleast_2d(chunk)[0].copy())
            self._count += chunk.shape[-1]
            if self._count >= self._length:
                self.samples()

    def close(self) -> None:
        self.closed, self._parts, self._best = True, [], NOTHING

    def samples(self) -> np.ndarray:
        parts, self._parts, self._count = self._parts, [], 0
        if parts:
            block = np.concatenate(parts)
            energy = len(block) * float(np.var(finite(block[::16])))
            if energy > self._best_energy:
                self._best, self._best_energy = block, energy
        return self._best


class ExcerptSink(gr.sync_block):
    """Fills an Excerpt from a flowgraph."""

    def __init__(self, excerpt: Excerpt) -> None:
        super().__init__("excerpt", [np.complex64], None)
        self._excerpt = excerpt

    def work(self, inputs: list[np.ndarray], _: Any) -> int:
        self._excerpt.add(inputs[0])
        return len(inputs[0])
