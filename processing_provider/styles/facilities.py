"""The look of facilities, their catchments, and the lines from their people."""

from __future__ import annotations

from functools import partial

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeatureRequest,
    QgsGeometryGeneratorSymbolLayer,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ..reproject import reproject
from ..text import headcount, tr
from .fields import show_decimals, widen_columns
from .symbols import (
    EXISTING,
    FACILITIES,
    LINES,
    LINK,
    NEW,
    NOBODY,
    OUTLINES,
    PINNED,
    Style,
    circle,
    column_of,
    darker,
    fill,
    label,
    room,
    round_breaks,
    set_renderer,
    size_key,
)

BORDER = "90,90,90,200"
# More new sites than this would hide the map under their labels.
MOST_LABELLED = 100
# In a plan that is being edited, more existing facilities than this are labelled only if selected.
FEW_EXISTING = 12


def _draw_facilities(
    gain: str, pinned: int, sized_by: str, title: str, layer: QgsVectorLayer
) -> None:
    size = room(layer, 5.8, 1.2)
    present = layer.uniqueValues(layer.fields().lookupField("existing"))
    kinds = [(0, NEW, "circle", tr("New")), (1, EXISTING, "square", tr("Existing"))]
    # A site that is drawn in has NULL there, and must show.
    kind = 'if("existing" = 1, 1, 0)'
    if pinned:
        kinds.insert(1, (2, PINNED, "circle", tr("New, pinned")))
        kind = f'if("existing" = 1, 1, if("rank" <= {pinned}, 2, 0))'
        present = {*present, 2}
    # A square looks larger than a circle as wide. A size key needs one expression for both.
    scale = 'if("existing" = 1, 0.87, 1)'
    categories = [
        QgsRendererCategory(
            value,
            circle(layer, colour, sized_by, size, 0.3 * size, shape, scale),
            text,
        )
        for value, colour, shape, text in kinds
        if value in present or str(value) in present
    ]
    set_renderer(layer, QgsCategorizedSymbolRenderer(kind, categories), sized_by)
    size_key(layer, sized_by, size, 0.3 * size, title or tr("People served"))
    colour = f"if(existing = 1, '{darker(EXISTING)}', '{darker(NEW)}')"
    if pinned:
        colour = f"""if("rank" <= {pinned}, '{darker(PINNED)}', {colour})"""
    _label_sites(layer, colour)
    if gain and (index := layer.fields().lookupField("gain")) >= 0:
        layer.setFieldAlias(index, gain)
        show_decimals(layer, "gain", 3, 0.1)
        widen_columns(layer)


def _label_sites(layer: QgsVectorLayer, colour: str, only_new: bool = False) -> None:
    """New sites come first, and at any scale unless they are too many to read."""
    is_new = 'coalesce("existing", 0) <> 1'
    only = f"{is_new} OR is_selected()" if only_new else ""
    request = QgsFeatureRequest().setFilterExpression(is_new).setLimit(MOST_LABELLED + 1)
    always = is_new if len(list(layer.getFeatures(request))) <= MOST_LABELLED else ""
    label(layer, only=only, colour_by=colour, priority="if(existing = 1, 5, 9)", always=always)


def _draw_edited_plan(layer: QgsVectorLayer) -> None:
    """Its sites have no figures to be sized by, and any kind may come with an edit."""
    kinds = [
        (0, NEW, "circle", 3.8, tr("New")),
        (2, PINNED, "diamond", 4.6, tr("New, pinned")),
        (1, EXISTING, "square", 2.8, tr("Existing")),
    ]
    categories = []
    for value, colour, shape, size, text in kinds:
        look = {"name": shape, "color": colour, "size": str(size), "outline_color": "white"}
        symbol = QgsMarkerSymbol.createSimple({**look, "outline_width": "0.4"})
        categories.append(QgsRendererCategory(value, symbol, text))
    kind = 'if("existing" = 1, 1, if("pinned" = 1, 2, 0))'
    set_renderer(layer, QgsCategorizedSymbolRenderer(kind, categories))
    colours = ", ".join(f"'{darker(own)}'" for own in (NEW, EXISTING, PINNED))
    _label_sites(layer, f"array_get(array({colours}), {kind})", layer.featureCount() > FEW_EXISTING)


