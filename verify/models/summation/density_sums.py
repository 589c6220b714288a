"""The interaction term integrated against a piecewise-constant density."""

import math
from functools import lru_cache

import numpy as np

from verify.measures.arrays import Floats, lattice
from verify.measures.cells import GridDensity, cell_of
from verify.measures.domain import Domain
from verify.models.interaction import Interaction
from verify.models.summation.images import with_images
from verify.models.summation.lattice_sums import CellMeans, NodeMeans, has_lattice_sum, lattice_sum
from verify.models.summation.pair_sums import pair_sum

_MOST_NODES_PER_AXIS = {1: 1024, 2: 16, 3: 6}
_NODES_PER_LENGTH = {1: 2048, 2: 16, 3: 4}


def density_sum(interaction: Interaction, density: GridDensity, points: Floats) -> Floats:
    """The integral of the interaction against the density, at each of the points.

    It is taken by FFT if the points all sit alike in their cells, as centres or faces do; else by Gauss nodes.
    """
    if rule := _rule_at_centres(interaction, density):
        targets: np.ndarray | None = density.cells
        if points is not density.points:
            targets, shift = _on_lattice(density, points)
            rule = CellMeans(rule.h, tuple(shift.tolist()), rule.counts)
        if targets is not None:
            return lattice_sum(interaction, rule, density.cells, density.weights, targets, lambda: points)
    return pair_sum(interaction, *with_images(interaction, *_gauss_nodes(interaction, density)), points)


def has_rough_sums(interaction: Interaction, density: GridDensity) -> bool:
    """Whether the midpoint and trapezoidal sums of `rough_sums` take only one correlation each."""
    return not (interaction.linear or interaction.neighborhood.varies) and bool(_rule_at_centres(interaction, density))


def rough_sums(interaction: Interaction, density: GridDensity) -> list[Floats]:
    """The interaction's integral at the cells' centres, by the midpoint and by the trapezoidal rule on each cell."""
    counts, cells = tuple(interaction.domain.counts(density.sides).tolist()), density.cells
    rules = [NodeMeans(density.h, (0.0,) * density.dim, counts, nodes) for nodes in ((0.0,), (-0.5, 0.5))]
    return [lattice_sum(interaction, rule, cells, density.weights, cells, lambda: density.points) for rule in rules]


def _rule_at_centres(interaction: Interaction, density: GridDensity) -> CellMeans | None:
    """The stencil rule for the integral at the cells' centres; None if it cannot be taken by FFT."""
    dim = density.dim
    return _cell_means(interaction.domain, density.h, dim) if has_lattice_sum(interaction, dim) else None


@lru_cache(16)
def _cell_means(domain: Domain, h: float | tuple[float, ...], dim: int) -> CellMeans | None:
    """The stencil rule of cell means as seen from a centre; None unless whole cells fill each period."""
    counts, rings = domain.counts(np.full(dim, h, float)), sum(period is not None for period in domain.period or ())
    return CellMeans(h, (0.0,) * dim, tuple(counts.tolist())) if np.count_nonzero(counts) == rings else None


def _on_lattice(density: GridDensity, points: Floats) -> tuple[np.ndarray | None, Floats]:
    position = (points - density.origin) / density.h
    shift = np.round(position[0] - np.floor(position[0] + 0.5 + 1e-7), 7) + 0.0
    targets = cell_of(position - shift, 1.0)
    # A lone point off the centres is not worth a stencil of its own.
    alike = np.abs(position - shift - targets).max() < 1e-7 and (len(points) > 1 or not shift.any())
    return (targets if alike else None), shift


def _gauss_nodes(interaction: Interaction, density: GridDensity) -> tuple[Floats, Floats]:
    """The Gauss nodes and masses that stand for the cells: an even number an axis, so that none lies on a centre."""
    length, axes = min(interaction.lengths, default=density.sides.min()), []
    for side in density.sides:
        parts = math.ceil(min(_NODES_PER_LENGTH[density.dim] * side / length, _MOST_NODES_PER_AXIS[density.dim]) / 2)
        axis = (np.arange(parts)[:, None] + 0.5 + np.array([-1, 1]) / math.sqrt(12)) / parts - 0.5
        axes.append(axis.ravel() * side)
    nodes = lattice(axes)
    points = (density.points[:, None] + nodes).reshape(-1, density.dim)
    return points, np.repeat(density.weights / len(nodes), len(nodes))
