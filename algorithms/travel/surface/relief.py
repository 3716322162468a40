"""The heights of a surface's cells."""

from __future__ import annotations

import numpy as np

from ...geometry.lattice import Lattice
from ...runtime.progress import Monitor
from ...words import tr
from ..graph import STEPS, CellGrid, Relief
from ..slopes import Heights

# Cells whose heights are looked up together.
_BATCH = 250_000
# Rasters that were cut to the same outline differ along it, by under this share of their cells.
_FRINGE = 0.01


def with_relief(
    cells: CellGrid,
    lattice: Lattice,
    heights: Heights,
    is_slowed: np.ndarray,
    from_facility: bool,
    monitor: Monitor,
) -> CellGrid:
    """For searches that set out from the facilities."""
    metres = _at_centres(lattice, heights, monitor)
    is_open = np.isfinite(cells.friction)
    unknown = np.count_nonzero(is_open & np.isnan(metres)) / np.count_nonzero(is_open)
    if unknown == 1:
        raise heights.elsewhere_error(lattice.name)
    if unknown > _FRINGE:
        monitor.warn(
            tr(
                "'{}' has no height for {:.0%} of the passable cells of '{}', which are taken to "
                "be flat."
            ).format(heights.name, unknown, lattice.name)
        )
    length = np.abs(STEPS).max(axis=1)
    on = np.where(np.abs(STEPS) == length[:, None], np.sign(STEPS), 0) @ [1, cells.columns]
    course = np.vstack([np.column_stack([cells.offset[:, 0], on, length]), cells.long])
    km_climbed = 0.001 if from_facility else -0.001
    course = np.ascontiguousarray(course, np.int64)
    return cells._replace(relief=Relief(metres, is_slowed.ravel(), course, km_climbed))


def _at_centres(lattice: Lattice, heights: Heights, monitor: Monitor) -> np.ndarray:
    metres = np.empty(lattice.shape[0] * lattice.shape[1], np.float32)
    shares_crs = lattice.own_crs == heights.lattice.own_crs
    for first in range(0, len(metres), _BATCH):
        monitor.check()
        middles = lattice.middles(
            np.arange(first, min(first + _BATCH, len(metres)), dtype=np.int64)
        )
        if shares_crs:
            found = heights.at_positions(heights.lattice.positions(lattice.in_crs(middles)))
        else:
            found = heights.at(lattice.place(middles))
        metres[first : first + _BATCH] = found
    return metres
