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
    with LayerWriter(run, name, kind, crs, style, title) as writer:
        writer.add(table, geometries)


class LayerWriter:
    """Writes an output in one batch or more. The first, which may be empty, sets the fields."""

    def __init__(
        self,
        run: Run,
        name: str,
        kind: Any = NO_GEOMETRY,
        crs: QgsCoordinateReferenceSystem | None = None,
        style: Style | None = None,
        title: str = "",
    ) -> None:
        self._run = run
        self._name = name
        self._kind = kind
        self._crs = crs or QgsCoordinateReferenceSystem()
        self._style = style
        self._title = title
        self._destination = run.raw(name) if run.has(name) else "memory:"
        self._place = begin(run, name, self._destination)
        self._server = server_table(self._destination)
        self.suffix = self._place.path.suffix.lower() if self._place else ""
        self._sink: Any = None
        self._identifier = ""
        self._count = 0

    def __enter__(self) -> LayerWriter:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self.release()
        if failure is None:
            self._finish()

    @property
    def new_file(self) -> Place | None:
        """Where the first batch went, unless that was memory, a server or an existing layer."""
        return None if appends(self._run, self._name) else self._written()

    def add(self, table: Table, geometries: Iterable[QgsGeometry] | None = None) -> None:
        run, crs, suffix, is_first = self._run, self._crs, self.suffix, not self._identifier
        if is_spreadsheet(suffix) and geometries is not None:
            geometries = list(geometries)
            table = with_places(run, self._name, suffix, table, geometries, crs, is_first)
        fields, columns = table.build()
        if is_spreadsheet(suffix):
            fields, columns = as_text(suffix, fields, columns)
        if self._server:
            self._server.check_widths(fields, columns)
        else:
            fields = widened(fields, columns)
        if suffix in (".geojson", ".json") and geometries and not crs.authid().startswith("EPSG:"):
            if is_first:
                text = tr("GeoJSON cannot record this CRS, so {} is written in WGS 84 degrees.")
                run.info(text.format(self._name))
            crs = QgsCoordinateReferenceSystem("EPSG:4326")
            route = QgsCoordinateTransform(self._crs, crs, run.context.transformContext())
            geometries = _transformed(geometries, route)
        if is_first:
            self._open(fields, crs)
        self._count += _fill(
            run, self._sink, fields, columns, geometries, self._kind, self._destination
        )

    def release(self) -> None:
        """A file is finished when its writer is destroyed, even if an exception refers to it."""
        sink, self._sink = self._sink, None
        if sink is not None and sip.ispyowned(sink):
            sip.delete(sink)

    def _open(self, fields: QgsFields, crs: QgsCoordinateReferenceSystem) -> None:
        run, name = self._run, self._name
        # QGIS 3.22 makes a second table in an open GeoPackage, and at first cannot see it.
        retries = 1 if self._place and self._place.table else 0
        self._sink, self._identifier = _sink(run, name, fields, self._kind, crs, retries)
        if self._server and not appends(run, name):
            run.undo.append(self._server.remove)
        canvas.present(run, self._identifier, self._style, self._title)
        if self.suffix == ".shp" and self._kind == NO_GEOMETRY and not appends(run, name):
            # A Shapefile without shapes is only its table.
            self._identifier = str(Path(self._identifier).with_suffix(".dbf"))

    def _written(self) -> Place | None:
        return self._place and Place(Path(self._identifier.split("|")[0]), self._place.table)

    def _finish(self) -> None:
        if written := self._written():
            verify(written, self._count)
            if self.new_file:
                store_style(self._run, written, self._style)
        elif self._server and (arrived := self._server.rows()) < self._count:
            lost = tr("only {:,} of its {:,} [row|rows] arrived; the server's log should say why.")
            raise write_error(self._destination, lost.format(arrived, self._count))
        self._run.outputs[self._name] = self._identifier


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
