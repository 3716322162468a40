"""The loads of a plan's facilities, as Supply and Demand counts them, from trips already known."""

from __future__ import annotations

import numpy as np

from ..results import SAME_TRIP, FacilityLoads
from ..runtime.progress import Monitor
from ..service.decay import DecayCurve
from ..service.demand_points import DemandPoints, Served
from ..service.floating_catchment import floating_catchments
from ..service.loads import in_reach, loads_of
from ..travel.model import Locations
from .plan import Plan
from .rescoring import Scorer


def plan_loads(scorer: Scorer, plan: Plan, supply: np.ndarray, monitor: Monitor) -> FacilityLoads:
    points, limit = scorer.workspace.demand_points, scorer.workspace.travel.limit
    sites = scorer.located(plan)
    served = Served.at_nearest(scorer.tracker.nearest(sites), points.people)
    tied = _tied(points, sites, served, limit)
    place = np.arange(len(sites), dtype=np.int64)
    if len(tied):
        flat = DecayCurve(0.0, 0, limit or np.inf)
        found = floating_catchments(points, sites.select(tied), np.ones(len(tied)), flat, monitor)
        first = np.unique(found.place, return_index=True)[1]
        place[tied] = tied[first][found.place]
    return loads_of(served, supply, limit, np.unique(place, return_inverse=True)[1])


def _tied(
    points: DemandPoints, sites: Locations, served: Served, limit: float | None
) -> np.ndarray:
    """The few sites that may have the same trips as another, and so share a load.

    One of two such is nobody's nearest, though it is as near to some.
    """
    is_near = in_reach(served, limit)
    idle = np.setdiff1d(np.arange(len(sites), dtype=np.int64), served.facility[is_near])
    if not len(idle):
        return idle
    as_near = np.where(is_near, served.cost + SAME_TRIP, 0.0)
    trips = points.model.within(points.locations, sites.select(idle), as_near)
    person = trips.persons()
    rows = is_near[person]
    return np.union1d(idle[trips.site[rows]], served.facility[person[rows]]).astype(np.int64)
