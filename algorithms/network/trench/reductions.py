"""Making a Steiner problem smaller without losing its best tree (Duin and Volgenant's tests)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...runtime.heap import pop, push
from ...runtime.jit import inner_kernel, int64
from ...runtime.progress import Monitor
from .arcs import Arcs, Subtree, arcs_of, leader, marked, new_heap, node_count, tree_of

DROPPED, FIXED = -1, -2
# Nearly every detour that beats an edge is found within this many arcs of it.
DETOUR_SCANS = 200
# Another round of tests is not worth its time once one leaves this share of the edges.
STALLED = 0.97


@dataclass(frozen=True)
class Reduction:
    """A smaller graph. `owner` gives, for each edge of the first, the edge that it is part of."""

    graph: Arcs
    is_terminal: np.ndarray
    owner: np.ndarray  # or DROPPED, or FIXED: in every tree
    image: np.ndarray  # of each node of the first graph, or -1
    fixed_cost: float

    def lifted(self, edges: np.ndarray) -> np.ndarray:
        """The first graph's edges for these, with the fixed ones."""
        is_used = marked(np.append(edges, FIXED), len(self.graph.cost) + 2)
        return np.flatnonzero(is_used[self.owner])

    def raised(self, tree: Subtree, graph: Arcs, is_terminal: np.ndarray) -> Subtree:
        """A tree of this graph in the first, with the terminals that it reaches there."""
        root = int((is_terminal & (self.image == tree.nodes[0])).argmax())
        return tree_of(graph, self.lifted(tree.edges), is_terminal, root)

    def lowered(self, tree: Subtree) -> Subtree:
        """A tree of the first graph, none of whose edges was dropped or fixed, in this one."""
        edges = np.unique(self.owner[tree.edges])
        return tree_of(self.graph, edges, self.is_terminal, self.image[tree.nodes[0]])

    def then(self, further: Reduction) -> Reduction:
        return Reduction(
            further.graph,
            further.is_terminal,
            np.append(further.owner, np.array([FIXED, DROPPED], np.int32))[self.owner],
            np.append(further.image, np.int32(-1))[self.image],
            self.fixed_cost + further.fixed_cost,
        )


def contracted(
    graph: Arcs, is_terminal: np.ndarray, is_kept: np.ndarray, is_fixed: np.ndarray
) -> Reduction:
    """Contract the fixed edges, and of the kept ones drop dead ends and merge chains."""
    size = node_count(graph)
    owner = np.where(is_kept, np.arange(len(is_kept), dtype=np.int32), np.int32(DROPPED))
    ends, cost, is_terminal = graph.ends.copy(), graph.cost.copy(), is_terminal.copy()
    leaders = np.arange(size, dtype=np.int32)
    _contract(ends, is_fixed, is_terminal, leaders, owner)
    degree, mixed = np.zeros((2, size), np.int32)
    _drop_dead_ends(ends, is_terminal, owner, degree, mixed)
    _merge_chains(ends, cost, is_terminal, owner, degree, mixed)
    edges = np.flatnonzero(owner == np.arange(len(owner), dtype=np.int32))
    nodes = np.flatnonzero(marked(ends[edges], size) | is_terminal)
    image = np.full(size, -1, np.int32)
    image[nodes] = np.arange(len(nodes))
    number = np.full(len(owner) + 2, DROPPED, np.int32)
    number[edges] = np.arange(len(edges))
    number[FIXED] = FIXED
    return Reduction(
        arcs_of(image[ends[edges]], cost[edges], len(nodes)),
        is_terminal[nodes],
        number[owner],
        image[leaders],
        float(graph.cost[owner == FIXED].sum()),
    )


def reduced(problem: Reduction, monitor: Monitor, must_join: bool = True) -> Reduction:
    """Test until little changes. Unless `must_join`, a tree may leave terminals out."""
    rounds = None
    now = problem
    while len(now.graph.cost):
        monitor.check()
        graph, size = now.graph, node_count(now.graph)
        is_kept = np.ones(len(graph.cost), np.bool_)
        is_fixed = np.zeros(len(graph.cost), np.bool_)
        is_needed = now.is_terminal & must_join
        labels = np.full((2, size), np.inf)
        seen = np.empty(size, np.int32)
        _drop_long_edges(graph, is_needed, is_kept, labels, seen, *new_heap(graph))
        if np.count_nonzero(is_needed) > 1:
            _fix_nearest(graph, is_needed, is_fixed)
        now = contracted(graph, now.is_terminal, is_kept, is_fixed)
        rounds = rounds.then(now) if rounds else now
        if len(now.graph.cost) > STALLED * len(graph.cost):
            break
    return problem.then(rounds) if rounds else problem


