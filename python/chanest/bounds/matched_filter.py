# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates of a receiver that knows a Rayleigh channel and every cell but the one it decides.

All of the cell's energy is then collected, also what the Doppler has spread to other carriers.
Each carrier's gain is one Jakes process whatever the paths are, so the delays do not matter.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import j0

__all__ = ["ErrorRates", "matched_filter_bound"]

_DIRECTIONS = 720
_INSTANTS = 32


class ErrorRates(NamedTuple):
    symbol: float
    bit: float


def _diversity_powers(doppler: float) -> np.ndarray:
    """A cell's energy is a sum of independent exponential variables with these means."""
    times, weights = np.polynomial.legendre.leggauss(_INSTANTS)
    covariance = j0(np.pi * doppler * (times[:, None] - times))
    powers = np.linalg.eigvalsh(covariance * np.sqrt(np.outer(weights, weights)) / 2)
    return powers[powers > 1e-12]


def _crossings(points: np.ndarray, sent: int) -> Iterator[tuple[np.ndarray, ...]]:
    """Walk away from a point in all directions at once.

    At each decision boundary, yield its distance and the labels before and after it.
    """
    directions = np.exp(2j * np.pi * (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS)
    offsets = points - points[sent]
    squares, along = abs(offsets) ** 2, (directions.conj()[:, None] * offsets).real
    label = np.full(_DIRECTIONS, sent)
    while len(label):
        ahead = along - np.take_along_axis(along, label[:, None], 1)
        distances = np.full(ahead.shape, np.inf)
        np.divide(squares - squares[label, None], 2 * ahead, out=distances, where=ahead > 1e-9)
        distance, following = distances.min(axis=1), distances.argmin(axis=1)
        crossed = np.isfinite(distance)
        yield distance[crossed], label[crossed], following[crossed]
        label, along = following[crossed], along[crossed]


def matched_filter_bound(fmt: Any, doppler: float, snr_db: float) -> ErrorRates:
    """The bound for the constellation of `fmt`, by numerical integration.

    `doppler` is a fraction of the subcarrier spacing, and the SNR is that of a data carrier.
    """
    if not 0 <= doppler <= 2:
        raise ValueError(f"doppler is {doppler}, but must be from 0 to 2")
    points = fmt.points.astype(complex)
    points /= np.sqrt(np.mean(abs(points) ** 2))
    snrs = _diversity_powers(doppler) * 10 ** (snr_db / 10)
    ones = np.array([label.bit_count() for label in range(len(points))])
    symbols = bits = 0.0
    for sent in range(len(points)):
        for distance, before, after in _crossings(points, sent):
            reached = 1 / np.prod(1 + np.outer(distance**2, snrs), axis=1)
            symbols += reached @ (before == sent)
            bits += reached @ (ones[after ^ sent] - ones[before ^ sent])
    rays = len(points) * _DIRECTIONS
    return ErrorRates(float(symbols / rays), float(bits / rays / fmt.bits_per_cell))
