"""Objectives to which it matters how many facilities are within the limit.

A person's outcome is a row: the trip to the nearest, or the limit if that is less; how many are
within the limit; and if that is one, which.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..inputs import Search
from ..results import ROUNDING, Trips
from ..runtime.progress import Monitor
from ..service.losses import Loss, Needs, Uncovered
from ..solvers.cover.backup import Backup, InReach
from ..solvers.cover.quotas import MET_WITHIN
from ..words import figure, tr
from .base import Achieved, Grounds, ObjectiveFunction
from .maximal_covering import MaximalCovering

if TYPE_CHECKING:
    from ..solvers.bounds.backup import BackupBounds
    from ..solvers.bounds.lagrangian import Bound, Relaxation
    from ..solvers.cover.backup_solver import BackupSolver
    from ..solvers.instance import Instance, Sites
    from ..travel.costs import Costs
    from ..travel.reach import ReachTracker

TRIP, TIMES, ONLY = 0, 1, 2
# A bound is shown to so many decimals at most, and is not rounded up for the noise of a sum.
_MOST_DECIMALS, _NOISE = 9, 1e-11


def check_busy(percent: float) -> None:
    if not 0 <= percent <= 100:
        text = tr("BUSY_PERCENT is the share of the time that a facility is busy: give 0 to 100.")
        raise InputError(text)


def bound_text(percent: float, below: float = math.inf) -> str:
    """Rounded up, so that it stays true, and with the decimals that show it to be `below`."""
    for decimals in range(2, _MOST_DECIMALS + 1):
        shown = min(math.ceil((percent - _NOISE) * 10**decimals) / 10**decimals, 100)
        if shown < below:
            break
    return figure(shown / 100, f".{decimals}%")


def in_reach(outcomes: np.ndarray) -> InReach:
    return InReach(outcomes[:, TIMES].astype(np.int64), outcomes[:, ONLY].astype(np.int64))


def cover_figures(reach: InReach, people: np.ndarray, busy: float) -> dict[str, float]:
    """In percent of the `people`."""
    each = 100 * people / people.sum()
    covered, lost = each @ (reach.times > 0), reach.alone(each).max(initial=0)
    return {
        "covered_percent": float(covered),
        "twice_percent": float(each @ (reach.times > 1)),
        "expected_percent": float(each @ (1 - float(busy) ** reach.times)),
        "after_loss_percent": float(covered - lost) if covered > lost * (1 + 1e-12) else 0.0,
    }


@dataclass(frozen=True, eq=False)
class CoverInDepth(ObjectiveFunction):
    """A facility is `busy` for this share of the time.

    Once it is fitted, it knows the `people`, and their `limits` in the travel model's own trips.
    """

    busy: float = 0.0
    people: np.ndarray = field(default_factory=lambda: np.empty(0))
    limits: np.ndarray = field(default_factory=lambda: np.empty(0))
    tracker: ReachTracker | None = None

    needs_limit = True
    takes_capacity = False
    has_own_gains = True

    @property
    @abstractmethod
    def backup(self) -> Backup:
        """What its search and its bound are for."""

    @property
    def needs(self) -> Needs:
        return Needs(None, self.limit)

    @property
    def loss(self) -> Loss:
        return Uncovered(self.limit)

    def fitted(self, grounds: Grounds) -> CoverInDepth:
        from ..travel.reach import ReachTracker

        limits = self.limits_for(grounds.variance)
        tracker = grounds.columns.kept(
            ("reach", self.limit), lambda: ReachTracker(grounds.model, grounds.locations, limits)
        )
        return replace(self, people=grounds.people, limits=limits, tracker=tracker)

    def limits_for(self, variance: np.ndarray) -> np.ndarray:
        """People who are spread across a part must be nearer, by its centre, to be covered."""
        room = self.limit**2 - variance
        return np.where(room >= 0, np.sqrt(np.abs(room)), -1.0)

    def outcomes(self, trips: Costs, sites: Sites) -> np.ndarray:
        person = trips.persons()
        is_near = trips.cost <= self.limits[person] * (1 + 2 * ROUNDING)
        reach = InReach.of(person[is_near], trips.site[is_near], len(self.limits))
        nearest = np.append(trips.cost, 0.0)[trips.start[:-1]]
        return np.column_stack([np.where(reach.times > 0, nearest, self.limit), *reach])

    def outcomes_with(self, sites: Sites, now: np.ndarray | None = None) -> np.ndarray | None:
        """Sites that are added to those of `now` are numbered on from any that is named there."""
        if self.tracker is None:
            return None
        if now is None:
            now = np.full((len(self.limits), 3), [self.limit, 0.0, -1.0])
        trip, times, only = now.T.copy()
        first = int(only.max()) + 1
        for site, (person, cost) in enumerate(self.tracker.reached(sites.locations), first):
            trip[person] = np.minimum(trip[person], cost)
            times[person] += 1
            only[person] = site
        return np.column_stack([trip, times, np.where(times == 1, only, -1)])

    def value(self, cost: np.ndarray, people: np.ndarray) -> float:
        return self.percent_of(in_reach(cost), people)

    def percent_of(self, reach: InReach, people: np.ndarray) -> float:
        return max(self._each(people) * self.backup.value(reach, people), 0.0)

    def reported(self, trips: Trips, everyone: float) -> None:
        return None

    def figures(self, outcomes: np.ndarray) -> dict[str, float]:
        reach = in_reach(outcomes)
        alone = reach.alone(self.people)
        return {
            **cover_figures(reach, self.people, self.busy),
            "worst_site": float(alone.argmax()) if alone.any() else -1.0,
            "worst_loss": float(alone.max(initial=0)),
        }

    def standing(self, cost: np.ndarray, people: np.ndarray) -> np.ndarray:
        rows = [[*self.lacks(in_reach(own), people), people @ own[:, TRIP]] for own in cost]
        return np.array(rows, float)

    @abstractmethod
    def lacks(self, reach: InReach, people: np.ndarray) -> list[float]:
        """What orders plans before their trips do. Less is better."""

    def placed(
        self,
        instance: Instance,
        search: Search,
        monitor: Monitor,
        start: np.ndarray,
        on_plan: Callable[[Sites], None],
    ) -> Sites:
        return self._solver(instance, search).best(instance.count or 0, start, monitor, on_plan)

    def most_percent(self, instance: Instance, search: Search, monitor: Monitor) -> float:
        """With a facility at every allowed place."""
        if self.backup.fading == 1:
            return 0.0
        return self.percent_of(self._solver(instance, search).most_in_reach(monitor), self.people)

    def fewest(self, instance: Instance, percent: float, search: Search, monitor: Monitor) -> Sites:
        """With as few new sites as are found to reach a `percent` that can be reached."""
        if percent <= MET_WITHIN:
            return instance.existing
        goal = (percent - MET_WITHIN / 2) / self._each(self.people)
        return self._solver(instance, search).fewest(goal, monitor)

    def least_count(
        self, relaxed: Relaxation, percent: float, count: int, search: Search, monitor: Monitor
    ) -> int:
        """No plan with fewer new sites reaches the `percent`, as one with `count` does."""
        if not count or percent <= MET_WITHIN:
            return 0
        goal = (percent - MET_WITHIN) / self._each(self.people)
        bounds = self._bounds(relaxed, search, monitor.span(0, 0.3))
        return bounds.least_count(count, goal, monitor.span(0.3, 1))

    def bound(
        self, relaxed: Relaxation, achieved: Achieved, search: Search, monitor: Monitor
    ) -> Bound:
        from ..solvers.bounds.lagrangian import Bound

        if not (each := self._each(self.people)):
            return Bound(0.0)
        bounds = self._bounds(relaxed, search, monitor.span(0, 0.3))
        count, known = relaxed.instance.count or 0, achieved.value / each
        most = each * bounds.most(count, known, monitor.span(0.3, 1))
        if most <= achieved.value + MET_WITHIN:
            return Bound(achieved.value)
        if not bounds.is_lumped:
            return Bound(most)
        shown = bound_text(most)
        loose = tr("People are bounded in small groups, which loosens the bound.")
        return Bound(most, claim=f"{self.wording().none_passes.format(bound=shown)} {loose}")

    def _each(self, people: np.ndarray) -> float:
        """The points that a unit of the backup's value is."""
        return 100 * (1 - self.backup.fading) / float(people.sum())

    def _solver(self, instance: Instance, search: Search) -> BackupSolver:
        from ..solvers.cover.backup_solver import BackupSolver

        plain = replace(instance, objective=MaximalCovering(self.limit))
        return BackupSolver(plain, self.backup, self.limits, search)

    def _bounds(self, relaxed: Relaxation, search: Search, monitor: Monitor) -> BackupBounds:
        from ..solvers.bounds.backup import BackupBounds

        return BackupBounds.of(relaxed, self.backup, self.limits, search.effort, monitor)
