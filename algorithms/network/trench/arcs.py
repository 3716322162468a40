"""An undirected graph as kernels read it, and the searches that all the tree solvers share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.heap import pop, push
from ...runtime.jit import inner_kernel, int64, kernel


class Arcs(NamedTuple):
    """Each edge is two arcs. Those that leave node v are `start[v]` up to `start[v + 1]`."""

    start: np.ndarray
    head: np.ndarray
    edge: np.ndarray
    twin: np.ndarray  # the same edge, the other way
    length: np.ndarray  # of each arc
    ends: np.ndarray  # of each edge, (m, 2)
    cost: np.ndarray  # of each edge


class Basins(NamedTuple):
    """A Voronoi diagram: each node's nearest source (-1: none), and the node before it."""

    distance: np.ndarray
    base: np.ndarray
    before: np.ndarray


class Subtree(NamedTuple):
    """`nodes` begin with the root, and parents come first. `edges[k]` leads to `nodes[k + 1]`."""

    nodes: np.ndarray
    above: np.ndarray  # where in `nodes` each one's parent is
    edges: np.ndarray
    cost: float


def arcs_of(ends: np.ndarray, cost: np.ndarray, size: int) -> Arcs:
    ends = np.array(ends, np.int32, order="C")
    cost = np.array(cost, np.float64)
    start, head, edge, twin = _adjacency(ends, size)
    return Arcs(start, head, edge, twin, cost[edge], ends, cost)


def node_count(graph: Arcs) -> int:
    return len(graph.start) - 1


def marked(items: np.ndarray, size: int) -> np.ndarray:
    is_marked = np.zeros(size, np.bool_)
    is_marked[items] = True
    return is_marked


def basins_of(
    graph: Arcs, length: np.ndarray, sources: np.ndarray, radius: float = np.inf
) -> Basins:
    size = node_count(graph)
    basins = Basins(np.full(size, np.inf), np.full(size, -1, np.int32), np.full(size, -1, np.int32))
    _spread(graph, length, sources.astype(np.int32), float(radius), basins, *new_heap(graph))
    return basins


def new_heap(graph: Arcs) -> tuple[np.ndarray, np.ndarray]:
    """Room for every node twice and every arc once."""
    room = len(graph.head) + 2 * len(graph.start)
    return np.empty(room), np.empty(room, np.int32)


def grown(
    graph: Arcs, length: np.ndarray, is_terminal: np.ndarray, sources: np.ndarray
) -> np.ndarray:
    """Which nodes join `sources` if the nearest terminal is added in turn (Takahashi-Matsuyama)."""
    size = node_count(graph)
    is_in = marked(sources, size)
    distance = np.where(is_in, 0.0, np.inf)
    _grow(graph, length, is_terminal, is_in, distance, np.empty(size, np.int32), *new_heap(graph))
    return is_in


def spanned(
    graph: Arcs,
    is_in: np.ndarray,
    is_terminal: np.ndarray,
    root: int,
    length: np.ndarray | None = None,
) -> Subtree:
    """The minimum spanning tree of the nodes that are in, less branches that hold no terminal."""
    nodes, above, edges = np.empty((3, np.count_nonzero(is_in) + 1), np.int32)
    length = graph.length if length is None else length
    count = _prim(graph, length, is_in.copy(), int(root), nodes, above, edges, *new_heap(graph))
    tree = Subtree(nodes[:count], above[:count], edges[1:count], 0.0)
    return pruned(graph, tree, is_terminal[tree.nodes])


def alone(node: int) -> Subtree:
    return Subtree(np.array([node], np.int32), np.zeros(1, np.int32), np.zeros(0, np.int32), 0.0)


def tree_of(graph: Arcs, edges: np.ndarray, is_terminal: np.ndarray, root: int) -> Subtree:
    """What the root needs of these edges, and of no others, to reach the terminals."""
    length = np.where(marked(edges, len(graph.cost))[graph.edge], graph.length, np.inf)
    return spanned(graph, marked(graph.ends[edges], node_count(graph)), is_terminal, root, length)


def pruned(graph: Arcs, tree: Subtree, is_wanted: np.ndarray) -> Subtree:
    """The paths from the root to the wanted places in `tree.nodes`."""
    is_kept = is_wanted.copy()
    _mark_ancestors(tree.above, is_kept)
    return part_of(graph, tree, is_kept)


def part_of(graph: Arcs, tree: Subtree, is_kept: np.ndarray) -> Subtree:
    """`is_kept` goes by place in `tree.nodes`, and must hang together."""
    place = np.cumsum(is_kept, dtype=np.int32) - np.int32(1)
    above = place[tree.above[is_kept]]
    above[0] = 0
    edges = tree.edges[np.flatnonzero(is_kept)[1:] - 1]
    return Subtree(tree.nodes[is_kept], above, edges, float(graph.cost[edges].sum()))


def preorder(tree: Subtree) -> tuple[np.ndarray, np.ndarray]:
    """Each node's number in a depth-first walk, and how many nodes its subtree has."""
    first = np.zeros(len(tree.nodes), np.int32)
    size = np.ones(len(tree.nodes), np.int32)
    _number(tree.above, first, size)
    return first, size


