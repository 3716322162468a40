"""Every plan that the rules allow, best first, where there are few enough to try them all."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ...runtime.progress import Monitor
from ...runtime.threads import ranges
from ..instance import CLOSABLE, FIXED, Instance, Sites

# Each of these takes about a tenth of a second: plans listed, trips compared, and search steps.
MOST_PLANS, MOST_TRIPS, MOST_STEPS = 60_000, 2e7, 3e6
# Where more than the nearest site counts, plans are scored one by one, and so fewer are.
MOST_SCORED = 2000
# Trips that are compared at once.
_BATCH = 500_000


@dataclass(frozen=True)
class Plans:
    """Each row of `chosen` indexes the `movable` sites, and is filled up with -1.

    `standing` is the objective's, with everyone at their nearest site. Capacities only worsen it.
    """

    fixed: Sites
    movable: Sites
    chosen: np.ndarray
    standing: np.ndarray

    def __len__(self) -> int:
        return len(self.chosen)

    def sites(self, row: int) -> Sites:
        chosen = self.chosen[row]
        return self.fixed.joined(self.movable.select(chosen[chosen >= 0]))


def every_plan(instance: Instance, monitor: Monitor) -> Plans | None:
    """None if there are too many."""
    existing, model, people = instance.existing, instance.model, instance.people
    closable = existing.select(existing.kind == CLOSABLE)
    movable = closable.joined(instance.candidates)
    if instance.feasible or model.size * min(len(people), len(movable)) > MOST_STEPS:
        return None
    if (chosen := _choices(instance, len(closable))) is None:
        return None
    fixed = existing.select(existing.kind == FIXED)
    if not len(fixed):
        chosen = chosen[(chosen >= 0).any(axis=1)]
    if instance.objective.needs.is_nearest:
        standing = _at_nearest(instance, fixed, movable, chosen, monitor)
    elif len(chosen) <= min(MOST_SCORED, MOST_TRIPS / len(people) / (len(fixed) + len(movable))):
        standing = _one_by_one(instance, fixed, movable, chosen, monitor)
    else:
        return None
    standing[:, -1] += np.append(instance.charges(movable), 0.0)[chosen].sum(axis=1)
    standing = rounded(standing)
    # Of plans that are as good, the cheapest to build.
    money = np.append(movable.cost, 0.0)[chosen].sum(axis=1)
    order = np.lexsort((money, *standing.T[::-1]))
    return Plans(fixed, movable, chosen[order], standing[order])


def _at_nearest(
    instance: Instance, fixed: Sites, movable: Sites, chosen: np.ndarray, monitor: Monitor
) -> np.ndarray:
    model, people = instance.model, instance.people
    floor = np.full(len(people), np.inf)
    if len(fixed):
        floor = model.nearest(people, fixed.locations).cost[:, 0]
    trips = model.within(people, movable.locations, floor)
    cost = np.tile(floor, (len(movable) + 1, 1))
    cost[trips.site, trips.persons()] = np.minimum(trips.cost, floor[trips.persons()])
    parts = []
    for first, end in ranges(len(chosen), 1 + chosen.size * len(people) // _BATCH):
        monitor.check()
        parts.append(
            instance.objective.standing(cost[chosen[first:end]].min(axis=1), instance.weight)
        )
    return np.concatenate(parts)


def _one_by_one(
    instance: Instance, fixed: Sites, movable: Sites, chosen: np.ndarray, monitor: Monitor
) -> np.ndarray:
    objective, sites = instance.objective, movable.joined(fixed)
    limit = np.full(len(instance.people), objective.needs.limit)
    trips = instance.model.within(instance.people, sites.locations, limit)
    parts = []
    for row in chosen:
        monitor.check()
        is_open = sites.kind == FIXED
        is_open[row[row >= 0]] = True
        outcomes = objective.outcomes(trips.where(is_open[trips.site]), sites)
        parts.append(objective.standing(outcomes[None], instance.weight))
    return np.concatenate(parts)


def rounded(standing: np.ndarray) -> np.ndarray:
    """To about ten digits, so that the order of a sum does not decide between plans."""
    fraction, exponent = np.frexp(standing)
    return np.ldexp(np.round(fraction * 2.0**34), exponent - 34)


def _choices(instance: Instance, closable: int) -> np.ndarray | None:
    """Rows of the sites that are open, among the closable ones and then the candidates."""
    listed, people = len(instance.candidates), len(instance.people)
    kept = closable - instance.close
    sizes = [instance.count or 0]
    if instance.count is None:
        affordable = np.cumsum(np.sort(instance.candidates.cost)) <= instance.budget * (1 + 1e-12)
        sizes = list(range(int(affordable.sum()) + 1))
    width, plans = kept + max(sizes), 0
    for size in sizes:
        plans += math.comb(closable, kept) * math.comb(listed, size)
        if plans > MOST_PLANS or plans * max(width, 1) * people > MOST_TRIPS:
            return None
    if not plans or plans * width > MOST_TRIPS / 20:
        return None
    rows = [
        (*old, *new, *[-1] * (width + 1 - len(old) - len(new)))
        for old in itertools.combinations(range(closable), kept)
        for size in sizes
        for new in itertools.combinations(range(closable, closable + listed), size)
    ]
    chosen = np.array(rows, np.int64)[:, : max(width, 1)]
    money = np.concatenate([np.zeros(closable), instance.candidates.cost, [0.0]])[chosen].sum(
        axis=1
    )
    return chosen[money <= instance.budget * (1 + 1e-12)]
