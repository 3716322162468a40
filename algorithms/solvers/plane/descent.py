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
from ...runtime.jit import inner_kernel, int64, kernel, simd_kernel, uint32
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...service.nearest import narrow_to_tile, nearest_two, new_lists, priced, tile_jobs

# Weiszfeld's step is about half of Newton's, and momentum carries the slow collective modes.
STEP, MOMENTUM = 1.6, 0.8
# Fixed, so that sums are added in the same order with any number of threads.
JOBS = 8
# A site's number rides in the low bits of its squared distance, so one minimum finds both.
SITE_BITS = (1 << 24) - 1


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

    def job(tiles: tuple[int, int]) -> np.ndarray:
        sums = np.zeros((len(xy), 4))
        _pull_tiles(points, sites, tiles[0], tiles[1], float(floor), sums)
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
def _rank(
    x: np.ndarray, y: np.ndarray, sites: np.ndarray, listed: np.ndarray, keys: np.ndarray
) -> None:
    """The keys of each point's two nearest sites; the second is infinite if there is none."""
    first, second = keys[0], keys[1]
    for i in range(len(x)):
        first[i] = second[i] = np.inf
    for s in listed:
        sx, sy = sites[s, 0], sites[s, 1]
        for i in range(len(x)):
            square = np.float64((x[i] - sx) * (x[i] - sx) + (y[i] - sy) * (y[i] - sy) + 1e-300)
            key = int64((square.view(np.int64) & ~SITE_BITS) | int64(s)).view(np.float64)
            second[i] = min(second[i], max(first[i], key))
            first[i] = min(first[i], key)


@simd_kernel
def _pull_tiles(
    points: Quadrature, sites: np.ndarray, first: int, end: int, floor: float, sums: np.ndarray
) -> None:
    depth = len(points.level_start) - 1
    lists, sizes, scratch = new_lists(len(sites), depth + 1)
    xs, ys, keys = np.empty(1 << TILE_BITS), np.empty(1 << TILE_BITS), np.empty((2, 1 << TILE_BITS))
    for tile in range(first, end):
        narrow_to_tile(
            points.circle, points.level_start, sites, tile, tile == first, lists, sizes, scratch
        )
        start = tile << TILE_BITS
        size = min(len(xs), len(points.xy) - start)
        for i in range(size):
            xs[i], ys[i] = points.xy[start + i, 0], points.xy[start + i, 1]
        _rank(xs[:size], ys[:size], sites, lists[depth, : sizes[depth]], keys)
        for i in range(size):
            x, y, weight = xs[i], ys[i], points.people[start + i]
            owner = uint32(np.float64(keys[0, i]).view(np.int64) & SITE_BITS)
            other = uint32(np.float64(keys[1, i]).view(np.int64) & SITE_BITS)
            blur = max(points.blur[start + i], floor)
            near = np.sqrt((x - sites[owner, 0]) ** 2 + (y - sites[owner, 1]) ** 2 + blur * blur)
            far = np.sqrt(min(keys[1, i], 1e200) + blur * blur)
            width = SHARE_BLURS * blur
            share = max(width - abs(far - near), 0.0) / (2 * width)
            both = weight / (near * far)
            pull = both * far * (1 - share)
            sums[owner, 0] += pull
            sums[owner, 1] += pull * x
            sums[owner, 2] += pull * y
            sums[owner, 3] += weight * (near - share * share * width)
            pull = both * near * share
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
