# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet decoders on still links, through what rooms and radios do."""

import numpy as np
import pytest
from gnuradio import chanest, filter
from gnuradio.chanest.flowgraphs import offline
from gnuradio.chanest.links.transmit import gr_ofdm_bursts
from gnuradio.chanest.simulation.air import on_air
from scipy import signal

from support.air import LINKS, decode, good, in_order, payloads, tone
from support.scene import gaussian

COUNT = 30
each_link = pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)


def clean(rng, link, cfo=0.3, gap=600, count=COUNT):
    """The payloads, and their samples without noise."""
    sent = payloads(rng, [link.size] * count)
    return sent, np.pad(on_air(rng, link.bursts(rng, sent), np.inf, gap, cfo), (0, 200))


def noisy(rng, samples, snr_db):
    return samples + 10 ** (-snr_db / 20) * gaussian(rng, len(samples))


def delivered(link, samples, sent):
    payloads = good(decode(link.decoder(), samples))
    assert in_order(payloads, sent)
    return len(payloads)


@each_link
@pytest.mark.parametrize(
    "taps",
    [{0: 1, 9: 0.03}, {0: 1, 3: 0.3j, 7: -0.2}, {0: 0.3, 2: 1, 13: 0.25j}],
    ids=["faint", "room", "weak first path"],
)
def test_a_higher_snr_never_does_worse(rng, link, taps):
    sent, samples = clean(rng, link, count=12)
    samples = sum(gain * np.roll(samples, delay) for delay, gain in taps.items())
    counts = [delivered(link, noisy(rng, samples, snr), sent) for snr in (30, 45, 60, 90, np.inf)]
    assert counts == [len(sent)] * 5


TONES = {
    "in band": [(-12.6, -15)],
    "on a pilot": [(7.3, -10)],
    "guard band": [(-29.2, 3)],
    "several": [(30.1, 0), (4.5, -12), (-18.7, -20)],
    "beside DC": [(0, 5), (-9.4, -10)],
}


@each_link
@pytest.mark.parametrize("name", TONES)
def test_steady_tones_are_cancelled_and_reported(rng, link, name):
    sent, samples = clean(rng, link)
    samples = samples + sum(tone(*line, len(samples)) for line in TONES[name])
    frames = decode(link.decoder(), noisy(rng, samples, 35))
    assert in_order(good(frames), sent)
    assert len(good(frames)) >= COUNT - 1
    found = zip(frames[-1]["tones"], frames[-1]["tone_levels_db"], strict=True)
    found = sorted(line for line in found if abs(line[0]) > 0.1)
    expected = sorted(line for line in TONES[name] if line[0])
    assert len(found) == len(expected)
    assert (abs(np.subtract(found, expected)) < [0.02, 0.5]).all()


@each_link
def test_no_tone_is_reported_where_there_is_none(rng, link):
    sent, samples = clean(rng, link)
    frames = decode(link.decoder(), noisy(rng, samples + 0.5, 30))
    assert good(frames) == sent
    assert not any("tones" in frame for frame in frames)


@each_link
@pytest.mark.parametrize(("carrier", "level_db"), [(29, 0), (11.4, -15)])
def test_a_tone_that_drifts(rng, link, carrier, level_db):
    sent, samples = clean(rng, link)
    drift = 1e-7 * len(samples)  # 600 kHz in a second, at 20 MS/s
    samples = samples + tone(carrier, level_db, len(samples), drift)
    assert delivered(link, noisy(rng, samples, 35), sent) >= COUNT - 1


@each_link
@pytest.mark.parametrize(("carrier", "level_db"), [(29.4, 0), (11.4, -6)])
def test_a_tone_under_packets_without_gaps(rng, link, carrier, level_db):
    """The decoder may take the first half of them to notice it."""
    sent, samples = clean(rng, link, gap=0, count=2 * COUNT)
    samples = samples + tone(carrier, level_db, len(samples))
    received = good(decode(link.decoder(), noisy(rng, samples, 35)))
    assert in_order(received, sent)
    assert len(set(received) & set(sent[COUNT:])) >= COUNT - 1


@each_link
def test_a_tone_that_comes_and_goes(rng, link):
    """Each change may cost the packet that it falls in."""
    _, samples = clean(rng, link)
    on = np.arange(len(samples)) * 5 // len(samples) % 2
    samples = samples + on * tone(-14.4, -5, len(samples))
    frames = decode(link.decoder(), noisy(rng, samples, 35))
    assert len(good(frames)) >= COUNT - 4
    assert "tones" not in frames[-1]


@each_link
@pytest.mark.parametrize("chunk", [61, 256, 5000])
def test_chunks_change_nothing_while_tones_are_cancelled(rng, link, chunk):
    _, samples = clean(rng, link, count=8)
    late = np.arange(len(samples)) > len(samples) // 2
    samples = samples + tone(29.5, 0, len(samples)) + late * tone(5.5, -10, len(samples), 0.01)
    samples, decoder = noisy(rng, samples, 25), link.decoder()
    frames = [f for n in range(0, len(samples), chunk) for f in decoder.push(samples[n:][:chunk])]
    assert frames + decoder.flush() == decode(link.decoder(), samples)
    assert len(frames[-1]["tones"]) == 2


@each_link
@pytest.mark.parametrize("cfo", [0, 0.15, -0.5, 1, 1.7])
def test_the_senders_carrier_leakage(rng, link, cfo):
    sent, samples = clean(rng, link, cfo)
    samples = samples + (samples != 0) * 1j * tone(cfo, -6, len(samples))
    assert delivered(link, noisy(rng, samples, 35), sent) >= COUNT - 1


