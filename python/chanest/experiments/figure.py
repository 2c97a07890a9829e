# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured curves with confidence intervals, and how they are saved."""

import csv
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Point(NamedTuple):
    """A value and its 95 % confidence interval."""

    x: float
    y: float
    low: float
    high: float


@dataclass
class Figure:
    """Named curves over one axis. Those in `references` are theory or know the true channel."""

    title: str
    x_label: str
    y_label: str
    log_y: bool = True
    log_x: bool = False
    curves: dict[str, list[Point]] = field(default_factory=dict)
    references: set[str] = field(default_factory=set)

    def add(self, curve: str, x: float, trials: ArrayLike, reference: bool = False) -> None:
        """Add the mean of independent trials. A single number is taken as exact."""
        from scipy import stats

        values = np.ravel(trials).astype(float)
        mean, margin = float(values.mean()), 0.0
        if len(values) > 1:
            margin = float(stats.t.ppf(0.975, len(values) - 1) * stats.sem(values))
        low = max(mean - margin, 0.0) if values.min() >= 0 else mean - margin
        self.curves.setdefault(curve, []).append(Point(float(x), mean, low, mean + margin))
        if reference:
            self.references.add(curve)

    def write_csv(self, path: Path) -> None:
        with path.open("w", newline="", encoding="utf-8") as file:
            table = csv.writer(file)
            table.writerow(["curve", self.x_label, self.y_label, "low 95 %", "high 95 %"])
            for name, points in self.curves.items():
                table.writerows([name, *(f"{value:.6g}" for value in point)] for point in points)

    def write_plot(self, path: Path) -> None:
        from matplotlib.figure import Figure as Canvas

        canvas = Canvas(figsize=(7.5, 5), layout="constrained")
        axes = canvas.subplots()
        for name, points in self.curves.items():
            x, y, low, high = np.array(points).T
            if self.log_y:  # no errors counted: nothing to draw
                y = np.where(y > 0, y, np.nan)
            style = "--" if name in self.references else "o-"
            (line,) = axes.plot(x, y, style, markersize=4, label=name)
            low = np.maximum(low, y / 10) if self.log_y else low
            axes.vlines(x, low, high, color=line.get_color(), alpha=0.5)
        axes.set(title=self.title, xlabel=self.x_label, ylabel=self.y_label)
        axes.set(xscale="log" if self.log_x else "linear", yscale="log" if self.log_y else "linear")
        axes.grid(alpha=0.3, which="both")
        axes.legend(fontsize="small")
        canvas.savefig(path, dpi=100)


@dataclass(frozen=True)
class Run:
    """How an experiment is to run. It loops over `track(steps)` to move the progress bar."""

    quick: bool = False
    seed: int = 1
    track: Callable[[Sequence[Any]], Iterable[Any]] = iter


@dataclass(frozen=True)
class Experiment:
    name: str
    summary: str
    measure: Callable[[Run], Figure]
