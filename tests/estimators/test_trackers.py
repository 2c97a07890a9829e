# SPDX-License-Identifier: GPL-3.0-or-later
"""ls_estimator, tracking_loop, tune_loop and kalman_estimator"""

import numpy as np
import pytest
from gnuradio import chanest
from gnuradio.chanest.bounds.bayesian import online_bayesian_bound
from gnuradio.chanest.experiments.ros import DELAYS, POWERS, TABLE_I, Trials
from gnuradio.chanest.flowgraphs import offline
from gnuradio.chanest.simulation import simulate
from scipy.special import j0

from support.scene import Scene, mixed_format, steering

# MSE per path gain in dB from a separate NumPy implementation, at the SNRs of TABLE_I
EXPECTED = {
    "least squares": [-7.6, -12.6, -17.6, -22.6, -32.6, -42.6],
    "Kalman, order 1": [-12.8, -15.5, -19.0, -23.5, -33.4, -43.2],
    "loop 2": [-13.6, -17.8, -22.0, -25.9, -32.8, -37.3],
    "loop 1": [-16.1, -20.2, -24.4, -28.5, -36.8, -45.1],
}
BOUND = [-19.5, -23.2, -27.2, -31.4, -40.2, -49.2]
ROS = chanest.load_frame_format("ros")


def db(values):
    return 10 * np.log10(np.mean(values))


def estimate(block, received):
    return offline.run(block, [received], [np.complex64] * 2).outputs


def grid(is_pilot, constellation="qpsk", cp_len=8):
    signs = np.random.default_rng(0).choice([-1, 1], is_pilot.shape)
    points = chanest.constellation(constellation)
    return chanest.frame_format(is_pilot.shape[1], cp_len, signs * is_pilot, ~is_pilot, points)


@pytest.fixture(scope="module")
def trials():
    return Trials(16, 2300, seed=1)  # one weak mode dominates, so fewer would not give 0.2 dB


@pytest.mark.parametrize(("column", "snr_db"), list(enumerate(TABLE_I)))
def test_the_papers_set_up(trials, column, snr_db):
    received, blocks = trials.received(snr_db), trials.estimators(snr_db)
    if snr_db not in (0, 25):  # the slowest, so only at the ends of its range
        del blocks["Kalman, default"]
    options = {"error": "gradient"}
    tuning = chanest.tune_loop(ROS, DELAYS, trials.doppler, snr_db, powers=POWERS, **options)
    blocks["loop 2, tune_loop"] = chanest.tracking_loop(ROS, DELAYS, *tuning, **options)
    found = {n: db(trials.gain_errors(trials.estimate(b, received))) for n, b in blocks.items()}
    for name, levels in EXPECTED.items():
        assert found[name] == pytest.approx(levels[column], abs=0.5), name
    for loop in ("loop 1", "loop 2"):
        assert found[f"{loop}, tune_loop"] < found[loop] + 0.2
    assert db(trials.bound(snr_db)) == pytest.approx(BOUND[column], abs=0.1)
    if "Kalman, default" in found:
        assert found["Kalman, default"] == pytest.approx({0: -19.2, 25: -39.5}[snr_db], abs=0.5)


@pytest.mark.parametrize("error", ["ls", "gradient"])
@pytest.mark.parametrize("order", [1, 2])
def test_the_loop_follows_the_papers_recursion(error, order):
    received = simulate(ROS, DELAYS, POWERS, 0.01, 10, 900, continuous=True).received
    omega = 2 * np.pi * 0.08 * 144 / 128
    total = omega**2 + 2 * 0.6 * omega if order == 2 else omega
    mu1, mu2 = total / (1 + total), omega**2 / (1 + total) * (order - 1)

    seen = ROS.pilots[0][:, None] * steering(128, DELAYS)
    detector = np.linalg.pinv(seen) if error == "ls" else seen.conj().T / 16
    gains, lag, expected = np.zeros(6, complex), np.zeros(6, complex), []
    for symbol in received:
        signal = detector @ (symbol - seen @ gains)
        gains, lag = gains + mu1 * signal, lag + signal
        expected.append(steering(128, DELAYS) @ gains)
        gains = gains + mu2 * lag

    for tuning in (
        {"natural_freq": 0.08, "damping": 0.6, "order": order},
        {"mu1": mu1, "mu2": mu2},
    ):
        response, _ = estimate(chanest.tracking_loop(ROS, DELAYS, error=error, **tuning), received)
        np.testing.assert_allclose(response[-50:], expected[-50:], atol=1e-3)


def test_order_1_is_the_textbook_kalman_filter():
    frames = simulate(mixed_format(), DELAYS[:5], POWERS[:5], 0.02, 10, 8, continuous=True)
    fmt, decay, prior = frames.fmt, j0(2 * np.pi * 0.02 * 72 / 64), np.diag(POWERS[:5])
    basis, gains, covariance, expected = steering(64, DELAYS[:5]), np.zeros(5), prior, []
    for index, symbol in enumerate(frames.received):
        seen = fmt.pilots[index % fmt.rows][:, None] * basis
        gains, covariance = decay * gains, decay**2 * covariance + (1 - decay**2) * prior
        spread = seen @ covariance @ seen.conj().T + 0.1 * np.eye(64)
        weights = covariance @ seen.conj().T @ np.linalg.inv(spread)
        gains = gains + weights @ (symbol - seen @ gains)
        covariance = covariance - weights @ seen @ covariance
        expected.append(basis @ gains)
    block = chanest.kalman_estimator(fmt, DELAYS[:5], POWERS[:5], 0.02, 0.1, order=1)
    np.testing.assert_allclose(estimate(block, frames.received)[0], expected, atol=1e-4)


