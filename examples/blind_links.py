#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Two complete blind links, each beside the same link with the true channel.

One has a single pilot carrier and the other no pilot at all. blind_one_pilot.grc and
blind_no_pilot.grc show the same links live.
"""

import argparse
from typing import Any

import numpy as np
from gnuradio import blocks, chanest, digital, gr

FFT_LEN, CP_LEN, ORDER, WINDOW = 64, 16, 2, 1000


class Link(gr.top_block):
    """Random bits through three fixed Rayleigh taps; a subclass adds what makes it blind."""

    def __init__(self, fmt: Any, snr_db: float, seed: int) -> None:
        super().__init__()
        rng = np.random.default_rng(seed)
        self.fmt, self.settling = fmt, WINDOW * int(fmt.data.sum()) * fmt.bits_per_cell
        self.bits = rng.integers(2, size=3 * self.settling // 2)
        self.modulator = chanest.modulator(fmt)
        self.connect(blocks.vector_source_b(self.bits.tolist()), self.modulator)

        powers = rng.exponential(size=ORDER + 1)
        self.channel = chanest.multipath_channel(
            fmt,
            delays=range(ORDER + 1),
            powers=powers / powers.sum(),
            k_factors=[np.inf] * (ORDER + 1),
            phases=rng.uniform(-np.pi, np.pi, ORDER + 1),
            snr_db=snr_db,
            seed=seed,
        )
        self.fft = chanest.ofdm_fft(fmt)
        self.connect(self.channel, chanest.cp_remover(fmt), self.fft)

    def decode(self, symbols: Any, response: Any) -> None:
        """Decide the bits with the estimated response, and again with the true one."""
        self.sinks = [blocks.vector_sink_b(), blocks.vector_sink_b()]
        for source, sink in zip([response, (self.channel, 1)], self.sinks, strict=True):
            equalizer = chanest.one_tap_equalizer(self.fmt)
            demapper = chanest.soft_demapper(self.fmt)
            self.connect(symbols, equalizer, demapper, digital.binary_slicer_fb(), sink)
            self.connect(source, (equalizer, 1))
            self.connect((equalizer, 1), (demapper, 1))

    def error_rates(self) -> list[float]:
        """Run, and count the errors after the first window: blind, then with the true channel."""
        self.run()
        return [np.mean((sink.data() != self.bits)[self.settling :]) for sink in self.sinks]


class OnePilot(Link):
    """The prefix gives the channel's shape, one carrier its scale, and decisions polish it."""

    def __init__(self, snr_db: float, seed: int) -> None:
        pilots = np.zeros((1, FFT_LEN))
        pilots[0, 21] = 1
        points = chanest.constellation("16qam")
        fmt = chanest.frame_format(FFT_LEN, CP_LEN, pilots, pilots == 0, points)
        super().__init__(fmt, snr_db, seed)
        estimator = chanest.subspace_estimator(fmt, ORDER, WINDOW, updates=4)
        resolver = chanest.ambiguity_resolver(fmt, WINDOW)
        refiner = chanest.decision_refiner(fmt, ORDER, WINDOW // 4)
        self.connect(self.modulator, self.channel, estimator, (resolver, 1))
        self.connect(self.fft, resolver, (refiner, 1))
        self.connect(self.fft, refiner)
        self.decode(self.fft, refiner)


class NoPilot(Link):
    """Each carrier uses one half of 16-QAM, so the mean of its cells reveals its gain."""

    def __init__(self, snr_db: float, seed: int) -> None:
        fmt = chanest.split_format(chanest.load_frame_format("bharadwaja"), parts=2)
        super().__init__(fmt, snr_db, seed)
        demapper = chanest.split_demapper(fmt, parts=2)
        estimator = chanest.split_estimator(fmt, ORDER, WINDOW)
        self.connect(self.modulator, chanest.split_mapper(fmt, parts=2), self.channel)
        self.connect(self.fft, demapper, estimator)
        self.decode(demapper, estimator)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--snr", type=float, default=20, help="in dB; default: %(default)s")
    parser.add_argument("--channels", type=int, default=10, help="default: %(default)s")
    args = parser.parse_args()
    if args.channels < 1:
        parser.error(f"--channels is {args.channels}, but must be at least 1")

    print(f"{'bit error rate':<16}{'blind':>10}{'true channel':>14}{'true, 1 dB less':>17}")
    for name, link in (("one pilot", OnePilot), ("no pilot", NoPilot)):
        (blind, true), (_, noisier) = (
            np.mean([link(snr_db, seed).error_rates() for seed in range(args.channels)], axis=0)
            for snr_db in (args.snr, args.snr - 1)
        )
        print(f"{name:<16}{blind:>10.2e}{true:>14.2e}{noisier:>17.2e}")


if __name__ == "__main__":
    main()
