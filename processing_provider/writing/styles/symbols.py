"""How outputs look. Colours are Okabe and Ito's, or ramps that colour-blind readers can order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRasterShader,
    QgsRendererCategory,
    QgsRendererRange,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ..reading.vectors import find_field
from ..text import number, tr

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


def density_style(values: np.ndarray) -> Style:
    """A logarithmic ramp over the range that matters, with round numbers in the legend."""
    step = 1 + values.size // 500_000
    sample = values.ravel()[::step]
    sample = sample[sample > 0] if (sample > 0).any() else values[values > 0]
    high = math.ceil(2 * math.log10(np.percentile(sample, 99.9)))
    low = int(np.clip(math.floor(2 * math.log10(np.percentile(sample, 10))), high - 8, high - 2))
    stops = [(3 if half % 2 else 1) * 10.0 ** (half // 2) for half in range(low, high + 1)]
    return Style(RASTER, partial(_draw_density, stops))


def _draw_density(stops: list[float], layer: Any) -> None:
    channels = np.array([QColor(colour).getRgb()[:3] for colour in SEQUENTIAL]).T
    items = []
    for stop, along in zip(stops, np.linspace(0, len(SEQUENTIAL) - 1, len(stops))):
        colour = QColor(
            *(round(np.interp(along, range(len(SEQUENTIAL)), channel)) for channel in channels)
        )
        items.append(QgsColorRampShader.ColorRampItem(stop, colour, number(stop)))
    ramp = QgsColorRampShader(stops[0], stops[-1])
    ramp.setColorRampItemList(items)
    legend = QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(False)
    ramp.setLegendSettings(legend)
    shader = QgsRasterShader()
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(stops[0])
    renderer.setClassificationMax(stops[-1])
    layer.setRenderer(renderer)


def _column(layer: QgsVectorLayer, name: str) -> tuple[str, float]:
    """A field's name in this layer, and its largest value."""
    index = find_field(layer.fields(), name)
    largest = layer.maximumValue(index)
    return layer.fields().at(index).name(), largest if isinstance(
        largest, (int, float)
    ) and largest > 0 else 1.0


def _room(layer: QgsVectorLayer, most: float, least: float) -> float:
    """A symbol size in mm that shrinks as the features crowd in."""
    return float(np.clip(most * (20 / max(layer.featureCount(), 1)) ** 0.23, least, most))


def _circle(
    layer: QgsVectorLayer,
    colour: str,
    sized_by: str,
    largest: float,
    smallest: float,
    shape: str = "circle",
) -> QgsMarkerSymbol:
    """Its area goes with the field."""
    name, top = _column(layer, sized_by)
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


def _set(layer: QgsVectorLayer, renderer: Any, order_by: str = "", ascending: bool = False) -> None:
    if order_by:
        clause = QgsFeatureRequest.OrderByClause(f'"{_column(layer, order_by)[0]}"', ascending)
        renderer.setOrderBy(QgsFeatureRequest.OrderBy([clause]))
        renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)


def _draw_facilities(layer: QgsVectorLayer) -> None:
    size = _room(layer, 6.5, 1.2)
    present = layer.uniqueValues(layer.fields().lookupField("existing"))
    kinds = [
        (0, NEW, "circle", 1.0, tr("New, sized by people served")),
        (1, EXISTING, "square", 0.85, tr("Existing, sized by people served")),
    ]
    categories = [
        QgsRendererCategory(
            value, _circle(layer, colour, "population", scale * size, 0.35 * size, shape), label
        )
        for value, colour, shape, scale, label in kinds
        if value in present or str(value) in present
    ]
    _set(layer, QgsCategorizedSymbolRenderer("existing", categories), "population")


def _draw_hubs(layer: QgsVectorLayer) -> None:
    size = _room(layer, 9.0, 3.5)
    _set(
        layer,
        QgsSingleSymbolRenderer(_circle(layer, HUB, "throughput", size, size / 4.5)),
        "throughput",
    )


def _draw_links(layer: QgsVectorLayer) -> None:
    name, top = _column(layer, "flow")
    widest = _room(layer, 2.6, 1.0)
    root = QgsRuleBasedRenderer.Rule(None)
    bounds = (0, 0.03, 0.1, 0.3, 0.6, 1)
    widths = [
        max(0.12, widest * (low + high) ** 0.7 / 1.4) for low, high in zip(bounds, bounds[1:])
    ]
    if 1 in layer.uniqueValues(layer.fields().lookupField("existing")):
        casing = QgsLineSymbol.createSimple(
            {"color": "#56b4e9", "width": str(widest + 1), "capstyle": "round"}
        )
        root.appendChild(
            QgsRuleBasedRenderer.Rule(casing, 0, 0, '"existing" = 1', tr("Existing link"))
        )
    for low, high, width in zip(bounds, bounds[1:], widths):
        symbol = QgsLineSymbol.createSimple(
            {"color": LINK, "width": f"{width:.2f}", "capstyle": "round"}
        )
        symbol.symbolLayer(0).setRenderingPass(1)
        symbol.setOpacity(0.55 if low == 0 else 0.9)
        rule = f'"{name}" >= {low * top!r}' + (
            f' AND "{name}" < {high * top!r}' if high < 1 else ""
        )
        label = tr("{:.0%} to {:.0%} of the busiest flow").format(low, high)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, rule, label))
    _set(layer, QgsRuleBasedRenderer(root), "flow", ascending=True)


