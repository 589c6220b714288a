"""How each language spells a number, an operation, a function and a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Language:
    """The syntax of a programming language, as templates for `str.format`.

    A function that `calls` does not list goes by its own name, after `prefix`.
    """

    file: str
    function: str
    assignment: str
    calls: Mapping[str, str] = field(default_factory=dict)
    prefix: str = ""
    argument: str = "{}"
    declaration: str = ""
    times: str = "*"
    over: str = "/"
    unequal: str = "!="
    exponent: str = "e"
    continuation: str = ""  # ends a line that must be broken
    ignores_case: bool = False

    def number(self, value: float) -> str:
        """The value as a double-precision literal of this language."""
        text = repr(value)
        return text if self.exponent == "e" else (text if "e" in text else text + "e0").replace("e", self.exponent)


PYTHON = Language(
    file="import numpy as np\nfrom scipy.special import erf\n\n\n{functions}",
    function="""@np.errstate(all="ignore")
def {name}({arguments}):
    {arguments}, = (np.asarray(each, float) for each in ({arguments},))
{body}    return {value} + np.zeros(np.broadcast({arguments}).shape)

""",
    assignment="    {} = {}",
    prefix="np.",
    calls={
        **{name: f"np.arc{name[1:]}({{0}})" for name in ("asin", "acos", "atan")},
        "atan2": "np.arctan2({0}, {1})",
        "min": "np.minimum({0}, {1})",
        "max": "np.maximum({0}, {1})",
        "erf": "erf({0})",
        "Pow": "{0}**{1}",
    },
)
C = Language(
    file="#include <math.h>\n\n{functions}",
    function="double {name}({arguments})\n{{\n{body}    return {value};\n}}\n",
    assignment="    const double {} = {};",
    argument="double {}",
    calls={
        **{name: f"f{name}({{0}}, {{1}})" for name in ("min", "max")},
        "abs": "fabs({0})",
        "sign": "(double)(({0} > 0) - ({0} < 0))",
        "where": "({0} ? {1} : {2})",
        "Pow": "pow({0}, {1})",
        "power": "pow({0}, {1})",
    },
)
FORTRAN = Language(
    file="module manufactured\n  implicit none\ncontains\n\n{functions}\nend module manufactured\n",
    function="""  elemental function {name}({arguments}) result(value)
    double precision, intent(in) :: {arguments}
    double precision :: value
{body}    value = {value}
  end function
""",
    assignment="    {} = {}",
    declaration="    double precision :: {}",
    unequal="/=",
    exponent="d",
    continuation="&",
    ignores_case=True,
    calls={
        "sign": "merge(sign(1d0, {0}), 0d0, {0} /= 0)",
        "floor": "dble(floor({0}, selected_int_kind(18)))",
        "ceil": "dble(ceiling({0}, selected_int_kind(18)))",
        "where": "merge({1}, {2}, {0})",
        "Pow": "{0}**{1}",
        "power": "({0})**({1})",
    },
)
JULIA = Language(
    file="""# A branch that is not taken is still computed, so it must give NaN where Julia would throw.
real_or_nan(f, a...) = try f(a...) catch error; error isa DomainError ? NaN : rethrow() end
real_erf(a) = ccall((:erf, Base.Math.libm), Float64, (Float64,), a)

{functions}""",
    function="function {name}({arguments})\n    {arguments} = float.(({arguments}))\n{body}    return {value}\nend\n",
    assignment="    {} = {}",
    calls={
        **{name: f"real_or_nan({name}, {{0}})" for name in ("sqrt", "log", "asin", "acos", "sin", "cos", "tan")},
        "atan2": "atan({0}, {1})",
        "erf": "real_erf({0})",
        "where": "ifelse({0}, {1}, {2})",
        "Pow": "{0}^{1}",
        "power": "real_or_nan(^, {0}, {1})",
    },
)
MATLAB = Language(
    file="""% Save this as manufactured.m, and call manufactured.exact_u(...) and so on.
classdef manufactured
methods (Static)

{functions}
function value = where(condition, chosen, other)
    blank = zeros(size(condition + chosen + other));
    condition = condition | blank;
    chosen = chosen + blank;
    value = other + blank;
    value(condition) = chosen(condition);
end

end
end
""",
    function="function value = {name}({arguments})\n{body}    value = {value} + zeros(size({total}));\nend\n",
    assignment="    {} = {};",
    times=".*",
    over="./",
    unequal="~=",
    calls={"where": "manufactured.where({0}, {1}, {2})", "Pow": "{0}.^{1}"},
)
LANGUAGES = {"c": C, "fortran": FORTRAN, "python": PYTHON, "julia": JULIA, "matlab": MATLAB}
