"""Cutting lines and polygons where they cross the edge of a map, usually the antimeridian."""

from __future__ import annotations

import numpy as np
from pyproj import CRS
from shapely.affinity import translate
from shapely.geometry import LineString, Polygon, box

from . import shapely_compat as shapes
from .paths import Paths

# A cut edge stays this far inside the map, in degrees, so that it projects to the right side.
INSET = 1e-9
# A point on the rim of a world map comes back from it only to within this, about ten metres.
_RIM = 1e-4


def central_meridian(crs: CRS) -> float:
    operation = (crs.source_crs if crs.is_bound else crs).coordinate_operation
    for parameter in operation.params if operation else ():
        if parameter.name.startswith("Longitude of"):
            return float(np.degrees(parameter.value * parameter.unit_conversion_factor))
    return 0.0


def cut(paths: Paths, middle: float) -> list[bytes]:
    """WKB with longitudes within 180 degrees of `middle`, and no edge that jumps across the map."""
    xy = paths.xy.copy()
    beyond = np.abs(xy[:, 0] - middle) > 180
    xy[beyond, 0] = (xy[beyond, 0] - middle + 180) % 360 + middle - 180
    at_seam = np.abs(xy[:, 0] - middle) > 180 - _RIM
    xy[at_seam, 0] = middle + np.copysign(180 - INSET, xy[at_seam, 0] - middle)
    at_pole = np.abs(xy[:, 1]) > 90 - _RIM
    xy[at_pole, 1] = np.copysign(90, xy[at_pole, 1])
    paths = paths.moved(xy)
    result = paths.to_wkb()
    first = paths.edge_starts()
    jumps = first[np.abs(xy[first + 1, 0] - xy[first, 0]) > 180]
    for feature in np.unique(paths.vertex_feature()[jumps]):
        result[feature] = _cut_one(shapes.load(result[feature]), middle).wkb
    return result


def _cut_one(geometry: shapes.Geometry, middle: float) -> shapes.Geometry:
    lines = shapes.parts(geometry, "LineString")
    if lines:
        folded = [part for line in lines for part in _fold(LineString(_unwrapped(line)), middle)]
        return shapes.collect(folded, "LineString")
    pieces = []
    for polygon in shapes.parts(geometry):
        piece = _ring_interior(polygon.exterior, middle)
        for hole in polygon.interiors:
            piece = piece.difference(_ring_interior(hole, middle))
        pieces.append(piece)
    return shapes.collect([shapes.union(pieces)])


def _unwrapped(path: shapes.Geometry) -> np.ndarray:
    xy = np.array(path.coords)
    xy[1:, 0] -= 360 * np.cumsum(np.round(np.diff(xy[:, 0]) / 360))
    return xy


def _ring_interior(ring: shapes.Geometry, middle: float) -> shapes.Geometry:
    xy = _unwrapped(ring)
    if abs(xy[-1, 0] - xy[0, 0]) > 180:  # the ring goes round a pole
        pole = np.copysign(90, xy[:, 1].mean())
        xy = np.vstack([xy, [xy[-1, 0], pole], [xy[0, 0], pole]])
    folded = _fold(shapes.repaired(Polygon(xy)), middle)
    return shapes.union([shapes.polygonal(part) for part in folded])


def _fold(geometry: shapes.Geometry, middle: float) -> list[shapes.Geometry]:
    window = box(middle - 180 + INSET, -91, middle + 180 - INSET, 91)
    return [translate(geometry, turn).intersection(window) for turn in (0, -360, 360)]
