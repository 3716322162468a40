"""The cells of a friction surface, and the one that each place belongs to."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...errors import InputError
from ...geometry.lattice import Lattice
from ...geometry.plane import Plane
from ...inputs import Friction, Travel
from ...limits import check_friction_cells
from ...runtime.progress import Monitor
from ...words import tr
from ..modes import TOP_UNPOWERED_KMH
from ..slopes import Heights
from .barriers import Barriers
from .friction import minutes_per_km
from .land_cover import class_paces
from .moves import cells_of, cut_moves
from .relief import with_relief

# Grids that were cut to the same outline differ by a cell or two at their edges.
_OVERHANG_CELLS = 2
_AROUND = np.array([(x, y) for y in range(-2, 3) for x in range(-2, 3)], float)
_BATCH = 20_000
# Enough to tell what ground people live on.
_HOMES = 2000
# Enough to leave all but the tightest of a river's bends.
_WANDERERS, _WANDERING_STEPS = 16, 80


class Footing(NamedTuple):
    """Each place's cell, or -1 if it has none, and how far it moved if its own is impassable."""

    cell: np.ndarray
    moved_km: np.ndarray


class Terrain:
    def __init__(
        self,
        friction: Friction,
        travel: Travel,
        barriers: Barriers | None,
        plane: Plane,
        xy: np.ndarray,
        homes: np.ndarray,
        monitor: Monitor,
    ) -> None:
        raster, self.barriers, self._monitor = friction.raster, barriers, monitor
        rows, columns = raster.values.shape
        self.lattice = Lattice(raster.transform, (rows, columns), raster.crs, plane, raster.name)
        values, is_unpowered = self._paces(friction, homes)
        extremes = xy[np.concatenate([xy.argmin(axis=0), xy.argmax(axis=0)])]
        at = self.lattice.locate(np.concatenate([xy[:: 1 + len(xy) // 1000], extremes]))
        at = at[~np.isnan(at).any(axis=1)]
        if not len(at) or (at.max(axis=0) < 0).any() or (at.min(axis=0) > values.shape[::-1]).any():
            raise self.elsewhere_error()
        self.cells = cells_of(values, self.lattice, at, monitor)
        row = int(np.clip(np.median(at[:, 1]), 0, len(values) - 1))
        self.cell_km = self.cells.step_km[row, [0, 4]]
        if barriers:
            self._is_by_wall = cut_moves(self.cells, self.lattice, barriers.walls, monitor)
        if travel.elevation and self._feels_slopes(friction, is_unpowered):
            heights = Heights(travel.elevation, plane, monitor)
            self.cells = with_relief(
                self.cells, self.lattice, heights, is_unpowered, travel.from_facility, monitor
            )

    def _paces(self, friction: Friction, homes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's minutes per km, and whether it is walked or cycled."""
        if friction.class_speeds is not None:
            check_friction_cells(friction.raster.values.size, friction.raster.name)
            return class_paces(friction, self._monitor)
        lived_in = self.lattice.cells_at(self.lattice.locate(homes[:: 1 + len(homes) // _HOMES]))
        pace = minutes_per_km(friction, lived_in[lived_in >= 0], self._monitor)
        return pace, pace >= 60 / TOP_UNPOWERED_KMH

    def _feels_slopes(self, friction: Friction, is_unpowered: np.ndarray) -> bool:
        """Logs what is assumed of the cells."""
        name, speeds = self.lattice.name, friction.class_speeds
        if not (is_unpowered.ravel() & np.isfinite(self.cells.friction)).any():
            text = tr(
                "ELEVATION changes no trip across '{}': every cell is motorised, or has no mode "
                "and is crossed at over {:g} km/h."
            )
            self._monitor.warn(text.format(name, TOP_UNPOWERED_KMH))
            return False
        if speeds is None:
            text = tr(
                "Slopes slow the cells of '{}' that are crossed at up to {:g} km/h; faster ones "
                "are taken to be driven. If that raster already allows for slopes, leave ELEVATION "
                "out."
            )
        elif any(mode is None for _, mode in speeds.values()):
            text = tr(
                "Slopes slow the classes of '{}' that are walked or cycled. One with no mode is "
                "taken to be, at up to {:g} km/h."
            )
        else:
            text = tr("Slopes slow the classes of '{}' that are walked or cycled.")
        self._monitor.info(text.format(name, TOP_UNPOWERED_KMH))
        return True

    def elsewhere_error(self) -> InputError:
        return InputError(
            tr(
                "The friction raster '{}' covers none of the people; check that the two overlap "
                "and have the right CRS."
            ).format(self.lattice.name)
        )

    def footing(self, xy: np.ndarray, overhang: float = _OVERHANG_CELLS) -> Footing:
        """Places more than `overhang` cells beyond the grid have no cell.

        One that a barrier parts from the centre of its cell takes a cell on its own side.
        """
        ashore = self.ashore(xy)
        at = self.lattice.locate(ashore)
        cell, moved_km = self.lattice.cells_at(at), np.hypot(*(ashore - xy).T)
        is_open = self.is_open(cell)
        own = np.where(is_open & self.sees_centre(ashore, cell), cell, -1)
        cell = np.where(self._leads_on(own), own, -1)
        stuck = np.flatnonzero(cell < 0)
        beyond = np.maximum(-at[stuck], at[stuck] - self.lattice.shape[::-1])
        stuck = stuck[(beyond <= overhang).all(axis=1)]
        for first in range(0, len(stuck), _BATCH):
            self._monitor.check()
            rows = stuck[first : first + _BATCH]
            cell[rows], away_km = self._nearest_open(ashore[rows], at[rows], is_open[rows])
            moved_km[rows] += np.where(is_open[rows], 0, away_km)
            lost = rows[cell[rows] < 0]
            cell[lost] = self._way_out(ashore[lost])
        return Footing(np.where(cell < 0, own, cell), moved_km)

    def ashore(self, xy: np.ndarray) -> np.ndarray:
        return self.barriers.ashore(xy, self._monitor) if self.barriers else xy

    def is_open(self, cell: np.ndarray) -> np.ndarray:
        return (cell >= 0) & np.isfinite(self.cells.friction[cell])

    def _leads_on(self, cell: np.ndarray) -> np.ndarray:
        """Whether each is open, and its centre not penned in by a barrier."""
        if not self.barriers:
            return self.is_open(cell)
        return self.is_open(cell) & ((self.cells.allowed[cell] > 0) | ~self._is_by_wall[cell])

    def _way_out(self, xy: np.ndarray) -> np.ndarray:
        """A cell for places in a bend too tight to hold a centre, found by wandering; or -1."""
        cell = np.full(len(xy), -1, np.int64)
        owner, xy = np.arange(len(xy), dtype=np.int64).repeat(_WANDERERS), xy.repeat(_WANDERERS, 0)
        # Every place tries the same turns, so that its cell does not depend on the others.
        turns = np.random.default_rng(0).random((_WANDERING_STEPS, _WANDERERS))
        for turn in turns:
            if not (self.barriers and len(xy)):
                break
            step = np.exp(2j * np.pi * np.resize(turn, len(xy))).view(float).reshape(-1, 2)
            step *= self.cell_km.max() / 2
            share = self.barriers.walls.clear_share(xy, xy + step, self._monitor)
            xy = xy + step * np.minimum(0.9 * share, 1)[:, None]
            here = self.lattice.cells_at(self.lattice.locate(xy))
            is_out = self._leads_on(here) & self.sees_centre(xy, here)
            found, first = np.unique(owner[is_out], return_index=True)
            cell[found] = here[is_out][first]
            owner, xy = owner[cell[owner] < 0], xy[cell[owner] < 0]
        return cell

    def sees_centre(self, xy: np.ndarray, cell: np.ndarray) -> np.ndarray:
        """Whether no barrier lies between each point and the centre of a cell close to it."""
        sees = np.ones(len(xy), bool)
        if self.barriers:
            near = np.flatnonzero(self._is_by_wall[cell] & (cell >= 0))
            cells, index = np.unique(cell[near], return_inverse=True)
            centres = self.lattice.centres(cells)[index]
            sees[near] = self.barriers.walls.are_clear(xy[near], centres, self._monitor)
        return sees

    def _nearest_open(
        self, xy: np.ndarray, at: np.ndarray, is_on_open: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        middles = np.floor(at)[:, None] + 0.5 + _AROUND
        around = self.lattice.cells_at(middles.reshape(-1, 2))
        can_go = self._leads_on(around) & self.sees_centre(xy.repeat(len(_AROUND), axis=0), around)
        km = np.linalg.norm((middles - at[:, None]) * self.cell_km, axis=2)
        km[~can_go.reshape(km.shape)] = np.inf
        away, row = km.min(axis=1), np.arange(len(at), dtype=np.int64)
        cell = np.where(np.isinf(away), -1, around.reshape(km.shape)[row, km.argmin(axis=1)])
        far = ~is_on_open & (away > 2.5 * self.cell_km.min())
        if self.barriers:
            far &= np.isinf(away)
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
