"""A job's inputs brought into one plane and tied to one way of travelling."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..geometry.paths import POINT, POLYGON, Paths
from ..geometry.region import Region, region_of
from ..inputs import Capacities, Points, Shapes, Study, Travel
from ..population.scene import Scene, build_scene, merged
from ..runtime.progress import Monitor
from ..runtime.threads import Pool
from ..service.aim import Aim
from ..service.demand_points import Census
from ..service.measure import Gauge
from ..solvers.instance import FIXED, NEW, Land, Question, Sites
from ..travel.choose import way_for
from ..travel.model import Stops, Way
from ..travel.straight import Straight
from ..travel.table import Keyed, Tabled
from ..words import tr
from .checks import check_travel


@dataclass(frozen=True)
class Setting:
    """`listed` are candidate points, with their `listed_index` among the candidates, and `plots`
    the candidate polygons. With neither, new sites may go anywhere.
    """

    scene: Scene
    travel: Travel
    way: Way
    existing: Points | None
    candidates: Points | Shapes | None
    fixed: Stops
    listed: Stops
    listed_index: np.ndarray
    plots: Region | None

    @classmethod
    def of(
        cls,
        study: Study,
        travel: Travel,
        existing: Points | None,
        candidates: Points | Shapes | None,
        pool: Pool,
        monitor: Monitor,
    ) -> Setting:
        check_travel(travel)
        scene, matrix = build_scene(study, monitor.span(0, 0.5)), travel.matrix
        fixed = scene.plane.points(existing) if existing else np.empty((0, 2))
        listed, index, plots = _candidates(scene, candidates, as_points=bool(matrix))
        if matrix:
            way: Way = Tabled(matrix, pool, monitor)
            keys = _keys(matrix.existing_keys, existing), _keys(matrix.candidate_keys, candidates)
            stops: tuple[Stops, Stops] = Keyed(fixed, keys[0]), Keyed(listed, keys[1][index])
        else:
            extent = [scene.demand.xy, scene.outline.xy, fixed, listed]
            extent += [plots.segment[:, :2]] if plots else []
            xy, homes = np.concatenate(extent), scene.demand.xy
            way = way_for(travel, scene.plane, xy, pool, monitor.span(0.5, 1), homes)
            stops = way.sites(fixed), way.sites(listed)
        for tied, layer in zip(stops, (existing, candidates)):
            if layer and len(tied):
                way.review(tied, None, layer.name)
        return cls(scene, travel, way, existing, candidates, *stops, index, plots)

    @property
    def is_flat(self) -> bool:
        """Whether trips are straight lines in the working plane."""
        return type(self.way) is Straight

    @property
    def is_exact(self) -> bool:
        """Whether the trips that are reported are those of the census's points, and no others."""
        return not isinstance(self.way, Straight) or not self.census.variance.any()

    @property
    def has_point_features(self) -> bool:
        """Whether each feature is one point of the census."""
        return bool(self.census.feature.max() + 1 == len(self.census.people))

    @cached_property
    def census(self) -> Census:
        matrix = self.travel.matrix
        keys = np.asarray(matrix.population_keys, np.int64) if matrix else None
        census = Census.of(self.scene, self.way, keys)
        self.way.review(census.stops, census.people, self.scene.study.population.name)
        return census

    @cached_property
    def gauge(self) -> Gauge:
        return Gauge(self.scene.populated)

    def question(
        self,
        aim: Aim,
        count: int | None,
        capacity: float | None = None,
        capacities: Capacities = Capacities(),
        split: bool = True,
    ) -> Question:
        """With every existing facility fixed, and no costs."""
        census, usual = self.census, np.inf if capacity is None else float(capacity)
        rows, weight = np.arange(len(census.people), dtype=np.int64), census.people
        if not split:
            rows, weight = census.middles(), np.bincount(census.feature, census.people)
            rows, weight = np.sort(rows), weight[np.argsort(rows)]
        own = _capacities(capacities.candidates, usual, self.candidates)
        listed = Sites.of(self.listed, NEW, own[self.listed_index] if own.ndim else own)
        if count != 0 and not self.way.has_map and not len(listed):
            raise InputError(tr("With a MATRIX, new facilities need CANDIDATES to choose among."))
        if self.plots and own.ndim:
            raise InputError(
                tr("CAPACITY_FIELD needs CANDIDATES that are points; use the polygons' centroids.")
            )
        return Question(
            self.way,
            census.stops.select(rows[weight > 0]),
            weight[weight > 0],
            aim,
            Sites.of(self.fixed, FIXED, _capacities(capacities.existing, usual, self.existing)),
            replace(listed, index=self.listed_index),
            self._land(usual) if count != 0 else None,
            count,
            split=split,
        )

    def _land(self, capacity: float) -> Land | None:
        if self.candidates is not None:
            return Land(self.plots, False, capacity) if self.plots else None
        scene, on_roads = self.scene, bool(self.travel.roads and not self.travel.friction)
        # The outline of some points is no boundary that anyone drew, and a road may run outside it.
        is_open = scene.given_area is None and scene.demand.is_points
        if is_open and (on_roads or scene.plane.is_globe):
            return Land(None, on_roads, capacity)
        return Land(scene.region, on_roads, capacity)


def _candidates(
    scene: Scene, candidates: Points | Shapes | None, as_points: bool
) -> tuple[np.ndarray, np.ndarray, Region | None]:
    if not isinstance(candidates, Shapes):
        xy = scene.plane.points(candidates) if candidates else np.empty((0, 2))
        return xy, np.arange(len(xy), dtype=np.int64), None
    paths = scene.plane.paths(candidates)
    if as_points:
        index, feature = np.unique(paths.vertex_feature(), return_inverse=True)
        sums = np.column_stack([np.bincount(feature, axis) for axis in paths.xy.T])
        return sums / np.bincount(feature)[:, None], index.astype(np.int64), None
    points, plots = np.flatnonzero(paths.kind == POINT), None
    if (paths.kind == POLYGON).any() or not len(points):
        plots = region_of(Paths.from_wkb([merged(paths, candidates.name).wkb]))
    return paths.xy[paths.start[points]], np.arange(len(points), dtype=np.int64), plots


def _size(layer: Points | Shapes | None) -> int:
    return 0 if layer is None else len(layer.xy if isinstance(layer, Points) else layer.wkb)


def _keys(keys: np.ndarray | None, layer: Points | Shapes | None) -> np.ndarray:
    if len(keys := np.asarray(() if keys is None else keys, np.int64)) != _size(layer):
        raise InputError(tr("The MATRIX needs a key for each existing and candidate site."))
    return keys


def _capacities(own: np.ndarray | None, usual: float, layer: Points | Shapes | None) -> np.ndarray:
    if own is None or layer is None:
        return np.array(usual)
    own = np.asarray(own, float)
    if own.shape != (_size(layer),) or (own < 0).any():
        raise InputError(
            tr("Each site of '{}' needs a capacity of zero or more, or NULL.").format(layer.name)
        )
    return np.where(np.isnan(own), usual, own)
