"""A quick way to read a whole file of points, through GDAL's Arrow interface.

It is taken only when the file is exactly what QGIS would serve: no selection, filter, limit, join
or unsaved edit. For anything unusual it gives up, and the features are read one by one.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import (
    QgsFields,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ..run import Run

# Smaller layers are read in a few hundredths of a second either way.
LEAST_FEATURES = 5000
# Formats that GDAL reads the same way whatever QGIS's settings.
_DRIVERS = ["GPKG", "ESRI Shapefile", "FlatGeobuf", "Parquet"]


def read_in_bulk(
    run: Run, parameter: str, source: QgsProcessingFeatureSource, index: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Coordinates, values (NaN for NULL) and feature ids, or None."""
    count = source.featureCount()
    where = _plain_file(run, parameter, source, index) if count >= LEAST_FEATURES else None
    if where is None or not hasattr(ogr.Layer, "GetArrowStreamAsNumPy"):
        return None
    field = source.fields().at(index).name() if index >= 0 else ""
    try:
        dataset = gdal.OpenEx(where["path"], gdal.OF_VECTOR, _DRIVERS)
        layer = dataset and dataset.GetLayer(where.get("layerName") or where.get("layerId") or 0)
        return _read(run, layer, field, count) if layer else None
    except (RuntimeError, ImportError, KeyError, ValueError, TypeError):
        return None


def layer_of(run: Run, parameter: str) -> QgsVectorLayer | None:
    """The whole layer behind a source parameter. None, if it has several."""
    layers = run.layers(parameter)
    return layers[0] if len(layers) == 1 else None


def _plain_file(
    run: Run, parameter: str, source: QgsProcessingFeatureSource, index: int
) -> dict[str, Any] | None:
    given = run.raw(parameter)
    if isinstance(given, QgsProcessingFeatureSourceDefinition) and (
        given.selectedFeaturesOnly
        or given.featureLimit >= 0
        or getattr(given, "filterExpression", "")
    ):
        return None
    layer = layer_of(run, parameter)
    if layer is None or layer.providerType() != "ogr" or layer.subsetString() or layer.isEditable():
        return None
    fields = source.fields()
    if index >= 0 and not (
        fields.at(index).isNumeric()
        and fields.fieldOrigin(index) == QgsFields.FieldOrigin.OriginProvider
    ):
        return None
    where = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    return (
        None
        if any(where.get(key) for key in ("geometryType", "openOptions", "vsiPrefix"))
        else dict(where)
    )


def _read(
    run: Run, layer: ogr.Layer, field: str, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    layer.SetIgnoredFields([column.name for column in layer.schema if column.name != field])
    xy, people, ids = np.empty((count, 2)), np.ones(count), np.empty(count, np.int64)
    done = 0
    for batch in layer.GetArrowStreamAsNumPy():
        run.check_cancel()
        shapes = batch[layer.GetGeometryColumn() or "wkb_geometry"]
        if np.ma.is_masked(shapes):
            return None
        shapes = np.asarray(shapes).tolist()
        # Every point must be little-endian WKB of one size: a type, and then x and y.
        record: Any = {
            "names": ["order", "kind", "xy"],
            "formats": ["u1", "<u4", "2<f8"],
            "itemsize": len(shapes[0]),
        }
        points = np.frombuffer(b"".join(shapes), np.dtype(record))
        is_plain = (points["order"] == 1) & ((points["kind"] & 0xFFFF) % 1000 == 1)
        if len(points) != len(shapes) or not is_plain.all() or np.isnan(points["xy"]).any():
            return None
        rows = slice(done, done + len(points))
        xy[rows], ids[rows] = points["xy"], batch[layer.GetFIDColumn() or "OGC_FID"]
        if field:
            people[rows] = np.ma.filled(batch[field].astype(float), np.nan)
        done += len(points)
    return (xy, people, ids) if done == count else None
