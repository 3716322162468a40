"""Plans for quotas. The last table has everyone, so a quota that is met there is met."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from ...inputs import Search
from ...runtime.progress import Monitor
from ..discrete import solver as discrete
from ..discrete.budget import SearchBudget
from ..discrete.candidate_generation import CandidateGenerator
from ..discrete.detail import FEWEST_OFFERS, MOST_OFFERS
from ..discrete.enumeration import rounded
from ..instance import NEW, Instance, Sites
from .branching import branched
from .levels import WARM_START, CoverLevels, distinct, places
from .quotas import Merit, Quotas, beyond_rounding
from .search import QuotaSearch
from .table import CoverTable
from .ties import alternatives, with_short_trips
from .unmet import POINTS, QuotaTable, Unmet

# Shares of the budget: for each point of a curve, and for branching.
CURVE_SHARE, BRANCHING_SHARE = 0.08, 0.05


class QuotaSolver(CoverLevels[Unmet]):
    """It keeps its last table, for the next question about the same people and sites."""

    def __init__(self, instance: Instance, quotas: Quotas, search: Search) -> None:
        super().__init__(instance, Unmet.of(instance, quotas), search)
        self.quotas = quotas
        self._latest = self._none

    def is_for(self, instance: Instance, search: Search) -> bool:
        own = self.instance
        has_same_sites = own.existing is instance.existing and own.candidates is instance.candidates
        return has_same_sites and own.feasible is instance.feasible and self.search == search

    def best(
        self, count: int, start: np.ndarray, monitor: Monitor, on_plan: Callable[[Sites], None]
    ) -> Sites:
        """The existing sites and `count` new ones. `start` is where some of those are at first."""
        instance, new = replace(self.instance, count=count), self._latest
        if len(start) and len(new) != count:
            new = CandidateGenerator(instance, self._generator).nearest(start)
        if not len(self.rows):
            return discrete.solve(instance, self.search, monitor, start=start)
        sites, table, chosen = self._levels(new, count, monitor.span(0, 0.85), on_plan)
        plan = instance.existing.joined(sites.select(np.resize(chosen, count)))
        if table.times(chosen).all():  # then coverage alone keeps the quotas
            xy = plan.xy[plan.kind == NEW]
            other = discrete.solve(instance, self.search, monitor.span(0.85, 0.95), start=xy)
            if self._standing(other) < self._standing(plan):
                return other
        each = self._limits.trips / len(instance.people)
        each = int(np.clip(each, FEWEST_OFFERS, MOST_OFFERS))
        is_alone = table.times(chosen) == 1
        if len(offered := alternatives(table, chosen, is_alone, each, self._generator)):
            running = self._limits.budget, self._generator, monitor.span(0.95, 1)
            other = with_short_trips(instance, self.quotas, plan, sites.select(offered), *running)
            plan = min(plan, other, key=self._standing)
        return plan

    def fewest(self, is_coverable: np.ndarray, monitor: Monitor) -> Sites:
        """The existing sites, and the fewest new ones found that leave no avoidable shortfall."""
        unmet = self.rows
        most = unmet.by_zone(unmet.amounts[:, POINTS] * is_coverable[unmet.person])
        if not beyond_rounding(np.minimum(unmet.wanted(self.quotas.percent), most)).any():
            return self.instance.existing
        sites, _, chosen = self._levels(self._none, None, monitor, lambda _: None)
        self._latest = sites.select(chosen)
        return self.instance.existing.joined(self._latest)

    def curve(
        self, plans: Sequence[Sites], percents: Sequence[float], monitor: Monitor
    ) -> list[Sites]:
        """For each quota, a plan with as many sites as these have, and no worse than any."""
        news = [plan.select(plan.kind == NEW) for plan in plans]
        if not (count := len(news[0])) or not len(self.rows):
            return [plans[0]] * len(percents)
        if self._whole is not None:
            sites, table = self.instance.candidates, self._whole
        else:
            spread = self._spread(self.rows, count)
            sites = distinct(reduce(Sites.joined, [*news, spread]))
            table = self._table(self.rows, sites)
        found = [np.unique(places(new, sites)) for new in news]
        budget = replace(self.budget.times(CURVE_SHARE), heat=WARM_START)
        questions = [self.rows.asked_of(table, percent) for percent in percents]
        for done, asked in enumerate(questions):
            span = monitor.span(done / len(questions), (done + 1) / len(questions))
            found.append(self._solved(asked, _best_of(asked, found), count, budget, span)[0])
        chosen = (np.resize(_best_of(asked, found), count) for asked in questions)
        return [self.instance.existing.joined(sites.select(own)) for own in chosen]

    def _searched(
        self,
        rows: Unmet,
        sites: Sites,
        table: CoverTable,
        chosen: np.ndarray,
        count: int | None,
        budget: SearchBudget,
        monitor: Monitor,
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._solved(rows.asked_of(table), np.unique(chosen), count, budget, monitor)

    def _solved(
        self,
        asked: QuotaTable,
        chosen: np.ndarray,
        count: int | None,
        budget: SearchBudget,
        monitor: Monitor,
    ) -> tuple[np.ndarray, np.ndarray]:
        search = QuotaSearch(asked, self._generator, self.instance.model.pool, monitor)
        work = BRANCHING_SHARE * budget.work
        if count is None:
            chosen = search.fewest(chosen, budget)
            while len(chosen) > 1:
                fewer = branched(asked, len(chosen) - 1, Merit(0.0, -1.0), work, monitor).chosen
                if fewer is None:
                    break
                chosen = fewer
        else:
            count = min(count, asked.table.sites)
            chosen = search.improved(chosen[:count], count, budget)
            better = branched(asked, count, asked.merit(chosen), work, monitor).chosen
            chosen = chosen if better is None else search.filled(better, count)
        return chosen, search.core(chosen)

    def _likely_count(self) -> int:
        zones = np.count_nonzero(self.rows.wanted(self.quotas.percent))
        return int(min(1 / self._share_covered + zones, len(self.rows)))

    @cached_property
    def _helper(self) -> np.ndarray:
        """For each person, one of `_everywhere` that covers them, or -1."""
        nearest = self.instance.model.nearest(self.instance.people, self._everywhere.locations)
        return np.where(self.quotas.are_covered(nearest.cost[:, 0]), nearest.site[:, 0], -1)

    def _completed(self, rows: Unmet, sites: Sites, table: CoverTable) -> tuple[Sites, CoverTable]:
        """With more sites for any zone to which these cannot give all that it could have."""
        if not rows.asked_of(table).unavoidable:
            return sites, table
        instance, given, batch = self.instance, len(sites), 4 * len(rows.have) + len(sites) // 4
        people, wanted = instance.people.select(rows.person), rows.wanted(self.quotas.percent)
        is_covered, added = np.zeros(len(rows), bool), sites
        helper = self._helper[rows.person]
        while len(added):
            cost = instance.model.nearest(people, added.locations).cost[:, 0]
            is_covered |= self.quotas.are_covered(cost, rows.person)
            lack = beyond_rounding(wanted - rows.by_zone(rows.amounts[:, POINTS] * is_covered))
            some = np.flatnonzero(~is_covered & (lack > 0)[rows.zone] & (helper >= 0))
            some = some[:: 1 + len(some) // batch]
            is_covered[some] = True
            added = self._everywhere.select(np.unique(helper[some]))
            sites, batch = sites.joined(added), 2 * batch
        sites = distinct(sites)
        return sites, (table if len(sites) == given else self._table(rows, sites))

    def _standing(self, plan: Sites) -> tuple[float, ...]:
        instance = self.instance
        cost = instance.model.nearest(instance.people, plan.locations).cost[:, 0]
        is_covered, is_reached = self.quotas.are_covered(cost), np.isfinite(cost)
        figures = [self.quotas.shortfall(is_covered), instance.weight @ ~is_covered]
        figures += [instance.weight @ ~is_reached, instance.weight @ np.where(is_reached, cost, 0)]
        return tuple(rounded(np.array(figures)))


def _best_of(asked: QuotaTable, plans: Sequence[np.ndarray]) -> np.ndarray:
    scored = ((asked.merit(plan), plan) for plan in plans)
    return reduce(lambda one, other: other if other[0].beats(one[0]) else one, scored)[1]
