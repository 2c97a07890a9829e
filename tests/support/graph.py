# SPDX-License-Identifier: GPL-3.0-or-later
"""Run one block with tags on its input and a limit on how much the scheduler hands it."""

import numpy as np
import pmt
from gnuradio import blocks, gr

_BLOCKS = {
    "c": (np.complex64, blocks.vector_source_c, blocks.vector_sink_c),
    "f": (np.float32, blocks.vector_source_f, blocks.vector_sink_f),
    "u": (np.uint8, blocks.vector_source_b, blocks.vector_sink_b),
}


def make_tag(offset, key):
    tag = gr.tag_t()
    tag.offset, tag.key, tag.value = int(offset), pmt.intern(key), pmt.PMT_T
    return tag


def source(values, tags=(), repeat=False):
    """Rows become vector items; `tags` are (offset, key)."""
    dtype, make, _ = _BLOCKS[values.dtype.kind]
    width = values.shape[1] if values.ndim > 1 else 1
    return make(values.astype(dtype).ravel().tolist(), repeat, width, [make_tag(*t) for t in tags])


def run_tagged(block, inputs, outputs, tags=(), max_items=None):
    """Return an array for each dtype in `outputs`, and each output's (offset, key) tags."""
    graph, sinks = gr.top_block(), []
    for port, values in enumerate(inputs):
        graph.connect(source(values, tags), (block, port))
    for port, dtype in enumerate(outputs):
        width = block.output_signature().sizeof_stream_item(port) // np.dtype(dtype).itemsize
        sinks.append((_BLOCKS[np.dtype(dtype).kind][2](width, 0), dtype, width))
        graph.connect((block, port), sinks[-1][0])
    graph.run(*([max_items] if max_items else []))
    arrays = [
        np.array(sink.data(), dtype).reshape((-1, width) if width > 1 else -1)
        for sink, dtype, width in sinks
    ]
    return arrays, [[(t.offset, str(t.key)) for t in sink.tags()] for sink, _, _ in sinks]
