# SPDX-License-Identifier: GPL-3.0-or-later
"""Every definition in grc/ loads in GRC, and the code that it generates runs."""

import inspect
import runpy
from pathlib import Path

import pytest
import yaml
from gnuradio import chanest, gr
from gnuradio.grc.core.platform import Platform

DEFINITIONS = {
    path.name.removesuffix(".block.yml"): yaml.safe_load(path.read_text())
    for path in sorted((Path(__file__).parents[2] / "grc").glob("*.block.yml"))
}
# These open a radio, and have tests of their own.
OURS = [key for key in DEFINITIONS if not key.startswith("chanest_radio_")]
# What a choice needs besides the defaults.
COMPANIONS = {
    ("source", "file"): {"path": str(Path(chanest.__file__).with_name("formats") / "ros.yaml")},
}


@pytest.fixture(scope="module")
def platform():
    version = (gr.major_version(), gr.api_version(), gr.minor_version())
    settings = {"version": gr.version(), "version_parts": version, "prefs": gr.prefs()}
    if "install_prefix" in inspect.signature(Platform.Config).parameters:
        settings["install_prefix"] = gr.prefix()
    loaded = Platform(**settings)
    loaded.build_library()
    return loaded


def add(graph, key, name, **values):
    block = graph.new_block(key)
    for parameter, value in ({"id": name} | values).items():
        block.params[parameter].set_value(str(value))
    return block


def flowgraph_around(platform, key, values):
    """The block beside a format with a pilot symbol, with something on each of its streams."""
    graph = platform.make_flow_graph()
    graph.options_block.params["id"].set_value("around")
    graph.options_block.params["generate_options"].set_value("no_gui")
    add(graph, "chanest_frame_format", "fmt", source="song", constellation="'16qam'")
    block = add(graph, key, "tested", **values)
    graph.rewrite()
    for index, port in enumerate(block.active_sinks + block.active_sources):
        if port.domain == "stream":
            kind = "blocks_null_source" if port.is_sink else "blocks_null_sink"
            other = add(graph, kind, f"end{index}", type=port.dtype, vlen=port.vlen)
            graph.connect(port, (other.sources or other.sinks)[0])
    graph.rewrite()
    graph.validate()
    return graph, block


def choices(definition):
    """The defaults, then each entry of each drop-down."""
    yield {}
    for parameter in definition.get("parameters", []):
        for option in map(str, parameter.get("options", [])):
            if option != str(parameter.get("default")):
                yield {parameter["id"]: option} | COMPANIONS.get((parameter["id"], option), {})


@pytest.mark.parametrize("key", DEFINITIONS)
def test_it_is_filed_and_documented(platform, key):
    definition = DEFINITIONS[key]
    assert definition["id"] == key
    assert platform.blocks[key].category[0] == "Channel Estimation"
    assert len(definition["documentation"].split()) >= 8
    assert all(parameter["label"] for parameter in definition.get("parameters", []))


@pytest.mark.parametrize("key", OURS)
def test_each_choice_constructs_and_its_callbacks_work(platform, key, tmp_path):
    for values in choices(DEFINITIONS[key]):
        graph, block = flowgraph_around(platform, key, values)
        assert [message for _, message in graph.iter_error_messages()] == [], values
        generator = platform.Generator(graph, str(tmp_path))
        generator.write()
        module = runpy.run_path(generator.file_path)
        top = module["around"]()
        for callback in block.get_callbacks():
            exec(callback, module | {"self": top, "fmt": top.fmt})


@pytest.mark.parametrize("key", OURS)
def test_a_block_with_setters_has_callbacks(key):
    block = getattr(chanest, key.removeprefix("chanest_"))
    has_setters = any(name.startswith("set_") for name in vars(block))
    assert bool(DEFINITIONS[key]["templates"].get("callbacks")) == has_setters
