"""The rate of convergence of a sequence of errors, with an interval and a status."""

from dataclasses import dataclass
from math import inf, isfinite, nan
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from verify.measures.arrays import Floats, number
from verify.rates.asymptotics import FEWEST_LEVELS, Status, is_exponential, read_trend, round_off
from verify.rates.levels import mesh_sizes, per_level, require_each
from verify.rates.trends import Line

if TYPE_CHECKING:
    import pandas as pd

# The least half-width of a rate's interval: errors are rounded, and a drift can be too slow to see.
LEAST_MARGIN = 0.015
# The margin of a rate over the noise of its slope. It is above 1, as the limit of the orders is less sure.
WIDENING = 1.5


@dataclass(frozen=True, eq=False)
class Fit:
    """The power law error ~ constant * h**rate, fitted over the `used` levels. Arrays are in the caller's order."""

    rate: float
    low: float
    high: float
    status: Status
    settled: bool
    constant: float
    summary: str
    h: Floats
    errors: Floats
    used: NDArray[np.bool_]
    reasons: tuple[str, ...]  # why each level was left out; "" if it was used
    orders: Floats  # against the next coarser level; NaN for the coarsest, and next to an error at the floor
    rises: bool = False  # the error grows, or the finest is over twice the smallest
    remark: str = ""  # what the rate stands for, if not for a plain power law

    @property
    def exponential(self) -> bool:
        """Whether the error falls faster than any power of h."""
        return self.status == "converging" and self.high == inf

    def table(self) -> "pd.DataFrame":
        """A row for each level, from coarse to fine."""
        import pandas as pd

        columns = {"h": self.h, "error": self.errors, "order": self.orders, "used": self.used}
        table = pd.DataFrame({**columns, "reason": self.reasons})
        return table.sort_values("h", ascending=False, ignore_index=True)


class _Assessment(NamedTuple):
    status: Status
    summary: str
    first: int = 0  # among the levels above the floor, the coarsest that was fitted
    low: float = nan
    high: float = nan
    settled: bool = False
    rate: float | None = None  # where it is not the fitted slope
    rises: bool = False


def fit_rate(
    h: ArrayLike,
    errors: ArrayLike,
    *,
    floor: float = 0.0,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
) -> Fit:
    """Fit error ~ constant * h**rate over the asymptotic levels, given in any order and on any spacing.

    Errors at or below `floor` are left out. `lower` and `upper` enclose each error and widen the interval.
    """
    h = mesh_sizes(h)
    errors = per_level(errors, "errors", h)
    slack = _slack(h, errors, lower, upper)
    levels = np.argsort(-h)
    above = errors > number(floor, "floor", least=0)
    usable = levels[above[levels]]
    line = Line(np.log(h[usable]), np.log(errors[usable]))
    if len(usable) >= FEWEST_LEVELS:
        finding = _judge(line, slack[:, usable])
    else:
        finding = _judge_few(errors[levels], above[levels])
    used = np.isin(np.arange(len(h)), usable[finding.first :])
    rate, constant = _power_law(line[finding.first :], finding.rate)
    return Fit(
        rate=rate,
        low=finding.low,
        high=finding.high,
        status=finding.status,
        settled=finding.settled,
        constant=constant,
        summary=finding.summary + ("" if floor else _advice_on_round_off(line)),
        h=h,
        errors=errors,
        used=used,
        reasons=tuple(_reason(*level, finding.status) for level in zip(used, above, strict=True)),
        orders=_pairwise_orders(h, np.where(above, errors, nan)),
        rises=finding.rises,
    )


def _advice_on_round_off(line: Line) -> str:
    if len(line) < FEWEST_LEVELS or not (largest := round_off(line)):
        return ""
    floor = f"{2 * largest:.0e}"
    return f" The finest errors look like round-off; leave them out with floor={floor}, or --floor {floor}."


def _slack(h: Floats, errors: Floats, lower: ArrayLike | None, upper: ArrayLike | None) -> Floats:
    """How far each log error may be from the truth: downwards in row 0, upwards in row 1."""
    least = errors if lower is None else per_level(lower, "lower", h)
    most = errors if upper is None else per_level(upper, "upper", h)
    require_each(least <= errors * (1 + 1e-9), "lower must not be above the error", h, least)
    require_each(most >= errors * (1 - 1e-9), "upper must not be below the error", h, most)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.abs(np.log([least, most]) - np.log(errors))


