"""Compiled passes along two long ascending lists of intervals, for W1 on the line and on the ring."""

import numpy as np

from verify.measures.arrays import Floats
from verify.measures.hashed_tiles import blend
from verify.runtime.compiling import compiled


@compiled()
def cell_edges(cells: np.ndarray, h: float, origin: float) -> tuple[Floats, Floats]:
    left, right = np.empty(len(cells)), np.empty(len(cells))
    for i in range(len(cells)):
        left[i], right[i] = origin + (cells[i, 0] - 0.5) * h, origin + (cells[i, 0] + 0.5) * h
    return left, right


@compiled(error_model="numpy")
def _area(start: float, end: float, length: float) -> float:
    """The integral of |g| over `length`, where g runs linearly from `start` to `end`."""
    if (start >= 0) == (end >= 0):
        return 0.5 * length * abs(start + end)
    return 0.5 * length * (start * (start / (start - end)) + end * (end / (start - end))) * np.sign(start - end)


@compiled(fastmath={"reassoc"})
def _total(weights: Floats) -> float:
    total = 0.0
    for i in range(len(weights)):
        total += weights[i]
    return total


@compiled(error_model="numpy")
def area_between(
    left: Floats, right: Floats, weights: Floats, other_left: Floats, other_right: Floats, other_weights: Floats
) -> float:
    """W1 between two normalised lists of intervals: the integral of |F - G|, for their distribution functions.

    It sweeps from both ends to the median. Rounding in F - G would otherwise be multiplied by the distance to a far
    outlier, where the tail sums used here are exact.
    """
    scale, other_scale = 1 / _total(weights), 1 / _total(other_weights)
    # The second measure is the shorter list.
    below, median = other_weights[0], 0
    while median < len(other_weights) - 1 and below * other_scale < 0.5:
        median += 1
        below += other_weights[median]
    # Not a literal, for which numba would compile the sweep once in each direction.
    middle, up = other_left[median], min(len(weights), 1)
    from_left = _sweep(left, right, weights, scale, other_left, other_right, other_weights, other_scale, middle, up)
    return from_left + _sweep(
        right, left, weights, scale, other_right, other_left, other_weights, other_scale, middle, -up
    )


@compiled()
def areas_in_step(
    cells: np.ndarray, weights: Floats, later_cells: np.ndarray, later_weights: Floats, h: float, origin: float,
    places: Floats, masses: Floats,
) -> tuple[float, float]:  # fmt: skip
    """W1 of the mean of two densities to the atoms in row 0, and of the later density to those in row 1."""
    mean_cells, mean_weights = blend(cells, weights, later_cells, later_weights, 0.5)
    left, right = cell_edges(mean_cells, h, origin)
    at_middle = area_between(left, right, mean_weights, places[0], places[0], masses[0])
    left, right = cell_edges(later_cells, h, origin)
    return at_middle, area_between(left, right, later_weights, places[1], places[1], masses[1])


@compiled(error_model="numpy")
def _sweep(
    enter: Floats, leave: Floats, weights: Floats, scale: float,
    other_enter: Floats, other_leave: Floats, other_weights: Floats, other_scale: float,
    middle: float, sign: int,
) -> float:  # fmt: skip
    """The integral of |F - G| from one end of the line to `middle`, in the coordinate sign * x."""
    n, m, stop = len(weights), len(other_weights), sign * middle
    i, j = (0, 0) if sign > 0 else (n - 1, m - 1)
    x = min(sign * enter[i], sign * other_enter[j])
    total, excess = 0.0, 0.0
    while x < stop:
        c, d = (sign * other_enter[j], sign * other_leave[j]) if 0 <= j < m else (np.inf, np.inf)
        # The common case: whole intervals of the first measure, where the second has no mass.
        while 0 <= i < n:
            k = np.uint64(i)
            a, b = sign * enter[k], sign * leave[k]
            if a < x or b > min(c, stop):
                break
            after = excess + scale * weights[k]
            total += abs(excess) * (a - x) + _area(excess, after, b - a)
            x, excess, i = b, after, i + sign
        a, b = (sign * enter[i], sign * leave[i]) if 0 <= i < n else (np.inf, np.inf)
        end = min(b if a <= x else a, d if c <= x else c, stop)
        after = excess
        if a <= x:
            after += scale * weights[i] * ((end - x) / (b - a) if b > a else 1.0)
        if c <= x:
            after -= other_scale * other_weights[j] * ((end - x) / (d - c) if d > c else 1.0)
        total += _area(excess, after, end - x)
        if a <= x and b <= end:
            i += sign
        if c <= x and d <= end:
            j += sign
        x, excess = end, after
    return total


