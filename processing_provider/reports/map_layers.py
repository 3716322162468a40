"""Making the styled layers of a report's map from what has been placed on its frame.

They are in the map's own CRS, since QGIS would smear what crosses 180°. All that looks the same is
one feature, so that a country's roads or homes are quick to make and to draw.
"""

from __future__ import annotations

import struct
import uuid
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsProperty,
    QgsRasterLayer,
    QgsRendererCategory,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ...algorithms.geometry.paths import LINE, MULTI, POINT, POLYGON, Paths, line_wkb
from ..reproject import reference
from .frame import PIXEL_MM, MapFrame
from .scene import Key, has_one_symbol, legend_text

_NO_CLASS = 255
# Polygons have an edge this wide in their own colour, or pale cracks would show between them.
_SEAM = 0.5
_POINT_WKB = np.dtype([("order", "u1"), ("type", "<u4"), ("xy", "<f8", 2)])
_HEADER = struct.Struct("<BII")


class MapLayers:
    """Each call adds a layer over the last. Sizes are in pixels, and rasters go in `folder`.

    Where there are several `colours`, `kinds` numbers them, and the keys give their labels.
    """

    def __init__(self, frame: MapFrame, keys: Sequence[Key], folder: str) -> None:
        self.frame = frame
        self.layers: list[QgsMapLayer] = []
        self._folder = folder
        self.keys = list(keys)
        self._labelled: set[str] = set()

    def tint(self, name: str, kinds: np.ndarray, colours: Sequence[str]) -> None:
        """`kinds` has the pixels of the picture. Those of -1 are left clear."""
        path = f"{self._folder}/{uuid.uuid4().hex}.tif"
        rows, columns = kinds.shape
        driver = gdal.GetDriverByName("GTiff")
        dataset = driver.Create(path, columns, rows, 1, gdal.GDT_Byte, ["COMPRESS=PACKBITS"])
        dataset.SetGeoTransform(self.frame.grid)
        dataset.SetProjection(reference(self.frame.crs).ExportToWkt())
        # Without colours of its own, QGIS would first work out the raster's statistics.
        table = gdal.ColorTable()
        for kind, colour in enumerate(colours):
            table.SetColorEntry(kind, QColor(colour).getRgb())
        band = dataset.GetRasterBand(1)
        band.SetRasterColorTable(table)
        band.SetNoDataValue(_NO_CLASS)
        band.WriteArray(np.where(kinds < 0, _NO_CLASS, kinds).astype(np.uint8))
        del band, dataset
        options = QgsRasterLayer.LayerOptions(False)
        options.skipCrsValidation = True
        layer = QgsRasterLayer(path, legend_text(name), "gdal", options)
        layer.setCrs(self.frame.system)
        classes = [
            QgsPalettedRasterRenderer.Class(kind, QColor(colour), self._label(colour))
            for kind, colour in enumerate(colours)
        ]
        layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
        self.layers.append(layer)

    def fill(
        self, name: str, paths: Paths, colours: Sequence[str], kinds: np.ndarray | None = None
    ) -> None:
        """`paths` are polygons, with a kind for each geometry."""
        first = paths.edge_starts()
        broken = first[~self.frame.is_unbroken(paths.xy[first], paths.xy[first + 1])]
        is_whole = (paths.kind == POLYGON) & (np.diff(paths.start) > 3)
        is_whole[np.searchsorted(paths.start, broken, "right") - 1] = False
        xy = self.frame.projected(paths.xy).astype("<f8")
        ring_kinds = np.zeros(len(is_whole), int) if kinds is None else kinds[paths.feature]
        polygons: dict[int, list[list[bytes]]] = {}
        rings: list[bytes] = []
        for k, (start, end) in enumerate(zip(paths.start.tolist(), paths.start[1:].tolist())):
            if not paths.is_hole[k]:
                rings = []
                if is_whole[k]:
                    polygons.setdefault(int(ring_kinds[k]), []).append(rings)
            if is_whole[k]:
                rings.append(struct.pack("<I", end - start) + xy[start:end].tobytes())
        rows = [(_multi(POLYGON, map(_polygon, own)), kind) for kind, own in polygons.items()]
        layer = self.add(name, "MultiPolygon", ["class:integer"], rows)
        self._colour(layer, colours, kinds, lambda colour: symbol_of(Key("", colour)))

    def stroke(
        self, name: str, at: np.ndarray, first: np.ndarray, colour: str, width: float | np.ndarray
    ) -> None:
        """An edge from each vertex `first` to the next, with one width for all or one for each."""
        widths = np.fmax(np.broadcast_to(width, len(first)), 0.1)
        seen = self._edges_to_draw(at[first], at[first + 1])
        xy, rows = self.frame.projected(at), []
        for each in np.unique(widths[seen]).tolist():
            edges = first[seen & (widths == each)]
            edges = edges[self._distinct(at[edges], at[edges + 1])]
            breaks = np.flatnonzero(np.diff(edges) > 1)
            starts, ends = edges[np.append(0, breaks + 1)], edges[np.append(breaks, -1)] + 2
            lines = [line_wkb(xy[a:b]) for a, b in zip(starts.tolist(), ends.tolist())]
            rows.append((_multi(LINE, lines), each * PIXEL_MM))
        layer = self.add(name, "MultiLineString", ["width_mm:double"], rows)
        symbol = symbol_of(Key("", colour, "line", float(np.median(widths)) if rows else 1))
        if len(rows) > 1:
            symbol.setDataDefinedWidth(QgsProperty.fromField("width_mm"))
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))

    def dots(
        self,
        name: str,
        at: np.ndarray,
        radius: np.ndarray,
        colours: Sequence[str],
        kinds: np.ndarray | None = None,
    ) -> None:
        points = np.empty(len(at), _POINT_WKB)
        points["order"], points["type"], points["xy"] = 1, POINT, self.frame.projected(at)
        sizes, rows = (2 * radius).round(1), []
        dot_kinds = np.zeros(len(at), int) if kinds is None else kinds
        for kind in np.unique(dot_kinds).tolist():
            for size in np.unique(sizes[dot_kinds == kind]).tolist():
                own = points[(dot_kinds == kind) & (sizes == size)]
                wkb = _HEADER.pack(1, POINT + MULTI, len(own)) + own.tobytes()
                rows.append((wkb, kind, size * PIXEL_MM))

        def dot(colour: str) -> QgsSymbol:
            symbol = symbol_of(Key("", colour, "circle", 6), edge=0)
            symbol.setDataDefinedSize(QgsProperty.fromField("size_mm"))
            return symbol

        layer = self.add(name, "MultiPoint", ["class:integer", "size_mm:double"], rows)
        self._colour(layer, colours, kinds, dot)

    def samples(self, name: str, keys: Sequence[Key]) -> None:
        """An empty layer that puts these keys, all of one shape, in a legend."""
        geometry = {"area": "Polygon", "line": "LineString"}.get(keys[0].shape, "Point")
        classes = [
            QgsRendererCategory(k, symbol_of(key), legend_text(key.label))
            for k, key in enumerate(keys)
        ]
        layer = self.add(name, geometry, ["class:integer"], [])
        layer.setRenderer(QgsCategorizedSymbolRenderer("class", classes))

    def explain_the_rest(self) -> None:
        """Add samples of the keys that no layer has, such as the widths of lines."""
        plain = (own.name() for own in self.layers if has_one_symbol(own))
        explained = {*plain, *map(legend_text, self._labelled)}
        for key in self.keys:
            if legend_text(key.label) not in explained:
                self.samples(key.label, [key])

    def add(
        self, name: str, geometry: str, fields: Sequence[str], rows: Iterable[Sequence[Any]]
    ) -> QgsVectorLayer:
        """A layer with no style yet. A row is its WKB, and then its values."""
        options = QgsVectorLayer.LayerOptions(False)
        options.skipCrsValidation = True
        source = geometry + "?" + "&".join(f"field={field}" for field in fields)
        layer = QgsVectorLayer(source, legend_text(name), "memory", options)
        layer.setCrs(self.frame.system)
        features = []
        for wkb, *values in rows:
            shape, feature = QgsGeometry(), QgsFeature()
            shape.fromWkb(wkb)
            feature.setGeometry(shape)
            feature.setAttributes(values)
            features.append(feature)
        layer.dataProvider().addFeatures(features)
        layer.updateExtents()
        self.layers.append(layer)
        return layer

    def _colour(
        self,
        layer: QgsVectorLayer,
        colours: Sequence[str],
        kinds: np.ndarray | None,
        symbol: Callable[[str], QgsSymbol],
    ) -> None:
        if kinds is None:
            layer.setRenderer(QgsSingleSymbolRenderer(symbol(colours[0])))
            return
        classes = [
            QgsRendererCategory(kind, symbol(colour), self._label(colour))
            for kind, colour in enumerate(colours)
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer("class", classes))

    def _label(self, colour: str) -> str:
        labels = (key.label for key in self.keys if (key.colour, key.shape) == (colour, "area"))
        label = next((own for own in labels if own not in self._labelled), "")
        self._labelled.add(label)
        # QGIS would fill a blank with the class's number, which could pass for a key's label.
        return legend_text(label) or " "

    def _edges_to_draw(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        size = [self.frame.width, self.frame.height]
        is_near = ((np.maximum(a, b) >= 0) & (np.minimum(a, b) <= size)).all(axis=1)
        return np.asarray(is_near & self.frame.is_unbroken(a, b))

    def _distinct(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """One edge is enough for all those that join the same two pixels."""
        pixels = np.clip(self.frame.fine * np.hstack([a, b]) + 2**15, 0, 2**16 - 1)
        ends = np.ascontiguousarray(pixels, np.uint16).view(np.uint64).ravel()
        return np.sort(np.unique(ends, return_index=True)[1])


def symbol_of(key: Key, edge: float = 1.0) -> QgsSymbol:
    """A marker has a white `edge`, to show it on dark ground."""
    colour = key.colour
    if key.shape == "area":
        look = {"color": colour, "outline_color": colour, "outline_width": _mm(_SEAM)}
        return QgsFillSymbol.createSimple(look)
    if key.shape == "line":
        look = {"color": colour, "width": _mm(key.size), "capstyle": "round", "joinstyle": "round"}
        return QgsLineSymbol.createSimple(look)
    if key.shape == "cross":
        symbol = _marker("cross2", colour, 8, "white", 4)
        symbol.appendSymbolLayer(_marker("cross2", colour, 8, colour, 2).takeSymbolLayer(0))
        return symbol
    return _marker(key.shape, colour, key.size, "white", edge)


def _marker(shape: str, colour: str, size: float, outline: str, edge: float) -> QgsMarkerSymbol:
    look = {"name": shape, "color": colour, "size": _mm(size), "outline_color": outline}
    look.update(outline_width=_mm(edge), outline_style="solid" if edge else "no")
    return QgsMarkerSymbol.createSimple(look)


def _mm(pixels: float) -> str:
    return f"{pixels * PIXEL_MM:.3f}"


def _polygon(rings: Sequence[bytes]) -> bytes:
    return _HEADER.pack(1, POLYGON, len(rings)) + b"".join(rings)


def _multi(kind: int, parts: Iterable[bytes]) -> bytes:
    members = list(parts)
    return _HEADER.pack(1, kind + MULTI, len(members)) + b"".join(members)
