"""Lagrangian bounds by the volume algorithm (Barahona and Anbil, 2000).

Each person offers a payment in place of the rule that they be served once. A site earns whatever
the offers exceed its values by, the best earners open, and offers less earnings is a bound.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...runtime.jit import inner_kernel
from ...runtime.progress import Monitor
from ...runtime.threads import Pool, ranges
from ..discrete.swaps import Rules
from ..discrete.table import ValueTable
from ..instance import CLOSABLE, FIXED, NEW
from .knapsacks import Knapsacks, earn, serve

# The step starts at this share of the way to the goal. It shrinks after this many that fail.
FIRST_STEP, PATIENCE, LEAST_STEP = 0.1, 20, 2e-5
# The most weight that a new subgradient gets in the direction.
MOST_NEWS = 0.1
# Tables larger than this are read in two halves, side by side.
_HALVED_ABOVE = 300_000


@dataclass(frozen=True)
class Ascent:
    """The best `offers` and their `bound`. `openness` is how often each site opened of late."""

    offers: np.ndarray
    bound: float
    openness: np.ndarray


@dataclass(frozen=True)
class Chooser:
    """Opens `count` new sites, or those that pay within the budget, and `kept` existing ones."""

    rules: Rules
    count: int
    kept: int

    def best(self, earnings: np.ndarray) -> tuple[float, np.ndarray]:
        """The most that any choice can earn, and the share of each site that is then open."""
        rules, profit, share = self.rules, earnings - self.rules.charge, np.zeros(len(earnings))
        share[rules.kind == FIXED] = 1
        for kind, count in ((CLOSABLE, self.kept), (NEW, self.count * rules.is_counted)):
            if count:
                among = np.flatnonzero(rules.kind == kind)
                count = min(count, len(among))
                share[among[np.argpartition(-profit[among], count - 1)[:count]]] = 1
        if not rules.is_counted:
            among = np.flatnonzero(
                (rules.kind == NEW) & (profit > 0) & (rules.cost <= rules.budget)
            )
            among = among[np.argsort(rules.cost[among] / profit[among], kind="stable")]
            left = rules.budget - (np.cumsum(rules.cost[among]) - rules.cost[among])
            cost = rules.cost[among]
            share[among] = np.where(left >= cost, 1, np.maximum(left, 0) / np.where(cost, cost, 1))
        return float(profit @ share), share

    def repeated(self, site: np.ndarray) -> Chooser:
        """Among slots, each of which is at one of the sites."""
        rules = self.rules
        terms = (rules.kind[site], rules.charge[site], rules.cost[site])
        return replace(self, rules=Rules(*terms, rules.budget, rules.is_counted))


# From offers: their bound, how far each site opens, and the share of each person left unserved.
Judge = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]


def without_capacity(table: ValueTable, chooser: Chooser, pool: Pool) -> Judge:
    sites, people = len(chooser.rules.kind), len(table.beyond)
    halves = ranges(people, 2 if len(table.site) > _HALVED_ABOVE else 1)

    def earned(offers: np.ndarray, rows: tuple[int, int]) -> np.ndarray:
        earnings = np.zeros(sites)
        _earn(table, offers, *rows, earnings)
        return earnings

    def judged(offers: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        profit, share = chooser.best(
            sum(pool.map(lambda rows: earned(offers, rows), halves), np.zeros(sites))
        )
        unserved = np.ones(people)
        _serve(table, offers, share, unserved)
        return float(offers.sum()) - profit, share, unserved

    return judged


def within_capacity(sacks: Knapsacks, is_whole: np.ndarray, chooser: Chooser, pool: Pool) -> Judge:
    """`is_whole` says which sites take whole features. Only those that would open are packed."""
    sites = np.arange(len(is_whole), dtype=np.int64)
    site = np.repeat(sites, np.diff(sacks.start))
    chooser = chooser.repeated(site)
    halves = np.array_split(sites, 2 if len(sacks.table.site) > _HALVED_ABOVE else 1)

    def judged(offers: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        earnings, prices = np.empty(len(site)), np.empty(len(sites))
        pool.map(lambda half: earn(sacks, offers, half, False, earnings, prices), halves)
        is_rough = is_whole & (prices > 0)
        while True:
            profit, share = chooser.best(earnings)
            opened = np.bincount(site, share, len(sites))
            rough = sites[is_rough & (opened > 0)]
            if not len(rough):
                break
            earn(sacks, offers, rough, True, earnings, prices)
            is_rough[rough] = False
        unserved = np.ones(len(offers))
        serve(sacks, offers, opened, is_whole, unserved)
        return float(offers.sum()) - profit, opened, unserved

    return judged


def ascend(
    judged: Judge,
    beyond: np.ndarray,
    weight: np.ndarray,
    offers: np.ndarray,
    goal: float,
    enough: float,
    steps: int,
    monitor: Monitor,
) -> Ascent:
    """From `offers` up to `beyond`, towards a `goal` that no bound exceeds.

    Each offer moves in proportion to its `weight`.
    """
    offers = np.clip(offers, 0, beyond)
    best, openness, direction = judged(offers)
    size, news, failures, earlier = FIRST_STEP, MOST_NEWS, 0, best
    trial, sums = np.empty(len(offers)), np.empty(3)
    for step in range(steps):
        monitor.step(step / steps)
        if best >= enough or size < LEAST_STEP:
            break
        if not _step(beyond, weight, offers, direction, size * (goal - best), trial):
            break
        bound, share, unserved = judged(trial)
        _products(beyond, weight, offers, direction, unserved, sums)
        old, both, new = sums
        mix = min(max((old - both) / (old - 2 * both + new + 1e-300), news / 10), news)
        direction += mix * (unserved - direction)
        openness += mix * (share - openness)
        failures += 1
        if bound > best:
            offers, trial, best, failures = trial, offers, bound, 0
            size = min(size * (1.1 if both > 0 else 1), 2.0)
        elif failures >= PATIENCE:
            size, failures = 0.66 * size, 0
        if step % 100 == 99:
            news = max(news / 2, 0.004) if best - earlier < 0.1 * (goal - best) else news
            earlier = best
    return Ascent(offers, best, openness)


@inner_kernel
def _earn(
    table: ValueTable, offers: np.ndarray, first: int, end: int, earnings: np.ndarray
) -> None:
    for i in range(first, end):
        offer = offers[i]
        for k in range(table.start[i], table.start[i + 1]):
            if table.value[np.uint64(k)] >= offer:
                break
            earnings[np.uint32(table.site[np.uint64(k)])] += offer - table.value[np.uint64(k)]


@inner_kernel
def _serve(table: ValueTable, offers: np.ndarray, share: np.ndarray, unserved: np.ndarray) -> None:
    for site in range(len(share)):
        if share[site] > 0:
            for k in range(table.column_start[site], table.column_start[site + 1]):
                i = table.column_person[k]
                unserved[i] -= share[site] if table.column_value[k] < offers[i] else 0.0


@inner_kernel
def _is_free(offer: float, most: float, direction: float) -> bool:
    return offer < most if direction > 0 else offer > 0


@inner_kernel
def _step(
    beyond: np.ndarray,
    weight: np.ndarray,
    offers: np.ndarray,
    direction: np.ndarray,
    gain: float,
    out: np.ndarray,
) -> bool:
    """Move as far as would `gain` that much, if the bound rose steadily. False if nothing can."""
    norm = 0.0
    for i in range(len(offers)):
        norm += (
            weight[i] * direction[i] ** 2 if _is_free(offers[i], beyond[i], direction[i]) else 0.0
        )
    for i in range(len(offers) if norm > 0 else 0):
        out[i] = min(max(offers[i] + gain / norm * weight[i] * direction[i], 0.0), beyond[i])
    return norm > 0


@inner_kernel
def _products(
    beyond: np.ndarray,
    weight: np.ndarray,
    offers: np.ndarray,
    direction: np.ndarray,
    unserved: np.ndarray,
    sums: np.ndarray,
) -> None:
    old = both = new = 0.0
    for i in range(len(offers)):
        each = weight[i] if _is_free(offers[i], beyond[i], direction[i]) else 0.0
        old += each * direction[i] * direction[i]
        both += each * direction[i] * unserved[i]
        new += each * unserved[i] * unserved[i]
    sums[0], sums[1], sums[2] = old, both, new
