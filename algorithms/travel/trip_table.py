"""The trips between two sets of places, found a batch of origins at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from .. import limits
from ..geometry import projection
from ..geometry.paths import line_wkb
from ..geometry.plane import Plane
from ..inputs import Points, Travel
from ..population.scene import footprint_of
from ..results import ROUNDING, TripTable
from ..runtime.progress import Monitor, Progress
from ..runtime.threads import Pool
from ..words import tr
from .checks import check_routes, check_travel
from .choose import at_top_speed, model_for
from .costs import Costs
from .model import Locations, TravelModel

# Rows that are found together: some 25 MB while they are sorted.
_BATCH_ROWS = 250_000
# A route has hundreds of vertices.
_BATCH_ROUTES = 5_000
# Each batch reads the whole of a MATRIX, which is in memory already; so it is cut no finer.
_MATRIX_BATCHES = 8
# A search for the k nearest keeps k trips at each node; this many take 800 MB.
_MOST_LABELS = 40_000_000
# The origins keep the plane of a plan for them, while it is this true at the destinations too.
_PLANE_ERROR = 0.005
# The share of the progress bar that goes to building the travel model.
_MODEL_DONE = 0.1


def travel_times(
    origins: Points,
    destinations: Points,
    travel: Travel = Travel(),
    *,
    nearest: int | None = None,
    routes: bool = False,
    receive: Callable[[TripTable], None] | None = None,
    datum_shifts: Sequence[tuple[str, str, str]] = (),
    threads: int = 0,
    progress: Progress = None,
) -> TripTable:
    """Every trip that can be made within the travel's limit, or each origin's `nearest` of them.

    Origins stand for people and destinations for facilities, so `travel.from_facility` gives the
    trips back. With `receive`, the rows go to it in batches, and the result has none.
    """
    check_travel(travel)
    limits.check_nearest(nearest)
    if routes:
        check_routes(travel.has_map, bool(travel.transit))
    monitor = Monitor(progress)
    plane = _plane(origins, destinations, datum_shifts, monitor)
    starts, ends = plane.points(origins), plane.points(destinations)
    if travel.from_facility:
        monitor.warn(
            tr("Trips run from the facility, so each row is from its destination to its origin.")
        )
    none = TripTable.empty(travel.is_timed, routes)
    kept = [none]
    with Pool(threads) as pool:
        building = monitor.span(0, _MODEL_DONE)
        model = model_for(travel, plane, np.concatenate([starts, ends]), pool, building, starts)
        people = model.population(starts, np.arange(len(starts), dtype=np.int64))
        sites = model.facilities(ends, travel.site_keys)
        model.review(people, np.ones(len(people)), origins.name)
        model.review(sites, None, destinations.name)
        finder = _Finder(travel, model, plane, people, sites, nearest)
        for batch in finder.batches(monitor.span(_MODEL_DONE, 1)):
            for part in finder.with_routes(batch, origins.crs) if routes else [batch]:
                (receive or kept.append)(replace(part, crs=origins.crs))
    if finder.stranded:
        monitor.warn(
            tr(
                "{:,} of the {:,} [origin|origins] [0:has|have] no trip that counts, and so no row."
            ).format(finder.stranded, len(people))
        )
    return replace(TripTable.joined(kept), crs=origins.crs)


def _plane(
    origins: Points, destinations: Points, shifts: Sequence[tuple[str, str, str]], monitor: Monitor
) -> Plane:
    source, where = projection.read_crs(origins.crs, origins.name), footprint_of(origins)
    lonlat = np.concatenate([where.lonlat, footprint_of(destinations).lonlat])
    both = projection.footprint(lonlat, projection.geodetic(source), origins.name)
    crs, error = projection.choose(source, where)
    is_true = projection.distance_error(crs, both) <= error + _PLANE_ERROR
    return Plane.fitted(source, where if is_true else both, None, monitor, shifts)


class _Finder:
    """`stranded` counts the origins so far that have no row."""

    def __init__(
        self,
        travel: Travel,
        model: TravelModel,
        plane: Plane,
        people: Locations,
        sites: Locations,
        nearest: int | None,
    ) -> None:
        self._travel = travel
        self._model = model
        self._plane = plane
        self._people = people
        self._sites = sites
        self._limit = travel.limit or np.inf
        self._count = min(nearest or len(sites), len(sites))
        self.stranded = 0

    def batches(self, monitor: Monitor) -> Iterator[TripTable]:
        by_nearest = self._is_nearest_quicker()
        size, matrix = _BATCH_ROWS, self._travel.matrix
        if matrix:
            size = max(size, len(matrix.cost) // _MATRIX_BATCHES)
        rows = np.full(len(self._people), self._count) if by_nearest else self._most_rows()
        before = np.cumsum(rows + 1, dtype=np.int64) - (rows + 1)
        firsts = np.unique(before // size, return_index=True)[1].tolist()
        for first, end in zip(firsts, [*firsts[1:], len(rows)]):
            monitor.step(first / len(rows))
            people = self._people.select(slice(first, end))
            found = self._nearest(people) if by_nearest else self._within(people)
            self.stranded += int((np.diff(found.start) == 0).sum())
            if len(found.site):
                yield self._table(found, first)

    def with_routes(self, batch: TripTable, crs: str) -> Iterator[TripTable]:
        for first in range(0, len(batch), _BATCH_ROUTES):
            part = batch.select(slice(first, first + _BATCH_ROUTES))
            ends = self._people.select(part.origin), self._sites.select(part.destination)
            step = 1 if self._travel.from_facility else -1
            lines = [line_wkb(xy[::step]) for xy in self._model.routes(*ends, part.cost)]
            yield replace(part, routes=self._plane.shapes_back(lines, crs))

    def _is_nearest_quicker(self) -> bool:
        """On a graph, one search for the k nearest costs about k² / 4 searches from one place."""
        count, size = self._count, self._model.size
        if count == len(self._sites):
            return False
        searches = min(len(self._people), len(self._sites))
        fits = count == 1 or count * size <= _MOST_LABELS
        return not size or (fits and count * count <= 4 * searches)

    def _most_rows(self) -> np.ndarray:
        """For each origin, about as many trips as it could have within the limit."""
        people: Any = self._people
        if matrix := self._travel.matrix:
            keys = np.asarray(matrix.person, np.int64)
            return np.bincount(keys + 1, minlength=people.key.max() + 2)[people.key + 1]
        everywhere = np.full(len(people), len(self._sites), np.int64)
        if self._limit == np.inf or everywhere.sum() <= _BATCH_ROWS:
            return everywhere
        flat: Any
        flat, pace = at_top_speed(self._travel, self._model, self._plane)
        if not pace > 0:
            return everywhere
        reach = flat.chord_of(np.array(self._limit / pace + self._model.grain_km))
        tree = cKDTree(flat.sites(self._sites.xy).at)
        return tree.query_ball_point(flat.people(people.xy).at, reach, return_length=True)

    def _within(self, people: Locations) -> Costs:
        limit = np.full(len(people), self._limit)
        return self._model.within(people, self._sites, limit, with_km=self._model.is_timed)

    def _nearest(self, people: Locations) -> Costs:
        best = self._model.nearest(people, self._sites, self._count)
        start = self._count * np.arange(len(people) + 1, dtype=np.int64)
        found = Costs(start, best.site.ravel(), best.cost.ravel(), best.km.ravel())
        return found.where(np.isfinite(found.cost) & (found.cost <= self._limit * (1 + ROUNDING)))

    def _table(self, found: Costs, first: int) -> TripTable:
        person = found.persons()
        rank = (np.arange(1, len(person) + 1, dtype=np.int64) - found.start[person]).astype(
            np.int32
        )
        minutes, km = (found.cost, found.km) if self._model.is_timed else (None, found.cost)
        table = TripTable(person + np.int32(first), found.site, minutes, km, rank)
        return table if rank.max() <= self._count else table.select(rank <= self._count)
