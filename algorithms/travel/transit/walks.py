"""Walking, in minutes: all the way, between places and stops, and from stop to stop."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.circles import hilbert_order
from ..costs import Costs, Entries
from ..model import Locations, Nearest, TravelModel
from ..straight import Straight

# About so many walks are found together. They take 40 bytes each while they are sorted.
_BATCH_WALKS = 6_000_000
# To size the batches, the stops near one place in so many are counted.
_COUNTED_EVERY = 32
# So many are kept, at 6 bytes each: enough for a city's demand points and the Planner's map.
_KEPT_WALKS = 64_000_000


@dataclass(frozen=True)
class TransitLocations(Locations):
    """`on_foot` are the same places in the walking model. Each has a `serial` of its own."""

    on_foot: Locations
    serial: np.ndarray

    def select(self, which: np.ndarray | slice) -> TransitLocations:
        on_foot = self.on_foot.select(which)
        return TransitLocations(on_foot.xy, on_foot, self.serial[which])

    def joined(self, other: TransitLocations) -> TransitLocations:
        on_foot = self.on_foot.joined(other.on_foot)
        return TransitLocations(on_foot.xy, on_foot, np.concatenate([self.serial, other.serial]))


class Walks(NamedTuple):
    """Row k's are `start[k]:start[k + 1]`, shortest first. `seconds` are uint16."""

    start: np.ndarray
    stop: np.ndarray
    seconds: np.ndarray

    @classmethod
    def of(cls, minutes: Costs) -> Walks:
        # Half a second is rounded up, whichever end its steps were summed from.
        seconds = (60 * minutes.cost + 0.500001).astype(np.uint16)
        return cls(minutes.start, minutes.site.copy(), seconds)


class WalkBatch(NamedTuple):
    """The places with these indices have these `rows` of the `walks`."""

    places: np.ndarray
    rows: np.ndarray
    walks: Walks


class Walking:
    """A unit of the `model` takes so many `minutes`, and no km of `flat` under `pace` units."""

    def __init__(self, model: TravelModel, minutes: float, flat: Straight, pace: float) -> None:
        self.model = model
        self.flat = flat
        self.least_pace = minutes * pace
        self._minutes = minutes

    def within(self, people: Locations, sites: Locations, limit: np.ndarray | float) -> Costs:
        found = self.model.within(people, sites, np.full(len(people), limit / self._minutes))
        return found._replace(cost=found.cost * self._minutes)

    def nearest(
        self, people: Locations, sites: Locations, count: int, prices: np.ndarray | None
    ) -> Nearest:
        prices = None if prices is None else prices / self._minutes
        found = self.model.nearest(people, sites, count, prices)
        return Nearest(found.site.copy(), found.cost * self._minutes, found.km.copy())


class Stops:
    """The stops, and the walks of up to `longest` minutes between them and people or sites.

    Each walk goes the way that the walking model's trips do: a stop is a site to a person, and
    a person to a site.
    """

    def __init__(self, walking: Walking, xy: np.ndarray, longest: float) -> None:
        self.xy = xy
        self.at = walking.flat.people(xy).at
        self.as_sites = walking.model.sites(xy)
        self._as_people = walking.model.people(xy)
        self._walking = walking
        self._longest = longest
        self._tree = cKDTree(self.at)
        self._kept: list[Walks] = []
        self._room = _KEPT_WALKS
        self._serials = 0
        # For each serial, which of the kept walks are its own, and its row there; or -1.
        self._kept_at = np.empty((0, 2), np.int32)

    def located(self, on_foot: Locations) -> TransitLocations:
        first = self._serials
        self._serials += len(on_foot)
        if self._serials > len(self._kept_at):
            self._kept_at = np.pad(self._kept_at, ((0, self._serials), (0, 0)), constant_values=-1)
        serial = np.arange(first, self._serials, dtype=np.int64)
        return TransitLocations(on_foot.xy, on_foot, serial)

    def transfers(self, longest: float) -> tuple[Walks, Walks]:
        """Each stop's walks that lead towards the sites, and those that lead towards the people."""
        each = np.arange(len(self.xy), dtype=np.int32)
        staying = Entries(each, each, np.zeros(len(each)), np.empty(0))
        onward = self._walking.within(self._as_people, self.as_sites, longest).entries()
        back = onward._replace(person=onward.site, site=onward.person)
        pool = self._walking.model.pool

        def listed(walks: Entries) -> Walks:
            return Walks.of(Costs.of([walks, staying], len(each), len(each), pool))

        return listed(onward), listed(back)

    def batches(self, places: TransitLocations, are_people: bool) -> Iterator[WalkBatch]:
        """Every place is in one of them."""
        kept, row = self._kept_at[places.serial].T
        for index in np.unique(kept[kept >= 0]).tolist():
            own = np.flatnonzero(kept == index)
            yield WalkBatch(own, row[own].astype(np.int64), self._kept[index])
        for own in self._compact_groups(places.xy, np.flatnonzero(kept < 0)):
            walks = self._walks(places.on_foot.select(own), are_people)
            rows = np.arange(len(own), dtype=np.int64)
            if len(walks.stop) <= self._room:
                self._room -= len(walks.stop)
                self._kept.append(walks)
                index = np.full(len(own), len(self._kept) - 1)
                self._kept_at[places.serial[own]] = np.column_stack([index, rows])
            yield WalkBatch(own, rows, walks)

    def _reach(self) -> float:
        """No walk ends further away than this, in the space of straight lines."""
        pace = self._walking.least_pace
        km = self._longest / pace + self._walking.model.grain_km if pace > 0 else np.inf
        return float(self._walking.flat.chord_of(np.array(km + 1e-6)))

    def _compact_groups(self, xy: np.ndarray, which: np.ndarray) -> list[np.ndarray]:
        if not len(which):
            return []
        which = which[hilbert_order(xy[which])]
        counted = self._walking.flat.people(xy[which[::_COUNTED_EVERY]]).at
        near = self._tree.query_ball_point(counted, self._reach(), return_length=True)
        batch = np.cumsum(near + 1, dtype=np.int64) * _COUNTED_EVERY // _BATCH_WALKS
        return np.split(which, _COUNTED_EVERY * (1 + np.flatnonzero(np.diff(batch))))

    def _walks(self, places: Any, are_people: bool) -> Walks:
        walking = self._walking
        tree = cKDTree(walking.flat.people(places.xy).at)
        away = tree.query(self.at, distance_upper_bound=self._reach())[0]
        near = np.flatnonzero(away < np.inf).astype(np.int32)
        if not len(near):
            found = Costs.of([], len(places), 0, walking.model.pool)
        elif are_people:
            found = walking.within(places, self.as_sites.select(near), self._longest)
        else:
            walks = walking.within(self._as_people.select(near), places, self._longest).entries()
            walks = walks._replace(person=walks.site, site=walks.person)
            found = Costs.of([walks], len(places), len(near), walking.model.pool)
        return Walks.of(found._replace(site=near[found.site]))
