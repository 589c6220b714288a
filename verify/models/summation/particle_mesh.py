"""The interaction of very many atoms through a mesh, checked against the exact sum."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from verify.measures.arrays import Floats, Ints, norm
from verify.measures.tiles import cell_range, deposit, tiles_of
from verify.models.interaction import Interaction
from verify.models.neighborhoods import Everywhere
from verify.models.summation.lattice_sums import Sharpened, has_lattice_sum, lattice_sum
from verify.models.summation.pair_sums import pair_sum
from verify.runtime.compiling import compiled

# By dimension, the root-mean-square error allowed on the checked points, over the largest interaction speed.
MESH_ACCURACY = {1: 1e-7, 2: 1e-4, 3: 1e-3}
_FIRST_CELLS_PER_LENGTH = {1: 2048, 2: 16, 3: 4}
_CHECKED_POINTS = 128
_LARGEST_MESH = 20_000_000
_EXACT_PAIRS = {1: 2e7, 2: 2e8, 3: 2e8}
_PAIRS_PER_MESH_CELL = 60


def atom_sum(interaction: Interaction, sources: Floats, weights: Floats, targets: Floats) -> Floats:
    """The interaction summed over atoms: exactly while that is affordable, and else on a mesh if it proves accurate."""
    pairs = pairs_beyond_exact(interaction, sources, len(targets))
    total = mesh_sum(interaction, sources, weights, targets, pairs) if pairs else None
    return pair_sum(interaction, sources, weights, targets) if total is None else total


def pairs_beyond_exact(interaction: Interaction, sources: Floats, target_count: int) -> float:
    """About how many pairs interact, or 0 if the exact sum is to be used."""
    dim, pairs = sources.shape[1], float(len(sources) * target_count)
    # Kernels evaluated in Python cost far more a pair than compiled ones.
    cost = 1 if interaction.built_in else 30
    if pairs * cost <= _EXACT_PAIRS[dim] or not has_lattice_sum(interaction, dim):
        return 0.0
    if interaction.radius < math.inf:
        some = sources[:: 1 + len(sources) // 20_000]
        shares = np.bincount(tiles_of(np.floor(some / interaction.radius).astype(np.int64), 0)[1]) / len(some)
        pairs *= min(1.0, (dim + 1) * (shares @ shares))
    return pairs * cost if pairs * cost > _EXACT_PAIRS[dim] else 0.0


def mesh_sum(
    interaction: Interaction, sources: Floats, weights: Floats, targets: Floats, pairs: float = math.inf
) -> Floats | None:
    """Halve the mesh until it agrees with the exact sum; None if `pairs` exact terms would cost less."""
    dim = sources.shape[1]
    corners = np.array([*cell_range(sources), *cell_range(targets)])
    extent = np.maximum(np.ptp(corners, axis=0), 1e-6 * np.abs(corners).max())
    length = min([*interaction.lengths, 2.0 ** math.ceil(math.log2(extent.max() / 8 + 1e-100))])
    count = min(len(targets), _CHECKED_POINTS if interaction.built_in else _CHECKED_POINTS // 4)
    checked = np.random.default_rng(0).choice(len(targets), count, replace=False)
    exact = pair_sum(interaction, sources, weights, targets[checked])
    cost = _PAIRS_PER_MESH_CELL * (50 if interaction.neighborhood.varies else 1)
    h = length / _FIRST_CELLS_PER_LENGTH[dim]
    while np.prod(extent / h + 2) < min(_LARGEST_MESH, pairs / cost):
        total = _on_mesh(interaction, sources, weights, targets, h)
        if np.sqrt(np.mean(norm(total[checked] - exact) ** 2)) <= MESH_ACCURACY[dim] * norm(total).max():
            return total
        h /= 2
    return None


def _on_mesh(interaction: Interaction, sources: Floats, weights: Floats, targets: Floats, h: float) -> Floats:
    dim = sources.shape[1]
    if dim == 1 and not interaction.neighborhood.varies and (limits := _limits_at_zero(interaction, h)).any():
        rest = _on_mesh(
            _SmoothPart((), Everywhere(), whole=interaction, limits=tuple(limits)), sources, weights, targets, h
        )
        return rest + (_masses_beside(sources[:, 0], weights, targets[:, 0]) @ limits)[:, None]
    cells, masses = deposit(sources, weights, h)
    low, high = (np.floor(corner * (1 / h)).astype(np.int64) for corner in cell_range(targets))
    shape = tuple((high - low + 2).tolist())
    nodes = np.ascontiguousarray(np.indices(shape).reshape(dim, -1).T + low)
    field = lattice_sum(interaction, Sharpened(h), cells, masses, nodes, lambda: nodes * h)
    return _interpolate(field, low, shape, targets, 1 / h)


@dataclass(frozen=True)
class _SmoothPart(Interaction):
    """A term on the line that jumps at z = 0, less its limit on each side. No mesh could resolve the jump."""

    whole: Any = None
    limits: tuple[float, ...] = ()

    def uncut(self, distance: Floats, z: Floats) -> Floats:
        return self.whole(0 * z[:1], z) - np.where(z > 0, self.limits[1], self.limits[0])


def _limits_at_zero(interaction: Interaction, h: float) -> Floats:
    """The limits of a 1D term at z = 0, from below and from above; zeros if it does not jump."""
    nearest, near = interaction(np.zeros((1, 1)), h * np.array([[-1e-9], [1e-9], [-1], [1]])).reshape(2, 2)
    jump = abs(nearest[1] - nearest[0])
    return nearest * (jump > 0.5 * abs(near[1] - near[0]) and jump > 1e-3 * np.abs(near).max())


def _masses_beside(sources: Floats, weights: Floats, targets: Floats) -> Floats:
    """The mass strictly below each target, and strictly above."""
    order = np.argsort(sources, kind="stable")
    ascending, below = sources[order], np.r_[0, np.cumsum(weights[order])]
    return np.c_[below[ascending.searchsorted(targets)], below[-1] - below[ascending.searchsorted(targets, "right")]]


@compiled()
def _interpolate(field: Floats, low: Ints, shape: tuple, points: Floats, scale: float) -> Floats:
    dim, values = len(shape), np.zeros((len(points), field.shape[1]))
    for n in range(len(points)):
        for corner in range(1 << dim):
            node, share = 0, 1.0
            for axis in range(dim):
                position, upper = points[n, axis] * scale, (corner >> axis) & 1
                whole = np.floor(position)
                node = node * shape[axis] + int(whole) - low[axis] + upper
                share *= position - whole if upper else 1 - (position - whole)
            for channel in range(field.shape[1]):
                values[n, channel] += share * field[node, channel]
    return values
