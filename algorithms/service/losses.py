"""What a trip loses, and the one number for each trip that the solvers add up.

This imports no numba, so that a dialog can ask an objective what it needs.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..results import ROUNDING

# An exponential loss runs straight on where it is this many times steeper than at its centre.
# Steeper ones would leave a search no digits for the usual trips.
STEEPEST = 1e6


class Needs(NamedTuple):
    """What an objective asks of travel: each person's `nearest` few sites, within `limit`.

    With None, it is all that are within the limit.
    """

    nearest: int | None = 1
    limit: float = np.inf

    @property
    def is_nearest(self) -> bool:
        return self.nearest == 1


@dataclass(frozen=True)
class Loss:
    """By default, the trip itself: everyone must be served, and the total trip counts.

    One that `counts_people` loses a share of each person instead, and all of them past `limit`.
    If it `is_concave` in the trip, some best plan on a network has its sites at junctions.
    With `serves_first`, nobody is left without a facility to bring others within the limit.
    """

    limit: float = 0.0
    serves_first: bool = False

    counts_people = False
    is_concave = True
    is_all_or_nothing = False

    @property
    def scale(self) -> float:
        """The trip that adds 1 to a concave loss, short of the limit."""
        return 1.0

    def misses(self, cost: np.ndarray) -> np.ndarray:
        """The share of a person that each trip loses."""
        return np.zeros(np.shape(cost))

    def burden(self, cost: np.ndarray) -> np.ndarray:
        """What each trip weighs, apart from the people that it loses."""
        return cost

    def of(self, cost: np.ndarray) -> np.ndarray:
        return self.misses(cost) if self.counts_people else self.burden(cost)

    def unlimited(self, cost: np.ndarray) -> np.ndarray:
        """A concave loss, carried on past its limit in a straight line."""
        return cost / self.scale if self.is_concave else self.of(cost)


class Uncovered(Loss):
    """Everyone beyond the limit is lost, and nobody within it."""

    counts_people = True
    is_concave = False
    is_all_or_nothing = True

    def misses(self, cost: np.ndarray) -> np.ndarray:
        return (cost > self.limit * (1 + 2 * ROUNDING)).astype(float)


class LinearDecay(Loss):
    """A person counts 1 at the door, and 0 at the limit."""

    counts_people = True

    @property
    def scale(self) -> float:
        return self.limit

    def misses(self, cost: np.ndarray) -> np.ndarray:
        return np.minimum(cost / self.limit, 1.0)


@dataclass(frozen=True)
class Exponential(Loss):
    """It grows as e^(rate × trip), from 0, and is as steep as the trip itself at `centre`.

    Past `knee` it follows its tangent, and so neither overflows nor overstates.
    """

    rate: float = 1.0
    centre: float = 0.0
    knee: float = 0.0

    is_concave = False

    def burden(self, cost: np.ndarray) -> np.ndarray:
        bent = np.minimum(cost, self.knee)
        slope = np.exp(self.rate * (bent - self.centre))
        return slope * (cost - bent - np.expm1(-self.rate * bent) / self.rate)

    def trip_for(self, burden: float) -> float:
        """The trip that would weigh so much if there were no knee."""
        level = self.rate * burden + np.exp(-self.rate * self.centre)
        return self.centre + float(np.log(level)) / self.rate if level > 0 else 0.0


def covering(radius: float) -> Loss:
    """One step of a search for the worst trip, in which the people served come first."""
    return Uncovered(radius, serves_first=True)


def worst_trip(cost: np.ndarray, people: np.ndarray, total: float, share: float) -> float:
    """That of a `share` of `total` people. An infinite trip cannot count, even to make it up."""
    counts = np.isfinite(cost) & (people > 0)
    cost = cost[counts]
    if not len(cost) or share == 1:
        return float(cost.max()) if len(cost) else np.inf
    order = np.argsort(cost, kind="stable")
    at = np.searchsorted(np.cumsum(people[counts][order]), share * total * (1 - 1e-12))
    return float(cost[order[min(int(at), len(cost) - 1)]])


@dataclass(frozen=True)
class PenalisedCost:
    """A trip's cost, plus `stranded` if there is none, plus `missed` times the people it loses.

    Each is so much larger than the last that their sum orders plans as the definitions do: by the
    people lost and the people reached, as the loss ranks them, and then by the mean trip.
    """

    loss: Loss
    stranded: float
    missed: float

    @classmethod
    def fitted(
        cls, loss: Loss, longest: float, people: np.ndarray, charges: float = 0.0
    ) -> PenalisedCost:
        """`charges` is the most that building can add to the sum."""
        longest = longest or 1.0
        total = float(people.sum())
        # Larger steps than these would leave no digits for the trips themselves.
        ratio = float(np.clip(4 * total / people.min(initial=total), 100, 1e8))
        if loss.serves_first:
            missed = longest * min(ratio, 1e5)
            return cls(loss, missed * min(ratio, 1e4), missed)
        if loss.counts_people:
            stranded = longest * min(ratio, 1e3)
            return cls(loss, stranded, stranded * min(100 * ratio, 1e6))
        heaviest = float(loss.burden(np.array(longest)))
        if heaviest > longest:
            ratio = max(min(ratio, 1e8 * longest / heaviest), 100)
        return cls(loss, ratio * (max(longest, heaviest) + charges / total), 0.0)

    @property
    def unserved(self) -> float:
        return self.stranded + self.missed

    @property
    def least_penalty(self) -> float:
        return min(self.stranded, self.missed or np.inf)

    def of(self, cost: np.ndarray) -> np.ndarray:
        capped = np.minimum(self.loss.burden(cost), self.stranded)
        return capped + self.missed * self.loss.misses(cost) if self.missed else capped
