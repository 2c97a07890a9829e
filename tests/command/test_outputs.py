# SPDX-License-Identifier: GPL-3.0-or-later
"""No command loses a file, or keeps quiet about one that it could not finish."""

import os
import resource
import signal
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import blocks, gr
from gnuradio.chanest.grid.format_file import PRESETS

from support.command import COMMAND, command, finished, rx, started

OLD = b"yesterday's"
WIFI = "--profile wifi"
SWEEP = "sweep --receivers ls --snr 10 --max-bits 1e4 --batch 1000 --jobs 1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.sigmf-meta", "a.cf32"):
        assert command("tx", name, *WIFI.split(), "--packets", 5).status == 0
    Path("link").symlink_to("a.cf32")
    Path("dangling").symlink_to("new")
    os.link("a.cf32", "hard.cf32")
    for name in ("own.yaml", "own.csv"):
        Path(name).write_bytes(PRESETS["mobile"].read_bytes())
    for name in ("old", "old.png", "old.cf32", "old.sigmf-data"):
        Path(name).write_bytes(OLD)
    Path("old.sigmf-meta").mkdir()
    Path("empty").touch()
    Path("a.sigmf-collection").write_text('{"collection": {"core:streams": [["a", ""]]}}')


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"rx a.sigmf-meta {WIFI} --output a.sigmf-data", "a.sigmf-data: is an input"),
        (f"rx a.sigmf-data {WIFI} --pcap a.sigmf-meta", "a.sigmf-meta: is an input"),
        (f"rx a.sigmf-data --format cf32 {WIFI} --pcap a.sigmf-meta", "is an input"),
        (f"rx a {WIFI} --output ./a.sigmf-data", "is an input"),
        (f"rx a.sigmf-collection {WIFI} --output a.sigmf-data", "is an input"),
        (f"rx a.cf32 {WIFI} --output link", "link: is an input"),
        (f"rx a.cf32 {WIFI} --pcap hard.cf32", "hard.cf32: is an input"),
        ("rx a.cf32 --frame-format own.yaml --llrs own.yaml", "own.yaml: is an input"),
        (f"tx a.sigmf-meta {WIFI} --input a.sigmf-data", "a.sigmf-data: is an input"),
        (f"tx hard.cf32 {WIFI} --input link", "is an input"),
        ("tx own.yaml --format cf32 --frame-format own.yaml", "is an input"),
        (f"{SWEEP} --frame-format own.csv --output own", "own.csv: is an input"),
        (f"rx a.cf32 {WIFI} --output old --pcap old", "old: cannot take two outputs"),
        (f"rx a.cf32 {WIFI} --output new --pcap dangling", "cannot take two outputs"),
        (f"rx a.cf32 {WIFI} --output old.png --plot ./old.png", "cannot take two outputs"),
        (f"rx a.cf32 {WIFI} --output - --pcap /dev/stdout", "can have standard output"),
        (f"rx a.cf32 {WIFI} --pcap - --json", "can have standard output"),
        (f"rx a.cf32 {WIFI} --output old --pcap no/such", "no/such: No such file"),
        (f"rx a.cf32 {WIFI} --output new --pcap old --plot no/such.png", "No such file"),
        (f"rx a.cf32 {WIFI} --output old --pcap .", "Is a directory"),
        (f"tx old.sigmf-data {WIFI}", "old.sigmf-meta: Is a directory"),
        (f"tx old.cf32 {WIFI} --input empty", "empty: is empty"),
        ("demo --output old.sigmf-meta", "must end as an image's does"),
    ],
)
def test_a_refused_command_changes_no_file(words, message):
    before, outcome = contents(), command(*words.split())
    assert outcome.status == 2
    assert message in outcome.err
    assert contents() == before


def test_the_headers_beside_a_recording_are_an_input_too():
    graph, sink = gr.top_block(), blocks.file_meta_sink(8, "b.dat", 2e7, detached_header=True)
    graph.connect(blocks.file_source(8, "a.cf32"), sink)
    graph.run()
    sink.close()
    assert len(rx("b.dat").payloads) == 5
    for given, written in (("b.dat", "b.dat.hdr"), ("b.dat.hdr", "b.dat")):
        assert "is an input" in rx(given, "--output", written).err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"rx - --format cf32 {WIFI} --output a.cf32 < a.cf32", "is an input"),
        (f"rx a.cf32 {WIFI} >> a.cf32", "standard output: is an input"),
        (f"rx a.cf32 {WIFI} --output old >> old", "cannot take two outputs"),
        (f"rx - --format cf32 {WIFI} --pcap old < /dev/null", "is empty"),
    ],
)
def test_the_shell_s_redirections_count(line, message):
    before = contents()
    done = subprocess.run(["bash", "-c", f'"$@" {line}', "-", *COMMAND], capture_output=True)
    assert (done.returncode, contents()) == (2, before)
    assert message in done.stderr.decode()


def test_outputs_may_share_the_null_device():
    assert rx("a.cf32", "--output", os.devnull, "--pcap", os.devnull).status == 0


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_a_pcap_on_standard_output_is_nothing_else(name):
    rx("a.cf32", "--pcap", "a.pcap")
    words = [*COMMAND, "rx", "a.cf32", *WIFI.split(), "--pcap", name]
    assert subprocess.check_output(words) == Path("a.pcap").read_bytes()


@pytest.mark.parametrize(
    ("words", "name"),
    [
        (f"rx a.cf32 {WIFI} --output full", "full"),
        (f"rx a.cf32 {WIFI} --pcap full", "full"),
        (f"rx a.cf32 {WIFI} --plot full.png", "full.png"),
        *((f"tx full.{end} {WIFI}", f"full.{end}") for end in ("cs16", "wav", "npy", "sigmf")),
        (f"tx full.sigmf-meta {WIFI}", "full.sigmf-data"),
        (f"{SWEEP} --output full", "full.jsonl"),
    ],
)
def test_a_full_disk_is_named(words, name):
    def little_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    # GNU Radio's buffers are files too, so the sweep finds its journal's disk full from the start.
    limit = 2000 if "wav" in name or "sigmf-" in name else 400
    if "sweep" in words:
        Path(name).symlink_to("/dev/full")
        limit = resource.RLIM_INFINITY
    with started(*words.split(), preexec_fn=little_room) as process:
        outcome = finished(process)
    assert outcome.status == 1
    assert f"{name}: " in outcome.err.splitlines()[-1]
    assert "Traceback" not in outcome.err


@pytest.mark.parametrize(
    ("words", "also"),
    [(f"rx a.cf32 {WIFI} --pcap a.pcap", "a.pcap"), (f"tx - --format cs8 {WIFI}", "")],
)
def test_a_closed_pipe_is_named_with_what_it_cut_short(words, also):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, *words.split()], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    (line,) = done.stderr.decode().splitlines()
    assert done.returncode == 1
    assert "standard output: Broken pipe" in line
    assert line.endswith(also)


def test_an_archive_is_one_that_others_read():
    assert command("tx", "b.sigmf", *WIFI.split(), "--packets", 5).status == 0
    with tarfile.open("b.sigmf") as archive:
        assert archive.getnames() == ["b", "b/b.sigmf-data", "b/b.sigmf-meta"]
    subprocess.run(["tar", "-xf", "b.sigmf"], check=True)
    recording = sigmf.fromfile("b/b.sigmf-meta")  # it checks the hash
    np.testing.assert_array_equal(recording.read_samples(), np.fromfile("a.cf32", "c8"))
