"""A grid of cells in any CRS, seen from the working plane."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from pyproj import CRS

from . import projection
from .plane import Plane


@dataclass(frozen=True)
class Lattice:
    """Positions on it are (column, row), with a cell's centre at a half. Cells count by rows."""

    transform: tuple[float, ...]
    shape: tuple[int, int]
    crs: str
    plane: Plane
    name: str = ""

    @cached_property
    def own_crs(self) -> CRS:
        return projection.read_crs(self.crs, self.name)

    @cached_property
    def _axes(self) -> np.ndarray:
        return np.array([self.transform[1::3], self.transform[2::3]], float)

    @cached_property
    def _turn(self) -> float:
        """Once round the Earth in the grid's units, or zero if it is projected."""
        unit = self.own_crs.axis_info[0].unit_conversion_factor
        return 2 * np.pi / unit if self.own_crs.is_geographic else 0.0

    @property
    def wraps(self) -> bool:
        """Whether the last column lies next to the first."""
        step = abs(self.transform[1])
        return abs(step * self.shape[1] - self._turn) < step / 2 and self.shape[1] > 4

    def in_crs(self, at: np.ndarray) -> np.ndarray:
        return at[:, :1] * self._axes[0] + at[:, 1:] * self._axes[1] + self.transform[::3]

    def locate(self, xy: np.ndarray) -> np.ndarray:
        """The positions of points of the plane; NaN for those that the grid's CRS cannot show."""
        return self.positions(self.plane.back(xy, self.crs))

    def positions(self, in_crs: np.ndarray) -> np.ndarray:
        """Of coordinates in the grid's own CRS."""
        own = in_crs - self.transform[::3]
        own[~np.isfinite(own)] = np.nan
        if self._turn:
            west = (self._axes[:, 0] @ self.shape[::-1] - self._turn) / 2
            own[:, 0] -= self._turn * np.floor((own[:, 0] - west) / self._turn)
        inverse = np.linalg.inv(self._axes)
        return own[:, :1] * inverse[0] + own[:, 1:] * inverse[1]

    def place(self, at: np.ndarray) -> np.ndarray:
        """Positions as points of the plane."""
        return self.plane.forward(self.in_crs(at), self.crs, self.name)

    def middles(self, cells: np.ndarray) -> np.ndarray:
        """The positions of the cells' centres."""
        return np.column_stack(np.divmod(cells, self.shape[1])[::-1]) + 0.5

    def centres(self, cells: np.ndarray) -> np.ndarray:
        return self.place(self.middles(cells))

    def cells_at(self, at: np.ndarray) -> np.ndarray:
        """The cell that holds each position, or -1."""
        is_on = ((at >= 0) & (at < self.shape[::-1])).all(axis=1)
        column, row = np.where(is_on, at.T, 0).astype(np.int64)
        return np.where(is_on, row * self.shape[1] + column, -1)

    def window(self, rows: slice, columns: slice) -> Lattice:
        x, y = self.in_crs(np.array([[columns.start, rows.start]], float))[0].tolist()
        shape = (rows.stop - rows.start, columns.stop - columns.start)
        return replace(
            self, transform=(x, *self.transform[1:3], y, *self.transform[4:]), shape=shape
        )

    def ground_km(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Between positions, on the ellipsoid. NaN where one is off the Earth."""
        base = projection.geodetic(self.own_crs)
        ends = self.in_crs(np.concatenate([start, end]))
        if not self.own_crs.equals(base):
            ends = projection.transform(projection.transformer(self.own_crs, base), ends)
        ends[~np.isfinite(ends)] = np.nan
        lon, lat = ends[:, 0], np.clip(ends[:, 1], -90, 90)
        half = len(start)
        return base.get_geod().inv(lon[:half], lat[:half], lon[half:], lat[half:])[2] / 1000
