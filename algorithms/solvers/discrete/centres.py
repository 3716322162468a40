"""Exact places for free sites when trips are straight, in the plane or on the globe."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ...runtime.jit import kernel
from ..instance import NEW, Instance, Sites


def centres_of(instance: Instance, plan: Sites, owner: np.ndarray) -> np.ndarray:
    """For each site, the best place for the people that it has: their median, or their middle."""
    model: Any = instance.model
    people: Any = instance.people
    locations: Any = plan.locations
    at = people.at
    weight = instance.weight * (owner >= 0)
    km = model.km_of(np.linalg.norm(at - locations.at[owner], axis=1))
    weight = weight * (km <= instance.objective.radius(km, weight, weight.sum()) * (1 + 1e-8))
    if not instance.objective.is_concave:
        rows = np.flatnonzero(weight)[np.argsort(owner[weight > 0], kind="stable")]
        start = np.searchsorted(owner[rows], np.arange(len(plan) + 1)).astype(np.int64)
        return model.flattened(_middles(at[rows], start, locations.at.copy()))
    centres = locations.at
    for _ in range(3):
        centres = model.median_step(at, weight, np.maximum(owner, 0), centres)
    return model.flattened(centres)


def locate_allocate(instance: Instance, plan: Sites, steps: int) -> Sites:
    """Cooper's alternation (1964): people to the nearest site, and free sites to their centres."""
    model, feasible, lowest, best = instance.model, instance.feasible, np.inf, plan
    is_free = (plan.kind == NEW) & (plan.index < 0)
    for _ in range(steps if feasible and is_free.any() else 0):
        found = model.nearest(instance.people, plan.locations)
        total = float(instance.weight @ found.cost[:, 0])
        if not instance.objective.is_sum:
            # Other sites' moves make room for the worst one's, so they count for a little too.
            longest = np.zeros(len(plan))
            order = np.argsort(found.cost[:, 0])
            longest[found.site[order, 0]] = found.cost[order, 0]
            total = longest.max() + 1e-3 * longest.mean()
        if not total < lowest * (1 - 1e-9) or feasible is None:
            break
        lowest, best = total, plan
        xy = feasible.near(model, centres_of(instance, plan, found.site[:, 0])[is_free])
        xy = np.where(np.isfinite(xy), xy, plan.xy[is_free])
        plan = plan.select(~is_free).joined(instance.free_sites(xy))
        is_free = np.sort(is_free)
    return best


def rim_points(
    model: Any, xy: np.ndarray, radius: float, most: int, generator: np.random.Generator
) -> np.ndarray:
    """Places just within `radius` of two people. Some best cover has only such sites."""
    at = model.people(xy).at
    reach = float(np.minimum(model.chord_of(np.array(radius * (1 - 1e-7))), 1e6))
    at = at[generator.permutation(len(at))[:3000]]
    pairs = cKDTree(at).query_pairs(2 * reach, output_type="ndarray")
    pairs = pairs[generator.permutation(len(pairs))[: most // 2]]
    one, other = at[pairs[:, 0]], at[pairs[:, 1]]
    return model.flattened(model.equidistant(one, other, reach))


@kernel
def _middles(at: np.ndarray, start: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The centres of the smallest balls round runs of points, by Frank and Wolfe's method with
    pairwise steps, which converges linearly.
    """
    share = np.zeros(len(at))
    for site in range(len(centres)):
        first, end = start[site], start[site + 1]
        if first == end:
            continue
        share[first] = 1.0
        for axis in range(at.shape[1]):
            centres[site, axis] = at[first, axis]
        for _ in range(max(60, 200_000 // len(at))):
            far, near, most, least = first, first, -1.0, np.inf
            for i in range(first, end):
                square = 0.0
                for axis in range(at.shape[1]):
                    square += (at[i, axis] - centres[site, axis]) ** 2
                if square > most:
                    far, most = i, square
                if share[i] > 0 and square < least:
                    near, least = i, square
            if most - least <= 1e-12 * most:
                break
            apart = 0.0
            for axis in range(at.shape[1]):
                apart += (at[far, axis] - at[near, axis]) ** 2
            step = min((most - least) / (2 * apart), share[near])
            share[far], share[near] = share[far] + step, share[near] - step
            for axis in range(at.shape[1]):
                centres[site, axis] += step * (at[far, axis] - at[near, axis])
    return centres
