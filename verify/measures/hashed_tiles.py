"""The compiled loops behind `tiles.py`, which find each tile in a hash table.

A tuple with one entry per axis is passed to them: its length is known at compile time,
which removes the branches on the dimension.
"""

import numpy as np

from verify.measures.arrays import Floats, Ints
from verify.runtime.compiling import compiled

_FULL, _TOO_FAR = -1, -2


@compiled()
def _slot(table: Ints, keys: Ints, count: int, i: int, j: int, k: int) -> int:
    """The row of `keys` that holds (i, j, k); a new key gets row `count`, or _FULL."""
    mask = len(table) - 1
    place = ((i * 0x1E3779B97F4A7C15 + j * 0x42B2AE3D27D4EB4F + k * 0x165667B19E3779F9) >> 29) & mask
    while table[place] >= 0:
        row = table[place]
        if keys[row, 0] == i and keys[row, 1] == j and keys[row, 2] == k:
            return row
        place = (place + 1) & mask
    if count == len(keys):
        return _FULL
    table[place] = count
    keys[count, 0], keys[count, 1], keys[count, 2] = i, j, k
    return count


def _empty_table(tiles: int) -> tuple[Ints, Ints]:
    return np.full(2 << tiles.bit_length(), -1), np.empty((tiles, 3), np.int64)


@compiled()
def _share(
    cells: Ints, shifts: Floats, scale: float, weights: Floats, bits: tuple, table: Ints, keys: Ints, tiles: Floats
) -> int:
    """Add the mass of each moved cell to the flat `tiles`, and return the number of tiles, or _FULL or _TOO_FAR.

    Corner (a, b, c) of a moved cell gets the share of it that overlaps that neighbour.
    """
    dim, size = len(bits), bits[0]
    mask, corners_y, corners_z = (1 << size) - 1, 2 if dim > 1 else 1, 2 if dim > 2 else 1
    count, slot, last_i, last_j, last_k = 0, 0, 1 << 62, 0, 0
    for n in range(len(weights)):
        x = scale * shifts[n, 0]
        y = scale * shifts[n, 1] if dim > 1 else 0.0
        z = scale * shifts[n, 2] if dim > 2 else 0.0
        if not abs(x) + abs(y) + abs(z) < 2.0**52:
            return _TOO_FAR
        i, x = cells[n, 0] + int(np.floor(x)), x - np.floor(x)
        j, y = cells[n, 1] + int(np.floor(y)) if dim > 1 else 0, y - np.floor(y)
        k, z = cells[n, 2] + int(np.floor(z)) if dim > 2 else 0, z - np.floor(z)
        weight = weights[n]
        in_last_tile = (i >> size == last_i) & (j >> size == last_j) & (k >> size == last_k)
        if in_last_tile & (i & mask != mask) & (j & mask != mask) & (k & mask != mask):
            # The common case is kept free of look-ups, so that it unrolls.
            for a in range(2):
                for b in range(corners_y):
                    for c in range(corners_z):
                        tiles[_place(bits, slot, i + a, j + b, k + c)] += weight * _overlap(bits, a, b, c, x, y, z)
            continue
        for corner in range(1 << dim):
            a, b, c = corner & 1, (corner >> 1) & 1, corner >> 2
            last_i, last_j, last_k = (i + a) >> size, (j + b) >> size, (k + c) >> size
            slot = _slot(table, keys, count, last_i, last_j, last_k)
            if slot == _FULL:
                return _FULL
            count = max(count, slot + 1)
            tiles[_place(bits, slot, i + a, j + b, k + c)] += weight * _overlap(bits, a, b, c, x, y, z)
    return count


@compiled()
def _place(bits: tuple, slot: int, i: int, j: int, k: int) -> np.uint64:
    size, mask = bits[0], (1 << bits[0]) - 1
    place = (slot << size) | (i & mask)
    place = (place << size) | (j & mask) if len(bits) > 1 else place
    return np.uint64((place << size) | (k & mask) if len(bits) > 2 else place)


