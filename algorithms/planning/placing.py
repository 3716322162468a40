"""From an instance to a solution: choosing the solver that suits it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from .. import limits
from ..errors import InputError
from ..inputs import Method, Search
from ..runtime.progress import Monitor
from ..service.demand_points import Served
from ..service.transport import Assignment
from ..solvers.discrete import solver as discrete
from ..solvers.discrete.enumeration import Plans, every_plan
from ..solvers.instance import CLOSABLE, NEW, Instance, Sites
from ..solvers.plane import solver as plane
from ..solvers.plane.candidates import Candidates
from ..solvers.plane.capacity import balance, solve_within
from ..words import tr
from .checks import annealing_error
from .solution import Solution, in_order, served_by

if TYPE_CHECKING:
    from ..objectives import ObjectiveFunction
    from .workspace import Workspace

# Trying plans one by one within their capacities may read this many trips, and each plan costs
# as much as the second number besides. That is 300 of the smallest, in about a second.
_TRIAL_STEPS, _TRIAL_OVERHEAD = 300_000, 1000


class _Incumbent:
    """The best of the plans that it has been offered, each measured on everyone."""

    def __init__(self, on_better: Callable[[Solution], None] | None) -> None:
        self._on_better = on_better
        self._best: Solution | None = None

    def offer(self, solution: Solution) -> Solution:
        if self._best and self._best.standing < solution.standing:
            return self._best
        is_better = not self._best or solution.standing < self._best.standing
        self._best = solution
        if is_better and self._on_better:
            self._on_better(solution)
        return solution


def place(
    workspace: Workspace,
    instance: Instance,
    search: Search,
    monitor: Monitor,
    *,
    breaks_ties: bool = True,
    start: np.ndarray | None = None,
    on_better: Callable[[Solution], None] | None = None,
) -> Solution:
    """`start` is where the new sites are at first, in the working plane."""
    if refusal := _lack_of_room(instance):
        if not instance.is_scoring:
            raise refusal
        return served_by(workspace, instance, instance.existing, monitor)
    if stand_in := cast("ObjectiveFunction", instance.objective).stand_in:
        other = replace(_without_size_zero(instance), objective=stand_in)
        plan = instance.existing
        if not instance.is_scoring:
            best = place(workspace, other, search, monitor, start=start).sites
            plan = plan.joined(best.select(best.kind == NEW))
        return served_by(workspace, instance, plan, monitor.quiet())
    start = np.empty((0, 2)) if start is None else start
    has_start = len(start) > 0
    # Measuring each plan along the way takes time, so it is done only for those who need it.
    incumbent = _Incumbent(on_better) if has_start or on_better else None

    def offer(sites: Sites) -> None:
        if incumbent:
            incumbent.offer(served_by(workspace, instance, sites, monitor.quiet()))

    plans = None
    if search.method == Method.TUNED and _is_enumerable(workspace, instance):
        plans = every_plan(instance, monitor)
    if plans and not instance.has_capacity:
        found = replace(served_by(workspace, instance, plans.sites(0), monitor), is_optimal=True)
    elif is_for_the_plane(workspace, instance) and not has_start:
        found = _in_the_plane(workspace, instance, search, monitor)
    elif search.method == Method.PLAIN_ANNEALING:
        raise annealing_error()
    else:
        limits.check_routed_facilities(instance.count or 0)
        searching = monitor.span(0, 0.9)
        if instance.is_scoring:
            sites: Sites | None = instance.existing
        else:
            sites = instance.objective.placed(instance, search, searching, start, offer)
        if sites is None:
            sites = discrete.solve(instance, search, searching, breaks_ties, start, offer)
        found = served_by(workspace, instance, sites, monitor.span(0.9, 1))
    if plans and instance.has_capacity:
        found = _best_within_capacity(found, plans, monitor)
    return incumbent.offer(found) if incumbent else found


def _without_size_zero(instance: Instance) -> Instance:
    """Such a site serves nobody, so it is a candidate only to make up the count."""
    existing, candidates = instance.existing, instance.candidates
    is_kept = candidates.size != 0
    if instance.feasible is None:
        is_kept[np.argsort(~is_kept, kind="stable")[: instance.count]] = True
    return replace(
        instance,
        existing=existing.select(existing.size != 0),
        candidates=candidates.select(is_kept),
    )


def _is_enumerable(workspace: Workspace, instance: Instance) -> bool:
    """Whether the instance's people make the very trips that are reported."""
    if instance.is_scoring or instance.feasible:
        return False
    return workspace.is_exact and (instance.split or workspace.has_point_features)


