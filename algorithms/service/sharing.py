"""Prices that hold loads to a capacity, when a point stands for a cloud that can be shared.

A point is divided among the facilities whose priced distances are within its width of each other
(the quadratic smoothing of Blondel, Seguy and Rolet, 2018). Loads then change smoothly with the
prices, and Newton's method finds all of those at once, where `transport` moves point after point.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..geometry.circles import LEVEL_BITS, TILE_BITS, enclose
from ..population.quadrature import SHARE_BLURS, Quadrature
from ..runtime.jit import inner_kernel, simd_kernel
from ..runtime.progress import Monitor
from ..runtime.threads import Pool
from .nearest import narrow_roughly, new_lists, priced, tile_jobs
from .transport import Assignment

# An exact point is blurred by this share of the way to the next.
POINT_BLUR = 0.35
# From a fair guess Newton's method takes two or three steps; after this many it is lost.
MOST_STEPS = 80
# Rows to allow for each point at first. Memory that is never written to costs nothing.
ROOM = 8
# Fixed, so that sums are added in the same order with any number of threads.
JOBS = 8


class Clouds(NamedTuple):
    """Quadrature points that all have some blur, in circles that take in their width."""

    xy: np.ndarray
    people: np.ndarray
    blur: np.ndarray
    circle: np.ndarray
    level_start: np.ndarray


@dataclass(frozen=True)
class Shared:
    """`cost` is the travel of a perfect balance, to second order in the loads' errors."""

    assignment: Assignment
    loads: np.ndarray
    cost: float
    is_balanced: bool = False


def clouds_of(points: Quadrature) -> Clouds:
    step = np.hypot(*np.diff(points.xy, axis=0).T)
    gap = np.minimum(np.append(step, np.inf), np.append(np.inf, step))
    blur = np.where(points.blur > 0, points.blur, POINT_BLUR * np.minimum(gap, step.max(initial=0)))
    blur = np.maximum(blur, 0.01 * np.median(blur) + 1e-9)
    return Clouds(points.xy, points.people, blur, *enclose(points.xy, SHARE_BLURS / 2 * blur))


def share(
    clouds: Clouds,
    xy: np.ndarray,
    prices: np.ndarray,
    capacity: np.ndarray,
    tolerance: float,
    pool: Pool,
    monitor: Monitor,
) -> Shared:
    """It is balanced if the loads' root mean square error falls to `tolerance`, as a share."""
    found = _at_prices(clouds, xy, prices, capacity, pool)
    caution, coupling = 1.0, None
    for _ in range(MOST_STEPS):
        monitor.check()
        rows, over = found.assignment, found.loads - capacity
        error = np.where(rows.prices > 0, over, np.maximum(over, 0)) / capacity
        if np.sqrt(np.mean(error**2)) <= tolerance:
            return replace(found, is_balanced=True)
        if coupling is None:
            coupling = _coupling(clouds, rows, len(xy))
        # However far a load is out, its price moves by no more than about a trip.
        travel = np.bincount(rows.facility, rows.people * rows.distance, len(xy))
        trip = (travel + 0.01 * travel.mean()) / (found.loads + 0.01 * found.loads.mean())
        damping = caution * capacity * (np.abs(error) + 1e-4) / trip
        prices = rows.prices.copy()
        _relax(coupling.indptr, coupling.indices, coupling.data, damping, over, prices)
        trial = _at_prices(clouds, xy, prices - prices.min(), capacity, pool)
        if trial.cost > found.cost:
            found, coupling, caution = trial, None, max(caution / 3, 0.01)
        else:
            caution = max(6 * caution, 1.0)
    return found


def _at_prices(
    clouds: Clouds, xy: np.ndarray, prices: np.ndarray, capacity: np.ndarray, pool: Pool
) -> Shared:
    sites = priced(xy, prices)

    def job(tiles: tuple[int, int]) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        room, made = ROOM * (tiles[1] - tiles[0]) << TILE_BITS, -1
        while made < 0:
            pairs, values = np.empty((2, room), np.int64), np.empty((2, room))
            loads = np.zeros(len(xy))
            made, cost = _share_tiles(clouds, sites, tiles[0], tiles[1], pairs, values, loads)
            room *= 4
        return pairs[:, :made], values[:, :made], loads, cost

    pairs, values, loads, costs = zip(*pool.map(job, tile_jobs(clouds.level_start, JOBS)))
    (point, facility), (people, distance) = np.hstack(pairs), np.hstack(values)
    return Shared(
        Assignment(point, facility, people, distance, prices),
        np.sum(loads, axis=0),
        sum(costs) - float((prices * capacity).sum()),
    )


