"""The look of how many facilities are in reach, the same on the canvas and in the report."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ..text import tr
from .allocation import homes_style
from .classes import Classes
from .fields import describe_field
from .symbols import Style

# Those with only one are the point of the map. No hue is that of a facility's mark.
_COLOURS = ("#a09b95", "#d8368f", "#c3e3a0", "#7cb86a")


def reach_classes() -> Classes:
    labels = [
        tr("None in reach"),
        tr("Only one in reach"),
        tr("Two", "facilities in reach"),
        tr("Three or more"),
    ]
    return Classes([0.5, 1.5, 2.5], _COLOURS, labels)


def cover_style(is_points: bool, cell_m: float = 0.0, blank: str = "") -> Style:
    return homes_style("in_reach", reach_classes(), _describe, is_points, cell_m, blank)


def _describe(layer: QgsVectorLayer) -> None:
    for name, alias in (
        ("in_reach", tr("Facilities in reach")),
        ("before_in_reach", tr("Facilities in reach today")),
        ("uncovered", tr("With none in reach (people)")),
        ("only_one", tr("With only one in reach (people)")),
        ("depends_on", tr("Their only facility")),
    ):
        describe_field(layer, name, alias, 0)
