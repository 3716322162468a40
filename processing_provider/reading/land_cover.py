"""LAND_COVER, as the friction that its SPEEDS make of it."""

from __future__ import annotations

from osgeo import gdal
from qgis.core import QgsRasterLayer

from ...algorithms import Friction, InputError, limits
from ..parameters.travel import LAND_COVER
from ..run import Run
from ..text import tr
from .bands import opened_band
from .rasters import raster_layer, values_of
from .speeds import ClassSpeed


def land_cover_layer(run: Run) -> QgsRasterLayer:
    layer = raster_layer(run, LAND_COVER)
    limits.check_friction_cells(layer.width() * layer.height(), layer.name())
    return layer


def read_land_cover(run: Run, speeds: list[ClassSpeed]) -> Friction:
    with opened_band(land_cover_layer(run), 1) as band:
        if (
            band.dataset
            and band.dataset.GetRasterBand(1).GetColorInterpretation() == gdal.GCI_RedBand
        ):
            raise InputError(
                tr(
                    "'{}' holds colours, and not classes; use the raster that it was drawn from."
                ).format(band.name)
            )
        classes = values_of(run, band)
    return Friction(classes, class_speeds={row.code: (row.kmh, row.mode) for row in speeds})
