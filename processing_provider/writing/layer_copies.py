"""Copies of layers beside a travel file. Each is named after a `stem`, and replaces no file."""

from __future__ import annotations

import itertools
import os
import shutil
import zipfile
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsFeatureSink,
    QgsProcessingFeatureSource,
    QgsRasterFileWriter,
    QgsRasterPipe,
    QgsVectorFileWriter,
)

from ...algorithms.travel.transit.gtfs.feed import find_feeds
from ..host.opening import one_at_a_time
from ..place import Place
from ..reading.vectors import features
from ..run import Run
from .destinations import begin, write_error

_PACKED = ["COMPRESS=DEFLATE", "TILED=YES", "BIGTIFF=IF_SAFER"]


def copy_file(run: Run, path: Path, stem: Path) -> Path:
    copy = _new(run, stem, path.suffix)
    shutil.copyfile(path, copy)
    for suffix in (".csvt", ".prj"):
        if path.with_suffix(suffix).is_file():
            run.undo.append(Place(copy.with_suffix(suffix)).remove)
            shutil.copyfile(path.with_suffix(suffix), copy.with_suffix(suffix))
    return copy


def copy_feed(run: Run, folder: Path, stem: Path) -> Path:
    """An unzipped GTFS feed as one ZIP file, without whatever else is in its folder."""
    (feed,) = find_feeds([str(folder)])
    copy = _new(run, stem, ".zip")
    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, member in feed.members.items():
            run.check_cancel()
            archive.write(folder / member, name)
    return copy


def copy_features(run: Run, source: Any, stem: Path) -> Path:
    """Of a layer or a Processing source, with every field under its own name."""
    if not isinstance(source, QgsProcessingFeatureSource):
        source = QgsProcessingFeatureSource(source, run.context)
    copy, fields = _new(run, stem, ".gpkg"), source.fields()
    # The layer's own fid may repeat, and may be what a table of trips goes by.
    taken = {name.lower() for name in fields.names()}
    key, shape = (
        next(own for k in itertools.count() if (own := name + "_" * k) not in taken)
        for name in ("fid", "geom")
    )
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    options.fileEncoding = "UTF-8"
    options.layerOptions = [f"FID={key}", f"GEOMETRY_NAME={shape}"]
    with one_at_a_time():
        writer = QgsVectorFileWriter.create(
            str(copy),
            fields,
            source.wkbType(),
            source.sourceCrs(),
            run.context.transformContext(),
            options,
        )
    try:
        if writer.hasError():
            raise write_error(copy, writer.errorMessage())
        for feature in features(run, source, QgsFeatureRequest(), validate=False):
            if not writer.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise write_error(copy, writer.errorMessage())
    finally:
        del writer  # which closes the file
    return copy


def copy_raster(run: Run, layer: Any, stem: Path) -> Path:
    """Its first band, which is the one that travel reads, with its unit and scale."""
    copy = _new(run, stem, ".tif")
    try:
        is_written = (_translate if layer.providerType() == "gdal" else _export)(run, layer, copy)
    except RuntimeError:  # GDAL's message may repeat the source, password and all
        is_written = False
    run.check_cancel()
    if not is_written:
        raise write_error(copy)
    return copy


def _translate(run: Run, layer: Any, copy: Path) -> bool:
    made = gdal.Translate(
        str(copy),
        layer.source().split("|")[0],
        format="GTiff",
        bandList=[1],
        outputSRS=layer.crs().toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED),
        creationOptions=_PACKED,
        callback=lambda *_: not run.feedback.isCanceled(),
    )
    return made is not None


def _export(run: Run, layer: Any, copy: Path) -> bool:
    pipe, writer = QgsRasterPipe(), QgsRasterFileWriter(str(copy))
    pipe.set(layer.dataProvider().clone())
    grid = (layer.width(), layer.height(), layer.extent(), layer.crs())
    return not writer.writeRaster(pipe, *grid, run.context.transformContext())


def unused(stem: Path, suffix: str) -> Path:
    """A path that replaces nothing."""
    names = (stem.name + f"_{k}" * (k > 1) + suffix for k in itertools.count(1))
    return next(own for own in map(stem.with_name, names) if _is_free(own))


def _new(run: Run, stem: Path, suffix: str) -> Path:
    begin(run, "", path := unused(stem, suffix))
    return path


def _is_free(path: Path) -> bool:
    """Nor may its side files belong to another layer of the same name."""
    return not any(os.path.lexists(path.with_suffix(own)) for own in (path.suffix, ".csvt", ".prj"))
