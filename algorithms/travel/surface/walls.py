"""Segments that may not be crossed, in the buckets of a grid, and what can be seen past them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...geometry.circles import LEVEL_BITS, Circles
from ...runtime.jit import inner_kernel, int64, pasted_kernel, uint64
from ...runtime.progress import Monitor

# A horizon has this many sectors. Rays are cast between every eighth, and then where needed.
SECTORS = 128
_FIRST_RAYS = 8
_RAY = np.exp(2j * np.pi * np.arange(SECTORS + 1) / SECTORS).view(float).reshape(-1, 2)
# The most by which `bearing` errs, in sectors.
_BEARING_ERROR = 3e-4
# Further than anything in a plane, in km.
_FAR = 1e5
# Lines of sight between checks for Cancel.
_BATCH = 200_000


class Walls(NamedTuple):
    """`ends` are rows of (x, y, x, y). `along` is how far along its line each starts, with lines
    laid far apart. The grid starts at `low`, and has `per_km` buckets to the km.
    """

    ends: np.ndarray
    along: np.ndarray
    low: np.ndarray
    per_km: float
    columns: int
    rows: int
    start: np.ndarray
    wall: np.ndarray

    @classmethod
    def of(cls, ends: np.ndarray, line: np.ndarray) -> Walls:
        a, step = ends[:, :2], ends[:, 2:] - ends[:, :2]
        km, xy = np.hypot(*step.T), ends.reshape(-1, 2)
        size = np.ptp(xy, axis=0).max()
        low, per_km = xy.min(axis=0) - 1e-3 * size, float(min(2 * len(ends), 2e6) ** 0.5 / size)
        columns, rows = (
            (1 + (xy.max(axis=0) + 1e-3 * size - low) * per_km).astype(np.int64).tolist()
        )
        # A piece shorter than a bucket lies in those that hold the corners of its box.
        wall, share, pieces = subdivided(1 + 1.1 * km * per_km)
        middle = (a[wall] + (share + 0.5 / pieces)[:, None] * step[wall] - low) * per_km
        half = np.abs(step[wall]) * per_km / 2 / pieces[:, None] + 1e-6
        west, east = ((middle + side * half).astype(np.int64).T for side in (-1, 1))
        keys = [(y[1] * columns + x[0]) << 32 | wall for x in (west, east) for y in (west, east)]
        key = np.unique(np.concatenate(keys))
        start = np.searchsorted(key >> 32, np.arange(columns * rows + 1, dtype=np.int64))
        along = np.cumsum(km) - km + 3 * _FAR * line
        return cls(
            ends, along, low, per_km, columns, rows, start, (key & 0xFFFFFFFF).astype(np.int32)
        )

    def clear_share(self, a: np.ndarray, b: np.ndarray, monitor: Monitor) -> np.ndarray:
        """The share of each line from `a` to `b` before it meets a wall, or infinity."""
        a, b, share = np.ascontiguousarray(a), np.ascontiguousarray(b), np.empty(len(a))
        for first in range(0, len(a), _BATCH):
            monitor.check()
            rows = slice(first, first + _BATCH)
            _clear_shares(self, a[rows], b[rows], share[rows])
        return share

    def are_clear(self, a: np.ndarray, b: np.ndarray, monitor: Monitor) -> np.ndarray:
        return self.clear_share(a, b, monitor) > 1


def subdivided(parts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """With each item in so many parts: each part's item, the share before it, and their number."""
    parts = parts.astype(np.int64)
    item = np.repeat(np.arange(len(parts), dtype=np.int64), parts)
    before = np.arange(len(item), dtype=np.int64) - (np.cumsum(parts) - parts)[item]
    return item, before / parts[item], parts[item]


@inner_kernel
def _span(at: float, step: float, size: int) -> tuple[float, float]:
    """The shares of a step between which it is within the grid, along one axis."""
    return min(-at / step, (size - at) / step), max(-at / step, (size - at) / step)


@pasted_kernel
def meeting(walls: Walls, wall: int, x: float, y: float, dx: float, dy: float) -> float:
    """The share of a step at which it meets this wall, or infinity."""
    ends, at = walls.ends, uint64(wall)
    ax, ay = ends[at, 0] - x, ends[at, 1] - y
    bx, by = ends[at, 2] - x, ends[at, 3] - y
    side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx
    if side_a * side_b <= 0:
        share = (ax * by - ay * bx) / (side_b - side_a)
        if 0 <= share <= 1:
            return share
    return np.inf


