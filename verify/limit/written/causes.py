"""What explains a limit of a written equation's residuals: one term, two together, or a dt that does not fall."""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np

from verify.limit.evidence import Estimate
from verify.limit.extrapolation import SIGNIFICANT
from verify.limit.levels import Levels
from verify.limit.regression import beside_changes, fitted, without_changes
from verify.limit.residuals import Rows
from verify.measures.arrays import Floats, norm
from verify.models.terms import Term

# A term explains a limit if it leaves less than the first share of it; or less than the second, and that shrinks.
TINY_MISFIT, SMALL_MISFIT, _SHRINKING = 0.1, 0.35, 0.9
# Causes whose misfits are within this factor of the least fit equally well, and so do all that leave under the share.
_RIVALS, _EXACT_FIT = 2, 1e-3
# Two terms fit much by chance, so they may leave only this share of what the best single one does.
_LEFT_BY_TWO = 0.01


def rivalling(share: float) -> float:
    """The largest share that a cause may leave, and still fit as well as one that leaves `share`."""
    return _RIVALS * share + _EXACT_FIT


def best_fits(levels: Levels, candidates: dict[Term, Estimate]) -> list[Estimate]:
    """The errors that each explain the residuals alone, once the changes between levels are projected out."""
    vectors, changes = levels.flat(levels.values), levels.most_changes
    fits = {term: beside_changes(levels.flat(levels.effect(term)), vectors, changes) for term in candidates}
    if not fits:
        return []
    best = min(fits, key=lambda term: fits[term][1])
    size, left, length = fits[best]
    before = beside_changes(levels.flat(levels.effect(best))[:-1], vectors[:-1], changes)[1]
    if left > abs(size) * length * (SMALL_MISFIT if left < _SHRINKING * before else TINY_MISFIT):
        return []

    def agrees(term: Term) -> bool:
        """The changes between levels may have taken most of the limit. Then the readings of the size disagree."""
        own, other = fits[term][0], candidates[term]
        return abs(own - other.size) <= SMALL_MISFIT * abs(own) + SIGNIFICANT * other.uncertainty

    rivals = [term for term in fits if fits[term][1] <= _RIVALS * left + _EXACT_FIT * abs(size) * length]
    rivals.sort(key=lambda term: fits[term][1])
    return [candidates[term] for term in rivals if agrees(term)] if agrees(best) else []


def left_by(levels: Levels, error: Estimate) -> float:
    """The share of the limit that an error in one term leaves unexplained."""
    (term,) = (term for term in levels.terms if term.name == error.term)
    limit = levels.limit.value
    return float(norm(limit - error.size * levels.direction(term)) / norm(limit))


def left_by_a_fixed_step(levels: Levels, shifts: dict[str, Rows], longest: float) -> float:
    """The least share of the limit that is left by dt^p times a term's p-th derivative in t, for dt below `longest`."""
    in_time = [np.array(rows) * longest ** int(name[1]) for name, rows in shifts.items() if name[0] == "t"]
    fits = [fitted(levels.flat(table[None])[0], levels.limit.value) for table in in_time]
    return min((left for size, left in fits if abs(size) < 1), default=math.inf)


def two_errors(levels: Levels, is_a_factor: Callable[[Term], bool]) -> list[Estimate]:
    """Errors in two terms that explain what the best single one leaves, on the two finest levels alike; or none."""
    vectors, changes, terms = levels.flat(levels.values), levels.most_changes, levels.exercised
    if not changes or len(terms) < 2:
        return []
    effects = np.array([levels.flat(levels.effect(term)) for term in terms])

    def fit(pair: tuple[int, int], end: int = len(vectors)) -> tuple[Floats, float]:
        rows = np.vstack([effects[list(pair), end - 1], vectors[end - 1]])
        *directions, vector = without_changes(rows, vectors[:end], changes)
        sizes = np.linalg.lstsq(np.transpose(directions), vector)[0]
        return sizes, float(norm(vector - sizes @ directions))

    left_by_one, best = min((beside_changes(effect, vectors, changes)[1], k) for k, effect in enumerate(effects))
    # The linearisation in a parameter that is no factor leaves a rest, which a second term may mimic.
    if left_by_one < SIGNIFICANT * levels.noise_of() or not is_a_factor(terms[best]):
        return []
    for pair in combinations(range(len(terms)), 2):  # parameters come first
        (sizes, left), before = fit(pair), fit(pair, len(vectors) - 1)[0]
        if left < _LEFT_BY_TWO * left_by_one and (abs(sizes - before) < TINY_MISFIT * abs(sizes)).all():
            return [Estimate(terms[k].name, size, 0.0) for k, size in zip(pair, sizes.tolist(), strict=True)]
    return []
