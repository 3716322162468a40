"""Existing links, and whether they are the direct ones that Optimal Network draws."""

from __future__ import annotations

from qgis.core import QgsProcessingFeatureSource, QgsWkbTypes

from ...algorithms import InputError, Shapes
from ..run import Run
from ..text import tr
from .vectors import crs_text, find_field, read_shapes

EXISTING_LINKS, LINK_REACH_KM = "EXISTING_LINKS", "LINK_REACH_KM"
# Among ids that are text, a junction's starts with this. Among numbers, it is below zero.
JUNCTION = "junction "
_OWN_FIELDS = ("from_id", "to_id", "length_km", "flow")


def check_links(run: Run) -> None:
    if not run.has(EXISTING_LINKS):
        return
    source = run.source(EXISTING_LINKS)
    crs_text(source.sourceCrs(), source.sourceName())
    kinds = QgsWkbTypes.GeometryType
    if QgsWkbTypes.geometryType(source.wkbType()) in (kinds.PointGeometry, kinds.PolygonGeometry):
        raise InputError(
            tr("EXISTING_LINKS must be lines, and '{}' is not.").format(source.sourceName())
        )


def read_links(run: Run) -> tuple[Shapes | None, bool]:
    """The lines, and whether each runs from one facility to another with no way on or off."""
    if not run.has(EXISTING_LINKS):
        return None, False
    source = run.source(EXISTING_LINKS)
    is_own = all(find_field(source.fields(), name) >= 0 for name in _OWN_FIELDS)
    are_direct = is_own and not run.has(LINK_REACH_KM) and not _has_junctions(source)
    return read_shapes(run, source).data, are_direct


def _has_junctions(source: QgsProcessingFeatureSource) -> bool:
    # Layers without this field are from before there were junctions.
    if find_field(source.fields(), "share") < 0:
        return False
    ends = source.uniqueValues(find_field(source.fields(), "to_id"))
    return any(str(end).startswith((JUNCTION, "-")) for end in ends)
