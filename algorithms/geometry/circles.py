"""A spatial index without pointers: items in Hilbert order, and circles round runs of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inner_kernel, int64, kernel
from ..runtime.progress import Monitor
from ..runtime.threads import ranges

# A tile is 16 items and each level above gathers 8: wide enough for SIMD, tight enough to prune.
TILE_BITS = 4
LEVEL_BITS = 3
# The curve's square has 2 ** 24 cells a side: 30 cm on a continent.
_FINE_BITS = 24
# Places along the curve are sorted by digits whose counts fit the processor's fastest cache.
_DIGIT_BITS = 11
# Points between checks for Cancel.
_BATCH = 1 << 19


class Circles(NamedTuple):
    """Rows of (x, y, radius). Level k starts at row `level_start[k]`; the last has one circle."""

    circle: np.ndarray
    level_start: np.ndarray


def hilbert_order(
    xy: np.ndarray, monitor: Monitor | None = None, bits: int = _FINE_BITS, dtype: type = np.int64
) -> np.ndarray:
    """An order in which points that follow each other lie close together. Fewer bits are faster."""
    if len(xy) < 2:
        return np.zeros(len(xy), dtype)
    check = monitor.check if monitor else lambda: None
    x, y = (np.ascontiguousarray(axis, float) for axis in (xy[:, 0], xy[:, 1]))
    x, y = x - x.min(), y - y.min()
    scale = (2**bits - 1) / max(float(x.max()), float(y.max()), 1e-300)
    place = np.empty(len(x), np.int64)
    for first, end in ranges(len(x), 1 + len(x) // _BATCH):
        check()
        _place_on_curve(x[first:end], y[first:end], scale, bits, place[first:end])
    order, spare = np.arange(len(x), dtype=np.int32), np.empty(len(x), np.int32)
    digit = np.empty(len(x), np.uint16)
    for shift in range(0, 2 * bits, _DIGIT_BITS):
        check()
        _sort_by_digit(place, shift, order, spare, digit, np.zeros(2**_DIGIT_BITS + 1, np.int64))
        order, spare = spare, order
    return order.astype(dtype, copy=False)


def enclose(xy: np.ndarray, radius: np.ndarray) -> Circles:
    """Circles round items that have their own `radius`."""
    levels = [_enclose(xy, radius, 1 << TILE_BITS)]
    while len(levels[-1]) > 1:
        levels.append(_enclose(xy, radius, 1 << (TILE_BITS + LEVEL_BITS * len(levels))))
    level_start = np.cumsum([0] + [len(level) for level in levels], dtype=np.int64)
    return Circles(np.concatenate(levels), level_start)


@inner_kernel
def _place_on_curve(
    xs: np.ndarray, ys: np.ndarray, scale: float, bits: int, place: np.ndarray
) -> None:
    for i in range(len(xs)):
        x, y = int64(xs[i] * scale), int64(ys[i] * scale)
        along = 0
        for bit in range(_FINE_BITS - 1, -1, -1):  # a fixed count lets the loop use SIMD
            if bit >= bits:
                continue
            east, north = (x >> bit) & 1, (y >> bit) & 1
            along = along << 2 | (3 * east) ^ north
            # In the two southern quadrants the curve is transposed, and in the eastern mirrored.
            mirror, swap = -(east & (1 - north)), (x ^ y) & (north - 1)
            x, y = x ^ swap ^ mirror, y ^ swap ^ mirror
        place[i] = along


@inner_kernel
def _sort_by_digit(
    place: np.ndarray,
    shift: int,
    order: np.ndarray,
    into: np.ndarray,
    digit: np.ndarray,
    start: np.ndarray,
) -> None:
    """One stable pass of a radix sort. `digit` is scratch, and `start` is zeros."""
    for i in range(len(place)):
        digit[i] = place[i] >> shift & (1 << _DIGIT_BITS) - 1
        start[digit[i] + 1] += 1
    for value in range(len(start) - 1):
        start[value + 1] += start[value]
    for i in order:
        own = digit[i]
        into[start[own]] = i
        start[own] += 1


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
