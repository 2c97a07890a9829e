# SPDX-License-Identifier: GPL-3.0-or-later
"""Each way to install, used from outside the checkout with a bare environment."""

import ast
import inspect
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from gnuradio import chanest

from support.command import packets

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = Path(chanest.__file__).parent
BUILD = PACKAGE.parents[2]
PYTHON = json.loads((PACKAGE / "build_info.json").read_text())["python"]
PREFIX = Path(PYTHON).parents[1]
IS_CONDA = (PREFIX / "conda-meta").is_dir()
pytestmark = pytest.mark.skipif(not (BUILD / "CMakeCache.txt").exists(), reason="no build tree")

PROGRAM = """
#include <gnuradio/chanest/packet_receivers.h>
#include <iostream>
int main() { std::cout << gr::chanest::wifi_receiver::make()->name(); }
"""
PROJECT = """
cmake_minimum_required(VERSION 3.18)
project(user CXX C)
find_package(gnuradio-chanest 0.1 REQUIRED)
add_executable(user user.cc)
target_link_libraries(user gnuradio::gnuradio-chanest)
"""


class User:
    """A shell in an empty home folder that knows nothing of the checkout."""

    def __init__(self, home):
        self.home = home
        self.environment = {"HOME": str(home), "PATH": "/usr/bin:/bin", "OPENBLAS_NUM_THREADS": "1"}
        if IS_CONDA:
            self.environment |= {"PATH": f"{PREFIX}/bin:/usr/bin:/bin", "CONDA_PREFIX": str(PREFIX)}

    def run(self, *words, status=0, **variables):
        environment = self.environment | {name: str(value) for name, value in variables.items()}
        done = subprocess.run(words, cwd=self.home, env=environment, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout

    def follow_the_doctor(self, command):
        """Carry out the exports that it prescribes, and return the variables' names."""
        exports = re.findall(r"\$ (export (\w+)=.*)", self.run(command, "doctor", status=1))
        for line, name in exports:
            self.environment[name] = self.run("sh", "-c", f"{line}; printenv {name}").strip()
        return {name for _, name in exports}

    def check_decoding(self, command):
        sent = packets()
        sent.samples.tofile(self.home / "a.cf32")
        lines = self.run(command, "rx", "a.cf32", "--profile", "wifi", "--json").splitlines()
        assert [bytes.fromhex(json.loads(line)["payload"]) for line in lines] == sent.payloads

    def check_grcc(self):
        def block(name, kind, **parameters):
            return {"name": name, "id": kind, "parameters": parameters, "states": states}

        states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
        options = {"id": "graph", "generate_options": "no_gui", "run_options": "run"}
        graph = {
            "options": {"parameters": options, "states": states},
            "blocks": [
                block("fmt", "chanest_frame_format"),
                block("bits", "blocks_vector_source_x", type="byte", vector="[1]", repeat="False"),
                block("modulator", "chanest_modulator", fmt="fmt"),
                block("sink", "blocks_file_sink", type="complex", file="out.cf32"),
            ],
            "connections": [["bits", "0", "modulator", "0"], ["modulator", "0", "sink", "0"]],
            "metadata": {"file_format": 1},
        }
        (self.home / "graph.grc").write_text(yaml.safe_dump(graph))
        self.run("grcc", "graph.grc")
        self.run(PYTHON, "graph.py")
        assert (self.home / "out.cf32").stat().st_size


@pytest.fixture
def user(tmp_path):
    (tmp_path / "home").mkdir()
    return User(tmp_path / "home")


@pytest.fixture
def prefix(tmp_path):
    folder = tmp_path / "opt"
    subprocess.run(["cmake", "--install", BUILD, "--prefix", folder], check=True)
    return folder


def building_environment():
    """The caller's, for pip's settings, with the objects of the checkout's build."""
    environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "CMAKE_ARGS")}
    launcher = Path(__file__).parent.with_name("support") / "reuse_object"
    return environment | {"CMAKE_CXX_COMPILER_LAUNCHER": launcher, "CHANEST_OBJECTS": BUILD}


def test_a_new_build_folder_installs_to_the_usual_prefix(user):
    user.run("cmake", "-S", Path(__file__).parents[2], "-B", "new", "-G", "Ninja")
    expected = PREFIX if IS_CONDA else "/usr/local"
    assert (
        f"CMAKE_INSTALL_PREFIX:PATH={expected}\n" in (user.home / "new/CMakeCache.txt").read_text()
    )


def test_cmake_install(prefix, user):
    command = prefix / "bin/chanest"
    user.check_decoding(command)
    assert user.follow_the_doctor(command) == {"PYTHONPATH", "GRC_BLOCKS_PATH"}
    assert "a Wi-Fi frame decodes" in user.run(command, "doctor")
    user.check_grcc()


def test_a_cxx_program_finds_the_package(prefix, user):
    (user.home / "user.cc").write_text(PROGRAM)
    (user.home / "CMakeLists.txt").write_text(PROJECT)
    user.run("cmake", "-GNinja", "-Bbuild", f"-DCMAKE_PREFIX_PATH={prefix}")
    user.run("cmake", "--build", "build")
    assert user.run("build/user").endswith("wifi_receiver")