@compiled(error_model="numpy")
def excess_along(
    left: Floats, right: Floats, weights: Floats, other_left: Floats, other_right: Floats, other_weights: Floats,
    period: float,
) -> tuple[Floats, Floats, Floats]:  # fmt: skip
    """The least and greatest F - G on each stretch between two edges, and its length, once round the ring."""
    n, m, scale, other_scale = len(weights), len(other_weights), 1 / _total(weights), 1 / _total(other_weights)
    low, high, lengths = np.empty(2 * (n + m) + 1), np.empty(2 * (n + m) + 1), np.empty(2 * (n + m) + 1)
    x = start = min(left[0], other_left[0])
    i, j, count, excess = 0, 0, 0, 0.0
    while i < n or j < m:
        a, b = (left[np.uint64(i)], right[np.uint64(i)]) if i < n else (np.inf, np.inf)
        c, d = (other_left[np.uint64(j)], other_right[np.uint64(j)]) if j < m else (np.inf, np.inf)
        end, after = min(b if a <= x else a, d if c <= x else c), excess
        if a <= x:
            after += scale * weights[i] * ((end - x) / (b - a) if b > a else 1.0)
            i += b <= end
        if c <= x:
            after -= other_scale * other_weights[j] * ((end - x) / (d - c) if d > c else 1.0)
            j += d <= end
        low[count], high[count], lengths[count] = min(excess, after), max(excess, after), end - x
        count, x, excess = count + (end > x), end, after
    low[count], high[count], lengths[count] = excess, excess, max(period - (x - start), 0.0)
    return low[: count + 1], high[: count + 1], lengths[: count + 1]


@compiled(error_model="numpy")
def area_about_median(low: Floats, high: Floats, lengths: Floats) -> float:
    """The integral of |g - c|, where g runs linearly between `low` and `high` over each length, and c is its median.

    As in quickselect, [a, b] closes in on c. The stretches with no end inside it are set aside: the length on which
    they exceed a level is linear there, from `at_a` to `at_b`.
    """
    a, b, half = np.inf, -np.inf, _total(lengths) / 2
    active = np.empty(len(low), np.uint64)
    for n in range(len(low)):
        a, b, active[n] = min(a, low[n]), max(b, high[n]), n
    count, at_a, at_b = len(low), 0.0, 0.0
    while True:
        before, count = count, 0
        for k in active[:before]:
            if a < low[k] < b or a < high[k] < b:
                active[count], count = k, count + 1
            elif low[k] >= b:
                at_a, at_b = at_a + lengths[k], at_b + lengths[k]
            elif high[k] > a:
                at_a += lengths[k] * ((high[k] - a) / (high[k] - low[k]))
                at_b += lengths[k] * ((high[k] - b) / (high[k] - low[k]))
        if count == 0:
            break
        k = active[2654435761 % count]  # Scattered, so that no order of the stretches is slow.
        level = low[k] if low[k] > a else high[k]
        above = aside = at_a + (at_b - at_a) * ((level - a) / (b - a))
        for k in active[:count]:
            if high[k] > level:
                above += lengths[k] * (1.0 if low[k] >= level else (high[k] - level) / (high[k] - low[k]))
        if above > half:
            a, at_a = level, aside
        else:
            b, at_b = level, aside
    median = a if at_a <= half else b if at_b >= half else a + (b - a) * ((at_a - half) / (at_a - at_b))
    total = 0.0
    for n in range(len(low)):
        total += _area(low[n] - median, high[n] - median, lengths[n])
    return total
