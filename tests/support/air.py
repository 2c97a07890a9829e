# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts through a NumPy channel, for the packet receivers."""

import numpy as np
from gnuradio.chanest import transmit

from support.scene import gaussian

THREE_PATH = ([0, 2, 5], [0.448, 0.321, 0.231])
HIGHWAY = ([0, 2, 4.33, 7], [0.466, 0.294, 0.147, 0.093])


def payloads(rng, sizes):
    """Random bytes that end in a Wi-Fi FCS, so that both formats can carry them."""
    return [transmit.with_fcs(rng.bytes(size - 4)) for size in sizes]


def fade(rng, burst, paths, doppler, fft_len=64):
    """An independent Rayleigh channel, as Gaussian tones with the Jakes spectrum."""
    spectrum = np.fft.fft(np.r_[np.zeros(16), burst, np.zeros(32)])
    n, frequency = np.arange(len(spectrum)), np.fft.fftfreq(len(spectrum))
    knots = np.arange(0, len(n) + 8, 8)
    shifts = doppler / fft_len * np.cos(np.pi * (np.arange(24) + 0.5) / 24)
    tones = np.exp(2j * np.pi * np.outer(knots, shifts)) / np.sqrt(len(shifts))
    return sum(
        np.interp(n, knots, np.sqrt(power) * np.einsum("nt,t", tones, gaussian(rng, len(shifts))))
        * np.fft.ifft(spectrum * np.exp(-2j * np.pi * frequency * delay))
        for delay, power in zip(*paths, strict=True)
    )


def on_air(rng, bursts, snr_db=35, gap=200, cfo=0, dc=0, paths=None, doppler=0, fft_len=64):
    """The bursts at unit power with a gap before each, and nothing after the last."""
    level = np.sqrt(np.mean(abs(np.concatenate(bursts)) ** 2))
    if paths:
        bursts = [fade(rng, burst, paths, doppler, fft_len) for burst in bursts]
    samples = np.concatenate([np.r_[np.zeros(gap), burst] for burst in bursts]) / level
    samples = samples * np.exp(2j * np.pi * cfo / fft_len * np.arange(len(samples))) + dc
    return (samples + 10 ** (-snr_db / 20) * gaussian(rng, len(samples))).astype(np.complex64)


def decode(decoder, samples):
    return decoder.push(samples) + decoder.flush()


def good(frames):
    return [frame["payload"] for frame in frames if frame["crc_ok"]]
