# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import yaml
from gnuradio import chanest, digital
from gnuradio.chanest.grid.constellations import POINTS
from gnuradio.chanest.grid.format_file import PRESETS
from gnuradio.chanest.links.transmit import gr_ofdm_bursts
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from support.properties import examples
from support.scene import to_carriers

QPSK = chanest.constellation("qpsk")
TEXT = """\
# Zoë's format
fft_len: 16
cp_len: 4
symbols: 3
carriers: [-6..-1, 1..6]
constellation: 16QAM
pilots:
  - symbols: 0
    values: "+-"
  - symbols: 1..2
    carriers: -5..5/10
    values: [1+1j, -1]
    polarity: "+-"
    scale: 2
"""


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "my format.yaml").write_bytes(text.encode(encoding))
        return chanest.load_frame_format(tmp_path / "my format.yaml")

    return from_text


@st.composite
def grids(draw):
    """Pilots and data: each cell is null, data or a pilot, and not all are null."""
    shape = draw(st.integers(1, 4)), draw(st.integers(4, 19))
    kinds = draw(arrays(int, shape, elements=st.integers(0, 2)).filter(np.any))
    values = draw(arrays(complex, shape, elements=st.sampled_from([1, -1, 0.5j, -2 + 0.25j])))
    return np.where(kinds == 2, values, 0), kinds == 1


@examples
@given(grids(), st.integers(0, 4), st.sampled_from(sorted(POINTS)), st.sampled_from("CF"))
def test_a_format_keeps_what_it_was_given(grid, cp_len, name, order):
    pilots, data = (np.array(array, order=order) for array in grid)
    points = chanest.constellation(name)
    fmt = chanest.frame_format(pilots.shape[1], cp_len, pilots, data, points)
    fmt.pilots[:] = 7
    np.testing.assert_array_equal(fmt.pilots, pilots)
    np.testing.assert_array_equal(fmt.data, data)
    assert (fmt.rows, fmt.symbol_len) == (len(pilots), pilots.shape[1] + cp_len)
    assert 2**fmt.bits_per_cell == len(fmt.points) == len(POINTS[name])


@examples
@given(grids(), st.sampled_from([np.nan, np.inf, 1]), st.data())
def test_a_bad_cell_is_named(grid, value, draws):
    pilots, data = grid
    cell = tuple(draws.draw(st.integers(0, length - 1)) for length in pilots.shape)
    pilots[cell], data[cell] = value, value == 1
    with pytest.raises(ValueError, match=rf"pilots\[{cell[0]}, {cell[1]}\]"):
        chanest.frame_format(pilots.shape[1], 0, pilots, data, QPSK)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cp_len": 9}, "cp_len is 9, .* 0 to 8"),
        ({"cp_len": [2, 9]}, r"cp_len\[1\] is 9"),
        ({"cp_len": [2, 2, 2]}, "length of cp_len is 3, .* 2"),
        ({"data": np.full((2, 8), 3), "constellation": [QPSK, QPSK]}, "data holds 3"),
        ({"powers": np.zeros((2, 8))}, "power is 0"),
        ({"occupied": np.ones((2, 8))}, r"occupied\[0, 0\]"),
        ({"fft_len": 16}, r"shape of pilots is \(2, 8\)"),
        ({"data": np.ones((1, 8), bool)}, r"shape of data is \(1, 8\)"),
        ({"data": np.zeros((2, 8), bool)}, "at least 1"),
        ({"constellation": None}, "constellation is None"),
        ({"constellation": chanest.constellation([1, -1, 1j])}, "size is 3"),
        ({"constellation": chanest.constellation([1, 1])}, "point 1"),
    ],
)
def test_bad_arguments_are_named(change, message):
    grid = {"pilots": np.zeros((2, 8)), "data": np.ones((2, 8), bool)}
    with pytest.raises(ValueError, match=message):
        chanest.frame_format(**{"fft_len": 8, "cp_len": 2, "constellation": QPSK} | grid | change)


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_loads_and_takes_another_constellation(name):
    assert chanest.load_frame_format(name).data.any()
    assert chanest.load_frame_format(name, digital.constellation_8psk()).bits_per_cell == 3


