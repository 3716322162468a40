"""Rasterising convex polygons by the exact area that they cover in each cell.

Every edge adds the signed area to its right, as differences along the row; a running sum along
each row then gives the coverage, whatever the polygon's size.
"""

from __future__ import annotations

import numpy as np

from ..runtime.jit import kernel


def cover(corners: np.ndarray, density: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Each cell's mean of `density`. `corners` (n, k, 2) are (column, row) within the grid."""
    steps = np.zeros((shape[0], shape[1] + 2))
    _add_edges(
        np.ascontiguousarray(np.clip(corners, 0, shape[::-1])), np.ascontiguousarray(density), steps
    )
    return np.cumsum(steps, axis=1)[:, : shape[1]]


@kernel
def _add_edges(corners: np.ndarray, density: np.ndarray, steps: np.ndarray) -> None:
    sides = corners.shape[1]
    for i in range(len(corners)):
        twice_area = 0.0
        for k in range(sides):
            after = (k + 1) % sides
            rise = corners[i, after, 1] - corners[i, k, 1]
            twice_area += (corners[i, k, 0] + corners[i, after, 0] - 2 * corners[i, 0, 0]) * rise
        for k in range(sides):
            x0, y0 = corners[i, k, 0], corners[i, k, 1]
            x1, y1 = corners[i, (k + 1) % sides, 0], corners[i, (k + 1) % sides, 1]
            if y0 == y1:
                continue
            weight = density[i] if (y1 < y0) == (twice_area > 0) else -density[i]
            slope, low, high = (x1 - x0) / (y1 - y0), min(y0, y1), max(y0, y1)
            for row in range(int(low), min(int(np.ceil(high)), len(steps))):
                bottom, top = max(low, row), min(high, row + 1)
                a, b = x0 + slope * (bottom - y0), x0 + slope * (top - y0)
                left, right = max(min(a, b), 0.0), min(max(a, b), steps.shape[1] - 2.0)
                for column in range(int(left), int(right) + 1):
                    start, end = max(left, column), min(right, column + 1)
                    part = (end - start) / (right - left) if int(left) != int(right) else 1.0
                    amount, middle = weight * (top - bottom) * part, (start + end) / 2 - column
                    steps[row, column] += amount * (1 - middle)
                    steps[row, column + 1] += amount * middle
