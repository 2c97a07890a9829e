# SPDX-License-Identifier: GPL-3.0-or-later
"""Every receiver for a stream of symbols, by name, with the same ports."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr

from .. import chanest_python as blocks

__all__ = ["RECEIVERS", "Link", "build"]


class Link(NamedTuple):
    """All that a receiver may be told. Each takes what it needs; `auto` takes only `fmt`."""

    fmt: Any
    delays: Sequence[float]
    powers: Sequence[float]
    doppler: float
    noise_var: float

    @property
    def snr_db(self) -> float:
        signal = sum(self.powers) * float(np.mean(abs(self.fmt.points) ** 2))
        return 10 * math.log10(signal / self.noise_var)


class _OneTap(gr.hier_block2):
    """An estimator and the one-tap equalizer, with the first `outputs` ports of a detector."""

    def __init__(self, link: Link, estimator: Any, outputs: int) -> None:
        cells, reals = (link.fmt.fft_len * size for size in (gr.sizeof_gr_complex, gr.sizeof_float))
        super().__init__(
            f"{estimator.name()}_receiver",
            gr.io_signature(1, 1, cells),
            gr.io_signature.makev(outputs, outputs, [cells, reals, cells][:outputs]),
        )
        equalizer = blocks.one_tap_equalizer(link.fmt, link.noise_var)
        self.connect(self, equalizer)
        self.connect(self, estimator)
        # The equalizer measures the estimate's error, at less cost than the estimator's third port.
        for port in range(2):
            self.connect((estimator, port), (equalizer, 1 + port))
        for port, origin in enumerate([(equalizer, 0), (equalizer, 1), (estimator, 0)][:outputs]):
            self.connect(origin, (self, port))


def _tuned_loop(link: Link) -> Any:
    tuning = blocks.tune_loop(link.fmt, link.delays, link.doppler, link.snr_db, powers=link.powers)
    return blocks.tracking_loop(link.fmt, link.delays, *tuning)


_ESTIMATORS: dict[str, Callable[[Link], Any]] = {
    "ls": lambda link: blocks.ls_estimator(link.fmt, link.delays),
    "loop": _tuned_loop,
    "kalman": lambda link: blocks.kalman_estimator(*link),
    "taylor": lambda link: blocks.taylor_ml_estimator(link.fmt, link.delays),
    "sor": lambda link: blocks.sor_estimator(link.fmt, link.delays),
}
_DETECTORS: dict[str, Callable[[Link], Any]] = {
    "sage": lambda link: blocks.sage_detector(*link),
    "mlem": lambda link: blocks.mlem_detector(*link),
    "ep": lambda link: blocks.ep_detector(*link),
}
RECEIVERS = (*_ESTIMATORS, *_DETECTORS, "auto")


def build(name: str, link: Link, outputs: int = 3, antennas: int = 1, max_effort: float = 0) -> Any:
    """A block from symbols to soft symbols, their variance and the response.

    The first `outputs` of those must be connected. Only `auto` takes several `antennas`,
    and heeds `max_effort`.
    """
    if name not in RECEIVERS:
        raise ValueError(f"the receiver is {name!r}, but must be one of {', '.join(RECEIVERS)}")
    if antennas != 1 and name != "auto":
        raise ValueError(f"receiver {name} takes one antenna; auto takes several")
    try:
        if name == "auto":
            return blocks.auto_detector(link.fmt, antennas=antennas, max_effort=max_effort)
        if name in _ESTIMATORS:
            return _OneTap(link, _ESTIMATORS[name](link), outputs)
        return _DETECTORS[name](link)
    except ValueError as error:
        raise ValueError(f"receiver {name}: {error}") from None
