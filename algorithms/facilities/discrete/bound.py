"""What no plan can beat, with capacities left out.

Offers are tuned on as many people as can be afforded. The bound is then worked out from them
afresh, on everyone and every possible site, so it holds however well they were tuned.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...inputs import Effort, Objective, Search
from ...runtime.progress import Monitor
from ...runtime.threads import ranges
from ...service.aim import Aim, covering
from ...travel.costs import Costs
from .proposals import representatives
from .question import CLOSABLE, FIXED, Question, Sites
from .swaps import Rules
from .table import table_of
from .volume import Chooser, ascend

# Entries read in tuning, and the most steps.
WORK = {Effort.QUICK: (1e9, 600), Effort.STANDARD: (1.2e10, 4000), Effort.THOROUGH: (1e11, 20_000)}
# Offers are first tuned on a sample with this many trips, and on everyone if they have no more
# than the second number.
SAMPLE_TRIPS, MOST_TRIPS = 2_500_000, 25_000_000
# The worst trip is bounded by halving the interval this often.
HALVINGS = 11
# With more people than this, it is bounded on whoever has the longest trip in each cluster.
MOST_REMOTE = 6000


@dataclass(frozen=True)
class Relaxation:
    """No trip to a new site is more than `slack` shorter than one to some of the `sites`.

    Those take in the existing ones that may close.
    A person stands for people up to `blur` away, whose centre they are. `plan` is the best known.
    """

    question: Question
    plan: Sites
    sites: Sites
    slack: float
    blur: np.ndarray

    def select(self, rows: np.ndarray, weight: np.ndarray) -> Relaxation:
        question = replace(self.question, people=self.question.people.select(rows), weight=weight)
        return replace(self, question=question, blur=self.blur[rows])


@dataclass(frozen=True)
class Bound:
    """`least` is a sum over people. `openness` says which sites look good.

    Without `keeps_capacity` it also holds for plans that overfill their sites, and is looser.
    """

    least: float
    openness: np.ndarray
    keeps_capacity: bool = False


def least_total(
    relaxed: Relaxation, aim: Aim, search: Search, monitor: Monitor, enough: float = np.inf
) -> Bound:
    """Of the trips and charges, or of the people missed. Tuning stops at `enough`."""
    prover = _Prover(relaxed, aim)
    work, steps = WORK[search.effort]
    work, steps = (work, steps) if enough == np.inf else (work / HALVINGS, steps // 6)
    weight, people, trips = relaxed.question.weight, relaxed.question.people, prover.likely_trips()
    offers = prover.first_offers()
    if trips > SAMPLE_TRIPS:
        count = max(int(len(weight) * SAMPLE_TRIPS / trips), 200)
        rows, home = representatives(people.xy, weight, count)
        if not relaxed.question.way.has_map:
            rows, home = np.arange(len(weight)), np.arange(len(weight))
        if len(rows) < len(weight) / 2:
            sample = _Prover(relaxed.select(rows, np.bincount(home, weight)), aim)
            found, openness = sample.tuned(
                offers[rows], enough, work / 3, steps, monitor.span(0, 0.3)
            )
            offers = found[home] if aim.counts_people else prover.own + (found - sample.own)[home]
            if trips > MOST_TRIPS:
                return Bound(prover.certified(offers, trips, monitor.span(0.3, 1)), openness)
    offers, openness = prover.tuned(offers, enough, work, steps, monitor.span(0.3, 0.95))
    return Bound(prover.certified(offers, trips, monitor.span(0.95, 1)), openness)


def least_worst(
    relaxed: Relaxation, needed: float, worst: float, search: Search, monitor: Monitor
) -> float:
    """A trip that some of any `needed` people must make. The plan's is `worst`."""
    question, total = relaxed.question, float(relaxed.question.weight.sum())
    spared = total - needed * (1 - 1e-9)
    if needed >= total:  # then any of the people make a bound, and each counts as much
        cost = question.way.nearest(question.people, relaxed.plan.stops).cost[:, 0]
        rows = np.arange(len(cost))
        if question.way.has_map:
            _, home = representatives(question.people.xy, np.ones(len(cost)), MOST_REMOTE)
            rows = np.argsort(-cost, kind="stable")
            rows = np.sort(rows[np.unique(home[rows], return_index=True)[1]])
        relaxed, spared = relaxed.select(rows, np.ones(len(rows))), 1e-6
        relaxed = replace(relaxed, blur=np.zeros(len(rows)))
    low, high = -1.0, worst
    for done in range(HALVINGS):
        radius = worst * (1 - 1e-7) if not done else (max(low, 0) + high) / 2
        span = monitor.span(done / HALVINGS, (done + 1) / HALVINGS)
        if (
            least_total(relaxed, covering(radius), search, span, 1.001 * spared + 1e-3).least
            > spared
        ):
            low = _next_trip(relaxed, radius, worst)
        else:
            high = radius
        if low >= high:
            break
    return max(low, 0.0)


def _next_trip(relaxed: Relaxation, radius: float, worst: float) -> float:
    """Where trips are known exactly, none lies between a radius and the next one up."""
    question = relaxed.question
    if (
        relaxed.slack
        or relaxed.blur.any()
        or len(question.people) * len(relaxed.sites) > MOST_TRIPS
    ):
        return radius
    limit, every = np.full(len(question.people), worst), (question.existing, relaxed.sites)
    cost = np.concatenate(
        [question.way.within(question.people, s.stops, limit).cost for s in every]
    )
    return float(cost[cost > radius * (1 + 2e-9)].min(initial=worst))