def _best_within_capacity(best: Solution, plans: Plans, monitor: Monitor) -> Solution:
    """Share people out in every plan that would be better than this one but for its capacities."""
    instance = best.instance
    trial_steps = len(instance.people) * len(best.sites) + instance.model.size + _TRIAL_OVERHEAD
    most = _TRIAL_STEPS // trial_steps
    if most < 2 or (most < len(plans) and tuple(plans.standing[most]) < best.standing):
        return best
    for row in range(len(plans)):
        if tuple(plans.standing[row]) >= best.standing:
            break
        other = served_by(best.workspace, instance, plans.sites(row), monitor.quiet())
        best = other if other.standing < best.standing else best
    return replace(best, is_optimal=best.is_best_allocation)


def is_for_the_plane(workspace: Workspace, instance: Instance) -> bool:
    """Whether this is the paper's problem, which has a solver of its own."""
    is_papers = workspace.model.is_planar and instance.objective.is_mean_trip and instance.split
    is_plain = instance.count is not None and not instance.close
    is_mixed = instance.feasible is not None and len(instance.candidates) > 0
    return is_papers and is_plain and not is_mixed and len(_capacities(instance)) <= 1


def plane_problem(workspace: Workspace, instance: Instance) -> plane.PlanarProblem:
    candidates = Candidates(instance.candidates.xy) if len(instance.candidates) else None
    region = (instance.feasible and instance.feasible.region) or workspace.scene.region
    return plane.PlanarProblem(
        workspace.scene.populated, instance.count or 0, instance.existing.xy, region, candidates
    )


def most_sites(workspace: Workspace, instance: Instance) -> int:
    """How many new facilities can each have a place of their own; the count, if that is enough."""
    demand, count = workspace.scene.populated, instance.count or 0
    if instance.feasible is None:
        return len(instance.candidates)
    if not (instance.stops_at_nearest and demand.is_points):
        return limits.MAX_FACILITIES
    homes = demand.xy[:, 0] + 1j * demand.xy[:, 1]
    distinct = len(np.unique(homes[: 4 * count]))
    return distinct if distinct >= count else len(np.unique(homes))


def check_enough_sites(workspace: Workspace, instance: Instance) -> None:
    if instance.count and instance.count > (most := most_sites(workspace, instance)):
        if instance.feasible:
            text = tr(
                "COUNT is {:,} but there [1:is|are] only {:,} distinct populated [point|points]; "
                "lower it."
            )
        else:
            text = tr(
                "COUNT is {:,} but there [1:is|are] only {:,} candidate [site|sites]; lower it."
            )
        raise InputError(text.format(instance.count, most))


def _in_the_plane(
    workspace: Workspace, instance: Instance, search: Search, monitor: Monitor
) -> Solution:
    planar, pool = plane_problem(workspace, instance), workspace.model.pool
    capacity = float(_capacities(instance)[0])
    xy = plane.solve(planar, search, pool, monitor.span(0, 0.4 if capacity < np.inf else 1))
    sites = in_order(sites_at(instance, planar, xy))
    solution = Solution(workspace, instance, sites, np.zeros(len(sites)))
    if capacity == np.inf or solution.service.people.max() <= capacity:
        return solution
    xy = solve_within(planar, sites.xy, capacity, search, pool, monitor.span(0.4, 0.85))
    sites = in_order(sites_at(instance, planar, xy))
    found = balance(planar, sites.xy, capacity, workspace.evaluator, pool, monitor.span(0.85, 1))
    if (load := found.service.people.max()) > capacity * 1.001:
        monitor.warn(
            tr("The fullest catchment is {:.2%} over CAPACITY.").format(load / capacity - 1)
        )
    # Sites that coincided have been set a hair apart.
    sites = replace(
        sites, locations=workspace.model.sites(np.ascontiguousarray(found.sites[:, :2]))
    )
    solution = Solution(workspace, instance, sites, found.sites[:, 2])
    return (
        replace(solution, rows=_shared(solution, found.assignment))
        if found.assignment
        else solution
    )


