# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's .mat files. The samples are the largest numeric variable, or two named I and Q."""

import io
import warnings
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from .channels import arrange, array_datatype
from .source import CHUNK, Source, positive

# In lower case and without underscores.
_RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate", "samplingfrequency")
_FREQUENCY_NAMES = ("fc", "centerfrequency", "centrefrequency", "centerfreq", "carrierfrequency")


def _arrays(group: Mapping, prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """The numeric variables, with those inside structures."""
    for name, value in group.items():
        if name[0] in "_#":
            continue
        if isinstance(value, Mapping):
            yield from _arrays(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            array = np.asarray(value)
            if array.dtype.names == ("real", "imag"):  # version 7.3
                array = array["real"] + 1j * array["imag"]
            if array.dtype.kind in "cfiu":
                yield prefix + name, array


def _load(file: IO[bytes]) -> dict[str, np.ndarray]:
    from scipy.io import matlab

    if not file.seekable():
        file = io.BytesIO(file.read())
    try:
        if matlab.matfile_version(file)[0] < 2:
            return dict(_arrays(matlab.loadmat(file, simplify_cells=True)))
        import h5py

        with h5py.File(file, "r") as content:
            return dict(_arrays(content))
    except ModuleNotFoundError:
        raise ValueError("is of version 7.3, which needs h5py (python3-h5py)") from None
    except Exception as error:  # damage comes out of SciPy as any of a dozen types
        raise ValueError(f"is no readable .mat file ({error}); in Octave, save with -v7") from None


def _named(variables: dict[str, np.ndarray], *names: str) -> Iterator[np.ndarray]:
    for name, array in variables.items():
        if name.rpartition(".")[2].replace("_", "").lower() in names and array.dtype.kind != "c":
            yield array


def _setting(variables: dict[str, np.ndarray], names: tuple[str, ...]) -> float | None:
    scalars = (array for array in _named(variables, *names) if array.size == 1)
    return next((positive(float(array.item())) for array in scalars), None)


def _samples(variables: dict[str, np.ndarray]) -> np.ndarray:
    size = max((array.size for array in variables.values()), default=0)
    if size < 2:
        raise ValueError("is empty: it holds no numeric array")
    largest = {name: array for name, array in variables.items() if array.size == size}
    pair = [*_named(largest, "i"), *_named(largest, "q")]
    complex_ones = [name for name, array in largest.items() if array.dtype.kind == "c"]
    if len(pair) == 2 and not complex_ones:
        return np.column_stack([array.ravel() for array in pair])
    first, *others = complex_ones or largest
    if others:
        warnings.warn(f"reading the variable {first}, and not {', '.join(others)}", stacklevel=1)
    return variables[first]


def read(file: IO[bytes], antennas: int = 1, channel: int | None = None) -> Source:
    variables = _load(file)
    array: Any = _samples(variables).squeeze()
    channels, length, planar = arrange(array.shape, array.dtype, antennas, channel)
    datatype = array_datatype(array.dtype, [array])
    rows, decode = array.T if planar else array, channels.layout(datatype).decode
    chunks = (decode(rows[first : first + CHUNK].tobytes()) for first in range(0, length, CHUNK))
    rate, frequency = (_setting(variables, names) for names in (_RATE_NAMES, _FREQUENCY_NAMES))
    return channels.source(chunks, rate, frequency, length)
