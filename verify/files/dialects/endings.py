"""A file that ends inside its last number, as when its writer was stopped or its disk was full."""

import re
from statistics import median
from typing import NamedTuple

from verify.files.dialects.numerals import Cells

_NUMBER = re.compile(r"[-+\u2212]?(\d*)(?:[.,](\d*))?(?:[eEdD]([-+]?)(\d*)|([-+])(\d{1,3}))?")
_ROWS = 20
# From so many digits on, the shortest spelling of a double varies in length.
_FULL_DIGITS = 14


class _Printed(NamedTuple):
    whole: str
    decimals: str
    exponent: str  # its digits

    @property
    def digits(self) -> int:
        return len((self.whole + self.decimals).lstrip("0"))

    @property
    def is_near_exponents(self) -> bool:
        """Whether the number has an exponent, or is close to 0.0001, below which %g and Python print one."""
        return bool(self.exponent) or (self.whole == "0" and self.decimals.startswith("000") and self.digits > 0)


def require_uncut(text: str, cells: Cells) -> None:
    """Refuse a text that stops in a number which is shorter than the format of its column.

    `cells` are the words that were read from the text: one column, or a table.
    """
    if not cells.size or cells.dtype.kind == "f":
        return
    columns = cells.reshape(len(cells), -1)[-_ROWS:].T.tolist()
    ending = text[-100:]
    for *above, word in reversed(columns):
        if (last := _printed(word)) and ending.endswith((word, f"{word}.")):
            others = list(filter(None, map(_printed, above)))
            if others and (_lacks_exponent(last, others) or _lacks_digits(last, others)):
                raise ValueError(
                    f"seems cut short: it ends in {word!r}, which is shorter than the numbers before it, such as "
                    f"{above[-1]!r}; write it again, or end its last line if that number is whole"
                )
            return


def _printed(word: str) -> _Printed | None:
    match = _NUMBER.fullmatch(word)
    if not match or not (match[1] or match[2]):
        return None
    return _Printed(match[1], match[2] or "", match[4] or match[6] or "")


def _lacks_exponent(last: _Printed, others: list[_Printed]) -> bool:
    exponents = [other.exponent for other in others if other.exponent]
    if last.exponent not in ("", "0"):
        # Only a padded exponent has a fixed width, but 1 after 10 and 11 is no mere change of size either.
        longer = [exponent for exponent in exponents if len(exponent) > len(last.exponent)]
        return any(exponent[0] == "0" or exponent.startswith(last.exponent) for exponent in longer)
    if last.exponent:
        return min(map(len, exponents), default=2) > 1
    if len(last.whole) != 1:
        return False
    if len(exponents) == len(others) > 1:
        # Fortran's mantissas start with 0. Among others, 0 and 0.5 are just numbers that need no exponent.
        return (last.whole == "0") == (others[-1].whole == "0")
    return others[-1].is_near_exponents and last.whole != "0" and bool(last.decimals)


def _lacks_digits(last: _Printed, others: list[_Printed]) -> bool:
    endings = {other.decimals[-1:] for other in others}
    # Numbers such as 0.125 and 0.375 are exact, so their length shows no format.
    are_halves = all(other.decimals.endswith(("25", "75")) for other in others)
    if last.exponent or last.digits >= _FULL_DIGITS or len(others) < 2 or are_halves:
        return False
    places = {len(other.decimals) for other in others}
    # Short numbers have equal lengths by chance.
    is_fixed = len(places) == 1 and min(places) > (1 if "0" in endings else 2)
    if is_fixed and not any(other.exponent for other in others):
        return len(last.decimals) < min(places)
    # A format that drops trailing zeros seldom drops two, unless the number is as round as 0 or 0.5.
    usual = median(other.digits for other in others)
    is_round = last.decimals in ("", "0", "5", "25", "75")
    return not is_round and last.digits < min(usual - 1, 6, *(other.digits for other in others))
