"""The order in which to build a plan's new sites, and the objective's value after each."""

from __future__ import annotations

import heapq
from typing import cast

import numpy as np

from ..inputs import Effort
from ..runtime.progress import Monitor
from ..solvers.discrete.ranking import FEW, GROWTH, Ranking, ranked
from ..solvers.instance import NEW, Sites
from ..travel.columns import KEPT_TRIPS
from ..travel.costs import Costs
from .gains import as_reported
from .solution import Solution

# With no limit to the trips that matter, every site is tried on everyone up to this many trips.
MOST_TRIPS = 4e6
# After the first few, each step builds one more site for so many that stand.
STANDING_EACH = 20


def build_order(solution: Solution, plan: Sites, effort: Effort, monitor: Monitor) -> Ranking:
    """Of some of the solution's sites."""
    if not solution.objective.has_own_gains:
        return ranked(solution.instance, plan, effort, monitor)
    building = _Building(solution, plan)
    count = len(building.new)
    pairs = len(building.now) * count / (1 + len(building.old))
    is_listed = solution.objective.loss.limit or not solution.objective.needs.is_nearest
    is_lazy = solution.objective.is_submodular and len(building.now) * len(plan) <= KEPT_TRIPS
    if is_lazy:
        building.lazily(monitor)
    elif is_listed or pairs <= MOST_TRIPS:
        building.by_merit(monitor)
    else:
        building.in_order(ranked(solution.instance, plan, effort, monitor).order, monitor)
    is_exact = is_lazy or (count <= FEW and bool(is_listed or pairs <= MOST_TRIPS))
    return Ranking(np.array(building.order, np.int64), np.array(building.values), is_exact)


class _Building:
    """`now` are everyone's outcomes with the sites that stand so far."""

    def __init__(self, solution: Solution, plan: Sites) -> None:
        self._solution = solution
        self.old = plan.select(plan.kind != NEW)
        self.new = plan.select(plan.kind == NEW)
        self._objective = solution.objective.offering(self.new)
        self.now = np.full(len(solution.people), np.inf)
        if len(self.old) or not self._objective.needs.is_nearest:
            self.now = self._outcomes(self.old)
        self.order: list[int] = []
        self.values = [self._objective.value(self.now, solution.people)]

    def by_merit(self, monitor: Monitor) -> None:
        count = len(self.new)
        trips = self._trips_to(self.new)
        rows = np.arange(len(self.now), dtype=np.int64)
        while (built := len(self.order)) < count:
            monitor.step(built / count)
            merit = self._objective.gains(self.now, trips, rows, np.ones(len(rows)), count).merit
            best = np.argsort(-merit, kind="stable")
            best = best[~np.isin(best, self.order)][: 1 + max(built - FEW, 0) // STANDING_EACH]
            person = trips.persons()
            for site in best.tolist():
                self._build(site, person, trips, trips.site == site)
            matters = trips.cost <= self._objective.reach(self.now)[person]
            trips = trips.where(matters & ~np.isin(trips.site, best))

    def lazily(self, monitor: Monitor) -> None:
        """A site whose fresh gain beats all the stale ones is the best (Minoux, 1978)."""
        waiting = [(-np.inf, site) for site in range(len(self.new))]
        while waiting:
            monitor.step(len(self.order) / len(self.new))
            site = heapq.heappop(waiting)[1]
            after = cast(np.ndarray, self._outcomes_with(site))
            value = self._objective.value(after, self._solution.people)
            fresh = -abs(value - self.values[-1]), site
            if waiting and waiting[0] < fresh:
                heapq.heappush(waiting, fresh)
                continue
            self.now = after
            self.order.append(site)
            self.values.append(value)

    def in_order(self, order: np.ndarray, monitor: Monitor) -> None:
        """The more stand, the fewer trips each further site shortens, so stages can grow."""
        while (built := len(self.order)) < len(order):
            stage = order[built : GROWTH * built + 1]
            trips = self._trips_to(self.new.select(stage))
            person = trips.persons()
            for place, site in enumerate(stage.tolist()):
                monitor.check()
                self._build(site, person, trips, trips.site == place)

    def _trips_to(self, sites: Sites) -> Costs:
        instance = self._solution.instance
        reach = self._objective.reach(self.now)
        trips = instance.model.within(instance.people, sites.locations, reach)
        return as_reported(trips, self._solution.workspace.variance)

    def _build(self, site: int, person: np.ndarray, trips: Costs, is_own: np.ndarray) -> None:
        self.order.append(site)
        if self._objective.needs.is_nearest:
            rows = person[is_own]
            self.now[rows] = np.minimum(self.now[rows], trips.cost[is_own])
        elif (found := self._outcomes_with(site)) is not None:
            self.now = found
        else:
            built = self.new.select(np.array(self.order, np.int64))
            self.now = self._outcomes(self.old.joined(built))
        self.values.append(self._objective.value(self.now, self._solution.people))

    def _outcomes_with(self, site: int) -> np.ndarray | None:
        return self._objective.outcomes_with(self.new.select(np.array([site], np.int64)), self.now)

    def _outcomes(self, sites: Sites) -> np.ndarray:
        solution = self._solution
        return Solution(solution.workspace, solution.instance, sites, np.zeros(len(sites))).outcomes
