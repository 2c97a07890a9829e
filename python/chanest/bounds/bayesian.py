# SPDX-License-Identifier: GPL-3.0-or-later
"""The least error with which any tracker can follow Jakes fading from pilots."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import linalg, special

from ..grid._ports import check_one_port

__all__ = ["online_bayesian_bound"]


@lru_cache(maxsize=4)
def _fading_spectrum(omega: float, history: int) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of a path's correlation in time, and each one's share in the last symbol."""
    values, vectors = linalg.eigh(linalg.toeplitz(special.j0(omega * np.arange(history))))
    return values.clip(0), vectors[-1] ** 2


def online_bayesian_bound(
    fmt: Any,
    delays: Sequence[float],
    powers: Sequence[float],
    doppler: float,
    noise_var: float,
    history: int = 400,
) -> np.ndarray:
    """Each path's least mean squared error of gain, given the last `history` symbols' pilots.

    This is the on-line Bayesian Cramér-Rao bound, with no inter-carrier interference. Every row
    of `fmt` must have pilots of the same powers on the same carriers.
    """
    check_one_port(fmt, "for this bound")
    levels = abs(fmt.pilots).astype(float)
    if not np.allclose(levels, levels[0]):
        raise ValueError("fmt has different pilots in different rows, but must be a fixed comb")
    if not noise_var > 0:
        raise ValueError(f"noise_var is {noise_var}, but must be above 0")
    carriers = np.arange(fmt.fft_len) - fmt.fft_len // 2
    steering = np.exp(-2j * np.pi * np.outer(carriers, delays) / fmt.fft_len)
    seen = levels[0, :, None] * steering * np.sqrt(powers)
    # All paths share one correlation in time, so paths and time are diagonalised apart.
    strengths, directions = linalg.eigh(seen.conj().T @ seen / noise_var)
    values, shares = _fading_spectrum(2 * np.pi * doppler * fmt.symbol_len / fmt.fft_len, history)
    errors = values / (1 + np.outer(strengths.clip(0), values)) @ shares
    return np.asarray(powers) * (abs(directions) ** 2 @ errors)
