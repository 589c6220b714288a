"""A flow known at the nodes of a box, and by cubic splines between them, with the density that it carries."""

import math
from functools import reduce

import numpy as np

from verify.measures.arrays import Floats, lattice, norm
from verify.measures.atoms import Atoms, joined
from verify.measures.densities import Continuous, PerAxis, cut_axis
from verify.measures.initial import Blend, Initial, split

_GAUSS = np.array([-1, 1]) / math.sqrt(12)


def densities_of(initial: Initial) -> list[tuple[Continuous, float]]:
    """Each density with its mass. The parts of a mixture keep their own boxes, and skip the space between."""

    def parts(density: Continuous, mass: float) -> list[tuple[Continuous, float]]:
        if not isinstance(density, Blend):
            return [(density, mass)]
        return [
            one for part, share in zip(density.parts, density.shares, strict=True) for one in parts(part, mass * share)
        ]

    _, density, mass = split(initial)
    return parts(density, mass) if density else []


class Slabs:
    """A density cut into cells, in each of which it is taken as linear. Arrays span its whole box."""

    def __init__(self, density: Continuous, mass: float, spacing: float, edge: PerAxis) -> None:
        pieces = density.pieces(spacing, edge + spacing / 2)
        axes = zip(*np.broadcast_arrays(*density.box, spacing, edge + spacing / 2), strict=True)
        cuts = [cut_axis(*axis) for axis in axes]
        self.edges, shape = [edges for _, edges in cuts], [len(cells) for cells, _ in cuts]
        places = (pieces.cells - [cells[0] for cells, _ in cuts]).clip(0, np.subtract(shape, 1))
        self.masses, self.leans = np.zeros(shape), np.zeros((density.dim, *shape))
        np.add.at(self.masses, tuple(places.T), mass * pieces.weights)
        for axis, (edges, place) in enumerate(zip(self.edges, places.T, strict=True)):
            # The centre of mass, in cell widths from the middle.
            self.leans[axis][tuple(places.T)] = (pieces.centres[:, axis] - edges[place]) / np.diff(edges)[place] - 0.5

    def samples(self, offsets: list[Floats]) -> tuple[list[Floats], Floats]:
        """Points at these offsets from the middle of each cell, by axis, with weights that keep its mass and centre."""
        axes = [
            (e[:-1, None] + np.diff(e)[:, None] * (0.5 + u)).ravel() for e, u in zip(self.edges, offsets, strict=True)
        ]
        spread = [size for count in self.masses.shape for size in (count, 1)]
        weights = self.masses.reshape(spread)
        for axis, u in enumerate(offsets):
            slope = (self.leans[axis] / np.mean(u**2)).clip(-1 / u.max(), 1 / u.max()).reshape(spread)
            weights = weights * (1 + slope * u.reshape(-1, *[1] * (len(spread) - 2 * axis - 2))) / len(u)
        return axes, weights.reshape([len(axis) for axis in axes])


class Patch:
    """The nodes over one density's box."""

    def __init__(self, density: Continuous, mass: float, spacing: float) -> None:
        self.axes = [
            np.linspace(a, b, max(4, math.ceil((b - a) / spacing) + 1)) for a, b in zip(*density.box, strict=True)
        ]
        self.start = lattice(self.axes)
        points, weights = Slabs(density, mass, 2 * spacing, 0.0).samples([_GAUSS] * density.dim)
        self._to_sources, self._occupied = self.interpolation(points), weights.ravel() > 0
        self._weights = weights.ravel()[self._occupied]

    def interpolation(self, points: list[Floats]) -> list[Floats]:
        """For each axis, the matrix from values at the nodes to values at its `points`."""
        from scipy.interpolate import make_interp_spline

        return [make_interp_spline(a, np.eye(len(a)))(x) for a, x in zip(self.axes, points, strict=True)]

    def moved(self, nodes: Floats, interpolation: list[Floats]) -> Floats:
        """The positions, (d, count), to which the flow has carried the grid of points that `interpolation` is for."""
        values = nodes.T.reshape(-1, *map(len, self.axes))
        return reduce(lambda v, matrix: np.tensordot(v, matrix, (1, 1)), interpolation, values).reshape(len(values), -1)

    def sources(self, nodes: Floats) -> Atoms:
        """Gauss points, which make the density's velocity to fourth order."""
        return Atoms.unchecked(self.moved(nodes, self._to_sources).T[self._occupied], self._weights)

    def stretch(self, nodes: Floats) -> list[float]:
        """By how much the flow has lengthened each axis, over most of the box."""
        places = nodes.reshape(*map(len, self.axes), -1)
        return [float(np.quantile(norm(np.diff(places, axis=k)), 0.9) / (a[1] - a[0])) for k, a in enumerate(self.axes)]


class Patches:
    """The atoms of an initial measure, followed by the nodes of a patch for each of its densities."""

    def __init__(self, initial: Initial, spacing: float) -> None:
        self._atoms = split(initial)[0] or Atoms.unchecked(np.zeros((0, initial.dim)), np.zeros(0))
        self.patches = [Patch(density, mass, spacing) for density, mass in densities_of(initial)]
        starts = [self._atoms.points, *(patch.start for patch in self.patches)]
        self.start, self._cuts = np.concatenate(starts), np.cumsum([len(start) for start in starts[:-1]])

    def parts(self, positions: Floats) -> tuple[Atoms, list[Floats]]:
        """The atoms, and each patch's nodes."""
        points, *nodes = np.split(positions, self._cuts)
        return Atoms.unchecked(points, self._atoms.weights), nodes

    def sources(self, positions: Floats) -> Atoms:
        atoms, nodes = self.parts(positions)
        return joined([atoms, *(patch.sources(own) for patch, own in zip(self.patches, nodes, strict=True))])

    def from_coarser(self, coarser: "Patches", positions: Floats) -> Floats:
        """The positions of these markers, as the splines of `coarser` give them."""
        atoms, nodes = coarser.parts(positions)
        pairs = zip(self.patches, coarser.patches, nodes, strict=True)
        return np.concatenate([atoms.points, *(c.moved(own, c.interpolation(fine.axes)).T for fine, c, own in pairs)])
