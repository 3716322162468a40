"""ELEVATION in metres, read only where there is ground to travel on."""

from __future__ import annotations

import re

import numpy as np

from ...algorithms import Raster, limits
from ..parameters.travel import ELEVATION, FRICTION, LAND_COVER, ROADS
from ..run import Run
from ..text import tr
from .bands import RasterBand, opened_band
from .rasters import raster_layer, values_of, window_round
from .suspects import warn_if_picture
from .units import declared_units

_METRES_IN = {
    r"\b(?:ft|ftus|foot|feet)\b": 0.3048,
    r"\b(?:dm|decimet(?:er|re)s?)\b": 0.1,
    r"\b(?:cm|centimet(?:er|re)s?)\b": 0.01,
}
_METRES = r"\b(?:m|masl|met(?:er|re|ro)s?|mètres?)\b"


def read_elevation(run: Run) -> Raster:
    with opened_band(raster_layer(run, ELEVATION), 1) as band:
        warn_if_picture(run, band)
        if band.dataset and band.transform and (window := _window(run, band)):
            band.crop(*window)
        limits.check_elevation_cells(band.width * band.height, band.name)
        raster = values_of(run, band)
        np.multiply(raster.values, np.float32(_unit_m(run, band)), out=raster.values)
    return raster


def _window(run: Run, band: RasterBand) -> tuple[int, int, int, int] | None:
    """The cells round the roads and the surface; None if that cannot be told."""
    extents = [
        (layer.extent(), layer.crs())
        for parameter in filter(run.has, (FRICTION, LAND_COVER))
        for layer in run.layers(parameter)
    ]
    if run.has(ROADS):
        roads = run.source(ROADS)
        extents.append((roads.sourceExtent(), roads.sourceCrs()))
    windows = [None if box.isNull() else window_round(run, band, box, crs) for box, crs in extents]
    if not windows or None in windows:
        return None
    left, top, right, bottom = np.array(windows, np.int64).T.tolist()
    return min(left), min(top), max(right), max(bottom)


def _unit_m(run: Run, band: RasterBand) -> float:
    for said in declared_units(band.dataset, band.number)[:1] if band.dataset else []:
        text = said.lower().replace("_", " ")
        for pattern, metres in _METRES_IN.items():
            if re.search(pattern, text):
                run.info(
                    tr("The heights of '{}' are read in '{}', as its band declares.").format(
                        band.name, said
                    )
                )
                return metres
        if not re.search(_METRES, text):
            run.warn(
                tr(
                    "The band of '{}' declares '{}', which is no unit of height that is known. It "
                    "is read as metres; check that it is the right raster."
                ).format(band.name, said)
            )
    return 1.0
