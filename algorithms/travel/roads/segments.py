"""Roads as straight segments between numbered vertices: the form in which they are joined."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ...errors import InputError
from ...geometry import projection
from ...geometry.plane import Plane
from ...inputs import Lines, Mode
from ...runtime.jit import inner_kernel, int64
from ...runtime.progress import Monitor
from ...words import tr
from . import vertices
from .rules import RoadRules
from .tags import BACKWARD, BOTH, FERRY, GROUND

# Points within a millimetre are one place.
SAME_KM = 1e-6
# A place that was worked out, and not drawn, is at a vertex if it is this near.
_AT_VERTEX_KM = 0.0005
# A plane this true, as UTM is, stands for the ground, so that roads and walks are measured alike.
_TRUE_TO_SCALE = 0.001
_CHUNK = 500_000


@dataclass(frozen=True)
class Segments:
    """Segment k runs from `xy[a[k]]` to `xy[b[k]]`, and only that way if `is_one_way[k]`.

    It comes from the input's line `line[k]`, or was added if that is -1. The columns from
    `back_speed_kmh` (b to a) on are those of `RoadRules`.
    """

    xy: np.ndarray
    a: np.ndarray
    b: np.ndarray
    km: np.ndarray
    speed_kmh: np.ndarray
    is_one_way: np.ndarray
    can_board: np.ndarray
    line: np.ndarray
    part: np.ndarray
    back_speed_kmh: np.ndarray
    is_tagged: np.ndarray
    structure: np.ndarray
    level: np.ndarray
    mode: np.ndarray

    @classmethod
    def plain(
        cls, xy: np.ndarray, a: np.ndarray, b: np.ndarray, km: np.ndarray, speed_kmh: np.ndarray
    ) -> Segments:
        """Added segments: two-way, level with nothing, and not to be boarded."""
        count = len(a)
        return cls(
            xy,
            a,
            b,
            km,
            speed_kmh,
            is_one_way=np.zeros(count, bool),
            can_board=np.zeros(count, bool),
            line=np.full(count, -1, np.int32),
            part=np.zeros(count, np.int32),
            back_speed_kmh=speed_kmh,
            is_tagged=np.zeros(count, bool),
            structure=np.full(count, GROUND, np.int8),
            level=np.full(count, np.nan, np.float32),
            mode=np.full(count, Mode.DISTANCE, np.int8),
        )

    @property
    def is_ferry(self) -> np.ndarray:
        return self.structure == FERRY

    def __len__(self) -> int:
        return len(self.a)

    def columns(self) -> list[np.ndarray]:
        return [getattr(self, field.name) for field in fields(self)[1:]]

    def select(self, which: np.ndarray) -> Segments:
        return Segments(self.xy, *(column[which] for column in self.columns()))

    def ends(self, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Rows of (x, y, x, y)."""
        return np.hstack([self.xy.take(end[which], axis=0) for end in (self.a, self.b)])

    def point(self, which: np.ndarray, share: np.ndarray) -> np.ndarray:
        a, b = self.xy[self.a[which]], self.xy[self.b[which]]
        return a + share[:, None] * (b - a)

    def snapped(self, which: np.ndarray, share: np.ndarray) -> np.ndarray:
        """The shares, with those that are all but at a vertex moved onto it."""
        end = np.round(share)
        return np.where(np.abs(share - end) * self.km[which] <= _AT_VERTEX_KM, end, share)

    def split(self, which: np.ndarray, share: np.ndarray) -> tuple[Segments, np.ndarray]:
        """With a vertex at each share of the way along a segment; and those vertices."""
        along = share * self.km[which]
        vertex = np.where(share < 0.5, self.a[which], self.b[which])
        cuts = np.flatnonzero((along > SAME_KM) & (self.km[which] - along > SAME_KM))
        if not len(cuts):
            return self, vertex
        cuts = cuts[np.lexsort((share[cuts], which[cuts]))]
        is_new = np.r_[True, (np.diff(which[cuts]) != 0) | (np.diff(along[cuts]) > SAME_KM)]
        vertex[cuts] = len(self.xy) + np.cumsum(is_new) - 1
        cuts = cuts[is_new]
        pieces = 1 + np.bincount(which[cuts], minlength=len(self))
        made = self.select(np.repeat(np.arange(len(self), dtype=np.int32), pieces))
        before = which[cuts] + np.arange(len(cuts), dtype=np.int64)
        low, high = np.zeros(len(made)), np.ones(len(made))
        made.b[before] = made.a[before + 1] = vertex[cuts]
        high[before] = low[before + 1] = share[cuts]
        xy = np.concatenate([self.xy, self.point(which[cuts], share[cuts])])
        return replace(made, xy=xy, km=made.km * (high - low)), vertex

    def linked(
        self, a: np.ndarray, b: np.ndarray, speed_kmh: np.ndarray, can_board: np.ndarray
    ) -> Segments:
        """With a two-way segment between each pair of vertices. Pairs in one place become one."""
        km = np.hypot(*(self.xy[a] - self.xy[b]).T)
        pair = np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)
        first = np.unique(pair, return_index=True)[1]
        first = first[km[first] > SAME_KM]
        added = replace(Segments.plain(self.xy, a, b, km, speed_kmh), can_board=can_board)
        columns = (
            np.concatenate([old, new[first].astype(old.dtype)])
            for old, new in zip(self.columns(), added.columns())
        )
        return Segments(self.xy, *columns).merged(a[km <= SAME_KM], b[km <= SAME_KM])

    def merged(self, a: np.ndarray, b: np.ndarray) -> Segments:
        """With each pair of vertices made one."""
        if not len(a):
            return self
        label = connected_components(arcs_of(a, b, len(self.xy)))[1].astype(np.int32)
        xy = np.empty((label.max() + 1, 2))
        xy[label] = self.xy
        made = replace(self, xy=xy, a=label[self.a], b=label[self.b])
        return made.select(made.a != made.b)


