# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame formats from YAML: the presets and users' own files. See docs/frame-formats.md."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._text import decode_text, printable
from ..chanest_python import frame_format
from . import _plain_yaml, _reference_signals, constellations

VERSION = 3
MAX_FFT_LEN = 32768
MAX_CELLS = 1 << 24
_MAX_PORTS = 4
_MAX_GROUPS = 10_000
_MAX_CONSTELLATIONS = 255
_MAX_COVERED_CELLS = 4 * MAX_CELLS  # by all groups together, which may overlap
PRESETS = {
    path.stem: path for path in sorted(Path(__file__).parent.with_name("formats").glob("*.yaml"))
}

_KEYS = ["version", "fft_len", "cp_len", "symbols", "carriers", "constellation", "pilots", "cells"]
_PORT_KEYS = ["ports", "data_ports", "alamouti"]
_CELL_KEYS = ["symbols", "carriers", "constellation", "power"]
_PILOT_KEYS = ["symbols", "carriers", "values", "scale", "polarity", "seed", "port"]
_RANGE = re.compile(r"([+-]?\d{1,20})(?:\.\.([+-]?\d{1,20})(?:/([1-9]\d{0,17}))?)?")


@contextmanager
def _naming(place: object) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(printable(f"{place}: {error}")) from None


def _check_keys(entry: Any, allowed: list[str]) -> None:
    if not isinstance(entry, dict):
        raise ValueError(f"must be a mapping with keys from {', '.join(allowed)}")
    for key in entry:
        if key not in allowed:
            raise ValueError(f"{key}: is no known key; those are {', '.join(allowed)}")


def _integer(entry: dict, key: str, low: int, high: int, default: int | None = None) -> int:
    if key not in entry:
        if default is None:
            raise ValueError(f"{key}: is missing")
        return default
    text = entry[key]
    is_whole = isinstance(text, str) and text.isdecimal() and len(text) <= 20
    if not (is_whole and low <= int(text) <= high):
        raise ValueError(f"{key}: is {text!r}, but must be a whole number from {low} to {high}")
    return int(text)


def _items(value: Any) -> list[str]:
    items = value if isinstance(value, list) else [value]
    if not items or not all(isinstance(item, str) for item in items):
        raise ValueError("must be a value or a flat list of at least one")
    return ["".join(item.split()) for item in items]


def _indices(entry: dict, key: str, allowed: range, default: np.ndarray) -> np.ndarray:
    """Numbers and ranges FIRST..LAST/STEP, as places in `allowed`."""
    if key not in entry:
        return default
    parts, taken = [], np.zeros(len(allowed), bool)
    with _naming(key):
        for item in _items(entry[key]):
            match = _RANGE.fullmatch(item)
            if not match:
                raise ValueError(f"{item!r} is neither a number nor a range FIRST..LAST/STEP")
            first, last = int(match[1]), int(match[2] or match[1])
            if not allowed[0] <= first <= last <= allowed[-1]:
                raise ValueError(f"{item} must lie, ascending, in {allowed[0]}..{allowed[-1]}")
            parts.append(np.arange(first, last + 1, int(match[3] or 1)) - allowed[0])
            if taken[parts[-1]].any():
                raise ValueError(f"{item} repeats an index")
            taken[parts[-1]] = True
    return np.concatenate(parts)


def _numbers(value: Any) -> np.ndarray:
    """Complex numbers, or a string of signs such as "+-0+"."""
    items = _items(value)
    if len(items) == 1 and re.fullmatch(r"[-0+]+", items[0]):
        return np.array(["-0+".index(sign) - 1 for sign in items[0]], complex)
    try:
        numbers = np.array([complex(item) for item in items])
        if np.all(abs(numbers) < 1e12):
            return numbers
    except ValueError:
        pass
    raise ValueError(f"is {value!r}, but must hold numbers such as 1 or 0.5-2j")


def _repeated(entry: dict, key: str, count: int) -> np.ndarray:
    with _naming(key):
        numbers = _numbers(entry.get(key, "1"))
        if len(numbers) > count:
            raise ValueError(f"has {len(numbers)} values for {count} places")
    return np.resize(numbers, count)


