"""Travel by road among barriers: a road may cross one, and no walk does."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...geometry.circles import TILE_BITS, Circles, enclose, hilbert_order
from ...geometry.region import Region
from ...inputs import Travel
from ...runtime.jit import inner_kernel
from ...runtime.threads import ranges
from ...words import tr
from ..costs import Entries
from ..graph import multi_source_search
from ..model import DominatingSet
from ..roads.links import RoadNetwork
from ..roads.model import RoadLocations, RoadModel
from .detours import DetourModel, without_halts
from .walls import Walls, first_hit, look_round, new_horizon, tiles_in_sight

# A road is boarded no nearer than this to a barrier that it crosses.
_BANK_KM = 1e-5
_BATCH = 2000


@dataclass(frozen=True)
class FencedLocations(RoadLocations):
    """The walk starts `at` the stop, or outside the barrier that it is in. It is infinite if no
    road can be walked to.
    """

    at: np.ndarray


class _Stretches(NamedTuple):
    """Rows of (x, y, x, y): the straight pieces of road that can be boarded, cut at barriers."""

    ends: np.ndarray
    circles: Circles


class FencedRoads(RoadModel):
    """People take the shortest walk to any road, round the barriers if need be."""

    def __init__(self, network: RoadNetwork, travel: Travel, walks: DetourModel, name: str) -> None:
        diverted, self._given_link = _with_ties_diverted(network, walks)
        super().__init__(diverted, travel.from_facility, walks.pool, walks.monitor, name)
        self.road_network = network
        self.walks, self._walls = walks, walks.barriers.walls

    def with_network(self, network: RoadNetwork) -> RoadModel:
        model = self._on(replace(self.network, is_closed=network.is_closed[self._given_link]))
        model.road_network = network
        return model

    def people(self, xy: np.ndarray) -> FencedLocations:
        return self._walked(xy, is_site=False)

    def sites(self, xy: np.ndarray) -> FencedLocations:
        return self._walked(xy, is_site=True)

    def dominating_set(
        self, people: Any, region: Region | None, is_concave: bool, most: int
    ) -> DominatingSet | None:
        """Round barriers, two places on one road need not be reached by the same walk."""
        return None

    def _walked(self, xy: np.ndarray, is_site: bool) -> FencedLocations:
        at = self.walks.snap(xy)
        on_road = (super().sites(at) if is_site else super().people(at)).on_road
        walk_km = np.hypot(*(on_road - at).T)
        barred = np.flatnonzero(~self._walls.are_clear(at, on_road, self.monitor))
        if len(barred):
            on_road[barred], walk_km[barred] = self._round_barriers(at[barred])
        locations = self._stops(self._feet(on_road), is_site)
        return replace(
            FencedLocations(**vars(locations), at=at),
            xy=xy,
            cost=locations.cost + self.network.walk_cost * walk_km[:, None],
            km=locations.km + walk_km[:, None],
            walk_km=walk_km,
        )

    def _round_barriers(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ties, (corner_road, corner_km) = self.walks.tied(self.walks.people(at)), self._from_corners
        by_connector, row = corner_km[ties.node] + ties.km, np.arange(len(at), dtype=np.int64)
        best = by_connector.argmin(axis=1)
        on_road, km = corner_road[ties.node[row, best]], by_connector[row, best]
        self._look_for_roads(at, on_road, km)
        return np.where(np.isfinite(km)[:, None], on_road, at), km

    @cached_property
    def _from_corners(self) -> tuple[np.ndarray, np.ndarray]:
        """Where the shortest walk from each corner meets a road, and its length."""
        xy = self.walks.corners.xy
        on_road, km = xy.copy(), np.full(len(xy), np.inf)
        self._look_for_roads(xy, on_road, km)
        corner = np.flatnonzero(np.isfinite(km)).astype(np.int32)
        seeds = Entries(corner, corner, km[corner], km[corner])
        best = multi_source_search(self.walks.outward, seeds, 1, self.monitor)
        return on_road[best.site[:, 0]], best.cost[:, 0]

    def _look_for_roads(self, xy: np.ndarray, on_road: np.ndarray, km: np.ndarray) -> None:
        """Put in the nearest point of road in sight, wherever it is nearer than `km`."""
        roads = self._stretches

        def job(span: tuple[int, int]) -> None:
            self.monitor.check()
            rows, tiles = slice(*span), np.empty(len(roads.circles.circle), np.int64)
            _look(roads, self._walls, xy[rows], new_horizon(), tiles, on_road[rows], km[rows])

        self.pool.map(job, ranges(len(xy), 1 + len(xy) // _BATCH))

    @cached_property
    def _stretches(self) -> _Stretches:
        network, link = self.network, self.network.vertex_link()
        vertex = np.flatnonzero((link[:-1] == link[1:]) & network.can_board[link[:-1]])
        a, b, parts = network.xy[vertex], network.xy[vertex + 1], []
        while len(a):
            share = self._walls.clear_share(a, b, self.monitor)
            parts.append(np.hstack([a, b])[share > 1])
            a, b, share = a[share <= 1], b[share <= 1], share[share <= 1, None]
            gap = _BANK_KM / np.hypot(*(b - a).T)[:, None]
            parts.append(np.hstack([a, a + (share - gap) * (b - a)])[(share > gap)[:, 0]])
            goes_on = (share + gap < 1)[:, 0]
            a, b = (a + (share + gap) * (b - a))[goes_on], b[goes_on]
        ends = np.concatenate(parts)
        ends = ends[hilbert_order(ends[:, :2] + ends[:, 2:])]
        half = (ends[:, 2:] - ends[:, :2]) / 2
        return _Stretches(ends, enclose(ends[:, :2] + half, np.hypot(*half.T)))

    def direct(self, people: Any, sites: Any, limit: np.ndarray) -> Entries:
        """Those who cannot walk to a road can still walk to a site that is cut off with them."""
        parts = [Entries.none()]
        for is_cut_off in (False, True):
            person, site = (
                np.flatnonzero(np.isinf(locations.walk_km) == is_cut_off).astype(np.int32)
                for locations in (people, sites)
            )
            if not (len(person) and len(site)):
                continue
            some = people.select(person), sites.select(site), limit[person]
            trips = self._on_foot(*some) if is_cut_off else super().direct(*some)
            parts.append(trips._replace(person=person[trips.person], site=site[trips.site]))
        return Entries(*map(np.concatenate, zip(*parts)))

    def _on_foot(self, people: Any, sites: Any, limit: np.ndarray) -> Entries:
        walks, pace = self.walks, self.network.walk_cost
        trips = walks.within(walks.people(people.at), walks.sites(sites.at), limit / pace).entries()
        return trips._replace(cost=trips.cost * pace, km=trips.cost)

    def _walks(self, people: Any, sites: Any, limit: np.ndarray) -> Iterator[Entries]:
        ashore = replace(people, xy=people.at), replace(sites, xy=sites.at)
        for trips in super()._walks(*ashore, limit):
            ends = people.at[trips.person], sites.at[trips.site]
            yield trips.where(self._walls.are_clear(*ends, self.monitor))

    def trace(self, site: Any, nodes: np.ndarray, person: Any) -> np.ndarray:
        is_walked = np.isinf(site.walk_km[0]) or any(
            len(trips.site) for trips in self._walks(person, site, np.full(1, np.inf))
        )
        if is_walked and not len(nodes):
            legs = [self._walk(site.at, person.at)]
        else:
            ends = [replace(stop, xy=stop.on_road, walk_km=np.zeros(1)) for stop in (site, person)]
            legs = [
                self._walk(site.at, site.on_road),
                super().trace(ends[0], nodes, ends[1]),
                self._walk(person.on_road, person.at),
            ]
        return without_halts(np.concatenate([site.xy, *legs, person.xy]))

    def _walk(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return self.walks.routes(self.walks.people(end), self.walks.sites(start))[0]

    def snap(self, xy: np.ndarray, at_junctions: bool = False) -> np.ndarray:
        locations = self.sites(xy)
        on_road = super().snap(locations.on_road, at_junctions)
        return self.walks.snap(
            np.where(np.isinf(locations.walk_km)[:, None], locations.at, on_road)
        )

    def review(self, locations: Any, people: np.ndarray | None, name: str) -> None:
        self.walks.review(locations, people, name)
        weight, is_cut_off = (
            np.ones(len(locations)) if people is None else people,
            np.isinf(locations.walk_km),
        )
        if cut_off := weight[is_cut_off].sum():
            if people is None:
                text = tr("Barriers cut {:,.0f} [site|sites] of '{}' off from every road.")
            else:
                text = tr("Barriers cut {:,.0f} [person|people] of '{}' off from every road.")
            self.monitor.warn(text.format(np.ceil(cut_off), name))
        super().review(
            locations.select(~is_cut_off), None if people is None else people[~is_cut_off], name
        )


def _with_ties_diverted(network: RoadNetwork, walks: DetourModel) -> tuple[RoadNetwork, np.ndarray]:
    """The walks that tie a network's pieces together go round barriers, or else are dropped.

    Also returned is the link of `network` that each link was.
    """
    ties = np.flatnonzero((network.line < 0) & ~network.can_board & (network.part == 0))
    a, b = network.node_xy[network.tail[ties]], network.node_xy[network.head[ties]]
    barred = ~walks.barriers.walls.are_clear(a, b, walks.monitor)
    if not barred.any():
        return network, np.arange(len(network.tail), dtype=np.int64)
    routes = walks.routes(walks.people(b[barred]), walks.sites(a[barred]))
    ties = ties[barred]
    diverted, routes = ties[[len(xy) > 0 for xy in routes]], [xy for xy in routes if len(xy)]
    walks.monitor.warn(
        tr(
            "Barriers block {:,} of the walks between pieces of road: {:,} [goes|go] round, and "
            "the rest are dropped."
        ).format(len(ties), len(diverted))
    )
    kept = np.setdiff1d(np.arange(len(network.tail), dtype=np.int64), ties)
    along = [np.r_[0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T))] for xy in routes]
    is_kept, link = np.isin(network.vertex_link(), ties, invert=True), np.r_[kept, diverted]
    sizes = np.r_[np.diff(network.start)[kept], np.array([len(xy) for xy in routes], np.int64)]
    start = np.r_[0, np.cumsum(sizes)].astype(np.int64)
    walked = [network.walk_cost * km for km in along]
    remade = network.remade(
        link,
        start=start,
        xy=np.concatenate([network.xy[is_kept], *routes]),
        along_km=np.concatenate([network.along_km[is_kept], *along]),
        along_cost=np.concatenate([network.along_cost[is_kept], *walked]),
        along_back_cost=np.concatenate([network.along_back_cost[is_kept], *walked]),
    )
    return remade, link


@inner_kernel
def _look(
    roads: _Stretches,
    walls: Walls,
    xy: np.ndarray,
    horizon: np.ndarray,
    tiles: np.ndarray,
    on_road: np.ndarray,
    km: np.ndarray,
) -> None:
    ends, top = roads.ends, roads.circles.circle[-1]
    for row in range(len(xy)):
        x, y = xy[row, 0], xy[row, 1]
        look_round(walls, x, y, horizon)
        # The search widens in steps, so that a near road spares it the far ones.
        whole = np.sqrt((top[0] - x) ** 2 + (top[1] - y) ** 2) + top[2]
        searched, reach = 0.0, whole / 1024
        while searched < min(km[row], whole):
            for tile in tiles[
                : tiles_in_sight(roads.circles, horizon, x, y, min(reach, km[row]), tiles)
            ]:
                for k in range(tile << TILE_BITS, min((tile + 1) << TILE_BITS, len(ends))):
                    dx, dy = ends[k, 2] - ends[k, 0], ends[k, 3] - ends[k, 1]
                    px, py = ends[k, 0] - x, ends[k, 1] - y
                    share = min(max(-(px * dx + py * dy) / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
                    px, py = px + share * dx, py + share * dy
                    away = np.sqrt(px * px + py * py)
                    is_new = searched <= away < min(reach, km[row])
                    if is_new and first_hit(walls, x, y, px, py)[1] < 0:
                        on_road[row, 0], on_road[row, 1], km[row] = x + px, y + py, away
            searched, reach = reach, 3 * reach
