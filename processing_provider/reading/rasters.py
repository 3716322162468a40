"""A population raster, read strip by strip and summed down if it is very large."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsRasterLayer, QgsRectangle

from ...algorithms import InputError, Raster
from ...algorithms.population.raster_values import check_cells, coarser_transform, sum_blocks
from ..parameters import AREA, AREA_TOLERANCE_KM, BAND, RASTER, RASTER_UNITS
from ..run import Run
from ..text import tr
from .vectors import crs_text

# The metadata item that says what a raster's values are, and its value for a population density.
UNIT_TAG, PEOPLE_PER_KM2 = "FACILITY_NETWORKS_UNIT", "people/km2"
AUTOMATIC, PER_CELL, PER_KM2 = range(3)
# 200 MB of doubles.
MOST_CELLS = 25_000_000
STRIP_CELLS = 4_000_000


def raster_layer(run: Run) -> QgsRasterLayer:
    layer = run.algorithm.parameterAsRasterLayer(run.parameters, RASTER, run.context)
    if layer is None:
        raise InputError(run.algorithm.invalidRasterError(run.parameters, RASTER))
    if layer.providerType() != "gdal":
        raise _picture_error(layer)
    if not 1 <= _band(run) <= layer.bandCount():
        raise InputError(
            tr("Raster '{}' has no band {}; it has {}.").format(
                layer.name(), _band(run), layer.bandCount()
            )
        )
    crs_text(layer.crs(), layer.name())
    return layer


def read_raster(run: Run) -> Raster:
    layer = raster_layer(run)
    try:
        dataset = gdal.Open(layer.source())
        if dataset is None:
            raise RuntimeError(gdal.GetLastErrorMsg())
        if dataset.GetDriver().ShortName in ("WMS", "WMTS"):
            raise _picture_error(layer)
        return _read(run, layer, dataset)
    except RuntimeError as error:
        raise InputError(tr("Raster '{}' cannot be read: {}").format(layer.name(), error)) from None


def _band(run: Run) -> int:
    return run.integer(BAND) if run.has(BAND) else 1


def _picture_error(layer: QgsRasterLayer) -> InputError:
    return InputError(
        tr(
            "'{}' is a web map or picture with no values to read; use a raster file of population."
        ).format(layer.name())
    )


def _read(run: Run, layer: QgsRasterLayer, dataset: gdal.Dataset) -> Raster:
    units = run.choice(RASTER_UNITS)
    per_km2 = units == PER_KM2 or (
        units == AUTOMATIC and dataset.GetMetadataItem(UNIT_TAG) == PEOPLE_PER_KM2
    )
    left, top, right, bottom = 0, 0, dataset.RasterXSize, dataset.RasterYSize
    # Detail is better spent on the study area. People per km² cannot be counted without their
    # cells.
    if right * bottom > MOST_CELLS and run.has(AREA) and not per_km2:
        left, top, right, bottom = _window(run, layer, dataset) or (left, top, right, bottom)
    factor = math.ceil(math.sqrt((right - left) * (bottom - top) / MOST_CELLS))
    values = np.empty((-((top - bottom) // factor), -((left - right) // factor)))
    elsewhere = 0.0
    for first, end in ((0, top), (top, bottom), (bottom, dataset.RasterYSize)):
        for row, strip in _strips(run, layer, dataset, first, end, factor):
            if top <= row < bottom:
                summed = sum_blocks(strip[:, left:right], factor)
                values[(row - top) // factor :][: len(summed)] = summed
                strip[:, left:right] = 0
            if (left, right) != (0, dataset.RasterXSize) or not top <= row < bottom:
                elsewhere += float(np.nansum(strip, dtype=float))
    if factor > 1:
        run.info(
            tr(
                "The raster is large, so its cells are summed in blocks of {0} by {0} as they "
                "are read."
            ).format(factor)
        )
        values /= factor**2 if per_km2 else 1
    transform = list(dataset.GetGeoTransform())
    transform[0], transform[3] = gdal.ApplyGeoTransform(transform, left, top)
    crs = crs_text(layer.crs(), layer.name())
    return Raster(
        values, coarser_transform(tuple(transform), factor), crs, per_km2, layer.name(), elsewhere
    )


def _strips(
    run: Run, layer: QgsRasterLayer, dataset: gdal.Dataset, first: int, end: int, factor: int
) -> Iterator[tuple[int, np.ndarray]]:
    """Each strip's first row and true values, with NaN for nodata."""
    band, width = dataset.GetRasterBand(_band(run)), dataset.RasterXSize
    has_mask = not band.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA)
    ranges = [(r.min(), r.max()) for r in layer.dataProvider().userNoDataValues(_band(run))]
    if band.GetNoDataValue() is not None:
        ranges.append((band.GetNoDataValue(),) * 2)
    height, cached_from = factor * max(1, STRIP_CELLS // (width * factor)), first
    for row in range(first, end, height):
        run.check_cancel()
        run.feedback.setProgress(5 * row / dataset.RasterYSize)
        window = (0, row, width, min(height, end - row))
        stored = band.ReadAsArray(*window)
        if stored is None:
            raise RuntimeError(gdal.GetLastErrorMsg())
        strip = stored.astype(np.result_type(stored.dtype, np.float32), copy=False)
        for low, high in ranges:
            # The largest float is a common nodata value, and is often declared rounded.
            slack = 1e-4 * abs(low) if 1e30 < abs(low) < math.inf else 0.0
            with np.errstate(over="ignore"):
                low, high = np.array([low - slack, high + slack]).astype(strip.dtype)
            strip[(strip >= low) & (strip <= high)] = np.nan
        if has_mask:
            strip[band.GetMaskBand().ReadAsArray(*window) == 0] = np.nan
        if (band.GetScale() or 1, band.GetOffset() or 0) != (1, 0):
            offset = band.GetOffset() or 0
            strip = strip.astype(float) * (band.GetScale() or 1) + offset
            strip[np.abs(strip) < 1e-12 * abs(offset)] = 0
        check_cells(strip, layer.name())
        yield row, strip
        # GDAL would keep up to a twentieth of the machine's memory in blocks already used.
        if row - cached_from >= 4 * band.GetBlockSize()[1]:
            dataset.FlushCache()
            cached_from = row


def _window(
    run: Run, layer: QgsRasterLayer, dataset: gdal.Dataset
) -> tuple[int, int, int, int] | None:
    """The cells round the study area, generously; None if that cannot be told."""
    area = run.source(AREA)
    try:
        box: QgsRectangle = QgsCoordinateTransform(
            area.sourceCrs(), layer.crs(), run.context.transformContext()
        ).transformBoundingBox(area.sourceExtent())
    except QgsCsException:
        return None
    tolerance_km = run.number(AREA_TOLERANCE_KM) or 0.0
    # A degree of longitude is still over 10 km at 84 degrees, and no map unit is under a foot.
    box.grow(
        0.05 * max(box.width(), box.height())
        + tolerance_km * (0.1 if layer.crs().isGeographic() else 4000)
    )
    inverse = gdal.InvGeoTransform(dataset.GetGeoTransform())
    corners = np.array(
        [
            gdal.ApplyGeoTransform(inverse, x, y)
            for x in (box.xMinimum(), box.xMaximum())
            for y in (box.yMinimum(), box.yMaximum())
        ]
    )
    size = (dataset.RasterXSize, dataset.RasterYSize)
    if not np.isfinite(corners).all() or (
        layer.crs().isGeographic() and layer.extent().xMaximum() > 181
    ):
        return None
    left, top = np.clip(corners.min(axis=0) - 2, 0, size).astype(int).tolist()
    right, bottom = np.clip(corners.max(axis=0) + 2, 0, size).astype(int).tolist()
    return (left, top, right, bottom) if right > left and bottom > top else None
