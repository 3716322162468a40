"""Improving a layout patch by patch, in the manner of POPMUSIC (Taillard and Voss, 2002).

A patch is a few neighbouring sites with the demand that is nearest or second nearest to them. The
sites round it are held still, so patches improve independently, in parallel, and never make the
whole worse. Each also reports its best with one site fewer and one more, and facilities move from
the patches that miss them least to those that gain most.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...population.quadrature import Quadrature
from ...runtime.jit import inner_kernel, kernel, simd_kernel
from ...runtime.threads import Pool, ranges
from ...service.nearest import nearest_two, priced

FEWER, SAME, MORE = 0, 1, 2
# With fewer patches than this, each is searched several times over to keep threads busy.
MIN_JOBS = 4


class Patch(NamedTuple):
    """Demand about `origin`, each point with the distance (`cap`) to the nearest site held still.

    Weights add up to 1, which keeps single precision in range; `people` is their true total.
    `point` and `member` are the indices of the points and of the free `sites` in the whole problem.
    """

    x: np.ndarray
    y: np.ndarray
    weight: np.ndarray
    blur: np.ndarray
    cap: np.ndarray
    sites: np.ndarray
    origin: np.ndarray
    people: float
    point: np.ndarray
    member: np.ndarray


class Outcome(NamedTuple):
    """For FEWER, SAME and MORE: the change in cost (infinite if untried) and the sites."""

    change: np.ndarray
    sites: np.ndarray


# Searches a patch with a seed, and returns sites about the patch's origin.
PatchSearch = Callable[[Patch, int], Outcome]


def improve_patches(
    points: Quadrature,
    xy: np.ndarray,
    fixed: int,
    size: int,
    improve: PatchSearch,
    generator: np.random.Generator,
    pool: Pool,
    min_jobs: int = MIN_JOBS,
) -> tuple[np.ndarray, float, float]:
    """One round. Returns the new sites, how many times over they were searched, and the gain."""
    found = nearest_two(points, priced(xy), pool)
    start, item = _points_by_site(found.site, len(xy))
    size = min(size, len(xy))
    seeds = generator.permutation(len(xy))[: 1 + 4 * len(xy) // size]
    around = cKDTree(xy, balanced_tree=False).query(xy[seeds], size)[1].reshape(len(seeds), size)
    patch_of = _claim(np.ascontiguousarray(around, np.int64), found.site, start, item, fixed)
    order = np.argsort(patch_of, kind="stable")
    bounds = np.searchsorted(patch_of[order], np.arange(patch_of.max() + 2))
    members = [order[a:b] for a, b in zip(bounds, bounds[1:])]
    copies = -(-min_jobs // len(members))
    seed = int(generator.integers(2**30))

    def search(jobs: tuple[int, int]) -> list[Outcome]:
        outcomes = []
        for job in range(*jobs):
            patch = _gather(
                points, xy, fixed, members[job // copies], found.site, start, item, patch_of
            )
            change, sites = improve(patch, seed + job)
            change[np.isfinite(change)] *= patch.people
            outcomes.append(Outcome(change, sites + patch.origin))
        return outcomes

    batches = pool.map(search, ranges(len(members) * copies, 8 * pool.threads))
    outcomes = [outcome for batch in batches for outcome in batch]
    changes = np.array([outcome.change for outcome in outcomes]).reshape(-1, copies, 3)
    choice = _trade(changes.min(axis=1))
    stays = np.ones(len(xy), bool)
    new, gain = [], 0.0
    for index, (sites, variant) in enumerate(zip(members, choice)):
        copy = changes[index, :, variant].argmin()
        if variant != SAME or changes[index, copy, SAME] < 0:
            free = sites[sites >= fixed]
            stays[free], gain = False, gain - changes[index, copy, variant]
            new.append(outcomes[index * copies + copy].sites[variant, : len(free) + variant - SAME])
    return np.concatenate([xy[stays], *new]), copies * (bounds[-1] - bounds[0]) / len(xy), gain


def _trade(change: np.ndarray) -> np.ndarray:
    """Each patch's variant: pairs of patches trade a facility while that lowers the cost."""
    choice = np.full(len(change), SAME, np.int64)
    loss, gain = change[:, FEWER] - change[:, SAME], change[:, SAME] - change[:, MORE]
    givers = list(np.argsort(loss, kind="stable"))
    for taker in np.argsort(-gain, kind="stable"):
        if choice[taker] != SAME:
            continue
        giver = next((g for g in givers if g != taker and choice[g] == SAME), None)
        if giver is None or not gain[taker] > loss[giver]:
            break
        choice[giver], choice[taker] = FEWER, MORE
        givers.remove(giver)
    return choice


