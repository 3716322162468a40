"""Which of the lines through a vertex meet there, and places given as shares of a feature.

The segments are as they were drawn: in order along each line, and pointing its way.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_matrix

from ...runtime.progress import Monitor
from ...words import tr
from .overture import Milestones

if TYPE_CHECKING:
    from .segments import Segments

# Two ends of one connector that lie further apart are of lines that were clipped or edited.
_CONNECTOR_KM = 0.002


class Ruler:
    """The features laid end to end, so that one number says where a place on any of them is."""

    def __init__(self, roads: Segments, feature: np.ndarray, features: int) -> None:
        """`feature` is that of each segment."""
        self._roads = roads
        self._order = np.argsort(feature, kind="stable")
        self._end_km = np.cumsum(roads.km[self._order])
        self._first = np.r_[0, np.cumsum(np.bincount(feature, minlength=features))]
        self._start_km = np.r_[0, self._end_km][self._first]

    def has(self, marks: Milestones) -> np.ndarray:
        return self._first[marks.feature + 1] > self._first[marks.feature]

    def km(self, marks: Milestones) -> np.ndarray:
        low, high = self._start_km[marks.feature], self._start_km[marks.feature + 1]
        return low + marks.share * (high - low)

    def middles_km(self) -> np.ndarray:
        km = np.empty(len(self._order))
        km[self._order] = self._end_km
        return km - self._roads.km / 2

    def places(self, marks: Milestones) -> tuple[np.ndarray, np.ndarray]:
        """The segment of each, and how far along it."""
        km = self.km(marks)
        at = np.searchsorted(self._end_km, km)
        at = at.clip(self._first[marks.feature], self._first[marks.feature + 1] - 1)
        segment = self._order[at]
        share = 1 - (self._end_km[at] - km) / (self._roads.km[segment] + 1e-300)
        return segment, self._roads.snapped(segment, share.clip(0, 1))


def cut_into_rows(
    roads: Segments, line_feature: np.ndarray, features: int, cuts: Milestones
) -> tuple[Segments, np.ndarray]:
    """With a vertex at each cut; and the row of the rules that holds for each segment."""
    if not len(cuts.feature):
        return roads, line_feature[roads.line]
    ruler = Ruler(roads, line_feature[roads.line], features)
    roads = roads.split(*ruler.places(cuts.where(ruler.has(cuts))))[0]
    feature = line_feature[roads.line]
    ruler = Ruler(roads, feature, features)
    last = np.searchsorted(ruler.km(cuts), ruler.middles_km()) - 1
    return roads, np.where((last >= 0) & (cuts.feature[last] == feature), features + last, feature)


def parted(
    roads: Segments,
    line_feature: np.ndarray,
    features: int,
    connectors: Milestones,
    monitor: Monitor,
) -> Segments:
    """Lines that all pass through a vertex meet only those on their level.

    Two that have connectors meet only if they have one in common.
    """
    if not (roads.level.any() or len(connectors.code)):
        return roads
    goes_on = (roads.b[:-1] == roads.a[1:]) & (roads.line[:-1] == roads.line[1:])
    goes_on &= roads.level[:-1] == roads.level[1:]
    has_end = np.zeros(len(roads.xy), bool)
    has_end[roads.a[np.r_[True, ~goes_on]]] = has_end[roads.b[np.r_[~goes_on, True]]] = True
    before = np.flatnonzero(goes_on & ~has_end[roads.b[:-1]])
    before = before[np.bincount(roads.b[before])[roads.b[before]] > 1]
    before = before[np.lexsort((roads.level[before], roads.b[before]))]
    if not len(before):
        return roads
    vertex = roads.b[before]
    is_same_place = vertex[1:] == vertex[:-1]
    is_apart = is_same_place & (np.diff(roads.level[before]) != 0)
    if count := len(np.unique(vertex[1:][is_apart])):
        monitor.info(
            tr(
                "In {:,} [place|places], lines on different levels pass through one vertex, and "
                "are not joined."
            ).format(count)
        )
    if len(connectors.code):
        pair = np.flatnonzero(is_same_place & (np.bincount(vertex)[vertex[1:]] == 2))
        feature = line_feature[roads.line[before]]
        is_apart[pair] |= _are_strangers(feature[pair], feature[pair + 1], features, connectors)
    if not is_apart.any():
        return roads
    # Each group of lines at these vertices gets a copy of its own.
    is_first = np.r_[True, is_apart | ~is_same_place]
    is_moved = np.isin(vertex, vertex[1:][is_apart])
    before, is_first = before[is_moved], is_first[is_moved]
    a, b = roads.a.copy(), roads.b.copy()
    b[before] = a[before + 1] = len(roads.xy) + np.cumsum(is_first) - 1
    return replace(roads, xy=np.r_[roads.xy, roads.xy[vertex[is_moved][is_first]]], a=a, b=b)


def _are_strangers(
    one: np.ndarray, other: np.ndarray, features: int, marks: Milestones
) -> np.ndarray:
    shape = features, int(marks.code.max()) + 1
    held = csr_matrix((np.ones(len(marks.code)), (marks.feature, marks.code)), shape=shape)
    has_any = np.diff(held.indptr) > 0
    shared = np.asarray(held[one].multiply(held[other]).sum(axis=1)).ravel()
    return has_any[one] & has_any[other] & (shared == 0)


def connected(
    roads: Segments, line_feature: np.ndarray, features: int, connectors: Milestones
) -> Segments:
    """With a junction at each connector that two lines have, even where they have no vertex."""
    ruler = Ruler(roads, line_feature[roads.line], features)
    connectors = connectors.where(ruler.has(connectors))
    connectors = connectors.where(np.argsort(connectors.code, kind="stable"))
    segment, share = ruler.places(connectors)
    apart_km = np.hypot(*np.diff(roads.point(segment, share), axis=0).T)
    pair = np.flatnonzero((np.diff(connectors.code) == 0) & (apart_km <= _CONNECTOR_KM))
    both = np.r_[pair, pair + 1]
    roads, vertex = roads.split(segment[both], share[both])
    one, other = vertex.reshape(2, -1)
    return roads.merged(one[one != other], other[one != other])
