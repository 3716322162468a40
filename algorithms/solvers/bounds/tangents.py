"""The most that new sites can win, where odds of A win f(A) = A / (1 + A) of a person's stake.

For any level s from 0 to 1, the tangent at f = s gives f(A) ≤ s² + g(A), where g(a) is (1 − s)² a
up to that point and f(a) − s² beyond it. g is concave, so g(Σ a) ≤ Σ g(a). Each site then earns a
credit of its own, Σᵢ stakeᵢ g(aᵢ), and no plan wins more than Σᵢ stakeᵢ sᵢ² and the best credits.
That holds however well the levels are tuned.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import expit

from ...inputs import Effort, Search
from ...runtime.jit import inner_kernel, uint64
from ...runtime.progress import Monitor
from ..capture.odds import Contest, OddsLister, OddsRows, evenly
from ..discrete.candidate_generation import representatives

if TYPE_CHECKING:
    from .lagrangian import Relaxation

# Steps of tuning at each softness; and the trips and search steps of a check of all sites.
_TUNING = {Effort.QUICK: 8, Effort.STANDARD: 16, Effort.THOROUGH: 80}
_CHECKED = {Effort.QUICK: 2e7, Effort.STANDARD: 8e7, Effort.THOROUGH: 8e8}
_STEPS_PER_TRIP = 3
# Straight trips that need no cut-off are so many times quicker.
_UNCUT_SPEED = 4
# In tuning, a site is partly among the best if its credit is within about this share of theirs.
_SOFTNESS = (0.15, 0.04, 0.01, 0.003, 0.001)
# Levels are tuned on one table of this many odds. If there are more, it has so many people and
# sites, and each check adds so many of the sites that earned most.
_TUNED_TRIPS, _TUNED_PEOPLE, _TUNED_SITES, _ADDED_SITES = 8e6, 4000, 1400, 600
_CHECKS = 2
# A level of 0 has no slope to leave by, and one of 1 no tangent.
_LOWEST, _HIGHEST = 1e-6, 1 - 1e-9
# Tuning starts between these, since a plan that wins all or nothing of a person says little.
_FIRST_LEVELS = (0.05, 0.8)
# Sites that are less open than this do not steer the tuning.
_SHUT = 1e-5


class Captured(NamedTuple):
    """No plan wins more `people`, of whom the `allowance` stand for trips that were cut off."""

    people: float
    allowance: float = 0.0


def most_captured(
    relaxed: Relaxation, contest: Contest, won: np.ndarray, search: Search, monitor: Monitor
) -> Captured:
    """`won` is the part of each stake that the best known plan wins."""
    trips, steps = _CHECKED[search.effort], _TUNING[search.effort]
    relaxed = _thinned(relaxed, int(_UNCUT_SPEED * trips / 2 / len(won)))
    instance, sites, stake = relaxed.instance, relaxed.sites, contest.stake
    count, people = instance.count or 0, len(stake)
    if not (count and len(sites) and stake.any()):
        return Captured(0.0)
    lister = OddsLister(
        contest, instance.model, instance.people, sites, relaxed.slack, relaxed.pace
    )
    # One that stands for free sites can stand for them all.
    copies = np.where(sites.index < 0, float(count), 1.0)
    share = lister.affordable(people, len(sites), trips, _STEPS_PER_TRIP * trips)
    if instance.model.is_continuous and share * _UNCUT_SPEED >= 1:
        share = 1.0
    everyone, level = np.arange(people, dtype=np.int64), np.clip(won, *_FIRST_LEVELS)
    if share == 1 and people * len(sites) <= _TUNED_TRIPS:
        table = OddsRows.of(lister.table(everyone, sites, 1.0))
        if not stake[table.column].any():  # with no credit, there is nothing to tune by
            return Captured(0.0)
        tuner = _Tuner(table, stake, copies, count)
        return Captured(min(tuner.tuned(level, steps, monitor)[1], stake.sum()))
    rows, home = everyone, everyone
    if instance.model.has_map:
        rows, home = representatives(instance.people.xy, instance.weight, _TUNED_PEOPLE)
    gathered, level = np.bincount(home, stake, len(rows)), level[rows]
    tried, best = evenly(len(sites), max(_TUNED_SITES, 2 * count)), Captured(float(stake.sum()))
    for done in range(_CHECKS):
        span = monitor.span(done / _CHECKS, (done + 1) / _CHECKS)
        part = lister.affordable(len(rows), len(tried), _TUNED_TRIPS, trips)
        table = OddsRows.of(lister.table(rows, sites.select(tried), part))
        tuner = _Tuner(table, gathered, copies[tried], count)
        level = tuner.tuned(level, steps, span.span(0, 0.3))[0]
        credit, each = np.zeros(len(sites)), level[home]
        for own, theirs, odds in lister.parts(everyone, sites, share):
            credit[theirs] += _credits(OddsRows.of(odds), stake[own], each[own])
        allowance = count * lister.cut_off(share) * float(stake @ (1 - each) ** 2)
        most = float(stake @ each**2) + _best_total(credit, copies, count) + allowance
        best = min(best, Captured(most, allowance))
        if len(tried) == len(sites):
            break
        tried = np.union1d(tried, np.argsort(-credit)[: max(_ADDED_SITES, count)])
    return best


def _thinned(relaxed: Relaxation, most: int) -> Relaxation:
    """In the plane, fewer sites can stand for the free ones. That costs less than a cut-off."""
    sites, model = relaxed.sites, relaxed.instance.model
    free, most = sites.select(sites.index < 0), max(most, _TUNED_SITES)
    if not model.is_planar or len(free) <= most:
        return relaxed
    rows, home = representatives(free.xy, np.ones(len(free)), most)
    slack = relaxed.slack + float(np.hypot(*(free.xy - free.xy[rows[home]]).T).max())
    fewer = free.select(rows).joined(sites.select(sites.index >= 0))
    return replace(relaxed, sites=fewer, slack=slack)


def _best_total(credit: np.ndarray, copies: np.ndarray, count: int) -> float:
    order = np.argsort(-credit)[:count]
    return float(credit[order] @ np.diff(np.minimum(np.cumsum(copies[order]), count), prepend=0))


class _Tuner:
    """The choice of the best credits is softened, so that a quasi-Newton method can lower it."""

    def __init__(self, table: OddsRows, stake: np.ndarray, copies: np.ndarray, count: int) -> None:
        self._table = table
        self._stake = stake
        self._copies = copies
        self._count = count
        # In these units, every person's level bends the bound about as much.
        self._scale = np.sqrt(np.maximum(stake / (stake.mean() or 1.0), 1e-6))
        self._best = np.empty(0), np.inf

    def tuned(self, level: np.ndarray, steps: int, monitor: Monitor) -> tuple[np.ndarray, float]:
        """The best levels that were met, and their bound."""
        limits = np.column_stack([_LOWEST * self._scale, _HIGHEST * self._scale])
        for done, softness in enumerate(_SOFTNESS):
            monitor.step(done / len(_SOFTNESS))
            usual = self._checked(level)[1] / self._count
            if not usual > 0:
                break
            found = minimize(
                self._softened,
                level * self._scale,
                (softness * usual, monitor),
                "L-BFGS-B",
                jac=True,
                bounds=limits,
                options={"maxiter": steps, "maxfun": 2 * steps},
            )
            level = self._level_of(found.x)
        return self._best

    def _level_of(self, scaled: np.ndarray) -> np.ndarray:
        return np.clip(scaled / self._scale, _LOWEST, _HIGHEST)

    def _checked(self, level: np.ndarray) -> tuple[np.ndarray, float]:
        """Each site's credit, and the total of the best."""
        credit = _credits(self._table, self._stake, level)
        total = _best_total(credit, self._copies, self._count)
        if (bound := float(self._stake @ level**2) + total) < self._best[1]:
            self._best = level, bound
        return credit, total

    def _softened(
        self, scaled: np.ndarray, width: float, monitor: Monitor
    ) -> tuple[float, np.ndarray]:
        monitor.check()
        level, stake = self._level_of(scaled), self._stake
        merit = self._checked(level)[0] / width

        def excess(price: float) -> float:
            return float(self._copies @ expit(merit - price)) - self._count

        # The logistic function is 0 or 1 this far out.
        low, high = merit.min() - 40, merit.max() + 40
        price = brentq(excess, low, high, xtol=1e-9) if excess(low) > 0 else low
        total = width * (self._count * price + self._copies @ np.logaddexp(0, merit - price))
        slope = level.copy()
        _add_slopes(self._table, level, self._copies * expit(merit - price), slope)
        unit = 2 * stake.mean()
        return (stake @ level**2 + total) / unit, 2 * stake * slope / self._scale / unit


