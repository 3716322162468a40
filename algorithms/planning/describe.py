"""A layout with its people, as the result that is handed back."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..geometry.apollonius import priced_cells
from ..geometry.paths import Paths
from ..geometry.voronoi import voronoi_cells
from ..inputs import Effort, Points
from ..results import Closures, Facilities
from ..runtime.progress import Monitor
from ..service.allocation import allocate, desire_lines
from ..service.catchments import merged_catchments, part_catchments, travel_catchments
from ..service.nearest import priced
from ..solvers.discrete.ranking import ranked
from ..solvers.instance import NEW, Sites
from ..words import tr
from .solving import Solution, served_by
from .workspace import Workspace


@dataclass(frozen=True)
class Wanted:
    """The parts of a result that take time, and can be done without."""

    cells: bool = True
    allocation: bool = False
    lines: bool = False


def describe(
    solution: Solution, wanted: Wanted, monitor: Monitor, effort: Effort = Effort.STANDARD
) -> Facilities:
    workspace, instance, sites, service = (
        solution.workspace,
        solution.instance,
        solution.sites,
        solution.service,
    )
    is_new, before = sites.kind == NEW, _before(solution, monitor)
    _warn(solution, monitor)
    rank, gain = _ranks(solution, before, effort, monitor.span(0, 0.3))
    area_km2, cells = _catchments(solution, wanted.cells, monitor.span(0.3, 0.9))
    shares = None
    if wanted.allocation:
        earlier = _trips(before) if before else None
        shares = allocate(
            workspace.demand_points, solution.served, earlier, solution.rows is not None
        )

    def of_people(values: np.ndarray | None, each: np.ndarray | float = 1.0) -> np.ndarray | None:
        return None if values is None else values / np.where(service.people > 0, each, np.nan)

    has_people = np.where(service.people > 0, 1.0, np.nan)
    is_listed = is_new & isinstance(workspace.candidates, Points)
    result = Facilities(
        xy=_coordinates(workspace, sites),
        existing=~is_new,
        candidate=np.where(is_listed, sites.index, -1),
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
        objective=instance.aim.objective,
        value=solution.value,
        rank=rank,
        gain=gain,
        lines=desire_lines(workspace.demand_points, solution.served, sites.xy)
        if wanted.lines
        else None,
        capacity=sites.capacity if np.isfinite(sites.capacity).any() else None,
    )
    if before and instance.close:
        result = replace(result, closures=_closures(solution, before))
    monitor.step(1)
    return result


def _before(solution: Solution, monitor: Monitor) -> Solution | None:
    """The existing facilities alone, with everyone at the nearest unless only the served count."""
    instance, existing = solution.instance, solution.instance.existing
    if not len(existing) or (instance.count == 0 and not instance.close):
        return None
    if instance.aim.counts_people:
        return served_by(solution.workspace, instance, existing, monitor)
    unlimited = replace(existing, capacity=np.full(len(existing), np.inf))
    plain = replace(instance, existing=unlimited, listed=unlimited, feasible=None)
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
    if idle := int((solution.service.people == 0).sum()):
        monitor.warn(
            tr("{:,} of the {:,} facilities serve nobody.").format(idle, len(solution.sites))
        )
    if trips.unreached:
        monitor.warn(
            tr(
                "{:,.0f} people ({:.3g}%) can reach no facility. They are counted as unreached, "
                "and left out of the mean and longest trips."
            ).format(trips.unreached, 100 * trips.unreached / total)
        )
    if trips.unserved > 1e-9 * total:
        said = tr(
            "{:,.0f} people ({:.3g}%) find no room at any facility that they can reach. They "
            "are counted as unserved, and left out of the mean and longest trips."
        ).format(max(trips.unserved, 1), 100 * trips.unserved / total)
        if (room := solution.sites.capacity.sum()) < total:
            text = tr("The facilities have room for {:,.0f} of the {:,.0f} people.")
            said += " " + text.format(room, total)
        monitor.warn(said)


def _ranks(
    solution: Solution, before: Solution | None, effort: Effort, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    instance, new = solution.instance, np.flatnonzero(solution.sites.kind == NEW)
    rank, gain = np.full((2, len(solution.sites)), np.nan)
    if not len(new):
        return rank, gain
    found = ranked(instance, solution.sites, effort, monitor)
    values, counts_people = found.values, instance.aim.counts_people
    if instance.has_capacity and not counts_people:
        monitor.info(tr("Rank and gain take everyone to the nearest facility, whatever its load."))
    elif np.isfinite(values[-1]):
        # The steps were found on the parts of cells and polygons, and the ends are measured whole.
        first = before.value if before and not instance.close else values[0]
        drift = np.nan_to_num(first - values[0]), solution.value - values[-1]
        along = np.nan_to_num((values - values[0]) / ((values[-1] - values[0]) or 1.0), nan=1.0)
        values = values + drift[0] + (drift[1] - drift[0]) * along
    if not found.is_exact:
        monitor.info(
            tr("With so many sites and people, the order of building is found on a sample.")
        )
    rank[new[found.order]] = np.arange(len(new)) + 1
    gain[new[found.order]] = np.diff(values) * (1 if counts_people else -1) + 0.0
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
    elif not workspace.is_flat:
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
    """For each `group` of the demand points's rows, the facility that most of its people use."""
    served, demand = solution.served, solution.workspace.scene.demand
    options = len(solution.sites) + 1
    pairs, pair = np.unique(
        group[served.point] * options + served.facility + 1, return_inverse=True
    )
    pairs = pairs[np.argsort(np.bincount(pair, served.people), kind="stable")]
    main = np.full(int(max(demand.source.max(), group.max())) + 1, -1, np.int64)
    main[pairs // options] = pairs % options - 1
    return main


def _coordinates(workspace: Workspace, sites: Sites) -> np.ndarray:
    crs = workspace.scene.study.population.crs
    xy, is_new = workspace.scene.plane.back(sites.xy, crs), sites.kind == NEW
    # A round trip through the plane would move given sites by a rounding error.
    for layer, rows in ((workspace.existing, ~is_new), (workspace.candidates, is_new)):
        if isinstance(layer, Points) and layer.crs == crs:
            xy[rows] = np.reshape(layer.xy, (-1, 2))[sites.index[rows]]
    return xy


def _closures(solution: Solution, before: Solution) -> Closures:
    existing, served = solution.instance.existing, before.served
    closed = np.setdiff1d(existing.index, solution.sites.index[solution.sites.kind != NEW])

    def means(cost: np.ndarray) -> np.ndarray:
        weight = served.people * np.isfinite(cost)
        total, travel = (
            np.bincount(served.facility + 1, amount, len(existing) + 1)[closed + 1]
            for amount in (weight, weight * np.nan_to_num(cost, posinf=0))
        )
        return travel / np.where(total > 0, total, np.nan)

    return Closures(
        closed,
        _coordinates(solution.workspace, existing.select(closed)),
        before.service.people[closed],
        means(served.cost),
        means(_trips(solution)[served.point]),
    )
