"""Trips in km that are straight where they can be, and otherwise go round barriers."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...geometry.pairs import Balls
from ...runtime.jit import inner_kernel
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ..costs import ROUNDING, Costs, Entries
from ..graph import Graph
from ..graph_model import GraphLocations, GraphModel
from ..model import Hubs, Locations, Nearest, TravelModel
from ..straight import Straight, are_within
from .barriers import Barriers
from .corners import corners_of, sightings

# The most corners connected to a location, and to a corner. Among meanders, more gain
# under 1% on the worst trip.
_MOST_CONNECTORS = 48
_MOST_CORNER_ARCS = 32
_SAMPLE = 500
# Locations whose connectors are held at once: about 150 MB.
_BATCH = 100_000


@dataclass(frozen=True)
class DetourLocations(Locations):
    """`at` is where a location's trips end: where it is, unless that is inside a barrier.

    Looking for corners is slow and many locations never need to, so the model keeps the connectors
    that it has found, by each location's `serial` number.
    """

    at: np.ndarray
    serial: np.ndarray


@dataclass(frozen=True)
class ConnectedLocations(GraphLocations):
    at: np.ndarray


class DetourModel(GraphModel):
    """The graph's nodes are the corners of the barriers."""

    # A person has dozens of connectors, and a line of sight to each site.
    slowness = 4.0

    def __init__(self, barriers: Barriers, xy: np.ndarray, pool: Pool, monitor: Monitor) -> None:
        """`xy` are some of the places that will be located."""
        self.barriers, self.corners = barriers, corners_of(barriers)
        seen = (self.corners, barriers.walls)
        count = len(self.corners.xy)
        head, km = sightings(*seen, self.corners.xy, min(_MOST_CORNER_ARCS, count), pool, monitor)
        tail, connector = np.nonzero(np.isfinite(km))
        tail, head = tail.astype(np.int64), head[tail, connector].astype(np.int64)
        tail, head = np.divmod(np.unique(np.r_[tail * count + head, head * count + tail]), count)
        km = np.hypot(*(self.corners.xy[tail] - self.corners.xy[head]).T)
        super().__init__(Graph.of(count, tail, head, km, km), pool, monitor)
        self.size += len(tail) // 4
        # Few barriers need few connectors, which saves memory.
        sample = np.concatenate([a[:: 1 + len(a) // _SAMPLE] for a in (xy, self.corners.xy)])
        km = sightings(*seen, barriers.ashore(sample, monitor), _MOST_CONNECTORS, pool, monitor)[1]
        connectors = min(2 * int(np.isfinite(km).sum(axis=1).max()) + 2, _MOST_CONNECTORS, count)
        # For each serial number, its row of connectors or -1; and in each row, the corners or -1.
        self._row, self._connectors = np.empty(0, np.int32), np.empty((0, connectors), np.int32)
        self._lock = threading.Lock()

    @property
    def inward(self) -> Graph:
        return self.outward

    def people(self, xy: np.ndarray) -> DetourLocations:
        with self._lock:
            serial = len(self._row) + np.arange(len(xy), dtype=np.int64)
            self._row = np.concatenate([self._row, np.full(len(xy), -1, np.int32)])
        return DetourLocations(xy, self.barriers.ashore(xy, self.monitor), serial)

    def sites(self, xy: np.ndarray) -> DetourLocations:
        return self.people(xy)

    def tied(self, locations: DetourLocations) -> ConnectedLocations:
        is_new = self._row[locations.serial] < 0
        if is_new.any():
            serial, first = np.unique(locations.serial[is_new], return_index=True)
            at, walls = locations.at[is_new][first], self.barriers.walls
            most = self._connectors.shape[1]
            corner, km = sightings(self.corners, walls, at, most, self.pool, self.monitor)
            corner[np.isinf(km)] = -1
            with self._lock:
                known = len(self._connectors)
                self._connectors = np.concatenate([self._connectors, corner])
                self._row[serial] = np.arange(known, len(self._connectors))
        corner = self._connectors[self._row[locations.serial]]
        km = np.empty(corner.shape)
        _measure(self.corners.xy, corner, np.ascontiguousarray(locations.at), km)
        return ConnectedLocations(locations.xy, np.maximum(corner, 0), km, km, locations.at)

    def within(self, people: Any, sites: Any, limit: np.ndarray, with_km: bool = False) -> Costs:
        return super().within(self.tied(people), self.tied(sites), limit, with_km)

    def routes(self, people: Any, sites: Any, cost: np.ndarray | None = None) -> list[np.ndarray]:
        traced = list(np.stack([sites.xy, sites.at, people.at, people.xy], axis=1))
        barred = np.flatnonzero(~self.barriers.walls.are_clear(sites.at, people.at, self.monitor))
        round_about = super().routes(
            self.tied(people.select(barred)),
            self.tied(sites.select(barred)),
            None if cost is None else cost[barred],
        )
        traced = [without_halts(xy) for xy in traced]
        for row, xy in zip(barred, round_about):
            traced[row] = xy
        return traced

    def snap(self, xy: np.ndarray, at_junctions: bool = False) -> np.ndarray:
        return self.barriers.ashore(xy, self.monitor)

    def places(self, nodes: np.ndarray) -> np.ndarray:
        return self.corners.xy[nodes]

    def hubs(self, people: Any, weight: np.ndarray, sites: Any) -> Hubs:
        """Most trips pass no corner."""
        return TravelModel.hubs(self, people, weight, sites)

    def direct(self, people: Any, sites: Any, limit: np.ndarray) -> Entries:
        parts, reach = [Entries.none()], limit * (1 + ROUNDING)
        for person, site, km in Balls.of(sites.at).overlapping(people.at, reach):
            ends = people.at.take(person, axis=0), sites.at.take(site, axis=0)
            is_clear = self.barriers.walls.are_clear(*ends, self.monitor)
            parts.append(Entries(person, site, km, km).where(np.flatnonzero(is_clear)))
        return Entries(*map(np.concatenate, zip(*parts)))

    def nearest(
        self, people: Any, sites: Any, count: int = 1, prices: np.ndarray | None = None
    ) -> Nearest:
        """Most people can see their nearest sites, and need no search."""
        if not len(sites):
            return Nearest.none(len(people), count)
        flat = Straight(self.pool, self.monitor)
        best = flat.nearest(flat.people(people.at), flat.sites(sites.at), count, prices)
        is_clear = np.ones(len(people), bool)
        for site in best.site.T[: len(sites)]:
            is_clear &= self.barriers.walls.are_clear(people.at, sites.at[site], self.monitor)
        barred = np.flatnonzero(~is_clear)
        for first in range(0, len(barred), _BATCH):
            rows = barred[first : first + _BATCH]
            found = super().nearest(self.tied(people.select(rows)), self.tied(sites), count, prices)
            for column, values in zip(best, found):
                column[rows] = values
        return best

    def nearest_again(self, people: Any, sites: Any) -> Nearest:
        return self.nearest(people, sites)

    def may_prefer(
        self, people: Any, sites: Any, added: np.ndarray, cost: np.ndarray
    ) -> np.ndarray:
        """No way round is shorter than the straight line."""
        return are_within(people.at, sites.at[added], cost)

    def trace(self, site: Any, nodes: np.ndarray, person: Any) -> np.ndarray:
        xy = np.concatenate([site.xy, site.at, self.corners.xy[nodes], person.at, person.xy])
        return without_halts(xy)

    def review(self, locations: Any, people: np.ndarray | None, name: str) -> None:
        self.barriers.review(np.hypot(*(locations.at - locations.xy).T), people, name, self.monitor)


@inner_kernel
def _measure(corner_xy: np.ndarray, corner: np.ndarray, at: np.ndarray, km: np.ndarray) -> None:
    """Fill in the length of each connector, which is infinite for corner -1."""
    for row in range(len(corner)):
        for k in range(corner.shape[1]):
            dx = corner_xy[corner[row, k], 0] - at[row, 0]
            dy = corner_xy[corner[row, k], 1] - at[row, 1]
            km[row, k] = np.sqrt(dx * dx + dy * dy) if corner[row, k] >= 0 else np.inf


def without_halts(xy: np.ndarray) -> np.ndarray:
    """A route's vertices, less those that repeat the one before. Two are always left."""
    is_new = np.r_[True, np.hypot(*np.diff(xy, axis=0).T) > ROUNDING]
    return xy[is_new] if is_new.sum() > 1 else xy[[0, -1]]
