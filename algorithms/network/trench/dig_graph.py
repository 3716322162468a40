"""Where a trench may run: straight segments, each with a price, between numbered vertices."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...results import DROP, DUCT, JOIN
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...travel.roads.segments import Segments, arcs_of
from ...travel.roads.tree import Hits, Tree

# Places this near are one: a layer that is saved in another CRS or format moves by as much.
WELD_KM = 2e-5


class WayKind(NamedTuple):
    """`access` is blank unless the way is private or closed.

    `highway` is OpenStreetMap's class, whichever class the bill is split by.
    """

    road_class: str
    access: str = ""
    highway: str = ""


# Every graph's kinds start with these.
OWN_KINDS = (WayKind(DUCT), WayKind(DROP), WayKind(JOIN), WayKind(""))
DUCT_KIND, DROP_KIND, JOIN_KIND, PLAIN_KIND = range(len(OWN_KINDS))


@dataclass(frozen=True)
class DigGraph:
    """Segment k joins `xy[a[k]]` and `xy[b[k]]`, and is of `kinds[kind[k]]`.

    `rate` is the cost of a km, and NaN where nothing can be dug. `is_frontage` is false for a
    bridge, a tunnel or a motorway. No method changes the number of a vertex.
    """

    xy: np.ndarray
    a: np.ndarray
    b: np.ndarray
    km: np.ndarray
    rate: np.ndarray
    kind: np.ndarray
    is_frontage: np.ndarray
    kinds: tuple[WayKind, ...] = OWN_KINDS

    @property
    def is_open(self) -> np.ndarray:
        return ~np.isnan(self.rate)

    @property
    def is_duct(self) -> np.ndarray:
        return np.asarray(self.kind == DUCT_KIND)

    def _columns(self) -> tuple[np.ndarray, ...]:
        return self.a, self.b, self.km, self.rate, self.kind, self.is_frontage

    def _with(self, xy: np.ndarray, columns: list[np.ndarray]) -> DigGraph:
        a, b, km, rate, kind, is_frontage = columns
        return DigGraph(xy, a, b, km, rate, kind, is_frontage, self.kinds)

    def _extended(self, xy: np.ndarray, *columns: np.ndarray) -> DigGraph:
        pairs = zip(self._columns(), columns)
        return self._with(xy, [np.concatenate([old, new.astype(old.dtype)]) for old, new in pairs])

    def select(self, which: np.ndarray) -> DigGraph:
        return self._with(self.xy, [column[which] for column in self._columns()])

    def as_segments(self) -> Segments:
        """For the roads' geometry. Each segment is a line of its own."""
        row = np.arange(len(self.a), dtype=np.int32)
        plain = Segments.plain(self.xy, self.a, self.b, self.km, self.rate)
        return replace(plain, line=row, part=row)

    def split(self, which: np.ndarray, share: np.ndarray) -> tuple[DigGraph, np.ndarray]:
        """With a vertex at each share of the way along a segment; and those vertices."""
        along_km = share * self.km[which]
        share = np.where(self.km[which] - along_km < WELD_KM, 1.0, share)
        cut, vertex = self.as_segments().split(which, np.where(along_km < WELD_KM, 0.0, share))
        return replace(self.select(cut.line), xy=cut.xy, a=cut.a, b=cut.b, km=cut.km), vertex

    def with_vertices(self, xy: np.ndarray) -> tuple[DigGraph, np.ndarray]:
        vertex = len(self.xy) + np.arange(len(xy), dtype=np.int64)
        return replace(self, xy=np.concatenate([self.xy, xy])), vertex

    def beside(self, other: DigGraph) -> DigGraph:
        """With another's segments, which meet none of these and are of `OWN_KINDS`."""
        a, b, *facts = other._columns()
        xy = np.concatenate([self.xy, other.xy])
        return self._extended(xy, a + len(self.xy), b + len(self.xy), *facts)

    def linked(
        self, a: np.ndarray, b: np.ndarray, rate: np.ndarray, kind: int
    ) -> tuple[DigGraph, np.ndarray]:
        """With a segment between each pair of vertices; and the vertex that now stands for each.

        A pair in one place is welded into the lower of the two.
        """
        km = np.hypot(*(self.xy[a] - self.xy[b]).T)
        is_weld = km < WELD_KM
        label = connected_components(arcs_of(a[is_weld], b[is_weld], len(self.xy)))[1]
        stands_for = np.unique(label, return_index=True)[1][label].astype(np.int32)
        made = self._extended(
            self.xy, a, b, km, rate, np.full(len(a), kind), np.zeros(len(a), bool)
        )
        made = replace(made, a=stands_for[made.a], b=stands_for[made.b])
        return made.select(made.a != made.b), stands_for

    def pieces(self) -> np.ndarray:
        """For each vertex, a number that it shares with all that a trench from it can reach."""
        is_open = self.is_open
        arcs = arcs_of(self.a[is_open], self.b[is_open], len(self.xy))
        return np.asarray(connected_components(arcs, directed=False)[1])

    def nearest(
        self, xy: np.ndarray, among: np.ndarray, monitor: Monitor, reach_km: float = np.inf
    ) -> Hits:
        """Of the segments for which `among` is true."""
        rows = np.flatnonzero(among).astype(np.int32)
        if not (len(rows) and len(xy)):
            return Hits(np.full(len(xy), -1, np.int32), np.zeros(len(xy)), np.full(len(xy), np.inf))
        tree = Tree.of(np.hstack([self.xy[self.a[rows]], self.xy[self.b[rows]]]), monitor)
        hits = tree.nearest(xy, Pool(1), monitor, reach_km=reach_km)
        return hits._replace(segment=np.where(hits.segment < 0, np.int32(-1), rows[hits.segment]))


class SitedGraph(NamedTuple):
    """Place k is at `vertex[k]`, which no segment may touch."""

    graph: DigGraph
    vertex: np.ndarray
