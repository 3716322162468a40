"""Rasters as the core takes them. A population is summed down if it is very large."""

from __future__ import annotations

import math

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsRasterLayer,
    QgsRectangle,
)

from ...algorithms import Friction, FrictionUnits, InputError, Raster, limits
from ...algorithms.population.raster_values import check_cells, coarser_transform, sum_blocks
from ...algorithms.travel.surface.friction_units import unit_in
from ..parameters.form import AREA, AREA_TOLERANCE_KM, BAND, RASTER, RASTER_UNITS
from ..parameters.travel import FRICTION, FRICTION_UNITS
from ..run import Run
from ..text import tr
from .bands import RasterBand, check_has_values, opened_band
from .suspects import Fills, warn_if_picture
from .units import declared_km2, declared_units, warn_if_density
from .vectors import crs_text

AUTOMATIC, PER_CELL, PER_KM2 = range(3)
# 200 MB of doubles.
MOST_CELLS = 25_000_000


def raster_layer(run: Run, parameter: str = RASTER) -> QgsRasterLayer:
    """A raster parameter's layer, checked as far as can be without reading it."""
    layer = next(iter(run.layers(parameter)), None)
    if layer is None:
        raise InputError(run.algorithm.invalidRasterError(run.parameters, parameter))
    check_has_values(layer, _band_number(run, parameter))
    crs_text(layer.crs(), layer.name())
    return layer


def friction_layer(run: Run) -> QgsRasterLayer:
    layer = raster_layer(run, FRICTION)
    limits.check_friction_cells(layer.width() * layer.height(), layer.name())
    return layer


def read_friction(run: Run) -> Friction:
    with opened_band(friction_layer(run), 1) as band:
        said = declared_units(band.dataset, band.number) if band.dataset else []
        units = FrictionUnits(run.choice(FRICTION_UNITS))
        if units == FrictionUnits.AUTOMATIC and not any(map(unit_in, said)):
            _refuse_legend(band)
    return Friction(
        read_values(run, FRICTION), units, "; ".join(dict.fromkeys(said)), band.scale, band.offset
    )


def _refuse_legend(band: RasterBand) -> None:
    own = band.dataset and band.dataset.GetRasterBand(band.number)
    if own and (own.GetColorTable() is not None or own.GetCategoryNames()):
        raise InputError(
            tr(
                "'{}' has a legend of classes, as land cover does. In Describe Travel, give it as "
                "LAND_COVER, with SPEEDS. If it holds speeds, set FRICTION_UNITS."
            ).format(band.name)
        )


def read_values(run: Run, parameter: str) -> Raster:
    """Any raster's cells as QGIS shows them, in single precision, with NaN for nodata."""
    with opened_band(raster_layer(run, parameter), _band_number(run, parameter)) as band:
        warn_if_picture(run, band)
        return values_of(run, band)


def values_of(run: Run, band: RasterBand) -> Raster:
    values = np.empty((band.height, band.width), np.float32)
    for row, strip in band.strips(run, 0, band.height):
        with np.errstate(over="ignore"):
            values[row : row + len(strip)] = strip
    transform = band.transform
    if transform is None:
        moved, transform = band.warped(values, are_counts=False)
        values = moved.astype(np.float32)
    return Raster(values, transform, crs_text(band.layer.crs(), band.name), name=band.name)


def read_raster(run: Run) -> Raster:
    """The population."""
    layer, units = raster_layer(run), run.choice(RASTER_UNITS)
    with opened_band(layer, _band_number(run, RASTER)) as band:
        warn_if_picture(run, band)
        if units == AUTOMATIC:
            km2 = declared_km2(band.dataset, band.number) if band.dataset else None
        else:
            km2 = float(units == PER_KM2)
        raster = _people(run, band, km2 or 0.0)
    if km2 is None:
        warn_if_density(run, raster, layer.crs())
    return raster


def _band_number(run: Run, parameter: str) -> int:
    return run.integer(BAND) if parameter == RASTER and run.has(BAND) else 1


