"""The most that a site anywhere in a region can gain, by branch and bound on squares.

Within a square, each aggregate's distance is replaced by its tangent plane at the centre. That can
only raise the gain, and makes it convex, so that its greatest value is at a corner. The excess
falls as the square of the side.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.region import Region, contains, nearest_on_outline
from ...runtime.jit import inner_kernel, kernel
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from .aggregates import REACH, SPAN, WEIGHT, Gains, X, Y, gather

# A square is a block, which reports one peak, once its half side is this share of the multipliers.
BLOCK = 0.2
# Squares this many halvings down are as small as rounding.
MAX_DEPTH = 48
# The region is cut into about this many jobs, of at least the second number of aggregates.
JOBS, LEAST_AGGREGATES = 128, 1000


@dataclass(frozen=True)
class Peaks:
    """The best site found in each block, its gain, and a gain that none in the block exceeds.

    No site in the region gains more than `ceiling`.
    """

    xy: np.ndarray
    gain: np.ndarray
    upper: np.ndarray
    ceiling: float


def squares_over(region: Region, xy: np.ndarray) -> list[tuple[float, float, float]]:
    """Squares (x, y, half side) that cover the region, and hold much the same number of points."""
    low, high = region.segment[:, :2].min(axis=0), region.segment[:, :2].max(axis=0)
    middle, half = (low + high) / 2, (high - low).max() / 2 + region.frame[6]
    step = 1 + len(xy) // 20_000
    most, smallest = max(len(xy) / JOBS, LEAST_AGGREGATES) / step, 1e-4 * half
    squares, waiting = [], [(middle, half, xy[::step])]
    while waiting:
        middle, half, held = waiting.pop()
        held = held[(np.abs(held - middle) <= half).all(axis=1)]
        if len(held) <= most or half < smallest:
            squares.append((float(middle[0]), float(middle[1]), float(half)))
        else:
            corners = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])
            waiting += [(middle + half / 2 * corner, half / 2, held) for corner in corners]
    return squares


def peaks_of(
    gains: Gains,
    region: Region,
    squares: list[tuple[float, float, float]],
    floor: float,
    slack: float,
    pool: Pool,
    monitor: Monitor,
) -> Peaks:
    """Gains up to `floor` are of no interest. Higher ones are found to within `slack`."""

    def job(square: tuple[float, float, float]) -> tuple[np.ndarray, float]:
        monitor.check()
        return _search(gains, region, *square, float(floor), float(slack))

    found, ceilings = zip(*pool.map(job, squares))
    rows = np.concatenate(found)
    return Peaks(rows[:, :2].copy(), rows[:, 2], rows[:, 3], max(ceilings))


@inner_kernel
def _corners(
    table: np.ndarray, count: int, x: float, y: float, half: float, corner: np.ndarray
) -> float:
    """The gain at a square's centre. Its bounds at the four corners go to `corner`."""
    xs, ys, weight, reach, span = table[X], table[Y], table[WEIGHT], table[REACH], table[SPAN]
    centre = south_west = south_east = north_west = north_east = 0.0
    for k in range(count):
        dx, dy = xs[k] - x, ys[k] - y
        away = np.sqrt(dx * dx + dy * dy)
        scale, depth = half / (away + 1e-150), reach[k] - away
        rising, falling = (dx + dy) * scale, (dx - dy) * scale
        centre += weight[k] * _ramp(depth, span[k])
        south_west += weight[k] * _ramp(depth - rising, span[k])
        south_east += weight[k] * _ramp(depth + falling, span[k])
        north_west += weight[k] * _ramp(depth - falling, span[k])
        north_east += weight[k] * _ramp(depth + rising, span[k])
    corner[0], corner[1], corner[2], corner[3] = south_west, south_east, north_west, north_east
    return centre


@inner_kernel
def _ramp(depth: float, span: float) -> float:
    """`aggregates.ramp` times 4a, given t + a and 2a."""
    bent = min(max(depth, 0.0), span)
    return bent * (2 * depth - bent)


@kernel
def _search(
    gains: Gains, region: Region, x: float, y: float, half: float, floor: float, slack: float
) -> tuple[np.ndarray, float]:
    """Rows of `Peaks` in a square, and its ceiling."""
    table, index = np.empty((5, len(gains.xy))), np.empty(len(gains.xy) + 1, np.int64)
    stack, corner, unused = np.empty((3 * MAX_DEPTH + 4, 3)), np.empty(4), np.empty(4)
    stack[0, 0], stack[0, 1], stack[0, 2] = x, y, half
    rows, made, smallest = np.empty((64, 4)), 0, half * 0.5**MAX_DEPTH
    # Squares at or above `base` on the stack belong to the block whose aggregates are in the table.
    top, base, count, origin_x, origin_y, ceiling = 1, len(stack), 0, x, y, 0.0
    while top:
        top -= 1
        x, y, half = stack[top, 0], stack[top, 1], stack[top, 2]
        radius, site_x, site_y, outside = 1.41421357 * half, x, y, 0.0
        if not contains(region, x, y):
            site_x, site_y, outside = nearest_on_outline(region, x, y)
            if outside > radius + region.frame[6]:
                base = len(stack) if top < base else base
                continue
        is_new = top < base
        if is_new:
            base, origin_x, origin_y = len(stack), x, y
            count = gather(gains, x, y, radius, table, index)
        gain = _corners(table, count, x - origin_x, y - origin_y, half, corner)
        best = 0
        for k in range(1, 4):
            best = k if corner[k] > corner[best] else best
        upper, enough = corner[best], floor
        if is_new and upper > floor:
            people = reach = 0.0
            for k in range(count):
                people += table[WEIGHT, k] * table[SPAN, k]
                reach += table[WEIGHT, k] * table[SPAN, k] * table[REACH, k]
            if half * people <= BLOCK * reach:
                if made == len(rows):
                    rows = _doubled(rows)
                rows[made, 2] = rows[made, 3] = -np.inf
                base, made = top, made + 1
        if top >= base:
            if outside > 0:
                gain = _corners(
                    table, count, site_x - origin_x, site_y - origin_y, 0 * half, unused
                )
            row = rows[made - 1]
            if gain > row[2]:
                row[0], row[1], row[2] = site_x, site_y, gain
            enough = max(floor, row[2] + slack)
        if upper <= enough or half <= (region.frame[6] if outside > 0 else smallest):
            ceiling = max(ceiling, upper)
            if top >= base:
                rows[made - 1, 3] = max(rows[made - 1, 3], upper)
            continue
        for turn in range(3, -1, -1):  # the most promising quarter comes off the stack first
            quarter = best ^ turn
            stack[top, 0] = x + half * ((quarter & 1) - 0.5)
            stack[top, 1] = y + half * ((quarter >> 1) - 0.5)
            stack[top, 2] = half / 2
            top += 1
    return rows[:made], ceiling


@kernel
def _doubled(rows: np.ndarray) -> np.ndarray:
    larger = np.empty((2 * len(rows), rows.shape[1]))
    for k in range(len(rows)):
        for column in range(rows.shape[1]):
            larger[k, column] = rows[k, column]
    return larger
