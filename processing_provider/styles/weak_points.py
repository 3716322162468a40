"""The look of weak links and facilities, the same on the canvas and in the report."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedLabeling,
    QgsRuleBasedRenderer,
    QgsSimpleLineCallout,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ...algorithms.results import Harm
from ..reading.own_outputs import FACILITY_ID
from ..reading.vectors import find_field
from ..text import tr
from .fields import show_decimals, widen_columns
from .symbols import (
    EXISTING,
    FACILITIES,
    LINES,
    Style,
    circle,
    darker,
    label,
    room,
    set_renderer,
    size_key,
)

# So many links are labelled.
WORST = 10
WORST_COLOUR = "#b2182b"
_HARMLESS = "#d5d2cb"
_MIDDLE = "line_interpolate_point($geometry, length($geometry) / 2)"


class RankClass(NamedTuple):
    """Links from rank `low` to `high`. The widest has `weight` 1."""

    low: int
    high: int
    colour: str
    weight: float
    label: str


def rank_classes(ranked: int) -> list[RankClass]:
    """For so many links whose loss does harm. The worst come first."""
    steps = ((1, WORST, WORST_COLOUR, 1.0), (WORST + 1, 100, "#ef8a3c", 0.5))
    classes = []
    for low, high, colour, weight in (*steps, (101, ranked, "#d3bd98", 0.16)):
        if low <= (high := min(high, ranked)):
            text = tr("Rank {0:,} to {1:,}") if low < high else tr("Rank {0:,}")
            classes.append(RankClass(low, high, colour, weight, text.format(low, high)))
    return classes


def chief_figure(harm: Harm) -> tuple[str, str]:
    """The field that best shows these losses, and its title."""
    if (np.nan_to_num(harm.lose_cover) > 0).any():
        return "lose_cover", tr("Would lose cover")
    if (harm.cut_off > 0).any():
        return "cut_off", tr("Would be cut off")
    return "detoured", tr("Would go further")


def weak_link_style(ranked: int) -> Style:
    def draw(layer: QgsVectorLayer) -> None:
        root = QgsRuleBasedRenderer.Rule(None)
        for level, own in zip((3, 2, 1), rank_classes(ranked)):
            symbol = _stroke(own.colour, 1.6 * own.weight, level)
            if own.low == 1:
                _add_dot(symbol, level + 1)
            rule = f'"rank" >= {own.low} AND "rank" <= {own.high}'
            root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, rule, own.label))
        rest = _stroke(_HARMLESS, 0.15, 0), 0, 0, '"rank" IS NULL', tr("Its loss harms nobody")
        root.appendChild(QgsRuleBasedRenderer.Rule(*rest))
        set_renderer(layer, QgsRuleBasedRenderer(root))
        _label_worst(layer)
        _describe(layer, "residents", tr("Cut off on the link itself (people)"), 0)
        _describe(layer, "facilities", tr("Facilities on the link (count)"), 0)
        _describe_harm(layer)

    return Style(LINES, draw)


def weak_site_style(harm: Harm, name_field: str) -> Style:
    field, title = chief_figure(harm)

    def draw(layer: QgsVectorLayer) -> None:
        size = room(layer, 8.0, 2.0)
        # A ring, since the worst links are mostly at the facilities' doors.
        symbol = circle(layer, "transparent", field, size, 0.35 * size)
        symbol.symbolLayer(0).setStrokeColor(QColor(EXISTING))
        symbol.symbolLayer(0).setStrokeWidth(size / 16)
        set_renderer(layer, QgsSingleSymbolRenderer(symbol), field)
        size_key(layer, field, size, 0.35 * size, title)
        is_worst = f'"rank" <= {WORST}'
        # A plan's sites are known by their ids, for which a bare rank would be mistaken.
        number = FACILITY_ID if find_field(layer.fields(), FACILITY_ID) >= 0 else "rank"
        label(layer, name_field, number, darker(EXISTING), only=is_worst, priority="2")
        _describe_harm(layer)

    return Style(FACILITIES, draw)


def _stroke(colour: str, width: float, level: int) -> QgsLineSymbol:
    look = {"color": colour, "width": f"{width:.2f}", "capstyle": "round", "joinstyle": "round"}
    symbol = QgsLineSymbol.createSimple(look)
    symbol.symbolLayer(0).setRenderingPass(level)
    return symbol


def _add_dot(symbol: QgsLineSymbol, level: int) -> None:
    """A link of a few metres would not show on the map of a city."""
    dot = QgsGeometryGeneratorSymbolLayer.create(
        {"geometryModifier": _MIDDLE, "SymbolType": "Marker"}
    )
    look = {"color": WORST_COLOUR, "outline_color": "white", "outline_width": "0.3", "size": "2.8"}
    dot.setSubSymbol(QgsMarkerSymbol.createSimple(look))
    dot.setRenderingPass(level)
    symbol.appendSymbolLayer(dot)


def _label_worst(layer: QgsVectorLayer) -> None:
    label(layer, "rank", "", darker(WORST_COLOUR))
    settings = QgsPalLayerSettings(layer.labeling().settings())
    settings.fieldName = """concat("rank", '. ' || coalesce("name", "class"))"""
    settings.scaleVisibility = False
    settings.autoWrapLength = 0
    settings.priority = 10
    settings.placement = QgsPalLayerSettings.Placement.AroundPoint
    settings.geometryGenerator = _MIDDLE
    settings.geometryGeneratorEnabled = True
    settings.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
    # The links of one street have neighbouring ranks, so their labels stand at several distances.
    keys, defined = QgsPalLayerSettings.Property, settings.dataDefinedProperties()
    defined.setProperty(
        keys.LabelDistance, QgsProperty.fromExpression('3 + 4 * (("rank" - 1) % 3)')
    )
    defined.setProperty(keys.AlwaysShow, QgsProperty.fromValue(True))
    callout = QgsSimpleLineCallout()
    callout.setLineSymbol(_stroke(darker(WORST_COLOUR), 0.15, 0))
    callout.setEnabled(True)
    settings.setCallout(callout)
    root = QgsRuleBasedLabeling.Rule(None)
    root.appendChild(QgsRuleBasedLabeling.Rule(settings, 0, 0, f'"rank" <= {WORST}'))
    layer.setLabeling(QgsRuleBasedLabeling(root))


def _describe_harm(layer: QgsVectorLayer) -> None:
    _describe(layer, "rank", tr("Rank (1 is the worst loss)"), 0)
    _describe(layer, "lose_cover", tr("Lose cover (people)"), 0)
    _describe(layer, "cut_off", tr("Cut off (people)"), 0)
    _describe(layer, "added_min", tr("Added to the mean trip (minutes)"), 4)
    _describe(layer, "added_km", tr("Added to the mean trip (km)"), 4)
    _describe(layer, "detoured", tr("Go further (people)"), 0)
    _describe(layer, "detour_min", tr("Their mean detour (minutes)"), 2)
    _describe(layer, "detour_km", tr("Their mean detour (km)"), 2)
    widen_columns(layer)


def _describe(layer: QgsVectorLayer, name: str, alias: str, decimals: int) -> None:
    if (index := find_field(layer.fields(), name)) >= 0:
        layer.setFieldAlias(index, alias)
        show_decimals(layer, name, decimals)
