"""Which links a layer of closures touches, in the sense that whoever drew it had in mind.

A point closes the nearest link, or all those of the junction that it is at. A line that follows
roads closes those alone, and any other closes what it crosses. A polygon closes what it overlaps.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ...geometry.paths import LINE, POINT, POLYGON, Paths, line_wkb
from ...geometry.plane import Plane, dense_paths
from ...geometry.projection import read_crs
from ...inputs import Lines, Shapes
from ...runtime.progress import Monitor
from ...words import tr
from .junctions import AT_JUNCTION_KM
from .links import RoadNetwork
from .tree import Tree

# A point closes a link this near: a click on a street map, or a phone's position.
REACH_KM = 0.025
# Things this near are in one place, whatever CRS they have been through.
_TOUCH_KM = 1e-5
# How far a copy of a road may lie from it: with rounded coordinates, and traced from another map.
# The tightest tolerance that fits is taken, which spares the short links at its ends.
_ROUNDED_KM, _TRACED_KM = 0.00025, 0.005
# A line follows the roads if this share of it does, and it is so many times as long as it is off.
_COPY_SHARE, _COPY_LENGTHS = 0.9, 10
# A link is followed if half of it is, or so many times the tolerance: more than an end overshoots.
_OVERSHOOTS = 4
# A road that turns from a line by more than 30° crosses it, however short it is.
_PARALLEL = np.cos(np.radians(30))
# A point is at a junction if that is hardly further than the nearest line: by this much on the
# line, and by more, up to the second figure, as the point itself is further off.
_JUNCTION_SLACK_KM = (0.00025, 0.002)
# Of two roads that cross under a point, within this of each other, the upper one is meant.
_OVERHEAD_KM = 0.001
# Closures that a warning names.
_NAMED = 5


class _Touches(NamedTuple):
    """Pairs of a `closure`, or a part of one, and a `link`."""

    closure: np.ndarray
    link: np.ndarray

    @classmethod
    def of(cls, parts: list[_Touches]) -> _Touches:
        none = cls(np.empty(0, np.int64), np.empty(0, np.int64))
        return cls(*map(np.concatenate, zip(none, *parts)))

    def numbered(self, number: np.ndarray) -> _Touches:
        return _Touches(number[self.closure], self.link)


class _Edges(NamedTuple):
    """Rows of (x, y, x, y), each in a `path`."""

    ends: np.ndarray
    path: np.ndarray

    @classmethod
    def of(cls, paths: Paths, is_wanted: np.ndarray) -> _Edges:
        first = paths.edge_starts()
        path = np.searchsorted(paths.start, first, "right") - 1
        edges = cls(np.hstack([paths.xy[first], paths.xy[first + 1]]), path)
        return edges.where(is_wanted[path] & (edges.km > 0))

    @property
    def km(self) -> np.ndarray:
        return np.hypot(*(self.ends[:, 2:] - self.ends[:, :2]).T)

    def where(self, kept: np.ndarray) -> _Edges:
        return _Edges(self.ends[kept], self.path[kept])


class LinkIndex:
    """The links of a network, found by place. `lines` are those that it was made from."""

    def __init__(self, network: RoadNetwork, lines: Lines, plane: Plane, monitor: Monitor) -> None:
        self.crs = lines.crs
        self._network = network
        self._lines = lines
        self._plane = plane
        self._monitor = monitor
        link = network.vertex_link()
        vertex = np.flatnonzero(link[:-1] == link[1:])
        self._link = link[vertex].astype(np.int64)
        self._ends = np.hstack([network.xy.take(vertex + k, axis=0) for k in (0, 1)])
        self._tree = Tree.of(self._ends, monitor)

    def closed_by(self, closures: Shapes | None) -> RoadNetwork:
        """The network with these closures and no others. The log says what they did."""
        is_closed = np.zeros(len(self._network.km), bool)
        if closures is not None and len(closures.wkb):
            touches = self._touches(closures)
            is_closed[touches.link] = True
            _tell(closures, touches, self._network.km[is_closed], self._monitor)
        return replace(self._network, is_closed=is_closed)

    def nearest(self, xy: np.ndarray, reach_km: float) -> np.ndarray:
        """The link nearest to one point, if any is in reach, and any that is drawn on top of it."""
        links = self._nearest(xy[None][np.isfinite(xy).all(keepdims=True)], reach_km)[0].link[:1]
        if not len(links):
            return links
        copy = Paths.from_wkb([line_wkb(self._vertices(links[0]))])
        return np.union1d(links, self._copied(_Edges.of(copy, copy.kind == LINE))[0].link)

    def closed_together(self) -> csr_matrix:
        """A row for each link, with a 1 for every link that a copy of it closes."""
        edges = _Edges(self._ends, self._link)
        touches = self._followed(edges.where(edges.km > 0), _TOUCH_KM, _COPY_SHARE)
        own = np.arange(len(self._network.km), dtype=np.int64)
        copy, link = _Touches.of([_Touches(own, own), touches])
        return csr_matrix((np.ones(len(link)), (copy, link))).sign()

    def drawn(self, links: np.ndarray) -> list[bytes]:
        """As WKB, in the CRS of the roads."""
        each = [self._vertices(link) for link in links.tolist()]
        xy = self._plane.back(np.concatenate([np.empty((0, 2)), *each]), self.crs)
        cuts = np.cumsum([0, *map(len, each)]).tolist()
        return [line_wkb(xy[low:high]) for low, high in zip(cuts, cuts[1:])]

    def _vertices(self, link: int) -> np.ndarray:
        network = self._network
        return network.xy[network.start[link] : network.start[link + 1]]

    def _touches(self, closures: Shapes) -> _Touches:
        dense = dense_paths(closures, read_crs(closures.crs, closures.name))
        # A road runs straight in the plane from one vertex to the next, and so must a copy of it.
        paths, plain = (
            own.moved(self._plane.forward(own.xy, closures.crs, closures.name))
            for own in (dense, Paths.from_wkb(closures.wkb))
        )
        followed, across = self._copied(_Edges.of(plain, plain.kind == LINE))
        is_across = np.zeros(len(paths.kind), bool)
        is_across[across] = True
        rings = _Edges.of(paths, paths.kind == POLYGON)
        outer = np.flatnonzero(~paths.is_hole)[np.cumsum(~paths.is_hole, dtype=np.int64) - 1]
        points = np.flatnonzero((paths.kind == POINT) & ~np.isnan(paths.xy[paths.start[:-1], 0]))
        found = [
            followed,
            self._crossed(_Edges.of(paths, is_across), at_ends=True),
            self._crossed(rings, at_ends=False),
            self._inside(rings, outer),
            self._at(paths.xy[paths.start[points]]).numbered(points),
        ]
        return _Touches.of(found).numbered(paths.feature)

    def _nearest(self, xy: np.ndarray, reach_km: float) -> tuple[_Touches, np.ndarray]:
        """Each point's nearest links, of which there are several only in a tie; and how far."""
        found, aways = [], [np.empty(0)]
        for point, segment in self._tree.near(np.tile(xy, 2), reach_km, self._monitor):
            km = _away_km(xy[point], self._ends[segment])
            is_near = km <= reach_km
            found.append(_Touches(point[is_near], self._link[segment[is_near]]))
            aways.append(km[is_near])
        point, link = _Touches.of(found)
        km, level = np.concatenate(aways), self._network.level[link]
        least_km = _least(point, km)
        is_kept = km <= least_km + _OVERHEAD_KM
        # A bridge is not over the road that leads on to it.
        first = np.flatnonzero(km == least_km)
        own = np.zeros(len(xy), np.int64)
        own[point[first]] = link[first]
        is_kept &= (km <= least_km + _TOUCH_KM) | ~self._meet(link, own[point])
        is_kept &= -level == _least(point, np.where(is_kept, -level, np.inf))
        is_kept &= km <= _least(point, np.where(is_kept, km, np.inf)) + _TOUCH_KM
        return _Touches(point[is_kept], link[is_kept]), km[is_kept]

    def _meet(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        nodes = self._link_nodes
        return (nodes[one][:, :, None] == nodes[other][:, None]).any(axis=(1, 2))

    @cached_property
    def _link_nodes(self) -> np.ndarray:
        return np.column_stack([self._network.tail, self._network.head])

    def _at(self, xy: np.ndarray) -> _Touches:
        network = self._network
        near, km = self._nearest(xy, REACH_KM)
        ends = self._link_nodes[near.link]
        ends_km = np.linalg.norm(network.node_xy[ends] - xy[near.closure, None], axis=2)
        node_km = ends_km.min(axis=1)
        on_line, most = _JUNCTION_SLACK_KM
        slack = np.minimum(np.minimum(km + on_line, most), network.km[near.link] / 4)
        is_at = node_km <= km + np.where(node_km <= AT_JUNCTION_KM, slack, 0.0)
        closer = np.full(len(network.node_xy), -1, np.int64)
        closer[ends[is_at, ends_km[is_at].argmin(axis=1)]] = near.closure[is_at]
        closure = closer[self._link_nodes].max(axis=1)
        return _Touches.of([near, _Touches(closure[closure >= 0], np.flatnonzero(closure >= 0))])

    def _copied(self, edges: _Edges) -> tuple[_Touches, np.ndarray]:
        """The links that paths run along; and the paths that run along no road at all."""
        found = []
        for tolerance in (_TOUCH_KM, _ROUNDED_KM, _TRACED_KM):
            if tolerance == _TRACED_KM:
                # A copy of a pavement is no tracing of the street beside it.
                is_own = np.isin(edges.path, self._own_lines(edges))
                found.append(self._followed(edges.where(is_own), _TOUCH_KM, 0.0))
                edges = edges.where(~is_own)
            found.append(self._followed(edges, tolerance, _COPY_SHARE))
            edges = edges.where(~np.isin(edges.path, found[-1].closure))
        return _Touches.of(found), np.unique(edges.path)

    def _followed(self, edges: _Edges, tolerance: float, least_share: float) -> _Touches:
        """For each path with at least that share of its length along roads, those links."""
        if not len(edges.path):
            return _Touches.of([])
        edge, link, km = map(np.concatenate, zip(*self._overlaps(edges, tolerance)))
        covered = np.minimum(np.bincount(edge, km, len(edges.path)), edges.km)
        path_km = np.bincount(edges.path, edges.km)
        is_copy = np.bincount(edges.path, covered) >= least_share * path_km
        is_copy &= (path_km >= _COPY_LENGTHS * tolerance) | (tolerance == _TOUCH_KM)
        links = len(self._network.km)
        pair, row = np.unique(edges.path[edge] * links + link, return_inverse=True)
        path, link = np.divmod(pair, links)
        enough_km = np.minimum(self._network.km[link] / 2, _OVERSHOOTS * tolerance)
        is_kept = is_copy[path] & (np.bincount(row, km, len(pair)) >= enough_km)
        return _Touches(path[is_kept], link[is_kept])

    def _overlaps(
        self, edges: _Edges, tolerance: float
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Batches of an edge, a link, and the km for which one of its segments is beside it."""
        for edge, segment in self._tree.near(edges.ends, tolerance, self._monitor):
            start, end, km = _seen_from(edges.ends[edge], self._ends[segment])
            step = end - start
            is_along = np.abs(step.real) > _PARALLEL * np.abs(step)
            edge, segment, start, step, km = (
                column[is_along] for column in (edge, segment, start, step, km)
            )
            along = np.clip([start.real, (start + step).real], 0, km)
            aside = start.imag + (along - start.real) * step.imag / step.real
            is_beside = (np.abs(aside) <= tolerance).all(axis=0)
            shared_km = np.abs(along[1] - along[0])
            yield edge[is_beside], self._link[segment[is_beside]], shared_km[is_beside]

    def _own_lines(self, edges: _Edges) -> np.ndarray:
        """The paths that copy lines of the roads, whether or not this mode can use them."""
        if not len(edges.path):
            return edges.path
        lines = self._lines
        own = self._plane.back(edges.ends.reshape(-1, 2), lines.crs)
        is_shown = np.isfinite(own).reshape(-1, 4).all(axis=1)
        edges, own = edges.where(is_shown), own.reshape(-1, 4)[is_shown]
        if not len(edges.path):
            return edges.path
        # In the units of the roads, whose vertices are too many to bring into the plane again.
        tolerance = _ROUNDED_KM * np.hypot(*(own[:, 2:] - own[:, :2]).T).sum() / edges.km.sum()
        corners, xy = own.reshape(-1, 2), np.asarray(lines.xy, float).reshape(-1, 2)
        low, high = corners.min(axis=0) - tolerance, corners.max(axis=0) + tolerance
        is_near = ((xy >= low) & (xy <= high)).all(axis=1)
        is_first = is_near[:-1] & is_near[1:]
        is_first[lines.start[(lines.start > 0) & (lines.start < len(xy))] - 1] = False
        first = np.flatnonzero(is_first)
        drawn = np.hstack([xy[first], xy[first + 1]])
        both_ways = cKDTree(np.concatenate([own, np.roll(own, 2, axis=1)]))
        is_drawn = np.zeros(len(own), bool)
        is_copied = both_ways.query(drawn, distance_upper_bound=tolerance)[0] < np.inf
        for rows in both_ways.query_ball_point(drawn[is_copied], tolerance):
            is_drawn[np.array(rows, np.int64) % len(own)] = True
        return np.setdiff1d(edges.path, edges.path[~is_drawn])

    def _crossed(self, edges: _Edges, at_ends: bool) -> _Touches:
        """Without `at_ends`, a link that only ends on an edge is left out."""
        network, found = self._network, []
        for edge, segment in self._tree.near(edges.ends, _TOUCH_KM, self._monitor):
            start, end, km = _seen_from(edges.ends[edge], self._ends[segment])
            link = self._link[segment]
            rise = end.imag - start.imag
            share = np.clip(-start.imag / np.where(rise == 0, np.inf, rise), 0, 1)
            met = start + share * (end - start)
            meets = np.abs(met - np.clip(met.real, 0, km)) <= _TOUCH_KM
            if not at_ends:
                a, b = self._ends[segment, :2], self._ends[segment, 2:]
                xy = a + share[:, None] * (b - a)
                to_ends = network.node_xy[self._link_nodes[link]] - xy[:, None]
                meets &= np.linalg.norm(to_ends, axis=2).min(axis=1) > _TOUCH_KM
            found.append(_Touches(edges.path[edge[meets]], link[meets]))
        return _Touches.of(found)

    def _inside(self, rings: _Edges, outer: np.ndarray) -> _Touches:
        """The links with a point in each polygon, by the parity of the edges to the east of it.

        A polygon is known by its `outer` ring, which is given for each path.
        """
        if not len(rings.path):
            return _Touches.of([])
        network, links = self._network, len(self._network.km)
        xy = (network.xy[network.start[:-1]] + network.xy[network.start[:-1] + 1]) / 2
        x0, y0, x1, y1 = rings.ends.T
        # From west of a ring, its edges come in pairs.
        boxes = np.column_stack([_least(rings.path, x0), y0, np.maximum(x0, x1), y1])
        odd = np.empty(0, np.int64)
        for edge, link in Tree.of(np.tile(xy, 2), self._monitor).near(boxes, 0.0, self._monitor):
            spans = (y0[edge] <= xy[link, 1]) != (y1[edge] <= xy[link, 1])
            edge, link = edge[spans], link[spans]
            x = x0[edge] + (xy[link, 1] - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
            pairs = (outer[rings.path[edge]] * links + link)[x > xy[link, 0]]
            pairs, count = np.unique(np.concatenate([odd, pairs]), return_counts=True)
            odd = pairs[count % 2 == 1]
        return _Touches(*np.divmod(odd, links))


def _seen_from(edges: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each segment's two `ends` as km along its edge, plus i times km aside; and the edge's km."""
    origin, far = np.ascontiguousarray(edges).view(complex).T
    km = np.abs(far - origin)
    start, end = (np.ascontiguousarray(ends).view(complex).T - origin) * km / (far - origin)
    return start, end, km


def _away_km(xy: np.ndarray, ends: np.ndarray) -> np.ndarray:
    start, step = xy - ends[:, :2], ends[:, 2:] - ends[:, :2]
    share = np.clip((start * step).sum(axis=1) / ((step**2).sum(axis=1) + 1e-300), 0, 1)
    return np.hypot(*(start - share[:, None] * step).T)


def _least(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each row, the least value in its group."""
    least = np.full(int(group.max(initial=0)) + 1, np.inf)
    np.minimum.at(least, group, values)
    return least[group]


def _tell(closures: Shapes, touches: _Touches, closed_km: np.ndarray, monitor: Monitor) -> None:
    count = len(closures.wkb)
    monitor.info(
        tr("Closures: '{}' closes {:,} [link|links], with {:,.2f} km of road.").format(
            closures.name, len(closed_km), closed_km.sum()
        )
    )
    idle = np.setdiff1d(np.arange(count, dtype=np.int64), touches.closure).tolist()
    if not idle:
        return
    ids = range(count) if closures.ids is None else closures.ids
    named = "; ".join(str(ids[row]) for row in idle[:_NAMED]) + "; …" * (len(idle) > _NAMED)
    monitor.warn(
        tr(
            "{:,} of the {:,} [closure|closures] of '{}' [0:touches|touch] no road that this MODE "
            "can use, and [0:closes|close] nothing ([0:feature|features] {}). Check [0:its|their] "
            "CRS; a point must be within {:g} m of its road."
        ).format(len(idle), count, closures.name, named, 1000 * REACH_KM)
    )
