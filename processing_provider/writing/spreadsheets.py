"""Outputs in formats that have no geometry, and that people open in a spreadsheet."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsWkbTypes,
)

from ..run import Run
from ..text import tr
from .tables import Table

# For each format, how a text starts that would be run as a formula. XLSX marks text as text.
_FORMULAS = {
    ".csv": re.compile(r"\s*[=+@-].|[\t\r]", re.DOTALL),
    ".ods": re.compile("of:="),
    ".xlsx": None,
}
_NUMBER = re.compile(r"\s*[+-]?[\d.,]+([eE][+-]?\d+)?\s*")
# A centimetre on the ground.
_DECIMALS = 7


def is_spreadsheet(suffix: str) -> bool:
    return suffix in _FORMULAS


def with_places(
    run: Run,
    name: str,
    suffix: str,
    table: Table,
    geometries: list[QgsGeometry],
    crs: QgsCoordinateReferenceSystem,
    is_first: bool = True,
) -> Table:
    """With coordinates for points. Other shapes go as WKT, for which only a CSV has room."""
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    transform = QgsCoordinateTransform(crs, degrees, run.context.transformContext())
    ours: dict[str, Any] = {}
    if all(_is_point(geometry) for geometry in geometries):
        if crs != degrees:
            ours["x"], ours["y"] = _xy(geometries).T
        lonlat = _xy(_moved(geometry, transform) for geometry in geometries)
        ours["longitude"], ours["latitude"] = lonlat.round(_DECIMALS).T
    elif suffix == ".csv":
        shapes = (_moved(geometry, transform) for geometry in geometries)
        ours["wkt"] = (str, [shape.asWkt(_DECIMALS) or None for shape in shapes])
        if is_first:
            run.info(tr("The shapes of {} are in its column wkt, in WGS 84 degrees.").format(name))
    elif is_first:
        run.info(tr("This format has no room for shapes, so {} is only a table.").format(name))
    return replace(table, ours={**table.ours, **ours})


def as_text(
    suffix: str, fields: QgsFields, columns: list[list[Any]]
) -> tuple[QgsFields, list[list[Any]]]:
    """With an apostrophe before every name and value that a spreadsheet would run."""
    renamed = QgsFields()
    for own in fields:
        field = QgsField(own)
        field.setName(harmless(suffix, own.name()))
        renamed.append(field)
    return renamed, [[harmless(suffix, value) for value in column] for column in columns]


def harmless(suffix: str, value: Any) -> Any:
    formula = _FORMULAS[suffix]
    is_formula = isinstance(value, str) and formula and formula.match(value)
    return f"'{value}" if is_formula and not _NUMBER.fullmatch(value) else value


def _is_point(geometry: QgsGeometry) -> bool:
    return bool(
        geometry.isEmpty()
        or (
            geometry.type() == QgsWkbTypes.GeometryType.PointGeometry
            and geometry.constGet().nCoordinates() == 1
        )
    )


def _xy(points: Iterable[QgsGeometry]) -> np.ndarray:
    vertices = (None if point.isEmpty() else point.vertexAt(0) for point in points)
    rows = [(np.nan, np.nan) if at is None else (at.x(), at.y()) for at in vertices]
    return np.array(rows, float).reshape(-1, 2)


def _moved(geometry: QgsGeometry, transform: QgsCoordinateTransform) -> QgsGeometry:
    """Empty if it lies off the globe, as the rim of a cartogram can."""
    moved = QgsGeometry(geometry)
    try:
        moved.transform(transform)
    except QgsCsException:
        return QgsGeometry()
    return moved
