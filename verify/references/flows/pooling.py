"""Particles on a line or ring that attract through a pointy kernel, and stay together once they meet.

The kernel is split into a sign and a continuous rest. The sign's sum goes by the particles' ranks and not by their
places, so the velocity is smooth through a collision.
"""

import math
from bisect import bisect_right
from dataclasses import replace
from typing import Any

import numpy as np

from verify.measures.arrays import Floats
from verify.measures.atoms import Atoms
from verify.measures.domain import Space
from verify.models.model import Model
from verify.models.pointiness import Tip
from verify.references.flows.closed_forms import Flow
from verify.references.reference import Unresolved


class Pooling:
    def __init__(self, model: Model, tip: Tip, start: Floats, weights: Floats, size: float) -> None:
        """Set up particles at the places `start`, which ascend and span less than a period."""
        self.start, self.weights, self.size = start, weights, size
        self.period = (model.domain.period or (math.inf,))[0] or math.inf
        self.pull = (model.agents or 1) * tip.strength
        self._ranks = weights.sum() + weights - 2 * np.cumsum(weights)  # the mass above, less the mass below
        whole = replace(model.interaction, domain=Space())

        def rest(z: Floats) -> Floats:
            clear = np.sign(z) * np.maximum(np.abs(z), tip.distance)
            return whole(0 * z[:1], clear) - tip.strength * (np.sign(z) - 2 * z / self.period)

        probes = np.outer(np.geomspace(1e-9, 1, 200) * min(100 * size, self.period / 2), [1, -1]).reshape(-1, 1)
        try:
            needed = np.abs(rest(probes)).max() > 1e-14 * tip.strength
        except ValueError:
            needed = True
        self._smooth = replace(model, kernels=[rest] * bool(needed), neighborhood=None)

    def velocity(self, x: Floats, t: float) -> Floats:
        atoms = Atoms.unchecked(x[:, None], self.weights)
        # On a ring the sign becomes a sawtooth, which is smooth at half the period.
        signs = self._ranks - 2 * (self.weights @ x - self.weights.sum() * x) / self.period
        return self._smooth.velocity(atoms, atoms.points, t)[:, 0] + self.pull * signs

    def gaps(self, x: Floats) -> Floats:
        """The distance from each particle to the next; for the last, to the first's periodic image."""
        return np.diff(x, append=x[0] + self.period)

    def by_collisions(self, final_time: float, tolerance: float, least_steps: int) -> Flow:
        """The particles' paths to high order, integrated from one collision to the next."""
        from scipy.integrate import solve_ivp

        x, t, stuck, spans = self.start, 0.0, self.gaps(self.start) <= 0, list[Any]()

        def rate(t: float, x: Floats) -> Floats:
            groups = np.r_[0, np.cumsum(~stuck[:-1])]
            groups = np.where(groups == groups[-1], 0, groups) if stuck[-1] else groups
            momenta = np.bincount(groups, self.weights * self.velocity(x, t))
            return (momenta / np.bincount(groups, self.weights))[groups]

        def nearest(t: float, x: Floats) -> float:
            return float(self.gaps(x)[~stuck].min(initial=self.size))

        nearest.terminal = True  # type: ignore[attr-defined]
        keys = {"dense_output": True, "rtol": 1e-13, "atol": tolerance, "max_step": final_time / least_steps}
        while t < final_time:
            found = solve_ivp(rate, (t, final_time), x, "DOP853", events=nearest, **keys)
            if not found.success:
                raise Unresolved(f"its characteristics could not be integrated: {found.message}")
            x, t, spans = found.y[:, -1], found.t[-1], [*spans, found.sol]
            stuck |= (found.status == 1) & (self.gaps(x) <= nearest(t, x) + 1e-14 * self.size)
        ends = [span.t_max for span in spans[:-1]]
        return lambda t: spans[bisect_right(ends, t)](t)

    def by_steps(self, final_time: float, steps: int) -> Flow:
        """The particles' paths to second order, by Heun's steps, after each of which crossed neighbours are pooled."""
        dt, x, taken = final_time / steps, self.start, []
        for step in range(steps):
            first = self.velocity(x, step * dt)
            change = self.velocity(x + dt * first, (step + 1) * dt) - first
            taken.append((x, first, change))
            x = self._pooled(x + dt * (first + change / 2))

        def flow(t: float) -> Floats:
            step = min(int(t / dt), steps - 1)
            (x, first, change), passed = taken[step], t - step * dt
            return self._pooled(x + passed * (first + passed / dt * change / 2))

        return flow

    def _pooled(self, x: Floats) -> Floats:
        from scipy.optimize import isotonic_regression

        if self.gaps(x).min() > 0:
            return x
        if self.period == math.inf:
            return isotonic_regression(x, weights=self.weights).x
        laps = isotonic_regression(np.r_[x - self.period, x, x + self.period], weights=np.tile(self.weights, 3))
        return laps.x[len(x) : 2 * len(x)]
