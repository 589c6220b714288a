"""What the upwind flux gets wrong, and what limiters add to it, computed on a solver's own states.

Near a peak a few cells wide this is a scheme's largest error. It vanishes with h, but too unevenly to extrapolate.
"""

import numpy as np

from verify.checks.waves import WaveValues
from verify.limit.crowds.adjacency import Adjacency
from verify.measures.arrays import Floats

# The ratios of neighbouring differences at which a broken line may bend to follow a limiter.
_BENDS, _BENDS_AT_PEAKS = (1 / 6, 1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3, 6), (1 / 2, 1, 2)


def limited_slopes(behind: Floats, ahead: Floats) -> list[Floats]:
    """The slopes of minmod, van Leer, monotonised central and superbee, from the differences on both sides."""
    sign = (np.sign(behind) + np.sign(ahead)) / 2
    small, large = np.minimum(abs(behind), abs(ahead)), np.maximum(abs(behind), abs(ahead))
    central, superbee = np.minimum(2 * small, (small + large) / 2), np.minimum(2 * small, large)
    return [sign * small, _harmonic_mean(behind, ahead), sign * central, sign * superbee]


def other_slopes(behind: Floats, ahead: Floats) -> list[Floats]:
    """Sums of these and minmod come near any slope that scales with the differences, as ENO's and WENO3's do."""
    sign, back, front = (np.sign(behind) + np.sign(ahead)) / 2, abs(behind), abs(ahead)
    peak: Floats = np.maximum(-np.sign(behind) * np.sign(ahead), 0)
    on_flanks = [sign * np.minimum(front, bend * back) for bend in _BENDS]
    at_peaks = [peak * np.sign(ahead) * np.minimum(front, bend * back) for bend in _BENDS_AT_PEAKS]
    return [behind, ahead, peak * behind, peak * ahead, *on_flanks, *at_peaks]


def _harmonic_mean(a: Floats, b: Floats) -> Floats:
    return 2 * a * np.divide(b, a + b, out=np.zeros(len(a)), where=np.sign(a) * np.sign(b) > 0)


def outflow_corrections(behind: Floats, m: Floats, ahead: Floats, courant: Floats) -> list[Floats]:
    """How far the mass on a cell's downwind face is from its own, m, given its neighbours' masses.

    The first is that of a monotone cubic through the cumulative mass. Each usual slope comes as the method of lines
    has it, and with what a one-step scheme takes off.
    """
    halves = [slope / 2 for slope in limited_slopes(m - behind, ahead - m)]
    cubic = (1 - courant) * ((1 - courant) * (_harmonic_mean(m, ahead) - m) - courant * (_harmonic_mean(behind, m) - m))
    return [cubic, *halves, *(courant * half for half in halves), *other_slopes(m - behind, ahead - m)]


def limiter_errors(m: Floats, cells: Adjacency, v: Floats, stretch: Floats, dt: float, waves: WaveValues) -> np.ndarray:
    """By state: the upwind flux less the true one, then each correction's, paired with the waves.

    `m` are the cells' masses, and `stretch` is dv_k / dx_k.
    """
    by_axis = []
    for axis, h in enumerate(cells.sides):
        below, above = cells.beside(m, axis)
        for way, behind, ahead in ((1, below, above), (-1, above, below)):
            speed = way * v[:, axis] + h / 2 * stretch[:, axis]
            out = np.flatnonzero(speed > 0)
            masses = [m[out], *outflow_corrections(behind[out], m[out], ahead[out], np.minimum(speed[out] * dt / h, 1))]
            step = way * h * np.eye(len(cells.sides))[axis]
            by_axis.append(waves.gains(out, np.array(masses) * (speed[out] / h), step))
    errors = np.sum(by_axis, axis=0)
    errors[:, 0] -= waves.pairings(m, [v])[:, 1]
    return errors
