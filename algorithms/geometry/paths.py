"""Many geometries as one array of vertices, so that they can be moved all at once."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..words import tr

POINT, LINE, POLYGON, COLLECTION = 1, 2, 3, 7
MULTI = 3  # added to a simple WKB type, gives its multi type

# A geometry's WKB type, with its number of paths if it is simple and else its members.
Layout = tuple[int, "int | list[Layout]"]


@dataclass(frozen=True)
class Paths:
    """Path k is `xy[start[k]:start[k + 1]]`: a point, a line or a closed ring."""

    xy: np.ndarray
    start: np.ndarray
    feature: np.ndarray
    kind: np.ndarray
    is_hole: np.ndarray
    layouts: list[Layout]

    @classmethod
    def from_wkb(cls, geometries: Sequence[bytes]) -> Paths:
        reader = _Reader()
        layouts = [reader.read(data, 0, index)[0] for index, data in enumerate(geometries)]
        facts = np.array(reader.facts, np.int64).reshape(-1, 4)
        return cls(
            xy=np.frombuffer(bytearray().join(reader.chunks), "<f8").reshape(-1, 2),
            start=np.concatenate([[0], np.cumsum(facts[:, 0])]),
            feature=facts[:, 1].copy(),
            kind=facts[:, 2].copy(),
            is_hole=facts[:, 3] > 0,
            layouts=layouts,
        )

    def to_wkb(self) -> list[bytes]:
        data = np.ascontiguousarray(self.xy, "<f8").tobytes()
        offsets = (16 * self.start).tolist()
        chunks = (data[a:b] for a, b in zip(offsets, offsets[1:]))

        def counted(chunk: bytes) -> bytes:
            return struct.pack("<I", len(chunk) // 16) + chunk

        def write(layout: Layout) -> bytes:
            code, content = layout
            header = struct.pack("<BI", 1, code)
            if isinstance(content, list):
                return header + struct.pack("<I", len(content)) + b"".join(map(write, content))
            if code == POLYGON:
                rings = b"".join(counted(next(chunks)) for _ in range(content))
                return header + struct.pack("<I", content) + rings
            if code == POINT:
                return header + (next(chunks) if content else struct.pack("<2d", np.nan, np.nan))
            return header + counted(next(chunks) if content else b"")

        return [write(layout) for layout in self.layouts]

    def moved(self, xy: np.ndarray) -> Paths:
        return replace(self, xy=np.ascontiguousarray(xy))

    def only(self, wanted: np.ndarray) -> Paths:
        """With every geometry emptied but the `wanted` ones, which keep their numbers."""
        kept, sizes = wanted[self.feature], np.diff(self.start)
        return Paths(
            xy=self.xy[np.repeat(kept, sizes)],
            start=np.concatenate([self.start[:1], np.cumsum(sizes[kept])]),
            feature=self.feature[kept],
            kind=self.kind[kept],
            is_hole=self.is_hole[kept],
            layouts=[own if keep else (COLLECTION, []) for own, keep in zip(self.layouts, wanted)],
        )

    def vertex_feature(self) -> np.ndarray:
        return np.repeat(self.feature, np.diff(self.start))

    def edge_starts(self) -> np.ndarray:
        """Indices of the vertices that are followed by another in the same path."""
        is_start = np.ones(len(self.xy), bool)
        is_start[self.start[1:] - 1] = False
        return np.flatnonzero(is_start)

    def densified(self, step: float) -> Paths:
        """With no edge longer than `step`. A shared edge gets the same vertices from both sides."""
        first = self.edge_starts()
        pieces = np.ones(len(self.xy), np.int64)
        lengths = np.hypot(*(self.xy[first + 1] - self.xy[first]).T)
        pieces[first] = np.maximum(1, np.ceil(lengths / step))
        if not len(pieces) or pieces.max() == 1:
            return self
        offset = np.concatenate([[0], np.cumsum(pieces)])
        source = np.repeat(np.arange(len(pieces), dtype=np.int64), pieces)
        done = (np.arange(offset[-1], dtype=np.int64) - offset[source])[:, None]
        whole = pieces[source][:, None]
        a, b = self.xy[source], self.xy[np.minimum(source + 1, len(pieces) - 1)]
        xy = np.where((done == 0) | (a == b), a, (a * (whole - done) + b * done) / whole)
        return replace(self, xy=xy, start=offset[self.start])

    def ring_areas(self) -> np.ndarray:
        """Signed area of each path: positive for a ring that runs anticlockwise."""
        first = self.edge_starts()
        path = np.repeat(np.arange(len(self.kind), dtype=np.int64), np.diff(self.start))[first]
        origin = self.xy[self.start[path]]
        a, b = self.xy[first] - origin, self.xy[first + 1] - origin
        twice = np.bincount(path, a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0], len(self.kind))
        return np.where(self.kind == POLYGON, twice / 2, 0.0)

    def areas(self) -> np.ndarray:
        """Area of each geometry."""
        rings = np.abs(self.ring_areas()) * np.where(self.is_hole, -1, 1)
        return np.bincount(self.feature, rings, len(self.layouts))


class _Reader:
    def __init__(self) -> None:
        self.chunks: list[bytes] = []
        self.facts: list[tuple[int, int, int, int]] = []

    def read(self, data: bytes, at: int, feature: int) -> tuple[Layout, int]:
        order = "<" if data[at] else ">"
        (code,) = struct.unpack_from(order + "I", data, at + 1)
        if not POINT <= code <= COLLECTION:
            raise InputError(
                tr("Geometry {} has curves, Z or M; give plain 2D WKB.").format(feature)
            )
        at += 5
        if code == POINT:
            if np.isnan(struct.unpack_from(order + "d", data, at)[0]):
                return (code, 0), at + 16
            return (code, 1), self._take(data, at, order, (1, feature, code, 0))
        (count,) = struct.unpack_from(order + "I", data, at)
        at += 4
        if code == LINE:
            return (code, min(count, 1)), self._take(data, at, order, (count, feature, code, 0))
        if code == POLYGON:
            before = len(self.facts)
            for ring in range(count):
                (size,) = struct.unpack_from(order + "I", data, at)
                at = self._take(data, at + 4, order, (size, feature, code, ring))
            return (code, len(self.facts) - before), at
        members = []
        for _ in range(count):
            member, at = self.read(data, at, feature)
            members.append(member)
        return (code, members), at

    def _take(self, data: bytes, at: int, order: str, facts: tuple[int, int, int, int]) -> int:
        end = at + 16 * facts[0]
        if facts[0]:
            chunk = data[at:end]
            if order == ">":
                chunk = np.frombuffer(chunk, ">f8").astype("<f8").tobytes()
            self.chunks.append(chunk)
            self.facts.append(facts)
        return end


def line_wkb(xy: np.ndarray) -> bytes:
    return struct.pack("<BII", 1, LINE, len(xy)) + np.ascontiguousarray(xy, "<f8").tobytes()
