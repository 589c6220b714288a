"""How much of a direction stays in the limit of a sequence of vectors. No order of convergence is assumed."""

import numpy as np

from verify.limit.extrapolation import ORDERS, SIGNIFICANT
from verify.measures.arrays import Floats, norm

# A sum of shapes that is smaller than this share of the largest is rounding.
_ROUNDING = 1e-12


def projection_coefficient(direction: Floats, vector: Floats) -> float:
    """The c that minimises |vector - c direction|."""
    return _regressed(direction, vector)[0]


def fitted(direction: Floats, vector: Floats) -> tuple[float, float]:
    """The multiple of the direction that fits the vector best, and the share of the vector that it leaves."""
    size, left, _ = _regressed(direction, vector)
    return size, left / float(norm(vector)) if left else 0.0


def share_of(directions: Floats, vectors: Floats, noise: float, changes: int) -> tuple[float, float]:
    """The multiple of a direction that stays in the limit of the vectors, and its uncertainty.

    What vanishes with h also changes from level to level. So the last few `changes` are projected out, and what is
    left is regressed on the direction, of which each level has its own version. The uncertainty is the larger of half
    of what stays unexplained, and of how far the answer moves when the finest level is dropped.
    """
    share, unexplained, length = beside_changes(directions, vectors, changes)
    before = beside_changes(directions[:-1], vectors[:-1], changes)[0]
    return share, max(unexplained / length / 2, abs(share - before)) + noise / length


def beside_changes(directions: Floats, vectors: Floats, changes: int) -> tuple[float, float, float]:
    """The last vector regressed on the last direction, with the last `changes` between vectors projected out of both.

    This gives the direction's multiple, the length of what stays unexplained, and that of the direction.
    """
    return _regressed(*without_changes(np.array([directions[-1], vectors[-1]]), vectors, changes))


def without_changes(rows: Floats, vectors: Floats, changes: int) -> Floats:
    """The rows, with the last `changes` between vectors projected out."""
    vanishing = np.diff(vectors[-changes - 1 :], axis=0)
    return rows - np.linalg.lstsq(vanishing.T, rows.T)[0].T @ vanishing if changes else rows


def shares_beside(h: Floats, directions: Floats, vectors: Floats, vanishing: Floats) -> tuple[Floats, Floats]:
    """The multiple of each direction that stays beside `vanishing` errors of known shape, and its uncertainty.

    `directions` and `vanishing` have their rows by level, of which there are four or more. Two neighbouring levels are
    regressed together, on a direction and one multiple of each shape. The uncertainty is the largest of half of what
    stays unexplained, and of the last two moves of the answer on its way to the finest level.
    """

    def regression(level: int) -> Floats:
        def stacked(rows: Floats) -> Floats:
            return np.concatenate([rows[level - 1] * h[level] / h[level - 1], rows[level]], axis=-1)

        return _ridge_regressed(stacked(directions), stacked(vectors), stacked(vanishing))

    (share, unexplained, length), (before, *_), (earlier, *_) = (regression(len(h) - back) for back in (1, 2, 3))
    move = np.maximum(abs(share - before), abs(before - earlier) / 4)
    # An unknown error may look like the direction, and vanish at the slowest order. That must not be significant.
    ahead = move / ((h[-2] / h[-1]) ** ORDERS[0] - 1) / SIGNIFICANT
    return share, np.max([unexplained / length / 2, move, ahead], axis=0)


def _ridge_regressed(directions: Floats, vector: Floats, shapes: Floats) -> Floats:
    """A regression on each direction, a column each, beside shapes whose multiples are of the order of 1.

    Free multiples would let many shapes mimic any direction. So each multiple counts as a misfit too, and a multiple
    of 1 as much as all that free ones leave.
    """
    _, sizes, axes = np.linalg.svd(shapes, full_matrices=False)

    def regressed(direction: Floats, price: float) -> tuple[float, float, float]:
        pair = np.array([direction, vector])
        return _regressed(*pair - pair @ axes.T * (1 - price / np.hypot(sizes, price)) @ axes)

    free = _ROUNDING * sizes[0] + 1e-300
    return np.transpose([regressed(one, free + regressed(one, free)[1]) for one in directions])


def _regressed(direction: Floats, vector: Floats) -> tuple[float, float, float]:
    """The multiple of the direction in the vector, the length of the rest, and that of the direction."""
    length = max(float(norm(direction)), 1e-300)
    share = float(direction / length @ vector / length)
    return share, float(norm(vector - share * direction)), length
