# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash
# What `run` does with conda. It sets $root and $build, and defines `quietly` and `fail`.

# Calls micromamba, mamba or conda, whichever there is.
conda_tool() {
    local tool
    for tool in "${MAMBA_EXE:-}" micromamba mamba "${CONDA_EXE:-}" conda; do
        if command -v "$tool" >/dev/null; then
            "$tool" "$@"
            return
        fi
    done
    fail "this needs micromamba, mamba or conda"
}

# Lists the packages of a group, such as build or test.
conda_packages() {
    if [[ $1 == build ]]; then
        sed -n '/^dependencies:/,$s/^  - //p' "$root/environment.yml"
    else
        cat "$root/tools/conda-$1.txt"
    fi
}

conda_missing() {
    local package
    for package in $(conda_packages "$1"); do
        compgen -G "$CONDA_PREFIX/conda-meta/${package%%=*}-[0-9]*.json" >/dev/null || echo "$package"
    done
}

# Takes `create` or `install`, the environment's folder, and packages.
conda_fetch() {
    quietly conda_tool "$1" --yes --prefix "$2" --override-channels --channel conda-forge "${@:3}"
}

# Makes the environment of `./run conda` in a folder, unless it is there and up to date.
conda_create() {
    local packages stamp=$1/conda-meta/chanest-packages
    packages=$(echo "python=$2" && conda_packages build && conda_packages test)
    [[ -f $stamp && $(<"$stamp") == "$packages" ]] && return
    echo "run: making a conda environment with Python $2" >&2
    rm -rf "$1"
    # shellcheck disable=SC2086
    conda_fetch create "$1" $packages
    echo "$packages" >"$stamp"
}
