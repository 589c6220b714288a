"""States that another program saved."""

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

import numpy as np

from verify.measures.arrays import NegativeMassError
from verify.measures.frozen import FrozenFields
from verify.schemes.contract import Mesh, Traits
from verify.schemes.problem import Problem
from verify.schemes.steps import TimedState, TimeGrid
from verify.study.meshes import MeshSequence
from verify.study.solvers.failure import RunFailure
from verify.study.solvers.solver import Solver

# The most that printing with six digits changes a number.
_PRINTED = 6e-6
# Times that agree to this share of the run are the same.
_EXACT = 1e-12


@dataclass(frozen=True)
class Snapshot(FrozenFields):
    h: float
    time: float
    state: Any  # a measure or Samples; None if it has negative mass
    # A file with negative values is a failed run rather than bad input: its message and least value.
    negative: tuple[str, float] | None = None
    dt: float | None = None  # tells the levels apart where they share h


@dataclass(frozen=True)
class Snapshots(Solver):
    name: str
    saved: tuple[Snapshot, ...]
    order: float | None
    mass_tolerance: float | None
    claims: str | None = None
    label: str | None = None

    @property
    def is_saved(self) -> bool:
        return True

    @property
    def traits(self) -> Traits:
        return Traits(order=self.order, claims=self.claims, mass_tolerance=self.mass_tolerance, label=self.label)

    def on(self, mesh: Mesh) -> Self:
        def is_own(snapshot: Snapshot) -> bool:
            if mesh.refined == "dt" and snapshot.dt:
                # The step may be stated as it was asked for, before it was shortened to end on final_time.
                return mesh.steps == math.ceil(mesh.steps * mesh.dt / snapshot.dt * (1 - _PRINTED))
            # With six significant digits, or with six decimals.
            return math.isclose(snapshot.h, mesh.h, rel_tol=_PRINTED, abs_tol=min(_PRINTED / 10, mesh.h / 100))

        saved = list(filter(is_own, self.saved))
        return replace(self, saved=tuple(sorted(saved, key=lambda snapshot: snapshot.time)))

    @property
    def was_run(self) -> bool:
        return False

    @property
    def time_rounding(self) -> float:
        return self._rounding_of(max(one.time for one in self.saved))

    def _rounding_of(self, time: float) -> float:
        """Half a unit in its last place, with as many digits as any time has, and two at least."""
        digits = max(2, *(len(Decimal(repr(float(one.time))).as_tuple().digits) for one in self.saved))
        return 10.0 ** (Decimal(repr(float(time))).adjusted() + 1 - digits) / 2

    def _rounding_on_the_way(self, dt: float | None) -> float:
        """That of the times before the last. Rounding leaves neither even gaps nor whole numbers of long steps."""
        times = np.array([one.time for one in self.saved[:-1]])
        if len(times) < 3 or np.ptp(np.diff(times)) < _EXACT * times[-1]:
            return 0.0
        rounding = self._rounding_of(times[-1])
        on_steps = dt and dt > 2 * rounding and np.abs(times - dt * np.round(times / dt)).max() < _EXACT * times[-1]
        return 0.0 if on_steps else rounding

    def end(self, final_time: float) -> float:
        return self.saved[-1].time

    def time_grid(self, first: TimedState, mesh: Mesh, final_time: float) -> TimeGrid:
        return TimeGrid(final_time, len(self.saved) - 1, None, self.has_every_step(mesh))

    def has_every_step(self, mesh: Mesh) -> bool:
        times = [snapshot.time for snapshot in self.saved]
        return len(times) - 1 == mesh.steps and all(abs(t / mesh.dt - n) < 1e-4 for n, t in enumerate(times))

    def states(self, problem: Problem, mesh: Mesh) -> Iterator[TimedState]:
        rounding = self._rounding_on_the_way(mesh.dt)
        for snapshot in self.saved:
            if snapshot.state is None:
                raise RunFailure(f"t = {snapshot.time:g}", NegativeMassError(*snapshot.negative or ("",)))
            state = deepcopy(snapshot.state)
            try:
                problem.require_inside(state)
            except ValueError as error:
                raise RunFailure(f"t = {snapshot.time:g}", error) from None
            yield TimedState(snapshot.time, state, rounding=rounding)

    def require_meshes(self, sequences: Sequence[MeshSequence], problem: Problem) -> None:
        if len(sequences) > 1:
            raise ValueError(f"solvers: the snapshots of {self.name!r} cannot be part of a sweep over delta")
        meshes = sequences[0].meshes
        if sequences[0].refined not in ("h", "dt") or (sequences[0].fixed and not all(one.dt for one in self.saved)):
            how = "give each its dt, or put {dt} in `files`" if sequences[0].refined == "dt" else "use a `command`"
            raise ValueError(f"solvers: the snapshots of {self.name!r} do not say which level they belong to; {how}")
        levels = [self.on(mesh) for mesh in meshes]
        if sum(len(level.saved) for level in levels) < len(self.saved) or not all(level.saved for level in levels):
            raise ValueError(
                f"solvers: {self.name!r} has snapshots at h = {sorted({s.h for s in self.saved})}, "
                f"but the meshes have h = {sorted(mesh.h for mesh in meshes)}"
            )
        ends = [min(level.saved[-1].time, problem.final_time) for level in levels]
        # An error that has had less time to grow on finer meshes would pass for convergence.
        if min(ends) == 0 or max(ends) - min(ends) > min((meshes[0].dt or math.inf) * (1 + 1e-9), max(ends) / 4):
            raise ValueError(
                f"solvers: the snapshots of {self.name!r} must reach one time, after 0, on every mesh; "
                f"from coarse to fine they end at t = {', '.join(f'{end:g}' for end in ends)}"
            )
        for mesh, level in zip(meshes, levels, strict=True):
            try:
                level.require_times(mesh)
            except ValueError as error:
                raise ValueError(f"solvers: {error}") from None

    def require_times(self, mesh: Mesh) -> None:
        if len({snapshot.time for snapshot in self.saved}) < len(self.saved):
            raise ValueError(f"{self.name!r} has two snapshots of one time at h = {mesh.h:g}")
        if self.traits.claims and not self.has_every_step(mesh):
            raise ValueError(
                f"to check that {self.name!r} is {self.traits.claims}, h = {mesh.h:g} needs "
                f"a snapshot at each of the {(mesh.steps or 0) + 1} times n dt, with dt = {mesh.dt!r}"
            )
