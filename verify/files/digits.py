"""How much of a number survived being stored or printed."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from verify.files.dialects.numerals import Cells
from verify.measures.arrays import EPS, Floats, NegativeMassError, as_masses, epsilon_of
from verify.measures.weighted import Precision

_SINGLE = float(np.finfo(np.float32).eps)
_MANTISSA = re.compile(r"\W?([\d.,'\s\u2019]*)(.?)")
_PADDED = re.compile(r"[.,]\d+0$")
_SAMPLE = 500
_DIGITS_OF_G = 6  # what %g and C++ streams print unless told otherwise
# However few digits are printed, a negative value beyond this share of the largest is an undershoot.
_MOST_FORGIVEN = 1e-5


@dataclass(frozen=True)
class Rounding:
    epsilon: float = EPS  # of the floats that the values were computed in
    each: float = 0.0  # the most that printing has changed one value
    total: float = 0.0  # and the sum of them all

    @classmethod
    def of_stored(cls, array: Cells) -> Self:
        epsilon = float(np.finfo(array.dtype).eps) if array.dtype.kind == "f" else EPS
        return cls(epsilon if epsilon > EPS else epsilon_of(array.astype(np.float64, copy=False)))

    @classmethod
    def of_printed(cls, values: Floats, words: Cells) -> Self:
        """The rounding of printed values. `words` are the values as written, or floats for their shortest spelling."""
        sizes = np.abs(values).ravel()
        filled = np.flatnonzero(sizes > 1e-290)
        if not filled.size:
            return cls()
        sample = np.r_[filled[:: 1 + len(filled) // _SAMPLE], sizes.argmax(), filled[sizes[filled].argmin()]]
        sample = sample[np.unique(sizes[sample], return_index=True)[1]]
        parts = [_MANTISSA.match(str(word)) or ("", "", "") for word in words.ravel()[sample]]
        digits = np.array([len(re.sub(r"\D", "", part[1]).lstrip("0")) for part in parts])
        padded = any(_PADDED.search(part[1]) for part in parts)
        significant, least_unit = _format(sizes[sample], digits, padded)
        errors = np.full(len(sizes), 0.0 if all(part[2] for part in parts) else least_unit / 2)
        errors[filled] = np.maximum(errors[filled], _unit(sizes[filled], significant) / 2)
        epsilon = _SINGLE if _shows_single(sizes[sample], digits) else epsilon_of(values)
        return cls(epsilon, float(errors.max()), float(errors.sum()))


def _unit(sizes: Floats, digits: Floats | float) -> Floats:
    """What the last of so many significant digits is worth."""
    return 10.0 ** (np.floor(np.log10(sizes) + 1e-13) - digits + 1)


def _is_binary_fraction(sizes: Floats) -> Cells:
    """Whether each number is a short binary fraction, as 3 or 0.125. Rounding to decimals hardly ever leaves one."""
    return np.ldexp(np.frexp(sizes)[0], 16) % 1 == 0


def _format(sizes: Floats, digits: Cells, padded: bool) -> tuple[float, float]:
    """The most significant digits shown, which bounds %e and %g, and the last decimal place, which bounds %f."""
    most, units = int(digits.max()), _unit(sizes, digits)
    plain = bool(_is_binary_fraction(sizes).all())
    if most >= 17 or (not padded and (plain or most <= 2)):
        return np.inf, 0.0
    trimmed_by_chance = not padded and units.max() > 2 * units.min() and (digits == most).sum() < 8
    if plain or trimmed_by_chance:
        most = max(most, _DIGITS_OF_G)
        return most, float(min(units.min(), _unit(sizes, most).max()))
    return most, float(units.min())


def _shows_single(sizes: Floats, digits: Cells) -> bool:
    """Whether each number is a float32 to its last digit, which others would be less than once in a thousand."""
    if sizes.max() > 1e38:
        return False
    singles, slack = sizes.astype(np.float32), _unit(sizes, digits) / 2 + 2 * EPS * sizes
    chances = np.minimum(2 * slack / np.spacing(singles), 1)[~_is_binary_fraction(sizes)]
    return bool((np.abs(singles - sizes) <= slack).all() and np.log10(chances).sum() < -3)


def as_weights(values: Floats, rounding: Rounding, least_at: str, signed: bool = False) -> tuple[Floats, Precision]:
    """The values as masses, with negative round-off taken for zero, and their precision.

    `least_at` says where the least value is in the file.
    """
    printing = min(2.001 * rounding.each, _MOST_FORGIVEN * values.max())
    forgiven = not signed and -values.min() <= max(printing, 2 * rounding.epsilon * values.sum())
    try:
        weights = as_masses(np.maximum(values, 0) if forgiven else values, "its values", signed=signed)
    except NegativeMassError:
        raise NegativeMassError(f"{least_at}: the mass {values.min():.3g} is negative", values.min()) from None
    return weights, Precision(rounding.epsilon, rounding.total + float((weights - values).sum()))
