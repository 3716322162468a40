"""The look of prepared roads, and of their problems."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSymbolLayer,
    QgsVectorLayer,
)

from ...algorithms.results import BARRIER_TO, CROSSING, LIKELY_SIGNAL, NEAR_MISS, SIGNAL
from ...algorithms.travel.roads.classes import TIE
from ..text import tr
from .symbols import FACILITIES, LINES, Style, room, set_renderer

# The top speed, colour and width in mm of each class. Faster is darker and wider.
_SPEEDS = (
    (15, "#a9cfc4", 0.18),
    (30, "#6fb1c4", 0.26),
    (45, "#3d7fb5", 0.42),
    (65, "#33519a", 0.6),
    (None, "#16204f", 0.85),
)
_CUT_OFF, _ISLAND, _SPLIT = "#d55e00", "#f5d76e", "#a0149b"
_FERRY, _CLOSED, _SIGNAL = "#00a0c6", "#000000", "#f0b400"
# Further out than this scale, arrows would hide the streets.
_ARROW_SCALE = 15_000
# And so would signals, barriers and bans.
_CONTROL_SCALE = 30_000


def road_style(large_parts: int) -> Style:
    return Style(LINES, partial(_draw_roads, large_parts))


def _line(colour: str, width: float, order: int, dashes: str = "solid") -> QgsLineSymbol:
    symbol = QgsLineSymbol.createSimple(
        {"color": colour, "width": str(width), "capstyle": "round", "line_style": dashes}
    )
    symbol.symbolLayer(0).setRenderingPass(order)
    return symbol


def _arrows(order: int) -> QgsLineSymbol:
    arrows = QgsMarkerLineSymbolLayer.create({"placement": "centralpoint", "rotate": "1"})
    head = {"name": "arrowhead", "outline_color": "#222222", "outline_width": "0.25", "size": "1.7"}
    arrows.setSubSymbol(QgsMarkerSymbol.createSimple(head))
    arrows.setRenderingPass(order)
    symbol = QgsLineSymbol()
    symbol.changeSymbolLayer(0, arrows)
    return symbol


def _at_end(end: str, order: int, look: dict[str, str], back_mm: float) -> QgsSymbolLayer:
    where = {"placement": "firstvertex" if end == "from" else "lastvertex", "rotate": "1"}
    marker = QgsMarkerLineSymbolLayer.create({**where, "offset_along_line": str(back_mm)})
    marker.setSubSymbol(QgsMarkerSymbol.createSimple({"outline_color": "#222222", **look}))
    marker.setRenderingPass(order)
    return marker


def _control_rules(layer: QgsVectorLayer, order: int) -> Iterator[QgsRuleBasedRenderer.Rule]:
    """For those that the layer has. Each is one entry in the legend, whichever end it is at."""
    barriers = ", ".join(f"'{name}'" for name in BARRIER_TO.values())
    light = {"name": "circle", "color": _SIGNAL, "size": "1.6"}
    faint = {**light, "color": "#ffffff", "outline_color": _SIGNAL, "size": "1.2"}
    block = {"name": "square", "color": _CLOSED, "size": "1.5"}
    sign = {"name": "cross2", "outline_color": "#d00000", "outline_width": "0.4", "size": "1.6"}
    kinds = (
        (f"\"{{}}_stop\" = '{SIGNAL}'", light, 0.0, tr("Traffic signals")),
        (f"\"{{}}_stop\" LIKE '{LIKELY_SIGNAL}%'", faint, 0.0, tr("Signals are assumed")),
        (f'"{{}}_stop" IN ({barriers})', block, 0.0, tr("A barrier")),
        ('"{}_bans" IS NOT NULL', sign, 2.0, tr("A turn ahead is banned")),
    )
    for test, look, back_mm, label in kinds:
        either = f"{test.format('from')} OR {test.format('to')}"
        if not _has_any(layer, either):
            continue
        symbol = QgsLineSymbol()
        for end in ("from", "to"):
            marker = _at_end(end, order, look, back_mm)
            is_there = QgsProperty.fromExpression(f"coalesce({test.format(end)}, false)")
            marker.setDataDefinedProperty(QgsSymbolLayer.Property.PropertyLayerEnabled, is_there)
            symbol.appendSymbolLayer(marker)
        symbol.deleteSymbolLayer(0)
        yield QgsRuleBasedRenderer.Rule(symbol, 0, _CONTROL_SCALE, either, label)


def _has_any(layer: QgsVectorLayer, test: str) -> bool:
    request = QgsFeatureRequest().setFilterExpression(test).setLimit(1)
    return bool(list(layer.getFeatures(request)))


def _draw_roads(large_parts: int, layer: QgsVectorLayer) -> None:
    root, top = QgsRuleBasedRenderer.Rule(None), len(_SPEEDS) + 1

    def add(symbol: Any, rule: str, label: str, furthest: int = 0) -> None:
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, furthest, rule, label))

    is_tie = f"coalesce(\"highway\", '') = '{TIE}'"
    # A link that the user draws has no part yet, and is shown like any other.
    is_cut_off = f'(coalesce("part", 1) = 0 OR coalesce("part", 1) > {large_parts})'
    speed = layer.maximumValue(layer.fields().lookupField("speed_kmh"))
    low = 0
    for order, (high, colour, width) in enumerate(_SPEEDS, 1):
        if isinstance(speed, float) and speed > low:
            rule = f'"speed_kmh" > {low}' + (f' AND "speed_kmh" <= {high}' if high else "")
            label = (
                tr("{} to {} km/h").format(low, high) if high else tr("Over {} km/h").format(low)
            )
            add(_line(colour, width, order), f"{rule} AND NOT {is_cut_off}", label)
        low = high or 0
    plain = tr("No speed set") if root.children() else tr("Road")
    add(_line(_SPEEDS[2][1], 0.26, 1), f'"speed_kmh" IS NULL AND NOT {is_cut_off}', plain)
    add(_arrows(top + 1), "\"oneway\" = 'yes'", tr("One-way"), _ARROW_SCALE)
    label = tr("Cut off: no trip starts or ends here")
    add(_line(_CUT_OFF, 0.5, top), f"{is_cut_off} AND NOT {is_tie}", label)
    if large_parts > 1:
        add(
            _line(_ISLAND, 1.6, 0), f'"part" > 1 AND NOT {is_cut_off}', tr("A separate large piece")
        )
        add(_line("#222222", 0.5, top, "dot"), is_tie, tr("A walk between pieces"))
    for symbol, rule, label in (
        (_line(_FERRY, 0.7, top, "dash"), "\"structure\" = 'ferry'", tr("Ferry")),
        (_line(_CLOSED, 0.9, top, "dot"), "\"closed\" = 'yes'", tr("Closed", "a road")),
        (_line(_SPLIT, 0.3, top, "dash"), '"back_kmh" IS NOT NULL', tr("Another speed each way")),
    ):
        if _has_any(layer, rule):
            add(symbol, rule, label)
    for control in _control_rules(layer, top + 2):
        root.appendChild(control)
    set_renderer(layer, QgsRuleBasedRenderer(root))


def _draw_problems(layer: QgsVectorLayer) -> None:
    size, root = room(layer, 4.5, 2.4), QgsRuleBasedRenderer.Rule(None)
    is_gap, is_crossing = (f"\"problem\" = '{kind}'" for kind in (NEAR_MISS, CROSSING))
    kinds = (
        (f'{is_gap} AND "splits" = 1', "circle", _SPLIT, size, tr("A gap between two pieces")),
        (is_crossing, "cross2", _SPLIT, size, tr("Pieces that cross but do not join")),
        (f'{is_gap} AND "splits" = 0', "circle", "#555555", 0.4 * size, tr("A gap within a piece")),
    )
    for rule, shape, colour, across, label in kinds:
        look = {"name": shape, "color": "255,255,255,150", "outline_color": colour}
        sizes = {"size": f"{across:.2f}", "outline_width": f"{across / 6:.2f}"}
        symbol = QgsMarkerSymbol.createSimple({**look, **sizes})
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, rule, label))
    set_renderer(layer, QgsRuleBasedRenderer(root))


PROBLEM_STYLE = Style(FACILITIES, _draw_problems)