@inner_kernel
def _contract(
    ends: np.ndarray,
    is_fixed: np.ndarray,
    is_terminal: np.ndarray,
    leaders: np.ndarray,
    owner: np.ndarray,
) -> None:
    for e in range(len(ends)):
        if is_fixed[e]:
            u, v = leader(leaders, int64(ends[e, 0])), leader(leaders, int64(ends[e, 1]))
            if u != v:
                owner[e] = FIXED
                leaders[u] = v
                is_terminal[v] |= is_terminal[u]
                is_terminal[u] = False
    for node in range(len(leaders)):
        leaders[node] = leader(leaders, node)
    for e in range(len(ends)):
        if owner[e] >= 0:
            ends[e, 0], ends[e, 1] = leaders[ends[e, 0]], leaders[ends[e, 1]]
            if ends[e, 0] == ends[e, 1]:
                owner[e] = DROPPED


@inner_kernel
def _drop_dead_ends(
    ends: np.ndarray,
    is_terminal: np.ndarray,
    owner: np.ndarray,
    degree: np.ndarray,
    mixed: np.ndarray,
) -> None:
    """`mixed` becomes the exclusive or of each node's edges: at a leaf, its one edge."""
    for e in range(len(ends)):
        if owner[e] >= 0:
            for node in (ends[e, 0], ends[e, 1]):
                degree[node] += 1
                mixed[node] ^= e
    for first in range(len(degree)):
        leaf = first
        while degree[leaf] == 1 and not is_terminal[leaf]:
            e = mixed[leaf]
            owner[e] = DROPPED
            degree[leaf] = 0
            leaf ^= ends[e, 0] ^ ends[e, 1]
            degree[leaf] -= 1
            mixed[leaf] ^= e


@inner_kernel
def _merge_chains(
    ends: np.ndarray,
    cost: np.ndarray,
    is_terminal: np.ndarray,
    owner: np.ndarray,
    degree: np.ndarray,
    mixed: np.ndarray,
) -> None:
    for e in range(len(ends)):
        if owner[e] != e:
            continue
        for side in range(2):
            last = e
            node = ends[e, side]
            while degree[node] == 2 and not is_terminal[node] and node != ends[e, 1 - side]:
                last ^= mixed[node]
                owner[last] = e
                cost[e] += cost[last]
                node ^= ends[last, 0] ^ ends[last, 1]
            ends[e, side] = node
    for e in range(len(ends)):
        if owner[e] == e and ends[e, 0] == ends[e, 1]:
            owner[e] = DROPPED


@inner_kernel
def _drop_long_edges(
    graph: Arcs,
    is_terminal: np.ndarray,
    is_kept: np.ndarray,
    labels: np.ndarray,
    seen: np.ndarray,
    keys: np.ndarray,
    items: np.ndarray,
) -> None:
    """No best tree has an edge with a detour whose every leg between terminals is shorter."""
    longest_leg, last_leg = labels[0], labels[1]
    for source in range(len(seen)):
        radius = 0.0
        for arc in range(graph.start[source], graph.start[source + 1]):
            if is_kept[graph.edge[arc]]:
                radius = max(radius, graph.length[arc])
        longest_leg[source] = last_leg[source] = 0.0
        seen[0] = source
        count = 1
        scans = 0
        size = push(keys, items, int64(0), 0.0, source)
        while size and scans < DETOUR_SCANS:
            key, node = keys[0], items[0]
            size = pop(keys, items, size)
            if key > longest_leg[node]:
                continue
            last = min(graph.start[node + 1], graph.start[node] + DETOUR_SCANS)
            for arc in range(graph.start[node], last):
                scans += 1
                other = graph.head[arc]
                leg = last_leg[node] + graph.length[arc]
                longest = max(key, leg)
                if longest < radius and longest < longest_leg[other]:
                    if longest_leg[other] == np.inf:
                        seen[count] = other
                        count += 1
                    longest_leg[other] = longest
                    last_leg[other] = 0.0 if is_terminal[other] else leg
                    size = push(keys, items, size, longest, int64(other))
        for arc in range(graph.start[source], graph.start[source + 1]):
            if longest_leg[graph.head[arc]] < graph.length[arc]:
                is_kept[graph.edge[arc]] = False
        for k in range(count):
            longest_leg[seen[k]] = np.inf


@inner_kernel
def _fix_nearest(graph: Arcs, is_terminal: np.ndarray, is_fixed: np.ndarray) -> None:
    """Every best tree has a terminal's edge that leads to another for less than its next costs."""
    for node in range(len(is_terminal)):
        if not is_terminal[node] or graph.start[node] == graph.start[node + 1]:
            continue
        best = graph.start[node]
        second = np.inf
        for arc in range(graph.start[node] + 1, graph.start[node + 1]):
            second = min(second, max(graph.length[arc], graph.length[best]))
            if graph.length[arc] < graph.length[best]:
                best = arc
        near = graph.head[best]
        onward = 0.0 if is_terminal[near] else np.inf
        for arc in range(graph.start[near], graph.start[near + 1]):
            if is_terminal[graph.head[arc]] and graph.head[arc] != node:
                onward = min(onward, graph.length[arc])
        if second == np.inf or graph.length[best] + onward < second:
            is_fixed[graph.edge[best]] = True
