"""How far the quadrature of an initial density's cell masses may move it."""

import math

import numpy as np

from verify.measures.arrays import Floats, Ints, norm
from verify.measures.densities import PerAxis
from verify.measures.initial import Initial, split
from verify.measures.tiles import sum_by_cell


def quadrature_error(initial: Initial, spacing: float, edge: PerAxis) -> float:
    """The error in W1 of the initial masses that quadrature gives, on cells with faces at edge + i * spacing."""
    _, density, share = split(initial)
    if density is None:
        return 0.0
    # Cells three times as wide share no quadrature nodes with these.
    coarse = density.pieces(3 * spacing, edge + 1.5 * spacing)
    at_worst = coarse.mass_error * float(norm(density.box[1] - density.box[0]))
    if at_worst < 1e-3 * spacing**2 / float(norm(density.box[1] - density.box[0])):
        return share * at_worst
    # The errors of single cells mostly cancel, as two independent quadratures show.
    fine = density.pieces(spacing, edge + spacing / 2)
    difference = sum_by_cell(np.r_[fine.cells // 3, coarse.cells], np.r_[fine.weights, -coarse.weights])
    return share * min(at_worst, _cost_of_levelling(*difference, 3 * spacing))


def _cost_of_levelling(cells: Ints, excess: Floats, side: float) -> float:
    """The transport cost of gathering each cell's excess in ever larger cells, until all has cancelled."""
    cost, cells = 0.0, cells - cells.min(axis=0, initial=2**62)
    while len(cells) > 1:
        cost += side * math.sqrt(cells.shape[1]) / 2 * float(np.abs(excess).sum())
        (cells, excess), side = sum_by_cell(cells >> 1, excess), 2 * side
    return cost
