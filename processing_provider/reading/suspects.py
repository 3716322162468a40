"""Signs that a raster's cells are not people: colours, and nodata that was never declared."""

from __future__ import annotations

from collections import Counter

import numpy as np
from osgeo import gdal

from ...algorithms import InputError
from ..run import Run
from ..text import tr
from .bands import RasterBand

# What writers of rasters put for nodata, other than negative numbers: a type's largest, or nines.
_FILLS = np.array(
    [2.0**bits - 1 for bits in (8, 15, 16, 31, 32)]
    + [2.0**31, 2.0**32]  # the two above, once they have been through single precision
    + [10.0**digits - 1 for digits in range(4, 10)]
)
# No one cell holds this many people.
_IMPOSSIBLE = 2.0**31 - 1
# Among other values, a fill shows by being this common.
_COMMON_SHARE, _COMMON_CELLS = 0.01, 10
_COLOURS = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand, gdal.GCI_AlphaBand)
_PICTURE_DRIVERS = ("JPEG", "PNG", "GIF", "BMP", "WEBP")


class Fills:
    """Counts the cells that hold a usual nodata value, as a band's strips go by."""

    def __init__(self, band: RasterBand) -> None:
        self._band = band
        self._found: Counter[float] = Counter()
        self._populated, self._largest_other = 0, 0.0

    def watch(self, stored: np.ndarray) -> None:
        positive = stored[stored > 0]
        large = positive[positive >= _FILLS.min()]
        # A declared value that is still here has been unticked: the user means it to count.
        is_fill = (np.isin(large, _FILLS) | (large > 1e12)) & (large != self._band.nodata)
        values, counts = np.unique(large[is_fill], return_counts=True)
        self._found.update(dict(zip(values.tolist(), counts.tolist())))
        others = large[~is_fill] if not is_fill.all() else positive[positive < _FILLS.min()]
        self._largest_other = max(self._largest_other, float(others.max(initial=0)))
        self._populated += len(positive)

    def judge(self, run: Run) -> None:
        for value, cells in sorted(self._found.items(), reverse=True):
            stands_apart = value > 2 * self._largest_other
            is_common = cells >= max(_COMMON_CELLS, _COMMON_SHARE * self._populated)
            is_certain = value >= _IMPOSSIBLE or (
                stands_apart and self._largest_other > 0 and (cells > 1 or value > 10_000)
            )
            message = tr(
                "Raster '{}' has {:,} [cell|cells] of {:.10g}, which looks like a nodata value "
                "that was never declared. Enter it as an additional nodata value on the "
                "Transparency page of the layer's properties, or declare it in the file."
            ).format(self._band.name, cells, value)
            if is_certain:
                raise InputError(message)
            if stands_apart or is_common:
                run.warn(message + " " + tr("Until then those cells count as people."))


def warn_if_picture(run: Run, band: RasterBand) -> None:
    if band.dataset is None:
        return
    own = band.dataset.GetRasterBand(band.number)
    has_colours = own.GetColorInterpretation() in _COLOURS or own.GetColorTable() is not None
    is_picture_file = band.dataset.GetDriver().ShortName in _PICTURE_DRIVERS
    if has_colours or (is_picture_file and own.DataType == gdal.GDT_Byte):
        run.warn(
            tr(
                "Raster '{}' looks like a picture: its values are colours or classes, and are "
                "being taken as quantities. Use the grid of numbers that it was drawn from."
            ).format(band.name)
        )
