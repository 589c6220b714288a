"""The exact sum over atoms of weight * F(y - x) chi, visiting only the atoms within reach of x."""

import math

import numpy as np

from verify.measures.arrays import Floats, Ints
from verify.models.interaction import Interaction
from verify.models.kernels import Repulsion
from verify.models.neighborhoods import Sector
from verify.runtime.compiling import compiled
from verify.runtime.threads import in_slices

_PAIRS_AT_ONCE = 30_000
_FEW_ATOMS = 200
FEW_PAIRS = 1024  # which NumPy sums in less time than it takes to load compiled code
_STRIPS_PER_RADIUS = 3
_BLOCK = 512
_FAST = {"contract", "reassoc", "nsz", "arcp"}
# acos(1 - d)^2 / d as a series in d, the highest power first. It is exact to rounding up to 45 degrees.
_ANGLE_SERIES = np.array([2 ** (n + 1) / (n * n * math.comb(2 * n, n)) for n in range(17, 0, -1)])


def pair_sum(interaction: Interaction, sources: Floats, weights: Floats, targets: Floats) -> Floats:
    if len(sources) == 1 or len(sources) * len(targets) <= FEW_PAIRS:
        if interaction.built_in and isinstance(shape := interaction.neighborhood, Sector) and shape.varies:
            shape.facing(targets)  # a heading that vanishes is refused, as it is for many atoms
        here = targets.repeat(len(sources), axis=0)
        terms = interaction(here, (sources - targets[:, None]).reshape(here.shape))
        return np.einsum("j,ijk->ik", weights, terms.reshape(len(targets), len(sources), -1))
    if interaction.built_in:
        return _compiled_sum(interaction, sources, weights, targets)
    from scipy.spatial import KDTree

    total = np.zeros((len(targets), interaction.channels(targets.shape[1])))
    tree = KDTree(sources)
    start, count = 0, max(1, _PAIRS_AT_ONCE // len(sources))
    while start < len(targets):
        x = targets[start : start + count]
        if interaction.radius == math.inf:
            i, j = np.indices((len(x), len(sources))).reshape(2, -1)
        else:
            pairs = KDTree(x).sparse_distance_matrix(tree, interaction.radius, output_type="ndarray")
            i, j = pairs["i"], pairs["j"]
        here = x.take(i, axis=0)
        terms = weights.take(j)[:, None] * interaction(here, sources.take(j, axis=0) - here)
        total[start : start + count] = np.column_stack([np.bincount(i, term, len(x)) for term in terms.T])
        start, count = start + count, max(1, min(2 * count, count * _PAIRS_AT_ONCE // (len(i) + 1)))
    return total


def _compiled_sum(interaction: Interaction, sources: Floats, weights: Floats, targets: Floats) -> Floats:
    """The interaction summed over the sources at each target, by compiled code.

    Sources are sorted into strips along x, so those near a target lie in a few contiguous runs.
    """
    dim, shape = sources.shape[1], interaction.neighborhood
    search = interaction.radius if len(sources) > _FEW_ATOMS else math.inf
    strips, starts, order = _sort_into_strips(sources, search)
    columns, weights = np.ascontiguousarray(sources[order].T), weights[order]
    repulsions = np.array([(k.a, k.eps**2) for k in interaction.kernels if isinstance(k, Repulsion)], float)
    facing, half_angle = (shape.facing(targets), shape.half_angle) if isinstance(shape, Sector) else (targets, 0.0)
    constants = interaction.attraction, float(shape.radius), float(shape.b), half_angle, float(search)  # type: ignore[union-attr]
    total = np.empty(targets.shape)

    def rows(start: int, end: int) -> None:
        _sum_over_strips(
            (0,) * dim, columns, weights, strips, starts, targets[start:end], facing[start:end],
            repulsions.reshape(-1, 2), constants, total[start:end],
        )  # fmt: skip

    in_slices(rows, len(targets), worth_threads=len(sources) * len(targets) > 4_000_000)
    return total


def _sort_into_strips(sources: Floats, radius: float) -> tuple[Floats, Ints, Ints]:
    """Each strip's number (as y + iz, which sorts by y and then z), where it starts, and the order."""
    if radius == math.inf:
        return np.zeros(1, complex), np.array([0, len(sources)]), np.arange(len(sources))
    across = np.floor(sources[:, 1:] * (_STRIPS_PER_RADIUS / radius))
    order = np.lexsort([sources[:, 0], *across.T[::-1]])
    numbers = across[order] @ np.array([1, 1j])[: across.shape[1]]
    starts = np.flatnonzero(np.r_[True, numbers[1:] != numbers[:-1], True])
    return numbers[starts[:-1]], starts, order


@compiled(fastmath={"contract"}, error_model="numpy")
def _decay(x: float) -> float:
    """exp(-x) for x >= 0 to 1e-15 in absolute terms, written out because libm's cannot be vectorised."""
    u = (x if x < 40.0 else 40.0) * (-1 / 128)
    tail = 1 / 120 + u * (1 / 720 + u * (1 / 5040 + u * (1 / 40320)))
    less_one = u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * tail))))
    for _ in range(7):
        less_one *= less_one + 2
    return 1 + less_one


@compiled(fastmath={"contract"}, error_model="numpy", forceinline=True)
def _squared_angle(cosine: float) -> float:
    """acos(cosine)^2 for cosine >= -1, from a quarter of the angle. libm's acos cannot be vectorised either."""
    d = 1 - cosine if cosine < 1 else 0.0
    for _ in range(2):
        d = d / 2 / (1 + math.sqrt(1 - d / 2))  # 1 - cos, of half the angle
    series = 0.0
    for n in range(len(_ANGLE_SERIES)):
        series = series * d + _ANGLE_SERIES[n]
    return 16 * d * series


