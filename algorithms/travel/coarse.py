"""A small graph that stands in for a large one while a plan is searched for.

Each node of the large graph goes with its nearest terminal, and terminals whose nodes touch are
joined by the cheapest route across that border (Mehlhorn, 1988). So every trip here is a real
route, a few percent dearer than the best, and places that were connected stay so.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..runtime.jit import inner_kernel, uint64
from ..runtime.threads import ranges
from .costs import Costs, Entries
from .graph import MOVES, Graph, list_moves, multi_source_search
from .graph_model import GraphLocations, GraphModel
from .model import Hubs, Locations, Nearest

# Nodes whose borders are listed in one job, and the most crossings that one call lists.
_NODES_PER_JOB, _CROSSINGS_PER_CALL = 150_000, 200_000


class CoarseModel(GraphModel):
    """It takes the locations of the `fine` model. It knows no lengths, only costs."""

    def __init__(self, fine: GraphModel, terminals: np.ndarray, is_passable: np.ndarray) -> None:
        """Every arc that goes one way only must have `terminals` at both ends."""
        self._fine = fine
        self._terminals, nearest = _shared_out(fine, terminals, is_passable)
        self._owner, self._from_owner = nearest.site[:, 0], nearest.cost[:, 0]
        self._to_owner = _ways_back(fine, self._terminals, nearest)
        tail, head, cost, _ = _borders(fine, nearest, self._to_owner, len(self._terminals))
        graph = Graph.of(len(self._terminals), tail, head, cost, np.zeros(len(cost)))
        super().__init__(graph, fine.pool, fine.monitor)
        self.is_timed = fine.is_timed

    def people(self, xy: np.ndarray) -> Locations:
        return self._fine.people(xy)

    def sites(self, xy: np.ndarray) -> Locations:
        return self._fine.sites(xy)

    def places(self, nodes: np.ndarray) -> np.ndarray:
        return self._fine.places(self._terminals[nodes])

    def trace(self, site: Any, nodes: np.ndarray, person: Any) -> np.ndarray:
        return np.concatenate([site.xy, self.places(nodes), person.xy])

    def snap(self, xy: np.ndarray, at_junctions: bool = False) -> np.ndarray:
        """The terminals are the junctions."""
        xy = self._fine.snap(xy, at_junctions)
        if not at_junctions:
            return xy
        node = self._terminal_of(self.sites(xy))
        return np.where(node[:, None] < 0, xy, self.places(np.maximum(node, 0)))

    def nearest(
        self, people: Any, sites: Any, count: int = 1, prices: np.ndarray | None = None
    ) -> Nearest:
        return super().nearest(*self._both(people, sites), count, prices)

    def within(self, people: Any, sites: Any, limit: np.ndarray, with_km: bool = False) -> Costs:
        return super().within(*self._both(people, sites), limit, with_km)

    def hubs(self, people: Any, weight: np.ndarray, sites: Any) -> Hubs:
        people, sites = self._both(people, sites)
        return super().hubs(people, weight, sites)

    def merged(
        self, people: Any, weight: np.ndarray, generator: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The row of one person at each terminal, drawn by weight, and the weight of all there."""
        group = self._terminal_of(people) + 1
        order = np.argsort(group, kind="stable")
        total = np.bincount(group, weight)
        held = np.flatnonzero(total)
        ends = np.cumsum(np.bincount(group)[held])
        draws = np.cumsum(total[held]) - total[held] * generator.random(len(held))
        drawn = np.searchsorted(np.cumsum(weight[order]), draws)
        rows = order[np.clip(drawn, np.append(0, ends[:-1]), ends - 1)]
        by_row = np.argsort(rows)
        return rows[by_row], total[held][by_row]

    def homes(self, people: Any, rows: np.ndarray) -> np.ndarray:
        """For each person, which of the `merged` rows is at their terminal."""
        group = self._terminal_of(people) + 1
        home = np.zeros(group.max() + 1, np.int64)
        home[group[rows]] = np.arange(len(rows))
        return home[group]

    def true_gains(self, people: Any, built: Any, sites: Any) -> Costs:
        """On the fine model, the trips that each site shortens, if they are built in turn."""
        graph = self._fine.outward
        best = multi_source_search(graph, built.seeds(), 1, self.monitor)
        before = (best.cost[people.node, 0] + people.cost).min(axis=1)
        parts = []
        for site in range(len(sites)):
            seeds = sites.select(slice(site, site + 1)).seeds()
            multi_source_search(graph, seeds, 1, self.monitor, best=best)
            after = (best.cost[people.node, 0] + people.cost).min(axis=1)
            rows = np.flatnonzero(after < before).astype(np.int32)
            parts.append(Entries(rows, np.full_like(rows, site), after[rows], np.empty(0)))
            before = after
        return Costs.of(parts, len(people), len(sites), self.pool)

    def _both(self, people: Any, sites: Any) -> tuple[GraphLocations, GraphLocations]:
        return self._connected(people, self._from_owner), self._connected(sites, self._to_owner)

    def _connected(self, locations: GraphLocations, by_owner: np.ndarray) -> GraphLocations:
        node = np.maximum(self._owner[locations.node], 0)
        cost = locations.cost + by_owner[locations.node]
        return GraphLocations(locations.xy, node, cost, locations.km)

    def _terminal_of(self, locations: Any) -> np.ndarray:
        """The nearest to each location, or -1."""
        connected = self._connected(locations, self._from_owner)
        at = np.arange(len(locations)), connected.cost.argmin(axis=1)
        return np.where(np.isfinite(connected.cost[at]), connected.node[at], -1)


