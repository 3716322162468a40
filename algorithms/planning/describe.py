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
from .solving import Placed, served_by
from .workspace import Setting


@dataclass(frozen=True)
class Wanted:
    """The parts of a result that take time, and can be done without."""

    cells: bool = True
    allocation: bool = False
    lines: bool = False


def describe(
    placed: Placed, wanted: Wanted, monitor: Monitor, effort: Effort = Effort.STANDARD
) -> Facilities:
    setting, question, sites, service = (
        placed.setting,
        placed.question,
        placed.sites,
        placed.service,
    )
    is_new, before = sites.kind == NEW, _before(placed, monitor)
    _warn(placed, monitor)
    rank, gain = _ranks(placed, before, effort, monitor.span(0, 0.3))
    area_km2, cells = _catchments(placed, wanted.cells, monitor.span(0.3, 0.9))
    shares = None
    if wanted.allocation:
        earlier = _trips(before) if before else None
        shares = allocate(setting.census, placed.served, earlier, placed.rows is not None)

    def of_people(values: np.ndarray | None, each: np.ndarray | float = 1.0) -> np.ndarray | None:
        return None if values is None else values / np.where(service.people > 0, each, np.nan)

    has_people = np.where(service.people > 0, 1.0, np.nan)
    is_listed = is_new & isinstance(setting.candidates, Points)
    result = Facilities(
        xy=_coordinates(setting, sites),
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
        total_population=setting.scene.demand.total,
        mean_min=of_people(service.minutes, service.people),
        max_min=of_people(service.max_min),
        covered=service.covered,
        objective=question.aim.objective,
        value=placed.value,
        rank=rank,
        gain=gain,
        lines=desire_lines(setting.census, placed.served, sites.xy) if wanted.lines else None,
        capacity=sites.capacity if np.isfinite(sites.capacity).any() else None,
    )
    if before and question.close:
        result = replace(result, closures=_closures(placed, before))
    monitor.step(1)
    return result


def _before(placed: Placed, monitor: Monitor) -> Placed | None:
    """The existing facilities alone, with everyone at the nearest unless only the served count."""
    question, existing = placed.question, placed.question.existing
    if not len(existing) or (question.count == 0 and not question.close):
        return None
    if question.aim.counts_people:
        return served_by(placed.setting, question, existing, monitor)
    unlimited = replace(existing, capacity=np.full(len(existing), np.inf))
    plain = replace(question, existing=unlimited, listed=unlimited, land=None)
    return served_by(placed.setting, plain, unlimited, monitor)


def _trips(placed: Placed) -> np.ndarray:
    """The mean trip from each row of the census, or infinity."""
    served, rows = placed.served, len(placed.setting.census.people)
    weight = (served.people + 1e-300) * (served.facility >= 0)
    total = np.bincount(served.point, weight, rows)
    travel = np.bincount(served.point, weight * np.nan_to_num(served.cost, posinf=0), rows)
    return np.where(total > 0, travel / np.where(total > 0, total, 1), np.inf)


def _warn(placed: Placed, monitor: Monitor) -> None:
    trips, total = placed.service.trips, placed.setting.scene.demand.total
    if idle := int((placed.service.people == 0).sum()):
        monitor.warn(
            tr("{:,} of the {:,} facilities serve nobody.").format(idle, len(placed.sites))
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
        if (room := placed.sites.capacity.sum()) < total:
            text = tr("The facilities have room for {:,.0f} of the {:,.0f} people.")
            said += " " + text.format(room, total)
        monitor.warn(said)


def _ranks(
    placed: Placed, before: Placed | None, effort: Effort, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    question, new = placed.question, np.flatnonzero(placed.sites.kind == NEW)
    rank, gain = np.full((2, len(placed.sites)), np.nan)
    if not len(new):
        return rank, gain
    found = ranked(question, placed.sites, effort, monitor)
    values, counts_people = found.values, question.aim.counts_people
    if question.has_capacity and not counts_people:
        monitor.info(tr("Rank and gain take everyone to the nearest facility, whatever its load."))
    elif np.isfinite(values[-1]):
        # The steps were found on the parts of cells and polygons, and the ends are measured whole.
        first = before.value if before and not question.close else values[0]
        drift = np.nan_to_num(first - values[0]), placed.value - values[-1]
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
    placed: Placed, is_wanted: bool, monitor: Monitor
) -> tuple[np.ndarray, list[bytes] | None]:
    setting, sites, prices = placed.setting, placed.sites, placed.prices
    scene, way = setting.scene, setting.way
    is_by_feature = not (way.has_map and placed.question.split)
    if prices is None and not is_by_feature and scene.polygons is not None:
        parts = setting.census.stops.xy
        main = _main_facilities(placed, np.arange(len(parts), dtype=np.int64))
        shapes = part_catchments(scene, parts, main, sites.xy, monitor)
    elif prices is None or is_by_feature:
        main = _main_facilities(placed, setting.census.source)[scene.demand.source]
        shapes = merged_catchments(scene, main, len(sites), monitor)
    elif not setting.is_flat:
        shapes = travel_catchments(
            scene, way, sites.stops, prices if prices.any() else None, monitor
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


def _main_facilities(placed: Placed, group: np.ndarray) -> np.ndarray:
    """For each `group` of the census's rows, the facility that most of its people use."""
    served, demand = placed.served, placed.setting.scene.demand
    options = len(placed.sites) + 1
    pairs, pair = np.unique(
        group[served.point] * options + served.facility + 1, return_inverse=True
    )
    pairs = pairs[np.argsort(np.bincount(pair, served.people), kind="stable")]
    main = np.full(int(max(demand.source.max(), group.max())) + 1, -1, np.int64)
    main[pairs // options] = pairs % options - 1
    return main


def _coordinates(setting: Setting, sites: Sites) -> np.ndarray:
    crs = setting.scene.study.population.crs
    xy, is_new = setting.scene.plane.back(sites.xy, crs), sites.kind == NEW
    # A round trip through the plane would move given sites by a rounding error.
    for layer, rows in ((setting.existing, ~is_new), (setting.candidates, is_new)):
        if isinstance(layer, Points) and layer.crs == crs:
            xy[rows] = np.reshape(layer.xy, (-1, 2))[sites.index[rows]]
    return xy


def _closures(placed: Placed, before: Placed) -> Closures:
    existing, served = placed.question.existing, before.served
    closed = np.setdiff1d(existing.index, placed.sites.index[placed.sites.kind != NEW])

    def means(cost: np.ndarray) -> np.ndarray:
        weight = served.people * np.isfinite(cost)
        total, travel = (
            np.bincount(served.facility + 1, amount, len(existing) + 1)[closed + 1]
            for amount in (weight, weight * np.nan_to_num(cost, posinf=0))
        )
        return travel / np.where(total > 0, total, np.nan)

    return Closures(
        closed,
        _coordinates(placed.setting, existing.select(closed)),
        before.service.people[closed],
        means(served.cost),
        means(_trips(placed)[served.point]),
    )
