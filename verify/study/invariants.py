"""What a study says must hold at all times: conserved and decreasing integrals, and bounds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any, Self

import numpy as np

from verify.equations.weak import Piece
from verify.measures.arrays import positive
from verify.measures.domain import Box
from verify.measures.frozen import frozen
from verify.schemes.problem import Problem


@dataclass(frozen=True)
class Invariants:
    """The keys of [invariants]. With `mass_tolerance`, the total of each field is conserved to that too."""

    conserved: Sequence[str] = ()
    decreasing: Sequence[str] = ()
    bounds: Mapping[str, Sequence[float]] = field(default_factory=dict)
    parameters: Mapping[str, Any] = field(default_factory=dict)
    tolerance: float | None = None
    mass_tolerance: float | None = None

    @classmethod
    def of(cls, study: Any, problem: Problem, names: Sequence[str]) -> Self | None:
        """The checked invariants of a study, or None. `names` are its fields, as far as they are known before a run."""
        keys = {one.name: value for one in fields(cls) if (value := getattr(study, one.name, None)) is not None}
        keys |= {key: [keys[key]] for key in ("conserved", "decreasing") if isinstance(keys.get(key), str)}
        found = cls(**frozen(keys))
        try:
            found.require_sound(problem, names)
        except ValueError as error:
            raise ValueError(f"invariants: {error}") from None
        found = replace(found, bounds=frozen({name: tuple(map(float, pair)) for name, pair in found.bounds.items()}))
        return found if found.formulas or found.bounds else None

    @property
    def formulas(self) -> list[str]:
        return [*self.conserved, *self.decreasing]

    def require_sound(self, problem: Problem, names: Sequence[str]) -> None:
        """Raise ValueError for anything that cannot be tested on that problem."""
        if not (isinstance(self.bounds, Mapping) and isinstance(self.parameters, Mapping)):
            raise ValueError("bounds and parameters are tables by name, as in bounds = { u = [0, 1] }")
        for name, pair in self.bounds.items():
            ends = np.array([one for one in pair if isinstance(one, Real)] if np.iterable(pair) else [])
            if np.shape(pair) != (2,) or len(ends) != 2 or not ends[0] <= ends[1]:
                raise ValueError(
                    f"the bounds of {name} must be [low, high], where either may be infinite, not {pair!r}"
                )
        if self.tolerance is not None and positive(self.tolerance, "tolerance") and not (self.formulas or self.bounds):
            raise ValueError("tolerance needs conserved, decreasing or bounds")
        if self.parameters and not self.formulas:
            raise ValueError("parameters needs conserved or decreasing; an equation has parameters of its own")
        if self.formulas and problem.steady:
            raise ValueError("a steady equation has no time, so only bounds can hold")
        if problem.dim and (self.formulas or self.bounds):
            self.integrands(problem, names or self._free_names(), problem.dim)

    def _free_names(self) -> list[str]:
        """The names that can only be fields."""
        text = " ".join(map(str, [*self.formulas, *self.parameters.values(), *self.bounds]))
        names = (re.sub(r"_[xyzt]+$", "", name) for name in re.findall(r"(?<![\w.])[A-Za-z]\w*\b(?!\s*\()", text))
        return [name for name in dict.fromkeys(names) if name not in (*self.parameters, *"xyzte", "pi")] or ["u"]

    def integrands(self, problem: Problem, names: Sequence[str], dim: int) -> tuple[list[Piece], dict[str, float]]:
        """The formulas as functions of states with these fields, and the values of their parameters."""
        for unknown in (name for name in self.bounds if name not in names):
            raise ValueError(f"there is no field {unknown!r} to bound; the state has {', '.join(names)}")
        if not self.formulas:
            return [], {}
        from verify.equations.integrands import densities

        inherited = getattr(problem, "equation", None) and problem.equation.parameters  # type: ignore[attr-defined]
        for twice in set(inherited or ()) & set(self.parameters):
            raise ValueError(f"{twice} is a parameter of the equation already")
        m = problem.domain.radial_power if isinstance(problem.domain, Box) else 0
        return densities(self.formulas, tuple(names), {**(inherited or {}), **self.parameters}, dim, m)


def with_totals(invariants: Invariants | None, mass_tolerance: float | None) -> Invariants | None:
    """The invariants of a solver that declares how well it keeps its total."""
    return replace(invariants or Invariants(), mass_tolerance=mass_tolerance) if mass_tolerance else invariants