ROWS, CARRIERS = np.ogrid[:8, :64]
GRIDS = {
    "comb": CARRIERS + 0 * ROWS & 7 == 0,
    "pilot symbols": ROWS + 0 * CARRIERS & 3 == 0,
    "staggered, too few in each row": CARRIERS - 8 * ROWS & 31 == 0,
    "preamble and two pilots": (ROWS == 0) | (CARRIERS % 37 == 9),
    "scattered": np.random.default_rng(1).random((8, 64)) < 0.06,
}
PATHS = ([0, 1.3, 3, 5.5], [0.4, 0.3, 0.2, 0.1])


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("decisions", [False, True])
def test_any_grid_is_tracked_with_its_slope(name, decisions):
    fmt, (delays, powers) = grid(GRIDS[name]), PATHS
    frames = simulate(fmt, delays, powers, 0.002, 30, 150, continuous=True)
    options = {"decision_directed": decisions}
    tuning = chanest.tune_loop(fmt, delays, 0.002, 30, **options)
    for block in (
        chanest.tracking_loop(fmt, delays, *tuning, **options),
        chanest.kalman_estimator(fmt, delays, powers, 0.002, 1e-3, **options),
    ):
        response, slope = estimate(block, frames.received)
        assert db(abs(response - frames.response)[200:] ** 2) < (-35 if decisions else -25)
        assert db(abs(slope - frames.slope)[200:] ** 2) < db(abs(frames.slope) ** 2) - 5


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("natural_freq", [0.01, 0.1, 1])
def test_a_wide_loop_stays_stable_on_any_grid(name, natural_freq):
    fmt, (delays, powers) = grid(GRIDS[name]), PATHS
    frames = simulate(fmt, delays, powers, 0, 40, 100, continuous=True)
    response, _ = estimate(chanest.tracking_loop(fmt, delays, natural_freq), frames.received)
    assert db(abs(response - frames.response)[200:] ** 2) < -20


def test_pilots_pull_decisions_out_of_a_quarter_turn():
    scene = Scene(grid(GRIDS["comb"]), 200)
    turn = np.where(np.arange(200) < 100, 1, 1j)[:, None]
    block = chanest.tracking_loop(scene.fmt, [0, 1, 3], 0.01, decision_directed=True)
    response, _ = estimate(block, scene.symbols * turn)
    assert db(abs(response - scene.response * turn)[105:] ** 2) < -30


@pytest.mark.parametrize("step", [1e-2, 1e2])
def test_a_jump_in_level_starts_afresh(step):
    scene = Scene(mixed_format(), 100)
    level = np.where(np.arange(100) < 50, 1, step)[:, None]
    response, _ = estimate(
        chanest.tracking_loop(scene.fmt, [0, 1, 3], 0.001), scene.symbols * level
    )
    assert db(abs(response / level - scene.response)[50:] ** 2) < -30


def test_zero_doppler_and_a_dead_path_converge():
    scene = Scene(grid(GRIDS["comb"]), 1000)
    fmt, delays = scene.fmt, [0, 1, 3, 5]
    for block in (
        chanest.tracking_loop(fmt, delays, *chanest.tune_loop(fmt, delays, 0, 30)),
        chanest.kalman_estimator(fmt, delays, [0.6, 0.2, 0.1, 0], 0, 1e-3),
        chanest.kalman_estimator(fmt, delays, [0.6, 0.2, 0.1, 0.1], 0, 0),
    ):
        assert db(abs(estimate(block, scene.symbols)[0] - scene.response)[500:] ** 2) < -45


@pytest.mark.parametrize(
    ("delays", "cause"),
    [
        (np.arange(9) * 0.9, "pilot carriers in fmt is 8, but must be at least 9"),
        ([0, 3, 3], "3 is repeated"),
        ([0, 3, 8], "0 and 8 look most alike"),
    ],
)
def test_what_the_pilots_cannot_resolve_needs_a_prior(delays, cause):
    fmt = grid(GRIDS["comb"])
    with pytest.raises(ValueError, match=cause):
        chanest.tracking_loop(fmt, delays)

    powers = 0.3 ** np.arange(len(delays))
    frames = simulate(fmt, delays, powers, 0.02, 15, 400, continuous=True)
    block = chanest.kalman_estimator(fmt, delays, powers, 0.02, frames.noise_var)
    result = offline.run(block, [frames.received], stats=True)
    bound = online_bayesian_bound(fmt, delays, powers, 0.02, frames.noise_var)
    assert db(result.stats[-1]["gain_var"]) == pytest.approx(db(bound), abs=1)
    assert db(abs(result.outputs[0] - frames.response)[:, ::8] ** 2) < db(frames.noise_var) - 4


def test_an_unstable_tuning_is_refused_and_changes_nothing():
    received = simulate(ROS, DELAYS, POWERS, 0.01, 10, 50, continuous=True).received
    block, untouched = (chanest.tracking_loop(ROS, DELAYS, error="gradient") for _ in range(2))
    with pytest.raises(ValueError, match=r"natural_freq is 1, .* must be stable"):
        block.set_natural_freq(1)
    with pytest.raises(ValueError, match="must be stable"):
        block.set_coefficients(1.2, 0)
    np.testing.assert_array_equal(estimate(block, received), estimate(untouched, received))
