"""From a problem and a plan, in the user's terms, to the instance that the solvers take."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..geometry.paths import POINT, POLYGON, Paths
from ..geometry.region import Region, region_of
from ..inputs import Aim, Objective, Points, Search, Shapes
from ..objectives import ObjectiveFunction, objective_for
from ..population.scene import Scene, merged
from ..solvers.instance import CLOSABLE, FIXED, NEW, FeasibleRegion, Instance, Sites
from ..travel.model import Locations
from ..words import tr
from .checks import needs_candidates
from .grounds import JobGrounds
from .pinning import are_taken
from .plan import Plan, Status
from .problem import Problem

if TYPE_CHECKING:
    from .workspace import Workspace


@dataclass(frozen=True)
class Posed:
    """The instance's existing sites are these `rows` of the plan: its existing and pinned ones.

    `start` is where its new ones are, in the working plane.
    """

    problem: Problem
    plan: Plan
    instance: Instance
    rows: np.ndarray
    start: np.ndarray
    grounds: JobGrounds

    def aiming(self, kind: Objective | Aim) -> Posed:
        """The same job, for this objective."""
        grounds, problem = self.grounds, replace(self.problem, objective=kind)
        limit = grounds.workspace.travel.limit
        objective = objective_for(kind, limit, problem.target_percent).fitted(grounds)
        priority = objective.priority
        weight = grounds.people if priority is None else grounds.people * priority
        instance = replace(self.instance, objective=objective, weight=weight)
        return replace(self, problem=problem, instance=instance)

    def counting(self, count: int) -> Posed:
        """The same job, with so many new sites. It must have been posed with some."""
        feasible = self.instance.feasible if count else None
        instance = replace(self.instance, count=count, feasible=feasible)
        return replace(self, problem=replace(self.problem, count=count), instance=instance)

    def is_pinned(self, sites: Sites) -> np.ndarray:
        is_given = sites.kind != NEW
        found = np.zeros(len(sites), bool)
        found[is_given] = self.plan.status[self.rows[sites.index[is_given]]] == Status.PINNED
        return found


def pose(workspace: Workspace, problem: Problem, plan: Plan, search: Search | None = None) -> Posed:
    """An objective that is set by the best plan for another finds that with the `search`."""
    problem = _with_new_sites_capacity(problem, plan)
    scene, layer = workspace.scene, problem.candidates
    xy = scene.plane.points(plan.points) if len(plan) else np.empty((0, 2))
    candidate_xy, item, plots = _candidates(scene, layer, workspace.travel.has_map)
    model = workspace.model
    rows = np.flatnonzero(plan.status != Status.NEW).astype(np.int64)
    given = model.facilities(xy[rows], None if plan.key is None else np.asarray(plan.key)[rows])
    offered = model.candidates(candidate_xy, item, _size(layer))
    for locations, name in ((given, plan.title), (offered, layer.name if layer else "")):
        if len(locations):
            model.review(locations, None, name)
    count = None if problem.count is None else problem.count + len(plan) - len(rows)
    if count != 0 and not model.has_map and not len(offered):
        raise needs_candidates()
    if len(pinned := np.flatnonzero(plan.status[rows] == Status.PINNED)) and len(offered):
        pinned_keys = model.keys_of(given.select(pinned))
        taken = are_taken(candidate_xy, model.keys_of(offered), xy[rows[pinned]], pinned_keys)
        free = np.flatnonzero(~taken)
        if count and not plots and count > len(free) and taken.any():
            text = tr(
                "COUNT is {:,} but only {:,} candidate [site is|sites are] not pinned; lower it."
            )
            raise InputError(text.format(count, len(free)))
        offered, item = offered.select(free), item[free]
    if plots and problem.candidate_capacities is not None:
        raise InputError(
            tr("CAPACITY_FIELD needs CANDIDATES that are points; use the polygons' centroids.")
        )
    if problem.candidate_sizes is not None and isinstance(layer, Shapes) and model.has_map:
        raise InputError(
            tr("Only CANDIDATES that are points can have sizes; use the polygons' centroids.")
        )
    people, weight = workspace.populated if problem.split else _whole_features(workspace)
    capacity = _capacities(plan.capacity, problem, len(plan), plan.title)
    objective = objective_for(problem.objective, workspace.travel.limit, problem.target_percent)
    is_existing = plan.status == Status.EXISTING
    size = objective.sizes(plan.size, is_existing, plan.title)
    existing = Sites.of(given, _kinds(problem, plan)[rows], capacity[rows])
    instance = Instance(
        model=model,
        people=people,
        weight=weight,
        objective=objective,
        existing=replace(existing, size=size[rows]),
        candidates=_candidate_sites(problem, objective, offered, item),
        feasible=_feasible_region(workspace, problem, plots) if count != 0 else None,
        count=count,
        close=problem.close,
        budget=np.inf if problem.budget is None else problem.budget,
        travel_cost=problem.travel_cost,
        split=problem.split,
    )
    existing_sizes = np.empty(0) if plan.size is None else np.asarray(plan.size, float)[is_existing]
    grounds = JobGrounds(workspace, instance, search, existing_sizes)
    posed = Posed(problem, plan, instance, rows, xy[plan.status == Status.NEW], grounds)
    return posed.aiming(problem.objective)


def _with_new_sites_capacity(problem: Problem, plan: Plan) -> Problem:
    """A site that moves takes the capacity of where it goes, so its own must not be lost."""
    if plan.capacity is None or problem.candidate_capacities is not None:
        return problem
    own = np.asarray(plan.capacity, float)[plan.status == Status.NEW]
    kinds = np.unique(np.where(np.isnan(own), _usual_capacity(problem), own))
    if (kinds == _usual_capacity(problem)).all():
        return problem
    if len(kinds) == 1 and problem.capacity is None and not np.isnan(plan.capacity).any():
        return replace(problem, capacity=float(kinds[0]))
    text = tr("The new sites of '{}' have capacities of their own; pin them, or give one CAPACITY.")
    raise InputError(text.format(plan.title))


def _whole_features(workspace: Workspace) -> tuple[Locations, np.ndarray]:
    """Each feature that has people, at its middle."""
    points = workspace.demand_points
    middles = points.middles()
    rows = np.sort(middles)
    weight = np.bincount(points.feature, points.people)[np.argsort(middles)]
    return points.locations.select(rows[weight > 0]), weight[weight > 0]


def _kinds(problem: Problem, plan: Plan) -> np.ndarray:
    may_close = (plan.status == Status.EXISTING) & (problem.close > 0)
    if problem.keep is not None:
        may_close &= ~np.asarray(problem.keep, bool)
    return np.where(may_close, CLOSABLE, FIXED)


def _candidate_sites(
    problem: Problem, objective: ObjectiveFunction, locations: Locations, item: np.ndarray
) -> Sites:
    layer = problem.candidates
    own = None if layer is None else problem.candidate_capacities
    capacity = np.full(len(item), _usual_capacity(problem))
    if own is not None and layer is not None:
        capacity = _capacities(own, problem, _size(layer), layer.name)[item]
    cost = 0.0 if problem.candidate_costs is None else np.asarray(problem.candidate_costs)[item]
    sites = replace(Sites.of(locations, NEW, capacity, cost), index=item)
    if layer is None or problem.candidate_sizes is None:
        return sites
    size = objective.sizes(problem.candidate_sizes, np.zeros(_size(layer), bool), layer.name)
    return replace(sites, size=size[item])


def _feasible_region(
    workspace: Workspace, problem: Problem, plots: Region | None
) -> FeasibleRegion | None:
    scene, capacity = workspace.scene, _usual_capacity(problem)
    if problem.candidates is not None:
        return FeasibleRegion(plots, False, capacity) if plots else None
    on_roads = workspace.model.keeps_to_network
    # The outline of some points is no boundary that anyone drew, and a road may run outside it.
    is_open = scene.given_area is None and scene.demand.is_points
    if is_open and (on_roads or scene.plane.is_globe):
        return FeasibleRegion(None, on_roads, capacity)
    return FeasibleRegion(scene.region, on_roads, capacity)


def _candidates(
    scene: Scene, candidates: Points | Shapes | None, has_map: bool
) -> tuple[np.ndarray, np.ndarray, Region | None]:
    """The points, the item of the layer that each is, and the polygons to build in.

    Without a map there is no choice within a polygon, so each is one point.
    """
    if not isinstance(candidates, Shapes):
        xy = scene.plane.points(candidates) if candidates else np.empty((0, 2))
        return xy, np.arange(len(xy), dtype=np.int64), None
    paths = scene.plane.paths(candidates)
    if not has_map:
        item, feature = np.unique(paths.vertex_feature(), return_inverse=True)
        sums = np.column_stack([np.bincount(feature, axis) for axis in paths.xy.T])
        return sums / np.bincount(feature)[:, None], item.astype(np.int64), None
    points = np.flatnonzero(paths.kind == POINT)
    plots = None
    if (paths.kind == POLYGON).any() or not len(points):
        plots = region_of(Paths.from_wkb([merged(paths, candidates.name).wkb]))
    return paths.xy[paths.start[points]], np.arange(len(points), dtype=np.int64), plots


def _size(layer: Points | Shapes | None) -> int:
    return 0 if layer is None else len(layer.xy if isinstance(layer, Points) else layer.wkb)


def _usual_capacity(problem: Problem) -> float:
    return np.inf if problem.capacity is None else float(problem.capacity)


def _capacities(own: np.ndarray | None, problem: Problem, count: int, name: str) -> np.ndarray:
    own = np.full(count, np.nan) if own is None else np.asarray(own, float)
    if own.shape != (count,) or (own < 0).any():
        text = tr("Each site of '{}' needs a capacity of zero or more, or NULL.")
        raise InputError(text.format(name))
    return np.where(np.isnan(own), _usual_capacity(problem), own)