@compiled(fastmath=_FAST, error_model="numpy")
def _add_run(
    axes: tuple, xs: Floats, ys: Floats, zs: Floats, weights: Floats, target: Floats, facing: Floats,
    repulsions: Floats, constants: tuple, scratch: Floats, total: Floats,
) -> None:  # fmt: skip
    """Add the terms of one run of sources, in short loops that the compiler vectorises."""
    dim, count = len(axes), len(weights)
    attraction, radius, b, half_angle, _ = constants
    x, y, z = target[0], target[min(1, dim - 1)], target[dim - 1]
    square, gain, cut = scratch[0], scratch[1], scratch[2]
    for j in range(count):
        s = (xs[j] - x) ** 2 + ((ys[j] - y) ** 2 if dim > 1 else 0.0) + ((zs[j] - z) ** 2 if dim > 2 else 0.0)
        square[j], gain[j], cut[j] = s, attraction, b * s / (radius * radius - s)
    for kernel in range(len(repulsions)):
        a, eps_squared = repulsions[kernel, 0], repulsions[kernel, 1]
        for j in range(count):
            gain[j] -= a / (square[j] if square[j] > eps_squared else eps_squared)
    if half_angle > 0:
        edge = math.cos(half_angle)
        for j in range(count):
            ahead = (xs[j] - x) * facing[0]
            ahead += (ys[j] - y) * facing[1] if dim > 1 else 0.0
            ahead += (zs[j] - z) * facing[2] if dim > 2 else 0.0
            cosine = ahead / math.sqrt(square[j]) if dim > 1 else math.copysign(1.0, ahead)
            u_squared = _squared_angle(cosine if cosine > edge else 1.0) / half_angle**2
            seen = (cosine > edge) & (u_squared < 1)
            cut[j] += b * u_squared / (1 - u_squared) if seen else 0.0
            square[j] = square[j] if seen else 0.0
    for j in range(count):
        term = weights[j] * gain[j] * _decay(cut[j])
        gain[j] = term if (square[j] > 0) & (square[j] < radius * radius) else 0.0
    along = across = up = 0.0
    for j in range(count):
        along += gain[j] * (xs[j] - x)
        across += gain[j] * (ys[j] - y) if dim > 1 else 0.0
        up += gain[j] * (zs[j] - z) if dim > 2 else 0.0
    total[0] += along
    if dim > 1:
        total[1] += across
    if dim > 2:
        total[2] += up


@compiled()
def _first_from(values: Floats, start: int, end: int, least: float) -> int:
    while start < end:
        middle = (start + end) >> 1
        start, end = (middle + 1, end) if values[middle] < least else (start, middle)
    return start


@compiled(error_model="numpy")
def _sum_over_strips(
    axes: tuple, columns: Floats, weights: Floats, strips: Floats, starts: Ints, targets: Floats, facing: Floats,
    repulsions: Floats, constants: tuple, total: Floats,
) -> None:  # fmt: skip
    dim, search = len(axes), constants[4]
    xs, ys, zs = columns[0], columns[min(1, dim - 1)], columns[dim - 1]
    strip_y, scratch = strips.real.copy(), np.empty((3, _BLOCK))
    per_length, reach = _STRIPS_PER_RADIUS / search, _STRIPS_PER_RADIUS
    sees_only_ahead = 0 < constants[3] <= math.pi / 2 and search < math.inf
    for i in range(len(targets)):
        total[i] = 0.0
        y = targets[i, 1] * per_length if dim > 1 else 0.0
        z = targets[i, 2] * per_length if dim > 2 else 0.0
        for strip in range(_first_from(strip_y, 0, len(strips), y - reach - 1), len(strips)):
            if strip_y[strip] > y + reach:
                break
            gap_y = max(0.0, abs(strip_y[strip] + 0.5 - y) - 0.5)
            gap_z = max(0.0, abs(strips[strip].imag + 0.5 - z) - 0.5)
            if gap_y**2 + gap_z**2 > reach**2:
                continue
            half_chord = search * math.sqrt(1 + 1e-9 - (gap_y**2 + gap_z**2) / reach**2)
            below, above = -half_chord, half_chord
            if sees_only_ahead:
                # Ahead means (y - x) . facing > 0. This is the most that the other axes add to that in the strip.
                most = (strip_y[strip] + 0.5 - y) * facing[i, 1] + abs(facing[i, 1]) / 2 if dim > 1 else 0.0
                most += (strips[strip].imag + 0.5 - z) * facing[i, 2] + abs(facing[i, 2]) / 2 if dim > 2 else 0.0
                border = -(most + 1e-9) / per_length / facing[i, 0]
                below = max(below, border) if facing[i, 0] > 0 else below
                above = min(above, border) if facing[i, 0] < 0 else above
            first = _first_from(xs, starts[strip], starts[strip + 1], targets[i, 0] + below)
            last = _first_from(xs, first, starts[strip + 1], targets[i, 0] + above)
            for a in range(first, last, _BLOCK):
                # A few sources out of reach cost less than the scalar remainder of a vector loop.
                b = min(a + _BLOCK, a + ((last - a + 15) & -16), starts[strip + 1])
                _add_run(
                    axes, xs[a:b], ys[a:b], zs[a:b], weights[a:b], targets[i], facing[i],
                    repulsions, constants, scratch, total[i],
                )  # fmt: skip
