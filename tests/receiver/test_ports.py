# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame formats with several antenna ports, from the modulator to LLRs."""

import numpy as np
import pytest
from gnuradio import chanest
from gnuradio.chanest.flowgraphs import offline
from gnuradio.chanest.simulation import simulate
from scipy import special

from support.command import command
from support.scene import gaussian, to_carriers

SIZE, PREFIX, ROWS, SETTLING = 128, 16, 24, 72
GRID = """
version: 3
fft_len: 128
cp_len: 16
symbols: 24
carriers: -48..47
constellation: 16qam
"""


def combs(*ports):
    return "pilots:\n" + "".join(
        f"  - {{port: {port}, symbols: 0..23/3, carriers: {place - 48}..47/{len(ports)}, "
        f"values: qpsk, seed: {port}}}\n"
        for place, port in enumerate(ports)
    )


NEIGHBOUR = "  - {port: 1, symbols: 1..23/3, carriers: -48..47/4, values: qpsk, seed: 9}\n"
FILES = {
    "layers": "ports: 2\n" + combs(0, 1),
    "frequency": "ports: 2\nalamouti: frequency\n" + combs(0, 1),
    "time": "ports: 2\nalamouti: time\n" + combs(0, 1),
    "four": "ports: 4\nalamouti: frequency\n" + combs(0, 1, 2, 3),
    "neighbour": "ports: 2\ndata_ports: 1\n" + combs(0) + NEIGHBOUR,
    "alone": combs(0),
}


@pytest.fixture
def load(tmp_path):
    def load(name):
        (path := tmp_path / f"{name}.yaml").write_text(GRID + FILES[name])
        return chanest.load_frame_format(path)

    return load


def modulate(rng, fmt, frames):
    bits = rng.integers(2, size=frames * fmt.layers * fmt.cell_bits.sum()).astype("u1")
    return bits, np.array(offline.run(chanest.modulator(fmt), [bits], ["c8"] * fmt.ports).outputs)


def to_cells(samples):
    windows = samples.reshape(*samples.shape[:-1], -1, PREFIX + SIZE)[..., PREFIX:]
    return to_carriers(windows).astype("c8")


