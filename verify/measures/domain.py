"""Where measures live: all of space, or a box whose axes are each open, periodic or walled."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from verify.measures.arrays import AXES, Floats, Ints, as_vector, finite, norm, show_point
from verify.measures.cells import GridDensity
from verify.measures.tiles import cell_range, sum_by_cell
from verify.measures.weighted import Weighted

# More mass than this outside an open box is no longer rounding.
ROUNDED_MASS = 5e-13
# A length within this many cells of a whole number of cells counts as whole: the sides were typed or printed.
WHOLE = 1e-6
# The power of x in the volume element, and the most coordinates.
_GEOMETRIES = {"cartesian": (0, 3), "cylindrical": (1, 2), "spherical": (2, 1)}


class LeftTheBox(ValueError):
    """The error that more mass than round-off has crossed an open end of the box."""


@dataclass(frozen=True)
class Space:
    """All of R^d."""

    period = None
    walls = ()

    def wrapped(self, points: Floats) -> Floats:
        return points

    def reflected(self, points: Floats) -> Floats:
        return points

    def separation(self, points: Floats, origin: Floats) -> Floats:
        return points - origin

    def fitting(self, waves: Floats) -> Floats:
        return waves

    def cells_of(self, h: float, dim: int) -> tuple[Floats, Floats]:
        return np.full(dim, h), np.zeros(dim)

    def counts(self, sides: Floats) -> Ints:
        return np.zeros(len(sides), np.int64)

    def fitted(self, density: GridDensity) -> GridDensity:
        return density

    def require_inside(self, state: Weighted, margin: float = 0.0) -> None:
        pass


@dataclass(frozen=True)
class Box:
    """A rectangular domain. An axis neither periodic nor walled is open: mass that crosses its ends has left."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    periodic: tuple[bool, ...]
    geometry: str = "cartesian"
    walls: tuple[int, ...] = ()  # the axes across whose ends nothing flows

    @classmethod
    def between(
        cls, low: Any, high: Any, periodic: Any = False, geometry: Any = "cartesian", walls: Any = False
    ) -> "Box":
        low = as_vector(low, "low")
        high = as_vector(high, "high", len(low))
        if not (low < high).all():
            raise ValueError(f"low must be below high on every axis, not {show_point(low)} and {show_point(high)}")
        rings, walled = _by_axis(periodic, "periodic", len(low)), _by_axis(walls, "walls", len(low))
        for axis in np.flatnonzero(np.logical_and(rings, walled)):
            raise ValueError(f"{AXES[axis]} is periodic, so it has no walls; give one value of `walls` for each axis")
        if radial_power(geometry, len(low)) and (low[0] < 0 or rings[0]):
            raise ValueError(f"in {geometry} geometry x is the radius, so it can be neither negative nor periodic")
        return cls(tuple(low.tolist()), tuple(high.tolist()), rings, geometry, tuple(np.flatnonzero(walled).tolist()))

    @property
    def radial_power(self) -> int:
        """The m of the volume element x^m dx dy dz."""
        return radial_power(self.geometry, self.dim)

    @property
    def dim(self) -> int:
        return len(self.low)

    @cached_property
    def lengths(self) -> Floats:
        return np.subtract(self.high, self.low)

    @cached_property
    def period(self) -> tuple[float | None, ...] | None:
        """The period of each axis, with None for one that is not periodic, as distances take it; None if no axis is."""
        each = tuple(
            length if flag else None for length, flag in zip(self.lengths.tolist(), self.periodic, strict=True)
        )
        return each if any(self.periodic) else None

    def wrapped(self, points: Floats) -> Floats:
        """The images in the box; the same array if they are there already."""
        if self.period is None:
            return points
        # One pass over all coordinates mostly settles it.
        if len(points) and max(self.low) <= points.min() and points.max() < min(self.high):
            return points
        low, high = cell_range(points) if len(points) else (self.low, self.low)
        if not (np.less(low, self.low) | np.greater_equal(high, self.high))[list(self.periodic)].any():
            return points
        laps = np.floor((points - self.low) / self.lengths) * self.periodic
        return points - laps * self.lengths if laps.any() else points

    def reflected(self, points: Floats) -> Floats:
        """The points, mirrored at the walls until they lie between them."""
        mirrored = self.high - np.abs((points - self.low) % (2 * self.lengths) - self.lengths)
        return np.where(self.walled, mirrored.clip(self.low), points)

    @cached_property
    def walled(self) -> np.ndarray:
        """For each axis, whether it has walls."""
        return np.isin(np.arange(self.dim), self.walls)

    def separation(self, points: Floats, origin: Floats) -> Floats:
        """The shortest vector from `origin` to each point."""
        direct = points - origin
        return direct - np.round(direct / self.lengths) * self.lengths * self.periodic if self.period else direct

    def fitting(self, waves: Floats) -> Floats:
        """The nearest wave vectors k, without new zeros, for which exp(i k . x) is smooth on the domain."""
        turns = waves * self.lengths / (2 * np.pi)
        whole = np.sign(turns) * np.maximum(np.round(np.abs(turns)), 1)
        return np.where(self.periodic, 2 * np.pi * whole / self.lengths, waves)

    def cells_of(self, h: float, dim: int) -> tuple[Floats, Floats]:
        """The sides of the cells, and the centre of cell 0.

        A side is h, unless h does not divide a periodic or walled axis.
        """
        shares = self.lengths / h
        fits = ~(self.walled | self.periodic) | (np.abs(shares - shares.round()) < 1e-12 * shares)
        sides = np.where(fits, h, self.lengths / np.maximum(shares.round(), 1))
        return sides, self.low + sides / 2

    def counts(self, sides: Floats) -> Ints:
        """The number of cells with these sides in each period; 0 on an open axis, and where they do not divide it."""
        shares = self.lengths / sides
        return (shares.round() * self.periodic * (np.abs(shares - shares.round()) < WHOLE)).astype(np.int64)

    def window(self, density: GridDensity) -> tuple[Ints, Ints]:
        """The first of the density's cells that are centred in the box, and how many of them cover it."""
        first = np.ceil((self.low - density.origin) / density.sides - WHOLE)
        return first.astype(np.int64), np.ceil(self.lengths / density.sides - WHOLE).astype(np.int64)

    def fitted(self, density: GridDensity) -> GridDensity:
        """The density with its cells wrapped into the box. Its dense array spans the box, unless mass lies outside."""
        (first, shape), counts, fitted = self.window(density), self.counts(density.sides), copy.copy(density)
        low, high = cell_range(density.cells)
        if (((low < first) | (high >= first + shape)) & (counts > 0)).any():
            cells = np.where(counts > 0, first + (density.cells - first) % np.maximum(counts, 1), density.cells)
            fitted.cells, fitted.weights = sum_by_cell(cells, density.weights)
            vars(fitted).pop("points", None)
            low, high = cell_range(fitted.cells)
        return fitted.spanning(np.minimum(low, first), np.maximum(high, first + shape - 1))

    def require_inside(self, state: Weighted, margin: float = 0.0) -> None:
        """Raise ValueError if more than rounding lies further than `margin` beyond an open end or a wall."""
        if all(self.periodic):
            return
        reach = state.sides * (0.5 - WHOLE) if isinstance(state, GridDensity) else 1e-9 * self.lengths
        ends = np.array([self.low - reach - margin, self.high + reach + margin])
        for axis in np.flatnonzero(~np.array(self.periodic)):
            for side, beyond in enumerate((np.less, np.greater)):
                mass = float(np.abs(state.weights[beyond(state.points[:, axis], ends[side, axis])]).sum())
                if mass > ROUNDED_MASS + state.precision.mass:
                    raise self.left_by(mass, int(axis), side)

    def left_by(self, mass: float, axis: int, side: int) -> ValueError:
        where = f"{AXES[axis]} = {(self.low, self.high)[side][axis]:g}"
        if axis in self.walls:
            return ValueError(f"a mass of {mass:.2g} crosses the wall at {where}")
        return LeftTheBox(
            f"a mass of {mass:.2g} leaves the domain at {where}; the box is no wall, so widen it or make it periodic"
        )

    @property
    def diameter(self) -> float:
        return float(norm(self.lengths / (1 + np.array(self.periodic))))


