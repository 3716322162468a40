"""Scoring plan after plan, at the cost of what has changed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..inputs import Search
from ..runtime.progress import Monitor
from ..solvers.instance import FIXED, Instance, Sites
from ..travel.model import Locations
from .checks import check_problem
from .placing import place
from .plan import Plan
from .posing import pose
from .problem import Problem
from .solution import Solution
from .workspace import Workspace


class Scorer:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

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
        return Solution(self.workspace, instance, sites, np.zeros(len(sites)))
