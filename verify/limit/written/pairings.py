"""Pairing arrays on a state's places with the test functions in space."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from verify.equations.discrete.clouds import AtomCloud, PointCloud
from verify.equations.discrete.grids import TensorGrid
from verify.equations.discrete.places import Places
from verify.limit.written.splines import Splines
from verify.measures.arrays import Floats, lattice
from verify.measures.domain import Box

# Functions on each axis, by dimension. Where the state leaves holes, they are narrower, to fit in between.
_COUNTS, _COUNTS_WITH_HOLES = {1: 7, 2: 4, 3: 3}, {1: 19, 2: 19, 3: 9}
_PROBES = {1: 400, 2: 60, 3: 20}
_NEIGHBOURS = 8


class SpacePairing(ABC):
    """The integrals of arrays against each test function. One whose support the state does not fill gives NaN."""

    def __init__(self, box: Box, degree: int, *, holes: bool) -> None:
        count = (_COUNTS_WITH_HOLES if holes else _COUNTS)[box.dim]
        ends = zip(box.low, box.high, box.periodic, strict=True)
        self.splines = [Splines(low, high, count + 2 * ring, degree, ring) for low, high, ring in ends]

    @abstractmethod
    def paired(self, array: Floats, orders: Sequence[int], *, absolute: bool = False) -> Floats:
        """By time and test function, the integral of D^orders(array); or a bound on it for any signs."""


class GridPairing(SpacePairing):
    """On a grid the integrals are those of an interpolant of degree 5."""

    def __init__(self, grid: TensorGrid, degree: int) -> None:
        self.grid, self.inside = grid, grid.first.inside
        super().__init__(grid.box, degree, holes=self.inside is not None)
        self._moments = cache(lambda axis, order: self.splines[axis].moments(grid.axes[axis], order))
        self._blanks = cache(self._blank)

    def paired(self, array: Floats, orders: Sequence[int], *, absolute: bool = False) -> Floats:
        matrices = [self._moments(axis, order) for axis, order in enumerate(orders)]
        return _contracted(array, list(map(np.abs, matrices)) if absolute else matrices) + self._blanks(None, 0)

    def on_side(self, array: Floats, axis: int, end: int, order: int = 0, degree: int = 3) -> Floats:
        """The integrals along one side of an outward derivative, taken of the cubic through the nearest values."""
        wall = (self.grid.box.low, self.grid.box.high)[end][axis]
        across = (2 * end - 1) ** order * self.grid.axes[axis].stencils(wall, order, degree).toarray()
        matrices = [across if k == axis else self._moments(k, 0) for k in range(len(self.splines))]
        return _contracted(array, matrices) + self._blanks(axis, end)

    def _blank(self, side: int | None, end: int) -> Floats | float:
        """NaN for each function that meets a masked cell, and else 0."""
        if self.inside is None:
            return 0.0
        supports = [own.at(axis.points) > 0 for own, axis in zip(self.splines, self.grid.axes, strict=True)]
        if side is not None:
            # The differences and the cubic reach this far.
            supports[side] = (np.arange(self.grid.shape[side]) < 6)[None, :: 1 - 2 * end]
        return np.where(_contracted(1.0 * ~self.inside[None], supports) > 0, np.nan, 0.0)


class CloudPairing(SpacePairing):
    """On scattered points and atoms the integrals are plain sums."""

    def __init__(self, cloud: PointCloud, degree: int) -> None:
        self.cloud, self.holes = cloud, None if isinstance(cloud, AtomCloud) else _holes_in(cloud)
        super().__init__(cloud.box, degree, holes=self.holes is not None)
        self._at = cache(lambda axis, order: self.splines[axis].at(cloud.coordinates[axis][0], order))
        # The weak form is taken against dx, and the volumes hold the geometry's factor.
        radii = cloud.coordinates[0][0] ** cloud.box.radial_power
        self.weights = cloud.volumes / np.where(radii == 0, np.inf, radii)

    def paired(self, array: Floats, orders: Sequence[int], *, absolute: bool = False) -> Floats:
        factors = [self._at(axis, order) for axis, order in enumerate(orders)]
        return _summed(array[0] * self.weights, list(map(np.abs, factors)) if absolute else factors) + self._blank

    @cached_property
    def _blank(self) -> Floats | float:
        if self.holes is None:
            return 0.0
        supports = [1.0 * (own.at(x) > 0) for own, x in zip(self.splines, self.holes.T, strict=True)]
        return np.where(_summed(np.ones(len(self.holes)), supports) > 0, np.nan, 0.0)


def pairing_on(places: Places, degree: int) -> SpacePairing:
    """The pairing with splines of that degree."""
    return GridPairing(places, degree) if isinstance(places, TensorGrid) else CloudPairing(places, degree)  # type: ignore[arg-type]


def _contracted(array: Floats, matrices: Sequence[np.ndarray]) -> Floats:
    for matrix in matrices:
        array = np.tensordot(array, matrix, (1, 1))
    return array.reshape(len(array), -1)


def _summed(masses: Floats, factors: Sequence[np.ndarray]) -> Floats:
    """The sum over the points of the masses times each product of one row from each factor."""
    if len(factors) == 3:
        return np.concatenate([_summed(masses * row, factors[1:]) for row in factors[0]], axis=1)
    return ((factors[0] * masses) @ factors[1].T if factors[1:] else factors[0] @ masses).reshape(1, -1)


def _holes_in(cloud: PointCloud) -> Floats | None:
    """Points of the box that lie outside the mesh: further from its points than these are from one another."""
    from scipy.spatial import KDTree

    box, tree = cloud.box, KDTree(cloud.points)
    m, low, high = box.radial_power + 1, box.low[0], box.high[0]
    if cloud.volumes.sum() > (1 - 1e-6) * (high**m - low**m) / m * np.prod(box.lengths[1:]):
        return None
    shares = (np.arange(_PROBES[box.dim]) + 0.5) / _PROBES[box.dim]
    probes = box.low + box.lengths * lattice([shares] * box.dim)
    distances, nearest = tree.query(probes)
    spacings = tree.query(cloud.points[nearest], min(_NEIGHBOURS, len(cloud.points)))[0][:, -1]
    return probes[distances > spacings]
