# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's OFDM receiver, for comparisons that must come to an end."""

from typing import Any
from unittest.mock import patch

from gnuradio import digital, gr
from gnuradio.digital import digital_python

_LONGEST_PAYLOAD_BITS = 8 * 4096
_DEFAULT_CARRIERS = 48


def stock_receiver(**settings: Any) -> Any:
    """`digital.ofdm_rx`, with room for the longest payload that a false header can claim.

    GNU Radio 3.10.5 drops a header whose payload would not fit. In 3.10.12 the demultiplexer's
    thread dies of it, and the flowgraph never ends. `digital.ofdm_rx` keeps no reference to that
    block, so it is reached as it is made.
    """
    if int(gr.minor_version()) <= 5:
        return digital.ofdm_rx(**settings)
    sets = settings.get("occupied_carriers")
    carriers = sum(map(len, sets)) / len(sets) if sets else _DEFAULT_CARRIERS
    make = digital_python.header_payload_demux

    def with_room(*arguments: Any) -> Any:
        demultiplexer = make(*arguments)
        for port in range(2):  # The scheduler wants a payload to fit half of every buffer.
            demultiplexer.set_min_output_buffer(port, 2 * int(_LONGEST_PAYLOAD_BITS / carriers + 2))
        return demultiplexer

    with patch.object(digital_python, "header_payload_demux", with_room):
        return digital.ofdm_rx(**settings)