@inner_kernel
def leader(leaders: np.ndarray, item: int) -> int:
    """The representative of a disjoint set."""
    while leaders[item] != item:
        leaders[item] = leaders[leaders[item]]
        item = leaders[item]
    return item


@kernel
def _adjacency(ends: np.ndarray, size: int) -> tuple[np.ndarray, ...]:
    start = np.zeros(size + 2, np.int32)
    for e in range(len(ends)):
        start[ends[e, 0] + 2] += 1
        start[ends[e, 1] + 2] += 1
    for node in range(size):
        start[node + 2] += start[node + 1]
    head = np.zeros(2 * len(ends), np.int32)
    edge = np.zeros(2 * len(ends), np.int32)
    twin = np.zeros(2 * len(ends), np.int32)
    for e in range(len(ends)):
        u, v = ends[e, 0], ends[e, 1]
        out = start[u + 1]
        start[u + 1] += 1
        back = start[v + 1]
        start[v + 1] += 1
        head[out], head[back] = v, u
        edge[out] = edge[back] = e
        twin[out], twin[back] = back, out
    return start[:-1], head, edge, twin


@inner_kernel
def _spread(
    graph: Arcs,
    length: np.ndarray,
    sources: np.ndarray,
    radius: float,
    basins: Basins,
    keys: np.ndarray,
    items: np.ndarray,
) -> None:
    distance, base, before = basins
    for source in sources:
        distance[source] = 0.0
        base[source] = source
    waiting = len(sources)
    size = int64(0)
    while waiting or size:
        if waiting:
            waiting -= 1
            node = sources[waiting]
        else:
            key, node = keys[0], items[0]
            size = pop(keys, items, size)
            if key > distance[node]:
                continue
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.head[arc]
            far = distance[node] + length[arc]
            if far < distance[other] and far <= radius:
                distance[other] = far
                base[other] = base[node]
                before[other] = node
                size = push(keys, items, size, far, int64(other))


@inner_kernel
def _grow(
    graph: Arcs,
    length: np.ndarray,
    is_terminal: np.ndarray,
    is_in: np.ndarray,
    distance: np.ndarray,
    before: np.ndarray,
    keys: np.ndarray,
    items: np.ndarray,
) -> None:
    size = int64(0)
    missing = 0
    for node in range(len(is_in)):
        if is_in[node]:
            size = push(keys, items, size, 0.0, node)
        elif is_terminal[node]:
            missing += 1
    while size and missing:
        key, node = keys[0], items[0]
        size = pop(keys, items, size)
        if key > distance[node]:
            continue
        if size + max(graph.start[node + 1] - graph.start[node], len(is_in)) > len(keys):
            # A node is queued again each time the tree comes nearer, so stale entries pile up.
            queued = size
            size = int64(0)
            for k in range(queued):
                if keys[k] <= distance[items[k]]:
                    size = push(keys, items, size, keys[k], int64(items[k]))
        if is_terminal[node] and not is_in[node]:
            while not is_in[node]:
                is_in[node] = True
                missing -= is_terminal[node]
                distance[node] = 0.0
                size = push(keys, items, size, 0.0, node)
                node = before[node]
            continue
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.head[arc]
            if key + length[arc] < distance[other]:
                distance[other] = key + length[arc]
                before[other] = node
                size = push(keys, items, size, distance[other], int64(other))


@kernel
def _prim(
    graph: Arcs,
    length: np.ndarray,
    is_waiting: np.ndarray,
    root: int,
    nodes: np.ndarray,
    above: np.ndarray,
    edges: np.ndarray,
    keys: np.ndarray,
    items: np.ndarray,
) -> int:
    place = np.empty(len(is_waiting), np.int32)
    nodes[0] = root
    above[0] = 0
    count = 0
    size = int64(0)
    while True:
        node = nodes[count]
        is_waiting[node] = False
        place[node] = count
        count += 1
        for arc in range(graph.start[node], graph.start[node + 1]):
            if is_waiting[graph.head[arc]] and length[arc] < np.inf:
                size = push(keys, items, size, length[arc], int64(arc))
        while size and not is_waiting[graph.head[items[0]]]:
            size = pop(keys, items, size)
        if not size:
            return count
        nodes[count] = graph.head[items[0]]
        above[count] = place[graph.head[graph.twin[items[0]]]]
        edges[count] = graph.edge[items[0]]
        size = pop(keys, items, size)


@inner_kernel
def _mark_ancestors(above: np.ndarray, is_marked: np.ndarray) -> None:
    is_marked[0] = True
    for k in range(len(above) - 1, 0, -1):
        if is_marked[k]:
            is_marked[above[k]] = True


@inner_kernel
def _number(above: np.ndarray, first: np.ndarray, size: np.ndarray) -> None:
    for k in range(len(above) - 1, 0, -1):
        first[k] = size[above[k]]
        size[above[k]] += size[k]
    for k in range(1, len(above)):
        first[k] += first[above[k]]
