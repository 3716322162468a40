"""What a link between any two places would cost, and the route that it would take."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..errors import InputError
from ..geometry.plane import Plane
from ..inputs import Travel
from ..runtime.progress import Monitor
from ..runtime.threads import Pool, ranges
from ..travel.choose import for_links, model_for, straight_model
from ..travel.model import TravelModel
from ..travel.straight import Straight
from ..words import tr

# Pairs that are asked of a travel model at once: about 100 MB.
_PAIRS = 2_000_000
# Places nearer together than this, in km or minutes, are one.
_SAME = 1e-6


class Spans(NamedTuple):
    """For every pair, the cost of the cheapest route or infinity, and its length."""

    cost: np.ndarray
    km: np.ndarray


@dataclass(frozen=True)
class Ground:
    """`flat` is the straight line or the great circle. `model` is the same, unless it is more."""

    plane: Plane
    flat: Straight
    model: TravelModel

    @classmethod
    def open(cls, plane: Plane, pool: Pool, monitor: Monitor) -> Ground:
        flat = straight_model(plane, pool, monitor)
        return cls(plane, flat, flat)

    def with_travel(self, travel: Travel, xy: np.ndarray) -> Ground:
        """`xy` span all the places to link."""
        travel = for_links(travel, self.flat.monitor)
        if travel.is_straight:
            return self
        model = model_for(travel, self.plane, xy, self.flat.pool, self.flat.monitor)
        return replace(self, model=model)

    @property
    def is_flat(self) -> bool:
        return self.model is self.flat

    def apart(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The km in a direct line between the points of each row."""
        chord = self.flat.people(a).at - self.flat.people(b).at
        return self.flat.km_of(np.linalg.norm(chord, axis=1))

    def spacing_km(self, xy: np.ndarray, name: str) -> float:
        """The mean direct line to the nearest neighbour, or if that is 0, of distinct places."""
        at = self.flat.people(xy).at
        for places in (at, np.unique(at.round(6), axis=0)):
            chord = cKDTree(places).query(places, 2)[0][:, 1]
            if _SAME < chord.mean() < math.inf:
                return float(self.flat.km_of(chord).mean())
        raise InputError(
            tr("All the facilities in '{}' stand at one spot, so there is nothing to link.").format(
                name
            )
        )

    def spans(self, xy: np.ndarray, monitor: Monitor) -> Spans:
        count = len(xy)
        cost = np.full((count, count), np.inf)
        km = cost.copy() if self.model.is_timed else cost
        starts, ends = self.model.people(xy), self.model.sites(xy)
        for first, end in ranges(count, 1 + count * count // _PAIRS):
            monitor.step(first / count)
            if self.is_flat:
                at = self.flat.people(xy).at
                cost[first:end] = self.flat.km_of(cdist(at[first:end], at))
                continue
            some, no_limit = starts.select(slice(first, end)), np.full(end - first, np.inf)
            found = self.model.within(some, ends, no_limit, with_km=self.model.is_timed)
            cost[first + found.persons(), found.site] = found.cost
            if self.model.is_timed:
                km[first + found.persons(), found.site] = found.km
        # The two directions differ by rounding, and the search needs them the same.
        is_dearer = (cost > cost.T) | ((cost == cost.T) & (km > km.T))
        for table in (cost, km):
            table[is_dearer] = table.T[is_dearer]
            np.fill_diagonal(table, 0)
        return Spans(cost, km)

    def cheapest(self, xy: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The targets that are the cheapest to reach from any of the points."""
        site = self.model.nearest(self.model.people(xy), self.model.sites(targets)).site
        return np.unique(site[site >= 0])

    def routes(self, ends: np.ndarray, xy: np.ndarray) -> list[np.ndarray]:
        """The vertices of each link, from its first end to its second."""
        # A model searches once from each site, so make those the ends with most links.
        degree = np.bincount(ends.ravel())
        is_turned = degree[ends[:, 1]] > degree[ends[:, 0]]
        site, person = np.where(is_turned[:, None], ends[:, ::-1], ends).T
        found = self.model.routes(self.model.people(xy[person]), self.model.sites(xy[site]))
        return [route[::-1] if turned else route for route, turned in zip(found, is_turned)]


def unit_of(spans: Spans, count: int, spacing_km: float) -> tuple[float, float]:
    """The mean cost to the nearest neighbour among the first `count` places, and its mean km."""
    cost = spans.cost[:count, :count].copy()
    np.fill_diagonal(cost, np.inf)
    for _ in range(2):
        rows = np.flatnonzero(cost.min(axis=1) < np.inf)
        nearest = rows, cost.argmin(axis=1)[rows]
        if cost[nearest].sum() > _SAME * len(rows):
            return float(cost[nearest].mean()), float(spans.km[nearest].mean())
        cost[cost <= _SAME] = np.inf
    return spacing_km, spacing_km
