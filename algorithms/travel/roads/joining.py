"""Finding where lines nearly meet or cross without a shared vertex, and joining them there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.progress import Monitor
from .segments import SAME_KM, Segments
from .size import check_joins
from .tags import GROUND
from .tree import Tree

# More crossings than this are too many to look at.
_PLENTY = 500_000


class Gaps(NamedTuple):
    """The dead end `vertex`, of segment `own`, is `km` from a point `share` along `segment`."""

    vertex: np.ndarray
    own: np.ndarray
    segment: np.ndarray
    share: np.ndarray
    km: np.ndarray

    def where(self, kept: np.ndarray) -> Gaps:
        return Gaps(*(column[kept] for column in self))


class Crossings(NamedTuple):
    """Shape (2, crossings): the two segments, and how far along each they cross."""

    segment: np.ndarray
    share: np.ndarray


def find_gaps(roads: Segments, reach_km: float, monitor: Monitor) -> Gaps:
    """From each dead end to every other line in reach that it may meet, nearest first."""
    # A dead end has one neighbour, though a street that is drawn twice gives it two segments.
    neighbour, own = np.full((2, len(roads.xy)), -1, np.int32)
    neighbour[roads.a], neighbour[roads.b] = roads.b, roads.a
    own[roads.a] = own[roads.b] = np.arange(len(roads), dtype=np.int32)
    is_dead = own >= 0
    is_dead[roads.a[neighbour[roads.a] != roads.b]] = False
    is_dead[roads.b[neighbour[roads.b] != roads.a]] = False
    dead = np.flatnonzero(is_dead).astype(np.int32)
    parts = [Gaps(dead[:0], dead[:0], dead[:0], np.empty(0), np.empty(0))]
    if not len(dead):
        return parts[0]
    monitor.check()
    tree = Tree.of(roads.ends(), monitor)
    for query, segment in tree.near(np.tile(roads.xy[dead], 2), reach_km, monitor):
        vertex = dead[query]
        a, b = roads.a[segment], roads.b[segment]
        start, along = roads.xy[a] - roads.xy[vertex], roads.xy[b] - roads.xy[a]
        share = np.clip(-(start * along).sum(axis=1) / ((along**2).sum(axis=1) + 1e-300), 0, 1)
        km = np.hypot(*(start + share[:, None] * along).T)
        is_other = (roads.line[segment] != roads.line[own[vertex]]) & (a != vertex) & (b != vertex)
        end = np.where(share < 0.5, a, b)
        # The junction at the foot of a short stub is near, but it is joined already.
        is_foot = end == neighbour[vertex]
        is_foot &= roads.km[own[vertex]] <= 2 * km + SAME_KM
        # Across levels, only where a line runs on from another, or comes down at a street's vertex.
        is_landing = np.hypot(*(roads.xy[end] - roads.xy[vertex]).T) <= reach_km
        is_landing &= is_dead[end] | (roads.level[segment] == 0)
        is_apart = (np.abs(roads.level[segment] - roads.level[own[vertex]]) > 0) & ~is_landing
        gaps = Gaps(vertex, own[vertex], segment, share, km)
        parts.append(gaps.where(is_other & ~is_foot & ~is_apart & (km <= reach_km)))
        check_joins(sum(len(part.km) for part in parts))
    gaps = Gaps(*map(np.concatenate, zip(*parts)))
    gaps = gaps.where(np.argsort(gaps.km, kind="stable"))
    pair = gaps.vertex.astype(np.int64) << 32 | roads.line[gaps.segment] + 1
    return gaps.where(np.sort(np.unique(pair, return_index=True)[1]))


def join_gaps(roads: Segments, gaps: Gaps) -> Segments:
    """Each gap is bridged at the speed of the line that stops short."""
    if not len(gaps.km):
        return roads
    cut, vertex = roads.split(gaps.segment, gaps.share)
    can_board = roads.can_board[gaps.own] & (roads.structure[gaps.own] == GROUND)
    return cut.linked(gaps.vertex, vertex, roads.speed_kmh[gaps.own], can_board)


def find_crossings(
    roads: Segments, level: np.ndarray, among: np.ndarray | None, monitor: Monitor
) -> Crossings:
    """Of segments on one level that share no vertex; with `among`, where one is among those.

    That is for showing them, so it stops when it has found plenty.
    """
    tree = Tree.of(roads.ends(), monitor)
    is_sample, among = among is not None, tree.order if among is None else among
    is_asked = np.zeros(len(roads), bool)
    is_asked[among] = True
    is_ferry = roads.is_ferry
    parts = [Crossings(np.empty((2, 0), np.int32), np.empty((2, 0)))]
    for query, other in tree.near(roads.ends(among), SAME_KM, monitor):
        one = among[query]
        kept = (one < other) | ~is_asked[other]
        one, other = one[kept], other[kept]
        a, b, c, d = roads.a[one], roads.b[one], roads.a[other], roads.b[other]
        kept = (a != c) & (a != d) & (b != c) & (b != d) & (level[one] == level[other])
        kept &= ~(is_ferry[one] | is_ferry[other])
        pair = np.stack([one[kept], other[kept]])
        (ax, ay, bx, by), (cx, cy, dx, dy) = roads.ends(pair[0]).T, roads.ends(pair[1]).T
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.stack(
                [
                    (cx - ax) * (dy - cy) - (cy - ay) * (dx - cx),
                    (cx - ax) * (by - ay) - (cy - ay) * (bx - ax),
                ]
            ) / ((bx - ax) * (dy - cy) - (by - ay) * (dx - cx))
            kept = ((np.abs(share - 0.5) - 0.5) * roads.km[pair] <= SAME_KM).all(axis=0)
        pair, share = pair[:, kept], np.clip(share[:, kept], 0, 1)
        # Rounding can make segments that lie in line seem to cross.
        apart = np.hypot(*(roads.point(pair[0], share[0]) - roads.point(pair[1], share[1])).T)
        parts.append(Crossings(pair[:, apart <= 3 * SAME_KM], share[:, apart <= 3 * SAME_KM]))
        count = sum(part.share.shape[1] for part in parts)
        if is_sample and count > _PLENTY:
            break
        check_joins(count)
    return Crossings(*(np.concatenate(column, axis=1) for column in zip(*parts)))


def join_crossings(roads: Segments, crossings: Crossings) -> Segments:
    cut, vertex = roads.split(crossings.segment.ravel(), crossings.share.ravel())
    return cut.merged(*vertex.reshape(2, -1))
