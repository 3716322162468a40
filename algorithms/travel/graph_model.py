"""What roads and surfaces share: connectors to a graph, and trips that are searches on it."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..runtime.progress import Monitor
from ..runtime.threads import Pool
from .bounded_search import Ends, bounded_search
from .costs import ROUNDING, Costs, Entries
from .graph import Graph, multi_source_search, offer_all
from .hubs import joining
from .model import Hubs, Locations, Nearest, TravelModel
from .recent import Recent, names_of
from .regrowth import regrown

# Stands for an infinite limit where costs are taken from it.
_VAST = 1e12
# The same sites are asked about for the search, the figures and the maps. So many answers are kept,
# of this many nodes in all, and always the last.
_KEPT, _KEPT_NODES = 4, 8_000_000


@dataclass(frozen=True)
class GraphLocations(Locations):
    """Shape (locations, connectors): a `node` (int32), and the `cost` and `km` between it and the
    location. A connector that cannot be used has node 0 and an infinite cost.
    """

    node: np.ndarray
    cost: np.ndarray
    km: np.ndarray

    def adapted(self, other: Any) -> Locations:
        if type(other) is type(self) and other.node.shape[1] == self.node.shape[1]:
            return other
        spare = ((0, 0), (0, self.node.shape[1] - other.node.shape[1]))
        cost = np.pad(other.cost, spare, constant_values=np.inf)
        return GraphLocations(other.xy, np.pad(other.node, spare), cost, np.pad(other.km, spare))

    def seeds(self, extra: np.ndarray | None = None) -> Entries:
        location, connector = np.nonzero(np.isfinite(self.cost))
        cost = self.cost[location, connector] + (0 if extra is None else extra[location])
        return Entries(
            self.node[location, connector],
            location.astype(np.int32),
            cost,
            self.km[location, connector],
        )

    def ends(self, limit: np.ndarray | None = None) -> Ends:
        limit = np.full(len(self), np.inf) if limit is None else limit
        return Ends(self.node, self.cost, self.km, limit)


class GraphModel(TravelModel):
    """`outward` leads from the sites to the people: against the traffic, if people do the going."""

    def __init__(self, outward: Graph, pool: Pool, monitor: Monitor) -> None:
        super().__init__(pool, monitor)
        self.outward = outward
        self._recent: dict[tuple[Any, ...], Nearest] = {}
        self._regrown: Recent[Nearest] = Recent(outward.nodes)
        # A cell's 16 moves take about twice as long as a junction's few.
        self.size = outward.nodes + len(outward.cells.friction)

    @cached_property
    def inward(self) -> Graph:
        return self.outward.reversed()

    def direct(self, people: Any, sites: Any, limit: np.ndarray) -> Entries:
        """Trips that pass no node, with their km. Those over a person's `limit` may be left out."""
        return Entries.none()

    @abstractmethod
    def trace(self, site: Any, nodes: np.ndarray, person: Any) -> np.ndarray:
        """The vertices of a route from one place to another. A direct trip has no `nodes`."""

    @abstractmethod
    def places(self, nodes: np.ndarray) -> np.ndarray:
        """Where nodes are."""

    def hubs(self, people: Any, weight: np.ndarray, sites: Any) -> Hubs:
        via = np.full(self.outward.nodes, -1, np.int32)
        best = multi_source_search(self.outward, sites.seeds(), 1, self.monitor, via)
        connector = (best.cost[people.node, 0] + people.cost).argmin(axis=1)
        met = joining(
            via, np.bincount(people.node[np.arange(len(connector)), connector], weight, len(via))
        )
        nodes = np.flatnonzero((met > 0) & (best.site[:, 0] >= 0))
        return Hubs(self.places(nodes), best.site[nodes, 0], met[nodes])

    def least_pace(self) -> float:
        graph, has_length = self.outward, self.outward.km > 0
        on_arcs = (graph.cost[has_length] / graph.km[has_length]).min(initial=np.inf)
        return float(min(on_arcs, graph.cells.friction.min(initial=np.inf)))

    def _search_from(self, sites: Any, count: int = 1, prices: np.ndarray | None = None) -> Nearest:
        """Each node's cheapest sites. The last few answers are kept, so do not change them."""
        seeds = sites.seeds(prices)
        key = (count, *(column.tobytes() for column in seeds))
        found = self._recent.pop(key, None)
        while self._recent and len(self._recent) >= min(_KEPT, _KEPT_NODES // self.outward.nodes):
            del self._recent[next(iter(self._recent))]
        found = found or multi_source_search(self.outward, seeds, count, self.monitor)
        if count == 1:
            self._recent[key] = found
        return found

    def nearest(
        self, people: Any, sites: Any, count: int = 1, prices: np.ndarray | None = None
    ) -> Nearest:
        return self._by_connectors(self._search_from(sites, count, prices), people, sites, prices)

    def nearest_again(self, people: Any, sites: Any) -> Nearest:
        return self._by_connectors(self._search_again(sites), people, sites, None)

    def may_prefer(
        self, people: Any, sites: Any, added: np.ndarray, cost: np.ndarray
    ) -> np.ndarray:
        is_added = np.zeros(len(sites) + 1, bool)
        is_added[added] = True
        is_theirs = is_added.take(self._search_again(sites).site[:, 0])
        found = np.zeros(len(people), bool)
        for node in people.node.T:
            found |= is_theirs.take(node)
        found[self.direct(people, sites.select(added), cost).person] = True
        return found

    def _search_again(self, sites: Any) -> Nearest:
        """Kept apart from `_search_from`, whose ties must not depend on what was asked before."""
        names = names_of(sites.xy)
        if closest := self._regrown.closest(names):
            found, edit = closest
            if edit.size:
                found = regrown(self.outward, self.inward, found, edit, sites.seeds(), self.monitor)
        else:
            found = self._search_from(sites)
        return self._regrown.keep(names, found)

    def _by_connectors(
        self, at_nodes: Nearest, people: Any, sites: Any, prices: np.ndarray | None
    ) -> Nearest:
        count = at_nodes.site.shape[1]
        best = Nearest.none(len(people), count)
        person = np.arange(len(people), dtype=np.int32).repeat(count)
        for node, cost, km in zip(people.node.T, people.cost.T, people.km.T):
            trips = Entries(
                person,
                at_nodes.site[node].ravel(),
                (at_nodes.cost[node] + cost[:, None]).ravel(),
                (at_nodes.km[node] + km[:, None]).ravel(),
            )
            offer_all(best, trips)
        trips = self.direct(people, sites, best.cost[:, -1].copy())
        # Of sites at one spot the first has all the people, whichever others there are.
        trips = trips.where(np.argsort(trips.site, kind="stable"))
        if prices is not None:
            trips = trips._replace(cost=trips.cost + prices[trips.site])
        offer_all(best, trips)
        return best

    def within(self, people: Any, sites: Any, limit: np.ndarray, with_km: bool = False) -> Costs:
        limit = limit * (1 + ROUNDING)
        running = (with_km, self.pool, self.monitor)
        if len(people) <= len(sites):
            parts = bounded_search(self.inward, people.ends(limit), sites.ends(), None, *running)
        else:
            worth = None if np.isinf(limit).all() else self._worth(people, limit)
            found = bounded_search(self.outward, sites.ends(), people.ends(limit), worth, *running)
            parts = [part._replace(person=part.site, site=part.person) for part in found]
        trips = self.direct(people, sites, limit)
        trips = trips.where(trips.cost <= limit[trips.person])
        parts.append(trips if with_km else trips._replace(km=np.empty(0)))
        return Costs.of(parts, len(people), len(sites), self.pool)

    def _worth(self, people: Any, limit: np.ndarray) -> np.ndarray:
        """The most that a trip may have cost on reaching each node, for anyone to want it."""
        seeds = people.seeds(-np.minimum(limit, _VAST))
        worth = -multi_source_search(self.inward, seeds, 1, self.monitor, limit=0.0).cost[:, 0]
        return worth + ROUNDING * (1 + np.maximum(worth, 0))

    def routes(self, people: Any, sites: Any, cost: np.ndarray | None = None) -> list[np.ndarray]:
        """A person who cannot be reached gets a route without vertices."""
        traced = [np.empty((0, 2))] * len(people)
        by_site, by_person = _rows_by_place(sites), _rows_by_place(people)
        is_inward = cost is not None and len(by_person) < len(by_site)
        graph, roots, leaves = (
            (self.inward, people, sites) if is_inward else (self.outward, sites, people)
        )

        def job(rows: np.ndarray) -> None:
            limit = np.inf if cost is None else _with_rounding(cost[rows].max())
            seeds, via = roots.select(rows[:1]).seeds(), np.full(graph.nodes, -1, np.int32)
            at_nodes = multi_source_search(graph, seeds, 1, self.monitor, via, limit).cost[:, 0]
            for row in rows.tolist():
                self.monitor.check()
                person, site = (ends.select(slice(row, row + 1)) for ends in (people, sites))
                by_connector = at_nodes[leaves.node[row]] + leaves.cost[row]
                by_nodes = by_connector.min(keepdims=True)
                if cost is None:
                    direct = self.direct(person, site, by_nodes).cost.min(initial=np.inf)
                else:
                    direct = _with_rounding(cost[row])
                nodes = []
                if by_nodes[0] < direct:
                    nodes = [leaves.node[row, by_connector.argmin()]]
                    while via[nodes[-1]] >= 0:
                        nodes.append(via[nodes[-1]])
                if nodes or direct < np.inf:
                    outward = np.array(nodes if is_inward else nodes[::-1], np.int64)
                    traced[row] = self.trace(site, outward, person)

        self.pool.map(job, by_person if is_inward else by_site)
        return traced


def _with_rounding(cost: float) -> float:
    """A search from the other end adds the same steps in another order."""
    return cost + ROUNDING * (1 + cost)


def _rows_by_place(locations: Locations) -> list[np.ndarray]:
    place = locations.xy[:, 0] + 1j * locations.xy[:, 1]
    order = np.argsort(place, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(place[order])) + 1) if len(order) else []
