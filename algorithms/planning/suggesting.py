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
from .gains import PlaceGains, estimated_gains, gain_between, systematic_sample
from .pictures import Painter
from .posing import Posed
from .rescoring import Scorer
from .solution import Solution
from .views import Picture, Suggestions

# Free sites are tried in about this many tiles of the map, and at this many homes besides.
_TILES, _HOMES = 12_000, 2000
# Land that is more tiles than this from any road is left blank, since no site may stand there.
_SHOWN_TILES = 2
# For each suggestion, this many places near each other are measured on everyone. A first
# site takes a search of the whole map, so only one is.
_TRIALS = 3
# A place is another one if it is this far from a better, as a share of the better one's distance
# from the nearest facility.
_APART = 0.6


class _Tiling(NamedTuple):
    """Free `sites` that stand for the map. Each of its cells shows site `shown`, or -1."""

    sites: Sites
    shown: np.ndarray


class Adviser:
    def __init__(self, scorer: Scorer, painter: Painter | None) -> None:
        self._scorer = scorer
        self._painter = painter
        self._tiled: tuple[Region | None, bool, _Tiling] | None = None

    def suggestions(self, posed: Posed, count: int, monitor: Monitor) -> Suggestions:
        instance, scene = posed.instance, self._scorer.workspace.scene
        now = self._scorer.served_by(instance, instance.existing, monitor)
        offered, shown = self.places(instance)
        monitor.step(0.1)
        gains = estimated_gains(now, offered.locations)
        best, gain = self._best(now, offered, gains, count, monitor.span(0.6, 1))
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
        return Suggestions(picture, xy, gain, candidate, all_xy, all_gain)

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
    ) -> tuple[np.ndarray, np.ndarray]:
        """Rows of the `offered`, best first, and their gains.

        Each is picked for what it adds to those before, so that they do not serve the same people.
        """
        is_left = gains.gain > 0 if len(now.sites) else np.isfinite(gains.gain)
        found: list[tuple[float, int, float]] = []
        while len(found) < count and is_left.any():
            monitor.step(len(found) / count)
            rows = np.flatnonzero(is_left)
            rows = rows[np.argsort(-gains.merit[rows], kind="stable")]
            trials = rows[_is_near(now, offered, rows[0])[rows]][: _TRIALS if len(now.sites) else 1]
            tried = [(self._with(now, offered, row, monitor), row) for row in trials]
            after, row = min(tried, key=lambda trial: _badness(trial[0]))
            is_left &= ~(_is_near(now, offered, rows[0]) | _is_near(now, offered, row))
            gains.take(row)
            found.append((_badness(after), row, gain_between(now, after)))
        found = [each for each in sorted(found) if not each[2] <= 0]
        return np.array([each[1] for each in found], np.int64), np.array(
            [each[2] for each in found]
        )

    def _with(self, now: Solution, offered: Sites, row: int, monitor: Monitor) -> Solution:
        sites = now.sites.joined(offered.select(np.array([row])))
        return self._scorer.served_by(now.instance, sites, monitor)


def _badness(solution: Solution) -> float:
    value = -solution.value if solution.objective.counts_people else solution.value
    return np.inf if np.isnan(value) else value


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
