# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy files: a complex vector, or real numbers with I and Q along an axis of length 2."""

import io
import os
import tokenize
import warnings
from collections.abc import Iterator
from typing import IO

import numpy as np

from .datatypes import Datatype
from .source import CHUNK, Source, read_head, read_samples, real_valued

_LONGEST_HEADER = 1 << 14


def _header(head: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    try:
        if np.lib.format.read_magic(head) == (1, 0):
            return np.lib.format.read_array_header_1_0(head)
        return np.lib.format.read_array_header_2_0(head)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise ValueError(f"is no .npy file ({error})") from None


def _planes(file: IO[bytes], start: int, count: int, datatype: Datatype) -> Iterator[np.ndarray]:
    """All of I, then all of Q."""
    width = datatype.component.itemsize
    for first in range(0, count, CHUNK):
        size = min(CHUNK, count - first) * width
        i, q = (os.pread(file.fileno(), size, start + (first + p) * width) for p in (0, count))
        yield np.column_stack([datatype.to_float(i), datatype.to_float(q)]).view(np.complex64)[:, 0]


def read(file: IO[bytes], size: int | None) -> Source:
    head = io.BytesIO(read_head(file, _LONGEST_HEADER))
    shape, fortran_order, dtype = _header(head)
    axes = [length for length in shape if length != 1]
    if fortran_order:
        axes.reverse()
    found = f"{dtype} of shape {shape}"

    if dtype.kind == "c" and len(axes) <= 1:
        component = np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}")
    elif dtype.kind in "fiu" and len(shape) > 1 and len(axes) <= 2 and 2 in axes:
        component = dtype
    elif dtype.kind in "fiu" and len(axes) <= 1:
        raise real_valued(found)
    else:
        raise ValueError(f"holds {found}, but must hold a complex vector or columns of I and Q")
    datatype = Datatype(component)
    byte_count = dtype.itemsize * int(np.prod(shape, dtype=object))
    if byte_count < 0:
        raise ValueError(f"is no .npy file (it claims to hold {found})")
    count, start = byte_count // datatype.layout.size, head.tell()
    is_whole = size is not None and size - start >= byte_count

    if dtype.kind != "c" and axes[-1] != 2:
        if not is_whole:
            raise ValueError("stores all of I before Q, which needs a whole file and no pipe")
        return Source(_planes(file, start, count, datatype), length=count)
    if size is not None and not is_whole:
        warnings.warn(f"the file ends before the {count} samples that it announces", stacklevel=1)
        count = (size - start) // datatype.layout.size
    return Source(read_samples(file, datatype.layout, byte_count, head.read()), length=count)
