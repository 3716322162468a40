"""The strongly connected parts of a network, and the walks that tie near ones together."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from .segments import Segments, arcs_of
from .tree import Tree

# A piece is large if it has this much road, as a small town does and no car park or gated estate,
LARGE_KM = 10.0
# or if it has this share of the largest one's.
LARGE_SHARE = 0.1
# A small piece is an island's if it has this much road, as a hamlet does and few driveways do,
ISLAND_KM = 1.0
# and lies further than this from the large ones. People beside a nearer one walk past it.
OFFSHORE_KM = 0.2


def with_parts(roads: Segments, monitor: Monitor) -> tuple[Segments, np.ndarray]:
    """Parts are numbered from 1 by falling length, and also returned is the km in each.

    Part 0 is the one-way segments that cannot be returned to.
    """
    both = ~roads.is_one_way
    tail, head = np.r_[roads.a, roads.b[both]], np.r_[roads.b, roads.a[both]]
    arcs = arcs_of(tail, head, len(roads.xy))
    monitor.check()
    label = connected_components(arcs, connection="strong")[1]
    monitor.check()
    own = label[roads.a]
    is_inside = own == label[roads.b]
    km = np.bincount(own, roads.km * is_inside)
    order = np.argsort(-km, kind="stable")
    rank = np.empty(len(km), np.int32)
    rank[order] = np.arange(1, len(km) + 1, dtype=np.int32)
    part = np.where(is_inside, rank[own], np.int32(0))
    return replace(roads, part=part), np.bincount(part, roads.km)


def large_parts(part_km: np.ndarray) -> int:
    """Parts 1 up to this one are large."""
    return int((part_km[1:] >= min(LARGE_KM, LARGE_SHARE * part_km[1:].max(initial=0))).sum())


def is_on_island(
    roads: Segments, part_km: np.ndarray, gap_km: float, monitor: Monitor
) -> np.ndarray:
    """Of each segment. No road joins an island to a large part, and none is within `gap_km`."""
    last = large_parts(part_km)
    is_island = part_km >= ISLAND_KM
    is_island[: last + 1] = False
    if last and is_island.any():
        is_large = (roads.part > 0) & (roads.part <= last)
        land = connected_components(arcs_of(roads.a, roads.b, len(roads.xy)), directed=False)[1]
        is_island[roads.part[np.isin(land[roads.a], land[roads.a[is_large]])]] = False
        small, large = np.flatnonzero(is_island[roads.part]), np.flatnonzero(is_large)
        is_island[roads.part[small[_are_near(roads, small, large, gap_km, monitor)]]] = False
    return is_island[roads.part]


def _are_near(
    roads: Segments, few: np.ndarray, many: np.ndarray, gap_km: float, monitor: Monitor
) -> np.ndarray:
    """True for some of the `few` segments in each part that comes within `gap_km` of the `many`."""
    is_near = np.zeros(len(few), bool)
    if not len(few):
        return is_near
    ends, others = roads.ends(few), roads.ends(many)
    out = Tree.of(others, monitor).nearest(ends, Pool(1), monitor, reach_km=gap_km).segment
    is_near |= (out >= 0).reshape(-1, 2).any(axis=1)
    back = Tree.of(ends, monitor).nearest(others, Pool(1), monitor, reach_km=gap_km).segment
    is_near[back[back >= 0]] = True
    return is_near


def tied(
    roads: Segments, speed_kmh: float, most_km: float, monitor: Monitor
) -> tuple[Segments, np.ndarray]:
    """With the shortest walks, of up to `most_km`, between the parts that can be boarded.

    Also returned are the gaps in km, tied or not, of a minimum spanning tree of those parts. It is
    found by Borůvka's method.
    """
    usable = np.flatnonzero(roads.can_board)
    parts, part = np.unique(roads.part[usable], return_inverse=True)
    if len(parts) < 2:
        return roads, np.empty(0)
    tree = Tree.of(roads.ends(usable), monitor)
    part_at = np.full(len(roads.xy), -1, np.int32)
    part_at[roads.a[usable]] = part_at[roads.b[usable]] = part
    vertices = np.flatnonzero(part_at >= 0)
    group = np.arange(len(parts), dtype=np.int32)
    ties: list[tuple[float, int, int, float]] = []
    while len(ties) < len(parts) - 1:
        grouped, own = tree.grouped(group[part]), group[part_at[vertices]]
        is_main = own == np.bincount(own).argmax()
        asked = np.concatenate([vertices[~is_main], vertices[is_main]])
        out = grouped.nearest(roads.xy[vertices[~is_main]], Pool(1), monitor, own[~is_main])
        # A vertex of the largest group may be nearer still, to the middle of a segment.
        reach_km = out.km[_least_of_each(own[~is_main], out.km)].max()
        back = grouped.nearest(
            roads.xy[vertices[is_main]], Pool(1), monitor, own[is_main], reach_km
        )
        segment, share, km = map(np.concatenate, zip(out, back))
        one, other = group[part_at[asked]], group[part[segment]]
        best = _least_of_each(np.r_[own[~is_main], other[len(out.km) :]], km)
        leader = list(range(len(parts)))
        for k in best[np.isfinite(km[best])].tolist():
            roots = _root(leader, one[k]), _root(leader, other[k])
            if roots[0] != roots[1]:
                leader[roots[0]] = roots[1]
                ties.append((km[k], asked[k], segment[k], share[k]))
        group = np.array([_root(leader, k) for k in group.tolist()], np.int32)
    gaps_km, starts, segments, shares = map(np.array, zip(*ties))
    is_tied = gaps_km <= most_km
    cut, ends = roads.split(usable[segments[is_tied]], shares[is_tied])
    speeds, no = np.full(len(ends), speed_kmh), np.zeros(len(ends), bool)
    return cut.linked(starts[is_tied].astype(np.int32), ends, speeds, no), gaps_km


def _least_of_each(group: np.ndarray, km: np.ndarray) -> np.ndarray:
    """The row of each group's least `km`, shortest first."""
    order = np.argsort(km, kind="stable")
    return order[np.sort(np.unique(group[order], return_index=True)[1])]


def _root(leader: list[int], k: int) -> int:
    while leader[k] != k:
        leader[k] = leader[leader[k]]
        k = leader[k]
    return k
