# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's table and plots."""

import csv
from pathlib import Path

from ..experiments.figure import Figure
from .batch import Point
from .runner import Tally

VERSION = 1
COLUMNS = [
    *("format_version", "receiver", "doppler", "snr_db", "complete", "bits", "bit_errors"),
    *("ber", "ber_low", "ber_high", "ser", "mse", "mse_low", "mse_high"),
]


def write(tallies: dict[Point, Tally], stem: Path, title: str) -> list[Path]:
    """Plot over SNR, unless only the Doppler varies. Return the files written."""
    dopplers, snrs = ({point[axis] for point in tallies} for axis in (1, 2))
    over_doppler = len(snrs) == 1 and len(dopplers) > 1
    x_label = "Doppler (subcarrier spacings)" if over_doppler else "SNR (dB)"
    if over_doppler or len(dopplers) == 1:
        title += f", {min(snrs):g} dB" if over_doppler else f", Doppler {min(dopplers):g}"
    ber = Figure(title, x_label, "bit error rate")
    mse = Figure(title, x_label, "mean squared error of the response")
    table, *plots = (Path(f"{stem}{ending}") for ending in (".csv", "-ber.png", "-mse.png"))

    with table.open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(COLUMNS)
        for point, tally in tallies.items():
            if not (batches := tally.batches):
                continue
            curve, x = point.receiver, point.doppler if over_doppler else point.snr_db
            if len(dopplers) > 1 and not over_doppler:
                curve += f", Doppler {point.doppler:g}"
            ber.add(curve, x, [batch.bit_errors / batch.bits for batch in batches])
            mse.add(curve, x, [batch.mse for batch in batches])
            ser = sum(batch.cell_errors / batch.cells for batch in batches) / len(batches)
            measured = (*ber.curves[curve][-1][1:], ser, *mse.curves[curve][-1][1:])
            counts = (int(tally.is_complete), tally.bits, tally.bit_errors)
            rows.writerow([VERSION, *point, *counts, *(f"{value:.5g}" for value in measured)])
    if not ber.curves:
        return [table]
    ber.log_y = any(tally.bit_errors for tally in tallies.values())
    for figure, path in zip((ber, mse), plots, strict=True):
        figure.write_plot(path)
    return [table, *plots]
