"""Who gains and who loses from one plan to another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..inputs import Raster
from ..population import cells
from ..results import SAME_TRIP, Change, Homes
from .demand_points import DemandPoints, Served


def point_means(demand_points: DemandPoints, served: Served, each: np.ndarray) -> np.ndarray:
    """A value for each row of `served`, as a mean over the people of each demand point."""
    count = len(demand_points.people)
    if len(served.point) == count and (np.diff(served.point) == 1).all():
        return each
    weight = served.people + 1e-300
    return np.bincount(served.point, weight * each, count) / np.bincount(
        served.point, weight, count
    )


def homes_of(demand_points: DemandPoints) -> Homes:
    feature, layer = demand_points.feature, demand_points.scene.study.population
    source = np.empty(int(feature.max()) + 1, np.int64)
    source[feature] = demand_points.source
    xy = None
    if isinstance(layer, Raster):
        row, column = np.divmod(source, layer.values.shape[1])
        xy = cells.to_crs(layer, column + 0.5, row + 0.5)
    return Homes(source, np.bincount(feature, demand_points.people), xy)


@dataclass(frozen=True)
class PointChange:
    """The trip of each demand point in two plans, which is infinite where there is none.

    Where a capacity splits a point's people, its trip is the mean of those who are served.
    """

    demand_points: DemandPoints
    before: np.ndarray
    after: np.ndarray

    @classmethod
    def between(cls, demand_points: DemandPoints, before: Served, after: Served) -> PointChange:
        return cls(demand_points, _trips(demand_points, before), _trips(demand_points, after))

    @property
    def is_better(self) -> np.ndarray:
        return self.after < self.before - SAME_TRIP

    @property
    def is_worse(self) -> np.ndarray:
        return self.before < self.after - SAME_TRIP

    def by_home(self) -> Change:
        people, feature = self.demand_points.people, self.demand_points.feature
        had, has = np.isfinite(self.before), np.isfinite(self.after)
        is_better, is_worse = self.is_better, self.is_worse
        gain = np.zeros(len(people))
        np.subtract(self.before, self.after, out=gain, where=had & has & (is_better | is_worse))
        return Change(
            before=self._home_means(self.before, had),
            after=self._home_means(self.after, has),
            gain=self._home_means(gain, had & has),
            better_off=np.bincount(feature, people * is_better),
            worse_off=np.bincount(feature, people * is_worse),
            newly_reached=float(people[has & ~had].sum()),
            cut_off=float(people[had & ~has].sum()),
        )

    def _home_means(self, values: np.ndarray, is_known: np.ndarray) -> np.ndarray:
        feature, weight = self.demand_points.feature, self.demand_points.presence * is_known
        total = np.bincount(feature, weight)
        summed = np.bincount(feature, weight * np.where(is_known, values, 0))
        return summed / np.where(total > 0, total, np.nan)


def _trips(demand_points: DemandPoints, served: Served) -> np.ndarray:
    has_trip = np.isfinite(served.cost)
    share = point_means(demand_points, served, has_trip.astype(float))
    travel = point_means(demand_points, served, np.where(has_trip, served.cost, 0))
    return np.divide(travel, share, out=np.full(len(share), np.inf), where=share > 0)
