# SPDX-License-Identifier: GPL-3.0-or-later
import signal

import numpy as np
import pytest

from support import radios
from support.cpp_tests import CatchFile

# A shell starts its background jobs with SIGINT ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collect_file(file_path, parent):
    if file_path.match("test_*.cc"):
        return CatchFile.from_parent(parent, path=file_path)
    return None


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def _driver_folder(tmp_path_factory):
    return radios.build_driver(tmp_path_factory.mktemp("soapy"))


@pytest.fixture
def file_driver(_driver_folder, monkeypatch):
    """With another root, no driver of real hardware is even loaded."""
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(_driver_folder))
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(_driver_folder))
