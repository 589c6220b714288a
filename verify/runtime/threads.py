"""Threads for compiled loops. Each thread writes its own rows, so results do not depend on their number."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_SLICES_PER_THREAD = 8


def thread_count() -> int:
    """The number of threads: one for each core, unless the environment sets it, as parallel jobs and Dask do."""
    for variable in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        if (asked := os.environ.get(variable, "")).isdecimal() and int(asked):
            return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_slices(task: Callable[[int, int], None], count: int, *, worth_threads: bool) -> None:
    """Call task(start, end) on slices that cover range(count)."""
    threads = thread_count() if worth_threads else 1
    if threads == 1:
        return task(0, count)
    cuts = [count * i // (threads * _SLICES_PER_THREAD) for i in range(threads * _SLICES_PER_THREAD + 1)]
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(task, cuts[:-1], cuts[1:]))
