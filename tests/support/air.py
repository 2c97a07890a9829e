# SPDX-License-Identifier: GPL-3.0-or-later
"""Payloads for the packet receivers, and what comes of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from gnuradio import chanest
from gnuradio.chanest.links import transmit


def payloads(rng, sizes):
    """Random bytes that end in a Wi-Fi FCS, so that both formats can carry them."""
    return [transmit.with_fcs(rng.bytes(size - 4)) for size in sizes]


def decode(decoder, samples):
    return decoder.push(samples) + decoder.flush()


def good(frames):
    return [frame["payload"] for frame in frames if frame["crc_ok"]]


def in_order(delivered, sent):
    """Whether `delivered` is `sent` with some left out: none false, repeated or out of turn."""
    remaining = iter(sent)
    return all(packet in remaining for packet in delivered)


def tone(carrier, level_db, count, drift=0):
    """At `carrier` spacings of 64 carriers, from which it moves by `drift` over its length."""
    n = np.arange(count)
    return 10 ** (level_db / 20) * np.exp(2j * np.pi * (carrier + drift * n / count / 2) * n / 64)


@dataclass(frozen=True)
class Link:
    """`bursts(rng, payloads)` sends what `decoder(**options)` receives."""

    size: int
    bursts: Callable
    decoder: Callable


def wifi_link(rate, size, send=transmit.wifi_burst):
    def bursts(rng, sent):
        return [send(psdu, rate, scrambler_state=int(rng.integers(1, 128))) for psdu in sent]

    return Link(size, bursts, chanest.wifi_decoder)


LINKS = {
    "6 Mb/s": wifi_link(6, 60),
    "54 Mb/s": wifi_link(54, 400),
    "MCS 4": wifi_link(4, 200, transmit.wifi_ht_burst),
    "gr-ofdm": Link(
        96,
        lambda _, sent: transmit.gr_ofdm_bursts(sent, bps_payload=2),
        partial(chanest.gr_ofdm_decoder, bps_payload=2),
    ),
}
