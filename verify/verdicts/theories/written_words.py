"""The faults of a solver of a written equation, in the user's own text."""

import math

from verify.equations.equation import Equation
from verify.limit.evidence import Estimate
from verify.limit.written.lost_order import LowPart, Shift
from verify.limit.written.part_levels import PartLevels
from verify.limit.written.terms import END, EQUATION, START, TIME, offset_in
from verify.measures.arrays import AXES, norm
from verify.runtime.numerals import listed, percent, short
from verify.verdicts.verdict import NEXT_STEP

_REALMS = {"time": "; the loss lies in the steps in time", "space": "; the loss lies in the differences in space"}

_FIXED_STEP = "\na dt that does not fall with h would leave such a difference"
_NEARLY_ALL = 0.95


class PartWords:
    """Sentences on the equation, its sides and its start."""

    def __init__(self, equation: Equation) -> None:
        self.weak, box = equation.weak, equation.box
        assert box
        self.sides = {
            f"{x}_{end}": f"at {x} = {place:g}"
            for x, *places in zip(AXES, box.low, box.high, strict=False)
            for end, place in zip(("low", "high"), places, strict=True)
        }

    def place(self, part: str) -> str:
        return "in the start" if part == START else f"in the condition {self.sides[part]}"

    def fault(self, part: str, levels: PartLevels) -> str:
        """What a significant limit of that part's residuals means."""
        terms, causes = {term.name: term for term in levels.terms}, levels.evidence.causes
        faults = [terms[one.term].fault(one.size, one.uncertainty) for one in causes]
        if part == EQUATION:
            lead = "it tends to the solution of another equation"
            step = _FIXED_STEP * levels.fits_a_fixed_step
            if faults:
                return f"{lead}: {_either(faults)}{self._equivalent(levels)}{step}"
            two = [terms[one.term].fault(one.size, one.uncertainty) for one in levels.two_errors]
            together = f"\ntwo errors together would: {'; '.join(two)}" * bool(two and not step)
            return f"{lead}, and no single term explains the difference{_share_of_terms(levels)}{together}{step}"
        if part == END:
            return "its last state does not follow from the earlier ones"
        subject = "its start" if part == START else f"the condition {self.sides[part]}{self._which(part, levels)}"
        if offsets := [one.size for one in causes if not terms[one.term].relative]:
            what, sense = "it" if part == START else "its left side", "high" if offsets[0] > 0 else "low"
            return f"{subject} is off by {short(abs(offsets[0]))}: {what} is too {sense}"
        # Where the other fields start at 0, the whole start and that of one field are the same.
        if part == START and len(causes) == 2 and START in (one.term for one in causes):
            faults = [fault for fault, one in zip(faults, causes, strict=True) if one.term != START]
        # A side has few test functions, so several terms that fit say nothing.
        if len(faults) == 1:
            return f"{subject} is wrong: {faults[0]}"
        return f"{subject} is off by about {short(self._offset(levels))}"

    def suspicion(self, side: str, levels: PartLevels) -> str:
        """What a limit at a side means that a layer may explain."""
        return (
            f"the condition {self.sides[side]} seems off by about {short(self._offset(levels))}\n"
            f"that error still falls slowly, as it does in the layer that a splitting leaves at a side"
            f"{NEXT_STEP}add finer levels, or take shorter steps"
        )

    def _equivalent(self, levels: PartLevels) -> str:
        """Where a formula has just two terms, the error in the other that is the same as the one named."""
        cause, *rivals = levels.evidence.causes
        other = levels.counterpart(cause.term)
        if rivals or other is None or cause.size <= -_NEARLY_ALL or self._is_the_clock(other.text):
            return ""
        return f" (or, what is the same, {other.fault(1 / (1 + cause.size) - 1, cause.uncertainty)})"

    def _which(self, side: str, levels: PartLevels) -> str:
        """Of several conditions on a side, the one that holds nearly all of the limit."""
        conditions = self.weak.conditions[side]
        sizes = norm(levels.limit.value.reshape(len(conditions), -1))
        alone = len(conditions) > 1 and sizes.max() > _NEARLY_ALL * norm(sizes)
        return f", `{conditions[sizes.argmax()].text}`," if alone else ""

    def _offset(self, levels: PartLevels) -> float:
        """The constant that would leave a residual as large as the limit, in the row where that is largest."""
        limits = norm(levels.limit.value.reshape(len(levels.weights), -1))
        return float(limits.max() / norm(levels.direction(offset_in(int(limits.argmax())))))

    def lost_order(self, low: list[LowPart], *, in_steps: bool) -> tuple[str, Estimate | None]:
        """Why an order is lost, and the cause if there is just one. `in_steps` says that the levels' dt are known."""
        explained = [one for one in low if one.shifts]
        # States of another time make the sources seem early too.
        misdated = [one for one in explained if [shift.term for shift in one.shifts] == ["state"]]
        chosen = misdated[:1] or explained or low
        text = "; ".join(self._of_low_part(one, in_steps) for one in chosen)
        if len(chosen) != 1:
            return text, None
        part, shifts = chosen[0].part, chosen[0].shifts
        sized = len(shifts) == 1 and shifts[0].power == 1 and (in_steps or shifts[0].variable != "t")
        size = shifts[0].size if sized else math.nan
        if part == EQUATION:
            return text, Estimate(shifts[0].term, size, math.nan) if len({one.term for one in shifts}) == 1 else None
        if part in (START, END):
            return text, Estimate(TIME if misdated or part == END else START, size, math.nan)
        return text, Estimate(part, size if sized and shifts[0].variable == "t" else -size, math.nan)

    def _of_low_part(self, low: LowPart, in_steps: bool) -> str:
        if low.shifts:
            return _either([self._of_shift(low.part, shift, in_steps) for shift in low.shifts])
        subjects = {EQUATION: "the equation", START: "the start", END: "the equation's last step"}
        subject = subjects.get(low.part) or f"the condition {self.sides[low.part]}"
        return f"{subject} holds only to order {low.order:.1f}{_REALMS.get(low.realm, '') * (low.part == EQUATION)}"

    def _of_shift(self, part: str, shift: Shift, in_steps: bool) -> str:
        size, x = shift.size, shift.variable
        steps, cells = _amount(size, "step") if in_steps else "a little", _amount(size, "cell")
        if x == "n":
            return f"the condition {self.sides[part]} holds {cells} {'outside' if size < 0 else 'inside'}"
        if part in self.sides:
            return f"the data of the condition {self.sides[part]} are taken {_delay(size, in_steps)}"
        if shift.term == "state":
            return f"the {'last ' * (part == END)}state is that of {steps} {'later' if size > 0 else 'earlier'}"
        if shift.term == "first step":
            return f"its first step leaves the start with the velocity of {steps} {'later' if size > 0 else 'earlier'}"
        if part == START:
            return f"the start is shifted by {cells} towards {'lower' if size > 0 else 'higher'} {x}"
        if shift.power > 1:
            return f"`{shift.term}` has an error of order {shift.power} in {'time' if x == 't' else x}"
        if x != "t":
            return f"`{shift.term}` is taken {cells} towards {'lower' if size > 0 else 'higher'} {x}"
        if self._is_the_clock(shift.term):
            return f"all terms but `{shift.term}` are taken {_delay(-size, in_steps)}"
        return f"`{shift.term}` is taken {_delay(size, in_steps)}"

    def _is_the_clock(self, text: str) -> bool:
        """Whether that term holds the highest derivative in time of a formula, against which the others are timed."""
        for formula in self.weak.formulas:
            orders = {one.text: max((piece.orders[-1] for piece in one.pieces), default=0) for one in formula}
            if 0 < orders.get(text, 0) == max(orders.values()):
                return True
        return False


