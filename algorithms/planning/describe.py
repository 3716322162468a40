"""A layout with its people, as the result that is handed back."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geometry.apollonius import priced_cells
from ..geometry.paths import Paths
from ..geometry.voronoi import voronoi_cells
from ..inputs import Effort, Points
from ..results import Beyond, Closures, Facilities
from ..runtime.progress import Monitor
from ..service.allocation import allocate, desire_lines
from ..service.beyond import beyond_limit
from ..service.catchments import merged_catchments, part_catchments, travel_catchments
from ..service.nearest import priced
from ..solvers.instance import NEW, Sites
from ..words import headcount, tr
from .building import build_order
from .idle import idle_warning
from .outposts import outpost_warning
from .plan import Plan, Status
from .posing import Posed
from .problem import Wanted
from .solution import Solution, served_by


def described(
    solution: Solution, posed: Posed, wanted: Wanted, monitor: Monitor, effort: Effort
) -> Facilities:
    workspace, sites, service = solution.workspace, solution.sites, solution.service
    before = without_new_sites(solution, posed, monitor)
    _warn(solution, monitor)
    rank, gain = ranks_of(solution, posed, before, effort, monitor.span(0, 0.3))
    area_km2, cells = _catchments(solution, wanted.cells, monitor.span(0.3, 0.9))
    shares = lines = None
    if wanted.allocation:
        earlier = _trips(before) if before else None
        is_shared = solution.rows is not None
        shares = allocate(workspace.demand_points, solution.served, earlier, is_shared)
    if wanted.lines:
        lines = desire_lines(workspace.demand_points, solution.served, sites.xy)

    def of_people(values: np.ndarray | None, each: np.ndarray | float = 1.0) -> np.ndarray | None:
        return None if values is None else values / np.where(service.people > 0, each, np.nan)

    has_people = np.where(service.people > 0, 1.0, np.nan)
    is_found = sites.kind == NEW
    is_candidate = is_found & isinstance(posed.problem.candidates, Points)
    given = np.full(len(sites), -1, np.int64)
    given[~is_found] = posed.rows[sites.index[~is_found]]
    result = Facilities(
        xy=_coordinates(solution, posed, sites),
        existing=~(is_found | posed.is_pinned(sites)),
        candidate=np.where(is_candidate, sites.index, -1),
        population=service.people,
        area_km2=area_km2,
        mean_km=service.travel / (service.people * has_people),
        max_km=service.max_km * has_people,
        trips=service.trips,
        trips_before=before.service.trips if before else None,
        cells=cells,
        allocation=shares,
        total_population=workspace.scene.demand.total,
        mean_min=of_people(service.minutes, service.people),
        max_min=of_people(service.max_min),
        covered=service.covered,
        objective=solution.objective.kind,
        value=solution.value,
        rank=rank,
        gain=gain,
        lines=lines,
        closures=_closures(solution, posed, before) if before and posed.problem.close else None,
        capacity=sites.capacity if np.isfinite(sites.capacity).any() else None,
        given=given,
        key=workspace.model.keys_of(sites.locations),
        crs=workspace.scene.study.population.crs,
        beyond=beyond_of(solution) if wanted.allocation else None,
    )
    monitor.step(1)
    return result


def beyond_of(solution: Solution) -> Beyond | None:
    """None without a limit."""
    workspace = solution.workspace
    if (limit := workspace.travel.limit) is None:
        return None
    count = solution.service.trips.uncovered(workspace.scene.demand.total)
    return beyond_limit(workspace.demand_points, solution.served, limit, count)


def plan_of(solution: Solution, posed: Posed) -> Plan:
    """In the population's CRS. The sites that were given keep all that was known of them."""
    sites, crs = solution.sites, solution.workspace.scene.study.population.crs
    xy, is_found = _coordinates(solution, posed, sites), sites.kind == NEW
    given = posed.plan.select(posed.rows[sites.index[~is_found]])
    capacity, size = sites.capacity[is_found], sites.size[is_found]
    keys = solution.workspace.model.keys_of(sites.locations)
    found = Plan(
        xy[is_found],
        crs,
        np.full(len(capacity), Status.NEW, np.int64),
        capacity=capacity if np.isfinite(capacity).any() else None,
        size=size if np.isfinite(size).any() else None,
    )
    return replace(replace(given, xy=xy[~is_found], crs=crs).joined(found), key=keys)


