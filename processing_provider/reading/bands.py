"""One band of a raster layer, with the values that QGIS shows, read strip by strip."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from osgeo import gdal
from qgis.core import Qgis, QgsRasterLayer, QgsRasterRange, QgsRectangle

from ...algorithms import InputError
from ..run import Run
from ..text import tr

STRIP_CELLS = 4_000_000
# What GDAL reports for a raster that is not placed anywhere.
_NO_TRANSFORM = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
# The metadata that place a raster's cells one by one, as control points do.
_PLACING_DOMAINS = ("RPC", "GEOLOCATION")
# The raster calculator writes the lowest float for nodata, and does not declare it.
_CALCULATOR_NODATA = float(np.finfo(np.float32).min)
_TYPES = {
    getattr(Qgis.DataType, name): np.dtype("uint8" if name == "Byte" else name.lower())
    for name in ("Byte", "Int8", "UInt16", "Int16", "UInt32", "Int32", "Float32", "Float64")
    if hasattr(Qgis.DataType, name)
}


class RasterBand:
    """`dataset` is None for a layer that only QGIS can read, such as a virtual raster.

    `transform` is None for cells that lie on no even grid; `warped` puts them on one.
    """

    def __init__(self, layer: QgsRasterLayer, number: int) -> None:
        self.layer, self.number, self.name = layer, number, layer.name()
        self.dataset: gdal.Dataset = _dataset(layer) if layer.providerType() == "gdal" else None
        self.transform: tuple[float, ...] | None
        self.scale, self.offset = 1.0, 0.0
        self._corner = (0, 0)
        provider = layer.dataProvider()
        if self.dataset:
            band = self.dataset.GetRasterBand(number)
            self.width, self.height = self.dataset.RasterXSize, self.dataset.RasterYSize
            self.transform = _transform(self.dataset, self.name)
            self.nodata = band.GetNoDataValue()
            self.scale, self.offset = band.GetScale() or 1.0, band.GetOffset() or 0.0
        else:
            box, self.width, self.height = layer.extent(), layer.width(), layer.height()
            across, down = box.width() / self.width, -box.height() / self.height
            self.transform = (box.xMinimum(), across, 0.0, box.yMaximum(), 0.0, down)
            self.nodata = None
            # A provider serves one thread, and the layer's own may be drawing.
            self._provider = provider.clone()
        is_unticked = provider.sourceHasNoDataValue(number) and not provider.useSourceNoDataValue(
            number
        )
        self._hides_nodata = not is_unticked
        self._hidden = provider.userNoDataValues(number)

    def crop(self, left: int, top: int, right: int, bottom: int) -> None:
        """From now on the band is only these cells, of an even grid."""
        self._corner = (self._corner[0] + left, self._corner[1] + top)
        self.width, self.height = right - left, bottom - top
        if own := self.transform:
            x, y = gdal.ApplyGeoTransform(own, left, top)
            self.transform = (x, *own[1:3], y, *own[4:])

    def strips(
        self,
        run: Run,
        first: int,
        end: int,
        multiple: int = 1,
        watch: Callable[[np.ndarray], None] | None = None,
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Each strip's first row and its values, with NaN for nodata. Its height is a `multiple`.

        `watch` sees the same cells as they are stored, before any scale is applied.
        """
        height, cached_from = multiple * max(1, STRIP_CELLS // (self.width * multiple)), first
        for row in range(first, end, height):
            run.check_cancel()
            run.feedback.setProgress(5 * row / self.height)
            read = self._from_file if self.dataset else self._from_provider
            strip = stored = read(row, min(height, end - row))
            if (self.scale, self.offset) != (1, 0):
                strip = stored.astype(float) * self.scale + self.offset
                strip[np.abs(strip) < 1e-12 * abs(self.offset)] = 0
            # The user's own nodata values are those on the screen, so they come after the scale.
            for hidden in self._hidden:
                gone = _in_range(strip, hidden, 0.0 if strip is stored else 1e-7)
                strip[gone] = stored[gone] = np.nan
            if watch:
                watch(stored)
            yield row, strip
            # GDAL would keep up to a twentieth of the machine's memory in blocks already used.
            if self.dataset and (
                row - cached_from >= 4 * self.dataset.GetRasterBand(self.number).GetBlockSize()[1]
            ):
                self.dataset.FlushCache()
                cached_from = row

    def warped(self, values: np.ndarray, are_counts: bool) -> tuple[np.ndarray, tuple[float, ...]]:
        """The whole band's values on an even grid, where QGIS draws them, and its transform."""
        source = gdal.GetDriverByName("MEM").Create(
            "", self.width, self.height, 1, gdal.GDT_Float64
        )
        source.SetGCPs(self.dataset.GetGCPs(), self.dataset.GetGCPProjection())
        for domain in _PLACING_DOMAINS:
            if items := self.dataset.GetMetadata(domain):
                source.SetMetadata(items, domain)
        source.GetRasterBand(1).WriteArray(values)
        method = "sum" if are_counts else "near"
        placed = gdal.Warp(
            "", source, format="MEM", resampleAlg=method, srcNodata="nan", dstNodata="nan"
        )
        if placed is None:
            raise RuntimeError(gdal.GetLastErrorMsg())
        moved = placed.ReadAsArray()
        if are_counts and (total := np.nansum(moved)) > 0:
            moved *= np.nansum(values) / total
        return moved, placed.GetGeoTransform()

    def _from_file(self, row: int, rows: int) -> np.ndarray:
        band = self.dataset.GetRasterBand(self.number)
        window = (self._corner[0], self._corner[1] + row, self.width, rows)
        stored = band.ReadAsArray(*window)
        if stored is None:
            raise RuntimeError(gdal.GetLastErrorMsg())
        strip = stored.astype(np.result_type(stored.dtype, np.float32), copy=False)
        if self.nodata is not None and self._hides_nodata:
            strip[_in_range(strip, QgsRasterRange(self.nodata, self.nodata))] = np.nan
        if not band.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA):
            strip[band.GetMaskBand().ReadAsArray(*window) == 0] = np.nan
        return strip

    def _from_provider(self, row: int, rows: int) -> np.ndarray:
        left, top = gdal.ApplyGeoTransform(self.transform, 0, row)
        right, bottom = gdal.ApplyGeoTransform(self.transform, self.width, row + rows)
        part = QgsRectangle(left, bottom, right, top)
        block = self._provider.block(self.number, part, self.width, rows)
        if not block.isValid() or block.isEmpty():
            raise RuntimeError(block.error().summary())
        stored = np.frombuffer(bytes(block.data()), _TYPES[block.dataType()])
        strip = stored.astype(np.result_type(stored.dtype, np.float32)).reshape(rows, self.width)
        for nodata in [_CALCULATOR_NODATA] + [block.noDataValue()] * block.hasNoDataValue():
            strip[_in_range(strip, QgsRasterRange(nodata, nodata))] = np.nan
        return strip


