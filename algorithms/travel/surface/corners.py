"""The corners of barriers, and which of them a shortest path from a place can first bend round.

Such a path is taut: it meets a corner along a tangent (Lozano-Pérez and Wesley, 1979).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...geometry.circles import TILE_BITS, Circles, enclose, hilbert_order
from ...geometry.paths import LINE
from ...runtime.jit import inner_kernel, int64, pasted_kernel, uint64
from ...runtime.progress import Monitor
from ...runtime.threads import Pool, ranges
from ...words import tr
from .barriers import Barriers
from .walls import SECTORS, Walls, first_hit, look_round, meeting, new_horizon, tiles_in_sight

# About half a minute of looking, and 1 GB of lines of sight.
MAX_CORNERS = 500_000
# A path passes a corner at this distance: far more than rounding, and far less than matters.
_CLEARANCE_KM = 1e-6
# A vertex that stands out less than this from its neighbours is straight but for rounding.
_STRAIGHT_KM = 1e-11
# With fewer corners than this, to try them all is quicker than to find the horizon.
_FEW = 1500
# Corners in sight are thinned whenever there are this many.
_ROOM = 256
_BATCH = 500


class Corners(NamedTuple):
    """A path passes corner k at `xy[k]`. `bend[k]` is its vertex and the two beside it."""

    xy: np.ndarray
    bend: np.ndarray
    circles: Circles


class _Work(NamedTuple):
    """The corners in sight, in a ring by their `angle`, with the `loss` of leaving each out."""

    horizon: np.ndarray
    tiles: np.ndarray
    corner: np.ndarray
    km: np.ndarray
    angle: np.ndarray
    loss: np.ndarray
    carried: np.ndarray  # the loss of those that are now reached by way of it
    beside: np.ndarray
    screen: np.ndarray  # for each of all the corners, the wall that last hid it


def corners_of(barriers: Barriers) -> Corners:
    paths = barriers.paths
    first, last, is_line = paths.start[:-1], paths.start[1:] - 1, paths.kind == LINE
    vertex = np.arange(len(paths.xy), dtype=np.int64)
    before, after = vertex - 1, vertex + 1
    before[first], after[last] = np.where(is_line, first + 1, last - 1), last - 1
    before[last] = last - 1
    bend = paths.xy[np.column_stack([vertex, before, after])]
    back, on = (bend[:, k] - bend[:, 0] for k in (1, 2))
    stands_out = (on[:, 0] * back[:, 1] - on[:, 1] * back[:, 0]) / np.hypot(*(on - back).T).clip(
        1e-30
    )
    back, on = (side / np.hypot(*side.T)[:, None] for side in (back, on))
    # A polygon is passed only outside. A left turn is a corner if its inside is on the left.
    inside = np.where(is_line, 0, np.where((paths.ring_areas() >= 0) != paths.is_hole, 1, -1))
    inside = np.repeat(inside, np.diff(paths.start))
    is_corner = (np.abs(stands_out) > _STRAIGHT_KM) & (stands_out * inside >= 0)
    # The end of a line, or of a spike, has a corner on each side.
    is_tip = np.hypot(*(on - back).T) < 1e-6
    is_tip[last[~is_line]] = is_corner[last[~is_line]] = False
    turns, heads = np.flatnonzero(is_corner & ~is_tip), np.flatnonzero(is_tip)
    across = (on - back)[turns, ::-1] * [1, -1] * np.sign(stands_out[turns])[:, None]
    aside = back[heads, ::-1] * [1, -1]
    out = np.concatenate([across, aside - back[heads], -aside - back[heads]])
    bend = bend[np.concatenate([turns, heads, heads])]
    if len(bend) > MAX_CORNERS:
        raise InputError(
            tr(
                "The barriers of '{}' have {:,} corners, and the limit without FRICTION is {:,}; "
                "clip or simplify them."
            ).format(barriers.name, len(bend), MAX_CORNERS)
        )
    xy = bend[:, 0] + out * (_CLEARANCE_KM / np.hypot(*out.T))[:, None]
    order = hilbert_order(xy)
    return Corners(xy[order], bend[order], enclose(xy[order], np.zeros(len(xy))))


def sightings(
    corners: Corners, walls: Walls, xy: np.ndarray, most: int, pool: Pool, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """For each point, up to `most` corners and the km to them; then corner 0 and infinity.

    Where more are in sight, those go that are nearly as quickly reached by way of another.
    """
    xy = np.ascontiguousarray(xy, float)
    corner, km = np.zeros((len(xy), most), np.int32), np.full((len(xy), most), np.inf)

    def job(span: tuple[int, int]) -> None:
        monitor.check()
        rows = slice(*span)
        work = _Work(
            new_horizon(),
            np.empty(len(corners.circles.circle), np.int64),
            np.empty(_ROOM, np.int64),
            np.empty(_ROOM),
            np.empty(_ROOM),
            np.empty(_ROOM),
            np.empty(_ROOM),
            np.empty((_ROOM, 2), np.int64),
            np.zeros(len(corners.xy), np.int32),
        )
        _sight(corners, walls, xy[rows], work, corner[rows], km[rows])

    pool.map(job, ranges(len(xy), 1 + len(xy) // _BATCH))
    return corner, km


@inner_kernel
def _sight(
    corners: Corners, walls: Walls, xy: np.ndarray, work: _Work, corner: np.ndarray, km: np.ndarray
) -> None:
    for row in range(len(xy)):
        x, y, seen = xy[row, 0], xy[row, 1], 0
        if len(corners.xy) > _FEW:
            look_round(walls, x, y, work.horizon)
            seen = _tangents(corners, walls, x, y, work)
        if seen < 2:  # the way out may be a gap too narrow for the horizon
            for sector in range(SECTORS):
                work.horizon[0, sector] = np.inf
            seen = _tangents(corners, walls, x, y, work)
        for k in range(_thinned(corners, work, seen, corner.shape[1])):
            corner[row, k], km[row, k] = work.corner[k], work.km[k]


@inner_kernel
def _tangents(corners: Corners, walls: Walls, x: float, y: float, work: _Work) -> int:
    """List the corners in sight along a tangent, in order of direction. Returns their number."""
    bend, seen = corners.bend, 0
    for tile in work.tiles[
        : tiles_in_sight(corners.circles, work.horizon, x, y, np.inf, work.tiles)
    ]:
        for each in range(tile << TILE_BITS, min((tile + 1) << TILE_BITS, len(bend))):
            k = uint64(each)
            dx, dy = bend[k, 0, 0] - x, bend[k, 0, 1] - y
            before = dx * (bend[k, 1, 1] - bend[k, 0, 1]) - dy * (bend[k, 1, 0] - bend[k, 0, 0])
            after = dx * (bend[k, 2, 1] - bend[k, 0, 1]) - dy * (bend[k, 2, 0] - bend[k, 0, 0])
            if before * after < 0:
                continue
            dx, dy = corners.xy[k, 0] - x, corners.xy[k, 1] - y
            # What hid a corner from the last point mostly hides it from this one.
            if meeting(walls, work.screen[k], x + dx, y + dy, -dx, -dy) <= 1:
                continue
            km, angle = np.sqrt(dx * dx + dy * dy), np.arctan2(dy, dx)
            sector = int64((angle / (2 * np.pi) + 1) * SECTORS) % SECTORS
            if not 0 < km <= work.horizon[0, sector]:
                continue
            # What hides a corner is mostly close to it, so the look starts there.
            wall = first_hit(walls, x + dx, y + dy, -dx, -dy)[1]
            if wall >= 0:
                work.screen[k] = wall
                continue
            if seen == len(work.corner):
                seen = _thinned(corners, work, seen, seen // 2)
            at = seen
            while at > 0 and work.angle[at - 1] > angle:
                work.corner[at], work.km[at] = work.corner[at - 1], work.km[at - 1]
                work.angle[at] = work.angle[at - 1]
                at -= 1
            work.corner[at], work.km[at], work.angle[at] = k, km, angle
            seen += 1
    return seen


@pasted_kernel
def _detour(corners: Corners, work: _Work, k: int, by: int) -> float:
    """The share by which the path to a corner in sight grows if it goes by another."""
    dx = corners.xy[work.corner[by], 0] - corners.xy[work.corner[k], 0]
    dy = corners.xy[work.corner[by], 1] - corners.xy[work.corner[k], 1]
    return (work.km[by] + np.sqrt(dx * dx + dy * dy)) / work.km[k] - 1


@pasted_kernel
def _loss(corners: Corners, work: _Work, k: int) -> float:
    least = min(
        _detour(corners, work, k, work.beside[k, 0]), _detour(corners, work, k, work.beside[k, 1])
    )
    return least + work.carried[k]


@inner_kernel
def _thinned(corners: Corners, work: _Work, seen: int, most: int) -> int:
    """Drop the corners whose loss is least, until `most` are left. Returns how many are."""
    if seen <= most:
        return seen
    for k in range(seen):
        work.beside[k, 0], work.beside[k, 1] = (k + seen - 1) % seen, (k + 1) % seen
        work.carried[k] = 0.0
        work.loss[k] = _loss(corners, work, int64(k))
    for _ in range(seen - most):
        gone, least = int64(0), work.loss[0]
        for k in range(seen):
            if work.loss[k] < least:
                gone, least = k, work.loss[k]
        left, right = work.beside[gone, 0], work.beside[gone, 1]
        work.beside[left, 1], work.beside[right, 0] = right, left
        heir = (
            left
            if _detour(corners, work, gone, left) < _detour(corners, work, gone, right)
            else right
        )
        work.carried[heir] = max(work.carried[heir], work.loss[gone])
        work.corner[gone], work.loss[gone] = -1, np.inf
        for k in (left, right):
            work.loss[k] = _loss(corners, work, k)
    kept = 0
    for k in range(seen):
        if work.corner[k] >= 0:
            work.corner[kept], work.km[kept] = work.corner[k], work.km[k]
            work.angle[kept] = work.angle[k]
            kept += 1
    return kept
