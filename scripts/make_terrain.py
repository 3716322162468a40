"""Rebuild resources/sample/walking_speed.tif: made-up country round the town of streets.gpkg.

Needs numpy and GDAL's Python bindings: /usr/bin/python3 scripts/make_terrain.py
"""

from __future__ import annotations

import numpy as np
from make_streets import BANK, BLOCK_M, BRIDGES, COLUMNS, EPSG, FOOTBRIDGE, ORIGIN_M, TARGET, place
from osgeo import gdal, osr

CELL_M, MARGIN_M, SHAPE = 25, 300, (248, 328)
OPEN_KMH, NODATA = 5.0, -1.0
# Slow ground, by its middle and its radius in blocks, and the speed at its middle.
HILLS_AND_MARSHES = (((28, 22), 4, 1.5), ((14, 4), 3, 1.0), ((3, 12), 3, 2.0))


def speeds() -> np.ndarray:
    rows, columns = np.indices(SHAPE) + 0.5
    x = ORIGIN_M[0] - MARGIN_M + CELL_M * columns
    y = ORIGIN_M[1] - MARGIN_M + CELL_M * (SHAPE[0] - rows)
    kmh = np.full(SHAPE, OPEN_KMH)
    for middle, radius, slowest in HILLS_AND_MARSHES:
        east, north = place(*middle)
        away = np.hypot(x - east, y - north) / (radius * BLOCK_M)
        kmh = np.minimum(kmh, OPEN_KMH - (OPEN_KMH - slowest) * np.exp(-(away**2)))
    south, north = (
        np.interp(x, *np.array([place(i, j) for i in range(-3, COLUMNS + 4)]).T)
        for j in (BANK, BANK + 1)
    )
    is_river = (y > south + 2 * CELL_M) & (y < north - 2 * CELL_M)
    for column in (*BRIDGES, FOOTBRIDGE):
        is_river &= np.abs(x - place(column, BANK + 0.5)[0]) > CELL_M
    return np.where(is_river, NODATA, kmh.round(1))


def main() -> None:
    gdal.UseExceptions()
    crs, path = osr.SpatialReference(), TARGET.with_name("walking_speed.tif")
    crs.ImportFromEPSG(EPSG)
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), SHAPE[1], SHAPE[0], 1, gdal.GDT_Float32, ["COMPRESS=DEFLATE"]
    )
    left, bottom = (ORIGIN_M - MARGIN_M).tolist()
    dataset.SetGeoTransform((left, CELL_M, 0, bottom + CELL_M * SHAPE[0], 0, -CELL_M))
    dataset.SetProjection(crs.ExportToWkt())
    band = dataset.GetRasterBand(1)
    band.SetNoDataValue(NODATA)
    band.SetUnitType("km/h")
    band.WriteArray(speeds())


if __name__ == "__main__":
    main()
