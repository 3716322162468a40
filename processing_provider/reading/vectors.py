"""Vector layers as the core's Points and Shapes, with a trace back to their features."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)

from ...algorithms import InputError, Points, Shapes
from ..qgis_compat import is_null
from ..run import Run
from ..text import tr
from .bulk import read_in_bulk
from .coordinates import Located, located, say_how_located
from .counts import Counts
from .mixed import json_texts

# A Shapefile cuts field names to this length.
SHORT_NAME = 10


@dataclass(frozen=True)
class Layer:
    """Item k of `data` comes from the feature with id `ids[k]`; a multipoint gives several."""

    data: Any
    ids: np.ndarray
    source: QgsProcessingFeatureSource

    def attributes(self, run: Run) -> list[list[Any]]:
        """A row for each item."""
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        by_id = {
            feature.id(): feature.attributes()
            for feature in features(run, self.source, request, False)
        }
        return [by_id[key] for key in self.ids.tolist()]


def crs_text(crs: QgsCoordinateReferenceSystem, layer: str) -> str:
    # A GeoPackage without a CRS is given one of two placeholders.
    if not crs.isValid() or crs.description().startswith("Undefined"):
        raise InputError(
            tr(
                "Layer '{}' has no CRS; set the one that it was made in, in the layer's properties."
            ).format(layer)
        )
    if crs.authid().startswith("EPSG:"):
        return str(crs.authid())
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))


def find_field(fields: QgsFields, name: str) -> int:
    """Also under the name that a Shapefile would have cut it to. -1 if it is not there."""
    index = fields.lookupField(name)
    return int(index if index >= 0 else fields.lookupField(name[:SHORT_NAME]))


def require_field(source: QgsProcessingFeatureSource, name: str) -> int:
    index = find_field(source.fields(), name)
    if index < 0:
        raise InputError(
            tr("Layer '{}' has no field '{}'; its fields are: {}.").format(
                source.sourceName(),
                name,
                ", ".join(f"'{own}'" for own in source.fields().names()) or tr("none"),
            )
        )
    return index


def is_points(source: QgsProcessingFeatureSource) -> bool:
    return bool(
        QgsWkbTypes.geometryType(source.wkbType()) == QgsWkbTypes.GeometryType.PointGeometry
    )


def features(
    run: Run, source: QgsProcessingFeatureSource, request: QgsFeatureRequest, validate: bool
) -> Iterator[QgsFeature]:
    """With `validate`, invalid geometries stop the run, are skipped or pass, as QGIS is set to."""
    flags = [] if validate else [QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks]
    texts = json_texts(run, source)
    for count, feature in enumerate(source.getFeatures(request, *flags)):
        if count % 256 == 0:
            run.check_cancel()
        for index, column in texts.items():
            if is_null(feature.attribute(index)) and feature.id() in column:
                feature.setAttribute(index, column[feature.id()])
        yield feature


def point_source(run: Run, parameter: str) -> QgsProcessingFeatureSource:
    """A parameter's layer; if it is a table with longitude and latitude, as points."""
    return located(run, run.source(parameter))


def read_layer(run: Run, parameter: str, field: str = "", skip_codes: bool = False) -> Layer:
    """Points if every feature is a point, and else Shapes.

    With `skip_codes`, a value that is no count is taken as NULL.
    """
    source = point_source(run, parameter)
    index = _index(source, field)
    # A layer's type is only that of its first feature, in formats that allow several.
    if is_points(source):
        with suppress(_NotPoints):
            return _read_points(run, parameter, Counts(source, index, skip_codes), False, False)
    return _read_shapes(run, Counts(source, index, skip_codes))


def read_points(
    run: Run,
    parameter: str,
    field: str = "",
    source: QgsProcessingFeatureSource | None = None,
    keep_null: bool = False,
) -> Layer:
    """A polygon is one point inside it.

    Features with a NULL value are skipped, or with `keep_null` kept with nobody.
    """
    source = located(run, source or run.source(parameter))
    return _read_points(run, parameter, Counts(source, _index(source, field)), keep_null, True)


def read_shapes(run: Run, source: QgsProcessingFeatureSource, field: str = "") -> Layer:
    return _read_shapes(run, Counts(located(run, source), _index(source, field)))


class _NotPoints(Exception):
    pass


def _index(source: QgsProcessingFeatureSource, field: str) -> int:
    return require_field(source, field) if field else -1


def _read_points(
    run: Run, parameter: str, counts: Counts, keep_null: bool, takes_polygons: bool
) -> Layer:
    source, name = counts.source, counts.source.sourceName()
    crs = crs_text(source.sourceCrs(), name)
    if isinstance(source, Located):
        xy, values, ids, parts = _points_of_table(run, source, counts)
    elif is_points(source) and (bulk := read_in_bulk(run, parameter, source, counts.index)):
        (xy, values, ids), parts = bulk, np.ones(len(bulk[0]), np.int64)
    else:
        xy, values, ids, parts = _points_one_by_one(run, parameter, counts, takes_polygons)
    say_how_located(run, source)
    people = counts.people(run, values, ids)
    if not keep_null:
        reason = tr("the field '{}' is NULL").format(counts.field)
        run.warn_skipped(counts.nulls(people), name, reason)
    elif unknown := int(np.isnan(people).sum()):
        run.warn(
            tr(
                "{:,} [feature|features] of '{}' [0:has|have] a NULL '{}' and [0:counts|count] as "
                "serving nobody."
            ).format(unknown, name, counts.field)
        )
    people, ids = (people / parts).repeat(parts), ids.repeat(parts)
    if not keep_null and not (known := ~np.isnan(people)).all():
        xy, people, ids = xy[known], people[known], ids[known]
    return Layer(Points(xy, crs, people, name, ids), ids, source)


