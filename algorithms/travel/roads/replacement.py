"""Replacement paths: the trips that change when some arcs of a graph do, for many such outages.

Only the subtrees below those arcs in the tree of shortest trips can get longer. Each is cleared and
grown again from round its edge (Ramalingam and Reps, 1996), and then put back as it was.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...runtime.heap import pop, push
from ...runtime.jit import inner_kernel, int64
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ..costs import Entries
from ..graph import Graph, list_moves, multi_source_search

# Nodes regrown between checks for Cancel: a few tenths of a second.
_NODES_PER_CALL = 500_000
# Each job has its own copy of the costs, so a country's graph is shared among fewer.
_NODES_IN_ALL_JOBS = 50_000_000


class ArcChanges(NamedTuple):
    """In outage k, each `arc` of `start[k]:start[k + 1]` has this `cost` in place of its own."""

    start: np.ndarray
    arc: np.ndarray
    cost: np.ndarray


class ChangedTrips(NamedTuple):
    """Rows of: in this `outage`, the trip of this `person` has this `cost`. Outages are whole."""

    outage: np.ndarray
    person: np.ndarray
    cost: np.ndarray


class _TripTree(NamedTuple):
    """A node's children are `child[start[node]:start[node + 1]]`."""

    cost: np.ndarray
    parent: np.ndarray
    start: np.ndarray
    child: np.ndarray
    first_person: int


class _ChangedArcs(NamedTuple):
    """For each arc of the changes: its `tail`, its number in the reversed graph, and its cost."""

    tail: np.ndarray
    reverse: np.ndarray
    usual: np.ndarray


class _Regrowth(NamedTuple):
    """One job's own arrays. Between outages, `cost` is the tree's and nothing `is_touched`."""

    cost: np.ndarray
    is_touched: np.ndarray
    touched: np.ndarray
    keys: np.ndarray
    items: np.ndarray
    heads: np.ndarray
    steps: np.ndarray


