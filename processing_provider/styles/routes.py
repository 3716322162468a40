"""The look of routes: classes of the trip, with the short ones on top."""

from __future__ import annotations

from functools import partial

import numpy as np
from qgis.core import QgsGraduatedSymbolRenderer, QgsLineSymbol, QgsRendererRange, QgsVectorLayer

from .allocation import in_unit
from .classes import range_labels
from .symbols import LINES, TRIPS, Style, room, round_breaks, set_renderer, spread

# The two palest would not show as lines.
_COLOURS = (*TRIPS[2:], "#3b2a63")


def route_style(trips: np.ndarray, is_timed: bool) -> Style:
    """`trips` are a sample of their minutes, or else of their km."""
    return Style(LINES, partial(_draw, round_breaks(trips, None, len(_COLOURS)), is_timed))


def _draw(breaks: list[float], is_timed: bool, layer: QgsVectorLayer) -> None:
    field, width = "minutes" if is_timed else "km", room(layer, 0.9, 0.25)
    look = {"width": f"{width:.2f}", "capstyle": "round", "joinstyle": "round"}
    edges, ranges = [0.0, *breaks, 1e300], []
    colours = spread(_COLOURS[::-1], len(breaks) + 1)[::-1]
    labels = range_labels(breaks, partial(in_unit, is_timed=is_timed))
    for low, high, colour, label in zip(edges, edges[1:], colours, labels):
        symbol = QgsLineSymbol.createSimple({"color": colour, **look})
        ranges.append(QgsRendererRange(low, high, symbol, label))
    set_renderer(layer, QgsGraduatedSymbolRenderer(field, ranges), field)
