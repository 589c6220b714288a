"""The residuals of one run: its pairings in space, integrated against the test functions in time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from verify.equations.discrete.blocks import StateBlock
from verify.equations.discrete.grids import TensorGrid
from verify.equations.discrete.stencils import DEGREE, Abscissae
from verify.equations.weak import Piece
from verify.limit.residuals import Residuals, Rows
from verify.limit.written.allowances import TOLERANCE, Allowances, roughness
from verify.limit.written.sampling import OUTWARD, SHIFTS, Entry, Sampler
from verify.limit.written.splines import Splines
from verify.limit.written.terms import DATA, END, EQUATION, OFFSET, START, formulas_of, summand_terms
from verify.limit.written.time_scales import Relaxation
from verify.measures.arrays import AXES, Floats

FEWEST_TIMES = 9
LATE_DATA, FIRST_STEP = "t1 data", "t1 first step"
_FUNCTIONS_IN_TIME = 5
# The knots in time crowd towards the start, where solutions change fastest.
_GRADING = 1.3
# Leaving out every other time multiplies the error of a quadrature by at least this.
_HALVED = 4
# In each cell beside a jump, this many times the roughness covers the jump's height.
_WHOLE_JUMP = 3
# A residual above this share of the largest term is as large as the terms.
_AS_LARGE = 0.25
_ALL, _EARLIER = slice(None), slice(-1)

# By the order of a derivative, the weights of the sampled times in each integral.
TimeRule = Callable[[int], Floats]


@dataclass(frozen=True)
class WeakResiduals:
    """What a run leaves of each part: the equation, each side with a condition, the start and the end."""

    times: int  # the number of its states
    parts: dict[str, Residuals] = field(default_factory=dict)
    # By part, the derivatives of its terms. A name such as "t1 heat" starts with the variable and the order.
    shifts: dict[str, dict[str, Rows]] = field(default_factory=dict)
    quadrature: float = 0.0  # the error of the integrals over time, relative to the largest term
    untested: str = ""  # why there are no parts, unless the times are too few
    last_state: dict[str, Residuals] = field(default_factory=dict)  # by field, its integrals against the test functions
    most_times: int = 0  # of more states than about this, only some are used
    time_rounding: float = 0.0  # how far printing may have moved their times
    hidden: str = ""  # a term that changes unseen between them
    unseen_rate: float = 0.0  # how fast a residual that is as large as the terms would turn the state
    relaxations: list[Relaxation] = field(default_factory=list)  # by formula
    swings: dict[str, list[float]] = field(default_factory=dict)  # by side and condition, how far a term moves in time


class Integration:
    """Integrates a finished run's samples over time. A steady run has one sample, which is taken as it is."""

    def __init__(
        self, sampler: Sampler, allowances: Allowances, final_time: float | None, time_rounding: float
    ) -> None:
        self.time_rounding = time_rounding
        self.sampler, self.weak, self.bounds = sampler, sampler.weak, allowances.bounds
        self.series = {entry: np.concatenate(blocks) for entry, blocks in sampler.series.items()}
        self.times, self.steady = np.array(sampler.times), final_time is None
        self.splines = Splines(0.0, final_time or 1.0, _FUNCTIONS_IN_TIME, sampler.degree, grading=_GRADING)
        self.every = np.arange(len(self.times))
        self.every_other = np.union1d(self.every[::2], self.every[-1:])
        self.rule = self._rule(self.every, DEGREE)
        self.lower, self.halved = self._rule(self.every, DEGREE - 2), self._rule(self.every_other, DEGREE)

    def _rule(self, used: np.ndarray, degree: int) -> TimeRule:
        @cache
        def weights(order: int) -> Floats:
            if self.steady:
                return np.full((1, 1), 1.0 * (order == 0))
            matrix = np.zeros((self.splines.count, len(self.times)))
            matrix[:, used] = self.splines.moments(Abscissae(self.times[used]), order, degree)
            return matrix

        return weights

    def residuals(self, times: int, first: StateBlock, rounding: dict[str, float]) -> WeakResiduals:
        """`first` holds the first state, and `rounding` the error of one value of each field."""
        sides = [side for side in self.weak.conditions if self._entries(side, 0, "term")]
        parts = {part: self._of_part(part) for part in (EQUATION, *sides)}
        shifts = {side: self._shifts_at(side) for side in sides}
        shifts[EQUATION] = self._shifts()
        if not self.steady:
            parts[END], shifts[END] = self._of_end(first, rounding)
        if self.weak.start:
            parts[START], shifts[START] = self._of_start(first, rounding)
        # Where all terms vanish, as on a constant field, their integrals and the error of these are both rounding.
        quadrature = float(((self._error_in_time(EQUATION) - self._allowed(EQUATION)) / self._sizes(EQUATION)).max())
        return WeakResiduals(
            times,
            parts,
            shifts,
            quadrature,
            last_state=self._last_state(first, rounding),
            time_rounding=self.time_rounding,
            unseen_rate=self._unseen_rate(first),
            swings={side: self._swings(side) for side in sides},
        )

    def _unseen_rate(self, first: StateBlock) -> float:
        """A wave that goes round between two states leaves such a residual: its amplitude times its frequency."""
        assert self.sampler.pairing
        ones = self.sampler.pairing.paired(np.ones((1, *first.places.volumes.shape)), [0] * len(first.coordinates))
        residuals, rates = _lengths(self._rows(EQUATION, "term")), [0.0]
        for row in np.flatnonzero(residuals > _AS_LARGE * self._sizes(EQUATION)).tolist():
            entries = self._entries(EQUATION, row, "term")
            order = max(one.order for one in entries)
            state = self.rule(0) @ sum(self.series[one] for one in entries if one.order == order)
            waves = state - np.nansum(state * ones, axis=1, keepdims=True) * ones / np.nansum(ones**2)
            whole, varying = _lengths(state, None), _lengths(waves, None)
            if order and (amplitude := varying if varying > TOLERANCE * whole else whole):
                rates.append(float(residuals[row] / amplitude) ** (1 / order))
        return max(rates)

    def _swings(self, side: str) -> list[float]:
        weights, swings = self.rule(0).sum(axis=1, keepdims=True), []
        for row in range(len(self.weak.conditions[side])):
            ranges = [np.ptp(self.series[one], axis=0) for one in self._entries(side, row, "term")]
            swings.append(max(float(_lengths(weights * one, None)) for one in ranges))
        return swings

    def _entries(self, part: str, row: int, role: str, name: str | None = None) -> list[Entry]:
        return [one for one in self.series if one[:3] == (part, row, role) and name in (None, one.name)]

    def _rows(
        self, part: str, role: str, name: str | None = None, *, rule: TimeRule | None = None, more: int = 0
    ) -> Floats:
        """By row and test function, the integral of the entries of that role and name, or of its `more`-th rate."""

        def integral(entries: Iterable[Entry]) -> Floats:
            return sum(((rule or self.rule)(one.order + more) @ self.series[one]).ravel() for one in entries)  # type: ignore[return-value]

        zero = 0 * integral(self._entries(part, 0, "term")[:1])
        rows = range(len(formulas_of(self.sampler.equation, part)))
        return np.array([zero + integral(self._entries(part, row, role, name)) for row in rows])

    def _names(self, part: str, role: str) -> list[str]:
        return list(dict.fromkeys(one.name for one in self.series if (one.part, one.role) == (part, role)))

    def _sizes(self, part: str) -> Floats:
        """The size of the largest term in each row."""
        return np.max([_lengths(self._rows(part, "term", name)) for name in self._names(part, "term")], axis=0) + 1e-300

    def _error_in_time(self, part: str) -> Floats:
        own, lower, halved = (self._rows(part, "term", rule=rule) for rule in (self.rule, self.lower, self.halved))
        return np.maximum(_lengths(own - lower), _lengths(own - halved) / _HALVED)

    def _allowed(self, part: str) -> Floats:
        """By row, the integral of the allowances."""
        sums = np.zeros(len(formulas_of(self.sampler.equation, part)))
        for entry, bound in self.bounds.items():
            if entry.part == part:
                sums[entry.row] += _lengths(np.abs(self.rule(entry.order)).sum(axis=1, keepdims=True) * bound, None)
        for entry, series in self.series.items():
            if (entry.part, entry.role) == (part, "term"):
                sums[entry.row] += self._of_rounded_times(self.rule(entry.order), series)
        return sums

    def _of_rounded_times(self, weights: Floats, series: Floats) -> float:
        """A bound on what the weights make of a series' changes within the rounding of its times. 0 is exact."""
        if not self.time_rounding:
            return 0.0
        moves = self.time_rounding * (self.times[:, None] > 0) * np.gradient(series, self.times, axis=0)
        return float(_lengths(np.abs(weights) @ np.abs(moves), None))

    def _data(self, side: str) -> set[str]:
        """The terms of a side's conditions that hold no unknown."""
        formulas = formulas_of(self.sampler.equation, side)
        return {one.text for formula in formulas for one in formula if not one.pieces[0].unknowns}

    def _of_part(self, part: str) -> Residuals:
        noise = self._error_in_time(part) + TOLERANCE * self._sizes(part) + self._allowed(part)
        noise += sum(_lengths(self._rows(part, "noise", name)) for name in self._names(part, "noise"))
        effects = {name: self._rows(part, "effect", name) for name in self._names(part, "effect")}
        for term in summand_terms(formulas_of(self.sampler.equation, part)):
            rows = self._rows(part, "term", term.text)
            effects[term.name] = -rows * np.isin(np.arange(len(rows)), term.rows)[:, None]
        if part != EQUATION and (data := self._data(part)):
            effects[DATA.name] = -np.sum([self._rows(part, "term", text) for text in data], axis=0)
        return Residuals(self._rows(part, "term").tolist(), noise.tolist(), _listed(effects))

    def _shifts(self) -> dict[str, Rows]:
        found = {name: self._rows(EQUATION, "shift", name) for name in self._names(EQUATION, "shift")}
        for text in () if self.steady else self._names(EQUATION, "term"):
            found |= {f"t{more} {text}": self._rows(EQUATION, "term", text, more=more) for more in range(1, SHIFTS + 1)}
        return _listed(found)

    def _shifts_at(self, side: str) -> dict[str, Rows]:
        """The outward derivative of a side's conditions, and the rate of their data."""
        data = set() if self.steady else self._data(side)
        rates = {LATE_DATA: np.sum([self._rows(side, "term", text, more=1) for text in data], axis=0)} if data else {}
        return _listed({OUTWARD: self._rows(side, "shift", OUTWARD)} | rates)

    def _last_state(self, first: StateBlock, rounding: dict[str, float]) -> dict[str, Residuals]:
        """Each field's integrals against the test functions at the end."""
        assert self.sampler.pairing
        found = {}
        for entry, series in self.series.items():
            if entry.part == START:
                shape = first.fields[entry.name].shape
                ones = self.sampler.pairing.paired(np.ones(shape), [0] * len(first.coordinates))
                noise = rounding[entry.name] * _lengths(ones, None) + TOLERANCE * _lengths(series[-1], None)
                found[entry.name] = Residuals([series[-1].tolist()], [float(noise)], {})
        return found

    def _series_of(self, name: str) -> Floats:
        """A field's pairings at each sampled time."""
        (series,) = (series for entry, series in self.series.items() if (entry.part, entry.name) == (START, name))
        return series

    def _state_at(self, t: float, name: str, order: int, among: slice = _ALL) -> tuple[Floats, float]:
        """A field's pairings or their derivative, interpolated among some samples; and its error."""
        series = self._series_of(name)

        def weights(used: np.ndarray, degree: int) -> Floats:
            matrix = np.zeros((1, len(self.times)))
            matrix[:, used] = Abscissae(self.times[used]).stencils(t, order, degree).toarray()
            return matrix

        every = self.every[among]
        rules = weights(every, DEGREE), weights(every, DEGREE - 2), weights(every[::2], DEGREE)
        own, lower, halved = ((rule @ series)[0] for rule in rules)
        error = float(max(_lengths(own - lower, None), _lengths(own - halved, None) / _HALVED))
        return own, error + self._of_rounded_times(rules[0], series)

    def _of_start(self, first: StateBlock, rounding: dict[str, float]) -> tuple[Residuals, dict[str, Rows]]:
        rows, noise, given, shifts = [], [], [], []
        for key, function in self.weak.start.items():
            name, order = (key, 0) if key in first.fields else (key.removesuffix("_t"), 1)
            piece = Piece((), lambda values, function=function: function(*values.coordinates))  # type: ignore[misc]
            block, pairing = self.sampler.carrier(piece, first)
            array, axes = block.evaluated(piece), np.eye(len(block.coordinates), dtype=int).tolist()
            # A first step that is too long would pass for a wrong rate, so that is read from the later states.
            among = slice(order, None)
            (found, error), flat = self._state_at(0.0, name, order, among), [0] * len(axes)
            rounded = TOLERANCE * np.abs(array) + self._rounding_at(0.0, order, among) * rounding[name]
            uneven = (rough := roughness(piece, block)) + rounded
            if order == 0 == self.times[0] and block is first:
                # Where the state itself is at hand, only the cells at a jump need be excused.
                difference, excused = first.fields[name] - array, _WHOLE_JUMP * _widened(rough, first)
                found = pairing.paired(array + difference - difference.clip(-excused, excused), flat)[0]
                uneven = rounded
            given.append(pairing.paired(array, flat)[0])
            rows.append(found - given[-1])
            # A start of 0 has no scale of its own, so it takes that of the run.
            tolerated = TOLERANCE * _lengths(self._series_of(name)).max()
            tolerated /= (self.times[-1] or 1.0) ** order
            noise.append(error + float(tolerated + _lengths(pairing.paired(uneven, flat, absolute=True), None)))
            slopes = {f"{x}1 start": pairing.paired(array, axis)[0] for x, axis in zip(AXES, axes, strict=False)}
            ones = pairing.paired(np.ones(array.shape), flat)[0]
            rate = self._state_at(0.0, name, order + 1, slice(int(len(self.weak.start) > len(first.fields)), None))[0]
            shifts.append(slopes | {"t1 state": rate, FIRST_STEP: order * rate, OFFSET: ones})
        derivatives = {name: np.array([one[name] for one in shifts]) for name in shifts[0]}
        effects = {START: np.array(given), OFFSET: derivatives.pop(OFFSET)}
        if len(rows) > 1:
            effects |= {key: own[:, None] * given for key, own in zip(self.weak.start, np.eye(len(rows)), strict=True)}
        return Residuals(np.array(rows).tolist(), noise, _listed(effects)), _listed(derivatives)

    def _rounding_at(self, t: float, order: int, among: slice) -> float:
        """How much the polynomial through the samples magnifies their rounding."""
        return float(abs(Abscissae(self.times[among]).stencils(t, order)).sum())

    def _of_end(self, first: StateBlock, rounding: dict[str, float]) -> tuple[Residuals, dict[str, Rows]]:
        """The last state against the earlier ones, since the test functions do not see it."""
        end, rows, noise, rates = self.times[-1], [], [], []
        assert self.sampler.pairing
        for name, array in first.fields.items():
            last, own_error = self._state_at(end, name, 0)
            expected, error = self._state_at(end, name, 0, _EARLIER)
            ones = self.sampler.pairing.paired(np.ones(array.shape), [0] * len(first.coordinates))
            rounded = self._rounding_at(end, 0, _EARLIER) * rounding[name] * _lengths(ones, None)
            rows.append((last - expected).tolist())
            noise.append(float(error + rounded + TOLERANCE * _lengths(last, None) + own_error))
            rates.append(self._state_at(end, name, 1, _EARLIER)[0].tolist())
        return Residuals(rows, noise, {}), {"t1 state": rates}


def _widened(rough: Floats, block: StateBlock) -> Floats:
    """A front may cut the corner of a cell, and so change its average, unseen by the differences along the axes."""
    from scipy.ndimage import maximum_filter

    return maximum_filter(rough, 3) if isinstance(block.places, TensorGrid) else rough


def _lengths(rows: Floats, axis: int | None = -1) -> Floats:
    """Over the test functions that are in use."""
    return np.sqrt(np.nansum(np.square(rows), axis=axis))


def _listed(arrays: dict[str, Floats]) -> dict[str, Rows]:
    return {name: array.tolist() for name, array in arrays.items()}