@pytest.mark.skipif(IS_CONDA, reason="a Debian package is built against Debian's GNU Radio")
def test_debian_package(user):
    variables = building_environment()
    user.run("cmake", "-GNinja", "-S", ROOT, "-Bbuild", "-DCMAKE_INSTALL_PREFIX=/usr", **variables)
    user.run("cmake", "--build", "build", "--target", "package", **variables)
    (package,) = user.home.glob("build/gr-chanest_*.deb")
    user.run("dpkg-deb", "--extract", package, "root")
    package = package.rename(user.home / package.name)
    shutil.rmtree(user.home / "build")
    assert "libgnuradio-runtime3.10" in user.run("dpkg-deb", "--field", package, "Depends")
    assert "Inst gr-chanest" in user.run("apt-get", "install", "--simulate", package)

    # Unpacked at /, it would need neither variable: both folders are searched by default.
    root = user.home / "root"
    user.environment["PYTHONPATH"] = f"{root}/usr/lib/python3/dist-packages"
    user.environment["GRC_BLOCKS_PATH"] = f"{root}/usr/share/gnuradio/grc/blocks"
    user.check_decoding(root / "usr/bin/chanest")
    user.check_grcc()


def test_pip_builds_a_wheel_from_git_and_installs_it(user):
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (user.home / "source" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, user.home / "source" / name)
    git = ["git", "-C", "source", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in (["init"], ["add", "."], ["commit", "--message", "Test"]):
        user.run(*git, *words)

    # The system's pip serves; what it fetches is the build backend.
    user.run(PYTHON, "-m", "venv", "--system-site-packages", "--without-pip", "venv")
    pip = ["venv/bin/python", "-m", "pip", "--disable-pip-version-check"]
    url = f"git+file://{user.home}/source"
    user.run(*pip, "wheel", "--no-deps", url, **building_environment())
    (wheel,) = user.home.glob("gr_chanest-*.whl")
    user.run(*pip, "install", "--no-index", "--no-compile", wheel)
    shutil.rmtree(user.home / "source")

    command = user.home / "venv/bin/chanest"
    user.check_decoding(command)
    assert user.follow_the_doctor(command) == {"PYTHONPATH", "GRC_BLOCKS_PATH"}
    user.check_grcc()
    assert list(user.home.glob("venv/**/chanest/chanest_python.pyi"))


def test_the_doctor_explains_a_python_without_gnu_radio(prefix, user):
    user.run(PYTHON, "-m", "venv", "--without-pip", "venv")
    doctor = ["venv/bin/python", prefix / "bin/chanest", "doctor"]
    (mend,) = re.findall(r"\$ (.*)", user.run(*doctor, status=1))
    user.run("sh", "-c", f"{mend} --without-pip")
    assert re.match("ok +Python", user.run(*doctor, status=1))


def rename_extension(package):
    (extension,) = package.glob("chanest_python.*.so")
    extension.rename(package / "chanest_python.cpython-39-x86_64-linux-gnu.so")


def change_pybind11(package):
    """Another pybind11 keeps its registry of types under another name."""
    (extension,) = package.glob("chanest_python.*.so")
    extension.write_bytes(extension.read_bytes().replace(b"11_internals_v", b"11_internals_w"))


def remove_library(package):
    for path in package.parents[4].glob("**/libgnuradio-chanest*"):
        path.unlink()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (rename_extension, "another version of Python"),
        (change_pybind11, "different pybind11"),
        (remove_library, "library is missing"),
    ],
)
def test_the_doctor_runs_where_the_module_does_not_load(prefix, user, damage, cause):
    (package,) = prefix.glob("lib/**/*-packages/gnuradio/chanest")
    damage(package)
    report = user.run(prefix / "bin/chanest", "doctor", status=1, PYTHONPATH=package.parents[1])
    assert re.search(rf"PROBLEM +module: .*{cause}.*\n +\$ ", report)
    assert ("sudo" in report) != IS_CONDA


def test_the_doctor_names_the_package_of_a_missing_library(prefix, user):
    (user.home / "sitecustomize.py").write_text("import sys; sys.modules['soundfile'] = None")
    report = user.run(prefix / "bin/chanest", "doctor", status=1, PYTHONPATH=user.home)
    conda, apt = "conda install -c conda-forge pysoundfile", "sudo apt install python3-soundfile"
    assert f"$ {conda if IS_CONDA else apt}\n" in report


def test_the_conda_recipe_has_our_version():
    recipe = yaml.safe_load((ROOT / ".conda/recipe.yaml").read_text())
    built = json.loads((PACKAGE / "build_info.json").read_text())
    assert recipe["package"]["version"] == built["version"]


def test_every_binding_has_a_stub_and_a_docstring():
    stubs = ast.parse((PACKAGE / "chanest_python.pyi").read_text()).body
    stubs = {node.name: node for node in stubs if hasattr(node, "name")}
    for name, value in vars(chanest.chanest_python).items():
        if callable(value) and not name.startswith("_"):
            assert ast.get_docstring(stubs[name]), name
            if inspect.isclass(value):
                declared = {getattr(getattr(n, "target", n), "id", None) for n in stubs[name].body}
                declared |= {getattr(node, "name", None) for node in stubs[name].body}
                assert {member for member in vars(value) if member[0] != "_"} <= declared
