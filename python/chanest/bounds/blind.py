# SPDX-License-Identifier: GPL-3.0-or-later
"""The stochastic Cramér-Rao bound for precoded OFDM (Bharadwaja 2011, section 3.2.3)."""

import numpy as np
from numpy.typing import ArrayLike

__all__ = ["precoding_crb"]


def precoding_crb(
    taps: ArrayLike, fft_len: int, strength: float, noise_var: float, symbols: int
) -> float:
    """Return the least ‖h - ĥ‖² / ‖h‖² of an unbiased estimate, once a scalar is removed.

    Every carrier holds Gaussian data of unit power behind the generalized precoder, and the
    noise level is unknown. For a constellation it bounds the methods that use the covariance
    alone; decisions can do better.
    """
    gains = np.asarray(taps, complex)
    if gains.ndim != 1 or not gains.any() or len(gains) >= fft_len:
        raise ValueError(f"taps is {gains}, but must be fewer than fft_len numbers, not all 0")
    if not -1 / (fft_len - 1) < strength < 1 or strength == 0:
        raise ValueError(f"strength is {strength}, but must be in (-1/(fft_len-1), 1) and not 0")
    for name, value in (("noise_var", noise_var), ("symbols", symbols)):
        if not value > 0:
            raise ValueError(f"{name} is {value}, but must be above 0")

    steering = np.fft.fft(np.eye(len(gains)), fft_len)
    response, identity = gains @ steering, np.eye(fft_len)
    correlation = strength + (1 - strength) * identity
    covariance = np.outer(response, response.conj()) * correlation + noise_var * identity  # (3.12)

    # The derivatives by the taps' real parts, their imaginary parts and the noise level.
    halves = np.vstack([steering, 1j * steering])[:, :, None] * response.conj() * correlation
    derivatives = np.concatenate([halves + halves.conj().swapaxes(1, 2), [identity]])
    whitened = np.linalg.inv(covariance) @ derivatives
    fisher = symbols * np.einsum("aij,bji->ab", whitened, whitened).real  # (3.19)

    # The phase cannot be observed, so invert on the other directions; then drop the gain.
    def direction(change: np.ndarray) -> np.ndarray:
        return np.r_[change.real, change.imag, 0] / np.linalg.norm(change)

    phase, gain = direction(1j * gains), direction(gains)
    bound = np.linalg.inv(fisher + symbols * np.outer(phase, phase))
    across = np.trace(bound[:-1, :-1]) - phase @ bound @ phase - gain @ bound @ gain
    return float(across / np.vdot(gains, gains).real)
