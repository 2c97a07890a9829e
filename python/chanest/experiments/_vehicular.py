# SPDX-License-Identifier: GPL-3.0-or-later
"""802.11p on the V2V channels, beside the matched-filter bound on the same draws of them."""

import numpy as np

from .. import chanest_python
from ..links import transmit
from ..simulation._scoring import good_frames, score
from ..simulation.air import _LEAD, fade, on_air
from ..simulation.channel_models import channel_model
from . import _wifi_baselines as baselines
from .figure import Experiment, Figure, Run

_CHANNELS = ("highway-los-enhanced", "highway-nlos", "highway-nlos-enhanced")
_RATE, _LENGTH, _SYMBOLS = 24, 800, 67  # the rate is 12 Mb/s in a channel of 10 MHz


def packet_error_rates(run: Run) -> Figure:
    title = "802.11p: 800 bytes, 16-QAM, rate 1/2; the bound knows the channel"
    figure, rng = Figure(title, "SNR (dB)", "packet error rate"), np.random.default_rng(run.seed)
    sent = [transmit.with_fcs(rng.bytes(_LENGTH - 4)) for _ in range(6 if run.quick else 400)]
    bursts = [transmit.wifi_burst(psdu, _RATE, baselines.SCRAMBLER_STATE) for psdu in sent]
    for name in run.track(_CHANNELS[-1:] if run.quick else _CHANNELS):
        model, faded, energies = channel_model(name, 10e6), [], []
        for burst in bursts:
            samples, gains = fade(rng, burst, model, model.doppler(64) / 64)
            faded.append(samples)
            energies.append(baselines.cell_energies(gains[:, _LEAD:], model.delays, _SYMBOLS))
        # on_air sets the noise by the level of what it is given, which has been through the fading.
        level_db = 10 * np.log10(np.mean(abs(np.concatenate(faded)) ** 2))
        for snr_db in (12,) if run.quick else (8, 10, 12, 14, 16, 18, 20):
            decoder = chanest_python.wifi_decoder()
            frames = decoder.push(on_air(rng, faded, snr_db + level_db, 600, cfo=0.3))
            ours = good_frames(sent, frames + decoder.flush())
            best = baselines.matched_filter(rng, sent, _RATE, np.array(energies), snr_db)
            figure.add_share(name, snr_db, ~ours)
            lost = ~score(sent, best).arrived
            figure.add_share(f"{name}, bound", snr_db, lost, reference=True)
    return figure


EXPERIMENTS = [
    Experiment("packets-v2v", "802.11p's packet error rate beside the bound", packet_error_rates)
]
