"""A road network as nodes and links, made by contracting the vertices of degree two."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...runtime.jit import inner_kernel
from ...runtime.progress import Monitor
from .segments import Segments
from .tree import coarse_order


class Turns(NamedTuple):
    """At these `junctions` (int32) there are no other turns than from the end `before` of one link
    to the end `after` of another, or of itself. Ends are as `RoadNetwork.end` names them.
    """

    junctions: np.ndarray = np.empty(0, np.int32)
    before: np.ndarray = np.empty(0, np.int32)
    after: np.ndarray = np.empty(0, np.int32)
    cost: np.ndarray = np.empty(0)


NO_TURNS = Turns()


@dataclass(frozen=True)
class RoadNetwork:
    """Coordinates are km in the working plane. A cost is minutes if `is_timed`, and else km.

    Nodes are the junctions and dead ends, in Hilbert order. Link k runs from node `tail[k]` to node
    `head[k]` through `xy[start[k]:start[k + 1]]`, which includes both. Its ends may be one node,
    and two nodes may have several links. One-way links run forward.
    """

    node_xy: np.ndarray
    # A row for each link.
    tail: np.ndarray
    head: np.ndarray
    km: np.ndarray  # on the ground
    cost: np.ndarray
    is_one_way: np.ndarray
    can_board: np.ndarray  # not a motorway, a tie, or in a small piece
    part: np.ndarray  # strongly connected, from 1 for the longest; 0 for ties and one-way stubs
    line: np.ndarray  # the input's line that it starts on, or -1 if that stretch was added
    level: np.ndarray  # the highest that it reaches: above 0 on a bridge
    is_closed: np.ndarray  # nobody travels along any part of it
    end: np.ndarray  # the ends of segments at its tail and head: 2k is segment k's a, 2k + 1 its b
    start: np.ndarray
    # A row for each vertex. Length and cost are counted from the start of its link.
    xy: np.ndarray
    along_km: np.ndarray
    along_cost: np.ndarray
    along_back_cost: np.ndarray  # of going back to the start; finite on a one-way link too
    is_timed: bool
    walk_cost: float  # of a km off the road
    # For each segment that it was contracted from, its link. Empty once links are remade.
    segment_link: np.ndarray
    turns: Turns = NO_TURNS

    @property
    def back_cost(self) -> np.ndarray:
        """From head to tail: infinite for a one-way link."""
        return np.where(self.is_one_way, np.inf, self.along_back_cost[self.start[1:] - 1])

    def vertex_link(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.tail), dtype=np.int32), np.diff(self.start))

    def points_along(self, link: np.ndarray, wanted: np.ndarray, along: np.ndarray) -> np.ndarray:
        """`along` measures each vertex from the start of its link, as `wanted` does each point."""
        offset = np.concatenate([[0], np.cumsum(along[self.start[1:] - 1] + 1)])
        along = offset[self.vertex_link()] + along
        return np.column_stack([np.interp(offset[link] + wanted, along, x) for x in self.xy.T])

    def has_turns(self) -> np.ndarray:
        """For each node."""
        found = np.zeros(len(self.node_xy), bool)
        found[self.turns.junctions] = True
        return found

    def turns_by_end(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`before`, `after` and `cost`, with link k's tail as end 2k and its head as 2k + 1."""
        _, before, after, cost = self.turns
        own = np.flatnonzero(self.has_turns()[np.column_stack([self.tail, self.head]).ravel()])
        names = self.end.ravel()[own]
        row = np.full(max(own.max(initial=0) for own in (names, before, after)) + 1, -1, np.int32)
        row[names] = own
        is_left = (row[before] >= 0) & (row[after] >= 0)
        return row[before[is_left]], row[after[is_left]], cost[is_left]

    def remade(self, old: np.ndarray, **changed: Any) -> RoadNetwork:
        """With links that are copies or pieces of the links `old`, and totals to suit.

        `changed` must hold `start` and the columns of vertices. A piece that ends elsewhere than
        its link did ends at a new node, numbered after the old ones.
        """
        names = (
            "tail",
            "head",
            "is_one_way",
            "can_board",
            "part",
            "line",
            "level",
            "is_closed",
            "end",
        )
        last = changed["start"][1:] - 1
        totals = {"km": changed["along_km"][last], "cost": changed["along_cost"][last]}
        kept = {name: getattr(self, name)[old] for name in names}
        return replace(self, **{**kept, **totals, **changed}, segment_link=self.segment_link[:0])


