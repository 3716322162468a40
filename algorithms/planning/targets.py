"""The plans of a zone target: the fair one, the plain one, and those for other targets."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from .. import limits
from ..inputs import Objective, Search
from ..objectives.zone_target import ZoneCovering, ZoneTarget
from ..results import TargetCurve
from ..runtime.progress import Monitor
from ..solvers.instance import NEW, Sites
from .fewest import counted, fewest_plan, least_count
from .placing import place
from .posing import Posed
from .proving import achieved_by
from .solution import Solution, served_by

# The curve has this many targets besides the one that was asked for, at round numbers.
CURVE_TARGETS = 7
# Shortfalls that differ by less than this many points are the same.
_SAME_POINTS = 1e-6


class TargetSearch:
    """Once it is solved, it has the `fair` plan and the `plain` one, with as many facilities."""

    fair: Solution
    plain: Solution

    def __init__(self, usual: Posed, aim: ZoneTarget, search: Search) -> None:
        self.posed = usual.aiming(aim)
        self._aim = aim
        self._search = search
        self._workspace = usual.grounds.workspace
        self._objective = cast(ZoneCovering, self.posed.instance.objective)
        self._targets = [aim.percent]
        self._others: list[Solution] = []

    def solve(self, is_fewest: bool, has_curve: bool, monitor: Monitor) -> None:
        found = [self._fewest(monitor.span(0, 0.3))] if is_fewest else []
        covering = self.posed.aiming(Objective.COVERAGE).instance
        self.plain = place(self._workspace, covering, self._search, monitor.span(0.3, 0.55))
        found.append(self.plain.judged_by(self.posed.instance))
        start = found[0].sites.xy[found[0].sites.kind == NEW]
        span = monitor.span(0.55, 0.85)
        found.insert(
            0, place(self._workspace, self.posed.instance, self._search, span, start=start)
        )
        self.fair = _best(found)
        if has_curve:
            self._solve_others(monitor.span(0.85, 1))
            self.fair = _best([self.fair, *self._others])
            self.plain = _best([self.plain, *(plan.judged_by(covering) for plan in self._others)])

    def least_count(self, fair: Solution, monitor: Monitor) -> int:
        """No plan with fewer new sites has as little shortfall as this."""
        bound = self._objective.least_count
        return least_count(fair, bound, achieved_by(fair), self._search, monitor)

    def curve(self, plain: Solution, fair: Solution) -> TargetCurve:
        """Each target has the best of all the plans that were found."""
        rows = []
        for target in self._targets:
            instance = self.posed.aiming(replace(self._aim, percent=target)).instance
            best = _best([plan.judged_by(instance) for plan in (fair, plain, *self._others)])
            # In real points, since a small priority would make any shortfall look like rounding.
            figures = best.objective.figures
            unavoidable = figures(self._least_trips)["shortfall"]
            is_met = figures(best.outcomes)["shortfall"] <= unavoidable + _SAME_POINTS
            rows.append((target, best.value, np.nanmin(self._percents(best)), is_met))
        return TargetCurve(*(np.array(column) for column in zip(*rows)))

    @property
    def _least_trips(self) -> np.ndarray:
        return self.posed.grounds.least_trips()

    def _fewest(self, monitor: Monitor) -> Solution:
        instance = self.posed.instance
        sites = self._objective.fewest(instance, self._least_trips, self._search, monitor)
        self.posed = counted(self.posed, sites)
        limits.check_routed_facilities(self.posed.instance.count or 0)
        return fewest_plan(self.posed, sites, self._search, monitor)

    def _solve_others(self, monitor: Monitor) -> None:
        """From the target that the plain plan meets, to its coverage, which no zones all pass."""
        lowest = min(np.nanmin(self._percents(self.plain)), self._aim.percent)
        highest = min(max(self.plain.value, self._aim.percent + 10), 100)
        step = next(s for s in (1, 2, 5, 10, 20) if (highest - lowest) / s <= CURVE_TARGETS - 1)
        marks = step * np.arange(np.floor(lowest / step), np.ceil(highest / step) + 1)
        others = np.setdiff1d(marks[marks > 0], self._targets)
        self._targets = sorted([*others.tolist(), *self._targets])
        if self.posed.instance.is_scoring:
            return
        plans = [self.plain.sites, self.fair.sites]
        found = self._objective.curve(
            self.posed.instance, plans, list(others), self._search, monitor
        )
        self._others = [self._served(sites, monitor) for sites in found]

    def _served(self, sites: Sites, monitor: Monitor) -> Solution:
        return served_by(self._workspace, self.posed.instance, sites, monitor.quiet())

    def _percents(self, solution: Solution) -> np.ndarray:
        zoning = self._workspace.zoning(self._aim.zones)
        access = zoning.access(solution.served, self._workspace.travel.limit)
        return cast(np.ndarray, access.covered_percent)


def _best(plans: list[Solution]) -> Solution:
    """The first of equals."""
    return min(plans, key=lambda plan: plan.standing)
