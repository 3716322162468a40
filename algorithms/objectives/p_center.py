"""The p-center (Hakimi, 1964): the least r for which Σ wᵢ [dᵢ ≤ r] ≥ share × Σ wᵢ."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..inputs import Objective, Search
from ..results import Trips
from ..runtime.progress import Monitor
from ..service.losses import covering, worst_trip
from ..words import tr
from .base import Achieved, ObjectiveFunction, Wording

if TYPE_CHECKING:
    from ..solvers.bounds.lagrangian import Bound, Relaxation
    from ..solvers.discrete.local_search import LocalSearch, SearchBudget

# A search starts from a plan for the mean trip, which gets this share of the effort.
START_SHARE = 0.02


class PCenter(ObjectiveFunction):
    member = Objective.WORST
    takes_share = True
    is_sum = False

    @property
    def weighs_people(self) -> bool:
        return self.share < 1

    def value(self, cost: np.ndarray, people: np.ndarray) -> float:
        return self.radius(cost, people, people.sum()) if np.isfinite(cost).any() else np.nan

    def reported(self, trips: Trips, everyone: float) -> float | None:
        return trips.longest if self.share == 1 else None

    def radius(self, cost: np.ndarray, people: np.ndarray, total: float) -> float:
        return worst_trip(cost, people, total, self.share)

    def standing(self, cost: np.ndarray, people: np.ndarray) -> np.ndarray:
        left_out, travel = super().standing(cost, people).T
        worst = np.where(np.isfinite(cost), cost, 0.0).max(axis=1)
        if self.share < 1:
            order = np.argsort(cost, axis=1)
            needed = self.share * people.sum() * (1 - 1e-12)
            at = (np.cumsum(people[order], axis=1) < needed).sum(axis=1)
            rows = np.arange(len(cost))
            worst = np.minimum(cost[rows, order[rows, at]], worst)
        return np.column_stack([left_out, worst, travel])

    def improved(
        self, search: LocalSearch, is_open: np.ndarray, budget: SearchBudget
    ) -> np.ndarray:
        if budget.is_fresh:
            is_open = search.shortened(is_open, self.loss, budget.times(START_SHARE))
            is_open = search.most_reached(is_open, budget)
        is_open, worst = search.least_radius(is_open, self.share, budget)
        return search.with_ties_broken(
            is_open, covering(worst) if worst < np.inf else self.loss, budget
        )

    def bound(
        self, relaxed: Relaxation, achieved: Achieved, search: Search, monitor: Monitor
    ) -> Bound:
        everyone = achieved.everyone
        needed = min(self.share * everyone, achieved.served)
        needed = everyone if needed > everyone * (1 - 1e-12) else needed
        needed *= relaxed.instance.weight.sum() / everyone
        return relaxed.least_worst(needed, achieved.value, search, monitor)

    def wording(self, served_share: float = 1.0) -> Wording:
        answer = tr(
            "{opening}, {share}% of the {everyone} people travel at most {value}, and the average "
            "trip is {mean}."
        )
        # With too few served to make up the share, the worst trip is that of all who are.
        if self.share == 1 or served_share < self.share:
            answer = tr(
                "{opening}, {served} [person travels|people travel] at most {value}, and the "
                "average trip is {mean}."
            )
        return Wording(
            answer=answer,
            gain=tr("Worst trip saved ({unit})"),
            none_is_better=tr("no plan that serves as many people has a shorter worst trip."),
            none_passes=tr(
                "no plan that serves as many people can have a worst trip under {bound}."
            ),
            before=tr("{before}, and the longest {longest}.") if self.share == 1 else "",
        )
