"""The likeliest moves of a single site, estimated all at once (Resende and Werneck, 2007).

Moving site r to place j gains gain(j) − loss(r) + extra(r, j), where the last is what j spares the
people of r beyond their second nearest site.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix

from ..solvers.instance import NEW
from ..travel.model import Locations
from .gains import STEPS, sampled_trips, systematic_sample
from .solution import Solution

# The second nearest site is found for this many people at most.
_MOST_PEOPLE = 30_000


def likely_moves(now: Solution, places: Locations, count: int) -> list[tuple[int, int]]:
    """Up to `count` pairs of a new site's row and a row of the `places`, best first."""
    instance, loss = now.instance, now.objective.loss
    rows, chance = systematic_sample(instance.weight, _MOST_PEOPLE)
    people, weight = instance.people.select(rows), instance.weight[rows] / chance
    two = instance.model.nearest(people, now.sites.locations, 2)
    # Having no trip counts as having a very long one.
    cost = np.minimum(two.cost, 2 * two.cost[np.isfinite(two.cost)].max(initial=1e-9))
    lost, owner = loss.of(cost), two.site[:, 0].astype(np.int64)
    is_moved = np.append(now.sites.kind == NEW, False)[owner]
    lost[~is_moved, 1] = lost[~is_moved, 0]
    limit = np.minimum(np.where(is_moved, cost[:, 1], cost[:, 0]), loss.limit or np.inf)
    mass = weight * np.sqrt(lost[:, 1])
    rows, weight, trips = sampled_trips(
        instance.model, people, weight, mass, limit, places, STEPS / 2
    )
    (first, second), owner, sites = lost[rows].T, np.maximum(owner[rows], 0), len(now.sites)
    person, there = trips.persons(), loss.of(trips.cost)
    gain = np.bincount(
        trips.site, weight[person] * np.maximum(first[person] - there, 0), len(places)
    )
    closing = np.bincount(owner, weight * (second - first), sites)
    spared = weight[person] * np.maximum(second[person] - np.maximum(there, first[person]), 0)
    extra = coo_matrix((spared, (owner[person], trips.site)), (sites, len(places))).tocsr()
    moves = []
    for site in np.flatnonzero(now.sites.kind == NEW).tolist():
        own, profit = slice(*extra.indptr[site : site + 2]), gain - closing[site]
        profit[extra.indices[own]] += extra.data[own]
        moves.append((float(profit.max()), site, int(profit.argmax())))
    return [
        (site, place) for profit, site, place in sorted(moves, reverse=True)[:count] if profit > 0
    ]
