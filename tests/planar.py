"""Inputs for the core, given in kilometres on a plane that is true to scale."""

import numpy as np
from shapely import wkb
from shapely.geometry import Polygon
from shapely.ops import unary_union

from facility_networks.algorithms import Points, Raster, Shapes

KM = "+proj=laea +lat_0=50 +lon_0=10 +datum=WGS84 +units=km +type=crs"


def points(xy, people=None):
    return Points(np.array(xy, float), KM, None if people is None else np.array(people, float))


def shapes(geometries, people=None, crs=KM):
    return Shapes(
        [g.wkb for g in geometries], crs, None if people is None else np.array(people, float)
    )


def raster(values, cell=1.0):
    return Raster(np.array(values, float), (0, cell, 0, len(values) * cell, 0, -cell), KM)


def hills(seed=0, size=60):
    """A few towns on a thinly peopled plain."""
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[:size, :size]
    towns = zip(*rng.uniform(5, size - 5, (2, 5)), rng.uniform(2, 7, 5))
    return raster(
        5 + sum(400 * np.exp(-((x - a) ** 2 + (y - b) ** 2) / (2 * s * s)) for a, b, s in towns)
    )


def fine_points(grid, parts=8):
    """A raster's cells, each divided into parts x parts points."""
    row, column = np.nonzero(grid.values > 0)
    offset = (np.mgrid[:parts, :parts].reshape(2, -1) + 0.5) / parts
    x0, cell, _, y0, _, _ = grid.transform
    x, y = x0 + cell * (column[:, None] + offset[0]), y0 - cell * (row[:, None] + offset[1])
    return np.column_stack([x.ravel(), y.ravel()]), grid.values[row, column].repeat(
        parts**2
    ) / parts**2


def blob(rng, corners=30, radius=40):
    """A random polygon with bays and a hole."""
    angle = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    reach = radius * rng.uniform(0.4, 1, corners)
    ring = np.column_stack([reach * np.cos(angle), reach * np.sin(angle)])
    return Polygon(ring, [ring[::-1] * 0.2])


def load(geometries):
    return [wkb.loads(bytes(data)) for data in geometries]


def assert_tiles(cells, area, tolerance=1e-7):
    cells = load(cells)
    assert all(cell.is_valid for cell in cells)
    assert abs(sum(cell.area for cell in cells) / area.area - 1) < tolerance
    assert (
        unary_union([c for c in cells if not c.is_empty]).symmetric_difference(area).area
        < tolerance * area.area
    )


class Log(list):
    """A progress callback that keeps the messages."""

    def __call__(self, update):
        if update.message:
            self.append(update.message)

    @property
    def text(self):
        return "\n".join(self)
