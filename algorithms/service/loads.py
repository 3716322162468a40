"""Each facility's load, when everyone within the limit goes to the nearest, full or not."""

from __future__ import annotations

import numpy as np

from ..results import FacilityLoads
from .demand_points import Served
from .losses import Uncovered


def in_reach(served: Served, limit: float | None) -> np.ndarray:
    """Which rows have a trip that is within the limit."""
    return (served.facility >= 0) & (Uncovered(limit or np.inf).misses(served.cost) == 0)


def loads_of(
    served: Served, supply: np.ndarray, limit: float | None, place: np.ndarray | None = None
) -> FacilityLoads:
    """`served` has everyone at the nearest facility.

    Facilities with the same `place`, a number from 0, share its people in proportion to supply.
    """
    rows = in_reach(served, limit)
    population = np.bincount(served.facility[rows], served.people[rows], len(supply)).astype(float)
    if place is not None:
        claim = np.where(np.bincount(place, supply)[place] > 0, supply, 1.0)
        share = claim / np.bincount(place, claim)[place]
        population = share * np.bincount(place, population)[place]
    return FacilityLoads(population, supply, float(served.people[~rows].sum()))


def turned_away(served: Served, loads: FacilityLoads, place: np.ndarray) -> np.ndarray:
    """For each row that is in reach, the share of its facility's people who find no room."""
    people = np.bincount(place, loads.population)
    share = np.bincount(place, loads.excess) / np.where(people > 0, people, np.inf)
    return share[place[served.facility]]