def _shared_out(
    fine: GraphModel, terminals: np.ndarray, is_passable: np.ndarray
) -> tuple[np.ndarray, Nearest]:
    """The terminals, with more for islands that had none, and each node's nearest."""
    graph, best = fine.outward, Nearest.none(fine.outward.nodes, 1)
    added, left = terminals, np.flatnonzero(is_passable)
    # Drawn at random, twice as many each time, so that a large island gets few and all get some.
    generator, batch = np.random.default_rng(0), 1 + len(terminals) // 100
    while len(added):
        site = np.arange(len(terminals) - len(added), len(terminals), dtype=np.int32)
        seeds = Entries(added.astype(np.int32), site, np.zeros(len(site)), np.zeros(len(site)))
        multi_source_search(graph, seeds, 1, fine.monitor, best=best)
        left = left[best.site[left, 0] < 0]
        added = generator.permutation(left)[:batch]
        terminals = np.concatenate([terminals, added])
        batch *= 2
    return terminals, best


def _ways_back(fine: GraphModel, terminals: np.ndarray, nearest: Nearest) -> np.ndarray:
    """The cost from each node to its terminal. Over relief, that is not the cost of coming."""
    if not len(fine.outward.cells.relief.metres):
        return nearest.cost[:, 0]
    site = np.arange(len(terminals), dtype=np.int32)
    seeds = Entries(terminals.astype(np.int32), site, np.zeros(len(site)), np.zeros(len(site)))
    graph = _within_owners(fine.inward, nearest.site[:, 0])
    return multi_source_search(graph, seeds, 1, fine.monitor).cost[:, 0]


def _within_owners(graph: Graph, owner: np.ndarray) -> Graph:
    """Without the moves and arcs between nodes that have different owners."""
    cells = graph.cells
    of_cells = owner[: len(cells.friction)]
    allowed, long_allowed = cells.allowed.copy(), cells.long_allowed.copy()
    for k, offset in enumerate(cells.relief.course[:, 0].tolist()):
        flags, bit = (allowed, k) if k < MOVES else (long_allowed[(k - MOVES) // 8], k % 8)
        flags &= ~((of_cells != np.roll(of_cells, -offset)) * flags.dtype.type(1 << bit))
    tail = graph.tails()
    stays = owner[tail] == owner[graph.head]
    tail, head, cost, km = (own[stays] for own in (tail, graph.head, graph.cost, graph.km))
    cells = cells._replace(allowed=allowed, long_allowed=long_allowed)
    return Graph.of(graph.nodes, tail, head, cost, km, cells)


def _borders(fine: GraphModel, nearest: Nearest, back: np.ndarray, terminals: int) -> Entries:
    """The cheapest crossing from each terminal, as a person, to each that it touches."""
    graph = fine.outward

    def job(span: tuple[int, int]) -> list[Entries]:
        heads, steps = np.empty(graph.widest, np.int64), np.empty((graph.widest, 2))
        room = _CROSSINGS_PER_CALL + graph.widest
        parts = []
        first, end = span
        while first < end:
            fine.monitor.check()
            tails, ends = np.empty((2, room), np.int32)
            found = Entries(tails, ends, np.empty(room), np.empty(0))
            latest, earlier = np.full(terminals, -1, np.int32), np.empty(room, np.int32)
            first, made = _cross(
                graph, nearest, back, first, end, heads, steps, latest, earlier, found
            )
            parts.append(Entries(*(column[:made].copy() for column in found)))
        return parts

    jobs = fine.pool.map(job, ranges(graph.nodes, 1 + graph.nodes // _NODES_PER_JOB))
    crossings = [part for parts in jobs for part in parts]
    return Costs.of(crossings, terminals, terminals, fine.pool).entries()


@inner_kernel
def _cross(
    graph: Graph,
    nearest: Nearest,
    back: np.ndarray,
    node: int,
    end: int,
    heads: np.ndarray,
    steps: np.ndarray,
    latest: np.ndarray,
    earlier: np.ndarray,
    found: Entries,
) -> tuple[int, int]:
    """Returns the next node, and how many crossings are `found`.

    Those from one terminal are a list, which starts at its `latest` and goes on by `earlier`.
    """
    made = 0
    while node < end and made + graph.widest <= len(found.cost):
        own = nearest.site[node, 0]
        for k in range(list_moves(graph, node, heads, steps) if own >= 0 else 0):
            to = uint64(heads[k])
            other = nearest.site[to, 0]
            cost = nearest.cost[node, 0] + steps[k, 0] + back[to]
            if other == own or not cost < np.inf:
                continue
            at = latest[own]
            while at >= 0 and found.site[at] != other:
                at = earlier[at]
            if at >= 0:
                found.cost[at] = min(found.cost[at], cost)
                continue
            found.person[made], found.site[made], found.cost[made] = own, other, cost
            earlier[made] = latest[own]
            latest[own] = made
            made += 1
        node += 1
    return node, made
