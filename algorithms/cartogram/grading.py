"""Building the mesh: fine where it has to be, and without cracks."""

from __future__ import annotations

import numpy as np

from ..runtime.jit import kernel
from .mesh import BITS, Mesh

# The sea is covered by 2^level squares a side: the first level, unless the land needs few squares.
SEA_LEVEL, COARSE_SEA_LEVEL, FEW_SQUARES = 5, 3, 1500
# A block is the triangles that come from one by this many halvings.
BLOCK_HALVINGS = 4
_SIDE = 1 << BITS
# Primes that scatter the lattice's points over a hash table.
_MIX_X, _MIX_Y = 1_000_000_007, 998_244_353


def graded_mesh(xy: np.ndarray, need: np.ndarray) -> Mesh:
    """A mesh whose squares, each of four triangles or more, hold a `need` of about 1 at most."""
    centres = _square_centres(xy, need)
    size = 1 << (16 * len(centres)).bit_length()
    while not _with_parents(centres, table := np.full(size, -1, np.int64)):
        size *= 4
    keys = np.sort(table[table >= 0])
    vertices = np.column_stack([keys >> 32, keys & 0xFFFFFFFF]) / _SIDE
    # There are under two triangles to a vertex, and under two nodes to a triangle.
    corners, parent = np.zeros((4 * len(keys), 3), np.int64), np.zeros(4 * len(keys), np.int64)
    child, line = np.empty(len(parent), np.int64), np.empty((len(parent), 4))
    count = _halve(keys, vertices, corners, parent, child, line)
    block = leaves = np.flatnonzero(child[:count] < 0)
    for _ in range(BLOCK_HALVINGS):
        block = parent[block]
    block = np.cumsum(np.bincount(block) > 0, dtype=np.int64)[block] - 1
    return Mesh(vertices, corners[leaves], block, line[:count], child[:count])


def _square_centres(xy: np.ndarray, need: np.ndarray) -> np.ndarray:
    level = COARSE_SEA_LEVEL if need.sum() < FEW_SQUARES else SEA_LEVEL
    odd = (2 * np.arange(1 << level, dtype=np.int64) + 1) << (BITS - level - 1)
    centres = [np.stack(np.meshgrid(odd, odd), axis=2).reshape(-1, 2)]
    cells = np.clip(xy * (1 << BITS), 0, (1 << BITS) - 1).astype(np.int64)
    need, square, count, squares = need.copy(), np.zeros(len(xy), np.int64), len(xy), 1
    for shift in range(BITS - 1, 2, -1):
        quarters = np.zeros((4 * squares, 2), np.int64)
        count, squares = _quarter(cells[:count], need, square, shift, quarters)
        centres.append(quarters[quarters[:, 0] > 0])
        if not count:
            break
    return np.concatenate(centres)


@kernel
def _quarter(
    cells: np.ndarray, need: np.ndarray, square: np.ndarray, shift: int, centres: np.ndarray
) -> tuple[int, int]:
    """Write the centres of the squares' quarters that hold samples.

    The samples in quarters that are still too full are moved to the front, and those quarters are
    numbered in `square`. Returns how many there are of each.
    """
    load, held = np.zeros(len(centres)), np.zeros(len(centres), np.int64)
    for i in range(len(cells)):
        x, y = cells[i, 0] >> shift, cells[i, 1] >> shift
        square[i] = quarter = 4 * square[i] + (x & 1) + 2 * (y & 1)
        load[quarter] += need[i]
        held[quarter] += 1
        centres[quarter, 0] = (2 * x + 1) << (shift - 1)
        centres[quarter, 1] = (2 * y + 1) << (shift - 1)
    count = full = 0
    for quarter in range(len(centres)):
        is_full = load[quarter] > 1 and held[quarter] > 1
        held[quarter] = full if is_full else -1
        full += is_full
    for i in range(len(cells)):
        if held[square[i]] >= 0:
            cells[count, 0], cells[count, 1] = cells[i, 0], cells[i, 1]
            need[count], square[count] = need[i], held[square[i]]
            count += 1
    return count, full


@kernel
def _with_parents(points: np.ndarray, table: np.ndarray) -> bool:
    """Put in a hash table the keys of these vertices, and of all that must come before them in a
    mesh without cracks. Returns whether there was room.
    """
    stack, count = np.empty((8 * BITS + 8, 2), np.int64), 0
    for i in range(len(points)):
        stack[0, 0], stack[0, 1], top = points[i, 0], points[i, 1], 1
        while top:
            top -= 1
            x, y = stack[top, 0], stack[top, 1]
            key = x << 32 | y
            slot = (x * _MIX_X + y * _MIX_Y) % (len(table) - 1)
            while table[slot] >= 0 and table[slot] != key:
                slot = (slot + 1) % len(table)
            if table[slot] == key:
                continue
            table[slot], count = key, count + 1
            if 2 * count > len(table):
                return False
            step = (x | y | _SIDE) & -(x | y | _SIDE)
            # A square's centre needs its corners; the middle of a side, both centres.
            is_centre = (x & y & step) > 0
            for k in range(0 if step == _SIDE else 4 if is_centre else 2):
                across = step if k & 1 else -step
                if is_centre:
                    east, north = x + across, y + (step if k & 2 else -step)
                else:
                    east, north = (x, y + across) if x & step else (x + across, y)
                if 0 <= east <= _SIDE and 0 <= north <= _SIDE:
                    stack[top, 0], stack[top, 1], top = east, north, top + 1
    return True


@kernel
def _halve(
    keys: np.ndarray,
    xy: np.ndarray,
    corners: np.ndarray,
    parent: np.ndarray,
    child: np.ndarray,
    line: np.ndarray,
) -> int:
    """Halve each triangle whose hypotenuse has a vertex in the middle. Returns the nodes made."""
    south_west = north_west = 0
    while xy[north_west, 1] < 1:
        north_west += 1
    south_east = north_east = len(keys) - 1
    while xy[south_east, 1] > 0:
        south_east -= 1
    child[0], line[0, 0], line[0, 1], line[0, 2], line[0, 3] = 1, 0.0, 0.0, 1.0, 1.0
    corners[1, 0], corners[1, 1], corners[1, 2] = south_east, north_east, south_west
    corners[2, 0], corners[2, 1], corners[2, 2] = north_west, south_west, north_east
    node, count, leaves = 1, 3, 0
    while node < count:
        a, b, c = corners[node, 0], corners[node, 1], corners[node, 2]
        # Keys are linear in x and y, so the middle's is their mean, and it is sorted between them.
        key, middle, end = (keys[b] + keys[c]) // 2, min(b, c), max(b, c)
        while middle < end:
            half = (middle + end) // 2
            middle, end = (half + 1, end) if keys[half] < key else (middle, half)
        line[node, 0], line[node, 1] = xy[a, 0], xy[a, 1]
        line[node, 2], line[node, 3] = xy[middle, 0], xy[middle, 1]
        if keys[middle] == key:
            corners[count, 0], corners[count, 1], corners[count, 2] = middle, a, b
            corners[count + 1, 0], corners[count + 1, 1], corners[count + 1, 2] = middle, c, a
            child[node], parent[count], parent[count + 1], count = count, node, node, count + 2
        else:
            child[node], leaves = -1 - leaves, leaves + 1
        node += 1
    return count
