"""Where next: what one more facility would gain at each place, and the best few places."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.region import Region, within
from ..inputs import Points
from ..runtime.progress import Monitor
from ..solvers.instance import FeasibleRegion, Instance, Sites
from .gains import (
    PlaceGains,
    cut_off_people,
    estimated_gains,
    estimated_reach,
    gain_between,
    systematic_sample,
)
from .pictures import Painter
from .posing import Posed
from .rescoring import Scorer
from .solution import Solution
from .views import Picture, Suggestions

# Free sites are tried in about this many tiles of the map, and at this many homes besides.
_TILES, _HOMES = 12_000, 2000
# And at this many homes with no trip, whose piece of the map may be smaller than a tile.
_CUT_OFF_HOMES = 200
# Land that is more tiles than this from any road is left blank, since no site may stand there.
_SHOWN_TILES = 2
# For each suggestion, this many places near each other are measured on everyone. A first
# site takes a search of the whole map, so only one is.
_TRIALS = 3
# A place is another one if it is this far from a better, as a share of the better one's distance
# from the nearest facility.
_APART = 0.6
# A difference of under this share of all the people is rounding.
_NOBODY = 1e-9


class _Tiling(NamedTuple):
    """Free `sites` that stand for the map. Each of its cells shows site `shown`, or -1."""

    sites: Sites
    shown: np.ndarray


class _Trial(NamedTuple):
    """One more site at this `row` of the offered, measured on everyone. The least is best."""

    standing: tuple[float, ...]
    row: int
    gain: float
    reached: float


class Adviser:
    def __init__(self, scorer: Scorer, painter: Painter | None) -> None:
        self._scorer = scorer
        self._painter = painter
        self._tiled: tuple[Region | None, bool, _Tiling] | None = None

    def suggestions(self, posed: Posed, count: int, monitor: Monitor) -> Suggestions:
        instance, scene = posed.instance, self._scorer.workspace.scene
        now = self._scorer.served_by(instance, instance.existing, monitor)
        offered, shown = self.places(instance)
        offered = _with_cut_off_homes(now, offered)
        monitor.step(0.1)
        gains = estimated_gains(now, offered)
        found = self._best(now, offered, gains, count, monitor.span(0.6, 1))
        best = np.array([trial.row for trial in found], np.int64)
        gain = np.array([trial.gain for trial in found])
        reached = np.array([trial.reached for trial in found])
        estimate = gains.gain
        estimate[best] = np.where(np.isnan(gain), estimate[best], gain)
        picture: Picture | None = None
        if self._painter and instance.feasible:
            picture = self._painter.drawn(np.append(estimate, np.nan)[shown])
        crs, layer = scene.study.population.crs, posed.problem.candidates
        listed = len(instance.candidates)
        all_xy, all_gain = _in_crs(now, offered.xy[:listed]), estimate[:listed]
        xy, candidate = _in_crs(now, offered.xy[best]), np.full(len(best), -1, np.int64)
        if isinstance(layer, Points):
            # Candidates that are taken have a row too, and gain nothing.
            all_xy = np.asarray(layer.xy, float)
            all_xy = all_xy if layer.crs == crs else _in_crs(now, scene.plane.points(layer))
            all_gain = np.zeros(len(all_xy))
            all_gain[offered.index] = estimate
            candidate = offered.index[best]
            xy = all_xy[candidate]
        return Suggestions(picture, xy, gain, candidate, all_xy, all_gain, reached)

    def places(self, instance: Instance) -> _Tiling:
        """The candidates, and then free sites all over the map if they are allowed."""
        if not (instance.feasible and self._painter):
            return _Tiling(instance.candidates, np.empty(0, np.int64))
        feasible, known = instance.feasible, self._tiled
        if not (known and known[0] is feasible.region and known[1] == feasible.on_roads):
            tiling = _tiling(instance, feasible, self._painter)
            known = self._tiled = feasible.region, feasible.on_roads, tiling
        free, shown = known[2]
        free = replace(free, capacity=np.full(len(free), feasible.capacity))
        shown = np.where(shown < 0, -1, shown + len(instance.candidates))
        return _Tiling(instance.candidates.joined(free), shown)

    def _best(
        self, now: Solution, offered: Sites, gains: PlaceGains, count: int, monitor: Monitor
    ) -> list[_Trial]:
        """Best first, in the order of plans: those that reach people with no trip lead.

        Each is picked for what it adds to those before, so that they do not serve the same people.
        """
        reach = estimated_reach(now, offered.locations)
        is_left = gains.merit > 0 if len(now.sites) else np.isfinite(gains.gain)
        is_left |= reach.gain > 0
        found: list[_Trial] = []
        while len(found) < count and is_left.any():
            monitor.step(len(found) / count)
            rows = np.flatnonzero(is_left)
            rows = rows[np.lexsort((-gains.merit[rows], -_rounded(now, reach.merit[rows])))]
            trials = rows[_is_near(now, offered, rows[0])[rows]][: _TRIALS if len(now.sites) else 1]
            best = min(self._tried(now, offered, row, monitor) for row in trials)
            is_left &= ~(_is_near(now, offered, rows[0]) | _is_near(now, offered, best.row))
            gains.take(best.row)
            reach.take(best.row)
            found.append(best)
        return [trial for trial in sorted(found) if _is_of_use(trial, now)]

    def _tried(self, now: Solution, offered: Sites, row: int, monitor: Monitor) -> _Trial:
        sites = now.sites.joined(offered.select(np.array([row])))
        after = self._scorer.served_by(now.instance, sites, monitor)
        fewer = now.service.trips.unreached - after.service.trips.unreached
        reached = fewer if _rounded(now, fewer) > 0 else 0.0
        value = np.inf if np.isnan(after.value) else after.value
        if now.objective.has_own_gains:
            standing = after.standing
        elif now.objective.counts_people:
            standing = (-value, -reached)
        else:
            standing = (-float(_rounded(now, reached)), value)
        return _Trial(standing, row, gain_between(now, after), reached)


def _is_of_use(trial: _Trial, now: Solution) -> bool:
    """Where no one site can raise the value, it may still do what comes next, before the trips."""
    if trial.reached > 0 or not trial.gain <= 0:
        return True
    return now.objective.has_own_gains and trial.standing[:-1] < now.standing[:-1]


def _rounded(now: Solution, people: np.ndarray | float) -> np.ndarray:
    """In steps so coarse that places which reach the same people tie."""
    return np.asarray(np.rint(people / (_NOBODY * now.workspace.scene.demand.total)))


def _with_cut_off_homes(now: Solution, offered: Sites) -> Sites:
    instance, rows = now.instance, systematic_sample(cut_off_people(now), _CUT_OFF_HOMES)[0]
    if not (instance.feasible and len(rows)):
        return offered
    xy = instance.feasible.near(instance.model, now.workspace.demand_points.locations.xy[rows])
    return offered.joined(instance.free_sites(xy[np.isfinite(xy).all(axis=1)]))


def _in_crs(solution: Solution, xy: np.ndarray) -> np.ndarray:
    scene = solution.workspace.scene
    return scene.plane.back(xy, scene.study.population.crs) if len(xy) else xy


def _is_near(now: Solution, offered: Sites, row: int) -> np.ndarray:
    """Which of the offered sites are much the same place as this one."""
    if not now.instance.model.has_map:
        return np.arange(len(offered)) == row
    xy, extent = offered.xy[row], np.ptp(offered.xy, axis=0).max()
    # With few facilities or none, the gap says little, and the map still has room for several.
    gap = np.hypot(*(now.sites.xy - xy).T).min(initial=extent / 6)
    return np.asarray(np.hypot(*(offered.xy - xy).T) <= _APART * gap)


def _tiling(instance: Instance, feasible: FeasibleRegion, painter: Painter) -> _Tiling:
    side = max(round((len(painter.cells) / _TILES) ** 0.5), 1)
    row, column = np.divmod(painter.cells, painter.lattice.shape[1])
    centres = painter.places.xy[(row % side == side // 2) & (column % side == side // 2)]
    homes = instance.people.xy[systematic_sample(instance.weight, _HOMES)[0]]
    is_allowed = np.ones(len(painter.cells), bool)
    if feasible.region is not None:
        is_allowed = within(feasible.region, painter.places.xy, 0.0)
    tile_km = side * float(np.median(np.hypot(*np.diff(painter.places.xy, axis=0).T)))
    xy = feasible.near(instance.model, np.concatenate([centres, homes]), True)
    if feasible.on_roads and len(xy):  # a long road has tiles without a junction
        lonely = centres[cKDTree(xy).query(centres)[0] > tile_km]
        xy = np.concatenate([xy, feasible.near(instance.model, lonely)])
    xy = np.unique(xy[np.isfinite(xy).all(axis=1)], axis=0)
    shown = np.full(len(painter.cells), -1, np.int64)
    if len(xy):
        reach_km = _SHOWN_TILES * tile_km if feasible.on_roads else np.inf
        site = cKDTree(xy).query(painter.places.xy[is_allowed], distance_upper_bound=reach_km)[1]
        shown[is_allowed] = np.where(site < len(xy), site, -1)
    return _Tiling(instance.free_sites(xy), shown)
