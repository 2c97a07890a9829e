# SPDX-License-Identifier: GPL-3.0-or-later
"""Long Wi-Fi frames on fast channels, and the limit on the effort that they may take."""

import numpy as np
import pytest
from gnuradio import chanest
from gnuradio.chanest.experiments import _wifi_baselines as baselines
from gnuradio.chanest.flowgraphs import offline
from gnuradio.chanest.links.transmit import wifi_burst
from gnuradio.chanest.simulation import simulate
from gnuradio.chanest.simulation._scoring import score
from gnuradio.chanest.simulation.air import _LEAD as LEAD
from gnuradio.chanest.simulation.air import HIGHWAY, THREE_PATH, fade, on_air
from gnuradio.chanest.simulation.channel_models import ChannelModel, channel_model
from scipy import stats

from support.air import LINKS, decode, good, in_order, payloads, tone, wifi_link
from support.scene import gaussian

FRAMES = 60
# What not knowing the channel may cost. It is what a least-squares estimate from the two training
# symbols costs at rest, 10 log10(1 + 1/2), and 1 dB for the rest of a real receiver.
LOSS_DB = 2.8


class Drive:
    """Frames that each meet their own draw of a channel, at each antenna."""

    def __init__(self, rng, rate, size, model=None, doppler=None, antennas=1, count=FRAMES):
        self.rng, self.rate, self.sent = rng, rate, payloads(rng, [size] * count)
        model = model or ChannelModel(*HIGHWAY)
        speed = (model.doppler(64) if doppler is None else doppler) / 64
        bursts = [wifi_burst(psdu, rate, baselines.SCRAMBLER_STATE) for psdu in self.sent]
        draws = [[fade(rng, burst, model, speed) for burst in bursts] for _ in range(antennas)]
        self.faded = np.array([[np.pad(x, (200, 0)) for x, _ in antenna] for antenna in draws])
        symbols = (len(bursts[0]) - 400) // 80
        self._energies = sum(
            np.array([baselines.cell_energies(g[:, LEAD:], model.delays, symbols) for _, g in each])
            for each in draws
        )

    def noisy(self, snr_db):
        """[antennas, frames, samples]"""
        noise = gaussian(self.rng, self.faded.size).reshape(self.faded.shape)
        return self.faded + 10 ** (-snr_db / 20) * noise

    def ours(self, frames, **options):
        """Whether each frame is delivered, from a radio that is 0.3 spacings off."""
        rows = frames.reshape(len(frames), -1)
        rows = rows * tone(0.3, 0, rows.shape[1])
        delivered = good(decode(chanest.wifi_decoder(len(rows), **options), rows))
        assert in_order(delivered, self.sent)
        return np.array([psdu in delivered for psdu in self.sent])

    def bound(self, snr_db):
        """The matched filter, which is told the channel and meets no ICI."""
        decoded = baselines.matched_filter(self.rng, self.sent, self.rate, self._energies, snr_db)
        return score(self.sent, decoded).arrived


def is_behind(one, other):
    """The sign test on the frames that only one of the two delivers, at the level of 1 %."""
    wins, losses = np.count_nonzero(one & ~other), np.count_nonzero(other & ~one)
    return stats.binom.cdf(wins, wins + losses, 0.5) < 0.01


@pytest.mark.parametrize(
    ("channel", "doppler", "rate", "size", "snr_db", "antennas"),
    [
        ("highway-nlos", None, 54, 1500, 45, 1),
        ("highway-los-enhanced", None, 54, 1500, 22, 1),
        ("highway-nlos-enhanced", None, 24, 800, 18, 1),
        ("highway-nlos-enhanced", None, 54, 1500, 32, 1),
        (None, 0.05, 12, 500, 12, 1),
        (None, 0.05, 24, 500, 25, 1),
        (None, 0.1, 12, 500, 25, 1),
        ("highway-nlos-enhanced", None, 24, 800, 14, 1),
        (None, 0.005, 12, 500, 4, 2),
        (None, 0.05, 24, 500, 18, 2),
    ],
)
def test_delivery_is_near_the_bound(rng, channel, doppler, rate, size, snr_db, antennas):
    drive = Drive(rng, rate, size, channel and channel_model(channel, 10e6), doppler, antennas)
    ours, bound = drive.ours(drive.noisy(snr_db)), drive.bound(snr_db - LOSS_DB)
    assert bound.mean() > 0.5  # or else there is little to keep up with
    # Where the bound loses nothing, the sign test alone would let six frames go.
    assert ours.sum() >= stats.binom.ppf(0.01, FRAMES, (bound.sum() + 1) / (FRAMES + 2))
    assert not is_behind(ours, bound)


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
    ("fault", "rate", "snr_db"),
    [(narrowband_noise, 12, 12), (phase_noise, 12, 8), (late_echo, 24, 25)],
)
def test_frames_that_fail_for_more_than_white_noise_get_every_attempt(rng, fault, rate, snr_db):
    drive = Drive(rng, rate, 500, doppler=0.005, count=200)
    frames = fault(rng, drive.noisy(snr_db).ravel()).reshape(drive.faded.shape)
    assert is_behind(drive.ours(frames, max_effort=1e-3), drive.ours(frames))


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
    drive = Drive(rng, 54, 500, doppler=0.02, count=150)
    first_pass = drive.ours(drive.noisy(33), max_effort=1e-3)
    assert first_pass.sum() >= 0.8 * drive.bound(33).sum()  # at most a fifth is left to retries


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