Domain = Space | Box


def radial_power(geometry: Any, dim: int) -> int:
    """The m of the volume element x^m dx dy dz, in a geometry of that name with `dim` coordinates."""
    if not isinstance(geometry, str) or geometry not in _GEOMETRIES:
        raise ValueError(f"geometry must be one of {', '.join(_GEOMETRIES)}, not {geometry!r}")
    m, most = _GEOMETRIES[geometry]
    if dim > most:
        raise ValueError(f"{geometry} geometry has at most {most} coordinate(s), not {dim}")
    return m


def _by_axis(given: Any, name: str, dim: int) -> tuple[bool, ...]:
    flags = np.array(given, object)
    if flags.shape not in ((), (dim,)) or not all(isinstance(flag, bool | np.bool_) for flag in flags.flat):
        raise ValueError(f"{name} must be true, false, or one of these per axis ({dim}), not {given!r}")
    return tuple(map(bool, np.broadcast_to(flags, dim)))


def as_domain(given: Any, periodic: Any = False, geometry: Any = "cartesian", walls: Any = False) -> Domain:
    """The domain given by (low, high), by such a pair for each axis, or by the keys of [domain]."""
    keys = {"periodic": periodic, "geometry": geometry, "walls": walls}
    try:
        if given is None:
            is_set = {"periodic": np.any(periodic), "geometry": geometry != "cartesian", "walls": np.any(walls)}
            for name in filter(is_set.get, keys):
                raise ValueError(f"it is required, since {name} is set")
            return Space()
        if isinstance(given, Mapping):
            if not {"low", "high"} <= set(given) <= {"low", "high", *keys}:
                raise ValueError(f"its keys are low, high, periodic, geometry and walls, not {list(given)}")
            return Box.between(**keys | dict(given))
        pairs = np.atleast_2d(finite(given, "its ends"))
        if pairs.ndim != 2 or pairs.shape[1] != 2:
            raise ValueError(f"give (low, high), or a list with such a pair for each axis, not {given!r}")
        return Box.between(pairs[:, 0], pairs[:, 1], **keys)
    except ValueError as error:
        raise ValueError(f"domain: {error}") from None
