"""Resilient Facilities: cover that holds when facilities are busy, or when any one is lost."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np
from scipy.sparse import csr_matrix

from .. import limits
from ..errors import InputError
from ..inputs import Points, Risk, Search, Shapes, Study, Travel
from ..objectives import CoverAfterLoss, ExpectedCover
from ..objectives.cover_in_depth import CoverInDepth, bound_text, cover_figures
from ..results import Resilience, ResilientPlan
from ..runtime.progress import Monitor, Progress
from ..service.change import homes_of
from ..service.demand_points import DemandPoints
from ..solvers.cover.backup import InReach
from ..solvers.cover.quotas import MET_WITHIN
from ..solvers.cover.table import covers_of
from ..solvers.instance import NEW
from ..words import tr
from .checks import check_resilience
from .fewest import counted, fewest_plan, least_count
from .job import PlanningJob
from .placing import check_enough_sites, place
from .plan import Plan
from .posing import Posed, pose
from .problem import Wanted
from .proving import proven
from .solution import Solution
from .solve import result_of

# Expected cover nears its most only as facilities pile up. So a target beyond that is replaced by
# one this many points short of it.
NEAR_MOST = 0.1


class _Fewest(NamedTuple):
    """The plan was sought for this `goal`: the target, unless that is beyond the `most`."""

    solution: Solution
    goal: float
    most: float


def resilient_facilities(
    study: Study,
    count: int | None = None,
    *,
    existing: Points | Plan | None = None,
    pinned: Points | Plan | None = None,
    candidates: Points | Shapes | None = None,
    risk: Risk = Risk.BUSY,
    busy_percent: float = 30.0,
    target_percent: float | None = None,
    travel: Travel = Travel(),
    search: Search = Search(),
    prove: bool = False,
    cells: bool = True,
    allocation: bool = False,
    lines: bool = False,
    progress: Progress = None,
) -> ResilientPlan:
    """Place `count` new facilities for the most cover within the travel's limit, under a `risk`.

    That is the expected cover when each is busy for `busy_percent` of the time, or the cover left
    by the worst single loss. With no `count`, they are the fewest that reach `target_percent`.
    A candidate takes one new facility, and free sites may share a place. The rest is as
    `optimal_facilities`.
    """
    check_resilience(
        has_count=count is not None,
        has_limit=(travel.within_km, travel.within_minutes) != (None, None),
        busy_percent=busy_percent,
        target_percent=target_percent,
        risk=risk,
    )
    job = PlanningJob.without_capacity(
        existing,
        Wanted(cells, allocation, lines),
        pinned,
        count=1 if count is None else count,
        objective=(ExpectedCover, CoverAfterLoss)[risk](busy_percent),
        candidates=candidates,
    )
    with job.opened(study, travel, search, progress) as (workspace, plan):
        monitor = workspace.begin()
        posed = pose(workspace, job.problem, plan)
        _say_assumed(posed, busy_percent, monitor)
        searched = 0.6 if prove else 0.85
        fewest = proof = least = None
        if count is None:
            fewest = _fewest(posed, target_percent or 0.0, search, monitor.span(0.1, searched))
            solution = fewest.solution
            posed = posed.counting(solution.instance.count or 0)
        else:
            check_enough_sites(workspace, posed.instance)
            solution = place(workspace, posed.instance, search, monitor.span(0.1, searched))
        if prove:
            solution, proof = proven(solution, search, monitor.span(searched, 0.75))
            least = _least_count(fewest, search, monitor.span(0.75, 0.85)) if fewest else None
        is_met = None if target_percent is None else _is_met(solution, target_percent)
        if target_percent is not None and not is_met:
            _say_unmet(solution.value, target_percent, fewest, monitor)
        facilities = result_of(solution, posed, proof, job.wanted, search, monitor.span(0.85, 0.97))
        after, before = _measured(solution, facilities.existing)
        homes = homes_of(workspace.demand_points)
    monitor.step(1)
    return ResilientPlan(
        facilities=job.labelled(facilities, plan),
        count=int((solution.sites.kind == NEW).sum()),
        risk=Risk(risk),
        busy_percent=busy_percent,
        after=after,
        before=before,
        homes=homes,
        target_percent=target_percent,
        is_met=is_met,
        most_percent=fewest.most if fewest else None,
        least_count=least,
    )


def _is_met(solution: Solution, percent: float) -> bool:
    return bool(solution.value >= percent - MET_WITHIN)


def _fewest(posed: Posed, target: float, search: Search, monitor: Monitor) -> _Fewest:
    instance = posed.instance
    objective = cast(CoverInDepth, instance.objective)
    most = objective.most_percent(instance, search, monitor.span(0, 0.1))
    goal = min(target, most)
    # No number of free sites has the very most.
    margin = -MET_WITHIN if instance.feasible else MET_WITHIN
    if objective.backup.fading and target > most + margin:
        goal = max(most - NEAR_MOST, 0.0)
    sites = objective.fewest(instance, goal, search, monitor.span(0.1, 1))
    posed = counted(posed, sites)
    if (posed.instance.count or 0) > limits.MAX_ROUTED_FACILITIES:
        text = tr("TARGET_PERCENT takes over {:,} facilities; lower it, or raise the trip limit.")
        raise InputError(text.format(limits.MAX_ROUTED_FACILITIES))
    return _Fewest(fewest_plan(posed, sites, search, monitor), goal, most)


def _least_count(fewest: _Fewest, search: Search, monitor: Monitor) -> int | None:
    """None if the plan does not reach its goal, since then it is not the fewest of anything."""
    solution = fewest.solution
    if not _is_met(solution, fewest.goal):
        return None
    bound = cast(CoverInDepth, solution.instance.objective).least_count
    return least_count(solution, bound, fewest.goal, search, monitor)


def _say_assumed(posed: Posed, busy_percent: float, monitor: Monitor) -> None:
    instance = posed.instance
    text = tr(
        "Expected cover takes each facility as one unit, busy for {:g}% of the time whatever the "
        "others are doing."
    )
    monitor.info(text.format(busy_percent))
    if cast(CoverInDepth, instance.objective).backup.fading == 1:
        monitor.warn(
            tr(
                "With a BUSY_PERCENT of 100 no facility is ever free, so the expected cover of any "
                "plan is 0. New ones go where they are best when nearly always busy."
            )
        )
    if not posed.grounds.workspace.is_exact:
        monitor.info(
            tr(
                "These figures count people in small parts of their cells or polygons, so cover "
                "may differ slightly from that of the trips."
            )
        )
    if instance.feasible:
        monitor.info(tr("New facilities may share a place. Two at one place count as two."))
    elif instance.count:
        monitor.info(tr("A candidate takes one new facility; repeat it in the layer to allow two."))


def _say_unmet(value: float, target: float, fewest: _Fewest | None, monitor: Monitor) -> None:
    if fewest and fewest.most < target - MET_WITHIN:
        text = tr(
            "No plan meets the TARGET_PERCENT of {0:g}: with facilities at every allowed place, "
            "the figure would come to {2} at most. This plan has the fewest found that reach "
            "{1:.2f}%."
        )
    elif fewest and fewest.goal < target:
        text = tr(
            "No plan quite meets the TARGET_PERCENT of {0:g}, since all facilities may be busy at "
            "once. This plan has the fewest found that reach {1:.2f}%."
        )
    else:
        text = tr("This plan reaches {1:.2f}%, which is short of the TARGET_PERCENT of {0:g}.")
    shown = np.floor(100 * value + 1e-7) / 100
    monitor.warn(text.format(target, shown, fewest and bound_text(fewest.most, target)))


def _measured(solution: Solution, is_existing: np.ndarray) -> tuple[Resilience, Resilience | None]:
    """Of the whole plan, and of its existing facilities if it has any."""
    workspace, objective = solution.workspace, cast(CoverInDepth, solution.objective)
    points, sites = workspace.demand_points, solution.sites.locations
    own_limits = objective.limits_for(points.variance * (not workspace.is_exact))
    pairs = covers_of(workspace.model, points.locations, sites, own_limits).tocoo()

    def of(is_kept: np.ndarray | slice) -> Resilience:
        reach = InReach.of(pairs.row[is_kept], pairs.col[is_kept], len(points.people))
        return _resilience(points, reach, len(sites), objective.busy)

    return of(slice(None)), of(is_existing[pairs.col]) if is_existing.any() else None


def _resilience(points: DemandPoints, reach: InReach, sites: int, busy: float) -> Resilience:
    home, presence = points.feature, points.presence
    order = np.lexsort((reach.times, home))
    whole = np.bincount(home, presence)
    # Each home has a length of 1 along the line, so that a small one is not lost in rounding.
    running = np.cumsum((presence / whole[home])[order])
    median = order[np.searchsorted(running, np.arange(len(whole)) + 0.5)]
    once = reach.only >= 0
    hanging = csr_matrix((presence[once], (home[once], reach.only[once])), (len(whole), sites))
    hanging = hanging.tocoo()
    rising = np.argsort(hanging.data, kind="stable")
    only = np.full(len(whole), -1, np.int64)
    only[hanging.row[rising]] = hanging.col[rising]
    return Resilience(
        **cover_figures(reach, points.people, busy),
        lose_cover=reach.alone(points.people, sites),
        in_reach=reach.times[median],
        uncovered=np.bincount(home, points.people * (reach.times == 0)),
        once=np.bincount(home, points.people * once),
        only=only,
    )
