"""What styles are made of. Colours are Okabe and Ito's, or ramps that the colour-blind can order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsProperty,
    QgsVectorLayer,
)

from ...reading.vectors import find_field
from ...text import tr

# The layer property that orders our layers; higher is drawn on top.
RANK = "facility_networks/rank"
RASTER, AREAS, OUTLINES, PEOPLE, LINES, FACILITIES, HUBS = range(1, 8)

NEW, EXISTING, LINK, HUB = "#d55e00", "#0072b2", "#1f3a5f", "#e69f00"
SEQUENTIAL = ("#fbfcf4", "#e6f3d3", "#bfe2bd", "#8ccbbf", "#5aa9c4", "#3d7fb5", "#33519a")
DIVERGING = ("#b35806", "#f1a340", "#fee0b6", "#f7f7f7", "#d8daeb", "#998ec3", "#542788")


@dataclass(frozen=True)
class Style:
    rank: int
    draw: Callable[[Any], None]


def apply_style(layer: QgsMapLayer, style: Style | None) -> None:
    if isinstance(layer, QgsVectorLayer):
        for name, alias in _aliases().items():
            if (index := find_field(layer.fields(), name)) >= 0:
                layer.setFieldAlias(index, alias)
    if style:
        style.draw(layer)
        layer.setCustomProperty(RANK, style.rank)
        layer.triggerRepaint()


def _aliases() -> dict[str, str]:
    return {
        "facility_id": tr("Facility"),
        "population": tr("Population (people)"),
        "area_km2": tr("Area (km²)"),
        "mean_km": tr("Mean distance (km)"),
        "max_km": tr("Longest distance (km)"),
        "p90_km": tr("90th-percentile distance (km)"),
        "existing": tr("Existing (1) or new (0)"),
        "distance_km": tr("Distance to facility (km)"),
        "main_share": tr("Share using this facility (0 to 1)"),
        "shared_by": tr("All facilities used (facility: people)"),
        "pop_density": tr("Population density (people/km²)"),
        "fac_density": tr("Facility density (per km²)"),
        "residual": tr("Residual (log10; below 0 is under-served)"),
        "ideal_count": tr("Facilities by the 2/3 law (above 1 is under-served)"),
        "area_error": tr("Area error (fraction)"),
        "from_id": tr("From facility"),
        "to_id": tr("To facility"),
        "length_km": tr("Length (km)"),
        "flow": tr("Flow (pairs of people)"),
        "degree": tr("Links (count)"),
        "throughput": tr("Throughput (pairs of people)"),
        "cv": tr("Spread of cell areas (CV)"),
        "control_cv": tr("Spread for random points (CV)"),
    }


def column_of(layer: QgsVectorLayer, name: str) -> tuple[str, float]:
    """A field's name in this layer, and its largest value."""
    index = find_field(layer.fields(), name)
    largest = layer.maximumValue(index)
    return layer.fields().at(index).name(), largest if isinstance(
        largest, (int, float)
    ) and largest > 0 else 1.0


def room(layer: QgsVectorLayer, most: float, least: float) -> float:
    """A symbol size in mm that shrinks as the features crowd in."""
    return float(np.clip(most * (20 / max(layer.featureCount(), 1)) ** 0.23, least, most))


def circle(
    layer: QgsVectorLayer,
    colour: str,
    sized_by: str,
    largest: float,
    smallest: float,
    shape: str = "circle",
) -> QgsMarkerSymbol:
    """Its area goes with the field."""
    name, top = column_of(layer, sized_by)
    symbol = QgsMarkerSymbol.createSimple(
        {
            "name": shape,
            "color": colour,
            "outline_color": "white",
            "outline_width": str(min(largest / 18, 0.3)),
            "size": "3",
        }
    )
    size = f'max({smallest:.2f}, {largest:.2f} * sqrt(coalesce("{name}", 0) / {top!r}))'
    symbol.setDataDefinedSize(QgsProperty.fromExpression(size))
    return symbol


def set_renderer(
    layer: QgsVectorLayer, renderer: Any, order_by: str = "", ascending: bool = False
) -> None:
    if order_by:
        clause = QgsFeatureRequest.OrderByClause(f'"{column_of(layer, order_by)[0]}"', ascending)
        renderer.setOrderBy(QgsFeatureRequest.OrderBy([clause]))
        renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)


def fill(layer: QgsVectorLayer, colour: str, outline: str) -> QgsFillSymbol:
    return QgsFillSymbol.createSimple(
        {
            "color": colour,
            "outline_color": outline,
            "outline_width": f"{room(layer, 0.3, 0.06):.2f}",
        }
    )
