"""The demand in aggregates that can only flatter a site, so that a bound on them holds for the
input.

A person at x with a multiplier m gains max(m - |x - s|, 0) from a site s. For any vector u no
longer than 1, |x - s| is at least u.(x - s). So an aggregate with its centroid at c gains at most
the mean of max(t - z, 0), where t = m - u.(c - s) and z = u.(x - c) has a mean of zero. That is at
most `ramp(t, a)`: the same mean if z were spread evenly from -a to a.

An aggregate within r of its centroid may take a = r if it is convex and evenly peopled, since z
then has a single peak. Any other may take a = r + v/r, where v is its greatest variance in any
direction: that ramp lies above the sharp bound for a given range and variance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...geometry import convex
from ...geometry.circles import LEVEL_BITS, TILE_BITS, enclose, hilbert_order
from ...population.demand import Demand, quad_axes, quad_part, quad_radius
from ...population.quadrature import Clusters, spacing_for
from ...runtime.jit import inner_kernel, kernel

# Rows of a table of nearby aggregates, for `ramp`: x, y, people / 4a, multiplier + a, and 2a.
X, Y, WEIGHT, REACH, SPAN = range(5)
# No ramp is narrower than this, in km, which saves dividing by zero.
NARROWEST = 1e-15


class Aggregates(NamedTuple):
    """In Hilbert order. `width` is each one's a, and `blur` its true spread along one axis."""

    xy: np.ndarray
    people: np.ndarray
    radius: np.ndarray
    width: np.ndarray
    blur: np.ndarray
    circle: np.ndarray
    level_start: np.ndarray


class Gains(NamedTuple):
    """Aggregates with multipliers. No site beyond a circle's `extent` is of any use to its own."""

    xy: np.ndarray
    people: np.ndarray
    multiplier: np.ndarray
    width: np.ndarray
    circle: np.ndarray
    level_start: np.ndarray
    extent: np.ndarray


def ramp(t: np.ndarray, width: np.ndarray) -> np.ndarray:
    """max(t, 0), with its corner rounded off between -width and width."""
    width = np.maximum(width, NARROWEST)
    return np.where(t > width, t, np.clip(t + width, 0, 2 * width) ** 2 / (4 * width))


def aggregates_of(demand: Demand, sizes: list[int]) -> list[Aggregates]:
    """The demand in about each of these numbers of aggregates, which must rise."""
    rows = np.column_stack([demand.xy, demand.people, np.zeros(len(demand.xy))])
    if not demand.is_points:
        rows = _parts(demand.corners, demand.people / demand.area, spacing_for(demand, sizes[-1]))
        rows = rows[rows[:, 2] > 0]
    clusters, found = Clusters.of_rows(rows, sizes[-1]), []
    for size in sizes:
        # Aggregates of two or three parts are ragged, and little use.
        is_whole = len(rows) <= 2 * size
        found.append(
            _aggregates(
                rows, np.arange(len(rows), dtype=np.int64) if is_whole else clusters.runs(size)
            )
        )
    return found


def gains_of(aggregates: Aggregates, multiplier: np.ndarray, width: np.ndarray) -> Gains:
    width = np.maximum(width, NARROWEST)
    reach, levels, run = multiplier + width, [], 1 << TILE_BITS
    for _ in aggregates.level_start[1:]:
        reach, run = np.maximum.reduceat(reach, np.arange(0, len(reach), run)), 1 << LEVEL_BITS
        levels.append(reach)
    extent = aggregates.circle[:, 2] + np.concatenate(levels)
    return Gains(
        aggregates.xy,
        aggregates.people,
        multiplier,
        width,
        aggregates.circle,
        aggregates.level_start,
        extent,
    )


def _aggregates(rows: np.ndarray, first: np.ndarray) -> Aggregates:
    """One from each run of rows."""
    sizes = np.diff(first, append=len(rows))
    people = np.add.reduceat(rows[:, 2], first)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(rows[:, 2] * values, first) / people

    offset = rows[:, :2] - np.repeat(rows[first, :2], sizes, axis=0)
    shift = np.column_stack([mean(offset[:, 0]), mean(offset[:, 1])])
    dx, dy = (offset - np.repeat(shift, sizes, axis=0)).T
    radius = np.maximum.reduceat(np.hypot(dx, dy) + np.sqrt(3 * rows[:, 3]), first)
    xx, yy, own = mean(dx * dx), mean(dy * dy), mean(rows[:, 3])
    greatest = (xx + yy) / 2 + np.hypot((xx - yy) / 2, mean(dx * dy)) + own
    width = np.where(sizes > 1, radius + greatest / (radius + 1e-300), radius)
    # A square's variance is half of the most that its radius allows.
    blur = np.sqrt((xx + yy + own) / 2)
    xy = rows[first, :2] + shift
    order = hilbert_order(xy)
    circles = enclose(xy[order], np.zeros(len(xy)))
    return Aggregates(xy[order], people[order], radius[order], width[order], blur[order], *circles)


@kernel
def _parts(corners: np.ndarray, density: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    """Rows of (x, y, people, r^2 / 3): the last is the most variance of a convex part."""
    rows, part = np.empty((0, 4)), np.empty((4, 2))
    for is_counting in (True, False):
        made = 0
        for i in range(len(corners)):
            ux, uy, vx, vy = quad_axes(corners[i])
            along = max(1, int(np.hypot(ux, uy) / spacing[i] + 0.6))
            across = max(1, int(np.hypot(vx, vy) / spacing[i] + 0.6))
            for k in range(0 if is_counting else along * across):
                u, v = divmod(k, across)
                quad_part(
                    corners[i], u / along, (u + 1) / along, v / across, (v + 1) / across, part
                )
                x, y, area = convex.centroid(part, len(part))
                row = rows[made + k]
                row[0], row[1], row[2] = x, y, density[i] * area
                row[3] = quad_radius(part, x, y) ** 2 / 3
            made += along * across
        if is_counting:
            rows = np.empty((made, 4))
    return rows


@inner_kernel
def gather(
    gains: Gains, x: float, y: float, radius: float, table: np.ndarray, index: np.ndarray
) -> int:
    """List the aggregates that can gain from a site in a circle, and return how many there are."""
    start, circle, xy = gains.level_start, gains.circle, gains.xy
    level = top = len(start) - 2
    node = count = 0
    while True:
        row = start[level] + node
        if row < start[level + 1] and _is_within(
            circle[row, 0] - x, circle[row, 1] - y, gains.extent[row] + radius
        ):
            if level > 0:
                level, node = level - 1, node << LEVEL_BITS
                continue
            for i in range(node << TILE_BITS, min((node + 1) << TILE_BITS, len(xy))):
                index[count] = i
                reach = gains.multiplier[i] + gains.width[i] + radius
                count += _is_within(xy[i, 0] - x, xy[i, 1] - y, reach)
        while level < top and (node + 1) % (1 << LEVEL_BITS) == 0:
            level, node = level + 1, node >> LEVEL_BITS
        if level == top:
            break
        node += 1
    for k in range(count):
        i = index[k]
        width = gains.width[i]
        table[X, k], table[Y, k] = xy[i, 0] - x, xy[i, 1] - y
        table[WEIGHT, k] = gains.people[i] / (4 * width)
        table[REACH, k], table[SPAN, k] = gains.multiplier[i] + width, 2 * width
    return count


@inner_kernel
def _is_within(dx: float, dy: float, reach: float) -> bool:
    return dx * dx + dy * dy <= reach * reach
