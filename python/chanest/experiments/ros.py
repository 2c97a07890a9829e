# SPDX-License-Identifier: GPL-3.0-or-later
"""Ros, Hijazi and Simon (2010): trackers on a comb of pilots, at fD·T = 0.01."""

from typing import Any

import numpy as np

from .. import chanest_python as blocks
from .. import offline, units
from ..bounds.bayesian import online_bayesian_bound
from ..channel_profiles import channel_profile
from ..format_file import load_frame_format
from ..simulation import simulate
from .figure import Experiment, Figure, Run

DELAYS, POWERS = channel_profile("gsm-urban", 2e6)
# Table I. SNR in dB: the natural frequencies of both loops over the Doppler, and the damping.
TABLE_I = {
    0: (2, 7, 0.5),
    5: (2.5, 8, 0.5),
    10: (3, 10, 0.5),
    15: (4, 15, 0.5),
    25: (6, 20, 0.5),
    35: (15, 23, 0.3),
}
SETTLING = 300


class Trials:
    """Independent stretches of fading, by the paper's model (3), which has no interference."""

    def __init__(self, count: int, symbols: int, seed: int) -> None:
        self.fmt = load_frame_format("ros")
        self.doppler = units.from_per_symbol(self.fmt, 0.01)
        self.stretches = [
            simulate(self.fmt, DELAYS, POWERS, self.doppler, 0, symbols, [seed, i], continuous=True)
            for i in range(count)
        ]
        self.response = np.array([frames.response for frames in self.stretches])
        self.faded = self.response * np.array([frames.sent for frames in self.stretches])
        draws = np.random.default_rng(seed).standard_normal((*self.faded.shape, 2), np.float32)
        self.noise = draws.view(np.complex64)[..., 0] * 0.5**0.5

    def received(self, snr_db: float) -> np.ndarray:
        symbols = self.faded + self.noise * 10 ** (-snr_db / 20)
        symbols[:, 0] = 0  # a lost symbol makes an estimator start afresh
        return symbols

    def estimators(self, snr_db: int) -> dict[str, Any]:
        fmt, doppler, (first, second, damping) = self.fmt, self.doppler, TABLE_I[snr_db]
        prior = (fmt, DELAYS, POWERS, doppler, 10 ** (-snr_db / 10))
        tuning = blocks.tune_loop(fmt, DELAYS, doppler, snr_db)
        return {
            "least squares": blocks.ls_estimator(fmt, DELAYS),
            "Kalman, order 1": blocks.kalman_estimator(*prior, order=1),
            "loop 2": blocks.tracking_loop(
                fmt, DELAYS, second * doppler, damping, error="gradient"
            ),
            "loop 1": blocks.tracking_loop(fmt, DELAYS, first * doppler, damping),
            "loop 1, tune_loop": blocks.tracking_loop(fmt, DELAYS, *tuning),
            "Kalman, default": blocks.kalman_estimator(*prior),
        }

    def estimate(self, block: Any, received: np.ndarray) -> np.ndarray:
        (response,) = offline.run(block, [received.reshape(-1, self.fmt.fft_len)]).outputs
        return response.reshape(received.shape)

    def gain_errors(self, response: np.ndarray) -> np.ndarray:
        """Each stretch's mean squared error per path."""
        carriers = np.arange(self.fmt.fft_len) - self.fmt.fft_len // 2
        steering = np.exp(-2j * np.pi * np.outer(DELAYS, carriers) / self.fmt.fft_len)
        errors = (response - self.response) @ np.linalg.pinv(steering).astype(np.complex64)
        return np.mean(abs(errors[:, SETTLING:]) ** 2, axis=(1, 2))

    def bit_error_rates(self, received: np.ndarray, response: np.ndarray) -> list[float]:
        soft = received / np.where(response == 0, 1, response)
        return [
            frames.bit_error_rates(cells)[SETTLING:].mean()
            for frames, cells in zip(self.stretches, soft, strict=True)
        ]

    def bound(self, snr_db: float) -> float:
        noise_var = 10 ** (-snr_db / 10)
        return float(
            online_bayesian_bound(self.fmt, DELAYS, POWERS, self.doppler, noise_var).mean()
        )


def _plan(run: Run) -> tuple[Trials, list[int]]:
    if run.quick:
        return Trials(2, SETTLING + 100, run.seed), [0, 15]
    return Trials(16, SETTLING + 2000, run.seed), list(TABLE_I)


def gain_error(run: Run) -> Figure:
    figure = Figure("Ros et al., Fig. 2: fD·T = 0.01", "SNR (dB)", "MSE per path gain")
    trials, snrs = _plan(run)
    for snr_db in run.track(snrs):
        received = trials.received(snr_db)
        for name, block in trials.estimators(snr_db).items():
            figure.add(name, snr_db, trials.gain_errors(trials.estimate(block, received)))
        figure.add("on-line Bayesian bound", snr_db, trials.bound(snr_db), reference=True)
    return figure


def bit_errors(run: Run) -> Figure:
    figure = Figure("Ros et al., Fig. 3: fD·T = 0.01, QPSK", "SNR (dB)", "bit error rate")
    trials, snrs = _plan(run)
    for snr_db in run.track(snrs):
        received = trials.received(snr_db)
        # As many whole delays as pilots is ideal low-pass interpolation between the pilots.
        methods = {"low-pass interpolation": blocks.ls_estimator(trials.fmt, range(16))}
        for name, block in (methods | trials.estimators(snr_db)).items():
            response = trials.estimate(block, received)
            figure.add(name, snr_db, trials.bit_error_rates(received, response))
        known = trials.bit_error_rates(received, trials.response)
        figure.add("true channel", snr_db, known, reference=True)
    return figure


EXPERIMENTS = [
    Experiment("ros-2", "error of the trackers' gains, against the Bayesian bound", gain_error),
    Experiment("ros-3", "bit errors with each tracker and a one-tap equalizer", bit_errors),
]
