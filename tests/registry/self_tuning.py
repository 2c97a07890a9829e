# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio import chanest

from registry import Entry
from registry.ici_detectors import detector_entry

PROFILE = {"delays", "powers", "doppler", "noise_var", "snr_db", "locked"}


def without_pilots(fmt):
    pilots = np.zeros_like(fmt.pilots)
    return chanest.frame_format(fmt.fft_len, fmt.cp_len, pilots, fmt.data, fmt.constellation)


BLOCKS = [
    detector_entry("ep_detector", bad=[({"threads": 0}, "threads is 0")], stats="basis_size"),
    Entry(
        "auto_detector",
        chanest.auto_detector,
        inputs=["symbols"],
        outputs=["soft", "variance", "response"],
        scaling=[0, 0, 1],
        stats=PROFILE,
        bad=[
            (lambda fmt: chanest.auto_detector(None), "fmt is None"),
            (lambda fmt: chanest.auto_detector(without_pilots(fmt)), "pilots in fmt is 0"),
            (lambda fmt: chanest.auto_detector(fmt, threads=99), "threads is 99"),
        ],
    ),
    Entry(
        "channel_profiler",
        chanest.channel_profiler,
        inputs=["symbols"],
        outputs=["symbols"],
        scaling=[1],
        stats=PROFILE,
        bad=[(lambda fmt: chanest.channel_profiler(without_pilots(fmt)), "pilots in fmt is 0")],
    ),
]
