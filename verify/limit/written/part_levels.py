"""The seam through which the limit check reads one part of a written equation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from verify.limit.evidence import Estimate, Evidence
from verify.limit.extrapolation import ORDERS, SIGNIFICANT
from verify.limit.levels import Levels
from verify.limit.regression import projection_coefficient
from verify.limit.residuals import Residuals, Rows
from verify.limit.written import causes
from verify.limit.written.terms import OFFSET, ParameterTerm, SummandTerm, offset_in
from verify.limit.written.weak_residuals import WeakResiduals
from verify.measures.arrays import Floats, norm
from verify.models.terms import Term
from verify.rates.asymptotics import FEWEST_LEVELS

# A term acts on the solution if its effect is this many times what it still changes between levels.
_SETTLED = 3
# Two directions are the same if they differ by no more than this angle.
_PARALLEL = 1e-6
# With fewer test functions than this for each change that is projected out, any term would fit what is left.
_FUNCTIONS_FOR_A_CHANGE = 6
# A row that counts as noise gets this many times its own size.
_DROWNED = 10
# Changes between levels that fall at a lower order than this are those of a layer.
_LAYERED = 0.8


@dataclass(frozen=True, eq=False, kw_only=True)
class PartLevels(Levels):
    """The residuals of the equation, of a side, of the start or of the end."""

    shifts: Sequence[dict[str, Rows]]  # by level, the derivatives of the terms
    pairs: Sequence[tuple[str, str]] = ()  # the two terms of each formula that has no more
    layered: bool = False  # a condition on a slope, in time
    fixed_step: float = 0.0  # the time between states, unless dt is known to fall with h

    @classmethod
    def of(cls, part: str, h: Floats, dt: Floats, runs: Sequence[WeakResiduals], **keys: object) -> Self | None:
        """A part's residuals on the finest levels that share some test functions; None if those are too few."""
        first, used = len(runs), np.ones(1, bool)
        for level in reversed(range(len(runs))):
            own = runs[level].parts.get(part)
            if own is None or np.shape(own.values) != np.shape(runs[-1].parts[part].values):
                break
            if not (shared := used & np.isfinite(own.values).all(axis=0)).any():
                break
            first, used = level, shared
        if len(runs) - first < FEWEST_LEVELS:
            return None

        def kept(tables: dict[str, Rows]) -> dict[str, Any]:
            return {name: np.array(rows)[:, used] for name, rows in tables.items()}

        def trimmed(one: Residuals) -> Residuals:
            terms, values = kept(one.terms), np.array(one.values)[:, used]
            for row, own in enumerate(np.eye(len(values))) if OFFSET in terms else ():
                terms[offset_in(row).name] = own[:, None] * terms[OFFSET]
            return replace(one, values=values, terms=terms)  # type: ignore[arg-type]

        residuals = [trimmed(one.parts[part]) for one in runs[first:]]
        shifts = [kept(one.shifts[part]) for one in runs[first:]]
        return cls(h=h[first:], dt=dt[first:], residuals=residuals, shifts=shifts, **keys)  # type: ignore[arg-type]

    @cached_property
    def noise(self) -> Floats:
        return self.residuals[-1].noise + self.mixed + 1e-100  # for a field that is 0

    def without(self, rows: Sequence[bool]) -> Self:
        """The levels with these rows counted as noise."""
        *coarser, finest = self.residuals
        noise = finest.noise + _DROWNED * np.array(rows) * norm(self.given).max(axis=0)
        return replace(self, residuals=[*coarser, replace(finest, noise=noise)])

    @property
    def most_changes(self) -> int:
        return min(super().most_changes, self.given[0].size // _FUNCTIONS_FOR_A_CHANGE)

    def acts(self, term: Term) -> bool:
        """Whether the term tends to something other than 0 on this solution."""
        effect = self.effect(term)
        return bool((norm(effect[-1]) > _SETTLED * norm(effect[-1] - effect[-2]) + self.residuals[-1].noise).any())

    @cached_property
    def exercised(self) -> list[Term]:
        """The terms that act. A parameter stands for the term that it scales, and one term of a pair for the other."""
        acting = [term for term in self.terms if self.acts(term)]
        parameters = [term for term in acting if isinstance(term, ParameterTerm)]
        summands = [term for term in acting if isinstance(term, SummandTerm)]
        twins = {term.name for term in summands if any(self._is_twin(term, one) for one in parameters)}
        twins |= {first for first, _ in self.pairs}
        return [term for term in acting if term in parameters or term.name not in twins]

    def _is_twin(self, term: SummandTerm, parameter: Term) -> bool:
        """Whether the parameter scales that term, or else all the others in its formulas."""
        if parameter.name not in term.parameters:
            return False
        own, scaled = self.effect(term)[-1], self.effect(parameter)[-1].ravel()
        others = own + self.given[-1] * np.isin(np.arange(len(own)), term.rows)[:, None]
        misses = (one - projection_coefficient(scaled, one) * scaled for one in (own.ravel(), others.ravel()))
        return any(norm(miss) < _PARALLEL * norm(own.ravel()) for miss in misses)

    def counterpart(self, name: str) -> SummandTerm | None:
        """The term that, with what the named one scales, makes up all of their formula."""
        scaled = np.ravel(self.residuals[-1].terms[name])
        for term in self.terms:
            if isinstance(term, SummandTerm) and term.name != name and self.acts(term):
                own = self.effect(term)[-1]
                whole = self.given[-1] * np.isin(np.arange(len(own)), term.rows)[:, None]
                if norm(scaled + (own + whole).ravel()) < _PARALLEL * norm(own.ravel()):
                    return term
        return None

    def estimate(self, term: Term) -> Estimate:
        """A term that is all of the residual, as in `nu*u_x = 0`, always fits. Only the limit can speak for it."""
        found = super().estimate(term)
        return self.from_limit(term, self.limit) if abs(found.size + 1) < causes.TINY_MISFIT else found

    def explaining(self, candidates: dict[Term, Estimate], significance: float, few_times: bool) -> list[Estimate]:
        """The errors that fit best, if they account for the limit, and no other explanation fits far better."""
        if not (self.most_changes and significance > SIGNIFICANT):
            return super().explaining(candidates, significance, few_times)
        best = causes.best_fits(self, candidates)
        if not best or not self.limit.significance > SIGNIFICANT:
            return best
        left = min(causes.left_by(self, one) for one in best) - SIGNIFICANT / self.limit.significance
        most = min(causes.SMALL_MISFIT, causes.rivalling(self._left_by_a_fixed_step))
        return [] if left > most or self.two_errors else best

    @cached_property
    def _left_by_a_fixed_step(self) -> float:
        return causes.left_by_a_fixed_step(self, self.shifts[-1], self.fixed_step) if self.fixed_step else np.inf

    @property
    def fits_a_fixed_step(self) -> bool:
        """Whether the error of a dt that does not fall with h explains the limit, and as well as any term does."""
        rivals = [causes.rivalling(causes.left_by(self, one)) for one in self.evidence.causes]
        return self._left_by_a_fixed_step < min([causes.SMALL_MISFIT, *rivals])

    @cached_property
    def two_errors(self) -> list[Estimate]:
        return causes.two_errors(self, self._is_a_factor)

    def _is_a_factor(self, term: Term) -> bool:
        """Whether an error in it just scales a summand."""
        summands = [one for one in self.terms if isinstance(one, SummandTerm)]
        return term in summands or any(self._is_twin(one, term) for one in summands)

    @cached_property
    def is_settling(self) -> bool:
        """Whether the changes between levels shrink, as they must before they can be extrapolated."""
        *_, before, last = norm(np.diff(self.flat(self.values), axis=0)) / -np.diff(np.log(self.h))
        return bool(last < before or last < 0.01 * norm(self.flat(self.values)[-1]))

    @cached_property
    def is_a_layer(self) -> bool:
        """Whether the residuals still fall, but slowly, for all that each level's noise lets one tell.

        A splitting leaves a layer of the width sqrt(dt) at a side. The slope in it errs at an order that drifts.
        """
        vectors, steps = self.flat(self.values)[-3:], -np.diff(np.log(self.h[-3:]))
        noise = norm(np.array([one.noise for one in self.residuals[-3:]]) * self.weights)
        before, last = (norm(np.diff(vectors, axis=0)) - [noise[0] + noise[1], 0]) / steps
        falls = norm(vectors[1]) + noise[1] > norm(vectors[2]) * np.exp(ORDERS[0] * steps[1])
        return bool(self.layered and falls and before < last * np.exp(_LAYERED * steps.mean()))

    @property
    def is_suspect(self) -> bool:
        """Whether its limit is significant, and only a layer could excuse that."""
        return self.is_a_layer and self.is_settling and not self.examined().holds

    @cached_property
    def evidence(self) -> Evidence:
        found = self.examined()
        return found if self.is_settling and not self.is_a_layer else replace(found, causes=[], significance=0.0)
