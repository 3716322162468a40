"""Telling that a surface already has its roads drawn in, so that the lines cannot slow a trip."""

from __future__ import annotations

import numpy as np

from ...runtime.progress import Monitor
from ...words import tr
from ..modes import TOP_UNPOWERED_KMH
from .ground import Terrain

# Enough cells to measure a share to a point or two.
_SAMPLE = 20_000
# A drawn road is this many times as fast as the ground on both sides, this many cells away.
_QUICKER, _ASIDE = 1.2, 2
# Such streaks must be this much commoner on the roads than off them. Villages make a few.
_STREAKS_SHARE = 0.25
# A raster may have only the main roads: so this share of the lines at a motor's speed is enough,
# if that is this many times the share of the other cells.
_DRIVEN_SHARE, _DRIVEN_TIMES = 0.05, 2.0


def warn_if_drawn(ground: Terrain, road_cells: np.ndarray, roads: str, monitor: Monitor) -> None:
    """`road_cells` are the passable cells that the roads cross."""
    pace = ground.cells.friction.reshape(ground.lattice.shape)
    on = np.unique(road_cells)
    off = np.random.default_rng(0).integers(0, pace.size, _SAMPLE, np.int64)
    off = off[ground.is_open(off) & ~np.isin(off, on)]
    if not (len(on) and len(off)):
        return
    on = on[:: 1 + len(on) // _SAMPLE]
    driven_on, driven_off = (np.mean(pace.flat[own] < 60 / TOP_UNPOWERED_KMH) for own in (on, off))
    if (
        driven_on > max(_DRIVEN_SHARE, _DRIVEN_TIMES * driven_off)
        or _streaks(pace, on) - _streaks(pace, off) > _STREAKS_SHARE
    ):
        monitor.warn(
            tr(
                "The raster '{}' seems to hold roads already: its cells along '{}' are much faster "
                "than the rest. Trips take the quicker of the two, so walking, slowing or closing "
                "those roads changes little or nothing. Use a raster without roads, such as "
                "LAND_COVER with SPEEDS, or give its road cells the speed of the ground."
            ).format(ground.lattice.name, roads)
        )


def _streaks(pace: np.ndarray, cells: np.ndarray) -> float:
    """The share of these cells that are quicker than the passable ground on two opposite sides."""
    row, column = np.divmod(cells, pace.shape[1])

    def is_slower(down: int, across: int) -> np.ndarray:
        there = (row + down).clip(0, len(pace) - 1), (column + across).clip(0, pace.shape[1] - 1)
        return np.isfinite(pace[there]) & (pace[there] > _QUICKER * pace[row, column])

    sides = _ASIDE * np.array([(0, 1), (1, 0), (1, 1), (1, -1)], np.int64)
    return float(np.any([is_slower(*side) & is_slower(*-side) for side in sides], axis=0).mean())
