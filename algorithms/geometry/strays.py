"""Features far from all the rest, which a failed geocoding or a wrong CRS leaves behind."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..inputs import Points, Shapes
from ..words import tr
from .paths import Paths

# A stray is this many times further out than anything before it, and this many km: beyond the
# outlying islands of most countries. Or, round a town of enough places, the second pair.
FAR, VERY_FAR, ENOUGH_PLACES = (4.0, 200.0), (20.0, 50.0), 8
# More places than this share are a second region, and not strays.
MOST_SHARE = 0.25
# A point at 0, 0 is a stray already if it is this many times lonelier than nearly all the others.
LONELIER = 4.0
MOST_LISTED = 8


class Surroundings:
    """The middle and the reach of the bulk of the data, in the working plane."""

    def __init__(self, sample: np.ndarray) -> None:
        places = _distinct(sample[np.isfinite(sample).all(axis=1)])
        self._centre = np.median(places, axis=0) if len(places) else np.full(2, np.nan)
        self._places = len(places)
        away = np.sort(np.hypot(*(places - self._centre).T))
        bulk = away[: len(away) - int(MOST_SHARE * len(away))]
        self._reach = self._reach_of(away, float(bulk.max(initial=0)))

    def stray_points(self, layer: Points, xy: np.ndarray) -> str:
        """A warning, or nothing. `xy` are the layer's points in the plane."""
        away = np.hypot(*(xy - self._centre).T)
        is_stray = self._are_strays(away)
        given = np.reshape(layer.xy, (-1, 2))
        at_origin = (given[:, 0] == 0) & (given[:, 1] == 0)
        if at_origin.any() and _is_lonely(xy[at_origin][0], xy[~at_origin]):
            is_stray |= at_origin
        return _warning(layer, is_stray, xy, self._centre)

    def stray_shapes(self, layer: Shapes, paths: Paths) -> str:
        """Each geometry is as near as its bounding box."""
        if not len(paths.xy):
            return ""
        first = np.flatnonzero(np.diff(paths.feature, prepend=-1))
        low, high = (f.reduceat(paths.xy, paths.start[first]) for f in (np.minimum, np.maximum))
        nearest = np.full((len(paths.layouts), 2), np.nan)
        nearest[paths.feature[first]] = np.clip(self._centre, low, high)
        away = np.hypot(*(nearest - self._centre).T)
        return _warning(layer, self._are_strays(away), nearest, self._centre)

    def _are_strays(self, away: np.ndarray) -> np.ndarray:
        is_stray = away > self._reach_of(np.sort(away[away > self._reach]), self._reach)
        places = len(np.unique(away[is_stray]))
        if places > 1 and not is_stray.all() and places > MOST_SHARE * len(np.unique(away)):
            is_stray[:] = False
        return is_stray

    def _reach_of(self, away: np.ndarray, known: float) -> float:
        """How far these rising distances go on from `known` before the first great leap."""
        steps = np.concatenate([[known], away[away > known]])
        leaps = np.zeros(len(steps) - 1, bool)
        for times, km in (FAR, VERY_FAR) if self._places >= ENOUGH_PLACES else (FAR,):
            leaps |= (steps[1:] > times * steps[:-1]) & (np.diff(steps) > km)
        return float(steps[leaps.argmax() if leaps.any() else -1])


def listed(items: np.ndarray, ids: Sequence[int] | np.ndarray | None) -> str:
    """The first few of these items' features, by their ids."""
    names = list(dict.fromkeys((items if ids is None else np.asarray(ids)[items]).tolist()))
    first = "; ".join(map(str, names[:MOST_LISTED]))
    more = len(names) - MOST_LISTED
    return tr("{} and {:,} more").format(first, more) if more > 0 else first


def _distinct(xy: np.ndarray) -> np.ndarray:
    places = np.unique(xy[:, 0] + 1j * xy[:, 1])
    return np.column_stack([places.real, places.imag])


def _is_lonely(point: np.ndarray, others: np.ndarray) -> bool:
    sample = _distinct(others[:: 1 + len(others) // 20_000])
    if len(sample) < 3:
        return False
    usual = np.percentile(cKDTree(sample).query(sample, [2])[0], 90)
    return bool(np.hypot(*(others - point).T).min() > max(LONELIER * usual, VERY_FAR[1]))


def _warning(
    layer: Points | Shapes, is_stray: np.ndarray, xy: np.ndarray, centre: np.ndarray
) -> str:
    if not is_stray.any():
        return ""
    km = np.hypot(*(xy[is_stray] - centre).T).min()
    if is_stray.all():
        return tr(
            "All of layer '{}' lies far from the rest of the data, about {:,.0f} km away. Check "
            "its CRS, and that longitude and latitude are not swapped."
        ).format(layer.name, km)
    strays = np.flatnonzero(is_stray)
    which = listed(strays, layer.ids)
    if isinstance(layer, Points):
        x, y = np.reshape(layer.xy, (-1, 2))[strays[0]]
        which = tr("{}, the first at x = {:.8g} and y = {:.8g}").format(which, x, y)
    return tr(
        "Layer '{}' has stray features, far from all the rest (about {:,.0f} km or more): {}. They "
        "are used as they are, and may distort the result. Likely causes are an address that was "
        "not geocoded (0, 0), swapped longitude and latitude, a lost minus sign, or another CRS."
    ).format(layer.name, km, which)