def without_new_sites(solution: Solution, posed: Posed, monitor: Monitor) -> Solution | None:
    """The existing facilities alone, with everyone at the nearest unless only the served count."""
    instance = solution.instance
    existing = instance.existing.select(~posed.is_pinned(instance.existing))
    if not len(existing) or (instance.is_scoring and len(existing) == len(instance.existing)):
        return None
    if solution.objective.counts_people:
        return served_by(solution.workspace, instance, existing, monitor)
    unlimited = replace(existing, capacity=np.full(len(existing), np.inf))
    plain = replace(instance, existing=unlimited, candidates=unlimited, feasible=None)
    return served_by(solution.workspace, plain, unlimited, monitor)


def _trips(solution: Solution) -> np.ndarray:
    """The mean trip from each row of the demand points, or infinity."""
    served, rows = solution.served, len(solution.workspace.demand_points.people)
    weight = (served.people + 1e-300) * (served.facility >= 0)
    total = np.bincount(served.point, weight, rows)
    travel = np.bincount(served.point, weight * np.nan_to_num(served.cost, posinf=0), rows)
    return np.where(total > 0, travel / np.where(total > 0, total, 1), np.inf)


def _warn(solution: Solution, monitor: Monitor) -> None:
    trips, total = solution.service.trips, solution.workspace.scene.demand.total
    if solution.objective.needs.is_nearest and (said := idle_warning(solution.service.people)):
        monitor.warn(said)
    if said := outpost_warning(solution, solution.sites.kind == NEW):
        monitor.warn(said)
    if trips.unreached:
        monitor.warn(
            tr(
                "{} [person|people] ({:.3g}%) can reach no facility. They are counted as "
                "unreached, and left out of the mean and longest trips."
            ).format(headcount(trips.unreached), 100 * trips.unreached / total)
        )
    if trips.unserved > 1e-9 * total:
        said = tr(
            "{:,.0f} [person|people] ({:.3g}%) [0:finds|find] no room at any facility that they "
            "can reach. They are counted as unserved, and left out of the mean and longest trips."
        ).format(max(trips.unserved, 1), 100 * trips.unserved / total)
        if (room := solution.sites.capacity.sum()) < total:
            text = tr("The facilities have room for {:,.0f} of the {:,.0f} people.")
            said += " " + text.format(room, total)
        monitor.warn(said)


