"""The journeys with a ride between people and sites: which end to search from, and what to keep."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ...runtime.progress import Monitor
from ...runtime.threads import Pool, ranges
from ..costs import ROUNDING, Entries
from ..graph import offer_all
from ..model import Nearest
from .medians import middle_journeys
from .patterns import Pattern
from .raptor import NO_JOURNEY, JourneyRules, Router, StopProfile
from .walks import Stops, TransitLocations, WalkBatch, Walks

Value = TypeVar("Value", StopProfile, np.ndarray)
# Each is called with indices of people and of sites, of which one is a number and one an array.
LimitOf = Callable[[Any, Any], np.ndarray]
Take = Callable[[Any, Any, np.ndarray], None]

# The profiles of a few hundred sites in a city are kept, and half as many are in use at once.
_PROFILE_BYTES = 200_000_000
# For so few people, all their journeys to a site take about as long to find as its profile, and
# far less room. So they are kept, if a call adds no more than so many pairs.
_FEW_PEOPLE, _MOST_PAIRS = 4_000, 4_000_000
_COLUMN_BYTES = 100_000_000
# The places of one kernel call: some 20 ms.
_PLACES_PER_JOB = 8_000


class MedianRides(NamedTuple):
    """A pair's median is the mean of two journeys' minutes, and the `upper` may be infinite."""

    person: np.ndarray
    site: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def where(self, kept: np.ndarray) -> MedianRides:
        return MedianRides(*(column[kept] for column in self))


class RideFilter:
    """Gathers the rides that may be within a person's `limit`, with the site's price added."""

    def __init__(self, limit: np.ndarray, prices: np.ndarray) -> None:
        self.limit = limit
        self.prices = prices
        self._lock = threading.Lock()
        self._parts = [MedianRides(*Entries.none())]

    def limit_of(self, person: Any, site: Any) -> np.ndarray:
        with self._lock:
            return self.limit[person] * (1 + ROUNDING) + ROUNDING - self.prices[site]

    def take(self, person: Any, site: Any, middle: np.ndarray) -> None:
        lower = middle[:, 0]
        kept = np.flatnonzero((lower < NO_JOURNEY) & (lower <= 60 * self.limit_of(person, site)))
        ends = (np.broadcast_to(end, len(lower))[kept].astype(np.int32) for end in (person, site))
        minutes = np.where(middle[kept] < NO_JOURNEY, middle[kept] / 60, np.inf)
        rides = MedianRides(*ends, *minutes.T)
        with self._lock:
            self._add(rides)

    def rides(self) -> MedianRides:
        found = MedianRides(*map(np.concatenate, zip(*self._parts)))
        return found.where(found.lower <= self.limit_of(found.person, found.site))

    def _add(self, rides: MedianRides) -> None:
        self._parts.append(rides)


class TighteningFilter(RideFilter):
    """Each ride tightens the limit, which is the last of a person's `best` trips so far.

    The rides that are left at the end do not depend on the order in which they came.
    """

    def __init__(self, best: Nearest, prices: np.ndarray) -> None:
        super().__init__(best.cost[:, -1], prices)
        self._best = best

    def _add(self, rides: MedianRides) -> None:
        super()._add(rides)
        cost = (rides.lower + rides.upper) / 2 + self.prices[rides.site]
        offer_all(self._best, Entries(rides.person, rides.site, cost, cost))


class _BySite(Generic[Value]):
    """What was last used for the sites at these places, up to so many bytes."""

    def __init__(self, room: int) -> None:
        self._room = room
        self._kept: dict[complex, Value] = {}

    def known(self, xy: np.ndarray) -> dict[int, Value]:
        """By their rows."""
        found = {}
        for row, place in enumerate((xy @ [1, 1j]).tolist()):
            if place in self._kept:
                found[row] = self._kept[place] = self._kept.pop(place)
        return found

    def keep(self, xy: np.ndarray, value: Value) -> None:
        if (place := complex(*xy)) not in self._kept:
            self._kept[place] = value
            self._room -= value.nbytes
        while self._room < 0:
            self._room += self._kept.pop(next(iter(self._kept))).nbytes


class RideFinder:
    """`transfers` are those towards the sites, and those towards the people."""

    def __init__(
        self,
        patterns: list[Pattern],
        stops: Stops,
        transfers: tuple[Walks, Walks],
        rules: JourneyRules,
        from_facility: bool,
        pool: Pool,
        monitor: Monitor,
    ) -> None:
        self._stops = stops
        self._rules = rules
        self._from_facility = from_facility
        self._pool = pool
        self._monitor = monitor
        self._people_router = Router(patterns, transfers[0], rules, not from_facility)
        monitor.check()
        self._site_router = Router(patterns, transfers[1], rules, from_facility)
        self.calls = sum(pattern.ready.size for pattern in patterns)
        # A profile has at most a journey of 6 bytes for each call, and 6 bytes for each stop.
        self._profiles_at_once = max(_PROFILE_BYTES // (12 * (self.calls + len(stops.xy))), 2)
        self._profiles: _BySite[StopProfile] = _BySite(_PROFILE_BYTES)
        self._columns: _BySite[np.ndarray] = _BySite(_COLUMN_BYTES)
        self._population: TransitLocations | None = None

    def expect(self, population: TransitLocations) -> None:
        """These people will be asked about again and again."""
        self._population = population if 0 < len(population) <= _FEW_PEOPLE else None
        self._columns = _BySite(_COLUMN_BYTES)

    def find(
        self, people: TransitLocations, sites: TransitLocations, wanted: RideFilter
    ) -> MedianRides:
        everyone = np.arange(len(people), dtype=np.int64)
        left = np.ones(len(sites), bool)
        for site, middle in self._from_columns(people, sites):
            self._monitor.check()
            wanted.take(everyone, site, middle)
            left[site] = False
        self._search(people, sites, np.flatnonzero(left), wanted.limit_of, wanted.take)
        return wanted.rides()

    def _from_columns(
        self, people: TransitLocations, sites: TransitLocations
    ) -> Iterator[tuple[int, np.ndarray]]:
        """The journeys to those sites for which the whole population's are, or should be, kept."""
        population = self._population
        if population is None:
            return
        rows = people.serial - population.serial[0]
        if not ((rows >= 0) & (rows < len(population))).all():
            return
        columns = self._columns.known(sites.xy)
        new = np.setdiff1d(np.arange(len(sites), dtype=np.int64), list(columns))
        takes_no_more_searches = min(len(new), len(population) // 2) <= len(people)
        if takes_no_more_searches and len(new) * len(population) <= _MOST_PAIRS:
            table = np.empty((len(new), len(population), 2), np.uint16)

            def take(person: Any, site: Any, middle: np.ndarray) -> None:
                table[np.searchsorted(new, site), person] = middle

            self._search(population, sites, new, _no_limit, take)
            for site, column in zip(new.tolist(), table):
                columns[site] = column.copy()
                self._columns.keep(sites.xy[site], columns[site])
        for site, column in columns.items():
            yield site, column[rows]

    def _search(
        self,
        people: TransitLocations,
        sites: TransitLocations,
        which: np.ndarray,
        limit_of: LimitOf,
        take: Take,
    ) -> None:
        """For these of the sites, from whichever end takes fewer searches."""
        if not (len(people) and len(which)):
            return
        sites = sites.select(which)
        known = self._profiles.known(sites.xy)
        is_from_people = len(people) < len(sites) - len(known)
        others = sites if is_from_people else people
        others_are_origins = is_from_people == self._from_facility

        def job(task: tuple[int, StopProfile, WalkBatch]) -> None:
            self._monitor.check()
            root, profile, (places, rows, walks) = task
            ends: tuple[Any, Any] = (root, places) if is_from_people else (places, root)
            person, site = ends[0], which[ends[1]]
            limit = limit_of(person, site)
            middle = middle_journeys(profile, walks, rows, limit, self._rules, others_are_origins)
            take(person, site, middle)

        if is_from_people:
            groups = self._searched(people, np.arange(len(people), dtype=np.int64), True)
        else:
            groups = self._of_sites(sites, known)
        for profiles in groups:
            for batch in self._stops.batches(others, not is_from_people):
                parts = _parts_of(batch)
                self._pool.map(job, [(*root, part) for root in profiles.items() for part in parts])

    def _of_sites(
        self, sites: TransitLocations, known: dict[int, StopProfile]
    ) -> Iterator[dict[int, StopProfile]]:
        """The `known` come with the first that are new, so that few sites take one pass."""
        new = np.setdiff1d(np.arange(len(sites), dtype=np.int64), list(known))
        for profiles in self._searched(sites, new, False):
            for site, profile in profiles.items():
                self._profiles.keep(sites.xy[site], profile)
            yield {**known, **profiles}
            known.clear()
        if known:
            yield known

    def _searched(
        self, places: TransitLocations, which: np.ndarray, are_people: bool
    ) -> Iterator[dict[int, StopProfile]]:
        """The profiles of these of the places, as many at a time as there is room for."""
        router = self._people_router if are_people else self._site_router

        def job(walks: Walks, row: int) -> StopProfile:
            self._monitor.check()
            return router.profile(walks, row)

        for first in range(0, len(which), self._profiles_at_once):
            group = which[first : first + self._profiles_at_once]
            found: dict[int, StopProfile] = {}
            for own, rows, walks in self._stops.batches(places.select(group), are_people):
                profiles = self._pool.map(partial(job, walks), rows.tolist())
                found.update(zip(group[own].tolist(), profiles))
            yield found


def _no_limit(person: Any, site: Any) -> np.ndarray:
    return np.full(np.broadcast(person, site).shape, np.inf)


def _parts_of(batch: WalkBatch) -> list[WalkBatch]:
    spans = ranges(len(batch.rows), 1 + len(batch.rows) // _PLACES_PER_JOB)
    return [WalkBatch(batch.places[a:b], batch.rows[a:b], batch.walks) for a, b in spans]
