# SPDX-License-Identifier: GPL-3.0-or-later
"""Radio Source and Radio Sink, as GRC makes them, on the file-backed driver."""

import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, chanest, gr
from gnuradio.chanest.links.transmit import with_fcs
from mako.template import Template

from support.command import rx
from support.radios import settings

GRC = Path(__file__).resolve().parents[2] / "grc"
pytestmark = pytest.mark.usefixtures("file_driver")


def made(kind, path, options="", **given):
    """The block, and a function that runs its callbacks with other values."""
    definition = yaml.safe_load((GRC / f"chanest_radio_{kind}.block.yml").read_text())
    values = {
        each["id"]: repr(each.get("default", "")) if each["dtype"] == "string" else each["default"]
        for each in definition["parameters"]
    }
    given = {
        "driver": "chanest_file",
        "dev_args": f"path={path},{options}",
        "frequency": 1e9,
    } | given
    values |= {key: repr(value) for key, value in given.items()}
    templates, names = definition["templates"], {}
    exec(templates["imports"], names)
    block = eval(Template(templates["make"]).render(**values), names)

    def change(**changes):
        for callback in templates["callbacks"]:
            eval("block." + Template(callback).render(**values | changes), {"block": block})

    return block, change


@contextmanager
def running(*chains):
    graph = gr.top_block()
    for chain in chains:
        graph.connect(*chain)
    graph.start()
    try:
        yield graph
    finally:
        graph.stop()
        graph.wait()


def wait_until(is_done):
    deadline = time.monotonic() + 60
    while not is_done():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("key", ["packet_len", "another"])
def test_a_lone_burst_leaves_a_hackrf(key, tmp_path):
    sink, _ = made("sink", air := tmp_path / "air.cf32", "queue=15", samp_rate=20e6)
    transmitter = chanest.wifi_transmitter(length_tag_key=key)
    sent = [b"first", b"second", b"third"]
    with running([transmitter, sink]):
        for payload in sent:
            pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(payload), list(payload)))
            before = sink.nitems_read(0)
            transmitter.to_basic_block()._post(pmt.intern("pdus"), pdu)
            wait_until(lambda before=before: sink.nitems_read(0) > before)
            time.sleep(0.6)
    assert rx(air).payloads == list(map(with_fcs, sent))


def test_a_flowgraph_that_ends_sends_all_of_its_samples_in_one_piece(tmp_path):
    sink, _ = made("sink", air := tmp_path / "air.cf32", "queue=15", samp_rate=4e6)
    sent = np.arange(1, 300_000).astype(np.complex64)
    with running([blocks.vector_source_c(sent), sink]) as graph:
        graph.wait()
    np.testing.assert_array_equal(np.trim_zeros(np.fromfile(air, np.complex64)), sent)


def test_two_channels_are_sent_and_received(tmp_path):
    sent = np.arange(1, 10_001).astype(np.complex64).reshape(2, -1)
    sink, _ = made("sink", air := tmp_path / "air.cf32", "channels=2,model=b210", channels=2)
    with running(*([blocks.vector_source_c(sent[i]), (sink, i)] for i in (0, 1))) as graph:
        graph.wait()
    del sink, graph, _

    source, change = made("source", air, "channels=2,model=b210", channels=2, samp_rate=10e6)
    stores = [blocks.vector_sink_c() for _ in sent]
    heads = [blocks.head(8, sent.shape[1]) for _ in sent]
    with running(*([(source, i), heads[i], stores[i]] for i in (0, 1))) as graph:
        graph.wait()
    np.testing.assert_array_equal([store.data() for store in stores], sent)
    change(frequency=2e9)
    assert settings(air)["frequency"] == settings(air)["second_frequency"] == 2e9


def test_every_way_to_retune_tags_the_new_frequency(tmp_path):
    source, change = made("source", tmp_path / "air.cf32")
    store = blocks.vector_sink_c()

    def told():
        return [pmt.to_python(tag.value) for tag in store.tags() if str(tag.key) == "rx_freq"]

    def command(**entries):
        source.to_basic_block()._post(pmt.intern("cmd"), pmt.to_pmt(entries))

    with running([source, store]):
        for count, retune in enumerate(
            [
                lambda: change(frequency=2e9),
                lambda: source.set_frequency(0, 3e9),
                lambda: (command(gain=3.0), command(freq=4e9)),
            ]
        ):
            wait_until(lambda count=count: len(told()) > count)
            retune()
        wait_until(lambda: len(told()) > 3)
    assert told() == [1e9, 2e9, 3e9, 4e9]


@pytest.mark.parametrize("fault", ["refuse=activate", "fail_at=100,failure=throw"])
def test_a_driver_that_throws_ends_the_flowgraph(fault, tmp_path):
    source, _ = made("source", tmp_path / "in.cf32", fault)
    sink, _ = made("sink", tmp_path / "out.cf32", fault)
    with running([source, blocks.null_sink(8)], [blocks.null_source(8), sink]) as graph:
        graph.wait()
    assert {source.failure(), sink.failure()} <= {"the firmware is too old", "the device is gone"}
