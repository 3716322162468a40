"""A network and its all-pairs distances, as the kernels hold them.

A link's effective length is (1 - delta) l + delta, and Z is the sum over pairs of their traffic
times their effective distance.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ...runtime.progress import Monitor
from ...runtime.threads import ranges
from .task import Task, legs_of

ABSENT, BUILT, EXISTING = 0, 1, 2
# The allowance for rounding, as a share of the map's size, or of 1000 units if that is more.
# Near-duplicate nodes make the unit tiny, and so the map vast.
SLOP = 1e-12
# Effective lengths are at least this many allowances, so that a link's two sides can be told apart.
SHORTEST = 1000
# Places in `Graph.totals`, and in the last axis of `Graph.table`.
T, Z = 0, 1
# Links that one rewiring can weigh.
MOST_TRIED = 128
# scipy holds the GIL, so it is given this many arcs to search between checks for Cancel.
ARCS_PER_CALL = 2_000_000


class LinkGraph(NamedTuple):
    """Nodes are in Hilbert order, so that one side of a link is a short run of columns."""

    xy: np.ndarray
    # For each possible link, what it adds to T and its effective length. Empty for straight ones.
    table: np.ndarray
    weight: np.ndarray
    # Each pair's. Empty if it is the product of their weights.
    traffic: np.ndarray
    # A node's rides are rows of (node, effective length), from `ride_start[node]` to the next.
    ride_start: np.ndarray
    ride: np.ndarray
    # The nodes that must stay joined. Empty if all must.
    needed: np.ndarray
    delta: float
    unreachable: float  # stands for infinity, and is longer than any path
    slop: float
    distance: np.ndarray
    link: np.ndarray
    neighbour: np.ndarray
    degree: np.ndarray
    totals: np.ndarray
    # Scratch: the nodes on each side of a link, and the new rows of those on the smaller side.
    side: np.ndarray
    side_size: np.ndarray
    rows: np.ndarray
    is_inside: np.ndarray
    exit_node: np.ndarray
    exit_lead: np.ndarray
    tried: np.ndarray


def empty_graph(task: Task, monitor: Monitor) -> LinkGraph:
    """With the task's rides, and no links."""
    count, size = len(task.xy), float(np.linalg.norm(np.ptp(task.xy, axis=0)))
    if task.length is not None:
        size = float(task.length.max(where=task.length < np.inf, initial=0))
        size = max(size, float(task.rides.length.max(initial=0)), 1.0)
    slop, unreachable = SLOP * max(size, 1000.0), 2.0 * count * (size + 1)
    distance = np.full((count, count), unreachable)
    np.fill_diagonal(distance, 0)
    rides = _shortest_rides(task, SHORTEST * slop, distance, monitor)
    return LinkGraph(
        xy=task.xy,
        table=_table(task, SHORTEST * slop),
        weight=task.weight,
        traffic=np.empty((0, 0)) if task.traffic is None else task.traffic,
        ride_start=rides.indptr.astype(np.int64),
        ride=np.column_stack([rides.indices, rides.data]),
        needed=np.flatnonzero(~task.is_junction & task.is_junction.any()).astype(np.int64),
        delta=float(task.delta),
        unreachable=unreachable,
        slop=slop,
        distance=distance,
        **_own_arrays(count),
    )


def _own_arrays(count: int) -> dict[str, Any]:
    return {
        "link": np.zeros((count, count), np.int8),
        "neighbour": np.zeros((count, count), np.int16),
        "degree": np.zeros(count, np.int64),
        "totals": np.zeros(2),
        "side": np.zeros((2, count + 1), np.int64),
        "side_size": np.zeros(2, np.int64),
        "rows": np.empty((count + 2, count)),
        "is_inside": np.zeros(count, np.bool_),
        "exit_node": np.zeros(count, np.int64),
        "exit_lead": np.zeros(count),
        "tried": np.zeros(MOST_TRIED, np.int64),
    }


def _table(task: Task, shortest: float) -> np.ndarray:
    if task.length is None:
        return np.empty((0, 0, 2))
    table, at_junction = np.full((*task.length.shape, 2), np.inf), task.is_junction.astype(float)
    table[:, :, T] = task.length if task.build is None else task.build
    for node, row in enumerate(task.length):
        to = np.flatnonzero(row < np.inf)
        legs = legs_of(at_junction[node] + at_junction[to], True)
        table[node, to, Z] = np.maximum((1 - task.delta) * row[to] + task.delta * legs, shortest)
    return table


def _shortest_rides(
    task: Task, shortest: float, distance: np.ndarray, monitor: Monitor
) -> csr_matrix:
    """Lowers `distance` to what the rides give. Returns those that no chain of others beats."""
    tail, head = np.concatenate([task.rides.ends, task.rides.ends[:, ::-1]]).T
    legs = legs_of(task.is_junction[task.rides.ends].sum(axis=1), False)
    step = np.maximum((1 - task.delta) * task.rides.length + task.delta * legs, shortest)
    step = np.tile(step, 2)
    if len(step):
        rides = csr_matrix((step, (tail, head)), distance.shape)
        for first, end in ranges(len(distance), 1 + len(distance) * len(step) // ARCS_PER_CALL):
            monitor.check()
            found = dijkstra(rides, indices=np.arange(first, end, dtype=np.int32))
            np.minimum(distance[first:end], found, out=distance[first:end])
        np.minimum(distance, distance.T, out=distance)
    kept = step <= distance[tail, head]
    return csr_matrix((step[kept], (tail[kept], head[kept])), distance.shape)


def spare_graph(source: LinkGraph) -> LinkGraph:
    """One that `copy_into` can fill. It shares what never changes."""
    return source._replace(distance=np.empty_like(source.distance), **_own_arrays(len(source.xy)))


def copy_into(target: LinkGraph, source: LinkGraph) -> LinkGraph:
    for name in ("distance", "link", "degree", "totals"):
        np.copyto(getattr(target, name), getattr(source, name))
    widest = source.degree.max()
    target.neighbour[:, :widest] = source.neighbour[:, :widest]
    return target


def links_of(graph: LinkGraph) -> np.ndarray:
    """Rows of (a, b) with a < b, sorted."""
    widest = graph.degree.max()
    a, slot = np.nonzero(np.arange(widest, dtype=np.int64) < graph.degree[:, None])
    b = graph.neighbour[a, slot].astype(np.int64)
    return np.column_stack(np.divmod(np.sort((a * len(graph.xy) + b)[a < b]), len(graph.xy)))


def build_costs(graph: LinkGraph, links: np.ndarray) -> np.ndarray:
    a, b = links.T
    return graph.table[a, b, T] if len(graph.table) else np.hypot(*(graph.xy[a] - graph.xy[b]).T)


def recount(graph: LinkGraph) -> None:
    """Set the totals afresh, free of the rounding that updates gather."""
    links = links_of(graph)
    is_built = graph.link[links[:, 0], links[:, 1]] == BUILT
    graph.totals[T] = build_costs(graph, links[is_built]).sum()
    if len(graph.traffic):
        graph.totals[Z] = np.einsum("ij,ij", graph.distance, graph.traffic) / 2
    else:
        by_node = np.einsum("ij,j->i", graph.distance, graph.weight)
        graph.totals[Z] = np.einsum("i,i", by_node, graph.weight) / 2
