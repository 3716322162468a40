"""Dijkstra's search from one location at a time, going no further than any trip is wanted."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from ..runtime.jit import inner_kernel, int64, pasted_kernel, uint64
from ..runtime.progress import Monitor
from ..runtime.threads import Pool, ranges
from .costs import Entries
from .graph import Graph, useful_moves
from .trip_queue import TripQueue, add_seed, add_trip, take_trip, waiting_in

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
    """Between searches, `least` is a column of each node's worth, and `slot` is -1."""

    least: np.ndarray
    km: np.ndarray
    is_settled: np.ndarray
    settled: np.ndarray
    slot: np.ndarray
    queue: TripQueue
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
    worth = np.full(graph.nodes, np.inf) if worth is None else worth
    size = np.count_nonzero(targets.cost < np.inf)
    start, location = np.zeros(graph.nodes + 2, np.int32), np.empty(size, np.int32)
    listed = _Targets(start, location, np.empty(size), np.empty(size), np.empty(size), worth)
    _list_by_node(targets, listed)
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


@inner_kernel
def _list_by_node(ends: Ends, targets: _Targets) -> None:
    """A counting sort. Each node's start, which is kept one place on, advances to its end."""
    start = targets.start
    for location in range(len(ends.node)):
        for k in range(ends.node.shape[1]):
            start[ends.node[location, k] + 2] += ends.cost[location, k] < np.inf
    for node in range(2, len(start)):
        start[node] += start[node - 1]
    for location in range(len(ends.node)):
        for k in range(ends.node.shape[1]):
            if ends.cost[location, k] < np.inf:
                at = start[ends.node[location, k] + 1]
                start[ends.node[location, k] + 1] = at + 1
                targets.location[at], targets.limit[at] = location, ends.limit[location]
                targets.cost[at], targets.km[at] = ends.cost[location, k], ends.km[location, k]


def _new_scratch(graph: Graph, targets: _Targets, locations: int, with_km: bool) -> _SearchSpace:
    room = _BUFFER + locations
    return _SearchSpace(
        least=targets.worth.reshape(-1, 1).copy(),
        km=np.empty(graph.nodes if with_km else 0),
        is_settled=np.zeros(graph.nodes, bool),
        settled=np.empty(graph.nodes, np.int32),
        slot=np.full(locations, -1, np.int32),
        # Far more than ever wait at once. Memory that is never touched costs nothing.
        queue=TripQueue.of(Entries.none(), graph.short).grown(2 * graph.nodes + 1_000_000),
        heads=np.empty(graph.widest, np.int64),
        steps=np.empty((graph.widest, 2)),
        found=Entries(
            np.empty(room, np.int32),
            np.empty(room, np.int32),
            np.empty(room),
            np.empty(room if with_km else 0),
        ),
    )


@pasted_kernel
def _settle(graph: Graph, sources: Ends, source: int, work: _SearchSpace) -> int:
    """Search from one source. Returns how many nodes are `settled`."""
    least, queue, limit = work.least, work.queue, sources.limit[source]
    with_km = len(work.km) > 0
    for connector in range(sources.node.shape[1]):
        node, cost = int64(sources.node[source, connector]), sources.cost[source, connector]
        if cost <= limit and cost < np.inf and cost < least[node, 0]:
            least[node, 0] = cost
            add_seed(queue, cost, node, source)
            if with_km:
                work.km[node] = sources.km[source, connector]
    settled = 0
    while waiting_in(queue):
        so_far, node, _ = take_trip(queue)
        if so_far > least[uint64(node), 0]:
            continue
        if not work.is_settled[uint64(node)]:
            work.is_settled[uint64(node)] = True
            work.settled[settled] = node
            settled += 1
        for k in range(useful_moves(graph, node, so_far, least, work.heads, work.steps)):
            to, onward = work.heads[k], so_far + work.steps[k, 0]
            is_better = onward < least[uint64(to), 0] and onward <= limit
            if is_better and waiting_in(queue) < len(queue.cost):
                least[uint64(to), 0] = onward
                add_trip(queue, onward, to, source)
                if with_km:
                    work.km[to] = work.km[node] + work.steps[k, 1]
    return settled


@inner_kernel
def _search(
    graph: Graph, sources: Ends, first: int, end: int, targets: _Targets, work: _SearchSpace
) -> tuple[int, int]:
    """Returns the next source to search, and the number of trips found."""
    found = work.found
    made = total = 0
    while first < end and made < _BUFFER and total < _SETTLED_PER_CALL:
        limit = sources.limit[first]
        begun = made
        settled = _settle(graph, sources, first, work)
        for node in work.settled[:settled]:
            for k in range(targets.start[node], targets.start[node + 1]):
                cost, location = work.least[node, 0] + targets.cost[k], targets.location[k]
                if cost <= min(limit, targets.limit[k]):
                    at = work.slot[location]
                    if at < 0:
                        at = work.slot[location] = made
                        found.person[at], found.site[at], found.cost[at] = first, location, np.inf
                        made += 1
                    if cost < found.cost[at]:
                        found.cost[at] = cost
                        if len(work.km):
                            found.km[at] = work.km[node] + targets.km[k]
            work.least[node, 0] = targets.worth[node]
            work.is_settled[node] = False
        for location in found.site[begun:made]:
            work.slot[location] = -1
        first += 1
        total += settled + 1
    return first, made
