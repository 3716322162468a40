"""From a question to a layout with its people: choosing the solver, and serving everyone."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import limits
from ..errors import InputError
from ..geometry.circles import hilbert_order
from ..inputs import Method, Objective, Search
from ..runtime.progress import Monitor
from ..service.assignment import EXACT_RADII, assign
from ..service.demand_points import Served
from ..service.figures import Service
from ..service.nearest import priced
from ..service.transport import Assignment
from ..solvers.discrete import solver as discrete
from ..solvers.discrete.enumeration import Plans, every_plan, rounded
from ..solvers.instance import CLOSABLE, NEW, Instance, Sites
from ..solvers.plane import solver as plane
from ..solvers.plane.candidates import Candidates
from ..solvers.plane.capacity import balance, solve_within
from ..travel.straight import Straight
from ..words import tr
from .checks import annealing_error
from .workspace import Workspace

# Trying plans one by one within their capacities may read this many trips, and each plan costs
# as much as the second number besides. That is 300 of the smallest, in about a second.
_TRIAL_STEPS, _TRIAL_OVERHEAD = 300_000, 1000


@dataclass(frozen=True)
class Solution:
    """The open sites, existing ones first, and who uses them.

    With `prices`, everyone goes where trip plus price is least. `rows` are the people's trips, if
    finding the prices did not leave them implied. With `is_optimal`, every other plan was tried.
    """

    workspace: Workspace
    instance: Instance
    sites: Sites
    prices: np.ndarray | None
    rows: Served | None = None
    is_optimal: bool = False

    @cached_property
    def served(self) -> Served:
        demand_points, model, served = self.workspace.demand_points, self.workspace.model, self.rows
        if served is None:
            prices = self.prices if self.prices is not None and self.prices.any() else None
            found = model.nearest(demand_points.locations, self.sites.locations, 1, prices)
            if prices is not None:
                found = found._replace(cost=found.cost - prices[found.site])
            served = Served.at_nearest(found, demand_points.people)
        if not isinstance(model, Straight) or not demand_points.variance.any():
            return served
        # People are spread across a part, and so are further on average than its centre.
        km = np.sqrt(served.km**2 + demand_points.variance[served.point])
        return replace(served, km=km, cost=np.where(served.facility >= 0, km, np.inf))

    @cached_property
    def service(self) -> Service:
        workspace, model = self.workspace, self.workspace.model
        limit = workspace.travel.limit
        if workspace.is_flat and self.rows is None and not workspace.scene.demand.is_points:
            sites = priced(self.sites.xy, 0.0 if self.prices is None else self.prices)
            return workspace.evaluator.measure(sites, model.pool, model.monitor, limit)
        return Service.of(self.served, len(self.sites), model.is_timed, limit)

    @property
    def build_cost(self) -> float:
        return float(self.sites.cost.sum())

    @property
    def total_cost(self) -> float:
        service = self.service
        travel = service.travel if service.minutes is None else service.minutes
        return self.build_cost + (self.instance.travel_cost or 0.0) * float(travel.sum())

    @property
    def value(self) -> float:
        """The objective, apart from money: a trip, or a percentage of the people."""
        aim, trips, total = self.instance.aim, self.service.trips, self.workspace.scene.demand.total
        if aim.counts_people:
            people = trips.covered if aim.objective == Objective.COVERAGE else trips.use
            return 100 * (people or 0.0) / total
        if aim.objective == Objective.WORST and aim.share < 1:
            return aim.worst(self.served.cost, self.served.people, total)
        return trips.longest if aim.objective == Objective.WORST else trips.mean

    @property
    def left_out(self) -> float:
        return self.service.trips.unreached + self.service.trips.unserved

    @property
    def is_best_allocation(self) -> bool:
        """Whether no other way to send the people to these sites is better.

        Whole features are packed by a search, and go by their mean trip whatever the objective.
        Among very many trips, the worst within capacities is found only nearly.
        """
        instance, objective = self.instance, self.instance.aim.objective
        if not instance.has_capacity:
            return (
                instance.split or self.workspace.has_point_features or objective == Objective.MEAN
            )
        trips = len(self.workspace.demand_points.people) * len(self.sites)
        return instance.split and (objective != Objective.WORST or trips <= EXACT_RADII)

    @cached_property
    def standing(self) -> tuple[float, ...]:
        """Of two plans, the one whose standing is less is better."""
        served = self.served
        rows = served.people > 0
        found = self.instance.aim.standing(served.cost[None, rows], served.people[rows])[0]
        found[-1] += self.instance.charges(self.sites).sum()
        return tuple(rounded(found))


def place(
    workspace: Workspace,
    instance: Instance,
    search: Search,
    monitor: Monitor,
    breaks_ties: bool = True,
) -> Solution:
    if refusal := _lack_of_room(instance):
        if not instance.is_scoring:
            raise refusal
        return served_by(workspace, instance, instance.existing, monitor)
    plans = None
    if search.method == Method.TUNED and _is_enumerable(workspace, instance):
        plans = every_plan(instance, monitor)
    if plans and not instance.has_capacity:
        return replace(served_by(workspace, instance, plans.sites(0), monitor), is_optimal=True)
    solution = _searched(workspace, instance, search, monitor, breaks_ties)
    return _best_within_capacity(solution, plans, monitor) if plans else solution


def _is_enumerable(workspace: Workspace, instance: Instance) -> bool:
    """Whether the question's people make the very trips that are reported."""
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


