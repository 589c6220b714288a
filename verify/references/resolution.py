"""How fine a reference is, and how fine it may become."""

import math
from dataclasses import dataclass

import numpy as np

from verify.measures.arrays import Floats
from verify.measures.domain import Box
from verify.measures.initial import Initial, split

_FIRST_CELLS = {1: 1024, 2: 24**2, 3: 10**3}
_MOST_CELLS = {1: 140_000, 2: 700**2, 3: 90**3}
_MOST_ATOM_REFINEMENTS = 2
POINTS_PER_LENGTH = 3


@dataclass(frozen=True)
class Resolution:
    """How fine a reference is: a density's lattice, and the number of times it has been refined."""

    spacing: float = 0.0
    edges: tuple[float, ...] = (0.0,)  # a face of the lattice, on all axes or on each
    effort: int = 0

    @property
    def edge(self) -> Floats:
        return np.array(self.edges)

    @classmethod
    def first(cls, initial: Initial, h: float, length: float = math.inf) -> "Resolution":
        """The first resolution to try, for runs on a mesh of size h.

        Beyond 1D the cells nest in those of side h, so that the mass they share cancels in W1.
        It resolves the model's shortest `length` if that is affordable.
        """
        density = split(initial)[1]
        if density is None:
            return cls()
        box, spacing = density.domain, h
        if density.dim == 1:
            width = float((density.box[1] - density.box[0]).max())
            spacing = float(box.lengths[0]) if isinstance(box, Box) else 2.0 ** math.ceil(math.log2(width))
        while density.cell_count(spacing) > _MOST_CELLS[density.dim]:
            spacing *= 2
        while density.cell_count(spacing) < _FIRST_CELLS[density.dim]:
            spacing /= 2
        while spacing > length / POINTS_PER_LENGTH and density.cell_count(spacing / 2) <= _MOST_CELLS[density.dim]:
            spacing /= 2
        if isinstance(box, Box):
            return cls(spacing, box.low)
        return cls(spacing, (0.0 if density.dim == 1 or spacing < h else h / 2,))

    def refined(self, initial: Initial, halvings: int) -> "Resolution | None":
        """The resolution that is up to so many halvings finer; None once the budget allows no more."""
        density = split(initial)[1]
        if density is None:
            return Resolution(effort=self.effort + 1) if self.effort < _MOST_ATOM_REFINEMENTS else None
        spacings = [self.spacing / 2**count for count in range(halvings, 0, -1)]
        allowed = [spacing for spacing in spacings if density.cell_count(spacing) <= _MOST_CELLS[density.dim]]
        if not allowed:
            return None
        return Resolution(allowed[0], self.edges if isinstance(density.domain, Box) else (self.edges[0] % allowed[0],))
