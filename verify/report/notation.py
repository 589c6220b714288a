"""Numbers as a reader sees them."""

import math

MISSING = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"
TIMES = "\N{MULTIPLICATION SIGN}"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def mantissa_and_exponent(value: float, digits: int = 3, *, trim: bool = False) -> tuple[str, int]:
    mantissa, exponent = f"{value:#.{digits - 1}e}".split("e")
    return (mantissa.rstrip("0") if trim else mantissa).rstrip("."), int(exponent)


def scientific(value: float, digits: int = 3, *, trim: bool = False) -> str:
    if math.isnan(value):
        return MISSING
    if value == 0 or math.isinf(value):
        return f"{value:g}".replace("inf", "∞")
    mantissa, exponent = mantissa_and_exponent(value, digits, trim=trim)
    mantissa = mantissa.replace("-", MINUS)
    return f"{mantissa}{TIMES}10{str(exponent).translate(_RAISED)}" if exponent else mantissa


def mesh_size(h: float) -> str:
    """Users choose h, so it is shown as they chose it: 3.125e-5, but 1e-2."""
    return scientific(h, 4, trim=True)


def fixed(value: float, decimals: int = 2) -> str:
    return f"{value:z.{decimals}f}".replace("-", MINUS) if math.isfinite(value) else MISSING
