"""What is known of a right solver's errors when its equation is written down."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from verify.limit.evidence import Estimate, Evidence
from verify.limit.levels import Levels
from verify.limit.written.lost_order import LowPart, lowest_parts, signed_differences
from verify.limit.written.part_levels import PartLevels
from verify.limit.written.sampling import OUTWARD
from verify.limit.written.terms import DATA, END, EQUATION, START, TIME, SummandTerm, pairs_of, terms_of_part
from verify.limit.written.weak_residuals import WeakResiduals
from verify.measures.arrays import norm
from verify.models.terms import Term
from verify.runtime.numerals import listed, percent, short
from verify.schemes.problem import EquationProblem
from verify.verdicts.theories.theory import COULD_HIDE, Theory
from verify.verdicts.theories.written_obstacles import is_stiff, too_far_apart, too_few_times, too_stiff, why_untestable
from verify.verdicts.theories.written_words import PartWords, own_step
from verify.verdicts.verdict import FAIL, NEXT_STEP, PASS, UNDECIDED, Finding

_WEAKLY_TESTED, _LARGEST_WORTH_SAYING = 0.005, 0.5
# Of more terms than the first number, a pass lists only the second: those in which the largest error could hide.
_MANY_TERMS, _LEAST_SENSITIVE = 5, 3
# Times that are rounded by less than this share of the run cost nothing worth saying.
_WELL_PRINTED = 1e-5
_MORE_DIGITS = "print them with more digits, or save at even times"
# A solution reaches a side if what its condition is about changes by this many times the noise, in space or time.
_REACHING = 10
# A solution is nothing but jumps if these hold this share of its total variation.
_ALL_JUMPS = 0.9


@dataclass(frozen=True, eq=False)
class EquationTheory(Theory):
    """The equation, each side and the start pin a solution, so the limit check needs no reference."""

    problem: EquationProblem

    @property
    def names_terms(self) -> bool:  # type: ignore[override]
        return EQUATION in self.parts

    @property
    def has_found_the_fault(self) -> bool:  # type: ignore[override]
        return bool(self.faulty or self._low_parts)

    @property
    def own_step(self) -> str:  # type: ignore[override]
        return own_step(self.faulty[EQUATION]) if EQUATION in self.faulty else ""

    @property
    def residual_noun(self) -> str:  # type: ignore[override]
        return "residuals" if self.faulty else "errors"

    @cached_property
    def words(self) -> PartWords:
        return PartWords(self.problem.equation)

    @cached_property
    def _found(self) -> list[WeakResiduals]:
        return [run.record.weak for run in self.runs if run.record.weak]

    @cached_property
    def _steps(self) -> np.ndarray | None:
        """Each level's dt. A solver that picks its own may show them by yielding every state."""
        meshes, counts = [run.task.mesh for run in self.runs if run.record.weak], [one.times for one in self._found]
        if meshes[0].dt:
            return np.array([mesh.dt for mesh in meshes])
        return self.problem.final_time / (np.array(counts) - 1) if 1 < counts[0] < counts[-1] else None

    @cached_property
    def parts(self) -> dict[str, PartLevels]:
        """The levels of each part that could be tested, the equation first."""
        if not self._found or self._obstacle:
            return {}
        # Where a stiff formula fails, the others speak.
        fails = EQUATION in self._measured and not self._measured[EQUATION].evidence.holds
        return self._measured | ({EQUATION: self._without_stiff} if fails else {})

    @cached_property
    def _obstacle(self) -> str:
        """Why the residuals prove nothing, and what to do; or ""."""
        if why := why_untestable(self.problem.equation.weak, self._found):
            return why
        if EQUATION not in self._measured:
            return too_few_times(self._found) if not self.problem.steady else ""
        if self._measured[EQUATION].evidence.holds:
            return ""
        if self._without_stiff.evidence.holds:
            return too_stiff(self._found[-1], self._finest_step)
        return too_far_apart(self._found, self.problem.final_time)

    @property
    def _finest_step(self) -> float:
        """The finest dt; or if it is not known, the mean time between two states."""
        between = self.problem.final_time / max(self._found[-1].times - 1, 1)
        return between if self._steps is None else float(self._steps[-1])

    @cached_property
    def _without_stiff(self) -> PartLevels:
        stiff = [is_stiff(one, self._finest_step) for one in self._found[-1].relaxations]
        return self._measured[EQUATION].without(stiff) if any(stiff) else self._measured[EQUATION]

    @cached_property
    def _measured(self) -> dict[str, PartLevels]:
        equation, h = self.problem.equation, np.array([run.task.mesh.size for run in self.runs if run.record.weak])
        dt, parts = h if self._steps is None else self._steps, {}
        for part in (EQUATION, *equation.weak.conditions, START, END):
            keys: dict[str, object] = {"terms": terms_of_part(equation, part), "pairs": pairs_of(equation, part)}
            if part == EQUATION and self._steps is None:
                keys["fixed_step"] = self._finest_step
            slopes = [one.differenced for each in equation.weak.conditions.get(part, ()) for one in each.summands]
            if levels := PartLevels.of(
                part, h, dt, self._found, layered=any(slopes) and not self.problem.steady, **keys
            ):
                parts[part] = levels
        return parts

    @cached_property
    def faulty(self) -> dict[str, PartLevels]:
        """The parts with a significant limit. A wrong term also breaks the sides that hold it, so it speaks alone."""
        found = {part: levels for part, levels in self.parts.items() if not levels.evidence.holds}
        return {EQUATION: found[EQUATION]} if EQUATION in found else found

    @cached_property
    def levels(self) -> Levels | None:
        return self.speaking(self.signed_errors)

    def speaking(self, errors: Levels | None) -> Levels | None:
        """The first that fails of the parts and of the errors against a solution; else the equation."""
        failing = [*self.faulty.values(), *([errors] if errors and not errors.evidence.holds else [])]
        return failing[0] if failing else self.parts.get(EQUATION, errors)

    def fault(self, evidence: Evidence) -> str:
        if not self.faulty:
            return super().fault(evidence)
        faults = [self.words.fault(part, levels) for part, levels in self.faulty.items()]
        if EQUATION in self.faulty and evidence.causes and self._tests_only_shock_speeds:
            faults.append("the solution holds nothing but jumps, so a scheme that is not conservative fits as well")
        return "\n".join(faults)

    @property
    def _tests_only_shock_speeds(self) -> bool:
        """Whether the equation has a nonlinear flux, and the solution is constant between its jumps."""
        pieces = [piece for formula in self.problem.equation.weak.formulas for one in formula for piece in one.pieces]
        nonlinear = any(one.unknowns and any(one.orders[:-1]) and not one.weight for one in pieces)
        return nonlinear and self.has_jumps and self.finest.record.regime.abrupt > _ALL_JUMPS

    def suspicions(self) -> Iterator[str]:
        yield from super().suspicions()
        yield from (self.words.suspicion(side, levels) for side, levels in self.parts.items() if levels.is_suspect)

    def cause(self) -> Estimate | None:
        if len(self.faulty) != 1:
            return None if self.faulty or self._shifts_explain_the_order else super().cause()
        ((part, levels),) = self.faulty.items()
        if part != EQUATION:
            return Estimate(TIME if part == END else part, math.nan, math.nan)
        if len(levels.evidence.causes) != 1:
            return None
        (cause,) = levels.evidence.causes
        (term,) = (term for term in levels.terms if term.name == cause.term)
        return replace(cause, term=term.text) if isinstance(term, SummandTerm) else cause

    @cached_property
    def _low_parts(self) -> list[LowPart]:
        """The parts that fall short of the declared order, and in which one shift explains that."""
        declared = self.runs[0].task.solver.traits.order
        return [one for one in lowest_parts(self.parts, declared) if one.shifts] if declared else []

    @property
    def _shifts_explain_the_order(self) -> bool:
        """A late source leaves an error much like that of a late state, but other residuals."""
        return bool(self._low_parts) and not (self.signed_errors and not self.signed_errors.evidence.holds)

    def hidden_order(self, expected: int) -> int | None:
        """Without a solution, the signed differences between levels stand for the signed errors."""
        field = self.runs[0].field or self.problem.equation.unknowns[0]
        if not (self.study.setup.metric.against_next and all(field in one.last_state for one in self._found)):
            return super().hidden_order(expected)
        h = np.array([run.task.mesh.size for run in self.runs if run.record.weak])
        differences = signed_differences(h, [one.last_state[field] for one in self._found])
        return differences.hidden_order(expected) if differences else None

    def lost_order(self, expected: float) -> tuple[str, Estimate | None]:
        if self.faulty or not self.parts or self.cause():
            return "", None
        return self.words.lost_order(lowest_parts(self.parts, expected), in_steps=self._steps is not None)

    @property
    def _time_rounding(self) -> float:
        rounding = self._found[-1].time_rounding if self._found else 0.0
        return rounding * (rounding > _WELL_PRINTED * self.problem.final_time)

    @property
    def _is_compared_at_rounded_times(self) -> bool:
        return bool(self._time_rounding) and not self.study.setup.metric.against_next

    @property
    def follows_an_order(self) -> bool:
        return super().follows_an_order and not self._is_compared_at_rounded_times

    def stall(self, sizes: list[float], *, rate_is_expected: bool) -> str:
        if self._found and (why := too_stiff(self._found[-1], self._finest_step)):
            return f", as it can with a stiff term{NEXT_STEP}{why.partition(NEXT_STEP)[2]}"
        if self._is_compared_at_rounded_times:
            return f", as it can if the times are rounded{NEXT_STEP}{_MORE_DIGITS}"
        return super().stall(sizes, rate_is_expected=rate_is_expected)

    def sensitivity(self, levels: Levels) -> str:
        if EQUATION not in self.parts:
            return super().sensitivity(levels)
        found = _visible_in(levels, [term for term in levels.exercised if term.headline])
        sizes = {term.noun: size for term, size in found.items()}
        small = [(size, noun) for noun, size in sizes.items() if size < _LARGEST_WORTH_SAYING]
        if len(small) > _MANY_TERMS:
            small.sort(reverse=True)
            small[_LEAST_SENSITIVE:] = [(small[_LEAST_SENSITIVE][0], "any other term")]
        seen = [f"{percent(size)} in {noun}" for size, noun in small]
        unseen = [noun for noun, size in sizes.items() if size >= _LARGEST_WORTH_SAYING]
        said = [f"an error of {listed(seen, 'or')} would have shown"] if seen else []
        return ", but ".join(said + [f"{COULD_HIDE} error in {listed(unseen, 'or')}"] * bool(unseen))

    def without_limit_check(self) -> Iterator[Finding]:
        if self.study.setup.metric.against_next and (why := self._why_untested()):
            yield Finding(UNDECIDED, f"nothing shows that it solves this equation: {why}")

    def _why_untested(self) -> str:
        if EQUATION in self.parts or not self._found:
            return ""
        return self._obstacle or "the test needs three levels, with a region in common that the state fills"

    def notes(self, outcome: str) -> Iterator[str]:
        if not self.study.setup.metric.against_next and (why := self._why_untested()):
            yield f"only the exact solution was compared, so no term can be named: {why.replace(NEXT_STEP, '; ')}"
        if outcome != FAIL and self._time_rounding:
            yield f"its times may be rounded by {short(self._time_rounding)}, which limits the test; {_MORE_DIGITS}"
        if outcome == PASS and EQUATION in self.parts:
            yield from self._on_what_was_tested()
        if outcome != FAIL and (low := [one for one in self._low_parts if one.part in self.words.sides]):
            text = self.words.lost_order(low, in_steps=self._steps is not None)[0]
            yield f"{text}; that need not cost the order, but finer levels or Linf may show that it does"
        yield from (warning[0].lower() + warning[1:].rstrip(".") for warning in self._warnings)

    @cached_property
    def _warnings(self) -> list[str]:
        return self.problem.equation.warnings(self.problem.final_time)

    def _on_what_was_tested(self) -> Iterator[str]:
        weak, equation, sides = self.problem.equation.weak, self.parts[EQUATION], self.words.sides
        offsets = {
            self.words.place(part): max(sizes)
            for part, levels in self.parts.items()
            if (sizes := _visible_in(levels, [term for term in levels.exercised if not term.relative]).values())
        }
        if seen := [f"{short(size)} {place}" for place, size in offsets.items() if size < math.inf]:
            yield f"a constant error of {listed(seen, 'or')} would have shown"
        if unseen := [place for place, size in offsets.items() if size == math.inf]:
            yield f"{COULD_HIDE} error {listed(unseen, 'or')}"
        yield from self._on_weakly_tested_data([side for side in sides if side in self.parts])
        idle = [term.noun for term in equation.terms if term.headline and not equation.acts(term)]
        idle += [f"the condition {sides[side]}" for side in weak.conditions if not self._is_reached(side)]
        if idle:
            yield f"this solution does not exercise {listed(idle, 'or')}"
        if weak.unchecked_sides:
            places = listed([sides[side] for side in weak.unchecked_sides], "or")
            yield f"no condition is given {places}, so none is checked"
        if untested := [sides[side] for side in weak.conditions if side not in self.parts]:
            yield f"the condition {listed(untested, 'and')} is not checked, as that needs a grid that reaches the side"
        if START not in self.parts and not self.problem.steady:
            yield "no start is given, so none is checked"

    def _on_weakly_tested_data(self, sides: list[str]) -> Iterator[str]:
        """Data that oscillate fast cancel against the test functions, unlike a constant."""
        for side, levels in ((side, self.parts[side]) for side in sides):
            if DATA.name in levels.residuals[-1].terms and levels.effect(DATA).any():
                guess = levels.estimate(DATA).visible
                if guess > _WEAKLY_TESTED and (size := levels.smallest_visible(DATA.name, guess)):
                    error = f"an error below {percent(size)}" if size < _LARGEST_WORTH_SAYING else "even a large error"
                    yield f"{error} in the data {self.words.sides[side]} could have passed"

    def _is_reached(self, side: str) -> bool:
        if (levels := self.parts.get(side)) is None:
            return True
        outward = levels.shifts[-1][OUTWARD]
        length = self.problem.domain.diameter  # type: ignore[union-attr]
        changes = np.maximum(length * norm(np.array(outward)), self._found[-1].swings.get(side, 0.0))
        return bool((changes > _REACHING * np.array(levels.residuals[-1].noise)).any())


def _visible_in(levels: Levels, terms: list[Term]) -> dict[Term, float]:
    """The smallest error in each term that would have shown."""
    return {term: levels.smallest_visible(term.name, levels.estimate(term).visible) for term in terms}
