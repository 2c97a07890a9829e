# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio import chanest

from registry import Entry


def without_data(fmt):
    return chanest.frame_format(
        fmt.fft_len, fmt.cp_len, fmt.pilots, np.zeros_like(fmt.data), fmt.constellation
    )


BLOCKS = [
    Entry(
        "modulator",
        chanest.modulator,
        inputs=["bits"],
        outputs=["samples"],
        bad=[(lambda fmt: chanest.modulator(without_data(fmt)), "data cells in fmt is 0")],
    ),
    Entry(
        "cp_remover",
        lambda fmt: chanest.cp_remover(fmt, backoff=2),
        inputs=["samples"],
        outputs=["windows"],
        scaling=[1],
        bad=[(lambda fmt: chanest.cp_remover(fmt, backoff=9), "backoff is 9, .* from 0 to 8")],
    ),
    Entry(
        "ofdm_fft",
        chanest.ofdm_fft,
        inputs=["windows"],
        outputs=["symbols"],
        scaling=[1],
        bad=[(lambda fmt: chanest.ofdm_fft(None), "fmt is None")],
    ),
]
