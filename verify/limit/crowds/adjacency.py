"""Differences between the occupied cells of densities that touch, also across a periodic seam."""

import numpy as np

from verify.limit.crowds.blocks import JoinedStates
from verify.measures.arrays import Floats, Ints
from verify.measures.cells import GridDensity
from verify.measures.domain import Domain
from verify.measures.tiles import tiles_of


class Adjacency:
    """For each axis, the rows of the lower and the upper cell of each pair in a block that share a face."""

    def __init__(self, block: JoinedStates, domain: Domain) -> None:
        assert block.sides is not None
        self.sides, counts, steps = block.sides, domain.counts(block.sides), np.eye(block.dim, dtype=np.int64)
        cells, found = np.empty(0, np.int64), []
        for state, first in zip(block.states, block.cuts, strict=False):
            assert isinstance(state, GridDensity)
            # A solver on a box mostly fills the same cells at every step.
            if not np.array_equal(state.cells, cells):
                cells, pairs = state.cells, [np.array(_pairs(state.cells, step, counts)) for step in steps]
            found.append([first + rows for rows in pairs])
        self.pairs = [np.hstack(along) for along in zip(*found, strict=True)]

    def beside(self, values: Floats, axis: int) -> tuple[Floats, Floats]:
        """The values of the cell below each and of the one above; 0 where that is empty."""
        (lower, upper), below, above = self.pairs[axis], np.zeros(values.shape), np.zeros(values.shape)
        below[upper], above[lower] = values[lower], values[upper]
        return below, above

    def slope(self, values: Floats, axis: int) -> Floats:
        """The derivative along that axis, from whichever of a cell's two neighbours are occupied."""
        (lower, upper), total = self.pairs[axis], np.zeros(values.shape)
        differences = (values[upper] - values[lower]) / self.sides[axis]
        total[lower] = differences
        total[upper] += differences
        return (total.T / np.bincount(np.r_[lower, upper], minlength=len(values)).clip(1)).T


def _pairs(cells: Ints, step: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """The rows of the lower and of the upper cell of each pair."""
    both = np.concatenate([cells, cells + step])
    both = np.where(counts > 0, both % counts.clip(1), both) if counts.any() else both
    own, above = np.split(tiles_of(both, 0)[1], 2)
    rows = np.full(len(both), -1)
    rows[own] = np.arange(len(cells))
    lower = np.flatnonzero(rows[above] >= 0)
    return lower, rows[above[lower]]
