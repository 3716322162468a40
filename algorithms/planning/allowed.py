"""Whether a plan's new sites stand where they may, and the nearest places where they could."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..geometry.region import within
from ..solvers.instance import Instance, Sites
from ..words import tr
from .plan import SAME_PLACE_M, Status
from .posing import Posed

# A site this near to where it would be put on a road is on the road.
_ON_ROAD_KM = 0.01


def allowed_sites(posed: Posed) -> tuple[Sites, int]:
    """The plan's sites, with the new ones at allowed places, and how many had to move there."""
    instance, candidates = posed.instance, posed.instance.candidates
    free_xy, is_free = _free_places(instance, posed.start)
    keys = instance.model.keys_of(candidates.locations)
    is_new = posed.plan.status == Status.NEW
    taken: list[int] = []
    free, strays = [], 0
    for row, xy in enumerate(posed.start):
        away_km = np.hypot(*(candidates.xy - xy).T)
        if keys is not None and posed.plan.key is not None:
            away_km = np.where(keys == np.asarray(posed.plan.key)[is_new][row], 0, away_km + 1)
        away_km[taken] = np.inf
        nearest_km = away_km.min(initial=np.inf)
        is_listed = nearest_km <= SAME_PLACE_M / 1000
        strays += not (is_listed or is_free[row])
        if not is_listed and np.hypot(*(free_xy[row] - xy)) < nearest_km:
            free.append(row)
        elif nearest_km < np.inf:
            taken.append(int(away_km.argmin()))
        else:
            raise InputError(tr("The plan has more new sites than there are places for them."))
    sites = instance.existing.joined(candidates.select(np.array(taken, np.int64)))
    return (sites.joined(instance.free_sites(free_xy[free])) if free else sites), strays


def _free_places(instance: Instance, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each point could stand as a free site, or infinity, and whether it is there already."""
    feasible, places = instance.feasible, np.full(xy.shape, np.inf)
    if feasible is None:
        return places, np.zeros(len(xy), bool)
    xy, is_there = np.ascontiguousarray(xy), np.ones(len(xy), bool)
    if feasible.region is not None:
        is_there &= within(feasible.region, xy, SAME_PLACE_M / 1000)
    if feasible.on_roads:
        is_there &= np.hypot(*(instance.model.snap(xy) - xy).T) <= _ON_ROAD_KM
    places[is_there] = xy[is_there]
    for row in np.flatnonzero(~is_there):
        near = feasible.near(instance.model, xy[row : row + 1])
        if not len(near):  # its nearest road is outside the region, so a home's is taken
            near = feasible.near(instance.model, instance.people.xy)
        if len(near):
            places[row] = near[np.hypot(*(near - xy[row]).T).argmin()]
    return places, is_there
