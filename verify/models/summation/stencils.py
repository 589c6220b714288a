"""A stencil's values on products of offsets. They cost a quadrature each, so each is computed once, if they fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verify.measures.arrays import Floats, Ints, lattice

_LARGEST_TABLE = 50_000_000


@dataclass(frozen=True, eq=False)
class Stencil:
    """A stencil with several channels on a lattice.

    `function` maps offsets (n, d) to (n, channels), and is zero past `reach` cells on any axis.
    `real` is the type that its values are kept in. `parities`, where known, are 1 or -1 by channel and axis: what
    mirroring that axis does to that channel.
    """

    function: Callable[[Ints], Floats]
    reach: int
    dim: int
    channels: int
    real: type = np.float64
    parities: Ints | None = None

    def values(self, axes: list[Ints]) -> Floats:
        """The stencil on the product of the offsets `axes`, indexed by channel and then by offset along each axis."""
        if self._table is None:
            return self.function(lattice(axes)).T.reshape(-1, *map(len, axes)).astype(self.real, copy=False)
        if not all(map(len, axes)):
            return np.zeros((self.channels, *map(len, axes)), self.real)
        places = [axis + self.reach if self.parities is None else np.abs(axis) for axis in axes]
        values = self._window([slice(one.min(), one.max() + 1) for one in places])
        for axis, (offsets, one) in enumerate(zip(axes, places, strict=True)):
            values = values.take(one - one.min(), axis + 1)
            if self.parities is not None:
                signs: Floats = np.where(self.parities[:, axis, None] < 0, np.sign(offsets), 1).astype(self.real)
                values *= signs.reshape(self.channels, *(-1 if k == axis else 1 for k in range(self.dim)))
        return values

    def _window(self, spans: list[slice]) -> Floats:
        assert self._table
        table, known = self._table
        if not known[*spans].all():
            missing = np.argwhere(~known[*spans]) + [span.start for span in spans]
            table[:, *missing.T] = self.function(missing - self.reach * (self.parities is None)).T
            known[*spans] = True
        return table[:, *spans]

    @cached_property
    def _table(self) -> tuple[Floats, np.ndarray] | None:
        shape = ((2 if self.parities is None else 1) * self.reach + 1,) * self.dim
        if math.prod(shape) * self.channels > _LARGEST_TABLE:
            return None
        return np.zeros((self.channels, *shape), self.real), np.zeros(shape, bool)