def _searched(
    workspace: Workspace, instance: Instance, search: Search, monitor: Monitor, breaks_ties: bool
) -> Solution:
    if is_for_the_plane(workspace, instance):
        return _in_the_plane(workspace, instance, search, monitor)
    if search.method == Method.PLAIN_ANNEALING:
        raise annealing_error()
    limits.check_routed_facilities(instance.count or 0)
    sites = discrete.solve(instance, search, monitor.span(0, 0.9), breaks_ties)
    return served_by(workspace, instance, sites, monitor.span(0.9, 1))


def served_by(workspace: Workspace, instance: Instance, sites: Sites, monitor: Monitor) -> Solution:
    sites = _in_order(sites)
    if not instance.has_capacity and instance.split:
        return Solution(workspace, instance, sites, np.zeros(len(sites)))
    found = assign(
        workspace.demand_points,
        sites.locations,
        sites.capacity,
        instance.aim,
        instance.split,
        monitor,
    )
    is_nearest = found.prices is not None and not found.prices.any()
    is_nearest &= len(found.served.point) == len(workspace.demand_points.people)
    loads = np.bincount(found.served.facility + 1, found.served.people, len(sites) + 1)[1:]
    # Measured exactly, an areal load that just fits might just not.
    has_room = (loads < 0.99 * sites.capacity).all()
    return Solution(
        workspace, instance, sites, found.prices, None if is_nearest and has_room else found.served
    )


def is_for_the_plane(workspace: Workspace, instance: Instance) -> bool:
    """Whether this is the paper's problem, which has a solver of its own."""
    is_papers = workspace.is_flat and instance.aim.objective == Objective.MEAN and instance.split
    is_plain = instance.count is not None and not instance.close
    is_mixed = instance.feasible is not None and len(instance.listed) > 0
    return is_papers and is_plain and not is_mixed and len(_capacities(instance)) <= 1


def plane_problem(workspace: Workspace, instance: Instance) -> plane.PlanarProblem:
    listed = Candidates(instance.listed.xy) if len(instance.listed) else None
    region = workspace.plots or workspace.scene.region
    return plane.PlanarProblem(
        workspace.scene.populated, instance.count or 0, instance.existing.xy, region, listed
    )


def most_sites(workspace: Workspace, instance: Instance) -> int:
    """How many new facilities can each have a place of their own; the count, if that is enough."""
    demand, count = workspace.scene.populated, instance.count or 0
    if instance.feasible is None:
        return len(instance.listed)
    if instance.has_capacity or not demand.is_points:
        return limits.MAX_FACILITIES
    homes = demand.xy[:, 0] + 1j * demand.xy[:, 1]
    distinct = len(np.unique(homes[: 4 * count]))
    return distinct if distinct >= count else len(np.unique(homes))


def _in_the_plane(
    workspace: Workspace, instance: Instance, search: Search, monitor: Monitor
) -> Solution:
    planar, pool = plane_problem(workspace, instance), workspace.model.pool
    capacity = float(_capacities(instance)[0])
    xy = plane.solve(planar, search, pool, monitor.span(0, 0.4 if capacity < np.inf else 1))
    sites = _in_order(sites_at(instance, planar, xy))
    solution = Solution(workspace, instance, sites, np.zeros(len(sites)))
    if capacity == np.inf or solution.service.people.max() <= capacity:
        return solution
    xy = solve_within(planar, sites.xy, capacity, search, pool, monitor.span(0.4, 0.85))
    sites = _in_order(sites_at(instance, planar, xy))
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
        return instance.existing.joined(instance.listed.select(planar.candidates.choose(new)))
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


def _in_order(sites: Sites) -> Sites:
    """New sites are numbered along a Hilbert curve, so that near numbers are near places."""
    old, new = np.flatnonzero(sites.kind != NEW), np.flatnonzero(sites.kind == NEW)
    new = new[hilbert_order(sites.xy[new])] if len(new) else new
    return sites.select(np.concatenate([old[np.argsort(sites.index[old])], new]))


def _capacities(instance: Instance) -> np.ndarray:
    free = [instance.feasible.capacity] if instance.feasible else []
    return np.unique([*free, *instance.existing.capacity, *instance.listed.capacity])


def _lack_of_room(instance: Instance) -> InputError | None:
    """The refusal of a job that must serve everyone, if no choice of sites has room for them."""
    if not instance.has_capacity or instance.aim.counts_people:
        return None
    existing, listed, people = instance.existing, instance.listed, float(instance.weight.sum())
    kept = np.sort(existing.capacity[existing.kind == CLOSABLE])[instance.close :]
    room = kept.sum() + existing.capacity[existing.kind != CLOSABLE].sum()
    if instance.count is None:
        order = np.argsort(listed.cost / np.maximum(listed.capacity, 1e-300), kind="stable")
        spent = np.cumsum(listed.cost[order]) - listed.cost[order]
        part = np.clip((instance.budget - spent) / np.maximum(listed.cost[order], 1e-300), 0, 1)
        room += part[part > 0] @ listed.capacity[order][part > 0]
    elif instance.count:
        free = [instance.feasible.capacity] * instance.count if instance.feasible else []
        room += np.sort([*free, *listed.capacity])[-instance.count :].sum()
    capacities = _capacities(instance)
    if not instance.split and instance.weight.max() > capacities[-1]:
        return InputError(
            tr(
                "One feature has {:,.0f} people, more than any facility's capacity, so it cannot "
                "go whole to one; raise the capacity or allow SPLIT."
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
            "{:,} facilities with a CAPACITY of {:,.10g} cannot serve {:,.0f} people; raise COUNT "
            "to at least {} or CAPACITY to {}."
        ).format(
            instance.count + fixed,
            capacities[0],
            people,
            math.ceil(people / capacities[0] * (1 - 1e-12)) - fixed,
            math.ceil(people / (instance.count + fixed)),
        )
    )
