"""The operators of vector calculus, on straight axes or with x as a radius."""

from dataclasses import dataclass

from sympy import Expr

from verify.equations.calculus import held
from verify.equations.expressions import VARIABLES, X, apply, kind, memoised, rebuilt


@dataclass(frozen=True)
class VectorCalculus:
    """grad, div and laplace in `dim` coordinates, where the volume element is x^m dx dy dz."""

    dim: int
    m: int

    @property
    def coordinates(self) -> tuple[Expr, ...]:
        return VARIABLES[: self.dim]

    def grad(self, scalar: Expr) -> tuple[Expr, ...]:
        return tuple(held(scalar, x) for x in self.coordinates)

    def div(self, vector: tuple[Expr, ...]) -> Expr:
        return apply("Add", *map(held, vector, self.coordinates), self._spreading(vector[0]))

    def laplace(self, scalar: Expr) -> Expr:
        return self.div(self.grad(scalar))

    def vector_laplace(self, vector: tuple[Expr, ...]) -> tuple[Expr, ...]:
        """The vector Laplacian. Its radial component, laplace(v) - m v/x^2, is written to have a limit on the axis."""
        radial, *others = vector
        straight = [held(radial, x, 2) for x in self.coordinates]
        return apply("Add", *straight, held(self._spreading(radial), X)), *map(self.laplace, others)

    def _spreading(self, radial: Expr) -> Expr:
        return self.m * apply("over_radius", radial)


@memoised
def off_axis(expression: Expr) -> Expr:
    """The expression with each division by the radius as a plain factor 1/x, which has no value at x = 0."""
    if kind(expression) == "over_radius":
        return off_axis(expression.args[0]) / X
    return rebuilt(expression, off_axis)
