"""The rate from the differences between neighbouring levels, which are C (h^p - finer^p)."""

from dataclasses import replace

import numpy as np

from verify.measures.arrays import Floats
from verify.rates.fit import Fit, fit_rate
from verify.rates.trends import Line

_ORDERS = 1e-3, 30.0


def fit_differences(h: Floats, finer: Floats, differences: Floats, floor: float, lower: Floats, upper: Floats) -> Fit:
    """The fitted rate of the differences between successive levels, given from coarse to fine.

    With equal refinement ratios this is `fit_rate`; else each difference is scaled to the mean ratio.
    """
    steps, above = np.log(finer / h), differences > floor

    def scales(order: float) -> Floats:
        return np.expm1(order * steps.mean()) / np.expm1(order * steps)

    def order_of(used: np.ndarray) -> float:
        return _root(np.log(h[used]), np.log(differences[used]), steps[used])

    fit = fit_rate(h, differences, floor=floor, lower=lower, upper=upper)
    if np.ptp(steps) < 1e-9 or above.sum() < 2:
        return fit
    used = above
    for _ in range(2):
        scale = np.where(above, scales(order_of(used)), 1.0)
        scale = np.where(above, np.maximum(scale, 1.001 * floor / np.where(above, differences, 1.0)), scale)
        fit = fit_rate(h, differences * scale, floor=floor, lower=lower * scale, upper=upper * scale)
        used = fit.used if fit.used.sum() > 1 else used
    pairs = [np.isin(np.arange(len(h)), [k - 1, k]) for k in range(1, len(h))]
    orders = [order_of(pair) if above[pair].all() else np.nan for pair in pairs]
    return replace(fit, errors=differences, orders=np.r_[np.nan, orders])


def _root(x: Floats, y: Floats, steps: Floats) -> float:
    """The p at which the differences, over 1 - ratio^p, fall at the rate p."""
    from scipy.optimize import brentq

    def excess(order: float) -> float:
        return Line(x, y - np.log(-np.expm1(order * steps))).slope - order

    if excess(_ORDERS[0]) <= 0:
        return min(excess(_ORDERS[0]), -_ORDERS[0])
    return float(brentq(excess, *_ORDERS)) if excess(_ORDERS[1]) < 0 else _ORDERS[1]
