"""An array on a grid over a box, with what its numbers mean."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Literal, Self, get_args

import numpy as np

from verify.measures.arrays import EPS, Floats
from verify.measures.cells import GridDensity
from verify.measures.domain import Box
from verify.measures.sampling.axes import dual_edges, fitted_axis, mean_power, slack_of
from verify.measures.sampling.field import Field, Mask, as_values
from verify.measures.sampling.scattered import ONLY_EVEN, Scattered
from verify.measures.weighted import Precision
from verify.runtime.limits import require_within

Kind = Literal["averages", "centres", "nodes"]
KINDS: tuple[Kind, ...] = get_args(Kind)
IN_WORDS = {"averages": "cell averages", "centres": "values at cell centres", "nodes": "values at nodes"}


@dataclass(frozen=True, eq=False)
class Samples:
    """The values of a field on a tensor grid, of any sign and any total.

    An open, even axis of n cells has n + 1 nodes, and a periodic one n.
    """

    values: Floats
    box: Box
    kind: Kind
    epsilon: float = EPS  # of the arithmetic that made them
    printing: float = 0.0  # the most that printing has changed one
    coordinates: tuple[Floats, ...] = ()  # the edges or the positions on each axis; none if all axes are even
    inside: Mask | None = None  # the values outside are 0

    @classmethod
    def of_array(cls, given: Any, box: Box, kind: Kind, n: int | None) -> "Samples | Scattered":
        """The state of an array, a masked array or a Field. An array must have `n` cells along x, if that is known."""
        if isinstance(given, Field):
            if not given.axes:
                return Scattered.of_field(given, box)
            return cls(given.values.copy(), box, kind, given.epsilon, inside=given.inside).on_axes(
                given.axes, slack_of(box, given.place_epsilon)
            )
        values, inside, epsilon = as_values(given, "its values")
        if values.ndim > box.dim and sum(length > 1 for length in values.shape) == box.dim:
            values, inside = values.squeeze(), None if inside is None else inside.squeeze()
        if values.ndim != box.dim:
            raise ValueError(f"its array has the shape {values.shape}, but the domain has {box.dim} axes")
        samples = cls(values, box, kind, epsilon, inside=inside)
        if (n is not None and samples.counts[0] != n) or min(samples.counts) < 1:
            raise ValueError(samples.misfit(n or 1))
        return samples

    def on_axes(self, axes: tuple[Floats, ...], slack: Floats) -> Self:
        """These values at the given edges or positions, which rounding may have moved by `slack`."""
        if len(axes) != self.dim:
            raise ValueError(f"its grid has {len(axes)} axes, but the domain has {self.dim}")
        shape, each = self.values.shape, range(self.dim)
        fitted = [fitted_axis(axes[k], shape[k], self.box, k, self.kind, slack[k]) for k in each]
        if min(self.counts) < 1:
            raise ValueError("it needs at least two nodes along each axis that is not periodic")
        even = [self.edges(k) if len(fitted[k]) > shape[k] else self.positions(k) for k in each]
        is_even = all(np.abs(fitted[k] - even[k]).max() <= min(slack[k], 1e-3 * self.sides[k]) for k in each)
        return self if is_even else replace(self, coordinates=tuple(fitted))

    def misfit(self, n: int) -> str:
        shape, ring = self.values.shape, self.box.periodic[0]
        wanted = n + (self.kind == "nodes" and not ring)
        if shape[0] == n + 1:
            hint = "; leave out the last node, which is the first again" if ring else '; nodes need samples = "nodes"'
        elif shape[0] == n:
            hint = '; the values of cells need samples = "averages" or "centres"'
        else:
            hint = "; axis 0 is x" if wanted in shape else "; leave out ghost cells" if 0 < shape[0] - n < 9 else ""
        return f"its array has the shape {shape}, but {n} cells along x have {wanted} {IN_WORDS[self.kind]}{hint}"

    @property
    def dim(self) -> int:
        return self.box.dim

    @property
    def size(self) -> int:
        return self.values.size

    @property
    def counts(self) -> list[int]:
        """The number of cells along each axis."""
        pairs = zip(self.values.shape, self.box.periodic, strict=True)
        return [length - (self.kind == "nodes" and not ring) for length, ring in pairs]

    @property
    def is_even(self) -> bool:
        """Whether all its cells are alike: evenly spaced, Cartesian, and none masked."""
        return not self.coordinates and not self.box.radial_power and self.inside is None

    @property
    def sides(self) -> Floats:
        """The mean side of a cell along each axis."""
        return self.box.lengths / self.counts

    def positions(self, axis: int) -> Floats:
        """The coordinates of the nodes or centres along that axis."""
        if self.coordinates:
            own = self.coordinates[axis]
            return own if len(own) == self.values.shape[axis] else (own[1:] + own[:-1]) / 2
        shares = (np.arange(self.values.shape[axis]) + 0.5 * (self.kind != "nodes")) / self.counts[axis]
        return self.box.low[axis] * (1 - shares) + self.box.high[axis] * shares

    def edges(self, axis: int) -> Floats:
        """The edges of the cells along that axis. For nodes they are those of the dual cells, cut at the box."""
        if self.coordinates and len(self.coordinates[axis]) > self.values.shape[axis]:
            return self.coordinates[axis]
        return dual_edges(self.positions(axis), self.box.low[axis], self.box.high[axis])

    def widths(self, axis: int) -> Floats:
        """The quadrature weight of each value along that axis, with the factor of the geometry."""
        edges, ring = self.edges(axis), self.box.periodic[axis]
        if self.coordinates:
            widths = np.diff(edges)
            if ring and len(self.coordinates[axis]) == len(widths):
                # The first and the last position share the gap across the ends.
                first, last = self.positions(axis)[[0, -1]]
                shift = (edges[-1] - last - (first - edges[0])) / 2
                np.add.at(widths, [0, -1], [shift, -shift])
        else:
            widths = np.full(len(edges) - 1, self.sides[axis])
            widths[[0, -1]] /= 2 if self.kind == "nodes" and not ring else 1
        return widths * mean_power(edges[:-1], edges[1:], self.box.radial_power * (axis == 0))

    @cached_property
    def volumes(self) -> Floats | float:
        """What each value weighs in an integral; 0 outside the mask. Nodes get the trapezoidal rule."""
        if self.is_even and self.kind != "nodes":
            return math.prod(self.sides.tolist())
        return self.masked(reduce(np.multiply.outer, map(self.widths, range(self.dim))))

    def masked(self, values: Floats) -> Floats:
        """The values, with 0 outside the mask."""
        return values if self.inside is None else np.where(self.inside, values, 0)

    @property
    def total(self) -> float:
        return float((self.values * self.volumes).sum())

    def holding(self, values: Floats) -> Self:
        return replace(self, values=self.masked(values))

    def kinds_that_fit(self) -> list[Kind]:
        """What else an array of this shape could hold on the same cells."""
        if self.coordinates:
            has_edges = all(len(one) > n for one, n in zip(self.coordinates, self.values.shape, strict=True))
            return [kind for kind in KINDS if has_edges and kind not in ("nodes", self.kind)]
        if all(self.box.periodic):
            return [kind for kind in KINDS if kind != self.kind]
        return [kind for kind in KINDS if "nodes" not in (kind, self.kind) and kind != self.kind]

    def as_density(self, *, signed: bool) -> GridDensity:
        """The values as a GridDensity. A point value stands for the cell centred on it."""
        if self.coordinates or np.iscomplexobj(self.values):
            raise ValueError(ONLY_EVEN)
        origin = [self.positions(axis)[0] for axis in range(self.dim)]
        density = GridDensity(self.values * self.volumes, self.sides, origin=origin, signed=signed)
        density.precision |= Precision(self.epsilon, self.printing * math.prod(self.box.lengths.tolist()))
        density.samples = None if self.kind == "averages" else self
        return density

    @classmethod
    def of_density(cls, density: GridDensity, box: Box) -> Self:
        """The cell averages of a density in the box. The edges of its cells must include those of the box."""
        if box.radial_power:
            raise ValueError(f"a GridDensity has Cartesian cells; in {box.geometry} geometry give an array or a Field")
        sides, first = density.sides, np.round((box.low - density.origin) / density.sides + 0.5).astype(np.int64)
        shape = np.round(box.lengths / sides).astype(np.int64)
        ends = density.origin + (np.array([first, first + shape]) - 0.5) * sides
        if np.abs((ends - [box.low, box.high]) / sides).max() > 1e-3:
            raise ValueError("the edges of its cells do not lie at low + i h of the domain")
        require_within("cells", math.prod(shape.tolist()), "the number of cells to compare")
        places = np.where(box.periodic, (density.cells - first) % shape, density.cells - first)
        inside, values = ((places >= 0) & (places < shape)).all(axis=1), np.zeros(shape)
        np.add.at(values, tuple(places[inside].T), density.weights[inside] / sides.prod())
        return cls(values, box, "averages", density.precision.epsilon)


# A state that holds values, and not masses.
Sampled = Samples | Scattered
