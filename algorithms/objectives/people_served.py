"""Objectives whose value is a percentage of the people: 100 Σ wᵢ (1 − lossᵢ) / Σ wᵢ."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..inputs import Search
from ..runtime.progress import Monitor
from .base import Achieved, ObjectiveFunction

if TYPE_CHECKING:
    from ..solvers.bounds.lagrangian import Bound, Relaxation
    from ..solvers.discrete.local_search import LocalSearch, SearchBudget


class PeopleServed(ObjectiveFunction):
    needs_limit = True

    def value(self, cost: np.ndarray, people: np.ndarray) -> float:
        return float(100 * (1 - people @ self.loss.misses(cost) / people.sum()))

    def standing(self, cost: np.ndarray, people: np.ndarray) -> np.ndarray:
        return np.column_stack([self.loss.misses(cost) @ people, super().standing(cost, people)])

    def improved(
        self, search: LocalSearch, is_open: np.ndarray, budget: SearchBudget
    ) -> np.ndarray:
        if search.instance.has_capacity:
            return search.shortened(is_open, self.loss, budget)
        is_open = search.most_served(is_open, self.loss, budget)
        # Only where people count whole or not at all do many plans tie.
        if not self.loss.is_all_or_nothing:
            return is_open
        return search.with_ties_broken(is_open, self.loss, budget)

    def bound(
        self, relaxed: Relaxation, achieved: Achieved, search: Search, monitor: Monitor
    ) -> Bound:
        instance = relaxed.instance
        missed = relaxed.least_total(instance.objective.loss, search, monitor)
        share = min(1 - missed.value / achieved.everyone, instance.most_room / achieved.everyone)
        return replace(missed, value=100 * share)
