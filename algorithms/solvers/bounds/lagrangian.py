"""What no plan can beat.

Offers are tuned on as many people as can be afforded. The bound is then worked out from them
afresh, on everyone and every possible site, so it holds however well they were tuned.
With capacities, that is done twice: with them left out, and with a knapsack for each site.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...inputs import Effort, Search
from ...runtime.progress import Monitor
from ...runtime.threads import ranges
from ...service.assignment import shared_out
from ...service.losses import Loss, PenalisedCost, covering
from ...service.whole import made_whole
from ...travel.costs import Costs
from ...travel.model import Locations
from ..discrete.candidate_generation import representatives
from ..discrete.swaps import Rules
from ..discrete.table import ValueTable, table_of
from ..instance import CLOSABLE, FIXED, NEW, Instance, Sites
from .knapsacks import Knapsacks, earn
from .volume import Chooser, Judge, ascend, within_capacity, without_capacity

# Entries read in tuning, and the most steps.
WORK = {Effort.QUICK: (1e9, 600), Effort.STANDARD: (1.2e10, 4000), Effort.THOROUGH: (1e11, 20_000)}
# Offers are first tuned on a sample with this many trips, and on everyone if they have no more
# than the second number.
SAMPLE_TRIPS, MOST_TRIPS = 2_500_000, 25_000_000
# The worst trip is bounded by halving the interval this often.
HALVINGS = 11
# With more people than this, it is bounded on whoever has the longest trip in each cluster.
MOST_REMOTE = 6000
# With capacities, offers go as high as the trip and price of between so few and so many of the
# plan's sites: as many as make this many trips.
FEWEST_CHOICES, MOST_CHOICES, CHOICE_TRIPS = 4, 16, 1_000_000
# A plan's whole features are packed with this many moves each, for a goal to tune towards.
GOAL_MOVES = 600


@dataclass(frozen=True)
class Relaxation:
    """No trip to a new site is more than `slack` shorter than one to some of the `sites`.

    Those take in the existing ones that may close.
    A person stands for people up to `blur` away, whose centre they are. `plan` is the best known.
    A cost of 1 here stands for a trip of `pace`.
    """

    instance: Instance
    plan: Sites
    sites: Sites
    slack: float
    blur: np.ndarray
    pace: float = 1.0

    def least_total(self, loss: Loss, search: Search, monitor: Monitor) -> Bound:
        return least_total(self, loss, search, monitor)

    def least_worst(self, needed: float, worst: float, search: Search, monitor: Monitor) -> Bound:
        return Bound(self.pace * least_worst(self, needed, worst / self.pace, search, monitor))

    def select(self, rows: np.ndarray, weight: np.ndarray) -> Relaxation:
        """These people stand for others, and so are not whole features."""
        people = self.instance.people.select(rows)
        instance = replace(self.instance, people=people, weight=weight, split=True)
        return replace(self, instance=instance, blur=self.blur[rows])


@dataclass(frozen=True)
class Bound:
    """No plan beats `value`. `openness`, if it is known, says which sites look good.

    A bound on another figure than the objective's value has the plan's own to hold it `against`,
    and a `claim` that says what it is.
    """

    value: float
    openness: np.ndarray | None = None
    against: float | None = None
    claim: str = ""


def least_total(
    relaxed: Relaxation, loss: Loss, search: Search, monitor: Monitor, enough: float = np.inf
) -> Bound:
    """Of the trips and charges, or of the people missed. Tuning stops at `enough`."""
    if not relaxed.instance.has_capacity:
        return _proved(_Prover, relaxed, loss, search, monitor, enough)
    plain = _proved(_Prover, relaxed, loss, search, monitor.span(0, 0.3), enough)
    packed = _proved(_PackedProver, relaxed, loss, search, monitor.span(0.3, 1), enough)
    return Bound(max(plain.value, packed.value), packed.openness)


def _proved(
    kind: type[_Prover],
    relaxed: Relaxation,
    loss: Loss,
    search: Search,
    monitor: Monitor,
    enough: float,
) -> Bound:
    prover = kind(relaxed, loss)
    work, steps = WORK[search.effort]
    work /= prover.SLOWER
    work, steps = (work, steps) if enough == np.inf else (work / HALVINGS, steps // 6)
    weight, people, trips = relaxed.instance.weight, relaxed.instance.people, prover.likely_trips()
    offers = prover.first_offers()
    if trips > SAMPLE_TRIPS:
        count = max(int(len(weight) * SAMPLE_TRIPS / trips), 200)
        rows, home = representatives(people.xy, weight, count)
        if not relaxed.instance.model.has_map:
            rows, home = np.arange(len(weight)), np.arange(len(weight))
        if len(rows) < len(weight) / 2:
            sample = kind(relaxed.select(rows, np.bincount(home, weight)), loss)
            found, openness = sample.tuned(
                offers[rows], enough, work / 3, steps, monitor.span(0, 0.3)
            )
            offers = found[home] if loss.counts_people else prover.own + (found - sample.own)[home]
            if trips > MOST_TRIPS:
                return Bound(prover.certified(offers, trips, monitor.span(0.3, 1)), openness)
    offers, openness = prover.tuned(offers, enough, work, steps, monitor.span(0.3, 0.95))
    return Bound(prover.certified(offers, trips, monitor.span(0.95, 1)), openness)


def least_worst(
    relaxed: Relaxation, needed: float, worst: float, search: Search, monitor: Monitor
) -> float:
    """A trip that some of any `needed` people must make. The plan's is `worst`.

    It keeps whatever capacities the instance has.
    """
    instance, total = relaxed.instance, float(relaxed.instance.weight.sum())
    spared = total - needed * (1 - 1e-9)
    first = monitor.span(0, 0.3 if instance.has_capacity else 1)
    remote, remote_spared = relaxed, spared
    if needed >= total:  # then any of the people make a bound, and each counts as much
        cost = instance.model.nearest(instance.people, relaxed.plan.locations).cost[:, 0]
        rows = np.arange(len(cost))
        if instance.model.has_map:
            _, home = representatives(instance.people.xy, np.ones(len(cost)), MOST_REMOTE)
            rows = np.argsort(-cost, kind="stable")
            rows = np.sort(rows[np.unique(home[rows], return_index=True)[1]])
        remote, remote_spared = relaxed.select(rows, np.ones(len(rows))), 1e-6
        remote = replace(remote, blur=np.zeros(len(rows)))
    low = _halved(_Prover, remote, remote_spared, -1.0, worst, search, first)
    if instance.has_capacity and low < worst:
        low = _halved(_PackedProver, relaxed, spared, low, worst, search, monitor.span(0.3, 1))
    return max(low, 0.0)


def _halved(
    kind: type[_Prover],
    relaxed: Relaxation,
    spared: float,
    low: float,
    worst: float,
    search: Search,
    monitor: Monitor,
) -> float:
    """From `low` up, the longest trip short of which over `spared` people must be missed."""
    high, enough = worst, 1.001 * spared + 1e-3
    for done in range(HALVINGS):
        radius = worst * (1 - 1e-7) if not done else (max(low, 0) + high) / 2
        span = monitor.span(done / HALVINGS, (done + 1) / HALVINGS)
        if _proved(kind, relaxed, covering(radius), search, span, enough).value > spared:
            low = _next_trip(relaxed, radius, worst)
        else:
            high = radius
        if low >= high:
            break
    return low


def _next_trip(relaxed: Relaxation, radius: float, worst: float) -> float:
    """Where trips are known exactly, none lies between a radius and the next one up."""
    instance = relaxed.instance
    if (
        relaxed.slack
        or relaxed.blur.any()
        or len(instance.people) * len(relaxed.sites) > MOST_TRIPS
    ):
        return radius
    limit, every = np.full(len(instance.people), worst), (instance.existing, relaxed.sites)
    cost = np.concatenate(
        [instance.model.within(instance.people, s.locations, limit).cost for s in every]
    )
    return float(cost[cost > radius * (1 + 2e-9)].min(initial=worst))


class _Prover:
    """Offers and values are for one person: trips, or the shares of them that are missed."""

    # The time that tuning takes to read an entry, against that without capacities.
    SLOWER = 1

    def __init__(self, relaxed: Relaxation, loss: Loss) -> None:
        instance, plan = relaxed.instance, relaxed.plan
        self.model, self.people, self.weight = instance.model, instance.people, instance.weight
        existing, self.loss, self.slack = instance.existing, loss, relaxed.slack
        self.fixed = existing.select(existing.kind == FIXED)
        self.sites = relaxed.sites
        # Coverage is not convex, so a part counts as covered if any of it might be.
        is_covering = not loss.is_concave
        self.nearer, self.blur = relaxed.blur * is_covering, relaxed.blur * (not is_covering)
        self.floor = np.full(len(self.weight), np.inf)
        if len(self.fixed):
            self.floor = self.model.nearest(self.people, self.fixed.locations).cost[:, 0]
        self.floor = np.maximum(self.floor - self.nearer, 0)
        movable = plan.select(plan.kind != FIXED)
        choices = 3 if len(self.weight) * len(self.sites) < MOST_TRIPS * len(plan) / 6 else 2
        near = np.full((len(self.weight), choices), np.inf)
        if len(movable):
            near = self.model.nearest(self.people, movable.locations, choices).cost
        near = np.minimum(near, self.floor[:, None])
        self.own, self.second = self.loss.of(near[:, 0]), self.loss.of(near[:, 1])
        self.limit = near[:, -1]
        if loss.counts_people:
            self.limit = np.where(
                loss.misses(self.floor) > 0, np.minimum(self.floor, loss.limit), -1
            )
        self.most = np.ascontiguousarray(
            self.loss.of(self.floor if loss.counts_people else self.limit)
        )
        self.chooser = _chooser(instance, self.sites)
        self.goal = float(self.weight @ self.own + instance.charges(plan).sum())
        self._listed: Costs | None = None

    def likely_trips(self) -> float:
        rows = np.arange(0, len(self.weight), 1 + len(self.weight) // 40)
        return len(self._trips(rows).site) * len(self.weight) / len(rows)

    def first_offers(self) -> np.ndarray:
        typical = float(self.weight @ self.own / self.weight.sum())
        if self.loss.counts_people:
            return np.minimum(self.own + 0.3 * (self.second - self.own), self.most)
        return self.own + 0.5 * np.minimum(self.second - self.own, typical)

    def tuned(
        self, offers: np.ndarray, enough: float, work: float, steps: int, monitor: Monitor
    ) -> tuple[np.ndarray, np.ndarray]:
        """Better offers, and the sites' openness."""
        costs = self._listed = self._trips(np.arange(len(self.weight)))
        values = self._values(costs, self.nearer)
        table = table_of(costs, values, self.most, self.weight, len(self.chooser.rules.kind))
        is_rest = np.ones(len(self.weight), bool)
        is_rest[table.persons] = False
        rest, weight = float(self.weight[is_rest] @ self.most[is_rest]), self.weight[table.persons]
        steps = int(min(steps, work / (len(table.site) + 10 * len(weight) + 1) + 30))
        goal, enough = self.goal - rest, min(enough, self.goal * (1 - 1e-7)) - rest
        start = weight * offers[table.persons]
        judge, pace = self._judge(table), self._pace()[table.persons]
        found = ascend(judge, table.beyond, pace, start, goal, enough, steps, monitor)
        offers = self.most.copy()
        offers[table.persons] = found.offers / weight
        return offers, found.openness[: len(self.sites)]

    def certified(self, offers: np.ndarray, trips: float, monitor: Monitor) -> float:
        """The bound that these offers prove."""
        offers, earnings = np.clip(offers, 0, self.most), np.zeros(len(self.sites))
        unit = self.loss.scale
        # Across a part, the offer is level; or near the most, it follows the nearest fixed site.
        blur = self.blur * np.where(offers * unit > self.floor - self.blur, 2, 1) / unit
        is_whole = _are_whole(self.weight * self.most) and _are_whole(self.chooser.rules.charge)
        parts = 1 if self._listed else 1 + int(trips / SAMPLE_TRIPS / 2)
        for first, end in ranges(len(offers), parts):
            monitor.step(first / len(offers))
            rows = np.arange(first, end)
            costs = self._listed or self._trips(rows)
            person = costs.persons() + first
            values = self._values(costs, self.nearer[rows], is_capped=False)
            paid = self.weight[person] * _excess(offers[person] - values, blur[person])
            is_whole = is_whole and _are_whole(self.weight[person] * values)
            earnings += np.bincount(costs.site, paid, len(earnings))
        total = float(self.weight @ offers) - self.chooser.best(earnings)[0]
        if len(self.fixed) and blur.any():
            costs = self.model.within(self.people, self.fixed.locations, (offers + blur) * unit)
            person = costs.persons()
            paid = self.weight[person] * _excess(offers[person] - costs.cost / unit, blur[person])
            total -= paid[1:][np.diff(person) == 0].sum()
        # A sum of whole numbers is one too.
        return float(np.ceil(total * (1 - 1e-12) - 1e-6)) if is_whole and not blur.any() else total

    def _judge(self, table: ValueTable) -> Judge:
        return without_capacity(table, self.chooser, self.model.pool)

    def _pace(self) -> np.ndarray:
        """How fast each person's offer moves in tuning."""
        return self.weight

    def _trips(self, rows: np.ndarray) -> Costs:
        return self._trips_to(self.sites, rows)

    def _trips_to(self, sites: Sites, rows: np.ndarray) -> Costs:
        limit = self.limit[rows]
        wider = limit + self.slack + self.nearer[rows] + 2 * self.blur[rows]
        limit = np.where(limit < 0, -1.0, wider * (1 + 2e-9))
        return self.model.within(self.people.select(rows), sites.locations, limit)

    def _values(self, costs: Costs, nearer: np.ndarray, is_capped: bool = True) -> np.ndarray:
        cost = costs.cost
        if self.slack or nearer.any():
            cost = np.maximum(cost - self.slack - nearer[costs.persons()], 0)
        return self.loss.of(cost) if is_capped else self.loss.unlimited(cost)


