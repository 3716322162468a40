"""Everyone's trip when each link of the roads is closed in turn, just as a closure would close it.

One graph holds it all: the model's own, a root with an arc for each connector of a site, and a
node for each person. Every arc depends on one link at most, and has another cost when that is
closed. Those costs come from the model itself, with all its links closed.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.sparse import csr_matrix

from ...runtime.progress import Monitor
from ...words import tr
from ..graph import Graph, offer_all
from ..graph_model import GraphModel
from ..model import LinksUsed, Locations, Nearest, TravelModel
from .closures import LinkIndex
from .links import RoadNetwork
from .replacement import ArcChanges, ChangedTrips, replacement_trips


class _FragileArcs(NamedTuple):
    """Arcs that have their `cost` while their `link` is open, and else `closed_cost`."""

    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray
    closed_cost: np.ndarray
    link: np.ndarray

    @classmethod
    def of(cls, parts: list[tuple[Any, ...]]) -> _FragileArcs:
        """In the order of their tails, and without those that can never be used."""
        columns = zip(*(map(np.ravel, np.broadcast_arrays(*part)) for part in parts))
        arcs = cls(*map(np.concatenate, columns))
        rows = np.flatnonzero(np.minimum(arcs.cost, arcs.closed_cost) < np.inf)
        rows = rows[np.argsort(arcs.tail[rows], kind="stable")]
        return cls(*(column[rows] for column in arcs))


def outages_of(
    model: TravelModel, people: Locations, sites: Locations, links: Callable[[], LinkIndex]
) -> LinkOutages | None:
    """None, with a line in the log, if this way of travelling has no links to rank."""
    if model.road_network is None:
        model.monitor.info(tr("There are no ROADS, so only the facilities are ranked."))
        return None
    if (used := model.links_used(people, sites)) is None:
        model.monitor.warn(
            tr(
                "With public transport only the facilities are ranked. Vehicles keep to their "
                "timetable whatever is closed, and every street would need all the journeys found "
                "again. Leave GTFS out to rank the streets, or try a few as CLOSURES."
            )
        )
        return None
    return LinkOutages(cast(GraphModel, model), people, sites, used, links())


class LinkOutages:
    """Outage k is of link k of the model's `road_network`, and of any drawn on top of it."""

    def __init__(
        self, model: GraphModel, people: Any, sites: Any, used: LinksUsed, links: LinkIndex
    ) -> None:
        self.network = network = cast(RoadNetwork, model.road_network)
        self._model = model
        self._people = people
        self._sites = sites
        self._together = links.closed_together()
        # A link that was cut or diverted still names the segment that it started with.
        given = np.append(network.segment_link[used.network.end[:, 0] >> 1], -1)
        self._arc_link = given[used.arcs]
        self._person_link = given[used.people]
        self._site_link = given[used.sites]
        quiet = copy.copy(model)
        quiet.monitor = model.monitor.quiet()
        closed = quiet.with_network(replace(network, is_closed=np.ones(len(network.km), bool)))
        self._closed_people: Any = closed.people(people.xy)
        self._closed_sites: Any = closed.sites(sites.xy)
        self._closed_direct = _direct(closed, self._closed_people, self._closed_sites)

    def residents(self, weight: np.ndarray) -> np.ndarray:
        """For each outage, the people who cannot so much as set out."""
        is_shut_in = np.isinf(self._closed_people.cost).all(axis=1) & np.isinf(self._closed_direct)
        return self._on_links(self._person_link, weight * is_shut_in)

    def facilities(self) -> np.ndarray:
        """For each outage, the sites that it leaves with no road."""
        had_road, has_road = (
            np.isfinite(own.cost).any(axis=1) for own in (self._sites, self._closed_sites)
        )
        return self._on_links(self._site_link, 1.0 * (had_road & ~has_road)).astype(np.int64)

    def _on_links(self, link: np.ndarray, amount: np.ndarray) -> np.ndarray:
        return np.asarray(self._together @ np.bincount(link, amount, len(self.network.km)))

    def try_each(self, receive: Callable[[ChangedTrips], None], monitor: Monitor) -> None:
        own, arcs, people = self._model.outward, self._arcs(), len(self._people)
        no_km = np.zeros(len(arcs.tail))
        graph = Graph.of(own.nodes + 1 + people, arcs.tail, arcs.head, arcs.cost, no_km, own.cells)
        fragile = np.flatnonzero(arcs.cost != arcs.closed_cost)
        shape = len(self.network.km), len(arcs.tail)
        of_link = csr_matrix((np.ones(len(fragile)), (arcs.link[fragile], fragile)), shape)
        of_outage = self._together @ of_link
        arc = of_outage.indices.astype(np.int64)
        changes = ArcChanges(of_outage.indptr.astype(np.int64), arc, arcs.closed_cost[arc])
        graph = graph._replace(short=own.short)
        replacement_trips(graph, people, changes, receive, self._model.pool, monitor)

    def _arcs(self) -> _FragileArcs:
        graph, people, sites = self._model.outward, self._people, self._sites
        root = graph.nodes
        person = root + 1 + np.arange(len(people), dtype=np.int64)
        closed_cost = np.where(self._arc_link < 0, graph.cost, np.inf)
        direct = _direct(self._model, people, sites)
        person_link, site_link = self._person_link[:, None], self._site_link[:, None]
        return _FragileArcs.of(
            [
                (graph.tails(), graph.head, graph.cost, closed_cost, self._arc_link),
                (root, person, direct, self._closed_direct, self._person_link),
                # A person's connectors are kept or lost. A site on a closed link may gain another.
                (people.node, person[:, None], people.cost, self._closed_people.cost, person_link),
                (root, sites.node, sites.cost, np.inf, site_link),
                (root, self._closed_sites.node, np.inf, self._closed_sites.cost, site_link),
            ]
        )


def _direct(model: Any, people: Locations, sites: Locations) -> np.ndarray:
    """Each person's cheapest trip that passes no node."""
    best = Nearest.none(len(people), 1)
    offer_all(best, model.direct(people, sites, np.full(len(people), np.inf)))
    return best.cost[:, 0]
