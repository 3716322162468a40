"""Finding a link whose loss would part the facilities, by Tarjan's search, and mending it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import inner_kernel, int64
from .cuts import bridges
from .graph import add, attach, length, saving
from .moves import LinkRules
from .state import ABSENT, LinkGraph
from .tree import groups_of, without_spurs

UNSEEN = -1


class Guard(NamedTuple):
    """The existing lines, which can fail too. Nodes are the search's, and then forks of the lines.

    A node's stretches lead to `head[start[node]:start[node + 1]]`.
    """

    start: np.ndarray
    head: np.ndarray
    is_facility: np.ndarray
    facilities: np.ndarray
    # Scratch, for each node: when it was met, the earliest that its branch links back to, the
    # facilities in its branch, its parent, its next link, and whether it has passed the one up.
    met: np.ndarray
    earliest: np.ndarray
    held: np.ndarray
    parent: np.ndarray
    slot: np.ndarray
    has_passed: np.ndarray

    @classmethod
    def of(cls, stretches: np.ndarray, is_junction: np.ndarray) -> Guard:
        ends = _essentials(stretches, len(is_junction))
        nodes = max(int(ends.max(initial=0)) + 1, len(is_junction))
        tail, head = np.concatenate([ends, ends[:, ::-1]]).T
        order = np.argsort(tail, kind="stable")
        start = np.searchsorted(tail[order], np.arange(nodes + 1, dtype=np.int64))
        is_facility = np.pad(~is_junction, (0, nodes - len(is_junction)))
        facilities = np.flatnonzero(is_facility).astype(np.int64)
        return cls(start.astype(np.int64), head[order], is_facility, facilities, *_scratch(nodes))

    def fresh(self) -> Guard:
        """With scratch of its own, for one thread."""
        scratch = _scratch(len(self.met))
        return Guard(self.start, self.head, self.is_facility, self.facilities, *scratch)


def _scratch(nodes: int) -> np.ndarray:
    return np.zeros((6, nodes), np.int64)


def _essentials(stretches: np.ndarray, locations: int) -> np.ndarray:
    """Fewer stretches, with the same weak points between the first `locations` nodes."""
    if not len(stretches):
        return stretches
    nodes, is_bridge = max(int(stretches.max()) + 1, locations), bridges(stretches)
    group = groups_of(nodes, stretches[~is_bridge])
    leader = np.unique(group, return_index=True)[1][group].astype(np.int64)
    is_fork = np.arange(nodes, dtype=np.int64) >= locations
    led = np.flatnonzero(~is_fork & (leader != np.arange(nodes, dtype=np.int64)))
    ties = np.column_stack([led, leader[led]])
    ends = np.concatenate([without_spurs(leader[stretches[is_bridge]], is_fork), ties, ties])
    kept = np.union1d(np.arange(locations, dtype=np.int64), ends)
    return np.searchsorted(kept, ends).astype(np.int64)


@inner_kernel
def weak_side(graph: LinkGraph, guard: Guard) -> tuple[int, int]:
    """The range of `guard.met` that holds some facilities, and has under two links to the others.

    It is (0, 0) if there is none.
    """
    met, earliest, held, parent = guard.met, guard.earliest, guard.held, guard.parent
    for node in range(len(met)):
        met[node] = UNSEEN
    first = end = seen = 0
    node, onward = UNSEEN, guard.facilities[0]
    while True:
        if onward != UNSEEN:
            parent[onward] = node
            node = onward
            met[node] = earliest[node] = seen
            held[node] = guard.is_facility[node]
            guard.has_passed[node] = 0
            # Slots below zero are the node's stretches.
            guard.slot[node] = guard.start[node] - guard.start[node + 1]
            seen += 1
        onward, above, slot = UNSEEN, parent[node], guard.slot[node]
        degree = graph.degree[node] if node < len(graph.degree) else 0
        while slot < degree and onward == UNSEEN:
            if slot < 0:
                other = guard.head[guard.start[node + 1] + slot]
            else:
                other = int64(graph.neighbour[node, slot])
            slot += 1
            if met[other] == UNSEEN:
                onward = other
            elif other == above and not guard.has_passed[node]:
                guard.has_passed[node] = 1
            else:
                earliest[node] = min(earliest[node], met[other])
        guard.slot[node] = slot
        if onward != UNSEEN:
            continue
        if above == UNSEEN:
            return (first, end) if held[node] == len(guard.facilities) else (0, seen)
        if end == 0 and held[node] > 0 and earliest[node] == met[node]:
            first, end = met[node], seen
        earliest[above] = min(earliest[above], earliest[node])
        held[above] += held[node]
        node = above


@inner_kernel
def mend(graph: LinkGraph, rules: LinkRules, guard: Guard) -> int:
    """Add the best link out of a weak side. Returns 1 if it did, 0 if there is no such side, and
    -1 if no link can leave it. At a gamma of 0, the distances are left as they were.
    """
    first, end = weak_side(graph, guard)
    if end == 0:
        return 0
    met, count = guard.met, len(graph.degree)
    best_a, best_b, best = -1, -1, np.inf
    # Near nodes, then any in the network, and last those on lines that are joined to nothing yet.
    for attempt in range(3):
        for a in range(count):
            if not first <= met[a] < end:
                continue
            for k in range(count if attempt else rules.near.shape[1]):
                b = k if attempt else rules.near[a, k]
                is_barred = first <= met[b] < end or (met[b] == UNSEEN and attempt < 2)
                if is_barred or graph.link[a, b] != ABSENT:
                    continue
                cost = length(graph, a, b)
                if rules.gamma > 0 and attempt == 0 and cost < np.inf:
                    cost -= rules.gamma * saving(graph, a, b, (cost - best) / rules.gamma)
                if cost < best:
                    best_a, best_b, best = a, b, cost
        if best < np.inf:
            if rules.gamma > 0:
                add(graph, best_a, best_b)
            else:
                attach(graph, best_a, best_b)
            return 1
    return -1