def through_air(rng, fmt, sent, snr_db, doppler=0.03, antennas=2):
    """Each link has paths of its own. Returns samples by antenna, and responses by link."""
    time, carriers = np.arange(sent.shape[1]), np.arange(SIZE) - SIZE // 2
    samples = gaussian(rng, antennas, len(time)) * 10 ** (-snr_db / 20)
    responses = np.zeros((antennas, fmt.ports, len(time) // (PREFIX + SIZE), SIZE), complex)
    for antenna, port in np.ndindex(antennas, fmt.ports):
        for delay in [1, 4, 8] if port < fmt.data_ports else [3, 11, 13]:
            shifts = doppler / SIZE * np.cos(rng.uniform(0, 7) + np.arange(12) * np.pi / 6)
            phases = np.outer(time[::16], shifts) + rng.uniform(size=12)
            gain = np.interp(time, time[::16], np.exp(2j * np.pi * phases).sum(1) / 6)
            samples[antenna] += gain * np.roll(sent[port], delay)
            means = gain.reshape(-1, PREFIX + SIZE)[:, PREFIX:].mean(1)
            responses[antenna, port] += np.outer(
                means, np.exp(-2j * np.pi * carriers * delay / SIZE)
            )
    return samples.astype("c8"), responses


def detect(fmt, cells, **options):
    block = chanest.auto_detector(fmt, antennas=len(cells), **options)
    return offline.run(block, list(cells), ["c8", "f4", "c8"]).outputs


def bit_error_rate(fmt, bits, soft, variance):
    (llrs,) = offline.run(chanest.soft_demapper(fmt), [soft, variance], ["f4"]).outputs
    return ((llrs > 0) != bits)[len(bits) * SETTLING // len(soft) :].mean()


def diversity_bound(responses, snr_db):
    """Of Gray-coded 16-QAM, with all of these links combined and neither ICI nor crosstalk."""
    gain = (abs(responses[:, :, SETTLING:, 16:112]) ** 2).sum((0, 1))
    tails = [special.erfc(step * np.sqrt(gain * 10 ** (snr_db / 10) / 10)) for step in (1, 3, 5)]
    return np.mean(3 * tails[0] + 2 * tails[1] - tails[2]) / 8


def test_the_modulator_maps_layers_and_pairs_as_the_standards_do(rng, load):
    grids = {}
    for name in ("layers", "frequency", "time", "four"):
        fmt = load(name)
        bits, sent = modulate(rng, fmt, 1)
        cells = to_cells(sent)
        np.testing.assert_allclose(cells[:, ::3], fmt.pilots[:, ::3], atol=1e-5)
        values = fmt.points[bits.reshape(-1, 4) @ [8, 4, 2, 1]].reshape(16, fmt.layers, 96)
        grids[name] = cells[:, fmt.data].reshape(-1, 16, 96), values

    def check(found, expected):
        np.testing.assert_allclose(found, expected, atol=1e-5)

    cells, values = grids["layers"]
    check(cells, values.swapaxes(0, 1))
    cells, values = grids["frequency"]
    check(cells[0], values[:, 0])
    check(
        [cells[1, :, ::2], cells[1, :, 1::2]], [-cells[0, :, 1::2].conj(), cells[0, :, ::2].conj()]
    )
    cells, values = grids["time"]
    check(cells[0], values[:, 0])
    check([cells[1, ::2], cells[1, 1::2]], [-cells[0, 1::2].conj(), cells[0, ::2].conj()])
    cells, values = grids["four"]
    a, b, c, d = values[0, 0, :4]
    first, second = [[a, b], [-b.conj(), a.conj()]], [[c, d], [-d.conj(), c.conj()]]
    check([cells[::2, 0, :2], cells[1::2, 0, 2:4]], [first, second])
    check([cells[::2, 0, 2:4], cells[1::2, 0, :2]], 0)


@pytest.mark.parametrize("name", ["frequency", "time", "four"])
@pytest.mark.parametrize(("antennas", "snr_db"), [(1, 16), (2, 11)])
def test_alamouti_pairs_come_near_the_diversity_bound(rng, load, name, antennas, snr_db):
    fmt = load(name)
    bits, sent = modulate(rng, fmt, 40)
    samples, responses = through_air(rng, fmt, sent, snr_db, antennas=antennas)
    soft, variance, found = detect(fmt, to_cells(samples))
    turns = fmt.ports // 2
    bound = np.mean([diversity_bound(responses[:, t::turns], snr_db - 1.5) for t in range(turns)])
    assert bit_error_rate(fmt, bits, soft, variance) < bound
    errors = found.reshape(-1, fmt.ports, SIZE).swapaxes(0, 1) - responses[0]
    assert np.mean(abs(errors[:, SETTLING:, 16:112]) ** 2) < 0.25 * 10 ** (-snr_db / 10)


@pytest.mark.parametrize("snr_db", [12, 25, 50])
def test_two_layers_beat_the_linear_detector_that_knows_the_channel(rng, load, snr_db):
    fmt, noise = load("layers"), 10 ** (-snr_db / 10)
    bits, sent = modulate(rng, fmt, 40)
    samples, responses = through_air(rng, fmt, sent, snr_db)
    cells = to_cells(samples)
    channel = responses.transpose(2, 3, 0, 1)
    adjoint = channel.conj().swapaxes(2, 3)
    inverse = np.linalg.inv(adjoint @ channel + noise * np.eye(2))
    rest = noise * inverse[..., [0, 1], [0, 1]].real
    linear = (inverse @ adjoint @ cells.transpose(1, 2, 0)[..., None])[..., 0] / (1 - rest)
    baseline = [x.swapaxes(1, 2).reshape(-1, 2 * SIZE) for x in (linear, rest / (1 - rest))]
    ours = bit_error_rate(fmt, bits, *detect(fmt, cells)[:2])
    assert ours < bit_error_rate(fmt, bits, baseline[0].astype("c8"), baseline[1].astype("f4"))


def test_another_senders_pilots_are_cancelled(rng, load):
    fmt, snr_db = load("neighbour"), 18
    bits, sent = modulate(rng, fmt, 40)
    samples, responses = through_air(rng, fmt, sent, snr_db, doppler=0.01)
    cancelled, ignored = (
        bit_error_rate(fmt, bits, *detect(told, to_cells(samples))[:2])
        for told in (fmt, load("alone"))
    )
    assert cancelled < diversity_bound(responses[:, :1], snr_db - 1.5) < ignored / 3


@pytest.mark.parametrize("name", ["layers", "time"])
def test_faults_stay_local_and_threads_change_nothing(rng, load, name):
    fmt = load(name)
    bits, sent = modulate(rng, fmt, 20)
    cells = to_cells(through_air(rng, fmt, sent, 30)[0])[:, :-1]  # the last pair is cut
    cells[:, 100], cells[0, 200], cells[:, 302] = 0, np.nan, np.inf
    outputs = detect(fmt, cells)
    assert np.isfinite(outputs[0]).all()
    assert np.isinf(outputs[1][[100, 302]]).all()
    assert bit_error_rate(fmt, bits[: -fmt.layers * 4 * 96], *outputs[:2]) < 0.01
    for alone, shared in zip(outputs, detect(fmt, cells, threads=3), strict=True):
        np.testing.assert_array_equal(alone, shared)


@pytest.mark.parametrize("name", ["layers", "time"])
def test_the_command_receives_them_from_a_recording(rng, load, tmp_path, name):
    fmt = load(name)
    bits, sent = modulate(rng, fmt, 20)
    samples = through_air(rng, fmt, sent, 30)[0] * np.exp(0.01j * np.arange(sent.shape[1]))
    np.save(tmp_path / "air.npy", np.pad(samples, [(0, 0), (1000, 1000)]).astype("c8"))
    files = tmp_path / "air.npy", "--frame-format", tmp_path / f"{name}.yaml"
    outputs = "--llrs", tmp_path / "llrs", "--plot", tmp_path / "plot.png"
    assert command("rx", *files, "--antennas", 2, *outputs).status == 0
    assert "2 ports" in command("tx", tmp_path / "sent.cf32", *files[1:]).err
    llrs = np.fromfile(tmp_path / "llrs", "f4")
    assert len(llrs) >= len(bits)
    assert np.mean((llrs[: len(bits)] > 0) != bits) < 0.005


def test_what_knows_one_port_refuses_more(load):
    fmt = load("layers")
    for refuse in (
        lambda: chanest.ls_estimator(fmt, [0]),
        lambda: chanest.ep_detector(fmt, [0], [1], 0.01, 0.01),
        lambda: chanest.channel_profiler(fmt),
        lambda: chanest.auto_detector(fmt, antennas=1),
        lambda: simulate(fmt, [0], [1], 0, 20),
    ):
        with pytest.raises(ValueError, match=r"ports|layers"):
            refuse()


@pytest.mark.parametrize(
    ("ports", "data", "options", "message"),
    [
        (5, [[0, 1, 1, 0]], {}, "number of ports is 5"),
        (2, [[0, 1, 1, 0]], {"data_ports": 3}, "data_ports is 3"),
        (3, [[0, 1, 1, 0]], {"alamouti": "time"}, "2 or 4"),
        (2, [[0, 1, 1, 0]], {"alamouti": "space"}, "alamouti is 'space'"),
        (2, [[0, 1, 1, 1]], {"alamouti": "frequency"}, "symbol 0 is 3 cells"),
        (2, [[0, 1, 1, 0]], {"alamouti": "time"}, "same carriers"),
        (2, [[1, 1, 1, 0]], {}, r"pilots\[1\]\[0, 0\]"),
    ],
)
def test_a_grid_that_cannot_be_sent_is_refused(ports, data, options, message):
    pilots = np.zeros((ports, 1, 4))
    pilots[1, 0, 0] = 1
    with pytest.raises(ValueError, match=message):
        chanest.frame_format(4, 1, pilots, np.array(data), chanest.constellation("qpsk"), **options)


def test_a_port_without_pilots_cannot_be_received(load):
    fmt = load("layers")
    silent = chanest.frame_format(
        SIZE, PREFIX, fmt.pilots * [[[1]], [[0]]], fmt.data, fmt.constellation
    )
    with pytest.raises(ValueError, match="pilots in fmt at port 1 is 0"):
        chanest.auto_detector(silent, antennas=2)