@pasted_kernel
def first_hit(walls: Walls, x: float, y: float, dx: float, dy: float) -> tuple[float, int]:
    """The share of a step at which it first meets a wall, and that wall; or infinity and -1."""
    best, found = np.inf, -1
    u, v = (x - walls.low[0]) * walls.per_km, (y - walls.low[1]) * walls.per_km
    du, dv = dx * walls.per_km + 1e-30, dy * walls.per_km + 1e-30
    (enter_u, leave_u), (enter_v, leave_v) = _span(u, du, walls.columns), _span(v, dv, walls.rows)
    done, end = max(enter_u, enter_v, 0.0), min(leave_u, leave_v, 1.0)
    if not done <= end:
        return best, found
    column = min(max(int64(u + done * du), 0), walls.columns - 1)
    row = min(max(int64(v + done * dv), 0), walls.rows - 1)
    next_u, next_v = (column + (du > 0) - u) / du, (row + (dv > 0) - v) / dv
    while 0 <= column < walls.columns and 0 <= row < walls.rows:
        bucket = row * walls.columns + column
        for k in range(walls.start[uint64(bucket)], walls.start[uint64(bucket + 1)]):
            wall = walls.wall[uint64(k)]
            share = meeting(walls, wall, x, y, dx, dy)
            if share < best:
                best, found = share, wall
        if min(next_u, next_v) >= min(best, end):
            break
        if next_u < next_v:
            column, next_u = column + (1 if du > 0 else -1), next_u + 1 / abs(du)
        else:
            row, next_v = row + (1 if dv > 0 else -1), next_v + 1 / abs(dv)
    return best, found


@inner_kernel
def _clear_shares(walls: Walls, a: np.ndarray, b: np.ndarray, share: np.ndarray) -> None:
    for k in range(len(a)):
        share[k] = first_hit(walls, a[k, 0], a[k, 1], b[k, 0] - a[k, 0], b[k, 1] - a[k, 1])[0]


def new_horizon() -> np.ndarray:
    """Row 0 is how far one can see in each sector. The others are the work of `look_round`."""
    return np.full((3, SECTORS + 1), np.inf)


@inner_kernel
def look_round(walls: Walls, x: float, y: float, horizon: np.ndarray) -> None:
    """Only what lies behind a gap that is narrower than a sector can be nearer than it is said."""
    depth, hit_km, along = horizon[0], horizon[1], horizon[2]
    for ray in range(SECTORS + 1):
        hit_km[ray] = -1.0
    first, width = 0, _FIRST_RAYS
    while first < SECTORS:
        last = first + width
        for ray in (first, last):
            if hit_km[ray] < 0:
                share, wall = first_hit(walls, x, y, _FAR * _RAY[ray, 0], _FAR * _RAY[ray, 1])
                hit_km[ray], along[ray] = share * _FAR, -_FAR
                if wall >= 0:
                    dx = x + hit_km[ray] * _RAY[ray, 0] - walls.ends[wall, 0]
                    dy = y + hit_km[ray] * _RAY[ray, 1] - walls.ends[wall, 1]
                    along[ray] = walls.along[wall] + np.sqrt(dx * dx + dy * dy)
        far, between = max(hit_km[first], hit_km[last]), abs(along[first] - along[last])
        # A short stretch of one wall between two hits closes the view between them.
        if between > min(far, _FAR) and width > 1:
            width //= 2
            continue
        for sector in range(first, last):
            depth[sector] = far + min(between / 2, far)
        first, width = last, min(last & -last, _FIRST_RAYS)


@pasted_kernel
def bearing(dx: float, dy: float) -> float:
    """The direction in sectors, from half of them to one and a half times them.

    A polynomial (Abramowitz and Stegun, 4.4.47) is several times quicker than the arctangent.
    """
    ratio = min(abs(dx), abs(dy)) / max(abs(dx), abs(dy), 1e-300)
    square = ratio * ratio
    angle = 0.1801410 + square * (-0.0851330 + square * 0.0208351)
    angle = ratio * (0.9998660 + square * (-0.3302995 + square * angle))
    angle = np.pi / 2 - angle if abs(dy) > abs(dx) else angle
    angle = np.pi - angle if dx < 0 else angle
    return SECTORS + (-angle if dy < 0 else angle) * (SECTORS / (2 * np.pi))


@pasted_kernel
def is_hidden(horizon: np.ndarray, dx: float, dy: float, radius: float) -> bool:
    """Whether all of a circle, at an offset from the viewer, lies beyond the horizon."""
    away = np.sqrt(dx * dx + dy * dy)
    if away <= radius:
        return False
    middle = bearing(dx, dy)
    half = radius / away * SECTORS / 4 + _BEARING_ERROR
    for sector in range(int64(middle - half), int64(middle + half) + 1):
        if horizon[0, uint64(sector) % uint64(SECTORS)] >= away - radius:
            return False
    return True


@inner_kernel
def tiles_in_sight(
    circles: Circles, horizon: np.ndarray, x: float, y: float, reach: float, tiles: np.ndarray
) -> int:
    """List the tiles that come within `reach` and are not hidden. Returns how many there are."""
    start, circle, count = circles.level_start, circles.circle, 0
    level = top = len(start) - 2
    node = 0
    while True:
        row = start[level] + node
        if row < start[level + 1]:
            dx, dy, radius = circle[row, 0] - x, circle[row, 1] - y, circle[row, 2]
            if dx * dx + dy * dy <= (reach + radius) ** 2 and not is_hidden(
                horizon, dx, dy, radius
            ):
                if level > 0:
                    level, node = level - 1, node << LEVEL_BITS
                    continue
                tiles[count] = node
                count += 1
        while level < top and (node + 1) % (1 << LEVEL_BITS) == 0:
            level, node = level + 1, node >> LEVEL_BITS
        if level == top:
            return count
        node += 1
