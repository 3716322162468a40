"""A large layer's columns and geometries, a batch at a time.

They come through GDAL's Arrow interface when the file is exactly what QGIS would serve, and
otherwise feature by feature.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from osgeo import gdal, ogr
from qgis.core import (
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...algorithms import InputError
from ..qgis_compat import is_null
from ..run import Run
from ..text import tr
from .bulk import layer_of
from .vectors import features

Digest = TypeVar("Digest")

# Formats whose text GDAL reads the same way whatever QGIS's settings.
UNICODE_DRIVERS = ("GPKG", "FlatGeobuf", "Parquet")
OSM_ENDINGS = (".pbf", ".osm")
_BATCH = 20_000


class Batch(NamedTuple):
    """A column is an array of numbers with NaN for NULL, or a list with None. Text may be bytes.

    A geometry's WKB is empty if it has none.
    """

    ids: np.ndarray
    columns: list[Any]
    wkb: list[bytes]


def whole_layer(run: Run, parameter: str) -> QgsVectorLayer | None:
    """The parameter's layer, unless a selection, filter, limit or unsaved edit applies to it."""
    given = run.raw(parameter)
    if isinstance(given, QgsProcessingFeatureSourceDefinition):
        is_part = given.selectedFeaturesOnly or getattr(given, "filterExpression", "")
        if is_part or given.featureLimit >= 0:
            return None
    layer = layer_of(run, parameter)
    return None if layer is None or layer.subsetString() or layer.isEditable() else layer


def file_of(layer: QgsVectorLayer | None) -> dict[str, Any]:
    """The parts of the address of a plain file that GDAL reads; empty for any other layer."""
    if layer is None or layer.providerType() != "ogr":
        return {}
    where = dict(QgsProviderRegistry.instance().decodeUri("ogr", layer.source()))
    return {} if any(map(where.get, ("geometryType", "openOptions", "vsiPrefix"))) else where


def is_stored(source: QgsProcessingFeatureSource, indices: Sequence[int]) -> bool:
    """Whether these fields are the file's own, and not joined or virtual."""
    fields = source.fields()
    return all(fields.fieldOrigin(k) == QgsFields.FieldOrigin.OriginProvider for k in indices)


def read_batches(
    run: Run,
    parameter: str,
    indices: Sequence[int],
    digest: Callable[[Iterator[Batch]], Digest],
    with_geometry: bool = False,
    drivers: Sequence[str] = UNICODE_DRIVERS,
) -> Digest:
    """What `digest` makes of the batches. If it raises ValueError, QGIS gets to read them."""
    source, where = run.source(parameter), file_of(whole_layer(run, parameter))
    if where and is_stored(source, indices) and hasattr(ogr.Layer, "GetArrowStreamAsNumPy"):
        names = [source.fields().at(k).name() for k in indices]
        try:
            return digest(_from_arrow(run, where, names, with_geometry, drivers))
        except InputError:
            raise
        except (RuntimeError, ImportError, KeyError, ValueError, TypeError):
            # QGIS would read up to the same fault, and take that for the whole file.
            if where["path"].lower().endswith(OSM_ENDINGS) and _has_failed():
                raise InputError(
                    tr(
                        "File '{}' is damaged, and cannot be read to its end; download or copy it "
                        "again. GDAL says: {}"
                    ).format(Path(where["path"]).name, gdal.GetLastErrorMsg())
                ) from None
    return digest(_one_by_one(run, source, indices, with_geometry))


def open_vectors(path: str, drivers: Sequence[str] = ()) -> Any:
    # Editors and Overpass write nodes out of order, which GDAL's quicker index refuses.
    options = ["USE_CUSTOM_INDEXING=NO"] * path.lower().endswith(".osm")
    allowed = {"allowed_drivers": list(drivers)} if drivers else {}
    return gdal.OpenEx(path, gdal.OF_VECTOR, open_options=options, **allowed)


def _has_failed() -> bool:
    return bool(gdal.GetLastErrorType() >= gdal.CE_Failure)


def _from_arrow(
    run: Run, where: dict[str, Any], names: list[str], with_geometry: bool, drivers: Sequence[str]
) -> Iterator[Batch]:
    dataset = open_vectors(where["path"], drivers)
    layer = dataset and dataset.GetLayer(where.get("layerName") or where.get("layerId") or 0)
    if layer is None:
        raise ValueError(where)
    is_osm = dataset.GetDriver().ShortName == "OSM"
    if is_osm:
        # Or GDAL gathers every point and building as well, and gives up when they are many.
        dataset.ExecuteSQL(f"SET interest_layers = {layer.GetName()}")
    unwanted = [column.name for column in layer.schema if column.name not in names]
    layer.SetIgnoredFields(unwanted + ["OGR_GEOMETRY"] * (not with_geometry))
    expected, done = -1 if is_osm else layer.GetFeatureCount(), 0
    gdal.ErrorReset()
    for batch in layer.GetArrowStreamAsNumPy():
        run.check_cancel()
        ids, wkb = np.array(batch[layer.GetFIDColumn() or "OGC_FID"], np.int64), []
        if with_geometry:
            shapes = batch[layer.GetGeometryColumn() or "wkb_geometry"]
            wkb = [data or b"" for data in shapes.tolist()]
        done += len(ids)
        yield Batch(ids, [_copied(batch[name]) for name in names], wkb)
    if _has_failed() or expected not in (-1, done):
        raise ValueError(where)


def _copied(values: np.ndarray) -> Any:
    if values.dtype.kind in "iub" and not np.ma.is_masked(values):
        return np.array(values, np.int64)
    if values.dtype == np.float64:
        return np.ma.filled(values.copy(), np.nan)
    return values.tolist()


def _one_by_one(
    run: Run, source: QgsProcessingFeatureSource, indices: Sequence[int], with_geometry: bool
) -> Iterator[Batch]:
    request = QgsFeatureRequest().setSubsetOfAttributes(list(indices))
    if not with_geometry:
        request.setFlags(request.flags() | QgsFeatureRequest.Flag.NoGeometry)
    found = features(run, source, request, False)
    while batch := list(islice(found, _BATCH)):
        columns = [[_plain_value(feature.attribute(k)) for feature in batch] for k in indices]
        wkb = [_straight(feature.geometry()) for feature in batch] if with_geometry else []
        yield Batch(np.array([feature.id() for feature in batch], np.int64), columns, wkb)


def _plain_value(value: Any) -> Any:
    if isinstance(value, (str, int, float)):
        return value
    if isinstance(value, (dict, list)):
        with suppress(TypeError):
            return json.dumps(value, default=_plain_value, ensure_ascii=False)
    return None if is_null(value) else str(value)


def _straight(geometry: QgsGeometry) -> bytes:
    if QgsWkbTypes.isCurvedType(geometry.wkbType()):
        geometry = QgsGeometry(geometry.constGet().segmentize())
    return bytes(geometry.asWkb())
