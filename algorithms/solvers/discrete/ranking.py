"""The order in which to build: each site adds the most to those before it.

Where trying every site on everyone at each step is too slow, the order comes from a sample of the
people and a shortlist of the sites. The gains are always measured on everyone.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...inputs import Effort
from ...runtime.heap import pop, push
from ...runtime.jit import int64, kernel
from ...runtime.progress import Monitor
from ...service.assignment import shared_out
from ...service.losses import PenalisedCost
from ...travel.costs import Costs
from ...travel.model import TravelModel
from ..instance import NEW, Instance, Searched, Sites
from .detail import Detail
from .table import ValueTable, table_of

# A stage may list this many trips, found in this many steps of a search.
TRIPS, STEPS = 600_000, 6e6
# Small jobs get this many times more, so as to be exact.
SMALL_JOB = 8
# Quick effort lists this many times fewer trips.
HASTE = 6
# Each stage ranks this many times more sites than all before it.
GROWTH = 5
# Up to this many sites are tried one by one for the worst trip, or within their capacities.
FEW = 60


@dataclass(frozen=True)
class Ranking:
    """`order` indexes the new sites. `values[k]` is the objective with the first k of them."""

    order: np.ndarray
    values: np.ndarray
    is_exact: bool


def ranked(instance: Instance, plan: Sites, effort: Effort, monitor: Monitor) -> Ranking:
    new, old = plan.select(plan.kind == NEW), plan.select(plan.kind != NEW)
    stages = _Stages(instance, old, new, effort)
    while len(stages.order) < len(new):
        monitor.step(len(stages.order) / len(new))
        stages.rank_more()
    order, values = stages.order, np.array(stages.values)
    if instance.has_capacity and instance.objective.loss.counts_people and len(new):
        return _within_capacity(instance, old, new, Ranking(order, values, False), monitor)
    return Ranking(order, values, stages.is_exact)


class _Stages:
    """A ranking in the making. `cost` is each person's trip to the sites that stand so far.

    The more stand, the fewer people each further site can help, so each stage can afford more.
    """

    def __init__(self, instance: Instance, old: Sites, new: Sites, effort: Effort) -> None:
        self.instance = instance
        self.old, self.new = old, new
        self.effort = effort
        self.most_trips = TRIPS // HASTE if effort == Effort.QUICK else TRIPS
        self.cost = np.full(len(instance.weight), np.inf)
        if len(old):
            self.cost[:] = instance.model.nearest(instance.people, old.locations).cost[:, 0]
        self.order = np.empty(0, np.int64)
        self.values = [instance.objective.value(self.cost, instance.weight)]
        self.is_exact = True

    def rank_more(self) -> None:
        objective, weight = self.instance.objective, self.instance.weight
        sites = np.setdiff1d(np.arange(len(self.new)), self.order)
        standing = max(len(self.order) + len(self.old), 1)
        pairs = self.most_trips * standing
        searches = STEPS * standing / (self.instance.model.size + 1)
        can_list_all = len(weight) * len(sites) <= pairs * (1 if len(self.order) else SMALL_JOB)
        if can_list_all and min(len(weight), len(sites)) <= 1.5 * searches:
            trips = self._shorter_trips(sites)
            chosen = _greedy(objective, trips, self.cost, weight, len(sites), len(sites))
        elif standing < FEW and (guide := Detail(self.instance, self.effort).coarse_model()):
            self.is_exact = False
            count = min(FEW, len(sites))
            shortlist = self._busiest(sites, 3 * count)
            sites = self._best_for_sample(guide, shortlist, count, pairs)
            built = self.old.joined(self.new.select(self.order)).locations
            trips = guide.true_gains(self.instance.people, built, self.new.locations.select(sites))
            chosen = np.arange(count)
        else:
            self.is_exact = False
            count = min((GROWTH - 1) * standing, len(sites))
            shortlist = self._busiest(sites, max(int(searches), 3 * count))
            sites = self._best_for_sample(self.instance.model, shortlist, count, pairs)
            trips = self._shorter_trips(sites)
            chosen = np.arange(count)
        self.values += _built(objective, trips, chosen, self.cost, weight)
        self.order = np.append(self.order, sites[chosen])

    def _shorter_trips(self, sites: np.ndarray) -> Costs:
        locations = self.new.locations.select(sites)
        return self.instance.model.within(self.instance.people, locations, self.cost)

    @cached_property
    def _load(self) -> np.ndarray:
        owner = self.instance.model.nearest(self.instance.people, self.new.locations).site[:, 0]
        return np.bincount(owner + 1, self.instance.weight, len(self.new) + 1)[1:]

    def _busiest(self, sites: np.ndarray, most: int) -> np.ndarray:
        if len(sites) <= most:
            return sites
        return np.sort(sites[np.argsort(-self._load[sites], kind="stable")[:most]])

    def _best_for_sample(
        self, model: TravelModel, sites: np.ndarray, count: int, pairs: int
    ) -> np.ndarray:
        """The first `count` of the sites, for a sample that makes so many `pairs` with them."""
        instance = self.instance
        rows, stands_for = _sample(instance.weight, max(pairs // len(sites), 100))
        cost = self.cost[rows]
        people, locations = instance.people.select(rows), self.new.locations.select(sites)
        trips = model.within(people, locations, cost)
        return sites[_greedy(instance.objective, trips, cost, stands_for, len(sites), count)]


def _sample(weight: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows at even steps of the running total, and the people that each stands for."""
    if count >= len(weight):
        return np.arange(len(weight)), weight
    running = np.cumsum(weight)
    drawn = np.searchsorted(running, (np.arange(count) + 0.5) * running[-1] / count)
    rows, times = np.unique(drawn, return_counts=True)
    return rows, times * running[-1] / count


