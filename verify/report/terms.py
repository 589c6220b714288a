"""The errors that the limit check has found in single terms, and the cause that a verdict names."""

import math
from dataclasses import dataclass

from verify.limit.evidence import Estimate, Evidence
from verify.limit.written.terms import GEOMETRY, OFFSET, START, TIME
from verify.measures.arrays import AXES
from verify.models.velocity_terms import DIFFUSION
from verify.report.notation import MINUS, scientific
from verify.verdicts.provenance import About

SIDES = [f"{axis}_{end}" for axis in AXES for end in ("low", "high")]
_IN_WORDS = {START: "the start", TIME: "the time of the state", GEOMETRY: "the radial factor"}


@dataclass(frozen=True)
class TermError:
    """An estimate, with how it is to be read."""

    estimate: Estimate
    relative: bool  # a share of the term; or else the coefficient of a term that the equation lacks
    explains: bool  # the limit, alone
    name: str

    @property
    def size(self) -> str:
        return "+" * (self.estimate.size > 0) + self._shown(self.estimate.size, 3)

    @property
    def uncertainty(self) -> str:
        return self._shown(self.estimate.uncertainty, 2)

    def _shown(self, value: float, digits: int) -> str:
        value *= 100 if self.relative else 1
        plain = math.isfinite(value) and 1e-3 <= abs(value) < 1e4
        text = f"{float(f'{value:.{digits}g}'):g}".replace("-", MINUS) if plain else scientific(value, 2)
        return text + "%" * self.relative


def in_words(cause: str, about: About) -> str:
    """A term or a cause, without the keys that only the manual explains."""
    if cause in SIDES and about.domain:
        place = about.domain[cause[2:]][AXES.index(cause[0])]
        return f"the {'condition' if about.model_free else 'wall'} at {cause[0]} = {place:g}".replace("-", MINUS)
    return cause if cause in ((about.equation or {}).get("parameters") or ()) else _IN_WORDS.get(cause, cause)


def term_errors(evidence: Evidence | None, about: About) -> list[TermError]:
    """A written equation's terms are the user's text, so only a model's are known by name."""
    if evidence is None:
        return []
    absent = [] if about.model_free else SIDES + [DIFFUSION.name] * (not about.model.get("diffusion"))
    return [
        TermError(
            one,
            relative=not (one.term.startswith(OFFSET) or one.term in absent),
            explains=one in evidence.causes,
            name=in_words(one.term, about),
        )
        for one in evidence.estimates
    ]
