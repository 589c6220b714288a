"""The interaction of masses on a lattice with points of that lattice, as a few correlations."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from verify.measures.arrays import Floats, Ints, lattice, norm
from verify.measures.densities import bump
from verify.measures.quadrature import Integrand, box_means
from verify.models.interaction import Interaction, Weighting
from verify.models.neighborhoods import Ball, Everywhere, Sector
from verify.models.summation.correlation import Correlator
from verify.models.summation.stencils import Stencil
from verify.models.summation.whole_box import WholeBox

# The angular factor of a turning sector is replaced by a series that is this close to it at every angle.
ANGULAR_ACCURACY = 1e-4
_MOST_MODES = 200
_QUADRATURE_RTOL = {1: 1e-12, 2: 1e-6, 3: 1e-4}


@dataclass(frozen=True)
class CellMeans:
    """A stencil for densities: the mean of the term over each cell, seen from `shift` cells off a centre."""

    h: float | tuple[float, ...]
    shift: tuple[float, ...]
    counts: tuple[int, ...] | None = None  # of cells to each period

    def __call__(self, term: Integrand, offsets: Ints, radius: float) -> Floats:
        dim = offsets.shape[1]
        sides = np.full(dim, self.h, float)
        centres = np.subtract(offsets, self.shift, dtype=float) * sides
        values = np.zeros((len(offsets), term(centres[:1] + sides / 3).shape[1]))
        near = norm(centres) < radius + norm(sides) / 2
        if near.any():
            # Cells wider than the neighborhood could miss it between their nodes.
            halvings = math.ceil(math.log2(max(1, 4 * sides.max() / radius)))
            values[near] = box_means(
                term, centres[near] - sides / 2, sides, _QUADRATURE_RTOL[dim], min(halvings, 12 // dim)
            )[0]
        return values


@dataclass(frozen=True)
class NodeMeans(CellMeans):
    """A stencil for densities: the mean of the term over a few nodes in each cell, as a user's solver may take it.

    On each axis the nodes lie `nodes` cells off the centre.
    """

    nodes: tuple[float, ...] = (0.0,)

    def __call__(self, term: Integrand, offsets: Ints, radius: float) -> Floats:
        nodes = lattice([self.nodes] * offsets.shape[1]) - self.shift
        return np.mean([term((offsets + node) * self.h) for node in nodes], axis=0)


@dataclass(frozen=True)
class Sharpened:
    """A stencil for particles on a mesh: point values, less the blur of sharing and interpolating."""

    h: float
    counts = None

    def __call__(self, term: Integrand, offsets: Ints, radius: float) -> Floats:
        dim = offsets.shape[1]
        neighbours = sum(term((offsets + step) * self.h) for step in np.r_[np.eye(dim), -np.eye(dim)])
        return (1 + dim / 3) * term(offsets.astype(float) * self.h) - neighbours / 6


Rule = CellMeans | Sharpened


def has_lattice_sum(interaction: Interaction, dim: int) -> bool:
    shape = interaction.neighborhood
    if not shape.varies:
        return True
    if not isinstance(shape, Sector) or dim == 3:
        return False
    return dim == 1 or (interaction.radial and angular_modes(shape.half_angle, shape.b) is not None)


def lattice_sum(
    interaction: Interaction, rule: Rule, cells: Ints, weights: Floats, targets: Ints, points: Callable[[], Floats]
) -> Floats:
    """The interaction summed over `cells`, at the cells `targets`.

    Their coordinates `points()` are needed only if the sector turns.
    """
    shape, total = interaction.neighborhood, np.empty((len(targets), interaction.channels(cells.shape[1])))
    if not (isinstance(shape, Sector) and shape.varies):
        for axis, values in enumerate(_fixed(interaction, rule, cells.shape[1])(cells, weights, targets)):
            total[:, axis] = values
        return total
    if cells.shape[1] == 2:
        return _turning_in_plane(interaction, shape, rule, cells, weights, targets, shape.facing(points()))
    left, right = (
        lattice_sum(
            replace(interaction, neighborhood=replace(shape, heading=side)), rule, cells, weights, targets, points
        )
        for side in (-1.0, 1.0)
    )
    return np.where(shape.facing(points()) > 0, right, left)


def _correlator(
    term: Integrand, radius: float, rule: Rule, dim: int, channels: int, real: type, parities: Ints | None
) -> WholeBox:
    reach = int(min(radius / float(np.min(rule.h)) + 2, 2.0**60))
    centred = not (isinstance(rule, CellMeans) and any(rule.shift))
    stencil = Stencil(lambda at: rule(term, at, radius), reach, dim, channels, real, parities if centred else None)
    return WholeBox(Correlator(stencil), rule.counts or (0,) * dim)


@lru_cache(16)
def _fixed(interaction: Interaction, rule: Rule, dim: int) -> WholeBox:
    channels, parities = interaction.channels(dim), None
    if interaction.radial and isinstance(interaction.neighborhood, Ball | Everywhere):
        parities = np.ones((1, dim), int) if isinstance(interaction, Weighting) else 1 - 2 * np.eye(dim, dtype=int)
    return _correlator(
        lambda z: interaction(np.zeros((1, dim)), z), interaction.radius, rule, dim, channels, np.float64, parities
    )


@cache
def angular_modes(half_angle: float, b: float) -> Floats | None:
    """g_0 ... g_M with bump(phi / half_angle; b) = sum over |m| <= M of g_|m| exp(i m phi), if M is small."""
    samples = 8192
    factor = bump(np.fft.fftfreq(samples) * 2 * np.pi / half_angle, b)
    spectrum = np.fft.rfft(factor).real
    for last in range(4, _MOST_MODES + 1, 2):
        if np.abs(np.fft.irfft(spectrum[: last + 1], samples) - factor).max() <= ANGULAR_ACCURACY:
            return spectrum[: last + 1] / samples
    return None


@lru_cache(4)
def _harmonics(interaction: Interaction, rule: Rule, count: int) -> WholeBox:
    """Channels 2k and 2k + 1 are the real and imaginary parts of f(|z|) chi(|z|) exp(i k phi)."""
    radius, b = interaction.radius, interaction.neighborhood.b  # type: ignore[union-attr]

    def term(z: Floats) -> Floats:
        distance, values = norm(z), np.zeros((len(z), count), complex)
        near = (distance > 0) & (distance < radius)
        s = distance[near]
        values[near, 0] = interaction.size(s) * bump(s / radius, b)
        values[:, 1:] = ((z[:, 0] + 1j * z[:, 1]) / np.where(near, distance, 1.0))[:, None]
        return np.cumprod(values, axis=1, out=values).view(float)

    # Mirroring x turns phi into pi - phi, and mirroring y into -phi.
    parities = np.array([[sign * (-1) ** k, sign] for k in range(count) for sign in (1, -1)])
    # Single precision halves the time and memory, and rounds far below the series' own error.
    return _correlator(term, radius, rule, 2, 2 * count, np.float32, parities)


def _turning_in_plane(
    interaction: Interaction, sector: Sector, rule: Rule, cells: Ints, weights: Floats, targets: Ints, facing: Floats
) -> Floats:
    """The interaction's sum in 2D, for a sector whose heading varies with the position.

    As complex numbers, the sum is that of g_m exp(-i m theta) C_(m+1), where theta is the heading's angle and C_k =
    conj(C_-k) is the correlation with the k-th harmonic. For a scalar it is C_m.
    """
    modes = np.r_[angular_modes(sector.half_angle, sector.b), 0, 0]
    count = len(modes) - 1
    mass = weights.sum()
    # The harmonics know no heading, so they outlast one that changes in time.
    unturned = replace(interaction, neighborhood=Ball(sector.radius, sector.b))
    channels = _harmonics(unturned, rule, count)(cells, weights / mass, targets)
    heading = facing[:, 0] + 1j * facing[:, 1]
    total, turn = np.zeros(len(targets), complex), np.ones(len(targets), complex)
    if interaction.channels(2) == 1:
        for k in range(count - 1):
            total += (2 if k else 1) * modes[k] * (next(channels) + 1j * next(channels)) * turn
            turn *= heading.conj()
        return mass * total.real[:, None]
    for k in range(count):
        harmonic = (next(channels) + 1j * next(channels)) * turn
        total += modes[abs(k - 1)] * harmonic
        if 0 < k < count - 1:
            total += modes[k + 1] * harmonic.conj()
        turn *= heading.conj()
    return (mass * total * heading).view(float).reshape(-1, 2)


def forget_stencils() -> None:
    """Free the cached spectra. A user's kernel may also have changed its parameters since they were made."""
    _fixed.cache_clear()
    _harmonics.cache_clear()
