# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure where an unknown OFDM signal lies, and how long its symbols are."""

from collections.abc import Iterable

import numpy as np

from .excerpt import finite

_BINS = 2048
_MOST_SAMPLES = 1 << 20
_LAG_REACH = 1.25  # fading may leave a measured width this far out
_FINE_STEPS, _FINE_LAGS = 32, 16


def strongest_band(samples: np.ndarray) -> tuple[float, float] | None:
    """The centre and width of the strongest band above the noise, in cycles per sample."""
    from scipy import ndimage

    samples = samples[:_MOST_SAMPLES]
    bins = min(_BINS, len(samples) // 16)
    if bins < 64:
        return None
    rows = finite(samples[: len(samples) // bins * bins]).reshape(-1, bins)
    spectra = np.fft.fft((rows - rows.mean()) * np.hanning(bins))
    power = ndimage.median_filter(
        np.fft.fftshift(np.mean(abs(spectra) ** 2, axis=0)), 7
    )  # no spurs
    floor = np.percentile(power, 3)
    if abs(power[1:] - power[:0:-1]).sum() < 0.01 * power.sum():  # real: one side tells all
        power[: bins // 2] = 0
    if not power.max() > 4 * floor:
        return None
    top = np.median(power[power > power.max() / 10])
    above = np.flatnonzero(power >= min(max(top / 6, 2 * floor), top))
    # Null carriers and fades split a band, but by less than a quarter of what is left of it.
    bands = np.split(above, np.flatnonzero(np.diff(above) > len(above) / 4 + 1) + 1)
    first, last = max(bands, key=lambda band: power[band].sum())[[0, -1]]
    return float(first + last) / (2 * bins) - bins // 2 / bins, float(last - first + 1) / bins


def oversampling_by_prefix(
    samples: np.ndarray, centre: float, roughly: float, fft_lens: Iterable[int]
) -> float | None:
    """From the lag at which the cyclic prefixes repeat, which is the FFT's length.

    `centre` is the signal's, in cycles per sample.
    """
    from scipy import fft

    samples = finite(samples[:_MOST_SAMPLES])
    power = abs(fft.fft(samples - samples.mean(), fft.next_fast_len(2 * len(samples)))) ** 2
    from_centre = (fft.fftfreq(len(power)) - centre + 0.5) % 1 - 0.5
    correlation = fft.ifft(power * (abs(from_centre) <= 0.5 / roughly))
    peaks = []
    for fft_len in fft_lens:
        first, last = (round(fft_len * roughly * factor) for factor in (1 / _LAG_REACH, _LAG_REACH))
        if _FINE_LAGS <= first < last < len(samples) / 2:
            lag = first + int(abs(correlation[first:last]).argmax())
            peaks.append((abs(correlation[lag]), lag, fft_len))
    if not peaks:
        return None
    _, lag, fft_len = max(peaks)
    near, steps = np.arange(-_FINE_LAGS, _FINE_LAGS + 1), np.linspace(-1, 1, 2 * _FINE_STEPS + 1)
    baseband = correlation[lag + near] * np.exp(-2j * np.pi * centre * near)
    return float(lag + steps[abs(np.sinc(steps[:, None] - near) @ baseband).argmax()]) / fft_len
