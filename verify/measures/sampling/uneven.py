"""From one grid to another, where cells differ in size or some are masked. NaN stands for what is not known.

Each line of values is interpolated by polynomials that stay within one run of known values.
"""

import numpy as np

from verify.measures.arrays import Floats, Ints
from verify.measures.sampling.axes import mean_power
from verify.measures.sampling.samples import Samples

# A run that a mask cuts shorter than this says too little of what lies between its values.
_SHORTEST_RUN = 4
# A window is moved if the sizes of its weights add up to more. At the end of an even grid they come to 18.
_MOST_MAGNIFIED = 20
_VALUES_AT_ONCE = 100_000


def along(values: Floats, axis: int, source: Samples, places: Floats, degree: int, less: int) -> Floats:
    """The values at `places` on that axis, or for averages the means between the two rows of `places`.

    The polynomials have the given degree, or the highest that a run allows; and then `less` is taken off.
    """
    lines, period = np.moveaxis(values, axis, 0), source.box.lengths[axis]
    shape, lines = lines.shape[1:], lines.reshape(len(lines), -1)
    knots = source.edges(axis) if source.kind == "averages" else source.positions(axis)
    if source.box.periodic[axis]:
        laps, cells = np.divmod(np.arange(-degree - 1, len(knots) + degree + 1), len(lines))
        knots, lines = knots[cells] + laps * period, lines[cells[: len(cells) - len(knots) + len(lines)]]
    m, places = source.box.radial_power * (axis == 0), _snapped(places, knots)
    chunk, found = max(1, _VALUES_AT_ONCE // max(len(lines), places.shape[-1])), []
    for start in range(0, lines.shape[1], chunk):
        part = _Lines(lines[:, start : start + chunk], knots, degree, less)
        found.append(part.means(places, m) if source.kind == "averages" else part.at(places))
    return np.moveaxis(np.concatenate(found, axis=1).reshape(-1, *shape), 0, axis)


def _snapped(places: Floats, knots: Floats) -> Floats:
    """Where grids nest, no interpolation is left."""
    nearest = np.interp(places, knots, np.arange(len(knots))).round().astype(np.int64)
    gaps = np.gradient(knots) if len(knots) > 1 else np.ones(1)
    close = np.abs(places - knots[nearest]) <= 1e-12 * gaps[nearest] + 4 * np.spacing(np.abs(places))
    return np.where(close, knots[nearest], places)


class _Lines:
    """Columns of values over common knots: their positions, or the edges of their cells."""

    def __init__(self, values: Floats, knots: Floats, degree: int, less: int) -> None:
        self.values, self.knots, self.degree, self.less = values, knots, degree, less
        missing, count = np.isnan(values), len(values)
        # Without a mask, all columns share their weights.
        missing, rows = missing if missing.any() else missing[:, :1], np.arange(count)[:, None]
        self.start = np.maximum.accumulate(np.where(missing, rows + 1, 0))
        self.stop = np.minimum.accumulate(np.where(missing, rows, count)[::-1])[::-1]
        self.usable = self.stop - self.start >= min(_SHORTEST_RUN, count)

    def at(self, x: Floats) -> Floats:
        """Beyond the end of a run, values are extrapolated up to the next position."""
        above = np.searchsorted(self.knots, x).clip(None, len(self.knots) - 1)
        below = (above - 1).clip(0)
        anchor = np.where(self.usable[below], below[:, None], above[:, None])
        first, weights = self._window(x, anchor, 0)
        total = sum(weight * _taken(np.nan_to_num(self.values), first + k) for k, weight in enumerate(weights))
        total = np.where(_taken(self.usable, anchor), total, np.nan)
        return np.where((self.knots[above] == x)[:, None], self.values[above], total)

    def means(self, ends: Floats, m: int) -> Floats:
        """With the element x^m dx. A mean over any part of a masked cell is not known."""
        lower, upper = self.knots[:-1], self.knots[1:]
        masses = self.values * ((upper - lower) * mean_power(lower, upper, m))[:, None]
        first, last = (np.searchsorted(self.knots, end, "right") - 1 for end in ends)
        whole = np.add.reduceat(np.r_[masses, masses[:1]], np.c_[first, last].ravel())[::2]
        mass = np.where((last > first)[:, None], whole, 0)
        mass = mass + self._part_below(ends[1], last, masses) - self._part_below(ends[0], first, masses)
        return mass / ((ends[1] - ends[0]) * mean_power(ends[0], ends[1], m))[:, None]

    def _part_below(self, x: Floats, cell: Ints, masses: Floats) -> Floats:
        """The mass between x and the lower edge of its cell, by interpolating the cumulative sum.

        That sum is never formed, as its rounding would grow with the number of cells.
        """
        anchor, known = cell.clip(None, len(masses) - 1)[:, None], np.nan_to_num(masses)
        first, weights = self._window(x, anchor, 1)
        # A cell counts once for each edge above it in the window.
        above = np.cumsum(weights[:0:-1], axis=0)[::-1]
        total = sum((share - (first + k < anchor)) * _taken(known, first + k) for k, share in enumerate(above))
        total = np.where(_taken(self.usable, anchor), total, np.nan)
        return np.where((self.knots[cell] == x)[:, None], 0, total)

    def _window(self, x: Floats, anchor: Ints, extra: int) -> tuple[Ints, Floats]:
        """The first knot and Lagrange's weights, in the run of the anchor, which has `extra` more knots than values."""
        start, stop = _taken(self.start, anchor), _taken(self.stop, anchor) + extra
        degree = (np.minimum(self.degree, stop - start - 1) - self.less).clip(extra)
        lowest, highest = np.maximum(anchor + 1 - degree, start), np.minimum(anchor, stop - 1 - degree)
        lowest = np.maximum(np.minimum(lowest, highest), start)
        first, count = np.maximum(np.minimum(anchor - (degree - 1) // 2, highest), lowest), int(degree.max()) + 1
        weights = self._weights(x[:, None], first, degree, count)
        # Knots that crowd on one side, as in a boundary layer, would magnify all that the polynomial misses.
        for other in (lowest, highest) if np.abs(weights).sum(axis=0).max() > _MOST_MAGNIFIED else ():
            gain = np.abs(weights).sum(axis=0)
            rows, columns = np.nonzero((gain > _MOST_MAGNIFIED) & (other >= lowest))
            moved = self._weights(x[rows], other[rows, columns], degree[rows, columns], count)
            better = np.abs(moved).sum(axis=0) < gain[rows, columns]
            rows, columns = rows[better], columns[better]
            first[rows, columns], weights[:, rows, columns] = other[rows, columns], moved[:, better]
        return first, weights

    def _weights(self, x: Floats, first: Ints, degree: Ints, count: int) -> Floats:
        """Lagrange's weights of `count` knots from the first on, which are 0 beyond the degree."""
        knots = [self.knots[(first + k).clip(None, len(self.knots) - 1)] for k in range(count)]
        weights = np.array([k <= degree for k in range(count)], float)
        with np.errstate(divide="ignore", invalid="ignore"):
            for j in range(count):
                reach = x - knots[j]
                for k in range(count):
                    if k != j:
                        used = (max(j, k) <= degree) & (knots[k] != knots[j])
                        np.multiply(weights[k], reach / (knots[k] - knots[j]), out=weights[k], where=used)
        return weights


def _taken(array: np.ndarray, rows: Ints) -> np.ndarray:
    """For each column, the entries in its own rows; or in common ones, if `rows` has one column."""
    rows = rows.clip(0, len(array) - 1)
    return array[rows[:, 0]] if rows.shape[1] == 1 else np.take_along_axis(array, rows, 0)
