"""The norms in which a run's error can be measured."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any, ClassVar

import numpy as np

from verify.distance.bounds import ROUGH, Distance, rescale
from verify.distance.setting import Setting
from verify.distance.wasserstein import enclose, enclose_w2, upper_bound
from verify.measures.arrays import Floats
from verify.measures.atoms import Atoms
from verify.measures.domain import Domain, Space
from verify.measures.sampling.axes import mean_power
from verify.measures.sampling.formulas import Function, function_on
from verify.measures.sampling.of_densities import density_on, samples_of
from verify.measures.sampling.samples import Sampled, Samples
from verify.measures.sums import Measure, parts_of
from verify.measures.tiles import cell_range

NAMES = ("W1", "W2", "L1", "L2", "Linf", "H1")


@dataclass(frozen=True)
class W1:
    """The Wasserstein distance of order 1, as bounds."""

    rtol: float  # how close its bounds come
    domain: Domain = Space()  # noqa: RUF009
    name: ClassVar[str] = "W1"
    power: ClassVar[float] = 1
    transports: ClassVar[bool] = True

    def is_exact(self, dim: int) -> bool:
        """Whether its bounds coincide, which also makes it cheap enough to search with."""
        return dim == 1

    def between(self, mu: Measure, nu: Measure, enough: float = 0.0, rtol: float | None = None) -> Distance:
        """Bounds on the distance from mu to nu that are `rtol` apart, or any that prove it to be at most `enough`."""
        return enclose(mu, nu, rtol or self.rtol, enough, self.domain.period)

    def at_most(self, mu: Measure, nu: Measure) -> float:
        """A quick upper bound on the distance from mu to nu."""
        return upper_bound(mu, nu, self.domain.period)

    def gap_beside(self, state: Measure) -> Callable[[Measure, Measure], float]:
        """The function that compares two versions of a reference, for a run that ends in this state."""
        return self.at_most

    def of_displacement(self, length: float, state: Measure, truth: Measure) -> float:
        """An estimate of the distance that results if the mass is moved by `length` on average."""
        return length

    def floor(self, rounding: float, state: Measure, truth: Measure) -> float:
        return rounding

    def rate_on_cells(self, order: float, in_time: float, setting: Setting) -> float:
        """The rate in h of a scheme of that order on cells, whose steps alone would allow the rate `in_time`."""
        if setting.long_steps:
            # Each step adds a variance of order h^2: an atom spreads to h sqrt(T / dt), and a density by its square.
            return min(in_time, 1 - setting.delta / 2 if setting.has_atoms else 2 - setting.delta)
        # A scheme of order p smears an atom or a jump over h^(p / (p + 1)).
        width = order / (order + 1)
        return min(in_time, width if setting.has_atoms else 2 * width if setting.smooth is False else min(order, 2.0))

    def unscaled(self, mu: Measure, nu: Measure) -> Distance:
        """The distance between measures of any mass. The excess of one is carried across half the support."""
        moved, corners = self.between(mu, nu), np.array([*cell_range(mu.points), *cell_range(nu.points)])
        excess = abs(mu.mass / nu.mass - 1) * math.hypot(*np.ptp(corners, axis=0)) / 2
        return rescale(Distance.between(moved.lower + excess, moved.upper + excess), nu.mass ** (1 / self.power))


@dataclass(frozen=True)
class W2(W1):
    """The Wasserstein distance of order 2, as bounds."""

    name: ClassVar[str] = "W2"
    power: ClassVar[float] = 2

    def between(self, mu: Measure, nu: Measure, enough: float = 0.0, rtol: float | None = None) -> Distance:
        return enclose_w2(mu, nu, rtol or self.rtol, enough, self.domain.period)

    def at_most(self, mu: Measure, nu: Measure) -> float:
        return self.between(mu, nu, rtol=ROUGH).upper

    def of_displacement(self, length: float, state: Measure, truth: Measure) -> float:
        """An estimate of W2 if the mass is moved by `length` on average. All of that may fall on the lightest atom."""
        return length * (min(float(truth.weights.min()) ** -0.5, 30) if isinstance(truth, Atoms) else 3)

    def floor(self, rounding: float, state: Measure, truth: Measure) -> float:
        """The W2 that round-off alone may cause.

        Masses that differ by rounding are carried across the support, which counts with its square root.
        """
        alike = np.array_equal(state.weights, truth.weights) or np.ptp(state.weights) == np.ptp(truth.weights) == 0
        width = float(np.ptp(truth.points, axis=0).max())
        return rounding if alike else rounding + 2 * math.sqrt(parts_of(state)[0].precision.epsilon) * width

    def rate_on_cells(self, order: float, in_time: float, setting: Setting) -> float:
        return math.nan  # none is known


@dataclass(frozen=True)
class Lebesgue:
    """The L^p norm of a state's values less the same kind of values of the truth, on the state's grid."""

    power: float
    domain: Domain = Space()  # noqa: RUF009
    rtol: ClassVar[float] = 0.0
    transports: ClassVar[bool] = False

    @property
    def name(self) -> str:
        return f"L{self.power:g}"

    def of(self, errors: Floats, like: Sampled) -> float:
        return _lebesgue(errors if like.inside is None else errors * like.inside, like.volumes, self.power)

    def of_noise(self, sizes: Floats, like: Sampled) -> float:
        """The most that errors of these sizes, and of any signs, amount to."""
        return self.of(sizes, like)

    def is_exact(self, dim: int) -> bool:
        return True

    def difference(self, mu: Measure, nu: Measure | Function) -> tuple[Floats, Samples]:
        like = samples_of(mu, self.domain, None if callable(nu) else nu)
        return like.values - (function_on(nu, like)[0] if callable(nu) else density_on(nu, like)), like

    def between(self, mu: Measure, nu: Any, enough: float = 0.0, rtol: float | None = None) -> Distance:
        value = self.of(*self.difference(mu, nu))
        return Distance(value, value, value)

    def gap_beside(self, state: Measure) -> Callable[[Measure, Measure], float]:
        def gap(fine: Measure, coarse: Measure) -> float:
            like = samples_of(state, self.domain, fine)
            return self.of(density_on(fine, like) - density_on(coarse, like), like)

        return gap

    def of_displacement(self, length: float, state: Measure, truth: Measure) -> float:
        """An estimate of the error if mass is moved by `length`, which shifts the density and squeezes it."""
        like = samples_of(state, self.domain, truth)
        values = density_on(truth, like)
        slopes = sum(np.abs(values - np.roll(values, 1, axis)) / side for axis, side in enumerate(like.sides))
        return length * self.of(2 * slopes + 2 * np.pi * np.abs(values) / like.box.lengths.min(), like)

    def floor(self, rounding: float, state: Measure, truth: Measure) -> float:
        return self.of_displacement(rounding, state, truth)

    def rate_on_cells(self, order: float, in_time: float, setting: Setting) -> float:
        """The rate in h of cell averages, which can show any order. NaN where none is known."""
        if setting.long_steps or setting.smooth is None:
            return math.nan
        if setting.smooth:
            return order * min(setting.delta, 1)
        return order / (order + 1) / self.power or math.nan


@dataclass(frozen=True)
class H1(Lebesgue):
    """The root of the sum of the squared L2 norms of the error and of its gradient.

    On a grid the gradient is that between neighbours. Scattered values have none: theirs is added where it is given.
    """

    @property
    def name(self) -> str:
        return "H1"

    def of(self, errors: Floats, like: Sampled) -> float:
        return math.hypot(super().of(errors, like), *_slopes(errors, like, np.subtract))

    def of_noise(self, sizes: Floats, like: Sampled) -> float:
        return math.hypot(super().of(sizes, like), *_slopes(sizes, like, np.add))

    def rate_on_cells(self, order: float, in_time: float, setting: Setting) -> float:
        return math.nan  # none is known


def _lebesgue(values: Floats, volumes: Floats | float, power: float) -> float:
    largest = float(np.abs(values).max(initial=0))
    if power == math.inf or not 0 < largest < math.inf:
        return largest
    return largest * float((np.abs(values / largest) ** power * volumes).sum()) ** (1 / power)


def _slopes(values: Floats, like: Sampled, combined: np.ufunc) -> Iterator[float]:
    """For each axis of a grid, the L2 norm of the slopes between neighbours that are both inside."""
    if not isinstance(like, Samples):
        return
    for axis, ring in enumerate(like.box.periodic):
        x = like.positions(axis)
        following = np.r_[x[1:], (x[0] if ring else x[-1]) + like.box.lengths[axis]]
        gaps, widths = following - x, [like.widths(k) for k in range(like.dim)]
        widths[axis] = gaps * mean_power(x, following, like.box.radial_power * (axis == 0))
        widths[axis][-1] *= ring
        volumes = reduce(np.multiply.outer, widths)
        if like.inside is not None:
            volumes = volumes * (like.inside & np.roll(like.inside, -1, axis))
        slopes = combined(np.roll(values, -1, axis), values) / gaps.reshape(-1, *[1] * (like.dim - 1 - axis))
        yield _lebesgue(np.where(volumes > 0, slopes, 0), volumes, 2)


Norm = W1 | Lebesgue


def norm_named(name: Any, rtol: float, domain: Domain) -> Norm:
    known = {one.lower(): one for one in NAMES}.get(str(name).lower())
    if known is None:
        raise ValueError(f"the norm {name!r} is unknown. Allowed: {', '.join(NAMES)}")
    if known == "H1":
        return H1(2.0, domain)
    return {"W1": W1, "W2": W2}[known](rtol, domain) if known[0] == "W" else Lebesgue(float(known[1:]), domain)
