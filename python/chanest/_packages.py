# SPDX-License-Identifier: GPL-3.0-or-later
"""How to install what is missing.

`chanest doctor` reads this file where the module does not load, so it imports nothing of ours.
"""

import sys
from pathlib import Path
from typing import NamedTuple


class Names(NamedTuple):
    debian: str
    conda: str


PACKAGES = {
    "distributed": Names("python3-distributed", "distributed"),
    "gnuradio": Names("gnuradio", "gnuradio-core"),
    "liquid": Names("libliquid-dev", "liquid-dsp"),
    "matplotlib": Names("python3-matplotlib", "matplotlib-base"),
    "pybind11": Names("pybind11-dev", "pybind11"),
    "rich": Names("python3-rich", "rich"),
    "scipy": Names("python3-scipy", "scipy"),
    "soundfile": Names("python3-soundfile", "pysoundfile"),
    "yaml": Names("python3-yaml", "pyyaml"),
    "zmq": Names("python3-zmq", "pyzmq"),
}


def is_conda(prefix: str | Path) -> bool:
    return Path(prefix, "conda-meta").is_dir()


def install_command(*libraries: str, prefix: str | Path = sys.base_prefix) -> str:
    """The command that installs libraries for the Python under `prefix`."""
    if is_conda(prefix):
        return "conda install -c conda-forge " + " ".join(PACKAGES[n].conda for n in libraries)
    return "sudo apt install " + " ".join(PACKAGES[name].debian for name in libraries)
