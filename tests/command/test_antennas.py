# SPDX-License-Identifier: GPL-3.0-or-later
"""`chanest rx --antennas` on a SigMF recording with two channels."""

import json

import numpy as np
import pytest

from support.command import command
from support.scene import gaussian


@pytest.mark.parametrize(
    "signal", ["--profile wifi", "--profile gr-ofdm --bandwidth 8M", "--frame-format mobile"]
)
@pytest.mark.parametrize("gains", [(0, 1j), (1, 0)])
def test_either_antenna_is_enough(signal, gains, tmp_path):
    words = [*signal.split(), "--sample-rate", "20M"]
    command("tx", tmp_path / "sent.cf32", *words, "--packets", 10)
    sent = np.pad(np.fromfile(tmp_path / "sent.cf32", np.complex64), 1000)
    both = np.outer(sent, gains).astype(complex)
    rng = np.random.default_rng(1)
    both += 10 ** (-40 / 20) * gaussian(rng, both.size).reshape(-1, 2)
    both.astype(np.complex64).tofile(tmp_path / "a.sigmf-data")
    info = {"core:datatype": "cf32_le", "core:num_channels": 2}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": info}))

    outcome = command("rx", tmp_path / "a.sigmf-meta", *words, "--json", "--antennas", 2)
    alone = command("rx", tmp_path / "sent.cf32", *words, "--json")
    assert outcome.payloads == alone.payloads
    assert len(set(outcome.payloads)) == len(outcome.payloads) == 10
