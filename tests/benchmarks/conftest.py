"""Each benchmark times a fast path and its baseline in the same run; the ratios are printed at the end."""

import subprocess
import sys
import time

import pytest

LINES = []
BASELINES = {}


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


@pytest.fixture
def unit():
    """A new function for each benchmark, so that it is timed beside each: the machine's speed drifts."""
    command = [sys.executable, "-c", "import numpy, scipy.integrate, pandas, numba, seaborn"]
    return lambda: subprocess.run(command, check=True)


@pytest.fixture
def remark():
    return LINES.append


@pytest.fixture
def compare(benchmark, remark):
    def run(name, fast, baseline, target, *, rounds=3, baseline_rounds=1):
        """Best time against best time. `target` is the least baseline / fast that is wanted."""
        result = benchmark.pedantic(fast, rounds=rounds, iterations=1)
        if baseline not in BASELINES:
            BASELINES[baseline] = min(seconds(baseline) for _ in range(baseline_rounds))
        ours, theirs = benchmark.stats.stats.min, BASELINES[baseline]
        benchmark.extra_info.update(baseline_seconds=theirs, ratio=theirs / ours, target=target)
        remark(
            f"{name:<60} {ours:8.3f} s  baseline {theirs:8.3f} s  {theirs / ours:6.3g} x  "
            f"target {target:.3g} x  {'met' if theirs / ours >= target else 'MISSED'}"
        )
        return result

    return run


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("ratios: baseline time / our time")
    for line in LINES:
        terminalreporter.line(line)
