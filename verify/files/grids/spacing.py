"""The spacing of a grid, from coordinates that were rounded."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from verify.files.dialects.numerals import Cells
from verify.files.digits import Rounding
from verify.files.grids.raw_grid import OwnMesh
from verify.measures.arrays import Floats

# The share of a cell by which a centre may miss the lattice, since centres are printed with few digits.
ROUNDING = 0.01
READERS = "a study without a model reads it as a field, and so does `verify distance`"


class Uneven(ValueError):
    """The error that coordinates, though valid, are those of no uniform grid."""


class Axis(NamedTuple):
    start: float
    step: float  # NaN if there is one coordinate
    steps: int
    blur: float  # how far rounding has moved a coordinate
    miss: float = 0.0  # how far one is from where it should be


def fitted_axis(ascending: Floats) -> Axis:
    steps = len(ascending) - 1
    step = (ascending[-1] - ascending[0]) / steps if steps else 0.0
    if not 1e-300 < step < np.inf:
        return Axis(float(ascending[0]), math.nan, steps, 0.0, math.inf if steps else 0.0)
    miss = float(np.abs(ascending - np.linspace(ascending[0], ascending[-1], steps + 1)).max())
    blur = max(miss, 2 * Rounding.of_stored(ascending).epsilon * np.abs(ascending).max())
    step = simplest(step, 2 * blur / steps)
    start = float(np.median(ascending - step * np.arange(steps + 1)))
    halves = np.round(2 * start / step) * step / 2
    return Axis(float(halves) if abs(halves - start) <= blur else start, step, steps, blur, miss)


def is_even(axis: Axis) -> bool:
    return axis.miss == 0 or axis.miss <= ROUNDING * axis.step


def is_graded(ascending: Cells) -> bool:
    """Whether these coordinates are further from even ones than their digits explain."""
    coordinates = ascending.astype(np.float64)
    axis = fitted_axis(coordinates)
    digits = max(3 * Rounding.of_printed(coordinates, ascending).each, 1e-5 * np.abs(coordinates).max())
    return axis.miss > max(digits, 1e-4 * axis.step)


def even_axis(ascending: Cells, name: str) -> Axis:
    """The uniform axis through a complete list of coordinates. Raise Uneven if they miss it by more than rounding."""
    coordinates = ascending.astype(np.float64)
    if not np.isfinite(coordinates).all():
        raise ValueError(f"a coordinate along {name} is missing or not finite")
    axis = fitted_axis(coordinates)
    if not is_even(axis) or is_graded(ascending):
        gaps = np.diff(coordinates)
        raise Uneven(f"its grid is uneven along {name}, with steps from {gaps.min():.6g} to {gaps.max():.6g}")
    return axis


def place_of(lines: dict[str, Cells], edged: Sequence[bool] | bool = False) -> dict[str, Any]:
    """The fields of a RawGrid that say where it lies, from the ascending coordinates on each axis."""
    try:
        axes = [even_axis(line, name) for name, line in lines.items()]
    except Uneven as error:
        own, blur = tuple(line.astype(np.float64) for line in lines.values()), max(map(blur_of, lines.values()))
        if all(fitted_axis(line).miss <= 2 * blur for line in own):
            raise ValueError(f"{error}; if it is meant to be uniform, write its coordinates with more digits") from None
        return {"mesh": OwnMesh(str(error), blur, own)}
    spacing, uncertainty = spacing_of(axes)
    start = np.array([axis.start for axis in axes]) + np.where(edged, spacing / 2, 0)
    return {"spacing": spacing, "start": start, "uncertainty": uncertainty}


def blur_of(coordinates: Cells) -> float:
    """How far storing or printing may have moved one of the coordinates."""
    numbers = coordinates.astype(np.float64)
    stored = Rounding.of_stored(coordinates).epsilon * float(np.abs(numbers).max()) / 2
    return max(stored, Rounding.of_printed(numbers, numbers).each)


def simplest(step: float, uncertainty: float) -> float:
    """The step as a short decimal such as 0.1, or the inverse of one such as 1/30, if within the uncertainty."""
    for digits in range(8):
        for candidate in (float(f"{step:.{digits}e}"), 1 / float(f"{1 / float(step):.{digits}e}")):
            if abs(candidate - step) <= max(uncertainty, 1e-10 * step) and candidate > 0:
                return candidate
    return float(step)


def spacing_of(axes: Sequence[Axis]) -> tuple[Floats, float]:
    """The steps, made equal where only rounding parts them, and the largest share by which one is uncertain."""
    known = sorted((axis for axis in axes if not math.isnan(axis.step)), key=lambda axis: -axis.steps)
    blur = max((axis.blur for axis in known if is_even(axis)), default=0.0)
    models = [
        next((b for b in known if abs(a.step - b.step) <= 4 * blur / max(a.steps, 1) + 1e-10 * b.step), a) for a in axes
    ]
    uncertainties = [2 * axis.blur / axis.steps / axis.step for axis in models if axis in known]
    return np.array([axis.step for axis in models]), max(uncertainties, default=0.0)


def printed_spacing(sides: Floats, words: Cells) -> tuple[Floats, float]:
    """The spacing from the cell sides that a file prints, and its largest relative uncertainty."""
    if sides.min() <= 0:
        raise ValueError(f"states the sides of its cells as {sides.tolist()}, which are not all positive")
    roundings = [Rounding.of_printed(sides[k : k + 1], words[k : k + 1]) for k in range(len(sides))]
    uncertainties = [
        max(rounding.each, rounding.epsilon * side) for rounding, side in zip(roundings, sides, strict=True)
    ]
    # A side as short as 0.015 was typed so, not rounded.
    uncertainties = [
        uncertainty if uncertainty < 1e-5 * side else 0.0
        for uncertainty, side in zip(uncertainties, sides, strict=True)
    ]
    return spacing_of(
        [
            Axis(0, simplest(side, uncertainty), 1, uncertainty / 2)
            for side, uncertainty in zip(sides, uncertainties, strict=True)
        ]
    )
