"""The manufactured source and the exact solution as code, for solvers in other languages."""

import inspect
import textwrap
from collections.abc import Iterator, Sequence

from sympy import Expr

from verify.equations import convolution
from verify.equations.calculus import derivative
from verify.equations.compiling import conv_parts, inputs_of
from verify.equations.equation import Equation, analysis_of
from verify.equations.expressions import VARIABLES, T, kind, kinds
from verify.equations.languages import LANGUAGES, Language
from verify.equations.listing import Listing
from verify.equations.system import System

_WIDTH = 120


def source_code(equation: Equation, language: str) -> str:
    """The text of a file in c, fortran, python, julia or matlab with the equation's source and exact solution.

    It defines `source` (`source_1`, ... for a system), and `exact_u`, `exact_u_x`, ..., `exact_u_t` for each unknown,
    as functions of the coordinates and, unless the equation is steady, t.
    """
    if language not in LANGUAGES:
        raise ValueError(f"the language must be one of {', '.join(LANGUAGES)}, not {language!r}")
    system = analysis_of(equation).system
    if not system.solution:
        raise ValueError("the equation has neither `manufactured` nor `solution`, so there is no source to print")
    functions = list(_functions(system, LANGUAGES[language]))
    if language != "python" and any("conv" in kinds(expression) for _, expression in functions):
        raise ValueError(f"a source with conv needs a quadrature, which is printed in python only, not in {language}")
    printer = Printer(system, LANGUAGES[language])
    for name, expression in functions:
        printer.define(name, expression, system.variables)
    return printer.file()


def _functions(system: System, language: Language) -> Iterator[tuple[str, Expr]]:
    for index, formula in enumerate(system.formulas, 1):
        yield "source" if len(system.formulas) == 1 else f"source_{index}", system.source(formula)
    seen: list[str] = []
    for name, field in system.solution.items():
        # To Fortran, `s` and `S` are one name.
        while language.ignores_case and name.lower() in seen:
            name += "_2"
        seen.append(name.lower())
        yield f"exact_{name}", field
        for variable in system.variables:
            yield f"exact_{name}_{variable}", derivative(field, variable, system.box)


class Printer:
    """A collector of the function definitions that make up one source file."""

    def __init__(self, system: System, language: Language) -> None:
        self.system = system
        self.language = language
        self._definitions: list[str] = []
        self._integrals: dict[Expr, str] = {}
        self._helpers: dict[Expr, str] = {}

    def define(self, name: str, expression: Expr, variables: Sequence[Expr]) -> None:
        language = self.language
        arguments = [variable.name for variable in variables]
        names = dict(zip(variables, arguments, strict=True))
        place = ", ".join(arguments if T in variables else [*arguments, "0.0"])
        names |= {part: f"{self._integral(part)}({place})" for part in inputs_of(expression) if kind(part) == "conv"}
        listing = Listing([expression], names, language)
        declared = textwrap.wrap(", ".join(listing.assignments), 80) if language.declaration else []
        lines = [
            *(language.declaration.format(line.rstrip(",")) for line in declared),
            *(self._broken(language.assignment.format(*pair)) for pair in listing.assignments.items()),
        ]
        definition = language.function.format(
            name=name,
            arguments=", ".join(map(language.argument.format, arguments)),
            total=" + ".join(arguments),
            body="".join(line + "\n" for line in lines),
            value=listing.values[0],
        )
        self._definitions.append(definition)

    def file(self) -> str:
        text = self.language.file.format(functions="\n".join(self._definitions)).rstrip() + "\n"
        return f"{inspect.getsource(convolution)}\n\n{text}" if self._integrals else text

    def _broken(self, line: str) -> str:
        """The line broken into continuation lines. Fortran continues a line anywhere, if the next starts with & too."""
        mark = self.language.continuation
        if not mark:
            return line
        return f"{mark}\n      {mark}".join(line[start : start + _WIDTH] for start in range(0, len(line), _WIDTH))

    def _integral(self, conv: Expr) -> str:
        if conv not in self._integrals:
            kernel, density, switches, settings = conv_parts(conv, self.system.box)
            arguments = [
                self._helper(kernel),
                self._helper(density),
                "(" + "".join(f"{self._helper(switch)}," for switch in switches) + ")",
                *(f"{key}={value!r}" for key, value in settings.items()),
            ]
            self._integrals[conv] = f"conv_{len(self._integrals) + 1}"
            self._definitions.append(f"{self._integrals[conv]} = Convolution({', '.join(arguments)})\n\n")
        return self._integrals[conv]

    def _helper(self, expression: Expr) -> str:
        if expression not in self._helpers:
            self._helpers[expression] = f"part_{len(self._helpers) + 1}"
            self.define(self._helpers[expression], expression, (*VARIABLES[: self.system.dim], T))
        return self._helpers[expression]
