"""Trips that the user has worked out already, as a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs import Matrix
from ..runtime.progress import Monitor
from ..runtime.threads import Pool
from ..words import tr
from .costs import ROUNDING, Costs, Entries
from .graph import offer_all
from .model import Locations, Nearest, TravelModel


@dataclass(frozen=True)
class KeyedLocations(Locations):
    """`key` is the table's name for each, or -1. Several may have the same."""

    key: np.ndarray


class TableModel(TravelModel):
    has_map = False

    def __init__(self, matrix: Matrix, pool: Pool, monitor: Monitor) -> None:
        super().__init__(pool, monitor)
        self.is_timed, self._name = matrix.is_timed, matrix.name
        self._matrix = matrix
        cost = np.asarray(matrix.cost, float)
        if (cost < 0).any():
            raise InputError(tr("Table '{}' has a negative trip; correct it.").format(matrix.name))
        person, site = (np.asarray(keys, np.int32) for keys in (matrix.person, matrix.site))
        trips = Entries(person, site, cost, np.empty(0))
        self._trips = trips.where(np.isfinite(cost) & (person >= 0) & (site >= 0))
        self._keys = int(person.max(initial=0)) + 1, int(site.max(initial=0)) + 1

    def people(self, xy: np.ndarray) -> Locations:
        raise InputError(
            tr("Table '{}' has trips only between the places that it names.").format(self._name)
        )

    def sites(self, xy: np.ndarray) -> Locations:
        return self.people(xy)

    def population(self, xy: np.ndarray, item: np.ndarray) -> Locations:
        return KeyedLocations(xy, np.asarray(self._matrix.population_keys, np.int64)[item])

    def facilities(self, xy: np.ndarray, keys: np.ndarray | None = None) -> Locations:
        return KeyedLocations(xy, _checked(keys, len(xy)))

    def candidates(self, xy: np.ndarray, item: np.ndarray, items: int) -> Locations:
        keys = self._matrix.candidate_keys if items else None
        return KeyedLocations(xy, _checked(keys, items)[item])

    def keys_of(self, sites: Any) -> np.ndarray:
        return sites.key

    def nearest(
        self, people: Any, sites: Any, count: int = 1, prices: np.ndarray | None = None
    ) -> Nearest:
        best, trips = Nearest.none(len(people), count), self._between(people, sites)
        trips = trips._replace(km=self._km(trips.cost))
        if prices is not None:
            trips = trips._replace(cost=trips.cost + prices[trips.site])
        offer_all(best, trips)
        return best

    def within(self, people: Any, sites: Any, limit: np.ndarray, with_km: bool = False) -> Costs:
        trips = self._between(people, sites)
        trips = trips.where(trips.cost <= (limit * (1 + ROUNDING))[trips.person])
        table = Costs.of([trips], len(people), len(sites), self.pool)
        return table._replace(km=self._km(table.cost)) if with_km else table

    def _km(self, cost: np.ndarray) -> np.ndarray:
        return np.full(len(cost), np.nan) if self.is_timed else cost

    def _between(self, people: KeyedLocations, sites: KeyedLocations) -> Entries:
        self.monitor.check()
        row, site = _matches(self._trips.site, sites.key, self._keys[1])
        again, person = _matches(self._trips.person[row], people.key, self._keys[0])
        return Entries(person, site[again], self._trips.cost[row[again]], np.empty(0))


def _checked(keys: np.ndarray | None, count: int) -> np.ndarray:
    if len(keys := np.asarray(() if keys is None else keys, np.int64)) != count:
        raise InputError(
            tr("The MATRIX needs a key for each site of the plan, and each candidate.")
        )
    return keys


def _matches(wanted: np.ndarray, keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of an index into `wanted` and one into `keys` that have the same key."""
    known = np.flatnonzero((keys >= 0) & (keys < count))
    holders = known[np.argsort(keys[known], kind="stable")].astype(np.int32)
    each = np.bincount(keys[known], minlength=count)
    first = np.cumsum(each) - each
    row = np.flatnonzero((each > 0)[wanted])
    if each.max() <= 1:
        return row, holders[first[wanted[row]]]
    copies = each[wanted[row]]
    at = np.repeat(first[wanted[row]] - (np.cumsum(copies) - copies), copies)
    return np.repeat(row, copies), holders[at + np.arange(len(at), dtype=np.int64)]
