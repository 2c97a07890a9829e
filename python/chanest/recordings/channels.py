# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a file's channels are I, Q and antennas."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._text import counted
from .datatypes import Datatype
from .source import Chunks, Layout, Source

_MOST_IN_ARRAY = 16  # a matrix with both sides longer is no set of channels


@dataclass(frozen=True)
class Channels:
    """A file's `count` channels, of which each antenna takes one, or two real ones as I and Q.

    With a `channel`, counted from 1, they take one each from there on, and real ones stay real.
    """

    count: int
    is_complex: bool
    antennas: int = 1
    channel: int | None = None

    def __post_init__(self) -> None:
        count, antennas = self.count, self.antennas
        if self.channel is not None:
            if not 1 <= self.channel <= count - antennas + 1:
                also = f" and --antennas {antennas}" * (antennas > 1)
                raise ValueError(
                    f"has {counted(count, 'channel')}, counted from 1, which does not allow "
                    f"--channel {self.channel}{also}"
                )
            return
        if count < antennas:
            raise ValueError(f"has too few channels, {count}, for --antennas {antennas}")
        if not self.is_complex and count not in (antennas, 2 * antennas):
            raise ValueError(
                f"has {count} real channels, but must have one for each of the --antennas, "
                "or two as I and Q; --channel picks one"
            )
        if self.is_complex and count > antennas:
            first = "the first" + f" {antennas}" * (antennas > 1)
            message = f"the recording has {count} channels; reading {first} (see --channel)"
            warnings.warn(message, stacklevel=1)

    @property
    def real(self) -> bool:
        return not self.is_complex and (self.count == self.antennas or self.channel is not None)

    @property
    def stereo(self) -> bool:
        return self.count == 2 and not self.is_complex and not self.real

    @property
    def used(self) -> slice:
        first = (self.channel or 1) - 1
        return slice(first, first + self.antennas)

    def source(self, chunks: Chunks, *details: Any, **more: Any) -> Source:
        """The Source of the chunks that `samples` has made."""
        return replace(Source(chunks, *details, **more), real=self.real, stereo=self.stereo)

    def samples(self, values: np.ndarray) -> np.ndarray:
        """A chunk from float32 numbers, with those of one instant side by side."""
        rows = np.ascontiguousarray(values).reshape(-1, self.count * (1 + self.is_complex))
        rows = rows.astype(np.complex64) if self.real else rows.view(np.complex64)
        used = rows.T[self.used]
        return np.ascontiguousarray(used[0] if self.antennas == 1 else used)

    def layout(self, datatype: Datatype) -> Layout:
        size = self.count * datatype.layout.size
        return Layout(size, lambda data: self.samples(datatype.to_float(data)))


def arrange(
    shape: Sequence[int], dtype: np.dtype, antennas: int, channel: int | None = None
) -> tuple[Channels, int, bool]:
    """An array's channels, their length, and whether they are its rows."""
    axes = [length for length in shape if length != 1]
    rows, columns = [*axes, 1, 1][:2]
    planar = 0 < rows < columns
    width, length = (rows, columns) if planar else (columns, rows)
    if dtype.kind not in "cfiu" or len(axes) > 2 or length < 0 or not 0 < width <= _MOST_IN_ARRAY:
        raise ValueError(
            f"holds {dtype} of shape {tuple(shape)}, but must hold a vector of samples or columns "
            "of I and Q"
        )
    return Channels(width, dtype.kind == "c", antennas, channel), length, planar


def array_datatype(dtype: np.dtype, pieces: Iterable[np.ndarray]) -> Datatype:
    """How to read an array of this type. `pieces` gives its values, if they matter.

    No converter has 64 bits: such integers are smaller ones that a program has widened. Their full
    scale is that of the narrowest type that holds them all.
    """
    if dtype.kind == "c":
        return Datatype(np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}"))
    if dtype.kind == "f" or dtype.itemsize < 8:
        return Datatype(dtype, real=True)
    peak = max((max(int(p.max()), -1 - int(p.min())) for p in pieces if p.size), default=0)
    needed = peak.bit_length() + (dtype.kind == "i")
    return Datatype(dtype, real=True, bits=next(b for b in (8, 16, 32, 64) if b >= needed))
