"""A report's map with something to say where it is, even if the run had no layer of the ground."""

from __future__ import annotations

from functools import cache
from html import escape
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsApplication

from ...algorithms import Shapes
from ...algorithms.geometry.paths import POLYGON, Paths
from ..host.opening import one_at_a_time
from ..reproject import on_sphere, reproject
from .frame import WIDTH, MapFrame
from .map import LAND, Map

SEA, BORDER = "#e9f0f4", "#cfcabb"
# QGIS's own map of the world is too coarse for a map with pixels smaller than this.
LEAST_PIXEL_M = 300
_DEGREES = "EPSG:4326"


class Backdrop(Map):
    """Countries and context do not widen the map."""

    def close_in(self, xy: np.ndarray, crs: str) -> None:
        """Show just the extent of these points, whatever has been drawn."""
        self._extent.clear()
        self._cover(xy, crs)

    def line_key(self, label: str, colour: str, width: float) -> None:
        """True to a fraction of a pixel, which a browser's borders are not."""
        line = f'<path d="M0 5h22" stroke="{colour}" stroke-width="{width:.1f}"/>'
        sample = f'<svg style="width:22px;height:10px">{line}</svg>'
        self._keys.append(f"<span>{sample}{escape(label)}</span>")

    def countries(self) -> None:
        self._steps.append(draw_countries)

    def context(self, shapes: Shapes, colour: str, label: str, width: float = 0.8) -> None:
        paths = self._paths(shapes.wkb, shapes.crs, widens=False)

        def draw(frame: MapFrame) -> None:
            at, first = frame.place(paths.xy, shapes.crs), paths.edge_starts()
            if (paths.kind == POLYGON).all():
                frame.fill(paths.moved(at), [colour] * len(shapes.wkb))
            frame.stroke(at[first], at[first + 1], colour, width)

        if shapes.wkb:
            self._steps.append(draw)
            self.key(label, colour, "line", max(width, 1))


def draw_countries(frame: MapFrame) -> None:
    world = _world() if frame.metres >= LEAST_PIXEL_M else None
    if world is None:
        return
    ring = np.repeat(np.arange(len(world.kind), dtype=np.int64), np.diff(world.start))
    is_kept = np.ones(len(world.kind), bool)
    if not frame.is_world:
        middle = on_sphere(reproject(np.zeros((1, 2)), frame.crs))[0]
        angle = np.arccos(np.clip(np.einsum("ij,j", on_sphere(world.xy), middle), -1, 1))
        # A map may lie deep inside a country. One that holds its antipode would turn inside out.
        reach = frame.metres * WIDTH / 6.4e6 + 0.2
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
    land = Paths(frame.place(lonlat, _DEGREES), start, *facts)
    frame.dots(np.array([[frame.width, frame.height]]) / 2, np.array([WIDTH]), SEA)
    frame.fill(land, [LAND] * len(world.layouts))
    # A country that is cut at 180° has no border there.
    first, is_cut = land.edge_starts(), np.abs(lonlat[:, 0]) > 179.999
    first = first[~(is_cut[first] & is_cut[first + 1])]
    frame.stroke(land.xy[first], land.xy[first + 1], BORDER, 0.5)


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
