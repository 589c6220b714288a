"""LAMMPS' text dumps. Coordinates are unwrapped wherever the dump allows it."""

import re

import numpy as np

from verify.files.dialects.words import numbers_in, rows_of, whole, words_of
from verify.files.digits import Rounding
from verify.files.options import Options
from verify.files.stamps import Stamp, choose
from verify.files.table import Table
from verify.measures.arrays import AXES, Floats

_ITEM = re.compile(r"^[ \t]*ITEM: +(TIMESTEP|TIME|UNITS|NUMBER OF ATOMS|BOX BOUNDS|ATOMS|.*)(.*)\n?", re.MULTILINE)
_ENDINGS = {"u": "unwrapped", "su": "scaled and unwrapped", "": "plain", "s": "scaled"}
# By the name of an ITEM, the rest of its line, and where the lines below it start and end.
Items = dict[str, tuple[str, int, int]]


def is_dump(start: str) -> bool:
    return start.lstrip().startswith("ITEM: ")


def read_dump(text: str, options: Options) -> Table:
    frames = _frames(text)
    place, stamp = choose([Stamp(_number(text, f, "TIMESTEP"), _number(text, f, "TIME")) for f in frames], options)
    items = frames[place]
    header, start, end = items["ATOMS"]
    names, first_row = header.split(), text.count("\n", 0, start) + 1
    count = whole(_below(text, items, "NUMBER OF ATOMS"), "NUMBER OF ATOMS")
    table = Table(rows_of(text[start:end], count, len(names), first_row), first_row + np.arange(count), names)
    ending = next((ending for ending in _ENDINGS if f"x{ending}" in names), None)
    if ending is None:
        raise ValueError(f"is a LAMMPS dump without x, xs, xu or xsu among its columns {names}")
    axes = [axis for axis in AXES if any(f"{axis}{other}" in names for other in _ENDINGS)]
    if axes != list(AXES[: len(axes)]) or any(f"{axis}{ending}" not in names for axis in axes):
        raise ValueError(f"is a LAMMPS dump whose coordinates are incomplete or of mixed kinds: {names}")

    def columns(wanted: list[str]) -> Floats:
        return np.stack([table.numbers(names.index(name)) for name in wanted], axis=1)

    used = [f"{axis}{ending}" for axis in axes]
    points = columns(used)
    rounding = Rounding.of_printed(points, table.cells[:, list(map(names.index, used))])
    images = [f"i{axis}" for axis in axes if f"i{axis}" in names and "u" not in ending]
    moved = rounding.each
    if "s" in ending or images:
        corner, edges = _box(text, items, len(axes))
        if "s" in ending:
            points, moved = corner + points @ edges, moved * np.abs(edges).sum(axis=0).max()
        if images:
            points = points + columns(images) @ edges[[AXES.index(name[1]) for name in images]]
    if "mass" in names:  # in a unit of physics, so only the shares count
        masses = columns(["mass"])
        points, axes = np.hstack([points, masses / (np.abs(masses).sum() or 1)]), [*axes, "mass"]
    form = f"a LAMMPS dump, {_ENDINGS[ending]} coordinates {' '.join(used + images)}"
    found = Table(points, table.rows, axes, form=form, stamp=stamp, epsilon=rounding.epsilon, moved=moved)
    return found.take(np.argsort(columns(["id"])[:, 0], kind="stable")) if "id" in names else found


def _frames(text: str) -> list[Items]:
    frames: list[Items] = [{}]
    matches = list(_ITEM.finditer(text))
    for match, end in zip(matches, [*(match.start() for match in matches[1:]), len(text)], strict=False):
        if "ATOMS" in frames[-1]:
            frames.append({})
        frames[-1][match[1]] = match[2], match.end(), end
    if "ATOMS" not in frames[-1]:
        raise ValueError("is a LAMMPS dump that ends without ITEM: ATOMS; it is cut short, or holds no atoms")
    return frames


def _below(text: str, items: Items, name: str) -> str:
    if name not in items:
        raise ValueError(f"is a LAMMPS dump without ITEM: {name}")
    return text[items[name][1] : items[name][2]].strip()


def _number(text: str, items: Items, name: str) -> float | None:
    return numbers_in(np.array([_below(text, items, name)[:100]]), name).item() if name in items else None


def _box(text: str, items: Items, dim: int) -> tuple[Floats, Floats]:
    """The lowest corner of a dump's simulation box, and its edge vectors as rows."""
    numbers = numbers_in(words_of(_below(text, items, "BOX BOUNDS")), "BOX BOUNDS")
    if numbers.size not in (6, 9, 12):
        raise ValueError(f"is a LAMMPS dump with {numbers.size} numbers for its BOX BOUNDS")
    rows = numbers.reshape(3, -1)
    if numbers.size == 12:
        return rows[:dim, 3], rows[:dim, :dim]
    # The bounds of a tilted box are those of the upright box around it.
    xy, xz, yz = rows[:, 2] if numbers.size == 9 else (0, 0, 0)
    low = rows[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    high = rows[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0]
    edges = np.diag(high - low) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])
    return low[:dim], edges[:dim, :dim]
