"""The look of prepared roads, and of their problems."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import (
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
)

from ...algorithms.results import CROSSING, NEAR_MISS
from ...algorithms.travel.roads.rules import TIE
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
# Further out than this scale, arrows would hide the streets.
_ARROW_SCALE = 15_000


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