def _credits(table: OddsRows, stake: np.ndarray, level: np.ndarray) -> np.ndarray:
    credit = np.empty(len(table.start) - 1)
    _list_credits(table, stake, level, credit)
    return credit


@inner_kernel
def _list_credits(
    table: OddsRows, stake: np.ndarray, level: np.ndarray, credit: np.ndarray
) -> None:
    for site in range(len(credit)):
        total = 0.0
        for k in range(uint64(table.start[site]), uint64(table.start[site + 1])):
            person, odds = table.column[k], table.odds[k]
            s = level[person]
            on_tangent, on_curve = (1 - s) * (1 - s) * odds, odds / (1 + odds) - s * s
            total += stake[person] * (on_tangent if odds * (1 - s) <= s else on_curve)
        credit[site] = total


@inner_kernel
def _add_slopes(
    table: OddsRows, level: np.ndarray, openness: np.ndarray, slope: np.ndarray
) -> None:
    """Half the derivative, by each person's level, of what they add to the open sites' credits."""
    for site in range(len(openness)):
        if openness[site] > _SHUT:
            for k in range(uint64(table.start[site]), uint64(table.start[site + 1])):
                s = level[table.column[k]]
                slope[table.column[k]] -= openness[site] * min((1 - s) * table.odds[k], s)
