# SPDX-License-Identifier: GPL-3.0-or-later
"""Run blocks over NumPy arrays, in a real flowgraph."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import DTypeLike

from .._arrays import converted
from ._ports import element_type
from ._running import run_to_end

__all__ = ["Result", "messages", "run"]


@dataclass
class Result:
    """One array for each output asked for, and the `stats` messages as dictionaries."""

    outputs: list[np.ndarray]
    stats: list[dict[str, Any]]


def messages(store: Any) -> list[Any]:
    """The messages that a `blocks.message_debug` has stored in a finished run, as Python values."""
    stored = [store.get_message(i) for i in range(store.num_messages())]
    # A message that arrives together with the end of the run can be left in the queue.
    while (message := store.delete_head_nowait(pmt.intern("store"))) is not None:
        stored.append(message)
    return [pmt.to_python(message) for message in stored]


def _for_port(block: Any, port: int, values: np.ndarray) -> np.ndarray:
    row = values.shape[-1] if values.ndim > 1 else 0
    dtype = element_type(block, block.input_signature(), port, values.dtype, row)
    return converted(values, dtype, f"input {port}")


def run(
    chain: Any,
    inputs: Sequence[np.ndarray],
    outputs: Sequence[DTypeLike] = (np.complex64,),
    stats: bool = False,
) -> Result:
    """Feed `inputs` to a block, or to a list of blocks in series, and collect what comes out.

    `outputs` gives the element type of each output of the last block; vector items become rows.
    Inputs are converted to the types of their ports, and outputs from them. What would lose more
    than precision, such as an imaginary part, raises TypeError or ValueError.
    """
    stages = chain if isinstance(chain, list) else [chain]
    graph, store = gr.top_block(), blocks.message_debug()
    with TemporaryDirectory() as name:
        for port, values in enumerate(inputs):
            path = Path(name, f"in{port}")
            _for_port(stages[0], port, np.asarray(values)).tofile(path)
            size = stages[0].input_signature().sizeof_stream_item(port)
            graph.connect(blocks.file_source(size, str(path)), (stages[0], port))
        if len(stages) > 1:
            graph.connect(*stages)
        sizes = [stages[-1].output_signature().sizeof_stream_item(p) for p in range(len(outputs))]
        signature = stages[-1].output_signature()
        types = [element_type(stages[-1], signature, p, np.dtype(t)) for p, t in enumerate(outputs)]
        sinks = [blocks.file_sink(size, f"{name}/out{port}") for port, size in enumerate(sizes)]
        for port, sink in enumerate(sinks):
            graph.connect((stages[-1], port), sink)
        if stats:
            graph.msg_connect(stages[-1], "stats", store, "store")
        run_to_end(graph)

        arrays = []
        for port, element in enumerate(outputs):
            sinks[port].close()
            array = converted(np.fromfile(f"{name}/out{port}", types[port]), element, "an output")
            width = sizes[port] // types[port].itemsize
            arrays.append(array.reshape(-1, width) if width > 1 else array)
    return Result(arrays, messages(store))
