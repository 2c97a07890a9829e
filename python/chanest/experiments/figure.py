# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured curves with confidence intervals, and how they are saved."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._outputs import save_plot, save_table


class Point(NamedTuple):
    """A value and its 95 % confidence interval."""

    x: float
    y: float
    low: float
    high: float


@dataclass
class Figure:
    """Named curves over one axis. Those in `references` are theory or know the true channel.

    With `categories`, x counts through them, and the curves are drawn as bars.
    """

    title: str
    x_label: str
    y_label: str
    log_y: bool = True
    log_x: bool = False
    curves: dict[str, list[Point]] = field(default_factory=dict)
    references: set[str] = field(default_factory=set)
    categories: Sequence[str] = ()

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

    def add_share(
        self, curve: str, x: float, events: ArrayLike, reference: bool = False, whole: float = 1
    ) -> None:
        """Add the share of independent trials that are true, with its Clopper-Pearson interval.

        A `whole` of 100 gives it in per cent.
        """
        from scipy import stats

        count, trials = int(np.count_nonzero(events)), int(np.size(events))
        low, high = stats.binomtest(count, trials).proportion_ci(0.95)
        point = Point(float(x), whole * count / trials, whole * low, whole * high)
        self.curves.setdefault(curve, []).append(point)
        if reference:
            self.references.add(curve)

    def write_csv(self, path: Path) -> None:
        rows = [["curve", self.x_label, self.y_label, "low 95 %", "high 95 %"]]
        for name, points in self.curves.items():
            for x, *values in points:
                place = self.categories[int(x)] if self.categories else f"{x:.6g}"
                rows.append([name, place, *(f"{value:.6g}" for value in values)])
        save_table(path, rows)

    def write_plot(self, path: Path) -> None:
        from matplotlib.figure import Figure as Canvas

        canvas = Canvas(figsize=(7.5, 5), layout="constrained")
        (self._draw_bars if self.categories else self._draw_curves)(canvas.subplots())
        save_plot(path, canvas)

    def _draw_bars(self, axes: Any) -> None:
        width = 0.8 / len(self.curves)
        for index, (name, points) in enumerate(self.curves.items()):
            x, y, low, high = np.array(points).T
            places = x - 0.4 + (index + 0.5) * width
            axes.barh(places, y, width, xerr=[y - low, high - y], label=name)
        axes.set_yticks(range(len(self.categories)), self.categories)
        axes.invert_yaxis()
        axes.set(title=self.title, xlabel=self.y_label)
        axes.legend(fontsize="small", loc="upper right", bbox_to_anchor=(1, -0.12), ncol=2)

    def _draw_curves(self, axes: Any) -> None:
        colours: dict[str, Any] = {}  # "NAME, bound" takes the colour of "NAME"
        for name, points in self.curves.items():
            x, y, low, high = np.array(points).T
            if self.log_y:  # no errors counted: nothing to draw
                y = np.where(y > 0, y, np.nan)
            style = "--" if name in self.references else "o-"
            colour = colours.get(name.removesuffix(", bound"))
            (line,) = axes.plot(x, y, style, markersize=4, label=name, color=colour)
            colours[name] = line.get_color()
            low = np.maximum(low, y / 10) if self.log_y else low
            axes.vlines(x, low, high, color=line.get_color(), alpha=0.5)
        axes.set(title=self.title, xlabel=self.x_label, ylabel=self.y_label)
        axes.set(xscale="log" if self.log_x else "linear", yscale="log" if self.log_y else "linear")
        axes.grid(alpha=0.3, which="both")
        axes.legend(fontsize="small")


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