def _fill(layer: QgsVectorLayer, colour: str, outline: str) -> QgsFillSymbol:
    return QgsFillSymbol.createSimple(
        {
            "color": colour,
            "outline_color": outline,
            "outline_width": f"{_room(layer, 0.3, 0.06):.2f}",
        }
    )


def _draw_residuals(layer: QgsVectorLayer) -> None:
    # Optimal layouts stray by a few percent and real ones by multiples, so the classes follow the
    # data.
    values = [
        value
        for value in layer.uniqueValues(layer.fields().lookupField("residual"))
        if isinstance(value, float)
    ]
    spread = 10 ** float(np.percentile(np.abs(values), 90)) if values else 1.0
    steps = (
        (1.05, 1.15, 1.3)
        if spread < 1.4
        else (1.15, 1.5, 2.0)
        if spread < 2.5
        else (1.25, 2.0, 4.0)
    )
    edges = [
        -99.0,
        *(-math.log10(step) for step in steps[::-1]),
        *(math.log10(step) for step in steps),
        99.0,
    ]
    under = [tr("Under-served by over {:g} times").format(step) for step in steps[::-1]]
    over = [tr("Over-served by over {:g} times").format(step) for step in steps]
    labels = [*under, tr("As the fitted line predicts"), *over]
    root = QgsRuleBasedRenderer.Rule(None)
    for low, high, colour, label in zip(edges, edges[1:], DIVERGING, labels):
        rule = f'"residual" >= {low:.6f} AND "residual" < {high:.6f}'
        root.appendChild(
            QgsRuleBasedRenderer.Rule(_fill(layer, colour, "#999999"), 0, 0, rule, label)
        )
    root.appendChild(
        QgsRuleBasedRenderer.Rule(
            _fill(layer, "#bbbbbb", "#999999"), 0, 0, '"residual" IS NULL', tr("Not in the fit")
        )
    )
    _set(layer, QgsRuleBasedRenderer(root))


def _draw_allocation(layer: QgsVectorLayer) -> None:
    name, _ = _column(layer, "distance_km")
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
            size = _room(layer, 3.5, 0.7)
            # The palest dots need an edge to show on white.
            edge = {"outline_color": "90,90,90,130", "outline_width": f"{size / 14:.2f}"}
            symbol = QgsMarkerSymbol.createSimple({"color": colour, "size": f"{size:.2f}", **edge})
        else:
            symbol = _fill(layer, colour, "white")
        label = (
            tr("{} to {} km").format(number(low), number(high))
            if high < 1e6
            else tr("Over {} km").format(number(low))
        )
        ranges.append(QgsRendererRange(low, high, symbol, label))
    _set(layer, QgsGraduatedSymbolRenderer(name, ranges))


def _draw_catchments(layer: QgsVectorLayer) -> None:
    _set(layer, QgsSingleSymbolRenderer(_fill(layer, "255,255,255,25", "90,90,90,200")))


def _draw_land(layer: QgsVectorLayer) -> None:
    _set(layer, QgsSingleSymbolRenderer(_fill(layer, "#efe9d8", "#6b6455")))


def _draw_lines(colour: str, width: float, layer: QgsVectorLayer) -> None:
    _set(
        layer,
        QgsSingleSymbolRenderer(QgsLineSymbol.createSimple({"color": colour, "width": str(width)})),
    )


def _draw_dots(colour: str, layer: QgsVectorLayer) -> None:
    size = _room(layer, 3.2, 0.6)
    look = {
        "color": colour,
        "outline_color": "white",
        "outline_width": f"{size / 12:.2f}",
        "size": f"{size:.2f}",
    }
    _set(layer, QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(look)))


FACILITY_STYLE = Style(FACILITIES, _draw_facilities)
CATCHMENT_STYLE = Style(OUTLINES, _draw_catchments)
RESIDUAL_STYLE = Style(AREAS, _draw_residuals)
LINK_STYLE = Style(LINES, _draw_links)
HUB_STYLE = Style(HUBS, _draw_hubs)
GRID_STYLE = Style(OUTLINES, partial(_draw_lines, "90,120,150,130", 0.12))
SITE_STYLE = Style(FACILITIES, partial(_draw_dots, NEW))
LAND_STYLE = Style(AREAS, _draw_land)
TOWN_STYLE = Style(PEOPLE, partial(_draw_dots, "#777777"))


def allocation_style(kind: Any) -> Style:
    is_points = QgsWkbTypes.geometryType(kind) == QgsWkbTypes.GeometryType.PointGeometry
    return Style(PEOPLE if is_points else AREAS, _draw_allocation)


def redrawn_style(kind: Any, is_extra: bool = False) -> Style:
    """For any layer on a cartogram. Extra polygons are outlines, so that they hide nothing."""
    geometry = QgsWkbTypes.geometryType(kind)
    if geometry == QgsWkbTypes.GeometryType.PointGeometry:
        return SITE_STYLE
    if geometry == QgsWkbTypes.GeometryType.LineGeometry:
        return Style(LINES, partial(_draw_lines, LINK, 0.3))
    return CATCHMENT_STYLE if is_extra else LAND_STYLE
