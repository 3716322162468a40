"""Columns that mix numbers and text, which GDAL calls JSON and older QGIS reads as all missing."""

from __future__ import annotations

from contextlib import suppress

from osgeo import gdal
from qgis.core import QgsProcessingFeatureSource, QgsProviderRegistry

from ..run import Run
from .bulk import layer_of


def json_texts(run: Run, source: QgsProcessingFeatureSource) -> dict[int, dict[int, str]]:
    """For each such column's index, the file's own text for each feature id."""
    fields = source.fields()
    names = {k: field.name() for k, field in enumerate(fields) if field.typeName() == "JSON"}
    if not names:
        return {}
    layers = [
        layer_of(run, parameter.name())
        for parameter in run.definitions()
        if parameter.type() == "source" and run.has(parameter.name())
    ]
    files = {
        layer.source()
        for layer in layers
        if layer is not None
        and layer.providerType() == "ogr"
        and (layer.name(), layer.fields()) == (source.sourceName(), fields)
    }
    texts: dict[int, dict[int, str]] = {index: {} for index in names}
    if len(files) != 1:
        return {}
    where = QgsProviderRegistry.instance().decodeUri("ogr", files.pop())
    with suppress(RuntimeError, KeyError):
        dataset = gdal.OpenEx(where["path"], gdal.OF_VECTOR)
        table = dataset and dataset.GetLayer(where.get("layerName") or where.get("layerId") or 0)
        for feature in table or ():
            for index, name in names.items():
                if feature.IsFieldSetAndNotNull(name):
                    texts[index][feature.GetFID()] = feature.GetFieldAsString(name)
    return texts
