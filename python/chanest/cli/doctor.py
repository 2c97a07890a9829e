# SPDX-License-Identifier: GPL-3.0-or-later
"""`chanest doctor`

This file also runs on its own when the module does not load, so it imports nothing but the
standard library, and tries everything else in a fresh Python, as a flowgraph would meet it.
"""

import argparse
import importlib.machinery
import importlib.util
import json
import os
import runpy
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

PACKAGE = Path(os.path.abspath(__file__)).parents[1]
SITE = PACKAGE.parents[1]
BLOCKS = "share/gnuradio/grc/blocks"
A_BLOCK = "chanest_frame_format.block.yml"
LIBRARIES = ("matplotlib", "rich", "scipy", "soundfile", "yaml", "zmq")
PACKAGES = runpy.run_path(str(PACKAGE / "_packages.py"))
DECODE = """
from gnuradio.chanest import transmit, wifi_decoder
decoder, psdu = wifi_decoder(), transmit.with_fcs(b"doctor")
frames = decoder.push(transmit.wifi_burst(psdu, 54)) + decoder.flush()
assert [frame["payload"] for frame in frames] == [psdu], "a clean frame did not decode"
"""
BLOCK_PATHS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
settings = {"version": gr.version(), "prefs": gr.prefs()}
if "install_prefix" in inspect.signature(Config).parameters:
    settings["install_prefix"] = gr.prefix()