class _Prover:
    """Offers and values are for one person: trips, or the shares of them that are missed."""

    def __init__(self, relaxed: Relaxation, aim: Aim) -> None:
        question, plan = relaxed.question, relaxed.plan
        self.way, self.people, self.weight = question.way, question.people, question.weight
        existing, self.aim, self.slack = question.existing, aim, relaxed.slack
        self.fixed = existing.select(existing.kind == FIXED)
        self.sites = relaxed.sites
        # Coverage is not convex, so a part counts as covered if any of it might be.
        is_covering = aim.objective == Objective.COVERAGE
        self.nearer, self.blur = relaxed.blur * is_covering, relaxed.blur * (not is_covering)
        self.floor = np.full(len(self.weight), np.inf)
        if len(self.fixed):
            self.floor = self.way.nearest(self.people, self.fixed.stops).cost[:, 0]
        self.floor = np.maximum(self.floor - self.nearer, 0)
        movable = plan.select(plan.kind != FIXED)
        choices = 3 if len(self.weight) * len(self.sites) < MOST_TRIPS * len(plan) / 6 else 2
        near = np.full((len(self.weight), choices), np.inf)
        if len(movable):
            near = self.way.nearest(self.people, movable.stops, choices).cost
        near = np.minimum(near, self.floor[:, None])
        self.own, self.second = self._value(near[:, 0]), self._value(near[:, 1])
        self.limit = near[:, -1]
        if aim.counts_people:
            self.limit = np.where(
                aim.misses(self.floor) > 0, np.minimum(self.floor, aim.limit or 0), -1
            )
        self.most = np.ascontiguousarray(
            self._value(self.floor if aim.counts_people else self.limit)
        )
        charge = question.charges(self.sites)
        rules = Rules(
            self.sites.kind,
            charge,
            self.sites.cost,
            question.budget * (1 + 1e-12),
            question.count is not None,
        )
        kept = int((existing.kind == CLOSABLE).sum()) - question.close
        self.chooser = Chooser(rules, question.count or 0, kept)
        self.goal = float(self.weight @ self.own + question.charges(plan).sum())
        self._listed: Costs | None = None

    def likely_trips(self) -> float:
        rows = np.arange(0, len(self.weight), 1 + len(self.weight) // 40)
        return len(self._trips(rows).site) * len(self.weight) / len(rows)

    def first_offers(self) -> np.ndarray:
        typical = float(self.weight @ self.own / self.weight.sum())
        if self.aim.counts_people:
            return np.minimum(self.own + 0.3 * (self.second - self.own), self.most)
        return self.own + 0.5 * np.minimum(self.second - self.own, typical)

    def tuned(
        self, offers: np.ndarray, enough: float, work: float, steps: int, monitor: Monitor
    ) -> tuple[np.ndarray, np.ndarray]:
        """Better offers, and the sites' openness."""
        costs = self._listed = self._trips(np.arange(len(self.weight)))
        values = self._values(costs, self.nearer)
        table = table_of(costs, values, self.most, self.weight, len(self.sites))
        is_rest = np.ones(len(self.weight), bool)
        is_rest[table.persons] = False
        rest, weight = float(self.weight[is_rest] @ self.most[is_rest]), self.weight[table.persons]
        steps = int(min(steps, work / (len(table.site) + 10 * len(weight) + 1) + 30))
        goal, enough = self.goal - rest, min(enough, self.goal * (1 - 1e-7)) - rest
        start = weight * offers[table.persons]
        found = ascend(
            table, weight, self.chooser, start, goal, enough, steps, self.way.pool, monitor
        )
        offers = self.most.copy()
        offers[table.persons] = found.offers / weight
        return offers, found.openness

    def certified(self, offers: np.ndarray, trips: float, monitor: Monitor) -> float:
        """The bound that these offers prove."""
        offers, earnings = np.clip(offers, 0, self.most), np.zeros(len(self.sites))
        unit = self.aim.limit if self.aim.objective == Objective.USE and self.aim.limit else 1.0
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
            costs = self.way.within(self.people, self.fixed.stops, (offers + blur) * unit)
            person = costs.persons()
            paid = self.weight[person] * _excess(offers[person] - costs.cost / unit, blur[person])
            total -= paid[1:][np.diff(person) == 0].sum()
        # A sum of whole numbers is one too.
        return float(np.ceil(total * (1 - 1e-12) - 1e-6)) if is_whole and not blur.any() else total

    def _trips(self, rows: np.ndarray) -> Costs:
        limit = self.limit[rows]
        wider = limit + self.slack + self.nearer[rows] + 2 * self.blur[rows]
        limit = np.where(limit < 0, -1.0, wider * (1 + 2e-9))
        return self.way.within(self.people.select(rows), self.sites.stops, limit)

    def _value(self, cost: np.ndarray) -> np.ndarray:
        return self.aim.misses(cost) if self.aim.counts_people else cost

    def _values(self, costs: Costs, nearer: np.ndarray, is_capped: bool = True) -> np.ndarray:
        cost = costs.cost
        if self.slack or nearer.any():
            cost = np.maximum(cost - self.slack - nearer[costs.persons()], 0)
        if self.aim.objective == Objective.USE and not is_capped:
            return cost / self.aim.limit
        return self._value(cost)


def _are_whole(values: np.ndarray) -> bool:
    return bool((values == np.round(values)).all())


def _excess(margin: np.ndarray, blur: np.ndarray) -> np.ndarray:
    """The most that max(margin + noise, 0) can average, for noise of mean 0 within the blur."""
    return np.maximum(np.maximum(margin, 0), (margin + blur) / 2)
