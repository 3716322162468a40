"""Scoring plan after plan, at the cost of what has changed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..inputs import Search
from ..runtime.progress import Monitor
from ..service.figures import Service
from ..service.remeasure import Remeasurer
from ..solvers.instance import FIXED, Instance, Sites
from ..travel.model import Locations, Nearest
from ..travel.tracking import Tracker
from .checks import check_problem
from .placing import place
from .plan import Plan
from .posing import Posed, pose
from .problem import Problem
from .solution import Solution
from .workspace import Workspace


@dataclass(frozen=True)
class _Rescored(Solution):
    """With everyone at the nearest site."""

    scorer: Any = None

    @cached_property
    def nearest(self) -> Nearest:
        return self.scorer.tracker.nearest(self.sites.locations)

    def _integrated(self, limit: float | None) -> Service:
        model = self.workspace.model
        return self.scorer.remeasurer(limit).measure(self.sites.xy, model.pool, model.monitor)


class Scorer:
    """It remembers the last few plans. With capacities or whole features, each is scored afresh."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.tracker = Tracker(workspace.model, workspace.demand_points.locations)
        self._remeasurer: Remeasurer | None = None

    def remeasurer(self, limit: float | None) -> Remeasurer:
        if self._remeasurer is None or self._remeasurer.limit != limit:
            self._remeasurer = Remeasurer(self.workspace.evaluator, limit)
        return self._remeasurer

    def located(self, plan: Plan) -> Locations:
        xy = self.workspace.scene.plane.points(plan.points) if len(plan) else np.empty((0, 2))
        return self.workspace.model.facilities(xy, plan.key)

    def solution(self, plan: Plan, problem: Problem, monitor: Monitor) -> Solution:
        """The plan as it stands. Its sites are in the order of its rows."""
        scoring = problem.scoring()
        # With nothing to score or to add, the plan would be refused.
        check_problem(
            replace(scoring, count=int(not len(plan))), plan, self.workspace.travel, Search()
        )
        instance = pose(self.workspace, scoring, plan.pinned()).instance
        return self.served_by(instance, instance.existing, monitor)

    def as_posed(self, posed: Posed, monitor: Monitor) -> Solution:
        """The plan as it stands, by the very objective that its rivals will be judged by."""
        found = self.solution(posed.plan, posed.problem, monitor)
        return replace(found, instance=replace(found.instance, objective=posed.instance.objective))

    def served_by(self, instance: Instance, sites: Sites, monitor: Monitor) -> Solution:
        """The sites keep their order."""
        if len(sites) and (instance.has_capacity or not instance.split):
            given = Sites.of(sites.locations, FIXED, sites.capacity)
            none = instance.candidates.select(np.arange(0))
            scoring = replace(
                instance, existing=given, candidates=none, feasible=None, count=0, close=0
            )
            found = place(self.workspace, scoring, Search(), monitor.quiet())
            return replace(found, instance=instance, sites=sites, is_optimal=False)
        return _Rescored(self.workspace, instance, sites, np.zeros(len(sites)), scorer=self)
