"""Kernels on small convex polygons, held as the first `count` rows of an array."""

from __future__ import annotations

import numpy as np

from ..runtime.jit import inner_kernel


@inner_kernel
def keep(polygon: np.ndarray, count: int, a: float, b: float, c: float, out: np.ndarray) -> int:
    """Write to `out` the part where ax + by + c >= 0 (Sutherland-Hodgman)."""
    if count == 0:
        return 0
    kept = 0
    px, py = polygon[count - 1, 0], polygon[count - 1, 1]
    before = a * px + b * py + c
    for k in range(count):
        x, y = polygon[k, 0], polygon[k, 1]
        side = a * x + b * y + c
        if kept + 2 > len(out):
            break
        if (side > 0 and before < 0) or (side < 0 and before > 0):
            t = before / (before - side)
            out[kept, 0], out[kept, 1] = px + t * (x - px), py + t * (y - py)
            kept += 1
        if side >= 0:
            out[kept, 0], out[kept, 1] = x, y
            kept += 1
        px, py, before = x, y, side
    return kept


@inner_kernel
def clip(
    polygon: np.ndarray, count: int, ax: float, ay: float, bx: float, by: float, out: np.ndarray
) -> int:
    """Write to `out` the part left of the line from a to b."""
    return keep(polygon, count, ay - by, bx - ax, (by - ay) * ax - (bx - ax) * ay, out)


@inner_kernel
def centroid(polygon: np.ndarray, count: int) -> tuple[float, float, float]:
    """Centroid and area."""
    x, y = polygon[0, 0], polygon[0, 1]
    twice = sum_x = sum_y = 0.0
    for k in range(1, count - 1):
        bx, by, cx, cy = (
            polygon[k, 0] - x,
            polygon[k, 1] - y,
            polygon[k + 1, 0] - x,
            polygon[k + 1, 1] - y,
        )
        part = abs(bx * cy - by * cx)
        twice, sum_x, sum_y = twice + part, sum_x + part * (bx + cx), sum_y + part * (by + cy)
    if not twice > 0:
        return x, y, 0.0
    return x + sum_x / (3 * twice), y + sum_y / (3 * twice), twice / 2


@inner_kernel
def copy(polygon: np.ndarray, count: int, out: np.ndarray) -> None:
    for k in range(count):
        out[k, 0], out[k, 1] = polygon[k, 0], polygon[k, 1]
