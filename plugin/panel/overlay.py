"""What the panel draws. Its layers are on the canvas alone, so a saved project never has them."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsPointXY,
    QgsRasterLayer,
    QgsRendererRange,
    QgsSimpleLineSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, Qt
from qgis.PyQt.QtGui import QColor

from ...processing_provider.qgis_compat import field
from ...processing_provider.styles.symbols import label
from .painting import HEAT, Painting, heat_breaks
from .plan_layer import is_plan_layer

# Of more candidates only the best are drawn, or making them would hold up the window.
_MOST_POINTS = 5000
# Roads and borders show through.
OPACITY = 0.75
_STAR = "#ffd92f"
# Colours and widths in mm, from the bottom. They show on every map, and a short link as a dot.
_CLOSED = (("#ffffff", 3.0), ("#000000", 2.2), ("#ff1f1f", 1.4))


class CanvasOverlay(QObject):
    def __init__(self, canvas: Any, parent: QObject) -> None:
        super().__init__(parent)
        self._canvas = canvas
        self._layers: list[Any] = []
        self._closed: list[Any] = []
        self._is_placing = False
        # The layer tree sets the canvas's layers afresh whenever it changes.
        canvas.layersChanged.connect(self._place)

    def show(self, *layers: Any) -> None:
        """Topmost first. They lie under the plan, and over all else."""
        old, self._layers = self._layers, list(layers)
        if old or layers:
            self._place(old)
        for layer in old:
            if isinstance(layer, QgsRasterLayer) and layer not in layers:
                with suppress(RuntimeError):
                    gdal.Unlink(layer.source())

    def show_closed(self, layer: QgsVectorLayer | None) -> None:
        """It stays, over whichever map is shown."""
        old = self._closed
        self._closed = [] if layer is None else [layer]
        if old or self._closed:
            self._place(old)

    def close(self) -> None:
        self.show_closed(None)
        self.show()
        self._canvas.layersChanged.disconnect(self._place)

    def _place(self, old: list[Any] | None = None) -> None:
        shown = [*self._closed, *self._layers]
        if self._is_placing or not (shown or old):
            return
        ours = [*shown, *(old or [])]
        others = [layer for layer in self._canvas.layers() if layer not in ours]
        plans = [layer for layer in others if is_plan_layer(layer)]
        self._is_placing = True
        try:
            self._canvas.setLayers(plans + shown + [own for own in others if own not in plans])
        finally:
            self._is_placing = False


def raster_of(painting: Painting, crs: str) -> QgsRasterLayer:
    options = QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer = QgsRasterLayer(painting.path, painting.legend.title, "gdal", options)
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    colours = enumerate(painting.legend.colours)
    classes = [QgsPalettedRasterRenderer.Class(k, QColor(colour), "") for k, colour in colours]
    renderer = QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes)
    renderer.setOpacity(OPACITY)
    layer.setRenderer(renderer)
    return layer


def heat_points(xy: np.ndarray, gain: np.ndarray, crs: str) -> QgsVectorLayer:
    """Candidates, darker and larger as they would gain more."""
    order = np.argsort(gain, kind="stable")[-_MOST_POINTS:]
    layer = _points(xy[order], gain[order], crs)
    edges = [-1.0, *heat_breaks(float(gain.max(initial=0))), 1e300]
    ranges = [
        QgsRendererRange(low, high, _marker("circle", colour, 1.3 + 0.55 * k, 0.1), "")
        for k, (low, high, colour) in enumerate(zip(edges, edges[1:], HEAT))
    ]
    layer.setRenderer(QgsGraduatedSymbolRenderer("value", ranges))
    return layer


def stars(xy: np.ndarray, crs: str) -> QgsVectorLayer:
    """Numbered from 1."""
    layer = _points(xy, np.arange(1.0, len(xy) + 1), crs)
    layer.setRenderer(QgsSingleSymbolRenderer(_marker("star", _STAR, 6, 0.3)))
    label(layer, "value", fallback="", priority="10", always="true")
    return layer


def closed_lines(lines: QgsGeometry, crs: str) -> QgsVectorLayer:
    layer = scratch("MultiLineString", crs)
    feature = QgsFeature()
    feature.setGeometry(lines)
    layer.dataProvider().addFeatures([feature])
    symbol = QgsLineSymbol()
    symbol.deleteSymbolLayer(0)
    for level, (colour, width) in enumerate(_CLOSED):
        stroke = QgsSimpleLineSymbolLayer(QColor(colour), width)
        stroke.setPenCapStyle(Qt.PenCapStyle.RoundCap)
        stroke.setPenJoinStyle(Qt.PenJoinStyle.RoundJoin)
        stroke.setRenderingPass(level)
        symbol.appendSymbolLayer(stroke)
    renderer = QgsSingleSymbolRenderer(symbol)
    renderer.setUsingSymbolLevels(True)
    layer.setRenderer(renderer)
    return layer


def _marker(shape: str, colour: str, size: float, outline: float) -> QgsMarkerSymbol:
    look = {"name": shape, "color": colour, "size": str(size), "outline_width": str(outline)}
    return QgsMarkerSymbol.createSimple({**look, "outline_color": "#333333"})


def scratch(kind: str, crs: str) -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(kind, "", "memory", options)
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    return layer


def _points(xy: np.ndarray, values: np.ndarray, crs: str) -> QgsVectorLayer:
    layer = scratch("Point", crs)
    layer.dataProvider().addAttributes([field("value", "Double")])
    layer.updateFields()
    features = []
    for (x, y), value in zip(xy.tolist(), values.tolist()):
        features.append(QgsFeature(layer.fields()))
        features[-1].setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
        features[-1].setAttributes([value])
    layer.dataProvider().addFeatures(features)
    return layer