def arcs_of(tail: np.ndarray, head: np.ndarray, count: int) -> csr_matrix:
    return csr_matrix((np.ones(len(tail)), (tail, head)), shape=(count, count))


def segments_of(lines: Lines, rules: RoadRules, plane: Plane, monitor: Monitor) -> Segments:
    """The lines that can be used, joined where they share a vertex and may meet."""
    drawn = _drawn(lines, rules, plane, monitor)
    if not len(drawn):
        return drawn
    layout = lines.feature, rules.features
    drawn, row = vertices.cut_into_rows(drawn, *layout, rules.cuts)
    drawn = _ruled(drawn, row, rules, monitor)
    direction = rules.direction[row]
    drawn = vertices.parted(drawn, *layout, rules.connectors, monitor)
    if len(rules.connectors.code):
        # Splitting and merging keep no other record of the way that a segment is to point.
        drawn = replace(drawn, part=direction.astype(np.int32))
        drawn = vertices.connected(drawn, *layout, rules.connectors)
        direction = drawn.part
    is_turned = direction == BACKWARD
    roads = replace(
        drawn,
        a=np.where(is_turned, drawn.b, drawn.a),
        b=np.where(is_turned, drawn.a, drawn.b),
        part=np.zeros(len(drawn), np.int32),
    )
    return roads if roads.speed_kmh.all() else roads.select(roads.speed_kmh > 0)


def _ruled(drawn: Segments, row: np.ndarray, rules: RoadRules, monitor: Monitor) -> Segments:
    ahead, back = rules.speed_kmh, rules.back_speed_kmh
    if len(sailed := rules.ferries.rows):
        ahead, back = ahead.copy(), back.copy()
        km = np.bincount(row, drawn.km, len(ahead))[sailed]
        ahead[sailed] = back[sailed] = rules.ferries.speeds(km, monitor)
    return replace(
        drawn,
        speed_kmh=ahead[row],
        is_one_way=(rules.direction != BOTH)[row],
        can_board=rules.can_board[row],
        back_speed_kmh=back[row],
        is_tagged=rules.is_tagged[row],
        structure=rules.structure[row],
        level=rules.level.astype(np.float32)[row],
        mode=rules.mode[row],
    )


