"""Bands of trips: where to part them, who is in each, and their outlines."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from shapely.geometry import box

from ..geometry.mosaic import Mosaic
from ..geometry.paths import Paths
from ..population.scene import Scene
from ..results import Isochrones, Trips
from ..runtime.progress import Monitor
from ..travel.costs import ROUNDING
from ..travel.model import TripGrid
from .catchments import clipped, covers_the_earth, is_world, mapped_area
from .demand_points import Served

# Bands end at these multiples of a round step. 19 people in 20 are within the last.
_MULTIPLES = (1, 2, 3, 4, 6)
_MINUTES = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440)
# A larger grid is outlined from every second or third cell: more detail makes a layer slow to draw.
_MOST_CELLS = 2_000_000
# A patch that covers less than this share of the map is too small to see.
_SPECK = 1e-5
# In cells: an edge this long stays straight in another projection, but along a world map's rim.
_STRAIGHT_CELLS, _WORLD_STEP, _INSET = 4.0, 0.25, 1e-8


def round_bands(trips: Trips, limit: float | None) -> list[float]:
    """The limit is one of them."""
    far = float(np.interp(0.95, trips.share, trips.within))
    far = far if far > 0 else limit or float(_MULTIPLES[-1])
    power = math.floor(math.log10(far))
    steps = [float(f"{digit}e{power + shift}") for shift in (-1, 0) for digit in (1, 2, 5)]
    steps = list(_MINUTES) if trips.is_timed else steps
    step = next((step for step in steps if step * _MULTIPLES[-1] >= far), steps[-1])
    breaks = [float(f"{step * multiple:.6g}") for multiple in _MULTIPLES]
    if limit is not None:
        breaks.remove(min(breaks, key=lambda value: abs(math.log(value / limit))))
        breaks.append(float(limit))
    return sorted(breaks)


def banded(served: Served, breaks: Sequence[float], has_unreached: bool) -> Isochrones:
    """Without outlines. Those who have no trip are in a further band, whose ends are NaN."""
    band = _band(served.cost, np.multiply(breaks, 1 + 2 * ROUNDING))
    people = np.bincount(band, served.people, len(breaks) + 2)
    count = len(breaks) + 1 + bool(has_unreached or people[-1])
    low, high = np.array([0, *breaks, np.nan]), np.array([*breaks, np.inf, np.nan])
    return Isochrones([], low[:count], high[:count], people[:count])


def band_outlines(
    scene: Scene, grid: TripGrid, breaks: Sequence[float], monitor: Monitor
) -> list[bytes]:
    """For each band and then for the unreached, in the population's CRS."""
    every = math.ceil(math.sqrt(grid.values.size / _MOST_CELLS))
    values, inside = grid.values[::every, ::every], grid.inside[::every, ::every]
    label = np.where(np.isnan(values), -1, _band(values, np.array(breaks, np.float32)))
    # The bands run on past the study area, to be cut exactly at its edge.
    label, inside = np.pad(label.astype(np.int8), 2, constant_values=-1), np.pad(inside, 2)
    for _ in range(2):
        label = np.where(~inside & (label < 0), ndimage.maximum_filter(label, 3), label)
    monitor.step(0.2)
    mosaic = Mosaic.of_grid(label)
    patch = mosaic.patches()
    is_speck = np.bincount(patch, mosaic.size.astype(float) ** 2) < _SPECK * inside.sum()
    # The first band shows where a facility is, and the last who is cut off, however small they are.
    is_speck[patch[(mosaic.label <= 0) | (mosaic.label > len(breaks))]] = False
    mosaic.absorb(patch, is_speck, mosaic.label >= 0)
    monitor.step(0.4)
    paths = mosaic.outlines(len(breaks) + 2, 1)
    paths = paths.moved((paths.xy - 2.5) * every + 0.5)
    is_whole = grid.lattice.wraps and is_world(scene)
    if is_whole:  # beyond its edges, the grid would come back on the other side of the map
        frame = box(_INSET, _INSET, *np.subtract(grid.lattice.shape[::-1], _INSET))
        paths = Paths.from_wkb(clipped(paths, frame, monitor)).densified(_WORLD_STEP)
    paths = paths.densified(_STRAIGHT_CELLS)
    paths = paths.moved(grid.lattice.place(paths.xy))
    cut = clipped(
        paths, None if is_whole and covers_the_earth(scene) else mapped_area(scene), monitor
    )
    return scene.plane.shapes_back(cut, scene.study.population.crs)


def _band(trips: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    return np.searchsorted(breaks, trips) + np.isinf(trips)
