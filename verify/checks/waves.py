"""Plane waves as test functions, and the pairings of a measure with them that make up the weak form."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verify.measures.arrays import Floats, Ints, norm
from verify.measures.domain import Box

# The limit check's waves have so many lengths, each half the last. Only the longer ones extrapolate as a whole.
OCTAVES, LONG_OCTAVES = 3, 2


@dataclass(frozen=True)
class Derivative:
    """A differential operator of one order, by its coefficient at each point for a wave in a given direction."""

    order: int
    coefficient: Callable[[Floats], Floats]


@dataclass(frozen=True)
class Waves:
    """phi = exp(i k . (x - centre)) / |k|, whose Lipschitz constant is 1, for k = `longest` times 1, 2, 4, ...

    Along the axes `mirrored` it is a cosine: the mean over both signs of that part of k.
    """

    longest: Floats
    centre: Floats
    octaves: int = OCTAVES
    mirrored: tuple[int, ...] = ()

    def between_walls(self, box: Box) -> "Waves":
        """The nearest cosines that have no slope at the walls.

        Doubled, a cosine is even about the middle of the box. So each wave gives two odd ones.
        """
        halves = 2 * np.floor(np.abs(self.longest) * box.lengths / (2 * np.pi)) + 1
        cosines = [(self.longest != 0) * (halves + more) * np.pi / box.lengths for more in (0, 2)]
        longest = np.unique(np.concatenate([np.where(box.walled, k, self.longest) for k in cosines]), axis=0)
        return Waves(longest, np.where(box.walled, box.low, self.centre), self.octaves, box.walls)

    @cached_property
    def images(self) -> list[tuple[int, Floats, float]]:
        """The plane waves that make up the longest ones: the number of each one's wave, its k, and its share."""
        found = []
        for direction, k in enumerate(self.longest):
            signs = [(1, -1) if axis in self.mirrored and k[axis] else (1,) for axis in range(len(k))]
            images = k * np.array(list(itertools.product(*signs)))
            found += [(direction, image, 1 / len(images)) for image in images]
        return found

    @cached_property
    def lengths(self) -> Floats:
        """The wave numbers |k|, by octave and direction."""
        return np.outer(2.0 ** np.arange(self.octaves), norm(self.longest))

    def pairings(
        self, points: Floats, weights: Floats, fields: list[Floats], derivatives: Sequence[Derivative] = ()
    ) -> np.ndarray:
        """The pairings of one measure, as `WaveValues.pairings` gives them for several."""
        return WaveValues(self, points, np.array([0, len(points)])).pairings(weights, fields, derivatives)[0]


class WaveValues:
    """The waves at the points of several measures. Those of measure k are the rows cuts[k] to cuts[k + 1]."""

    def __init__(self, waves: Waves, points: Floats, cuts: Ints) -> None:
        self.waves, self.cuts, offsets = waves, cuts, points - waves.centre
        self.values = np.empty((len(waves.images), len(points), waves.octaves), complex)
        for values, (_, k, _) in zip(self.values, waves.images, strict=True):
            # Squaring a wave halves its length.
            for octave in range(waves.octaves):
                values[:, octave] = values[:, octave - 1] ** 2 if octave else np.exp(1j * (offsets @ k))

    def pairings(self, weights: Floats, fields: list[Floats], derivatives: Sequence[Derivative] = ()) -> np.ndarray:
        """By measure: <phi, mu>, then <field . grad phi, mu> for each field, then <D phi, mu> for each derivative D.

        Each is by octave and direction.
        """
        orders = np.array([0, *[1] * len(fields), *(one.order for one in derivatives)])[:, None, None]
        sums = self._zeros(len(orders))
        for values, (direction, k, share) in zip(self.values, self.waves.images, strict=True):
            unit = k / norm(k)
            carried = np.array(
                [np.ones(len(weights)), *(f @ unit for f in fields), *(d.coefficient(unit) for d in derivatives)]
            )
            carried *= weights
            sums[..., direction] += share * _sums(carried, values, self.cuts)
        return sums * 1j**orders * self.waves.lengths ** (orders - 1)

    def gains(self, chosen: Ints, masses: Floats, step: Floats) -> np.ndarray:
        """By measure and row of masses, what <phi, mu> gains if they move from the chosen points by one step."""
        sums, cuts = self._zeros(len(masses)), chosen.searchsorted(self.cuts)
        for values, (direction, k, share) in zip(self.values, self.waves.images, strict=True):
            turns = np.expm1(1j * 2.0 ** np.arange(self.waves.octaves) * (k @ step))
            sums[..., direction] += share * _sums(masses, values.take(chosen, axis=0), cuts) * turns
        return sums / self.waves.lengths

    def _zeros(self, rows: int) -> np.ndarray:
        return np.zeros((len(self.cuts) - 1, rows, *self.waves.lengths.shape), complex)


def _sums(masses: Floats, values: np.ndarray, cuts: Ints) -> np.ndarray:
    """Each row of masses against each column of complex values, for each stretch between two cuts."""
    parts = values.view(float)
    return np.array([masses[:, a:b] @ parts[a:b] for a, b in itertools.pairwise(cuts.tolist())]).view(complex)
