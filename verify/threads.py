"""Threads for compiled loops. Each thread writes its own rows, so results do not depend on their number."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from numba import config

_SLICES_PER_THREAD = 8


def thread_count() -> int:
    """Every core, unless OMP_NUM_THREADS asks for fewer, as it does in parallel jobs and Dask workers."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return int(asked) if asked.isdecimal() and int(asked) else config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


def in_slices(task: Callable[[int, int], None], count: int, *, worth_threads: bool) -> None:
    """Call task(start, end) on slices that cover range(count)."""
    threads = thread_count() if worth_threads else 1
    if threads == 1:
        return task(0, count)
    cuts = [count * i // (threads * _SLICES_PER_THREAD) for i in range(threads * _SLICES_PER_THREAD + 1)]
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(task, cuts[:-1], cuts[1:]))
