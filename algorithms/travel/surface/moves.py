"""The 16 moves between cells: to the eight neighbours, and a knight's.

They cost what they do in GRASS's `r.cost -k`. Unlike there, no diagonal move slips between two
cells that cannot be crossed. Oblong cells also have the moves of `long_moves.py`.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...errors import InputError
from ...geometry.lattice import Lattice
from ...runtime.progress import Monitor
from ...words import tr
from ..graph import MOVES, STEPS, CellGrid
from ..slopes import slope_factor
from .long_moves import long_steps, too_wide_rows, with_long_moves
from .walls import Walls, subdivided

_HALF = MOVES // 2
# Moves are measured on this many rows at most; between them their lengths change evenly.
_MEASURED_ROWS = 129
# Above this the log warns that a row's cells differ in size.
_WARN_ERROR = 0.02
# Rows are handled in strips of about this many cells, which stay in the processor's cache.
_STRIP = 200_000
# Cells further than this from a wall have no move across it, nor any connector across it.
_BY_WALL = 4


def passed(x: int, y: int) -> list[tuple[int, int]]:
    """The two cells that a move crosses between its ends, or else its two ends."""
    if abs(x) == 2:
        return [(x // 2, 0), (x // 2, y)]
    return [(0, y // 2), (x, y // 2)] if abs(y) == 2 else [(0, 0), (x, y)]


def cells_of(
    friction: np.ndarray, lattice: Lattice, where: np.ndarray, monitor: Monitor
) -> CellGrid:
    """`friction` is per km. Moves are truest near the positions `where`."""
    columns = friction.shape[1]
    offset = np.array([[(x, y), *passed(x, y)] for x, y in STEPS.tolist()], np.int64) @ [1, columns]
    allowed = allowed_moves(np.isfinite(friction), monitor)
    step_km = _step_km(lattice, where, monitor, STEPS[:_HALF])
    cells = CellGrid(
        friction.ravel(), allowed.ravel(), offset.astype(np.int64), step_km, int(columns)
    )
    if too_wide_rows(step_km)[np.clip(where[:, 1], 0, len(friction) - 1).astype(np.int64)].any():
        monitor.warn(
            tr(
                "Some cells of '{}' are so oblong that trips there may be over 3% too long. For "
                "truer ones, reproject it to a local CRS."
            ).format(lattice.name)
        )
    steps = long_steps(step_km, allowed)
    if not len(steps):
        return cells
    return with_long_moves(cells, steps, _step_km(lattice, where, monitor.quiet(), steps), monitor)


def allowed_moves(is_open: np.ndarray, monitor: Monitor) -> np.ndarray:
    rows, columns = is_open.shape
    padded, allowed = np.pad(is_open, 2), np.zeros(is_open.shape, np.uint16)
    height = 1 + _STRIP // columns

    def shifted(top: int, x: int, y: int) -> np.ndarray:
        return padded[top + 2 + y : min(top + height, rows) + 2 + y, 2 + x : columns + 2 + x]

    for top in range(0, rows, height):
        monitor.check()
        strip = allowed[top : top + height]
        for k, (x, y) in enumerate(STEPS.tolist()):
            can = shifted(top, 0, 0) & shifted(top, x, y)
            if abs(x * y) == 1:
                can &= shifted(top, x, 0) | shifted(top, 0, y)
            elif x * y:
                for between in passed(x, y):
                    can &= shifted(top, *between)
            strip |= can * np.uint16(1 << k)
    return allowed


def cut_moves(cells: CellGrid, lattice: Lattice, walls: Walls, monitor: Monitor) -> np.ndarray:
    """Forbid the moves that cross a wall. Returns which cells are within a few cells of one."""
    is_touched = _touched(lattice, walls)
    is_by_wall = ndimage.maximum_filter(is_touched, 2 * _BY_WALL + 1)
    is_near = is_by_wall
    for on in np.unique(np.abs(cells.long[:, 1])).tolist():
        longest = int(cells.long[np.abs(cells.long[:, 1]) == on, 2].max())
        is_near = ndimage.maximum_filter1d(is_near, 2 * longest + 1, axis=int(on == 1))
    is_near = is_near.ravel() & np.isfinite(cells.friction)
    near = np.flatnonzero(is_near)
    xy = lattice.centres(near)

    def cut(offset: int, there: tuple[np.ndarray, int], back: tuple[np.ndarray, int]) -> None:
        """A move and its reverse are each a bit of an array of flags."""
        tail = np.flatnonzero(there[0][near] >> there[1] & 1)
        to = near[tail] + offset
        tail, head = tail[is_near[to]], np.searchsorted(near, to[is_near[to]])
        is_cut = ~walls.are_clear(xy[tail], xy[head], monitor)
        for (flags, bit), end in ((there, tail), (back, head)):
            flags[near[end[is_cut]]] &= ~flags.dtype.type(1 << bit)

    for k in range(_HALF):
        cut(cells.offset[k, 0], (cells.allowed, k), (cells.allowed, k + _HALF))
    bits = [(cells.long_allowed[k // 8], k % 8) for k in range(len(cells.long))]
    for k, back in enumerate(bits[len(bits) // 2 :]):
        cut(cells.long[k, 0], bits[k], back)
    return is_by_wall.ravel()


def _touched(lattice: Lattice, walls: Walls) -> np.ndarray:
    a, b = lattice.locate(walls.ends[:, :2]), lattice.locate(walls.ends[:, 2:])
    size = np.array(lattice.shape[::-1], np.int64)
    is_on = ((np.maximum(a, b) >= -_BY_WALL) & (np.minimum(a, b) <= size + _BY_WALL)).all(axis=1)
    a, b = a[is_on], b[is_on]
    wall, share, _ = subdivided(1 + np.hypot(*(b - a).T))
    at = a[wall] + share[:, None] * (b - a)[wall]
    column, row = np.clip(at, 0, size - 1).astype(np.int64).T
    is_touched = np.zeros(lattice.shape, bool)
    is_touched[row, column] = True
    return is_touched


def seam_arcs(cells: CellGrid) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The moves between the last columns of a world grid and its first: tail, head, cost, km."""
    grid = cells.friction.reshape(-1, cells.columns)
    column = np.array([-2, -1, 0, 1], np.int64) % cells.columns
    strip = grid[:, column].astype(float)
    allowed = allowed_moves(np.isfinite(strip), Monitor())
    row, at, k = np.nonzero(allowed[:, :, None] >> np.arange(MOVES, dtype=np.uint16) & 1)
    crosses = (at < 2) != (at + STEPS[k, 0] < 2)
    row, at, k = (index[crosses].astype(np.int64) for index in (row, at, k))
    by = np.array([[(0, 0), (x, y), *passed(x, y)] for x, y in STEPS.tolist()], np.int64)[k]
    met = (row[:, None] + by[:, :, 1]) * cells.columns + column[at[:, None] + by[:, :, 0]]
    head = (row + STEPS[k, 1]) * cells.columns + column[at + STEPS[k, 0]]
    km = cells.step_km[row, k]
    return row * cells.columns + column[at], head, _mean_pace(cells, met, km) * km, km