@compiled()
def _overlap(bits: tuple, a: int, b: int, c: int, x: float, y: float, z: float) -> float:
    share = x if a else 1 - x
    share *= (y if b else 1 - y) if len(bits) > 1 else 1.0
    return share * (z if c else 1 - z) if len(bits) > 2 else share


@compiled()
def _occupied(
    keys: Ints, tiles: Floats, order: Ints, bits: tuple, negligible: float, cells: Ints, weights: Floats
) -> int:
    dim, size = len(bits), bits[0]
    count, carried = 0, 0.0
    for slot in order:
        for place in range(tiles.shape[1]):
            mass = tiles[slot, place]
            if abs(mass) <= negligible:
                carried += mass
                continue
            for axis in range(dim):
                within = (place >> (size * (dim - 1 - axis))) & ((1 << size) - 1)
                cells[np.uint64(count), axis] = (keys[slot, axis] << size) + within
            weights[np.uint64(count)] = mass + carried
            count, carried = count + 1, 0.0
    if count:
        weights[count - 1] += carried
    return count


def share(
    cells: Ints, shifts: Floats, weights: Floats, scale: float, negligible: float, bits: tuple
) -> tuple[Ints, Floats] | None:
    """The cells and masses after each cell has moved by scale * shifts cells, and is shared among those it overlaps.

    None if a cell moves too far for floats to count the cells.
    """
    dim, volume = len(bits), 1 << sum(bits)
    room, count = 5 * len(cells) // (4 * volume) + 32, _FULL
    while count == _FULL:
        table, keys = _empty_table(room)
        tiles = np.zeros((room, volume))
        count = _share(cells, shifts, scale, weights, bits, table, keys, tiles.reshape(-1))
        room *= 3
    if count == _TOO_FAR:
        return None
    most = min(count * volume, len(cells) << dim)
    cells, weights = np.empty((most, dim), np.int64), np.empty(most)
    count = _occupied(keys, tiles, np.lexsort(keys[:count].T[::-1]), bits, negligible, cells, weights)
    return cells[:count], weights[:count]


@compiled()
def _number_tiles(cells: Ints, bits: tuple, table: Ints, keys: Ints, rows: Ints) -> int:
    dim, size = len(bits), bits[0]
    count, slot, last_i, last_j, last_k = 0, 0, 1 << 62, 0, 0
    for n in range(len(cells)):
        i = cells[n, 0] >> size
        j = cells[n, 1] >> size if dim > 1 else 0
        k = cells[n, 2] >> size if dim > 2 else 0
        if i != last_i or j != last_j or k != last_k:
            last_i, last_j, last_k = i, j, k
            slot = _slot(table, keys, count, i, j, k)
            if slot == _FULL:
                return _FULL
            count = max(count, slot + 1)
        rows[n] = slot
    return count


def number(cells: Ints, bits: int) -> tuple[Ints, Ints]:
    dim, rows = cells.shape[1], np.empty(len(cells), np.int64)
    room, count = (len(cells) >> min(bits * dim, 6)) + 32, _FULL
    while count == _FULL:
        table, keys = _empty_table(room)
        count = _number_tiles(cells, (bits,) * dim, table, keys, rows)
        room *= 8
    return np.ascontiguousarray(keys[:count, :dim]), rows


@compiled()
def blend(cells: Ints, weights: Floats, others: Ints, other_weights: Floats, share: float) -> tuple[Ints, Floats]:
    merged = np.empty((len(cells) + len(others), 1), np.int64)
    totals = np.empty(len(merged))
    one, length, other_length = np.uint64(1), np.uint64(len(cells)), np.uint64(len(others))
    i = j = count = np.uint64(0)
    while i < length or j < other_length:
        here = cells[i, 0] if i < length else 1 << 62
        there = others[j, 0] if j < other_length else 1 << 62
        total = 0.0
        if here <= there:
            total += (1 - share) * weights[i]
            i += one
        if there <= here:
            total += share * other_weights[j]
            j += one
        merged[count, 0], totals[count] = min(here, there), total
        count += one
    return merged[:count], totals[:count]
