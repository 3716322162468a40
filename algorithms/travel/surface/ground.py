"""The cells of a friction surface, and the one that each place belongs to."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...errors import InputError
from ...geometry.lattice import Lattice
from ...geometry.plane import Plane
from ...inputs import Friction
from ...runtime.progress import Monitor
from ...runtime.words import tr
from .friction import minutes_per_km
from .moves import cells_of

# Grids that were cut to the same outline differ by a cell or two at their edges.
_OVERHANG_CELLS = 2
_AROUND = np.array([(x, y) for y in range(-2, 3) for x in range(-2, 3)], float)
_BATCH = 20_000


class Footing(NamedTuple):
    """Each place's cell, or -1 if it has none, and how far it moved if its own is impassable."""

    cell: np.ndarray
    moved_km: np.ndarray


class Ground:
    def __init__(self, friction: Friction, plane: Plane, xy: np.ndarray, monitor: Monitor) -> None:
        raster, self._monitor = friction.raster, monitor
        values = minutes_per_km(friction, monitor)
        self.lattice = Lattice(raster.transform, values.shape, raster.crs, plane, raster.name)
        extremes = xy[np.concatenate([xy.argmin(axis=0), xy.argmax(axis=0)])]
        at = self.lattice.locate(np.concatenate([xy[:: 1 + len(xy) // 1000], extremes]))
        at = at[~np.isnan(at).any(axis=1)]
        if not len(at) or (at.max(axis=0) < 0).any() or (at.min(axis=0) > values.shape[::-1]).any():
            raise self.elsewhere_error()
        self.cells = cells_of(values, self.lattice, at, monitor)
        row = int(np.clip(np.median(at[:, 1]), 0, len(values) - 1))
        self.cell_km = self.cells.step_km[row, [0, 4]]

    def elsewhere_error(self) -> InputError:
        return InputError(
            tr(
                "The friction raster '{}' covers none of the people; check that the two overlap "
                "and have the right CRS."
            ).format(self.lattice.name)
        )

    def footing(self, xy: np.ndarray, overhang: float = _OVERHANG_CELLS) -> Footing:
        """Places more than `overhang` cells beyond the grid have no cell."""
        at = self.lattice.locate(xy)
        cell, moved_km = self.lattice.cells_at(at), np.zeros(len(xy))
        stuck = np.flatnonzero(~self.is_open(cell))
        cell[stuck] = -1
        beyond = np.maximum(-at[stuck], at[stuck] - self.lattice.shape[::-1])
        stuck = stuck[(beyond <= overhang).all(axis=1)]
        for first in range(0, len(stuck), _BATCH):
            self._monitor.check()
            rows = stuck[first : first + _BATCH]
            cell[rows], moved_km[rows] = self._nearest_open(at[rows])
        return Footing(cell, moved_km)

    def is_open(self, cell: np.ndarray) -> np.ndarray:
        return (cell >= 0) & np.isfinite(self.cells.friction[cell])

    def _nearest_open(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        middles = np.floor(at)[:, None] + 0.5 + _AROUND
        around = self.lattice.cells_at(middles.reshape(-1, 2)).reshape(len(at), -1)
        km = np.linalg.norm((middles - at[:, None]) * self.cell_km, axis=2)
        km[~self.is_open(around)] = np.inf
        cell, away = around[np.arange(len(at)), km.argmin(axis=1)], km.min(axis=1)
        far = away > 2.5 * self.cell_km.min()
        if far.any():
            shore, tree = self._shore
            away[far], index = tree.query(at[far] * self.cell_km)
            cell[far] = shore[index]
        return cell, away

    @cached_property
    def _shore(self) -> tuple[np.ndarray, cKDTree]:
        """The open cells that lack a move to a side: only these can be nearest to a closed one."""
        sides = np.uint16(0x1111)
        shore = np.flatnonzero(np.isfinite(self.cells.friction) & (~self.cells.allowed & sides > 0))
        at = self.lattice.middles(shore) * self.cell_km
        return shore, cKDTree(at, balanced_tree=False, compact_nodes=False)
