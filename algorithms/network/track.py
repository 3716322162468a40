"""Existing lines as a network of their own, which locations divide into stretches.

A place on the lines is one number: the index of a vertex, plus the fraction of the way to the next.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ..runtime.progress import Monitor
from ..runtime.threads import ranges
from ..travel.roads.links import RoadNetwork
from .links.state import ARCS_PER_CALL
from .links.tree import groups_of

# Lines are searched by way of points this many to their whole length, and one on every segment.
SAMPLES = 4000
# A place this near a vertex is at it: a millimetre.
_AT_VERTEX_KM = 1e-6


@dataclass(frozen=True)
class Stretches:
    """Row k joins the nodes `ends[k]`, of which the locations come first.

    It runs between the places `span[k]`, or where those are NaN, straight between two locations.
    """

    ends: np.ndarray
    km: np.ndarray
    span: np.ndarray

    @classmethod
    def straight(cls, ends: np.ndarray, km: np.ndarray) -> Stretches:
        return cls(ends, km, np.full(ends.shape, np.nan))

    def rides(self, locations: int, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
        """The pairs of stops that are joined by way of no other, and the least km between them."""
        nodes = max(int(self.ends.max(initial=0)) + 1, locations)
        tail, head = np.concatenate([self.ends, self.ends[:, ::-1]]).T
        # Arcs arrive at a copy of a location, from which none leaves.
        head, km = np.where(head < locations, nodes + head, head), np.tile(self.km, 2)
        order = np.argsort(km, kind="stable")
        kept = order[np.unique((tail * (nodes + locations) + head)[order], return_index=True)[1]]
        arcs = (np.maximum(km[kept], 1e-12), (tail[kept], head[kept]))
        graph, sources = (
            csr_matrix(arcs, (nodes + locations,) * 2),
            np.unique(tail[tail < locations]),
        )
        pairs, lengths = [], []
        for first, end in ranges(len(sources), 1 + len(sources) * len(kept) // ARCS_PER_CALL):
            monitor.check()
            found = dijkstra(graph, indices=sources[first:end].astype(np.int32))[:, nodes:]
            row, to = np.nonzero(np.isfinite(found))
            row, to = (column[sources[first + row] < to] for column in (row, to))
            pairs.append(np.column_stack([sources[first + row], to]))
            lengths.append(found[row, to])
        return np.concatenate(pairs), np.concatenate(lengths)


@dataclass(frozen=True)
class Track:
    """Line k has the vertices `xy[start[k]:start[k + 1]]`, and joins the nodes `ends[k]`.

    `along` is, for each vertex, the km on the ground of all the lines up to it. Each line is in
    a connected `part`, from 1 for the longest. `crossed` are the pairs of parts that cross.
    """

    xy: np.ndarray
    start: np.ndarray
    ends: np.ndarray
    along: np.ndarray
    part: np.ndarray
    crossed: np.ndarray

    @classmethod
    def of(cls, lines: RoadNetwork, crossed: np.ndarray) -> Track:
        before = np.repeat(np.cumsum(lines.km) - lines.km, np.diff(lines.start))
        ends = np.column_stack([lines.tail, lines.head]).astype(np.int64)
        along = np.maximum.accumulate(before + lines.along_km)
        return cls(lines.xy, lines.start, ends, along, lines.part.astype(np.int64), crossed)

    @cached_property
    def samples(self) -> np.ndarray:
        """Places in the middle of short pieces of every segment."""
        pieces = np.ceil(self._segment_km / self._sample_km).astype(np.int64)
        segment = np.repeat(self._vertices, pieces)
        done = np.arange(len(segment), dtype=np.int64) - (np.cumsum(pieces) - pieces)[segment]
        return segment + (done + 0.5) / pieces[segment]

    def line_of(self, places: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.start, places, "right") - 1

    def part_of(self, places: np.ndarray) -> np.ndarray:
        return self.part[self.line_of(places)]

    def cross(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Whether two places are on parts that cross. A link would join those for nothing."""
        one, other = self.part_of(a), self.part_of(b)
        keys = np.minimum(one, other) << 32 | np.maximum(one, other)
        return np.isin(keys, self.crossed[:, 0] << 32 | self.crossed[:, 1])

    def points(self, places: np.ndarray) -> np.ndarray:
        vertex = places.astype(np.int64)
        here, onward = self.xy[vertex], self.xy[np.minimum(vertex + 1, len(self.xy) - 1)]
        return here + (places - vertex)[..., None] * (onward - here)

    def path(self, first: float, last: float) -> np.ndarray:
        between = np.arange(np.floor(first) + 1, np.ceil(last), dtype=float)
        return self.points(np.concatenate([[first], between, [last]]))

    def km_to(self, places: np.ndarray) -> np.ndarray:
        """As `along`, for any places."""
        return np.interp(places, self._vertices, self.along)

    def moved_along(self, places: np.ndarray, km: np.ndarray) -> np.ndarray:
        """No further than the ends of their lines."""
        line, along = self.line_of(places), self.km_to(places)
        moved = np.interp(along + km, self.along, self._vertices)
        return np.clip(moved, self.start[line], self.start[line + 1] - 1)

    def nearest_about(self, places: np.ndarray, xy: np.ndarray, samples: int) -> np.ndarray:
        """For each point, the nearest place on the segments of this many samples round a place."""
        count = min(samples, len(self.samples))
        about = self._index.query(self.points(places), list(range(1, count + 1)))[1]
        feet, away = self._feet(self.samples[about].astype(np.int64), xy[:, None])
        away[self.part_of(feet) != self.part_of(places)[:, None]] = np.inf
        return np.take_along_axis(feet, away.argmin(axis=1)[:, None], axis=1)[:, 0]

    def nearest(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest place to each point, and how far away it is."""
        places = self.nearest_about(self.samples[self._index.query(xy)[1]], xy, 8)
        return places, np.hypot(*(self.points(places) - xy).T)

    def within(self, xy: np.ndarray, reach_km: float) -> tuple[np.ndarray, np.ndarray]:
        """For each segment within reach of a point: the point's row, and its nearest place."""
        near = self._index.query_ball_point(xy, reach_km + self._sample_km)
        row = np.repeat(np.arange(len(xy), dtype=np.int64), [len(own) for own in near])
        segment = self.samples[np.concatenate(near).astype(np.int64)].astype(np.int64)
        places, away = self._feet(segment, xy[row])
        return row[away <= reach_km], places[away <= reach_km]

    def places_on(self, segment: np.ndarray, xy: np.ndarray) -> np.ndarray:
        """The nearest place to each point on the segment that starts at its vertex."""
        return self._feet(segment, xy)[0]

    def ties(self, point: np.ndarray, reach_km: float) -> np.ndarray:
        """The nearest place on each line within reach, counting lines that join there as one."""
        reach_km = max(reach_km, _AT_VERTEX_KM)
        near = self._index.query_ball_point(point, reach_km + self._sample_km)
        segment = np.unique(self.samples[near].astype(np.int64))
        feet, away = self._feet(segment, point)
        order = np.argsort(away, kind="stable")[: int((away <= reach_km).sum())]
        if len(order) < 2:
            return feet[order]
        corner = np.concatenate([segment[order], segment[order] + 1])
        is_inside = np.hypot(*(self.xy[corner] - point).T) <= reach_km
        node = np.unique(self._vertex_nodes[corner], return_inverse=True)[1] + len(order)
        own = np.tile(np.arange(len(order), dtype=np.int64), 2)
        group = groups_of(3 * len(order), np.column_stack([own, node])[is_inside])[: len(order)]
        return feet[order[np.unique(group, return_index=True)[1]]]

    def stretches(self, location: np.ndarray, places: np.ndarray, locations: int) -> Stretches:
        """The lines, cut where each `location` joins. Those at one node are 0 km apart."""
        cuts = np.unique(np.concatenate([self.start[:-1], self.start[1:] - 1, places]))
        vertex = cuts.astype(np.int64)
        node = self._vertex_nodes[vertex]
        is_between = cuts > vertex
        node[is_between] = -1 - np.arange(is_between.sum(), dtype=np.int64)
        node = np.unique(node, return_inverse=True)[1]
        tied = node[np.searchsorted(cuts, places)]
        number = locations + np.arange(node.max() + 1, dtype=np.int64)
        np.minimum.at(number, tied, location)
        shared = np.unique(
            np.column_stack([number[tied], location])[number[tied] != location], axis=0
        )
        first = np.flatnonzero(np.diff(self.line_of(cuts)) == 0)
        pairs = np.column_stack([first, first + 1])
        km = np.diff(np.interp(cuts, self._vertices, self.along))[first]
        return Stretches(
            np.concatenate([number[node[pairs]], shared]),
            np.concatenate([km, np.zeros(len(shared))]),
            np.concatenate([cuts[pairs], np.full(shared.shape, np.nan)]),
        )

    def _feet(self, segment: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest place on each segment, and how far away it is."""
        offset, run = xy - self.xy[segment], self.xy[segment + 1] - self.xy[segment]
        size = self._segment_km[segment]
        km = np.clip((offset * run).sum(axis=-1) / size, 0, size)
        share = np.where(km < _AT_VERTEX_KM, 0, np.where(size - km < _AT_VERTEX_KM, 1, km / size))
        return segment + share, np.linalg.norm(offset - share[..., None] * run, axis=-1)

    @cached_property
    def _vertices(self) -> np.ndarray:
        return np.arange(len(self.xy), dtype=np.int64)

    @cached_property
    def _vertex_nodes(self) -> np.ndarray:
        """The nodes at the ends of lines, and a number of its own for every other vertex."""
        node = self._vertices + self.ends.max() + 1
        node[self.start[:-1]], node[self.start[1:] - 1] = self.ends.T
        return node

    @cached_property
    def _segment_km(self) -> np.ndarray:
        """In the plane, from each vertex to the next on its line."""
        km = np.hypot(*np.diff(self.xy, axis=0, append=self.xy[-1:]).T)
        km[self.start[1:] - 1] = 0
        return km

    @cached_property
    def _sample_km(self) -> float:
        return float(self._segment_km.sum()) / SAMPLES

    @cached_property
    def _index(self) -> cKDTree:
        return cKDTree(self.points(self.samples), balanced_tree=False)
