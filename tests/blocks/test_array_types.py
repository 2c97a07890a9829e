# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays of NumPy's default types are converted or refused, and never read as another type."""

import numpy as np
import pytest
from gnuradio import blocks, chanest, fft
from gnuradio.chanest.flowgraphs import offline
from gnuradio.chanest.links import stream_packets, transmit

FMT = chanest.load_frame_format("ros")


@pytest.mark.parametrize("dtype", [int, float, bool, np.int32, ">u2"])
@pytest.mark.parametrize("shape", [(-1,), (-1, 8)])
def test_bits_of_any_type(rng, dtype, shape):
    bits = rng.integers(2, size=4096, dtype=np.uint8)
    right, given = (
        offline.run(chanest.modulator(FMT), [values]).outputs[0]
        for values in (bits, bits.astype(dtype).reshape(shape))
    )
    assert len(right)
    np.testing.assert_array_equal(given, right)


@pytest.mark.parametrize("dtype", [int, float, complex, np.float32])
@pytest.mark.parametrize("shape", [(-1,), (-1, FMT.fft_len)])
@pytest.mark.parametrize("make", [chanest.ofdm_fft, chanest.cp_remover])
def test_real_samples_for_a_complex_port(rng, make, shape, dtype):
    samples = rng.integers(-9, 9, 9 * FMT.fft_len).reshape(shape)
    right, given = (offline.run(make(FMT), [samples.astype(t)]).outputs[0] for t in ("c8", dtype))
    np.testing.assert_array_equal(given, right)


def test_cells_and_their_variances(rng):
    cells = rng.choice([-1, 1], 3 * FMT.fft_len)
    right, given = (
        offline.run(chanest.soft_demapper(FMT), [cells.astype(a), abs(cells).astype(b)], [b])
        for a, b in (("c8", "f4"), (float, float))
    )
    assert given.outputs[0].dtype == float
    np.testing.assert_array_equal(given.outputs[0], right.outputs[0])


@pytest.mark.parametrize("dtype", [int, float])
def test_gnu_radio_s_own_blocks(dtype):
    values = np.arange(32, dtype=dtype)
    for block, result in (
        (blocks.multiply_const_cc(2), complex),
        (blocks.multiply_const_ff(2), float),
        (blocks.multiply_const_ss(2), int),
    ):
        np.testing.assert_array_equal(offline.run(block, [values], [result]).outputs[0], 2 * values)
    rows = values.reshape(-1, 16)
    (spectra,) = offline.run(fft.fft_vcc(16, True, []), [rows]).outputs
    np.testing.assert_allclose(spectra, np.fft.fft(rows), atol=1e-4)


@pytest.mark.parametrize(
    ("make", "values", "output", "message"),
    [
        (lambda: chanest.modulator(FMT), [0, 256], "c8", "from 0 to 255"),
        (lambda: chanest.modulator(FMT), [0.5], "c8", "whole numbers"),
        (lambda: chanest.modulator(FMT), ["1"], "c8", "cannot be converted"),
        (lambda: blocks.multiply_const_ff(1), [1j], "f4", "cannot be converted"),
        (lambda: blocks.multiply_const_cc(1), [1j], float, "cannot be converted"),
        (lambda: fft.fft_vcc(16, True, []), range(16), "c8", "name a narrower one"),
    ],
)
def test_what_would_be_lost_is_refused(make, values, output, message):
    with pytest.raises((TypeError, ValueError), match=message):
        offline.run(make(), [np.array(values)], [output])


@pytest.mark.parametrize(
    "send",
    [
        transmit.with_fcs,
        transmit.wifi_burst,
        transmit.wifi_ht_burst,
        lambda payload: transmit.ampdu([payload]),
        lambda payload: transmit.gr_ofdm_bursts([payload])[0],
        lambda payload: next(stream_packets.encode([payload])),
    ],
)
def test_a_payload_has_one_byte_for_each_number(send):
    np.testing.assert_array_equal(send(np.arange(40)), send(bytes(range(40))))
    with pytest.raises(ValueError, match="from 0 to 255"):
        send(np.arange(250, 260))
