"""A reference whose values are compared as they are: an exact solution, or the states of a finer level."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from verify.distance.bounds import Distance
from verify.distance.norms import H1, W1, W2, Lebesgue, Norm
from verify.measures.arrays import EPS, Floats
from verify.measures.atoms import Atoms
from verify.measures.cells import GridDensity
from verify.measures.densities import Continuous
from verify.measures.domain import Box, Domain
from verify.measures.sampling.formulas import STEPS_TO_A_CELL, function_on, gradient_on
from verify.measures.sampling.masses import is_lumped, measure_of, points_of
from verify.measures.sampling.of_densities import NoDensity
from verify.measures.sampling.samples import Sampled, Samples
from verify.measures.sampling.scattered import Scattered
from verify.measures.sampling.transfer import DEGREE, transferred
from verify.references.reference import Accuracy, Comparison, Reference, Unavailable
from verify.runtime.machine import explain
from verify.schemes.steps import Schedule, TimeGrid

# The grid that stands for a density where the solver has none.
FINE_CELLS = {1: 2**15, 2: 256, 3: 48}

# The exact values on a state's grid, and the uncertainty of each.
Values = tuple[Floats, Floats]


class ValueReference(Reference):
    """A reference for a solution that is known at any time: `at(t)` is a measure, Samples, or a function of points.

    Only `normalised` measures are scaled to a total of 1.
    A `timeless` one is known to be the same at all times.
    """

    def __init__(
        self, kind: str, at: Callable[[float], Any], domain: Domain, *, normalised: bool = False, timeless: bool = False
    ) -> None:
        self.kind, self.at, self.domain, self.normalised, self.timeless = kind, at, domain, normalised, timeless
        self._latest: tuple[Any, float, Any, Values | None] | None = None

    def beside(self, time: float, state: Any) -> tuple[Any, Values | None]:
        """The solution at that time, and its values on the state's grid if both have values. All norms share them."""
        if not (self._latest and self._latest[0] is state and self._latest[1] == time):
            try:
                truth = self.at(time)
                gridded = isinstance(state, Sampled) and not isinstance(truth, Atoms)
                self._latest = state, time, truth, values_on(truth, state) if gridded else None
            except Exception as error:
                raise Unavailable(f"{self.kind} at t = {time:g}", explain(error)) from error
        return self._latest[2:]

    def schedule(self, time_grid: TimeGrid, norm: Norm, at: str, times: int | None) -> Schedule:
        return Schedule.of_states(time_grid, at, times)

    def compare(self, norm: Norm, time: float, state: Any, enough: float, rtol: float | None) -> Comparison:
        truth, exact = self.beside(time, state)
        if isinstance(norm, Lebesgue):
            return _pointwise(norm, state, truth, exact)
        uncertainty = 0.0
        if exact is not None:
            values, uncertainties = _as_masses(norm, truth, state, exact)
            # W1 depends only on the difference, so both may be raised until no atom is negative.
            lowest = np.minimum(state.values.real, values.real).clip(None, 0)
            lift = -lowest if is_lumped(state) and not isinstance(norm, W2) else 0
            mu, nu = (measure_of(state.holding(one + lift)) for one in (state.values, values))
            # The uncertain share of the mass may lie across the box. A distance of order p grows as mass^(1/p).
            uncertainty = Lebesgue(1).of(uncertainties, state) * state.box.diameter * nu.mass ** (1 / norm.power - 1)
        elif isinstance(truth, Atoms | GridDensity | Sampled):
            mu, nu = _as_measure(state), _as_measure(truth)
        else:
            mu, nu, coarse = state, *(self._on_fine_cells(norm, truth, share) for share in (1, 2))
            uncertainty = norm.unscaled(coarse, nu).upper
        floor = norm.floor(_rounding_of_places(mu), mu, nu)
        if self.normalised:
            return norm.between(mu, nu), Accuracy(uncertainty, floor)
        return norm.unscaled(mu, nu), Accuracy(uncertainty, floor * nu.mass ** (1 / norm.power))

    def _on_fine_cells(self, norm: W1, truth: Any, coarser: int) -> Any:
        assert isinstance(self.domain, Box)
        like = empty_grid(self.domain, FINE_CELLS[self.domain.dim] // coarser)
        return measure_of(like.holding(_as_masses(norm, truth, like, values_on(truth, like))[0]))

    def difference(self, time: float, state: Any, domain: Domain) -> tuple[Floats, Sampled] | None:
        exact = self.beside(time, state)[1]
        return exact and (state.values - exact[0], state)


def _as_masses(norm: W1, truth: Any, like: Sampled, exact: Values) -> Values:
    """Near a front, averaging and interpolation undershoot. W2 takes no negative mass, so that counts as error."""
    values, uncertainties = exact
    if not isinstance(norm, W2) or np.iscomplexobj(values) or values.min() >= 0:
        return exact
    own = truth.values if isinstance(truth, Sampled) else truth(points_of(like)) if callable(truth) else 0
    return exact if np.min(own) < 0 else (values.clip(0), np.maximum(uncertainties, -values))


def _pointwise(norm: Lebesgue, state: Any, truth: Any, exact: Values | None) -> Comparison:
    if exact is not None:
        value, uncertainty = norm.of(state.values - exact[0], state), norm.of_noise(exact[1], state)
        ones = norm.of_noise(np.ones(state.values.shape), state)
        if isinstance(norm, H1) and isinstance(state, Scattered):
            value, uncertainty, ones = map(math.hypot, (value, uncertainty, ones), _of_gradient(state, truth))
        return Distance(value, value, value), Accuracy(uncertainty, ones * rounding_of(state, exact[0]))
    if not isinstance(truth, GridDensity):
        raise NoDensity("the state holds" if isinstance(state, Atoms) else "the solution holds")
    return norm.between(state, truth), Accuracy(floor=norm.floor(_rounding_of_places(state), state, truth))


def _of_gradient(state: Scattered, truth: Any) -> list[float]:
    """The L2 norms of the gradient's error, of its uncertainty, and of what a rounding of 1 in the values adds."""
    given = state.gradient
    if given is None or not (callable(truth) or truth.gradient is not None):
        raise ValueError("at scattered points it needs the gradient; give verify.Field(..., gradient=)")
    exact, uncertainties = gradient_on(truth, state) if callable(truth) else (truth.gradient, 0 * given)
    # The differences of the exact solution have shorter steps, but are taken in double precision.
    rounding = (1 + STEPS_TO_A_CELL[1] * EPS / state.epsilon) / np.outer(state.shares, state.box.lengths)
    return [
        Lebesgue(2).of(np.hypot.reduce(np.abs(one), axis=1), state) for one in (given - exact, uncertainties, rounding)
    ]


def empty_grid(box: Box, count: int) -> Samples:
    return Samples(np.zeros((count,) * box.dim), box, "averages")


def values_on(solution: Any, like: Sampled) -> Values:
    """The exact solution as values of the kind and on the grid of `like`, and the uncertainty of each."""
    if callable(solution):
        return function_on(solution, like)
    if isinstance(solution, Continuous):
        if isinstance(like, Scattered) or like.coordinates:
            raise ValueError("on a mesh with its own coordinates, give it as a formula or a function of them")
        sides = like.sides / (1 if like.kind == "averages" else 2)
        origin = like.box.low + sides / 2
        pieces = solution.pieces(sides, origin)
        solution = Samples.of_density(GridDensity.from_cells(pieces.cells, pieces.weights, sides, origin), like.box)
    # Where the grids do not nest, a lower degree shows what interpolating costs.
    values = transferred(solution, like)
    return values, np.abs(values - transferred(solution, like, DEGREE - 2))


def rounding_of(state: Sampled, truth: Floats) -> float:
    """The rounding in one value. It is taken to gather at random, over about as many steps as it has cells."""
    # A solution of 0 has no scale. It is given one that is below any error, and whose square is still a float.
    largest = max(float(np.abs(truth).max()) or 1e-100, 1e-300)
    return 8 * state.epsilon * largest * math.sqrt(max(*state.counts, 16)) + state.printing


def _rounding_of_places(measure: Any) -> float:
    known, reach = measure.precision, float(np.abs(measure.points).max())
    return known.position + (max(32 * known.epsilon, 1000 * EPS) + known.mass / measure.mass) * reach


def _as_measure(state: Any) -> Any:
    return measure_of(state) if isinstance(state, Sampled) else state
