"""Voronoi cells clipped to an area."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Voronoi
from shapely.geometry import box

from ..runtime.jit import kernel
from ..runtime.progress import Monitor
from . import convex
from . import shapely_compat as shapes
from .region import Region, overlap

# Up to this many cells are cut from one piece of the area; for more, the area is halved first.
CELLS_PER_PIECE = 12


@dataclass(frozen=True)
class VoronoiCells:
    """Cell k is the convex ring `xy[start[k]:start[k + 1]]`. The first site at a spot has it."""

    xy: np.ndarray
    start: np.ndarray
    area_km2: np.ndarray
    is_whole: np.ndarray

    def clipped(self, area: shapes.Geometry, monitor: Monitor) -> list[bytes]:
        cells = [
            shapes.polygon(self.xy[a:b]) if size > 0 else shapes.collect([])
            for a, b, size in zip(self.start, self.start[1:], self.area_km2)
        ]
        return clip_all(cells, np.flatnonzero(~self.is_whole & (self.area_km2 > 0)), area, monitor)


def voronoi_cells(sites: np.ndarray, region: Region) -> VoronoiCells:
    extent = np.concatenate([sites, region.segment[:, :2]])
    centre, size = (extent.min(axis=0) + extent.max(axis=0)) / 2, np.ptp(extent, axis=0).max()
    # Four far corners close every cell, and make sites in line an ordinary case.
    corners = 2 * size * np.array([[-1, -1.01], [1.02, -1], [1, 1.03], [-1.04, 1]])
    diagram = Voronoi(np.concatenate([sites - centre, corners]), qhull_options="Qbb Qc Qz Q12")
    seen: set[int] = set()
    rings = []
    for index in diagram.point_region[: len(sites)].tolist():
        rings.append([] if index in seen else diagram.regions[index])
        seen.add(index)
    sizes = np.array([len(ring) for ring in rings], np.int64)
    site = np.repeat(np.arange(len(sites), dtype=np.int64), sizes)
    xy = diagram.vertices[[vertex for ring in rings for vertex in ring]] + centre
    # Angles are taken about the cell's middle: its site may lie almost on its edge.
    middle = (
        np.column_stack([np.bincount(site, column)[site] for column in xy.T]) / sizes[site, None]
    )
    xy = xy[np.lexsort((np.arctan2(*(xy - middle).T[::-1]), site))]
    start = np.concatenate([[0], np.cumsum(sizes)])
    inside, whole = _areas(region, xy, start)
    inside[inside < 1e-14 * size**2] = 0
    return VoronoiCells(xy, start, inside, inside > whole * (1 - 1e-10))


def clip_all(
    cells: list[shapes.Geometry], crossing: np.ndarray, area: shapes.Geometry, monitor: Monitor
) -> list[bytes]:
    """Multipolygons of the cells, with those listed in `crossing` cut to the area."""
    cells = list(cells)
    bounds = np.zeros((len(cells), 4))
    for index in crossing:
        cells[index] = shapes.repaired(cells[index])
        bounds[index] = cells[index].bounds

    def clip(group: np.ndarray, piece: shapes.Geometry) -> None:
        monitor.check()
        if len(group) <= CELLS_PER_PIECE:
            for index in group:
                cells[index] = cells[index].intersection(piece)
            return
        middles = bounds[group, :2] + bounds[group, 2:]
        order = group[np.argsort(middles[:, np.ptp(middles, axis=0).argmax()], kind="stable")]
        for half in np.array_split(order, 2):
            low, high = bounds[half, :2].min(axis=0), bounds[half, 2:].max(axis=0)
            pad = 1e-3 * (high - low).max()
            clip(half, shapes.polygonal(piece.intersection(box(*(low - pad), *(high + pad)))))

    clip(crossing, area)
    return [shapes.multipolygon_wkb(cell) for cell in cells]


@kernel
def _areas(region: Region, xy: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    inside, whole = np.zeros(len(start) - 1), np.zeros(len(start) - 1)
    no_quads, no_sums = np.empty((0, 4, 2)), np.empty(0)
    for k in range(len(inside)):
        ring = xy[start[k] : start[k + 1]]
        if len(ring):
            inside[k] = overlap(region, ring, len(ring), no_quads, 0.0, no_sums)[0]
            whole[k] = convex.centroid(ring, len(ring))[2]
    return inside, whole
