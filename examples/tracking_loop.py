#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Send random bits through a moving channel and a tracking loop, and print the bit error rate.

tracking_loop.grc is the same flowgraph, with sliders and displays.
"""

import argparse

import numpy as np
from gnuradio import blocks, chanest, digital, gr


def bit_error_rate(doppler: float, snr_db: float, symbols: int) -> float:
    fmt = chanest.load_frame_format("ros")
    delays, powers = [0, 2, 5], [0.5, 0.3, 0.2]
    count = symbols * int(fmt.data.sum()) * fmt.bits_per_cell
    bits = np.random.default_rng(1).integers(2, size=count)

    source = blocks.vector_source_b(bits.tolist())
    channel = chanest.multipath_channel(fmt, delays, powers, doppler, snr_db)
    cp_remover, fft = chanest.cp_remover(fmt), chanest.ofdm_fft(fmt)
    loop = chanest.tracking_loop(fmt, delays, *chanest.tune_loop(fmt, delays, doppler, snr_db))
    equalizer, demapper = chanest.one_tap_equalizer(fmt), chanest.soft_demapper(fmt)
    sink = blocks.vector_sink_b()

    graph = gr.top_block()
    graph.connect(source, chanest.modulator(fmt), channel, cp_remover, fft, loop)
    graph.connect(fft, (equalizer, 0))
    graph.connect((loop, 0), (equalizer, 1))  # response
    graph.connect((loop, 1), (equalizer, 2))  # slope
    graph.connect(equalizer, demapper, digital.binary_slicer_fb(), sink)
    graph.connect((equalizer, 1), (demapper, 1))  # variance
    graph.run()
    return float(np.mean(np.array(sink.data()) != bits))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--doppler", type=float, default=0.01, help="in subcarrier spacings")
    parser.add_argument("--snr", type=float, default=20, help="in dB")
    parser.add_argument("--symbols", type=int, default=5000)
    args = parser.parse_args()
    print(f"BER {bit_error_rate(args.doppler, args.snr, args.symbols):.2e}")
