"""What each of a given plan's new sites adds to those that are built before it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..inputs import Effort, Objective
from ..results import BuildSteps, Trips
from ..runtime.progress import Monitor
from ..service.losses import Uncovered
from ..solvers.discrete.ranking import GROWTH, ranked
from ..solvers.instance import NEW, Instance, Sites
from .gains import as_reported
from .plan import Plan
from .posing import pose
from .problem import Problem
from .solution import served_by
from .workspace import Workspace


def build_steps(
    workspace: Workspace,
    plan: Plan,
    is_new: np.ndarray,
    rank: np.ndarray | None,
    finished: Trips,
    monitor: Monitor,
) -> BuildSteps:
    """Sites with a `rank` come first, by it. Each of the rest is the one that then adds most.

    `finished` are the trips with the whole plan.
    """
    limit = workspace.travel.limit
    problem = Problem(objective=Objective.MEAN if limit is None else Objective.COVERAGE)
    instance = pose(workspace, problem, plan.pinned()).instance
    rank = np.full(len(plan), np.nan) if rank is None else np.asarray(rank, float)
    order = _order(instance, is_new, rank, monitor)
    old = instance.existing.select(~is_new)
    tally = _Tally(workspace, instance)
    start = None
    if len(old):
        solution = served_by(workspace, instance, old, monitor)
        tally.now = solution.outcomes.copy()
        start = solution.service.trips
    helped, values = tally.build(instance.existing.select(order), monitor)
    if limit is None:
        values = _ending_at(values, start.mean if start else np.nan, finished.mean)
    else:
        values = _ending_at(values, (start and start.covered) or 0.0, finished.covered or 0.0)
        helped = np.diff(values)
    return BuildSteps(order, int((is_new & np.isfinite(rank)).sum()), helped, values)


def _order(
    instance: Instance, is_new: np.ndarray, rank: np.ndarray, monitor: Monitor
) -> np.ndarray:
    given = np.flatnonzero(is_new & np.isfinite(rank))
    order = given[np.argsort(rank[given], kind="stable")]
    is_open = is_new & ~np.isfinite(rank)
    if not is_open.any():
        return order
    sites = replace(instance.existing, kind=np.where(is_open, NEW, instance.existing.kind))
    found = ranked(instance, sites, Effort.STANDARD, monitor).order
    return np.concatenate([order, np.flatnonzero(is_open)[found]])


def _ending_at(values: np.ndarray, first: float, last: float) -> np.ndarray:
    """The steps are found on the parts of cells and polygons, and the ends are measured whole."""
    along = np.linspace(0, 1, len(values))
    if np.isfinite(first) and values[-1] != values[0]:
        along = np.clip((values - values[0]) / (values[-1] - values[0]), 0, 1)
    drift = np.nan_to_num([first - values[0], last - values[-1]])
    return np.asarray(values + drift[0] + (drift[1] - drift[0]) * along)


class _Tally:
    """`now` is everyone's trip with the sites that stand so far."""

    def __init__(self, workspace: Workspace, instance: Instance) -> None:
        self._workspace = workspace
        self._instance = instance
        self._limit = workspace.travel.limit
        self.now = np.full(len(instance.weight), np.inf)

    def build(self, sites: Sites, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
        """The people whose trip each site shortens, and the value before any and after each."""
        people = self._instance.weight
        helped: list[float] = []
        sums = [self._sums(self.now, people)]
        # The more stand, the fewer trips each further site shortens, so stages can grow.
        while (built := len(helped)) < len(sites):
            stage = np.arange(built, min(GROWTH * built + 1, len(sites)), dtype=np.int64)
            for rows, cost in self._offers(sites.select(stage)):
                monitor.check()
                is_shorter = cost < self.now[rows]
                rows = rows[is_shorter]
                before = self._sums(self.now[rows], people[rows])
                self.now[rows] = cost[is_shorter]
                sums.append(self._sums(self.now[rows], people[rows]) - before)
                helped.append(float(people[rows].sum()))
        counted, travel = np.cumsum(sums, axis=0).T
        if self._limit is not None:
            return np.array(helped), counted
        return np.array(helped), travel / np.where(counted > 0, counted, np.nan)

    def _sums(self, cost: np.ndarray, people: np.ndarray) -> np.ndarray:
        """Those who are within the limit, or else have a trip, and all their travel."""
        counts = self._counts(cost)
        return np.array([people[counts].sum(), people[counts] @ cost[counts]])

    def _counts(self, cost: np.ndarray) -> np.ndarray:
        if self._limit is None:
            return np.asarray(np.isfinite(cost))
        return np.asarray(Uncovered(self._limit).misses(cost) == 0)

    def _offers(self, sites: Sites) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each site, the people whom it may help, and their trips to it."""
        instance = self._instance
        reach = np.minimum(self.now, self._limit or np.inf)
        trips = instance.model.within(instance.people, sites.locations, reach)
        trips = as_reported(trips, self._workspace.variance)
        by_site = np.argsort(trips.site, kind="stable")
        ends = np.cumsum(np.bincount(trips.site, minlength=len(sites)))[:-1]
        rows = np.split(trips.persons()[by_site], ends)
        return list(zip(rows, np.split(trips.cost[by_site], ends)))
