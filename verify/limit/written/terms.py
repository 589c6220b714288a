"""The terms of a written equation, in the user's own text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from verify.equations.equation import Equation
from verify.equations.weak import Summand
from verify.models.terms import AbsentTerm, Term

EQUATION, START, END = "equation", "start", "end"
TIME, GEOMETRY = "time", "geometry"
OFFSET = "constant offset"
DATA = Term("the data of a side")
_LINEAR = 0.15


@dataclass(frozen=True)
class SummandTerm(Term):
    """A summand as written, in the formulas of these rows."""

    text: str = ""
    rows: tuple[int, ...] = ()
    parameters: frozenset[str] = frozenset()  # those that stand in it, or in all the others of its formulas


@dataclass(frozen=True)
class ParameterTerm(Term):
    """A numeric parameter."""

    value: float = 0.0

    def fault(self, size: float, uncertainty: float) -> str:
        if size < -0.9:
            return super().fault(size, uncertainty)
        decimals = 1 - math.floor(math.log10(abs(self.value * size)))
        # The size is that of a linearisation in the parameter.
        about = "about " * (abs(size) > _LINEAR)
        acting = f"{self.noun} acts as {about}{round(self.value * (1 + size), decimals):.12g}"
        return f"{acting} in place of {self.value:g}" if size > 0.9 else f"{acting}, {self.excess(size)}"


class RadialTerm(Term):
    """All that a curved geometry adds to the operators."""

    def fault(self, size: float, uncertainty: float) -> str:
        if abs(size + 1) < 0.05:
            return f"{self.noun} is missing, as if the geometry were Cartesian"
        return super().fault(size, uncertainty)


def offset_in(row: int) -> AbsentTerm:
    """A constant that a solver adds to one condition of a side, or to one field of the start."""
    return AbsentTerm(f"{OFFSET} {row + 1}")


def formulas_of(equation: Equation, part: str) -> list[Sequence[Summand]]:
    """The formulas of the equation, or the conditions of a side."""
    weak = equation.weak
    return list(weak.formulas) if part == EQUATION else [one.summands for one in weak.conditions.get(part, ())]


def summand_terms(formulas: Sequence[Sequence[Summand]]) -> list[SummandTerm]:
    """One term for each text. One that stands in several formulas may be wrong in all, or in one alone.

    A formula's only term is no term, since its size means nothing.
    """
    places = dict.fromkeys((one.text, row) for row, formula in enumerate(formulas) for one in formula if formula[1:])
    terms = []
    for text in dict.fromkeys(text for text, _ in places):
        rows = tuple(row for own, row in places if own == text)
        terms.append(_summand_term(text, "", rows, formulas))
        for row in rows if len(rows) > 1 else ():
            terms.append(_summand_term(text, f" in formula {row + 1}", (row,), formulas))
    return terms


def _summand_term(text: str, where: str, rows: tuple[int, ...], formulas: Sequence[Sequence[Summand]]) -> SummandTerm:
    summands = [one for row in rows for one in formulas[row]]
    own, others = ([frozenset(one.parameters) for one in summands if (one.text == text) == it] for it in (True, False))
    parameters = own[0] | (frozenset.intersection(*others) if others else frozenset())
    keys = {"text": text, "rows": rows, "parameters": parameters}
    return SummandTerm(text + where, noun=f"`{text}`{where}", headline=not where, **keys)  # type: ignore[arg-type]


def terms_of_part(equation: Equation, part: str) -> list[Term]:
    """All that is tried as the cause of a fault in the equation, in a side's conditions or in the start."""
    weak, formulas = equation.weak, formulas_of(equation, part)
    if part == START:
        fields = [Term(key, noun=f"that of `{key}`") for key in weak.start if len(weak.start) > 1]
        return [*map(offset_in, range(len(weak.start))), Term(START, noun="it"), *fields]
    used = {name for formula in formulas for one in formula for name in one.parameters}
    # A parameter that is 0 can have no relative error.
    values = {name: value for name, value in weak.parameters.items() if name in used and value}
    terms: list[Term] = [ParameterTerm(name, noun=f"`{name}`", headline=True, value=values[name]) for name in values]
    terms += [term for term in summand_terms(formulas) if term.name not in values]
    if part != EQUATION:
        return [*map(offset_in, range(len(formulas))), *terms]
    return terms + [RadialTerm(GEOMETRY, noun="the radial factor", headline=True)] * equation.is_curved


def pairs_of(equation: Equation, part: str) -> list[tuple[str, str]]:
    """The terms of each formula that has just two: one that is too strong is the other too weak."""
    formulas = formulas_of(equation, part)
    shared = {term.text for term in summand_terms(formulas) if len(term.rows) > 1}
    pairs = [(formula[0].text, formula[1].text) for formula in formulas if len(formula) == 2]
    return [pair for pair in pairs if shared.isdisjoint(pair)]
