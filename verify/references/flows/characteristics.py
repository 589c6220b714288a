"""The flow of the markers, integrated to high order with dense output."""

from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from verify.measures.arrays import Floats, norm
from verify.measures.atoms import Atoms
from verify.models.fields import Field, FieldFunction
from verify.models.model import AnyModel, Model, probing_times
from verify.models.pointiness import tip_of
from verify.models.summation.images import with_images
from verify.models.summation.particle_mesh import MESH_ACCURACY, pairs_beyond_exact
from verify.references.flows.dense_output import DenseOutput
from verify.references.flows.markers import Markers
from verify.references.reference import Unresolved

_MOST_EVALUATIONS = 60_000
_TOLERANCES = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
# The tightest tolerances, which are only for a solver whose errors are near round-off.
_UTMOST = (1e-14, 1e-15)
_DEGREES = {"DOP853": 7, "RK45": 4}
_MOST_SAMPLES = 8192
_SAMPLED_PATHS = 128
_CROWD = 400
_MOST_RESTARTS = 4
_LEAST_STRETCH = 400


class Carriers(Protocol):
    """Points that follow the flow."""

    start: Floats

    def sources(self, positions: Floats) -> Atoms:
        """Atoms that make the velocity of the measure that they carry."""


class Characteristics:
    """dx/dt = v[mu_t](x) for every marker, where mu_t is the measure that the markers carry.

    An adaptive method can stride over a narrow feature of v without noticing, at any tolerance. So steps are
    kept short beside the kernel's lengths, and formulas and functions are sampled finely along the paths.
    """

    def __init__(self, model: AnyModel, markers: Carriers, final_time: float) -> None:
        self.model, self.markers, self.final_time = model, markers, final_time
        self.terms = model.integrands if isinstance(model, Model) else []
        self.compiled = isinstance(model, Model) and all(term.built_in for term in self.terms)
        speeds = (norm(self._velocity(markers.start, t)).max() for t in probing_times(model, final_time))
        self.travel = float(max(speeds)) * final_time
        self.scale = max(self.travel, float(np.ptp(markers.start, axis=0).max())) or 1.0
        # Positions are rounded to this. A smaller tolerance would only chase the noise that it makes in v.
        self.rounding = float(np.spacing(np.abs(markers.start).max()))
        self.stops = {0.0, final_time}  # times at which a step must end
        self.unresolved = 0.0  # what features that are still stepped over may add to the error

    def _velocity(self, positions: Floats, t: float) -> Floats:
        if isinstance(self.markers, Markers):
            return self.markers.velocity(self.model, positions, t)
        return self.model.velocity(self.markers.sources(positions), positions, t)

    @property
    def _pointy(self) -> str:
        pointy = tip_of(self.model, self.markers.start.shape[1], self.scale)
        return ", as the kernel is pointy and mass that meets is followed only in 1D" if pointy else ""

    @property
    def _affordable(self) -> float:
        """About how many evaluations take a second."""
        return 3e8 / (1e4 + min(len(self.markers.start) ** 2, 2e8) * (1 if self.compiled else 20))

    def solve(
        self, tolerance: float, method: str, least_steps: float, budget: float = _MOST_EVALUATIONS
    ) -> DenseOutput:
        tolerance = max(tolerance, self.rounding)
        for _ in range(_MOST_RESTARTS):
            paths = self._integrate(tolerance, method, least_steps, budget)
            missed = self._missed_features(paths, max(tolerance, 1e-10 * self.scale))
            self.stops.update(missed)
            self.unresolved = sum(missed.values())
            if not missed:
                break
        return paths

    def _integrate(self, tolerance: float, method: str, least_steps: float, budget: float) -> DenseOutput:
        from scipy.integrate import solve_ivp

        start, evaluations, reached = self.markers.start, 0, 0.0
        stretch = int(max(_LEAST_STRETCH, self._affordable))

        def rate(t: float, displacement: Floats) -> Floats:
            nonlocal evaluations, reached
            evaluations, hopeless = evaluations + 1, False
            if evaluations % stretch == 0:
                # At the pace of the last stretch, even many times the budget would not do.
                hopeless, reached = (self.final_time - t) * stretch > 10 * budget * (t - reached), t
            if evaluations > budget or hopeless:
                raise Unresolved(
                    f"its characteristics are stuck at t = {t:.6g} after {evaluations} evaluations: "
                    f"the velocity is too rough or too stiff there{self._pointy}"
                )
            return self._velocity(start + displacement.reshape(start.shape), t).ravel()

        crossings = self.travel / min((length for term in self.terms for length in term.lengths), default=np.inf)
        longest = self.final_time / (least_steps * min(max(1.0, crossings / 4), 100))
        rtol = 1e-13 if tolerance > 1e-13 * self.scale else 2.3e-14
        displacement, spans = np.zeros(start.size), list[Any]()
        for span in pairwise(sorted(self.stops)):
            solution = solve_ivp(
                rate, span, displacement, method, dense_output=True, rtol=rtol, atol=tolerance, max_step=longest
            )
            if not solution.success:
                raise ValueError(f"its characteristics could not be integrated: {solution.message}")
            displacement, spans = solution.y[:, -1], [*spans, solution.sol]
        return DenseOutput(start, spans, _DEGREES[method])

    def _missed_features(self, paths: DenseOutput, tolerance: float) -> dict[float, float]:
        """Where v along a step is far from a polynomial, though the solver took it for one; and by how much."""
        field = self.model.desired_velocity if isinstance(self.model, Model) else None
        # Built-in kernels hide nothing, and a crowd smooths what others do. That leaves v_d, which is cheap to sample.
        only_field = self.compiled or (isinstance(self.model, Model) and len(paths.start) > _CROWD)
        if only_field and (field is None or field.affine()):
            return {}
        stride = 1 + len(paths.start) // _SAMPLED_PATHS if only_field else 1
        samples = 2e5 * stride / len(paths.start) if only_field else self._affordable / 40
        samples = min(samples, 512) if isinstance(field, FieldFunction) and field.timed else samples
        missed = {}
        for step, (begin, end) in enumerate(paths.steps):
            count = int(min(max(samples, 64), _MOST_SAMPLES) * (end - begin) / self.final_time)
            if count < 2 * paths.degree:
                continue
            shares = (np.arange(count) + 0.5) / count
            basis = chebvander(2 * shares - 1, paths.degree)
            points = paths.within(step, basis, stride)
            values = self._along(points, begin + (end - begin) * shares, field if only_field else None)
            values = np.reshape(values, (count, -1))
            misfit = (end - begin) * np.abs(values - basis @ (np.linalg.pinv(basis) @ values)).mean(axis=1)
            if misfit.max() > 100 * tolerance:
                missed[begin + (end - begin) * float(shares[misfit.argmax()])] = float(misfit.mean())
        return missed

    def _along(self, points: Floats, times: Floats, field: Field | None) -> Any:
        """The velocity at a row of points for each time, or only its part `field`."""
        if field is None:
            return [*map(self._velocity, points, times)]
        rows = self.model.domain.wrapped(points)
        if isinstance(field, FieldFunction) and field.timed:
            return [field.at(t)(row) for t, row in zip(times.tolist(), rows, strict=True)]
        return field.at(times.repeat(rows.shape[1]))(rows.reshape(-1, rows.shape[2]))  # type: ignore[arg-type]

    def two_finest(self, effort: float) -> tuple[DenseOutput, DenseOutput]:
        """Tighten the tolerance while that stays affordable: about a second of work times `effort`."""
        flows: list[DenseOutput] = []
        tolerances = [share * self.scale for share in _TOLERANCES + _UTMOST * (effort > 1)]
        if tolerances[-1] < self.rounding:
            # The last two stay a rung apart, or their difference would not show the error.
            tolerances = [*(one for one in tolerances if one > 100 * self.rounding), 100 * self.rounding, self.rounding]
        for rung, tolerance in enumerate(tolerances):
            try:
                allowed = _MOST_EVALUATIONS if rung < 2 else effort * max(self._affordable, 300)
                flows = [*flows[-1:], self.solve(tolerance, "DOP853", 6 * 1.4**rung, allowed)]
            except Unresolved:
                if rung < 2:
                    raise
                break
        return flows[0], flows[1]

    def mesh_error(self) -> float:
        """The error in the paths that summing the interaction on a particle mesh may add."""
        if isinstance(self.markers, Markers) and self.markers.is_remapped(self.model):
            return 0.0
        sources = self.markers.sources(self.markers.start)
        meshed = any(
            pairs_beyond_exact(term, with_images(term, sources.points, sources.weights)[0], len(self.markers.start))
            for term in self.terms
            if not term.linear
        )
        return MESH_ACCURACY[sources.dim] * self.travel if meshed else 0.0

    def shared_error(self) -> float:
        """What two solutions may have in common, so that their difference hides it."""
        return self.mesh_error() + self.unresolved
