"""The least radius that covers a share of the people: cover them within ever shorter ones."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...runtime.progress import Monitor
from ...service.losses import Loss, covering, worst_trip
from .budget import SearchBudget
from .capacitated import CapacitatedSearch
from .cycling import JOBS
from .restricted import RestrictedInstance
from .table import table_of
from .weighting import cover_all

# This search reads its entries faster than annealing, and needs this many times more of them.
MORE_WORK = 3
# The least of that work, and the share of it for one radius that is not the last.
SMALL_WORK, ATTEMPTS = 300_000, 25
# The radius is first cut by this share, and by less after each failure. The last cut is by a hair.
FIRST_CUT, LEAST_CUT, LAST_CUT = 0.08, 0.002, 1e-7
# Once the work is spent, this many of the last cuts are still tried, while they succeed.
MOST_RETRIES = 8

# From a layout, one that loses less.
Annealer = Callable[[np.ndarray, Loss, SearchBudget], np.ndarray]


class _Cover(NamedTuple):
    """A layout, its worst trip, the people that it serves, and which trips are made at all."""

    is_open: np.ndarray
    worst: float
    served: float
    is_reached: np.ndarray


class ShrinkingRadius:
    def __init__(
        self,
        restricted: RestrictedInstance,
        share: float,
        anneal: Annealer,
        generator: np.random.Generator,
        monitor: Monitor,
    ) -> None:
        self.restricted = restricted
        self.share = share
        self.anneal = anneal
        self.generator = generator
        self.monitor = monitor
        # Rising weights are by far the best way to cover everyone with a given number of sites.
        is_plain = restricted.rules.is_counted and not restricted.instance.has_capacity
        self._by_weights = share == 1 and is_plain
        self._weights = np.ones((JOBS, len(restricted.weight)), np.int64)

    def least(self, is_open: np.ndarray, budget: SearchBudget) -> tuple[np.ndarray, float]:
        """The layout, and its radius."""
        restricted = self.restricted
        best = self._judged(is_open, Loss())
        if not 0 < best.worst < np.inf:
            return is_open, best.worst
        everyone = np.arange(len(restricted.limit))
        restricted.extend(everyone, np.full(len(everyone), best.worst))
        restricted.radius = best.worst
        self._costs = restricted.costs
        self._is_reached = best.is_reached
        whole = MORE_WORK * budget.work
        if self._by_weights:
            whole = min(whole, 2 * budget.sweeps * len(everyone) * len(is_open) + SMALL_WORK)
        work = whole
        cut = FIRST_CUT * budget.heat**2
        retries = 0
        while best.worst > 0 and retries <= MOST_RETRIES:
            self.monitor.step(1 - work / whole)
            retries += work <= 0
            is_last = cut < LEAST_CUT or work <= 0
            radius = best.worst * (1 - (LAST_CUT if is_last else cut))
            allowed = work if is_last and self._by_weights else min(work, whole / ATTEMPTS)
            allowed = max(allowed, min(whole, SMALL_WORK) / ATTEMPTS)
            if self._by_weights:
                found, left = self._covered_by_weights(best, radius, allowed)
            else:
                brief = SearchBudget(
                    budget.sweeps / (3 if is_last else 8), allowed / MORE_WORK, 0.8
                )
                found, left = self.anneal(best.is_open, covering(radius), brief), 0.0
            work -= allowed - left
            trial = None if found is None else self._judged(found, covering(radius))
            if trial and _keeps_within(trial, radius, best.served):
                best = trial
            elif is_last:
                break
            else:
                cut /= 2.5
        return best.is_open, best.worst

    def _covered_by_weights(
        self, best: _Cover, radius: float, work: float
    ) -> tuple[np.ndarray | None, float]:
        """A layout if one is found, and the work that is left."""
        restricted = self.restricted
        costs = self._costs = self._costs.where(self._costs.cost < best.worst)
        needs_cover = (self._is_reached & (restricted.floor > radius)).astype(float)
        is_beyond = (costs.cost > radius).astype(float)
        table = table_of(costs, is_beyond, needs_cover, restricted.weight, len(best.is_open))
        if len(table.persons) < needs_cover.sum():  # someone has no site so near
            return None, work
        running = (self.generator, restricted.instance.model.pool, self.monitor)
        return cover_all(table, restricted.sites.kind, best.is_open, self._weights, work, *running)

    def _judged(self, is_open: np.ndarray, loss: Loss) -> _Cover:
        restricted = self.restricted
        if restricted.instance.has_capacity:
            search = CapacitatedSearch(restricted, loss, self.generator, self.monitor)
            cost, people = search.trips(is_open)
        else:
            cost, people = restricted.trips(is_open), restricted.weight
        worst = worst_trip(cost, people, float(restricted.weight.sum()), self.share)
        is_reached = np.isfinite(cost)
        return _Cover(is_open, worst, people[is_reached].sum(), is_reached)


def _keeps_within(trial: _Cover, radius: float, served: float) -> bool:
    return trial.served >= served * (1 - 1e-12) and trial.worst <= radius * (1 + 1e-8)
