# SPDX-License-Identifier: GPL-3.0-or-later
"""The unit of work: one receiver on one stretch of simulated frames."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..chanest_python import frame_format
from ..flowgraphs import offline
from ..grid.constellations import constellation
from ..links import receivers
from ..simulation.channel_models import ChannelModel
from ..simulation.frames import Frames, simulate_model

# More would narrow the interval, but Jakes fading has a long memory: with eight, the MSE's interval
# holds the true value in only three batches of four.
_MOST_STRETCHES = 3


class Point(NamedTuple):
    receiver: str
    doppler: float
    snr_db: float


class Counts(NamedTuple):
    bits: int
    bit_errors: int
    cells: int
    cell_errors: int
    mse: float
    # Of the batch's nearly independent stretches. None in a journal that did not record them.
    stretch_bers: list[float] | None = None
    stretch_mses: list[float] | None = None


@dataclass(frozen=True)
class Setup:
    """What all points share, in a form that can be sent to another machine."""

    cp_len: int
    pilots: np.ndarray
    data: np.ndarray
    points: np.ndarray
    delays: list[float]
    powers: list[float]
    seed: int
    frames: int
    model: ChannelModel | None = None  # if the paths' spectra are not all Jakes'

    @classmethod
    def of(
        cls, fmt: Any, delays: list[float], powers: list[float], seed: int, cells: int
    ) -> "Setup":
        """A batch gets about `cells` cells, and at least two frames."""
        if not fmt.data.any():
            raise ValueError("the frame format has no data cells")
        frames = max(2, round(cells / fmt.data.size))
        return cls(fmt.cp_len, fmt.pilots, fmt.data, fmt.points, delays, powers, seed, frames)

    def link(self, point: Point) -> receivers.Link:
        alphabet = constellation(list(self.points))
        fmt = frame_format(self.pilots.shape[1], self.cp_len, self.pilots, self.data, alphabet)
        signal = sum(self.powers) * float(np.mean(abs(self.points) ** 2))
        noise_var = signal * 10 ** (-point.snr_db / 10)
        return receivers.Link(fmt, self.delays, self.powers, point.doppler, noise_var)

    def describe(self) -> dict[str, Any]:
        grid = repr((self.cp_len, self.data.shape)).encode()
        grid += self.pilots.tobytes() + self.data.tobytes() + self.points.tobytes()
        return {
            "frame format": hashlib.sha256(grid).hexdigest()[:16],
            "delays": self.delays,
            "powers": self.powers,
            "seed": self.seed,
            "batch size": self.frames,
        } | (
            {"Doppler spectra": repr((self.model.spectra, self.model.track))} if self.model else {}
        )


def _from_symbol(frames: Frames, first: int) -> Frames:
    arrays: dict[str, Any] = {k: v for k, v in vars(frames).items() if isinstance(v, np.ndarray)}
    return replace(frames, **{name: array[first:] for name, array in arrays.items()})


def _stretch_means(per_frame: np.ndarray, cycles: float) -> list[float]:
    """The method of batch means. A stretch has whole frames, and lasts a cycle of the Doppler."""
    count = min(_MOST_STRETCHES, len(per_frame), int(cycles))
    return [float(part.mean()) for part in np.array_split(per_frame, count)] if count > 1 else []


def measure(setup: Setup, point: Point, batch: int) -> Counts:
    """Batches of the same number have the same data, fading and noise at every point."""
    link = setup.link(point)
    model = setup.model or ChannelModel(link.delays, link.powers)
    channel = (link.fmt, model, link.doppler, point.snr_db)
    sent = simulate_model(*channel, setup.frames, [setup.seed, batch], continuous=True)
    receiver = receivers.build(point.receiver, link)
    kinds = [np.complex64, np.float32, np.complex64]
    soft, _, response = offline.run(receiver, [sent.received], kinds).outputs

    first = max(1, setup.frames // 4) * link.fmt.rows  # until then the receiver settles
    sent, soft, response = _from_symbol(sent, first), soft[first:], response[first:]
    cells = int(sent.data.sum())
    bits = cells * link.fmt.bits_per_cell
    errors, bers = abs(response - sent.response)[sent.data] ** 2, sent.bit_error_rates(soft)
    mses = errors.reshape(len(bers), -1).mean(axis=1, dtype=float) / sum(link.powers)
    cycles = point.doppler * len(soft) * link.fmt.symbol_len / link.fmt.fft_len
    return Counts(
        bits,
        round(bers.mean() * bits),
        cells,
        round(sent.symbol_error_rates(soft).mean() * cells),
        float(errors.mean(dtype=float) / sum(link.powers)),
        _stretch_means(bers, cycles),
        _stretch_means(mses, cycles),
    )
