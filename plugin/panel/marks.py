"""Shapes that a map draws in classes, with labels. The worker's thread makes their features."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Optional

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsPointXY,
    QgsRendererCategory,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from ...processing_provider.qgis_compat import field
from ...processing_provider.styles.symbols import label
from .overlay import OPACITY, scratch

POINTS, POLYGONS = "Point", "MultiPolygon"
# A shape, its class and its label.
Row = tuple[QgsGeometry, int, Optional[str]]


@dataclass(frozen=True)
class MapMarks:
    """`looks` has the properties of a simple symbol for each class."""

    kind: str
    crs: str
    looks: Sequence[dict[str, str]]
    features: list[QgsFeature]

    def layer(self) -> QgsVectorLayer:
        layer = scratch(self.kind, self.crs)
        layer.dataProvider().addAttributes([field("class", "Int"), field("name", "String")])
        layer.updateFields()
        layer.dataProvider().addFeatures(self.features)
        symbol = QgsMarkerSymbol if self.kind == POINTS else QgsFillSymbol
        classes = [
            QgsRendererCategory(k, symbol.createSimple(look), "")
            for k, look in enumerate(self.looks)
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer("class", classes))
        layer.setOpacity(OPACITY)
        label(layer, fallback="", priority="9")
        if self.kind == POLYGONS:
            settings = layer.labeling().settings()
            settings.placement = QgsPalLayerSettings.Placement.Horizontal
            layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
        return layer


def point(x: float, y: float) -> QgsGeometry:
    return QgsGeometry.fromPointXY(QgsPointXY(x, y))


def features(rows: Iterable[Row]) -> list[QgsFeature]:
    made = []
    for geometry, *values in rows:
        made.append(QgsFeature())
        made[-1].setGeometry(geometry)
        made[-1].setAttributes(values)
    return made
