"""The lines above a table that has no header. Numbers there may say where the data lie."""

import re

import numpy as np

from verify.files.dialects.numerals import Notation
from verify.files.dialects.rows import is_comment
from verify.files.stamps import without_stamps
from verify.measures.arrays import Floats

_LABEL = re.compile(r"(?i)\b(run|case|test|trial|experiment|version|no\.?)\W{0,3}[\d.]+|\d+([-./:])\d+\2\d+|\d+:\d\d")
_NUMBER = re.compile(r"(?<![\w.])\.?\d")


def require_understood(notes: list[str], titles: int) -> None:
    """Refuse more than `titles` lines above the data that hold numbers other than a time, step, date or run number."""
    lines = [note for note in notes if not is_comment(note) and _NUMBER.search(_LABEL.sub("", without_stamps(note)))]
    if len(lines) > titles:
        raise ValueError(
            f"has numbers above its data that are not understood, as in {lines[0][:60]!r}; "
            "if they do not matter, start those lines with #"
        )


def spacing_in(notes: list[str], dim: int) -> Floats | None:
    """The spacing on each axis from remarks such as "# dx = 0.5"; NaN for an axis without one, and None if all are."""
    text, sides = "\n".join(note[:500] for note in notes), []
    for name in ("h|dx", "dy", "dz")[:dim]:
        words = re.findall(rf"(?<![\w/])(?:{name}) *[=:] *([\d.]+(?:[eEdD][-+]?\d+)?)(?![\w./^*]|,\d)", text)
        values = {Notation().value(word) for word in words}
        sides.append(values.pop() if len(values) == 1 and 0 < min(values) < np.inf else np.nan)
    return None if np.isnan(sides).all() else np.array(sides)
