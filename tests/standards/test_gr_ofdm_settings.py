# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever settings work between digital.ofdm_tx and digital.ofdm_rx work with chanest.ofdm_rx."""

import numpy as np
import pytest
from gnuradio import chanest
from gnuradio.chanest.flowgraphs import offline
from gnuradio.chanest.links._stock_receiver import stock_receiver
from gnuradio.chanest.links.transmit import gr_ofdm_bursts
from gnuradio.chanest.simulation.air import on_air

from support import LONG
from support.air import decode, good, in_order


def random_settings(rng):
    fft_len = int(rng.choice([16, 32, 48, 64, 64, 96, 128, 256, 512]))
    edge = int(rng.integers(6, fft_len // 2))
    band = np.r_[-edge:0, 1 : edge + 1]
    pilots = int(rng.integers(0, min(edge - 3, 6)))
    used = len(band) if rng.random() < 0.7 else int(rng.integers(pilots + 6, len(band) + 1))
    band = rng.permutation(band)[:used]
    sets = [rng.permutation(band) for _ in range(rng.choice([1, 1, 2, 3]))]
    order = np.sort if rng.random() < 0.7 else np.asarray
    values = [1, -1, 1j, -1j][: rng.choice([2, 4])]
    settings = {
        "fft_len": fft_len,
        "cp_len": int(rng.integers(2, fft_len // 2 + 1)),
        "occupied_carriers": [order(carriers[pilots:]).tolist() for carriers in sets],
        "pilot_carriers": [carriers[:pilots].tolist() for carriers in sets],
        "pilot_symbols": rng.choice(values, (len(sets) * rng.integers(1, 3), pilots)).tolist(),
        "bps_header": int(rng.integers(1, 3)),
        "bps_payload": int(rng.integers(1, 4)),
        "scramble_bits": bool(rng.integers(2)),
    }
    if rng.random() < 0.3:
        words = np.zeros((2, fft_len), complex)
        words[:, band + fft_len // 2] = 1j ** rng.integers(4, size=(2, used))
        words[0, rng.integers(2) :: 2] = 0
        settings |= {"sync_word1": (words[0] * 2**0.5).tolist(), "sync_word2": words[1].tolist()}
    if rng.random() < 0.25:
        settings["sync_word2"] = ()
    return settings


def delivered(receiver, samples, sent):
    """The payloads that came out. Anything else, or anything out of turn, fails the test."""
    data, found = offline.run(receiver, [samples], [np.uint8]).outputs[0].tobytes(), []
    for payload in sent:
        if data.startswith(payload):
            data = data[len(payload) :]
            found.append(payload)
    assert not data
    return found


# The FFT window opens too early for a roll-off that fills most of a long prefix. The stock
# receiver gets half or two thirds of these packets.
LONG_ROLLOFF = {14: pytest.mark.xfail(strict=True), 215: pytest.mark.xfail(strict=True)}
# After the first 30: carriers scattered over a wide band, and a header without its CRC.
SEEDS = range(400) if LONG else [*range(30), 166, 220, 225, 252, 326]


@pytest.mark.parametrize("seed", [pytest.param(s, marks=LONG_ROLLOFF.get(s, ())) for s in SEEDS])
def test_random_settings(seed):
    rng = np.random.default_rng(seed)
    settings = random_settings(rng)
    fft_len = settings["fft_len"]
    rolloff = int(rng.choice([0, 0, rng.integers(2, settings["cp_len"] + 1)]))
    header_bits = len(settings["occupied_carriers"][0]) * settings["bps_header"]
    sent = [rng.bytes(size) for size in rng.integers(8, min(2 ** min(header_bits, 7) - 4, 100), 6)]
    bursts = gr_ofdm_bursts(sent, rolloff=rolloff, **settings)
    snr_db, gap = rng.choice([35, 60]), int(rng.choice([0, 5 * fft_len]))
    samples = on_air(
        rng, [*bursts, np.zeros(20 * fft_len)], snr_db, gap, rng.uniform(-0.9, 0.9), fft_len=fft_len
    )
    ours = delivered(chanest.ofdm_rx(**settings), samples, sent)
    if ours != sent:  # only then does it matter whether these settings work at all
        stock = delivered(stock_receiver(**settings), samples, sent)
        assert in_order(stock, ours), (settings, rolloff)


@pytest.mark.parametrize("snr_db", [15, np.inf])
@pytest.mark.parametrize("pattern", ["c", "cv", "vvccc"])
def test_constant_pilots_are_found_without_being_told(rng, pattern, snr_db):
    """tx_ofdm.grc keeps the first pilots, where digital.ofdm_tx varies their sign."""
    sent = [rng.bytes(size) for size in rng.integers(10, 300, 40)]
    kinds = {
        "v": gr_ofdm_bursts(sent, bps_payload=2),
        "c": gr_ofdm_bursts(sent, bps_payload=2, pilot_symbols=[[1, 1, 1, -1]]),
    }
    bursts = [kinds[pattern[i % len(pattern)]][i] for i in range(len(sent))]
    samples = on_air(rng, bursts, snr_db, cfo=0.3)
    assert good(decode(chanest.gr_ofdm_decoder(bps_payload=2), samples)) == sent
