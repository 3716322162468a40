"""The figures of a layout: for each facility, and for everyone."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..results import SLOWER, Trips
from .demand_points import Served
from .losses import LinearDecay, Uncovered

CURVE_POINTS = 200
# With so many bins, those that hold a percentile have a few in a hundred of the trips.
_BINS = 16_384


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
        longest = _longest(facility, distance, count)
        travel = np.bincount(facility, people * distance, count)
        most = longest.max(initial=0)
        trips = trips_of(*_in_order(distance, people, most), travel.sum(), most)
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


def _longest(facility: np.ndarray, distance: np.ndarray, count: int) -> np.ndarray:
    """Neighbouring rows mostly have one facility, which leaves little to sort."""
    longest = np.zeros(count)
    if len(facility):
        first = np.flatnonzero(np.append(True, facility[1:] != facility[:-1]))
        of_run = np.maximum.reduceat(distance, first)
        order = np.argsort(of_run, kind="stable")
        longest[facility[first[order]]] = of_run[order]
    return longest


def _in_order(
    distance: np.ndarray, people: np.ndarray, longest: float
) -> tuple[np.ndarray, np.ndarray]:
    """The trips, sorted, and their people. Those far from any percentile are gathered in bins."""
    if len(distance) > _BINS and 0 < longest < np.inf:
        own = (np.sqrt(distance / longest) * (_BINS - 1)).astype(np.int64)
        binned = np.bincount(own, people, _BINS)
        reached = np.cumsum(binned)
        marks = np.linspace(0, reached[-1], CURVE_POINTS + 1)
        is_open = np.zeros(_BINS + 1, bool)
        for rounding in (1 - 1e-9, 1, 1 + 1e-9):
            is_open[np.searchsorted(reached, marks * rounding)] = True
        rows, whole = np.flatnonzero(is_open[own]), np.flatnonzero(~is_open[:-1] & (binned > 0))
        distance = np.concatenate([distance[rows], longest * ((whole + 0.5) / (_BINS - 1)) ** 2])
        people = np.concatenate([people[rows], binned[whole]])
    order = np.argsort(distance, kind="stable")
    return distance[order], people[order]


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
