"""Initial densities. Each can say how much of its mass lies in every cell of any grid, and where."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from verify.measures.arrays import Floats, Ints, as_vector, lattice, norm, number, positive, show_point
from verify.measures.cells import GridDensity, cell_of
from verify.measures.domain import Domain, Space
from verify.measures.frozen import FrozenFields, frozen
from verify.measures.quadrature import box_means
from verify.runtime.limits import require_within

Corners = tuple[Floats, Floats]
PerAxis = float | Floats  # one number for all axes, or one for each


def bump(u: Floats, b: float) -> Floats:
    """exp(-b u^2 / (1 - u^2)) for |u| < 1, else 0."""
    inside = np.abs(u) < 1
    square = np.where(inside, u, 0.0) ** 2
    return inside * np.exp(-b * square / (1 - square))


class Pieces(NamedTuple):
    """A density cut along a grid: occupied cells, their masses (summing to 1) and centres of mass."""

    cells: Ints
    weights: Floats
    centres: Floats
    mass_error: float = 0.0  # estimated sum over cells of the quadrature's error


class Continuous(FrozenFields, ABC):
    """A probability density with bounded support."""

    mass = 1.0
    domain: Domain = Space()  # where its grids lie

    @property
    @abstractmethod
    def box(self) -> Corners:
        """The corners of a box that holds the support."""

    @abstractmethod
    def pieces(self, h: PerAxis, origin: PerAxis = 0.0) -> Pieces: ...

    @property
    def dim(self) -> int:
        return len(self.box[0])

    def cell_count(self, h: PerAxis) -> float:
        """About how many cells of side h the density may occupy."""
        return math.prod(np.ceil((self.box[1] - self.box[0]) / h + 1).tolist())

    def _require_room(self, h: PerAxis) -> None:
        what = f"the number of cells under the initial density at h = {np.min(h):g}"
        require_within("cells", self.cell_count(h), what)

    def on_grid(self, h: float) -> GridDensity:
        """The density with this one's mass in each cell: [i - 1/2, i + 1/2) h, or those of a study's domain."""
        sides, origin = self.domain.cells_of(positive(h, "h"), self.dim)
        pieces = self.pieces(sides, origin)
        return self.domain.fitted(GridDensity.from_cells(pieces.cells, pieces.weights, sides, origin))


def cut_axis(low: float, high: float, h: float, origin: float) -> tuple[Ints, Floats]:
    """The cells that [low, high] overlaps, and their edges clipped to it."""
    # An end that lies on a cell's edge must not occupy the next cell through rounding.
    sliver = 1e-9 * min(h, high - low)
    first, last = cell_of(np.array([low + sliver, high - sliver]) - origin, h)
    cells = np.arange(first, last + 1)
    return cells, np.r_[low, origin + (cells[1:] - 0.5) * h, high]


def occupied_pieces(axes: list[Ints], masses: Floats, centres: Floats, error: float = 0.0) -> Pieces:
    total, kept = masses.sum(), masses > 0
    if not 0 < total < np.inf:
        raise ValueError(f"the initial density must have a positive, finite mass in its box, not {total:g}")
    return Pieces(lattice(axes)[kept], masses[kept] / total, centres[kept], error / total)


class _InBox(Continuous):
    def _cuts(self, h: PerAxis, origin: PerAxis) -> tuple[list[Ints], list[Floats]]:
        self._require_room(h)
        cuts = [cut_axis(*axis) for axis in zip(*np.broadcast_arrays(*self.box, h, origin), strict=True)]
        return [cells for cells, _ in cuts], [edges for _, edges in cuts]


class _Product(_InBox):
    """A product of densities on the axes, whose cell masses are exact."""

    @abstractmethod
    def _between(self, axis: int, edges: Floats) -> tuple[Floats, Floats]:
        """The mass between neighbouring edges, and its centre."""

    def pieces(self, h: PerAxis, origin: PerAxis = 0.0) -> Pieces:
        axes, edges = self._cuts(h, origin)
        masses, centres = zip(*(self._between(*cut) for cut in enumerate(edges)), strict=True)
        return occupied_pieces(axes, lattice(list(masses)).prod(axis=1), lattice(list(centres)))


class _Integrated(_InBox):
    """A density known by its values, whose cell masses come from adaptive quadrature."""

    @abstractmethod
    def _values(self, points: Floats) -> Floats: ...

    def pieces(self, h: PerAxis, origin: PerAxis = 0.0) -> Pieces:
        axes, edges = self._cuts(h, origin)
        low, size = lattice([e[:-1] for e in edges]), lattice([np.diff(e) for e in edges])
        corner, extent = self.box[0], self.box[1] - self.box[0]

        def moments(points: Floats) -> Floats:
            return self._values(points)[:, None] * np.c_[np.ones(len(points)), (points - corner) / extent]

        # However coarse the grid, the density is sampled finely enough to find a narrow peak.
        halvings = max(0, math.floor(math.log2(4096 / len(low)) / self.dim))
        means, errors = box_means(moments, low, size, 10.0 ** (4 * self.dim - 16), halvings)
        volumes = size.prod(axis=1)
        centres = corner + extent * means[:, 1:] / np.maximum(means[:, :1], 1e-300)
        return occupied_pieces(axes, means[:, 0] * volumes, centres.clip(low, low + size), errors @ volumes)


class _Cornered(FrozenFields):
    """A density whose box is given by its corners."""

    low: ArrayLike
    high: ArrayLike

    def __post_init__(self) -> None:
        low, high = self.box
        vars(self).update(low=frozen(low), high=frozen(high))
        if not (low < high).all():
            raise ValueError(f"low must be below high on every axis, not {show_point(low)} and {show_point(high)}")

    @property
    def box(self) -> Corners:
        low = as_vector(self.low, "low")
        return low, as_vector(self.high, "high", len(low))


@dataclass(frozen=True, eq=False)
class Uniform(_Cornered, _Product):
    """The uniform density on the box from `low` to `high`."""

    low: ArrayLike
    high: ArrayLike

    def _between(self, axis: int, edges: Floats) -> tuple[Floats, Floats]:
        return np.diff(edges) / (edges[-1] - edges[0]), (edges[:-1] + edges[1:]) / 2


@dataclass(frozen=True, eq=False)
class Gaussian(_Product):
    """The normal density, truncated at `cutoff` standard deviations from `centre` on each axis."""

    centre: ArrayLike
    sigma: ArrayLike
    cutoff: float = 4.0

    def __post_init__(self) -> None:
        super().__post_init__()
        positive(self._sigma.min(), "sigma")
        positive(self.cutoff, "cutoff")

    @cached_property
    def _centre(self) -> Floats:
        return as_vector(self.centre, "centre")

    @cached_property
    def _sigma(self) -> Floats:
        return as_vector(self.sigma, "sigma", len(self._centre))

    @property
    def box(self) -> Corners:
        return self._centre - self.cutoff * self._sigma, self._centre + self.cutoff * self._sigma

    def _between(self, axis: int, edges: Floats) -> tuple[Floats, Floats]:
        u = (edges - self._centre[axis]) / self._sigma[axis]
        # Each tail is taken from its own side, where it does not cancel.
        masses = np.where(u[:-1] < 0, np.diff(ndtr(u)), -np.diff(ndtr(-u)))
        means = -np.diff(np.exp(-(u**2) / 2)) / np.sqrt(2 * np.pi) / np.maximum(masses, 1e-300)
        return masses, (self._centre[axis] + self._sigma[axis] * means).clip(edges[:-1], edges[1:])


@dataclass(frozen=True, eq=False)
class Bump(_Integrated):
    """The smooth density proportional to bump(|x - centre| / radius; b)."""

    centre: ArrayLike
    radius: float
    b: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        as_vector(self.centre, "centre")
        positive(self.radius, "radius")
        number(self.b, "b", least=0)

    @cached_property
    def _centre(self) -> Floats:
        return as_vector(self.centre, "centre")

    @property
    def box(self) -> Corners:
        return self._centre - self.radius, self._centre + self.radius

    def _values(self, points: Floats) -> Floats:
        return bump(norm(points - self._centre) / self.radius, self.b)


class UniformBall(Bump):
    """The uniform density on a ball."""

    def __init__(self, centre: ArrayLike, radius: float) -> None:
        super().__init__(centre, radius, b=0.0)


@dataclass(frozen=True, eq=False)
class Density(_Cornered, _Integrated):
    """The density proportional to `function`, (n, d) -> (n,), in the box from `low` to `high`."""

    function: Callable[[Floats], ArrayLike]
    low: ArrayLike
    high: ArrayLike

    def _values(self, points: Floats) -> Floats:
        values = np.asarray(self.function(points), dtype=float)
        if values.size not in (1, len(points)):
            raise ValueError(f"the density must return one value a point, not an array of shape {values.shape}")
        values = np.broadcast_to(values.reshape(-1), len(points))
        wrong = ~((values >= 0) & (values < np.inf))
        if wrong.any():
            raise ValueError(
                f"the initial density must be finite and not negative, "
                f"but is {values[wrong][0]:g} at {show_point(points[wrong][0])}"
            )
        return values
