# SPDX-License-Identifier: GPL-3.0-or-later
"""How far the detectors' variances can be trusted, and what their settings cost."""

from dataclasses import replace

from .detection import (
    Link,
    Step,
    detector,
    draw,
    points,
    symbol_errors,
    true_mmse,
    true_one_tap,
    variance_ratio,
)
from .expectation_propagation import fast_link
from .figure import Experiment, Figure, Run
from .jhong import thesis_link
from .sage import paper_link


def home_links() -> dict[str, Link]:
    """Each detector on the set-up that it was made for."""
    return {
        "sage_detector": paper_link(),
        "mlem_detector": thesis_link("Veh-A", 0.1),
        "ep_detector": fast_link(0.1, 30),
    }


def variances(run: Run) -> Figure:
    steps = [
        Step(snr, replace(link, snr_db=snr), {name: detector(name)})
        for name, link in home_links().items()
        for snr in points(run, (10, 20, 30))
    ]
    steps += [
        Step(snr, replace(paper_link(), snr_db=snr), {"true channel, MMSE": true_mmse()})
        for snr in points(run, (10, 20, 30))
    ]
    figure = Figure("Honesty of the variance", "SNR (dB)", "squared error / variance", log_y=False)
    return draw(run, figure, steps, variance_ratio, 10)


def mismatch(run: Run) -> Figure:
    steps = [
        Step(x, link, {"Doppler": detector(name, x, 1), "noise": detector(name, 1, x)}, name)
        for name, link in home_links().items()
        for x in points(run, (0.5, 1, 2))
    ]
    figure = Figure("Wrong settings at 30 dB", "setting / truth", "symbol error rate", log_x=True)
    return draw(run, figure, steps, symbol_errors, 25)


def bandwidth(run: Run) -> Figure:
    steps = [
        Step(
            width,
            paper_link(0.1125, constellation="16qam", fft_len=256),
            {
                "MMSE": true_mmse(bandwidth=width),
                "MMSE, cancel_far=False": true_mmse(bandwidth=width, cancel_far=False),
                "one tap": true_one_tap,
            },
        )
        for width in points(run, (0, 1, 2, 3, 6, 12))
    ]
    title = "With the true channel: 16-QAM, Doppler 0.1, 30 dB"
    return draw(run, Figure(title, "bandwidth", "symbol error rate"), steps, symbol_errors, 20)


EXPERIMENTS = [
    Experiment("detector-variance", "reported variance against the measured error", variances),
    Experiment("detector-mismatch", "Doppler and noise settings wrong by a factor of 2", mismatch),
    Experiment("mmse-bandwidth", "symbol errors of the MMSE equalizer by bandwidth", bandwidth),
]
