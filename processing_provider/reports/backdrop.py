"""A report's map with something to say where it is, even if the run had no layer of the ground."""

from __future__ import annotations

from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsApplication, QgsGeometry, QgsRectangle

from ...algorithms import Shapes
from ...algorithms.geometry.paths import POLYGON, Paths
from ..host.opening import one_at_a_time
from ..reproject import DEGREES, on_sphere, reproject
from ..text import tr
from .frame import MapFrame
from .map import LAND, Map, border_edges
from .map_layers import MapLayers

SEA, BORDER = "#e9f0f4", "#cfcabb"
# QGIS's own map of the world is too coarse for a map with pixels smaller than this.
LEAST_PIXEL_M = 300


class Backdrop(Map):
    """Countries and context do not widen the map."""

    def close_in(self, xy: np.ndarray, crs: str) -> None:
        """Show just the extent of these points, whatever has been drawn."""
        self._extent.clear()
        self._cover(xy, crs)

    def countries(self) -> None:
        self._steps.append(_draw_countries)

    def context(self, shapes: Shapes, colour: str, label: str, width: float = 0.8) -> None:
        paths = self._paths(shapes.wkb, shapes.crs, widens=False)

        def draw(sheet: MapLayers) -> None:
            at = sheet.frame.place(paths.xy, shapes.crs)
            if (paths.kind == POLYGON).all():
                sheet.fill(label or tr("Areas"), paths.moved(at), [colour])
            sheet.stroke(label or tr("Lines"), at, paths.edge_starts(), colour, width)

        if shapes.wkb:
            self._steps.append(draw)
            self.key(label, colour, "line", max(width, 1))


def _draw_countries(sheet: MapLayers) -> None:
    frame = sheet.frame
    if found := _countries_on(frame):
        land, borders = found
        whole = QgsRectangle(0, 0, frame.width, frame.height).buffered(2)
        sea = Paths.from_wkb([bytes(QgsGeometry.fromRect(whole).asWkb())])
        # On a map of the world, a long edge would be taken for one that crosses 180°.
        sheet.fill(tr("Sea"), sea.densified(frame.width / 4), [SEA])
        sheet.fill(tr("Land"), land, [LAND])
        sheet.stroke(tr("Countries"), land.xy, borders, BORDER, 0.5)


# Small maps side by side have the same frame.
@lru_cache(maxsize=1)
def _countries_on(frame: MapFrame) -> tuple[Paths, np.ndarray] | None:
    """The land as placed, and the vertices at which an edge of a border starts."""
    world = _world() if frame.metres >= LEAST_PIXEL_M else None
    if world is None:
        return None
    ring = np.repeat(np.arange(len(world.kind), dtype=np.int64), np.diff(world.start))
    is_kept = np.ones(len(world.kind), bool)
    if not frame.is_world:
        middle = on_sphere(reproject(np.zeros((1, 2)), frame.crs))[0]
        angle = np.arccos(np.clip(np.einsum("ij,j", on_sphere(world.xy), middle), -1, 1))
        # A map may lie deep inside a country. One that holds its antipode would turn inside out.
        reach = frame.metres * max(frame.width, frame.height) / 6.4e6 + 0.2
        is_kept = (np.bincount(ring, angle < reach) > 0) & (np.bincount(ring, angle > 2.7) == 0)
    # About two vertices to a pixel are enough.
    cell = np.floor(world.xy * 2e5 / frame.metres)
    is_shown = np.concatenate([[True], np.diff(cell, axis=0).any(axis=1)])
    is_shown[world.start[:-1]] = is_shown[world.start[1:] - 1] = True
    is_shown &= is_kept[ring]
    lonlat = np.clip(world.xy[is_shown], [-180, -90], [180, 90])
    start = np.concatenate(
        [[0], np.cumsum(np.bincount(ring[is_shown], minlength=len(is_kept))[is_kept])]
    )
    facts = (world.feature[is_kept], world.kind[is_kept], world.is_hole[is_kept], world.layouts)
    land = Paths(frame.place(lonlat, DEGREES), start, *facts)
    return land, border_edges(land, lonlat)


@cache
def _world() -> Paths | None:
    path = Path(QgsApplication.pkgDataPath(), "resources", "data", "world_map.gpkg")
    if not path.is_file():
        return None
    with one_at_a_time():
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        layer = dataset and dataset.GetLayerByName("countries")
        wkb = [bytes(own.geometry().ExportToIsoWkb()) for own in layer or () if own.geometry()]
    return Paths.from_wkb(wkb) if wkb else None
