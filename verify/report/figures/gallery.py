"""All the figures of a study, by the names of their files."""

from collections.abc import Callable

from verify.report.curves import Curve, best_of_each_scheme
from verify.report.figures.causes import cause
from verify.report.figures.convergence import convergence
from verify.report.figures.history import history
from verify.report.figures.invariants import invariants
from verify.report.figures.position import position
from verify.report.figures.refinement import refinement
from verify.report.figures.residual_limits import limit
from verify.report.figures.shortcuts import without_collecting
from verify.report.figures.solution import solution
from verify.report.figures.style import house_style, looks_of
from verify.report.figures.sweeps import delta_errors, delta_rates
from verify.report.figures.work import work
from verify.report.picture import Picture
from verify.verdicts.verdict import FAIL


def draw_figure(name: str, series: list[Curve], dim: int) -> Picture | None:
    """A figure that would have nothing to show is left out, except the main one."""
    looks, best = looks_of([one.scheme for one in series]), best_of_each_scheme(series)
    telling = [one for one in series if one in best or one.verdict.outcome == FAIL]
    figures: dict[str, Callable[[], Picture | None]] = {
        "convergence": lambda: convergence(series, looks),
        "cause": lambda: cause(series, looks),
        "invariants": lambda: invariants(telling, looks),
        "delta_rates": lambda: delta_rates(series, looks),
        "delta_errors": lambda: delta_errors(series, looks),
        "limit": lambda: limit(telling, looks),
        "history": lambda: history(best, looks),
        "position": lambda: position(best, looks),
        "solution": lambda: solution(best, looks, dim),
        "refinement": lambda: refinement(best, looks) if dim == 1 else None,
        "work": lambda: work(series, looks),
    }
    with house_style(), without_collecting():
        return figures[name]()
