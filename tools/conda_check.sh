#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# Builds, tests and installs in the active conda environment; `./run conda` calls this in its own.
# To keep it quick, nothing is optimised, and the tests are those that depend on the platform.
set -euo pipefail
cd "$(dirname "$0")/.."
export CMAKE_BUILD_TYPE=None CI=ON

./run test --quiet --numprocesses=auto \
    tests/blocks/test_array_types.py \
    tests/math/test_bessel.cc \
    tests/project/test_interface.py \
    tests/project/test_installation.py \
    -k "not (test_pip_builds or test_a_cxx_program)"

uninstall() {
    local folders=("$CONDA_PREFIX"/lib/python3.*/site-packages/gnuradio/chanest)
    tr '\n' '\0' <"$build/install_manifest.txt" | xargs -0 rm -f
    rm -rf "${folders[@]}"
}

build=$(./run python -c 'import os; print(os.environ["CHANEST_BUILD_DIR"])')
cmake --install "$build" >/dev/null
trap uninstall EXIT
"$CONDA_PREFIX/bin/chanest" doctor
