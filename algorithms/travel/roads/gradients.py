"""The slopes of streets, and the speed each way of those who walk or cycle on them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix, diags
from scipy.sparse.linalg import spsolve

from ...inputs import Mode, Roads
from ...runtime.progress import Monitor
from ...words import tr
from ..slopes import Heights, slope_factor
from .pieces import points_every
from .segments import Segments
from .tags import BRIDGE, GROUND, TUNNEL

# Heights are taken at least once in each cell, though never this close: no street bends so sharply.
_STEP_KM = 0.03
# A height is the mean of four, a cell or at most this far to each side. A satellite's heights have
# roofs and trees in them, which would make hills of a flat street. An even slope stays as it is.
_BLUR_KM = 0.025
_CORNERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)], float)
# No street or stair is steeper for long: beyond this, the raster shows a cliff beside the road.
_STEEPEST = 0.6
# Holds a structure level if neither of its ends has a height, and is too weak to bend any other.
_ANCHOR = 1e-9
# With this share of the streets beyond the heights, the log warns.
_MISSING_SHARE = 0.01
_CHUNK = 500_000


def with_gradients(
    segments: Segments, roads: Roads, heights: Heights, monitor: Monitor
) -> Segments:
    """With Tobler's factor in both speeds, and long segments cut so that they follow the hills."""
    if not _feels_slopes(segments, roads.mode).any():
        monitor.info(
            tr("ELEVATION slows only those who walk or cycle, so it changes no speed on the roads.")
        )
        return segments
    cell_km = _cell_km(heights, segments.xy[segments.a[len(segments) // 2]])
    is_draped = (segments.structure == GROUND) & (segments.line >= 0)
    is_draped &= _feels_slopes(segments, roads.mode)
    segments = segments.split(*points_every(segments, max(cell_km, _STEP_KM), is_draped))[0]
    metres = _blurred(heights, segments.xy, min(1.0, _BLUR_KM / cell_km), monitor)
    if np.isnan(metres).all():
        raise heights.elsewhere_error(roads.lines.name)
    metres = _with_structures(segments, metres)
    monitor.check()
    feels = _feels_slopes(segments, roads.mode)
    slope = (metres[segments.b] - metres[segments.a]) / (1000 * segments.km)
    slope = np.where(feels, slope.clip(-_STEEPEST, _STEEPEST), 0.0)
    _tell(slope[feels], segments.km[feels], heights.name, monitor)
    return replace(
        segments,
        speed_kmh=segments.speed_kmh * slope_factor(slope),
        back_speed_kmh=segments.back_speed_kmh * slope_factor(-slope),
    )


def _feels_slopes(segments: Segments, mode: Mode) -> np.ndarray:
    modes = np.where(segments.line < 0, np.int8(mode), segments.mode)
    return np.isin(modes, (Mode.WALKING, Mode.CYCLING)) & ~segments.is_ferry & (segments.km > 0)


def _cell_km(heights: Heights, xy: np.ndarray) -> float:
    """The side of a square as large as a cell of the raster, at a point of the plane."""
    at = heights.lattice.locate(xy + _STEP_KM * np.array([(0, 0), (1, 0), (0, 1)], float))
    (a, b), (c, d) = at[1:] - at[0]
    cells = abs(a * d - b * c)
    return _STEP_KM / float(np.sqrt(cells)) if cells > 0 else _STEP_KM


def _blurred(heights: Heights, xy: np.ndarray, cells: float, monitor: Monitor) -> np.ndarray:
    metres = np.empty(len(xy))
    for first in range(0, len(xy), _CHUNK):
        monitor.check()
        at = heights.lattice.locate(xy[first : first + _CHUNK])
        mean = np.mean([heights.at_positions(at + cells * corner) for corner in _CORNERS], axis=0)
        is_at_edge = np.isnan(mean)
        mean[is_at_edge] = heights.at_positions(at[is_at_edge])
        metres[first : first + _CHUNK] = mean
    return metres


def _with_structures(segments: Segments, metres: np.ndarray) -> np.ndarray:
    """Bridges and tunnels run straight between the places where they meet the ground.

    Each vertex on one is at the mean height of its neighbours, weighted by their nearness.
    """
    is_aloft = np.zeros(len(metres), bool)
    built = np.flatnonzero(np.isin(segments.structure, (BRIDGE, TUNNEL)) & (segments.km > 0))
    is_aloft[segments.a[built]] = is_aloft[segments.b[built]] = True
    is_ground = (segments.structure == GROUND) & (segments.line >= 0)
    is_aloft[segments.a[is_ground]] = is_aloft[segments.b[is_ground]] = False
    if not is_aloft.any():
        return metres
    own = np.r_[segments.a[built], segments.b[built]]
    other = np.r_[segments.b[built], segments.a[built]]
    is_used = is_aloft[own] & (is_aloft[other] | ~np.isnan(metres[other]))
    nearness = 1 / np.tile(segments.km[built], 2)[is_used]
    pulls = csr_matrix((nearness, (own[is_used], other[is_used])), (len(metres),) * 2)
    aloft = np.flatnonzero(is_aloft)
    pulls = pulls[aloft]
    balance = diags(np.asarray(pulls.sum(axis=1)).ravel() + _ANCHOR) - pulls[:, aloft]
    metres = metres.copy()
    metres[aloft] = spsolve(balance.tocsc(), pulls @ np.where(is_aloft, 0, np.nan_to_num(metres)))
    return metres


def _tell(slope: np.ndarray, km: np.ndarray, name: str, monitor: Monitor) -> None:
    is_known = ~np.isnan(slope)
    monitor.info(
        tr("Slopes from '{}' change the speed each way; the streets' mean is {:.1%}.").format(
            name, np.nansum(np.abs(slope) * km) / km.sum()
        )
    )
    if missing_km := km[~is_known].sum():
        say = monitor.warn if missing_km > _MISSING_SHARE * km.sum() else monitor.info
        say(
            tr("{:,.1f} km of road ({:.0%}) has no height in '{}', and is taken as flat.").format(
                missing_km, missing_km / km.sum(), name
            )
        )
