"""A spatial index without pointers: items in Hilbert order, and circles round runs of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import kernel

# A tile is 16 items and each level above gathers 8: wide enough for SIMD, tight enough to prune.
TILE_BITS = 4
LEVEL_BITS = 3


class Circles(NamedTuple):
    """Rows of (x, y, radius). Level k starts at row `level_start[k]`; the last has one circle."""

    circle: np.ndarray
    level_start: np.ndarray


def hilbert_order(xy: np.ndarray) -> np.ndarray:
    low = xy.min(axis=0)
    scale = (2**24 - 1) / max(float((xy.max(axis=0) - low).max()), 1e-300)
    return np.argsort(hilbert_keys(((xy - low) * scale).astype(np.int64)), kind="stable")


def enclose(xy: np.ndarray, radius: np.ndarray) -> Circles:
    """Circles round items that have their own `radius`."""
    levels = [_enclose(xy, radius, 1 << TILE_BITS)]
    while len(levels[-1]) > 1:
        levels.append(_enclose(xy, radius, 1 << (TILE_BITS + LEVEL_BITS * len(levels))))
    level_start = np.cumsum([0] + [len(level) for level in levels], dtype=np.int64)
    return Circles(np.concatenate(levels), level_start)


@kernel
def hilbert_keys(cells: np.ndarray) -> np.ndarray:
    """Places along the curve of 24-bit cells. The cells of a quadtree square share a prefix."""
    keys = np.empty(len(cells), np.int64)
    for i in range(len(cells)):
        x, y, key = cells[i, 0], cells[i, 1], 0
        for bit in range(23, -1, -1):
            east, north = (x >> bit) & 1, (y >> bit) & 1
            key = key << 2 | (3 * east) ^ north
            # In the two southern quadrants the curve is transposed, and in the eastern mirrored.
            mirror, swap = -(east & (1 - north)), (x ^ y) & (north - 1)
            x, y = x ^ swap ^ mirror, y ^ swap ^ mirror
        keys[i] = key
    return keys


@kernel
def _enclose(xy: np.ndarray, radius: np.ndarray, run: int) -> np.ndarray:
    circle = np.empty(((len(xy) + run - 1) // run, 3))
    for c in range(len(circle)):
        first, last = c * run, min(len(xy), (c + 1) * run)
        west = south = np.inf
        east = north = -np.inf
        for i in range(first, last):
            west, east = min(west, xy[i, 0]), max(east, xy[i, 0])
            south, north = min(south, xy[i, 1]), max(north, xy[i, 1])
        x, y, reach = (west + east) / 2, (south + north) / 2, 0.0
        for i in range(first, last):
            reach = max(reach, np.sqrt((xy[i, 0] - x) ** 2 + (xy[i, 1] - y) ** 2) + radius[i])
        circle[c, 0], circle[c, 1], circle[c, 2] = x, y, reach
    return circle
