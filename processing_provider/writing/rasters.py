"""Writing a density raster, tagged with its unit."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterFileWriter

from ...algorithms import InputError
from ...algorithms.results import Density
from ..reading.units import UNIT_TAG
from ..run import Run
from ..text import tr
from . import canvas
from .destinations import begin, write_error
from .styles.density import density_style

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


def write_density(run: Run, name: str, density: Density, unit: str, title: str) -> None:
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
    canvas.present(run, path, density_style(density.values), title)
    try:
        options = _TIFF_OPTIONS if driver.ShortName == "GTiff" else []
        # The copy is closed at once, and what it failed to write shows only on reading it back.
        driver.CreateCopy(
            path, memory, options=options, callback=lambda *_: not run.feedback.isCanceled()
        )
        written = gdal.Open(path)
        stored = written.ReadAsArray() if written else None
    except RuntimeError as error:
        run.check_cancel()
        raise write_error(path, error) from None
    run.check_cancel()
    if stored is None or not np.array_equal(stored > 1e-20, values > 1e-20):
        raise write_error(path)
    run.outputs[name] = path
