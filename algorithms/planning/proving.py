"""How much better than a plan any other could be, and a better plan if proving shows one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geometry.plane import WARN_ERROR
from ..inputs import Effort, Objective, Search
from ..results import Proof
from ..runtime.progress import Monitor
from ..solvers.bounds.continuous import lower_bound
from ..solvers.bounds.lagrangian import Relaxation, least_total, least_worst
from ..solvers.discrete.solver import among
from ..solvers.instance import CLOSABLE, NEW, Instance, Sites
from ..travel.omissions import omissions
from ..travel.straight import Globe, Straight
from ..words import tr
from .solving import Solution, plane_problem, served_by, sites_at

# Sites that stand in for free ones, for each facility and in all.
STAND_INS_EACH, STAND_INS = 400, (12_000, 200_000)
# With many people there are fewer, for about this many trips between the two.
STAND_IN_TRIPS = 1e8
# No part of a cell or polygon reaches further from its centre than this many times its spread.
PART_RADIUS = 3.5
# A plan that is this near its bound is not searched again.
CLOSED = 1e-6


def proven(solution: Solution, search: Search, monitor: Monitor) -> tuple[Solution, Proof]:
    instance, left_out = solution.instance, omissions(solution.workspace.travel)
    if solution.is_optimal or _is_the_only_plan(solution):
        return solution, Proof(_value(solution), 0.0, omissions=left_out)
    caveats: list[str] = []
    is_mean = instance.aim.objective == Objective.MEAN and not instance.close
    if is_mean and solution.workspace.is_flat and instance.feasible and not len(instance.listed):
        solution, bound = _in_the_plane(solution, search, caveats, monitor)
    else:
        solution, bound = _by_costs(solution, search, caveats, monitor)
    bound = _value(solution) if abs(_gap(solution, bound)) < 1e-9 else max(bound, 0.0)
    gap = 100 * _gap(solution, bound)
    # What loosens a bound is of no account once it is met. What narrows its claim always is.
    caveats = caveats if gap else []
    if instance.feasible and instance.feasible.on_roads:
        caveats.insert(0, tr("Only sites on the roads are considered."))
    if is_narrow := _could_serve_others(solution):
        caveats.insert(0, tr("Another plan may leave fewer people out."))
    return solution, Proof(bound, gap, " ".join(caveats), is_narrow, left_out)


def _is_the_only_plan(solution: Solution) -> bool:
    """With the sites given, what is left to choose is who goes where."""
    return solution.instance.is_scoring and solution.is_best_allocation


def _could_serve_others(solution: Solution) -> bool:
    """Whether the plan leaves out anyone whom another might serve, where that comes first."""
    instance, demand_points = solution.instance, solution.workspace.demand_points
    rounding = 1e-9 * demand_points.people.sum()
    if instance.aim.counts_people or solution.left_out <= rounding:
        return False
    if instance.feasible:
        return True
    sites = instance.existing.joined(instance.listed) if instance.count != 0 else instance.existing
    beyond_all = np.isinf(
        instance.model.nearest(demand_points.locations, sites.locations).cost[:, 0]
    )
    return bool(solution.left_out > demand_points.people @ beyond_all + rounding)


def _in_the_plane(
    solution: Solution, search: Search, caveats: list[str], monitor: Monitor
) -> tuple[Solution, float]:
    workspace, instance = solution.workspace, solution.instance
    if instance.has_capacity:
        caveats.append(_without_capacity())
    if not (instance.split or workspace.has_point_features):
        caveats.append(_with_splitting())
    planar = plane_problem(workspace, instance)
    found = lower_bound(planar, solution.sites.xy, search, workspace.model.pool, monitor)
    if found.better_xy is not None and not instance.has_capacity:
        solution = _better(solution, sites_at(instance, planar, found.better_xy), monitor)
    return solution, found.mean_km


def _by_costs(
    solution: Solution, search: Search, caveats: list[str], monitor: Monitor
) -> tuple[Solution, float]:
    instance = solution.instance
    relaxed, pace, is_exact = _relaxed(solution, search, caveats)
    aim, total = relaxed.instance.aim, solution.workspace.scene.demand.total
    if aim.objective == Objective.WORST:
        needed = min(aim.share * total, solution.service.people.sum())
        needed = total if needed > total * (1 - 1e-12) else needed
        needed *= relaxed.instance.weight.sum() / total
        bound = pace * least_worst(relaxed, needed, solution.value / pace, search, monitor)
    else:
        found = least_total(relaxed, aim, search, monitor.span(0, 0.85))
        if instance.has_capacity and not found.keeps_capacity:
            caveats.append(_without_capacity())
        bound = pace * found.least / relaxed.instance.weight.sum()
        if aim.counts_people:
            bound = 100 * min(1 - found.least / total, _most_room(instance) / total)
        elif instance.travel_cost is not None:
            bound = pace * found.least * instance.exchange_rate
            # Travel that costs nothing was given a trifling price, to break ties.
            bound -= (instance.exchange_rate - instance.travel_cost) * _travel(solution)
        if is_exact and not instance.is_scoring and _gap(solution, bound) > CLOSED:
            solution = _searched_again(
                solution, relaxed.sites, found.openness, search, monitor.span(0.85, 1)
            )
    return solution, bound


def _value(solution: Solution) -> float:
    return solution.value if solution.instance.travel_cost is None else solution.total_cost


def _travel(solution: Solution) -> float:
    return solution.service.trips.mean * float(solution.service.people.sum())


def _gap(solution: Solution, bound: float) -> float:
    value = _value(solution)
    gain = bound - value if solution.instance.aim.counts_people else value - bound
    return gain / (value or abs(gain) or 1.0)


def _without_capacity() -> str:
    return tr("The bound leaves out capacity, and is loose where facilities are full.")


def _with_splitting() -> str:
    return tr("The bound lets features be split, and is looser for it.")


def _relaxed(
    solution: Solution, search: Search, caveats: list[str]
) -> tuple[Relaxation, float, bool]:
    """Also what a cost of 1 in it stands for, and whether its sites are real ones."""
    workspace, instance, plan = solution.workspace, solution.instance, solution.sites
    demand_points, model, feasible, aim = (
        workspace.demand_points,
        workspace.model,
        instance.feasible,
        instance.aim,
    )
    is_partial = aim.objective == Objective.MEAN and solution.left_out
    people = _served_people(solution) if is_partial else demand_points.people
    rows = np.flatnonzero(people > 0)
    is_whole = not instance.split and workspace.has_point_features
    if not (instance.split or is_whole):
        caveats.append(_with_splitting())
    instance = replace(
        instance,
        people=demand_points.locations.select(rows),
        weight=people[rows],
        split=not is_whole,
    )
    blur = PART_RADIUS * np.sqrt(demand_points.variance[rows]) * isinstance(model, Straight)
    if feasible is None:
        closable = instance.existing.select(instance.existing.kind == CLOSABLE)
        return Relaxation(instance, plan, instance.listed.joined(closable), 0.0, blur), 1.0, True
    most = min(STAND_INS_EACH * len(plan), STAND_IN_TRIPS * len(plan) / len(rows))
    most = int(
        np.clip(most, *STAND_INS) * {Effort.QUICK: 0.25, Effort.THOROUGH: 4}.get(search.effort, 1)
    )
    is_concave, pace = aim.objective in (Objective.MEAN, Objective.USE), 1.0
    found = model.dominating_set(instance.people, feasible.region, is_concave, most)
    if workspace.travel.roads and not feasible.on_roads:  # plots need not lie on the roads
        found = None
    if found is None:
        caveats.append(tr("The bound takes trips as straight and at top speed, so it is loose."))
        walking = 60 / workspace.travel.off_road_kmh if model.is_timed else 1.0
        pace, plane = min(model.least_pace(), walking) / (1 + WARN_ERROR), workspace.scene.plane
        model = (
            Globe(plane, model.pool, model.monitor)
            if plane.is_globe
            else Straight(model.pool, model.monitor)
        )
        existing, listed, plan = (
            replace(sites, locations=model.sites(sites.xy))
            for sites in (instance.existing, instance.listed, plan)
        )
        aim = replace(aim, limit=aim.limit and aim.limit / pace)
        people_at = model.people(instance.people.xy)
        instance = replace(
            instance, model=model, people=people_at, aim=aim, existing=existing, listed=listed
        )
        found = model.dominating_set(
            people_at, feasible.region or workspace.scene.region, False, most
        )
    if found is None:
        raise TypeError(model)
    if not found.is_exact:
        caveats.append(tr("Free sites are bounded in small groups, which loosens the bound."))
    real = instance.listed.joined(instance.existing.select(instance.existing.kind == CLOSABLE))
    sites = Sites.of(found.locations, NEW, feasible.capacity, is_listed=False)
    sites = sites.joined(replace(real, locations=found.locations.adapted(real.locations)))
    is_real = (
        found.is_exact and feasible.region is None and type(sites.locations) is type(plan.locations)
    )
    return Relaxation(instance, plan, sites, found.slack, blur), pace, is_real


def _most_room(instance: Instance) -> float:
    if instance.feasible and instance.count:
        new = instance.count * max([instance.feasible.capacity, *instance.listed.capacity])
    else:
        new = np.sort(instance.listed.capacity)[::-1][: instance.count].sum()
    return float(new + instance.existing.capacity.sum())


def _searched_again(
    solution: Solution, sites: Sites, openness: np.ndarray, search: Search, monitor: Monitor
) -> Solution:
    """Among the few sites that the relaxation likes, the search is far quicker."""
    instance = solution.instance
    liked = np.argsort(-openness * (sites.kind == NEW), kind="stable")[
        : 4 * len(solution.sites) + 20
    ]
    liked = liked[(sites.kind[liked] == NEW) & (openness[liked] > 1e-3)]
    sites = sites.select(liked)
    if instance.feasible:
        locations = instance.model.firm(sites.locations.select(sites.index < 0), instance.people)
        free = Sites.of(locations, NEW, instance.feasible.capacity, is_listed=False)
        sites = free.joined(sites.select(sites.index >= 0))
    found = among(instance, solution.sites, sites, search, monitor)
    return _better(solution, found, monitor)


def _better(solution: Solution, sites: Sites, monitor: Monitor) -> Solution:
    other = served_by(solution.workspace, solution.instance, sites, monitor)
    # Unless only the objective counts, the bound is for the people who were served.
    serves_all = solution.instance.aim.counts_people or _serves_the_same(solution, other)
    return other if serves_all and _gap(solution, _value(other)) > 1e-12 else solution


def _serves_the_same(solution: Solution, other: Solution) -> bool:
    if not (solution.left_out or other.left_out):
        return True
    return bool(np.allclose(_served_people(solution), _served_people(other)))


def _served_people(solution: Solution) -> np.ndarray:
    """For each row of the demand points."""
    served, rows = solution.served, len(solution.workspace.demand_points.people)
    return np.bincount(served.point, served.people * (served.facility >= 0), rows)
