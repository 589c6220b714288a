"""Checks of a VTK file before VTK sees it, since VTK allocates whatever a header states."""

import math
import re
from collections.abc import Iterator

import numpy as np

from verify.files.dialects.words import numbers_in, whole, words_of
from verify.runtime.limits import require_within

_LEGACY_COUNTS = re.compile(
    rb"(?i)\b(?:dimensions((?:\s+\d{1,99}){3})|(?:points|cell_data|point_data|cell_types|[xyz]_coordinates)\s+(\d{1,99}))"
)
_LEGACY_LISTS = re.compile(rb"(?im)^(?:cells\s+\d+\s+(\d{1,99})|\S+ +(\d{1,99} +\d{1,99}) +[a-z]\w* *\r?$)")
_STATED = "the number of cells or points that it states"


def limit_legacy(content: bytes) -> None:
    for stated in _LEGACY_COUNTS.finditer(content):
        require_within("cells", math.prod(map(float, (stated[1] or stated[2]).split())), _STATED)
    # Nothing is packed here, so every number takes a byte at least.
    if any(
        math.prod(map(float, (found[1] or found[2]).split())) > len(content)
        for found in _LEGACY_LISTS.finditer(content)
    ):
        raise ValueError("is VTK, but too short for the sizes that it states")


def require_sound_cells(content: bytes, is_text: bool) -> None:
    """Refuse a legacy file whose CELLS are miscounted. VTK trusts the counts, and crashes if they are wrong."""
    stated = re.search(
        rb"(?i)\bcells\s+(\S+)\s+(\S+)[^\n]*\n(?!\s*offsets)", content[content.upper().find(b"DATASET") :]
    )
    if not stated:
        return
    count, size = (whole(number.decode(errors="replace"), "the size of CELLS") for number in stated.groups())
    rest = stated.string[stated.end() :]
    if is_text:
        numbers = numbers_in(words_of(re.split(rb"[A-Za-z]", rest, maxsplit=1)[0].decode()), "CELLS")
    else:
        numbers = np.frombuffer(rest, ">i4", min(size, len(rest) // 4))
    listed, place = numbers.astype(np.int64).tolist(), 0
    while count and place < len(listed) and listed[place] > 0:
        count, place = count - 1, place + listed[place] + 1
    if count or not place == len(listed) == size:
        raise ValueError("is VTK whose CELLS are miscounted")


def limit_xml(content: bytes) -> None:
    count = total = size = 0.0
    on_axes = False  # coordinates of a rectilinear grid, which are few
    for tag, inside in tags(content):
        numbers = {name: list(map(float, re.findall(r"-?\d{1,99}", value))) for name, value in inside.items()}
        first = {name: found[0] for name, found in numbers.items() if found}
        if any(name.startswith("NumberOf") and number < 0 for name, number in first.items()):
            raise ValueError(f"is VTK with a negative count in its {tag}")
        if extent := numbers.get("WholeExtent") or numbers.get("Extent"):
            count = math.prod(abs(high - low) + 1 for low, high in zip(extent[::2], extent[1::2], strict=False))
            total = max(total, count)
        elif tag == "Piece":
            count = max(first.get("NumberOfPoints", 0), first.get("NumberOfCells", 0))
            total += count
        require_within("cells", total, _STATED)
        if not tag.endswith("Array"):
            on_axes = tag == "Coordinates" or (on_axes and tag in ("InformationKey", "Value"))
        elif not on_axes:
            size += first.get("NumberOfTuples", count) * first.get("NumberOfComponents", 1) * first.get("type", 8) / 8
    require_within("file_bytes", size, "its unpacked size")


def tags(content: bytes) -> Iterator[tuple[str, dict[str, str]]]:
    """The elements of an XML file with their attributes. Appended data are no XML, so no parser takes the file."""
    for tag in re.finditer(rb"<(\w+)([^<>]*)>", content.partition(b"<AppendedData")[0]):
        yield tag[1].decode(), dict(re.findall(r"\b(\w{1,30})\s*=\s*[\"']([^\"']*)", tag[2].decode(errors="replace")))
