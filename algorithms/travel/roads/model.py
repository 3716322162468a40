"""Travel by road: a walk to the nearest point along a link, the quickest route, and a walk."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...errors import InputError
from ...geometry.pairs import Balls
from ...geometry.plane import Plane
from ...geometry.region import Region
from ...inputs import Travel
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...words import headcount, tr
from ..costs import ROUNDING, Costs, Entries
from ..graph import Graph
from ..graph_model import GraphLocations, GraphModel
from ..model import DominatingSet, Hubs, LinksUsed, Locations
from .junctions import AT_JUNCTION_KM, NUDGE_KM, Junctions
from .links import NO_TURNS, RoadNetwork
from .network import build_network
from .routing import RoutingGraph
from .segments import SAME_KM
from .tree import Tree

# A walk to the road that is longer than this is worth a warning,
FAR_KM = 2.0
# if this share of the people have one.
_FAR_SHARE = 0.01
# If no one is nearer to a road than this, the roads are of another place.
_ELSEWHERE_KM = 50.0
# Pairs of locations on one link that are looked at together.
_PAIRS = 1 << 20
# About half a city block: people nearer together get on the road at much the same place.
_GRAIN_KM = 0.05
# The last steps to a site may be walked against a one-way street. This is more than a nudge, so
# a site at somebody's door stays there.
_AGAINST_KM = 0.002
# The corners of a hexagon that holds every nudge.
_TURNS = np.arange(6, dtype=float) * np.pi / 3
_AROUND = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)]) * NUDGE_KM / np.cos(np.pi / 6)


class _Feet(NamedTuple):
    """Places walk to `share` of the way along a `segment`: the nearest, unless `is_moved`."""

    xy: np.ndarray
    segment: np.ndarray
    share: np.ndarray
    walk_km: np.ndarray
    is_moved: np.ndarray


@dataclass(frozen=True)
class RoadLocations(GraphLocations):
    """Connector 0 is to the tail of the location's `link`, and connector 1 to its head.

    It is `walk_km` from the point `on_road`, which lies between the network's `vertex` and
    the next, at `along_km` and `along_cost` from the link's tail, and `along_back_cost` to it.
    """

    link: np.ndarray
    vertex: np.ndarray
    on_road: np.ndarray
    walk_km: np.ndarray
    along_km: np.ndarray
    along_cost: np.ndarray
    along_back_cost: np.ndarray


def _set_back_km(sites: RoadLocations) -> np.ndarray:
    """How far each is from the road. One at the kerb is on it, or a nudge would open short cuts."""
    return np.where(sites.walk_km > AT_JUNCTION_KM, sites.walk_km, 0.0)


def road_model(travel: Travel, plane: Plane, pool: Pool, monitor: Monitor) -> RoadModel:
    if travel.roads is None:
        raise InputError(tr("No roads are given."))
    network = build_network(
        travel.roads, plane, travel.off_road_kmh, monitor, elevation=travel.elevation
    )
    return RoadModel(network, travel.from_facility, pool, monitor, travel.roads.lines.name)


class RoadModel(GraphModel):
    has_network = True
    keeps_to_network = True

    grain_km = _GRAIN_KM

    def __init__(
        self,
        network: RoadNetwork,
        from_facility: bool,
        pool: Pool,
        monitor: Monitor,
        name: str = "roads",
    ) -> None:
        self.routing = RoutingGraph.of(network, from_facility, monitor)
        super().__init__(self.routing.outward, pool, monitor)
        self.network, self.from_facility, self.name = network, from_facility, name
        self.road_network = network
        self.is_timed = network.is_timed
        monitor.check()
        link = network.vertex_link()
        self._vertex = np.flatnonzero((link[:-1] == link[1:]) & network.can_board[link[:-1]])
        self._link = link[self._vertex]
        ends = [network.xy.take(self._vertex + k, axis=0) for k in (0, 1)]
        monitor.check()
        self._tree = Tree.of(np.hstack(ends), monitor)
        self._has_turns = network.has_turns()

    def with_network(self, network: RoadNetwork) -> RoadModel:
        """The same model with other links closed. Places must be located again."""
        return self._on(network)

    def links_used(self, people: Any, sites: Any) -> LinksUsed:
        return LinksUsed(self.network, self.routing.link, people.link, sites.link)

    def _on(self, network: RoadNetwork) -> RoadModel:
        routing = RoutingGraph.of(network, self.from_facility, self.monitor)
        model = self._searching(routing.outward)
        model.network = model.road_network = network
        model.routing = routing
        return model

    def _searching(self, outward: Graph) -> RoadModel:
        model = copy.copy(self)
        for stale in ("inward", "_without_turns", "_through"):
            vars(model).pop(stale, None)
        GraphModel.__init__(model, outward, self.pool, self.monitor)
        return model

    @cached_property
    def _through(self) -> RoadModel:
        return self._searching(self.routing.through)

    @cached_property
    def _without_turns(self) -> RoadModel:
        return self._on(replace(self.network, turns=NO_TURNS))

    @cached_property
    def _junctions(self) -> Junctions:
        return Junctions(self.network, self.pool, self.monitor)

    def people(self, xy: np.ndarray) -> RoadLocations:
        return self._stops(self._feet(xy), is_site=False)

    def sites(self, xy: np.ndarray) -> RoadLocations:
        return self._stops(self._site_feet(xy), is_site=True)

    def snap(self, xy: np.ndarray, at_junctions: bool = False) -> np.ndarray:
        """Only to places where a nudge, as by rounding or a change of CRS, keeps the trips."""
        locations = self._stops(self._site_feet(xy), is_site=True)
        network, link = self.network, locations.link
        is_nearer_tail = 2 * locations.along_km <= network.km[link]
        xy = self._junctions.stands[
            np.where(is_nearer_tail, network.tail[link], network.head[link])
        ]
        if not at_junctions:
            rows = np.flatnonzero(self._is_between_ends(locations))
            nudged = self._site_feet(locations.on_road[rows, None] + _AROUND)
            stays = self._link[nudged.segment] == link[rows].repeat(len(_AROUND))
            rows = rows[(stays & ~nudged.is_moved).reshape(-1, len(_AROUND)).all(axis=1)]
            xy[rows] = locations.on_road[rows]
        return xy

    def places(self, nodes: np.ndarray) -> np.ndarray:
        return self.network.node_xy[self.routing.junction[nodes]]

    def within(self, people: Any, sites: Any, limit: np.ndarray, with_km: bool = False) -> Costs:
        if not self._has_turns.any():
            return super().within(people, sites, limit, with_km)
        ends = self.routing.people_through(people), self.routing.sites_through(sites)
        return GraphModel.within(self._through, *ends, limit, with_km)

    def hubs(self, people: Any, weight: np.ndarray, sites: Any) -> Hubs:
        """Turns are left out, since routes that meet at a junction do so by different ones."""
        if not self._has_turns.any():
            return super().hubs(people, weight, sites)
        people, sites = (
            replace(ends, node=self.routing.junction[ends.node]) for ends in (people, sites)
        )
        return GraphModel.hubs(self._without_turns, people, weight, sites)

    def dominating_set(
        self, people: Any, region: Region | None, is_concave: bool, most: int
    ) -> DominatingSet | None:
        """A concave objective is best at a junction, or where someone gets on (Hakimi, 1964), or
        as far from there as they may walk against a one-way street, or where the costs of a
        link's two ways change in proportion.
        """
        network, junctions = self.network, self._junctions
        xy, slack = [network.node_xy[junctions.nodes], people.on_road], 0.0
        if is_concave:
            xy += [self._furthest_against(people), self._changes_of_pace()]
        else:
            links = np.flatnonzero(network.can_board)
            excess = np.diff(network.along_back_cost - network.along_cost, prepend=0).clip(0)
            excess = np.cumsum(excess)
            # By the dearer of the two ways, on each segment.
            along = network.along_cost + excess - excess[network.start[network.vertex_link()]]
            cost = along[network.start[links + 1] - 1]
            slack = float(cost.sum()) / most
            counts = (cost // slack).astype(np.int64)
            link = np.repeat(links, counts)
            step = np.arange(len(link), dtype=np.int64) - np.repeat(
                np.cumsum(counts) - counts, counts
            )
            xy.append(network.points_along(link, slack * (step + 1), along))
        # Left where they are, even beside a junction, since they stand for the rest of their link.
        on_links = self._stops(self._feet(np.unique(np.concatenate(xy), axis=0)), is_site=True)
        stands = junctions.stands[junctions.nodes]
        aside = self.sites(stands[(stands != network.node_xy[junctions.nodes]).any(axis=1)])
        return DominatingSet(on_links.joined(aside), slack, is_concave)

    def firm(self, dominating_set: Locations, people: Any) -> Locations:
        """One that somebody can only just walk to moves to their door."""
        away_km, person = cKDTree(self._furthest_against(people)).query(dominating_set.xy)
        xy = np.where(away_km[:, None] <= SAME_KM, people.on_road[person], dominating_set.xy)
        return self.sites(self.snap(xy))

    def _changes_of_pace(self) -> np.ndarray:
        network = self.network
        is_inner = (np.diff(self._link, prepend=-1) == 0) & ~network.is_one_way[self._link]
        vertex = self._vertex[is_inner]
        forward, back = np.diff(network.along_cost), np.diff(network.along_back_cost)
        one, other = forward[vertex - 1] * back[vertex], forward[vertex] * back[vertex - 1]
        return network.xy[vertex[~np.isclose(one, other, rtol=ROUNDING, atol=0)]]

    def _furthest_against(self, people: RoadLocations) -> np.ndarray:
        """For each, the last place for a site to which they may walk against the traffic."""
        network, xy = self.network, people.on_road.copy()
        km = network.km[people.link]
        rows = np.flatnonzero(network.is_one_way[people.link] & (km > 2 * AT_JUNCTION_KM))
        along_km = people.along_km[rows] + (_AGAINST_KM if self.from_facility else -_AGAINST_KM)
        along_km = along_km.clip(AT_JUNCTION_KM, km[rows] - AT_JUNCTION_KM)
        xy[rows] = network.points_along(people.link[rows], along_km, network.along_km)
        return xy

    def _feet(self, xy: np.ndarray) -> _Feet:
        xy = np.ascontiguousarray(xy, float).reshape(-1, 2)
        return _Feet(xy, *self._tree.nearest(xy, self.pool, self.monitor), np.zeros(len(xy), bool))

    def _site_feet(self, xy: np.ndarray) -> _Feet:
        """A site near a junction walks to it, unless it is on one of its two-way streets and
        there are no turns to make.
        """
        network, feet = self.network, self._feet(xy)
        rows = np.flatnonzero(feet.walk_km <= AT_JUNCTION_KM)
        if not len(rows):
            return feet
        node, link = self._junctions.at(feet.xy[rows]), self._link[feet.segment[rows]]
        is_its_own = (network.tail[link] == node) | (network.head[link] == node)
        moves = (node >= 0) & (network.is_one_way[link] | ~is_its_own | self._has_turns[node])
        rows, node = rows[moves], node[moves]
        link = self._junctions.link[node]
        is_tail = network.tail[link] == node
        vertex = np.where(is_tail, network.start[link], network.start[link + 1] - 2)
        feet.segment[rows] = np.searchsorted(self._vertex, vertex)
        feet.share[rows] = np.where(is_tail, 0.0, 1.0)
        feet.walk_km[rows] = np.hypot(*(feet.xy[rows] - network.node_xy[node]).T)
        feet.is_moved[rows] = True
        return feet

    def _is_between_ends(self, locations: RoadLocations) -> np.ndarray:
        return (
            np.minimum(locations.along_km, self.network.km[locations.link] - locations.along_km)
            > SAME_KM
        )

    def _stops(self, feet: _Feet, is_site: bool) -> RoadLocations:
        network = self.network
        xy, segment, share, walk_km, _ = feet
        vertex, link = self._vertex[segment], self._link[segment]

        def between(values: np.ndarray, share: np.ndarray) -> np.ndarray:
            return values.take(vertex, 0) * (1 - share) + values.take(vertex + 1, 0) * share

        along_km, along_cost = between(network.along_km, share), between(network.along_cost, share)
        along_back = between(network.along_back_cost, share)
        km = np.column_stack([along_km, network.km[link] - along_km])
        is_leaving = is_site == self.from_facility
        if is_leaving:
            ways = along_back, network.cost[link] - along_cost
        else:
            ways = along_cost, network.along_back_cost[network.start[link + 1] - 1] - along_back
        cost = np.column_stack(ways).clip(0)
        # A one-way link is left by its head and entered by its tail. A junction is on all links.
        is_at = km <= SAME_KM
        is_closed = network.is_closed[link, None]
        is_barred = np.repeat(is_closed, 2, axis=1)
        is_barred[:, 0 if is_leaving else 1] |= network.is_one_way[link]
        is_barred &= ~is_at
        cost[is_barred] = np.inf
        if is_site:
            is_walked = is_barred & (km <= np.where(is_closed, AT_JUNCTION_KM, _AGAINST_KM))
            cost[is_walked] = network.walk_cost * km[is_walked]
            node = np.where(is_at | is_walked, self.routing.source[link], self.routing.exit[link])
        else:
            node = self.routing.entry[link]
            node = np.where(is_at, self.routing.junction[node], node)
        node[np.isinf(cost)] = 0
        cost += network.walk_cost * walk_km[:, None]
        km += walk_km[:, None]
        on_road = between(network.xy, share[:, None])
        return RoadLocations(
            xy, node, cost, km, link, vertex, on_road, walk_km, along_km, along_cost, along_back
        )

    def direct(self, people: Any, sites: Any, limit: np.ndarray) -> Entries:
        parts = [Entries.none()]
        if len(people) and len(sites):
            limit = limit * (1 + ROUNDING) + ROUNDING
            for find in (self._walks, self._along_links):
                for trips in find(people, sites, limit):
                    self.monitor.check()
                    parts.append(trips.where(trips.cost <= limit[trips.person]))
        return Entries(*map(np.concatenate, zip(*parts)))

    def _walks(
        self, people: RoadLocations, sites: RoadLocations, limit: np.ndarray
    ) -> Iterator[Entries]:
        """Straight there, where that is no longer than both walks to the road."""
        pace = self.network.walk_cost
        radius = np.minimum(people.walk_km, limit / pace) + ROUNDING
        for person, site, km in Balls.of(sites.xy, _set_back_km(sites)).overlapping(
            people.xy, radius
        ):
            yield Entries(person, site, pace * km, km)

    def _along_links(
        self, people: RoadLocations, sites: RoadLocations, limit: np.ndarray
    ) -> Iterator[Entries]:
        network = self.network
        order = np.lexsort((sites.along_km, sites.link)).astype(np.int32)
        # A site at a junction is on all of its links, so none of them may have a favour.
        may_walk_km = _AGAINST_KM * self._is_between_ends(sites)
        has_site = np.zeros(len(network.cost), bool)
        has_site[sites.link] = ~network.is_closed[sites.link]
        room = limit - network.walk_cost * people.walk_km
        rows = np.flatnonzero(has_site[people.link] & (room >= 0)).astype(np.int32)
        link, room = people.link[rows], room[rows]
        # What it costs between a person and a site nearer to the link's tail, or to its head.
        behind, ahead = ("along_back_cost", "along_cost")[:: -1 if self.from_facility else 1]

        def reached(along: str, extra: np.ndarray, margin: float) -> np.ndarray:
            # With the links laid end to end, and gaps between, one number says where a place is.
            offset, whole = self._laid_out[along]
            place = np.maximum.accumulate((offset[sites.link] + getattr(sites, along))[order])
            furthest = (getattr(people, along)[rows] + extra).clip(0, whole[link])
            return np.searchsorted(place, offset[link] + furthest + margin)

        first = reached(behind, -room, -SAME_KM)
        count = reached(ahead, room, SAME_KM) - first
        cuts = np.flatnonzero(np.diff(np.cumsum(count, dtype=np.int64) // _PAIRS)) + 1
        for who, at, many in zip(*(np.split(column, cuts) for column in (rows, first, count))):
            person = who.repeat(many)
            skip = (at - np.cumsum(many, dtype=np.int64) + many).repeat(many)
            site = order[skip + np.arange(len(person), dtype=np.int64)]
            ahead_km = sites.along_km[site] - people.along_km[person]
            walk_km = people.walk_km[person] + sites.walk_km[site]
            cost = np.maximum(
                getattr(sites, ahead)[site] - getattr(people, ahead)[person],
                getattr(people, behind)[person] - getattr(sites, behind)[site],
            )
            against_km = ahead_km if self.from_facility else -ahead_km
            against_km = against_km * network.is_one_way[people.link[person]]
            cost = np.maximum(cost, network.walk_cost * against_km)
            trips = Entries(
                person, site, cost + network.walk_cost * walk_km, np.abs(ahead_km) + walk_km
            )
            yield trips.where(against_km <= SAME_KM + may_walk_km[site])

    @cached_property
    def _laid_out(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """For the cost of each way, where every link starts, and how long it is."""
        last = self.network.start[1:] - 1
        wholes = {
            way: getattr(self.network, way)[last] for way in ("along_cost", "along_back_cost")
        }
        return {way: (np.cumsum(own + 1) - own, own) for way, own in wholes.items()}

    def trace(self, site: Any, nodes: np.ndarray, person: Any) -> np.ndarray:
        if len(nodes):
            stretches = [self.to_node(site, nodes[0])]
            stretches += [self.between(a, b) for a, b in zip(nodes.tolist(), nodes[1:].tolist())]
            stretches.append(self.to_node(person, nodes[-1])[::-1])
        elif (
            math.dist(site.xy[0], person.xy[0])
            <= (_set_back_km(site) + person.walk_km)[0] + ROUNDING
        ):
            return np.concatenate([site.xy, person.xy])
        else:
            low, high = sorted((site.vertex[0], person.vertex[0]))
            stretches = [self.network.xy[low + 1 : high + 1][:: 1 if low == site.vertex[0] else -1]]
        xy = np.concatenate([site.xy, site.on_road, *stretches, person.on_road, person.xy])
        is_new = np.r_[True, np.hypot(*np.diff(xy, axis=0).T) > ROUNDING]
        return xy[is_new] if is_new.sum() > 1 else xy[[0, -1]]

    def to_node(self, location: RoadLocations, node: int) -> np.ndarray:
        """The vertices from where a location gets on the road to one of its connectors' nodes."""
        network, link, vertex = self.network, location.link[0], location.vertex[0]
        if np.where(location.node[0] == node, location.cost[0], np.inf).argmin():
            return network.xy[vertex + 1 : network.start[link + 1]]
        return network.xy[network.start[link] : vertex + 1][::-1]

    def between(self, a: int, b: int) -> np.ndarray:
        """The vertices of the cheapest arc that the outward graph has from one node to another."""
        network, graph = self.network, self.outward
        arcs = slice(graph.start[a], graph.start[a + 1])
        cheapest = np.where(graph.head[arcs] == b, graph.cost[arcs], np.inf).argmin()
        link, is_back = divmod(int(self.routing.entered[arcs][cheapest]), 2)
        if link < 0:
            return np.empty((0, 2))
        return network.xy[network.start[link] : network.start[link + 1]][:: -1 if is_back else 1]

    def _review_closures(self, locations: Any, people: np.ndarray | None, name: str) -> None:
        is_shut_in = self.network.is_closed[locations.link] & np.isinf(locations.cost).all(axis=1)
        if people is None and is_shut_in.any():
            self.monitor.warn(
                tr(
                    "{:,} [site|sites] of '{}' [0:is|are] on a closed road, and nobody can travel "
                    "to [0:it|them]."
                ).format(is_shut_in.sum(), name)
            )
        if people is not None and (shut_in := people[is_shut_in].sum()):
            self.monitor.warn(
                tr(
                    "{} [person lives|people live] on a closed road, and [has|have] no trip along "
                    "it."
                ).format(headcount(shut_in))
            )

    def review(self, locations: Any, people: np.ndarray | None, name: str) -> None:
        weight = np.ones(len(locations)) if people is None else people
        if not weight.sum() > 0:
            return
        self._review_closures(locations, people, name)
        walk_km, is_far = locations.walk_km, (locations.walk_km > FAR_KM) & (weight > 0)
        if people is None:
            if is_far.any():
                self.monitor.warn(
                    tr(
                        "{:,} of the {:,} [site|sites] of '{}' [0:is|are] over {:g} km from any "
                        "usable road, and the farthest is {:,.1f} km. [0:Its|Their] trips include "
                        "that walk."
                    ).format(is_far.sum(), len(locations), name, FAR_KM, walk_km.max())
                )
            return
        if (least_km := walk_km[people > 0].min()) > _ELSEWHERE_KM:
            raise InputError(
                tr(
                    "The roads of '{}' do not cover the people of '{}': the nearest is {:,.0f} km "
                    "from any of them. Check that both are of one place, and have the right CRS."
                ).format(self.name, name, least_km)
            )
        self.monitor.info(
            tr("The mean walk to a road is {:,.0f} m.").format(
                1000 * np.average(walk_km, weights=people)
            )
        )
        # People beyond the roads' extent are missed by the layer, even if only by a short walk.
        box = self._tree.box[1]
        margin_km = min(FAR_KM, max(0.25 * FAR_KM, 0.05 * (box[2:] - box[:2]).max()))
        is_beyond = (
            (locations.xy < box[:2] - margin_km) | (locations.xy > box[2:] + margin_km)
        ).any(axis=1)
        beyond, far = people[is_beyond].sum(), people[is_far & ~is_beyond].sum()
        if beyond > _FAR_SHARE * people.sum():
            self.monitor.warn(
                tr(
                    "The roads of '{}' do not cover the people: {} ({:.0%}) [1:lives|live] beyond "
                    "their extent, and [1:walks|walk] up to {:,.1f} km to reach them. Use roads of "
                    "a wider area, or set a study area (AREA)."
                ).format(
                    self.name,
                    headcount(beyond),
                    beyond / people.sum(),
                    walk_km[is_beyond & (people > 0)].max(),
                )
            )
        else:
            far = people[is_far].sum()
        if far > 0:
            say = self.monitor.warn if far > _FAR_SHARE * people.sum() else self.monitor.info
            say(
                tr(
                    "{} [person|people] ({:.1%}) [0:lives|live] far from any usable road: over "
                    "{:g} km, and up to {:,.1f} km. Their trips include that walk."
                ).format(headcount(far), far / people.sum(), FAR_KM, walk_km[is_far].max())
            )
