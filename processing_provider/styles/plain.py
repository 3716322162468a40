"""The look of layers that only give context."""

from __future__ import annotations

from functools import partial

from qgis.core import (
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from .symbols import AREAS, FACILITIES, NEW, OUTLINES, PEOPLE, Style, fill, room, set_renderer


def _draw_land(layer: QgsVectorLayer) -> None:
    set_renderer(layer, QgsSingleSymbolRenderer(fill(layer, "#efe9d8", "#6b6455")))


def draw_lines(colour: str, width: float, layer: QgsVectorLayer) -> None:
    set_renderer(
        layer,
        QgsSingleSymbolRenderer(QgsLineSymbol.createSimple({"color": colour, "width": str(width)})),
    )


def _draw_dots(colour: str, layer: QgsVectorLayer) -> None:
    size = room(layer, 3.2, 0.6)
    look = {
        "color": colour,
        "outline_color": "white",
        "outline_width": f"{size / 12:.2f}",
        "size": f"{size:.2f}",
    }
    set_renderer(layer, QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(look)))


GRID_STYLE = Style(OUTLINES, partial(draw_lines, "90,120,150,130", 0.12))


SITE_STYLE = Style(FACILITIES, partial(_draw_dots, NEW))


LAND_STYLE = Style(AREAS, _draw_land)


TOWN_STYLE = Style(PEOPLE, partial(_draw_dots, "#777777"))
