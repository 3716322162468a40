"""Who is within a limit of each site, plan after plan, searching only from new sites."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..results import ROUNDING
from .model import Locations, TravelModel

# Trips remembered besides the last plan's, in 12 bytes each. A site counts as so many more.
_KEPT_TRIPS, _TRIPS_PER_SITE = 2_000_000, 2000


class Reached(NamedTuple):
    """The people whom one site covers, and their trips."""

    person: np.ndarray
    cost: np.ndarray


class ReachTracker:
    """Each of the `people` is covered by a trip within their own of the `limits`."""

    def __init__(self, model: TravelModel, people: Locations, limits: np.ndarray) -> None:
        self._model = model
        self._people = people
        self._limits = limits
        self._known: dict[Hashable, Reached] = {}

    def reached(self, sites: Locations) -> list[Reached]:
        """For each site. The answers are kept, so do not change them."""
        keys, known = self._model.keys_of(sites), self._known
        names = [xy.tobytes() for xy in sites.xy] if keys is None else keys.tolist()
        if len(missing := np.flatnonzero([name not in known for name in names])):
            known.update(zip((names[row] for row in missing), self._found(sites.select(missing))))
        found = [known[name] for name in names]
        # The latest go last, and the oldest are forgotten.
        for name in names:
            known[name] = known.pop(name)
        earlier = list(known)[: len(known) - len(set(names))][::-1]
        held = np.cumsum([len(known[name].person) + _TRIPS_PER_SITE for name in earlier])
        for name in earlier[np.searchsorted(held, _KEPT_TRIPS) :]:
            del known[name]
        return found

    def times(self, sites: Locations) -> np.ndarray:
        """How many of the sites cover each person."""
        times = np.zeros(len(self._people), np.int64)
        for own in self.reached(sites):
            times[own.person] += 1
        return times

    def _found(self, sites: Locations) -> list[Reached]:
        # The model allows for rounding once, and a reported figure twice.
        trips = self._model.within(self._people, sites, self._limits * (1 + ROUNDING))
        order = np.argsort(trips.site, kind="stable")
        start = np.searchsorted(trips.site[order], np.arange(len(sites) + 1))
        person = trips.persons()
        parts = (order[first:end] for first, end in zip(start, start[1:]))
        return [Reached(person[own], trips.cost[own]) for own in parts]
