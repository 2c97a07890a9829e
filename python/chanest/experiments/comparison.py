# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture through `digital.ofdm_tx` and a moving channel, into the stock receiver and ours."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import chanest_python
from ..flowgraphs import offline
from ..grid import units
from ..grid.format_file import load_frame_format
from ..links import transmit
from ..links._stock_receiver import stock_receiver
from ..simulation._scoring import score
from ..simulation.air import THREE_PATH

CARRIER_FREQ, SAMPLE_RATE, SNR_DB = 5.8e9, 1e6, 30
DELAYS, POWERS = THREE_PATH
RECEIVERS: dict[str, Callable[..., Any]] = {
    "digital.ofdm_rx": stock_receiver,
    "chanest.ofdm_rx": chanest_python.ofdm_rx,
}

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
        on_air, receptions = np.concatenate(faded), {}
        for name, kind in RECEIVERS.items():
            receiver = kind(bps_payload=2, scramble_bits=True)
            intact = delivered_by(receiver, on_air, self._sent)
            strips = picture().reshape(len(intact), -1) * intact[:, None]
            receptions[name] = Reception(strips.reshape(SIDE, SIDE, 3), float(intact.mean()))
        return receptions


def delivered_by(receiver: Any, samples: np.ndarray, sent: list[bytes]) -> np.ndarray:
    """Whether each of the packets, which are equally long, comes out of an `ofdm_rx`."""
    with TemporaryDirectory() as folder:
        samples.tofile(f"{folder}/samples")
        source = blocks.file_source(gr.sizeof_gr_complex, f"{folder}/samples")
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        graph.connect(source, receiver, sink)
        graph.start()
        ending = threading.Thread(target=graph.wait)
        ending.start()
        try:
            # The stock receiver's loop of messages can keep a finished flowgraph from ending.
            before, progress = None, (0, 0)
            while ending.is_alive() and progress != before:
                ending.join(2)
                before, progress = progress, (source.nitems_written(0), sink.nitems_read(0))
        finally:
            graph.stop()
            ending.join()
    data, size = bytes(sink.data()), len(sent[0])
    return score(sent, (data[i : i + size] for i in range(0, len(data), size))).arrived
