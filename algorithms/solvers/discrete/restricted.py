"""One level of detail: some people, some sites, and those of the trips between them that matter.

Each person lists only the sites within a limit, set a few open sites out. A layout that leaves
someone with none of theirs is costed too kindly, so the limit is widened and the search resumed.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...service.losses import Loss, PenalisedCost
from ...travel.costs import ROUNDING, Costs
from ...travel.model import Locations, TravelModel
from ..instance import FIXED, Instance, Sites
from .swaps import Rules
from .table import ValueTable, nth_open, picked, table_of

# With no more pairs than this, every trip is listed from the start.
FEW_PAIRS = 20_000
# A table of no more trips than this is searched so quickly that people can list twice the sites.
FEW_TRIPS = 60_000
# Limits lie this much beyond the open site that sets them, so that it can move a little.
SPARE = 1.02


class RestrictedInstance:
    """`limit` is at least `radius`. It stops at the nearest fixed site, if nobody goes beyond that.

    The `instance`'s objective has been gathered to these `people`.
    The limits are found on the `guide`, if there is one: a quicker model with no cheaper trips.
    """

    def __init__(
        self,
        instance: Instance,
        people: Locations,
        weight: np.ndarray,
        sites: Sites,
        is_open: np.ndarray,
        choices: int,
        radius: float = 0.0,
        guide: TravelModel | None = None,
    ) -> None:
        self._guide = guide or instance.model
        self.instance, self.people, self.weight, self.sites = instance, people, weight, sites
        is_few = 2 * choices * len(people) * len(sites) <= FEW_TRIPS * is_open.sum()
        self.choices, self.radius = choices * (1 + is_few), radius
        model, is_fixed = instance.model, sites.kind == FIXED
        self.floor = np.full(len(people), np.inf)
        if is_fixed.any() and instance.stops_at_nearest:
            # In the order in which they were given, for which the model may have kept its search.
            fixed = np.flatnonzero(is_fixed)[np.argsort(sites.index[is_fixed])]
            self.floor = model.nearest(people, sites.locations.select(fixed)).cost[:, 0]
        self.limit = self.floor.copy()
        if len(people) * len(sites) > FEW_PAIRS:
            self.limit = self._limits(slice(None), is_open)
        self.costs = model.within(people, sites.locations, self.limit)
        charge = instance.charges(sites)
        # The allowance is for rounding in the sum of the costs.
        budget = float(instance.budget) * (1 + 1e-12)
        self.rules = Rules(sites.kind, charge, sites.cost, budget, instance.count is not None)

    def penalised(self, loss: Loss) -> PenalisedCost:
        longest = max(
            self.costs.cost.max(initial=0), self.limit[self.limit < np.inf].max(initial=0)
        )
        return PenalisedCost.fitted(
            loss, float(longest), self.weight, float(self.rules.charge.sum())
        )

    def trips(self, is_open: np.ndarray, nth: int = 1) -> np.ndarray:
        """Each person's trip to their nth open site, which is infinite if it is not listed."""
        place = nth_open(self.costs.start, self.costs.site, is_open, nth)
        return picked(self.costs.cost, place, np.inf)

    def lacks_sites(self) -> np.ndarray:
        """Who is known to have no trip to some of the sites, nor to a fixed one."""
        return np.isinf(self.limit) & (np.diff(self.costs.start) < len(self.sites))

    def table(
        self, value: Callable[[np.ndarray], np.ndarray], stranded: np.ndarray | float = 0.0
    ) -> ValueTable:
        """Of a rising function of the trip, plus `stranded` for a person who has none."""
        beyond = value(np.where(self.limit < self.floor, self.limit * (1 + 1e-8), self.limit))
        beyond = beyond + stranded
        return table_of(self.costs, value(self.costs.cost), beyond, self.weight, len(self.sites))

    def tighten(self, is_open: np.ndarray) -> None:
        """Drop the trips beyond what this layout would have listed, unless all are few."""
        if len(self.costs.site) > FEW_TRIPS:
            wanted = np.maximum(SPARE * self.trips(is_open, self.choices), self.radius)
            self.limit = np.minimum(self.limit, wanted)
            reach = self.limit * (1 + ROUNDING)
            self.costs = self.costs.where(self.costs.cost <= reach[self.costs.persons()])

    def widen(self, is_open: np.ndarray, needed: int = 1) -> bool:
        """Give more sites to whoever lists fewer than `needed` open ones. Returns if any did."""
        is_widened = False
        for attempt in range(3):
            rows = np.flatnonzero(np.isinf(self.trips(is_open, needed)) & (self.limit < self.floor))
            if not len(rows):
                break
            # A guess takes a search round a few people, and the true limit one of the whole graph.
            limit = 1.4 * self.limit[rows] if attempt < 2 else self._limits(rows, is_open)
            is_widened |= self.extend(rows, limit)
        return is_widened

    def extend(self, rows: np.ndarray, limit: np.ndarray) -> bool:
        limit = np.minimum(limit, self.floor[rows])
        rows, limit = rows[limit > self.limit[rows]], limit[limit > self.limit[rows]]
        if not len(rows):
            return False
        model, old = self.instance.model, self.costs
        self.limit[rows] = limit
        new = model.within(self.people.select(rows), self.sites.locations, limit)
        sizes, is_kept = np.diff(old.start), np.ones(len(self.limit), bool)
        is_kept[rows] = False
        stays = np.repeat(is_kept, sizes)
        sizes[rows] = np.diff(new.start)
        is_old = np.repeat(is_kept, sizes)
        site, cost = np.empty(len(is_old), np.int32), np.empty(len(is_old))
        site[is_old], site[~is_old] = old.site[stays], new.site
        cost[is_old], cost[~is_old] = old.cost[stays], new.cost
        self.costs = Costs(np.append(np.int64(0), np.cumsum(sizes)), site, cost, old.km)
        return True

    def _limits(self, rows: np.ndarray | slice, is_open: np.ndarray) -> np.ndarray:
        if self.instance.stops_at_nearest:
            is_open = is_open & (self.sites.kind != FIXED)
        if is_open.sum() < self.choices:
            return self.floor[rows].copy()
        people, sites = self.people.select(rows), self.sites.locations.select(is_open)
        limit = self._guide.nearest(people, sites, self.choices).cost[:, -1]
        return np.minimum(np.maximum(SPARE * limit, self.radius), self.floor[rows])
