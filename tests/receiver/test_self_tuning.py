# SPDX-License-Identifier: GPL-3.0-or-later
"""auto_detector and channel_profiler, which are told nothing but the frame format."""

import numpy as np
import pytest
from gnuradio import chanest
from gnuradio.chanest.experiments.expectation_propagation import fast_link, profile
from gnuradio.chanest.experiments.sage import paper_link
from gnuradio.chanest.flowgraphs import offline
from gnuradio.chanest.simulation import simulate

from support.scene import gaussian

FMT = chanest.load_frame_format("mobile")


@pytest.mark.parametrize("doppler", [0.01, 0.03, 0.1, 0.2])
def test_doppler_within_a_fifth_and_noise_within_a_decibel(doppler):
    for seed in range(5):
        found = profile(fast_link(doppler, 20), seed)
        assert found["doppler"] == pytest.approx(doppler, rel=0.2)
        assert abs(10 * np.log10(found["noise_var"] / 0.01)) < 1
        assert found["locked"]


def test_the_noise_estimate_is_not_fooled_by_ici():
    found = profile(fast_link(0.1, 35), 0)  # the ICI is 17 dB above the noise
    assert abs(10 * np.log10(found["noise_var"]) + 35) < 1


@pytest.mark.parametrize("preset", ["mobile", "ros", "jhong"])
def test_fractional_delays_and_their_powers(preset):
    fmt, delays, powers = chanest.load_frame_format(preset), [0.6, 2.25, 9.9], [0.3, 0.6, 0.1]
    sent = simulate(fmt, delays, powers, 0.05, 25, 250 // fmt.rows, 0, True)
    result = offline.run(chanest.channel_profiler(fmt), [sent.received], stats=True)
    np.testing.assert_array_equal(result.outputs[0], sent.received)
    np.testing.assert_allclose(result.stats[-1]["delays"], delays, atol=0.03)
    np.testing.assert_allclose(
        np.mean([m["powers"] for m in result.stats[3:]], 0), powers, rtol=0.5
    )


def test_it_follows_changes_of_speed_paths_and_level():
    stages = [
        ([0, 2], 0.005, 1),
        ([0, 2], 0.1, 1),
        ([0, 2, 17.4], 0.1, 1),
        ([6.5, 17.4], 0.05, 1),
        ([6.5, 17.4], 0.01, 1e3),
        ([1, 9, 30], 0.12, 1),
    ]
    sims = [
        simulate(FMT, delays, [1 / len(delays)] * len(delays), doppler, 22, 12, seed, True)
        for seed, (delays, doppler, _) in enumerate(stages)
    ]
    received = np.vstack([sim.received * stage[2] for sim, stage in zip(sims, stages, strict=True)])
    result = offline.run(chanest.auto_detector(FMT), [received], stats=True)
    for index, (sim, (delays, doppler, _)) in enumerate(zip(sims, stages, strict=True)):
        soft, found = np.split(result.outputs[0], len(sims))[index], result.stats[12 * index + 11]
        bound = sim.symbol_error_rates(sim.matched).mean()
        assert sim.symbol_error_rates(soft).mean() < 3 * bound  # the frame of the change included
        assert found["doppler"] == pytest.approx(doppler, rel=0.3)
        np.testing.assert_allclose(found["delays"], delays, atol=0.05)


def test_noise_alone_is_not_taken_for_a_signal(rng):
    kinds = [np.complex64, np.float32]
    result = offline.run(chanest.auto_detector(FMT), [gaussian(rng, 100, 256)], kinds, stats=True)
    assert not any(message["locked"] for message in result.stats)
    assert np.median(result.outputs[1]) > 1


@pytest.mark.parametrize(("fft_len", "snr_db"), [(1024, 40), (8192, 25)])
def test_a_clear_view_of_the_channel_invents_no_paths(fft_len, snr_db):
    fmt = paper_link(spacing=3, symbols=25, fft_len=fft_len).fmt
    sent = simulate(fmt, [0, 1, 2], [0.45, 0.32, 0.23], 0.1, snr_db, 3, 0, True)
    for found in offline.run(chanest.channel_profiler(fmt), [sent.received], stats=True).stats:
        np.testing.assert_allclose(found["delays"], [0, 1, 2], atol=0.03)


def test_a_still_channel_behind_scattered_pilots_is_learnt_once(rng):
    """One symbol has fewer pilots than the prefix has delays, so its fit leaves no residual."""
    rows, carriers = np.ogrid[:4, -86:938]
    used = np.broadcast_to((carriers >= 0) & (carriers < 853), (4, 1024))
    is_pilot = used & ((carriers % 12 == 3 * rows) | (rng.random(1024) < 0.026))
    pilots = is_pilot * rng.choice([-4 / 3, 4 / 3], 1024)
    fmt = chanest.frame_format(1024, 128, pilots, used & ~is_pilot, FMT.constellation)
    sent = simulate(fmt, [0], [1], 0, 25, 120, 0, True)
    stats = offline.run(chanest.auto_detector(fmt), [sent.received], stats=True).stats
    assert [message["passes"] for message in stats[4:]] == [1] * 16
