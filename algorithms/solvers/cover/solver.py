"""Plans for quotas: which sites to put in a table, and from coarse to fine where all will not fit.

The last table always has everyone, on the true travel model. So a quota that is met there is met.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from ...errors import InputError
from ...geometry.circles import hilbert_order
from ...inputs import Effort, Search
from ...runtime.progress import Monitor
from ...words import tr
from ..discrete import solver as discrete
from ..discrete.budget import SearchBudget
from ..discrete.candidate_generation import FEW_PEOPLE, CandidateGenerator
from ..discrete.detail import FEWEST_OFFERS, MOST_OFFERS, SEARCH_LIMITS, SITES_EACH
from ..discrete.enumeration import rounded
from ..instance import NEW, Instance, Sites
from .branching import branched
from .quotas import Merit, Quotas, beyond_rounding
from .search import QuotaSearch
from .table import CoverTable, covers_of
from .ties import alternatives, with_short_trips
from .unmet import POINTS, QuotaTable, Unmet

BUDGETS = {
    Effort.QUICK: SearchBudget(600, 1.5e8),
    Effort.STANDARD: SearchBudget(6000, 1e9),
    Effort.THOROUGH: SearchBudget(60_000, 1e10),
}
# All the candidates go in one table if it has no more than this many times a level's trips.
WHOLE_TRIPS = 5
# Levels but the last two have about this many people, and so many more for each site and zone.
SAMPLE, SAMPLE_EACH = 12_000, 40
# The first level has no more sites than this, and so many more for each facility.
MOST_SITES, MOST_SITES_EACH = 2500, 60
# Shares of the budget: for the first level of several, each finer one, each point of a curve, and
# branching.
FIRST_SHARE, ROUND_SHARE, CURVE_SHARE, BRANCHING_SHARE = 0.6, 0.15, 0.08, 0.05
# The most heat for a search that starts from a good plan.
WARM_START = 0.9
# Sites whose people are counted, to foresee the size of a table.
_PROBES = 24


class QuotaSolver:
    """It keeps its last table, for the next question about the same people and sites.

    The `instance` has the plain objective of coverage. Its count is of no account.
    """

    def __init__(self, instance: Instance, quotas: Quotas, search: Search) -> None:
        self.instance = instance
        self.quotas = quotas
        self.search = search
        self.unmet = Unmet.of(instance, quotas)
        self.budget = BUDGETS[search.effort]
        self._limits = SEARCH_LIMITS[search.effort]
        self._generator = search.generator()
        self._none = instance.candidates.select(np.arange(0))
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
        if not len(self.unmet):
            return discrete.solve(instance, self.search, monitor, start=start)
        sites, asked, chosen = self._levels(new, count, monitor.span(0, 0.85), on_plan)
        plan = instance.existing.joined(sites.select(np.resize(chosen, count)))
        if asked.table.times(chosen).all():  # then coverage alone keeps the quotas
            xy = plan.xy[plan.kind == NEW]
            other = discrete.solve(instance, self.search, monitor.span(0.85, 0.95), start=xy)
            if self._standing(other) < self._standing(plan):
                return other
        each = self._limits.trips / len(instance.people)
        each = int(np.clip(each, FEWEST_OFFERS, MOST_OFFERS))
        if len(offered := alternatives(asked.table, chosen, each, self._generator)):
            running = self._limits.budget, self._generator, monitor.span(0.95, 1)
            other = with_short_trips(instance, self.quotas, plan, sites.select(offered), *running)
            plan = min(plan, other, key=self._standing)
        return plan

    def fewest(self, is_coverable: np.ndarray, monitor: Monitor) -> Sites:
        """The existing sites, and the fewest new ones found that leave no avoidable shortfall."""
        unmet = self.unmet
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
        if not (count := len(news[0])) or not len(self.unmet):
            return [plans[0]] * len(percents)
        if self._whole is not None:
            sites, table = self.instance.candidates, self._whole
        else:
            spread = self._spread(self.unmet, count)
            sites = _distinct(reduce(Sites.joined, [*news, spread]))
            table = self._table(self.unmet, sites)
        found = [_places(new, sites) for new in news]
        budget = replace(self.budget.times(CURVE_SHARE), heat=WARM_START)
        questions = [self.unmet.asked_of(table, percent) for percent in percents]
        for done, asked in enumerate(questions):
            span = monitor.span(done / len(questions), (done + 1) / len(questions))
            found.append(self._searched(asked, _best_of(asked, found), count, budget, span)[0])
        chosen = (np.resize(_best_of(asked, found), count) for asked in questions)
        return [self.instance.existing.joined(sites.select(own)) for own in chosen]

    def _levels(
        self, new: Sites, count: int | None, monitor: Monitor, on_plan: Callable[[Sites], None]
    ) -> tuple[Sites, QuotaTable, np.ndarray]:
        """The last level's sites, its table, and the plan among them."""
        if self._whole is not None:
            sites, asked = self.instance.candidates, self.unmet.asked_of(self._whole)
            chosen = self._searched(asked, _places(new, sites), count, self.budget, monitor)[0]
            return sites, asked, chosen
        likely = self._likely_count() if count is None else count
        sample = self.unmet.sampled(SAMPLE + SAMPLE_EACH * (likely + len(self.unmet.have)))
        rounds = self._limits.rounds * (2 if len(self.instance.people) < FEW_PEOPLE else 1)
        scales = np.geomspace(discrete.FARTHEST, discrete.NEAREST, rounds)
        marks = np.append(0, np.linspace(0.35, 1, rounds + 1))
        offered, budget = self._spread(sample, likely), self.budget.times(FIRST_SHARE)
        levels = [sample] * (rounds - 1) + [self.unmet] * 2
        for level, unmet in enumerate(levels):
            sites = _distinct(new.joined(offered))
            table = self._table(unmet, sites)
            if level == 0 or count is None:
                sites, table = self._completed(unmet, sites, table)
            asked, span = unmet.asked_of(table), monitor.span(*marks[level : level + 2])
            chosen, core = self._searched(asked, _places(new, sites), count, budget, span)
            new = sites.select(chosen)
            if level < rounds:
                if len(new) == count:
                    on_plan(self.instance.existing.joined(new))
                offered = self._around(levels[level + 1], sample, new, scales[level])
                if levels[level + 1] is sample:  # else there is no room for these
                    offered = offered.joined(sites.select(core))
                heat = min(WARM_START, scales[level] ** 0.5)
                budget = replace(self.budget.times(ROUND_SHARE), heat=heat)
        return sites, asked, chosen

    def _searched(
        self,
        asked: QuotaTable,
        chosen: np.ndarray,
        count: int | None,
        budget: SearchBudget,
        monitor: Monitor,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The plan, and the sites that came close."""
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

    @cached_property
    def _whole(self) -> CoverTable | None:
        """The table of all the candidates, if there are no other sites and it is not too large."""
        instance = self.instance
        if instance.feasible:
            return None
        fits = len(instance.candidates) <= WHOLE_TRIPS * self._affordable(self.unmet)
        return self._table(self.unmet, instance.candidates) if fits else None

    def _table(self, unmet: Unmet, sites: Sites) -> CoverTable:
        return unmet.cover(self.instance.model, self.instance.people, sites.locations)

    @cached_property
    def _share_covered(self) -> float:
        """Of the uncovered, by a usual site."""
        instance, persons = self.instance, np.unique(self.unmet.person)
        probes = self._generator_for(self.unmet.sampled(SAMPLE)).homes(_PROBES)
        probes = probes.select(self._generator.permutation(len(probes))[:_PROBES])
        if not len(probes):
            raise InputError(
                tr("There is no place for a new facility: no road lies in the study area.")
            )
        people, reach = instance.people.select(persons), self.quotas.reach[persons]
        covers = covers_of(instance.model, people, probes.locations, reach)
        return (covers.nnz + 1) / (len(persons) * len(probes))

    def _affordable(self, unmet: Unmet) -> float:
        """How many sites a table of these people has room and time for."""
        model = self.instance.model
        if not model.has_map:
            return np.inf
        sites = self._limits.trips / model.slowness / (self._share_covered * len(unmet))
        searches = self._limits.steps / (self._share_covered * model.size + 1)
        # Searches start from the people or from the sites, whichever are fewer.
        return min(sites, searches) if len(unmet) > searches else sites

    def _likely_count(self) -> int:
        """A guess at the fewest."""
        zones = np.count_nonzero(self.unmet.wanted(self.quotas.percent))
        return int(min(1 / self._share_covered + zones, len(self.unmet)))

    def _generator_for(self, unmet: Unmet) -> CandidateGenerator:
        """It offers sites to the uncovered, and as many to a small zone as to a large one."""
        persons, row = np.unique(unmet.person, return_inverse=True)
        weight = np.bincount(row, unmet.importance) * self.instance.weight.sum()
        instance = replace(
            self.instance, people=self.instance.people.select(persons), weight=weight
        )
        return CandidateGenerator(instance, self._generator)

    def _spread(self, unmet: Unmet, count: int) -> Sites:
        most = min(self._affordable(unmet), MOST_SITES + MOST_SITES_EACH * count)
        most = int(max(most, SITES_EACH * count))
        few = unmet.sampled(max(SAMPLE, 4 * most))
        generator = self._generator_for(few)
        # Hubs lie on the way to some site, so there must be one.
        plan = self.instance.existing.joined(generator.homes(1).select(np.arange(1)))
        spread = generator.spread(plan, most)
        if len(spread) < count:  # the covered may have to have some
            homes = CandidateGenerator(self.instance, self._generator).homes(count)
            spread = spread.joined(homes)
        return spread

    def _around(self, unmet: Unmet, sample: Unmet, new: Sites, scale: float) -> Sites:
        """Sites near the plan's, for a table of the `unmet`."""
        each = self._affordable(unmet) / 2 / max(len(new), 1)
        generator = self._generator_for(sample)
        rows = np.arange(len(generator.weight))
        plan = self.instance.existing.joined(new)
        each = int(np.clip(each, FEWEST_OFFERS, MOST_OFFERS))
        return generator.around(plan, rows, generator.weight, each, scale)

    @cached_property
    def _everywhere(self) -> Sites:
        """Every candidate, and the allowed place that is quickest from each home."""
        instance = self.instance
        if instance.feasible is None:
            return instance.candidates
        xy = instance.feasible.quickest(instance.model, instance.people.xy)
        return instance.candidates.joined(instance.free_sites(xy))

    @cached_property
    def _helper(self) -> np.ndarray:
        """For each person, one of `_everywhere` that covers them, or -1."""
        nearest = self.instance.model.nearest(self.instance.people, self._everywhere.locations)
        return np.where(self.quotas.are_covered(nearest.cost[:, 0]), nearest.site[:, 0], -1)

    def _completed(self, unmet: Unmet, sites: Sites, table: CoverTable) -> tuple[Sites, CoverTable]:
        """With more sites for any zone to which these cannot give all that it could have."""
        if not unmet.asked_of(table).unavoidable:
            return sites, table
        instance, given, batch = self.instance, len(sites), 4 * len(unmet.have) + len(sites) // 4
        people, wanted = instance.people.select(unmet.person), unmet.wanted(self.quotas.percent)
        is_covered, added = np.zeros(len(unmet), bool), sites
        helper = self._helper[unmet.person]
        while len(added):
            cost = instance.model.nearest(people, added.locations).cost[:, 0]
            is_covered |= self.quotas.are_covered(cost, unmet.person)
            lack = beyond_rounding(wanted - unmet.by_zone(unmet.amounts[:, POINTS] * is_covered))
            rows = np.flatnonzero(~is_covered & (lack > 0)[unmet.zone] & (helper >= 0))
            rows = rows[:: 1 + len(rows) // batch]
            is_covered[rows] = True
            added = self._everywhere.select(np.unique(helper[rows]))
            sites, batch = sites.joined(added), 2 * batch
        sites = _distinct(sites)
        return sites, (table if len(sites) == given else self._table(unmet, sites))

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


def _names(sites: Sites) -> list[tuple[float, ...]]:
    """A candidate is known by its index, and a free site by where it is."""
    return list(map(tuple, np.column_stack([sites.index, sites.xy]).tolist()))


def _distinct(sites: Sites) -> Sites:
    """In the order of a Hilbert curve, so that a table's near sites are near in memory."""
    rows = np.array(list({name: row for row, name in enumerate(_names(sites))}.values()), np.int64)
    return sites.select(rows[hilbert_order(sites.xy[rows])])


def _places(some: Sites, sites: Sites) -> np.ndarray:
    """Where they are among the `sites`, without repeats."""
    place = {name: row for row, name in enumerate(_names(sites))}
    return np.unique(np.array([place[name] for name in _names(some)], np.int64))
