"""The figures of a layout: for each facility, and for everyone."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..results import SLOWER, Trips
from .demand_points import Served
from .losses import LinearDecay, Uncovered

CURVE_POINTS = 200


@dataclass(frozen=True)
class Service:
    """For each facility: its people, their total and longest trips, and those within the limit."""

    people: np.ndarray
    travel: np.ndarray
    max_km: np.ndarray
    trips: Trips
    covered: np.ndarray | None = None
    minutes: np.ndarray | None = None
    max_min: np.ndarray | None = None

    @classmethod
    def of_trips(
        cls, facility: np.ndarray, people: np.ndarray, distance: np.ndarray, count: int
    ) -> Service:
        order = np.argsort(distance, kind="stable")
        longest = np.zeros(count)
        longest[facility[order]] = distance[order]
        travel = np.bincount(facility, people * distance, count)
        trips = trips_of(distance[order], people[order], travel.sum(), longest.max(initial=0))
        return cls(np.bincount(facility, people, count), travel, longest, trips)

    @classmethod
    def of(cls, served: Served, count: int, is_timed: bool, limit: float | None) -> Service:
        rows = (served.facility >= 0) & (served.people > 0)
        facility, people, cost = served.facility[rows], served.people[rows], served.cost[rows]
        service = cls.of_trips(facility, people, served.km[rows], count)
        trips = replace(
            service.trips,
            unreached=float(served.people[(served.facility < 0) & ~served.has_no_room].sum()),
            unserved=float(served.people[served.has_no_room].sum()),
        )
        if is_timed:
            timed = cls.of_trips(facility, people, cost, count)
            service = replace(service, minutes=timed.travel, max_min=timed.max_km)
            trips = replace(
                trips,
                mean_min=timed.trips.mean,
                p90_min=timed.trips.p90,
                max_min=timed.trips.longest,
                within_min=timed.trips.within,
            )
        if limit is not None:
            inside = people * (1 - Uncovered(limit).misses(cost))
            use = people * (1 - LinearDecay(limit).misses(cost))
            service = replace(service, covered=np.bincount(facility, inside, count))
            trips = replace(
                trips,
                covered=float(inside.sum()),
                use=float(use.sum()),
                covered_if_slower=float(people @ (1 - Uncovered(limit).misses(SLOWER * cost))),
            )
        return replace(service, trips=trips)


def trips_of(sorted_km: np.ndarray, people: np.ndarray, travel: float, longest: float) -> Trips:
    share = np.linspace(0, 1, CURVE_POINTS + 1)
    if not len(people):
        return Trips(np.nan, np.nan, np.nan, np.full(len(share), np.nan), share)
    reached = np.cumsum(people)
    at = np.searchsorted(reached, np.append(share, 0.9) * reached[-1] * (1 - 1e-12))
    within = np.concatenate([[0], sorted_km[at[1:-2]], [longest]])
    return Trips(
        float(travel / reached[-1]), float(sorted_km[at[-1]]), float(longest), within, share
    )