def _coupling(clouds: Clouds, rows: Assignment, count: int) -> sparse.csr_matrix:
    """The people that one facility gains for each kilometre of another's price.

    The diagonal is to be ignored.
    """
    sharers = np.bincount(rows.point)
    shared = np.flatnonzero(sharers > 1)
    sizes = sharers[shared]
    root = np.sqrt(clouds.people[shared] / (SHARE_BLURS * clouds.blur[shared] * sizes))
    links = sparse.csr_matrix(
        (
            np.repeat(root, sizes),
            rows.facility[np.repeat(sharers > 1, sharers)],
            np.append(0, np.cumsum(sizes)),
        ),
        (len(shared), count),
    )
    return (links.T @ links).T


@inner_kernel
def _relax(
    start: np.ndarray,
    other: np.ndarray,
    rate: np.ndarray,
    damping: np.ndarray,
    over: np.ndarray,
    prices: np.ndarray,
) -> None:
    """Newton's step with no price below zero, by projected over-relaxation. It uses up `over`."""
    side = np.sqrt(len(prices))
    stride, first = 2 / (1 + 3 / (side + 2)), 0.0
    for _ in range(int(40 + 8 * side)):
        moved = 0.0
        for site in range(len(prices)):
            if prices[site] == 0 and over[site] <= 0:
                continue
            own = damping[site]
            for k in range(start[site], start[site + 1]):
                own += rate[k] if other[k] != site else 0.0
            rise = max(stride * over[site] / own, -prices[site])
            prices[site] += rise
            for k in range(start[site], start[site + 1]):
                over[other[k]] += rate[k] * rise if other[k] != site else 0.0
            over[site] -= own * rise
            moved += abs(own * rise)
        first = max(first, moved)
        if moved <= 0.003 * first:
            break


@simd_kernel
def _share_tiles(
    clouds: Clouds,
    sites: np.ndarray,
    first: int,
    end: int,
    pairs: np.ndarray,
    values: np.ndarray,
    loads: np.ndarray,
) -> tuple[int, float]:
    """Write columns of (point, facility) and (people, distance).

    Returns how many, or -1 if they do not fit, and the priced cost.
    """
    levels, circle, xy = len(clouds.level_start) - 1, clouds.circle, clouds.xy
    lists, sizes, away = new_lists(len(sites), levels + 1)
    xs, ys, prices = np.empty(len(sites)), np.empty(len(sites)), np.empty(len(sites))
    rival = np.empty(len(sites), np.uint32)
    made, cost, listed = 0, 0.0, lists[levels]
    for tile in range(first, end):
        for depth in range(levels):
            shift = LEVEL_BITS * (levels - 1 - depth)
            if tile == first or tile & ((1 << shift) - 1) == 0:
                row = clouds.level_start[levels - 1 - depth] + (tile >> shift)
                x, y, radius = circle[row, 0], circle[row, 1], circle[row, 2]
                narrow_roughly(sites, x, y, radius, lists, sizes, depth, away)
        count = sizes[levels]
        for k in range(count):
            xs[k], ys[k], prices[k] = sites[listed[k], 0], sites[listed[k], 1], sites[listed[k], 2]
        for i in range(tile << TILE_BITS, min((tile + 1) << TILE_BITS, len(xy))):
            x, y, blur = xy[i, 0], xy[i, 1], clouds.blur[i]
            for k in range(count):
                away[k] = np.sqrt((xs[k] - x) ** 2 + (ys[k] - y) ** 2 + blur * blur) + prices[k]
            width, best = SHARE_BLURS * blur, np.inf
            for k in range(count):
                best = min(best, away[k])
            under = 0
            for k in range(count):
                rival[under] = k
                under += away[k] - best < width
            # Shares are the depths under a level, which falls until they add up to the width.
            level, before = width, 1
            while under > 1 and under != before:
                total, before, under = width, under, 0
                for k in range(before):
                    total += away[rival[k]] - best
                level = total / before
                for k in range(before):
                    rival[under] = rival[k]
                    under += away[rival[k]] - best < level
            if made + under > pairs.shape[1]:
                return -1, cost
            for k in rival[:under]:
                part = (level - (away[k] - best)) / width if under > 1 else 1.0
                people = part * clouds.people[i]
                pairs[0, made], pairs[1, made] = i, listed[k]
                values[0, made], values[1, made] = people, away[k] - prices[k]
                loads[listed[k]] += people
                cost += people * (away[k] + width * (part - 1) / 2)
                made += 1
    return made, cost
