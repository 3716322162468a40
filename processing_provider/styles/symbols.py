"""What styles are made of. Colours are Okabe and Ito's, or ramps for the colour-blind too."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from qgis.core import (
    QgsDataDefinedSizeLegend,
    QgsExpression,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProject,
    QgsProperty,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtCore import QThread, QTimer
from qgis.PyQt.QtGui import QColor

from ..reading.vectors import find_field
from ..text import number
from .fields import describe_fields

# The layer property that orders our layers; higher is drawn on top.
RANK = "facility_networks/rank"
RASTER, AREAS, OUTLINES, PEOPLE, LINES, FACILITIES, HUBS = range(1, 8)

PINNED = "#00805c"
NEW, EXISTING, LINK, HUB = "#d55e00", "#0072b2", "#1f3a5f", "#e69f00"
DIVERGING = ("#b35806", "#f1a340", "#fee0b6", "#f7f7f7", "#d8daeb", "#998ec3", "#542788")
# Short trips to long ones, pale to dark. Blue is kept for water and for existing facilities.
TRIPS = ("#fff7d6", "#fee0a0", "#fdb97a", "#ea8a72", "#bf5f85", "#7d3f85")
NOBODY = "#3a3a3a"
# About this many labels can be read on one screen, which is about this wide.
_LEGIBLE, _SCREEN_M = 150, 0.25
_ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


@dataclass(frozen=True)
class Style:
    rank: int
    draw: Callable[[Any], None]


def apply_style(layer: QgsMapLayer, style: Style | None) -> None:
    if isinstance(layer, QgsVectorLayer):
        describe_fields(layer)
    if style:
        style.draw(layer)
        layer.setCustomProperty(RANK, style.rank)
        layer.triggerRepaint()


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
    scale: str = "1",
) -> QgsMarkerSymbol:
    """Its area goes with the field. `scale` is an expression that multiplies its width."""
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
    symbol.setDataDefinedSize(QgsProperty.fromExpression(f"{scale} * {size}"))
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


def size_key(
    layer: QgsVectorLayer,
    sized_by: str,
    largest: float,
    smallest: float,
    title: str,
    is_people: bool = True,
) -> None:
    """Add round sample sizes to the legend of a layer drawn with `circle` and these arguments."""
    top, renderer = column_of(layer, sized_by)[1], layer.renderer()
    if not (values := key_values(top, smallest / largest, is_people)):
        return
    symbol = circle(layer, "#bbbbbb", sized_by, largest, smallest)
    key = QgsDataDefinedSizeLegend()
    key.setTitle(title)
    key.setSymbol(symbol.clone())
    key.setClasses(
        [
            QgsDataDefinedSizeLegend.SizeClass(largest * math.sqrt(value / top), number(value))
            for value in values
        ]
    )
    if hasattr(renderer, "setSourceSymbol"):
        renderer.setSourceSymbol(symbol)
    renderer.setDataDefinedSizeLegend(key)
    # The legend is rebuilt only when a renderer is set.
    layer.setRenderer(renderer.clone())
    if QThread.currentThread() is QgsProject.instance().thread():
        # Later versions of QGIS add the layer to the tree only after styling it.
        QTimer.singleShot(100, partial(_open_legend, layer.id()))


def _open_legend(layer_id: str) -> None:
    if (node := QgsProject.instance().layerTreeRoot().findLayer(layer_id)) is not None:
        # The panel can have it closed while the node says that it is open.
        node.setExpanded(False)
        node.setExpanded(True)


def key_values(top: float, least_width: float, is_people: bool) -> list[float]:
    """Up to three round values, largest first, for marks down to this share of `top`'s width."""
    least = max(least_width**2 * top, 1 if is_people else 0)
    values = [round_down(top / part) for part in (1, 2.5, 6)]
    return [value for value in dict.fromkeys(values) if value >= least]


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return max((step * power for step in (2, 5) if step * power <= value), default=power)


