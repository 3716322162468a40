"""The strongly connected parts of a network, and the walks that tie near ones together."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...inputs import Roads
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
# Roads with this many scraps, too short to be an island's, have been clipped: extracts of four
# cities have 6 to 223, and a network that was drawn or cleaned has hardly any.
_CLIPPED_SCRAPS = 5
# There a small piece has mostly lost its road to the edge of the data, and left alone it would
# claim a facility before anyone else. So it is tied across a gap as wide as this.
_CLIPPED_REACH_KM = 2.0
# Gaps are looked for this often along a road, a quarter of the usual tie, or at most so many times.
_PROBE_KM, _PROBES = 0.05, 200_000


class Gap(NamedTuple):
    """Between two parts. One that `is_strained` is tied only because one side seems clipped."""

    km: float
    is_tied: bool
    is_strained: bool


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


def small_reach_km(part_km: np.ndarray, tie_m: float) -> float:
    """The widest gap that a small part is tied across. A TIE_M that was chosen always holds."""
    small_km = part_km[large_parts(part_km) + 1 :]
    scraps = np.count_nonzero((small_km > 0) & (small_km < ISLAND_KM))
    is_lenient = scraps >= _CLIPPED_SCRAPS and tie_m == Roads.tie_m
    return _CLIPPED_REACH_KM if is_lenient else tie_m / 1000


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
    roads: Segments, part_km: np.ndarray, speed_kmh: float, tie_m: float, monitor: Monitor
) -> tuple[Segments, list[Gap]]:
    """With the shortest walks, of up to `tie_m`, between the parts that can be boarded.

    Also returned are the gaps, tied or not, of a minimum spanning tree of those parts.
    """
    usable = np.flatnonzero(roads.can_board)
    parts, part = np.unique(roads.part[usable], return_inverse=True)
    if len(parts) < 2:
        return roads, []
    segment, share, km = _spanning_gaps(roads.select(usable), part, monitor)
    is_large = parts <= large_parts(part_km)
    gaps = _judged(km, part[segment], is_large, tie_m / 1000, small_reach_km(part_km, tie_m))
    is_tied = np.array([gap.is_tied for gap in gaps])
    cut, ends = roads.split(usable[segment[is_tied].ravel()], share[is_tied].ravel())
    starts, ends = ends.reshape(-1, 2).T
    return cut.linked(starts, ends, np.full(len(ends), speed_kmh), np.zeros(len(ends), bool)), gaps


def _spanning_gaps(
    roads: Segments, part: np.ndarray, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each gap's two segments, how far along them it ends, and its km; narrowest first.

    Parts are numbered from 0, for the largest. This is Borůvka's method.
    """
    tree, count = Tree.of(roads.ends(), monitor), int(part.max()) + 1
    on, along = _probes(roads, part > 0)
    xy = roads.point(on, along)
    group = np.arange(count, dtype=np.int32)
    found: list[tuple[int, int, float]] = []
    while len(found) < count - 1:
        grouped, own = tree.grouped(group[part]), group[part[on]]
        is_main = own == group[0]
        asked = np.concatenate([on[~is_main], on[is_main]])
        out = grouped.nearest(xy[~is_main], Pool(1), monitor, own[~is_main])
        # A vertex of the largest group may be nearer still, to the middle of a segment.
        reach_km = out.km[_least_of_each(own[~is_main], out.km)].max()
        back = grouped.nearest(xy[is_main], Pool(1), monitor, own[is_main], reach_km)
        segment, share, km = map(np.concatenate, zip(out, back))
        one, other = group[part[asked]], group[part[segment]]
        best = _least_of_each(np.r_[own[~is_main], other[len(out.km) :]], km)
        leader = list(range(count))
        for k in best[np.isfinite(km[best])].tolist():
            roots = _root(leader, one[k]), _root(leader, other[k])
            if roots[0] != roots[1]:
                leader[roots[0]] = roots[1]
                found.append((asked[k], segment[k], share[k]))
        group = np.array([_root(leader, k) for k in group.tolist()], np.int32)
    first, second, far_share = map(np.array, zip(*found))
    far = roads.point(second, far_share)
    # The foot of the far end, since a probe only comes close to it.
    start, step = roads.xy[roads.a[first]], roads.xy[roads.b[first]] - roads.xy[roads.a[first]]
    near_share = (((far - start) * step).sum(axis=1) / ((step**2).sum(axis=1) + 1e-300)).clip(0, 1)
    km = np.hypot(*(far - roads.point(first, near_share)).T)
    order = np.argsort(km, kind="stable")
    ends, shares = np.column_stack([first, second]), np.column_stack([near_share, far_share])
    return ends[order], shares[order], km[order]


def points_every(
    roads: Segments, step_km: float, is_wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The segments and shares that cut the wanted ones into equal lengths of at most a step."""
    cuts = np.where(is_wanted, roads.km // step_km, 0).astype(np.int64)
    segment = np.repeat(np.arange(len(roads), dtype=np.int64), cuts)
    before = np.arange(len(segment), dtype=np.int64) - (np.cumsum(cuts) - cuts)[segment]
    return segment, (before + 1) / (cuts[segment] + 1)


def _probes(roads: Segments, is_probed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A segment and a share of it, for every vertex and for points along those that are probed.

    A long straight road may come closest to another piece far from any vertex of its own.
    """
    end = np.full(len(roads.xy), -1, np.int64)
    end[np.column_stack([roads.a, roads.b]).ravel()] = np.arange(2 * len(roads), dtype=np.int64)
    end = end[end >= 0]
    step_km = max(_PROBE_KM, roads.km[is_probed].sum() / _PROBES)
    segment, share = points_every(roads, step_km, is_probed)
    return np.r_[end >> 1, segment], np.r_[end & 1, share]


def _judged(
    km: np.ndarray, sides: np.ndarray, is_large: np.ndarray, most_km: float, small_km: float
) -> list[Gap]:
    """Narrowest first, so that a small part is never a stepping stone between large ones."""
    leader, has_large = list(range(len(is_large))), is_large.tolist()
    gaps = []
    for gap_km, parts in zip(km.tolist(), sides.tolist()):
        one, other = (_root(leader, part) for part in parts)
        is_strained = most_km < gap_km <= small_km
        is_strained &= not (has_large[one] and has_large[other])
        gaps.append(Gap(gap_km, gap_km <= most_km or is_strained, is_strained))
        if gaps[-1].is_tied:
            leader[one] = other
            has_large[other] |= has_large[one]
    return gaps


def _least_of_each(group: np.ndarray, km: np.ndarray) -> np.ndarray:
    """The row of each group's least `km`, shortest first."""
    order = np.argsort(km, kind="stable")
    return order[np.sort(np.unique(group[order], return_index=True)[1])]


def _root(leader: list[int], k: int) -> int:
    while leader[k] != k:
        leader[k] = leader[leader[k]]
        k = leader[k]
    return k
