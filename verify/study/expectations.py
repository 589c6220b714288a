"""What a study expects of each scheme."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from verify.measures.arrays import finite, positive
from verify.study.meshes import MeshSequence
from verify.study.naming import resolve_name


@dataclass(frozen=True)
class Expectation:
    rate: tuple[float, float] | None = None
    finest_error: float | None = None
    delta: float | None = None  # in a sweep, the one sequence that it concerns

    def __post_init__(self) -> None:
        if self.rate is not None and (finite(self.rate, "rate").shape != (2,) or self.rate[0] > self.rate[1]):
            raise ValueError(f"rate must be [low, high] with low <= high, not {list(self.rate)}")
        if self.finest_error is not None:
            positive(self.finest_error, "finest_error")


def expectations_of(
    expect: Mapping[str, Any] | None, serving: Mapping[str, range], sequences: Sequence[MeshSequence]
) -> dict[tuple[str, int], Expectation]:
    """The expectations in `expect`, by the name of the scheme and the number of the mesh sequence."""
    found = {}
    for key, given in (expect or {}).items():
        name = resolve_name(key, list(serving), "expect")
        for entry in given if isinstance(given, list) else [given]:
            if not isinstance(entry, Mapping) or set(entry) - {"rate", "finest_error", "delta"}:
                raise ValueError(f'expect.{key} must be like {{"rate": (low, high), "finest_error": limit}}')
            try:
                expectation = Expectation(**entry)
            except (TypeError, ValueError) as error:
                raise ValueError(f"expect.{key}: {error}") from None
            numbers = [
                number
                for number in serving[name]
                if expectation.delta is None or math.isclose(expectation.delta, sequences[number].delta, rel_tol=1e-3)
            ]
            if not numbers or any((name, number) in found for number in numbers):
                raise ValueError(f"expect.{key}: each entry needs a delta of its own, out of those in meshes")
            found.update({(name, number): expectation for number in numbers})
    return found
