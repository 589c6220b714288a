"""What VTK read from an XML file, against what the file declares. VTK fills gaps and cuts surpluses in silence."""

import base64
import math
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from verify.files.archive import is_step, is_time
from verify.files.dialects.numerals import Notation
from verify.files.text import decoding
from verify.measures.arrays import Ints

_INTEGER = re.compile(r"[-+]?\d+")
_REAL = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)", re.IGNORECASE)


def require_as_declared(content: bytes, data: Any, field: str, on_cells: bool) -> None:
    """Refuse a file whose place, pieces or arrays differ from the data set that VTK made of it."""
    markup, has_appendix, appendix = content.partition(b"<AppendedData")
    with decoding("VTK"):
        root = fromstring(markup + b"</VTKFile>" if has_appendix else markup)
    grid = root.findall(f"{{*}}{root.get('type')}")[0]
    pieces = grid.findall("{*}Piece")
    if data.IsA("vtkImageData"):
        _require_place(grid, data)
    if not data.IsA("vtkUnstructuredGrid"):
        _require_cover(grid, pieces, on_cells)
    section = "CellData" if on_cells else "PointData"
    if len({tuple(array.get("Name") for array in _arrays(piece, section)) for piece in pieces}) > 1:
        raise ValueError("is VTK whose pieces do not list the same arrays in the same order")
    for array, tuples in _used_arrays(grid, section, field):
        name = array.get("Name", "its points")
        needed = tuples * int(array.get("NumberOfComponents", 1))
        found = _printed_count(array, name) if array.get("format") == "ascii" else _stored_count(array, root, appendix)
        if found != needed:
            raise ValueError(f"is VTK with {found} values of {name}, but the sizes that it states need {needed}")


def _arrays(parent: Element, section: str) -> list[Element]:
    return parent.findall(f"{{*}}{section}/*")


def _require_place(image: Element, data: Any) -> None:
    taken = {"origin": data.GetOrigin(), "spacing": data.GetSpacing(), "direction": data.GetDirectionMatrix().GetData()}
    if "spacing" not in map(str.lower, image.attrib):
        raise ValueError("is a VTK image without a Spacing; write it as 3 plain numbers")
    for name, words in image.attrib.items():
        if numbers := taken.get(name.lower()):
            stated = [Notation().value(word) for word in words.split()]
            if len(stated) != len(numbers) or not np.allclose(stated, numbers, rtol=1e-12, atol=0):
                raise ValueError(
                    f"VTK cannot read its {name}={words[:80]!r}; write {name.title()} as {len(numbers)} plain numbers"
                )


def _extent(element: Element, name: str) -> Ints:
    """The first and the last node along each axis."""
    words = element.get(name, "").split()
    if len(words) != 6 or not all(map(_INTEGER.fullmatch, words)):
        raise ValueError(f"is VTK whose {name} is not six whole numbers")
    return np.reshape(list(map(int, words)), (3, 2))


def _require_cover(grid: Element, pieces: list[Element], on_cells: bool) -> None:
    low, high = _extent(grid, "WholeExtent").T
    # An axis with one node still has one layer of cells.
    extra = (high == low) | (not on_cells)
    covered = np.zeros(high - low + extra, dtype=bool)
    for piece in pieces:
        first, last = _extent(piece, "Extent").T
        if (last < first).any():
            continue  # VTK's mark of an empty piece
        if (first < low).any() or (last > high).any():
            raise ValueError("is VTK with a piece that reaches beyond its WholeExtent")
        part = covered[tuple(map(slice, first - low, last - low + extra))]
        # VTK lets the last piece win, though its outer cells may be ghosts. Neighbours do share their nodes.
        if on_cells and part.any():
            raise ValueError("is VTK whose pieces overlap, as they do with ghost cells; save it without them")
        part[...] = True
    if not covered.all():
        raise ValueError("is VTK whose pieces do not cover its WholeExtent; save the whole grid in one file")


def _used_arrays(grid: Element, section: str, field: str) -> Iterator[tuple[Element, int]]:
    """The arrays that give the field, its place and its time, each with the number of tuples that it must have."""
    for array in _arrays(grid, "FieldData"):
        name = array.get("Name", "")
        if (is_time(name) or is_step(name)) and array.get("type") != "String":
            yield array, int(array.get("NumberOfTuples", 1))
    for piece in grid.findall("{*}Piece"):
        if "Extent" in piece.attrib:
            nodes = (np.diff(_extent(piece, "Extent")).ravel() + 1).tolist()
            points, cells = math.prod(nodes), math.prod(max(count - 1, 1) for count in nodes)
            lines = zip(_arrays(piece, "Coordinates"), nodes, strict=False)
            yield from ((line, count) for line, count in lines if count > 1)
        else:
            points, cells = int(piece.get("NumberOfPoints", 0)), int(piece.get("NumberOfCells", 0))
            yield from ((array, cells) for array in _arrays(piece, "Cells") if array.get("Name") == "offsets")
        if points > 0:
            yield from ((array, points) for array in _arrays(piece, "Points"))
            count = cells if section == "CellData" else points
            yield from ((array, count) for array in _arrays(piece, section) if array.get("Name") == field)


def _text(array: Element) -> str:
    return " ".join([array.text or "", *(child.tail or "" for child in array)])


def _printed_count(array: Element, name: str) -> int:
    kind = array.get("type", "")
    rest, count = (_INTEGER if "Int" in kind else _REAL).subn("", _text(array))
    if rest.strip():
        raise ValueError(f"is VTK with {rest.split()[0][:20]!r} among the values of {name}, which are {kind}")
    if "Int" in kind and count:
        words, limits = list(map(int, _INTEGER.findall(_text(array)))), np.iinfo(kind.lower())
        if not limits.min <= min(words) <= max(words) <= limits.max:
            raise ValueError(f"is VTK with values of {name} that {kind} cannot hold")
    return count


def _stored_count(array: Element, root: Element, appendix: bytes) -> int:
    """The number of values in a binary array, by its header.

    Binary data open with their size in bytes; compressed data with their blocks' count, size and last size.
    """
    order = ">" if root.get("byte_order") == "BigEndian" else "<"
    word = np.dtype(order + ("u8" if root.get("header_type") == "UInt64" else "u4"))
    words = 3 if root.get("compressor") else 1
    if array.get("format") == "appended":
        start = appendix.index(b"_") + 1
        is_raw = b"raw" in appendix[:start]
        start += int(array.get("offset", 0))
        opening = appendix[start : start + 32]
    else:
        is_raw, opening = False, "".join(_text(array).lstrip()[:200].split()).encode()
    if not is_raw:
        opening = base64.b64decode(opening[: 4 * math.ceil(words * word.itemsize / 3)])
    header = np.frombuffer(opening, word, words).tolist()
    size = header[0] if words == 1 else header[0] * header[1] - (-header[2] % header[1])
    return 8 * size // int(re.sub(r"\D", "", array.get("type", "")) or 1)
