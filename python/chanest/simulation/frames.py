# SPDX-License-Identifier: GPL-3.0-or-later
"""Random frames through a fading channel, in NumPy alone, with the truth to compare against."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..grid._ports import check_one_port
from .channel_models import ChannelModel
from .fading import draw_tones, largest_shift, train_rotation

_SPARE_TONES = 12  # beyond those that the run's length needs; they make J0 exact to rounding


@dataclass(frozen=True)
class Frames:
    """A simulated stream. Every array is [symbols, fft_len].

    `energy` is what a unit cell leaves on all carriers together. `matched` is what a receiver
    gets that knows the channel and every other cell: its errors are the matched-filter bound.
    """

    fmt: Any
    noise_var: float
    data: np.ndarray
    labels: np.ndarray
    sent: np.ndarray
    received: np.ndarray
    response: np.ndarray
    slope: np.ndarray
    energy: np.ndarray
    matched: np.ndarray

    def per_frame(self, values: np.ndarray) -> np.ndarray:
        """Each frame's mean of one value per data cell."""
        return values.reshape(len(self.sent) // self.fmt.rows, -1).mean(axis=1)

    def symbol_error_rates(self, soft: np.ndarray) -> np.ndarray:
        """One for each frame."""
        return self.per_frame(self._wrong_bits(soft) != 0)

    def bit_error_rates(self, soft: np.ndarray) -> np.ndarray:
        """One for each frame."""
        ones = np.array([label.bit_count() for label in range(len(self.fmt.points))])
        return self.per_frame(ones[self._wrong_bits(soft)]) / self.fmt.bits_per_cell

    def _wrong_bits(self, soft: np.ndarray) -> np.ndarray:
        points, cells, labels = self.fmt.points, soft[self.data], self.labels[self.data]
        spacing = abs(points[:, None] - points)[~np.eye(len(points), dtype=bool)].min()
        doubtful = np.flatnonzero(~(abs(cells - points[labels]) < spacing / 2))
        wrong = np.zeros_like(labels)
        wrong[doubtful] = labels[doubtful] ^ abs(cells[doubtful, None] - points).argmin(axis=1)
        return wrong


def _gaussian(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * 0.5**0.5


def _polynomials(fft_len: int, doppler: float) -> np.ndarray:
    """[terms, fft_len], each of unit power; enough that the rest of the fading is below -80 dB."""
    ramp = (np.arange(fft_len) - (fft_len - 1) / 2) / fft_len
    q, r = np.linalg.qr(np.vander(ramp, min(4 + int(8 * doppler), fft_len), increasing=True))
    return (q * np.sign(np.diag(r))).T * np.sqrt(fft_len)


def _gains(
    rng: np.random.Generator,
    fmt: Any,
    model: ChannelModel,
    doppler: float,
    shapes: np.ndarray,
    runs: int,
    symbols: int,
) -> np.ndarray:
    """[paths, runs, symbols, terms]: each path's gain, as weights of the polynomials `shapes`."""
    speed, window = doppler / fmt.fft_len, np.arange(fmt.fft_len)
    lengths = np.resize(np.add(fmt.cp_lens, fmt.fft_len), symbols)
    starts = np.cumsum(lengths) - lengths[0]
    groups = draw_tones(
        model,
        speed,
        runs,
        lambda rows, columns: _gaussian(rng, rows, columns),
        lambda shift: int(1.1 * np.pi * shift * lengths.sum()) + _SPARE_TONES,
    )
    gains = []
    for frequencies, amplitudes in groups:
        step = 2j * np.pi * frequencies
        within = np.exp(np.outer(step, window)) @ shapes.T / fmt.fft_len
        weights = amplitudes[..., None] * within
        parts = np.array_split(starts, symbols // 256 + 1)
        gains.append(np.concatenate([np.exp(np.outer(p, step)) @ weights for p in parts], axis=2))
    if not model.track:
        return np.concatenate(gains)
    rotation = train_rotation(rng, model, speed, runs, np.add.outer(starts, window))
    return (np.concatenate(gains) @ shapes * rotation) @ shapes.T / fmt.fft_len


def simulate(
    fmt: Any,
    delays: Sequence[float],
    powers: Sequence[float],
    doppler: float,
    snr_db: float,
    frames: int = 1,
    seed: int | Sequence[int] = 0,
    continuous: bool = False,
    labels: np.ndarray | None = None,
) -> Frames:
    """Send `frames` frames through paths that fade by Jakes' model, sample by sample.

    Each frame meets a fresh channel unless `continuous`. The SNR is that of a data carrier.
    `labels` gives the point of each data cell in turn; by default they are random. The prefix is
    taken to cover every delay, so symbols do not disturb each other.
    """
    model = ChannelModel(delays, powers)
    return simulate_model(fmt, model, doppler, snr_db, frames, seed, continuous, labels)


def simulate_model(
    fmt: Any,
    model: ChannelModel,
    doppler: float,
    snr_db: float,
    frames: int = 1,
    seed: int | Sequence[int] = 0,
    continuous: bool = False,
    labels: np.ndarray | None = None,
) -> Frames:
    """Like `simulate`, through paths with any Doppler spectra."""
    check_one_port(fmt, "to be simulated")
    if (
        fmt.occupied.any()
        or (fmt.powers[fmt.data] != 1).any()
        or (fmt.cell_bits[fmt.data] != fmt.bits_per_cell).any()
    ):
        raise ValueError(
            "the frame format has several constellations, cell powers or unknown cells, "
            "but must have a single constellation to be simulated"
        )
    rng = np.random.default_rng(seed)
    size, delays, powers, symbols = fmt.fft_len, model.delays, model.powers, frames * fmt.rows
    runs = 1 if continuous else frames
    shapes = _polynomials(size, doppler * largest_shift(model))
    gains = _gains(rng, fmt, model, doppler, shapes, runs, symbols // runs)
    gains = gains.reshape(len(delays), symbols, -1).astype(np.complex64)

    data = np.tile(fmt.data, (frames, 1))
    grid = np.zeros(data.shape, np.uint8)
    grid[data] = rng.integers(len(fmt.points), size=data.sum()) if labels is None else labels
    sent = np.where(data, fmt.points[grid], np.tile(fmt.pilots, (frames, 1)))

    carriers = np.arange(size) - size // 2
    steering = np.exp(-2j * np.pi * np.outer(delays, carriers) / size).astype(np.complex64)
    terms = gains.transpose(2, 1, 0) @ steering
    # Moving DC turns the samples' phase and later turns it back, so nothing needs shifting.
    samples = (np.fft.ifft(terms[1:] * sent) * shapes[1:, None].astype(np.float32)).sum(axis=0)
    noise_var = float(np.sum(powers) * np.mean(abs(fmt.points) ** 2) * 10 ** (-snr_db / 10))
    noise = _gaussian(rng, symbols, size) * noise_var**0.5
    received = (terms[0] * sent + np.fft.fft(samples) + noise).astype(np.complex64)

    energy = (terms.real**2 + terms.imag**2).sum(axis=0)
    slope = terms[1] * float(np.sqrt(12 / (1 - size**-2.0)))
    matched = sent + noise * np.exp(-1j * np.angle(terms[0])) / np.sqrt(energy)
    return Frames(fmt, noise_var, data, grid, sent, received, terms[0], slope, energy, matched)
