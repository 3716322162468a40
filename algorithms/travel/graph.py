"""A graph of arcs and of grid cells, and Dijkstra's search on it from many sources at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.heap import pop, push
from ..runtime.jit import inline_kernel, inner_kernel
from ..runtime.progress import Monitor
from .costs import Entries
from .way import Nearest

# Nodes settled between checks for Cancel: a few tenths of a second.
_SETTLED_PER_CALL = 1_000_000
MOVES = 16


class Cells(NamedTuple):
    """A grid, flattened, whose cells are the graph's first nodes. Moves cost the same both ways.

    Bit k of a cell's `allowed` (uint16) is set if it has move k. That leads `offset[k, 0]` cells
    on, by way of those at `offset[k, 1:]`, over `step_km[row, k]`. It costs that length times the
    mean `friction` (float32, per km) of the four. A move to a neighbour passes its own two ends.
    """

    friction: np.ndarray
    allowed: np.ndarray
    offset: np.ndarray
    step_km: np.ndarray
    columns: int


NO_CELLS = Cells(
    np.empty(0, np.float32),
    np.empty(0, np.uint16),
    np.zeros((MOVES, 3), np.int64),
    np.empty((0, MOVES)),
    1,
)


class Graph(NamedTuple):
    """A node's arcs are at `start[node]:start[node + 1]`. `start` is empty if no node has any."""

    nodes: int
    start: np.ndarray
    tip: np.ndarray
    cost: np.ndarray
    km: np.ndarray
    widest: int  # the most moves from one node
    cells: Cells

    @classmethod
    def of(
        cls,
        nodes: int,
        tail: np.ndarray,
        tip: np.ndarray,
        cost: np.ndarray,
        km: np.ndarray,
        cells: Cells = NO_CELLS,
    ) -> Graph:
        """Searches are quickest if near nodes have near numbers."""
        order = np.argsort(tail, kind="stable")
        start = np.zeros(nodes + 1 if len(tail) else 0, np.int32)
        degree = np.bincount(tail, minlength=nodes) if len(tail) else start
        np.cumsum(degree, out=start[1:])
        arcs = (tip[order].astype(np.int32), cost[order].astype(float), km[order].astype(float))
        return cls(int(nodes), start, *arcs, int(degree.max(initial=0)) + MOVES, cells)

    def reversed(self) -> Graph:
        tail = np.repeat(np.arange(len(self.start) - 1, dtype=np.int64), np.diff(self.start))
        return Graph.of(self.nodes, self.tip, tail, self.cost, self.km, self.cells)


@inline_kernel
def list_moves(graph: Graph, node: int, tips: np.ndarray, steps: np.ndarray) -> int:
    """Fill in where a node's moves lead, and rows of (cost, km). Returns how many there are."""
    count, cells = 0, graph.cells
    if node < len(cells.friction):
        allowed, row, friction = cells.allowed[node], node // cells.columns, cells.friction
        for k in range(MOVES):
            if allowed >> k & 1:
                to = node + cells.offset[k, 0]
                crossed = friction[np.uint64(node)] + friction[np.uint64(to)]
                crossed += friction[np.uint64(node + cells.offset[k, 1])]
                crossed += friction[np.uint64(node + cells.offset[k, 2])]
                tips[count], steps[count, 1] = to, cells.step_km[row, k]
                steps[count, 0] = 0.25 * crossed * cells.step_km[row, k]
                count += 1
    if len(graph.start):
        for arc in range(graph.start[node], graph.start[node + 1]):
            tips[count] = graph.tip[arc]
            steps[count, 0], steps[count, 1] = graph.cost[arc], graph.km[arc]
            count += 1
    return count


@inline_kernel
def _offer(best: Nearest, row: int, site: int, cost: float, km: float) -> bool:
    """Put a trip among a row's best if it is one of them, in place of a dearer one to its site."""
    last = best.site.shape[1] - 1
    slot = 0
    while slot < last and best.site[row, slot] != site:
        slot += 1
    is_better = cost < best.cost[row, slot]
    if is_better:
        while slot > 0 and best.cost[row, slot - 1] > cost:
            best.site[row, slot] = best.site[row, slot - 1]
            best.cost[row, slot] = best.cost[row, slot - 1]
            best.km[row, slot] = best.km[row, slot - 1]
            slot -= 1
        best.site[row, slot], best.cost[row, slot], best.km[row, slot] = site, cost, km
    return is_better


@inner_kernel
def offer_all(best: Nearest, trips: Entries) -> None:
    for k in range(len(trips.person)):
        _offer(best, trips.person[k], trips.site[k], trips.cost[k], trips.km[k])


def spread(
    graph: Graph,
    seeds: Entries,
    count: int,
    monitor: Monitor,
    via: np.ndarray | None = None,
    limit: float = np.inf,
) -> Nearest:
    """Each node's `count` cheapest sites. `seeds` are the sites' trips to nodes, as if persons.

    For one site, `via` (int32) is given the node before each. Costs beyond `limit` are not final.
    """
    best = Nearest.none(graph.nodes, count)
    seeds = seeds.where(np.argsort(seeds.cost, kind="stable"))
    offer_all(best, seeds)
    # A sorted array is a heap.
    keys, items = seeds.cost, seeds.person.astype(np.int64) << 32 | seeds.site
    size, via = len(keys), np.empty(0, np.int32) if via is None else via
    tips, steps = np.empty(graph.widest, np.int64), np.empty((graph.widest, 2))
    while size and keys[0] <= limit:
        monitor.check()
        if 2 * (size + graph.widest) > len(keys):
            keys, items = (np.resize(a, 4 * (size + graph.widest) + 4096) for a in (keys, items))
        size = _spread(graph, best, via, keys, items, size, float(limit), tips, steps)
    return best


@inner_kernel
def _spread(
    graph: Graph,
    best: Nearest,
    via: np.ndarray,
    keys: np.ndarray,
    items: np.ndarray,
    size: int,
    limit: float,
    tips: np.ndarray,
    steps: np.ndarray,
) -> int:
    last = best.site.shape[1] - 1
    for _ in range(_SETTLED_PER_CALL):
        if size == 0 or keys[0] > limit or size + graph.widest > len(keys):
            break
        so_far, node, site = keys[0], items[0] >> 32, items[0] & 0xFFFFFFFF
        size = pop(keys, items, size)
        slot = 0
        while slot < last and best.site[node, slot] != site:
            slot += 1
        if best.site[node, slot] != site or best.cost[node, slot] < so_far:
            continue
        km = best.km[node, slot]
        for k in range(list_moves(graph, node, tips, steps)):
            to, onward = tips[k], so_far + steps[k, 0]
            if onward < best.cost[np.uint64(to), last]:  # noqa: SIM102
                if _offer(best, to, site, onward, km + steps[k, 1]):
                    size = push(keys, items, size, onward, to << 32 | site)
                    if len(via):
                        via[to] = node
    return size
