"""Who goes where, and how far, measured on the full input.

A piece of areal demand is halved until it is small beside its distance from a facility, and then
clipped along the catchment edges that cross it. Without prices, populations are exact.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..geometry import convex
from ..geometry.circles import LEVEL_BITS, TILE_BITS, enclose, hilbert_order
from ..population.demand import Demand, quad_axes, quad_part, quad_radius
from ..population.quadrature import quadrature_of
from ..results import SLOWER
from ..runtime.jit import inner_kernel, kernel
from ..runtime.progress import Monitor
from ..runtime.threads import Pool, ranges
from .figures import Service, trips_of
from .nearest import narrow, narrow_to_tile, nearest_two, new_lists

# A part is small enough at this radius, as a share of its distance from the nearest facility,
SMALL = 0.2
# or from the second: that ends the halving at a facility, and follows a curved edge.
TINY = 0.04
# No part holds more than this share of the people, which keeps percentiles true for few facilities.
HEAVIEST = 1e-5
MAX_HALVINGS = 44
# Trips are counted in bins 0.1% wide, from a millimetre to beyond the Earth's circumference.
SHORTEST_KM, BIN_WIDTH, BINS = 1e-6, 1e-3, 25_000
# Fixed, so that sums are added in the same order with any number of threads.
JOBS = 16


class _Pieces(NamedTuple):
    order: np.ndarray
    corners: np.ndarray
    density: np.ndarray
    circle: np.ndarray
    level_start: np.ndarray


class Evaluator:
    """Measures layouts against one demand, which must have people in every piece."""

    def __init__(self, demand: Demand) -> None:
        self._demand = demand
        self._heaviest = HEAVIEST * demand.total
        if demand.is_points:
            self._points = quadrature_of(demand.xy, demand.people, np.zeros(len(demand.xy)))
        else:
            order = hilbert_order(demand.xy)
            circles = enclose(demand.xy[order], demand.radii()[order])
            self._pieces = _Pieces(order, demand.corners, demand.people / demand.area, *circles)

    def measure(
        self, sites: np.ndarray, pool: Pool, monitor: Monitor, limit: float | None = None
    ) -> Service:
        """`sites` are rows of (x, y, price). A `limit` in km counts areal demand within it."""
        if self._demand.is_points:
            owner = nearest_two(self._points, sites, pool).site[:, 0]
            distance = np.hypot(*(self._points.xy - sites[owner, :2]).T)
            return Service.of_trips(owner, self._points.people, distance, len(sites))
        jobs = ranges(int(self._pieces.level_start[1]), JOBS)
        parts = pool.map(lambda tiles: self.tally(sites, tiles, limit, monitor), jobs)
        sums, bins = zip(*parts)
        return service_of(np.array(sums), np.sum(bins, axis=0), limit)

    def blocks(self, most: int) -> tuple[np.ndarray, list[int]]:
        """Circles round at `most` so many runs of tiles, and the tiles between runs."""
        start = self._pieces.level_start
        level, tiles = int(np.argmax(np.diff(start) <= most)), int(start[1])
        circles = self._pieces.circle[start[level] : start[level + 1]]
        return circles, [*range(0, tiles, 1 << LEVEL_BITS * level), tiles]

    def tally(
        self, sites: np.ndarray, tiles: tuple[int, int], limit: float | None, monitor: Monitor
    ) -> tuple[np.ndarray, np.ndarray]:
        """Sums for each site over a run of tiles of areal demand, and the people in each bin.

        The columns are people, travel, longest trip, covered, and covered if slower.
        """
        limits, curved = (limit or np.inf) / np.array([1, SLOWER]), bool(sites[:, 2].any())
        sums, bins = np.zeros((len(sites), 3 + len(limits))), np.zeros(BINS)
        for first in range(tiles[0], tiles[1], 1000):
            monitor.check()
            end = min(first + 1000, tiles[1])
            _measure_tiles(
                self._pieces, sites, curved, self._heaviest, limits, first, end, sums, bins
            )
        return sums, bins


def service_of(sums: np.ndarray, binned: np.ndarray, limit: float | None) -> Service:
    """From the sums of some tallies, one above another, and the total of their bins."""
    people, travel = sums[:, :, 0].sum(axis=0), sums[:, :, 1].sum(axis=0)
    longest = sums[:, :, 2].max(axis=0)
    middles = np.minimum(SHORTEST_KM * np.exp((np.arange(BINS) + 0.5) * BIN_WIDTH), longest.max())
    trips = trips_of(middles, binned, travel.sum(), longest.max())
    if limit is None:
        return Service(people, travel, longest, trips)
    covered, use = sums[:, :, 3].sum(axis=0), binned @ np.maximum(1 - middles / limit, 0)
    trips = replace(
        trips,
        covered=float(covered.sum()),
        use=float(use),
        covered_if_slower=float(sums[:, :, 4].sum()),
    )
    return Service(people, travel, longest, trips, covered)


@kernel
def _measure_tiles(
    pieces: _Pieces,
    sites: np.ndarray,
    curved: bool,
    heaviest: float,
    limits: np.ndarray,
    first: int,
    end: int,
    sums: np.ndarray,
    bins: np.ndarray,
) -> None:
    base = len(pieces.level_start) - 1
    lists, sizes, scratch = new_lists(len(sites), base + MAX_HALVINGS + 2)
    stack, depths = np.empty((MAX_HALVINGS + 2, 4, 2)), np.empty(MAX_HALVINGS + 2, np.int64)
    quad, polygons, planes = np.empty((4, 2)), np.empty((2, 32, 2)), np.empty((len(sites), 3))
    for tile in range(first, end):
        narrow_to_tile(
            pieces.circle, pieces.level_start, sites, tile, tile == first, lists, sizes, scratch
        )
        for piece in pieces.order[tile << TILE_BITS : (tile + 1) << TILE_BITS]:
            convex.copy(pieces.corners[piece], len(quad), stack[0])
            depths[0], top, density = base, 1, pieces.density[piece]
            while top:
                top -= 1
                depth = depths[top]
                convex.copy(stack[top], len(quad), quad)
                x, y, area = convex.centroid(quad, len(quad))
                radius = quad_radius(quad, x, y)
                narrow(sites, x, y, radius, lists, sizes, depth, scratch)
                # Rivals: the sites that are nearest somewhere in this part.
                best = second = np.inf
                for k in range(sizes[depth]):
                    best = min(best, scratch[k])
                near, rivals = np.inf, 0
                for k in range(sizes[depth]):
                    away = scratch[k] - sites[lists[depth, k], 2]
                    second, near = min(second, max(near, away)), min(near, away)
                    if scratch[k] <= best + 2 * radius:
                        lists[-1, rivals] = lists[depth, k]
                        rivals += 1
                is_small = radius <= TINY * second or (
                    radius <= SMALL * near and not (curved and rivals > 1)
                )
                for limit in limits:
                    is_small &= radius <= TINY * limit or abs(near - limit) > radius
                ux, uy, vx, vy = quad_axes(quad)
                if (is_small and density * area <= heaviest) or depth - base >= MAX_HALVINGS - 1:
                    _share(
                        quad,
                        x,
                        y,
                        density,
                        sites,
                        lists[-1, :rivals],
                        curved,
                        limits,
                        polygons,
                        planes,
                        sums,
                        bins,
                    )
                elif area > 0:
                    u = 0.5 if ux * ux + uy * uy > vx * vx + vy * vy else 0.0
                    quad_part(quad, 0.0, 1 - u, 0.0, 0.5 + u, stack[top])
                    quad_part(quad, u, 1.0, 0.5 - u, 1.0, stack[top + 1])
                    depths[top] = depths[top + 1] = depth + 1
                    top += 2


@inner_kernel
def _share(
    quad: np.ndarray,
    x: float,
    y: float,
    density: float,
    sites: np.ndarray,
    rivals: np.ndarray,
    curved: bool,
    limits: np.ndarray,
    polygons: np.ndarray,
    planes: np.ndarray,
    sums: np.ndarray,
    bins: np.ndarray,
) -> None:
    """Divide a small part, centred on (x, y), among its rivals."""
    # Each rival's claim is a plane over the part: the tangent to its priced distance or, without
    # prices, half its squared distance less a term that all have in common.
    for k in range(len(rivals)):
        dx, dy = x - sites[rivals[k], 0], y - sites[rivals[k], 1]
        away = np.sqrt(dx * dx + dy * dy) + 1e-300
        scale = 1 / away if curved else 1.0
        planes[k, 0], planes[k, 1] = dx * scale, dy * scale
        planes[k, 2] = away + sites[rivals[k], 2] if curved else away * away / 2
    ux, uy, vx, vy = quad_axes(quad)
    whole = convex.centroid(quad, len(quad))[2]
    for k in range(len(rivals)):
        polygon, spare, size = polygons[0], polygons[1], len(quad)
        for corner in range(size):
            polygon[corner, 0], polygon[corner, 1] = quad[corner, 0] - x, quad[corner, 1] - y
        for other in range(len(rivals)):
            a, b, c = (
                planes[other, 0] - planes[k, 0],
                planes[other, 1] - planes[k, 1],
                planes[other, 2] - planes[k, 2],
            )
            if a != 0 or b != 0:
                size = convex.keep(polygon, size, a, b, c, spare)
                polygon, spare = spare, polygon
            elif c < 0 or (c == 0 and other < k):
                size = 0
        cx, cy, area = convex.centroid(polygon, size)
        if area <= 1e-12 * whole:
            continue
        site = rivals[k]
        dx, dy = x - sites[site, 0], y - sites[site, 1]
        square = (dx + cx) ** 2 + (dy + cy) ** 2 + 1e-300
        # The spread across the line of sight makes the mean distance longer than the centroid's.
        across = (ux * (dy + cy) - uy * (dx + cx)) ** 2 + (vx * (dy + cy) - vy * (dx + cx)) ** 2
        distance = np.sqrt(square + across / (12 * square) * area / whole)
        sums[site, 0] += density * area
        sums[site, 1] += density * area * distance
        farthest = 0.0
        for corner in range(size):
            farthest = max(
                farthest, (dx + polygon[corner, 0]) ** 2 + (dy + polygon[corner, 1]) ** 2
            )
        sums[site, 2] = max(sums[site, 2], np.sqrt(farthest))
        for which in range(len(limits)):
            limit, inside = limits[which], area
            if farthest > limit * limit:  # across so small a part, the limit's circle is a line
                away = np.sqrt(square)
                a, b = -(dx + cx) / away, -(dy + cy) / away
                kept = convex.keep(polygon, size, a, b, limit - distance - a * cx - b * cy, spare)
                inside = convex.centroid(spare, kept)[2]
            sums[site, 3 + which] += density * inside
        bins[int(min(max(np.log(distance / SHORTEST_KM) / BIN_WIDTH, 0.0), BINS - 1.0))] += (
            density * area
        )
