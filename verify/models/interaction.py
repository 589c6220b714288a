"""What is integrated against the measure: F(z) chi_x(x + z), or a weight in place of F."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verify.measures.arrays import Floats, norm
from verify.measures.domain import Box, Domain, Space
from verify.models.fields import FieldFunction
from verify.models.kernels import Attraction, Kernel, Radial, Repulsion
from verify.models.neighborhoods import Cutoff, Everywhere, Neighborhood, Sector

# Within this share of half a period, two images are equally near and each counts half.
_TIE = 1e-11


@dataclass(frozen=True)
class Interaction:
    """The integrand F(z) chi_x(x + z) of the interaction: the sum of the kernels, cut off by the neighborhood.

    On a periodic axis it is zero beyond half the period, so that a sum over all images finds the nearest.
    """

    kernels: tuple[Kernel, ...]
    neighborhood: Neighborhood
    domain: Domain = Space()  # noqa: RUF009

    def __call__(self, x: Floats, z: Floats) -> Floats:
        """The integrand for each row of x and z. One x serves all rows if the neighborhood does not vary.

        Kernels are never asked for values at z = 0 or out of reach.
        """
        distance = norm(z)
        near = distance < self.radius if self.counts_itself else (distance > 0) & (distance < self.radius)
        share = 1.0 if self.halves is None else self._share_of_image(z)
        near = near if self.halves is None else near & (share > 0)
        if not near.any():
            return np.zeros((len(z), self.channels(z.shape[1])))
        if not near.all():
            # Filling the other rows with a harmless pair is much faster than gathering and scattering.
            harmless = near.argmax()
            distance, z = np.where(near, distance, distance[harmless]), np.where(near[:, None], z, z[harmless])
            x = np.where(near[:, None], x, x[harmless]) if self.neighborhood.varies else x
        return self.uncut(distance, z) * (near * share * self.neighborhood(x, z))[:, None]

    def uncut(self, distance: Floats, z: Floats) -> Floats:
        force = self.gain(distance)[:, None] * z
        for kernel in self.kernels:
            if isinstance(kernel, FieldFunction):
                force += kernel(z)
        return force

    def _share_of_image(self, z: Floats) -> Floats:
        spare = 1 - np.abs(z) / self.halves
        return np.where(spare > _TIE, 1.0, 0.5 * (spare >= -_TIE)).prod(axis=1)

    def gain(self, distance: Floats) -> Floats:
        """The factor g in F(z) = g(|z|) z, summed over the radial kernels."""
        return sum((k.gain(distance) for k in self.kernels if isinstance(k, Radial)), np.zeros(len(distance)))

    def size(self, distance: Floats) -> Floats:
        """The component of F(z) along z at these distances, summed over the radial kernels."""
        return self.gain(distance) * distance

    def channels(self, dim: int) -> int:
        return dim

    @property
    def counts_itself(self) -> bool:
        return False

    @cached_property
    def halves(self) -> Floats | None:
        """Half of each period, infinite on an open axis; None unless the neighborhood reaches that far."""
        if not isinstance(self.domain, Box):
            return None
        halves = np.where(self.domain.periodic, self.domain.lengths / 2, np.inf)
        return halves if self.neighborhood.radius > halves.min() else None

    @cached_property
    def radius(self) -> float:
        farthest = math.inf if self.halves is None else math.hypot(*self.halves) * (1 + 10 * _TIE)
        return min(self.neighborhood.radius, farthest)

    @property
    def radial(self) -> bool:
        return self.halves is None and all(isinstance(kernel, Radial) for kernel in self.kernels)

    @property
    def plain(self) -> bool:
        """Whether the kernels and the shape of the neighborhood are free of formulas and functions."""
        plain = all(isinstance(kernel, Repulsion | Attraction) for kernel in self.kernels)
        return plain and not isinstance(self.neighborhood, Cutoff)

    @property
    def built_in(self) -> bool:
        """Whether the compiled pair sum can evaluate this interaction."""
        return self.plain and self.halves is None

    @property
    def attraction(self) -> float:
        return float(sum(kernel.a for kernel in self.kernels if isinstance(kernel, Attraction)))

    @property
    def linear(self) -> bool:
        """Whether the term is `attraction` z for every z."""
        unbounded = isinstance(self.neighborhood, Everywhere) and self.halves is None
        return not self.kernels or (unbounded and all(isinstance(k, Attraction) for k in self.kernels))

    @property
    def lengths(self) -> list[float]:
        """The distances at which the term is known to change its form."""
        lengths = [self.radius, *(getattr(kernel, "eps", 0.0) for kernel in self.kernels)]
        return sorted(length for length in lengths if 0 < length < math.inf and length <= self.radius)


@dataclass(frozen=True)
class Weighting(Interaction):
    """The scalar weight(|z|) chi_x(x + z). An atom weighs on itself, unless a sector leaves it no direction."""

    weight: Callable[[Floats], Floats] = np.ones_like

    def uncut(self, distance: Floats, z: Floats) -> Floats:
        return self.size(distance)[:, None]

    def size(self, distance: Floats) -> Floats:
        return self.weight(distance)

    def channels(self, dim: int) -> int:
        return 1

    @property
    def counts_itself(self) -> bool:
        return not isinstance(self.neighborhood, Sector)

    @property
    def plain(self) -> bool:
        return False

    @property
    def linear(self) -> bool:
        return False
