"""What a plan is judged by, and how that becomes one number for each trip."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..inputs import Objective
from ..travel.costs import ROUNDING


@dataclass(frozen=True)
class Aim:
    """`limit` is in the unit of the trips. The worst trip is that of `share` of people.

    With `serves_first`, nobody is left without a facility to bring others within the limit.
    """

    objective: Objective = Objective.MEAN
    limit: float | None = None
    share: float = 1.0
    serves_first: bool = False

    @property
    def counts_people(self) -> bool:
        return self.objective in (Objective.COVERAGE, Objective.USE)

    def misses(self, cost: np.ndarray) -> np.ndarray:
        """The share of a person that coverage or use loses by each trip."""
        if self.limit is None or not self.counts_people:
            return np.zeros(np.shape(cost))
        if self.objective == Objective.USE:
            return np.minimum(cost / self.limit, 1.0)
        return (cost > self.limit * (1 + 2 * ROUNDING)).astype(float)

    def worst(self, cost: np.ndarray, people: np.ndarray, total: float) -> float:
        """Of `total` people. An infinite trip cannot count, even to make up the share."""
        counts = np.isfinite(cost) & (people > 0)
        cost, people = cost[counts], people[counts]
        if not len(cost) or self.share == 1:
            return float(cost.max()) if len(cost) else np.inf
        order = np.argsort(cost, kind="stable")
        at = np.searchsorted(np.cumsum(people[order]), self.share * total * (1 - 1e-12))
        return float(cost[order[min(int(at), len(cost) - 1)]])

    def standing(self, cost: np.ndarray, people: np.ndarray) -> np.ndarray:
        """For each row of trips, what orders plans: a smaller row is better, column by column.

        The last column is the total trip.
        """
        is_reached = np.isfinite(cost)
        left_out = ~is_reached @ people
        travel = np.where(is_reached, cost, 0.0) @ people
        if self.counts_people:
            return np.column_stack([self.misses(cost) @ people, left_out, travel])
        if self.objective == Objective.WORST:
            return np.column_stack([left_out, self._worst_of_each(cost, people), travel])
        return np.column_stack([left_out, travel])

    def _worst_of_each(self, cost: np.ndarray, people: np.ndarray) -> np.ndarray:
        longest = np.where(np.isfinite(cost), cost, 0.0).max(axis=1)
        if self.share == 1:
            return longest
        order = np.argsort(cost, axis=1)
        needed = self.share * people.sum() * (1 - 1e-12)
        at = (np.cumsum(people[order], axis=1) < needed).sum(axis=1)
        rows = np.arange(len(cost))
        return np.minimum(cost[rows, order[rows, at]], longest)


def covering(radius: float) -> Aim:
    """One step of a search for the worst trip, in which the people served come first."""
    return Aim(Objective.COVERAGE, radius, serves_first=True)


@dataclass(frozen=True)
class PenalisedCost:
    """A trip's cost, plus `stranded` if there is none, plus `missed` times what the aim loses.

    Each is so much larger than the last that a sum of burdens orders plans as the definitions do:
    by coverage or use and by the people reached, as the aim ranks them, and then by the mean trip.
    """

    aim: Aim
    stranded: float
    missed: float

    @classmethod
    def fitted(
        cls, aim: Aim, longest: float, people: np.ndarray, charges: float = 0.0
    ) -> PenalisedCost:
        """`charges` is the most that building can add to the sum."""
        longest, total = longest or 1.0, float(people.sum())
        # Larger steps than these would leave no digits for the trips themselves.
        ratio = float(np.clip(4 * total / people.min(initial=total), 100, 1e8))
        if aim.serves_first:
            missed = longest * min(ratio, 1e5)
            return cls(aim, missed * min(ratio, 1e4), missed)
        if aim.counts_people:
            stranded = longest * min(ratio, 1e3)
            return cls(aim, stranded, stranded * min(100 * ratio, 1e6))
        return cls(aim, ratio * (longest + charges / total), 0.0)

    @property
    def unserved(self) -> float:
        return self.stranded + self.missed

    @property
    def least_penalty(self) -> float:
        return min(self.stranded, self.missed or np.inf)

    def of(self, cost: np.ndarray) -> np.ndarray:
        penalised = np.minimum(cost, self.stranded)
        return penalised + self.missed * self.aim.misses(cost) if self.missed else penalised
