"""A road network as nodes and links, made by contracting the vertices of degree two."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...runtime.jit import inner_kernel
from ...runtime.progress import Monitor
from ..graph import Graph
from .segments import Segments
from .tree import coarse_order


@dataclass(frozen=True)
class RoadNetwork:
    """Coordinates are km in the working plane. A cost is minutes if `is_timed`, and else km.

    Nodes are the junctions and dead ends, in Hilbert order. Link k runs from node `tail[k]` to node
    `head[k]` through `xy[start[k]:start[k + 1]]`, which includes both. Its ends may be one node,
    and two nodes may have several links. One-way links run forward; others cost the same both ways.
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
    start: np.ndarray
    # A row for each vertex. Length and cost are counted from the start of its link.
    xy: np.ndarray
    along_km: np.ndarray
    along_cost: np.ndarray
    is_timed: bool
    walk_cost: float  # of a km off the road

    @property
    def back_cost(self) -> np.ndarray:
        """From tip to tail: infinite for a one-way link."""
        return np.where(self.is_one_way, np.inf, self.cost)

    def vertex_link(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.tail), dtype=np.int32), np.diff(self.start))

    def arcs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The tail, head and link of each way that a link is travelled, forward ones first."""
        back = np.flatnonzero(~self.is_one_way)
        link = np.concatenate([np.arange(len(self.tail), dtype=np.int64), back])
        return np.r_[self.tail, self.head[back]], np.r_[self.head, self.tail[back]], link

    def graph(self, against_traffic: bool = False) -> Graph:
        tail, head, link = self.arcs()
        ends = (head, tail) if against_traffic else (tail, head)
        return Graph.of(len(self.node_xy), *ends, self.cost[link], self.km[link])


def contracted(
    roads: Segments, is_timed: bool, walk_cost: float, by_line: bool, monitor: Monitor
) -> RoadNetwork:
    """With `by_line`, no link runs on from one line of the input to another."""
    # End 2k of segment k is at its vertex a, and end 2k + 1 at b.
    vertex = np.column_stack([roads.a, roads.b]).ravel()
    monitor.check()
    mate = _mates(roads, vertex, by_line)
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
    through, along = np.empty(start[-1], np.int32), np.empty((2, start[-1]))
    cost = roads.km * 60 / roads.speed_kmh if is_timed else roads.km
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
        start=start,
        xy=roads.xy.take(through, axis=0),
        along_km=along[0],
        along_cost=along[1],
        is_timed=is_timed,
        walk_cost=walk_cost,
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
    for column in columns + [roads.line, roads.speed_kmh] * by_line:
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
        through[at], along[0, at], along[1, at] = vertex[path[first[link]]], 0.0, 0.0
        for end in path[first[link] : first[link + 1]]:
            at += 1
            through[at] = vertex[end ^ 1]
            along[0, at] = along[0, at - 1] + km[end >> 1]
            along[1, at] = along[1, at - 1] + cost[end >> 1]
