"""The reference that the user gives, as a function of time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from verify.measures.atoms import Atoms
from verify.measures.cells import GridDensity
from verify.measures.densities import Continuous
from verify.measures.initial import AtomsAndDensity
from verify.measures.sums import Measure
from verify.references.exact_values import GIVEN, ExactDensity
from verify.references.flows.markers import Markers
from verify.references.initial_masses import quadrature_error
from verify.references.measure import MeasureReference, MeasureTruth
from verify.references.reference import Gap


@dataclass(frozen=True)
class Given(MeasureTruth):
    exact: Callable[[float], Any]

    def build(self, gap: Gap, shared: dict[Any, Any]) -> MeasureReference:
        """The reference from the user's exact solution.

        The user's word is taken for later times; the gap to the initial measure at t = 0 counts as error.
        """

        def at(t: float, factor: int = 1) -> Measure:
            return self._resolved(self.exact(float(t)), factor)

        rough = None if isinstance(self.initial, Atoms) else lambda t: at(t, 2)
        quadrature = quadrature_error(self.initial, self.resolution.spacing, self.resolution.edge)
        unseen = gap(at(0), self._resolved(self.initial, 1)) + quadrature
        density = self.exact.normalised() if isinstance(self.exact, ExactDensity) else None
        reference = MeasureReference(at, GIVEN, rough, unseen, quadrature, density=density)
        return reference.surveyed(self.times(), gap)

    def _resolved(self, measure: Any, factor: int) -> Measure:
        dim, spacing = self.initial.dim, self.resolution.spacing
        is_density = isinstance(measure, Continuous | AtomsAndDensity) and spacing > 0
        if not (is_density or isinstance(measure, Atoms | GridDensity)) or measure.dim != dim:
            raise ValueError(
                f"the exact solution must return a measure in {dim}D like the initial one, not {measure!r}"
            )
        if not is_density:
            return measure
        markers = Markers(measure, factor * spacing, self.resolution.edge)
        return markers.measure(markers.start)