def replacement_trips(
    graph: Graph,
    people: int,
    changes: ArcChanges,
    receive: Callable[[ChangedTrips], None],
    pool: Pool,
    monitor: Monitor,
) -> None:
    """The graph's last nodes are the `people`, from whom no arc leads. All trips start at the node
    before them. `receive` is called from several threads, with arrays that are then used again.
    """
    tree, inward = _tree_of(graph, graph.nodes - people, monitor), graph.reversed()
    reverse = np.empty(len(graph.head), np.int64)
    reverse[np.argsort(graph.head, kind="stable")] = np.arange(len(reverse), dtype=np.int64)
    arcs = _ChangedArcs(graph.tails()[changes.arc], reverse[changes.arc], graph.cost[changes.arc])
    head = graph.head[changes.arc]
    matters = (tree.parent[head] == arcs.tail) & _leads_to_people(tree)[head]
    matters |= changes.cost < arcs.usual
    outages = np.unique(np.searchsorted(changes.start, np.flatnonzero(matters), "right") - 1)
    jobs = max(1, min(pool.threads, _NODES_IN_ALL_JOBS // graph.nodes, len(outages)))

    def job(first: int) -> None:
        own = outages[first::jobs].astype(np.int64)
        out, back = (each._replace(cost=each.cost.copy()) for each in (graph, inward))
        work = _regrowth_of(tree, max(graph.widest, inward.widest))
        room = people + _NODES_PER_CALL
        found = ChangedTrips(np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room))
        done = 0
        while done < len(own):
            monitor.step(done / len(own))
            count, rows = _try_outages(out, back, tree, changes, arcs, own[done:], work, found)
            receive(ChangedTrips(*(column[:rows] for column in found)))
            done += count

    pool.map(job, range(jobs))


def _tree_of(graph: Graph, first_person: int, monitor: Monitor) -> _TripTree:
    root = np.array([first_person - 1], np.int32)
    seed = Entries(root, np.zeros(1, np.int32), np.zeros(1), np.zeros(1))
    parent = np.full(graph.nodes, -1, np.int32)
    cost = multi_source_search(graph, seed, 1, monitor, parent).cost.ravel()
    start = np.cumsum(np.bincount(parent + 1, minlength=graph.nodes + 1), dtype=np.int64)
    child = np.argsort(parent, kind="stable").astype(np.int64)
    return _TripTree(cost, parent, start, child, first_person)


def _leads_to_people(tree: _TripTree) -> np.ndarray:
    found = np.zeros(len(tree.cost), bool)
    nodes = np.arange(tree.first_person, len(found), dtype=np.int64)
    while len(nodes):
        found[nodes] = True
        nodes = np.unique(tree.parent[nodes])
        nodes = nodes[(nodes >= 0) & ~found[nodes]]
    return found


def _regrowth_of(tree: _TripTree, widest: int) -> _Regrowth:
    nodes = len(tree.cost)
    return _Regrowth(
        cost=tree.cost.copy(),
        is_touched=np.zeros(nodes, bool),
        touched=np.empty(nodes, np.int64),
        keys=np.empty(2 * tree.first_person),
        items=np.empty(2 * tree.first_person, np.int64),
        heads=np.empty(widest, np.int64),
        steps=np.empty((widest, 2)),
    )


@inner_kernel
def _try_outages(
    outward: Graph,
    inward: Graph,
    tree: _TripTree,
    changes: ArcChanges,
    arcs: _ChangedArcs,
    outages: np.ndarray,
    work: _Regrowth,
    found: ChangedTrips,
) -> tuple[int, int]:
    """Try the first few. Returns how many, and the rows that they fill."""
    done = rows = regrown = 0
    while done < len(outages) and regrown < _NODES_PER_CALL:
        low, high = changes.start[outages[done]], changes.start[outages[done] + 1]
        count = int64(0)
        for k in range(low, high):
            outward.cost[changes.arc[k]] = inward.cost[arcs.reverse[k]] = changes.cost[k]
            head = int64(outward.head[changes.arc[k]])
            # The head of an arc that has become cheaper is looked at afresh too.
            if tree.parent[head] == arcs.tail[k] or changes.cost[k] < arcs.usual[k]:
                count = _touched(work, head, count)
        count = _regrow(outward, inward, tree, work, count)
        for node in work.touched[:count]:
            if node >= tree.first_person and work.cost[node] != tree.cost[node]:
                found.outage[rows], found.person[rows] = outages[done], node - tree.first_person
                found.cost[rows] = work.cost[node]
                rows += 1
            work.cost[node], work.is_touched[node] = tree.cost[node], False
        for k in range(low, high):
            outward.cost[changes.arc[k]] = inward.cost[arcs.reverse[k]] = arcs.usual[k]
        regrown += count
        done += 1
    return done, rows


@inner_kernel
def _regrow(outward: Graph, inward: Graph, tree: _TripTree, work: _Regrowth, count: int) -> int:
    """Find the trips of the `count` touched nodes and all below. Returns how many were touched."""
    cost, heads, steps = work.cost, work.heads, work.steps
    at = 0
    while at < count:
        node = work.touched[at]
        for child in tree.child[tree.start[node] : tree.start[node + 1]]:
            count = _touched(work, child, count)
        at += 1
    size = int64(0)
    for node in work.touched[:count]:
        cost[node] = np.inf
        for k in range(list_moves(inward, node, heads, steps)):
            if not work.is_touched[heads[k]]:
                cost[node] = min(cost[node], cost[heads[k]] + steps[k, 0])
        if cost[node] < np.inf and node < tree.first_person:
            size = push(work.keys, work.items, size, cost[node], node)
    while size:
        so_far, node = work.keys[0], work.items[0]
        size = pop(work.keys, work.items, size)
        if so_far > cost[node]:
            continue
        for k in range(list_moves(outward, node, heads, steps)):
            to, onward = heads[k], so_far + steps[k, 0]
            if onward < cost[to]:
                cost[to] = onward
                count = _touched(work, to, count)
                if to < tree.first_person:
                    size = _queued(work, to, size)
    return count


@inner_kernel
def _touched(work: _Regrowth, node: int, count: int) -> int:
    if work.is_touched[node]:
        return count
    work.is_touched[node], work.touched[count] = True, node
    return count + 1


@inner_kernel
def _queued(work: _Regrowth, node: int, size: int) -> int:
    """A full heap first drops the entries that have been beaten: at least half of them."""
    keys, items = work.keys, work.items
    if size == len(keys):
        size = int64(0)
        for k in range(len(keys)):
            if keys[k] == work.cost[items[k]]:
                size = push(keys, items, size, keys[k], items[k])
    return push(keys, items, size, work.cost[node], node)
