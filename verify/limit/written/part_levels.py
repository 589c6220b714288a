"""The seam through which the limit check reads one part of a written equation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from verify.limit.evidence import Estimate, Evidence
from verify.limit.extrapolation import ORDERS, SIGNIFICANT
from verify.limit.levels import Levels
from verify.limit.regression import beside_changes, projection_coefficient
from verify.limit.residuals import Residuals, Rows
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
# A term explains a limit if it leaves less than the first share of it; or less than the second, and that shrinks.
_TINY_MISFIT, _SMALL_MISFIT, _SHRINKING = 0.1, 0.35, 0.9
# Terms whose misfits are within this factor of the least fit equally well, and so do all that leave under the share.
_RIVALS, _EXACT_FIT = 2, 1e-3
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
        return self.from_limit(term, self.limit) if abs(found.size + 1) < _TINY_MISFIT else found

    def explaining(self, candidates: dict[Term, Estimate], significance: float, few_times: bool) -> list[Estimate]:
        if not (self.most_changes and significance > SIGNIFICANT):
            return super().explaining(candidates, significance, few_times)
        vectors, changes = self.flat(self.values), self.most_changes
        fits = {term: beside_changes(self.flat(self.effect(term)), vectors, changes) for term in candidates}
        if not fits:
            return []
        best = min(fits, key=lambda term: fits[term][1])
        size, left, length = fits[best]
        before = beside_changes(self.flat(self.effect(best))[:-1], vectors[:-1], changes)[1]
        if left > abs(size) * length * (_SMALL_MISFIT if left < _SHRINKING * before else _TINY_MISFIT):
            return []

        def agrees(term: Term) -> bool:
            """The changes between levels may have taken most of the limit. Then the readings of the size disagree."""
            own, other = fits[term][0], candidates[term]
            return abs(own - other.size) <= _SMALL_MISFIT * abs(own) + SIGNIFICANT * other.uncertainty

        rivals = [term for term in fits if fits[term][1] <= _RIVALS * left + _EXACT_FIT * abs(size) * length]
        rivals.sort(key=lambda term: fits[term][1])
        return [candidates[term] for term in rivals if agrees(term)] if agrees(best) else []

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
