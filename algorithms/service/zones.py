"""The people of each zone and their trips. Everyone is counted once, in a zone or outside."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ..errors import InputError
from ..geometry import convex
from ..geometry.circles import hilbert_order
from ..geometry.paths import POLYGON, Paths
from ..geometry.region import Region, overlap, region_of
from ..inputs import Shapes
from ..results import SLOWER, ZoneAccess
from ..runtime.jit import kernel
from ..runtime.progress import Monitor
from ..words import tr
from .change import point_means
from .demand_points import DemandPoints, Served
from .losses import Uncovered

# A point is taken as a square of a centimetre, so that one on a border is in a zone.
_SPECK = 5e-6 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]], float)
# A share of a piece below this is rounding.
_SLIVER = 1e-6
_BATCH = 50_000


class _Shares(NamedTuple):
    """This share of this item lies in this zone. Items are in order."""

    item: np.ndarray
    zone: np.ndarray
    share: np.ndarray


@dataclass(frozen=True)
class Zoning:
    """Who lives in which zone. Found once, it sums up any number of plans.

    Cells and polygons are shared between zones by area. `outside` people live in none.
    """

    demand_points: DemandPoints
    people: np.ndarray
    outside: float
    _weights: csr_matrix

    @classmethod
    def of(cls, demand_points: DemandPoints, zones: Shapes, monitor: Monitor) -> Zoning:
        demand, count = demand_points.scene.demand, len(zones.wkb)
        region, order = _region(demand_points.scene.plane.paths(zones, whole=False), zones.name)
        if demand.is_points:
            found = _shares(region, demand.xy[:, None] + _SPECK, count, monitor)
            twice = np.bincount(found.item, found.share, len(demand.xy)) - 1
            found = _largest(found)
        else:
            found = _shares(region, demand.corners, count, monitor)
            total = np.bincount(found.item, found.share, len(demand.xy))
            # What is missing by rounding alone is nobody outside.
            whole = np.where(total > 1 - 100 * _SLIVER, total, 1)
            twice, found = total - 1, found._replace(share=found.share / whole[found.item])
        weights = _PieceRows.of(demand_points, region, found, count, monitor).weights(order)
        everyone = weights @ np.ones(len(demand_points.people))
        outside = demand.total - everyone.sum()
        outside = float(outside) if outside > 1e-9 * demand.total else 0.0
        _warn(zones.name, outside, float(demand.people[twice > 1e-3].sum()), demand.total, monitor)
        return cls(demand_points, everyone, outside, weights)

    @cached_property
    def residents(self) -> csr_matrix:
        """A row for each zone: its people at each of the demand points that have any."""
        return self._weights[:, np.flatnonzero(self.demand_points.people > 0)]

    def total(self, each: np.ndarray) -> np.ndarray:
        """For each zone, the sum over its people of a value for each of the demand points."""
        return np.asarray(self._weights @ np.asarray(each, float))

    def access(self, served: Served, limit: float | None) -> ZoneAccess:
        """Those who find no room count as unreached."""

        def total_of(each: np.ndarray) -> np.ndarray:
            return self.total(point_means(self.demand_points, served, each))

        def covered(cost: np.ndarray) -> np.ndarray | None:
            return None if limit is None else total_of(1 - Uncovered(limit).misses(cost))

        has_trip = np.isfinite(served.cost)
        reached = total_of(has_trip)
        reached[reached == 0] = np.nan
        is_timed = self.demand_points.model.is_timed
        return ZoneAccess(
            self.people,
            total_of(np.where(has_trip, served.km, 0)) / reached,
            total_of(np.where(has_trip, served.cost, 0)) / reached if is_timed else None,
            covered(served.cost),
            total_of(~has_trip),
            self.outside,
            covered(SLOWER * served.cost),
        )


def zone_access(
    demand_points: DemandPoints,
    served: Served,
    zones: Shapes,
    limit: float | None,
    monitor: Monitor,
) -> ZoneAccess:
    return Zoning.of(demand_points, zones, monitor).access(served, limit)


class _PieceRows(NamedTuple):
    """The rows of the demand points that stand for each share of a piece: those of the piece whose
    centres are in that zone, or else all of the piece's. `share` is a row's, or -1.
    """

    demand_points: DemandPoints
    found: _Shares
    share: np.ndarray

    @classmethod
    def of(
        cls,
        demand_points: DemandPoints,
        region: Region,
        found: _Shares,
        count: int,
        monitor: Monitor,
    ) -> _PieceRows:
        is_split = np.zeros(len(demand_points.scene.demand.xy), bool)
        is_split[found.item[found.share < 1 - _SLIVER]] = True
        rows = np.flatnonzero(
            (is_split & (np.bincount(demand_points.piece) > 1))[demand_points.piece]
        )
        own = _largest(
            _shares(region, demand_points.locations.xy[rows, None] + _SPECK, count, monitor)
        )
        share, rows = np.full(len(demand_points.piece), -1, np.int64), rows[own.item]
        if len(rows):
            keys, wanted = (
                found.item * count + found.zone,
                demand_points.piece[rows] * count + own.zone,
            )
            by_key = np.argsort(keys)
            at = by_key[np.minimum(np.searchsorted(keys, wanted, sorter=by_key), len(keys) - 1)]
            share[rows] = np.where(keys[at] == wanted, at, -1)
        return cls(demand_points, found, share)

    def weights(self, order: np.ndarray) -> csr_matrix:
        """How many of each zone's people each row stands for. Zones have their first numbers."""
        points, found = self.demand_points, self.found
        people, piece, demand = points.people, points.piece, points.scene.demand
        rows, own = np.arange(len(people), dtype=np.int64), self.share >= 0
        living, zone = found.share * demand.people[found.item], order[found.zone]
        weight = np.bincount(self.share[own], people[own], len(living))
        whole = np.bincount(piece, people, len(demand.people)) + 1e-300
        share, shape = self.share[own], (len(order), len(people))
        each = living[share] * people[own] / (weight[share] + 1e-300)
        direct = csr_matrix((each, (zone[share], rows[own])), shape)
        pieces = csr_matrix((living * (weight == 0), (zone, found.item)), (len(order), len(whole)))
        parts = csr_matrix((people / whole[piece], (piece, rows)), (len(whole), len(people)))
        return direct + pieces @ parts


