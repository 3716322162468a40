"""The graph that is searched: a road network, with the junctions that have turns opened up.

It leads outward, from sites to people. A link's ends are numbered 2k at its tail and 2k + 1 at its
head. Each end at an opened junction has an *entry*, the node from which its link is travelled, and
arcs lead from entry to entry, over a link and through the turn after it (Caldwell, 1961).

Trips that start or end at such a junction make no turn there. They start at its *source* and end at
its own node. One that starts along a link reaches the turns by that end's *exit*. No trip passes
through any of those three.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...runtime.jit import inner_kernel
from ...runtime.progress import Monitor
from ..graph import MOVES, NO_CELLS, Graph
from ..graph_model import GraphLocations
from .links import RoadNetwork

_NO_LINK = -1
# Turns that become arcs together: few enough to stay in the cache.
_BATCH = 65_536
_Connected = TypeVar("_Connected", bound=GraphLocations)


class _ArcGroup(NamedTuple):
    """The last two may be one value for all."""

    tail: np.ndarray
    head: np.ndarray
    cost: Any
    entered: Any


@dataclass(frozen=True)
class RoutingGraph:
    """The first nodes are the network's own. Their numbers do not depend on what is closed."""

    outward: Graph
    # For each arc of `outward`, the end by which it enters a link, or -1 if it travels none.
    entered: np.ndarray
    # For each node, the network's node where it is.
    junction: np.ndarray
    # Nodes, with a row for each link and a column for each end. All are one at a plain junction.
    entry: np.ndarray
    exit: np.ndarray
    source: np.ndarray
    # For each node, whether trips can only start or end there.
    is_terminal: np.ndarray
    # The network's own nodes and the entries, which come before exits and sources.
    inner_nodes: int

    @property
    def link(self) -> np.ndarray:
        """For each arc of `outward`, the link that it travels, or -1."""
        return self.entered >> 1

    @classmethod
    def of(cls, network: RoadNetwork, from_facility: bool, monitor: Monitor) -> RoutingGraph:
        nodes, opened = len(network.node_xy), network.turns.junctions
        at = np.column_stack([network.tail, network.head]).ravel()
        ways = [network.cost, network.back_cost]
        cost = np.column_stack(ways if from_facility else ways[::-1]).ravel()
        can_enter = np.ones(len(at), bool)
        can_enter[int(from_facility) :: 2] = ~network.is_one_way
        is_opened = network.has_turns()[at]
        entries = np.flatnonzero(is_opened & can_enter)
        exits = np.flatnonzero(is_opened & can_enter.reshape(-1, 2)[:, ::-1].ravel())
        plain = np.arange(nodes, dtype=np.int32)
        junction = np.concatenate([plain, at[entries], at[exits], opened])
        entry, leave, source = at.copy(), at.copy(), plain.copy()
        entry[entries], leave[exits], source[opened] = np.split(
            np.arange(nodes, len(junction), dtype=np.int32), np.cumsum([len(entries), len(exits)])
        )

        is_open = can_enter & ~network.is_closed.repeat(2) & np.isfinite(cost)
        ridden = np.flatnonzero(is_open)
        monitor.check()
        before, after, delay = network.turns_by_end()
        if not from_facility:
            before, after = after, before

        def groups() -> Iterator[_ArcGroup]:
            yield _ArcGroup(entry[ridden], at[ridden ^ 1], cost[ridden], ridden)
            for end, onward, wait in _open_turns(before, after, delay, is_open):
                start = end ^ 1
                yield _ArcGroup(entry[start], entry[onward], cost[start] + wait, start)
                yield _ArcGroup(leave[end], entry[onward], wait, _NO_LINK)
            yield _ArcGroup(leave[exits], at[exits], 0.0, _NO_LINK)
            yield _ArcGroup(source[at[entries]], entry[entries], 0.0, _NO_LINK)
            yield _ArcGroup(source[opened], opened, 0.0, _NO_LINK)

        start, (_, head, arc_cost, entered) = _by_tail(groups, len(junction), monitor)
        monitor.check()
        km = np.append(network.km.repeat(2), 0.0)[entered]
        monitor.check()
        widest = int(np.diff(start).max(initial=0)) + MOVES
        # Turns are far shorter than the moves that a search mostly makes, so links set its pace.
        short = _short_link(cost[ridden])
        outward = Graph(len(junction), start, head, arc_cost, km, widest, NO_CELLS, short)
        inner_nodes = nodes + len(entries)
        is_terminal = np.arange(len(junction), dtype=np.int32) >= inner_nodes
        is_terminal[opened] = True
        return cls(
            outward,
            entered,
            junction,
            entry=entry.reshape(-1, 2),
            exit=leave.reshape(-1, 2),
            source=source[at].reshape(-1, 2),
            is_terminal=is_terminal,
            inner_nodes=inner_nodes,
        )

    @cached_property
    def through(self) -> Graph:
        """Without the arcs of terminals, which are most of what a search would visit.

        It is for locations that have stepped past them.
        """
        graph, tail = self.outward, self._tail
        kept = ~self.is_terminal[tail] & ~self.is_terminal[graph.head]
        arcs = (column[kept] for column in (tail, graph.head, graph.cost, graph.km))
        return Graph.of(self.inner_nodes, *arcs)._replace(short=graph.short)

    def sites_through(self, sites: _Connected) -> _Connected:
        """With connectors to the nodes of `through`."""
        return self._stepped(sites, self.outward)

    def people_through(self, people: _Connected) -> _Connected:
        """With connectors from the nodes of `through`."""
        return self._stepped(people, self._arrivals)

    @property
    def _tail(self) -> np.ndarray:
        start = self.outward.start
        return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))

    @cached_property
    def _arrivals(self) -> Graph:
        """Back from each opened junction to the entries of its links, and to itself for the sites
        that step straight to it.
        """
        graph, tail = self.outward, self._tail
        kept = ~self.is_terminal[tail] & self.is_terminal[graph.head]
        own = np.flatnonzero(self.is_terminal[: self.inner_nodes])
        nothing = np.zeros(len(own))
        arcs = zip((graph.head, tail, graph.cost, graph.km), (own, own, nothing, nothing))
        return Graph.of(graph.nodes, *(np.concatenate([old[kept], new]) for old, new in arcs))

    def _stepped(self, ends: _Connected, graph: Graph) -> _Connected:
        """Each connector to a terminal gives way to one for each arc that `graph` has from it."""
        row, column = np.nonzero(np.isfinite(ends.cost))
        node = ends.node[row, column]
        moves = self.is_terminal[node]
        if not moves.any():
            return ends
        count = np.where(moves, graph.start[node + 1] - graph.start[node], 1).astype(np.int64)
        skip = graph.start[node] - np.cumsum(count) + count
        row, column, node, moves, arc = (
            own.repeat(count) for own in (row, column, node, moves, skip)
        )
        arc = (arc + np.arange(len(arc), dtype=np.int64))[moves]
        cost, km = ends.cost[row, column], ends.km[row, column]
        node[moves] = graph.head[arc]
        cost[moves] += graph.cost[arc]
        km[moves] += graph.km[arc]
        each = np.bincount(row, minlength=len(ends))
        column = np.arange(len(row), dtype=np.int64) - (np.cumsum(each) - each)[row]
        shape = len(ends), each.max()
        made = replace(
            ends, node=np.zeros(shape, np.int32), cost=np.full(shape, np.inf), km=np.zeros(shape)
        )
        made.node[row, column], made.cost[row, column], made.km[row, column] = node, cost, km
        return made