def _columns(trips: Costs, sites: int) -> ValueTable:
    each = np.ones(len(trips.start) - 1)
    return table_of(trips, trips.cost, np.inf * each, each, sites)


def _column(table: ValueTable, site: int) -> tuple[np.ndarray, np.ndarray]:
    entries = slice(table.column_start[site], table.column_start[site + 1])
    return table.persons[table.column_person[entries]], table.column_value[entries]


def _greedy(
    objective: Searched, trips: Costs, cost: np.ndarray, weight: np.ndarray, sites: int, count: int
) -> np.ndarray:
    longest = max(trips.cost.max(initial=0), cost[cost < np.inf].max(initial=0))
    penalised = PenalisedCost.fitted(objective.loss, float(longest), weight)
    if objective.is_sum or sites > FEW or sites**2 * len(cost) > 50 * TRIPS:
        table = table_of(trips, penalised.of(trips.cost), penalised.of(cost), weight, sites)
        return _lazy_greedy(table, count)
    table = _columns(trips, sites)
    order: list[int] = []

    def with_site(site: int) -> np.ndarray:
        (rows, offered), after = _column(table, site), cost.copy()
        after[rows] = np.minimum(after[rows], offered)
        return after

    def score(site: int) -> tuple[float, float, float]:
        after = with_site(site)
        return (
            weight @ np.isinf(after),
            objective.value(after, weight),
            weight @ penalised.of(after),
        )

    for _ in range(count):
        order.append(min(set(range(sites)) - set(order), key=score))
        cost = with_site(order[-1])
    return np.array(order, np.int64)


@kernel
def _lazy_greedy(table: ValueTable, count: int) -> np.ndarray:
    """Gains only fall as sites are added, so a stale one is a bound (Minoux, 1978)."""
    sites, now = len(table.column_start) - 1, table.beyond.copy()
    keys, items, order = np.empty(sites), np.empty(sites, np.int64), np.empty(count, np.int64)
    size, made = int64(0), 0
    for site in range(sites):
        size = push(keys, items, size, -np.inf, site)
    while made < count:
        site, change = items[0], 0.0
        size = pop(keys, items, size)
        for k in range(table.column_start[site], table.column_start[site + 1]):
            change += min(table.column_value[k] - now[table.column_person[k]], 0.0)
        if size and change > keys[0]:
            size = push(keys, items, size, change, site)
            continue
        for k in range(table.column_start[site], table.column_start[site + 1]):
            now[table.column_person[k]] = min(now[table.column_person[k]], table.column_value[k])
        order[made] = site
        made += 1
    return order


