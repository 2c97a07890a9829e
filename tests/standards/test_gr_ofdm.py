# SPDX-License-Identifier: GPL-3.0-or-later
"""The decoder for digital.ofdm_tx, on what that block sends."""

import numpy as np
import pytest
from gnuradio import chanest
from gnuradio.chanest.links.transmit import gr_ofdm_bursts
from gnuradio.chanest.simulation.air import THREE_PATH, on_air
from hypothesis import given, settings
from hypothesis import strategies as st

from support import LONG
from support.air import decode, good, in_order, payloads
from support.scene import gaussian, to_carriers, to_time, with_prefix


def band(edge, pilots):
    return [k for k in range(-edge, edge + 1) if k and k not in pilots]


def word(fft_len, edge, step, first):
    values = np.zeros(fft_len, complex)
    carriers = [k for k in range(-edge, edge + 1) if k and k % step == first]
    phases = np.random.default_rng(step).integers(4, size=len(carriers))
    values[np.array(carriers) + fft_len // 2] = np.sqrt(step) * 1j**phases
    return values.tolist()


def wide(fft_len, cp_len, edge):
    pilots = [-edge + 3, -edge // 3, edge // 3, edge - 3]
    return {
        "fft_len": fft_len,
        "cp_len": cp_len,
        "occupied_carriers": [band(edge, pilots)],
        "pilot_carriers": [pilots],
    }


MOVING = [[-20, -6, 8, 22], [-22, -8, 6, 20], [-15, -1, 1, 15]]
FORMATS = {
    "scrambled": {"scramble_bits": True, "bps_payload": 3},
    "qpsk header": {"scramble_bits": True, "bps_header": 2, "bps_payload": 2},
    "even sync word": {"sync_word1": word(64, 26, 2, 0), "sync_word2": word(64, 26, 1, 0)},
    "one sync word": {"sync_word2": (), "bps_payload": 2},
    "42 carriers": {"occupied_carriers": [band(23, [-21, -7, 7, 21])], "bps_payload": 2},
    "no pilots": {"pilot_carriers": [[]], "pilot_symbols": [[]], "bps_payload": 2},
    "sets that vary": {
        "occupied_carriers": [band(26, MOVING[0]), band(24, MOVING[1]), band(26, MOVING[2])[::-1]],
        "pilot_carriers": MOVING,
        "pilot_symbols": [[1, 1j, -1, 1], [-1, 1, 1, -1j]],
        "bps_payload": 3,
    },
    "short prefix": {"cp_len": 4, "bps_payload": 2},
    "long prefix": {"cp_len": 32, "bps_payload": 2},
    "fft 32": wide(32, 8, 12) | {"bps_header": 2},
    "header without its CRC": wide(32, 8, 13) | {"scramble_bits": True},
    "header with half its CRC": {"occupied_carriers": [band(15, [-7, 7])]},
    "fft 96": wide(96, 12, 40) | {"bps_payload": 2},
    "fft 128, narrow": {"fft_len": 128, "cp_len": 32, "bps_payload": 2},
    "fft 512": wide(512, 64, 200) | {"bps_payload": 3},
}


@pytest.mark.parametrize("bits", [1, 2, 3])
@pytest.mark.parametrize(("cfo", "dc"), [(0, 0), (-3, 0), (1, 0), (2.6, 1 + 2j)])
def test_back_to_back_with_a_carrier_offset(rng, bits, cfo, dc):
    sent = payloads(rng, rng.integers(5, 200, 150))
    samples = on_air(rng, gr_ofdm_bursts(sent, bps_payload=bits), 30, gap=0, cfo=cfo, dc=dc)
    frames = decode(chanest.gr_ofdm_decoder(bps_payload=bits), samples)
    assert good(frames) == sent
    assert [frame["packet_num"] for frame in frames] == list(range(150))
    np.testing.assert_allclose([frame["cfo"] for frame in frames], cfo, atol=0.02)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("snr_db", [30, np.inf])
def test_the_transmitters_options(rng, name, snr_db):
    options = FORMATS[name]
    sent = [rng.bytes(size) for size in [1, 4091, *rng.integers(2, 400, 25)]]
    bursts = gr_ofdm_bursts(sent, **options)
    samples = on_air(rng, bursts, snr_db, gap=0, cfo=-2.2, fft_len=options.get("fft_len", 64))
    assert good(decode(chanest.gr_ofdm_decoder(**options), samples)) == sent


@pytest.mark.parametrize("rolloff", [4, 15])
def test_rolloff(rng, rolloff):
    sent = payloads(rng, [100] * 30)
    samples = on_air(rng, gr_ofdm_bursts(sent, bps_payload=3, rolloff=rolloff), gap=0)
    assert good(decode(chanest.gr_ofdm_decoder(bps_payload=3), samples)) == sent


@pytest.mark.parametrize("byte", [0, 0x55, 0xFF])
def test_unscrambled_constant_payloads(rng, byte):
    sent = [bytes([byte]) * size for size in range(1, 600, 13)]
    samples = on_air(rng, gr_ofdm_bursts(sent), np.inf, gap=0)
    assert good(decode(chanest.gr_ofdm_decoder(), samples)) == sent


@pytest.mark.timeout(1800 if LONG else 240)
def test_random_lengths_back_to_back_without_noise(rng):
    """The long run draws 100,000 times from one packet of every length."""
    sizes = range(1, 4092) if LONG else [*range(1, 100), *rng.integers(100, 4092, 50)]
    sent = [rng.bytes(size) for size in sizes]
    bursts = gr_ofdm_bursts(sent, bps_payload=2)
    order = rng.permutation(np.arange(100_000 if LONG else 3000) % len(sent))
    decoder = chanest.gr_ofdm_decoder(bps_payload=2)
    frames = [frame for index in order for frame in decoder.push(bursts[index])] + decoder.flush()
    assert good(frames) == [sent[index] for index in order]


@pytest.mark.parametrize(
    ("doppler", "share"), [(0, 0.94), (0.01, 0.95), (0.02, 0.95), (0.05, 0.95), (0.1, 0.75)]
)
def test_delivery_on_a_moving_channel(rng, doppler, share):
    sent = payloads(rng, [96] * 300)
    bursts = gr_ofdm_bursts(sent, bps_payload=2)
    samples = on_air(rng, bursts, 30, cfo=0.7, paths=THREE_PATH, doppler=doppler)
    delivered = good(decode(chanest.gr_ofdm_decoder(bps_payload=2), samples))
    assert in_order(delivered, sent)
    assert len(delivered) >= share * len(sent)


def test_one_clearly_wrong_bit_is_not_mended(rng):
    (burst,) = gr_ofdm_bursts([rng.bytes(50)])
    symbols = to_carriers(burst.reshape(-1, 80)[:, 16:])
    symbols[5, 40] *= -1
    (frame,) = decode(chanest.gr_ofdm_decoder(), on_air(rng, [with_prefix(to_time(symbols), 16)]))
    assert frame["status"] == "bad_crc"


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1), st.integers(1, 4091), st.sampled_from([160, 240, 320]))
def test_no_header_hides_the_next_packet(seed, length, kept):
    rng = np.random.default_rng(seed)
    sent = [rng.bytes(20)]
    claim, burst = gr_ofdm_bursts([bytes(length), *sent])
    junk = 7 * gaussian(rng, int(rng.integers(200)))
    decoder = chanest.gr_ofdm_decoder()
    samples = on_air(rng, [np.r_[claim[:kept], junk], burst, np.zeros(300)], gap=0)
    uncut = [bytes(length)] if kept >= len(claim) else []
    assert good(decoder.push(samples)) == uncut + sent  # without waiting for the claimed length


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fft_len": 65}, "fft_len is 65, but must be even"),
        ({"fft_len": 1 << 20}, "fft_len is 1048576, but must be from 16"),
        ({"cp_len": -1}, "cp_len is -1"),
        ({"bps_payload": 4}, "bps_payload is 4, but must be from 1 to 3"),
        ({"occupied_carriers": [[1, 2, 99]]}, "occupied_carriers is 99"),
        ({"occupied_carriers": [[1, 2]]}, "is 2, but must be enough for 3 bits"),
        ({"pilot_symbols": [[1, 1]]}, r"pilot_symbols\[0\] is a set of 2, but must be 4"),
        ({"sync_word1": [1] * 64}, "sync_word1 is on odd and even"),
        ({"sync_word2": [1] * 10}, "length of sync_word2 is 10, but must be 64"),
    ],
)
@pytest.mark.parametrize("name", ["gr_ofdm_decoder", "gr_ofdm_receiver", "ofdm_rx"])
def test_a_bad_parameter_is_named(name, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(chanest, name)(**options)