def contracted(
    roads: Segments,
    is_timed: bool,
    walk_cost: float,
    by_line: bool,
    monitor: Monitor,
    stops: np.ndarray | None = None,
) -> RoadNetwork:
    """With `by_line`, no link runs on from one line of the input to another.

    None runs on through the vertices `stops`.
    """
    # End 2k of segment k is at its vertex a, and end 2k + 1 at b.
    vertex = np.column_stack([roads.a, roads.b]).ravel()
    monitor.check()
    mate = _mates(roads, vertex, by_line)
    if stops is not None:
        mate[np.isin(vertex, stops)] = -1
    monitor.check()
    is_end = mate < 0
    # Links are traced from their nodes in Hilbert order, so that near links have near numbers.
    # A one-way link is traced only from its tail. Rings with no junction come last.
    is_start = is_end.copy()
    is_start[1::2] &= ~roads.is_one_way
    starts = np.flatnonzero(is_start).astype(np.int32)
    starts = starts[coarse_order(roads.xy.take(vertex[starts], axis=0), monitor)]
    starts = np.concatenate([starts, np.arange(0, len(vertex), 2, dtype=np.int32)])
    path, first = np.empty(len(roads), np.int32), np.empty(len(roads) + 1, np.int64)
    links = _trace(mate, starts, np.zeros(len(roads), bool), path, first)
    monitor.check()
    first = first[: links + 1]
    start = first + np.arange(links + 1, dtype=np.int64)
    through, along = np.empty(start[-1], np.int32), np.empty((3, start[-1]))
    cost = roads.km.repeat(2)
    if is_timed:
        cost = cost * 60 / np.column_stack([roads.speed_kmh, roads.back_speed_kmh]).ravel()
    _measure(path, first, vertex, roads.km, cost, through, along)
    monitor.check()
    last = start[1:] - 1
    tail, head = through[start[:-1]], through[last]
    node = np.zeros(len(roads.xy), np.int32)
    node[tail] = node[head] = 1
    nodes = np.flatnonzero(node)
    nodes = nodes[coarse_order(roads.xy.take(nodes, axis=0), monitor)]
    node[nodes] = np.arange(len(nodes), dtype=np.int32)
    own = path[first[:-1]] >> 1
    segment_link = np.empty(len(roads), np.int32)
    segment_link[path >> 1] = np.repeat(np.arange(links, dtype=np.int32), np.diff(first))
    monitor.check()
    return RoadNetwork(
        node_xy=roads.xy.take(nodes, axis=0),
        tail=node[tail],
        head=node[head],
        km=along[0, last],
        cost=along[1, last],
        is_one_way=roads.is_one_way[own],
        can_board=roads.can_board[own],
        part=roads.part[own],
        line=roads.line[own],
        level=np.nan_to_num(np.fmax.reduceat(roads.level[path >> 1], first[:-1])),
        is_closed=np.zeros(links, bool),
        end=np.column_stack([path[first[:-1]], path[first[1:] - 1] ^ 1]),
        start=start,
        xy=roads.xy.take(through, axis=0),
        along_km=along[0],
        along_cost=along[1],
        along_back_cost=along[2],
        is_timed=is_timed,
        walk_cost=walk_cost,
        segment_link=segment_link,
    )


def _mates(roads: Segments, vertex: np.ndarray, by_line: bool) -> np.ndarray:
    """For each end of a segment, the end that carries its link on, or -1 at a node."""
    ends = np.flatnonzero((np.bincount(vertex) == 2)[vertex]).astype(np.int32)
    last = np.empty(len(roads.xy), np.int32)
    last[vertex[ends]] = ends
    one = ends[last[vertex[ends]] != ends]
    other = last[vertex[one]]
    goes_on = ~roads.is_one_way[one >> 1] | ((one ^ other) & 1 == 1)
    columns = [roads.is_one_way, roads.can_board, roads.part]
    if by_line:
        columns += [roads.line, roads.speed_kmh, roads.back_speed_kmh, roads.structure]
        columns += [np.nan_to_num(roads.level), roads.is_tagged]
    for column in columns:
        goes_on &= column[one >> 1] == column[other >> 1]
    mate = np.full(len(vertex), -1, np.int32)
    mate[one[goes_on]], mate[other[goes_on]] = other[goes_on], one[goes_on]
    return mate


@inner_kernel
def _trace(
    mate: np.ndarray, starts: np.ndarray, is_done: np.ndarray, path: np.ndarray, first: np.ndarray
) -> int:
    """Link k enters its segments by the ends `path[first[k]:first[k + 1]]`. Returns the count."""
    links = size = first[0] = 0
    for end in starts:
        while end >= 0 and not is_done[end >> 1]:
            is_done[end >> 1], path[size] = True, end
            size += 1
            end = mate[end ^ 1]
        if size > first[links]:
            links += 1
            first[links] = size
    return links


@inner_kernel
def _measure(
    path: np.ndarray,
    first: np.ndarray,
    vertex: np.ndarray,
    km: np.ndarray,
    cost: np.ndarray,
    through: np.ndarray,
    along: np.ndarray,
) -> None:
    for link in range(len(first) - 1):
        at = first[link] + link
        through[at] = vertex[path[first[link]]]
        along[0, at] = along[1, at] = along[2, at] = 0.0
        for end in path[first[link] : first[link + 1]]:
            at += 1
            through[at] = vertex[end ^ 1]
            along[0, at] = along[0, at - 1] + km[end >> 1]
            along[1, at] = along[1, at - 1] + cost[end]
            along[2, at] = along[2, at - 1] + cost[end ^ 1]
