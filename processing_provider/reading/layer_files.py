"""Opening a layer that a travel file names."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ..host.opening import one_at_a_time
from ..run import Run
from ..travel_file import LayerFile

# Formats that can hold a query, or the address of a server.
_REFERRING = ["VRT", "OGR_VRT", "GTI", "GDALG", "WMS", "WMTS", "WCS", "WFS", "STACIT", "STACTA"]


def open_layer(run: Run, file: LayerFile, path: Path, is_raster: bool) -> Any:
    """The layer, or None. It is the run's own, so nothing set on it reaches the user's project."""
    if not file.text and _points_elsewhere(_address(file, path)):
        return None
    name = file.layer or Path(file.inside or path).stem
    with one_at_a_time():
        layer = _raster(file, path, name) if is_raster else _vector(run, file, path, name)
    if not layer.isValid():
        return None
    if file.crs:
        crs = QgsCoordinateReferenceSystem()
        crs.createFromString(file.crs if ":" in file.crs[:12] else f"WKT:{file.crs}")
        layer.setCrs(crs)
    return layer


def is_temporary(run: Run, path: str) -> bool:
    """Whether it is among the files that QGIS removes when it closes."""
    folders = [QgsProcessingUtils.tempFolder(), getattr(run.context, "temporaryFolder", str)()]
    return any(Path(path).resolve().is_relative_to(Path(own).resolve()) for own in folders if own)


def _points_elsewhere(address: str) -> bool:
    """Whether it is of a format that names other sources, whatever the file is called."""
    return bool(gdal.IdentifyDriverEx(address, allowed_drivers=_REFERRING))


def _address(file: LayerFile, path: Path) -> str:
    return f"{file.archive}{path.as_posix()}{file.inside}"


def _vector(run: Run, file: LayerFile, path: Path, name: str) -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions(run.context.transformContext())
    # A style can hold expressions and code.
    options.loadDefaultStyle = False
    options.skipCrsValidation = True
    if file.text:
        url, query = QUrl.fromLocalFile(str(path)), QUrlQuery()
        for option in file.text:
            key, _, value = option.partition("=")
            query.addQueryItem(key, value)
        url.setQuery(query)
        return QgsVectorLayer(bytes(url.toEncoded()).decode(), name, "delimitedtext", options)
    address = _address(file, path) + f"|layername={file.layer}" * bool(file.layer)
    layer = QgsVectorLayer(address, name, "ogr", options)
    if file.encoding:
        layer.setProviderEncoding(file.encoding)
    return layer


def _raster(file: LayerFile, path: Path, name: str) -> QgsRasterLayer:
    options = QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    address = _address(file, path)
    if file.layer:
        is_package = path.suffix.lower() == ".gpkg"
        address = (
            f"GPKG:{address}:{file.layer}" if is_package else f'NETCDF:"{address}":{file.layer}'
        )
    layer = QgsRasterLayer(address, name, "gdal", options)
    if layer.isValid():
        ranges = [
            QgsRasterRange(float(low), float(high)) for low, high in map(str.split, file.nodata)
        ]
        layer.dataProvider().setUserNoDataValue(1, ranges)
        if file.ignores_own_nodata:
            layer.dataProvider().setUseSourceNoDataValue(1, False)
    return layer
