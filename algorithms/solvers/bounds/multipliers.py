"""Multipliers that make the bound high, by Chambolle and Pock's primal-dual method (2011).

The linear program opens a fraction of a facility at each of some trial sites. A site opens further
while it gains more than the going `worth` of a facility, and an aggregate's multiplier rises while
less than a whole facility is open within that distance. Nothing here bears on whether the bound
holds.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...geometry.circles import TILE_BITS, enclose, hilbert_order
from ...runtime.jit import float32, kernel, simd_kernel
from ...runtime.progress import Monitor
from ...runtime.threads import Pool, ranges
from .aggregates import REACH, SPAN, WEIGHT, Aggregates, Gains, X, Y, gains_of, gather
from .peaks import Peaks

# How much of each step goes to the openings, against the multipliers.
PACE = 2.0
# The curvature allowed for in a multiplier's step, times the width of its ramp.
CURVATURE = 0.5
# Fixed, so that sums are added in the same order with any number of threads.
JOBS = 4
# With fewer aggregates than this, handing work to a thread costs more than doing it.
LEAST_THREADED = 20_000


@dataclass(frozen=True)
class Relaxed:
    """A multiplier in km for each aggregate, and how far each trial site is open."""

    multiplier: np.ndarray
    worth: float
    sites: np.ndarray
    opened: np.ndarray

    def with_sites(self, more: np.ndarray) -> Relaxed:
        """Closed sites make way for these, and all are put in Hilbert order."""
        kept = self.opened >= min(self.opened.max(), 1e-9)
        sites = np.concatenate([self.sites[kept], more])
        opened, order = np.append(self.opened[kept], np.zeros(len(more))), hilbert_order(sites)
        return replace(self, sites=sites[order], opened=opened[order])


def raised(
    aggregates: Aggregates,
    width: np.ndarray,
    existing_km: np.ndarray,
    count: int,
    start: Relaxed,
    steps: int,
    pool: Pool,
    monitor: Monitor,
) -> Relaxed:
    """After some steps. The multipliers are averaged over the later ones, since they swing."""
    multiplier, worth, opened = start.multiplier, start.worth, start.opened.copy()
    circle, level_start = enclose(start.sites, np.zeros(len(start.sites)))
    jobs = ranges(int(level_start[1]), JOBS if len(aggregates.xy) > LEAST_THREADED else 1)
    sums = np.empty((len(jobs), len(aggregates.xy), 2), np.float32)
    scale, mean, mean_worth = np.maximum(multiplier, width), np.zeros(len(aggregates.xy)), 0.0

    def job(k: int) -> tuple[float, float]:
        return _open(gains, start.sites, circle, *jobs[k], worth, opened, sums[k])

    for step in range(steps):
        monitor.check()
        gains = gains_of(aggregates, multiplier, width)
        total, pace = np.sum(pool.map(job, range(len(jobs))), axis=0)
        worth = float(np.clip(worth + (total - count) / (2 * pace + 1e-300), worth / 2, worth * 2))
        multiplier = _stepped(gains, sums, scale, existing_km, aggregates.width)
        if (averaged := step + 1 - steps // 2) > 0:
            mean += (multiplier - mean) / averaged
            mean_worth += (worth - mean_worth) / averaged
    return Relaxed(mean, mean_worth, start.sites, opened)


def trimmed(gains: Gains, peaks: Peaks, goal: float) -> np.ndarray:
    """The multipliers, lowered round each peak by enough to bring it down to about `goal`."""
    high = peaks.upper > goal
    return gains.multiplier - _cuts(gains, peaks.xy[high], peaks.upper[high] - goal)


@simd_kernel
def _open(
    gains: Gains,
    sites: np.ndarray,
    circle: np.ndarray,
    first: int,
    end: int,
    worth: float,
    opened: np.ndarray,
    sums: np.ndarray,
) -> tuple[float, float]:
    """Step the openings of some tiles of sites, and look one step further ahead.

    `sums` gets, for each aggregate, how much is then open within its reach, and how many sites.
    Returns the total that is then open, and how fast that changes with `worth`.
    """
    size = len(gains.xy)
    wide, index = np.empty((5, size)), np.empty(size + 1, np.int64)
    table = np.empty((9, size), np.float32)
    xs, ys, weight, reach, span = table[X], table[Y], table[WEIGHT], table[REACH], table[SPAN]
    per_span, within, cover, crowd = table[5], table[6], table[7], table[8]
    for i in range(size):
        sums[i, 0] = sums[i, 1] = 0
    total = total_pace = 0.0
    for tile in range(first, end):
        count = gather(gains, circle[tile, 0], circle[tile, 1], circle[tile, 2], wide, index)
        for row in range(5):
            for k in range(count):
                table[row, k] = wide[row, k]
        for k in range(count):
            per_span[k], cover[k], crowd[k] = float32(1) / span[k], 0, 0
        for s in range(tile << TILE_BITS, min((tile + 1) << TILE_BITS, len(sites))):
            x, y = float32(sites[s, 0] - circle[tile, 0]), float32(sites[s, 1] - circle[tile, 1])
            gain = stiffness = float32(0)
            for k in range(count):
                depth = reach[k] - np.sqrt((xs[k] - x) * (xs[k] - x) + (ys[k] - y) * (ys[k] - y))
                bent = min(max(depth, float32(0)), span[k])
                within[k] = bent * per_span[k]
                gain += weight[k] * bent * (depth + depth - bent)
                stiffness += weight[k] * bent * reach[k]
            pace, before = PACE / max(2 * stiffness, worth), opened[s]
            opened[s] = max(before + pace * (gain - worth), 0.0)
            if before > 0 or opened[s] > 0:
                ahead = float32(2 * opened[s] - before)
                total, total_pace = total + ahead, total_pace + pace
                for k in range(count):
                    cover[k] += ahead * within[k]
                    crowd[k] += within[k]
        for k in range(count):
            sums[index[k], 0] += cover[k]
            sums[index[k], 1] += crowd[k]
    return total, total_pace


@simd_kernel
def _stepped(
    gains: Gains,
    sums: np.ndarray,
    scale: np.ndarray,
    existing_km: np.ndarray,
    width: np.ndarray,
) -> np.ndarray:
    moved = np.empty(len(scale))
    for i in range(len(scale)):
        cover = crowd = 0.0
        for job in range(len(sums)):
            cover += sums[job, i, 0]
            crowd += sums[job, i, 1]
        stride = 1 / (PACE * crowd / scale[i] + CURVATURE / gains.width[i])
        free = gains.multiplier[i] + stride * (1 - cover)
        # The nearest existing facility is wholly open, and covers the aggregate by its own ramp.
        served = min(max((free - existing_km[i] + width[i]) / (2 * width[i] + stride), 0.0), 1.0)
        moved[i] = max(min(free - stride * served, existing_km[i] + width[i]), 0.0)
    return moved


@kernel
def _cuts(gains: Gains, sites: np.ndarray, excess: np.ndarray) -> np.ndarray:
    size = len(gains.xy)
    table, index, cuts = np.empty((5, size)), np.empty(size + 1, np.int64), np.zeros(size)
    for s in range(len(sites)):
        count, people = gather(gains, sites[s, 0], sites[s, 1], 0 * excess[s], table, index), 0.0
        for k in range(count):
            depth = table[REACH, k] - np.sqrt(table[X, k] ** 2 + table[Y, k] ** 2)
            people += 2 * table[WEIGHT, k] * min(max(depth, 0.0), table[SPAN, k])
        for i in index[:count]:
            cuts[i] = max(cuts[i], min(excess[s] / people, gains.multiplier[i]))
    return cuts