def _pilot_values(entry: dict, rows: int, carriers: int) -> np.ndarray:
    if entry.get("values") in ("bpsk", "qpsk"):
        # A hash, unlike a random generator, gives the same sequence in every NumPy release.
        seed = _integer(entry, "seed", 0, 2**32 - 1, default=0)
        draws = np.frombuffer(hashlib.shake_128(b"%d" % seed).digest(rows * carriers), np.uint8)
        points = constellations.POINTS[entry["values"]]
        values = (points / abs(points))[draws % len(points)].reshape(rows, carriers)
    elif "values" in entry:
        values = _repeated(entry, "values", carriers)
    else:
        raise ValueError("values: is missing")
    return values


def _needs_version(version: int, spec: dict, what: str) -> None:
    if _integer(spec, "version", 1, VERSION, default=1) < version:
        raise ValueError(f"{what} needs version: {version}")


def _prefixes(spec: dict, fft_len: int, rows: int) -> list[int]:
    given = spec.get("cp_len")
    if not isinstance(given, list):
        return [_integer(spec, "cp_len", 0, fft_len)]
    _needs_version(2, spec, "cp_len: a list")
    if not given or rows % len(given):
        raise ValueError(f"cp_len: has {len(given)} lengths, which do not divide {rows} symbols")
    lengths = [_integer({"cp_len": length}, "cp_len", 0, fft_len) for length in given]
    return lengths * (rows // len(lengths))


def _constellation(value: Any) -> Any:
    if not isinstance(value, str):
        with _naming("constellation"):
            value = list(_numbers(value))
    return constellations.constellation(value)


def _groups(spec: dict, key: str) -> list:
    groups = spec.get(key) or []
    if isinstance(groups, list) and len(groups) > _MAX_GROUPS:
        raise ValueError(f"{key}: has {len(groups):,} groups, but the limit is {_MAX_GROUPS:,}")
    return groups if isinstance(groups, list) else [groups]


class _Grid:
    """The arrays of a frame format, which groups of cells and pilots are laid over."""

    def __init__(self, spec: dict, fft_len: int, rows: int, ports: int) -> None:
        self.spec = spec
        self.data_ports = _integer(spec, "data_ports", 1, ports, default=ports)
        self.band = range(-(fft_len // 2), fft_len - fft_len // 2)
        self.active = _indices(spec, "carriers", self.band, np.arange(fft_len))
        self.pilots = np.zeros((ports, rows, fft_len), np.complex64)
        self.powers = np.ones((rows, fft_len), np.float32)
        self.occupied = np.zeros((rows, fft_len), bool)
        self.data = np.zeros((rows, fft_len), int)  # 1 is for the file's main constellation
        self.data[:, self.active] = 1
        self.further: dict[str, Any] = {}  # constellations, by how they were written
        self._all_symbols, self._covered = np.arange(rows), 0

    def places(self, entry: dict) -> tuple[np.ndarray, np.ndarray]:
        """A group's symbols and carriers."""
        symbols = _indices(entry, "symbols", range(len(self.data)), self._all_symbols)
        carriers = _indices(entry, "carriers", self.band, self.active)
        self._covered += len(symbols) * len(carriers)
        if self._covered > _MAX_COVERED_CELLS:
            raise ValueError(f"the groups cover more than {_MAX_COVERED_CELLS:,} cells in all")
        return symbols, carriers

    def add_cells(self, entry: dict, symbols: np.ndarray, carriers: np.ndarray) -> None:
        cells = np.ix_(symbols, carriers)
        (power,) = _repeated(entry, "power", 1)
        if power.imag or power.real < 0:
            raise ValueError(f"power: is {entry['power']!r}, but must be linear and at least 0")
        given = entry.get("constellation")
        number = 0 if given == "unknown" else 1
        if given not in (None, "unknown"):
            if str(given) not in self.further:
                if len(self.further) == _MAX_CONSTELLATIONS:
                    raise ValueError(f"there are more than {_MAX_CONSTELLATIONS} constellations")
                self.further[str(given)] = _constellation(given)
            number = 2 + list(self.further).index(str(given))
        self.powers[cells] = power.real
        self.data[cells] = number if power else 0
        self.occupied[cells] = given == "unknown" and power != 0

    def add_pilots(self, entry: dict, symbols: np.ndarray, carriers: np.ndarray) -> None:
        name, port = entry.get("values"), _integer(entry, "port", 0, len(self.pilots) - 1, 0)
        if isinstance(name, str) and name in _reference_signals.BY_NAME:
            _needs_version(2, self.spec, f"values: {name}")
            make, last_identity = _reference_signals.BY_NAME[name]
            identity = _integer(entry, "seed", 0, last_identity, 0)
            own_port = port if port < self.data_ports else port - self.data_ports
            values = make(symbols, len(carriers), identity, own_port)
            placed = values != 0
        else:
            values = _pilot_values(entry, len(symbols), len(carriers))
            placed = np.ones((len(symbols), len(carriers)), bool)
        values = (
            _repeated(entry, "scale", 1)
            * _repeated(entry, "polarity", len(symbols))[:, None]
            * values
        )
        rows, columns = np.nonzero(placed)
        cells = symbols[rows], carriers[columns]
        self.pilots[port][cells] = values[placed]
        if port < self.data_ports:
            self.data[cells] = self.occupied[cells] = False


def _build(spec: Any, constellation: Any) -> frame_format:
    _check_keys(spec, _KEYS + _PORT_KEYS)
    _integer(spec, "version", 1, VERSION, default=1)
    fft_len = _integer(spec, "fft_len", 4, MAX_FFT_LEN)
    for key in _PORT_KEYS:
        if key in spec:
            _needs_version(3, spec, f"{key}:")
    ports, alamouti = _integer(spec, "ports", 1, _MAX_PORTS, default=1), spec.get("alamouti")
    if "alamouti" in spec and alamouti not in ("frequency", "time"):
        raise ValueError(f"alamouti: is {alamouti!r}, but must be frequency or time")
    rows = _integer(spec, "symbols", 1, MAX_CELLS // (ports * fft_len), default=1)
    prefixes = _prefixes(spec, fft_len, rows)

    grid = _Grid(spec, fft_len, rows, ports)
    if "cells" in spec:
        _needs_version(2, spec, "cells:")
    kinds = {"cells": (_CELL_KEYS, grid.add_cells), "pilots": (_PILOT_KEYS, grid.add_pilots)}
    groups = []  # all are placed first, so that too many cells are refused before the work
    for key, (allowed, add) in kinds.items():
        for number, entry in enumerate(_groups(spec, key)):
            with _naming(name := f"{key}[{number}]"):
                _check_keys(entry, allowed)
                groups.append((name, partial(add, entry, *grid.places(entry))))
    for name, lay in groups:
        with _naming(name):
            lay()

    if constellation is not None:
        main = constellations.constellation(constellation)
    elif "constellation" in spec:
        main = _constellation(spec["constellation"])
    else:
        raise ValueError("constellation: is missing")
    points = [main, *grid.further.values()]
    cells = grid.pilots, grid.data, points, grid.powers, grid.occupied
    return frame_format(fft_len, prefixes, *cells, grid.data_ports, alamouti)


def _path_of(source: str | os.PathLike) -> Path:
    return PRESETS.get(source, Path(source)) if isinstance(source, str) else Path(source)


def load_frame_format(source: str | os.PathLike, constellation: Any = None) -> frame_format:
    """Return the preset of this name, or the format in this YAML file.

    `constellation`, a name or a GNU Radio constellation, replaces the file's main one.
    """
    path = _path_of(source)
    if not path.exists():
        raise ValueError(f"{source}: is neither a file nor a preset ({', '.join(PRESETS)})")
    with _naming(source), path.open("rb") as file:
        data = file.read(_plain_yaml.MAX_BYTES + 1)
        if len(data) > _plain_yaml.MAX_BYTES:
            raise ValueError(f"is too large; the limit is {_plain_yaml.MAX_BYTES:,} bytes")
        text = decode_text(data).replace("\N{NO-BREAK SPACE}", " ")
        return _build(_plain_yaml.load(text), constellation)
