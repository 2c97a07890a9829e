# SPDX-License-Identifier: GPL-3.0-or-later
"""Long Wi-Fi frames on fast channels, and the limit on the effort that they may take."""

import numpy as np
import pytest
from gnuradio import chanest
from gnuradio.chanest.flowgraphs import offline
from gnuradio.chanest.simulation import simulate
from gnuradio.chanest.simulation.air import HIGHWAY, THREE_PATH, on_air
from gnuradio.chanest.simulation.channel_models import channel_model
from scipy import stats

from support.air import LINKS, decode, good, payloads, wifi_link
from support.scene import gaussian

FRAMES = 60


@pytest.mark.parametrize(
    ("channel", "doppler", "rate", "size", "snr_db", "antennas", "share"),
    [
        ("highway-nlos", None, 54, 1500, 45, 1, 0.99),
        ("highway-los-enhanced", None, 54, 1500, 22, 1, 0.99),
        ("highway-nlos-enhanced", None, 24, 800, 18, 1, 0.98),
        ("highway-nlos-enhanced", None, 54, 1500, 32, 1, 0.99),
        (None, 0.05, 12, 500, 12, 1, 0.93),
        (None, 0.05, 24, 500, 25, 1, 0.98),
        (None, 0.1, 12, 500, 25, 1, 0.98),
        ("highway-nlos-enhanced", None, 24, 800, 14, 1, 0.98),
        (None, 0.005, 12, 500, 4, 2, 0.94),
        (None, 0.05, 24, 500, 18, 2, 0.99),
    ],
)
def test_delivery(rng, channel, doppler, rate, size, snr_db, antennas, share):
    """A receiver that delivers this share falls below the limit once in a hundred runs."""
    sent, paths = (
        payloads(rng, [size] * FRAMES),
        channel_model(channel, 10e6) if channel else HIGHWAY,
    )
    bursts = wifi_link(rate, size).bursts(rng, sent)
    samples = on_air(rng, bursts, snr_db, cfo=0.3, paths=paths, doppler=doppler, antennas=antennas)
    delivered = good(decode(chanest.wifi_decoder(antennas), samples))
    assert set(delivered) <= set(sent)
    assert len(delivered) >= stats.binom.ppf(0.01, FRAMES, share)


@pytest.mark.parametrize(
    ("channel", "doppler", "rate", "size", "snr_db", "limit"),
    [("highway-nlos-enhanced", None, 24, 800, 18, 3), (None, 0.005, 12, 500, 4, 5)],
    ids=["v2v", "edge of range"],
)
def test_slow_fading_needs_few_passes(rng, channel, doppler, rate, size, snr_db, limit):
    bursts = wifi_link(rate, size).bursts(rng, payloads(rng, [size] * 200))
    paths = channel_model(channel, 10e6) if channel else HIGHWAY
    samples = on_air(rng, bursts, snr_db, cfo=0.3, paths=paths, doppler=doppler)
    frames = decode(chanest.wifi_decoder(max_effort=limit), samples)
    assert len(good(frames)) > 30
    assert np.mean([frame.get("full_effort", True) for frame in frames]) > 0.95


def narrowband_noise(rng, samples):
    spectrum = np.fft.fft(gaussian(rng, len(samples)))
    noise = np.fft.ifft(spectrum * (abs(64 * np.fft.fftfreq(len(samples)) - 11) < 1))
    return samples + 0.5 * noise / noise.std()


def phase_noise(rng, samples):
    return samples * np.exp(1j * np.cumsum(rng.normal(0, 0.016, len(samples))))


def late_echo(rng, samples):
    return samples + 0.4 * np.roll(samples, 19)


@pytest.mark.parametrize(
    ("fault", "rate", "snr_db", "share"),
    [(narrowband_noise, 12, 12, 0.58), (phase_noise, 12, 8, 0.8), (late_echo, 24, 25, 0.33)],
)
def test_frames_that_fail_for_more_than_white_noise_get_every_attempt(
    rng, fault, rate, snr_db, share
):
    sent = payloads(rng, [500] * 200)
    bursts = wifi_link(rate, 500).bursts(rng, sent)
    samples = fault(rng, on_air(rng, bursts, snr_db, cfo=0.3, paths=HIGHWAY, doppler=0.005))
    delivered = good(decode(chanest.wifi_decoder(), samples))
    assert set(delivered) <= set(sent)
    assert len(delivered) >= stats.binom.ppf(0.01, len(sent), share)


@pytest.mark.parametrize(("link", "snr_db"), [(wifi_link(24, 500), 18), (LINKS["gr-ofdm"], 22)])
def test_a_limit_on_effort_repeats_and_is_marked(rng, link, snr_db):
    bursts = link.bursts(rng, payloads(rng, [link.size] * (40_000 // link.size)))
    samples = on_air(rng, bursts, snr_db, paths=THREE_PATH, doppler=0.08)
    least, limited, full = (decode(link.decoder(max_effort=e), samples) for e in (1e-3, 4, 0))
    assert all(frame.get("full_effort", True) for frame in full)
    assert not all(frame.get("full_effort", True) for frame in limited)
    assert 0 < len(good(least)) < len(good(limited)) < len(good(full))

    decoder = link.decoder(max_effort=4)
    chunked = [frame for chunk in np.array_split(samples, 333) for frame in decoder.push(chunk)]
    assert chunked + decoder.flush() == limited


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_the_first_pass_is_made_whatever_the_limit(rng, link):
    sent = payloads(rng, [link.size] * 20)
    samples = on_air(rng, link.bursts(rng, sent), 30, gap=0)
    assert good(decode(link.decoder(max_effort=1e-3), samples)) == sent


def test_the_first_pass_cancels_ici_that_slow_fading_leaves(rng):
    sent = payloads(rng, [500] * FRAMES)
    samples = on_air(rng, wifi_link(54, 500).bursts(rng, sent), 33, paths=HIGHWAY, doppler=0.02)
    delivered = good(decode(chanest.wifi_decoder(max_effort=1e-3), samples))
    assert len(delivered) >= stats.binom.ppf(0.01, FRAMES, 0.88)


@pytest.mark.parametrize("limit", [-1, np.nan, np.inf])
def test_a_bad_limit_is_named(limit):
    with pytest.raises(ValueError, match="max_effort is"):
        chanest.wifi_decoder(max_effort=limit)


def test_auto_detector_sheds_effort_in_the_same_way_each_time():
    fmt = chanest.load_frame_format("mobile")
    sent = simulate(fmt, *THREE_PATH, 0.15, 25, 16, 0, True)
    limited, again, full = (
        offline.run(chanest.auto_detector(fmt, max_effort=limit), [sent.received], stats=True)
        for limit in (1, 1, 0)
    )
    np.testing.assert_array_equal(limited.outputs[0], again.outputs[0])
    assert all(message["full_effort"] for message in full.stats)
    assert not limited.stats[-1]["full_effort"]
    one_tap = sent.received / sent.response  # told the channel, but blind to the ICI
    rates = [sent.symbol_error_rates(x).mean() for x in (*full.outputs, *limited.outputs, one_tap)]
    assert rates == sorted(rates)
