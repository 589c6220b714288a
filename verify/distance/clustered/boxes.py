"""Bounds on the mean distance from a point to a uniform box, to fourth order in side / distance.

The mean is that of sqrt(q), where the moments of the squared distance q are polynomials. The fourth
derivative of sqrt is negative, so Gauss's rule for the law of q errs above and Lobatto's below.
"""

import numpy as np

from verify.distance.clustered.clusters import HALF, MASS, START, STOP
from verify.measures.arrays import Floats
from verify.runtime.compiling import compiled


@compiled(forceinline=True)
def _moments(boxes: Floats, i: int, points: Floats, j: int) -> tuple[float, float, float, float, float]:
    """The mean, the second and third central moments, and the least and greatest value of a squared distance.

    It is that from a uniformly random point of box i to point j.
    """
    mean = second = third = least = most = 0.0
    for k in range(3):
        d, a = abs(boxes[i, k] - points[j, k]), boxes[i, HALF + k]
        mean += d * d + a * a * (1 / 3)
        second += a * a * (d * d * (4 / 3) + a * a * (4 / 45))
        third += a**4 * (d * d * (16 / 15) + a * a * (16 / 945))
        least += max(d - a, 0.0) ** 2
        most += (d + a) ** 2
    return mean, second, third, least, most


@compiled(error_model="numpy", forceinline=True)
def box_above(boxes: Floats, i: int, points: Floats, j: int) -> float:
    mean, second, third, _, _ = _moments(boxes, i, points, j)
    if second <= 1e-12 * mean * mean:
        return np.sqrt(mean)
    skew = third / (2 * second)
    width = np.sqrt(skew * skew + second)
    near, far = np.sqrt(mean + skew - width), np.sqrt(mean + skew + width)
    return near + (width - skew) / (near + far)


@compiled(error_model="numpy", forceinline=True)
def box_below(boxes: Floats, i: int, points: Floats, j: int) -> float:
    mean, second, third, least, most = _moments(boxes, i, points, j)
    near, far = np.sqrt(least), np.sqrt(most)
    if second <= 1e-12 * mean * mean:
        return near + (mean - least) / (near + far) if far > 0 else 0.0
    room = (mean - least) * (most - mean) - second
    inner = np.sqrt(mean + ((least + most - 2 * mean) * second - third) / room)
    return near + (mean - least + room / ((near + inner) * (far + inner))) / (near + far)


@compiled(error_model="numpy")
def mean_above(pieces: Floats, table: Floats, i: int, points: Floats, j: int) -> float:
    """An upper bound on the mean distance from cluster i to the centre of row j of `points`."""
    if table[i, STOP] - table[i, START] == 1:
        return box_above(table, i, points, j)
    total = 0.0
    for n in range(int(table[i, START]), int(table[i, STOP])):
        total += pieces[n, MASS] * box_above(pieces, n, points, j)
    return total / table[i, MASS]


@compiled(error_model="numpy")
def mean_below(pieces: Floats, table: Floats, i: int, points: Floats, j: int) -> float:
    """A lower bound on the mean distance from cluster i to the centre of row j of `points`."""
    if table[i, STOP] - table[i, START] == 1:
        return box_below(table, i, points, j)
    total = 0.0
    for n in range(int(table[i, START]), int(table[i, STOP])):
        total += pieces[n, MASS] * box_below(pieces, n, points, j)
    return total / table[i, MASS]
