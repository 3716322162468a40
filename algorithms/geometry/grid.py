"""A north-up grid of square cells in the working plane."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..results import Density
from .plane import Plane


@dataclass(frozen=True)
class Grid:
    west: float
    north: float
    cell_km: float
    shape: tuple[int, int]

    @classmethod
    def around(cls, low: np.ndarray, high: np.ndarray, cell_km: float) -> Grid:
        """Cell edges fall on multiples of the cell size, so that grids of one size line up."""
        width_km, height_km = high - low + cell_km
        limits.check_grid(width_km, height_km, cell_km)
        first, last = np.floor(low / cell_km + 1e-9), np.ceil(high / cell_km - 1e-9)
        columns, rows = np.maximum(last - first, 1).astype(np.int64).tolist()
        return cls(first[0] * cell_km, (first[1] + rows) * cell_km, cell_km, (rows, columns))

    def locate(self, xy: np.ndarray) -> np.ndarray:
        """As (column, row), in which a cell's centre is at a half."""
        return (xy - [self.west, self.north]) / [self.cell_km, -self.cell_km]

    def cropped(self, values: np.ndarray, plane: Plane) -> Density:
        """The values without the rows and columns round the edge that are all NaN."""
        valid = ~np.isnan(values)
        rows, columns = np.flatnonzero(valid.any(axis=1)), np.flatnonzero(valid.any(axis=0))
        west, north = self.west + columns[0] * self.cell_km, self.north - rows[0] * self.cell_km
        km = (west, self.cell_km, 0.0, north, 0.0, -self.cell_km)
        transform = tuple(float(f"{value / plane.km_per_unit:.14g}") for value in km)
        window = values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return Density(window, transform, plane.wkt, self.cell_km)


def rounded(length: float) -> float:
    """To two significant figures, for a length that users will read."""
    return round(float(length), 1 - math.floor(math.log10(length)))
