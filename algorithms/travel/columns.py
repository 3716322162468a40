"""Everyone's trip to each of some sites, for an objective to which more than the nearest matter."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar, cast

import numpy as np

from ..runtime.threads import ranges
from .model import Locations, TravelModel

Made = TypeVar("Made")

# Trips that are found together, which takes about 150 MB; and those that are remembered, in 160 MB.
BLOCK_TRIPS, KEPT_TRIPS = 2_500_000, 20_000_000
# Enough for a job at three settings, or for the last few that a planner tried.
_KEPT_RESULTS = 12


class TripColumns:
    """The columns of recent sites are remembered, so that moving one site costs one search.

    A trip is reported as the root of the person's `variance` plus its cost squared.
    """

    def __init__(
        self, model: TravelModel, people: Locations, variance: np.ndarray | None = None
    ) -> None:
        self.model = model
        self.people = people
        self.variance = np.zeros(len(people)) if variance is None else variance
        self._columns: dict[Hashable, np.ndarray] = {}
        self._results: dict[Hashable, Any] = {}
        self._table: dict[Hashable, np.ndarray] = {}

    def blocks(self, sites: Locations, limit: float) -> Iterator[tuple[slice, np.ndarray]]:
        """Some rows of the sites, and their reported trips (sites, people), within `limit`."""
        keys = self.model.keys_of(sites)
        places = [xy.tobytes() for xy in sites.xy] if keys is None else keys.tolist()
        parts = 1 + len(sites) * len(self.people) // BLOCK_TRIPS
        for first, end in ranges(len(sites), parts) if len(sites) else []:
            self.model.monitor.check()
            names = [(place, limit) for place in places[first:end]]
            yield slice(first, end), self._block(sites.select(slice(first, end)), names, limit)

    def kept(self, name: Hashable, make: Callable[[], Made]) -> Made:
        """What `make` gives, which must depend only on the `name`, these people and the model."""
        found = self._results.pop(name) if name in self._results else make()
        self._results[name] = found
        _forget_oldest(self._results, _KEPT_RESULTS)
        return cast(Made, found)

    def kept_table(self, name: Hashable, make: Callable[[], np.ndarray]) -> np.ndarray:
        """As `kept`, for what is so large that only the last is."""
        if name not in self._table:
            self._table.clear()
            self._table[name] = make()
        return self._table[name]

    def _block(self, sites: Locations, names: list[Any], limit: float) -> np.ndarray:
        known = self._columns
        missing = np.flatnonzero([name not in known for name in names])
        if len(missing):
            limits = np.full(len(self.people), limit)
            cost = self.model.dense_trips(self.people, sites.select(missing), limits)
            if self.variance.any():
                cost = np.sqrt(cost**2 + self.variance)
                cost[cost > limit] = np.inf
            known.update((names[row], own.copy()) for row, own in zip(missing.tolist(), cost))
        for name in names:
            known[name] = known.pop(name)
        block = np.stack([known[name] for name in names])
        _forget_oldest(known, KEPT_TRIPS // len(self.people))
        return block


def _forget_oldest(kept: dict[Hashable, Any], most: int) -> None:
    for name in list(kept)[: max(len(kept) - most, 0)]:
        del kept[name]
