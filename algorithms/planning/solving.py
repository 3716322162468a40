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
from ..solvers.instance import CLOSABLE, NEW, Question, Sites
from ..solvers.plane import solver as plane
from ..solvers.plane.candidates import Candidates
from ..solvers.plane.capacity import balance, solve_within
from ..travel.straight import Straight
from ..words import tr
from .checks import annealing_error
from .workspace import Setting

# Trying plans one by one within their capacities may read this many trips, and each plan costs
# as much as the second number besides. That is 300 of the smallest, in about a second.
_TRIAL_STEPS, _TRIAL_OVERHEAD = 300_000, 1000


@dataclass(frozen=True)
class Placed:
    """The open sites, existing ones first, and who uses them.

    With `prices`, everyone goes where trip plus price is least. `rows` are the people's trips, if
    finding the prices did not leave them implied. With `is_optimal`, every other plan was tried.
    """

    setting: Setting
    question: Question
    sites: Sites
    prices: np.ndarray | None
    rows: Served | None = None
    is_optimal: bool = False

    @cached_property
    def served(self) -> Served:
        census, way, served = self.setting.census, self.setting.way, self.rows
        if served is None:
            prices = self.prices if self.prices is not None and self.prices.any() else None
            found = way.nearest(census.stops, self.sites.stops, 1, prices)
            if prices is not None:
                found = found._replace(cost=found.cost - prices[found.site])
            served = Served.at_nearest(found, census.people)
        if not isinstance(way, Straight) or not census.variance.any():
            return served
        # People are spread across a part, and so are further on average than its centre.
        km = np.sqrt(served.km**2 + census.variance[served.point])
        return replace(served, km=km, cost=np.where(served.facility >= 0, km, np.inf))

    @cached_property
    def service(self) -> Service:
        setting, way = self.setting, self.setting.way
        limit = setting.travel.limit
        if setting.is_flat and self.rows is None and not setting.scene.demand.is_points:
            sites = priced(self.sites.xy, 0.0 if self.prices is None else self.prices)
            return setting.gauge.measure(sites, way.pool, way.monitor, limit)
        return Service.of(self.served, len(self.sites), way.is_timed, limit)

    @property
    def build_cost(self) -> float:
        return float(self.sites.cost.sum())

    @property
    def total_cost(self) -> float:
        service = self.service
        travel = service.travel if service.minutes is None else service.minutes
        return self.build_cost + (self.question.travel_cost or 0.0) * float(travel.sum())

    @property
    def value(self) -> float:
        """The objective, apart from money: a trip, or a percentage of the people."""
        aim, trips, total = self.question.aim, self.service.trips, self.setting.scene.demand.total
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
        question, objective = self.question, self.question.aim.objective
        if not question.has_capacity:
            return question.split or self.setting.has_point_features or objective == Objective.MEAN
        trips = len(self.setting.census.people) * len(self.sites)
        return question.split and (objective != Objective.WORST or trips <= EXACT_RADII)

    @cached_property
    def standing(self) -> tuple[float, ...]:
        """Of two plans, the one whose standing is less is better."""
        served = self.served
        rows = served.people > 0
        found = self.question.aim.standing(served.cost[None, rows], served.people[rows])[0]
        found[-1] += self.question.charges(self.sites).sum()
        return tuple(rounded(found))


def place(
    setting: Setting, question: Question, search: Search, monitor: Monitor, breaks_ties: bool = True
) -> Placed:
    if refusal := _lack_of_room(question):
        if not question.is_scoring:
            raise refusal
        return served_by(setting, question, question.existing, monitor)
    plans = None
    if search.method == Method.TUNED and _is_enumerable(setting, question):
        plans = every_plan(question, monitor)
    if plans and not question.has_capacity:
        return replace(served_by(setting, question, plans.sites(0), monitor), is_optimal=True)
    placed = _searched(setting, question, search, monitor, breaks_ties)
    return _best_within_capacity(placed, plans, monitor) if plans else placed


def _is_enumerable(setting: Setting, question: Question) -> bool:
    """Whether the question's people make the very trips that are reported."""
    if question.is_scoring or question.land:
        return False
    return setting.is_exact and (question.split or setting.has_point_features)


