# SPDX-License-Identifier: GPL-3.0-or-later
"""Recognise signals that people take for ours, and that are not decoded."""

import numpy as np

from ..io.conversion import MAX_RATIO, Tuning
from .excerpt import finite

_BARKER = np.array([1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1])
CHIP_RATE = 11e6
_BARKER_SYMBOLS = 48  # two thirds of 802.11b's short preamble
# Of the despread power, at the best chip over the mean. One path gives 7, and three equal ones 3.
# Noise and OFDM pass 2.5 less than once in 10¹² windows.
_BARKER_PEAK = 2.5
# The parts of DVB-T2's P1 symbol, in samples (ETSI EN 302 755, 9.8.2.4). C repeats the beginning of
# A and B its end, both one carrier higher.
_P1_C, _P1_A, _P1_B = 542, 1024, 482
T2_FRAME_LEN = 2_300_000  # the longest, 250 ms, and a P1 symbol
# Both repeats correlate at least this well above an SNR of -3 dB. Chance gives 0.05.
_P1_CORRELATION = 0.3


def _at_own_rate(samples: np.ndarray, tuning: Tuning) -> np.ndarray:
    parts = tuning.to_signal([finite(samples).astype(np.complex64)])
    signal = np.concatenate([part for part in parts if part is not None])
    return signal - signal.mean() if len(signal) else signal


def _sums(values: np.ndarray, count: int) -> np.ndarray:
    """Of each `count` values in a row, along the first axis."""
    totals = np.cumsum(values, axis=0, dtype=complex if np.iscomplexobj(values) else float)
    return np.asarray(totals[count:] - totals[:-count])


def holds_dsss(samples: np.ndarray, tuning: Tuning) -> bool:
    """Whether there is a preamble of 802.11b. `tuning` leads to two samples for each chip."""
    if not 1 / 2 <= tuning.oversampling <= MAX_RATIO:
        return False
    chips, period = _at_own_rate(samples, tuning), 2 * len(_BARKER)
    if len(chips) <= (_BARKER_SYMBOLS + 2) * period:
        return False

    def despread(code: np.ndarray) -> np.ndarray:
        power = abs(np.correlate(chips, np.repeat(code, 2))).astype(float) ** 2
        return _sums(power[: len(power) // period * period].reshape(-1, period), _BARKER_SYMBOLS)

    # Any pulses a microsecond apart have a peak too, but the same one with the code reversed.
    right, reversed_ = despread(_BARKER), despread(_BARKER[::-1])
    floor = np.maximum(_BARKER_PEAK * right.mean(1), 1.5 * reversed_.max(1))
    return bool(np.any(right.max(1) > floor + 1e-6 * right.max()))


def holds_dvbt2(samples: np.ndarray, tuning: Tuning) -> bool:
    """Whether there is a P1 symbol, with the spectrum either way round."""
    signal = _at_own_rate(samples, tuning)
    count = len(signal) - (_P1_C + _P1_A + _P1_B)
    if count <= 0:
        return False
    power = abs(signal).astype(float) ** 2
    turns = np.resize(np.exp(2j * np.pi * np.arange(_P1_A) / _P1_A).astype("c8"), len(signal))

    def repeats(start: int, length: int, shift: np.ndarray) -> np.ndarray:
        products = signal[length:] * signal[:-length].conj() * shift[length:]
        energy = _sums(power, 2 * length) / 2 + 1e-6 * length * power.mean() + 1e-30
        return np.asarray((abs(_sums(products, length)) / energy)[start : start + count])

    up, down = (
        (repeats(0, _P1_C, shift), repeats(2 * _P1_C, _P1_B, shift.conj()))
        for shift in (turns, turns.conj())
    )
    # A tone repeats as well with one shift as with the other.
    margins = (np.minimum(*one) - np.maximum(*other) for one, other in ((up, down), (down, up)))
    return any(margin.max() > _P1_CORRELATION for margin in margins)
