"""A study that stays open: its people in one plane, connected to one way of travelling."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..inputs import Points, Search, Shapes, Study, Travel
from ..population.scene import build_scene
from ..results import Trips
from ..runtime.progress import Monitor, Progress
from ..runtime.threads import Pool
from ..service.demand_points import DemandPoints
from ..service.measure import Evaluator
from ..service.zones import Zoning
from ..travel.checks import check_travel
from ..travel.choose import is_outgrown, link_index, model_for, with_closures
from ..travel.columns import TripColumns
from ..travel.model import Locations, TravelModel
from ..words import tr
from .arguments import converted
from .checks import check_count
from .placing import place
from .plan import Plan
from .posing import pose
from .problem import Problem

if TYPE_CHECKING:
    from ..travel.roads.closures import LinkIndex

# The shares of the first job's progress that go to the people, and then to the travel model.
_SCENE_DONE, _MODEL_DONE = 0.04, 0.08


class Workspace:
    """Build it once, and score or solve any number of plans, one at a time.

    It has `threads` of its own (0: one for each core) until it is closed. Each job reports to its
    own `progress`, or else to this one. A job that is cancelled leaves the workspace whole.
    `zones` are for an objective that names none of its own.
    """

    def __init__(
        self,
        study: Study,
        travel: Travel = Travel(),
        *,
        zones: Shapes | None = None,
        threads: int = 0,
        progress: Progress = None,
    ) -> None:
        study = converted(study, "study", "Study")
        check_travel(converted(travel, "travel", "Travel"))
        self.travel = travel
        self._progress = progress
        self._monitor = Monitor(progress)
        self.scene = build_scene(study, self._monitor.span(0, _SCENE_DONE))
        self._pool = Pool(threads)
        self._is_first_job = True
        self._zones = converted(zones, "zones", "Shapes | None")
        self._zoned: tuple[Shapes, Zoning] | None = None

    def __enter__(self) -> Workspace:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._pool.close()

    def score(self, sites: Points | Plan, progress: Progress = None) -> Trips:
        """The figures of `optimal_facilities` for these sites alone. No geometry is made."""
        monitor = self.begin(progress)
        plan = Plan.of(sites).pinned()
        check_count(0, len(plan) > 0)
        posed = pose(self, Problem(), plan)
        return place(self, posed.instance, Search(), monitor).service.trips

    def set_closures(self, closures: Shapes | None, progress: Progress = None) -> None:
        """In place of those that the roads had. The roads are not read or joined again."""
        self.begin(progress)
        closures = None if closures is None else Shapes.of(closures, name="closures")
        network = self.links.closed_by(closures)
        self._change(with_closures(self.travel, closures), self.model.with_network(network))

    def set_limit(self, limit: float | None, progress: Progress = None) -> None:
        """In the unit of the trips. The model is made again only if it lacks trips so long."""
        if self.travel.is_timed:
            travel = replace(self.travel, within_km=None, within_minutes=limit)
        else:
            travel = replace(self.travel, within_km=limit, within_minutes=None)
        check_travel(travel)
        if is_outgrown(self.model, travel):
            self._change(travel, self._model_for(travel, self.begin(progress)))
        else:
            self.travel = travel

    def _change(self, travel: Travel, model: TravelModel) -> None:
        points = self.demand_points
        points = replace(points, model=model, locations=model.people(points.locations.xy))
        model.review(points.locations, points.people, self.scene.study.population.name)
        # Nothing changes until all is made, so that Cancel leaves the old travel.
        self.travel = travel
        self.model = model
        self.demand_points = points
        for name in ("populated", "columns"):
            vars(self).pop(name, None)

    def begin(self, progress: Progress = None) -> Monitor:
        """Start a job. All that the workspace does until the next one reports to its monitor."""
        if progress or not self._is_first_job:
            self._monitor.restart(progress or self._progress)
        self._is_first_job = False
        return self._monitor

    def zoning(self, zones: Shapes | None = None) -> Zoning:
        """By default, of its own zones. The last is kept, so that its warnings are given once."""
        if (zones := zones or self._zones) is None:
            raise InputError(tr("This study has no zones; give ZONES."))
        known = self._zoned[0] if self._zoned else None
        is_known = known and known.crs == zones.crs and list(known.wkb) == list(zones.wkb)
        if not (self._zoned and is_known):
            self._zoned = zones, Zoning.of(self.demand_points, zones, self._monitor)
        return self._zoned[1]

    @cached_property
    def model(self) -> TravelModel:
        """It depends on no site, so a plan scores the same whatever was asked before."""
        return self._model_for(self.travel, self._monitor.span(_SCENE_DONE, _MODEL_DONE))

    def _model_for(self, travel: Travel, monitor: Monitor) -> TravelModel:
        scene = self.scene
        xy = np.concatenate([scene.demand.xy, scene.outline.xy])
        return model_for(travel, scene.plane, xy, self._pool, monitor, scene.demand.xy)

    @cached_property
    def links(self) -> LinkIndex:
        """Those of the roads. It is an error if there are none."""
        return link_index(self.travel, self.model, self.scene.plane)

    @cached_property
    def demand_points(self) -> DemandPoints:
        points = DemandPoints.of(self.scene, self.model)
        self.model.review(points.locations, points.people, self.scene.study.population.name)
        return points

    @cached_property
    def populated(self) -> tuple[Locations, np.ndarray]:
        """The demand points that have people, and how many."""
        points = self.demand_points
        rows = np.flatnonzero(points.people > 0)
        return points.locations.select(rows), points.people[rows]

    @cached_property
    def variance(self) -> np.ndarray:
        """What the spread of each of the `populated` adds to the square of its reported trip."""
        points = self.demand_points
        return points.variance[points.people > 0] * (not self.is_exact)

    @cached_property
    def columns(self) -> TripColumns:
        """Of the `populated`."""
        return TripColumns(self.model, self.populated[0], self.variance)

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.scene.populated)

    @property
    def is_exact(self) -> bool:
        """Whether the trips that are reported are those of the demand points, and no others."""
        return not (self.model.is_continuous and self.demand_points.variance.any())

    @property
    def has_point_features(self) -> bool:
        """Whether each feature is one demand point."""
        return bool(self.demand_points.feature.max() + 1 == len(self.demand_points.people))
