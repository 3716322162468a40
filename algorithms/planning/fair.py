"""Fair Facilities: a target for every zone or the least equivalent trip, and what that costs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..inputs import Effort, Objective, Points, Search, Shapes, Study, Travel
from ..objectives.equivalent_trip import EquivalentTrip, equivalent_trips, kappa_for
from ..objectives.zone_target import ZoneTarget
from ..results import FairPlan
from ..runtime.progress import Monitor, Progress
from ..solvers.instance import NEW
from ..words import tr
from .checks import check_fairness
from .describe import plan_of, without_new_sites
from .job import PlanningJob
from .placing import check_enough_sites, place
from .plan import Plan, Status
from .posing import Posed, pose
from .problem import Wanted
from .proving import proven
from .solution import Solution
from .solve import result_of
from .targets import TargetSearch
from .workspace import Workspace
from .zone_figures import ZoneFigures


def fair_facilities(
    study: Study,
    count: int | None = None,
    *,
    existing: Points | Plan | None = None,
    pinned: Points | Plan | None = None,
    candidates: Points | Shapes | None = None,
    zones: Shapes | None = None,
    zone_names: Sequence[str | None] | None = None,
    zone_target_percent: float | None = None,
    priority: np.ndarray | None = None,
    aversion: float = 1.0,
    travel: Travel = Travel(),
    search: Search = Search(),
    prove: bool = False,
    curve: bool = False,
    cells: bool = True,
    allocation: bool = False,
    lines: bool = False,
    progress: Progress = None,
) -> FairPlan:
    """Place `count` new facilities so that each zone has its target within the travel's limit.

    With no `count`, they are the fewest that do. With no target, they give the least equivalent
    trip, in which long trips count more by the `aversion`. `priority` multiplies each zone's weight
    in the search. `curve` also solves for other targets. The rest is as `optimal_facilities`.
    """
    target = zone_target_percent
    check_fairness(
        has_count=count is not None,
        has_zones=zones is not None,
        has_limit=(travel.within_km, travel.within_minutes) != (None, None),
        has_priority=priority is not None,
        target_percent=target,
        aversion=aversion,
    )
    job = PlanningJob.without_capacity(
        existing,
        Wanted(cells, allocation, lines),
        pinned,
        count=1 if count is None else count,
        objective=Objective.MEAN if target is None else Objective.COVERAGE,
        candidates=candidates,
    )
    with job.opened(study, travel, search, progress) as (workspace, plan):
        monitor = workspace.begin()
        if count == 0 and travel.has_map and not isinstance(candidates, Points):
            # The most that a zone could have depends on where free sites may stand.
            usual = pose(workspace, replace(job.problem, count=1), plan).counting(0)
        else:
            usual = pose(workspace, job.problem, plan)
        check_enough_sites(workspace, usual.instance)
        figures = None
        if zones is not None:
            figures = ZoneFigures(usual, zones, zone_names, priority, target, monitor)
            priority = figures.priority
        searched = 0.6 if prove else 0.85
        span = monitor.span(0.1, searched)
        targets = None
        if target is None:
            plain = place(workspace, usual.instance, search, span.span(0, 0.4))
            kappa = kappa_for(aversion, plain.outcomes, plain.people)
            posed = usual.aiming(EquivalentTrip(aversion, zones, priority, kappa))
            fair = _from_plain(posed, plain, search, span.span(0.4, 1))
        else:
            targets = TargetSearch(usual, ZoneTarget(target, zones, priority), search)
            targets.solve(count is None, curve, span.span(0, 0.9))
            posed, plain, fair = targets.posed, targets.plain, targets.fair
            kappa = _kappa(workspace, posed, aversion, search, span.span(0.9, 1))
        proof = least_count = None
        if prove and math.isfinite(fair.value):  # else nobody has a trip
            span = monitor.span(searched, 0.85)
            fair, proof = proven(fair, search, span.span(0, 0.6))
            if targets and count is None:
                least_count = targets.least_count(fair, span.span(0.6, 1))
        # Either search may have come upon a better plain plan than that plan's own did.
        plain = min(plain, fair.judged_by(plain.instance), key=lambda each: each.standing)
        if kappa:
            said = tr("The equivalent trip has a kappa of {:.6g}, from the plan for the mean trip.")
            monitor.info(said.format(kappa))
        facilities = result_of(fair, posed, proof, job.wanted, search, monitor.span(0.85, 0.98))
        before = _today(fair, posed, monitor)
        plain_plan = plan_of(plain, usual)
        result = FairPlan(
            facilities=job.labelled(facilities, plan),
            count=int((fair.sites.kind == NEW).sum()),
            plain=plain.service.trips,
            plain_xy=plain_plan.xy[plain_plan.status != Status.EXISTING],
            equivalent_trip=_equivalent_trip(fair, kappa),
            plain_equivalent_trip=_equivalent_trip(plain, kappa),
            equivalent_trip_before=_equivalent_trip(before, kappa) if before else None,
            kappa=kappa,
            aversion=aversion,
            target_percent=target,
            least_count=least_count,
            curve=targets.curve(plain, fair) if targets and curve else None,
        )
        if figures:
            result = figures.added_to(result, before, plain, fair)
    monitor.step(1)
    return result


def _from_plain(posed: Posed, plain: Solution, search: Search, monitor: Monitor) -> Solution:
    """It is no worse than the plain plan."""
    instance, first = posed.instance, plain.judged_by(posed.instance)
    if instance.objective.is_mean_trip:
        return replace(plain, instance=instance)
    start = plain.sites.xy[plain.sites.kind == NEW]
    found = place(plain.workspace, instance, search, monitor, start=start)
    return min(found, first, key=lambda each: each.standing)


def _kappa(
    workspace: Workspace, posed: Posed, aversion: float, search: Search, monitor: Monitor
) -> float:
    """Where it steers no search, a quick plan for the mean trip will do to fix it."""
    if not aversion:
        return 0.0
    instance = posed.aiming(Objective.MEAN).instance
    mean = place(workspace, instance, replace(search, effort=Effort.QUICK), monitor)
    return kappa_for(aversion, mean.outcomes, mean.people)


def _today(fair: Solution, posed: Posed, monitor: Monitor) -> Solution | None:
    """The existing facilities alone, if there are any."""
    if (posed.plan.status == Status.EXISTING).any():
        return without_new_sites(fair, posed, monitor) or fair
    return None


def _equivalent_trip(solution: Solution, kappa: float) -> float:
    if not kappa:
        return solution.service.trips.mean
    return float(equivalent_trips(solution.outcomes, solution.people, kappa))
