"""The look of the layers of a cartogram."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsPalLayerSettings, QgsVectorLayer, QgsVectorLayerSimpleLabeling, QgsWkbTypes

from ..reading.names import name_field
from ..reading.vectors import find_field
from ..text import tr
from .classes import Classes, draw_classes, range_labels
from .density import EARTH
from .facilities import CATCHMENT_STYLE
from .fields import show_decimals
from .plain import LAND_STYLE, SITE_STYLE, draw_lines
from .symbols import AREAS, LINES, LINK, Style, label, round_breaks, spread

PEOPLE_FIELD = "people_in"
# The darkest earths would hide borders and names.
_COLOURS = EARTH[:6]


def redrawn_style(kind: Any, is_extra: bool = False) -> Style:
    """For any layer on a cartogram. Extra polygons are outlines, so that they hide nothing."""
    geometry = QgsWkbTypes.geometryType(kind)
    if geometry == QgsWkbTypes.GeometryType.PointGeometry:
        return SITE_STYLE
    if geometry == QgsWkbTypes.GeometryType.LineGeometry:
        return Style(LINES, partial(draw_lines, LINK, 0.3))
    return CATCHMENT_STYLE if is_extra else LAND_STYLE


def value_style(field: str, values: np.ndarray) -> Style:
    """Polygons by the value that sized them, with each colour on a like share of the map."""
    breaks = round_breaks(values, values, len(_COLOURS))
    if not breaks:
        return LAND_STYLE
    classes = Classes(breaks, spread(_COLOURS, len(breaks) + 1), range_labels(breaks))
    unknown = tr("Not known") if np.isnan(values).any() else ""
    return Style(AREAS, partial(_draw_values, field, classes, unknown))


def _draw_values(field: str, classes: Classes, unknown: str, layer: QgsVectorLayer) -> None:
    draw_classes(layer, field, classes, unknown)
    if field == PEOPLE_FIELD:
        layer.setFieldAlias(find_field(layer.fields(), field), tr("People inside"))
        show_decimals(layer, field, 0, 100)
    # A redrawn place is hard to know by its shape.
    if (index := name_field(layer.fields())) >= 0:
        label(layer, layer.fields().at(index).name(), "")
        settings = QgsPalLayerSettings(layer.labeling().settings())
        settings.placement = QgsPalLayerSettings.Placement.Horizontal
        settings.fitInPolygonOnly, settings.scaleVisibility = True, False
        settings.autoWrapLength = 10
        layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
