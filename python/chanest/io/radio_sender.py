# SPDX-License-Identifier: GPL-3.0-or-later
"""Give arrays to a radio's sink, and watch that it takes them."""

import queue
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..recordings.source import NOTHING, POLL_SECONDS
from .radio_device import Radio, _check_alive

_QUEUED_PIECES = 256
_BUFFER_SAMPLES = 1 << 20
_LENGTH_TAG = "packet_len"


class _Feed(gr.sync_block):
    """None in the `queue` ends the stream."""

    def __init__(self, bursts: bool) -> None:
        super().__init__("radio_feed", None, [np.complex64])
        self.set_min_output_buffer(0, _BUFFER_SAMPLES)
        self.queue: queue.Queue[np.ndarray | None] = queue.Queue(_QUEUED_PIECES)
        self._bursts, self._rest = bursts, NOTHING

    def work(self, _: Any, outputs: list[np.ndarray]) -> int:
        if not len(self._rest):
            try:
                piece = self.queue.get(timeout=POLL_SECONDS)
            except queue.Empty:
                return 0
            if piece is None:
                return -1
            self._rest = piece
            if self._bursts:
                length = pmt.from_long(len(piece))
                self.add_item_tag(0, self.nitems_written(0), pmt.intern(_LENGTH_TAG), length)
        count = min(len(outputs[0]), len(self._rest))
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count


class Sender:
    """`block` is from `open_sink`. The radio starts with the first samples."""

    def __init__(self, block: Any, radio: Radio, stopped: Callable[[], bool], bursts: bool) -> None:
        self._block, self._radio, self._stopped = block, radio, stopped
        block.set_log_level("off")  # the caller reports what goes wrong
        block.set_length_tag_name(_LENGTH_TAG)
        self._feed, self._graph = _Feed(bursts), gr.top_block()
        self._graph.connect(self._feed, block)
        self._waiter = threading.Thread(target=self._graph.wait, name="radio")

    def _wait_until(self, is_done: Callable[[], bool]) -> None:
        while not self._stopped():
            has_finished = is_done()
            _check_alive(self._block, self._radio, "taken")
            if has_finished:
                return
            time.sleep(0.002)

    def _put(self, piece: np.ndarray | None) -> None:
        self._wait_until(lambda: not self._feed.queue.full())
        if not self._stopped():
            self._feed.queue.put(piece)
            if not self._waiter.ident:
                self._graph.start()
                self._waiter.start()

    def write(self, samples: np.ndarray) -> None:
        if len(samples):
            self._put(samples)

    def drain(self) -> None:
        """End the stream, and wait until all of it is on the air."""
        if self._waiter.ident:
            self._put(None)
            self._wait_until(lambda: not self._waiter.is_alive())

    def close(self) -> None:
        if self._waiter.ident:
            self._graph.stop()
            self._waiter.join()
