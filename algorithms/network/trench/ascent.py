"""Wong's dual ascent: a bound on the cost of a Steiner tree, and reduced costs that point to one.

Any tree, directed away from a root, enters every set of nodes that holds a terminal and not the
root. Each such cut is charged to all the arcs that enter it, as far as their costs allow.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.heap import pop, push
from ...runtime.jit import inner_kernel, int64
from ...runtime.progress import Monitor
from .arcs import Arcs, basins_of, new_heap, node_count

# Small cuts give the best bound, so a terminal gives way once its cut is this much larger than
# the next. Nearer to 1 is slower, for its region is searched afresh at each turn.
OVERSHOOT = 1.25
# Arcs scanned between checks for Cancel: about a tenth of a second.
SCANS_PER_CALL = 5_000_000
# Where cuts stay small as their regions grow, the time is quadratic. Any stop leaves a true bound.
MOST_SCANS_PER_ARC = 2000
# What is left of an arc's cost is rounding, if it is this share of the distance searched.
SATURATED = 1e-13


class Duals(NamedTuple):
    """A tree from `root` costs at least `bound` plus the `reduced` costs of its arcs."""

    root: int
    bound: float
    reduced: np.ndarray
    scans: int


class Ascending(NamedTuple):
    inward: np.ndarray  # the reduced cost of each arc's twin
    is_active: np.ndarray  # the root, and terminals that no other active one reaches for nothing
    cuts: np.ndarray  # a heap of the active terminals, by the arcs in their cuts
    terminals: np.ndarray
    distance: np.ndarray
    is_inside: np.ndarray
    seen: np.ndarray
    level: np.ndarray  # a stack of nodes no further than the last
    keys: np.ndarray
    items: np.ndarray


def ascended(
    graph: Arcs, is_terminal: np.ndarray, root: int, rng: np.random.Generator, monitor: Monitor
) -> Duals:
    """The bound is infinite if the terminals are not connected."""
    size = node_count(graph)
    terminals = np.flatnonzero(is_terminal).astype(np.int32)
    terminals = rng.permutation(terminals[terminals != root])
    state = Ascending(
        graph.length.copy(),
        is_terminal.copy(),
        np.zeros(len(terminals)),
        terminals,
        np.full(size, np.inf),
        np.zeros(size, np.bool_),
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        *new_heap(graph),
    )
    active = len(terminals)
    bound = 0.0
    scans = 0
    while active and scans <= MOST_SCANS_PER_ARC * len(graph.head):
        monitor.check()
        active, gain, scanned = _ascend(graph, state, active)
        bound += gain
        scans += scanned
    return Duals(root, bound, state.inward[graph.twin], scans)


def promising(graph: Arcs, is_terminal: np.ndarray, duals: Duals, cost: float) -> np.ndarray:
    """Which edges may be in a tree that costs no more than `cost`."""
    slack = cost - duals.bound
    leaves = np.flatnonzero(is_terminal)
    down = basins_of(graph, duals.reduced, np.array([duals.root]), slack).distance
    on = basins_of(graph, duals.reduced[graph.twin], leaves[leaves != duals.root], slack).distance
    through = down[graph.head[graph.twin]] + duals.reduced + on[graph.head]
    is_promising = np.zeros(len(graph.cost), np.bool_)
    is_promising[graph.edge[through <= slack]] = True
    return is_promising


@inner_kernel
def _ascend(graph: Arcs, state: Ascending, active: int) -> tuple[int, float, int]:
    gain = 0.0
    scans = 0
    while active and scans < SCANS_PER_CALL:
        terminal = int64(state.terminals[0])
        active = pop(state.cuts, state.terminals, active)
        widest = OVERSHOOT * state.cuts[0] if active else np.inf
        radius, cut, seen = _widen(graph, state, terminal, widest)
        if radius == np.inf:
            return 0, np.inf, scans
        gain += radius
        scans += _charge(graph, state, radius, seen)
        if state.is_active[terminal]:
            active = push(state.cuts, state.terminals, active, float(cut), terminal)
    return active, gain, scans


@inner_kernel
def _widen(graph: Arcs, state: Ascending, terminal: int, widest: float) -> tuple[float, int, int]:
    """Search back from a terminal, which passes many nested cuts at once.

    Returns how far it went, the arcs in the last cut, and how many nodes it saw.
    """
    distance, level = state.distance, state.level
    distance[terminal] = 0.0
    state.seen[0] = level[0] = terminal
    seen = waiting = 1
    size = int64(0)
    cut = 0
    radius = 0.0
    while waiting or size:
        if waiting:
            waiting -= 1
            node = level[waiting]
        else:
            key, node = state.keys[0], state.items[0]
            size = pop(state.keys, state.items, size)
            if key > distance[node]:
                continue
            if cut > widest and key > radius:
                return radius, cut, seen
            radius = key
        if state.is_active[node] and node != terminal:
            state.is_active[terminal] = False
            return radius, cut, seen
        state.is_inside[node] = True
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.head[arc]
            if state.is_inside[other]:
                cut -= 1
                continue
            cut += 1
            far = radius + state.inward[arc]
            if far < distance[other]:
                if distance[other] == np.inf:
                    state.seen[seen] = other
                    seen += 1
                distance[other] = far
                if far == radius:
                    level[waiting] = other
                    waiting += 1
                else:
                    size = push(state.keys, state.items, size, far, int64(other))
    return np.inf, cut, seen


@inner_kernel
def _charge(graph: Arcs, state: Ascending, radius: float, seen: int) -> int:
    """Take the cuts' prices off their arcs, and forget the search. Returns the arcs scanned."""
    scans = 0
    for k in range(seen):
        node = state.seen[k]
        scans += graph.start[node + 1] - graph.start[node]
        if state.distance[node] < radius:
            for arc in range(graph.start[node], graph.start[node + 1]):
                price = min(state.distance[graph.head[arc]], radius) - state.distance[node]
                if price > 0:
                    left = state.inward[arc] - price
                    state.inward[arc] = left if left > SATURATED * radius else 0.0
    for k in range(seen):
        state.distance[state.seen[k]] = np.inf
        state.is_inside[state.seen[k]] = False
    return scans
