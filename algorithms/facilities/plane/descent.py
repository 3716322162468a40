"""Moving all facilities at once: Weiszfeld's step (1937) with momentum.

A quadrature point stands for a small cloud of people. Its distance is therefore
sqrt(d^2 + blur^2), and near a catchment's edge it is shared between the two sides. That makes the
cost smooth, and leaves the search little quadrature noise to fit.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.circles import TILE_BITS
from ...geometry.region import Region, pull_all_inside
from ...population.quadrature import SHARE_BLURS, Quadrature
from ...runtime.jit import inner_kernel, kernel
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...service.nearest import nearest_two, priced, search_tiles, tile_jobs

# Weiszfeld's step is about half of Newton's, and momentum carries the slow collective modes.
STEP, MOMENTUM = 1.6, 0.8
# Fixed, so that sums are added in the same order with any number of threads.
JOBS = 8


@dataclass(frozen=True)
class Layout:
    """Sites in the plane. The first `fixed` never move; the others stay inside `region`."""

    xy: np.ndarray
    fixed: int
    region: Region

    def moved(self, xy: np.ndarray) -> Layout:
        return Layout(xy, self.fixed, self.region)


def pulls(points: Quadrature, xy: np.ndarray, pool: Pool, floor: float) -> np.ndarray:
    """For each site: the sum of w/d, of its product with x and with y, and the cost."""
    sites = priced(xy)
    site, distance = np.empty((len(points.xy), 2), np.int32), np.empty((len(points.xy), 2))

    def job(tiles: tuple[int, int]) -> np.ndarray:
        sums = np.zeros((len(xy), 4))
        search_tiles(points, sites, tiles[0], tiles[1], site, distance)
        _accumulate(
            points,
            tiles[0] << TILE_BITS,
            min(tiles[1] << TILE_BITS, len(site)),
            site,
            distance,
            floor,
            sums,
        )
        return sums

    return sum(pool.map(job, tile_jobs(points.level_start, JOBS)), np.zeros((len(xy), 4)))


def cost_of(points: Quadrature, xy: np.ndarray, pool: Pool) -> float:
    return float(pulls(points, xy, pool, 1e-100)[:, 3].sum())


def descend(
    points: Quadrature, layout: Layout, steps: int, floor: float, pool: Pool, monitor: Monitor
) -> Layout:
    """`floor` is the least blur, which keeps a site from sticking to a point of no importance."""
    best, lowest, velocity = layout, np.inf, np.zeros_like(layout.xy)
    for step in range(steps):
        monitor.step(step / steps)
        sums = pulls(points, layout.xy, pool, floor)
        cost = sums[:, 3].sum()
        if cost < lowest:
            best, lowest = layout, cost
        layout = stepped(layout, sums, velocity)
    return best


def stepped(layout: Layout, sums: np.ndarray, velocity: np.ndarray) -> Layout:
    """One step along the first three columns of `pulls`. It updates `velocity`."""
    xy, free = layout.xy.copy(), slice(layout.fixed, None)
    stiffness, carried = np.maximum(sums[free, :1], 1e-300), velocity[free]
    move = np.where(sums[free, :1] > 0, sums[free, 1:3] / stiffness - xy[free], 0.0)
    carried[(carried * move).sum(axis=1) < 0] = 0
    xy[free] = pull_all_inside(layout.region, xy[free] + MOMENTUM * carried + STEP * move)
    velocity[:] = xy - layout.xy
    return layout.moved(xy)


def settle(points: Quadrature, layout: Layout, steps: int, pool: Pool, monitor: Monitor) -> Layout:
    """Converge on exact points, where the best site is often exactly on one of them."""
    xy = layout.xy
    for step in range(steps):
        monitor.step(step / steps)
        found = nearest_two(points, priced(xy), pool)
        moved = medians(points.xy, points.people, found.site[:, 0], layout.moved(xy), 4)
        if np.abs(moved - xy).max() < 1e-8 * found.distance[:, 0].mean():
            break
        xy = moved
    return layout.moved(xy)


def medians(
    xy: np.ndarray, people: np.ndarray, owner: np.ndarray, layout: Layout, steps: int
) -> np.ndarray:
    """The sites after `steps` towards the geometric medians of the points that they own."""
    sites, owner = layout.xy.copy(), owner.astype(np.int64)
    for _ in range(steps):
        moved = _median_step(xy, people, owner, sites)
        sites[layout.fixed :] = pull_all_inside(layout.region, moved[layout.fixed :])
    return sites


@inner_kernel
def _accumulate(
    points: Quadrature,
    first: int,
    end: int,
    site: np.ndarray,
    distance: np.ndarray,
    floor: float,
    sums: np.ndarray,
) -> None:
    for i in range(first, end):
        blur, weight = max(points.blur[i], floor), points.people[i]
        x, y, owner = points.xy[i, 0], points.xy[i, 1], site[i, 0]
        near = np.sqrt(distance[i, 0] ** 2 + blur * blur)
        far = np.sqrt(min(distance[i, 1], 1e100) ** 2 + blur * blur)
        width = SHARE_BLURS * blur
        share = max(width - (far - near), 0.0) / (2 * width)
        pull = weight * (1 - share) / near
        sums[owner, 0] += pull
        sums[owner, 1] += pull * x
        sums[owner, 2] += pull * y
        sums[owner, 3] += weight * (near - share * share * width)
        pull, other = weight * share / far, max(site[i, 1], 0)
        sums[other, 0] += pull
        sums[other, 1] += pull * x
        sums[other, 2] += pull * y


@kernel
def _median_step(
    xy: np.ndarray, people: np.ndarray, owner: np.ndarray, sites: np.ndarray
) -> np.ndarray:
    """Weiszfeld's step with each site's strongest point kept exact (Vardi and Zhang, 2000)."""
    anchor = np.full(len(sites), -1, np.int64)
    strongest = np.zeros(len(sites))
    pull = np.empty(len(xy))
    for i in range(len(xy)):
        s = owner[i]
        away = np.sqrt((xy[i, 0] - sites[s, 0]) ** 2 + (xy[i, 1] - sites[s, 1]) ** 2)
        pull[i] = people[i] / (away + 1e-100)
        if pull[i] > strongest[s]:
            anchor[s], strongest[s] = i, pull[i]
    sums = np.zeros((len(sites), 4))
    for i in range(len(xy)):
        s = owner[i]
        dx, dy = xy[i, 0] - xy[anchor[s], 0], xy[i, 1] - xy[anchor[s], 1]
        if dx == 0 and dy == 0:
            sums[s, 3] += people[i]
        else:
            sums[s, 0] += pull[i]
            sums[s, 1] += pull[i] * dx
            sums[s, 2] += pull[i] * dy
    moved = np.empty_like(sites)
    for s in range(len(sites)):
        force = np.sqrt(sums[s, 1] ** 2 + sums[s, 2] ** 2)
        leaves = (1 - sums[s, 3] / force) / sums[s, 0] if force > sums[s, 3] else 0.0
        for axis in range(2):
            moved[s, axis] = (
                xy[anchor[s], axis] + leaves * sums[s, 1 + axis]
                if anchor[s] >= 0
                else sites[s, axis]
            )
    return moved
