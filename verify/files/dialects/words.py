"""Numbers between blanks, as the named text formats hold them."""

import re

import numpy as np

from verify.files.dialects.endings import require_uncut
from verify.files.dialects.numerals import Cells, Notation
from verify.measures.arrays import Floats
from verify.runtime.limits import require_within

_PIECE = re.compile(r"(?s).{1,1000000}\S*")


def words_of(text: str) -> Cells:
    """The words of a text as an array. It is split in pieces, so that the limit holds before every word is a string."""
    pieces, count = [np.array([], dtype=np.dtypes.StringDType())], 0
    for piece in _PIECE.finditer(text):
        pieces.append(np.array(piece[0].split(), dtype=np.dtypes.StringDType()))
        count += pieces[-1].size
        require_within("cells", count, "its number of values so far")
    return np.concatenate(pieces)


def rows_of(text: str, count: int, width: int, first_row: int) -> Cells:
    """The words of `count` lines of `width` words each, as an array. `first_row` is the first's row in its file."""
    require_within("atoms", count, "its number of atoms")
    words, lines = words_of(text), text.rstrip().split("\n")
    if len(lines) != count:
        raise ValueError(f"states {count} atoms, but {len(lines)} rows follow from row {first_row}")
    for row, line in enumerate(lines, first_row):
        if len(line.split()) != width:
            raise ValueError(f"row {row} has {len(line.split())} values for the {width} columns of its atoms")
    cells = words.reshape(count, width)
    require_uncut(text, cells)
    return cells


def numbers_in(words: Cells, name: str) -> Floats:
    words = words.astype(np.dtypes.StringDType(), copy=False)
    notation = Notation.of(words, ".", None)
    values = notation.values(words)
    if not np.isfinite(values).all():
        place = int(np.isfinite(values).argmin())
        raise ValueError(f"value {place + 1} of {name}: {notation.fault(str(words.ravel()[place]))}")
    return values


def whole(word: str, name: str) -> int:
    if not re.fullmatch(r"0*[1-9][0-9]{0,17}", word.strip()):
        raise ValueError(f"{name} must be a positive whole number, not {word[:40]!r}")
    return int(word.strip().lstrip("0"))
