"""The few shapely operations that differ between versions 1.8 and 2, or need care in both."""

from __future__ import annotations

import struct
from collections.abc import Iterable
from typing import Any

import numpy as np
from shapely import wkb
from shapely.ops import unary_union
from shapely.validation import make_valid

Geometry = Any


def load(data: bytes) -> Geometry:
    return wkb.loads(bytes(data))


def polygon(ring: np.ndarray) -> Geometry:
    """A polygon from an open ring. WKB is far quicker than shapely 1.8's constructor."""
    header = struct.pack("<BIII", 1, 3, 1, len(ring) + 1)
    return wkb.loads(header + ring.tobytes() + ring[0].tobytes())


def parts(geometry: Geometry, kind: str = "Polygon") -> list[Geometry]:
    """The non-empty simple parts of one kind, at any depth."""
    if geometry.is_empty:
        return []
    if geometry.geom_type == kind:
        return [geometry]
    return [part for member in getattr(geometry, "geoms", ()) for part in parts(member, kind)]


def collect(members: Iterable[Geometry], kind: str = "Polygon") -> Geometry:
    """One multi-geometry of the members' parts of that kind."""
    found = [part.wkb for member in members for part in parts(member, kind)]
    code = 6 if kind == "Polygon" else 5
    return wkb.loads(struct.pack("<BII", 1, code, len(found)) + b"".join(found))


def multipolygon_wkb(geometry: Geometry) -> bytes:
    found = [part.wkb for part in parts(geometry)]
    return struct.pack("<BII", 1, 6, len(found)) + b"".join(found)


def polygonal(geometry: Geometry) -> Geometry:
    """Without the stray lines and points that an overlay can leave."""
    return geometry if geometry.geom_type in ("Polygon", "MultiPolygon") else collect([geometry])


def repaired(geometry: Geometry) -> Geometry:
    if geometry.is_valid:
        return geometry
    # Part by part: repairing the whole would turn the overlap of two parts into a hole.
    return polygonal(unary_union([polygonal(make_valid(part)) for part in parts(geometry)]))


def union(geometries: Iterable[Geometry]) -> Geometry:
    valid = [repaired(geometry) for geometry in geometries]
    return valid[0] if len(valid) == 1 else polygonal(unary_union(valid))
