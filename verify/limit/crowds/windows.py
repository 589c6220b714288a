"""A model's residuals from its samples in time. For each plane wave phi and each window [a, b] the residual is

<phi, mu(b)> - <phi, mu(a)> - integral from a to b of (<v[mu] . grad phi, mu> + <Phi(rho), laplace phi>) dt.
"""

from dataclasses import dataclass

import numpy as np

from verify.checks.waves import OCTAVES, Waves
from verify.limit.residuals import Rows, as_rows
from verify.measures.arrays import Floats, norm
from verify.models.velocity_terms import DIFFUSION

WINDOWS = 4
# With fewer times the integral is too rough to tell one term from another, and is left out.
FEWEST_SAMPLES = 4


@dataclass(frozen=True)
class KnownRates:
    """How fast each of a scheme's known errors changes <phi, mu>: by error, octave and direction."""

    first_order: np.ndarray
    second_order: np.ndarray
    limiting: np.ndarray


@dataclass(frozen=True)
class Sample:
    """A state's pairings at one time."""

    time: float
    value: np.ndarray  # <phi, mu>
    flux: np.ndarray  # <v[mu] . grad phi, mu>, plus the diffusion's part
    terms: dict[str, np.ndarray]  # the same for other fields in place of v
    leading: np.ndarray  # the same for the numerical diffusions
    lesser: KnownRates | None  # and for the other known errors, which only users' solvers are searched for


def residuals_of(
    samples: list[Sample], truths: list[Sample], waves: Waves, end: float, *, skipped: bool
) -> tuple[Rows, Floats, dict[str, Rows], Rows]:
    """The residuals, the error of their integrals by octave, and what an error in each term and a diffusion of 1 add.

    With `truths`, the reference's samples at the same times, only the difference is integrated, so a few times
    suffice. Without, the error of the integral vanishes with h unless steps were `skipped`.
    """
    from scipy.interpolate import CubicSpline

    times = np.array([sample.time for sample in samples])
    ends = np.linspace(0, min(end, times[-1]), WINDOWS + 1)
    values, fluxes = np.array([(sample.value, sample.flux) for sample in samples]).swapaxes(0, 1)
    rates = {name: np.array([sample.terms[name] for sample in samples]) for name in samples[-1].terms}
    spreading = -(waves.lengths**2) * values
    rates.setdefault(DIFFUSION.name, spreading)
    if truths:
        values, fluxes = values - [truth.value for truth in truths], fluxes - [truth.flux for truth in truths]
    if len(times) < FEWEST_SAMPLES:
        fluxes = 0 * fluxes

    def in_windows(kept: slice | np.ndarray) -> np.ndarray:
        gained = values[kept] - CubicSpline(times[kept], fluxes[kept]).antiderivative()(times[kept])
        # What is left is small, so interpolating it costs little.
        return np.diff(CubicSpline(times[kept], gained - gained[0])(ends), axis=0)

    def integral(rate: np.ndarray) -> Rows:
        return as_rows(np.diff(CubicSpline(times, rate).antiderivative()(ends), axis=0))

    residuals = in_windows(slice(None))
    rougher = in_windows(np.r_[0 : len(times) - 1 : 2, -1]) if skipped and not truths else residuals
    terms = {name: integral(rate) for name, rate in rates.items()}
    return as_rows(residuals), norm(np.array(as_rows(residuals - rougher))), terms, integral(spreading)


def kinks_in_time(samples: list[Sample]) -> Floats:
    """By octave, what steps across kinks of v can leave. It is O(dt^2), but jumps about with where they fall.

    High differences of a smooth flux are negligible, and these add up to about its change of slope times dt^2 / 8.
    """
    if len(samples) <= 8:
        return np.zeros(OCTAVES)
    differences = np.diff([sample.flux for sample in samples], 8, axis=0) / 2**8
    return (samples[1].time - samples[0].time) * norm(np.abs(differences).sum(axis=0))
