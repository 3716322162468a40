"""Further moves for oblong cells, such as those in degrees far from the equator.

A trip that heads between two moves an angle a apart is up to 1 / cos(a / 2) times too long. On
oblong cells the angle between a knight's move and the short side is wide. Moves of 3, 4 or more
cells on and one aside fill it, in just the rows that need them.
"""

from __future__ import annotations

import numpy as np

from ...runtime.progress import Monitor
from ..graph import STEPS, CellGrid

# The most that square cells add to a trip, and so the most that any should.
_EXCESS = 1.028
# Cells within 5% of square stay under this, and further moves would slow them for next to nothing.
_NEARLY_SQUARE = 1.03
# From a knight's move up. Long ones differ little, so some are skipped. They serve up to 88°.
_LENGTHS = (*range(2, 15), 16, 18, 20, 22, 25, 28, 31, 35, 39, 44, 50, 56, 63)
_MOVE = {(x, y): k for k, (x, y) in enumerate(STEPS.tolist())}
# As (columns, rows): a cell on, and a cell aside. The other four are these reversed.
_HEADINGS = np.array(
    [[(1, 0), (0, 1)], [(1, 0), (0, -1)], [(0, 1), (1, 0)], [(0, 1), (-1, 0)]], np.int64
)


def long_steps(step_km: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """The long moves that any passable row needs, as (columns, rows), without their reverses."""
    step_km, steps = step_km[allowed.any(axis=1)], []
    for on, aside in _HEADINGS:
        for length in _LENGTHS[1:]:
            if not _is_needed(step_km, on, aside, length).any():
                break
            steps.append(length * on + aside)
    return np.array(steps, np.int64).reshape(-1, 2)


def too_wide_rows(step_km: np.ndarray) -> np.ndarray:
    """Whether even the longest move leaves each row too wide an angle."""
    excess = [_excess(step_km, on, _LENGTHS[-1] * on + aside) for on, aside in _HEADINGS]
    return np.max(excess, axis=0) > _NEARLY_SQUARE


def with_long_moves(
    cells: CellGrid, steps: np.ndarray, km: np.ndarray, monitor: Monitor
) -> CellGrid:
    """`km` has the lengths from each row of the `steps`, and then of their reverses."""
    columns, count = cells.columns, len(steps)
    allowed = cells.allowed.reshape(-1, columns)
    rows, flat = len(allowed), np.array([1, columns], np.int64)
    long = np.empty((2 * count, 3), np.int64)
    flags = np.zeros((-(-2 * count // 8), rows, columns), np.uint8)
    for k, step in enumerate(steps):
        monitor.check()
        length = int(np.abs(step).max())
        on = np.where(np.abs(step) == length, np.sign(step), 0)
        long[k] = step @ flat, on @ flat, length
        long[k + count] = -long[k, 0], -long[k, 1], length
        x, y = step.tolist()
        row = np.flatnonzero(_is_needed(cells.step_km, on, step - length * on, length))
        row = row[(row + y >= 0) & (row + y < rows)]
        left, right = max(0, -x), columns - max(0, x)
        if left >= right:
            continue
        # Half way it makes a diagonal or a knight's move, which must not slip through a river.
        before = (length - 1) // 2 * on
        middle = _MOVE[tuple((step - 2 * before).tolist())]
        can = allowed[row + before[1], left + before[0] : right + before[0]] >> middle & 1
        can = can.astype(np.uint8)
        flags[k // 8, row, left:right] |= can << k % 8
        flags[(k + count) // 8, row + y, left + x : right + x] |= can << (k + count) % 8
    return cells._replace(
        step_km=np.hstack([cells.step_km, km]),
        long=long,
        long_allowed=flags.reshape(len(flags), -1),
    )


def _is_needed(step_km: np.ndarray, on: np.ndarray, aside: np.ndarray, length: int) -> np.ndarray:
    shorter = _LENGTHS[_LENGTHS.index(length) - 1]
    is_oblong = _excess(step_km, on, 2 * on + aside) > _NEARLY_SQUARE
    return is_oblong & (_excess(step_km, on, shorter * on + aside) > _EXCESS)


def _excess(step_km: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """In each row, the most that a trip made of two steps is longer than the line, as a ratio."""

    def squared(x: int, y: int) -> np.ndarray:
        return ((step_km[:, _MOVE[x, y]] + step_km[:, _MOVE[-x, -y]]) / 2) ** 2

    across, down, shear = squared(1, 0), squared(0, 1), (squared(1, 1) - squared(1, -1)) / 4

    def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return a[0] * b[0] * across + a[1] * b[1] * down + (a[0] * b[1] + a[1] * b[0]) * shear

    cosine = dot(one, other) / np.sqrt(dot(one, one) * dot(other, other))
    return np.sqrt(2 / (1 + cosine))
