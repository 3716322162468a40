"""The look of facilities, their catchments and their people."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...text import number, tr
from .symbols import (
    AREAS,
    EXISTING,
    FACILITIES,
    NEW,
    OUTLINES,
    PEOPLE,
    SEQUENTIAL,
    Style,
    circle,
    column_of,
    fill,
    room,
    set_renderer,
)


def _draw_facilities(layer: QgsVectorLayer) -> None:
    size = room(layer, 6.5, 1.2)
    present = layer.uniqueValues(layer.fields().lookupField("existing"))
    kinds = [
        (0, NEW, "circle", 1.0, tr("New, sized by people served")),
        (1, EXISTING, "square", 0.85, tr("Existing, sized by people served")),
    ]
    categories = [
        QgsRendererCategory(
            value, circle(layer, colour, "population", scale * size, 0.35 * size, shape), label
        )
        for value, colour, shape, scale, label in kinds
        if value in present or str(value) in present
    ]
    set_renderer(layer, QgsCategorizedSymbolRenderer("existing", categories), "population")


def _draw_allocation(layer: QgsVectorLayer) -> None:
    name, _ = column_of(layer, "distance_km")
    values = [
        value
        for value in layer.uniqueValues(layer.fields().lookupField(name), 50_000)
        if isinstance(value, float)
    ]
    edges = np.unique(
        [
            0,
            *(float(f"{edge:.2g}") for edge in np.percentile(values or [1], [20, 40, 60, 80, 95])),
            1e6,
        ]
    )
    ranges = []
    for low, high, colour in zip(edges.tolist(), edges[1:].tolist(), SEQUENTIAL[1:]):
        if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
            size = room(layer, 3.5, 0.7)
            # The palest dots need an edge to show on white.
            edge = {"outline_color": "90,90,90,130", "outline_width": f"{size / 14:.2f}"}
            symbol = QgsMarkerSymbol.createSimple({"color": colour, "size": f"{size:.2f}", **edge})
        else:
            symbol = fill(layer, colour, "white")
        label = (
            tr("{} to {} km").format(number(low), number(high))
            if high < 1e6
            else tr("Over {} km").format(number(low))
        )
        ranges.append(QgsRendererRange(low, high, symbol, label))
    set_renderer(layer, QgsGraduatedSymbolRenderer(name, ranges))


def _draw_catchments(layer: QgsVectorLayer) -> None:
    set_renderer(layer, QgsSingleSymbolRenderer(fill(layer, "255,255,255,25", "90,90,90,200")))


FACILITY_STYLE = Style(FACILITIES, _draw_facilities)


CATCHMENT_STYLE = Style(OUTLINES, _draw_catchments)


def allocation_style(kind: Any) -> Style:
    is_points = QgsWkbTypes.geometryType(kind) == QgsWkbTypes.GeometryType.PointGeometry
    return Style(PEOPLE if is_points else AREAS, _draw_allocation)