def _region(paths: Paths, name: str) -> tuple[Region, np.ndarray]:
    """Its zones are renumbered so that neighbours have near numbers; also their first numbers."""
    # A zone that the plane cannot show shrinks to a point.
    is_lost = np.isin(paths.vertex_feature(), paths.vertex_feature()[np.isnan(paths.xy[:, 0])])
    shown = paths.xy[~is_lost][0] if not is_lost.all() else np.zeros(2)
    paths = paths.moved(np.where(is_lost[:, None], shown, paths.xy))
    if (paths.kind != POLYGON).any() or not paths.areas().sum() > 0:
        raise InputError(tr("The zones of '{}' must be polygons in this region.").format(name))
    corner = np.tile(shown, (len(paths.layouts), 1))
    corner[paths.feature] = paths.xy[paths.start[:-1]]
    order, region = hilbert_order(corner), region_of(paths)
    return region._replace(feature=np.argsort(order)[region.feature].astype(np.int64)), order


def _shares(region: Region, corners: np.ndarray, count: int, monitor: Monitor) -> _Shares:
    room, first = 2 * _BATCH + count, 0
    found = _Shares(np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room))
    parts = [_Shares(*(column[:0] for column in found))]
    while first < len(corners):
        monitor.check()
        first, size = _overlaps(region, corners, first, np.zeros(count), found)
        parts.append(_Shares(*(column[:size].copy() for column in found)))
    return _Shares(*map(np.concatenate, zip(*parts)))


def _largest(found: _Shares) -> _Shares:
    """Each item wholly in the zone that has most of it."""
    order = np.lexsort((found.zone, -found.share.round(3), found.item))
    best = order[np.unique(found.item[order], return_index=True)[1]]
    return _Shares(found.item[best], found.zone[best], np.ones(len(best)))


def _warn(name: str, outside: float, twice: float, total: float, monitor: Monitor) -> None:
    if outside:
        monitor.warn(_outside_warning(name, outside, 100 * outside / total))
    if twice:
        monitor.warn(
            tr(
                "Zones of '{}' overlap where about {:,.0f} [person lives|people live]. Each person "
                "is counted in one of them, so that the zones add up."
            ).format(name, np.ceil(twice))
        )


def _outside_warning(name: str, people: float, percent: float) -> str:
    share = tr("{:.3g}%").format(percent) if percent >= 0.01 else tr("under 0.01%")
    if people < 1.5:
        text = tr("At most one person ({share}) lives outside all the zones of '{}'.")
        return text.format(name, share=share)
    text = tr("{:,.0f} people ({share}) live outside all the zones of '{}'.")
    return text.format(np.floor(people + 0.5), name, share=share)


@kernel
def _overlaps(
    region: Region, corners: np.ndarray, first: int, by_zone: np.ndarray, found: _Shares
) -> tuple[int, int]:
    """Returns the next item, and the number of shares found."""
    quad, no_quads = np.empty((4, 2)), np.empty((0, 4, 2))
    end, made, near = min(first + _BATCH, len(corners)), 0, 0
    while first < end and made < 2 * _BATCH:
        convex.copy(corners[first], len(quad), quad)
        area = convex.centroid(quad, len(quad))[2]
        left = overlap(region, quad, len(quad), no_quads, 1.0, by_zone)[0]
        # The zones that were added to are sought outwards from the last one found.
        start = near
        for step in range(2 * len(by_zone)):
            if left <= _SLIVER * area * 1e-3:
                break
            zone = start + (step // 2 if step % 2 else -1 - step // 2)
            if 0 <= zone < len(by_zone) and by_zone[zone] != 0:
                if by_zone[zone] > _SLIVER * area:
                    found.item[made], found.zone[made] = first, zone
                    found.share[made] = by_zone[zone] / area
                    made, near = made + 1, zone
                left -= by_zone[zone]
                by_zone[zone] = 0.0
        first += 1
    return first, made
