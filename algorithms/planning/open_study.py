"""A study that answers one question after another, quickly enough to follow the mouse."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from ..errors import InputError
from ..geometry.plane import checked_xy
from ..inputs import Points, Search, Shapes, Study, Travel
from ..results import FacilityLoads, Proof, ZoneAccess
from ..runtime.progress import Progress
from ..words import tr
from .checks import check_problem
from .improving import improved
from .loading import plan_loads
from .outposts import outpost_warning
from .pictures import Painter
from .plan import Plan, Status
from .posing import Posed, pose
from .problem import Problem
from .proving import proof_of
from .rescoring import Scorer
from .solution import Solution
from .suggesting import Adviser
from .views import Picture, RoadLinks, Score, Suggestions
from .workspace import Workspace

if TYPE_CHECKING:
    from ..travel.roads.links import RoadNetwork


class OpenStudy:
    """The travel model is built, and the people connected, once. A plan may have no sites.

    Its figures are those of `optimal_facilities` with the plan pinned and nothing to add. They
    come soonest for a plan that differs little from a recent one.
    """

    def __init__(
        self, study: Study, travel: Travel, zones: Shapes | None = None, progress: Progress = None
    ) -> None:
        self._workspace = workspace = Workspace(study, travel, zones=zones, progress=progress)
        try:
            monitor = workspace.begin()
            self._scorer = Scorer(workspace)
            if zones:
                monitor.step(0.5)
                workspace.zoning()
            self._painter = Painter(workspace, monitor.span(0.7, 1)) if travel.has_map else None
            self._adviser = Adviser(self._scorer, self._painter)
            monitor.step(1)
        except BaseException:
            workspace.close()
            raise

    def close(self, progress: Progress = None) -> None:
        self._workspace.close()

    def set_limit(self, limit: float | None, progress: Progress = None) -> None:
        """In the unit of the trips."""
        model = self._workspace.model
        self._workspace.set_limit(limit, progress)
        if self._workspace.model is not model:
            self._follow_model()

    def set_closures(self, closures: Shapes | None, progress: Progress = None) -> RoadLinks:
        """In place of all that there were, the travel's own too. Returns the closed roads."""
        self._workspace.set_closures(closures, progress)
        self._follow_model()
        return self._links()

    def _follow_model(self) -> None:
        self._scorer = Scorer(self._workspace)
        if self._painter:
            self._painter = self._painter.on(self._workspace.model)
        self._adviser = Adviser(self._scorer, self._painter)

    def closed_roads(self, progress: Progress = None) -> RoadLinks:
        self._workspace.begin(progress)
        return self._links()

    def road_at(self, point: Points, reach_m: float, progress: Progress = None) -> RoadLinks:
        """The link nearest to a point, open or closed, if any is in reach."""
        workspace = self._workspace
        workspace.begin(progress)
        xy = workspace.scene.plane.forward(checked_xy(point), point.crs, point.name)
        return self._links(workspace.links.nearest(xy[0], reach_m / 1000))

    def _links(self, links: np.ndarray | None = None) -> RoadLinks:
        """By default, those that are closed."""
        index = self._workspace.links
        network = cast("RoadNetwork", self._workspace.model.road_network)
        links = np.flatnonzero(network.is_closed) if links is None else links
        return RoadLinks(index.drawn(links), index.crs, network.km[links], network.is_closed[links])

    def score(self, plan: Plan, problem: Problem, progress: Progress = None) -> Score:
        return self._solution(plan, problem, progress).score

    def outposts(self, plan: Plan, problem: Problem, progress: Progress = None) -> str:
        """A warning, or blank. It takes a search of its own, and so is no part of a score."""
        return outpost_warning(self._solution(plan, problem, progress), plan.status == Status.NEW)

    def by_zone(self, plan: Plan, problem: Problem, progress: Progress = None) -> ZoneAccess:
        zoning = self._workspace.zoning()
        served = self._solution(plan, problem, progress).served
        return zoning.access(served, self._workspace.travel.limit)

    def loads(self, plan: Plan, supply: np.ndarray, progress: Progress = None) -> FacilityLoads:
        """`supply` has a number for each site, and NaN is room for all."""
        return plan_loads(self._scorer, plan, supply, self._workspace.begin(progress))

    def picture(
        self,
        plan: Plan,
        kind: str,
        against: Plan | None = None,
        problem: Problem = Problem(),
        progress: Progress = None,
    ) -> Picture:
        """Of "trips", "catchments" or "change", with everyone at the nearest facility.

        A change is the trip under `against`, by default the existing sites, less the plan's.
        "in_reach" counts the facilities within the limit.
        A "share" is the map of the `problem`'s objective, where that has one of its own.
        """
        painter = self._painter
        if painter is None:
            raise InputError(tr("A table of trips (MATRIX) has no map to draw."))
        monitor = self._workspace.begin(progress)
        if kind == "share":
            scored = self._scorer.solution(plan, problem, monitor)
            return painter.drawn(scored.objective.mapped(painter.columns, scored.sites))
        sites = self._scorer.located(plan)
        if kind == "trips":
            return painter.trips(sites)
        if kind == "catchments":
            return painter.catchments(sites)
        if kind == "in_reach":
            if not (limit := self._workspace.travel.limit):
                raise InputError(tr("A map of the facilities in reach needs a trip limit."))
            return painter.in_reach(sites, limit)
        if kind != "change":
            raise ValueError(kind)
        against = plan.select(plan.status == Status.EXISTING) if against is None else against
        return painter.change(self._scorer.located(against), sites)

    def where_next(
        self, plan: Plan, problem: Problem, count: int = 5, progress: Progress = None
    ) -> Suggestions:
        """Each suggestion is for one more facility, and so an alternative to the others."""
        monitor = self._workspace.begin(progress)
        posed = self._posed(plan.pinned(), _adding(problem, 1), None)
        return self._adviser.suggestions(posed, count, monitor)

    def improve(
        self,
        plan: Plan,
        problem: Problem,
        search: Search = Search(),
        on_better: Callable[[Plan, Score], None] | None = None,
        progress: Progress = None,
    ) -> Plan:
        """The existing and pinned sites in their order, and then the new ones."""
        monitor = self._workspace.begin(progress)
        posed = self._posed(plan, problem, search)
        return improved(self._scorer, self._adviser, posed, search, on_better, monitor)

    def prove(
        self, plan: Plan, problem: Problem, search: Search = Search(), progress: Progress = None
    ) -> Proof:
        """Of this very plan, among those with its existing and pinned sites and as many new."""
        monitor = self._workspace.begin(progress)
        posed = self._posed(plan, _adding(problem, 0), search)
        return proof_of(self._scorer.as_posed(posed, monitor), posed, search, monitor)

    def _solution(self, plan: Plan, problem: Problem, progress: Progress) -> Solution:
        return self._scorer.solution(plan, problem, self._workspace.begin(progress))

    def _posed(self, plan: Plan, problem: Problem, search: Search | None) -> Posed:
        check_problem(problem, plan, self._workspace.travel, search or Search())
        return pose(self._workspace, problem, plan, search)


def _adding(problem: Problem, count: int) -> Problem:
    """So many more sites, with none to close and money aside."""
    return replace(
        problem.scoring(),
        count=count,
        candidates=problem.candidates,
        candidate_capacities=problem.candidate_capacities,
        candidate_sizes=problem.candidate_sizes,
    )
