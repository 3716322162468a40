"""ZONES: the districts that figures are summed up by, and the priority of each."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessing, QgsWkbTypes

from ...algorithms import InputError
from ..parameters.form import ZONE_OUTPUT, ZONES
from ..run import Run
from ..text import tr
from .names import read_column, read_names
from .numbers import is_code, people_from
from .vectors import Layer, crs_text, read_shapes, require_field


def check_zones(run: Run) -> None:
    if not run.has(ZONES):
        return
    source, polygons = run.source(ZONES), QgsWkbTypes.GeometryType.PolygonGeometry
    is_unknown = source.wkbType() == QgsWkbTypes.Type.Unknown
    if not (is_unknown or QgsWkbTypes.geometryType(source.wkbType()) == polygons):
        raise InputError(tr("ZONES must be polygons, and '{}' is not.").format(source.sourceName()))
    crs_text(source.sourceCrs(), source.sourceName())


def read_zones(run: Run) -> Layer | None:
    if run.has(ZONES):
        zones = read_shapes(run, run.source(ZONES))
        if not len(zones.ids):
            text = tr("Layer '{}' has no zones; check its filter and selection, or choose another.")
            raise InputError(text.format(zones.data.name))
        return zones
    # The dialog asks for a temporary layer unless it is told not to.
    if run.has(ZONE_OUTPUT) and run.raw(ZONE_OUTPUT) != QgsProcessing.TEMPORARY_OUTPUT:
        run.warn(tr("No ZONES are given, so ZONE_OUTPUT is not written."))
    return None


def zone_names(run: Run, zones: Layer) -> list[str]:
    """One without a name goes by its feature's id."""
    pairs = zip(read_names(run, zones), zones.ids.tolist())
    return [name or tr("Feature {}").format(key) for name, key in pairs]


def read_priorities(run: Run, zones: Layer, field: str) -> np.ndarray:
    """Numbers above zero, and NaN for NULL."""
    values = read_column(run, zones, require_field(zones.source, field))

    def describe(row: int) -> str:
        return tr("Field '{}' of the zone '{}' in '{}'").format(
            field, zone_names(run, zones)[row], zones.data.name
        )

    is_bad = np.array([is_code(value) for value in values], bool)
    if not is_bad.any():
        priorities = people_from(values, describe)
        is_bad = priorities == 0
        if not is_bad.any():
            return priorities
    row = int(is_bad.argmax())
    raise InputError(
        tr(
            "{} is '{}', but a priority must be a number above zero. Give 1 to an ordinary zone, "
            "and 2 to one whose people count twice."
        ).format(describe(row), values[row])
    )
