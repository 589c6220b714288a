"""How smooth a problem is on the scale of a mesh. That decides which order is expected, and what is noise."""

import numpy as np

from verify.measures.arrays import Floats, norm, slabs
from verify.measures.cells import GridDensity
from verify.measures.domain import Box, Domain
from verify.measures.sampling.of_densities import density_on, samples_of
from verify.measures.sampling.samples import Sampled, Samples
from verify.measures.sums import Measure
from verify.measures.tiles import deposit, sum_by_cell
from verify.models.model import AnyModel
from verify.references.measure import MeasureReference

_MOST_PATHS, _MOST_TIMES, _MOST_RAY_POINTS = 200, 256, 20_000


def curvature(density: GridDensity, domain: Domain, stride: int = 1) -> float:
    """The sum of |second differences| of the masses: O(h^2) if the density is smooth, and O(h) if it jumps.

    The open end of a box that the density fills is no jump.
    """
    total = 0.0
    for step in stride * np.eye(density.dim, dtype=np.int64):
        cells = np.concatenate([density.cells - step, density.cells, density.cells + step])
        cells, differences = sum_by_cell(cells, np.outer([1, -2, 1], density.weights).ravel())
        if isinstance(domain, Box) and len(cells):
            wrapped = domain.fitted(GridDensity.from_cells(cells, differences, density.h, density.origin))
            first, shape = domain.window(density)
            inner = (wrapped.cells >= first + step) & (wrapped.cells < first + shape - step)
            differences = wrapped.weights[(inner | domain.periodic).all(axis=1)]
        total += np.abs(differences).sum()
    return float(total / density.mass)


def spikiness(density: GridDensity, domain: Domain) -> float:
    """1 for mass in single cells, and near 0 for a smooth density. Every other cell is skipped, as some schemes do."""
    return curvature(density, domain, 2) / (4 * density.dim)


def unresolved(truth: Sampled) -> Floats:
    """What the grid cannot follow: differences of order 8, scaled so that they add up to a jump's height.

    A mask is no jump, and scattered points show none.
    """
    total = np.zeros(truth.values.shape)
    if not isinstance(truth, Samples):
        return total
    values = _known(truth)
    for axis, ring in enumerate(truth.box.periodic):
        margins = [(4 * (k == axis),) * 2 for k in range(total.ndim)]
        for slab in slabs(total.shape, axis) if total.shape[axis] > 8 else ():
            lines = np.pad(values[slab], margins, "wrap") if ring else values[slab]
            differences = _divided(lines, truth, axis) if truth.coordinates else np.diff(lines, 8, axis)
            sizes = np.fmax(np.abs(differences), 0)
            total[slab] += (sizes if ring else np.pad(sizes, margins)) / 2**7
    return total


def _known(truth: Samples) -> Floats:
    return truth.values if truth.inside is None else np.where(truth.inside, truth.values, np.nan)


def _divided(values: Floats, truth: Samples, axis: int) -> Floats:
    """Divided differences of order 8, scaled to be the plain ones on an even axis."""
    x, lines = truth.positions(axis), np.moveaxis(values, axis, -1)
    if truth.box.periodic[axis]:
        x = np.r_[x[-4:] - truth.box.lengths[axis], x, x[:4] + truth.box.lengths[axis]]
    x = x / truth.sides[axis]
    for k in range(1, 9):
        lines = np.diff(lines) * k / (x[k:] - x[:-k])
    return np.moveaxis(lines * ((x[8:] - x[:-8]) / 8) ** 8, -1, axis)


def steps_between_cells(truth: Sampled) -> Floats:
    """What a shift by one cell along each axis would change."""
    if not isinstance(truth, Samples):
        return np.zeros(truth.size)
    values, total = _known(truth), np.zeros(truth.values.shape)
    for axis in range(truth.dim):
        for slab in slabs(total.shape, axis):
            total[slab] += np.fmax(np.abs(np.diff(values[slab], axis=axis, prepend=values[slab].take([0], axis))), 0)
    return total


def bends_of(grid: Samples) -> float:
    """The sum of |second differences| of the values, along the axis where that is largest."""
    values = _known(grid)

    def along(axis: int) -> float:
        return sum(float(np.nansum(np.abs(np.diff(values[slab], 2, axis)))) for slab in slabs(values.shape, axis))

    return max(map(along, range(grid.dim)))


def on_cells(truth: Measure, state: GridDensity, domain: Domain) -> GridDensity | None:
    """A reference density on the state's cells, without the ripples that its own cells would leave there."""
    if isinstance(truth, GridDensity) and not isinstance(domain, Box):
        h = float(state.sides.max())
        nested = truth.sides.max() <= h * (1 + 1e-9)
        return GridDensity.from_cells(*deposit(truth.points, truth.weights, h), h) if nested else None
    try:
        like = samples_of(GridDensity.from_cells(state.cells, state.weights, state.h, state.origin), domain, truth)
        return like.holding(density_on(truth, like)).as_density(signed=True)
    except ValueError:
        return None


def kernel_roughness(model: AnyModel, centre: Floats, size: float, h: float) -> float:
    """The sum of |second differences| of F chi along a line, over the sum of |F chi|.

    A sum over cells may miss the integral by a quarter of this, and by an amount that stays constant for several levels
    if a kink happens to lie near a cell's edge.
    """
    count = min(int(size / h) + 2, _MOST_RAY_POINTS)
    direction = np.array([1.0, 0.6, 0.3])[: len(centre)]
    pull = model.at(0.0).pull(centre, np.outer(h * (np.arange(-count, count) + 0.5), direction / norm(direction)))
    # A jump at z = 0 sits alike in the cells of every level, so its error extrapolates.
    return float(norm(np.diff(pull.reshape(2, count, -1), 2, axis=1)).sum() / (norm(pull).sum() or 1.0))


def path_order(reference: MeasureReference, final_time: float, dt: float, order: int) -> int:
    """The highest order, up to `order`, that steps of about dt can show along the true paths of atoms.

    High differences of a smooth path fall fast with the step. Where v has a kink, they add up to dt^2 at best.
    """
    stride = 1 + len(reference.at(0.0).weights) // _MOST_PATHS

    def allows(attainable: int, coarse_steps: float) -> bool:
        degree = attainable + 3
        count = 8 * int(max(coarse_steps, 2 * degree))
        paths = np.array([reference.at(t).points[::stride] for t in np.linspace(0, final_time, count + 1)])
        fine, coarse = (float(norm(np.diff(p, degree, axis=0)).sum(axis=0).mean()) for p in (paths, paths[::8]))
        if fine > count * 2 ** (degree - 2) * (reference.error + np.spacing(np.abs(paths).max())):
            return fine <= coarse / 8 ** (attainable - 0.4)
        # The reference's own error can hide a kink that longer steps show. It matters above order 2.
        return attainable <= 2 or coarse_steps <= 2 * degree or allows(attainable, coarse_steps / 2)

    coarse_steps = min(final_time / dt / 4, _MOST_TIMES)
    return next((attainable for attainable in range(order, 0, -1) if allows(attainable, coarse_steps)), 0)
