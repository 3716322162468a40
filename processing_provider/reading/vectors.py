"""Vector layers as the core's Points and Shapes, with a trace back to their features."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Iterator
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
from ..run import Run
from ..text import tr
from .bulk import read_in_bulk
from .numbers import check_people, people_from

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
                source.sourceName(), name, ", ".join(source.fields().names()) or tr("none")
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
    for count, feature in enumerate(source.getFeatures(request, *flags)):
        if count % 256 == 0:
            run.check_cancel()
        yield feature


def read_layer(run: Run, parameter: str, field: str = "") -> Layer:
    """Points or Shapes, whichever the layer holds."""
    source = run.source(parameter)
    return (
        read_points(run, parameter, field, source)
        if is_points(source)
        else read_shapes(run, source, field)
    )


def read_points(
    run: Run,
    parameter: str,
    field: str = "",
    source: QgsProcessingFeatureSource | None = None,
    keep_null: bool = False,
) -> Layer:
    """Features with a NULL value are skipped, or with `keep_null` kept with nobody."""
    source = source or run.source(parameter)
    name = source.sourceName()
    if not is_points(source):
        raise InputError(
            tr("{} must be points, and '{}' is not; use its centroids.").format(parameter, name)
        )
    crs = crs_text(source.sourceCrs(), name)
    index = require_field(source, field) if field else -1
    bulk = read_in_bulk(run, parameter, source, index)
    if bulk:
        xy, people, ids = bulk
        check_people(people, _describer(source, index, ids))
    else:
        xy, people, ids = _points_one_by_one(run, source, index)
    unknown = np.isnan(people)
    if unknown.any() and keep_null:
        run.warn(
            tr("{:,} features of '{}' have a NULL {} and count as serving nobody.").format(
                len(np.unique(ids[unknown])), name, field
            )
        )
    elif unknown.any():
        run.warn_skipped(len(np.unique(ids[unknown])), name, tr("their {} is NULL").format(field))
        xy, people, ids = xy[~unknown], people[~unknown], ids[~unknown]
    return Layer(Points(xy, crs, people, name, ids), ids, source)


def read_shapes(run: Run, source: QgsProcessingFeatureSource, field: str = "") -> Layer:
    name = source.sourceName()
    crs = crs_text(source.sourceCrs(), name)
    index = require_field(source, field) if field else -1
    wkb, ids, values, empty = [], [], [], 0
    for feature in features(run, source, _request(index), True):
        geometry = feature.geometry()
        if geometry.isEmpty():
            empty += 1
            continue
        wkb.append(bytes(_plain(geometry).asWkb()))
        ids.append(feature.id())
        values.append(feature.attribute(index) if field else 1)
    run.warn_skipped(empty, name, tr("their geometry is NULL or empty"))
    people = people_from(values, _describer(source, index, ids))
    if unknown := int(np.isnan(people).sum()):
        run.warn(
            tr("{:,} features of '{}' have a NULL {}, and are skipped in counting people.").format(
                unknown, name, field
            )
        )
    return Layer(Shapes(wkb, crs, people, name, ids), np.array(ids, np.int64), source)


def _points_one_by_one(
    run: Run, source: QgsProcessingFeatureSource, index: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    xy, ids, parts, values, empty = array("d"), array("q"), array("q"), [], 0
    for feature in features(run, source, _request(index), False):
        geometry, before = feature.geometry(), len(xy)
        if not geometry.isEmpty():
            for point in geometry.vertices() if geometry.isMultipart() else [geometry.constGet()]:
                if not math.isnan(point.x() + point.y()):
                    xy.extend((point.x(), point.y()))
        if len(xy) == before:
            empty += 1
            continue
        ids.append(feature.id())
        parts.append((len(xy) - before) // 2)
        values.append(feature.attribute(index) if index >= 0 else 1)
    run.warn_skipped(empty, source.sourceName(), tr("their geometry is NULL or empty"))
    count = np.array(parts, np.int64)
    people = people_from(values, _describer(source, index, ids)) / count
    return np.array(xy).reshape(-1, 2), people.repeat(count), np.array(ids, np.int64).repeat(count)


def _request(index: int) -> QgsFeatureRequest:
    return QgsFeatureRequest().setSubsetOfAttributes([index] if index >= 0 else [])


def _describer(source: QgsProcessingFeatureSource, index: int, ids: Any) -> Callable[[int], str]:
    return lambda row: tr("Field '{}' of feature {} in '{}'").format(
        source.fields().at(index).name(), ids[row], source.sourceName()
    )


def _plain(geometry: QgsGeometry) -> QgsGeometry:
    """Without curves, Z or M."""
    kind = geometry.wkbType()
    if QgsWkbTypes.isCurvedType(kind) or QgsWkbTypes.hasZ(kind) or QgsWkbTypes.hasM(kind):
        shape = geometry.constGet().segmentize()
        shape.dropZValue()
        shape.dropMValue()
        return QgsGeometry(shape)
    return geometry
