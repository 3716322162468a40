"""Straight lines in the working plane, and great circles on the globe."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..geometry import projection
from ..geometry.pairs import Balls
from ..geometry.plane import Plane
from ..geometry.region import Region, within
from ..runtime.progress import Monitor
from ..runtime.threads import Pool, ranges
from .costs import ROUNDING, Costs, Entries
from .graph import offer_all
from .model import DominatingSet, Locations, Nearest, TravelModel

# The mean radius of WGS 84.
EARTH_KM = 6371.0088
# A great circle is drawn with a vertex this often.
_ARC_STEP_KM = 50.0
_BATCH = 50_000
# So few points are quicker to try in turn than to search in a tree.
_FEW = 12


@dataclass(frozen=True)
class SpaceLocations(Locations):
    """`at` is where each is in the model's space: the plane itself, or three dimensions."""

    at: np.ndarray


class Straight(TravelModel):
    is_continuous = True
    is_planar = True

    def people(self, xy: np.ndarray) -> SpaceLocations:
        return SpaceLocations(xy, xy)

    def sites(self, xy: np.ndarray) -> SpaceLocations:
        return self.people(xy)

    def flattened(self, at: np.ndarray) -> np.ndarray:
        """The places in the working plane that are nearest to these points of the model's space."""
        return at

    def km_of(self, chord: np.ndarray) -> np.ndarray:
        return chord

    def chord_of(self, km: np.ndarray) -> np.ndarray:
        return km

    def median_step(
        self, at: np.ndarray, weight: np.ndarray, owner: np.ndarray, centres: np.ndarray
    ) -> np.ndarray:
        """Weiszfeld's step for each centre, towards the median of the points that it owns.

        The plane's solver has a kernel of its own. That is several times faster and can leave a
        point that it stands on, but it works in two dimensions only.
        """
        pull = weight / (self._slackness(np.linalg.norm(at - centres[owner], axis=1)) + 1e-9)
        sums = np.column_stack([np.bincount(owner, pull * axis, len(centres)) for axis in at.T])
        total = self._divisor(sums, np.bincount(owner, pull, len(centres))[:, None])
        return np.where(total > 0, sums / np.maximum(total, 1e-300), centres)

    def _slackness(self, chord: np.ndarray) -> np.ndarray:
        """A point pulls by the inverse of this."""
        return chord

    def _divisor(self, sums: np.ndarray, pulls: np.ndarray) -> np.ndarray:
        return pulls

    def equidistant(self, one: np.ndarray, other: np.ndarray, chord: float) -> np.ndarray:
        """For each pair of points, the two places that are this far from both."""
        middle, half = (one + other) / 2, (other - one) / 2
        height = np.sqrt(np.maximum(chord**2 - (half**2).sum(axis=1), 0))[:, None]
        return _either_side(middle, half[:, ::-1] * [1, -1], height)

    def nearest(
        self, people: Any, sites: Any, count: int = 1, prices: np.ndarray | None = None
    ) -> Nearest:
        best, tree = Nearest.none(len(people), count), cKDTree(sites.at)
        known = min(count, len(sites))

        first = np.arange(len(sites), dtype=np.int64)
        if count == 1 and known:  # of sites at one spot, the first has all the people
            _, first, spot = np.unique(sites.xy @ [1, 1j], return_index=True, return_inverse=True)
            first = first[spot]

        def job(span: tuple[int, int]) -> None:
            self.monitor.check()
            rows = slice(*span)
            chord, site = tree.query(people.at[rows], list(range(1, known + 1)))
            best.site[rows, :known] = first[site]
            best.cost[rows, :known] = best.km[rows, :known] = self.km_of(chord)

        if known:
            self.pool.map(job, ranges(len(people), 2 + len(people) // _BATCH))
        if prices is None or not known:
            return best
        limit = (best.cost + prices[best.site]).max(axis=1) - prices.min()
        best = Nearest.none(len(people), count)
        reach = self.chord_of(limit * (1 + ROUNDING))
        for person, site, chord in Balls.of(sites.at).overlapping(people.at, reach):
            self.monitor.check()
            km = self.km_of(chord)
            offer_all(best, Entries(person, site, km + prices[site], km))
        return best

    def may_prefer(
        self, people: Any, sites: Any, added: np.ndarray, cost: np.ndarray
    ) -> np.ndarray:
        return are_within(people.at, sites.at[added], self.chord_of(cost))

    def within(self, people: Any, sites: Any, limit: np.ndarray, with_km: bool = False) -> Costs:
        balls, reach = Balls.of(sites.at), self.chord_of(limit * (1 + ROUNDING))

        def job(span: tuple[int, int]) -> list[Entries]:
            parts, rows = [], slice(*span)
            for person, site, chord in balls.overlapping(people.at[rows], reach[rows]):
                self.monitor.check()
                person += span[0]
                parts.append(Entries(person, site, self.km_of(chord), np.empty(0)))
            return parts

        jobs = self.pool.map(job, ranges(len(people), 1 + min(len(people) // 2000, 7)))
        table = Costs.of([p for parts in jobs for p in parts], len(people), len(sites), self.pool)
        return table._replace(km=table.cost) if with_km else table

    def dense_trips(self, people: Any, sites: Any, limit: np.ndarray) -> np.ndarray:
        km = self.km_of(cdist(sites.at, people.at))
        km[km > limit * (1 + ROUNDING)] = np.inf
        return km

    def dominating_set(
        self, people: Any, region: Region | None, is_concave: bool, most: int
    ) -> DominatingSet | None:
        if region is None:
            return None
        corners = region.trapezoid.reshape(-1, 2)
        low, size = corners.min(axis=0), np.ptp(corners, axis=0)
        side = max(float(np.sqrt(size.prod() / most)), float(size.max()) / most)
        axes = (
            first + side * (np.arange(1 + length // side) + 0.5) for first, length in zip(low, size)
        )
        xy, slack = np.stack(np.meshgrid(*axes), axis=2).reshape(-1, 2), side / np.sqrt(2)
        return DominatingSet(self.sites(xy[within(region, xy, slack)]), slack)


class Globe(Straight):
    """The nearest by chord is the nearest by arc, so the same trees serve."""

    is_planar = False

    def __init__(self, plane: Plane, pool: Pool, monitor: Monitor) -> None:
        super().__init__(pool, monitor)
        self._plane = plane
        self.degrees: str = projection.geodetic(plane.crs).to_wkt()

    def people(self, xy: np.ndarray) -> SpaceLocations:
        return SpaceLocations(xy, on_sphere(self._plane.back(xy, self.degrees)))

    def flattened(self, at: np.ndarray) -> np.ndarray:
        return self._plane.forward(degrees_of(at), self.degrees, "")

    def km_of(self, chord: np.ndarray) -> np.ndarray:
        return 2 * EARTH_KM * np.arcsin(np.minimum(chord / (2 * EARTH_KM), 1))

    def chord_of(self, km: np.ndarray) -> np.ndarray:
        half_angle = np.clip(km / (2 * EARTH_KM), -1, np.pi / 2)
        return np.where(half_angle < np.pi / 2, 2 * EARTH_KM * np.sin(half_angle), np.inf)

    def _slackness(self, chord: np.ndarray) -> np.ndarray:
        """The sine of the arc."""
        return chord * np.sqrt(np.maximum(1 - (chord / (2 * EARTH_KM)) ** 2, 0))

    def _divisor(self, sums: np.ndarray, pulls: np.ndarray) -> np.ndarray:
        """What brings the sums back to the sphere."""
        return np.linalg.norm(sums, axis=1, keepdims=True) / EARTH_KM

    def equidistant(self, one: np.ndarray, other: np.ndarray, chord: float) -> np.ndarray:
        middle, half = (one + other) / 2, (other - one) / 2
        length = np.linalg.norm(middle, axis=1, keepdims=True) + 1e-300
        cosine = np.clip((EARTH_KM - chord**2 / (2 * EARTH_KM)) / length, -1, 1)
        across = np.cross(middle, half)
        return _either_side(middle / length * cosine, across, np.sqrt(1 - cosine**2))

    def routes(self, people: Any, sites: Any, cost: np.ndarray | None = None) -> list[np.ndarray]:
        """A route that crosses the edge of the map jumps there; `Plane.shapes_back` cuts it."""
        chord = np.linalg.norm(people.at - sites.at, axis=1)
        steps = 1 + (self.km_of(chord) / _ARC_STEP_KM).astype(np.int64)
        row = np.repeat(np.arange(len(steps)), steps + 1)
        ends = np.cumsum(steps + 1)
        along = (np.arange(len(row)) - (ends - steps - 1)[row]) / steps[row]
        angle = np.clip(self.km_of(chord) / EARTH_KM, 1e-9, np.pi - 1e-6)[row]
        at = np.sin((1 - along) * angle)[:, None] * sites.at[row]
        at += np.sin(along * angle)[:, None] * people.at[row]
        return np.split(self.flattened(at), ends[:-1]) if len(row) else []

    def dominating_set(
        self, people: Any, region: Region | None, is_concave: bool, most: int
    ) -> DominatingSet | None:
        """No place is more than half a step from a parallel, and then half a step along it."""
        rows = max(int(np.sqrt(most * np.pi / 4)), 2)
        lonlat = [
            (360 * (k + 0.5) / count - 180, lat)
            for lat in 180 * (np.arange(rows) + 0.5) / rows - 90
            for count in [int(np.ceil(2 * rows * np.cos(np.radians(lat))))]
            for k in range(count)
        ]
        at = on_sphere(np.array(lonlat))
        return DominatingSet(SpaceLocations(np.zeros((len(at), 2)), at), EARTH_KM * np.pi / rows)


def are_within(at: np.ndarray, others: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Whether each point has any of the `others` within its own `reach`."""
    if len(others) > _FEW:
        return np.asarray(cKDTree(others).query(at)[0] <= reach * (1 + ROUNDING))
    found, most = np.zeros(len(at), bool), (reach * (1 + ROUNDING)) ** 2
    for other in others:
        found |= sum((axis - value) ** 2 for axis, value in zip(at.T, other)) <= most
    return found


def _either_side(middle: np.ndarray, across: np.ndarray, height: np.ndarray) -> np.ndarray:
    across = across / (np.linalg.norm(across, axis=1, keepdims=True) + 1e-300)
    return np.concatenate([middle + height * across, middle - height * across])


def on_sphere(lonlat: np.ndarray) -> np.ndarray:
    """Points that the plane has off the Earth are put at its centre, far from everyone."""
    is_real = np.isfinite(lonlat).all(axis=1, keepdims=True)
    lon, lat = np.radians(np.where(is_real, lonlat, 0)).T
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return EARTH_KM * unit * is_real


def degrees_of(at: np.ndarray) -> np.ndarray:
    x, y, z = at.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
