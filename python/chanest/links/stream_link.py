# SPDX-License-Identifier: GPL-3.0-or-later
"""Payloads over a continuous stream in any frame format: the whole sender and receiver."""

import math
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import chanest_python as blocks
from ..flowgraphs.graph import Graph
from ..flowgraphs.pipeline import pipe
from ..grid._ports import check_one_port
from . import stream_packets
from .stream_graph import StreamGraph
from .stream_log import bits_per_frame as bits_per_frame
from .stream_log import mean_power as mean_power


def inside_prefix(fmt: Any, delays: Sequence[float]) -> list[float]:
    """The delays, moved so that a third of the prefix that they leave spare comes before them."""
    first, last = min(delays, default=0), max(delays, default=0)
    if last - first > fmt.cp_len:
        raise ValueError(f"the delays span {last - first:g} samples; the prefix has {fmt.cp_len}")
    return [delay - first + (fmt.cp_len - (last - first)) // 3 for delay in delays]


def send(fmt: Any, payloads: Iterable[bytes]) -> Generator[np.ndarray, None, None]:
    """The samples of whole frames that carry the payloads, after a lead-in."""
    check_one_port(fmt, "to be sent as one stream; the modulator block has an output for each")
    frame = bits_per_frame(fmt)

    def bits() -> Iterator[list[np.ndarray]]:
        count = math.ceil(stream_packets._LEAD_IN / fmt.rows) * frame
        yield [stream_packets.filler(count)]
        for more in stream_packets.encode(payloads):
            count += len(more)
            yield [more]
        # The end of a stream may be cut off, so at least a symbol's worth is spare.
        spare = fmt.fft_len * fmt.bits_per_cell
        yield [stream_packets.filler(spare + -(count + spare) % frame)]

    return (samples for (samples,) in pipe([blocks.modulator(fmt)], bits(), ["u1"], ["c8"]))


def receive(
    fmt: Any,
    chunks: Iterable[np.ndarray | None],
    receiver: Any,
    delays: Sequence[float] = (),
    max_cfo: float = 10,
) -> Generator[list[dict[str, Any]], None, None]:
    """The packets in a radio's samples, in batches. A chunk of None marks lost samples.

    `receiver` is a block from `receivers.build`, for paths of unit total power. `delays` and
    `max_cfo` are for `frame_sync`.
    """
    graph = Graph()
    ports = graph.feed((None if chunk is None else [chunk] for chunk in chunks), [np.complex64])
    stream = StreamGraph(graph, ports, fmt, receiver, delays, max_cfo)
    stream.add_packets()
    return stream.run()
