"""Choosing among allocations that are equally good, so that catchments are compact.

Everyone beyond one junction loses the same by going to the farther of two facilities, so any of
them may be the ones to go. An allocation is optimal if it uses only trips of zero reduced cost and
fills every facility that has a price. Among those, this takes the least sum of the logarithms of
the straight distances. Borders are then circles of Apollonius, and the smaller facility has the
disc around itself. A convex cost would send it the people who are farthest away.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..travel.costs import ROUNDING, Costs
from .flow import Sharing
from .losses import PenalisedCost

# Shares people out, given a table, the cost of going unserved, the people and the capacities.
Solver = Callable[[Costs, float, np.ndarray, np.ndarray], Sharing]

# Distances under this share of the mean are all much alike, so that no logarithm is infinite.
_AT_THE_DOOR = 1e-3
# Sites are moved by this share of the mean distance, so that two at one place have a border too.
_NUDGE = 1e-5
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@dataclass(frozen=True)
class Ties:
    """A sharing, the trips that an equally good one may use, who may be left without, and which
    facilities must stay full.
    """

    table: Costs
    found: Sharing
    capacity: np.ndarray
    is_open: np.ndarray
    may_go_without: np.ndarray
    stays_full: np.ndarray

    @classmethod
    def of(
        cls,
        table: Costs,
        penalised: PenalisedCost,
        capacity: np.ndarray,
        found: Sharing,
        solve: Solver,
    ) -> Ties:
        """`found` is optimal for the penalised costs of the table's trips."""
        is_open, is_anyone = np.ones(len(table.site), bool), np.ones(len(found.left), bool)
        ties = cls(table, found, capacity, is_open, is_anyone, np.zeros(len(capacity), bool))
        penalised_trips, slack = penalised.of(table.cost), ROUNDING * table.cost.max(initial=0)
        if not found.left.any() and found.prices.max() < penalised.least_penalty / 2:
            return ties._narrowed(penalised_trips, penalised.unserved, found.prices, slack)
        # Prices that count people covered or served have too few digits left to tell a tie between
        # trips. Those two counts are held, and the trips are priced again by themselves.
        ties = ties._narrowed(
            penalised_trips, penalised.unserved, found.prices, penalised.least_penalty / 2
        )
        ties, prices = ties._cheapest(table.cost, solve)
        return ties._narrowed(table.cost, 0.0, prices, slack)

    @property
    def has_choice(self) -> np.ndarray:
        """Who has people, and more than one thing that they may do."""
        person, count = self.table.persons(), len(self.found.left)
        options = np.bincount(person[self.is_open], minlength=count) + self.may_go_without
        return (options > 1) & (np.bincount(person, self.found.amount, count) + self.found.left > 0)

    def compact(self, homes: np.ndarray, sites: np.ndarray, longest: float, solve: Solver) -> Ties:
        """No more people travel over `longest` than did before."""
        if not self.has_choice.any():
            return self
        table, is_open = self.table, self.is_open
        site = table.site[is_open]
        offset = (homes[table.persons()[is_open]] - sites[site]) @ np.array([1, 1j])
        scale = float(np.abs(offset).mean()) or 1.0
        away = np.abs(offset + _NUDGE * scale * np.exp(1j * _GOLDEN_ANGLE * site))
        cost = np.zeros(len(table.site))
        cost[is_open] = np.log1p(away / (_AT_THE_DOOR * scale))
        cost += (table.cost > longest) * self._beyond_any_chain(cost)
        return self._cheapest(cost, solve)[0]

    def _beyond_any_chain(self, cost: np.ndarray) -> float:
        """More than can be saved by handing a person on from each facility to the next."""
        return (len(self.capacity) + 2) * (float(cost.max(initial=0)) or 1.0)

    def _narrowed(self, cost: np.ndarray, without: float, prices: np.ndarray, slack: float) -> Ties:
        """To what is within `slack` of the cheapest at these prices, or is already done."""
        person, found = self.table.persons(), self.found
        priced = np.where(self.is_open, cost + prices[self.table.site], np.inf)
        alone = np.where(self.may_go_without, without, np.inf)
        least, rows = alone.copy(), np.flatnonzero(np.diff(self.table.start))
        least[rows] = np.minimum(alone[rows], np.minimum.reduceat(priced, self.table.start[rows]))
        return replace(
            self,
            is_open=self.is_open & ((priced <= least[person] + slack) | (found.amount > 0)),
            may_go_without=self.may_go_without & ((alone <= least + slack) | (found.left > 0)),
            stays_full=self.stays_full | (prices > slack),
        )

    def _cheapest(self, cost: np.ndarray, solve: Solver) -> tuple[Ties, np.ndarray]:
        """With the sharing of least `cost`, in which going without is free; and its prices."""
        table, found, count = self.table, self.found, len(self.capacity)
        person, has_choice = table.persons(), self.has_choice
        if not has_choice.any():
            return self, np.zeros(count)
        trips = np.flatnonzero(self.is_open & has_choice[person])
        spare = np.flatnonzero(self.may_go_without & has_choice)
        people = np.bincount(person[trips], found.amount[trips], len(has_choice)) + found.left
        held = np.bincount(table.site, found.amount * ~has_choice[person], count)
        taken = np.bincount(table.site[trips], found.amount[trips], count)
        room = np.where(self.stays_full, taken, np.maximum(self.capacity - held, taken))
        # Going without is one more facility. A toll at those that need not be full fills the rest.
        toll = self._beyond_any_chain(cost[trips])
        tolls = np.append(np.where(self.stays_full, 0.0, toll), toll)
        owner = np.append(person[trips], spare)
        order = np.argsort(owner, kind="stable")
        site = np.append(table.site[trips], np.full(len(spare), count))[order].astype(np.int32)
        start = np.append(0, np.cumsum(np.bincount(owner)[np.flatnonzero(has_choice)]))
        charged = np.append(cost[trips], np.zeros(len(spare)))[order] + tolls[site]
        options = Costs(start.astype(np.int64), site, charged, np.empty(0))
        best = solve(options, 3 * toll, people[has_choice], np.append(room, np.inf))
        amounts, amount, left = np.empty(len(order)), found.amount.copy(), found.left.copy()
        amounts[order] = best.amount
        amount[trips], left[spare] = amounts[: len(trips)], amounts[len(trips) :]
        shared = replace(found, amount=amount, left=left)
        return replace(self, found=shared), best.prices[:-1] + tolls[:-1] - toll
