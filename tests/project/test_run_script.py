# SPDX-License-Identifier: GPL-3.0-or-later
"""`./run` in a mock conda environment, with only the tools that macOS has too."""

import fcntl
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]
TOOLS = ["bash", "cat", "cksum", "cut", "dirname", "getconf", "mkdir", "readlink", "sed", "touch"]
RECORD = '#!/bin/sh\necho "${0##*/} $*" >>"$HOME/calls"\n'
CMAKE = RECORD + '[ "$1" != -S ] || echo PYTHON_EXECUTABLE:PATH=python >"$4/CMakeCache.txt"\n'


class Machine:
    """Its conda, CMake and Python only record how they are called."""

    def __init__(self, home):
        self.home = home
        shutil.copytree(ROOT / "tools", home / "checkout/tools")
        for name in ("run", "environment.yml"):
            shutil.copy(ROOT / name, home / "checkout")
        for name, text in {"conda": RECORD, "python": RECORD, "cmake": CMAKE}.items():
            self.add_program(home / "bin" / name, text)
        for name in TOOLS:
            (home / "bin" / name).symlink_to(shutil.which(name))
        (home / "bin/python3").symlink_to(Path(sys.executable).resolve())
        (home / "bin/run").symlink_to("../checkout/run")

    def add_program(self, path, text=RECORD):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(0o755)

    def environment(self, name, without=()):
        prefix = self.home / name
        self.add_program(prefix / "bin/gnuradio-config-info")
        (prefix / "conda-meta").mkdir()
        for package in yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]:
            if package not in without:
                (prefix / f"conda-meta/{package.partition('=')[0]}-1.0-0.json").touch()
        return prefix

    def run(self, prefix, *words, timeout=60):
        (self.home / "calls").write_text("")
        variables = {"HOME": self.home, "PATH": self.home / "bin", "CONDA_PREFIX": prefix}
        subprocess.run([self.home / "bin/run", *words], env=variables, check=True, timeout=timeout)
        return (self.home / "calls").read_text().splitlines()


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path.resolve())


def test_only_what_is_missing_is_installed(machine):
    prefix = machine.environment("radio", without=["eigen", "rich"])
    (prefix / "conda-meta/rich-click-1.0-0.json").touch()
    install, *_, command = machine.run(prefix, "demo")
    assert install.startswith(f"conda install --yes --prefix {prefix} ")
    assert install.endswith("--override-channels --channel conda-forge eigen rich")
    assert command == f"python {machine.home}/checkout/apps/chanest demo"


def test_each_environment_with_gnu_radio_has_its_own_build_folder(machine):
    prefixes = [machine.environment("a/radio"), machine.environment("b/radio"), machine.home]
    folders = [Path(machine.run(prefix, "demo")[0].split()[4]) for prefix in prefixes]
    assert len(set(folders)) == 3
    assert folders[2] == machine.home / "checkout/build"


def test_a_build_waits_for_another(machine):
    prefix = machine.environment("radio")
    machine.run(prefix, "demo")
    (path,) = machine.home.glob("checkout/build/*/lock")
    with path.open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(subprocess.TimeoutExpired):
            machine.run(prefix, "demo", timeout=2)
        assert not (machine.home / "calls").read_text()
