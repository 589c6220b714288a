"""What each level of a study will need, estimated without running it."""

import math
from typing import TYPE_CHECKING

import numpy as np

from verify.measures.domain import Box
from verify.measures.initial import bounding_box, split
from verify.models.model import Model
from verify.runtime.limits import limit, require_within
from verify.schemes.contract import Mesh
from verify.schemes.problem import ModelProblem, Problem
from verify.schemes.registry import ON_CELLS
from verify.study.meshes import MeshSequence
from verify.study.setup import Setup
from verify.study.solvers.solver import Solver

if TYPE_CHECKING:
    import pandas as pd

# An atom's tails reach the negligible mass at about this many standard deviations.
_TAIL = 8.0
# The fixed cost of a step, as a number of cells that cost as much.
_STEP_AS_CELLS = 2000
_BYTES_PER_CELL = 600
# The memory for each value of a state that is only compared.
_BYTES_PER_VALUE = 130
# The other axes of a state may have up to this many times the cells that h suggests.
_FINER_AXES = 8
_BYTES_AT_REST = 350e6


def cells_at_end(problem: ModelProblem, mesh: Mesh) -> float:
    """About how many cells the grid scheme occupies, if the flow neither stretches nor gathers the mass."""
    atoms, density, _ = split(problem.initial)
    model, dim, steps = problem.model, problem.dim, mesh.likely_steps
    speeds = np.full(dim, math.inf if model.speed_bound is None else model.speed_bound)
    if isinstance(model, Model) and not model.kernels and model.speed_bound is not None:
        speeds = np.abs(model.desired_velocity.constant()) if model.desired_velocity else np.zeros(dim)
    variance = steps * np.minimum(speeds * problem.final_time / steps / mesh.h, 1 / 6)
    widths = 1 + np.minimum(2 * _TAIL * np.sqrt(variance), steps)
    blob = math.prod(widths.tolist()) * (1, math.pi / 4, math.pi / 6)[dim - 1]
    low, high = bounding_box(problem.initial)
    lengths = problem.domain.lengths if isinstance(problem.domain, Box) else math.inf
    box = math.prod(np.minimum((high - low) / mesh.h + widths, lengths / mesh.h).tolist())
    if density:
        grown = math.prod((1 + widths * mesh.h / (density.box[1] - density.box[0])).tolist())
    return min(
        box, (len(atoms.weights) * blob if atoms else 0) + (density.cell_count(mesh.h) * grown if density else 0)
    )


def particles(problem: ModelProblem, mesh: Mesh) -> float:
    atoms, density, _ = split(problem.initial)
    return (len(atoms.weights) if atoms else 0) + (density.cell_count(mesh.h) if density else 0)


def _on_cells(setup: Setup, number: int) -> bool:
    solvers = [solver for solver, own in setup.series if own == number]
    return any(solver.traits.claims == "grid" or solver.built_in in ON_CELLS for solver in solvers)


def require_affordable(setup: Setup) -> None:
    if not isinstance(problem := setup.problem, ModelProblem):
        return
    for number, sequence in enumerate(setup.sequences):
        for mesh in sequence.meshes:
            if _on_cells(setup, number):
                what = f"meshes: the estimated number of cells at h = {mesh.h:g}"
                require_within("cells", cells_at_end(problem, mesh), what)
            require_within("atoms", particles(problem, mesh), f"meshes: the number of atoms at h = {mesh.h:g}")


def _square_cells(problem: Problem, mesh: Mesh) -> float:
    """The cells of the domain, if all axes have the same h; NaN if there is no such grid."""
    box = problem.domain
    return math.prod(np.ceil(box.lengths / mesh.h - 1e-9).tolist()) if isinstance(box, Box) and mesh.n else math.nan


def may_outgrow_the_limit(problem: Problem, sequence: MeshSequence, solver: Solver, mesh: Mesh) -> bool:
    """Whether this is a coarsest level that must run first, since only its state tells how large the finest will be."""
    finest = sequence.meshes[-1]
    if isinstance(problem, ModelProblem) or not (solver.was_run and solver.n_counts_cells and mesh.n and finest.n):
        return False
    largest = _FINER_AXES * max(_square_cells(problem, finest), float(finest.n) ** (problem.dim or 1))
    return sequence.meshes[0].n == mesh.n != finest.n and largest > limit("cells")


def require_within_cells(coarsest: float, problem: Problem, sequence: MeshSequence) -> None:
    """Refuse a finest level past the limit, judged by the number of values of the coarsest."""
    first, last = sequence.meshes[0].n or 2, sequence.meshes[-1].n or 2
    if coarsest > 0:
        # An axis with far fewer cells than the first is taken to keep them.
        axes = min(max(math.floor(math.log(coarsest, max(first, 2)) + 0.25), 1), problem.dim or 1)
        require_within(
            "cells", coarsest * (last / first) ** axes, f"meshes: the estimated number of cells at n = {last}"
        )


def level_costs(setup: Setup) -> "pd.DataFrame":
    import pandas as pd

    rows, problem = [], setup.problem
    for number, sequence in enumerate(setup.sequences):
        for mesh in sequence.meshes:
            row = {"delta": sequence.delta, "n": mesh.n, "h": mesh.h, "dt": mesh.dt}
            row |= {"h/dt": mesh.dt and mesh.h / mesh.dt, "steps": mesh.steps, "particles": mesh.particles, **mesh.vary}
            if isinstance(problem, ModelProblem):
                cells, atoms = cells_at_end(problem, mesh), particles(problem, mesh)
                memory = _BYTES_AT_REST + _BYTES_PER_CELL * max(cells * _on_cells(setup, number), atoms)
                row |= {"cells": math.ceil(cells), "atoms": math.ceil(atoms), "memory_MB": round(memory / 1e6)}
            elif (cells := _square_cells(problem, mesh) * max(len(problem.field_names), 1)) > 0:
                row |= {"cells": round(cells), "memory_MB": round((_BYTES_AT_REST + _BYTES_PER_VALUE * cells) / 1e6)}
            rows.append(row)
    return pd.DataFrame(rows).dropna(axis=1, how="all")


def priority(problem: Problem, solver: Solver, mesh: Mesh, jobs: int) -> float:
    """The priority of a run; the highest starts first. It is the run's work, so that several jobs end together."""
    if not isinstance(problem, ModelProblem):
        # Alone, the coarse levels of an unknown solver come first, and show a fault sooner.
        return 1 / mesh.size if jobs > 1 else mesh.size
    on_particles = solver.built_in and solver.built_in not in ON_CELLS
    return mesh.likely_steps * (_STEP_AS_CELLS + (particles if on_particles else cells_at_end)(problem, mesh))
