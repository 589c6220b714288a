"""Richardson extrapolation and the grid convergence index, on uneven refinement ratios."""

from dataclasses import dataclass
from math import expm1, log, nan
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from verify.rates.levels import mesh_sizes, per_level

SAFETY_FACTOR = 1.25
# An order that is zero but for rounding, as of log h, must not give a huge extrapolated value.
LEAST_ORDER = 1e-6


@dataclass(frozen=True)
class Extrapolation:
    """The result of Richardson extrapolation.

    `gci` is the finest value's grid convergence index, as a fraction. What is undefined is NaN.
    """

    order: float
    extrapolated: float
    gci: float
    status: Literal["monotone", "oscillatory", "diverging"]
    summary: str


def richardson(h: ArrayLike, values: ArrayLike) -> Extrapolation:
    """Fit value = extrapolated + a h**order through the three finest levels, given in any order."""
    h = mesh_sizes(h)
    values = per_level(values, "values", h, signed=True)
    if len(h) < 3:
        raise ValueError(f"Richardson extrapolation needs at least three levels, not {len(h)}")
    finest = np.argsort(h)[:3]
    value = float(values[finest[0]])
    fine_step, coarse_step = np.diff(np.log(h[finest])).tolist()
    changes = np.diff(values[finest])
    changes[np.abs(changes) <= 4 * np.spacing(np.abs(values[finest[1]]))] = 0
    fine, coarse = changes.tolist()
    if fine == 0 or coarse == 0:
        return _without_order(value, fine, coarse)
    oscillates = (fine > 0) != (coarse > 0)
    order = _observed_order(log(abs(coarse)) - log(abs(fine)), fine_step, coarse_step, oscillates)
    if order < LEAST_ORDER:
        summary = "The changes do not shrink fast enough to have a limit, so nothing is extrapolated."
        return Extrapolation(order, nan, nan, "diverging", summary)
    correction = -fine / expm1(min(order * fine_step, 700))
    limit, gci = value + correction, SAFETY_FACTOR * abs(correction / value) if value else nan
    if oscillates:
        summary = "The values oscillate, so the order, the extrapolated value and the index are only a guide."
        return Extrapolation(order, limit, gci, "oscillatory", summary)
    summary = f"The values approach {limit:.6g} from one side, at order {order:.2f}."
    return Extrapolation(order, limit, gci, "monotone", summary)


def _without_order(value: float, fine: float, coarse: float) -> Extrapolation:
    if fine:
        return Extrapolation(nan, nan, nan, "diverging", "The value changes only on the finest mesh.")
    if coarse:
        summary = "The two finest values are equal, so they give no order and no index; try more digits."
        return Extrapolation(nan, value, nan, "monotone", summary)
    return Extrapolation(nan, value, 0.0, "monotone", "The three finest values are equal, so there is no order.")


def _observed_order(log_ratio: float, fine_step: float, coarse_step: float, oscillates: bool) -> float:
    """The p of |coarse change / fine change| = r^p (R^p - s) / (r^p - s), with s = -1 if they oscillate.

    The right side rises with p, so bracketing finds the one root, and keeps the sign that shows divergence.
    """
    from scipy.optimize import brentq

    def log_change(exponent: float) -> float:
        """log |e^exponent - s|, without overflow."""
        if oscillates:
            return float(np.logaddexp(exponent, 0))
        return max(exponent, 0) + log(-expm1(-abs(exponent)))

    def excess(order: float) -> float:
        order = order or 1e-100  # the quotient has a limit at 0
        return log_change(order * coarse_step) - log_change(-order * fine_step) - log_ratio

    reach = 1.0
    while excess(-reach) > 0 or excess(reach) < 0:
        reach *= 2
    return float(brentq(excess, -reach, reach, xtol=1e-13))
