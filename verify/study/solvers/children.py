"""Running a program so that neither it nor anything that it starts outlives this process."""

import errno
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from verify.runtime.bad_input import BadInput
from verify.runtime.printable import printable

_SHOWN_BYTES, _SHOWN_LINES = 1500, 10
# The script of a process that ends a solver's processes once its input ends, which it does however this process ends.
# Launchers such as mpirun need the gentler signal.
_WATCHDOG = """
import os, signal, sys, time
group = int(sys.stdin.readline() or sys.exit())
sys.stdin.read()
try:
    os.killpg(group, signal.SIGTERM)
    for _ in range(25):
        time.sleep(0.02)
        os.killpg(group, 0)
    os.killpg(group, signal.SIGKILL)
except OSError:
    pass
"""


class _Tail(threading.Thread):
    """A reader that empties a pipe, and keeps only the end of what came through."""

    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__(daemon=True)
        self.pipe, self.end = pipe, b""
        self.start()

    def run(self) -> None:
        with self.pipe:
            while more := self.pipe.read(1 << 16):
                self.end = (self.end + more)[-_SHOWN_BYTES:]

    def lines(self) -> list[str]:
        self.join(1)  # A process that has left the group may hold the pipe open.
        lines = [printable(line).strip() for line in self.end.decode(errors="replace").splitlines()]
        return [line for line in lines if line][-_SHOWN_LINES:]


def run_child(words: Sequence[str], folder: Path, timeout: float | None, stop: threading.Event) -> tuple[float, str]:
    """Run a command, and return its CPU seconds and a clause with the end of its output.

    A failure or time-out is a ValueError.
    """
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    with _guarded(words, cwd=folder, **pipes) as child:
        tails = [_Tail(pipe) for pipe in (child.stdout, child.stderr) if pipe]
        seconds = _wait(child, timeout, stop)
        status = child.returncode
    lines = [line for tail in tails for line in tail.lines()]
    said = f"; its output ends: {' | '.join(lines)}" if lines else ""
    if status == 0:
        return seconds, said
    if status is None:
        what = "was stopped" if stop.is_set() else f"timed out, at its timeout of {timeout:g} s"
    else:
        what = f"exited with status {status}" if status > 0 else f"was killed ({signal.strsignal(-status)})"
    raise ValueError(f"{words[0]} {what}{said}")


@contextmanager
def _guarded(words: Sequence[str], **keys: object) -> Iterator[subprocess.Popen]:
    keys["start_new_session"] = True
    watch = [sys.executable, "-I", "-S", "-c", _WATCHDOG if os.name == "posix" else "import sys; sys.stdin.read()"]
    with subprocess.Popen(watch, stdin=subprocess.PIPE, text=True, start_new_session=True) as watchdog:
        try:
            child = subprocess.Popen(words, **keys)  # type: ignore[call-overload]
        except OSError as error:
            kind = BadInput if error.errno in (errno.ENOENT, errno.EACCES, errno.ENOEXEC) else ValueError
            raise kind(f"{words[0]} cannot be started: {error.strerror}") from None
        try:
            print(child.pid, file=watchdog.stdin, flush=True)
            yield child
        finally:
            watchdog.stdin.close()  # type: ignore[union-attr]
            with suppress(subprocess.TimeoutExpired):
                child.wait(1)
            child.kill()
            child.wait()


def _wait(child: subprocess.Popen, timeout: float | None, stop: threading.Event) -> float:
    started, pause = time.monotonic(), 0.001
    while not stop.wait(pause) and time.monotonic() - started < (timeout or float("inf")):
        pause = min(2 * pause, 0.05)
        if os.name != "posix":
            if child.poll() is not None:
                break
        elif (ended := os.wait4(child.pid, os.WNOHANG))[0]:
            child.returncode = os.waitstatus_to_exitcode(ended[1])
            return ended[2].ru_utime + ended[2].ru_stime
    return time.monotonic() - started
