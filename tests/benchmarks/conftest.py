"""Each benchmark times a fast path and its baseline in the same run; the ratios are printed at the end."""

import time

import pytest

ROWS = []
BASELINES = {}


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


@pytest.fixture
def compare(benchmark):
    def run(name, fast, baseline, target, *, rounds=3, baseline_rounds=1):
        """Best time against best time. `target` is the least baseline / fast that is wanted."""
        result = benchmark.pedantic(fast, rounds=rounds, iterations=1)
        if baseline not in BASELINES:
            BASELINES[baseline] = min(seconds(baseline) for _ in range(baseline_rounds))
        ours, theirs = benchmark.stats.stats.min, BASELINES[baseline]
        benchmark.extra_info.update(baseline_seconds=theirs, ratio=theirs / ours, target=target)
        ROWS.append((name, ours, theirs, target))
        return result

    return run


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("ratios: baseline time / our time")
    for name, ours, theirs, target in ROWS:
        verdict = "met" if theirs / ours >= target else "MISSED"
        terminalreporter.line(
            f"{name:<62} {ours:8.3f} s  baseline {theirs:8.3f} s  {theirs / ours:8.3g} x  target {target:.3g} x  {verdict}"
        )
