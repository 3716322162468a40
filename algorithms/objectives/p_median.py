"""The p-median (Hakimi, 1964): the least of Σ wᵢ dᵢ / Σ wᵢ, where dᵢ is person i's trip.

With a travel cost t and building costs c, it is the fixed-charge problem: Σ cⱼ + t Σ wᵢ dᵢ.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..inputs import Objective, Search
from ..results import Trips
from ..runtime.progress import Monitor
from ..words import tr
from .base import Achieved, ObjectiveFunction, Wording

if TYPE_CHECKING:
    from ..solvers.bounds.lagrangian import Bound, Relaxation


class PMedian(ObjectiveFunction):
    member = Objective.MEAN
    takes_travel_cost = True
    is_average = True
    is_mean_trip = True

    def value(self, cost: np.ndarray, people: np.ndarray) -> float:
        is_reached = np.isfinite(cost)
        if not is_reached.any():
            return np.nan
        return float(people[is_reached] @ cost[is_reached] / people[is_reached].sum())

    def reported(self, trips: Trips, everyone: float) -> float:
        return trips.mean

    def bound(
        self, relaxed: Relaxation, achieved: Achieved, search: Search, monitor: Monitor
    ) -> Bound:
        instance = relaxed.instance
        found = relaxed.least_total(self.loss, search, monitor)
        total = relaxed.pace * found.value
        if instance.travel_cost is None:
            return replace(found, value=total / instance.weight.sum())
        # Travel that costs nothing was given a trifling price, to break ties.
        trifle = (instance.exchange_rate - instance.travel_cost) * achieved.travel
        return replace(found, value=total * instance.exchange_rate - trifle)

    def wording(self, served_share: float = 1.0) -> Wording:
        return Wording(
            answer=tr(
                "{opening}, {served} [person travels|people travel] {mean} on average, and nine in "
                "ten of them at most {p90}."
            ),
            gain=tr("Mean trip saved ({unit})"),
            none_is_better=tr("no plan that serves as many people has a shorter mean trip."),
            none_passes=tr(
                "no plan that serves as many people can have a mean trip under {bound}."
            ),
        )
