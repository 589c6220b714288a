"""The integrand of the model: F(z) chi_x(x + z)."""

import math
from dataclasses import dataclass

import numpy as np

from verify.measures.arrays import Floats, norm
from verify.models.fields import FieldFunction
from verify.models.kernels import Attraction, Kernel, Radial, Repulsion
from verify.models.neighborhoods import Cutoff, Everywhere, Neighborhood


@dataclass(frozen=True)
class Interaction:
    kernels: tuple[Kernel, ...]
    neighborhood: Neighborhood

    def __call__(self, x: Floats, z: Floats) -> Floats:
        """One term a row; one x serves all rows if the neighborhood does not vary.

        It is zero at z = 0, and kernels are never asked for values there or out of reach.
        """
        distance = norm(z)
        near = (distance > 0) & (distance < self.radius)
        if not near.any():
            return np.zeros(z.shape)
        if not near.all():
            # Filling the other rows with a harmless pair is much faster than gathering and scattering.
            harmless = near.argmax()
            distance, z = np.where(near, distance, distance[harmless]), np.where(near[:, None], z, z[harmless])
            x = np.where(near[:, None], x, x[harmless]) if self.neighborhood.varies else x
        force = self.gain(distance)[:, None] * z
        for kernel in self.kernels:
            if isinstance(kernel, FieldFunction):
                force += kernel(z)
        return force * (near * self.neighborhood(x, z))[:, None]

    def gain(self, distance: Floats) -> Floats:
        """F(z) / z, of the radial kernels."""
        return sum((k.gain(distance) for k in self.kernels if isinstance(k, Radial)), np.zeros(len(distance)))

    @property
    def radius(self) -> float:
        return self.neighborhood.radius

    @property
    def radial(self) -> bool:
        return all(isinstance(kernel, Radial) for kernel in self.kernels)

    @property
    def built_in(self) -> bool:
        """Whether the kernels and the shape of the neighborhood are free of formulas and functions."""
        plain = all(isinstance(kernel, Repulsion | Attraction) for kernel in self.kernels)
        return plain and not isinstance(self.neighborhood, Cutoff)

    @property
    def attraction(self) -> float:
        return float(sum(kernel.a for kernel in self.kernels if isinstance(kernel, Attraction)))

    @property
    def linear(self) -> bool:
        """Whether the term is `attraction` z for every z."""
        unbounded = isinstance(self.neighborhood, Everywhere)
        return not self.kernels or (unbounded and all(isinstance(k, Attraction) for k in self.kernels))

    @property
    def lengths(self) -> list[float]:
        """The distances at which the term is known to change its form."""
        lengths = [self.radius, *(getattr(kernel, "eps", 0.0) for kernel in self.kernels)]
        return sorted(length for length in lengths if 0 < length < math.inf and length <= self.radius)
