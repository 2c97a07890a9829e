# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture through `digital.ofdm_tx` and a moving channel, into the stock receiver and ours."""

import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from . import chanest_python, offline, transmit, units
from .format_file import load_frame_format

CARRIER_FREQ, SAMPLE_RATE, SNR_DB = 5.8e9, 1e6, 30
DELAYS, POWERS = [0, 2, 5], [0.448, 0.321, 0.231]
RECEIVERS = {"digital.ofdm_rx": digital.ofdm_rx, "chanest.ofdm_rx": chanest_python.ofdm_rx}

SIDE = 96  # pixels
PIXELS_PER_PACKET = 32
# The stock receiver needs room between packets.
GAP = 600
# Each run of packets meets a fresh channel, so that even a slow one shows good and bad spells.
RUNS = 24


def picture() -> np.ndarray:
    """[SIDE, SIDE, 3] bytes: waves that crowd together ahead of a moving source."""
    y, x = np.mgrid[-1 : 1 : SIDE * 1j, -1 : 1 : SIDE * 1j]
    x, speed = x - 0.4, 0.55
    age = (speed * x + np.sqrt(x**2 + (1 - speed**2) * y**2)) / (1 - speed**2)
    crest = np.cos(11 * age)[..., None] ** 2
    shift = np.clip((x + speed * age) / (age + 1e-9), -1, 1)[..., None] / 2 + 0.5
    colour = (1 - shift) * [230, 60, 40] + shift * [30, 110, 240]
    return (crest * colour + (1 - crest) * 245).astype(np.uint8)


@dataclass(frozen=True)
class Reception:
    """The picture, black where a packet was lost, and the share of packets delivered."""

    picture: np.ndarray
    delivered: float


def doppler(speed_kmh: float) -> float:
    return units.from_kmh(load_frame_format("gr-ofdm"), speed_kmh, CARRIER_FREQ, SAMPLE_RATE)


class Comparison:
    """Each packet holds its own number in two bytes, then a strip of the picture."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        strips = picture().reshape(-1, 3 * PIXELS_PER_PACKET)
        self._sent = [i.to_bytes(2, "big") + strip.tobytes() for i, strip in enumerate(strips)]
        bursts = np.array(transmit.gr_ofdm_bursts(self._sent, bps_payload=2, scramble_bits=True))
        self._samples = np.pad(bursts / np.std(bursts), [(0, 0), (GAP // 2, GAP // 2)])

    @property
    def packets(self) -> int:
        return len(self._sent)

    def at(self, speed_kmh: float) -> dict[str, Reception]:
        """Both receivers get the very same samples."""
        fmt, shift = load_frame_format("gr-ofdm"), doppler(speed_kmh)
        faded = []
        for run, samples in enumerate(np.array_split(self._samples, RUNS)):
            seed = self._seed * RUNS + run
            channel = chanest_python.multipath_channel(fmt, DELAYS, POWERS, shift, SNR_DB, seed)
            faded += offline.run(channel, [samples.ravel()]).outputs
        with TemporaryDirectory() as folder:
            path = Path(folder, "samples")
            np.concatenate(faded).tofile(path)
            return {name: self._receive(kind, path) for name, kind in RECEIVERS.items()}

    def _receive(self, kind: Any, path: Path) -> Reception:
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        source = blocks.file_source(gr.sizeof_gr_complex, str(path))
        graph.connect(source, kind(bps_payload=2, scramble_bits=True), sink)
        _run_until_idle(graph, [source.nitems_written, sink.nitems_read])

        data, size = bytes(sink.data()), len(self._sent[0])
        arrived = {data[i : i + size] for i in range(0, len(data), size)}
        intact = np.array([packet in arrived for packet in self._sent])
        strips = picture().reshape(len(intact), -1) * intact[:, None]
        return Reception(strips.reshape(SIDE, SIDE, 3), float(intact.mean()))


def _run_until_idle(graph: Any, counters: list[Any]) -> None:
    """The stock receiver's loop of messages can keep a finished flowgraph from ending."""
    graph.start()
    try:
        before, counts = None, [0] * len(counters)
        while counts != before or not counts[0]:
            time.sleep(0.4)
            before, counts = counts, [counter(0) for counter in counters]
    finally:
        graph.stop()
        graph.wait()