def _mean_pace(cells: CellGrid, met: np.ndarray, km: np.ndarray) -> np.ndarray:
    """Of moves that have met these cells: their two ends, and the two that are `passed`."""
    pace, relief = cells.friction[met].astype(float), cells.relief
    if not len(relief.metres):
        return pace.mean(axis=1)
    metres = relief.metres[met].astype(float)
    middle = metres[:, 2:].mean(axis=1)
    halves = []
    for end, rise in enumerate((middle - metres[:, 0], metres[:, 1] - middle)):
        factor = slope_factor(rise * relief.km_climbed / (km / 2))
        sloped = np.where(relief.is_slowed[met], pace / factor[:, None], pace)
        halves.append((sloped[:, end] + sloped[:, 2:].mean(axis=1)) / 2)
    return np.mean(halves, axis=0)


def _step_km(
    lattice: Lattice, where: np.ndarray, monitor: Monitor, steps: np.ndarray
) -> np.ndarray:
    """From each row, the lengths of the `steps` and then of their reverses."""
    rows, columns = lattice.shape
    where = np.clip(where, 0, [columns, rows])
    low, high = where.min(axis=0), where.max(axis=0)
    # A move is as long as at the row half way along it, and so the same both ways.
    measured = np.linspace(0.5, rows - 0.5, min(rows, _MEASURED_ROWS))
    middle = (low[0] + high[0]) / 2
    km = _lengths(lattice, np.column_stack([np.full(len(measured), middle), measured]), steps)
    is_known = np.isfinite(km).all(axis=1)
    if not (is_known.any() and km[is_known].min() > 0):
        raise InputError(
            tr("The friction raster '{}' lies off the Earth; check its CRS.").format(lattice.name)
        )

    def at_rows(row: np.ndarray, k: int) -> np.ndarray:
        return np.interp(row, measured[is_known], km[is_known, k % len(steps)])

    probes = where[np.concatenate([where.argmin(axis=0), where.argmax(axis=0)])]
    used = np.column_stack([at_rows(probes[:, 1], k) for k in range(len(steps))])
    error = np.nan_to_num(np.abs(used / _lengths(lattice, probes, steps) - 1)).max()
    if error > _WARN_ERROR and not lattice.own_crs.is_geographic:
        monitor.warn(
            tr(
                "The cells of '{}' change shape from west to east, so trips err by up to {:.0%}. "
                "For truer ones, reproject it to degrees or to a local CRS."
            ).format(lattice.name, error)
        )
    centres = np.arange(rows, dtype=float) + 0.5
    rises = np.concatenate([steps[:, 1], -steps[:, 1]])
    return np.column_stack([at_rows(centres + y / 2, k) for k, y in enumerate(rises)])


def _lengths(lattice: Lattice, at: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Of each step, centred on each position."""
    half = steps / 2
    start, end = ((at[:, None] + side * half).reshape(-1, 2) for side in (-1, 1))
    return lattice.ground_km(start, end).reshape(len(at), -1)
