"""A solver's values with their own places, and the checks that such input needs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from verify.measures.arrays import AXES, EPS, Floats, as_points, epsilon_of, finite

Mask = NDArray[np.bool_]


class Field:
    """A state on a mesh of its own. The values may be complex, and those that are masked lie outside the domain.

    `Field(values, x, y, z)` lies on a grid. Each axis gives its edges, one more than it has values, or its positions.
    The study's `samples` says whether the values are averages or point values.

    `Field(values, points=, weights=)` holds point values on any mesh: at quadrature points (n, d) with their weights,
    or at centroids with their volumes. The weights hold no radial factor. The norm H1 needs the `gradient` (n, d).
    """

    def __init__(
        self,
        values: ArrayLike,
        *axes: ArrayLike,
        points: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        gradient: ArrayLike | None = None,
    ) -> None:
        self.values, self.inside, self.epsilon = as_values(values, "a Field's values")
        self.axes: tuple[Floats, ...] = ()
        self.points = self.weights = self.gradient = None
        if axes and points is None and weights is None and gradient is None:
            self.axes = _as_axes(axes, self.values.shape)
        elif not axes and points is not None and weights is not None:
            self.points = as_points(points, "a Field's points")
            self.weights = _as_weights(weights, self.points, self.values)
            self.gradient = None if gradient is None else _as_gradient(gradient, self.points, self.inside)
        else:
            raise ValueError(
                "a Field takes either its axes, as Field(values, x, y), "
                "or both points= and weights=, and with these a gradient="
            )
        # Of the coordinates, which a solver may hold in single precision.
        self.place_epsilon = max(epsilon_of_type(one) for one in axes or [points])

    def __repr__(self) -> str:
        return f"<Field: {' x '.join(map(str, self.values.shape))} values on {'a grid' if self.axes else 'points'}>"


def epsilon_of_type(given: Any) -> float:
    """The spacing of the floats that an array is held in. All work here is in double precision."""
    dtype = np.asarray(given).dtype
    return max(float(np.finfo(dtype).eps), EPS) if dtype.kind in "fc" else EPS


def as_values(given: Any, name: str) -> tuple[Floats, Mask | None, float]:
    """A checked copy of real or complex values, with 0 for masked ones; which are not masked; and their precision."""
    inside = ~np.ma.getmaskarray(given) if np.ma.is_masked(given) else None
    if inside is not None and not inside.any():
        raise ValueError(f"{name} are all masked; a mask is true outside the domain")
    plain = np.ma.filled(given, 0) if isinstance(given, np.ma.MaskedArray) else given
    try:
        is_complex = np.iscomplexobj(plain)
    except ValueError:
        is_complex = False
    values = finite(np.real(plain), name) + 1j * finite(np.imag(plain), name) if is_complex else finite(plain, name)
    return values, inside, max(epsilon_of_type(plain), epsilon_of(values.real) if values.size else 0.0)


def _as_axes(given: tuple[ArrayLike, ...], shape: tuple[int, ...]) -> tuple[Floats, ...]:
    if len(given) != len(shape) or len(given) > len(AXES) or 0 in shape:
        raise ValueError(f"a Field with values of the shape {shape} cannot have {len(given)} array(s) of coordinates")
    axes = tuple(finite(one, f"a Field's {name}") for one, name in zip(given, AXES, strict=False))
    for name, axis, length in zip(AXES, axes, shape, strict=False):
        if axis.ndim != 1:
            raise ValueError(f"a Field's {name} must list the coordinates along one axis, not have shape {axis.shape}")
        if len(axis) - length not in (0, 1):
            reversed_fits = all(len(one) - count in (0, 1) for one, count in zip(axes, shape[::-1], strict=True))
            raise ValueError(
                f"a Field's {name} has {len(axis)} coordinates, but values of the shape {shape} need {length} "
                f"positions or {length + 1} edges" + "; axis 0 is x, so transpose the values" * reversed_fits
            )
        for i in np.flatnonzero(np.diff(axis) <= 0):
            raise ValueError(
                f"a Field's {name} must increase, but {axis[i + 1]:g} follows {axis[i]:g} at index {i + 1}"
            )
    return axes


def _as_weights(given: ArrayLike, points: Floats, values: Floats) -> Floats:
    weights = finite(given, "a Field's weights")
    if not values.shape == weights.shape == (len(points),):
        raise ValueError(
            f"a Field needs one value and one weight for each of its {len(points)} points, "
            f"not arrays of the shapes {values.shape} and {weights.shape}"
        )
    for i in np.flatnonzero(weights < 0):
        raise ValueError(f"a Field's weights must not be negative, but there is {weights[i]:.3g} at index {i}")
    if not weights.any():
        raise ValueError("a Field's weights must not all be 0")
    return weights


def _as_gradient(given: ArrayLike, points: Floats, inside: Mask | None) -> Floats:
    """It may hold anything where the values are masked, and must be known everywhere else."""
    gradient: Any = np.ma.asarray(given)
    gradient = gradient[:, None] if gradient.ndim == 1 else gradient
    if gradient.shape != points.shape:
        raise ValueError(f"a Field's gradient must have the shape {points.shape} of its points, not {gradient.shape}")
    outside = np.broadcast_to(False if inside is None else ~inside[:, None], points.shape)
    for i, _ in np.argwhere(np.ma.getmaskarray(gradient) & ~outside):
        raise ValueError(f"a Field's gradient is masked at index {i}, but its value is not")
    return as_values(np.ma.array(gradient.data, mask=outside), "a Field's gradient")[0]
