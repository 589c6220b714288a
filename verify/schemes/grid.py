"""The paper's scheme for piecewise-constant densities."""

import math
from collections.abc import Iterator

import numpy as np

from verify.measures import folding
from verify.measures.arrays import Floats
from verify.measures.cells import GridDensity
from verify.measures.domain import Box, Domain
from verify.measures.tiles import FARTHEST_CELL, cell_range, is_small, share_among_cells
from verify.schemes.contract import Mesh, scheme
from verify.schemes.problem import ModelProblem

# Tails would otherwise spread by a cell a step, down into denormal numbers. A cell with no more than this
# hands its mass to another, which moves the state by at most this times the support's diameter in W1.
NEGLIGIBLE_MASS = 1e-18
# A dense array is used if the box has at most so many cells for each occupied one.
_SPARSE = 4


def move_cells(state: GridDensity, velocity: Floats, dt: float) -> GridDensity:
    """The state after each cell has moved rigidly by velocity * dt, and is shared among the cells that it overlaps."""
    moves, scale = _in_cells(state, velocity, dt)
    cells, weights = share_among_cells(state.cells, moves, state.weights, scale, NEGLIGIBLE_MASS)
    return GridDensity.from_cells(cells, weights, state.h, state.origin)


def move_cells_in(domain: Domain, state: GridDensity, velocity: Floats, dt: float) -> GridDensity:
    """The state after each cell has moved by velocity * dt and is shared among those it overlaps, wrapped periodically.

    A periodic box that is well filled is handled as one dense array.
    """
    if isinstance(domain, Box) and domain.period and not is_small(len(state.cells)):
        (first, shape), rings = domain.window(state), domain.counts(state.sides) > 0
        reach = max(velocity.max(), -velocity.min()) * dt / state.sides.min()
        if not rings.all() and reach < FARTHEST_CELL:
            low, high = cell_range(state.cells)
            room = int(reach) + 2
            first, shape = np.where(rings, first, low - room), np.where(rings, shape, high - low + 2 * room + 1)
        if reach < FARTHEST_CELL and math.prod(sides := tuple(shape.tolist())) <= _SPARSE * len(state.cells):
            box = np.zeros(math.prod(sides))
            folding.share(state.cells, *_in_cells(state, velocity, dt), state.weights, first, sides, box)
            cells, weights = folding.occupied(box, first, sides, NEGLIGIBLE_MASS)
            moved = GridDensity.from_cells(cells, weights, state.h, state.origin)
            return moved.spanning(first, first + shape - 1) if rings.all() else domain.fitted(moved)
    return domain.fitted(move_cells(state, velocity, dt))


def _in_cells(state: GridDensity, velocity: Floats, dt: float) -> tuple[Floats, float]:
    """The moves velocity * dt in units of cells, as an array and a factor to multiply it by."""
    return (velocity, dt / state.h) if isinstance(state.h, float | int) else (velocity / state.sides, dt)


@scheme(between="mixture", order=1, claims="grid")
def grid(problem: ModelProblem, mesh: Mesh) -> Iterator[GridDensity]:
    state = problem.initial.on_grid(mesh.h)
    yield state
    for step in range(mesh.steps):
        velocity = problem.model.velocity(state, state.points, step * mesh.dt)
        state = move_cells_in(problem.domain, state, velocity, mesh.dt)
        yield state