def ranks_of(
    solution: Solution, posed: Posed, before: Solution | None, effort: Effort, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """The sites that are decided are built first, and then those that were found."""
    instance, sites = solution.instance, solution.sites
    rank, gain = np.full((2, len(sites)), np.nan)
    is_found, is_pinned = sites.kind == NEW, posed.is_pinned(sites)
    stages = []
    if is_pinned.any():
        decided = replace(sites, kind=np.where(is_pinned, NEW, sites.kind)).select(~is_found)
        stages.append((np.flatnonzero(is_pinned), build_order(solution, decided, effort, monitor)))
    if is_found.any():
        stages.append((np.flatnonzero(is_found), build_order(solution, sites, effort, monitor)))
    if not stages:
        return rank, gain
    order = np.concatenate([rows[found.order] for rows, found in stages])
    values = np.concatenate([stages[0][1].values[:1], *(found.values[1:] for _, found in stages)])
    counts_people = solution.objective.counts_people
    if instance.has_capacity and not counts_people:
        monitor.info(tr("Rank and gain take everyone to the nearest facility, whatever its load."))
    elif np.isfinite(values[-1]):
        # The steps were found on the parts of cells and polygons, and the ends are measured whole.
        first = before.value if before and not instance.close else values[0]
        drift = np.nan_to_num(first - values[0]), solution.value - values[-1]
        along = np.nan_to_num((values - values[0]) / ((values[-1] - values[0]) or 1.0), nan=1.0)
        values = values + drift[0] + (drift[1] - drift[0]) * along
    if not all(found.is_exact for _, found in stages):
        monitor.info(tr("With so many sites and people, the order of building may be approximate."))
    rank[order] = np.arange(len(order)) + 1
    gain[order] = np.diff(values) * (1 if counts_people else -1) + 0.0
    return rank, gain


def _catchments(
    solution: Solution, is_wanted: bool, monitor: Monitor
) -> tuple[np.ndarray, list[bytes] | None]:
    workspace, sites, prices = solution.workspace, solution.sites, solution.prices
    scene, model = workspace.scene, workspace.model
    is_by_feature = not (model.has_map and solution.instance.split)
    if prices is None and not is_by_feature and scene.polygons is not None:
        parts = workspace.demand_points.locations.xy
        main = _main_facilities(solution, np.arange(len(parts), dtype=np.int64))
        shapes = part_catchments(scene, parts, main, sites.xy, monitor)
    elif prices is None or is_by_feature:
        main = _main_facilities(solution, workspace.demand_points.source)[scene.demand.source]
        shapes = merged_catchments(scene, main, len(sites), monitor)
    elif not workspace.model.is_planar:
        shapes = travel_catchments(
            scene, model, sites.locations, prices if prices.any() else None, monitor
        )
    elif prices.any():
        shapes = priced_cells(priced(sites.xy, prices), scene.area, monitor)
    else:
        cells = voronoi_cells(sites.xy, scene.region)
        if not is_wanted:
            return cells.area_km2, None
        shapes = cells.clipped(scene.area, monitor)
    drawn = scene.plane.shapes_back(shapes, scene.study.population.crs) if is_wanted else None
    return Paths.from_wkb(shapes).areas(), drawn


def _main_facilities(solution: Solution, group: np.ndarray) -> np.ndarray:
    """For each `group` of the demand points, the facility that most of its people use."""
    served, demand = solution.served, solution.workspace.scene.demand
    options = len(solution.sites) + 1
    pairs, pair = np.unique(
        group[served.point] * options + served.facility + 1, return_inverse=True
    )
    pairs = pairs[np.argsort(np.bincount(pair, served.people), kind="stable")]
    main = np.full(int(max(demand.source.max(), group.max())) + 1, -1, np.int64)
    main[pairs // options] = pairs % options - 1
    return main


def _coordinates(solution: Solution, posed: Posed, sites: Sites) -> np.ndarray:
    scene, layer = solution.workspace.scene, posed.problem.candidates
    crs = scene.study.population.crs
    xy, is_found = scene.plane.back(sites.xy, crs), sites.kind == NEW
    # A round trip through the plane would move given sites by a rounding error.
    if posed.plan.crs == crs:
        xy[~is_found] = posed.plan.xy[posed.rows[sites.index[~is_found]]]
    if isinstance(layer, Points) and layer.crs == crs:
        xy[is_found] = np.reshape(layer.xy, (-1, 2))[sites.index[is_found]]
    return xy


def _closures(solution: Solution, posed: Posed, before: Solution) -> Closures:
    existing, served, sites = before.sites, before.served, solution.sites
    closed = np.flatnonzero(~np.isin(existing.index, sites.index[sites.kind != NEW]))

    def means(cost: np.ndarray) -> np.ndarray:
        weight = served.people * np.isfinite(cost)
        total, travel = (
            np.bincount(served.facility + 1, amount, len(existing) + 1)[closed + 1]
            for amount in (weight, weight * np.nan_to_num(cost, posinf=0))
        )
        return travel / np.where(total > 0, total, np.nan)

    return Closures(
        posed.rows[existing.index[closed]],
        _coordinates(solution, posed, existing.select(closed)),
        before.service.people[closed],
        means(served.cost),
        means(_trips(solution)[served.point]),
    )
