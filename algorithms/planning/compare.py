"""Compare Plans: several plans, scored on the same people under one or more ways of travelling.

In an open `Workspace`, the parts can be used alone: `solution_of` scores a plan as it stands, and
`change_between` compares two. Make `zoning_of` once, for `zone_figures` and `zone_change`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..inputs import Points, Shapes, Study, Travel
from ..objectives.cover_in_depth import cover_figures
from ..population.scene import Scene
from ..results import (
    SAME_TRIP,
    Beyond,
    Change,
    ComparedPlan,
    Comparison,
    PlanScore,
    Trips,
    ZoneAccess,
    ZoneChange,
)
from ..runtime.progress import Monitor, Progress, Update
from ..service.beyond import beyond_at, beyond_limit
from ..service.change import PointChange, homes_of
from ..service.demand_points import Served
from ..service.figures import Service
from ..service.losses import Uncovered
from ..service.zones import Zoning
from ..solvers.cover.backup import InReach
from ..travel.checks import check_travel
from ..travel.model import Nearest
from ..words import tr
from .build_steps import build_steps
from .checks import check_count
from .plan import Plan, Status
from .posing import pose
from .problem import Problem
from .solution import Solution, served_by
from .twins import in_same_place
from .workspace import Workspace


def compare_plans(
    study: Study,
    plans: Sequence[Points | Plan],
    *,
    travels: Sequence[Travel] = (Travel(),),
    zones: Shapes | None = None,
    build_order: bool = False,
    after_loss: bool = False,
    ranks: Sequence[np.ndarray | None] | None = None,
    threads: int = 0,
    progress: Progress = None,
) -> Comparison:
    """Each plan's figures are those of `optimal_facilities` with its sites and none to add.

    Who is better or worse off is against the first plan, under the same travel. A lone plan is
    held against its own existing sites. A table of trips knows the sites by each plan's `key`, or
    else by its `existing_keys`, which then run through all the plans in turn.

    With `build_order`, each score has the `steps` of building its plan's new sites. They follow
    that plan's `ranks`, where it has some: a number for each site, or NaN. With `after_loss`,
    each has its `after_loss_percent`.
    """
    given = [Plan.of(plan) for plan in plans]
    ranks = [None] * len(given) if ranks is None else ranks
    _check(given, travels, ranks)
    log, scores = _Log(progress, len(travels)), []
    for travel in travels:
        with Workspace(study, travel, threads=threads, progress=log.send) as workspace:
            compared = _with_first(_keyed(given, travel))
            added = len(compared) - len(given)
            found = _scores(workspace, compared, zones, after_loss)
            sites = _sites(workspace.scene, compared)
            if build_order:
                for k, rank in enumerate(ranks, added):
                    found[k] = _with_steps(workspace, compared[k], sites[k], rank, found[k])
            scores.append(found)
            homes = homes_of(workspace.demand_points)
            total = workspace.scene.demand.total
        log.done += 1
    return Comparison(sites, scores, homes, total, added, study.population.crs)


def solution_of(workspace: Workspace, plan: Points | Plan, progress: Progress = None) -> Solution:
    """The plan as it stands, with who goes where. No geometry is made."""
    return _solution(workspace, Plan.of(plan), workspace.begin(progress))


def change_between(before: Solution, after: Solution) -> Change:
    """Of two solutions of one workspace, with a row for each of `homes_of` its demand points."""
    return _point_change(before, after).by_home()


def zoning_of(workspace: Workspace, zones: Shapes, progress: Progress = None) -> Zoning:
    """It is the slow part of figures by zone, and serves for every plan of the workspace."""
    shapes = Shapes.of(zones, name="zones")
    return Zoning.of(workspace.demand_points, shapes, workspace.begin(progress))


def zone_figures(zoning: Zoning, solution: Solution) -> ZoneAccess:
    return zoning.access(solution.served, solution.workspace.travel.limit)


def zone_change(zoning: Zoning, before: Solution, after: Solution) -> ZoneChange:
    return _by_zone(zoning, _point_change(before, after))


class _Log:
    """Joins the jobs of several workspaces into one, in which nothing is said twice."""

    def __init__(self, progress: Progress, jobs: int) -> None:
        self._monitor = Monitor(progress)
        self._jobs = jobs
        self._said: set[str] = set()
        self.done = 0

    def send(self, update: Update) -> None:
        self._monitor.step((self.done + update.fraction) / self._jobs)
        if update.message and update.message not in self._said:
            self._said.add(update.message)
            (self._monitor.warn if update.is_warning else self._monitor.info)(update.message)


def _check(
    plans: list[Plan], travels: Sequence[Travel], ranks: Sequence[np.ndarray | None]
) -> None:
    if not (plans and travels):
        raise InputError(tr("Give at least one plan in PLANS, and one way of travelling."))
    for plan in plans:
        if not len(plan):
            text = tr("Plan '{}' has no facilities; add some, or take it out of PLANS.")
            raise InputError(text.format(plan.title))
    fit = [rank is None or len(rank) == len(plan) for plan, rank in zip(plans, ranks)]
    if len(ranks) != len(plans) or not all(fit):
        raise InputError(tr("Give each plan a rank for every one of its sites, or none."))
    for travel in travels:
        check_travel(travel)


def _keyed(plans: list[Plan], travel: Travel) -> list[Plan]:
    keys = travel.site_keys
    if keys is None or all(plan.key is not None for plan in plans):
        return plans
    ends = np.cumsum([len(plan) for plan in plans])
    return [Plan.of(plan, key=own) for plan, own in zip(plans, np.split(keys, ends[:-1]))]


def _with_first(plans: list[Plan]) -> list[Plan]:
    if len(plans) > 1:
        return plans
    existing = plans[0].select(plans[0].status == Status.EXISTING)
    return [replace(existing, title=tr("Existing facilities")), *plans]


def _scores(
    workspace: Workspace, plans: list[Plan], zones: Shapes | None, after_loss: bool
) -> list[PlanScore]:
    monitor = workspace.begin()
    model = workspace.model
    points, limit = workspace.demand_points, workspace.travel.limit
    zoning = Zoning.of(points, zones, monitor.span(0.1, 0.2)) if zones else None
    first, scores = None, []
    for done, plan in enumerate(plans):
        monitor.step(0.2 + 0.8 * done / len(plans))
        solution = None
        if len(plan):
            solution = _solution(workspace, plan, monitor)
            served, service = solution.served, solution.service
        else:
            served = Served.at_nearest(Nearest.none(len(points.people), 1), points.people)
            service = Service.of(served, 0, model.is_timed, limit)
        first = first or served
        change = PointChange.between(points, first, served)
        scores.append(
            PlanScore(
                trips=service.trips,
                change=change.by_home(),
                zones=zoning.access(served, limit) if zoning else None,
                zone_change=_by_zone(zoning, change) if zoning else None,
                served=service.people,
                beyond=_beyond(workspace, served, service.trips),
                after_loss_percent=_after_loss(workspace, solution) if after_loss else None,
            )
        )
    monitor.step(1)
    return scores


def _beyond(workspace: Workspace, served: Served, trips: Trips) -> Beyond:
    points = workspace.demand_points
    if (limit := workspace.travel.limit) is not None:
        return beyond_limit(points, served, limit, trips.uncovered(workspace.scene.demand.total))
    is_far = np.isinf(served.cost) | (served.cost > trips.p90 + SAME_TRIP)
    rows = np.flatnonzero(is_far & (served.people > 0))
    return beyond_at(points, served.point[rows], served.people[rows], served.cost[rows])


def _after_loss(workspace: Workspace, solution: Solution | None) -> float | None:
    """Where cover is measured on whole areas, a count of their parts would not agree with it."""
    limit = workspace.travel.limit
    if limit is None or not workspace.is_exact:
        return None
    if solution is None:
        return 0.0
    locations, people = workspace.populated
    # A third facility in reach changes nothing, and all those in reach may be thousands.
    nearest = workspace.model.nearest(locations, solution.sites.locations, 2)
    person, place = np.nonzero(Uncovered(limit).misses(nearest.cost) == 0)
    reach = InReach.of(person, nearest.site[person, place], len(people))
    return cover_figures(reach, people, busy=0.0)["after_loss_percent"]


def _with_steps(
    workspace: Workspace, plan: Plan, sites: ComparedPlan, rank: np.ndarray | None, score: PlanScore
) -> PlanScore:
    if not sites.is_new.any():
        return score
    monitor = workspace.begin().span(1, 1)
    steps = build_steps(workspace, plan, sites.is_new, rank, score.trips, monitor)
    return replace(score, steps=steps)


def _solution(workspace: Workspace, plan: Plan, monitor: Monitor) -> Solution:
    check_count(0, len(plan) > 0)
    instance = pose(workspace, Problem(), plan.pinned()).instance
    return served_by(workspace, instance, instance.existing, monitor)


def _point_change(before: Solution, after: Solution) -> PointChange:
    if before.workspace is not after.workspace:
        raise InputError(tr("Two plans can be compared only in one workspace."))
    return PointChange.between(after.workspace.demand_points, before.served, after.served)


def _by_zone(zoning: Zoning, change: PointChange) -> ZoneChange:
    return ZoneChange(zoning.total(change.is_better), zoning.total(change.is_worse))


def _placed(scene: Scene, plan: Plan) -> np.ndarray:
    return scene.plane.points(plan.points) if len(plan) else np.empty((0, 2))


def _sites(scene: Scene, plans: list[Plan]) -> list[ComparedPlan]:
    crs, first = scene.study.population.crs, _placed(scene, plans[0])
    found = []
    for plan in plans:
        xy = _placed(scene, plan)
        found.append(
            ComparedPlan(
                name=plan.title,
                xy=scene.plane.back(xy, crs) if len(xy) else xy,
                existing=plan.status == Status.EXISTING,
                is_shared=_is_among(xy, first),
                drops=~_is_among(first, xy),
            )
        )
    return found


def _is_among(sites: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.array([bool(near) for near in in_same_place(1000 * sites, 1000 * others)], bool)
