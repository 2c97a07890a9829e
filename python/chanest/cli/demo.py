# SPDX-License-Identifier: GPL-3.0-or-later
"""`chanest demo`"""

import argparse
from pathlib import Path

from gnuradio import gr
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from .._outputs import STANDARD_STREAM, check_outputs, save_plot
from ..experiments import comparison
from ..experiments.comparison import Comparison, Reception
from . import interrupts

SPEEDS_KMH = [0, 15, 30, 60, 100, 150, 220, 290]
PICTURED_KMH = 60
COLOURS = dict(zip(comparison.RECEIVERS, ["tab:red", "tab:blue"], strict=True))
SETTING = (
    f"{comparison.CARRIER_FREQ / 1e9:g} GHz, {comparison.SAMPLE_RATE / 1e6:g} MS/s, uncoded QPSK, "
    f"{len(comparison.DELAYS)} Rayleigh paths, {comparison.SNR_DB} dB"
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", type=Path, default=Path("chanest-demo.png"), help="default: %(default)s"
    )
    parser.add_argument("--seed", type=int, default=1, help="of the channel; default: %(default)s")


def plot(results: dict[int, dict[str, Reception]], path: Path) -> None:
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    panels = figure.subplot_mosaic([["curves", name] for name in COLOURS], width_ratios=[3, 1])
    curves = panels["curves"]
    for name, colour in COLOURS.items():
        shares = [100 * by_receiver[name].delivered for by_receiver in results.values()]
        curves.plot(list(results), shares, "o-", color=colour, label=name, clip_on=False)
        panels[name].imshow(results[PICTURED_KMH][name].picture, interpolation="nearest")
        panels[name].set_title(f"{name}, {PICTURED_KMH} km/h", color=colour, fontsize="medium")
        panels[name].set_axis_off()
    curves.set(xlabel=f"speed (km/h) at {SETTING}", ylabel="packets delivered (%)", ylim=(0, 100))
    per_kmh = comparison.doppler(1)
    conversions = (lambda kmh: kmh * per_kmh, lambda shift: shift / per_kmh)
    top = curves.secondary_xaxis("top", functions=conversions)
    top.set_xlabel("Doppler (subcarrier spacings)")
    curves.grid(alpha=0.3)
    curves.legend(loc="center right")
    with interrupts.deferred():
        save_plot(path, figure)


def run(args: argparse.Namespace) -> int:
    if args.seed < 0:
        raise ValueError(f"--seed is {args.seed}, but must be at least 0")
    if not args.output.parent.is_dir():
        raise ValueError(f"{args.output}: there is no folder {args.output.parent}")
    if args.output.suffix[1:].lower() not in ("", *FigureCanvasBase.get_supported_filetypes()):
        raise ValueError(
            f"{args.output}: a plot's name must end as an image's does, such as in .png"
        )
    check_outputs([args.output, STANDARD_STREAM])
    gr.logging().set_default_level(gr.log_levels.err)  # the stock receiver logs each bad header

    link = Comparison(args.seed)
    print(f"A picture in {link.packets} packets from digital.ofdm_tx\n{SETTING}\n")
    print(f"{'km/h':>6}{'Doppler':>9}" + "".join(f"{name:>18}" for name in COLOURS))
    results = {}
    for speed in SPEEDS_KMH:
        results[speed] = link.at(speed)
        shares = "".join(f"{results[speed][name].delivered:>18.1%}" for name in COLOURS)
        print(f"{speed:>6}{comparison.doppler(speed):>9.3f}{shares}", flush=True)
    plot(results, args.output)
    print(f"\nSaved {args.output}")
    return 0
