"""Values on a grid or a mesh, as a file has them."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from verify.files.digits import Rounding
from verify.files.stamps import Stamp
from verify.measures.arrays import Floats, Ints
from verify.measures.weighted import Precision
from verify.runtime.limits import require_within


@dataclass(frozen=True)
class OwnMesh:
    """The places of values that lie on no uniform grid: its axes, or its points and cells."""

    refusal: str  # why it is none
    blur: float  # how far rounding may have moved a coordinate
    axes: tuple[Floats, ...] = ()  # ascending edges or positions
    points: Floats | None = None
    corners: Ints | None = None  # the points of each cell, as `measures.sampling.elements` orders them

    @property
    def ends(self) -> Floats:
        """The least coordinates, and the largest."""
        return np.transpose(
            [(line.min(), line.max()) for line in (self.axes if self.points is None else self.points.T)]
        )


@dataclass(frozen=True)
class RawGrid:
    """The values on a grid as a file has them, of any sign and any total; nothing is normalised or multiplied."""

    numbers: Floats  # the dense array, or one number for each of `cells`
    account: str  # how it was read, in one line
    cells: Ints | None = None  # counted from 0 and in order, if the file lists them; empty ones may be left out
    spacing: Floats | None = None  # along each axis; None if neither the file nor an option gives it
    start: Floats | None = None  # the position of values[0, ..., 0], likewise
    corner: Floats | None = None  # an origin that the file gives without saying if it is an edge or a centre
    at: Literal["cells", "nodes"] | None = None  # where the file says that the values sit
    holds: str | None = None  # "mass" or "density", if the file says so
    stamp: Stamp = field(default_factory=Stamp)
    rounding: Rounding = field(default_factory=Rounding)
    uncertainty: float = 0.0  # the share by which rounded coordinates may have changed the spacing
    least_at: str = ""  # where the least value is in the file
    mesh: OwnMesh | None = None  # in place of `spacing` and `start`

    @property
    def shape(self) -> tuple[int, ...]:
        return self.numbers.shape if self.cells is None else tuple((self.cells.max(axis=0) + 1).tolist())

    @property
    def values(self) -> Floats:
        """The values as a dense array, with axis 0 along x, and zero in cells that are left out."""
        if self.cells is None:
            return self.numbers
        require_within("cells", math.prod(self.shape), "the number of cells in its bounding box")
        values = np.zeros(self.shape)
        values[tuple(self.cells.T)] = self.numbers
        return values

    @property
    def time(self) -> float | None:
        return self.stamp.time

    @property
    def precision(self) -> Precision:
        """The precision of the values. Its `mass` is in their unit."""
        return Precision(self.rounding.epsilon, self.rounding.total)


def least_index(values: Floats) -> str:
    return f"cell {list(map(int, np.unravel_index(values.argmin(), values.shape)))}"