def own_step(levels: PartLevels) -> str:
    """What to do where a fixed dt or two errors would explain the equation's limit."""
    if levels.fits_a_fixed_step:
        return "let dt fall with h; if it already does, compare the solver with the equation term by term"
    return "check both in the solver and in the study" * bool(levels.two_errors and not levels.evidence.causes)


def _share_of_terms(levels: PartLevels) -> str:
    largest = max((float(norm(levels.direction(term))) for term in levels.exercised), default=0.0)
    return f", which is {percent(float(norm(levels.limit.value)) / largest)} of the largest term" if largest else ""


def _either(faults: list[str]) -> str:
    first, *others = faults or [""]
    return f"{first} (or, as good a fit, {listed(others, 'or')})" if others else first


def _delay(size: float, in_steps: bool) -> str:
    """A term that is late is that of an earlier time."""
    word, sign = ("late", "-") if size > 0 else ("early", "+")
    if not in_steps:
        return f"{word}, at t {sign} {abs(size):.2g} h"
    return f"{_amount(size, 'step')} {word}, at t {sign} {abs(size):.2g} dt"


def _amount(size: float, unit: str) -> str:
    for round_size, words in ((0.5, f"half a {unit}"), (1, f"one {unit}")):
        if abs(abs(size) / round_size - 1) < 0.06:
            return words
    return f"{abs(size):.2g} of a {unit}" if abs(size) < 1 else f"{abs(size):.2g} {unit}s"
