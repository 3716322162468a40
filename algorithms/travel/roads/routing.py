"""The graph that is searched: a road network, with the junctions that have turns opened up.

It leads outward, from sites to people. A link's ends are numbered 2k at its tail and 2k + 1 at its
head. Each end at an opened junction has an *entry*, the node from which its link is travelled, and
arcs lead from entry to entry, over a link and through the turn after it (Caldwell, 1961).

Trips that start or end at such a junction make no turn there. They start at its *source* and end at
its own node. One that starts along a link reaches the turns by that end's *exit*. No trip passes
through any of those three.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..graph import Graph
from .links import RoadNetwork

_NO_LINK = -1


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

    @property
    def link(self) -> np.ndarray:
        """For each arc of `outward`, the link that it travels, or -1."""
        return self.entered >> 1

    @classmethod
    def of(cls, network: RoadNetwork, from_facility: bool) -> RoutingGraph:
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
        before, after, delay = network.turns_by_end()
        if not from_facility:
            before, after = after, before
        is_made = is_open[before ^ 1] & is_open[after]
        before, after, delay = before[is_made], after[is_made], delay[is_made]
        groups = [
            (entry[ridden], at[ridden ^ 1], cost[ridden], ridden),
            (entry[before ^ 1], entry[after], cost[before ^ 1] + delay, before ^ 1),
            (leave[before], entry[after], delay, _NO_LINK),
            (leave[exits], at[exits], 0.0, _NO_LINK),
            (source[at[entries]], entry[entries], 0.0, _NO_LINK),
            (source[opened], opened, 0.0, _NO_LINK),
        ]
        columns = [
            np.concatenate(column) for column in zip(*(np.broadcast_arrays(*own) for own in groups))
        ]
        order = np.argsort(columns[0], kind="stable")
        tail, head, arc_cost, entered = (column[order] for column in columns)
        km = np.append(network.km, 0.0)[entered >> 1]
        outward = Graph.of(len(junction), tail, head, arc_cost, km)
        if len(opened):
            # Turns are far shorter than the moves that a search mostly makes.
            outward = outward._replace(short=_short_link(cost[ridden]))
        by_link = (column.reshape(-1, 2) for column in (entry, leave, source[at]))
        return cls(outward, entered.astype(np.int32), junction, *by_link)


def _short_link(cost: np.ndarray) -> float:
    some = cost[:: 1 + len(cost) // 2000]
    loop = np.zeros(len(some), np.int32)
    return Graph.of(1, loop, loop, some, some).short
