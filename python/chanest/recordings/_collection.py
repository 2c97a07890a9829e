# SPDX-License-Identifier: GPL-3.0-or-later
"""A SigMF collection, whose recordings are taken as the channels of one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .source import GAP, NOTHING, Chunks, Source


def recording_names(document: Any) -> list[str]:
    """Without their extensions. Each is listed as an object, or as a pair of name and hash."""
    try:
        streams = document["collection"]["core:streams"]
        names = [each["name"] if isinstance(each, dict) else next(iter(each)) for each in streams]
        if names and not any(isinstance(each, str) for each in streams):
            return [str(name) for name in names]
    except (LookupError, TypeError, StopIteration):
        pass
    raise ValueError('the collection must list its recordings under "core:streams"')


def _rows(streams: Sequence[Chunks]) -> Chunks:
    held = [NOTHING] * len(streams)
    while True:
        gap = False
        for index, stream in enumerate(streams):
            for chunk in () if len(held[index]) else stream:
                gap = gap or chunk is None
                if chunk is not None and len(chunk):
                    held[index] = chunk
                    break
        if not (count := min(map(len, held))):
            return
        if gap:
            yield GAP
        yield np.stack([samples[:count] for samples in held])
        held = [samples[count:] for samples in held]


def side_by_side(sources: Sequence[Source]) -> Source:
    """One antenna for each, up to the end of the shortest, with the times of the first."""
    first = sources[0]
    if len(sources) == 1:
        return first
    if any((each.sample_rate, each.real) != (first.sample_rate, first.real) for each in sources):
        raise ValueError("its recordings differ in sample rate or type, so they are no antennas")
    chunks = _rows([source.chunks for source in sources])
    length = min(source.length or 0 for source in sources)
    return replace(first, chunks=chunks, length=length, blocks=None, stereo=False)
