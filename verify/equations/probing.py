"""A solution at sample points: whether it is one, and what it hides."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from sympy import Expr, Function

from verify.equations.calculus import derivative, substituted
from verify.equations.compiling import at_points
from verify.equations.expressions import VARIABLES, ZERO, apply, kind, kinds, memoised, rough_in, switches, unknowns_in
from verify.equations.geometry import off_axis
from verify.equations.outward import NONE, outward
from verify.equations.system import SIDES, Equality, System
from verify.measures.arrays import Floats, show_point
from verify.measures.domain import Box

_POINTS = 64
_HALVINGS = 40
_SHARES_OF_TIME = np.array([0.013, 0.11, 0.37, 0.62, 0.97])
# Multiples of these fill the unit cube evenly, and miss round numbers, where jumps tend to lie.
_STRIDES = np.sqrt([2, 3, 7])
_TOLERANCE = 1e-6
_TOLERANCE_WITH_CONV = 1e-4
_TOLERANCE_AT_JUMPS = 1e-3  # the states beside a shock are often typed to a few digits
_ROUNDING = 1e-10

Place = tuple[Floats, ...]  # the coordinates and t


class Probe:
    """A sampler of the solution of a system in a box, until a final time."""

    def __init__(self, system: System, box: Box, final_time: float) -> None:
        self.system = system
        self.box = box
        shares = np.outer(_STRIDES[: box.dim], np.arange(1, _POINTS + 1)) % 1
        times = np.zeros(1) if system.steady else final_time * _SHARES_OF_TIME
        self.inside = (*(np.array(box.low)[:, None] + box.lengths[:, None] * shares), times[:, None])
        self.at_start = (*self.inside[:-1], np.zeros(1))

    def require_defined(self) -> None:
        """Raise ValueError where the start or the solution is not a number."""
        for what, fields, place in (
            ("start", self.system.given_start, self.at_start),
            ("solution", self.system.solution, self.inside),
        ):
            for name, field in fields.items():
                wrong = ~np.isfinite(self._values(field, place))
                if wrong.any():
                    raise ValueError(f"the {what} of {name} is not finite at {self._first(wrong, place)}")

    def require_solved(self, sides: bool = True) -> None:
        """Raise ValueError unless the solution meets the formulas, the start and, with `sides`, the conditions."""
        for formula in self.system.formulas:
            self._require_zero(self._terms(formula), self.inside, f"solve {formula.text!r}")
            if place := self._unbalanced_jump(formula):
                raise ValueError(
                    f"the solution does not solve {formula.text!r}: "
                    f"it breaks the jump condition (Rankine-Hugoniot) at {place}"
                )
        for side, conditions in self.system.conditions.items() if sides else ():
            for condition in conditions:
                self._require_zero(self._terms(condition), self._on(side), f"meet {condition.text!r} at {side}")
        for name, start in self.system.given_start.items():
            self._require_zero([self.system.solution_start[name], -start], self.at_start, f"match the start of {name}")

    def warnings(self) -> Iterator[str]:
        """A sentence for each thing that the solution hides."""
        for formula in self.system.formulas:
            yield from self._of_terms(formula)
            if self.system.manufactured and (place := self._unbalanced_jump(formula)):
                yield f"A flux of `{formula.text}` jumps at {place}, and the source lacks the Dirac mass there."
            if self.system.manufactured and self.system.has_axis and self._is_unbounded_at_axis(formula):
                yield f"The source of `{formula.text}` is unbounded at x = 0; make scalars even in x, and fluxes odd."
        for name, field in self.system.solution.items():
            sides = self.system.open_sides
            slopes = {side: derivative(field, VARIABLES[SIDES[side][0]], self.box) for side in sides}
            yield from self._of_sides(f"`{name}`", dict.fromkeys(sides, field))
            yield from self._of_sides(f"the normal derivative of `{name}`", slopes)
            for axis in np.flatnonzero(self.box.periodic):
                x = VARIABLES[axis]
                if not rough_in(field) and any(self._has_seam(f, x) for f in (field, derivative(field, x, self.box))):
                    yield f"`{name}` is not periodic in {x} on this solution, though the domain is."

    def has_dirac_mass(self, expression: Expr) -> bool:
        """Whether it holds a derivative in space of a given function, across a jump."""
        if "diff" not in kinds(expression) or not rough_in(expression):
            return False
        if kind(expression) == "conv":
            kernel, density = expression.args[:2]
            separations = Probe(self.system, Box.between(-self.box.lengths, self.box.lengths), 0.0)
            return separations.has_dirac_mass(kernel) or self.has_dirac_mass(density)
        if kind(expression) == "diff" and not unknowns_in(expression) and "conv" not in kinds(expression):
            given = substituted(expression.args[0], self.system.nominal)
            for variable, order in zip(VARIABLES[:-1], expression.args[1:], strict=False):
                for _ in range(order):
                    if self._jumps(given, variable):
                        return True
                    given = derivative(given, variable)
        return any(map(self.has_dirac_mass, expression.args))

    def _jumps(self, given: Expr, variable: Expr) -> bool:
        for switch in (one for one in switches(given) if variable in one.free_symbols):
            before, after = (self._values(given, place) for place in self._across(switch))
            if (abs(after - before) > _TOLERANCE * self._scale(given)).any():
                return True
        return False

    def _has_seam(self, field: Expr, x: Expr) -> bool:
        low, high = (self._values(field, self._on(f"{x}_{end}")) for end in ("low", "high"))
        return _largest(high - low) > _TOLERANCE * self._scale(field)

    def _of_terms(self, formula: Equality) -> Iterator[str]:
        if len(formula.terms) == 1 and not self.system.manufactured:
            return  # a lone term is zero on every solution
        shapes = []
        for term, expression in zip(formula.terms, self._terms(formula), strict=True):
            values = np.nan_to_num(self._values(expression, self.inside), posinf=0, neginf=0).ravel()
            if _largest(values) > _ROUNDING * self._scale(expression):
                shapes.append((term.text, values / np.linalg.norm(values)))
            elif not rough_in(expression) and not any(map(rough_in, self.system.solution.values())):
                yield f"`{term.text}` is zero on this solution, so an error in it cannot show."
        if len(shapes) == 2 and not self.system.manufactured:
            return  # two terms that cancel are proportional on every solution
        for (one, a), (other, b) in combinations(shapes, 2):
            if np.linalg.norm(a - (a @ b) * b) < _TOLERANCE:
                yield f"`{one}` is proportional to `{other}` on this solution, so errors in the two look alike."

    def _of_sides(self, subject: str, fields: dict[str, Expr]) -> Iterator[str]:
        found = defaultdict(list)
        for side, field in fields.items():
            values, rounding = self._values(field, self._on(side)), _ROUNDING * self._scale(field)
            if (abs(values) <= rounding).all():
                found["vanishes"].append(side)
            elif len(self.system.variables) > 1 and np.ptp(values) <= rounding:
                found["is constant"].append(side)
        for verb, sides in found.items():
            yield f"On this solution {subject} {verb} at {', '.join(sides)}, so a wrong condition there may not show."

    def _is_unbounded_at_axis(self, formula: Equality) -> bool:
        source = self.system.source(formula)
        radius, others = self.box.lengths[:1], self.inside[1:]
        near, nearer = (self._values(source, (share * radius, *others)) for share in (1e-2, 1e-4))
        return _largest(nearer) > 10 * _largest(near) + _ROUNDING * self._scale(source)

    def _unbalanced_jump(self, formula: Equality) -> str | None:
        """A place where the normal flux in space and time jumps, which no value at a point would show."""
        rough = any(map(switches, [formula.residual, *self.system.solution.values()]))
        fluxes = self._fluxes(formula) if rough and "conv" not in kinds(formula.residual) else []
        for switch in sorted(set().union(*(switches(flux) for _, flux in fluxes)), key=str):
            before, after = self._across(switch)
            normal = np.array([self._values(derivative(switch, variable), before) for variable, _ in fluxes])
            jumps = np.array([self._values(flux, after) - self._values(flux, before) for _, flux in fluxes])
            miss = (normal * jumps).sum(axis=0)
            scale = np.array([self._scale(flux) for _, flux in fluxes]) @ abs(normal)
            if (wrong := abs(miss) > _TOLERANCE_AT_JUMPS * scale).any():
                return self._first(wrong, before)
        return None

    def _fluxes(self, formula: Equality) -> list[tuple[Expr, Expr]]:
        """Each (v, F) for which the formula holds the term dF/dv, if it is in conservation form."""
        parts = outward(off_axis(formula.residual), self.system.nominal)
        # A wave equation carries jumps of u itself, whose condition is another.
        if "diff" in kinds(parts.pop(NONE, ZERO)) or any(orders[-1] > 1 for orders in parts):
            return []
        fluxes = []
        for orders, integrand in parts.items():
            outer = np.flatnonzero(orders)[0]
            flux = apply("diff", integrand, *(order - (axis == outer) for axis, order in enumerate(orders)))
            fluxes.append((VARIABLES[outer], self.system.on_solution(flux)))
        return fluxes

    def _across(self, switch: Expr) -> tuple[Place, Place]:
        """Pairs of points just either side of where `switch` is zero, by bisection between sample points."""
        before = np.array(np.broadcast_arrays(*self.inside))
        after = np.roll(before, 1, axis=-1)
        sign = np.sign(self._values(switch, tuple(before)))
        rise = self._values(switch, tuple(after)) - self._values(switch, tuple(before))
        for _ in range(_HALVINGS):
            middle = (before + after) / 2
            same = np.sign(self._values(switch, tuple(middle))) == sign
            before, after = np.where(same, middle, before), np.where(same, after, middle)
        low, high = self._values(switch, tuple(before)), self._values(switch, tuple(after))
        # A switch that jumps over zero does so at another's zero, and has no normal there.
        found = (low * high < 0) & (abs(high - low) < _TOLERANCE * abs(rise))
        return tuple(before[:, found]), tuple(after[:, found])

    def _terms(self, equality: Equality) -> list[Expr]:
        return [self.system.on_solution(term.sign * term.expression) for term in equality.terms]

    def _require_zero(self, terms: list[Expr], place: Place, claim: str) -> None:
        has_conv = any("conv" in kinds(term) for term in terms)
        if has_conv and any(map(rough_in, self.system.solution.values())):
            return  # the quadrature is not accurate across a kink or a jump of the solution
        residual = sum(self._values(term, place) for term in terms)
        scale = sum(self._values(_magnitude(term), place) + self._scale(term) for term in terms)
        # Terms may have cancelled to rounding before they were sampled.
        floor = 1e-13 * max(map(self._scale, self.system.solution.values()))
        wrong = np.abs(residual) > (_TOLERANCE_WITH_CONV if has_conv else _TOLERANCE) * scale + floor
        if wrong.any():
            miss = np.asarray(residual)[wrong][0]
            raise ValueError(f"the solution does not {claim}: it is off by {miss:.3g} at {self._first(wrong, place)}")

    def _on(self, side: str) -> Place:
        axis, end = SIDES[side]
        wall = np.full(1, (self.box.low, self.box.high)[end][axis])
        return (*self.inside[:axis], wall, *self.inside[axis + 1 :])

    def _values(self, expression: Expr, place: Place) -> Floats:
        return at_points(expression, self.box.dim, self.system.box)(*place)

    def _scale(self, expression: Expr) -> float:
        """The mean size in the box of the parts that add up to the expression."""
        values = self._values(_magnitude(expression), self.inside)
        return float(np.nan_to_num(values, posinf=0).mean())

    def _first(self, wrong: np.ndarray, place: Place) -> str:
        point = np.array([np.broadcast_to(each, wrong.shape)[wrong][0] for each in place])
        variables = self.system.variables
        return f"({', '.join(map(str, variables))}) = {show_point(point[: len(variables)])}"


@memoised
def _magnitude(expression: Expr) -> Expr:
    """What the expression would be if nothing in it cancelled. Its rounding error is in proportion to this."""
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(_magnitude, expression.args))
    return abs(expression) if expression.is_Number else Function("abs")(expression)


def _largest(values: Floats) -> float:
    return float(np.abs(values).max())
