"""Choosing and building the reference of a problem."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from verify.measures.arrays import norm
from verify.measures.atoms import Atoms
from verify.measures.densities import Continuous
from verify.measures.grid import GridDensity
from verify.measures.initial import AtomsAndDensity, Initial, split
from verify.measures.sums import Measure
from verify.models.model import AnyModel
from verify.references.characteristics import Characteristics
from verify.references.closed_forms import Flow, affine_flow
from verify.references.markers import Markers

Solution = Callable[[float], Measure]
# An upper bound on W1. It is passed in, since this part knows nothing of distances.
Distance = Callable[[Measure, Measure], float]

_FIRST_CELLS = {1: 1024, 2: 24**2, 3: 10**3}
_MOST_CELLS = {1: 140_000, 2: 600**2, 3: 90**3}
_MOST_ATOM_REFINEMENTS = 2
_ROUNDING = 4 * np.finfo(float).eps


@dataclass(frozen=True)
class Reference:
    at: Solution
    error: float  # estimated sup over t of W1 to the true solution
    kind: str


@dataclass(frozen=True)
class Resolution:
    """How fine a reference is: a density's lattice, and the number of times it has been refined."""

    spacing: float = 0.0
    edge: float = 0.0
    effort: int = 0

    @classmethod
    def first(cls, initial: Initial, h: float) -> "Resolution":
        """Beyond 1D the cells nest in those of side h, so that the mass they share cancels in W1."""
        density = split(initial)[1]
        if density is None:
            return cls()
        spacing = 2.0 ** math.ceil(math.log2((density.box[1] - density.box[0]).max())) if density.dim == 1 else h
        while density.cell_count(spacing) > _MOST_CELLS[density.dim]:
            spacing *= 2
        while density.cell_count(spacing) < _FIRST_CELLS[density.dim]:
            spacing /= 2
        return cls(spacing, 0.0 if density.dim == 1 or spacing < h else h / 2)

    def refined(self, initial: Initial, halvings: int) -> "Resolution | None":
        """Up to that many halvings finer; None once the budget allows no more."""
        density = split(initial)[1]
        if density is None:
            return Resolution(effort=self.effort + 1) if self.effort < _MOST_ATOM_REFINEMENTS else None
        spacings = [self.spacing / 2**count for count in range(halvings, 0, -1)]
        allowed = [spacing for spacing in spacings if density.cell_count(spacing) <= _MOST_CELLS[density.dim]]
        return Resolution(allowed[0], self.edge % allowed[0]) if allowed else None


def build_reference(
    model: AnyModel,
    initial: Initial,
    final_time: float,
    resolution: Resolution,
    distance: Distance,
    exact: Callable[[float], Any] | None = None,
) -> Reference:
    if exact is not None:
        return _given(exact, initial, final_time, resolution, distance)
    if isinstance(initial, Atoms):
        return _for_atoms(model, initial, final_time, resolution.effort)
    (fine, shared_error, kind), (coarse, _, _) = (
        _on_lattice(model, initial, final_time, factor * resolution.spacing, resolution.edge) for factor in (1, 2)
    )
    return Reference(fine, _largest_gap(fine, coarse, final_time, distance) + shared_error, kind)


def _largest_gap(fine: Solution, coarse: Solution, final_time: float, distance: Distance) -> float:
    """At second order this is three times the finer one's error; it still covers it at first order."""
    return max(distance(fine(t), coarse(t)) for t in np.linspace(0, final_time, 4))


def _for_atoms(model: AnyModel, initial: Atoms, final_time: float, effort: int) -> Reference:
    markers = Markers(initial)
    if closed := affine_flow(model, initial, markers.start):
        flow, error, kind = closed[0], 0.0, f"closed form ({closed[1]})"
    else:
        paths = Characteristics(model, markers, final_time)
        coarse, flow = paths.two_finest(8.0**effort)
        gaps = [initial.weights @ norm(flow(t) - coarse(t)) for t in np.linspace(0, final_time, 67)]
        error, kind = float(np.max(gaps)) + paths.shared_error(), "characteristics of order 8"
    rounding = _ROUNDING * np.abs([flow(0), flow(final_time)]).max()
    return Reference(_carried(markers, flow), float(error + rounding), kind)


def _on_lattice(
    model: AnyModel, initial: Initial, final_time: float, spacing: float, edge: float
) -> tuple[Solution, float, str]:
    markers = Markers(initial, spacing, edge)
    if closed := affine_flow(model, markers.sources(markers.start), markers.start):
        return _carried(markers, closed[0]), 0.0, f"closed form ({closed[1]}), as a density"
    paths = Characteristics(model, markers, final_time)
    # The error in time shrinks with the error in space, so the gap to a coarser lattice shows both.
    tolerance = max(0.01 * spacing**2 / paths.scale, 0.1 * paths.mesh_error())
    return (_carried(markers, paths.solve(tolerance, "RK45", 4)), paths.shared_error(), "characteristics of a density")


def _carried(markers: Markers, flow: Flow) -> Solution:
    return lambda t: markers.measure(flow(t))


def _given(
    exact: Callable[[float], Any], initial: Initial, final_time: float, resolution: Resolution, distance: Distance
) -> Reference:
    """The user's word is taken for later times; the gap to the initial measure at t = 0 counts as error."""

    def at(t: float, factor: int = 1) -> Measure:
        return _resolved(exact(float(t)), initial, resolution, factor)

    error = distance(at(0), _resolved(initial, initial, resolution, 1))
    if not isinstance(initial, Atoms):
        error += _largest_gap(at, lambda t: at(t, 2), final_time, distance)
    return Reference(at, error, "the given exact solution")


def _resolved(measure: Any, initial: Initial, resolution: Resolution, factor: int) -> Measure:
    is_density = isinstance(measure, Continuous | AtomsAndDensity) and resolution.spacing > 0
    if not (is_density or isinstance(measure, Atoms | GridDensity)) or measure.dim != initial.dim:
        raise ValueError(
            f"the exact solution must return a measure in {initial.dim}D like the initial one, not {measure!r}"
        )
    if not is_density:
        return measure
    markers = Markers(measure, factor * resolution.spacing, resolution.edge)
    return markers.measure(markers.start)
