# SPDX-License-Identifier: GPL-3.0-or-later
"""From km/h, Hz and seconds to the blocks' units: samples and subcarrier spacings."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

__all__ = [
    "SPEED_OF_LIGHT",
    "from_hz",
    "from_kmh",
    "from_per_symbol",
    "from_seconds",
    "spacing_hz",
    "to_hz",
    "to_kmh",
]

SPEED_OF_LIGHT = 299_792_458.0


def _positive(name: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} is {value}, but must be above 0 and finite")
    return value


def spacing_hz(fmt: Any, sample_rate: float) -> float:
    """The distance between carriers."""
    return _positive("sample_rate", sample_rate) / fmt.fft_len


def from_hz(fmt: Any, frequency: float, sample_rate: float) -> float:
    """A Doppler shift, carrier offset or loop frequency, in subcarrier spacings."""
    return frequency / spacing_hz(fmt, sample_rate)


def to_hz(fmt: Any, spacings: float, sample_rate: float) -> float:
    """The inverse of `from_hz`."""
    return spacings * spacing_hz(fmt, sample_rate)


def from_kmh(fmt: Any, speed: float, carrier_freq: float, sample_rate: float) -> float:
    """The largest Doppler shift at this speed, in subcarrier spacings."""
    shift = speed / 3.6 / SPEED_OF_LIGHT * _positive("carrier_freq", carrier_freq)
    return from_hz(fmt, shift, sample_rate)


def to_kmh(fmt: Any, doppler: float, carrier_freq: float, sample_rate: float) -> float:
    """The inverse of `from_kmh`."""
    return doppler / from_kmh(fmt, 1, carrier_freq, sample_rate)


def from_seconds(delays: ArrayLike, sample_rate: float) -> Any:
    """A delay or a list of delays, in samples."""
    return (np.asarray(delays, float) * _positive("sample_rate", sample_rate)).tolist()


def from_per_symbol(fmt: Any, product: float) -> float:
    """A paper's f·T, where T includes the prefix, in subcarrier spacings."""
    return product * fmt.fft_len / fmt.symbol_len