def _best_within_capacity(best: Placed, plans: Plans, monitor: Monitor) -> Placed:
    """Share people out in every plan that would be better than this one but for its capacities."""
    question = best.question
    trial_steps = len(question.people) * len(best.sites) + question.way.size + _TRIAL_OVERHEAD
    most = _TRIAL_STEPS // trial_steps
    if most < 2 or (most < len(plans) and tuple(plans.standing[most]) < best.standing):
        return best
    for row in range(len(plans)):
        if tuple(plans.standing[row]) >= best.standing:
            break
        other = served_by(best.setting, question, plans.sites(row), monitor.quiet())
        best = other if other.standing < best.standing else best
    return replace(best, is_optimal=best.is_best_allocation)


def _searched(
    setting: Setting, question: Question, search: Search, monitor: Monitor, breaks_ties: bool
) -> Placed:
    if is_for_the_plane(setting, question):
        return _in_the_plane(setting, question, search, monitor)
    if search.method == Method.PLAIN_ANNEALING:
        raise annealing_error()
    limits.check_routed_facilities(question.count or 0)
    sites = discrete.solve(question, search, monitor.span(0, 0.9), breaks_ties)
    return served_by(setting, question, sites, monitor.span(0.9, 1))


def served_by(setting: Setting, question: Question, sites: Sites, monitor: Monitor) -> Placed:
    sites = _in_order(sites)
    if not question.has_capacity and question.split:
        return Placed(setting, question, sites, np.zeros(len(sites)))
    found = assign(
        setting.census, sites.stops, sites.capacity, question.aim, question.split, monitor
    )
    is_nearest = found.prices is not None and not found.prices.any()
    is_nearest &= len(found.served.point) == len(setting.census.people)
    loads = np.bincount(found.served.facility + 1, found.served.people, len(sites) + 1)[1:]
    # Measured exactly, an areal load that just fits might just not.
    has_room = (loads < 0.99 * sites.capacity).all()
    return Placed(
        setting, question, sites, found.prices, None if is_nearest and has_room else found.served
    )


def is_for_the_plane(setting: Setting, question: Question) -> bool:
    """Whether this is the paper's problem, which has a solver of its own."""
    is_papers = setting.is_flat and question.aim.objective == Objective.MEAN and question.split
    is_plain = question.count is not None and not question.close
    is_mixed = question.land is not None and len(question.listed) > 0
    return is_papers and is_plain and not is_mixed and len(_capacities(question)) <= 1


def plane_problem(setting: Setting, question: Question) -> plane.Problem:
    listed = Candidates(question.listed.xy) if len(question.listed) else None
    region = setting.plots or setting.scene.region
    return plane.Problem(
        setting.scene.populated, question.count or 0, question.existing.xy, region, listed
    )


def most_sites(setting: Setting, question: Question) -> int:
    """How many new facilities can each have a place of their own; the count, if that is enough."""
    demand, count = setting.scene.populated, question.count or 0
    if question.land is None:
        return len(question.listed)
    if question.has_capacity or not demand.is_points:
        return limits.MAX_FACILITIES
    homes = demand.xy[:, 0] + 1j * demand.xy[:, 1]
    distinct = len(np.unique(homes[: 4 * count]))
    return distinct if distinct >= count else len(np.unique(homes))


def _in_the_plane(setting: Setting, question: Question, search: Search, monitor: Monitor) -> Placed:
    problem, pool = plane_problem(setting, question), setting.way.pool
    capacity = float(_capacities(question)[0])
    xy = plane.solve(problem, search, pool, monitor.span(0, 0.4 if capacity < np.inf else 1))
    sites = _in_order(sites_at(question, problem, xy))
    placed = Placed(setting, question, sites, np.zeros(len(sites)))
    if capacity == np.inf or placed.service.people.max() <= capacity:
        return placed
    xy = solve_within(problem, sites.xy, capacity, search, pool, monitor.span(0.4, 0.85))
    sites = _in_order(sites_at(question, problem, xy))
    found = balance(problem, sites.xy, capacity, setting.gauge, pool, monitor.span(0.85, 1))
    if (load := found.service.people.max()) > capacity * 1.001:
        monitor.warn(
            tr("The fullest catchment is {:.2%} over CAPACITY.").format(load / capacity - 1)
        )
    # Sites that coincided have been set a hair apart.
    sites = replace(sites, stops=setting.way.sites(np.ascontiguousarray(found.sites[:, :2])))
    placed = Placed(setting, question, sites, found.sites[:, 2])
    return replace(placed, rows=_shared(placed, found.assignment)) if found.assignment else placed


