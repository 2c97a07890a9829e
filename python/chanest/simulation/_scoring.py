# SPDX-License-Identifier: GPL-3.0-or-later
"""Compare the packets that arrived with those that were sent, with multiplicity and order."""

import bisect
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np


class Score(NamedTuple):
    """Whether each packet sent has `arrived`, and how many arrivals were `false`.

    A false one was never sent, came once too often, or came after one that was sent later.
    """

    arrived: np.ndarray
    false: int


def score(sent: Sequence[bytes], received: Iterable[bytes]) -> Score:
    places = defaultdict(list)
    for place, packet in enumerate(sent):
        places[packet].append(place)
    arrived, false, last = np.zeros(len(sent), bool), 0, -1
    for packet in received:
        own = places.get(packet, [])
        if (later := bisect.bisect_right(own, last)) < len(own):
            last = own[later]
            arrived[last] = True
        else:
            false += 1
    return Score(arrived, false)


def good_frames(sent: Sequence[bytes], frames: Iterable[dict]) -> np.ndarray:
    """Whether a packet decoder gave each packet. A figure with a false one would be worthless."""
    arrived, false = score(sent, (frame["payload"] for frame in frames if frame["crc_ok"]))
    if false:
        raise RuntimeError(f"the receiver gave {false} false packets with a good CRC")
    return arrived
