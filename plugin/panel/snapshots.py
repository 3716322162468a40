"""Layers as another thread may read them, whatever the user does to the project meanwhile."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsFields,
    QgsMapLayer,
    QgsMemoryProviderUtils,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ...algorithms import InputError
from ...processing_provider.host.opening import one_at_a_time
from ...processing_provider.text import tr


class Snapshot:
    """It is taken on the main thread, at next to no cost, and opened on the other."""

    def __init__(self, layer: QgsMapLayer) -> None:
        self._address = (layer.source(), layer.name(), layer.providerType())
        self._crs = layer.crs()
        self._is_raster = isinstance(layer, QgsRasterLayer)
        self._features: Any = None
        provider = layer.dataProvider()
        if self._is_raster:
            self._nodata = provider.userNoDataValues(1)
            self._uses_own_nodata = provider.useSourceNoDataValue(1)
            return
        self._subset = layer.subsetString()
        self._encoding = provider.encoding()
        if not _can_be_opened_again(layer):
            self._features = QgsVectorLayerFeatureSource(layer)
            self._shape = (layer.fields(), layer.wkbType())

    def opened(self) -> QgsMapLayer:
        """A layer of the calling thread's own."""
        with one_at_a_time():
            layer = self._raster() if self._is_raster else self._vector()
        if not layer.isValid():
            raise InputError(tr("Layer '{}' cannot be opened.").format(self._address[1]))
        layer.setCrs(self._crs)
        return layer

    def _raster(self) -> QgsRasterLayer:
        options = QgsRasterLayer.LayerOptions(False)
        options.skipCrsValidation = True
        layer = QgsRasterLayer(*self._address, options)
        if layer.isValid():
            layer.dataProvider().setUserNoDataValue(1, self._nodata)
            layer.dataProvider().setUseSourceNoDataValue(1, self._uses_own_nodata)
        return layer

    def _vector(self) -> QgsVectorLayer:
        if self._features is not None:
            name = self._address[1]
            layer = QgsMemoryProviderUtils.createMemoryLayer(name, *self._shape, self._crs)
            layer.dataProvider().addFeatures(list(self._features.getFeatures()))
            return layer
        options = QgsVectorLayer.LayerOptions(False)
        options.skipCrsValidation = True
        layer = QgsVectorLayer(*self._address, options)
        if layer.isValid() and layer.dataProvider().encoding() != self._encoding:
            layer.setProviderEncoding(self._encoding)
        if layer.isValid() and layer.subsetString() != self._subset:
            layer.setSubsetString(self._subset)
        return layer


def taken(parameters: dict[str, Any]) -> dict[str, Any]:
    """With a snapshot for each layer."""
    return _each(parameters, QgsMapLayer, Snapshot)


def opened(parameters: dict[str, Any]) -> dict[str, Any]:
    return _each(parameters, Snapshot, Snapshot.opened)


def _each(parameters: dict[str, Any], kind: type, change: Any) -> dict[str, Any]:
    def changed(value: Any) -> Any:
        if isinstance(value, list):
            return [changed(item) for item in value]
        return change(value) if isinstance(value, kind) else value

    return {name: changed(value) for name, value in parameters.items()}


def _can_be_opened_again(layer: QgsVectorLayer) -> bool:
    """A virtual layer reads the project's own layers, and a join or an edit is in no file."""
    fields, stored = layer.fields(), QgsFields.FieldOrigin.OriginProvider
    is_stored = all(fields.fieldOrigin(k) == stored for k in range(fields.count()))
    return (
        is_stored and not layer.isModified() and layer.providerType() not in ("memory", "virtual")
    )
