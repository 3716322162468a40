"""Where the people live whom a plan does not serve within the trip limit."""

from __future__ import annotations

import numpy as np

from ..results import Beyond
from .demand_points import DemandPoints, Served
from .loads import in_reach


def beyond_limit(points: DemandPoints, served: Served, limit: float, count: float) -> Beyond:
    """They add up to the `count` that is reported, which may have been measured more finely."""
    lives = served.people > 0
    rows = np.flatnonzero(lives & ~in_reach(served, limit))
    if count <= 0:
        rows = rows[:0]
    elif not len(rows):
        # Only the corner of some part is beyond the limit.
        rows = np.array([np.argmax(np.where(lives, served.cost, -1.0))], np.int64)
    people = served.people[rows]
    people = people * (count / (people.sum() or 1.0))
    return beyond_at(points, served.point[rows], people, served.cost[rows])


def beyond_at(
    points: DemandPoints, rows: np.ndarray, people: np.ndarray, trip: np.ndarray
) -> Beyond:
    scene, xy = points.scene, points.locations.xy[rows]
    if len(rows):
        xy = scene.plane.back(xy, scene.study.population.crs)
    return Beyond(points.source[rows], xy, people, trip)
