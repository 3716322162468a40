"""Heights of the ground, and what a slope does to a speed (Tobler, 1993).

A cyclist's factor is a walker's: a bicycle is slowed by a climb, and braked on a steep descent.
"""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..geometry.lattice import Lattice
from ..geometry.plane import Plane
from ..inputs import Raster
from ..runtime.progress import Monitor
from ..words import tr

# Tobler's two constants: how fast speed falls away, and the descent on which it is greatest.
FALL, BEST_DESCENT = 3.5, 0.05
# No land is lower or higher, in metres: such a value is the sea bed, or undeclared nodata.
_LAND_M = (-500.0, 9000.0)


def slope_factor(slope: np.ndarray | float) -> np.ndarray:
    """The speed on a slope (rise over run, positive uphill) over that on the flat. NaN is flat."""
    return np.exp(-FALL * (np.abs(np.nan_to_num(slope) + BEST_DESCENT) - BEST_DESCENT))


class Heights:
    """An elevation raster, seen from the working plane."""

    def __init__(self, elevation: Raster, plane: Plane, monitor: Monitor) -> None:
        self.name = elevation.name
        metres = np.asarray(elevation.values, np.float32)
        rows, columns = metres.shape
        self.lattice = Lattice(
            elevation.transform, (rows, columns), elevation.crs, plane, elevation.name
        )
        is_unearthly = (metres < _LAND_M[0]) | (metres > _LAND_M[1])
        if is_unearthly.any():
            monitor.warn(
                tr(
                    "{:,} [cell|cells] of '{}' [0:holds|hold] a height that no land has, such as "
                    "{:g} m, and [0:is|are] taken for nodata. If the heights are not in metres, "
                    "convert them."
                ).format(np.count_nonzero(is_unearthly), self.name, metres[is_unearthly][0])
            )
            metres = np.where(is_unearthly, np.float32(np.nan), metres)
        self._metres = metres

    def at(self, xy: np.ndarray) -> np.ndarray:
        """Metres at points of the plane. NaN beyond the raster, and on its nodata."""
        return self.at_positions(self.lattice.locate(xy))

    def at_positions(self, at: np.ndarray) -> np.ndarray:
        """Bilinear between the centres of those of the four cells around that have a height."""
        cell = self.lattice.cells_at(at)
        is_known = (cell >= 0) & ~np.isnan(self._metres.flat[cell])
        last = np.array(self.lattice.shape[::-1], np.int64) - 1
        between = np.clip(at[is_known] - 0.5, 0, last)
        corner = between.astype(np.int64)
        total, weights = np.zeros((2, len(corner)))
        for step in ((0, 0), (1, 0), (0, 1), (1, 1)):
            column, row = np.minimum(corner + step, last).T
            height = self._metres[row, column]
            weight = (1 - np.abs(between - corner - step)).prod(axis=1) * ~np.isnan(height)
            total += weight * np.nan_to_num(height)
            weights += weight
        metres = np.full(len(at), np.nan)
        metres[is_known] = total / weights
        return metres

    def elsewhere_error(self, ground: str) -> InputError:
        return InputError(
            tr(
                "The elevation raster '{}' has no heights where '{}' lies; check that the two "
                "overlap and have the right CRS."
            ).format(self.name, ground)
        )
