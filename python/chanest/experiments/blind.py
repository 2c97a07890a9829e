# SPDX-License-Identifier: GPL-3.0-or-later
"""The error of the blind methods against SNR and against symbols (Bharadwaja 2011)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .blind_trials import Trial
from .figure import Experiment, Figure, Run

SNRS_DB = (0, 5, 10, 15, 20, 25, 30, 35)
SYMBOL_COUNTS = (25, 50, 100, 150, 300, 500, 1000, 2000)


@dataclass(frozen=True)
class Curve:
    name: str
    measure: Callable[[Trial], float]
    fewest_symbols: int = 0
    is_bound: bool = False


@dataclass(frozen=True)
class Family:
    """Curves that share a plot. `snr_db` holds while the number of symbols varies."""

    name: str
    title: str
    snr_figure: str
    symbols_figure: str
    snr_db: float
    curves: list[Curve]


FAMILIES = [
    Family(
        "single",
        "Single carrier",
        "2.5",
        "2.4",
        25,
        [
            Curve("subspace (scalar removed)", Trial.single_carrier),
            Curve("TXK (phase removed)", lambda trial: trial.single_carrier("txk")),
        ],
    ),
    Family(
        "ofdm",
        "OFDM, scalar removed",
        "4.11",
        "4.9",
        30,
        [
            Curve("subspace", Trial.subspace, 128),
            Curve("subspace, 52 carriers", lambda trial: trial.subspace(guards=True), 104),
            Curve("subspace, then decisions", lambda trial: trial.refinement()[1], 128),
            Curve("simple precoding", lambda trial: trial.precoding("simple")),
            Curve("generalized precoding", Trial.precoding),
            Curve("its Cramér-Rao bound", Trial.precoding_bound, is_bound=True),
            Curve("generalized, phase removed", lambda trial: trial.precoding(ambiguity="phase")),
        ],
    ),
    Family(
        "mimo",
        "MIMO-OFDM",
        "4.19",
        "4.15",
        30,
        [
            Curve("2×2 subspace (matrix removed)", lambda trial: trial.subspace(2), 256),
            Curve("2×2 precoding (scalars removed)", lambda trial: trial.precoding(antennas=2)),
            Curve("4×4 precoding (scalars removed)", lambda trial: trial.precoding(antennas=4)),
        ],
    ),
    Family(
        "split",
        "Split constellations, nothing removed",
        "5.4, 5.7",
        "5.3, 5.6",
        30,
        [
            Curve("4-PAM, phase-directed", lambda trial: trial.split("phase-directed", "4pam")),
            Curve("16-QAM, hybrid", lambda trial: trial.split("hybrid"), 128),
            Curve("16-QAM, sample mean", Trial.split),
        ],
    ),
]

# The SNR in dB, the symbols and the trial.
TABLE: dict[str, tuple[float, int, Callable[[Trial], float]]] = {
    "single-carrier subspace": (25, 1000, Trial.single_carrier),
    "TXK": (25, 1000, lambda trial: trial.single_carrier("txk")),
    "subspace": (35, 1000, Trial.subspace),
    "subspace, 52 carriers": (30, 1000, lambda trial: trial.subspace(guards=True)),
    "simple precoding": (30, 1000, lambda trial: trial.precoding("simple")),
    "generalized precoding": (35, 1000, Trial.precoding),
    "generalized, phase only": (0, 1000, lambda trial: trial.precoding(ambiguity="phase")),
    "2x2 subspace": (35, 1000, lambda trial: trial.subspace(antennas=2)),
    "2x2 precoding": (35, 1000, lambda trial: trial.precoding(antennas=2)),
    "4x4 precoding": (35, 1000, lambda trial: trial.precoding(antennas=4)),
    "phase-directed 4-PAM": (30, 1000, lambda trial: trial.split("phase-directed", "4pam")),
    "hybrid": (30, 256, lambda trial: trial.split("hybrid")),
    "sample mean, 4-PAM": (30, 1000, lambda trial: trial.split(points="4pam")),
    "sample mean, 16-QAM": (30, 1000, Trial.split),
}


def _table(run: Run) -> Figure:
    figure = Figure("The blind methods at the SNRs of the thesis", "SNR (dB)", "NMSE")
    for name in run.track(list(TABLE)):
        snr_db, symbols, measure = TABLE[name]
        trial = Trial(np.random.default_rng(run.seed), snr_db, 300 if run.quick else symbols)
        figure.add(name, snr_db, [measure(trial) for _ in range(2 if run.quick else 100)])
    return figure


def _measure(family: Family, against_snr: bool, run: Run) -> Figure:
    rng = np.random.default_rng(run.seed)
    if against_snr:
        symbols = 300 if run.quick else 1000
        figure = Figure(f"{family.title}, {symbols} symbols", "SNR (dB)", "NMSE")
        points = [(snr_db, Trial(rng, snr_db, symbols)) for snr_db in SNRS_DB]
    else:
        figure = Figure(f"{family.title}, {family.snr_db} dB", "symbols", "NMSE", log_x=True)
        points = [(count, Trial(rng, family.snr_db, count)) for count in SYMBOL_COUNTS]
    for x, trial in run.track(points[4:5] if run.quick else points):
        for curve in family.curves:
            if trial.symbols >= curve.fewest_symbols:
                errors = [curve.measure(trial) for _ in range(2 if run.quick else 100)]
                figure.add(curve.name, x, errors, reference=curve.is_bound)
    return figure


EXPERIMENTS = [Experiment("blind-table", "Every blind method at one SNR (Bharadwaja)", _table)] + [
    Experiment(
        f"blind-{family.name}-{axis.lower()}",
        f"{family.title}: error against {axis} (Bharadwaja, figure {number})",
        partial(_measure, family, axis == "SNR"),
    )
    for family in FAMILIES
    for axis, number in (("SNR", family.snr_figure), ("symbols", family.symbols_figure))
]