def _people(run: Run, band: RasterBand, km2: float) -> Raster:
    """`km2` is the area that the values are per, or 0 if they are per cell."""
    if band.width * band.height > MOST_CELLS and band.transform is None:
        raise InputError(
            tr(
                "Raster '{}' is placed by control points and has over {:,} cells; put it on an "
                "even grid with Warp first."
            ).format(band.name, MOST_CELLS)
        )
    _keep_to_limit(run, band)
    left, top, right, bottom = 0, 0, band.width, band.height
    # Detail is better spent on the study area. People per km² cannot be counted without their
    # cells.
    if right * bottom > MOST_CELLS and run.has(AREA) and not km2:
        left, top, right, bottom = _window(run, band) or (left, top, right, bottom)
    factor = math.ceil(math.sqrt((right - left) * (bottom - top) / MOST_CELLS))
    values = np.empty((-((top - bottom) // factor), -((left - right) // factor)))
    elsewhere, fills = 0.0, Fills(band)
    for first, end in ((0, top), (top, bottom), (bottom, band.height)):
        for row, strip in band.strips(run, first, end, factor, fills.watch):
            check_cells(strip, band.name)
            if top <= row < bottom:
                summed = sum_blocks(strip[:, left:right], factor)
                values[(row - top) // factor :][: len(summed)] = summed
                strip[:, left:right] = 0
            if (left, right) != (0, band.width) or not top <= row < bottom:
                elsewhere += float(np.nansum(strip, dtype=float))
    fills.judge(run)
    if factor > 1:
        run.info(
            tr(
                "The raster is large, so its cells are summed in blocks of {0} by {0} as they "
                "are read."
            ).format(factor)
        )
    if km2:
        values /= km2 * factor**2
    if band.transform is None:
        values, transform = band.warped(values, are_counts=not km2)
        run.info(tr("The raster is placed by control points, so it is moved onto an even grid."))
    else:
        x, y = gdal.ApplyGeoTransform(band.transform, left, top)
        transform = coarser_transform((x, *band.transform[1:3], y, *band.transform[4:]), factor)
    crs = crs_text(band.layer.crs(), band.name)
    return Raster(values, transform, crs, bool(km2), band.name, elsewhere)


def _keep_to_limit(run: Run, band: RasterBand) -> None:
    """Of a raster past the limit, only the cells round the study area are read."""
    is_past = band.width * band.height > limits.MAX_POPULATION_CELLS
    if is_past and run.has(AREA) and (window := _window(run, band)):
        band.crop(*window)
        run.info(
            tr(
                "Raster '{}' is read only round the study area, so the people further away are not "
                "counted among those left out."
            ).format(band.name)
        )
    limits.check_population_cells(band.width * band.height, band.name)


def _window(run: Run, band: RasterBand) -> tuple[int, int, int, int] | None:
    area, tolerance_km = run.source(AREA), run.number(AREA_TOLERANCE_KM) or 0.0
    return window_round(run, band, area.sourceExtent(), area.sourceCrs(), tolerance_km)


def window_round(
    run: Run,
    band: RasterBand,
    extent: QgsRectangle,
    crs: QgsCoordinateReferenceSystem,
    tolerance_km: float = 0.0,
) -> tuple[int, int, int, int] | None:
    """The cells round an extent, generously; None if that cannot be told."""
    layer = band.layer
    try:
        box: QgsRectangle = QgsCoordinateTransform(
            crs, layer.crs(), run.context.transformContext()
        ).transformBoundingBox(extent)
    except QgsCsException:
        return None
    # A degree of longitude is still over 10 km at 84 degrees, and no map unit is under a foot.
    box.grow(
        0.05 * max(box.width(), box.height())
        + tolerance_km * (0.1 if layer.crs().isGeographic() else 4000)
    )
    inverse = gdal.InvGeoTransform(band.transform)
    corners = np.array(
        [
            gdal.ApplyGeoTransform(inverse, x, y)
            for x in (box.xMinimum(), box.xMaximum())
            for y in (box.yMinimum(), box.yMaximum())
        ]
    )
    size = (band.width, band.height)
    if not np.isfinite(corners).all() or (
        layer.crs().isGeographic() and layer.extent().xMaximum() > 181
    ):
        return None
    left, top = np.clip(corners.min(axis=0) - 2, 0, size).astype(np.int64).tolist()
    right, bottom = np.clip(corners.max(axis=0) + 2, 0, size).astype(np.int64).tolist()
    return (left, top, right, bottom) if right > left and bottom > top else None