def sites_at(instance: Instance, planar: plane.PlanarProblem, xy: np.ndarray) -> Sites:
    """A layout of the plane's solver, in which the existing sites come first."""
    new = xy[len(instance.existing) :]
    if planar.candidates and len(new):
        return instance.existing.joined(instance.candidates.select(planar.candidates.choose(new)))
    return instance.existing.joined(instance.free_sites(new))


def _shared(solution: Solution, found: Assignment) -> Served:
    """The populated points as they were shared out, and the others at their cheapest facility."""
    demand_points, rest = solution.workspace.demand_points, solution.served
    rows, empty = np.argsort(demand_points.piece), demand_points.people == 0
    point = np.concatenate([rows[demand_points.people[rows] > 0][found.point], rest.point[empty]])
    km = np.concatenate([found.distance, rest.km[empty]])
    facility = np.concatenate([found.facility, rest.facility[empty]]).astype(np.int64)
    people = np.concatenate([found.people, rest.people[empty]])
    return Served(point, facility, people, km, km, np.zeros(len(km), bool))


def _capacities(instance: Instance) -> np.ndarray:
    free = [instance.feasible.capacity] if instance.feasible else []
    return np.unique([*free, *instance.existing.capacity, *instance.candidates.capacity])


def _lack_of_room(instance: Instance) -> InputError | None:
    """The refusal of a job that must serve everyone, if no choice of sites has room for them."""
    if not instance.has_capacity or instance.objective.loss.counts_people:
        return None
    existing, candidates, people = (
        instance.existing,
        instance.candidates,
        float(instance.weight.sum()),
    )
    kept = np.sort(existing.capacity[existing.kind == CLOSABLE])[instance.close :]
    room = kept.sum() + existing.capacity[existing.kind != CLOSABLE].sum()
    if instance.count is None:
        order = np.argsort(candidates.cost / np.maximum(candidates.capacity, 1e-300), kind="stable")
        spent = np.cumsum(candidates.cost[order]) - candidates.cost[order]
        part = np.clip((instance.budget - spent) / np.maximum(candidates.cost[order], 1e-300), 0, 1)
        room += part[part > 0] @ candidates.capacity[order][part > 0]
    elif instance.count:
        free = [instance.feasible.capacity] * instance.count if instance.feasible else []
        room += np.sort([*free, *candidates.capacity])[-instance.count :].sum()
    capacities = _capacities(instance)
    if not instance.split and instance.weight.max() > capacities[-1]:
        return InputError(
            tr(
                "One feature has {:,.0f} [person|people], more than any facility's capacity, so it "
                "cannot go whole to one; raise the capacity or allow SPLIT."
            ).format(instance.weight.max())
        )
    if room >= people * (1 - 1e-12):
        return None
    if len(capacities) > 1 or instance.count is None or not capacities[0]:
        return InputError(
            tr(
                "The facilities can have room for {:,.0f} of the {:,.0f} people at most; allow "
                "more or larger ones, or choose an OBJECTIVE of coverage, which may leave people "
                "unserved."
            ).format(room, people)
        )
    fixed = len(existing) - instance.close
    return InputError(
        tr(
            "{:,} [facility|facilities] with a CAPACITY of {:,.10g} cannot serve {:,.0f} "
            "[person|people]; raise COUNT to at least {:,} or CAPACITY to {:,}."
        ).format(
            instance.count + fixed,
            capacities[0],
            people,
            math.ceil(people / capacities[0] * (1 - 1e-12)) - fixed,
            math.ceil(people / (instance.count + fixed)),
        )
    )