def sites_at(question: Question, problem: plane.Problem, xy: np.ndarray) -> Sites:
    """A layout of the plane's solver, in which the existing sites come first."""
    new = xy[len(question.existing) :]
    if problem.candidates and len(new):
        return question.existing.joined(question.listed.select(problem.candidates.choose(new)))
    return question.existing.joined(question.free_sites(new))


def _shared(placed: Placed, found: Assignment) -> Served:
    """The populated points as they were shared out, and the others at their cheapest facility."""
    census, rest = placed.setting.census, placed.served
    rows, empty = np.argsort(census.piece), census.people == 0
    point = np.concatenate([rows[census.people[rows] > 0][found.point], rest.point[empty]])
    km = np.concatenate([found.distance, rest.km[empty]])
    facility = np.concatenate([found.facility, rest.facility[empty]]).astype(np.int64)
    people = np.concatenate([found.people, rest.people[empty]])
    return Served(point, facility, people, km, km, np.zeros(len(km), bool))


def _in_order(sites: Sites) -> Sites:
    """New sites are numbered along a Hilbert curve, so that near numbers are near places."""
    old, new = np.flatnonzero(sites.kind != NEW), np.flatnonzero(sites.kind == NEW)
    new = new[hilbert_order(sites.xy[new])] if len(new) else new
    return sites.select(np.concatenate([old[np.argsort(sites.index[old])], new]))


def _capacities(question: Question) -> np.ndarray:
    free = [question.land.capacity] if question.land else []
    return np.unique([*free, *question.existing.capacity, *question.listed.capacity])


def _lack_of_room(question: Question) -> InputError | None:
    """The refusal of a job that must serve everyone, if no choice of sites has room for them."""
    if not question.has_capacity or question.aim.counts_people:
        return None
    existing, listed, people = question.existing, question.listed, float(question.weight.sum())
    kept = np.sort(existing.capacity[existing.kind == CLOSABLE])[question.close :]
    room = kept.sum() + existing.capacity[existing.kind != CLOSABLE].sum()
    if question.count is None:
        order = np.argsort(listed.cost / np.maximum(listed.capacity, 1e-300), kind="stable")
        spent = np.cumsum(listed.cost[order]) - listed.cost[order]
        part = np.clip((question.budget - spent) / np.maximum(listed.cost[order], 1e-300), 0, 1)
        room += part[part > 0] @ listed.capacity[order][part > 0]
    elif question.count:
        free = [question.land.capacity] * question.count if question.land else []
        room += np.sort([*free, *listed.capacity])[-question.count :].sum()
    capacities = _capacities(question)
    if not question.split and question.weight.max() > capacities[-1]:
        return InputError(
            tr(
                "One feature has {:,.0f} people, more than any facility's capacity, so it cannot "
                "go whole to one; raise the capacity or allow SPLIT."
            ).format(question.weight.max())
        )
    if room >= people * (1 - 1e-12):
        return None
    if len(capacities) > 1 or question.count is None or not capacities[0]:
        return InputError(
            tr(
                "The facilities can have room for {:,.0f} of the {:,.0f} people at most; allow "
                "more or larger ones, or choose an OBJECTIVE of coverage, which may leave people "
                "unserved."
            ).format(room, people)
        )
    fixed = len(existing) - question.close
    return InputError(
        tr(
            "{:,} facilities with a CAPACITY of {:,.10g} cannot serve {:,.0f} people; raise COUNT "
            "to at least {} or CAPACITY to {}."
        ).format(
            question.count + fixed,
            capacities[0],
            people,
            math.ceil(people / capacities[0] * (1 - 1e-12)) - fixed,
            math.ceil(people / (question.count + fixed)),
        )
    )
