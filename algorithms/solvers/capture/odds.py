"""Tables of odds: a site's pull on a person, over that of all the sites that stand already.

New sites whose odds add up to A win A / (1 + A) of the person's stake.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_matrix, vstack
from scipy.spatial.distance import cdist

from ...runtime.threads import ranges
from ...travel.columns import BLOCK_TRIPS, TripColumns
from ...travel.model import Locations, TravelModel
from ..instance import Sites

# So many sites show how the odds are spread: the first where each takes a search, else the second.
_PILOT_SEARCHES, _PILOT_SITES = 8, 48
# And this many people at most.
_PILOT_PEOPLE = 20_000
# Trips that are worked on together, so that they stay in the processor's cache.
_STRIP = 100_000


class Contest(Protocol):
    """What an objective says of the instance's people. No trip beyond `limit` has any odds."""

    @property
    def stake(self) -> np.ndarray:
        """The people who are there to be won."""

    @property
    def limit(self) -> float: ...
    @property
    def columns(self) -> TripColumns: ...
    def sizes(self, sites: Sites) -> np.ndarray: ...
    def odds_of(self, trip: np.ndarray, person: np.ndarray, size: np.ndarray) -> np.ndarray:
        """Finite, and never more for a longer trip. The three are broadcast together."""

    def reach(self, odds: float, size: float) -> np.ndarray:
        """For each person, the trip beyond which a site of this size has lower odds."""


class OddsRows(NamedTuple):
    """A sparse table for kernels: row r is at `start[r]:start[r + 1]`."""

    start: np.ndarray
    column: np.ndarray
    odds: np.ndarray

    @classmethod
    def of(cls, table: csr_matrix) -> OddsRows:
        return cls(table.indptr.astype(np.int64), table.indices.astype(np.uint32), table.data)


def sparse(odds: np.ndarray) -> csr_matrix:
    """Several times quicker than scipy's own conversion."""
    is_listed = odds > 0
    start = np.append(0, np.cumsum(is_listed.sum(axis=1), dtype=np.int64))
    column = np.broadcast_to(np.arange(odds.shape[1], dtype=np.int32), odds.shape)[is_listed]
    return csr_matrix((odds[is_listed], column, start), odds.shape)


