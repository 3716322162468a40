"""Writing a density raster, tagged with its unit."""

from __future__ import annotations

import glob
from contextlib import suppress
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsRasterFileWriter

from ...algorithms import InputError
from ...algorithms.results import Density
from ..place import Place
from ..reading.units import UNIT_TAG, declared_km2
from ..run import Run
from ..styles.density import density_style
from ..styles.symbols import Style
from ..text import tr
from . import canvas
from .destinations import begin, write_error
from .vectors import crs_from

NODATA = -9999.0
# The lightest compression: it is several times quicker, and the files are barely larger.
_TIFF_OPTIONS = [
    "COMPRESS=DEFLATE",
    "ZLEVEL=1",
    "PREDICTOR=3",
    "TILED=YES",
    "BIGTIFF=IF_SAFER",
    "NUM_THREADS=ALL_CPUS",
]


def write_density(
    run: Run, name: str, density: Density, unit: str, title: str, style: Style | None = None
) -> None:
    path = run.algorithm.parameterAsOutputLayer(run.parameters, name, run.context)
    driver = gdal.GetDriverByName(
        QgsRasterFileWriter.driverForExtension(Path(path).suffix) or "GTiff"
    )
    if "Float32" not in (driver.GetMetadataItem(gdal.DMD_CREATIONDATATYPES) or "Float32"):
        raise InputError(
            tr("{} files cannot hold fractions; write {} as a GeoTIFF (.tif).").format(
                driver.ShortName, name
            )
        )
    values = density.values.astype(np.float32)
    values[np.isnan(values)] = NODATA
    memory = gdal.GetDriverByName("MEM").Create(
        "", values.shape[1], values.shape[0], 1, gdal.GDT_Float32
    )
    memory.SetGeoTransform(density.transform)
    memory.SetProjection(density.crs)
    memory.SetMetadataItem(UNIT_TAG, unit)
    band = memory.GetRasterBand(1)
    band.SetNoDataValue(NODATA)
    band.SetUnitType(unit)
    band.WriteArray(values)
    begin(run, name, path)
    before = _namesakes(path)
    canvas.present(run, path, style or density_style(density.values), title)
    try:
        options = _TIFF_OPTIONS if driver.ShortName == "GTiff" else []
        # The copy is closed at once, and what it failed to write shows only on reading it back.
        driver.CreateCopy(
            path, memory, options=options, callback=lambda *_: not run.feedback.isCanceled()
        )
        run.check_cancel()
        _complete(path, memory, unit)
        is_true = _is_true(run, path, memory, values)
    except RuntimeError as error:
        run.check_cancel()
        if driver.ShortName == "GTiff":
            raise write_error(path, error) from None
        raise write_error(path, f"{error} {_advice(driver)}") from None
    finally:
        run.undo += [Place(part).remove for part in _namesakes(path) - before]
    if not is_true:
        raise write_error(path, "" if driver.ShortName == "GTiff" else _advice(driver))
    run.outputs[name] = path


def _advice(driver: gdal.Driver) -> str:
    return tr(
        "A file of the format {} does not keep this grid's values, place and unit; write a GeoTIFF "
        "(.tif)."
    ).format(driver.ShortName)


def _opened(path: str) -> gdal.Dataset:
    dataset = gdal.Open(path)
    if dataset is None:
        raise RuntimeError(gdal.GetLastErrorMsg())
    return dataset


def _namesakes(path: str) -> set[Path]:
    """Many formats are several files, and a copy that fails does not say which it began."""
    return set(Path(path).parent.glob(glob.escape(Path(path).stem) + ".*"))


def _complete(path: str, original: gdal.Dataset, unit: str) -> None:
    """What the format has no room for goes in the .aux.xml file that GDAL keeps beside it."""
    written = _opened(path)
    with suppress(RuntimeError):
        if declared_km2(written, 1) != declared_km2(original, 1):
            written.SetMetadataItem(UNIT_TAG, unit)
        if written.GetRasterBand(1).GetNoDataValue() is None:
            written.GetRasterBand(1).SetNoDataValue(NODATA)


def _is_true(run: Run, path: str, original: gdal.Dataset, values: np.ndarray) -> bool:
    written = _opened(path)
    stored, transform = written.ReadAsArray(), original.GetGeoTransform()
    if stored is None or not np.array_equal(stored > 1e-20, values > 1e-20):
        return False
    found, meant = (grid.sum(where=values > 0, dtype=float) for grid in (stored, values))
    own, given = (crs_from(dataset.GetProjection()) for dataset in (written, original))
    corner = QgsPointXY(transform[0], transform[3])
    if not own.isValid() or own.toWkt().startswith(("LOCAL_CS", "ENGCRS")):
        own = given
        run.warn(tr("{} cannot record its CRS; a GeoTIFF (.tif) would.").format(path))
    try:
        moved = QgsCoordinateTransform(own, given, run.context.transformContext()).transform(corner)
    except QgsCsException:
        return False
    return bool(
        abs(found - meant) <= 1e-4 * meant
        and np.allclose(written.GetGeoTransform(), transform, 0, 1e-3 * transform[1])
        and moved.distance(corner) < transform[1]
        and declared_km2(written, 1) == declared_km2(original, 1)
        and (written.GetRasterBand(1).GetNoDataValue() is not None or values.min() >= 0)
    )
