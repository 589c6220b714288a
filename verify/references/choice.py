"""Which way leads to the reference of a problem."""

from collections.abc import Callable
from typing import Any

from verify.measures.atoms import Atoms
from verify.measures.initial import Initial
from verify.models.model import AnyModel, Model
from verify.models.pointiness import size_of, tip_of
from verify.references.diffusing import CELLS, Diffusing
from verify.references.given import Given
from verify.references.lengths import shortest_length
from verify.references.measure import MeasureTruth
from verify.references.moving_atoms import MovingAtoms
from verify.references.moving_lattice import MovingLattice
from verify.references.moving_splines import MovingSplines
from verify.references.resolution import Resolution
from verify.references.sticky import Sticky


def has_reference(model: AnyModel, dim: int) -> bool:
    """Whether the model's reference can be computed. If not, a study without `exact` compares successive levels."""
    return not model.diffusion or dim in CELLS


def truth_of(
    model: AnyModel, initial: Initial, horizon: float, h: float, exact: Callable[[float], Any] | None = None
) -> MeasureTruth:
    """The recipe for a model's reference, for runs on a mesh of size h, at the first resolution to try."""
    if exact is not None:
        return Given(initial, horizon, Resolution.first(initial, h), exact)
    if model.diffusion:
        return Diffusing(initial, horizon, Resolution(h if initial.dim > 1 else 0.0), model)
    size = size_of(model, initial)
    tip = tip_of(model, 1, size) if initial.dim == 1 else None
    if tip and tip.strength > 0 and isinstance(model, Model) and not model.neighborhood.varies:
        return Sticky(initial, horizon, Resolution.first(initial, h), model, tip, size)
    if isinstance(initial, Atoms):
        return MovingAtoms(initial, horizon, Resolution(), model)
    length = shortest_length(model, initial)
    way = MovingLattice if initial.dim == 1 else MovingSplines
    return way(initial, horizon, Resolution.first(initial, h, length), model, length)