@each_link
@pytest.mark.parametrize("snr_db", [30, 60])
def test_a_dc_blocker_in_front(rng, link, snr_db):
    sent, samples = clean(rng, link, cfo=0.05)
    (blocked,) = offline.run(
        filter.dc_blocker_cc(32, True), [noisy(rng, samples, snr_db) + 1]
    ).outputs
    assert delivered(link, blocked, sent) >= COUNT - 1


@each_link
@pytest.mark.parametrize("snr_db", [30, 60])
def test_a_tight_low_pass_filter(rng, link, snr_db):
    sent, samples = clean(rng, link)
    filtered = signal.lfilter(*signal.butter(5, 0.8), noisy(rng, samples, snr_db))
    assert delivered(link, filtered, sent) == COUNT


@pytest.mark.parametrize(("fft_len", "cp_len"), [(64, 32), (64, 28), (128, 64)])
def test_an_echo_at_the_end_of_a_long_prefix(rng, fft_len, cp_len):
    options = {"fft_len": fft_len, "cp_len": cp_len, "bps_payload": 2}
    sent, taps = payloads(rng, [80] * 20), np.r_[1, np.zeros(cp_len - 4), 0.5]
    bursts = [np.convolve(burst, taps) for burst in gr_ofdm_bursts(sent, **options)]
    samples = on_air(rng, bursts, 30, cfo=0.2, fft_len=fft_len)
    assert good(decode(chanest.gr_ofdm_decoder(**options), samples)) == sent


@pytest.mark.parametrize(("fft_len", "cfo"), [(64, -5.4), (128, 20.3), (128, -36), (256, 90.6)])
def test_any_carrier_offset_that_the_guard_bands_allow(rng, fft_len, cfo):
    sent = payloads(rng, [80] * 20)
    samples = on_air(rng, gr_ofdm_bursts(sent, fft_len=fft_len), 20, cfo=cfo, fft_len=fft_len)
    frames = decode(chanest.gr_ofdm_decoder(fft_len=fft_len), samples)
    assert good(frames) == sent
    np.testing.assert_allclose([frame["cfo"] for frame in frames], cfo, atol=0.02)


@each_link
@pytest.mark.parametrize("level_db", [-70, -10, 40])
def test_level_and_csi_are_in_the_inputs_units(rng, link, level_db):
    taps = np.array([0.3j, 0, 1, 0, -0.3]) / np.sqrt(1.18)
    sent, samples = clean(rng, link, count=5)
    decoder = link.decoder()
    decoder.set_diagnostics(True)
    heard = 10 ** (level_db / 20) * noisy(rng, np.convolve(samples, taps), 45)
    frames = decode(decoder, heard)
    assert good(frames) == sent
    bursts = heard[: len(samples) - 200].reshape(len(sent), -1)[:, 600:]
    levels = 10 * np.log10(np.mean(abs(bursts) ** 2, 1))
    np.testing.assert_allclose([frame["level_db"] for frame in frames], levels, atol=0.3)
    for frame in frames:
        used = np.flatnonzero(frame["csi"])
        assert len(used) == (56 if "mcs" in frame else 52)
        training = samples[600 + (96 if "packet_num" in frame else 192) :][:64]
        gain = np.linalg.norm(training) / np.sqrt(len(used))
        truth = gain * np.fft.fftshift(np.fft.fft(taps, 64))[used]
        ratio = frame["csi"][used] / (truth * 10 ** (level_db / 20))
        # No receiver knows the carrier's phase or the true start, which turn it linearly.
        np.testing.assert_allclose(abs(ratio), 1, atol=0.06)
        phase = np.unwrap(np.angle(ratio))
        np.testing.assert_allclose(np.polyval(np.polyfit(used, phase, 1), used), phase, atol=0.05)


def narrowband(rng, carrier, level_db, count):
    """Frequency-shift keying that fills about three carriers."""
    keying = signal.lfilter(np.hanning(21) / 10, 1, rng.choice([-1, 1], count // 16 + 1).repeat(16))
    return tone(carrier, level_db, count) * np.exp(0.06j * np.cumsum(keying[:count]))


@each_link
@pytest.mark.parametrize("carrier", [-30.5, 31])
def test_a_neighbour_in_the_guard_band(rng, link, carrier):
    sent, samples = clean(rng, link)
    samples = samples + narrowband(rng, carrier, 3, len(samples))
    assert delivered(link, noisy(rng, samples, 35), sent) >= COUNT - 1


@each_link
def test_impulses_between_the_packets_cost_none(rng, link):
    sent, samples = clean(rng, link)
    hit = (np.arange(len(samples)) % 211 < 2) & (np.convolve(samples != 0, np.ones(9), "same") == 0)
    samples = samples + 30 * hit * gaussian(rng, len(samples))
    assert delivered(link, noisy(rng, samples, 35), sent) >= COUNT - 1


@pytest.mark.parametrize("cfo", [0.3, -2.2])
def test_the_peaks_of_a_constant_payload_are_no_impulses(rng, cfo):
    """Without a scrambler, all cells of a symbol are alike, and its energy is in a few samples."""
    options = {"fft_len": 128, "cp_len": 32, "bps_payload": 2}
    sent = [bytes([value]) * 200 + rng.bytes(4) for value in (0, 255, 0x55, 0x1B)]
    samples = on_air(rng, gr_ofdm_bursts(sent, **options), 30, 500, cfo, fft_len=128)
    assert good(decode(chanest.gr_ofdm_decoder(**options), samples)) == sent


@pytest.mark.parametrize("carrier", [-15, 4])
def test_a_narrowband_signal_is_no_preamble(rng, carrier):
    samples = noisy(rng, narrowband(rng, carrier, 0, 500_000), 25)
    assert len(decode(chanest.wifi_decoder(), samples)) <= 1
