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
from ..service.demand_points import DemandPoints
from ..service.measure import Evaluator
from ..solvers.instance import FIXED, NEW, FeasibleRegion, Instance, Sites
from ..travel.choose import model_for
from ..travel.model import Locations, TravelModel
from ..travel.straight import Straight
from ..travel.table import KeyedLocations, TableModel
from ..words import tr
from .checks import check_travel


@dataclass(frozen=True)
class Workspace:
    """`listed` are candidate points, with their `listed_index` among the candidates, and `plots`
    the candidate polygons. With neither, new sites may go anywhere.
    """

    scene: Scene
    travel: Travel
    model: TravelModel
    existing: Points | None
    candidates: Points | Shapes | None
    fixed: Locations
    listed: Locations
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
    ) -> Workspace:
        check_travel(travel)
        scene, matrix = build_scene(study, monitor.span(0, 0.5)), travel.matrix
        fixed = scene.plane.points(existing) if existing else np.empty((0, 2))
        listed, index, plots = _candidates(scene, candidates, as_points=bool(matrix))
        if matrix:
            model: TravelModel = TableModel(matrix, pool, monitor)
            keys = _keys(matrix.existing_keys, existing), _keys(matrix.candidate_keys, candidates)
            locations: tuple[Locations, Locations] = (
                KeyedLocations(fixed, keys[0]),
                KeyedLocations(listed, keys[1][index]),
            )
        else:
            extent = [scene.demand.xy, scene.outline.xy, fixed, listed]
            extent += [plots.segment[:, :2]] if plots else []
            xy, homes = np.concatenate(extent), scene.demand.xy
            model = model_for(travel, scene.plane, xy, pool, monitor.span(0.5, 1), homes)
            locations = model.sites(fixed), model.sites(listed)
        for tied, layer in zip(locations, (existing, candidates)):
            if layer and len(tied):
                model.review(tied, None, layer.name)
        return cls(scene, travel, model, existing, candidates, *locations, index, plots)

    @property
    def is_flat(self) -> bool:
        """Whether trips are straight lines in the working plane."""
        return type(self.model) is Straight

    @property
    def is_exact(self) -> bool:
        """Whether the trips that are reported are those of the demand points's points, and no
        others.
        """
        return not isinstance(self.model, Straight) or not self.demand_points.variance.any()

    @property
    def has_point_features(self) -> bool:
        """Whether each feature is one point of the demand points."""
        return bool(self.demand_points.feature.max() + 1 == len(self.demand_points.people))

    @cached_property
    def demand_points(self) -> DemandPoints:
        matrix = self.travel.matrix
        keys = np.asarray(matrix.population_keys, np.int64) if matrix else None
        demand_points = DemandPoints.of(self.scene, self.model, keys)
        self.model.review(
            demand_points.locations, demand_points.people, self.scene.study.population.name
        )
        return demand_points

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.scene.populated)

    def instance(
        self,
        aim: Aim,
        count: int | None,
        capacity: float | None = None,
        capacities: Capacities = Capacities(),
        split: bool = True,
    ) -> Instance:
        """With every existing facility fixed, and no costs."""
        demand_points, usual = self.demand_points, np.inf if capacity is None else float(capacity)
        rows, weight = np.arange(len(demand_points.people), dtype=np.int64), demand_points.people
        if not split:
            rows, weight = (
                demand_points.middles(),
                np.bincount(demand_points.feature, demand_points.people),
            )
            rows, weight = np.sort(rows), weight[np.argsort(rows)]
        own = _capacities(capacities.candidates, usual, self.candidates)
        listed = Sites.of(self.listed, NEW, own[self.listed_index] if own.ndim else own)
        if count != 0 and not self.model.has_map and not len(listed):
            raise InputError(tr("With a MATRIX, new facilities need CANDIDATES to choose among."))
        if self.plots and own.ndim:
            raise InputError(
                tr("CAPACITY_FIELD needs CANDIDATES that are points; use the polygons' centroids.")
            )
        return Instance(
            self.model,
            demand_points.locations.select(rows[weight > 0]),
            weight[weight > 0],
            aim,
            Sites.of(self.fixed, FIXED, _capacities(capacities.existing, usual, self.existing)),
            replace(listed, index=self.listed_index),
            self._feasible_region(usual) if count != 0 else None,
            count,
            split=split,
        )

    def _feasible_region(self, capacity: float) -> FeasibleRegion | None:
        if self.candidates is not None:
            return FeasibleRegion(self.plots, False, capacity) if self.plots else None
        scene, on_roads = self.scene, bool(self.travel.roads and not self.travel.friction)
        # The outline of some points is no boundary that anyone drew, and a road may run outside it.
        is_open = scene.given_area is None and scene.demand.is_points
        if is_open and (on_roads or scene.plane.is_globe):
            return FeasibleRegion(None, on_roads, capacity)
        return FeasibleRegion(scene.region, on_roads, capacity)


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
