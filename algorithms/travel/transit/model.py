"""Travel by public transport: the median, over a window of departures, of the quickest journey.

Such trips keep no triangle inequality, and a nudge can miss a bus. So the model offers no
dominating set, and bounds for free sites rest on its top speed alone.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.plane import Plane
from ...inputs import Mode, Points, Transit, Travel
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...words import tr
from ..checks import no_transit_routes
from ..choose import at_top_speed, model_for
from ..costs import ROUNDING, Costs, Entries
from ..graph import offer_all
from ..model import Hubs, Locations, Nearest, TravelModel
from ..roads.links import RoadNetwork
from .gtfs.read import read_timetable
from .horizon import MOST_MINUTES, longest_minutes, until
from .patterns import Pattern, patterns_of
from .raptor import JourneyRules
from .rides import MedianRides, RideFilter, RideFinder, TighteningFilter
from .walks import Stops, TransitLocations, Walking

# Few walk further to change, and the walks between stops grow as its square.
TRANSFER_KM = 1.0
# Runs that never come this near to the study, about 50 km, are not read.
_MARGIN_DEGREES = 0.45
_DEGREES = "EPSG:4326"


@dataclass(frozen=True)
class TransitService:
    """What runs, and how people may use it. `stops` are in the `plane`, and walks in minutes."""

    on_foot: Travel
    plane: Plane
    stops: np.ndarray
    patterns: list[Pattern]
    rules: JourneyRules
    longest_walk: float
    longest_transfer: float


def transit_model(
    travel: Travel, transit: Transit, plane: Plane, xy: np.ndarray, pool: Pool, monitor: Monitor
) -> TransitModel:
    """The extent of `xy` holds all the people."""
    timetable = read_timetable(transit, monitor, MOST_MINUTES, _box_around(xy, plane))
    window = int(transit.window_minutes)
    across_km = float(np.hypot(*np.ptp(xy, axis=0)))
    longest = longest_minutes(timetable, window, across_km, travel.within_minutes or 0)
    timetable = until(timetable, 60 * (window + longest))
    stops = plane.points(Points(timetable.lonlat, _DEGREES, name="GTFS"))
    on_foot = _on_foot(travel, monitor)
    walks = model_for(on_foot, plane, np.concatenate([xy, stops]), pool, monitor, xy)
    walk_kmh = travel.roads.walk_kmh if travel.roads else travel.off_road_kmh
    walk = min(transit.max_walk_minutes, longest)
    transfer = min(60 * TRANSFER_KM / walk_kmh, walk)
    monitor.info(
        tr(
            "A trip is the median over {:,} [departure|departures, a minute apart], with up to {} "
            "[ride|rides]. Boarding takes a minute. People walk up to {:g} [minute|minutes] to or "
            "from a stop, and up to {:.3g} to change."
        ).format(transit.window_minutes, transit.max_rides, walk, transfer)
    )
    monitor.info(
        tr(
            "A journey with a ride takes at most {:,} [minute|minutes], on vehicles that come "
            "within about 50 km of the study. Where there is none, people walk all the way, "
            "however long that takes."
        ).format(longest)
    )
    rules = JourneyRules(
        minutes=window,
        rides=int(transit.max_rides),
        longest=60 * longest,
        longest_walk=int(60 * walk) + 1,
    )
    patterns = patterns_of(timetable, monitor)
    service = TransitService(on_foot, plane, stops, patterns, rules, walk, transfer)
    return TransitModel(service, walks)


def _box_around(xy: np.ndarray, plane: Plane) -> tuple[float, float, float, float] | None:
    """None if it would cross the date line."""
    lonlat = plane.back(xy, _DEGREES)
    south, north = lonlat[:, 1].min() - _MARGIN_DEGREES, lonlat[:, 1].max() + _MARGIN_DEGREES
    margin = _MARGIN_DEGREES / np.cos(np.radians(min(max(-south, north), 89.9)))
    west, east = lonlat[:, 0].min() - margin, lonlat[:, 0].max() + margin
    return (west, south, east, north) if west >= -180 and east <= 180 else None


def _on_foot(travel: Travel, monitor: Monitor) -> Travel:
    roads = travel.roads
    if roads is None:
        text = tr("There are no ROADS, so people walk in straight lines, at {:g} km/h.")
        monitor.info(text.format(travel.off_road_kmh))
    else:
        monitor.info(tr("With public transport the ROADS are walked, whatever the MODE."))
        if roads.mode != Mode.WALKING:  # these speeds and directions were meant for vehicles
            roads = replace(roads, mode=Mode.WALKING, speed_kmh=None, direction=None)
    return replace(travel, roads=roads, transit=None)


class TransitModel(TravelModel):
    """`walks` is the model of the service's travel on foot."""

    is_timed = True
    # A median takes a few microseconds.
    slowness = 4.0
    # Under a minute's walk, which is less than a timetable is true to.
    grain_km = 0.05
    # Each cell has its own walks to hundreds of stops.
    grid_share = 1 / 3

    def __init__(self, service: TransitService, walks: TravelModel) -> None:
        super().__init__(walks.pool, walks.monitor)
        self.has_network = walks.has_network
        self.keeps_to_network = walks.keeps_to_network
        self.road_network = walks.road_network
        self._service = service
        on_foot = service.on_foot
        minutes = 1.0 if walks.is_timed else 60 / on_foot.off_road_kmh
        flat, pace = at_top_speed(on_foot, walks, service.plane)
        self._walking = Walking(walks, minutes, flat, pace)
        self._stops = Stops(self._walking, service.stops, service.longest_walk)
        self._finder = RideFinder(
            service.patterns,
            self._stops,
            self._stops.transfers(service.longest_transfer),
            service.rules,
            bool(on_foot.from_facility),
            self.pool,
            self.monitor,
        )
        self.size = walks.size + self._finder.calls

    def with_network(self, network: RoadNetwork) -> TransitModel:
        """Only walks change. The vehicles keep to their timetable."""
        return TransitModel(self._service, self._walking.model.with_network(network))

    def is_too_short_for(self, limit: float) -> bool:
        """Whether a model that was made for this trip limit would find more journeys."""
        return self._service.rules.longest < 60 * min(limit, MOST_MINUTES)

    def people(self, xy: np.ndarray) -> TransitLocations:
        return self._stops.located(self._walking.model.people(xy))

    def sites(self, xy: np.ndarray) -> TransitLocations:
        return self._stops.located(self._walking.model.sites(xy))

    def population(self, xy: np.ndarray, item: np.ndarray) -> Locations:
        people = self.people(xy)
        self._finder.expect(people)
        return people

    def snap(self, xy: np.ndarray, at_junctions: bool = False) -> np.ndarray:
        return self._walking.model.snap(xy, at_junctions)

    def nearest(
        self, people: Any, sites: Any, count: int = 1, prices: np.ndarray | None = None
    ) -> Nearest:
        best = Nearest.none(len(people), count)
        if not (len(people) and len(sites)):
            return best
        walked = self._walking.nearest(people.on_foot, sites.on_foot, count, prices)
        wanted = TighteningFilter(walked, np.zeros(len(sites)) if prices is None else prices)
        trips = Entries(*map(np.concatenate, zip(*self._trips(people, sites, wanted))))
        # Times in whole seconds are often tied. The first site then has the people.
        trips = trips.where(np.argsort(trips.site, kind="stable"))
        cost = trips.cost + wanted.prices[trips.site]
        offer_all(best, trips._replace(cost=cost, km=np.full(len(cost), np.nan)))
        return best

    def may_prefer(
        self, people: Any, sites: Any, added: np.ndarray, cost: np.ndarray
    ) -> np.ndarray:
        return np.diff(self.within(people, sites.select(added), cost).start) > 0

    def within(self, people: Any, sites: Any, limit: np.ndarray, with_km: bool = False) -> Costs:
        """The median is of many routes, so it has no length."""
        parts = []
        if len(people) and len(sites):
            parts = self._trips(people, sites, RideFilter(limit, np.zeros(len(sites))))
        parts = [part.where(part.cost <= limit[part.person] * (1 + ROUNDING)) for part in parts]
        table = Costs.of(parts, len(people), len(sites), self.pool)
        return table._replace(km=np.full(len(table.cost), np.nan)) if with_km else table

    def _trips(self, people: Any, sites: Any, wanted: RideFilter) -> list[Entries]:
        """All that are wanted and some more, without prices. Of a pair's, the cheapest counts.

        Walking takes the place of any longer journey, and so of either or both of the middle two.
        """
        rides = self._finder.find(people, sites, wanted)
        limit = wanted.limit_of(slice(None), wanted.prices.argmin())
        useful = np.minimum(
            rides.upper, 2 * wanted.limit_of(rides.person, rides.site) - rides.lower
        )
        is_further = useful > limit[rides.person]
        np.maximum.at(limit, rides.person[is_further], useful[is_further])
        walks = self._walking.within(people.on_foot, sites.on_foot, limit).entries()
        upper = np.minimum(rides.upper, _walks_beside(rides, walks, len(sites)))
        ridden = Entries(rides.person, rides.site, (rides.lower + upper) / 2, np.empty(0))
        # Where walking beats both journeys, that mean is dearer than the walk.
        return [walks, ridden.where(upper < np.inf)]

    def routes(self, people: Any, sites: Any, cost: np.ndarray | None = None) -> list[np.ndarray]:
        raise no_transit_routes()

    def hubs(self, people: Any, weight: np.ndarray, sites: Any) -> Hubs:
        """Homes, and above them the stops among the people, by how often they are served."""
        away, home = cKDTree(people.xy).query(self._stops.xy)
        stop = np.flatnonzero(away <= TRANSFER_KM)
        xy = np.concatenate([people.xy, self._stops.xy[stop]])
        busyness = 1 + self._calls_at[stop] / self._calls_at.mean()
        site = cKDTree(sites.xy).query(xy)[1] if len(sites) else np.full(len(xy), -1)
        return Hubs(xy, site, np.concatenate([weight, weight[home[stop]] * busyness]))

    @cached_property
    def _calls_at(self) -> np.ndarray:
        stop = np.concatenate([pattern.stop for pattern in self._service.patterns])
        runs = np.concatenate(
            [np.full(len(p.stop), p.ready.shape[1]) for p in self._service.patterns]
        )
        return np.bincount(stop, runs, len(self._stops.xy))

    def least_pace(self) -> float:
        """Of straight km between the ends of a ride or a walk, which no route is shorter than."""
        least = self._walking.least_pace
        for pattern in self._service.patterns:
            self.monitor.check()
            least = min(least, pattern.least_pace(self._stops.at))
        return least

    def review(self, locations: Any, people: np.ndarray | None, name: str) -> None:
        self._walking.model.review(locations.on_foot, people, name)
        if people is None or not people.sum() > 0:
            return
        walk = self._walking.nearest(locations.on_foot, self._stops.as_sites, 1, None).cost[:, 0]
        share = people[walk > self._service.longest_walk].sum() / people.sum()
        if share > 0:
            say = self.monitor.warn if share > 0.5 else self.monitor.info
            text = tr(
                "{:.1%} of '{}' have no stop within a walk of {:g} [minute|minutes], and only walk."
            )
            say(text.format(share, name, self._service.longest_walk))


def _walks_beside(rides: MedianRides, walks: Entries, sites: int) -> np.ndarray:
    """The walk between the ends of each ride, or infinity if it is not listed."""
    listed = np.append(walks.person.astype(np.int64) * sites + walks.site, np.iinfo(np.int64).max)
    order = np.argsort(listed)
    pair = rides.person.astype(np.int64) * sites + rides.site
    at = order[np.searchsorted(listed[order], pair)]
    return np.where(listed[at] == pair, np.append(walks.cost, np.inf)[at], np.inf)
