# SPDX-License-Identifier: GPL-3.0-or-later
"""How well one white training symbol gives a path's gain and Doppler shift (Song, 2009).

`noise_ratio` is the thesis's σ²: the noise per sample over the energy of the whole symbol as
sent. Doppler is in subcarrier spacings, and the gain is that at the window's first sample.
"""

import numpy as np

__all__ = ["doppler_mse", "gain_mse", "moose_estimate", "moose_mse"]


def gain_mse(noise_ratio: float, fft_len: float = np.inf) -> float:
    """(3.34) with its constant's sign mended, or without `fft_len` its limit (3.36)."""
    return (5 - 1 / fft_len) / (2 * (1 + 1 / fft_len)) * noise_ratio


def doppler_mse(noise_ratio: float, gain: complex, fft_len: float = np.inf) -> float:
    """(3.35), or without `fft_len` its limit (3.37)."""
    return 3 * noise_ratio / (2 * np.pi**2 * (1 - fft_len**-2.0) * abs(gain) ** 2)


def moose_mse(noise_ratio: float, gain: complex) -> float:
    """(3.38), for `moose_estimate`."""
    return 2 * noise_ratio / (np.pi * abs(gain)) ** 2


def moose_estimate(windows: np.ndarray) -> np.ndarray:
    """Moose's frequency estimate from each row of samples, which was sent as two equal halves."""
    first, second = np.split(windows, 2, axis=-1)
    return np.angle(np.sum(first.conj() * second, axis=-1)) / np.pi