print(*Config(**settings).block_paths, sep="\\n")
"""


class Finding(NamedTuple):
    """All is well unless there is a `mend`: the commands that put it right."""

    subject: str
    text: str
    mend: str = ""


class Probe(NamedTuple):
    output: str
    error: str


def probe(*command: str) -> Probe:
    """The output of a command, and the last line of its complaint if it fails."""
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as error:
        return Probe("", str(error))
    last = (done.stderr.strip().splitlines() or [f"exit status {done.returncode}"])[-1]
    return Probe(done.stdout.strip(), last if done.returncode else "")


def in_python(code: str) -> Probe:
    return probe(sys.executable, "-c", code)


def export(variable: str, folder: Path) -> str:
    return f'export {variable}={shlex.quote(str(folder))}"${{{variable}:+:${variable}}}"'


def built_prefix(built: dict[str, str]) -> Path:
    return Path(built["python"]).parents[1]


def is_conda(built: dict[str, str]) -> bool:
    return PACKAGES["is_conda"](built_prefix(built))


def install(built: dict[str, str], *libraries: str) -> str:
    return PACKAGES["install_command"](*libraries, prefix=built_prefix(built))


def rebuild(built: dict[str, str]) -> str:
    sudo = "" if is_conda(built) else "sudo "
    return f"rm -rf build && cmake -B build && cmake --build build && {sudo}cmake --install build"


def check_python(built: dict[str, str]) -> Finding:
    version, error = in_python("from gnuradio import gr, digital; print(gr.version())")
    if not error:
        return Finding("Python", f"{sys.executable} has GNU Radio {version}")
    text = f"{sys.executable} cannot load GNU Radio ({error})"
    if "numpy" in error.lower() and "No module" not in error:
        mend = f"{sys.executable} -m pip uninstall numpy"
        if is_conda(built):  # pip will have written over conda's copy
            mend += "\nconda install -c conda-forge --force-reinstall numpy"
        return Finding("Python", f"{text}; another NumPy hides the one it was built for", mend)
    right = built["python"]
    if probe(right, "-E", "-c", "from gnuradio import gr").error:
        return Finding("Python", text, install(built, "gnuradio"))
    if sys.prefix != sys.base_prefix:
        make = f"{right} -m venv --system-site-packages"
        if Path(right).samefile(sys.executable):
            mend = f"{make} {shlex.quote(sys.prefix)}"
            return Finding("Python", f"{text}; this environment hides the system's packages", mend)
        mend = f"{make} NEW_FOLDER  # and install gr-chanest there"
        return Finding("Python", f"{text}; this environment was not made from {right}", mend)
    activate = f"conda activate {shlex.quote(str(built_prefix(built)))}"
    mend = activate if is_conda(built) else f"{right} YOUR_FLOWGRAPH.py"
    return Finding("Python", f"{text}; GNU Radio belongs to {right}", mend)


def check_libraries(built: dict[str, str]) -> Finding:
    if missing := [name for name in LIBRARIES if not importlib.util.find_spec(name)]:
        return Finding("libraries", f"missing: {', '.join(missing)}", install(built, *missing))
    return Finding("libraries", ", ".join(LIBRARIES))


def check_pybind11(built: dict[str, str]) -> Finding:
    beside = built_prefix(built) / "bin/gnuradio-config-info"
    theirs = probe(str(beside) if beside.exists() else beside.name, "--pybind").output
    if not theirs:
        return Finding("pybind11", f"{built['pybind11']}; gnuradio-config-info is not on PATH")
    if theirs.split(".")[:2] == built["pybind11"].split(".")[:2]:
        return Finding("pybind11", f"{built['pybind11']}, as GNU Radio's")
    text = f"the module was built with {built['pybind11']}, but GNU Radio with {theirs}"
    return Finding("pybind11", text, f"{install(built, 'pybind11')}\n{rebuild(built)}")


def explain_import(error: str, built: dict[str, str]) -> Finding:
    suffixes = importlib.machinery.EXTENSION_SUFFIXES
    if "unknown base type" in error:
        cause = "the module and GNU Radio were built with different pybind11s or compilers"
        mend = f"{install(built, 'pybind11')}\n{rebuild(built)}"
    elif not any((PACKAGE / f"chanest_python{suffix}").exists() for suffix in suffixes):
        cause, mend = "the module was built for another version of Python", rebuild(built)
    elif "cannot import name 'chanest'" in error or "named 'gnuradio.chanest'" in error:
        cause, mend = f"Python does not look in {SITE}", export("PYTHONPATH", SITE)
    elif "libgnuradio-chanest" in error and "cannot open" in error:
        cause = "its library is missing or was moved"
        mend = ("" if is_conda(built) else "sudo ldconfig  # or else:\n") + rebuild(built)
    else:
        cause, mend = f"the module was built for GNU Radio {built['gnuradio']}", rebuild(built)
    return Finding("module", f"{cause} ({error})", mend)


def check_module(built: dict[str, str]) -> Finding:
    folder, error = in_python("from gnuradio import chanest; print(chanest.__path__[0])")
    if error:
        return explain_import(error, built)
    if not PACKAGE.samefile(folder):
        text = f"the copy in {folder} hides this one, in {PACKAGE}"
        return Finding("module", text, f"rm -r {shlex.quote(folder)}  # or uninstall that copy")
    return Finding("module", f"gr-chanest {built['version']} in {PACKAGE}")


def check_blocks(built: dict[str, str]) -> Finding:
    searched, error = in_python(BLOCK_PATHS)
    if "No module named 'gnuradio.grc" in error:  # conda has it as a package of its own
        return Finding("GRC blocks", "GNU Radio Companion is not installed")
    if found := [folder for folder in searched.splitlines() if Path(folder, A_BLOCK).exists()]:
        return Finding("GRC blocks", found[0])
    for folder in (parent / place for parent in PACKAGE.parents for place in (BLOCKS, "grc")):
        if (folder / A_BLOCK).exists():
            text = f"GNU Radio Companion does not look in {folder}"
            return Finding("GRC blocks", text, export("GRC_BLOCKS_PATH", folder))
    return Finding("GRC blocks", "their definitions are not installed", rebuild(built))


def check_companion(built: dict[str, str]) -> Finding:
    """GRC and the flowgraphs that it starts run in GNU Radio's Python, not in a virtual one."""
    if probe(built["python"], "-c", "from gnuradio import chanest").error:
        text = f"{built['python']}, which runs GRC, does not look in {SITE}"
        return Finding("GRC's Python", text, export("PYTHONPATH", SITE))
    return Finding("GRC's Python", f"{built['python']} finds the module")


def check_decoding(built: dict[str, str]) -> Finding:
    error = in_python(DECODE).error
    return Finding("decoding", error or "a Wi-Fi frame decodes", rebuild(built) if error else "")


def findings() -> Iterator[Finding]:
    built = json.loads((PACKAGE / "build_info.json").read_text())
    yield (python := check_python(built))
    if python.mend:
        return
    yield check_libraries(built)
    yield check_pybind11(built)
    yield (module := check_module(built))
    yield check_blocks(built)
    if not module.mend:
        if sys.prefix != sys.base_prefix:
            yield check_companion(built)
        yield check_decoding(built)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "A problem comes with the command that mends it, and exit status 1."


def run(args: argparse.Namespace | None) -> int:
    problems = 0
    for subject, text, mend in findings():
        print(f"{'PROBLEM' if mend else 'ok':<9}{subject}: {text}")
        for command in mend.splitlines():
            print(f"{'':9}$ {command}")
        problems += bool(mend)
    return 1 if problems else 0
