"""The two-step floating catchment area method, with a decay f.

    R_j = S_j / Σ_i P_i f(d_ij)        A_i = Σ_j R_j f(d_ij)

So Σ P_i A_i is the supply of the facilities that anybody reaches. Both steps need only a
facility's own trips, which are found for a batch of facilities, used and forgotten.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..runtime.progress import Monitor
from ..travel.costs import Costs
from ..travel.model import Locations
from .decay import DecayCurve
from .demand_points import DemandPoints

# Trips that are held together: about 200 MB with their weights.
_BATCH_TRIPS = 3_000_000
# A batch is sized by the trips of those before it, and a small sample is trusted only so far.
_MOST_GROWTH = 8
# Weights down to e to minus this, and their reciprocals, are far inside the range of a float.
_SAFE_EXPONENT = 300.0


@dataclass(frozen=True)
class FloatingCatchments:
    """`each` is the supply for a person at each demand point.

    The others have a row for each facility. Those with the same `place` have the same trips.
    """

    each: np.ndarray
    is_reached: np.ndarray
    place: np.ndarray


def floating_catchments(
    points: DemandPoints, sites: Locations, supply: np.ndarray, curve: DecayCurve, monitor: Monitor
) -> FloatingCatchments:
    each = np.zeros(len(points.people))
    demand, signature = np.zeros((2, len(sites)))
    # Two facilities' trips, summed with random weights, agree only if they are the same trips.
    probe = np.random.default_rng(0).uniform(1, 2, len(each))
    for rows, trips in _batches(points, sites, curve.limit, monitor):
        person = trips.persons()
        people = points.people[person]
        weight = _weights(curve, trips, people > 0, len(rows))
        demand[rows] = np.bincount(trips.site, people * weight, len(rows))
        ratio = supply[rows] / np.where(demand[rows] > 0, demand[rows], np.inf)
        each += np.bincount(person, ratio[trips.site] * weight, len(each))
        signature[rows] = np.bincount(trips.site, probe[person] * (1 + trips.cost), len(rows))
    is_reached = demand > 0
    apart = -np.arange(1.0, len(sites) + 1)
    place = np.unique(np.where(is_reached, signature, apart), return_inverse=True)[1]
    return FloatingCatchments(each, is_reached, place.astype(np.int64))


def _batches(
    points: DemandPoints, sites: Locations, limit: float, monitor: Monitor
) -> Iterator[tuple[np.ndarray, Costs]]:
    """Some rows of the sites, and all their trips."""
    limits = np.full(len(points.people), limit)
    # In a random order, each batch has town and country alike, and so foretells the next.
    order = np.random.default_rng(0).permutation(len(sites))
    size = max(_BATCH_TRIPS // len(limits), 1)
    done = found = 0
    while done < len(order):
        rows = np.sort(order[done : done + size])
        trips = points.model.within(points.locations, sites.select(rows), limits)
        yield rows, trips
        done += len(rows)
        found += len(trips.site)
        size = max(min(_BATCH_TRIPS * done // (found + 1), _MOST_GROWTH * size), 1)
        monitor.step(done / len(order))


def _weights(curve: DecayCurve, trips: Costs, has_people: np.ndarray, sites: int) -> np.ndarray:
    if not curve.rate:
        return np.ones(len(trips.cost))
    exponent = curve.exponents(trips.cost)
    if exponent.max(initial=0) > _SAFE_EXPONENT:
        # Scaling a facility's weights changes no result, and keeps them from all rounding to 0.
        least = np.full(sites, np.inf)
        np.minimum.at(least, trips.site[has_people], exponent[has_people])
        exponent = np.maximum(exponent - least[trips.site], -_SAFE_EXPONENT)
    return np.exp(-exponent)
