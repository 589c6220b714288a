"""The reference of a start with a density: a lattice that follows the flow and carries it."""

from dataclasses import dataclass, replace
from typing import Any

from verify.measures.domain import Box
from verify.models.model import AnyModel
from verify.references.flows.characteristics import Characteristics
from verify.references.flows.closed_forms import affine_flow
from verify.references.flows.markers import Markers
from verify.references.initial_masses import quadrature_error
from verify.references.measure import MeasureReference, MeasureTruth
from verify.references.reference import Gap, Unresolved
from verify.references.resolution import POINTS_PER_LENGTH

# The spacing of the coarser lattice over that of the finer, by dimension. In 1D they share no nodes, or a field of that
# period would fool both alike. In 2D and 3D nested grids are needed for a sharp bound on the gap.
_COARSER = {1: 2.0937, 2: 2, 3: 2}


@dataclass(frozen=True)
class MovingLattice(MeasureTruth):
    model: AnyModel
    length: float  # the shortest of the model

    def build(self, gap: Gap, shared: dict[Any, Any]) -> MeasureReference:
        self._require_resolved()
        spacing = self.resolution.spacing
        coarser = _COARSER[self.initial.dim] * spacing
        if self.initial.dim == 1 and isinstance(self.model.domain, Box):
            coarser = self.model.domain.lengths[0] / round(self.model.domain.lengths[0] / coarser)
        fine, coarse = self._at_spacing(spacing), self._at_spacing(coarser)
        quadrature = quadrature_error(self.initial, spacing, self.resolution.edge)
        # At second order the gap is three times the finer one's error; it still covers it at first order.
        reference = replace(fine, rough=coarse.at, unseen=fine.unseen + quadrature, quadrature_error=quadrature)
        return reference.surveyed(self.times(), gap)

    def _require_resolved(self) -> None:
        if self.resolution.spacing > self.length / POINTS_PER_LENGTH:
            raise Unresolved(
                f"the interaction acts on a length of {self.length:.2g}, which its finest lattice, "
                f"of spacing {self.resolution.spacing:.2g}, does not resolve"
            )

    def _at_spacing(self, spacing: float) -> MeasureReference:
        markers = Markers(self.initial, spacing, self.resolution.edge)
        if closed := affine_flow(self.model, markers.sources(markers.start), markers.start):
            return MeasureReference(markers.carried_by(closed[0]), f"closed form ({closed[1]}), as a density")
        paths = Characteristics(self.model, markers, self.horizon)
        # The error in time shrinks with the error in space, so the gap to a coarser lattice shows both.
        flow = paths.solve(max(0.01 * spacing**2 / paths.scale, 0.1 * paths.mesh_error()), "RK45", 4)
        return MeasureReference(markers.carried_by(flow), "characteristics of a density", unseen=paths.shared_error())
