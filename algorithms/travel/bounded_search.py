"""Dijkstra's search from one location at a time, going no further than any trip is wanted."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from ..runtime.heap import pop, push
from ..runtime.jit import inner_kernel, int64, uint64
from ..runtime.progress import Monitor
from ..runtime.threads import Pool, ranges
from .costs import Entries
from .graph import MOVES, Graph, list_moves

# Nodes settled between checks for Cancel: a few tenths of a second.
_SETTLED_PER_CALL = 1_500_000
# Fixed, so that trips come in the same order with any number of threads.
_JOBS = 16
_BUFFER = 1 << 17


class Ends(NamedTuple):
    """One end of trips: the nodes and connectors of each location, and its dearest trip wanted."""

    node: np.ndarray
    cost: np.ndarray
    km: np.ndarray
    limit: np.ndarray


class _Targets(NamedTuple):
    """The locations at each node. No search goes on from a node that it reaches at over `worth`."""

    start: np.ndarray
    location: np.ndarray
    cost: np.ndarray
    km: np.ndarray
    limit: np.ndarray
    worth: np.ndarray


class _SearchSpace(NamedTuple):
    """Between searches, `least` is each node's worth and `slot` is -1."""

    least: np.ndarray
    km: np.ndarray
    settled: np.ndarray
    slot: np.ndarray
    keys: np.ndarray
    items: np.ndarray
    heads: np.ndarray
    steps: np.ndarray
    found: Entries


def bounded_search(
    graph: Graph,
    sources: Ends,
    targets: Ends,
    worth: np.ndarray | None,
    with_km: bool,
    pool: Pool,
    monitor: Monitor,
) -> list[Entries]:
    """The trips within both ends' limits, with sources as persons and targets as sites."""
    location, connector = np.nonzero(np.isfinite(targets.cost))
    order = np.argsort(targets.node[location, connector], kind="stable")
    location, connector = location[order], connector[order]
    start = np.zeros(graph.nodes + 1, np.int32)
    np.cumsum(np.bincount(targets.node[location, connector], minlength=graph.nodes), out=start[1:])
    listed = _Targets(
        start,
        location.astype(np.int32),
        targets.cost[location, connector],
        targets.km[location, connector],
        targets.limit[location],
        np.full(graph.nodes, np.inf) if worth is None else worth,
    )
    own = threading.local()

    def job(span: tuple[int, int]) -> list[Entries]:
        if not hasattr(own, "work"):
            own.work = _new_scratch(graph, listed, len(targets.node), with_km)
        parts, first = [], span[0]
        while first < span[1]:
            monitor.check()
            first, size = _search(graph, sources, first, span[1], listed, own.work)
            parts.append(Entries(*(column[:size].copy() for column in own.work.found)))
        return parts

    return [part for parts in pool.map(job, ranges(len(sources.node), _JOBS)) for part in parts]


def _new_scratch(graph: Graph, targets: _Targets, locations: int, with_km: bool) -> _SearchSpace:
    # Every move is pushed once at most. Memory that is never touched costs nothing.
    moves = MOVES + len(graph.cells.long)
    pushes = len(graph.head) + moves // 2 * len(graph.cells.friction) + 64
    room = _BUFFER + locations
    return _SearchSpace(
        targets.worth.copy(),
        np.empty(graph.nodes if with_km else 0),
        np.empty(graph.nodes, np.int32),
        np.full(locations, -1, np.int32),
        np.empty(min(pushes, 2 * graph.nodes + 1_000_000)),
        np.empty(min(pushes, 2 * graph.nodes + 1_000_000), np.int64),
        np.empty(graph.widest, np.int64),
        np.empty((graph.widest, 2)),
        Entries(
            np.empty(room, np.int32),
            np.empty(room, np.int32),
            np.empty(room),
            np.empty(room if with_km else 0),
        ),
    )


@inner_kernel
def _search(
    graph: Graph, sources: Ends, first: int, end: int, targets: _Targets, work: _SearchSpace
) -> tuple[int, int]:
    """Returns the next source to search, and the number of trips found."""
    least, keys, items, found = work.least, work.keys, work.items, work.found
    with_km = len(work.km) > 0
    made = total = 0
    while first < end and made < _BUFFER and total < _SETTLED_PER_CALL:
        limit = sources.limit[first]
        begun = made
        size = int64(0)
        settled = 0
        for connector in range(sources.node.shape[1]):
            node, cost = int64(sources.node[first, connector]), sources.cost[first, connector]
            if cost <= limit and cost < np.inf and cost < least[node]:
                least[node] = cost
                size = push(keys, items, size, cost, node)
                if with_km:
                    work.km[node] = sources.km[first, connector]
        while size:
            so_far, node = keys[0], items[0]
            size = pop(keys, items, size)
            if so_far > least[node]:
                continue
            work.settled[settled] = node
            settled += 1
            for k in range(targets.start[node], targets.start[node + 1]):
                cost, location = so_far + targets.cost[k], targets.location[k]
                if cost <= min(limit, targets.limit[k]):
                    at = work.slot[location]
                    if at < 0:
                        at = work.slot[location] = made
                        found.person[at], found.site[at], found.cost[at] = first, location, np.inf
                        made += 1
                    if cost < found.cost[at]:
                        found.cost[at] = cost
                        if with_km:
                            found.km[at] = work.km[node] + targets.km[k]
            for k in range(list_moves(graph, node, work.heads, work.steps)):
                to, onward = work.heads[k], so_far + work.steps[k, 0]
                if onward < least[uint64(to)] and onward <= limit and size < len(keys):
                    least[to] = onward
                    size = push(keys, items, size, onward, to)
                    if with_km:
                        work.km[to] = work.km[node] + work.steps[k, 1]
        for node in work.settled[:settled]:
            least[node] = targets.worth[node]
        for location in found.site[begun:made]:
            work.slot[location] = -1
        first += 1
        total += settled + 1
    return first, made
