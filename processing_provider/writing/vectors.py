"""Writing vector outputs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import numpy as np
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
from ..place import Place
from ..run import Run
from ..styles.symbols import Style
from ..text import tr
from . import canvas
from .destinations import appends, begin, write_error
from .servers import server_table
from .spreadsheets import as_text, is_spreadsheet, with_places
from .stored_styles import store_style
from .tables import Table, widened
from .wholeness import verify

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
    crs = crs or QgsCoordinateReferenceSystem()
    destination = run.raw(name) if run.has(name) else "memory:"
    place, server = begin(run, name, destination), server_table(destination)
    suffix = place.path.suffix.lower() if place else ""
    if is_spreadsheet(suffix) and geometries is not None:
        geometries = list(geometries)
        table = with_places(run, name, suffix, table, geometries, crs)
    fields, columns = table.build()
    if is_spreadsheet(suffix):
        fields, columns = as_text(suffix, fields, columns)
    if server:
        server.check_widths(fields, columns)
    else:
        fields = widened(fields, columns)
    if suffix in (".geojson", ".json") and geometries and not crs.authid().startswith("EPSG:"):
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
    # QGIS 3.22 makes a second table in a GeoPackage that it has open, and at first cannot see it.
    sink, identifier = _sink(
        run, name, fields, kind, crs, retries=1 if place and place.table else 0
    )
    is_new = not appends(run, name)
    if server and is_new:
        run.undo.append(server.remove)
    canvas.present(run, identifier, style, title)
    try:
        count = _fill(run, sink, fields, columns, geometries, kind, destination)
    finally:
        # A file is finished when its writer is destroyed, even if an exception still refers to it.
        if sip.ispyowned(sink):
            sip.delete(sink)
    if place:
        written = Place(Path(identifier.split("|")[0]), place.table)
        verify(written, count)
        if is_new:
            store_style(run, written, style)
    elif server and (arrived := server.rows()) < count:
        lost = tr("only {:,} of its {:,} rows arrived; the server's log should say why.")
        raise write_error(destination, lost.format(arrived, count))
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
        fields = widened(fields, columns)
        writer = QgsVectorFileWriter.create(
            path, fields, kind, crs, run.context.transformContext(), options
        )
        try:
            if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                raise write_error(path, writer.errorMessage())
            count = _fill(run, writer, fields, columns, shapes(wkb), kind, path)
        finally:
            sip.delete(writer)
        verify(Place(Path(path), options.layerName), count)
        store_style(run, Place(Path(path), options.layerName), style)
        if canvas.is_loading(run):
            identifier = f"{path}|layername={options.layerName}"
            details = QgsProcessingContext.LayerDetails(
                title, run.context.project(), name, QgsProcessingUtils.LayerHint.Vector
            )
            run.context.addLayerToLoadOnCompletion(identifier, details)
            canvas.present(run, identifier, style, tr("{} (cartogram)").format(title))
    run.outputs[name] = path


def _sink(
    run: Run,
    name: str,
    fields: QgsFields,
    kind: Any,
    crs: QgsCoordinateReferenceSystem,
    retries: int,
) -> tuple[Any, str]:
    try:
        with one_at_a_time():
            sink, identifier = run.algorithm.parameterAsSink(
                run.parameters, name, run.context, fields, kind, crs
            )
    except QgsProcessingException as error:
        if retries:
            return _sink(run, name, fields, kind, crs, retries - 1)
        raise write_error(run.raw(name), error) from None
    if sink is None:
        raise write_error(run.raw(name))
    return sink, identifier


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
    if not sink.flushBuffer():
        raise write_error(destination, sink.lastError())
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
