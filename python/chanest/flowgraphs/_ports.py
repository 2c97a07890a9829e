# SPDX-License-Identifier: GPL-3.0-or-later
"""The type of the numbers on a port, of which GNU Radio tells only the size of an item."""

from typing import Any

import numpy as np

_BY_SIZE = {1: np.uint8, 2: np.int16, 4: np.float32, 8: np.complex64}
_NARROWER = {"c": np.complex64, "f": np.float32}


def _is_ours(block: Any) -> bool:
    return any(kind.__module__.startswith("gnuradio.chanest") for kind in type(block).__mro__)


def element_type(block: Any, signature: Any, port: int, given: np.dtype, row: int = 0) -> np.dtype:
    """`given` is the type of the user's array, and `row` the length of its rows, if it has any."""
    size = signature.sizeof_stream_item(port)
    if _is_ours(block):  # a vector is complex, unless it holds the variances of port 0
        is_variance = 2 * size == signature.sizeof_stream_item(0)
        return np.dtype(_BY_SIZE.get(size, np.float32 if is_variance else np.complex64))
    is_integer = given.kind in "iu"
    if (is_integer and given.itemsize <= min(size, 4)) or (
        row > 1 and row * given.itemsize == size and given.itemsize <= 4
    ):
        return given.newbyteorder("=")
    if size in _BY_SIZE:
        return np.dtype(_BY_SIZE[size])
    if row > 1 and size / row in _BY_SIZE:
        return np.dtype(_BY_SIZE[size // row])
    if given.kind not in _NARROWER:
        raise TypeError(
            f"the items of port {port} have {size} bytes, and {given} does not tell of what type; "
            "name a narrower one"
        )
    return np.dtype(_NARROWER[given.kind])