def _judge_few(errors: Floats, above: NDArray[np.bool_]) -> _Assessment:
    if len(errors) < FEWEST_LEVELS:
        return _Assessment("insufficient", f"A rate needs at least three levels, not {len(errors)}.")
    if not above.any():
        return _Assessment("exact", "The error is at or below the floor on every mesh.", settled=True)
    if above[-1] and errors[-1] == errors.max():
        return _Assessment("diverging", "The error is at the floor on a coarser mesh and largest on the finest.")
    return _Assessment("insufficient", f"A rate needs at least three errors above the floor, not {above.sum()}.")


def _judge(line: Line, slack: Floats) -> _Assessment:
    if is_exponential(line) and slack.max() < 1:
        summary = f"The error falls exponentially over {len(line)} levels, at last at rate {line.orders[-1]:.2f}."
        return _Assessment(
            "converging",
            summary,
            low=float(line.orders[-2:].min()),
            high=inf,
            rate=float(line.orders[-1]),
        )
    status, first, why, rises = read_trend(line)
    tail = line[first:]
    low, high = _interval(tail)
    down, up = _reach_of_bounds(tail, slack[:, first:])
    if status == "converging" and not (tail.slope > down and isfinite(up)):
        status, why = "insufficient", "The bounds on the errors are too wide to give a rate"
    if status != "converging":
        return _Assessment(status, f"{why}.", first, low - down, high + up, rises=rises)
    settled = _is_settled(tail)
    low, high = max(low - down, 0.0), high + up
    limit = line.steady_limit
    limit = limit if limit is not None and 0 < low <= limit <= high else None
    summary = f"The error falls at rate {limit or tail.slope:.2f} ({low:.2f} to {high:.2f}) over {len(tail)} levels"
    if low == 0:
        summary += ", but they do not rule out a plateau"
    elif not settled:
        summary += ", but the order has not settled"
    return _Assessment(status, f"{summary}.", first, low, high, settled and low > 0, limit)


def _interval(line: Line) -> tuple[float, float]:
    """The interval of the rate: the scatter about the fitted slope, stretched to where the orders are heading."""
    margin = max(WIDENING * line.slope_noise, LEAST_MARGIN)
    low = min(line.slope, line.limit_slope) - margin
    high = max(line.slope, line.limit_slope) + margin
    if line.plateau is not None:
        low = min(low, 0.0)
    return low, high


def _reach_of_bounds(line: Line, slack: Floats) -> tuple[float, float]:
    """The most that errors within their bounds can lower and raise the slope."""
    if not np.isfinite(slack).all():
        return np.inf, np.inf
    size, coarse = np.abs(line.weights), line.weights > 0
    return float(size @ np.where(coarse, *slack)), float(size @ np.where(~coarse, *slack))


def _is_settled(line: Line) -> bool:
    """Whether scatter and the drift still to come are both small beside the rate."""
    uncertainty = max(line.slope_noise, abs(line.limit_slope - line.slope))
    return uncertainty <= min(line.slope / 4, max(0.1, line.slope / 10))


def _power_law(line: Line, limit: float | None) -> tuple[float, float]:
    """The fitted line; or, where the orders have a `limit`, the line of that slope through the finest level."""
    if len(line) < 2:
        return nan, nan
    with np.errstate(over="ignore"):
        if limit is not None:
            return limit, float(np.exp(line.y[-1] - limit * line.x[-1]))
        return line.slope, float(np.exp(line.at(0.0)))


def _reason(used: bool, above: bool, status: Status) -> str:
    if used:
        return ""
    if not above:
        return "at or below the floor"
    if status in ("stagnating", "diverging"):
        return "before the error stops falling" if status == "stagnating" else "before the error's last trend"
    return "pre-asymptotic: off the line of the finer levels"


def _pairwise_orders(h: Floats, errors: Floats) -> Floats:
    levels = np.argsort(-h)
    orders = np.full(len(h), nan)
    orders[levels[1:]] = Line(np.log(h[levels]), np.log(errors[levels])).orders
    return orders
