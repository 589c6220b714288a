"""Local worker processes that end with their parent, and quietly."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any

from loky import ProcessPoolExecutor

_HAS_MASKS = hasattr(signal, "pthread_sigmask")


class QuietPool(ProcessPoolExecutor):
    def __init__(self, count: int, environment: dict[str, str]) -> None:
        super().__init__(count, initializer=_start_worker, initargs=(os.getpid(),), env=environment)

    def submit(self, *call: Any, **keys: Any) -> Future:
        with _ctrl_c_held_back():  # the first call starts the workers
            return super().submit(*call, **keys)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Processes that start meanwhile inherit this. Ctrl-C would make them print a traceback while they load."""
    if not _HAS_MASKS:
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent: int) -> None:
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    if _HAS_MASKS:
        # A Ctrl-C that was held back is dropped: the parent got it too, and ends its workers.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        signal.signal(signal.SIGINT, handler)


def _end_with(parent: int) -> None:
    """A killed command must not leave workers that compute for nobody."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
