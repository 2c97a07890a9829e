# SPDX-License-Identifier: GPL-3.0-or-later
"""Hours of a troubled radio: 10⁹ samples with CHANEST_LONG=1, a few million otherwise."""

import numpy as np
import pytest
from gnuradio import blocks, chanest, gr
from gnuradio.chanest.flowgraphs import offline
from gnuradio.chanest.links import transmit
from gnuradio.chanest.simulation.air import on_air

from support import LONG
from support.air import good, in_order, payloads
from support.graph import source
from support.memory import heap_in_use
from support.scene import Scene, gaussian

pytestmark = pytest.mark.timeout(3600 if LONG else 240)
SAMPLES = 10**9 if LONG else 4 * 10**6
FAULTS = ["overflow", "gap", "nan", "louder", "quieter", "clipping", "tone", "retune"]


def disturb(rng, samples, fault, start, length):
    """Returns the samples with a fault from `start`; levels and tunings stay changed."""
    before, during, after = np.split(samples, [start, start + length])
    n = np.arange(length)
    if fault == "overflow":
        during = during[:0]
    elif fault in ("gap", "nan"):
        during = np.full(length, 0 if fault == "gap" else np.nan)
    elif fault in ("louder", "quieter"):
        after = after * (1e3 if fault == "louder" else 1e-3)
    elif fault == "clipping":
        during = np.sign(during.real) + 1j * np.sign(during.imag)
    elif fault == "tone":
        during = during + 30 * np.exp(1j * rng.uniform(-3, 3) * n)
    else:
        after = after * np.exp(1j * rng.uniform(-0.1, 0.1) * np.arange(len(after)))
    return np.concatenate([before, during, after]).astype(np.complex64)


@pytest.mark.parametrize("profile", ["wifi", "gr-ofdm"])
def test_a_packet_decoder_loses_only_what_each_fault_touches(rng, profile):
    sent = payloads(rng, [200] * 24)
    if profile == "wifi":
        decoder, bursts = chanest.wifi_decoder(), [transmit.wifi_burst(p, 24) for p in sent]
    else:
        decoder = chanest.gr_ofdm_decoder(bps_payload=2)
        bursts = transmit.gr_ofdm_bursts(sent, bps_payload=2)
    takes = [on_air(rng, bursts, 30, gap=100, cfo=0.3) for _ in range(8)]
    period, pushed, early = len(takes[0]) // len(sent), 0, None

    while pushed < SAMPLES:
        fault = rng.choice(FAULTS)
        start, length = int(rng.integers(period, 18 * period)), int(rng.integers(1, 3 * period))
        samples = np.pad(disturb(rng, takes[rng.integers(8)], fault, start, length), (0, 40))
        frames = decoder.push(samples)
        untouched = sent[: start // period] + sent[(start + length) // period + 1 :]
        assert in_order(untouched, good(frames)), (fault, start, length)
        assert in_order(good(frames), sent), (fault, start, length)
        first = next(frame for frame in frames if frame["payload"] == sent[0])
        assert abs(first["sample"] - pushed - 100) <= 1
        assert first["cfo"] == pytest.approx(0.3, abs=0.01)
        pushed += len(samples)
        early = early or (pushed > SAMPLES / 10 and heap_in_use())
    assert heap_in_use() - early < 1 << 20


@pytest.mark.parametrize("fault", FAULTS)
def test_a_stream_receiver_resumes_after_each_fault(rng, fault):
    fmt = chanest.load_frame_format("mobile")
    scene, period = Scene(fmt, 16 * fmt.rows), fmt.rows * fmt.symbol_len
    samples = disturb(rng, scene.samples, fault, 6 * period + 1234, 2000)
    samples = np.r_[0.03 * gaussian(rng, 777), samples, np.zeros(500)]
    chain = [chanest.frame_sync(fmt), chanest.cp_remover(fmt), chanest.ofdm_fft(fmt)]
    (soft,) = offline.run([*chain, chanest.auto_detector(fmt)], [samples]).outputs
    assert np.isfinite(soft).all()

    # Row 1 of each frame is sought among all that came out.
    def arrived(frame):
        sent = scene.sent[frame * fmt.rows + 1]
        return (abs(soft - sent) < 0.7).all(axis=1).any()

    assert [frame for frame in range(16) if not arrived(frame) and frame not in (6, 7)] == []


class Tail(gr.sync_block):
    """Keeps the last symbols, and notes the size of the heap as each `count` of them pass."""

    def __init__(self, fft_len, count):
        super().__init__("tail", [(np.complex64, fft_len)], None)
        self.symbols, self.seen, self.heap = np.zeros((count, fft_len), np.complex64), 0, []

    def work(self, inputs, _):
        for symbol in inputs[0]:
            self.symbols[self.seen % len(self.symbols)] = symbol
            self.seen += 1
            if self.seen % len(self.symbols) == 0:
                self.heap.append(heap_in_use())
        return len(inputs[0])


def test_a_stream_receiver_is_as_good_after_a_long_run_of_faults(rng):
    fmt = chanest.load_frame_format("mobile")
    scene, period = Scene(fmt, (64 if LONG else 8) * fmt.rows), fmt.rows * fmt.symbol_len
    troubled = np.concatenate(
        [disturb(rng, scene.samples, f, 3 * period + 99, 2000) for f in FAULTS]
    )
    rounds = max(SAMPLES // len(troubled), 8)
    graph, tail = gr.top_block(), Tail(fmt.fft_len, len(FAULTS) * len(scene.sent))
    head = blocks.head(8, rounds * len(troubled))
    chain = [chanest.frame_sync(fmt), chanest.cp_remover(fmt), chanest.ofdm_fft(fmt)]
    graph.connect(source(troubled, repeat=True), head, *chain, chanest.auto_detector(fmt), tail)
    graph.run()
    # The heap swings as the detector retunes, so growth is when it no longer comes back down.
    assert min(tail.heap[len(tail.heap) // 2 :]) - max(tail.heap[:3]) < 1 << 20
    for frame in (2, 6):  # before each fault, and after it
        sent = scene.sent[frame * fmt.rows + 1]
        assert (abs(tail.symbols - sent) < 0.7).all(axis=1).sum() >= len(FAULTS) - 1


def test_the_channel_keeps_its_phase_late_in_a_run():
    fmt, count = chanest.load_frame_format("wifi"), SAMPLES
    block = chanest.multipath_channel(fmt, [0], [1], k_factors=[np.inf], shifts=[0.03], cfo=1.1)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    ones = source(np.ones(8192, complex), repeat=True)
    graph.connect(ones, blocks.head(8, count), block, blocks.skiphead(8, count - 1000), sink)
    graph.run()
    expected = np.exp(2j * np.pi * (1.13 / 64 * np.arange(count - 1000, count) % 1))
    np.testing.assert_allclose(sink.data(), expected, atol=1e-3)
