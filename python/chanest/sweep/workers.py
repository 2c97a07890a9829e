# SPDX-License-Identifier: GPL-3.0-or-later
"""Where batches run: on local cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

from .._packages import install_command


class Workers(NamedTuple):
    """`capacity()` is how many batches can run at once just now."""

    executor: Executor
    capacity: Callable[[], int]


def _serve_the_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def core_count() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local(jobs: int, stopped: Callable[[], bool] = bool) -> Iterator[Workers]:
    """Once `stopped()`, the batches that are under way are not waited for."""
    others = set(multiprocessing.active_children())
    executor: Executor = ThreadPoolExecutor(1)
    if jobs > 1:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # A forked copy of a process that has run flowgraphs may inherit a held lock.
        executor = ProcessPoolExecutor(
            jobs, multiprocessing.get_context("spawn"), _serve_the_parent
        )
    try:
        yield Workers(executor, lambda: jobs)
    finally:
        if stopped() and isinstance(executor, ProcessPoolExecutor):
            for child in set(multiprocessing.active_children()) - others:
                child.kill()
            # Before Python 3.12, the pool waits for ever to hand its dead workers the next task.
            executor._call_queue._reader.close()  # type: ignore[attr-defined]
        executor.shutdown(wait=jobs > 1 or not stopped(), cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    """Dask hands the batches of a lost worker to the others."""
    try:
        from distributed import Client, KilledWorker
    except ModuleNotFoundError:
        raise ValueError(f"--scheduler needs Dask: {install_command('distributed')}") from None

    def capacity() -> int:
        if client.status != "running":
            raise ConnectionError(f"{address}: the scheduler is gone")
        return sum(client.nthreads().values())

    with Client(address, set_as_default=False) as client:
        try:
            yield Workers(client.get_executor(pure=False), capacity)
        except KilledWorker as error:
            raise ConnectionError(error) from None
