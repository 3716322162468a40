"""Writing vector outputs, and making sure that they are whole."""

from __future__ import annotations

import glob
import struct
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...algorithms import InputError
from ..host.opening import one_at_a_time
from ..run import Run
from ..text import tr
from . import canvas
from .destinations import Place, begin, write_error
from .styles.symbols import Style
from .tables import Table

POINT = QgsWkbTypes.Type.Point
LINE, MULTILINE = QgsWkbTypes.Type.LineString, QgsWkbTypes.Type.MultiLineString
MULTIPOLYGON = QgsWkbTypes.Type.MultiPolygon
NO_GEOMETRY = QgsWkbTypes.Type.NoGeometry
_BATCH = 1000


def crs_from(wkt: str) -> QgsCoordinateReferenceSystem:
    return QgsCoordinateReferenceSystem.fromWkt(wkt)


def points(xy: np.ndarray) -> Iterator[QgsGeometry]:
    return (QgsGeometry.fromPointXY(QgsPointXY(x, y)) for x, y in xy.tolist())


def shapes(wkb: Iterable[bytes]) -> Iterator[QgsGeometry]:
    for data in wkb:
        geometry = QgsGeometry()
        geometry.fromWkb(data)
        yield QgsGeometry() if geometry.isEmpty() else geometry


def type_of(wkb: Sequence[bytes], original: Any) -> Any:
    """The layer type for these flat geometries, which are from a layer of type `original`."""
    kind = QgsWkbTypes.flatType(QgsWkbTypes.linearType(original))
    return QgsWkbTypes.multiType(kind) if any(data[1] > 3 for data in wkb) else kind


def write_layer(
    run: Run,
    name: str,
    table: Table,
    geometries: Iterable[QgsGeometry] | None = None,
    kind: Any = NO_GEOMETRY,
    crs: QgsCoordinateReferenceSystem | None = None,
    style: Style | None = None,
    title: str = "",
) -> None:
    fields, columns = table.build()
    crs = crs or QgsCoordinateReferenceSystem()
    destination = run.raw(name) if run.has(name) else "memory:"
    place = begin(run, name, destination)
    if (
        place
        and place.path.suffix.lower() in (".geojson", ".json")
        and geometries
        and not crs.authid().startswith("EPSG:")
    ):
        run.info(
            tr("GeoJSON cannot record this CRS, so {} is written in WGS 84 degrees.").format(name)
        )
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
        geometries, crs = (
            _transformed(
                geometries, QgsCoordinateTransform(crs, degrees, run.context.transformContext())
            ),
            degrees,
        )
    try:
        with one_at_a_time():
            sink, identifier = run.algorithm.parameterAsSink(
                run.parameters, name, run.context, fields, kind, crs
            )
    except QgsProcessingException as error:
        raise write_error(destination, error) from None
    if sink is None:
        raise write_error(destination)
    canvas.present(run, identifier, style, title)
    try:
        count = _fill(run, sink, fields, columns, geometries, kind, destination)
    finally:
        # A file is finished when its writer is destroyed, even if an exception still refers to it.
        if sip.ispyowned(sink):
            sip.delete(sink)
    if place:
        _verify(Place(Path(identifier.split("|")[0]), place.table), count)
    run.outputs[name] = identifier


def write_package(
    run: Run,
    name: str,
    layers: Sequence[tuple[str, Table, list[bytes], Any, Style | None]],
    crs: QgsCoordinateReferenceSystem,
) -> None:
    """Several layers, each (name, table, geometries, type, style), into one GeoPackage."""
    path = run.algorithm.parameterAsFileOutput(run.parameters, name, run.context)
    begin(run, name, path)
    used: set[str] = set()
    for title, table, wkb, kind, style in layers:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding, options.layerName = (
            "GPKG",
            "UTF-8",
            title or "layer",
        )
        while options.layerName.lower() in used:
            options.layerName += "_2"
        if used:
            options.actionOnExistingFile = (
                QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
            )
        used.add(options.layerName.lower())
        fields, columns = table.build()
        writer = QgsVectorFileWriter.create(
            path, fields, kind, crs, run.context.transformContext(), options
        )
        try:
            if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                raise write_error(path, writer.errorMessage())
            count = _fill(run, writer, fields, columns, shapes(wkb), kind, path)
        finally:
            sip.delete(writer)
        _verify(Place(Path(path), options.layerName), count)
        if canvas.is_loading(run):
            identifier = f"{path}|layername={options.layerName}"
            details = QgsProcessingContext.LayerDetails(
                title, run.context.project(), name, QgsProcessingUtils.LayerHint.Vector
            )
            run.context.addLayerToLoadOnCompletion(identifier, details)
            canvas.present(run, identifier, style, tr("{} (cartogram)").format(title))
    run.outputs[name] = path


def _fill(
    run: Run,
    sink: Any,
    fields: QgsFields,
    columns: list[list[Any]],
    geometries: Iterable[QgsGeometry] | None,
    kind: Any,
    destination: Any,
) -> int:
    is_multi = QgsWkbTypes.isMultiType(kind)
    rows = zip(zip(*columns) if columns else repeat(()), geometries or repeat(None))
    count = 0
    while batch := list(islice(rows, _BATCH)):
        run.check_cancel()
        features = []
        for attributes, geometry in batch:
            feature = QgsFeature(fields)
            feature.setAttributes(list(attributes))
            if geometry is not None and not geometry.isNull():
                if is_multi:
                    geometry.convertToMultiType()
                feature.setGeometry(geometry)
            features.append(feature)
        if not sink.addFeatures(features):
            raise write_error(destination, sink.lastError())
        count += len(features)
    return count


def _transformed(
    geometries: Iterable[QgsGeometry], transform: QgsCoordinateTransform
) -> Iterator[QgsGeometry]:
    for geometry in geometries:
        try:
            geometry.transform(transform)
        except QgsCsException:
            raise InputError(
                tr(
                    "The result reaches beyond the globe, which GeoJSON cannot hold; write a "
                    "GeoPackage."
                )
            ) from None
        yield geometry


def _verify(place: Place, count: int) -> None:
    """Writers do not report what goes wrong as they close, which is when a full disk shows."""
    # Other formats may be write-only, or split a layer into several.
    if (
        place.path.suffix.lower()
        not in (".gpkg", ".shp", ".geojson", ".json", ".csv", ".fgb", ".sqlite")
        or not count
    ):
        return
    try:
        dataset = gdal.OpenEx(str(place.path), gdal.OF_VECTOR)
        layer = dataset and dataset.GetLayer(place.table or 0)
        is_whole = layer is not None and layer.GetFeatureCount() >= count
        if is_whole and place.path.suffix.lower() == ".shp":
            is_whole = _is_whole_shapefile(place.path, count)
    except (RuntimeError, OSError, struct.error):
        is_whole = False
    if not is_whole:
        raise write_error(place.path)


def _is_whole_shapefile(path: Path, count: int) -> bool:
    """GDAL reads a truncated one without complaint, so hold the files against their own headers."""
    table, index = (
        next(path.parent.glob(glob.escape(path.stem) + end), path)
        for end in (".[dD][bB][fF]", ".[sS][hH][xX]")
    )
    with table.open("rb") as rows, path.open("rb") as geometries:
        header_bytes, row_bytes = struct.unpack_from("<HH", rows.read(12), 8)
        (words,) = struct.unpack_from(">i", geometries.read(28), 24)
    return (
        row_bytes > 0
        and table.stat().st_size >= header_bytes + count * row_bytes
        and index.stat().st_size >= 100 + 8 * count
        and path.stat().st_size >= 2 * words
    )
