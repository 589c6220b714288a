"""Curves through log error against log h. Everywhere x = log h and y = log error, from coarse to fine."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from verify.measures.arrays import Floats
from verify.rates.extrapolation import richardson

# With one or two degrees of freedom, Student's t allows a scatter that no solver has, and would hide any
# plateau behind it. So it is capped at this (a factor 1.4), or at twice the scatter that was seen.
LARGEST_NOISE = 0.35
# The next term of the error is taken to be smaller than the leading one by at least h to this power.
SLOWEST_CORRECTION = 0.5
PLATEAU_POWERS = np.geomspace(0.02, 20, 200)


@dataclass(frozen=True)
class Line:
    """The least-squares line, which is the power law error = constant * h^slope."""

    x: Floats
    y: Floats

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, levels: slice) -> "Line":
        return Line(self.x[levels], self.y[levels])

    @cached_property
    def weights(self) -> Floats:
        """What each level's log error adds to the slope."""
        centred = self.x - self.x.mean()
        return centred / (centred @ centred)

    @cached_property
    def slope(self) -> float:
        return float(self.weights @ (self.y - self.y.mean()))

    @cached_property
    def orders(self) -> Floats:
        return np.diff(self.y) / np.diff(self.x)

    def at(self, x: Floats | float) -> Floats:
        return self.y.mean() + self.slope * (x - self.x.mean())

    @cached_property
    def scatter(self) -> float:
        return float(np.linalg.norm(self.y - self.at(self.x)) / np.sqrt(len(self) - 2))

    @cached_property
    def noise(self) -> float:
        """How far scatter moves one level, at 95%."""
        student = float(stdtrit(len(self) - 2, 0.975)) * self.scatter
        return min(student, max(LARGEST_NOISE, 2 * self.scatter))

    @property
    def slope_noise(self) -> float:
        return self.noise * float(np.linalg.norm(self.weights))

    def noise_at(self, x: Floats | float) -> Floats:
        """How far from the line scatter puts a level that was not in the fit."""
        leverage = 1 / len(self) + (x - self.x.mean()) ** 2 * (self.weights @ self.weights)
        return self.noise * np.sqrt(1 + leverage)

    @cached_property
    def limit_slope(self) -> float:
        """Where the orders are heading: the p of log error = a + p log h + b h^SLOWEST_CORRECTION."""
        x = self.x - self.x[0]
        terms = np.stack([x, np.ones_like(x), np.exp(SLOWEST_CORRECTION * x)], axis=1)
        return float(np.linalg.lstsq(terms, self.y - self.y[0])[0][0])

    @cached_property
    def steady_limit(self) -> float | None:
        """The limit of orders that approach it steadily, like a power of h. Scatter seldom does that."""
        middles, orders = np.exp((self.x[1:] + self.x[:-1]) / 2 - self.x[0]), self.orders
        if len(orders) < 3 or (len(orders) == 3 and orders[-1] < orders[0]):
            return None
        runs = [slice(end - 3, end) for end in range(max(3, len(orders) - 1), len(orders) + 1)]
        approaches = [richardson(middles[run], orders[run]) for run in runs]
        steady = all(one.status == "monotone" and 0.9 * SLOWEST_CORRECTION < one.order < 2.2 for one in approaches)
        return approaches[-1].extrapolated if steady else None

    @cached_property
    def plateau(self) -> "Plateau | None":
        """The best c + a h^p, if the orders are falling and c is most of the finest error."""
        if self.limit_slope >= self.slope:
            return None
        plateau = _fit_plateau(self)
        return plateau if plateau.share > 0.5 else None


@dataclass(frozen=True)
class Plateau:
    """The best curve error = c + a h^p with c >= 0."""

    power: float
    share: float  # of the finest error that is c
    misfit: float  # the norm of the residuals of log error


def _fit_plateau(line: Line) -> Plateau:
    """The best curve error = c + a h^p, by a scan over p and a finer one around its best."""
    rough = _best_plateau(line, PLATEAU_POWERS)
    return _best_plateau(line, rough.power * np.linspace(0.96, 1.04, 41))


def _best_plateau(line: Line, powers: Floats) -> Plateau:
    """The best curve error = c + a h^p with p among `powers`.

    For each p, (c + a h^p) / error = 1 is a linear least-squares problem, solved by Gram-Schmidt.
    """
    flat = np.exp(np.clip(line.y[-1] - line.y, -100, 100))
    falling = np.exp(powers[:, None] * (line.x - line.x[0])) * flat
    overlap = falling @ flat / (flat @ flat)
    rest = falling - overlap[:, None] * flat
    a = np.maximum(rest.sum(axis=1) / np.maximum((rest**2).sum(axis=1), 1e-200), 0)
    c = np.maximum(flat.sum() / (flat @ flat) - a * overlap, 0)
    ratios = np.maximum(c[:, None] * flat + a[:, None] * falling, 1e-300)
    misfits = np.linalg.norm(np.log(ratios), axis=1)
    best = misfits.argmin()
    return Plateau(float(powers[best]), float(c[best] / ratios[best, -1]), float(misfits[best]))