def _open_turns(
    before: np.ndarray, after: np.ndarray, delay: np.ndarray, is_open: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """In batches, those between two links that can be travelled that way."""
    for first in range(0, len(before), _BATCH):
        rows = slice(first, first + _BATCH)
        one, other = before[rows].astype(np.intp), after[rows].astype(np.intp)
        is_made = is_open[one ^ 1] & is_open[other]
        yield one[is_made], other[is_made], delay[rows][is_made]


def _by_tail(
    groups: Callable[[], Iterator[_ArcGroup]], nodes: int, monitor: Monitor
) -> tuple[np.ndarray, _ArcGroup]:
    """Where each node's arcs start, and the arcs without their tails.

    A country has tens of millions, so they are listed twice rather than kept: once to be counted,
    and once to go straight to their places.
    """
    start = np.zeros(nodes + 1, np.int32)
    for group in groups():
        monitor.check()
        _slots(group.tail, start[1:])
    np.cumsum(start, out=start)
    count, free = start[-1], start[:-1].copy()
    arcs = _ArcGroup(
        start[:0], np.empty(count, np.int32), np.empty(count), np.empty(count, np.int32)
    )
    for group in groups():
        monitor.check()
        slot = _slots(group.tail, free)
        for column, values in zip(arcs[1:], group[1:]):
            column[slot] = values
    return start, arcs


def _slots(tail: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Each arc in turn takes the next slot of its tail, and so moves `free` on."""
    slot = np.empty(len(tail), np.int64)
    _claim_slots(tail.astype(np.int32, copy=False), free, slot)
    return slot


@inner_kernel
def _claim_slots(tail: np.ndarray, free: np.ndarray, slot: np.ndarray) -> None:
    for k in range(len(tail)):
        slot[k] = free[tail[k]]
        free[tail[k]] += 1


def _short_link(cost: np.ndarray) -> float:
    some = cost[:: 1 + len(cost) // 2000]
    loop = np.zeros(len(some), np.int32)
    return Graph.of(1, loop, loop, some, some).short
