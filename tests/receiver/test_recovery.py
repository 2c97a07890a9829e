# SPDX-License-Identifier: GPL-3.0-or-later
"""Soon after any event, a stream receiver is as good as one that is started after it."""

from functools import cache

import numpy as np
import pytest
from gnuradio import chanest
from gnuradio.chanest.flowgraphs import offline
from gnuradio.chanest.links._dvbt import Settings, arrived, random_packets

from support.scene import gaussian, mixed_format, to_time

TV = Settings("2k", "1/8", "64qam", "2/3")
TV_SYMBOLS = 520


def turning(spacings, fft_len, count):
    return np.exp(2j * np.pi * spacings / fft_len * np.arange(count))


def after(samples):
    """1 from the event on, which comes after a quarter of the stream."""
    return np.arange(len(samples)) >= len(samples) // 4


# Each event takes samples of unit power, with their FFT and prefix lengths.
def lose_symbols(count):
    return lambda rng, x, n, cp: np.delete(x, len(x) // 4 + np.arange(count * (n + cp)))


def new_path(prefixes, gain):
    return lambda rng, x, n, cp: (
        x + gain * after(x) * np.roll(x, int(prefixes * cp)) * turning(0.002, n, len(x))
    )


def new_tone(spacings, level):
    return lambda rng, x, n, cp: x + level * after(x) * turning(spacings, n, len(x))


def other_channel(rng, x, n, cp):
    return np.where(after(x), 0.6j * np.roll(x, cp // 8) + 0.8 * np.roll(x, cp // 3), x)


def jamming(rng, x, n, cp):
    return x + 2 * gaussian(rng, len(x)) * (abs(np.arange(len(x)) / len(x) - 0.2) < 0.05)


def retune(rng, x, n, cp):
    return x * np.where(after(x), turning(0.3, n, len(x)), 1)


def gain_step(rng, x, n, cp):
    return x * np.where(after(x), 3, 1)


EVENTS = {
    "one symbol lost": lose_symbols(1),
    "six symbols lost": lose_symbols(6),
    "late echo": new_path(0.85, 0.6),
    "echo at the prefix's end": new_path(1, 0.4),
    "earlier path": new_path(-0.7, 0.6),
    "dc": new_tone(0, 2),
    "spur": new_tone(17.4, 1),
    "other channel": other_channel,
    "jamming": jamming,
    "retune": retune,
    "gain step": gain_step,
}
each_event = pytest.mark.parametrize("event", EVENTS.values(), ids=EVENTS)


def on_air(rng, event, samples, fft_len, cp_len, snr_db):
    samples = event(rng, samples * turning(1.3, fft_len, len(samples)), fft_len, cp_len)
    return samples + 10 ** (-snr_db / 20) * gaussian(rng, len(samples))


def scattered_format():
    row, carrier = np.ogrid[:6, :256]
    used = abs(carrier - 128) <= 100
    is_pilot = used & (carrier % 6 == 2 * (row % 3))
    pilots = is_pilot * np.random.default_rng(0).choice([-1, 1], is_pilot.shape)
    return chanest.frame_format(256, 32, pilots, used & ~is_pilot, chanest.constellation("16qam"))


def error_power(fmt, samples, sent, max_effort):
    """Of the soft cells of the frames `sent`, each against the received one that fits best."""
    detector = chanest.auto_detector(fmt, max_effort=max_effort)
    chain = [chanest.frame_sync(fmt), chanest.cp_remover(fmt), chanest.ofdm_fft(fmt), detector]
    (soft,) = offline.run(chain, [samples]).outputs
    soft = soft[: len(soft) // fmt.rows * fmt.rows].reshape(-1, *fmt.data.shape)[:, fmt.data]
    errors = np.minimum(abs(soft[-2 * len(sent) :, None] - sent[:, fmt.data]) ** 2, 1).mean(-1)
    return errors.min(0).mean()


@each_event
@pytest.mark.parametrize("max_effort", [0, 1])
@pytest.mark.parametrize("fmt", [mixed_format(128, "16qam"), scattered_format()], ids=["", "2d"])
def test_frame_sync_and_auto_detector(rng, fmt, event, max_effort):
    frames = 1600 // fmt.rows
    cells = np.where(fmt.data, rng.choice(fmt.points, (frames, *fmt.data.shape)), fmt.pilots)
    windows = to_time(cells.reshape(-1, fmt.fft_len))
    sent = np.hstack([windows[:, -fmt.cp_len :], windows]).ravel()
    samples = on_air(rng, event, sent / sent.std(), fmt.fft_len, fmt.cp_len, 26)
    last = cells[-frames // 8 : -1]
    fresh = error_power(fmt, samples[len(samples) // 3 :], last, max_effort)
    assert fresh < 0.03
    assert error_power(fmt, samples, last, max_effort) < 1.26 * fresh  # 1 dB


@cache
def broadcast():
    rng = np.random.default_rng(0)
    packets = random_packets(rng, int(TV_SYMBOLS * TV.packets_per_symbol) + 1)
    samples = TV.send(packets, TV_SYMBOLS)
    return packets, samples / samples.std()


def delivered(samples, first_symbol, **options):
    (stream,) = offline.run(chanest.dvbt_receiver(**options), [samples], [np.uint8]).outputs
    return arrived(broadcast()[0][int(first_symbol * TV.packets_per_symbol) : -30], stream).mean()


@each_event
@pytest.mark.parametrize("max_effort", [0, 1])
def test_dvbt_loses_nothing_after_80_ms(rng, event, max_effort):
    samples = on_air(rng, event, broadcast()[1], 2048, TV.cp_len, 27)
    assert delivered(samples, TV_SYMBOLS // 4 + 300, max_effort=max_effort) == 1


FAULTS = {
    "dc": lambda rng, x, n, cp: x + 10,
    "ignition": lambda rng, x, n, cp: (
        x + 15 * gaussian(rng, len(x)) * (np.arange(len(x)) % 20_011 > 20_000)
    ),
    "weak echo at the guard's end": lambda rng, x, n, cp: x + 0.2 * np.roll(x, cp),
    "equal echo at the guard's end": lambda rng, x, n, cp: x + np.roll(x, cp),
}


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
def test_dvbt_holds_under_a_lasting_fault(rng, fault):
    assert delivered(on_air(rng, fault, broadcast()[1], 2048, TV.cp_len, 28), 2) > 0.99
