# SPDX-License-Identifier: GPL-3.0-or-later
"""A coded link at a Doppler of 0.1: gr-fec's Viterbi decoder, fed LLRs and fed hard decisions.

bits → encoder → interleaver → modulator → channel → cp_remover → ofdm_fft → sage_detector
     → soft_demapper → deinterleaver → decoder
"""

import argparse
from typing import Any

import numpy as np
from gnuradio import blocks, chanest, digital, fec, gr

DELAYS, POWERS, DOPPLER = [0, 5, 11], [0.448, 0.321, 0.231], 0.1
CODE = {"k": 7, "rate": 2, "polys": [109, 79], "mode": fec.CC_TAILBITING}
# The decoder takes ±2.7 at most. Larger LLRs than 16 are rare errors, so they may be clipped.
LLR_SCALE = 1 / 6


def decoder(message_len: int) -> Any:
    return fec.extended_decoder(fec.cc_decoder.make(message_len, **CODE), None, puncpat="11")


def bit_error_rates(snr_db: float, frames: int, seed: int = 1) -> dict[str, float]:
    """Send one code word per frame; return the rate before decoding and after both decoders."""
    fmt = chanest.load_frame_format("mobile")
    word_len = int(fmt.data.sum()) * fmt.bits_per_cell
    rng = np.random.default_rng(seed)
    message = rng.integers(2, size=frames * word_len // 2)
    order = rng.permutation(word_len).tolist()  # spreads each fade over the code word

    graph = gr.top_block()
    encoder = fec.extended_encoder(fec.cc_encoder.make(word_len // 2, **CODE), None, puncpat="11")
    deinterleaver = blocks.blockinterleaver_ff(order, False)
    detector = chanest.sage_detector(fmt, DELAYS, POWERS, DOPPLER, 10 ** (-snr_db / 10))
    demapper, slicer = chanest.soft_demapper(fmt), digital.binary_slicer_fb()
    graph.connect(
        blocks.vector_source_b(message.tolist()),
        encoder,
        blocks.blockinterleaver_bb(order, True),
        chanest.modulator(fmt),
        chanest.multipath_channel(fmt, DELAYS, POWERS, DOPPLER, snr_db, seed=seed),
        chanest.cp_remover(fmt),
        chanest.ofdm_fft(fmt),
        detector,
        demapper,
        deinterleaver,
        slicer,
    )
    graph.connect((detector, 1), (demapper, 1))

    word, uncoded, hard, soft = (blocks.vector_sink_b() for _ in range(4))
    graph.connect(encoder, word)
    graph.connect(slicer, uncoded)
    graph.connect(slicer, digital.chunks_to_symbols_bf([-1, 1]), decoder(word_len // 2), hard)
    graph.connect(deinterleaver, blocks.multiply_const_ff(LLR_SCALE), decoder(word_len // 2), soft)
    graph.run()
    return {
        "uncoded": float(np.mean(np.array(uncoded.data()) != word.data())),
        "hard": float(np.mean(message != hard.data())),
        "soft": float(np.mean(message != soft.data())),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--snr", type=float, nargs="+", default=[4, 6, 8, 10, 12], metavar="DB")
    parser.add_argument("--frames", type=int, default=500, help="default: %(default)s")
    args = parser.parse_args()
    if args.frames < 1:
        parser.error(f"--frames is {args.frames}, but must be at least 1")
    print("SNR dB   uncoded      hard      soft")
    for snr_db in args.snr:
        rates = bit_error_rates(snr_db, args.frames)
        print(f"{snr_db:6g}", *(f"{rate:9.1e}" for rate in rates.values()))


if __name__ == "__main__":
    main()