def _drawn(lines: Lines, rules: RoadRules, plane: Plane, monitor: Monitor) -> Segments:
    """The shapes alone, of the features that have any part that can be used."""
    is_open = rules.speed_kmh > 0
    is_open[rules.cuts.feature[is_open[rules.features :]]] = True
    is_used = is_open[lines.feature]
    line = np.repeat(np.arange(len(is_used), dtype=np.int32), np.diff(lines.start))
    xy = np.ascontiguousarray(lines.xy, float).reshape(-1, 2)
    if not is_used.all():
        xy, line = xy[is_used[line]], line[is_used[line]]
    if not np.isfinite(xy).all():
        raise InputError(
            tr("Layer '{}' has coordinates that are not numbers; remove those features.").format(
                lines.name
            )
        )
    crs = projection.read_crs(lines.crs, lines.name)
    vertex, xy = _distinct(xy, 1e8 if crs.is_geographic else 1e4, monitor)
    flat = np.empty_like(xy)
    for low in range(0, len(xy), _CHUNK):
        monitor.check()
        flat[low : low + _CHUNK] = plane.forward(xy[low : low + _CHUNK], lines.crs, lines.name)
    is_shown = ~np.isnan(flat[:, 0])[vertex]
    at = np.flatnonzero(
        (line[1:] == line[:-1]) & (vertex[1:] != vertex[:-1]) & is_shown[1:] & is_shown[:-1]
    )
    a, b = vertex[at], vertex[at + 1]
    monitor.check()
    km = _ground_km(xy, flat, a, b, lines, monitor)
    return replace(Segments.plain(flat, a, b, km, np.zeros(len(a))), line=line[at])


def _ground_km(
    xy: np.ndarray, flat: np.ndarray, a: np.ndarray, b: np.ndarray, lines: Lines, monitor: Monitor
) -> np.ndarray:
    km = np.hypot(*(flat.take(a, axis=0) - flat.take(b, axis=0)).T)
    if not len(km):
        return km
    crs = projection.read_crs(lines.crs, lines.name)
    base = projection.geodetic(crs)
    route, globe = projection.transformer(crs, base), base.get_geod()
    radius, squashed = globe.a / 1000, globe.es

    def in_space(points: np.ndarray) -> np.ndarray:
        monitor.check()
        lon, lat = np.radians(projection.transform(route, points)).T
        normal = radius / np.sqrt(1 - squashed * np.sin(lat) ** 2)
        out, up = normal * np.cos(lat), normal * (1 - squashed) * np.sin(lat)
        return np.column_stack([out * np.cos(lon), out * np.sin(lon), up])

    def arcs(chords: np.ndarray) -> np.ndarray:
        half = np.sqrt(np.einsum("ij,ij->i", chords, chords)) / (2 * radius)
        return 2 * radius * np.arcsin(np.minimum(half, 1))

    some = slice(None, None, 1 + len(km) // projection.SAMPLE_SIZE)
    true_km = arcs(in_space(xy[a[some]]) - in_space(xy[b[some]]))
    if (np.abs(km[some] - true_km) <= _TRUE_TO_SCALE * true_km + SAME_KM).all():
        return km
    space = np.concatenate([in_space(xy[k : k + _CHUNK]) for k in range(0, len(xy), _CHUNK)])
    true_km = arcs(space.take(a, axis=0) - space.take(b, axis=0))
    return np.where(np.isfinite(true_km), true_km, km)


def _distinct(xy: np.ndarray, per_unit: float, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
    """Each point's number among the distinct ones, and those. Noise in last digits is ignored."""
    table = np.full(2 << len(xy).bit_length(), -1, np.int32)
    vertex, distinct, count = np.empty(len(xy), np.int32), np.empty_like(xy), 0
    for low in range(0, len(xy), _CHUNK):
        monitor.check()
        rows = slice(low, low + _CHUNK)
        count = _number(xy[rows].copy(), per_unit, table, distinct, count, vertex[rows])
    return vertex, distinct[:count]


@inner_kernel
def _number(
    xy: np.ndarray,
    per_unit: float,
    table: np.ndarray,
    distinct: np.ndarray,
    count: int,
    vertex: np.ndarray,
) -> int:
    for k in range(len(xy)):
        x, y = np.rint(xy[k, 0] * per_unit), np.rint(xy[k, 1] * per_unit)
        mixed = np.uint64(int64(x)) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(int64(y))
        mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
        slot = int64(mixed >> np.uint64(32)) & len(table) - 1
        while table[slot] >= 0 and (
            np.rint(distinct[table[slot], 0] * per_unit) != x
            or np.rint(distinct[table[slot], 1] * per_unit) != y
        ):
            slot = slot + 1 & len(table) - 1
        if table[slot] < 0:
            table[slot], distinct[count, 0], distinct[count, 1] = count, xy[k, 0], xy[k, 1]
            count += 1
        vertex[k] = table[slot]
    return count
