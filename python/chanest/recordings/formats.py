# SPDX-License-Identifier: GPL-3.0-or-later
"""Which format a file has, going by its name."""

import re
from dataclasses import replace
from pathlib import Path

from .._outputs import STANDARD_STREAM as STANDARD_STREAM
from .datatypes import Datatype

RAW = {
    "cf32": "cf32_le",
    "cf64": "cf64_le",
    "cs32": "ci32_le",
    "cs16": "ci16_le",
    "sc16q11": "ci16_le",
    "cu16": "cu16_le",
    "cs8": "ci8",
    "cu8": "cu8",
    "f32": "rf32_le",
    "s16": "ri16_le",
}
_BITS = {"sc16q11": 12}  # that make full scale, if not all do
CONTAINERS = ("sigmf", "wav", "flac", "npy", "mat", "sdriq")
FORMATS = (*RAW, *CONTAINERS)

# Universal Radio Hacker's "complex" names count the bits of I and Q together.
_ALIASES = {
    "cf32": ("fc32", "cfile", "complex"),
    "cf64": ("fc64",),
    "cs32": ("sc32", "ci32"),
    "cs16": ("sc16", "ci16", "complex32s"),
    "cu16": ("complex32u",),
    "cs8": ("sc8", "ci8", "complex16s"),
    "cu8": ("complex16u",),
    "sigmf": ("sigmf-meta", "sigmf-data", "sigmf-collection", "sigmf.gz", "sigmf.xz", "sigmf.zip"),
    "wav": ("wave", "rf64"),
}
_SPELLINGS = {alias: name for name in FORMATS for alias in (name, *_ALIASES.get(name, ()))}
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc\b", re.IGNORECASE)


def gqrx_settings(path: Path) -> tuple[float | None, float | None]:
    """The frequency and the sample rate that gqrx puts into its file names."""
    match = _GQRX.search(path.name)
    return (float(match[1]), float(match[2])) if match else (None, None)


def format_of(path: Path, given: str | None = None) -> str:
    """One of FORMATS or a SigMF datatype. Never a guess from the content."""
    choices = f"{', '.join(FORMATS)}, or a SigMF datatype such as ci16_be"
    if given is not None:
        name = _SPELLINGS.get(given.lower().lstrip("."), given.lower())
        if name not in FORMATS:
            try:
                Datatype.named(name)
            except ValueError:
                raise ValueError(f"--format is {given!r}, but must be {choices}") from None
        return name
    for spelling, name in _SPELLINGS.items():
        if path.name.lower().endswith(f".{spelling}"):
            return name
    if _GQRX.search(path.name) and path.suffix.lower() == ".raw":
        return "cf32"
    clue = f"the extension {path.suffix} does" if path.suffix else "its name does"
    raise ValueError(f"{clue} not say how the samples are stored; give --format: {choices}")


def raw_datatype(name: str) -> Datatype:
    return replace(Datatype.named(RAW.get(name, name)), bits=_BITS.get(name))


def _format_to_send(path: Path, given: str | None) -> str | None:
    """bladeRF's tools call their files sc16 too, and any other program can play that range."""
    return "sc16q11" if (given or path.suffix).lower().lstrip(".") == "sc16" else given
