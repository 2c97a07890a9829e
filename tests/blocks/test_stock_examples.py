# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's own OFDM examples, as installed, with nothing changed but the receiver's id."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import gr

EXAMPLES = Path(gr.prefix(), "share/gnuradio/examples/digital/ofdm")
RUNNER = Path(__file__).parents[1] / "support/flowgraph_runner.py"


@pytest.mark.parametrize("name", ["tx_ofdm", "ofdm_loopback"])
def test_ofdm_rx_stands_in_for_the_stock_receiver(name, tmp_path):
    text = (EXAMPLES / f"{name}.grc").read_text()
    assert text.count("id: digital_ofdm_rx\n") == 1
    swapped = tmp_path / f"{name}.grc"
    swapped.write_text(text.replace("id: digital_ofdm_rx\n", "id: chanest_ofdm_rx\n"))

    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)}
    options = {"env": environment, "check": True, "timeout": 100}
    subprocess.run([sys.executable, shutil.which("grcc"), "-o", tmp_path, swapped], **options)
    (script,) = tmp_path.glob("*.py")
    subprocess.run([sys.executable, RUNNER, script, "swap", "{}"], **options)

    found = json.loads(script.with_suffix(".json").read_text())
    assert found["receiver"].startswith("gnuradio.chanest")
    assert found["received"] == found["sent"]
