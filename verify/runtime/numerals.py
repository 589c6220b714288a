"""Numbers as they stand in a sentence."""

import math


def percent(share: float) -> str:
    """A share with two significant digits, as 0.35%."""
    return f"{float(f'{100 * share:.2g}'):g}%" if share > 1e-6 else f"{short(100 * share)}%"


def short(value: float) -> str:
    """A number with two significant digits, as 1e-4 or 0.023."""
    if 0.001 <= abs(value) < 1e4 or not math.isfinite(value):
        return f"{float(f'{value:.2g}'):g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}"


def listed(items: list[str], conjunction: str) -> str:
    """The items as a phrase, such as "a, b or c"."""
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else "".join(items)