def check_has_values(layer: QgsRasterLayer, number: int) -> None:
    provider = layer.dataProvider()
    if not 1 <= number <= layer.bandCount():
        raise InputError(
            tr("Raster '{}' has no band {}; it has {}.").format(
                layer.name(), number, layer.bandCount()
            )
        )
    if layer.providerType() != "gdal" and not (
        layer.width() > 0 and provider.dataType(number) in _TYPES
    ):
        raise _picture_error(layer)


@contextmanager
def opened_band(layer: QgsRasterLayer, number: int) -> Iterator[RasterBand]:
    """Whatever GDAL fails at while the band is in use becomes an error that names the layer."""
    try:
        yield RasterBand(layer, number)
    except RuntimeError as error:
        raise InputError(tr("Raster '{}' cannot be read: {}").format(layer.name(), error)) from None


def _dataset(layer: QgsRasterLayer) -> gdal.Dataset:
    path, *options = layer.source().split("|option:")
    dataset = gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, open_options=options)
    if dataset is None:
        raise RuntimeError(gdal.GetLastErrorMsg())
    if dataset.GetDriver().ShortName in ("WMS", "WMTS"):
        raise _picture_error(layer)
    return dataset


def _picture_error(layer: QgsRasterLayer) -> InputError:
    return InputError(
        tr("'{}' is a web map or picture with no values to read; use a raster file.").format(
            layer.name()
        )
    )


def _transform(dataset: gdal.Dataset, name: str) -> tuple[float, ...] | None:
    own = tuple(dataset.GetGeoTransform())
    if own != _NO_TRANSFORM:
        return own
    if points := dataset.GetGCPs():
        # GDAL gives none unless every control point lies within a quarter of a cell of it.
        even = gdal.GCPsToGeoTransform(points, 0)
        return tuple(even) if even else None
    if any(dataset.GetMetadata(domain) for domain in _PLACING_DOMAINS):
        return None
    raise InputError(
        tr(
            "Raster '{}' is not georeferenced: nothing says where its cells lie. Restore its "
            "world file, or place it with the Georeferencer."
        ).format(name)
    )


def _in_range(values: np.ndarray, hidden: QgsRasterRange, rounding: float = 0.0) -> np.ndarray:
    """As QGIS has it, an end that is NaN is open. Here two such ends are NaN itself."""
    low, high, kinds = hidden.min(), hidden.max(), QgsRasterRange.BoundsType
    if math.isnan(low) and math.isnan(high):
        return np.isnan(values)
    # The largest float is a common nodata value, and is often declared rounded.
    slack = [
        abs(end) * (1e-4 if abs(end) > 1e30 else rounding) if math.isfinite(end) else 0.0
        for end in (low, high)
    ]
    with np.errstate(over="ignore"):
        low, high = np.array([low - slack[0], high + slack[1]]).astype(values.dtype)
    has_low = hidden.bounds() in (kinds.IncludeMinAndMax, kinds.IncludeMin)
    has_high = hidden.bounds() in (kinds.IncludeMinAndMax, kinds.IncludeMax)
    outside = values < low if has_low else values <= low
    outside |= values > high if has_high else values >= high
    return ~outside
