# SPDX-License-Identifier: GPL-3.0-or-later
"""`chanest reproduce`"""

import argparse
from pathlib import Path

from rich.console import Console
from rich.progress import track

from .._outputs import STANDARD_STREAM, check_outputs
from ..experiments import experiments
from ..experiments.figure import Run
from . import interrupts


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="the experiment; without one, list them")
    parser.add_argument("--quick", action="store_true", help="few trials, wide intervals")
    parser.add_argument("--seed", type=int, default=1, help="default: %(default)s")
    parser.add_argument(
        "--output", type=Path, default=Path(), metavar="FOLDER", help="for NAME.png and NAME.csv"
    )


def run(args: argparse.Namespace) -> int:
    known = experiments()
    if args.name is None:
        for experiment in known.values():
            print(f"{experiment.name:<22}{experiment.summary}")
        return 0
    if args.name not in known:
        raise ValueError(f"there is no experiment {args.name!r}; there are {', '.join(known)}")

    args.output.mkdir(parents=True, exist_ok=True)
    table, plot = (args.output / f"{args.name}.{suffix}" for suffix in ("csv", "png"))
    check_outputs([table, plot, STANDARD_STREAM])
    console = Console(stderr=True)
    figure = known[args.name].measure(
        Run(args.quick, args.seed, lambda steps: track(steps, args.name, console=console))
    )
    with interrupts.deferred():
        figure.write_csv(table)
        figure.write_plot(plot)
    print(table, plot, sep="\n")
    return 0
