# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure one row, in a process of its own so that its memory and CPU time are its alone."""

import math
import multiprocessing
import os
import re
import signal
import statistics
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from gnuradio import blocks, gr

from .rows import ALL
from .workload import SAMPLES, Flowgraph, Workload, sample_count

LATENCY_RATE = 250e3  # samples per second; slow enough for every peer
_LATENCY_CHUNK = 64


class Effort(NamedTuple):
    """A signal of `length` samples is repeated to fill `seconds`, in each of `repeats` runs."""

    length: int
    seconds: float
    repeats: int


class Measurement(NamedTuple):
    """The rates are medians over the runs. They are None unless every run decodes."""

    decodes: bool
    evidence: str
    samples_per_cpu_second: float | None = None
    samples_per_second: float | None = None
    latency_ms: float | None = None
    peak_memory_mb: float | None = None


def _peak_memory_mb() -> float | None:
    # getrusage would report the parent's peak if that is higher.
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(peak[1]) * 1024 / 1e6 if peak else None


def _latency_ms(workload: Flowgraph, folder: Path, length: int) -> float | None:
    """The median time from an item's last sample going in to the item coming out."""
    samples = np.fromfile(folder / SAMPLES, np.complex64, length)
    reader, writer = os.pipe()
    graph = gr.top_block()
    probe = workload.connect(graph, blocks.file_descriptor_source(8, reader), folder, 1)
    graph.start()
    fed_at, counts, start = [], [], time.perf_counter()
    with open(writer, "wb", buffering=0) as pipe:
        for first in range(0, len(samples), _LATENCY_CHUNK):
            time.sleep(max(0, start + first / LATENCY_RATE - time.perf_counter()))
            counts.append(probe.delivered())
            fed_at.append(time.perf_counter())
            pipe.write(samples[first : first + _LATENCY_CHUNK].tobytes())
    graph.wait()
    if not counts[-1]:
        return None
    times = np.array(fed_at)
    came_out = times[np.searchsorted(counts, np.arange(counts[-1]), side="right")]
    went_in = times[np.minimum((probe.ends()[: counts[-1]] - 1) // _LATENCY_CHUNK, len(times) - 1)]
    return 1e3 * float(np.median(came_out - went_in))


def measure_here(workload: Workload, folder: Path, effort: Effort) -> Measurement:
    times: list[tuple[float, float]] = []
    peaks: list[float | None] = []

    def timed(work: Callable[[], object]) -> None:
        cpu, wall = time.process_time(), time.perf_counter()
        work()
        times.append((time.process_time() - cpu, time.perf_counter() - wall))
        peaks.append(_peak_memory_mb())

    # The first run finds how many passes fill the time. Only its memory is free of the checks'.
    passes, verdict = 1, workload.run(folder, 1, timed)
    if effort.repeats:
        passes = math.ceil(effort.seconds / times.pop()[0])
    for _ in range(effort.repeats):
        verdict = workload.run(folder, passes, timed) if verdict.decodes else verdict
    if not verdict.decodes:
        return Measurement(*verdict)

    cpu, wall = (statistics.median(column) for column in zip(*times, strict=True))
    latency = None
    if isinstance(workload, Flowgraph):
        latency = _latency_ms(workload, folder, min(effort.length, 1 << 19))
    samples = passes * sample_count(folder)
    return Measurement(*verdict, samples / cpu, samples / wall, latency, peaks[0])


def _child(name: str, folder: Path, effort: Effort, parent: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent.send(measure_here(ALL[name].workload, folder, effort))


def measure(name: str, effort: Effort) -> Measurement:
    context = multiprocessing.get_context("spawn")
    patience = 300 + 10 * effort.seconds * effort.repeats
    with TemporaryDirectory() as folder:
        try:
            ALL[name].workload.prepare(Path(folder), effort.length)
        except FileNotFoundError as missing:
            return Measurement(False, str(missing))
        results, end = context.Pipe(duplex=False)
        child = context.Process(target=_child, args=(name, Path(folder), effort, end))
        child.start()
        end.close()
        try:
            return results.recv() if results.poll(patience) else Measurement(False, "it hangs")
        except EOFError:
            return Measurement(False, "it crashed")
        finally:
            child.kill()
            child.join()
