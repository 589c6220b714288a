"""The order of a function solve(n), in one call. It is a study of the states that it gives."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from verify.measures.domain import Box, as_domain
from verify.references.exact_values import GIVEN
from verify.references.next_level import NEXT
from verify.references.systems import Timeless
from verify.references.values import empty_grid
from verify.schemes.contract import Traits
from verify.study.definition import Study
from verify.study.solvers.calls import Call, plain_problem
from verify.study.solvers.user_code import required_arguments
from verify.study.time_argument import named_time, with_time_last
from verify.verdicts.results import Results
from verify.verdicts.running import run


@dataclass(frozen=True, eq=False, repr=False)
class Convergence:
    """`errors` has n, h, error and order for each level. `low` and `high` enclose the limiting `rate`.

    Without a domain, `extrapolated` is Richardson's limit of what `solve` returns.
    """

    rate: float
    low: float
    high: float
    status: str
    errors: pd.DataFrame
    _results: Results
    extrapolated: Any = math.nan

    @property
    def outcome(self) -> str:
        """The outcome of the verdict: "pass", "undecided" or "fail"."""
        return self._results.outcome

    def _table(self) -> pd.DataFrame:
        """The table of levels, with its numbers as text."""
        levels, norms = self._results.errors, self._results.about.norms
        columns = {"field": levels["field"]} if len(self._results.fields) > 1 else {}
        columns |= {"n": levels["n"].map(str), "h": levels["h"].map("{:.4g}".format)}
        noun = "difference" if self._results.about.reference == NEXT else "error"
        for norm in norms:
            columns[f"{norm} {noun}"] = levels[f"error_{norm}"].map("{:.4e}".format).replace("nan", "")
            columns |= {"order": levels["order"].map("{:.2f}".format).replace("nan", "")} if norm == norms[0] else {}
        left_out = {"": levels["left_out"].map(lambda why: why and f"({why.partition(':')[0]})")}
        return pd.DataFrame(columns | (left_out if (levels["left_out"] != "").any() else {}))

    def _words(self) -> list[str]:
        (verdict,) = self._results.verdicts
        headline, *rest = verdict.lines
        return [f"{verdict.badge}: {headline}", *rest]

    def __repr__(self) -> str:
        return "\n".join([*map(str.rstrip, self._table().to_string(index=False).splitlines()), *self._words()])

    def _repr_html_(self) -> str:
        return self._table().to_html(index=False) + "".join(f"<p>{escape(line)}</p>" for line in self._words())

    def plot(self, ax: Any = None) -> Any:
        """Error against h with the fitted slope, on `ax` or a new pyplot figure. Returns the axes.

        Of a system, it shows the worst field.
        """
        from verify.report.curves import curves_of
        from verify.report.figures.convergence import draw_alone

        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(layout="constrained")[1]
        draw_alone(ax, next(one for one in curves_of(self._results) if one.leads))
        return ax


def convergence(
    solve: Callable[[int], Any],
    n: Sequence[int],
    domain: Any = None,
    exact: Any = None,
    *,
    norm: str | Sequence[str] = "L1",
    samples: str = "averages",
    periodic: Any = False,
    geometry: str = "cartesian",
    equation: Any = None,
    final_time: float | None = None,
    conserved: Sequence[str] | None = None,
    decreasing: Sequence[str] | None = None,
    bounds: Mapping[str, Sequence[float]] | None = None,
    parameters: Mapping[str, Any] | None = None,
    tolerance: float | None = None,
) -> Convergence:
    """The errors of `solve(n)`, a state on the domain with n cells along x, and their order.

    solve: returns an array, a `Field`, or a dictionary of these by name; or it yields (t, state) up to `final_time`.
    domain: (low, high), or a list with such a pair for each axis. Without one, `solve` returns a number or a vector.
    exact: exact(x), exact(x, y) or exact(x, y, z) on arrays, with t last if there is a `final_time`; or the state of
        a finer run; or a dictionary of these. Without it each level is compared with the next.
    norm: "L1", "L2", "Linf", "H1", "W1" or "W2"; of several, the first gives the rate.
    samples: what an array holds: cell "averages", values at "centres", or values at "nodes".
    equation: an `Equation`, whose wrong term, side or start is then named.
    conserved, decreasing, bounds, parameters, tolerance: the keys of a study's [invariants].
    """
    keys = {"norm": norm, "samples": samples, "periodic": periodic, "geometry": geometry, "equation": equation}
    keys |= {"conserved": conserved, "decreasing": decreasing, "bounds": bounds, "parameters": parameters}
    return studied(Traits(), solve, n, domain, exact, final_time=final_time, tolerance=tolerance, **keys)


def studied(traits: Traits, solve: Any, n: Any, domain: Any = None, exact: Any = None, **keys: Any) -> Convergence:
    """The study of a solver with these traits. The solver's own exceptions reach the caller."""
    inspect.signature(convergence).bind(solve, n, **keys)
    if not callable(solve) or not np.iterable(n):
        raise ValueError("give a function solve(n) and a list of n, and for a state on a grid a domain such as (0, 1)")
    equation, final_time = keys.get("equation"), keys.pop("final_time", None)
    call = Call(solve, traits, timed=final_time is not None, plain=domain is None and equation is None)
    if call.plain:
        call.exact = exact
        domain, exact = plain_problem(exact, keys)
    box = as_domain(domain) if domain is not None else getattr(equation, "box", None)
    if exact is not None and isinstance(box, Box):
        keys |= _exact_keys(exact, box, timed=call.timed)
    keys |= {"reference": "next"} if exact is None and equation is None else {}
    keys |= {"final_time": final_time if equation is not None or call.timed else 1.0, "decisive": True}
    study = Study(schemes={getattr(solve, "__name__", "solve"): call}, n=list(n), domain=domain, **keys)
    try:
        results = run(study)
    except ValueError:
        if call.raised:
            raise call.raised from None
        raise
    for level in results.errors[results.errors["failure"] != ""].itertuples():
        where, _, why = str(level.failure).partition(": ")
        raise ValueError(why if where.startswith((GIVEN, "t = ")) else f"solve({level.n}): {why}")
    (verdict,) = results.verdicts
    errors = results.errors[["n", "h", "error", "order", *["field"] * (len(results.fields) > 1)]].copy()
    extrapolated = call.extrapolated()
    return Convergence(verdict.rate, verdict.low, verdict.high, verdict.status, errors, results, extrapolated)


