# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's table and plots."""

import math
from collections.abc import Sequence
from pathlib import Path

from .._outputs import save_table
from ..experiments.figure import Figure
from ..experiments.figure import Point as Measured
from .batch import Point
from .runner import Tally

VERSION = 1
COLUMNS = [
    *("format_version", "receiver", "doppler", "snr_db", "complete", "bits", "bit_errors"),
    *("ber", "ber_low", "ber_high", "ser", "mse", "mse_low", "mse_high"),
]


def _binomial_interval(errors: int, bits: int) -> tuple[float, float]:
    """The exact (Clopper-Pearson) 95 % interval, if errors were independent."""
    from scipy import stats

    low, high = stats.binomtest(errors, bits).proportion_ci(0.95)
    return float(low), float(high)


def _widened(point: Measured, stretches: list[float]) -> Measured:
    """With Student's 95 % interval from the spread within its only batch."""
    from scipy import stats

    margin = float(stats.t.ppf(0.975, len(stretches) - 1) * stats.sem(stretches))
    return point._replace(low=max(point.y - margin, 0), high=point.y + margin)


def _intervals(tally: Tally, ber: Measured, mse: Measured) -> tuple[float, float, float, float]:
    """The ends of the BER's interval and the MSE's, given those from the batches' spread."""
    if tally.lacks_spread:  # the row stays what it was when the batch was stored
        return ber.y, ber.y, mse.y, mse.y
    if len(tally.batches) == 1:
        bers, mses = tally.batches[0].stretch_bers, tally.batches[0].stretch_mses
        if not (bers and mses):  # one fade bounds nothing
            return 0, 1, 0, math.inf
        ber, mse = _widened(ber, bers), _widened(mse, mses)
    # Batches that happen to agree, as when none has an error, have no spread.
    low, high = _binomial_interval(tally.bit_errors, tally.bits)
    return min(ber.low, low), min(max(ber.high, high), 1), mse.low, mse.high


def paths(stem: Path) -> list[Path]:
    return [Path(f"{stem}{ending}") for ending in (".csv", "-ber.png", "-mse.png")]


def write(tallies: dict[Point, Tally], stem: Path, title: str) -> list[Path]:
    """Plot over SNR, unless only the Doppler varies. Return the files written."""
    dopplers, snrs = ({point[axis] for point in tallies} for axis in (1, 2))
    over_doppler = len(snrs) == 1 and len(dopplers) > 1
    x_label = "Doppler (subcarrier spacings)" if over_doppler else "SNR (dB)"
    if over_doppler or len(dopplers) == 1:
        title += f", {min(snrs):g} dB" if over_doppler else f", Doppler {min(dopplers):g}"
    ber = Figure(title, x_label, "bit error rate")
    mse = Figure(title, x_label, "mean squared error of the response")
    table, *plots = paths(stem)

    rows: list[Sequence[object]] = [COLUMNS]
    for point, tally in tallies.items():
        if not (batches := tally.batches):
            continue
        curve, x = point.receiver, point.doppler if over_doppler else point.snr_db
        if len(dopplers) > 1 and not over_doppler:
            curve += f", Doppler {point.doppler:g}"
        ber.add(curve, x, [batch.bit_errors / batch.bits for batch in batches])
        mse.add(curve, x, [batch.mse for batch in batches])
        ser = sum(batch.cell_errors / batch.cells for batch in batches) / len(batches)
        rate, error = ber.curves[curve][-1], mse.curves[curve][-1]
        ends = _intervals(tally, rate, error)
        if math.isfinite(ends[3]):
            ber.curves[curve][-1] = rate._replace(low=ends[0], high=ends[1])
            mse.curves[curve][-1] = error._replace(low=ends[2], high=ends[3])
        measured = (rate.y, *ends[:2], ser, error.y, *ends[2:])
        counts = (int(tally.is_complete), tally.bits, tally.bit_errors)
        rows.append([VERSION, *point, *counts, *(f"{value:.5g}" for value in measured)])
    save_table(table, rows)
    if not ber.curves:
        return [table]
    ber.log_y = any(tally.bit_errors for tally in tallies.values())
    for figure, path in zip((ber, mse), plots, strict=True):
        figure.write_plot(path)
    return [table, *plots]
