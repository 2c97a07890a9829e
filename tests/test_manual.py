# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's `chanest` commands. Those that need a radio or a second program are only parsed."""

import re
import shlex
from pathlib import Path

import pytest
from gnuradio.chanest import cli

from support.command import command

DOCS = Path(__file__).resolve().parents[1] / "docs"
NEED_MORE = {"--device", "--zmq", "--scheduler"}


@pytest.mark.parametrize("page", ["command.md", "radios-and-files.md", "sweeps.md"])
def test_the_commands_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = re.findall(r"(?m)^chanest (.*)", (DOCS / page).read_text())
    assert lines
    for words in map(shlex.split, lines):
        if NEED_MORE.intersection(words):
            cli._parse(words)
            continue
        outcome = command(*words)
        assert outcome.status == 0, outcome.err
        assert words[0] != "rx" or not outcome.err.startswith("0 good")
