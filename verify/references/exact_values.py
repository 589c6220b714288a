"""A solution that the user gives, as the values that a solver's own grid should hold."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from verify.measures.arrays import AXES, Floats, show_point
from verify.measures.atoms import Atoms
from verify.measures.cells import GridDensity
from verify.measures.densities import Continuous, Density
from verify.measures.domain import Box, Domain
from verify.measures.sampling.formulas import Function, function_on
from verify.measures.sampling.samples import Kind, Samples
from verify.models.fields import with_time
from verify.models.formula import Formula
from verify.references.reference import Gap, Truth
from verify.references.systems import SolutionOf, Timeless
from verify.references.values import FINE_CELLS, ValueReference, empty_grid

GIVEN = "the given exact solution"
# The shares of the final time at which the total is checked. Irrational ones keep a periodic total from hiding.
_SHARES_OF_TIME = (0.0, 5**0.5 - 2, (5**0.5 - 1) / 2, 1.0)
# The share of its total that the tails of a density, such as a Gaussian's, may carry out of the box.
_TAILS = 1e-6


def of_axes(function: Callable[..., Any], *more: float) -> Function:
    """A function of points, from a function exact(x, y, ...) on arrays."""

    def values(points: Floats) -> Floats:
        # A copy, since the function may change its arguments.
        given = function(*np.array(points.T, order="C"), *more)
        found = np.asarray(given)
        if found.dtype.kind not in "fiubc" or found.size not in (1, len(points)):
            raise ValueError(
                f"the exact solution must give one real number for each of {len(points)} points, or a complex one; "
                f"not {found.dtype} of shape {found.shape}"
            )
        for masked in np.flatnonzero(np.ma.getmask(given)):
            raise ValueError(
                f"the exact solution is masked at {show_point(points[masked])}, where a value is needed; "
                "fill it there, as with .filled(0), or mask the solver's array"
            )
        found = np.broadcast_to(found.astype(complex if np.iscomplexobj(found) else float).reshape(-1), len(points))
        for wrong in np.flatnonzero(~np.isfinite(found)):
            raise ValueError(f"the exact solution is {found[wrong]} at {show_point(points[wrong])}")
        return found

    return values


@dataclass(frozen=True)
class ExactDensity:
    """An exact density, given as a formula in x, y, z and t, or as a function of these."""

    function: Formula | Callable[..., Any]
    box: Box

    @classmethod
    def of(cls, given: Any, box: Box) -> "ExactDensity":
        if not (isinstance(given, str) or callable(given)):
            raise ValueError(f"exact_density must be a formula or a function, not {type(given).__name__}")
        return cls(Formula(given, (*AXES[: box.dim], "t")) if isinstance(given, str) else given, box)

    def at(self, t: float) -> Function:
        if isinstance(self.function, Formula):
            return lambda points: self.function(with_time(self.box.wrapped(points), t))
        return lambda points: of_axes(self.function, t)(self.box.wrapped(points))

    def __call__(self, t: float) -> Density:
        return Density(self.at(t), self.box.low, self.box.high)

    def normalised(self) -> Callable[[float], Function]:
        """The density as a model's solution, whose total is 1."""
        like = empty_grid(self.box, FINE_CELLS[self.box.dim] // 2)
        like = like.holding(function_on(self.at(0.0), like)[0])
        total = like.holding(function_on(self.at(0.0), like)[0]).total
        return lambda t: lambda points: self.at(t)(points) / total

    def require_constant_total(self, final_time: float) -> None:
        """A model keeps its mass. Normalising at each time would hide a solution that does not."""
        try:
            totals = [(t, *self._total(t)) for t in final_time * np.array(_SHARES_OF_TIME)]
        except Exception:
            return  # The reference names what fails, and where.
        _, start, known_to = totals[0]
        for t, total, uncertainty in totals[1:]:
            if abs(total - start) > 4 * (known_to + uncertainty) + _TAILS * abs(start):
                raise ValueError(
                    f"a model keeps its mass, but the total of the exact density over the domain changes by "
                    f"{total - start:.3g}, from {start:.6g} at t = 0 to {total:.6g} at t = {t:.3g}; "
                    "correct it, or widen the domain if mass leaves it"
                )

    def _total(self, t: float) -> tuple[float, float]:
        """The total mass at time t, and its uncertainty: that of the averages, plus the change from a coarser grid."""
        totals = []
        for coarser in (3, 2):
            like = empty_grid(self.box, FINE_CELLS[self.box.dim] // coarser)
            values, uncertainties = function_on(self.at(t), like)
            totals.append(like.holding(values).total)
        return totals[1], like.holding(uncertainties).total + abs(totals[1] - totals[0])


@dataclass(frozen=True)
class ExactValues(Truth):
    """A solution that is given as it is, and not normalised. `exact` is an ExactDensity, or a function of t."""

    exact: Callable[[float], Any]
    domain: Domain
    kind: Kind  # of an array that it returns

    def reference(self, gap: Gap, shared: dict[Any, Any]) -> ValueReference:
        function = self.exact.function if isinstance(self.exact, ExactDensity) else None
        timeless = function.equation.steady if isinstance(function, SolutionOf) else isinstance(function, Timeless)
        return ValueReference(GIVEN, self.at, self.domain, timeless=timeless)

    def at(self, t: float) -> Any:
        """The solution as a function of points, values on a grid, or a measure."""
        given = self.exact.at(t) if isinstance(self.exact, ExactDensity) else self.exact(float(t))
        if isinstance(self.exact, ExactDensity) or isinstance(given, Atoms):
            return given
        if not isinstance(self.domain, Box):
            if not isinstance(given, GridDensity):
                raise ValueError("without a [domain], the exact solution must return Atoms or a GridDensity")
            return given
        if isinstance(given, GridDensity):
            return Samples.of_density(given, self.domain)
        if callable(given):
            return of_axes(given)
        return given if isinstance(given, Continuous) else Samples.of_array(given, self.domain, self.kind, None)