def round_breaks(values: np.ndarray, people: np.ndarray | None, classes: int) -> list[float]:
    """Up to `classes` - 1 round numbers above 0 that part the people into about equal groups."""
    people = np.ones(len(values)) if people is None or not np.nansum(people) else people
    counted = np.isfinite(values) & (values > 0) & (people > 0)
    if not counted.any():
        return []
    order = np.argsort(values[counted])
    values, below = values[counted][order], np.cumsum(people[counted][order])
    below /= below[-1]
    powers = range(math.floor(math.log10(values[0])), math.floor(math.log10(values[-1])) + 1)
    breaks: set[float] = set()
    # Values that lie close together need a finer series.
    for steps in (_ROUND, np.arange(10, 100) / 10):
        rounded = np.array([float(f"{step}e{power}") for power in powers for step in steps])
        rounded = rounded[(rounded > values[0]) & (rounded < values[-1])]
        share = below[np.searchsorted(values, rounded, "right") - 1]
        for k in range(1, classes if len(rounded) else 0):
            breaks.add(float(rounded[np.abs(share - k / classes).argmin()]))
        if 2 * len(breaks) >= classes or steps is not _ROUND:
            break
        breaks.clear()
    return sorted(breaks)


def darker(colour: str) -> str:
    """For the label of a symbol in this colour."""
    return str(QColor(colour).darker(180).name())


def spread(colours: tuple[str, ...], count: int) -> list[str]:
    """`count` of a ramp's colours, from one end to the other."""
    return [colours[round(at)] for at in np.linspace(0, len(colours) - 1, count)]


def label(
    layer: QgsVectorLayer,
    field: str = "name",
    fallback: str = "facility_id",
    colour: str = "#222222",
    only: str = "",
    colour_by: str = "",
    priority: str = "",
    always: str = "",
) -> None:
    """Label points with `field`, or `fallback` where that is NULL, if the expression `only` holds.

    A crowd of them is labelled once the map is zoomed in far enough to read it. The expression
    `colour_by` overrides `colour`, and `priority`, from 0 to 10, says which labels give way.
    Those for which `always` holds are labelled at any scale, where there is room.
    """
    indices = [find_field(layer.fields(), name) for name in (field, fallback) if name]
    columns = [
        QgsExpression.quotedColumnRef(layer.fields().at(k).name()) for k in indices if k >= 0
    ]
    if not columns:
        return
    text = "coalesce({})".format(", ".join(f"to_string({column})" for column in columns))
    settings, look = QgsPalLayerSettings(), QgsTextFormat()
    settings.fieldName = f"if({only}, {text}, NULL)" if only else text
    settings.isExpression = True
    look.setSize(8)
    look.setColor(QColor(colour))
    look.buffer().setEnabled(True)
    look.buffer().setSize(0.8)
    look.buffer().setOpacity(0.95)
    settings.setFormat(look)
    settings.placement = QgsPalLayerSettings.Placement.OrderedPositionsAroundPoint
    settings.offsetType = QgsPalLayerSettings.OffsetType.FromSymbolBounds
    settings.dist, settings.autoWrapLength = 0.1, 24
    keys = QgsPalLayerSettings.Property
    defined = {keys.Color: colour_by, keys.Priority: priority}
    for key, expression in defined.items():
        if expression:
            by_feature = QgsProperty.fromExpression(expression)
            settings.dataDefinedProperties().setProperty(key, by_feature)
    if layer.featureCount() > _LEGIBLE:
        metres = QgsUnitTypes.fromUnitToUnitFactor(
            layer.crs().mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters
        )
        side = math.sqrt(layer.extent().area() * _LEGIBLE / layer.featureCount()) * metres
        if always and side > 0:
            shown = f"({always}) OR @map_scale <= {side / _SCREEN_M:.0f}"
            settings.dataDefinedProperties().setProperty(
                keys.Show, QgsProperty.fromExpression(shown)
            )
        else:
            settings.scaleVisibility, settings.minimumScale = side > 0, side / _SCREEN_M
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