def _exact_keys(exact: Any, box: Box, *, timed: bool) -> dict[str, Any]:
    """The keys of a study for the exact solution of a call."""
    table = exact if isinstance(exact, Mapping) else {"": exact}
    if not any(map(callable, table.values())) and not isinstance(exact, str):
        return {"exact": exact}
    functions = {name: _of_place_and_time(one, box, timed=timed) for name, one in table.items()}
    # One that knows no time is that of the last state.
    when = {"at": "final"} if timed and any(isinstance(one, Timeless) for one in functions.values()) else {}
    return {"exact_density": functions.get("", functions)} | when


def _of_place_and_time(exact: Any, box: Box, *, timed: bool) -> Callable[..., Any]:
    if not callable(exact) or required_arguments(exact) > box.dim + timed:
        more = ", t, on arrays" if timed else " alone, on arrays; with final_time it may take t too"
        raise ValueError(f"exact must be a function of {', '.join('xyz'[: box.dim])}{more}")
    knows_time = timed and (required_arguments(exact) > box.dim or named_time(exact))
    function = with_time_last(exact, box.dim) if knows_time else Timeless(exact)
    try:
        function(*(empty_grid(box, 3).positions(axis) for axis in range(box.dim)), 0.0)
    except TypeError as error:
        raise ValueError(f"exact must work on arrays, as NumPy's functions do: {error}") from error
    return function
