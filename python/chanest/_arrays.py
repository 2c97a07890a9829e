# SPDX-License-Identifier: GPL-3.0-or-later
"""Convert what users give. An array's memory is never read as another type."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike


def converted(values: ArrayLike, dtype: DTypeLike, name: str) -> np.ndarray:
    """A contiguous array of `dtype`. Precision may be lost, but nothing else."""
    array, wanted = np.asarray(values), np.dtype(dtype)
    if array.dtype.kind not in "biufc" or (array.dtype.kind == "c" and wanted.kind != "c"):
        raise TypeError(f"{name} holds {array.dtype}, which cannot be converted to {wanted}")
    with np.errstate(all="ignore"):
        result = np.ascontiguousarray(array, wanted)
    if wanted.kind in "iu" and array.dtype != wanted and not np.array_equal(result, array):
        limits = np.iinfo(wanted.str)
        raise ValueError(f"{name} must hold whole numbers from {limits.min} to {limits.max}")
    return result


def as_bytes(data: Any, name: str) -> bytes:
    """Bytes as they are, or a sequence of numbers with one byte for each."""
    if isinstance(data, bytes | bytearray):
        return bytes(data)
    array = np.asarray(data)
    if array.dtype.kind in "SV" or array.dtype == np.int8:
        return array.tobytes()
    if array.ndim == 0:
        raise TypeError(f"{name} is of type {type(data).__name__}, but must be bytes")
    return converted(array, np.uint8, name).tobytes()