class _PackedProver(_Prover):
    """Keeps the capacities. A fixed site may be full, so it is listed too, after the others."""

    SLOWER = 4

    def __init__(self, relaxed: Relaxation, loss: Loss) -> None:
        super().__init__(relaxed, loss)
        instance, plan, sites = relaxed.instance, relaxed.plan, self.sites
        # Only the terms are joined, since a dominating set's locations may have another form.
        every = replace(self.fixed, locations=Locations(self.fixed.xy))
        every = replace(sites, locations=Locations(sites.xy)).joined(every)
        self.chooser = _chooser(instance, every)
        # The allowance is for rounding in the loads.
        self.capacity = every.capacity * (1 + 1e-11)
        is_free = (every.kind == NEW) & (every.index < 0)
        self.most_facilities = np.where(is_free, instance.count or 1, 1)
        self.is_whole = ~is_free & (not instance.split and not relaxed.blur.any())
        self.has_whole_loads = _are_whole(self.weight) and _are_whole(every.capacity)
        self.floor = np.full(len(self.weight), np.inf)
        prices, total = _shared_plan(instance, plan, loss)
        self.goal = total + float(instance.charges(plan).sum())
        if loss.counts_people:
            near = self.model.nearest(self.people, plan.locations, 2)
            paid = np.minimum(loss.misses(near.cost) + prices[near.site], 1.0)
            self.own, self.second = np.sort(paid, axis=1).T
            self.limit = np.full(len(self.weight), loss.limit)
            self.most = np.ones(len(self.weight))
        else:
            choices = CHOICE_TRIPS * len(plan) // (len(self.weight) * len(every))
            choices = min(max(choices, FEWEST_CHOICES), MOST_CHOICES)
            paid = self.model.nearest(self.people, plan.locations, choices, prices).cost
            self.own, self.second = paid[:, 0], paid[:, 1]
            self.limit = self.most = np.ascontiguousarray(paid[:, -1])

    def certified(self, offers: np.ndarray, trips: float, monitor: Monitor) -> float:
        offers, everyone = np.clip(offers, 0, self.most), np.arange(len(self.weight))
        if self._listed:
            parts = [self._earnings(self._listed, offers, 0, len(self.capacity))]
        else:
            parts, count = [], len(self.sites)
            for first, end in ranges(count, 1 + int(trips / SAMPLE_TRIPS / 2)) if count else ():
                monitor.step(first / count)
                costs = self._trips_to(self.sites.select(np.arange(first, end)), everyone)
                parts.append(self._earnings(costs, offers, first, end))
            if len(self.fixed):
                costs = self._trips_to(self.fixed, everyone)
                parts.append(self._earnings(costs, offers, count, len(self.capacity)))
        site, earnings = map(np.concatenate, zip(*parts))
        total = float(self.weight @ offers) - self.chooser.repeated(site).best(earnings)[0]
        if self.loss.is_all_or_nothing and self.has_whole_loads:
            return float(np.ceil(total - 1e-9 * self.weight.sum() - 1e-6))
        return total

    def _earnings(
        self, costs: Costs, offers: np.ndarray, first: int, end: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The site of each slot at these sites, and the most that it can earn."""
        values = self._values(costs, self.nearer, is_capped=False)
        # Those who could gain at a site only by the blur count towards its slots too.
        unit = self.loss.scale
        blur, sites = self.blur / unit, np.arange(end - first, dtype=np.int64)
        table = table_of(costs, values, offers + blur, self.weight, len(sites))
        sacks, weighted = self._knapsacks(table, first, end), (self.weight * offers)[table.persons]
        site = np.repeat(sites, np.diff(sacks.start))
        earnings, prices = np.empty(len(site)), np.empty(len(sites))
        earn(sacks, weighted, sites, False, earnings, prices)
        earn(sacks, weighted, sites[self.is_whole[first:end]], True, earnings, prices)
        if blur.any():
            # At any price, a site earns no more than its room is worth, and what is offered above.
            person = costs.persons()
            margin = offers[person] - values - prices[costs.site]
            above = self.weight[person] * _excess(margin, blur[person])
            earnings = (prices * np.where(prices > 0, sacks.capacity, 0))[site]
            earnings[sacks.start[:-1]] += np.bincount(costs.site, above, len(sites))
        return site + first, earnings

    def _knapsacks(self, table: ValueTable, first: int, end: int) -> Knapsacks:
        """A dominating site has a slot for each facility that the people who list it could fill."""
        weight, capacity = self.weight[table.persons], self.capacity[first:end]
        load = np.bincount(table.site, np.repeat(weight, np.diff(table.start)), end - first)
        filled = np.ceil(load / np.where(capacity > 0, capacity, np.inf))
        slots = np.clip(filled, 1, self.most_facilities[first:end]).astype(np.int64)
        return Knapsacks(table, weight, capacity, np.append(np.int64(0), np.cumsum(slots)))

    def _judge(self, table: ValueTable) -> Judge:
        sacks = self._knapsacks(table, 0, len(self.capacity))
        return within_capacity(sacks, self.is_whole, self.chooser, self.model.pool)

    def _pace(self) -> np.ndarray:
        if self.loss.counts_people:
            return self.weight
        reach = np.where(np.isfinite(self.second), self.second, self.own)
        return self.weight * (reach + (0.01 * np.median(reach) or 1e-9))

    def _trips(self, rows: np.ndarray) -> Costs:
        if not len(self.fixed):
            return self._trips_to(self.sites, rows)
        fixed = self._trips_to(self.fixed, rows).entries()
        parts = [fixed._replace(site=fixed.site + np.int32(len(self.sites)))]
        if len(self.sites):
            parts.append(self._trips_to(self.sites, rows).entries())
        return Costs.of(parts, len(rows), len(self.capacity), self.model.pool)


def _chooser(instance: Instance, sites: Sites) -> Chooser:
    budget, is_counted = instance.budget * (1 + 1e-12), instance.count is not None
    rules = Rules(sites.kind, instance.charges(sites), sites.cost, budget, is_counted)
    kept = int((instance.existing.kind == CLOSABLE).sum()) - instance.close
    return Chooser(rules, instance.count or 0, kept)


def _shared_plan(instance: Instance, plan: Sites, loss: Loss) -> tuple[np.ndarray, float]:
    """The prices of a plan's sites and its total, roughly: they only steer the tuning."""
    model, weight, choices = instance.model, instance.weight, 2 * FEWEST_CHOICES
    while True:
        limit = model.nearest(instance.people, plan.locations, choices).cost[:, -1]
        costs = model.within(instance.people, plan.locations, limit)
        penalised = PenalisedCost.fitted(loss, float(costs.cost.max(initial=0)), weight)
        found = shared_out(costs, penalised, weight, plan.capacity, model.monitor)
        is_widest = choices > len(plan) or len(costs.site) > SAMPLE_TRIPS
        if loss.counts_people or is_widest or found.left.sum() < 1e-9 * weight.sum():
            break
        choices *= 3
    prices, room = found.prices, plan.capacity
    if not instance.split:
        penalised_trips = costs._replace(cost=penalised.of(costs.cost))
        found = made_whole(
            penalised_trips, penalised.unserved, weight, room, found, GOAL_MOVES, model.monitor
        )
    if loss.counts_people:
        missed = found.amount @ loss.misses(costs.cost) + found.left.sum()
        return prices / penalised.missed, float(missed)
    longest = costs.cost.max(initial=0)
    # A site that turns people away has a price beyond all reason.
    prices = np.where(prices < penalised.stranded / 2, prices, longest)
    return prices - prices.min(), float(found.amount @ costs.cost + longest * found.left.sum())


def _are_whole(values: np.ndarray) -> bool:
    return bool((values == np.round(values)).all())


def _excess(margin: np.ndarray, blur: np.ndarray) -> np.ndarray:
    """The most that max(margin + noise, 0) can average, for noise of mean 0 within the blur."""
    return np.maximum(np.maximum(margin, 0), (margin + blur) / 2)