def _read_shapes(run: Run, counts: Counts) -> Layer:
    source, name = counts.source, counts.source.sourceName()
    crs = crs_text(source.sourceCrs(), name)
    wkb, ids, values, empty = [], [], [], 0
    for feature in features(run, source, counts.request, True):
        geometry = feature.geometry()
        if geometry.isEmpty():
            empty += 1
            continue
        wkb.append(bytes(_plain(geometry).asWkb()))
        ids.append(feature.id())
        values.append(counts.of(feature))
    say_how_located(run, source)
    run.warn_skipped(empty, name, tr("the geometry is NULL or empty"))
    people = counts.people(run, values, ids)
    if unknown := counts.nulls(people):
        run.warn(
            tr(
                "{:,} [feature|features] of '{}' [0:has|have] a NULL '{}', and [0:is|are] skipped "
                "in counting people."
            ).format(unknown, name, counts.field)
        )
    return Layer(Shapes(wkb, crs, people, name, ids), np.array(ids, np.int64), source)


def _points_one_by_one(
    run: Run, parameter: str, counts: Counts, takes_polygons: bool
) -> tuple[np.ndarray, Any, np.ndarray, np.ndarray]:
    """Every point; and for each feature its value, its id and its number of points."""
    xy, ids, parts, values = array("d"), array("q"), array("q"), []
    name, empty, outlines = counts.source.sourceName(), 0, 0
    for feature in features(run, counts.source, counts.request, False):
        geometry, before = feature.geometry(), len(xy)
        if not geometry.isEmpty():
            if geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
                if not takes_polygons:
                    raise _NotPoints
                geometry = _point_inside(geometry, parameter, feature.id(), name)
                outlines += 1
            for point in geometry.vertices() if geometry.isMultipart() else [geometry.constGet()]:
                if not math.isnan(point.x() + point.y()):
                    xy.extend((point.x(), point.y()))
        if len(xy) == before:
            empty += 1
            continue
        ids.append(feature.id())
        parts.append((len(xy) - before) // 2)
        values.append(counts.of(feature))
    run.warn_skipped(empty, name, tr("the geometry is NULL or empty"))
    if outlines:
        run.info(
            tr(
                "{:,} [outline|outlines] of '{}' [0:is|are each] taken as one point at its middle."
            ).format(outlines, name)
        )
    return np.array(xy).reshape(-1, 2), values, np.array(ids, np.int64), np.array(parts, np.int64)


def _points_of_table(
    run: Run, table: Located, counts: Counts
) -> tuple[np.ndarray, Any, np.ndarray, np.ndarray]:
    xy, ids, values, blank = array("d"), array("q"), [], 0
    for row, (feature, x, y) in enumerate(table.rows(counts.request)):
        if row % 256 == 0:
            run.check_cancel()
        if math.isnan(x + y):
            blank += 1
            continue
        xy.extend((x, y))
        ids.append(feature.id())
        values.append(counts.of(feature))
    run.warn_skipped(blank, table.sourceName(), tr("the longitude or latitude is blank"))
    return np.array(xy).reshape(-1, 2), values, np.array(ids, np.int64), np.ones(len(ids), np.int64)


def _point_inside(outline: QgsGeometry, parameter: str, key: int, name: str) -> QgsGeometry:
    """The centroid, unless that falls in a courtyard or between two buildings."""
    outline = _plain(outline)
    is_line = outline.type() == QgsWkbTypes.GeometryType.LineGeometry
    # OpenStreetMap has some buildings as closed lines.
    if is_line and not all(part.isClosed() for part in outline.constParts()):
        raise InputError(
            tr(
                "{} must be points or polygons, and feature {} of '{}' is a line; use its "
                "centroids."
            ).format(parameter, key, name)
        )
    centre = outline.centroid()
    if not centre.isEmpty() and (is_line or outline.intersects(centre)):
        return centre
    inside = outline.pointOnSurface()
    return QgsGeometry(outline.vertexAt(0)) if inside.isEmpty() else inside


def _plain(geometry: QgsGeometry) -> QgsGeometry:
    """Without curves, Z or M."""
    kind = geometry.wkbType()
    if QgsWkbTypes.isCurvedType(kind) or QgsWkbTypes.hasZ(kind) or QgsWkbTypes.hasM(kind):
        shape = geometry.constGet().segmentize()
        shape.dropZValue()
        shape.dropMValue()
        return QgsGeometry(shape)
    return geometry
