"""The limit check where no equation is known: the residuals are the signed errors, paired with long waves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter

import numpy as np

from verify.checks.waves import LONG_OCTAVES
from verify.limit.error_pairings import ERRATIC, ROUGH_SHARE, ErrorPairings
from verify.limit.evidence import Evidence
from verify.limit.extrapolation import SIGNIFICANT, Limit, extrapolate, extrapolate_at, extrapolate_scattered
from verify.limit.levels import Levels
from verify.measures.arrays import AXES, Floats, norm
from verify.rates.asymptotics import FEWEST_LEVELS

# Scatter counts for more on three levels, which cannot tell it from an order.
_WIDER_ON_THREE = 3
# A cause explains an error if it leaves less than this share of it, and is steady if it changes by less.
_MISFIT = 0.2
# Shocks weaken, so a jump may have been this many times higher at the start.
_WEAKENING = 1.5
# What a grid cannot follow falls at order 8 if the solution is smooth, and at order 2 at a kink.
_SMOOTH_ORDER = 4
# Changes between levels follow one order if their pairwise orders differ by less than this.
_SAME_ORDER = 0.5
_significance = attrgetter("significance")


@dataclass(frozen=True, eq=False, kw_only=True)
class ErrorLevels(Levels):
    """The signed errors of three or more levels, with the order in h that the solver declares, if any."""

    residuals: Sequence[ErrorPairings]
    order: float | None = None
    has_jumps: bool = False
    has_mesh: bool = True  # or else it is a number or a vector, which cannot show how smooth its data are

    smooth_rows = LONG_OCTAVES

    @cached_property
    def noise(self) -> Floats:
        wider = _WIDER_ON_THREE if len(self.h) == FEWEST_LEVELS else 1
        return wider * np.array(self.residuals[-1].noise) + self.mixed

    @property
    def follows_its_order(self) -> bool:
        """Whether the declared order may be assumed. Three levels leave nothing to test that with."""
        return self.order is not None and len(self.h) > FEWEST_LEVELS

    @cached_property
    def limit(self) -> Limit:
        """Richardson's limit with any orders; or the kinder of those with p and with p and p + 1, if it is sharper."""
        noise, vectors = self.noise_of(self.smooth_rows), self.flat(self.values, self.smooth_rows)
        limit = self.extrapolated(noise)
        if not (self.order and self.follows_its_order):
            return limit
        declared = [
            extrapolate_at(self.order + np.arange(terms, dtype=float), self.h, vectors, noise) for terms in (1, 2)
        ]
        kinder = min(declared, key=_significance)
        if (size := float(norm(kinder.value))) < self._half_a_cell():
            kinder = replace(kinder, uncertainty=max(kinder.uncertainty, 1.01 * size / SIGNIFICANT))
        return max(limit, kinder, key=_significance)

    @property
    def _is_smooth(self) -> bool:
        """Whether what the grid cannot follow of the solution falls faster than it does at a kink."""
        coarse, finest = self.residuals[-FEWEST_LEVELS], self.residuals[-1]
        falls_to = coarse.jump * (self.h[-1] / self.h[-FEWEST_LEVELS]) ** _SMOOTH_ORDER
        return finest.jump <= max(finest.uncertainty, falls_to)

    @property
    def may_be_scatter(self) -> bool:
        """Whether the limit is no more than moving the data's jumps and kinks by one cell of the finest mesh explains.

        Such moves also make the changes between levels. So what they leave has the shape of a change, and a size that
        the largest change bounds. They are ruled out if the changes follow one order and the solution is smooth.
        """
        changes, h = np.diff(self.flat(self.values, self.smooth_rows), axis=0), self.h[1:]
        slopes = norm(changes) / -np.diff(self.h) + 1e-300
        orders = 1 + np.diff(np.log(slopes)) / np.diff(np.log(h))
        regular = np.ptp(orders) < _SAME_ORDER
        if (regular and self.has_mesh and self._is_smooth) or self._significance_at_jumps() > SIGNIFICANT:
            return False
        order = max(self.order or (float(orders.min()) if regular else 1), 1)
        # From one level to the next, a jump moves by half the change in h.
        reaches = 2 * slopes * h[-1] * (h[-1] / h) ** (order - 1)
        shape = changes[reaches.argmax()] / (norm(changes[reaches.argmax()]) or 1.0)
        rest = self.limit.value - shape * np.clip(shape @ self.limit.value, -reaches.max(), reaches.max())
        return bool(norm(rest) <= SIGNIFICANT * self.limit.uncertainty)

    def _half_a_cell(self) -> float:
        """The limit that a rough solution may seem to have, if its start lay alike in the cells of all levels.

        A smaller one is at most suspected.
        """
        finest = self.residuals[-1]
        shifts = [finest.terms[axis] for axis in AXES if axis in finest.terms and not self._is_smooth]
        return float(norm(self.flat(np.array(shifts), self.smooth_rows)).sum()) * self.h[-1] / 2 if shifts else 0.0

    @cached_property
    def evidence(self) -> Evidence:
        found = self.examined()
        return replace(found, significance=max(found.significance, self._significance_at_jumps()))

    def _significance_at_jumps(self) -> float:
        """Smearing a jump hardly changes its integral against a wave, but where it starts in its cell does.

        So these integrals are of first order, and scatter by up to half a cell times the jump.
        """
        if not (self.has_jumps and len(self.h) > FEWEST_LEVELS and all(one.integrals for one in self.residuals)):
            return 0.0
        jumps = np.array([one.jump for one in self.residuals]) / self.h
        integrals = np.array([one.integrals for one in self.residuals]).view(complex)
        # How much of a jump shows depends on its place in the cell.
        heights = _WEAKENING * np.maximum(jumps, jumps[-FEWEST_LEVELS:].max())
        scatter = heights * self.h / 2 + self.residuals[-1].uncertainty
        limits = []
        for numbers, exact in zip(integrals.T, self.residuals[-1].exact_integrals, strict=True):
            # A scheme that has damped a wave by a share s adds a term of second order, about s times the first.
            damped = np.clip(abs(numbers) / (exact + 1e-300), ERRATIC, 1)
            bounds = scatter + damped * abs(numbers)
            # Where the start lies on an edge they do not scatter, and Richardson's limit is the sharper one.
            steady = extrapolate_at(np.ones(1), self.h, np.c_[numbers.real, numbers.imag], bounds[-1] / SIGNIFICANT)
            found = [steady, *([extrapolate_scattered(self.h, numbers, bounds)] if self.order else [])]
            # Terms of higher order can give the line a limit that the finest level does not have.
            limits += [min(one.significance, abs(numbers[-1]) / one.uncertainty) for one in found]
        return float(max(limits))

    @cached_property
    def lasting_beside_jumps(self) -> float:
        """The largest local mean of the error that stays under refinement away from jumps and kinks; 0 if none does.

        Smearing does not reach there, so a far smaller error shows than against waves. But it proves no fault, as a
        jump that starts alike in the cells of all levels may leave one too.
        """
        finest, levels = self.residuals[-1], [one.local_errors for one in self.residuals]
        if not (all(levels) and any(finest.clear)):
            return 0.0
        means = np.array(levels)[..., finest.clear].reshape(len(levels), -1)
        negligible = (finest.uncertainty + ROUGH_SHARE * finest.mean_error) * sum(finest.clear) ** 0.5
        noise = ERRATIC * (norm(means[-1]) + norm(means[-1] - means[-2])) + negligible
        limit = extrapolate([self.h], means, float(noise) / SIGNIFICANT)
        return float(np.abs(limit.value).max()) if limit.significance > SIGNIFICANT else 0.0

    def lasting_multiples(self, names: list[str]) -> Floats | None:
        """The multiples of the named terms that explain a limit that is not zero; None if they do not."""
        if self.evidence.significance <= SIGNIFICANT:
            return None
        (coarse, fine), ratio = self.given[-2:], self.h[-2] / self.h[-1]
        limits = [fine, *(fine + (fine - coarse) / (ratio**order - 1) for order in {1, self.order or 2})]
        misfit, multiples = min((self._regression(names, one, -1) for one in limits), key=lambda fit: fit[0])
        return multiples if misfit < _MISFIT else None

    def steady_multiples(self, names: list[str], units: Floats) -> Floats | None:
        """The multiples, in each level's unit, that explain the errors of both finest levels; None if none do."""
        misfits, multiples = zip(*(self._regression(names, self.given[k], k) for k in (-2, -1)), strict=True)
        coarse, fine = np.array(multiples) / units[-2:, None]
        return fine if max(misfits) < _MISFIT and norm(fine - coarse) < _MISFIT * norm(fine) else None

    def _regression(self, names: list[str], table: Floats, level: int) -> tuple[float, Floats]:
        """The share of the table that the terms of that level leave unexplained, and their multiples."""
        pairings = self.residuals[level]
        if not set(names) <= set(pairings.terms):
            return np.inf, np.zeros(len(names))
        vector, terms = pairings.linear(table), np.transpose([pairings.linear(pairings.terms[one]) for one in names])
        multiples = np.linalg.lstsq(terms, vector)[0]
        return (float(norm(vector - terms @ multiples) / norm(vector)) if vector.any() else np.inf), multiples
