"""The flow of the markers, integrated to high order with dense output."""

import math
from bisect import bisect_right
from itertools import pairwise

import numpy as np
from scipy.integrate import OdeSolution, solve_ivp

from verify.measures.arrays import Floats, norm
from verify.models.model import AnyModel, Model
from verify.models.particle_mesh import MESH_ACCURACY, pairs_beyond_exact
from verify.references.closed_forms import Flow
from verify.references.markers import Markers

_MOST_EVALUATIONS = 60_000
_TOLERANCES = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)


class _OutOfEvaluations(ValueError):
    pass


class Characteristics:
    """dx/dt = v[mu_t](x) for every marker, where mu_t is the measure that the markers carry."""

    def __init__(self, model: AnyModel, markers: Markers, final_time: float) -> None:
        self.model, self.markers, self.final_time = model, markers, final_time
        self.interaction = model.interaction if isinstance(model, Model) and model.kernels else None
        self.travel = float(norm(self._velocity(markers.start)).max()) * final_time
        self.scale = max(self.travel, float(np.ptp(markers.start, axis=0).max())) or 1.0

    def _velocity(self, positions: Floats) -> Floats:
        return self.model.velocity(self.markers.sources(positions), positions)

    def solve(self, tolerance: float, method: str, least_steps: float, budget: float = _MOST_EVALUATIONS) -> Flow:
        start, evaluations = self.markers.start, 0

        def rate(t: float, displacement: Floats) -> Floats:
            nonlocal evaluations
            evaluations += 1
            if evaluations > budget:
                raise _OutOfEvaluations(
                    f"its characteristics are stuck at t = {t:.6g} after {evaluations} evaluations: "
                    "the velocity is too rough there"
                )
            return self._velocity(start + displacement.reshape(start.shape)).ravel()

        # An adaptive method can stride over a whole encounter between agents without noticing it.
        crossings = self.travel / self.interaction.radius if self.interaction else 0.0
        longest = self.final_time / (least_steps * min(max(1.0, crossings / 2), 100))
        solution = solve_ivp(
            rate, (0, self.final_time), np.zeros(start.size), method, t_eval=[],
            dense_output=True, rtol=1e-13, atol=tolerance, max_step=longest,
        )  # fmt: skip
        if not solution.success:
            raise ValueError(f"its characteristics could not be integrated: {solution.message}")
        displacement = _as_polynomials(solution.sol, 7 if method == "DOP853" else 4)
        return lambda t: start + displacement(t).reshape(start.shape)

    def two_finest(self, effort: float) -> tuple[Flow, Flow]:
        """Tighten the tolerance while that stays affordable: about a second of work times `effort`."""
        pairs = min(len(self.markers.start) ** 2, 2e8)
        compiled = self.interaction is not None and self.interaction.built_in
        budget = effort * 3e8 / (1e4 + pairs * (1 if compiled else 20))
        flows: list[Flow] = []
        for rung, tolerance in enumerate(_TOLERANCES):
            try:
                allowed = _MOST_EVALUATIONS if rung < 2 else max(budget, 300 * effort)
                flows = [*flows[-1:], self.solve(tolerance * self.scale, "DOP853", 6 * 1.4**rung, allowed)]
            except _OutOfEvaluations:
                if rung < 2:
                    raise
                break
        return flows[0], flows[1]

    def mesh_error(self) -> float:
        """What the particle mesh may add. Two solutions would share it, so their difference hides it."""
        sources = self.markers.sources(self.markers.start)
        if not self.interaction or self.interaction.linear:
            return 0.0
        meshed = pairs_beyond_exact(self.interaction, sources.points, len(self.markers.start))
        return MESH_ACCURACY[sources.dim] * self.travel if meshed else 0.0


def _as_polynomials(dense: OdeSolution, degree: int) -> Flow:
    """The same dense output, rewritten by its Chebyshev coefficients: it is evaluated twice a step."""
    nodes, orders, ends = (
        np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1)),
        range(degree + 1),
        dense.ts.tolist(),
    )
    to_coefficients = np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, degree))
    pieces = [to_coefficients @ dense(a + (b - a) * (nodes + 1) / 2).T for a, b in pairwise(ends)]

    def value(t: float) -> Floats:
        piece = bisect_right(ends, t, 1, len(pieces)) - 1
        angle = math.acos(max(-1, min(1, 2 * (t - ends[piece]) / (ends[piece + 1] - ends[piece]) - 1)))
        return np.dot([math.cos(order * angle) for order in orders], pieces[piece])

    return value
