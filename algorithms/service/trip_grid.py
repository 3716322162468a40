"""The trip to the nearest facility from every cell of a grid over the study area."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..geometry import seam
from ..geometry.grid import Grid, rounded
from ..geometry.lattice import Lattice
from ..geometry.plane import EDGE_STEP_KM
from ..geometry.region import within
from ..geometry.trapezoids import trapezoids
from ..population.scene import Scene
from ..runtime.jit import inner_kernel, int64
from ..runtime.progress import Monitor
from ..travel.model import Locations, TravelModel, TripGrid
from .catchments import covers_the_earth, is_world

# A map that fills a screen, and takes about a second by road.
_CELLS = 300_000
# For an area that fills little of its box, such as a chain of islands.
_MOST_CELLS = 10_000_000
# A map that is redrawn as a site moves has about this many cells at most, and so many with a value.
_SCREEN_CELLS, _SCREEN_DRAWN = 1_000_000, 400_000
_WORLD_CELL_DEGREES = 0.25
# An area that reaches less than this share of a cell into it only touches it, but for rounding.
_TOUCH = 1e-3
_BATCH = 500_000


def trip_grid(scene: Scene, model: TravelModel, sites: Locations, monitor: Monitor) -> TripGrid:
    """On a friction surface it has the surface's own cells."""
    if own := model.own_grid(sites, lambda lattice: _inside(scene, lattice, monitor)):
        return own
    lattice = _lattice(scene, model)
    inside = _inside(scene, lattice, monitor)
    cells, values = np.flatnonzero(inside), np.full(lattice.shape, np.nan, np.float32)
    for first in range(0, len(cells), _BATCH):
        monitor.step(first / len(cells))
        some = cells[first : first + _BATCH]
        values.flat[some] = model.nearest(model.people(lattice.centres(some)), sites).cost[:, 0]
    return TripGrid(lattice, values, inside)


def screen_grid(
    scene: Scene, model: TravelModel, sites: Locations, monitor: Monitor
) -> tuple[Lattice, np.ndarray]:
    """A grid that is quick to redraw, and its cells that have a value. Any `sites` will do."""
    if own := model.own_grid(sites, lambda lattice: _inside(scene, lattice, monitor)):
        is_drawn = ~np.isnan(own.values)
        step = math.ceil(
            max(is_drawn.sum() / _SCREEN_DRAWN, is_drawn.size / _SCREEN_CELLS, 1) ** 0.5
        )
        is_drawn = is_drawn[::step, ::step]
        # Each cell is centred on one of the surface's own.
        x, y = own.lattice.in_crs(np.full((1, 2), (1 - step) / 2))[0].tolist()
        _, a, b, _, c, d = (step * value for value in own.lattice.transform)
        lattice = replace(own.lattice, transform=(x, a, b, y, c, d), shape=is_drawn.shape)
        return lattice, np.flatnonzero(is_drawn)
    lattice = _lattice(scene, model, _SCREEN_CELLS)
    return lattice, np.flatnonzero(_inside(scene, lattice, monitor))


def _lattice(scene: Scene, model: TravelModel, most: int = _MOST_CELLS) -> Lattice:
    plane = scene.plane
    if model.degrees and is_world(scene):
        step, rows = _WORLD_CELL_DEGREES, round(180 / _WORLD_CELL_DEGREES)
        transform = (seam.central_meridian(plane.crs) - 180, step, 0.0, 90.0, 0.0, -step)
        return Lattice(transform, (rows, 2 * rows), model.degrees, plane)
    low, high = np.reshape(scene.area.bounds, (2, 2))
    cell_km2 = max(scene.area.area / (_CELLS * model.grid_share), (high - low).prod() / most)
    grid = Grid.around(low, high, rounded(cell_km2**0.5))
    km = (grid.west, grid.cell_km, 0.0, grid.north, 0.0, -grid.cell_km)
    own = tuple(float(f"{value / plane.km_per_unit:.14g}") for value in km)
    return Lattice(own, grid.shape, plane.wkt, plane)


def _inside(scene: Scene, lattice: Lattice, monitor: Monitor) -> np.ndarray:
    """The cells that hold any of the study area."""
    if covers_the_earth(scene) and lattice.wraps:
        return np.ones(lattice.shape, bool)
    inside, outline = np.zeros(lattice.shape, bool), scene.outline.densified(EDGE_STEP_KM)
    at, first = lattice.locate(outline.xy), outline.edge_starts()
    is_torn = np.abs(at[first + 1, 0] - at[first, 0]).max() > lattice.shape[1] / 2 and lattice.wraps
    if not (is_torn or np.isnan(at).any()):
        _mark(trapezoids(outline.moved(at))[0], inside)
        return inside
    # The outline cannot be drawn on this grid, so each cell is tested by its centre.
    for start in range(0, inside.size, _BATCH):
        monitor.check()
        some = np.arange(start, min(start + _BATCH, inside.size), dtype=np.int64)
        inside.flat[some] = within(scene.region, lattice.centres(some), 0.0)
    return inside


@inner_kernel
def _mark(corners: np.ndarray, inside: np.ndarray) -> None:
    """The cells that trapezoids with level tops and bottoms reach into."""
    rows, columns = inside.shape
    for k in range(len(corners)):
        quad = corners[k]
        bottom, top = quad[0, 1], quad[2, 1]
        for row in range(int64(max(bottom, 0.0)), int64(min(top + 1, rows))):
            low, high = max(bottom, row + _TOUCH), min(top, row + 1 - _TOUCH)
            if low >= high:
                continue
            left, right = np.inf, -np.inf
            for up in ((low - bottom) / (top - bottom), (high - bottom) / (top - bottom)):
                left = min(left, quad[0, 0] + up * (quad[3, 0] - quad[0, 0]))
                right = max(right, quad[1, 0] + up * (quad[2, 0] - quad[1, 0]))
            for column in range(
                int64(max(left + _TOUCH, 0)), int64(min(right + 1 - _TOUCH, columns))
            ):
                inside[row, column] = True
