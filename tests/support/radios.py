# SPDX-License-Identifier: GPL-3.0-or-later
"""The SoapySDR driver that plays and records files; see soapy_file_driver.cc."""

import os
import shlex
import subprocess
from pathlib import Path


def build_driver(folder):
    source = Path(__file__).with_name("soapy_file_driver.cc")
    compiler = shlex.split(os.environ.get("CXX", "c++"))
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "SoapySDR"], text=True)
    output = ["-o", folder / "libfile.so"]
    subprocess.run([*compiler, "-shared", "-fPIC", source, *flags.split(), *output], check=True)
    return folder


def device_string(path, **options):
    named = {"driver": "chanest_file", "path": path} | options
    return ",".join(f"{key}={value}" for key, value in named.items())


def device(path, **options):
    return ["--device", device_string(path, **options)]


def settings(path):
    lines = Path(f"{path}.settings").read_text().splitlines()
    return {
        name: value if name == "antenna" else float(value) for name, value in map(str.split, lines)
    }
