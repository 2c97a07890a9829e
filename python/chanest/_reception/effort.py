# SPDX-License-Identifier: GPL-3.0-or-later
"""The limit on effort at which this machine keeps up with a radio."""

import statistics
import time
from dataclasses import dataclass

import numpy as np

from .. import chanest_python
from ..links.transmit import wifi_burst, with_fcs
from ..simulation.air import HIGHWAY, on_air

_FIRST_PASS_ONLY = 1e-6
# The share of one core that the receiver may plan on. The rest is for the driver, resampling and
# output, and for passes that cost more than the measured one.
_CORE_SHARE = 0.5
# A first attempt at a moving packet is counted as about four passes: limits below that deliver
# little more than none. Three leaves a margin. A stream's pass is taken to cost a whole attempt.
_PASSES_PER_PACKET_ATTEMPT = 3


def _first_attempt_speed() -> float:
    """Samples per second on moving Wi-Fi frames, without retries. Other load counts against it."""
    rng = np.random.default_rng(1)
    bursts = [wifi_burst(with_fcs(rng.bytes(496)))] * 4
    samples = on_air(rng, bursts, 20, paths=HIGHWAY, doppler=0.05)
    decoder, seconds = chanest_python.wifi_decoder(max_effort=_FIRST_PASS_ONLY), []
    for _ in range(5):
        start = time.perf_counter()
        decoder.push(samples)
        decoder.flush()
        seconds.append(time.perf_counter() - start)
    return len(samples) / statistics.median(seconds)


@dataclass(frozen=True)
class EffortLimit:
    """The user's limit, or the machine's `speed` in samples per second for one pass, or neither."""

    given: float | None = None
    speed: float | None = None

    @classmethod
    def choose(cls, given: float | None, is_radio: bool, has_packets: bool) -> "EffortLimit":
        """Call it before the radio starts, which would overflow during the measurement."""
        if given is not None and given < 0:
            raise ValueError(f"--max-effort is {given:g}, but must be at least 0")
        if given is not None or not is_radio:
            return cls(given)
        return cls(
            speed=_first_attempt_speed() * (_PASSES_PER_PACKET_ATTEMPT if has_packets else 1)
        )

    def at(self, signal_rate: float | None, antennas: int) -> float:
        """The receiver's `max_effort`."""
        if self.speed and signal_rate:
            return float(f"{_CORE_SHARE * self.speed / (signal_rate * antennas):.2g}")
        return self.given or 0
