"""Choosing where runs are made, and making them here or in local processes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import contextmanager, nullcontext
from typing import Any

from verify.runs.execution import execute
from verify.runs.records import Record
from verify.runs.tasks import Task
from verify.runs.workers.cluster import on_cluster
from verify.runs.workers.sending import Workers, execute_sent, packed
from verify.runtime.machine import MachineError
from verify.runtime.threads import thread_count

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[Workers]:
    if not isinstance(jobs, int) or jobs < 0:
        raise ValueError(f"jobs must be a positive whole number, or 0 for every core, not {jobs}")
    count = jobs or thread_count()
    with on_cluster(scheduler) if scheduler else _in_processes(count) if count > 1 else nullcontext(_here) as pool:
        yield pool


def _here(tasks: Sequence[Task], token: str) -> Iterator[tuple[int, Record]]:
    for index, task in enumerate(tasks):
        yield index, execute(task, token)


@contextmanager
def processes(count: int, threads: int) -> Iterator[Executor]:
    """They are new: ones kept from an earlier call would hold the code that users' modules had then."""
    from verify.runs.workers.quiet_pool import QuietPool

    # loky would take cached spectra and references for a leak, warn, and start the worker again.
    limits = dict.fromkeys(_THREAD_VARIABLES, str(threads)) | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
    pool = QuietPool(count, limits)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def as_they_end(pool: Executor, function: Callable[..., Any], calls: Iterable[tuple]) -> Iterator[tuple[int, Any]]:
    """Start the function on each tuple of arguments in turn, and yield each call's index and result as it ends."""
    try:
        futures = {pool.submit(function, *arguments): index for index, arguments in enumerate(calls)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenExecutor:
        raise MachineError("a worker process died, from lack of memory or a crash in compiled code") from None


@contextmanager
def _in_processes(count: int) -> Iterator[Workers]:
    with processes(count, max(1, thread_count() // count)) as pool:
        yield lambda tasks, token: as_they_end(pool, execute_sent, (packed(task, token) for task in tasks))
