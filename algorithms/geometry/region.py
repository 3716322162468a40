"""A polygon that kernels can query: is a point inside, what is nearest, what overlaps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inner_kernel, kernel
from . import convex
from .circles import LEVEL_BITS, TILE_BITS, enclose, hilbert_order
from .paths import Paths
from .trapezoids import trapezoids

# Points are put this far inside, as a share of the region's size, so that they are still inside
# after reprojection. Points this far outside are on the edge.
MARGIN = 2e-6


class Region(NamedTuple):
    """Trapezoids, listed by the buckets of a grid, and the outline's segments, in circles.

    `frame` is (west, south, buckets per km east, buckets per km north, columns, rows, margin).
    """

    trapezoid: np.ndarray
    feature: np.ndarray
    frame: np.ndarray
    bucket_start: np.ndarray
    bucket_item: np.ndarray
    segment: np.ndarray
    circle: np.ndarray
    level_start: np.ndarray


def region_of(paths: Paths) -> Region:
    corners, feature = trapezoids(paths)
    low, size = paths.xy.min(axis=0), np.ptp(paths.xy, axis=0)
    # Trapezoids are wide and flat, so buckets are too.
    rows = int(np.clip(len(corners) // 4, 1, 4096))
    columns = 1 + rows // 64
    frame = np.array([*low, columns / size[0], rows / size[1], columns, rows, MARGIN * size.max()])
    last = [columns - 1, rows - 1]
    first_cell = np.clip((corners.min(axis=1) - low) * frame[2:4], 0, last).astype(np.int64)
    span = (
        np.clip((corners.max(axis=1) - low) * frame[2:4], 0, last).astype(np.int64) - first_cell + 1
    )
    counts = span.prod(axis=1)
    item = np.repeat(np.arange(len(corners), dtype=np.int64), counts)
    row, column = np.divmod(
        np.arange(len(item), dtype=np.int64) - (np.cumsum(counts) - counts)[item], span[item, 0]
    )
    bucket = (first_cell[item, 1] + row) * columns + first_cell[item, 0] + column
    order = np.argsort(bucket, kind="stable")
    bucket_start = np.searchsorted(bucket[order], np.arange(rows * columns + 1, dtype=np.int64))

    first = paths.edge_starts()
    segment = np.hstack([paths.xy[first], paths.xy[first + 1]])
    segment = segment[hilbert_order(segment[:, :2] + segment[:, 2:])]
    half = (segment[:, 2:] - segment[:, :2]) / 2
    circles = enclose(segment[:, :2] + half, np.hypot(*half.T))
    return Region(corners, feature, frame, bucket_start, item[order], segment, *circles)


@inner_kernel
def _bucket(frame: np.ndarray, x: float, y: float) -> tuple[int, int]:
    column = min(max((x - frame[0]) * frame[2], 0.0), frame[4] - 1)
    row = min(max((y - frame[1]) * frame[3], 0.0), frame[5] - 1)
    return int(column), int(row)


@inner_kernel
def contains(region: Region, x: float, y: float) -> bool:
    column, row = _bucket(region.frame, x, y)
    bucket = row * int(region.frame[4]) + column
    corner = region.trapezoid
    for k in range(region.bucket_start[bucket], region.bucket_start[bucket + 1]):
        t = region.bucket_item[k]
        if corner[t, 0, 1] <= y <= corner[t, 2, 1]:
            up = (y - corner[t, 0, 1]) / (corner[t, 2, 1] - corner[t, 0, 1])
            left = corner[t, 0, 0] + up * (corner[t, 3, 0] - corner[t, 0, 0])
            if left <= x <= corner[t, 1, 0] + up * (corner[t, 2, 0] - corner[t, 1, 0]):
                return True
    return False


@inner_kernel
def nearest_on_outline(region: Region, x: float, y: float) -> tuple[float, float, float]:
    """The nearest point of the outline and its distance, by branch and bound."""
    start, circle, segment = region.level_start, region.circle, region.segment
    best_x, best_y, best = x, y, np.inf
    bound = np.inf
    level = top = len(start) - 2
    node = 0
    while True:
        row = start[level] + node
        if row < start[level + 1]:
            to_centre = np.sqrt((circle[row, 0] - x) ** 2 + (circle[row, 1] - y) ** 2)
            if to_centre - circle[row, 2] <= bound:
                if level > 0:
                    level, node = level - 1, node << LEVEL_BITS
                    first = start[level] + node
                    for child in range(first, min(first + (1 << LEVEL_BITS), start[level + 1])):
                        away = np.sqrt((circle[child, 0] - x) ** 2 + (circle[child, 1] - y) ** 2)
                        bound = min(bound, away + circle[child, 2])
                    continue
                for s in range(node << TILE_BITS, min((node + 1) << TILE_BITS, len(segment))):
                    dx, dy = segment[s, 2] - segment[s, 0], segment[s, 3] - segment[s, 1]
                    along = (x - segment[s, 0]) * dx + (y - segment[s, 1]) * dy
                    t = min(max(along / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
                    px, py = segment[s, 0] + t * dx, segment[s, 1] + t * dy
                    distance = np.sqrt((px - x) ** 2 + (py - y) ** 2)
                    if distance < best:
                        best_x, best_y, best = px, py, distance
                bound = min(bound, best)
        while level < top and (node + 1) % (1 << LEVEL_BITS) == 0:
            level, node = level + 1, node >> LEVEL_BITS
        if level == top:
            return best_x, best_y, best
        node += 1


@inner_kernel
def pull_inside(region: Region, x: float, y: float) -> tuple[float, float]:
    """The point itself if it is inside, else the nearest point that is."""
    if contains(region, x, y):
        return x, y
    edge_x, edge_y, distance = nearest_on_outline(region, x, y)
    if distance < 1e-4 * region.frame[6]:  # on the edge but for rounding
        return x, y
    dx, dy = (edge_x - x) * region.frame[6] / distance, (edge_y - y) * region.frame[6] / distance
    for _ in range(12):  # at a sharp corner, straight on leads out again
        if contains(region, edge_x + dx, edge_y + dy):
            return edge_x + dx, edge_y + dy
        dx, dy = 0.866 * dx - 0.5 * dy, 0.5 * dx + 0.866 * dy
    return edge_x, edge_y


@kernel
def pull_all_inside(region: Region, xy: np.ndarray) -> np.ndarray:
    moved = np.empty_like(xy)
    for i in range(len(xy)):
        moved[i, 0], moved[i, 1] = pull_inside(region, xy[i, 0], xy[i, 1])
    return moved


@kernel
def within(region: Region, xy: np.ndarray, tolerance: float) -> np.ndarray:
    """Which points are inside, or no further out than `tolerance`. NaN is outside."""
    inside = np.zeros(len(xy), np.bool_)
    for i in range(len(xy)):
        x, y = xy[i, 0], xy[i, 1]
        if x == x:
            inside[i] = (
                contains(region, x, y)
                or nearest_on_outline(region, x, y)[2] <= tolerance + region.frame[6]
            )
    return inside


@kernel
def overlap(
    region: Region,
    polygon: np.ndarray,
    count: int,
    quads: np.ndarray,
    weight: float,
    by_feature: np.ndarray,
) -> tuple[float, int]:
    """The area that a convex polygon shares with the region, and how many quadrilaterals make it.

    As many of them as fit are written to `quads`. Unless `by_feature` is empty, `weight` times
    the area shared with each of the region's geometries is added to it.
    """
    west = south = np.inf
    east = north = -np.inf
    for k in range(count):
        west, east = min(west, polygon[k, 0]), max(east, polygon[k, 0])
        south, north = min(south, polygon[k, 1]), max(north, polygon[k, 1])
    first_column, first_row = _bucket(region.frame, west, south)
    last_column, last_row = _bucket(region.frame, east, north)
    piece, spare = np.empty((count + 8, 2)), np.empty((count + 8, 2))
    corner = region.trapezoid
    shared, made = 0.0, 0
    for row in range(first_row, last_row + 1):
        for column in range(first_column, last_column + 1):
            bucket = row * int(region.frame[4]) + column
            for k in range(region.bucket_start[bucket], region.bucket_start[bucket + 1]):
                t = region.bucket_item[k]
                bottom, top = corner[t, 0, 1], corner[t, 2, 1]
                left = min(corner[t, 0, 0], corner[t, 3, 0])
                right = max(corner[t, 1, 0], corner[t, 2, 0])
                if bottom >= north or top <= south or left >= east or right <= west:
                    continue
                # A trapezoid is in many buckets; take it in the first that the two share.
                own_column, own_row = _bucket(region.frame, max(left, west), max(bottom, south))
                if own_column != column or own_row != row:
                    continue
                size = convex.clip(polygon, count, 0.0, bottom, 1.0, bottom, spare)
                size = convex.clip(spare, size, 1.0, top, 0.0, top, piece)
                size = convex.clip(
                    piece, size, corner[t, 1, 0], bottom, corner[t, 2, 0], top, spare
                )
                size = convex.clip(
                    spare, size, corner[t, 3, 0], top, corner[t, 0, 0], bottom, piece
                )
                part = convex.centroid(piece, size)[2]
                shared += part
                if len(by_feature):
                    by_feature[region.feature[t]] += weight * part
                for fan in range(1, size - 1, 2):
                    if made < len(quads):
                        for c in range(4):
                            vertex = min(fan + c - 1, size - 1) if c else 0
                            quads[made, c, 0], quads[made, c, 1] = (
                                piece[vertex, 0],
                                piece[vertex, 1],
                            )
                    made += 1
    return shared, made
