"""The look of the layers of a cartogram."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import (
    QgsWkbTypes,
)

from .facilities import CATCHMENT_STYLE
from .plain import LAND_STYLE, SITE_STYLE, draw_lines
from .symbols import (
    LINES,
    LINK,
    Style,
)


def redrawn_style(kind: Any, is_extra: bool = False) -> Style:
    """For any layer on a cartogram. Extra polygons are outlines, so that they hide nothing."""
    geometry = QgsWkbTypes.geometryType(kind)
    if geometry == QgsWkbTypes.GeometryType.PointGeometry:
        return SITE_STYLE
    if geometry == QgsWkbTypes.GeometryType.LineGeometry:
        return Style(LINES, partial(draw_lines, LINK, 0.3))
    return CATCHMENT_STYLE if is_extra else LAND_STYLE
