"""ZONES: the districts that figures are summed up by, and the priority of each."""

from __future__ import annotations

import re

import numpy as np
from qgis.core import QgsGeometry, QgsPoint, QgsProcessing, QgsSpatialIndex, QgsWkbTypes

from ...algorithms import InputError
from ..parameters.form import ZONE_OUTPUT, ZONES
from ..reproject import reproject
from ..run import Run
from ..text import tr
from .names import name_from, read_column, read_names
from .numbers import is_code, people_from
from .vectors import Layer, crs_text, read_shapes, require_field

# As GADM, geoBoundaries and OCHA name their boundaries, or by the kind of zone.
_NAMES_A_ZONE = re.compile(
    r"name_\d|shapename|adm(in)?\d_?(name|en|fr|es|pt)(_[a-z]{2})?"
    r"|(zone|district|region|province|state|county|ward|commune|municipality)([ _]?name)?",
    re.IGNORECASE,
)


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


def read_zone_names(run: Run, zones: Layer) -> list[str | None]:
    """A layer of districts often names their regions too, so the most varied field is taken."""
    names = read_names(run, zones)
    if any(names):
        return names
    columns = [
        [name_from(value) for value in read_column(run, zones, index)]
        for index, field in enumerate(zones.source.fields())
        if _NAMES_A_ZONE.fullmatch(field.name()) and not field.isNumeric()
    ]
    # One name for several zones is that of the country or region that holds them.
    columns = [own for own in columns if 2 * len(set(own)) > len(own)]
    return max(reversed(columns), key=lambda own: len(set(own) - {None}), default=names)


def zone_names(run: Run, zones: Layer) -> list[str]:
    """One without a name goes by its feature's id."""
    pairs = zip(read_zone_names(run, zones), zones.ids.tolist())
    return [name or tr("Feature {}").format(key) for name, key in pairs]


def zones_at(run: Run, zones: Layer, xy: np.ndarray, crs: str) -> np.ndarray:
    """For each point, the first zone that holds it, or -1."""
    points = [QgsPoint(x, y) for x, y in reproject(xy, crs, zones.data.crs).tolist()]
    index = QgsSpatialIndex()
    for row, point in enumerate(points):
        if not point.isEmpty():
            index.addFeature(row, point.boundingBox())
    found = np.full(len(points), -1, np.int64)
    for zone, wkb in enumerate(zones.data.wkb):
        run.check_cancel()
        shape = QgsGeometry()
        shape.fromWkb(wkb)
        if rows := [row for row in index.intersects(shape.boundingBox()) if found[row] < 0]:
            engine = QgsGeometry.createGeometryEngine(shape.constGet())
            engine.prepareGeometry()
            found[[row for row in rows if engine.intersects(points[row])]] = zone
    return found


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
