"""Plans for cover in depth. The last table has everyone, so a goal that is reached there is."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...inputs import Search
from ...runtime.progress import Monitor
from ...runtime.threads import ranges
from ..discrete import solver as discrete
from ..discrete.budget import SearchBudget
from ..discrete.candidate_generation import CandidateGenerator, representatives
from ..instance import Instance, Sites
from .backup import Backup, InReach
from .backup_search import BackupSearch
from .backup_table import BackupTable, Exposed
from .levels import ROUND_SHARE, CoverLevels, distinct
from .table import CoverTable, covers_of
from .ties import alternatives

# Sites are listed so many at a time to find the most that can be had.
_SITES_AT_ONCE = 250
# Where cover fades, its most is never quite had. A table that lacks the goal aims this share lower.
_SHORT_OF_MOST = 1e-3
# The fewest sites are then improved with this share of the budget.
_POLISH_SHARE = 0.5
# The whole search is run again with a site fewer, at most this often.
_RETRIES = 3
# Ties are broken on this many people, among so many sites for each, for plans up to this size.
_TIE_PEOPLE, _TIE_SITES, _MOST_TIED = 1500, 20, 200


class BackupSolver(CoverLevels[Exposed]):
    """The `instance` has the plain objective of coverage, and each person their own `limits`.

    A candidate takes one facility, and a free site any number.
    """

    def __init__(
        self, instance: Instance, backup: Backup, limits: np.ndarray, search: Search
    ) -> None:
        super().__init__(instance, Exposed.of(instance, backup, limits), search)
        self._goal = np.inf

    def best(
        self, count: int, start: np.ndarray, monitor: Monitor, on_plan: Callable[[Sites], None]
    ) -> Sites:
        """The existing sites and `count` new ones. `start` is where some of those are at first."""
        instance, new = self.instance, self._none
        if not len(self.rows):
            return discrete.solve(instance, self.search, monitor, start=start)
        if len(start):
            new = CandidateGenerator(instance, self._generator).nearest(start)
        return self._planned(*self._levels(new, count, monitor.span(0, 0.95), on_plan))

    def fewest(self, goal: float, monitor: Monitor) -> Sites:
        """The existing sites, and the fewest new ones found whose value is the `goal`."""
        if self.rows.held - self.rows.alone.max() >= goal or not len(self.rows):
            return self.instance.existing
        self._goal = goal
        sites, table, chosen = self._levels(self._none, None, monitor.span(0, 0.6), _unseen)
        # The sites in the last table were found to suit this plan, and not one with fewer.
        for done in range(_RETRIES if self._whole is None else 0):
            span = monitor.span(0.6, 0.95).span(done / _RETRIES, (done + 1) / _RETRIES)
            if (fewer := self._promising(sites, table, chosen, span.quiet())) is None:
                break
            others, their_table, found = self._levels(fewer, len(fewer), span, _unseen)
            if self.rows.asked_of(their_table, others.index < 0).value(found) < goal:
                break
            sites, table, chosen = others, their_table, found
        return self._planned(sites, table, chosen)

    def most_in_reach(self, monitor: Monitor) -> InReach:
        """With a facility at every allowed place. Nobody is counted far past the depth."""
        instance, limits, depth = self.instance, self.rows.limits, self.rows.backup.depth
        times, only = np.zeros(len(limits)), np.zeros(len(limits), np.int64)
        everywhere = self._everywhere
        if len(free := everywhere.select(everywhere.index < 0)):
            nearest = instance.model.nearest(instance.people, free.locations)
            times[self.rows.are_covered(nearest.cost[:, 0])] = np.inf
        listed = instance.existing.joined(instance.candidates)
        # In any order but the map's, most people soon have enough, and are looked at no more.
        order = self._generator.permutation(len(listed))
        for first, end in ranges(len(listed), 1 + len(listed) // _SITES_AT_ONCE):
            monitor.step(first / max(len(listed), 1))
            rows, sites = np.flatnonzero(times < depth), listed.locations.select(order[first:end])
            covers = covers_of(instance.model, instance.people.select(rows), sites, limits[rows])
            pairs = covers.tocoo()
            times[rows] += np.diff(covers.indptr)
            only[rows[pairs.row]] = first + pairs.col
        return InReach(times, np.where(times == 1, only, -1))

    def _promising(
        self, sites: Sites, table: CoverTable, chosen: np.ndarray, monitor: Monitor
    ) -> Sites | None:
        """A plan with one site fewer, if it misses the goal by less than this one passes it."""
        if len(chosen) < 2:
            return None
        asked = self.rows.asked_of(table, sites.index < 0)
        search = BackupSearch(asked, self._generator, self.instance.model.pool, monitor)
        budget = self.budget.times(ROUND_SHARE)
        fewer = search.improved(search.without_least(chosen), len(chosen) - 1, budget)
        is_near = asked.value(fewer) + asked.value(chosen) > 2 * self._goal
        return sites.select(fewer) if is_near else None

    def _planned(self, sites: Sites, table: CoverTable, chosen: np.ndarray) -> Sites:
        chosen = self._with_short_trips(sites, self.rows.asked_of(table, sites.index < 0), chosen)
        return self.instance.existing.joined(sites.select(chosen))

    def _searched(
        self,
        rows: Exposed,
        sites: Sites,
        table: CoverTable,
        chosen: np.ndarray,
        count: int | None,
        budget: SearchBudget,
        monitor: Monitor,
    ) -> tuple[np.ndarray, np.ndarray]:
        asked = rows.asked_of(table, sites.index < 0)
        search = BackupSearch(asked, self._generator, self.instance.model.pool, monitor)
        if count is None:
            goal = self._goal
            if asked.most < goal:
                goal = asked.most * (1 - (_SHORT_OF_MOST if asked.backup.fading else 1e-12))
            chosen = search.fewest(chosen, goal, budget)
            # A plan that does better than it must is nearer to needing a site fewer.
            chosen = search.improved(chosen, len(chosen), budget.times(_POLISH_SHARE))
            chosen = search.pruned(chosen, goal)
        else:
            count = count if asked.is_free.any() else min(count, table.sites)
            chosen = search.improved(chosen[:count], count, budget)
        return chosen, search.core(chosen)

    def _likely_count(self) -> int:
        return int(min(2 / self._share_covered, 2 * len(self.rows)))

    def _completed(
        self, rows: Exposed, sites: Sites, table: CoverTable
    ) -> tuple[Sites, CoverTable]:
        """Those who lack cover are given their nearest places, and more of those each time."""
        instance = self.instance
        if self._goal == np.inf or rows.asked_of(table, sites.index < 0).most >= self._goal:
            return sites, table
        everywhere = self._everywhere
        people, limits = instance.people.select(rows.person), rows.limits[rows.person]
        depth = 1 if instance.feasible else 2
        batch = len(sites) // 4 + 1
        while rows.asked_of(table, sites.index < 0).most < self._goal:
            units = np.where(sites.index < 0, len(everywhere), 1)
            lacking = np.flatnonzero(
                covers_of(instance.model, people, sites.locations, limits) @ units < depth
            )
            near = instance.model.nearest(people.select(lacking), everywhere.locations, depth)
            is_fresh = rows.are_covered(near.cost, rows.person[lacking, None])
            is_fresh &= ~np.isin(everywhere.index[near.site], sites.index[sites.index >= 0])
            helped = np.flatnonzero(is_fresh.any(axis=1))
            helped = helped[:: 1 + len(helped) // batch]
            added = everywhere.select(np.unique(near.site[helped][is_fresh[helped]]))
            more = distinct(sites.joined(added))
            if len(more) > len(sites):
                sites, table = more, self._table(rows, more)
                batch *= 2
            elif depth < min(rows.backup.depth, len(instance.candidates)):
                depth *= 2
            else:
                break
        return sites, table

    def _with_short_trips(self, sites: Sites, asked: BackupTable, chosen: np.ndarray) -> np.ndarray:
        """A site may give way to one that covers all those to whom it matters."""
        instance, table, depth = self.instance, asked.table, asked.backup.depth
        if not 0 < len(chosen) <= _MOST_TIED:
            return chosen
        is_needed = asked.times(chosen) <= depth
        others = alternatives(table, chosen, is_needed, _TIE_SITES, self._generator)
        if not len(others):
            return chosen
        pool = np.union1d(others, chosen)
        cost, weight = self._sampled_trips(instance.existing.joined(sites.select(pool)))
        fixed, cost = np.split(cost, [len(instance.existing)])
        floor = fixed.min(axis=0, initial=instance.objective.loss.limit)
        at, columns = np.searchsorted(pool, chosen), table.columns[pool]
        for place in list(range(len(at))) * 3:
            instance.model.monitor.check()
            needed = columns[at[place]].toarray()[0] * (asked.times(pool[at]) <= depth)
            is_as_good = columns @ needed == needed.sum()
            is_as_good[at[~asked.is_free[pool[at]]]] = False
            offered = np.append(at[place], np.flatnonzero(is_as_good))
            rest = np.minimum(floor, cost[np.delete(at, place)].min(axis=0, initial=np.inf))
            at[place] = offered[(np.minimum(cost[offered], rest) @ weight).argmin()]
        return pool[at]

    def _sampled_trips(self, sites: Sites) -> tuple[np.ndarray, np.ndarray]:
        """Shape (sites, some people), infinite beyond the limit; and whom those stand for."""
        instance = self.instance
        rows, home = representatives(instance.people.xy, instance.weight, _TIE_PEOPLE)
        limit = np.full(len(rows), float(instance.objective.loss.limit))
        trips = instance.model.within(instance.people.select(rows), sites.locations, limit)
        cost = np.full((len(sites), len(rows)), np.inf)
        cost[trips.site, trips.persons()] = trips.cost
        return cost, np.bincount(home, instance.weight)


def _unseen(plan: Sites) -> None:
    """Plans along the way are shown to nobody."""