def _draw_closed(layer: QgsVectorLayer) -> None:
    look = {"name": "cross2", "outline_color": NOBODY, "outline_width": "0.7"}
    symbol = QgsMarkerSymbol.createSimple({**look, "size": f"{room(layer, 3.2, 1.5):.2f}"})
    set_renderer(layer, QgsSingleSymbolRenderer(symbol))
    label(layer, fallback="", colour=NOBODY)


def _draw_catchments(layer: QgsVectorLayer) -> None:
    symbol = fill(layer, "255,255,255,25", BORDER)
    if seam := _seam(layer):
        border = QgsGeometryGeneratorSymbolLayer.create(
            {
                "geometryModifier": f"difference(boundary($geometry), geom_from_wkt('{seam}'))",
                "SymbolType": "Line",
            }
        )
        width = str(symbol.symbolLayer(0).strokeWidth())
        border.setSubSymbol(QgsLineSymbol.createSimple({"color": BORDER, "width": width}))
        symbol = fill(layer, "255,255,255,25", "0,0,0,0")
        symbol.appendSymbolLayer(border)
    set_renderer(layer, QgsSingleSymbolRenderer(symbol))


def _seam(layer: QgsVectorLayer) -> str:
    """WKT of thin strips along the layer's edges that lie on 180°, where shapes are only cut."""
    box, crs = layer.extent(), layer.crs().authid() or layer.crs().toWkt()
    thin, low, high = 1e-7 * box.width(), box.yMinimum() - 1, box.yMaximum() + 1
    strips = []
    for x in (box.xMinimum(), box.xMaximum()):
        if abs(abs(reproject(np.array([[x, box.center().y()]]), crs)[0, 0]) - 180) < 1e-4:
            ring = [(x - thin, low), (x + thin, low), (x + thin, high), (x - thin, high)]
            strips.append("((" + ", ".join(f"{a!r} {b!r}" for a, b in ring + ring[:1]) + "))")
    return f"MULTIPOLYGON({', '.join(strips)})" if strips else ""


def _draw_lines(breaks: list[float], layer: QgsVectorLayer) -> None:
    name, top = column_of(layer, "population")
    edges, ranges = [0.0, *breaks, 2 * top], []
    widest = float(np.clip(1.2 * (200 / max(layer.featureCount(), 1)) ** 0.2, 0.4, 1.2))
    for k, (low, high) in enumerate(zip(edges, edges[1:])):
        along = (k + 1) / (len(edges) - 1)
        width = f"{max(widest * along**2, 0.1):.2f}"
        symbol = QgsLineSymbol.createSimple({"color": LINK, "width": width, "capstyle": "round"})
        symbol.setOpacity(0.25 + 0.4 * along)
        text = tr("{} to {} [person|people]") if along < 1 else tr("Over {} [person|people]")
        text = text.format(headcount(low), headcount(high))
        ranges.append(QgsRendererRange(low, high, symbol, text))
    set_renderer(layer, QgsGraduatedSymbolRenderer(name, ranges))


def facility_style(
    gain: str = "", pinned: int = 0, sized_by: str = "population", title: str = ""
) -> Style:
    """`gain` is that field's alias, whose unit depends on the objective.

    The first `pinned` sites in the order of building get a colour of their own. `title` is what the
    legend calls the field `sized_by`.
    """
    return Style(FACILITIES, partial(_draw_facilities, gain, pinned, sized_by, title))


def lines_style(people: np.ndarray) -> Style:
    whole = np.unique(np.ceil(round_breaks(people, people, 4)))
    return Style(LINES, partial(_draw_lines, whole.tolist()))


FACILITY_STYLE = facility_style()
EDITED_PLAN_STYLE = Style(FACILITIES, _draw_edited_plan)
CLOSED_STYLE = Style(FACILITIES, _draw_closed)
CATCHMENT_STYLE = Style(OUTLINES, _draw_catchments)
