# SPDX-License-Identifier: GPL-3.0-or-later
"""Input far beyond real use is refused before any work, in one line that is safe to print."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio import chanest

from support.command import command, rx

HEAD = "version: 2\nfft_len: 64\ncp_len: 16\nconstellation: qpsk\n"
LARGE = "version: 2\nfft_len: 4096\ncp_len: 16\nsymbols: 1024\nconstellation: qpsk\n"
pytestmark = pytest.mark.timeout(60)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.zeros(100, np.complex64).tofile("a.cf32")


def assert_refused(outcome, message):
    (line,) = outcome.err.splitlines()
    assert (outcome.status, line.isprintable(), len(line) < 1100) == (2, True, True)
    assert message in line


def doubled(levels):
    rows = (
        f"  - &n{level + 1} [*n{level}, *n{level}, *n{level}, *n{level}]" for level in range(levels)
    )
    return "pilots:\n  - &n0 1\n" + "\n".join(rows)


FORMATS = {
    "aliases": (lambda: HEAD + doubled(13), "is too large"),
    "aliases of a long text": (
        lambda: f"a: &a {'+' * 10**5}\nb: [{'*a, ' * 10**4}]",
        "is too large",
    ),
    "nesting by aliases": (
        lambda: "k0: &k0 1\n" + "".join(f"k{n + 1}: &k{n + 1} [*k{n}]\n" for n in range(5000)),
        "nested too deeply",
    ),
    "an alias of itself": (lambda: HEAD + "pilots: &a [*a]", "stands for nothing"),
    "brackets": (lambda: HEAD + "symbols: " + "[" * 10**6, "nested too deeply"),
    "many keys": (lambda: "".join(f"k{n}: 1\n" for n in range(100_000)), "is no known key"),
    "many indices": (
        lambda: HEAD + f"symbols: 200000\npilots: {{values: 1, symbols: {[*range(10**5), 0]}}}",
        "repeats an index",
    ),
    "many groups": (lambda: HEAD + "cells:\n" + "  - {}\n" * 20_000, "the limit is 10,000"),
    "large groups": (lambda: LARGE + "cells:\n" + "  - {}\n" * 5000, "cells in all"),
    "a long number": (lambda: HEAD + "symbols: " + "9" * 10**6, "must be a whole number"),
    "a long file": (lambda: HEAD + "#" * 10**7, "is too large"),
    "escapes": (
        lambda: HEAD + '"\\e]0;title\\a\\n\\x9b\\u202e": 1',
        r"\x1b]0;title\x07\n\x9b\u202e",
    ),
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_frame_format_beyond_the_limits(name):
    text, message = FORMATS[name]
    Path("a.yaml").write_text(text())
    assert_refused(command("rx", "a.cf32", "--frame-format", "a.yaml"), message)


def test_a_file_without_end_is_no_frame_format():
    assert_refused(command("rx", "a.cf32", "--frame-format", "/dev/zero"), "is too large")


def test_aliases_in_ordinary_use_still_work():
    groups = "symbols: 2\npilots:\n- {{symbols: 0, carriers: {}, values: 1}}\n"
    groups += "- {{symbols: 1, carriers: {}, values: -1}}"
    Path("a.yaml").write_text(HEAD + groups.format("&comb [-8, 8]", "*comb"))
    Path("b.yaml").write_text(HEAD + groups.format("[-8, 8]", "[-8, 8]"))
    aliased, plain = (chanest.load_frame_format(name).pilots for name in ("a.yaml", "b.yaml"))
    assert np.count_nonzero(plain) == 4
    np.testing.assert_array_equal(aliased, plain)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("tx b.cf32 --profile wifi --sample-rate 10G --gap 5e6", "--gap is 2.5e+09 samples"),
        ("tx b.cf32 --frame-format ros --sample-rate 1G --bandwidth 1M --gap 1e7", "--gap is"),
        ("tx b.cf32 --profile gr-ofdm --sample-rate 1e300", "must be from 0.001 to 1e+12"),
        ("rx a.cf32 --profile gr-ofdm --sample-rate 1e-300 --pcap b", "must be from 0.001"),
        ("sweep --snr 0:99:0.1 --doppler 0:0.9:0.001", "but may have 10,000 at most"),
    ],
)
def test_options_beyond_the_limits(words, message):
    assert_refused(command(*words.split()), message)
    assert [path.name for path in Path().iterdir()] == ["a.cf32"]


def test_a_list_of_carriers_has_a_limit():
    outcome = rx("a.cf32", "--pilot-carriers", ",".join(["-99999..99999"] * 5000))
    assert (outcome.status, "more than 1,048,576 values" in outcome.err) == (2, True)


@pytest.mark.parametrize("signal", ["--profile wifi", "--frame-format ros --bandwidth 20M"])
def test_a_long_gap_has_its_length(signal):
    words = ["b.cs8", *signal.split(), "--sample-rate", "50M"]
    sizes = []
    for gap in (0, 100_000):
        assert command("tx", *words, "--packets", 1, "--gap", gap).status == 0
        sizes.append(Path("b.cs8").stat().st_size // 2)
    assert sizes[1] - sizes[0] == pytest.approx(250_000, abs=2)
    assert len(command("rx", *words, "--json").payloads) == 1


@pytest.mark.parametrize(
    ("info", "message"),
    [({"core:dataset": "\x1b[2J"}, r"\x1b[2J"), ({"core:datatype": "x" * 10**6}, "xxx ... xxx")],
)
def test_text_from_a_recording_is_escaped_and_shortened(info, message):
    Path("a.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "cf32_le"} | info}))
    assert_refused(rx("a.sigmf-meta"), message)


def test_compressed_metadata_has_a_limit():
    with (
        zipfile.ZipFile("a.sigmf.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a.sigmf-meta", "w") as member,
    ):
        for _ in range(300):
            member.write(b" " * 2**20)
    assert_refused(rx("a.sigmf.zip"), "the metadata is too large")