def _built(
    objective: Searched, trips: Costs, order: np.ndarray, cost: np.ndarray, weight: np.ndarray
) -> list[float]:
    """The objective after each site in turn. `cost` is kept up to date."""
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    step = place[trips.site]
    if not objective.is_sum:
        table, values = _columns(trips._replace(site=step), len(order)), []
        rows = np.flatnonzero(np.diff(trips.start))
        final = cost.copy()
        final[rows] = np.minimum(final[rows], trips.cost[trips.start[rows]])
        # Only those further than the final worst trip can be the worst along the way.
        far = np.flatnonzero(cost >= objective.value(final, weight))
        weights = np.append(weight[far], max(weight.sum() - weight[far].sum(), 0))
        for site in range(len(order)):
            rows, offered = _column(table, site)
            cost[rows] = np.minimum(cost[rows], offered)
            values.append(objective.value(np.append(cost[far], 0), weights))
        return values
    person, at, before = _improvements(trips, step, cost)
    after, people = trips.cost[at], weight[person]

    def running(amount: np.ndarray, first: float) -> np.ndarray:
        return first + np.cumsum(np.bincount(step[at], amount, len(order)))

    is_reached = np.isfinite(cost)
    if objective.loss.counts_people:
        gained = (
            100
            * people
            * (objective.loss.misses(before) - objective.loss.misses(after))
            / weight.sum()
        )
        steps = running(gained, objective.value(cost, weight))
    else:
        travel = running(
            people * (after - np.nan_to_num(before, posinf=0)),
            weight[is_reached] @ cost[is_reached],
        )
        reached = running(people * np.isinf(before), weight[is_reached].sum())
        steps = travel / np.where(reached > 0, reached, np.nan)
    rows = np.flatnonzero(np.diff(trips.start))
    cost[rows] = np.minimum(cost[rows], trips.cost[trips.start[rows]])
    return list(steps)


@kernel
def _improvements(
    trips: Costs, step: np.ndarray, cost: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each time that someone's trip is shortened: the person, the new trip, and the cost before."""
    person, at = np.empty(len(step), np.int64), np.empty(len(step), np.int64)
    before, made = np.empty(len(step)), 0
    for i in range(len(cost)):
        earliest, first = len(step), made
        for k in range(trips.start[i], trips.start[i + 1]):
            if step[k] < earliest or made == first:
                if made > first:
                    before[made - 1] = min(trips.cost[k], cost[i])
                person[made], at[made], before[made], earliest = i, k, cost[i], step[k]
                made += 1
    return person[:made], at[:made], before[:made]


def _within_capacity(
    instance: Instance, old: Sites, new: Sites, rough: Ranking, monitor: Monitor
) -> Ranking:
    """Only those who are served count, so the people are shared out afresh for each step."""
    objective, weight, sites = instance.objective, instance.weight, old.joined(new)
    trips = instance.model.within(
        instance.people, sites.locations, np.full(len(weight), objective.loss.limit)
    )
    penalised = PenalisedCost.fitted(objective.loss, objective.loss.limit, weight)

    def value(built: list[int]) -> float:
        is_open = np.arange(len(sites)) < len(old)
        is_open[len(old) :][built] = True
        table = trips.where(is_open[trips.site])
        amount = shared_out(table, penalised, weight, sites.capacity, monitor).amount
        return float(100 * amount @ (1 - objective.loss.misses(table.cost)) / weight.sum())

    if len(new) > FEW or len(new) * len(trips.site) > 20 * TRIPS:
        # Each site is credited with the people that it serves in the finished plan.
        amount = shared_out(trips, penalised, weight, sites.capacity, monitor).amount
        own = np.bincount(trips.site, amount * (1 - objective.loss.misses(trips.cost)), len(sites))[
            len(old) :
        ]
        order, first = np.argsort(-own, kind="stable"), value([])
        steps = np.append(0, np.cumsum(own[order])) / max(own.sum(), 1e-300)
        return Ranking(order, first + steps * (value(list(order)) - first), False)
    built: list[int] = []
    values, hopes = [value(built)], dict.fromkeys(rough.order.tolist(), np.inf)
    while hopes:
        site = max(hopes, key=hopes.__getitem__)
        hopes[site] = value([*built, site]) - values[-1]
        if hopes[site] >= max(hopes.values()):
            built.append(site)
            values.append(values[-1] + hopes.pop(site))
    return Ranking(np.array(built, np.int64), np.array(values), True)