def test_the_gr_ofdm_preset_is_what_ofdm_tx_sends():
    fmt = chanest.load_frame_format("gr-ofdm")
    (burst,) = gr_ofdm_bursts([np.random.default_rng(0).bytes(126 * 12 - 4)], bps_payload=2)
    symbols = to_carriers(burst.reshape(fmt.rows, -1)[:, fmt.cp_len :]) / np.sqrt(fmt.fft_len)
    np.testing.assert_allclose(symbols[~fmt.data], fmt.pilots[~fmt.data], atol=1e-4)
    payload = symbols[3:][fmt.data[3:]]
    assert abs(payload[:, None] - fmt.points).min(axis=1).max() < 1e-4


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [("utf-8", ""), ("cp1252", ""), ("utf-16-le", "")]
    + [(name, "\ufeff") for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le")],
)
def test_a_file_reads_the_same_however_it_was_saved(load, encoding, mark, newline):
    fmt = load(mark + TEXT.replace("\n", newline), encoding)
    pilots = np.zeros((3, 16), complex)
    active = np.r_[2:8, 9:15]
    pilots[0, active] = [1, -1] * 6
    pilots[1:, [3, 13]] = [[2 + 2j, -2], [-2 - 2j, 2]]
    np.testing.assert_array_equal(fmt.pilots, pilots)
    np.testing.assert_array_equal(fmt.data, np.isin(np.arange(16), active) & (pilots == 0))
    assert (fmt.cp_len, fmt.bits_per_cell) == (4, 4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("fft_len: 16", "", "fft_len: is missing"),
        ("fft_len: 16", "fft_len: 99999999999", "fft_len: .* 4 to 32768"),
        ("cp_len: 4", "cp_length: 4", "cp_length: is no known key"),
        ("cp_len: 4", "cp_len: 4\ncp_len: 2", "cp_len: is given twice"),
        ("cp_len: 4", "cp_len: 4\nversion: 4", "version: is '4'"),
        ("cp_len: 4", "cp_len: 4\nversion: 2\nports: 2", "ports: needs version: 3"),
        ("cp_len: 4", "cp_len: 4\nversion: 3\nports: 5", "ports: is '5'"),
        ("cp_len: 4", "cp_len: 4\nversion: 3\ndata_ports: 2", "data_ports: is '2'"),
        ("cp_len: 4", "cp_len: 4\nversion: 3\nalamouti: space", "alamouti: is 'space'"),
        ("cp_len: 4", "cp_len: 4\nversion: 3\nalamouti: time", "data_ports is 1"),
        ("cp_len: 4", "cp_len: [4, 4, 5]", "cp_len: a list needs version: 2"),
        ("cp_len: 4", "cp_len: [4, 5]\nversion: 2", "cp_len: has 2 lengths"),
        ("cp_len: 4", "cp_len: 4\ncells: {power: 2}", "cells: needs version: 2"),
        ("cp_len: 4", "cp_len: 4\nversion: 2\ncells: {power: -2}", r"cells\[0\]: power"),
        ("1..6]", "1..8]", r"carriers: 1\.\.8 must lie"),
        ("16QAM", "32apsk", "constellation.*32apsk"),
        ("16QAM", "[1, 2, 3]", "constellation"),
        ("symbols: 1..2", "symbols: 1..3", r"pilots\[1\]: symbols"),
        ("[1+1j, -1]", "[1, 2, 3]", r"pilots\[1\]: values: has 3 values for 2"),
        ("[1+1j, -1]", "[nan, 1]", r"pilots\[1\]: values"),
        ("scale: 2", "scale: two", r"pilots\[1\]: scale"),
        ("    scale: 2", "\tscale: 2", r"line 14: found character '\\t'"),
    ],
)
def test_errors_name_the_file_and_the_key(load, old, new, message):
    with pytest.raises(ValueError, match=rf"(?s)my format\.yaml: .*{message}"):
        load(TEXT.replace(old, new))


def test_a_python_tag_builds_no_object(load):
    with pytest.raises(ValueError, match="fft_len"):
        load(TEXT.replace("fft_len: 16", "fft_len: !!python/object/apply:int ['16']"))


@examples
@given(grids())
def test_any_grid_can_be_written_as_yaml(load, grid):
    pilots, data = grid
    rows, fft_len = pilots.shape
    groups = [  # a pilot of value 0 makes a null cell
        {"symbols": int(row), "carriers": int(k) - fft_len // 2, "values": [str(pilots[row, k])]}
        for row, k in np.argwhere(~data)
    ]
    spec = {"fft_len": fft_len, "cp_len": 1, "symbols": rows, "constellation": "bpsk"}
    fmt = load(yaml.safe_dump(spec | {"pilots": groups}))
    np.testing.assert_array_equal(fmt.pilots, pilots)
    np.testing.assert_array_equal(fmt.data, data)


@examples
@given(
    st.integers(0, len(TEXT)),
    st.integers(0, 6),
    st.text("-+.,:/[]{}&*!|>#'\" \n0129ej²é", max_size=4),
)
def test_a_typing_error_loads_or_names_the_file(load, place, removed, typed):
    try:
        assert load(TEXT[:place] + typed + TEXT[place + removed :]).fft_len >= 4
    except ValueError as error:
        assert "my format.yaml: " in str(error)  # noqa: PT017
