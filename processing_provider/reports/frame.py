"""What a report's map shows of the world: its projection, its extent and its size."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle

from ..reproject import DEGREES, on_sphere, reference, reproject

# In CSS pixels. The tallest map still shares an A4 page with the answer.
WIDTH, LEAST_HEIGHT, MOST_HEIGHT, MARGIN = 720, 300, 620, 30
DPI = 96
PIXEL_MM = 25.4 / DPI
# A picture's pixels to one of those: 200 to the inch on A4.
FINE = 2
# Data that reach further from their middle than this, in degrees, need a map of the world.
HEMISPHERE = 75
LEAST_SPAN_M = 500.0


@dataclass(frozen=True)
class MapFrame:
    """Places on it are CSS pixels from the top left `corner`, and each is `metres` wide."""

    crs: str
    is_world: bool
    corner: tuple[float, float]
    metres: float
    width: int
    height: int
    fine: int = FINE

    @classmethod
    def around(
        cls, lonlat: np.ndarray, height: int = MOST_HEIGHT, width: int = WIDTH, trims: bool = True
    ) -> MapFrame:
        """An equal-area map centred on these points, so that 180° is no edge unless they span the
        world. If it `trims`, it gives up the height that they do not need.
        """
        # A small map has less room to spare.
        margin, least_height = (
            round(full * (width / WIDTH) ** 1.3) for full in (MARGIN, LEAST_HEIGHT)
        )
        margin = min(margin, height // 8)
        vectors = on_sphere(lonlat)
        x, y, z = middle = (vectors.min(axis=0) + vectors.max(axis=0)) / 2
        reach = np.cos(np.radians(HEMISPHERE)) * np.linalg.norm(middle)
        is_world = bool((vectors @ middle).min() <= reach)
        lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        kind = "eqearth" if is_world else f"laea +lon_0={lon:.4f} +lat_0={lat:.4f}"
        crs = f"+proj={kind} +datum=WGS84 +units=m"
        xy = reproject(lonlat, DEGREES, crs)
        low, high = np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)
        span = np.maximum(high - low, LEAST_SPAN_M)
        metres = float((span / (np.array([width, height]) - 2 * margin)).max())
        if trims:
            height = max(round(span[1] / metres) + 2 * margin, least_height)
        left, top = ((low + high) / 2 + metres * np.array([-width, height]) / 2).tolist()
        return cls(crs, is_world, (left, top), metres, width, height)

    @property
    def system(self) -> QgsCoordinateReferenceSystem:
        return QgsCoordinateReferenceSystem.fromProj(self.crs)

    @property
    def extent(self) -> QgsRectangle:
        return QgsRectangle(*self.projected(self.corners()[::2]).ravel().tolist())

    @property
    def grid(self) -> tuple[float, ...]:
        """The transform of a raster that has the pixels of its picture."""
        step = self.metres / self.fine
        return (self.corner[0], step, 0.0, self.corner[1], 0.0, -step)

    def place(self, xy: np.ndarray, crs: str) -> np.ndarray:
        return (reproject(xy, crs, self.crs) - self.corner) / [self.metres, -self.metres]

    def projected(self, at: np.ndarray) -> np.ndarray:
        return np.asarray(self.corner + at * [self.metres, -self.metres])

    def lonlat(self, at: np.ndarray) -> np.ndarray:
        return reproject(self.projected(at), self.crs)

    def corners(self) -> np.ndarray:
        """Anticlockwise from the bottom left."""
        return np.array([[0.0, 1], [1, 1], [1, 0], [0, 0]]) * [self.width, self.height]

    def holds(self, at: np.ndarray) -> np.ndarray:
        return np.asarray(((at >= 0) & (at <= [self.width, self.height])).all(axis=1))

    def is_unbroken(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """On a map of the world, a long edge leaves by one side to come back by the other."""
        longest = self.width / 3 if self.is_world else np.inf
        return np.asarray(np.abs(a - b)[:, 0] < longest)

    def warp(
        self, values: np.ndarray, transform: tuple[float, ...], crs: str, blends: bool = True
    ) -> np.ndarray:
        """A raster's mean in each pixel of the picture, and NaN where it has none.

        Unless it `blends`, a pixel has the value of one cell.
        """
        driver = gdal.GetDriverByName("MEM")
        columns, rows = self.fine * self.width, self.fine * self.height
        source = driver.Create("", values.shape[1], values.shape[0], 1, gdal.GDT_Float32)
        target = driver.Create("", columns, rows, 1, gdal.GDT_Float32)
        for dataset, where, system in ((source, transform, crs), (target, self.grid, self.crs)):
            dataset.SetGeoTransform([float(value) for value in where])
            dataset.SetProjection(reference(system).ExportToWkt())
            dataset.GetRasterBand(1).SetNoDataValue(np.nan)
            dataset.GetRasterBand(1).Fill(np.nan)
        source.GetRasterBand(1).WriteArray(values.astype(np.float32))
        gdal.Warp(
            target,
            source,
            resampleAlg="average" if blends and values.size > columns * rows else "near",
            warpOptions=["SAMPLE_GRID=YES", "SOURCE_EXTRA=8"],
        )
        return np.asarray(target.ReadAsArray())
