"""The equivalent trip (Kolm, 1976; Pollak, 1971): the least of ln(Σ wᵢ e^(κ dᵢ) / Σ wᵢ) / κ.

It is the trip which, if everyone made it, would be as bad as their unequal ones. κ is the aversion
times Σ wᵢ dᵢ / Σ wᵢ dᵢ², so that it suits the unit of the trips (Sheriff and Maguire, 2020). With κ
fixed, it is a p-median of e^(κ d).
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..inputs import Aim, Objective, Search, Shapes
from ..results import Trips
from ..runtime.progress import Monitor
from ..service.losses import STEEPEST, Exponential, Loss
from ..words import tr
from .base import Achieved, Grounds, ObjectiveFunction, SiteGains, Wording
from .p_median import PMedian

if TYPE_CHECKING:
    from ..solvers.bounds.lagrangian import Bound, Relaxation
    from ..solvers.discrete.local_search import LocalSearch, SearchBudget
    from ..travel.costs import Costs

# Beyond this, nothing counts but the worst trip, which has an objective of its own.
MOST_AVERSION = 100.0
# Where κ times the longest trip is less than this, the equivalent trip is the mean, to rounding.
_INDIFFERENT = 1e-8
# A loss is fitted afresh while a descent shortens the equivalent trip by this over κ, this often.
_REFIT, _MOST_REFITS = 2.0, 30
# With no plan to fit it to, a loss runs straight on from this over κ.
_ROUGH_KNEE = 30.0


@dataclass(frozen=True, eq=False)
class EquivalentTrip(Aim):
    """An `aversion` of 0 is the mean trip. `priority` has a weight for each of the `zones`.

    Unless `kappa` is given, a search fixes it from the best plan for the mean trip, and a score
    from the plan itself. So give it to compare the scores of two plans.
    """

    aversion: float = 1.0
    zones: Shapes | None = None
    priority: np.ndarray | None = None
    kappa: float | None = None

    def __post_init__(self) -> None:
        check_aversion(self.aversion)
        if self.kappa is not None and not 0 <= self.kappa < np.inf:
            raise InputError(tr("{} must be a finite number, zero or more.").format("'kappa'"))
        if self.zones is not None:
            object.__setattr__(self, "zones", Shapes.of(self.zones, name="zones"))

    def function(self, limit: float) -> ObjectiveFunction:
        if self.priority is None and not (self.aversion or self.kappa):
            return PMedian(limit, aim=self)
        return KolmPollak(limit, aim=self, kappa=self.kappa or 0.0)


def check_aversion(aversion: float) -> None:
    if not 0 <= aversion <= MOST_AVERSION:
        text = tr("AVERSION must be from 0, which is the mean trip, to {:g}; 1 is usual.")
        raise InputError(text.format(MOST_AVERSION))


def kappa_for(aversion: float, cost: np.ndarray, people: np.ndarray) -> float:
    """From the trips of those who have one."""
    cost = np.where(np.isfinite(cost), cost, 0.0)
    squares = people @ cost**2
    return float(aversion * (people @ cost) / squares) if squares else 0.0


def equivalent_trips(cost: np.ndarray, people: np.ndarray, kappa: float) -> np.ndarray:
    """For each row of trips, of those who have one; NaN if nobody has."""
    is_reached = np.isfinite(cost)
    cost = np.where(is_reached, cost, 0.0)
    reached = is_reached @ people
    reached = np.where(reached > 0, reached, np.nan)
    longest = cost.max(axis=-1, keepdims=True)
    if kappa * longest.max() < _INDIFFERENT:
        return cost @ people / reached
    # Against the longest trip, nothing overflows.
    mean = (np.exp(kappa * (cost - longest)) * is_reached) @ people / reached
    return longest[..., 0] + np.log(mean) / kappa


@dataclass(frozen=True, eq=False)
class KolmPollak(ObjectiveFunction):
    """`people` are the real ones."""

    aim: EquivalentTrip = field(default_factory=EquivalentTrip)
    kappa: float = 0.0
    people: np.ndarray = field(default_factory=lambda: np.empty(0))

    takes_capacity = False
    has_own_gains = True
    is_average = True

    @property
    def loss(self) -> Loss:
        """It only guides. A search or a bound fits its own to the plan in hand."""
        return Exponential(rate=self.kappa, knee=_ROUGH_KNEE / self.kappa) if self.kappa else Loss()

    def fitted(self, grounds: Grounds) -> KolmPollak:
        aim, priority = self.aim, None
        if aim.priority is not None:
            priority = grounds.priorities(aim.zones, aim.priority)[1]
        kappa = self.kappa
        if aim.kappa is None and aim.aversion:
            kappa = kappa_for(aim.aversion, grounds.plain_trips(Objective.MEAN), grounds.people)
        fixed = replace(aim, kappa=kappa)
        return replace(self, aim=fixed, kappa=kappa, people=grounds.people, priority=priority)

    def value(self, cost: np.ndarray, people: np.ndarray) -> float:
        return float(equivalent_trips(cost, people, self.kappa))

    def reported(self, trips: Trips, everyone: float) -> None:
        return None

    def figures(self, outcomes: np.ndarray) -> dict[str, float]:
        return {"kappa": self.kappa}

    def standing(self, cost: np.ndarray, people: np.ndarray) -> np.ndarray:
        left_out, travel = super().standing(cost, people).T
        equivalent = np.nan_to_num(equivalent_trips(cost, people, self.kappa))
        return np.column_stack([left_out, equivalent, travel])

    def gains(
        self, now: np.ndarray, trips: Costs, rows: np.ndarray, scale: np.ndarray, places: int
    ) -> SiteGains:
        gain = self._saved(now, self.people, trips, rows, scale, places)
        if self.priority is None:
            return SiteGains(gain, gain.copy())
        return SiteGains(gain, self._saved(now, self._weight, trips, rows, scale, places))

    def improved(
        self, search: LocalSearch, is_open: np.ndarray, budget: SearchBudget
    ) -> np.ndarray:
        restricted = search.restricted
        loss = self._loss_for(restricted.trips(is_open), restricted.weight)
        # A loss that suits a poor plan has no digits left to tell good ones apart.
        for _ in range(_MOST_REFITS if budget.is_fresh else 0):
            before = self.value(restricted.trips(is_open), restricted.weight)
            is_open = search.shortened(is_open, loss, budget.times(0))
            cost = restricted.trips(is_open)
            loss = self._loss_for(cost, restricted.weight)
            if not self.kappa * abs(before - self.value(cost, restricted.weight)) > _REFIT:
                break
        return search.shortened(is_open, loss, budget)

    def bound(
        self, relaxed: Relaxation, achieved: Achieved, search: Search, monitor: Monitor
    ) -> Bound:
        paced = replace(self, kappa=self.kappa * relaxed.pace)
        loss = paced._loss_for(achieved.outcomes / relaxed.pace, self._weight)
        # No part's trip is reported as shorter than that of its centre.
        centres = replace(relaxed, blur=np.zeros(len(relaxed.blur)))
        found = centres.least_total(loss, search, monitor)
        mean = max(found.value, 0.0) / relaxed.instance.weight.sum()
        least = relaxed.pace * (loss.trip_for(mean) if isinstance(loss, Exponential) else mean)
        if self.priority is None:
            return replace(found, value=least)
        against = self.value(achieved.outcomes, self._weight)
        claim = tr(
            "with each zone's people weighted by its priority, this plan's equivalent trip is "
            "{:.5g}, and no plan that serves as many people can have one under {:.5g}."
        )
        # To the nearest, the figure could claim more than was proven.
        claim = claim.format(against, least * (1 - 5e-5))
        return replace(found, value=least, against=against, claim=claim)

    def wording(self, served_share: float = 1.0) -> Wording:
        none_is_better = tr("no plan that serves as many people has a shorter equivalent trip.")
        if self.aim.priority is not None:
            none_is_better = tr(
                "with each zone's people weighted by its priority, no plan that serves as many "
                "has a shorter equivalent trip."
            )
        return Wording(
            answer=tr(
                "{opening}, {served} [person travels|people travel] {mean} on average, and their "
                "equivalent trip, which counts long trips more, is {value}."
            ),
            gain=tr("Equivalent trip saved ({unit})"),
            none_is_better=none_is_better,
            none_passes=tr(
                "no plan that serves as many people can have an equivalent trip under {bound}."
            ),
        )

    @property
    def _weight(self) -> np.ndarray:
        return self.people if self.priority is None else self.people * self.priority

    def _loss_for(self, cost: np.ndarray, weight: np.ndarray) -> Loss:
        """Its knee lies where one person's trip would outweigh all of these."""
        longest = float(cost[np.isfinite(cost)].max(initial=0))
        if self.kappa * longest < _INDIFFERENT:
            return Loss()
        centre = self.value(cost, weight)
        steepest = min(2 * weight.sum() / weight.min(), STEEPEST)
        knee = max(centre + np.log(steepest) / self.kappa, longest)
        return Exponential(rate=self.kappa, centre=centre, knee=knee)

    def _saved(
        self,
        now: np.ndarray,
        weight: np.ndarray,
        trips: Costs,
        rows: np.ndarray,
        scale: np.ndarray,
        places: int,
    ) -> np.ndarray:
        """By each place. With no trips yet, it is against the worst place."""
        is_reached = np.isfinite(now)
        longest = max(now[is_reached].max(initial=0), trips.cost.max(initial=0)) or 1.0
        kappa = max(self.kappa, 100 * _INDIFFERENT / longest)
        felt = np.exp(kappa * (np.minimum(now, longest) - longest)) * is_reached
        own = trips.persons()
        person = rows[own]
        each = weight[person] * scale[own]
        there = np.exp(kappa * (np.minimum(trips.cost, now[person]) - longest))
        total = weight @ felt + np.bincount(trips.site, each * (there - felt[person]), places)
        reached = weight @ is_reached + np.bincount(trips.site, each * ~is_reached[person], places)
        # A sample can promise more than there is to save, but no trip is shorter than 0.
        mean = np.maximum(total / np.where(reached > 0, reached, np.nan), 1e-300)
        after = np.maximum(longest + np.log(mean) / kappa, 0)
        if not is_reached.any():
            return np.asarray(after[~np.isnan(after)].max(initial=0) - after)
        before = longest + np.log(max(weight @ felt / (weight @ is_reached), 1e-300)) / kappa
        return np.asarray(before - after)
