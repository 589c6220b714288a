"""Reading a term's error beside the errors that schemes are known for. Where these fit, nothing needs extrapolating."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from verify.limit.crowds.windows import WINDOWS, Sample
from verify.limit.regression import shares_beside
from verify.limit.residuals import Rows, as_rows, plus
from verify.measures.arrays import Floats, norm

# The run is cut into this many parts. The first is left out, as atoms and jumps change too fast there to be followed.
PARTS = 12
# The regression needs three pairs of neighbouring levels, and reads the finest.
LEVELS_READ = 4


@dataclass(frozen=True)
class FineResiduals:
    """The residuals in more and smoother windows, with what each known error of a scheme would add to them."""

    values: Rows
    noise: list[float]  # the bound of the plain residuals, less what the known errors account for
    terms: dict[str, Rows]
    lag: Rows  # a flux that is a step late
    first_order: list[Rows]
    second_order: list[Rows]
    limiting: list[Rows]  # empty for particles


@dataclass(frozen=True)
class SchemeErrors:
    """What the known errors of schemes would add to the residuals of one run."""

    spike: float  # how much of the last state's mass lies in peaks a few cells wide, from 0 to 1
    limited: bool  # that state is free of the large undershoots that a scheme without a limiter has there
    leading: list[Rows]  # the usual errors of first order; empty unless every step was seen
    spreading: Rows  # a diffusion of 1; rough if the times are few
    fine: FineResiduals | None  # for users' solvers that are seen at every step


def leading_errors(samples: list[Sample], end: float, dt: float) -> list[Rows]:
    """The residuals that a flux a step late would leave, and each numerical diffusion."""
    from scipy.interpolate import CubicSpline

    times = np.array([sample.time for sample in samples])
    ends = np.linspace(0, min(end, times[-1]), WINDOWS + 1)
    lag = dt * CubicSpline(times, [sample.flux for sample in samples])(ends)
    diffusions = CubicSpline(times, [sample.leading for sample in samples]).antiderivative()(ends)
    return [as_rows(np.diff(one, axis=0)) for one in (lag, *diffusions.swapaxes(0, 1))]


def in_tents(times: Floats, totals: np.ndarray, end: float) -> np.ndarray:
    """The growth of totals over time, weighted by tents two parts wide.

    A window with sharp ends would pick up where in its cell a peak happens to be at those two moments.
    """
    from scipy.interpolate import CubicSpline

    ends = np.linspace(0, min(end, times[-1]), PARTS + 1)
    return np.diff(CubicSpline(times, totals - totals[0]).antiderivative()(ends[1:]), 2, axis=0) / ends[1]


def fine_residuals(samples: list[Sample], end: float, dt: float, noise: Floats) -> FineResiduals | None:
    """The residuals in tents, from samples of one kind of state. None unless these hold the lesser errors."""
    from scipy.interpolate import CubicSpline

    lesser = [sample.lesser for sample in samples if sample.lesser]
    if not lesser:
        return None
    times, values = np.array([sample.time for sample in samples]), np.array([sample.value for sample in samples])

    def integral(rates: np.ndarray) -> np.ndarray:
        return CubicSpline(times, rates).antiderivative()(times) if rates.size else rates

    def tables(*totals: np.ndarray) -> list[Rows]:
        return [as_rows(one) for some in totals if some.size for one in in_tents(times, some, end).swapaxes(0, 1)]

    flux = np.array([[sample.flux] for sample in samples])
    terms = np.array([list(sample.terms.values()) for sample in samples])
    first = np.array([np.r_[sample.leading, one.first_order] for sample, one in zip(samples, lesser, strict=True)])
    second, limiting = np.array([one.second_order for one in lesser]), np.array([one.limiting for one in lesser])
    # dt times a rate is what its integral gains if it is taken a step late.
    return FineResiduals(
        values=tables(values[:, None] - integral(flux))[0],
        noise=noise.tolist(),
        terms=dict(zip(samples[-1].terms, tables(integral(terms)), strict=True)),
        lag=tables(dt * flux)[0],
        first_order=tables(integral(first)),
        second_order=tables(integral(second), dt * first, dt**2 * CubicSpline(times, flux)(times, 1)),
        limiting=tables(integral(limiting), dt * limiting),
    )


class KnownErrors:
    """The fine residuals of the finest levels, each octave of waves scaled by its size."""

    def __init__(self, h: Floats, fine: Sequence[FineResiduals]) -> None:
        self.h, self.fine = h, fine
        self.values = values = np.array([one.values for one in fine])
        self.weights = 1 / (norm(values[-1]) + norm(values[-1] - values[-2]) + fine[-1].noise)

    @classmethod
    def of(cls, h: Floats, runs: Sequence[SchemeErrors]) -> "KnownErrors | None":
        """The finest levels; None unless there are enough, all with fine residuals of one kind of state."""
        fine = [run.fine for run in runs if run.fine]
        if len(fine) < max(len(h), LEVELS_READ) or len({len(one.limiting) for one in fine}) > 1:
            return None
        return cls(h[-LEVELS_READ:], fine[-LEVELS_READ:])

    def with_error(self, name: str, size: float) -> "KnownErrors":
        """The same levels with an error of that size in the named term."""
        shifted = [replace(one, values=plus(one.values, size, one.terms[name])) for one in self.fine]
        return KnownErrors(self.h, shifted)

    @cached_property
    def shares(self) -> dict[str, tuple[float, float]]:
        """By term, the multiple of it that stays beside all known errors, and its uncertainty."""
        names = list(self.fine[-1].terms)
        known = [[one.lag, *one.first_order, *one.second_order, *one.limiting] for one in self.fine]
        found = self._beside([[one.terms[name] for name in names] for one in self.fine], known)
        return dict(zip(names, found, strict=True))

    def lags(self) -> list[tuple[float, float]]:
        """The share of a step by which the flux of cells is late, and its uncertainty. Nothing for particles.

        The scheme is taken to have no other error of first order. It is read without the limiters' errors, and with.
        """
        if not self.fine[-1].limiting:
            return []
        plain = [one.second_order for one in self.fine]
        limited = [one.second_order + one.limiting for one in self.fine]
        return [self._beside([[one.lag] for one in self.fine], known)[0] for known in (plain, limited)]

    def _beside(self, directions: list[list[Rows]], known: list[list[Rows]]) -> list[tuple[float, float]]:
        def flat(tables: ArrayLike) -> Floats:
            weighted = np.asarray(tables) * self.weights[:, None]
            return weighted.reshape(*weighted.shape[:-2], -1)

        shares, uncertainties = shares_beside(self.h, flat(directions), flat(self.values), flat(known))
        return list(zip(shares.tolist(), uncertainties.tolist(), strict=True))