@kernel
def new_outcome(patch: Patch) -> Outcome:
    outcome = Outcome(np.full(3, np.inf), np.zeros((3, len(patch.sites) + 1, 2)))
    record(outcome, patch.sites, len(patch.sites), 0.0)
    return outcome


@inner_kernel
def record(outcome: Outcome, sites: np.ndarray, count: int, change: float) -> None:
    """Keep the first `count` sites if they are the best yet of that number."""
    variant = count - outcome.sites.shape[1] + MORE
    if change < outcome.change[variant]:
        outcome.change[variant] = change
        for k in range(count):
            outcome.sites[variant, k, 0], outcome.sites[variant, k, 1] = sites[k, 0], sites[k, 1]


@kernel
def _points_by_site(site: np.ndarray, site_count: int) -> tuple[np.ndarray, np.ndarray]:
    """For each site, the points to which it is first or second."""
    start = np.zeros(site_count + 2, np.int64)
    for i in range(len(site)):
        start[site[i, 0] + 2] += 1
        start[site[i, 1] + 2] += site[i, 1] >= 0
    for s in range(site_count + 1):
        start[s + 1] += start[s]
    item = np.empty(2 * len(site), np.int32)
    for i in range(len(site)):
        for rank in range(2):
            if site[i, rank] >= 0:
                item[start[site[i, rank] + 1]] = i
                start[site[i, rank] + 1] += 1
    return start[:-1], item


@kernel
def _claim(
    around: np.ndarray, site: np.ndarray, start: np.ndarray, item: np.ndarray, fixed: int
) -> np.ndarray:
    """Each site's patch, or a negative number. No point has its two sites in different patches."""
    unclaimed, held = -1, -2
    patch_of = np.full(len(start) - 1, unclaimed, np.int64)
    patches = 0
    for tenths in range(9, 4, -2):  # whole patches first, then smaller ones in the gaps
        for group in around:
            available = 0
            for s in group:
                available += patch_of[s] == unclaimed
            if patch_of[group[0]] != unclaimed or 10 * available < tenths * len(group):
                continue
            for s in group:
                if patch_of[s] == unclaimed:
                    patch_of[s] = patches
            for s in group:
                if patch_of[s] == patches:
                    for k in range(start[s], start[s + 1]):
                        other = site[item[k], 0] + site[item[k], 1] - s
                        if other >= 0 and patch_of[other] == unclaimed:
                            patch_of[other] = held
            patches += 1
    return patch_of


@simd_kernel
def _gather(
    points: Quadrature,
    xy: np.ndarray,
    fixed: int,
    members: np.ndarray,
    site: np.ndarray,
    start: np.ndarray,
    item: np.ndarray,
    patch_of: np.ndarray,
) -> Patch:
    room = 0
    for s in members:
        room += start[s + 1] - start[s]
    columns = np.empty((5, room), np.float32)
    still = np.empty(room + len(members), np.int64)
    point, member = np.empty(room, np.int64), np.empty(len(members), np.int64)
    sites = np.empty((len(members), 2))
    origin = np.empty(2)
    origin[0], origin[1] = xy[members[0], 0], xy[members[0], 1]
    count = still_count = free = 0
    people = 0.0
    for s in members:
        if s < fixed:
            still[still_count] = s
            still_count += 1
        else:
            sites[free, 0], sites[free, 1] = xy[s, 0] - origin[0], xy[s, 1] - origin[1]
            member[free] = s
            free += 1
        last = -1
        for k in range(start[s], start[s + 1]):
            i = item[k]
            other = site[i, 0] + site[i, 1] - s
            if other >= 0 and patch_of[other] == patch_of[s]:
                if other == site[i, 0]:
                    continue
            elif other >= 0 and other != last:
                last, is_new = other, True
                for known in range(still_count):
                    is_new &= still[known] != other
                still[still_count] = other
                still_count += is_new
            columns[0, count], columns[1, count] = (
                points.xy[i, 0] - origin[0],
                points.xy[i, 1] - origin[1],
            )
            columns[2, count], columns[3, count] = points.people[i], points.blur[i]
            people += points.people[i]
            point[count] = i
            count += 1
    x, y, weight, cap = (
        columns[0, :count],
        columns[1, :count],
        columns[2, :count],
        columns[4, :count],
    )
    for i in range(count):
        cap[i] = 1e12
    for k in range(still_count):
        sx, sy = np.float32(xy[still[k], 0] - origin[0]), np.float32(xy[still[k], 1] - origin[1])
        for i in range(count):
            cap[i] = min(cap[i], (x[i] - sx) ** 2 + (y[i] - sy) ** 2)
    for i in range(count):
        cap[i] = np.sqrt(cap[i])
        weight[i] /= people
    return Patch(
        x,
        y,
        weight,
        columns[3, :count],
        cap,
        sites[:free],
        origin,
        people,
        point[:count],
        member[:free],
    )
