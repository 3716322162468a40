"""A table with columns of longitude and latitude, such as a plain CSV file, as points."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeatureSource,
    QgsRectangle,
    QgsWkbTypes,
)

from ...algorithms import InputError
from ..run import Run
from ..text import tr
from .numbers import is_blank

# Pairs of patterns for the two columns' names, the surest first. Whatever else is in the one name
# must be in the other too, as in "site_lon" and "site_lat".
_NAMES = (
    ("longitude|longitud|longitudine|längengrad", "latitude|latitud|latitudine|breitengrad"),
    ("(?<![a-z])(?:long|lon|lng)(?![a-z])|(?:long|lon|lng)$", "(?<![a-z])lat(?![a-z])|lat$"),
    ("(?<![a-z])x(?![a-z])|^x(?=coord)", "(?<![a-z])y(?![a-z])|^y(?=coord)"),
)
_DEGREES = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*°?\s*([NSEW]?)")


class Located(QgsProcessingFeatureSource):
    """The table's own rows, ids and fields, each row with its point in WGS 84."""

    def __init__(self, run: Run, table: QgsProcessingFeatureSource, names: tuple[str, str]) -> None:
        super().__init__(table, run.context)
        self._table, self.names = table, names
        self._columns = [table.fields().indexOf(name) for name in names]

    def sourceCrs(self) -> QgsCoordinateReferenceSystem:
        return QgsCoordinateReferenceSystem("EPSG:4326")

    def wkbType(self) -> Any:
        return QgsWkbTypes.Type.Point

    def sourceExtent(self) -> QgsRectangle:
        """Not known without reading every row."""
        return QgsRectangle()

    def getFeatures(self, request: Any = None, *flags: Any) -> Iterator[QgsFeature]:
        request = QgsFeatureRequest(request) if request else QgsFeatureRequest()
        if request.flags() & QgsFeatureRequest.Flag.NoGeometry:
            yield from self._table.getFeatures(request, *flags)
            return
        for feature, x, y in self.rows(request):
            is_known = not math.isnan(x + y)
            feature.setGeometry(
                QgsGeometry.fromPointXY(QgsPointXY(x, y)) if is_known else QgsGeometry()
            )
            yield feature

    def rows(self, request: QgsFeatureRequest) -> Iterator[tuple[QgsFeature, float, float]]:
        """With longitude and latitude in place of a geometry, which takes far longer to make."""
        request = QgsFeatureRequest(request)
        if request.flags() & QgsFeatureRequest.Flag.SubsetOfAttributes:
            request.setSubsetOfAttributes([*request.subsetOfAttributes(), *self._columns])
        for feature in self._table.getFeatures(request):
            yield feature, self._degrees(feature, 0), self._degrees(feature, 1)

    def _degrees(self, feature: QgsFeature, axis: int) -> float:
        """NaN if blank. Degrees never reach the thousands, so a comma is a decimal mark."""
        value, degrees = feature.attribute(self._columns[axis]), math.inf
        try:
            degrees = float(value)
        except (TypeError, ValueError):
            if is_blank(value):
                return math.nan
            found = _DEGREES.fullmatch(
                str(value).strip().upper().replace(",", ".").replace("−", "-")
            )
            if found and found[2] in ("EW", "NS")[axis]:
                degrees = -abs(float(found[1])) if found[2] in ("W", "S") else float(found[1])
        if abs(degrees) > (360, 90)[axis]:
            raise InputError(
                tr(
                    "Field '{}' of feature {} in '{}' is '{}', which is not in decimal degrees. "
                    "Check that the two columns are not swapped; for another CRS or notation, open "
                    "the file with Add Delimited Text Layer."
                ).format(self.names[axis], feature.id(), self.sourceName(), value)
            )
        return degrees


def located(run: Run, source: QgsProcessingFeatureSource) -> QgsProcessingFeatureSource:
    """The source itself, unless only its columns can say where its rows are."""
    is_table = source.wkbType() == QgsWkbTypes.Type.NoGeometry
    is_points = QgsWkbTypes.flatType(source.wkbType()) == QgsWkbTypes.Type.Point
    if not is_table and (source.sourceCrs().isValid() or not is_points):
        return source
    fields = source.fields().names()
    # Points without a CRS may well have x and y of any kind.
    names = coordinate_columns(fields, _NAMES if is_table else _NAMES[:-1])
    if names:
        return Located(run, source, names)
    if is_table:
        raise InputError(
            tr(
                "Layer '{}' has no geometry, and no columns named longitude and latitude; its "
                "fields are: {}. The names must be on the first line. Rename two, or open it with "
                "Add Delimited Text Layer."
            ).format(source.sourceName(), ", ".join(f"'{name}'" for name in fields) or tr("none"))
        )
    return source


def coordinate_columns(
    fields: list[str], patterns: tuple[tuple[str, str], ...] = _NAMES
) -> tuple[str, str] | None:
    """Of several pairs, the one with the plainest names."""
    for pair in patterns:
        east, north = (
            {
                re.sub(pattern, "", name.lower().strip()): name
                for name in fields
                if re.search(pattern, name.lower().strip())
            }
            for pattern in pair
        )
        if shared := sorted(east.keys() & north.keys(), key=lambda rest: (len(rest), rest)):
            return east[shared[0]], north[shared[0]]
    return None


def say_how_located(run: Run, source: QgsProcessingFeatureSource) -> None:
    if isinstance(source, Located):
        is_sure = coordinate_columns(list(source.names), _NAMES[:-1])
        (run.info if is_sure else run.warn)(
            tr("'{}' is placed by its columns '{}' and '{}', read as degrees in WGS 84.").format(
                source.sourceName(), *source.names
            )
        )
