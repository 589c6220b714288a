"""One run: a scheme on a mesh, measured against the reference. It holds all that a worker needs."""

import math
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from verify.analysis.lemmas import positivity_check
from verify.analysis.steps import Step
from verify.analysis.supremum import Supremum
from verify.distance.wasserstein import upper_bound
from verify.measures.grid import GridDensity
from verify.measures.initial import Initial
from verify.measures.tiles import cell_range
from verify.models.lattice_sums import forget_stencils
from verify.models.model import AnyModel
from verify.references.reference import Reference, Resolution, build_reference
from verify.schemes.definition import Mesh, Problem
from verify.study.frames import Frames
from verify.study.inspection import Inspection
from verify.study.meters import SpeedMeter, Stopwatch
from verify.study.solvers import RunFailure, Solver
from verify.study.user_modules import user_scope

# Plain data, as stored: "row" for the table of errors, and lists "checks", "history" and "frames".
Record = dict[str, Any]

MEASURED = (
    "w1_sup", "w1_lower", "w1_upper", "t_sup", "w1_nodes", "w1_final", "reference_error", "mass_error", "seconds",
    "measuring_seconds", "pieces", "cfl", "residual", "floor",
)  # fmt: skip
_KEPT_REFERENCES = 3


@dataclass(frozen=True)
class Truth:
    """All that decides the reference."""

    model: AnyModel
    initial: Initial
    horizon: float
    exact: Callable[[float], Any] | None
    resolution: Resolution


@dataclass(frozen=True)
class Task:
    truth: Truth
    solver: Solver
    mesh: Mesh
    final_time: float
    rtol: float
    times: int | None


_references: dict[tuple[str, Resolution], Reference | RunFailure] = {}


def execute(task: Task, token: str) -> Record:
    """Tasks with one `token` share a problem, and so their references."""
    # The scope also makes runs take turns, as stencils and references belong to the process.
    # Threaded BLAS sums in an order that depends on the number of threads.
    with user_scope(), threadpool_limits(1, "blas"):
        try:
            reference = _reference(task.truth, token)
            forget_stencils()
            return _measure(task, reference)
        except RunFailure as failure:
            if failure.out_of_memory and task.solver.built_in:
                raise MemoryError(f"out of memory at h = {task.mesh.h:g}; `verify check` estimates the need") from None
            checks = [] if failure.smallest is None else [asdict(positivity_check(failure.smallest))]
            row = dict.fromkeys(MEASURED, math.nan) | {"failure": str(failure), "reference": "", "on_grid": False}
            return {"row": row, "checks": checks, "history": [], "frames": []}
        finally:
            forget_stencils()


def _reference(truth: Truth, token: str) -> Reference:
    key = token, truth.resolution
    if key not in _references:
        for stale in list(_references)[: 1 - _KEPT_REFERENCES]:
            del _references[stale]
        try:
            _references[key] = build_reference(
                truth.model, truth.initial, truth.horizon, truth.resolution, upper_bound, truth.exact
            )
        except Exception as error:
            _references[key] = RunFailure("the reference", error)
    if isinstance(found := _references[key], RunFailure):
        raise found
    return found


def _scales(task: Task, reference: Reference) -> tuple[float, float]:
    """The size of the region that the solution crosses, and the rounding that a run may gather."""
    corners = np.concatenate([cell_range(reference.at(t).points) for t in np.linspace(0, task.final_time, 4)])
    size = float(np.ptp(corners, axis=0).max()) or task.mesh.h
    return size, float((task.mesh.steps + 32) * np.spacing(max(np.abs(corners).max(), size)))


def _measure(task: Task, reference: Reference) -> Record:
    started, where = time.perf_counter(), "the start"
    solver, mesh, meter, stopwatch = task.solver, task.mesh, SpeedMeter(task.truth.model), Stopwatch()
    problem = Problem(meter, task.truth.initial, task.final_time)
    try:
        size, rounding = _scales(task, reference)
        steps, end = solver.times(mesh, task.final_time)
        between = solver.between
        supremum = Supremum(
            reference.at, problem.dim, steps, task.final_time, task.rtol, task.times if between else None, rounding
        )
        inspection = Inspection(solver, problem, meter, mesh, reference, size, rounding)
        frames = Frames(reference.at, problem.dim, task.final_time)
        states = stopwatch.timed(solver.states(problem, mesh))
        start, before = next(states)
        for observe in (supremum.start, inspection.start, frames.take):
            observe(start, before)
        for number, (now, after) in enumerate(states, 1):
            step, where = Step(number, start, now, before, after, between), f"step {number}"
            for watch in (supremum.add, inspection.add, frames.add):
                watch(step)
            start, before = now, after
        supremum.finish()
        checks = inspection.checks()
    except RunFailure:
        raise
    except Exception as error:
        raise RunFailure(f"measuring {where}", error) from error
    peak = supremum.overall
    row = {
        "w1_sup": peak.value,
        "w1_lower": peak.lower,
        "w1_upper": peak.upper,
        "t_sup": peak.time,
        "w1_nodes": supremum.nodes.value,
        "w1_final": supremum.final if end >= task.final_time * (1 - 1e-6) else math.nan,
        "reference_error": reference.error,
        "mass_error": inspection.mass_error,
        "seconds": stopwatch.seconds if between else math.nan,
        "measuring_seconds": time.perf_counter() - started - stopwatch.seconds,
        "pieces": inspection.pieces,
        "cfl": inspection.speed * mesh.dt / mesh.h,
        "residual": inspection.residual,
        # Only a reference that is itself near round-off may raise the floor: a coarse one proves nothing exact.
        "floor": max(rounding, 1e-13 * size, min(20 * reference.error, 1e-10 * size)),
        "failure": "",
        "reference": reference.kind,
        "on_grid": isinstance(before, GridDensity),
    }
    history = [
        {"time": t, "w1": value, "lower": lower, "upper": upper, "at_node": node}
        for (node, _), (value, t, lower, upper) in sorted(supremum.history.items())
    ]
    return {"row": row, "checks": [asdict(check) for check in checks], "history": history, "frames": frames.layers}


def at_resolution(task: Task, resolution: Resolution) -> Task:
    return replace(task, truth=replace(task.truth, resolution=resolution))