class OddsLister:
    """Its tables have a row for each site, and a column for each of some `rows` of the people.

    A cost of the `model`, less the `slack`, stands for a trip of `pace` times as much.
    """

    def __init__(
        self,
        contest: Contest,
        model: TravelModel,
        people: Locations,
        typical: Sites,
        slack: float = 0.0,
        pace: float = 1.0,
    ) -> None:
        """The `typical` sites are like all that it will be asked about, and none is larger."""
        self._contest = contest
        self._model = model
        self._people = people
        self._typical = typical
        self._largest = float(contest.sizes(typical).max())
        self._slack = slack
        self._pace = pace
        self._pilot: np.ndarray | None = None

    def affordable(self, people: int, sites: int, trips: float, steps: float) -> float:
        """The share of the pairs that can be listed, in so many trips and steps of search."""
        searching = min(people, sites) * self._model.size
        return min(trips / (people * sites), steps / (searching or 1), 1.0)

    def cut_off(self, share: float) -> float:
        """The odds that about this share of the pairs have, or 0 if no more have any."""
        if share >= 1:
            return 0.0
        if self._pilot is None:
            count = _PILOT_SEARCHES if self._model.size else _PILOT_SITES
            sites = self._typical.select(evenly(len(self._typical), count))
            rows = evenly(len(self._people), _PILOT_PEOPLE)
            cost = self.costs(rows, sites, 0.0)
            self._pilot = self._odds_of(cost, rows, np.array(self._largest)).ravel()
        # People who have no site in reach give all the same odds, and none can be left out.
        return min(float(np.quantile(self._pilot, 1 - share)), 1.0)

    def costs(self, rows: np.ndarray, sites: Sites, cut_off: float) -> np.ndarray:
        """Shape (sites, people)."""
        people, limit = self._people.select(rows), self._limits(rows, cut_off)
        cost = np.empty((len(sites), len(rows)))
        for own, theirs in self._blocks(len(rows), len(sites), 1.0):
            part = people.select(own), sites.locations.select(theirs), limit[own]
            cost[theirs, own] = self._model.dense_trips(*part)
        return cost

    def guessed(self, rows: np.ndarray, sites: Sites, cut_off: float) -> np.ndarray:
        """`costs`, with those beyond the cut-off as straight lines at the pace of the rest."""
        cost = self.costs(rows, sites, cut_off)
        if not (cut_off and self._model.has_map):
            return cost
        xy, limit = self._people.xy[rows], self._limits(rows, cut_off)
        few = evenly(len(sites), _PILOT_SITES)
        is_long = np.isfinite(cost[few]) & (cost[few] > limit / 2)
        pace = cost[few][is_long].sum() / (cdist(sites.xy[few], xy)[is_long].sum() or 1.0)
        # Those whose trips were not cut off have no others.
        least = np.where(limit < self._contest.limit, limit, np.inf)

        def guess(own: slice) -> None:
            straight = np.maximum(pace * cdist(sites.xy[own], xy), least)
            np.copyto(cost[own], straight, where=np.isinf(cost[own]))

        self._model.pool.map(guess, _strips(cost))
        return cost

    def weighed(self, cost: np.ndarray, rows: np.ndarray, sites: Sites) -> csr_matrix:
        size = self._contest.sizes(sites)[:, None]

        def weigh(own: slice) -> csr_matrix:
            return sparse(self._odds_of(cost[own], rows, size[own]))

        return vstack(self._model.pool.map(weigh, _strips(cost)), "csr")

    def parts(
        self, rows: np.ndarray, sites: Sites, share: float
    ) -> Iterator[tuple[slice, slice, csr_matrix]]:
        """Some of the rows, some of the sites, and their odds; all that reach the `cut_off`."""
        cut_off, listed = self.cut_off(share), share
        if share < 1 and self._pilot is not None:
            listed = max(share, float(np.mean(self._pilot > cut_off)))
        limit, size = self._limits(rows, cut_off), self._contest.sizes(sites)
        for own, theirs in self._blocks(len(rows), len(sites), listed):
            people, places = self._people.select(rows[own]), sites.locations.select(theirs)
            if share >= 1:
                cost = self._model.dense_trips(people, places, limit[own])
                yield own, theirs, self.weighed(cost, rows[own], sites.select(theirs))
                continue
            trips = self._model.within(people, places, limit[own])
            odds = self._odds_of(trips.cost, rows[own][trips.persons()], size[theirs][trips.site])
            by_person = csr_matrix((odds, trips.site, trips.start), (len(people), len(places)))
            yield own, theirs, by_person.T.tocsr()

    def table(self, rows: np.ndarray, sites: Sites, share: float) -> csr_matrix:
        """The `parts`, put together."""
        parts = [part for _, _, part in self.parts(rows, sites, share)]
        if len(sites) < len(rows):
            return vstack(parts, "csr")
        return vstack([part.T.tocsr() for part in parts], "csr").T.tocsr()

    def _blocks(self, people: int, sites: int, share: float) -> Iterator[tuple[slice, slice]]:
        """The fewer of the two are cut up, since searches start from those."""
        for span in ranges(min(people, sites), 1 + int(people * sites * share) // BLOCK_TRIPS):
            self._model.monitor.check()
            yield (slice(None), slice(*span)) if sites < people else (slice(*span), slice(None))

    def _limits(self, rows: np.ndarray, cut_off: float) -> np.ndarray:
        return self._contest.reach(cut_off, self._largest)[rows] / self._pace + self._slack

    def _odds_of(self, cost: np.ndarray, person: np.ndarray, size: np.ndarray) -> np.ndarray:
        if self._slack or self._pace != 1:
            cost = self._pace * np.maximum(cost - self._slack, 0.0)
        if (variance := self._contest.columns.variance).any():
            cost = np.sqrt(cost**2 + variance[person])
        return self._contest.odds_of(cost, person, size)


def _strips(cost: np.ndarray) -> list[slice]:
    return [slice(*span) for span in ranges(len(cost), 1 + cost.size // _STRIP)]


def evenly(count: int, most: int) -> np.ndarray:
    """At `most` so many of `count` rows."""
    taken = min(count, most)
    return (2 * np.arange(taken, dtype=np.int64) + 1) * count // (2 * taken)
