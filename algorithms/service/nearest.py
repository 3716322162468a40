"""Each point's two nearest sites, by narrowing a shortlist down the points' circles.

The idea is Kanungo and others' filtering algorithm for k-means (2002). A site is a row of
(x, y, price). Its price is added to every distance to it; it is zero unless capacity binds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.circles import LEVEL_BITS, TILE_BITS
from ..population.quadrature import Quadrature
from ..runtime.jit import inner_kernel, kernel, simd_kernel
from ..runtime.threads import Pool, ranges

# Below this many tiles, handing work to a thread costs more than doing it.
TILES_PER_JOB = 600
# A longer shortlist, far from its sites, is a sign that they are crowded or in line.
CROWD = 8


@dataclass(frozen=True)
class NearestTwo:
    """Columns: nearest and second. With one site, the second is -1 and infinitely far."""

    site: np.ndarray
    distance: np.ndarray


def priced(xy: np.ndarray, prices: np.ndarray | float = 0.0) -> np.ndarray:
    return np.column_stack([xy, np.broadcast_to(prices, len(xy))])


def tile_jobs(level_start: np.ndarray, most: int) -> list[tuple[int, int]]:
    tiles = int(level_start[1])
    return ranges(tiles, min(most, max(1, tiles // TILES_PER_JOB // 2 * 2)))


def nearest_two(points: Quadrature, sites: np.ndarray, pool: Pool) -> NearestTwo:
    found = NearestTwo(np.empty((len(points.xy), 2), np.int32), np.empty((len(points.xy), 2)))
    pool.map(
        lambda job: search_tiles(points, sites, job[0], job[1], found.site, found.distance),
        tile_jobs(points.level_start, 2 * pool.threads),
    )
    return found


@inner_kernel
def narrow(
    sites: np.ndarray,
    x: float,
    y: float,
    radius: float,
    lists: np.ndarray,
    sizes: np.ndarray,
    depth: int,
    distance: np.ndarray,
) -> None:
    """Keep in list `depth + 1` those of list `depth` that can be first or second in a circle."""
    second = narrow_roughly(sites, x, y, radius, lists, sizes, depth, distance)
    if sizes[depth + 1] > CROWD and second > 3 * radius:
        best = runner_up = 0
        for k in range(1, sizes[depth]):
            if distance[k] < distance[best]:
                best, runner_up = k, best
            elif runner_up == best or distance[k] < distance[runner_up]:
                runner_up = k
        kept, listed = 0, lists[depth]
        for k in range(sizes[depth]):
            lists[depth + 1, kept] = listed[k]
            kept += not (
                _always_beats(sites, listed, distance, radius, runner_up, k)
                and _always_beats(sites, listed, distance, radius, best, k)
            )
        sizes[depth + 1] = kept


@inner_kernel
def _always_beats(
    sites: np.ndarray, listed: np.ndarray, distance: np.ndarray, radius: float, j: int, k: int
) -> bool:
    """The lead of one site over another changes slowly where both lie in much the same direction.

    The directions differ by at most twice the sites' separation over the sum of their distances
    (Dunkl and Williams, 1964).
    """
    a, b = listed[j], listed[k]
    apart = np.sqrt((sites[a, 0] - sites[b, 0]) ** 2 + (sites[a, 1] - sites[b, 1]) ** 2)
    if apart == 0 and sites[a, 2] == sites[b, 2]:
        return j < k
    both = distance[j] - sites[a, 2] + distance[k] - sites[b, 2] - 2 * radius
    slope = 2 * apart / both if both > apart else 2.0
    return distance[k] - distance[j] > slope * radius + 1e-14 * distance[k]


@inner_kernel
def narrow_roughly(
    sites: np.ndarray,
    x: float,
    y: float,
    radius: float,
    lists: np.ndarray,
    sizes: np.ndarray,
    depth: int,
    distance: np.ndarray,
) -> float:
    """Keep the sites within a diameter of the second's distance from the centre. Returns that."""
    best = second = np.inf
    for k in range(sizes[depth]):
        site = lists[depth, k]
        away = np.sqrt((sites[site, 0] - x) ** 2 + (sites[site, 1] - y) ** 2) + sites[site, 2]
        distance[k] = away
        second = min(second, max(best, away))
        best = min(best, away)
    limit = (second + 2 * radius) * (1 + 1e-12)
    kept = 0
    for k in range(sizes[depth]):
        lists[depth + 1, kept] = lists[depth, k]
        kept += distance[k] <= limit
    sizes[depth + 1] = kept
    return second


@kernel
def new_lists(site_count: int, depth: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Room for `narrow`, with every site in the first list."""
    lists, sizes = np.empty((depth, site_count), np.uint32), np.empty(depth, np.int64)
    for site in range(site_count):
        lists[0, site] = site
    sizes[0] = site_count
    return lists, sizes, np.empty(site_count)


@inner_kernel
def narrow_to_tile(
    circle: np.ndarray,
    level_start: np.ndarray,
    sites: np.ndarray,
    tile: int,
    is_first: bool,
    lists: np.ndarray,
    sizes: np.ndarray,
    distance: np.ndarray,
) -> None:
    """Leave the tile's shortlist in list `len(level_start) - 1`. Tiles must come in order."""
    levels = len(level_start) - 1
    for depth in range(levels):
        shift = LEVEL_BITS * (levels - 1 - depth)
        if is_first or tile & ((1 << shift) - 1) == 0:
            row = level_start[levels - 1 - depth] + (tile >> shift)
            narrow(
                sites, circle[row, 0], circle[row, 1], circle[row, 2], lists, sizes, depth, distance
            )


@simd_kernel
def search_tiles(
    points: Quadrature,
    sites: np.ndarray,
    first: int,
    end: int,
    site: np.ndarray,
    distance: np.ndarray,
) -> None:
    depth = len(points.level_start) - 1
    lists, sizes, scratch = new_lists(len(sites), depth + 1)
    xy = points.xy
    for tile in range(first, end):
        narrow_to_tile(
            points.circle, points.level_start, sites, tile, tile == first, lists, sizes, scratch
        )
        for i in range(tile << TILE_BITS, min((tile + 1) << TILE_BITS, len(xy))):
            x, y = xy[i, 0], xy[i, 1]
            best = second = np.inf
            owner = runner_up = -1
            for k in range(sizes[depth]):
                s = lists[depth, k]
                away = np.sqrt((sites[s, 0] - x) ** 2 + (sites[s, 1] - y) ** 2) + sites[s, 2]
                runner_up = s if away < second else runner_up
                runner_up = owner if away < best else runner_up
                owner = s if away < best else owner
                second = min(second, max(best, away))
                best = min(best, away)
            site[i, 0], site[i, 1], distance[i, 0], distance[i, 1] = owner, runner_up, best, second
