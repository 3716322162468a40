"""The sheet that a report's map is drawn on: its projection, its scale, and its picture."""

from __future__ import annotations

import base64
import copy
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsLineString
from qgis.PyQt.QtCore import QBuffer, QIODevice, QLineF, QPointF, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPainterPath, QPen

from ...algorithms.geometry.paths import Paths
from ..reproject import on_sphere, reference, reproject

# In CSS pixels. The tallest map still shares an A4 page with the answer.
WIDTH, LEAST_HEIGHT, MOST_HEIGHT, MARGIN = 720, 300, 620, 30
# The picture's pixels to one of those: 200 to the inch on A4.
FINE = 2
# A larger PNG is stored as a JPEG instead, so that a report can be sent by mail.
MOST_BYTES = 750_000
# Data that reach further from their middle than this, in degrees, need a map of the world.
HEMISPHERE = 75
LEAST_SPAN_M = 500.0


class MapFrame:
    """An equal-area map centred on the points `lonlat`, so that 180° is no edge unless they span
    the world. Places on it are CSS pixels from the top left.
    """

    def __init__(
        self, lonlat: np.ndarray, most_height: int = MOST_HEIGHT, width: int = WIDTH
    ) -> None:
        self.width = width
        # A small map has less room to spare.
        margin, least_height = (
            round(full * (width / WIDTH) ** 1.3) for full in (MARGIN, LEAST_HEIGHT)
        )
        vectors = on_sphere(lonlat)
        x, y, z = middle = (vectors.min(axis=0) + vectors.max(axis=0)) / 2
        reach = np.cos(np.radians(HEMISPHERE)) * np.linalg.norm(middle)
        self.is_world = bool((vectors @ middle).min() <= reach)
        lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        kind = "eqearth" if self.is_world else f"laea +lon_0={lon:.4f} +lat_0={lat:.4f}"
        self.crs = f"+proj={kind} +datum=WGS84 +units=m"
        xy = reproject(lonlat, "EPSG:4326", self.crs)
        low, high = np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)
        span = np.maximum(high - low, LEAST_SPAN_M)
        self.metres = float((span / (np.array([self.width, most_height]) - 2 * margin)).max())
        self.height = max(round(span[1] / self.metres) + 2 * margin, least_height)
        self._corner = (low + high) / 2 + self.metres * np.array([-self.width, self.height]) / 2
        self._image = QImage(FINE * self.width, FINE * self.height, QImage.Format.Format_RGB32)
        self._image.fill(QColor("white"))

    def copy(self) -> MapFrame:
        """With all that has been drawn so far."""
        other = copy.copy(self)
        other._image = self._image.copy()
        return other

    def overlay(self) -> MapFrame:
        """A clear sheet of the same place, for what several maps have on top."""
        other = copy.copy(self)
        other._image = QImage(self._image.size(), QImage.Format.Format_ARGB32_Premultiplied)
        other._image.fill(QColor(0, 0, 0, 0))
        return other

    def cover(self, overlay: MapFrame) -> None:
        painter = QPainter(self._image)
        painter.drawImage(0, 0, overlay._image)
        painter.end()

    def place(self, xy: np.ndarray, crs: str) -> np.ndarray:
        return (reproject(xy, crs, self.crs) - self._corner) / [self.metres, -self.metres]

    def lonlat(self, at: np.ndarray) -> np.ndarray:
        return reproject(self._corner + at * [self.metres, -self.metres], self.crs)

    def outline(self) -> np.ndarray:
        """Its corners, in degrees."""
        return self.lonlat(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * [self.width, self.height])

    def holds(self, at: np.ndarray) -> np.ndarray:
        return np.asarray(((at >= 0) & (at <= [self.width, self.height])).all(axis=1))

    def warp(
        self, values: np.ndarray, transform: tuple[float, ...], crs: str, blends: bool = True
    ) -> np.ndarray:
        """A raster's mean in each pixel of the picture, and NaN where it has none.

        Unless it `blends`, a pixel has the value of one cell.
        """
        driver, step = gdal.GetDriverByName("MEM"), self.metres / FINE
        source = driver.Create("", values.shape[1], values.shape[0], 1, gdal.GDT_Float32)
        target = driver.Create("", FINE * self.width, FINE * self.height, 1, gdal.GDT_Float32)
        own = (self._corner[0], step, 0, self._corner[1], 0, -step)
        for dataset, where, system in ((source, transform, crs), (target, own, self.crs)):
            dataset.SetGeoTransform([float(value) for value in where])
            dataset.SetProjection(reference(system).ExportToWkt())
            dataset.GetRasterBand(1).SetNoDataValue(np.nan)
            dataset.GetRasterBand(1).Fill(np.nan)
        source.GetRasterBand(1).WriteArray(values.astype(np.float32))
        is_finer = values.size > FINE**2 * self.width * self.height
        gdal.Warp(
            target,
            source,
            resampleAlg="average" if is_finer and blends else "near",
            warpOptions=["SAMPLE_GRID=YES", "SOURCE_EXTRA=8"],
        )
        return np.asarray(target.ReadAsArray())

    def tint(self, kind: np.ndarray, colours: list[str]) -> None:
        """Give each pixel the colour that `kind` numbers, and leave those of -1."""
        palette = np.array([*(QColor(colour).rgba() for colour in colours), 0], np.uint32)
        pixels = palette[kind].tobytes()
        painter = QPainter(self._image)
        painter.drawImage(0, 0, QImage(pixels, *kind.shape[::-1], QImage.Format.Format_ARGB32))
        painter.end()

    def fill(self, paths: Paths, colours: list[str]) -> None:
        """`paths` are placed already, and have a colour for each geometry."""
        painter = self._painter()
        shapes: dict[int, QPainterPath] = {}
        x, y = paths.xy.T
        for k, (first, end) in enumerate(zip(paths.start.tolist(), paths.start[1:].tolist())):
            if np.abs(np.diff(x[first:end])).max(initial=0) < self._longest_edge:
                ring = QgsLineString(x[first:end].tolist(), y[first:end].tolist()).asQPolygonF()
                shapes.setdefault(int(paths.feature[k]), QPainterPath()).addPolygon(ring)
        # Smoothed edges would leave pale cracks between neighbours.
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        for feature, shape in shapes.items():
            painter.fillPath(shape, QColor(colours[feature]))
        painter.end()

    def stroke(self, a: np.ndarray, b: np.ndarray, colour: str, width: float) -> None:
        """Lines from each of the places `a` to that of `b`."""
        ends = np.hstack([a, b])
        is_seen = (np.maximum(a, b) >= 0).all(axis=1) & (np.minimum(a, b) <= WIDTH).all(axis=1)
        ends = ends[is_seen & (np.abs(a - b)[:, 0] < self._longest_edge)]
        # One line is enough for all those that join the same two pixels.
        pixels = np.clip(FINE * ends + 1000, 0, 4095).astype(np.int64)
        ends = ends[np.unique(pixels @ 4096 ** np.arange(4, dtype=np.int64), return_index=True)[1]]
        painter, pen = self._painter(), QPen(QColor(colour), width)
        pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        painter.setPen(pen)
        for line in ends.tolist():
            painter.drawLine(QLineF(*line))
        painter.end()

    def dots(self, at: np.ndarray, radius: np.ndarray, colour: str) -> None:
        painter = self._painter()
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        for (x, y), size in zip(at.tolist(), radius.tolist()):
            painter.drawEllipse(QPointF(x, y), size, size)
        painter.end()

    def address(self) -> str:
        """The picture as a data URL."""
        for kind, quality in (("png", -1), ("jpeg", 85), ("jpeg", 60), ("jpeg", 25)):
            buffer = QBuffer()
            buffer.open(QIODevice.OpenModeFlag.WriteOnly)
            if self._image.save(buffer, kind, quality) and buffer.size() <= MOST_BYTES:
                break
        return f"data:image/{kind};base64,{base64.b64encode(bytes(buffer.data())).decode()}"

    @property
    def _longest_edge(self) -> float:
        """On a map of the world, a longer one leaves by one side to come back by the other."""
        return self.width / 3 if self.is_world else np.inf

    def _painter(self) -> Any:
        painter = QPainter(self._image)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(FINE, FINE)
        return painter
