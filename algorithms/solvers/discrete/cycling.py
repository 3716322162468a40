"""Thermal cycling: reheat the best layout, cool it, and keep the districts that came out better.

The merging is the iterative partial transcription of Möbius and others (1999).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...runtime.progress import Monitor
from ...runtime.threads import Pool, ranges
from ..instance import FIXED, NEW
from .swaps import ENERGY, FEW, LOWEST, OVERSPENDING, Rules, State, anneal, state_of
from .table import ValueTable, nth_open, picked
from .trades import can_trade, trade_at_random, trade_if_better

# Temperatures, as shares of what a site's people add to the objective.
HOT, WARM, COLD = 0.04, 0.012, 0.002
# A search of this few kernel calls is cheap, and can afford to try this many times hotter.
CHEAP_CALLS, CHEAP_HEAT = 3, 8
# Anneals side by side. Fixed, so that the thread count cannot change a result.
JOBS = 2
# The first anneal has this share of the sweeps, and a later one at least this many.
FIRST_SHARE, LEAST_SWEEPS, MOST_CYCLES = 0.2, 8, 30
# Unless it is cheap, a search ends once this share of its anneals in a row have brought nothing.
STALE_SHARE = 0.35
# Where facilities both close and open, this share of the anneals start from a random trade.
TRADED_SHARE = 0.5
# Entries read between checks for Cancel.
_WORK_PER_CALL = 30_000_000


@dataclass(frozen=True)
class ScoredLayout:
    """Each person's first open site (or the one after the last) and their value there."""

    is_open: np.ndarray
    owner: np.ndarray
    value: np.ndarray
    energy: float


class ThermalCycling:
    def __init__(self, table: ValueTable, rules: Rules, pool: Pool, monitor: Monitor) -> None:
        self.table, self.rules, self.pool, self.monitor = table, rules, pool, monitor
        self._sites = len(rules.kind)
        self._calls_each = (len(table.site) + 20 * self._sites) / _WORK_PER_CALL

    def layout(self, is_open: np.ndarray) -> ScoredLayout:
        place = nth_open(self.table.start, self.table.site, is_open, 1)
        value = picked(self.table.value, place, self.table.beyond)
        energy = float(value.sum() + self.rules.charge[is_open].sum())
        return ScoredLayout(is_open, picked(self.table.site, place, self._sites), value, energy)

    def improved(
        self,
        is_open: np.ndarray,
        scale: float,
        sweeps: float,
        heat: float,
        generator: np.random.Generator,
    ) -> np.ndarray:
        """`scale` is what a site's people add. `heat` is 1 to start afresh, and less to adjust."""
        best = self.layout(self._descended(is_open, scale))
        later = max(LEAST_SWEEPS, sweeps / MOST_CYCLES)
        lengths = [FIRST_SHARE * sweeps] + [later] * int((1 - FIRST_SHARE) * sweeps / later)
        is_cheap = sweeps * self._calls_each < CHEAP_CALLS
        # Each of a very few sites is a large part of the layout, and takes more heat to move.
        count = max((is_open & (self.rules.kind != FIXED)).sum(), 1)
        hottest = HOT * (np.resize([1.5, CHEAP_HEAT if is_cheap else 2], JOBS) + 60 / count**2)
        patience, gained_at = len(lengths) if is_cheap else 2 + STALE_SHARE * len(lengths), 0
        for done, length in enumerate(lengths if sweeps and scale > 0 else []):
            if best.energy <= 0 or done - gained_at > patience:
                break
            self.monitor.step(done / len(lengths))
            hots = WARM * (hottest / WARM) ** generator.random(JOBS) if done else np.full(JOBS, HOT)
            jobs = zip(heat * hots, generator.integers(2**30, size=JOBS).tolist())

            def run(
                job: tuple[float, int], start: ScoredLayout = best, length: float = length
            ) -> ScoredLayout:
                cold = COLD * heat**0.5
                return self._annealed(start.is_open, scale, length, job[0], cold, job[1])

            before = best.energy
            for found in self.pool.map(run, jobs):
                best = self.merged(best, found)
            gained_at = done if best.energy < before - 1e-9 * scale else gained_at
        return self._descended(best.is_open, scale)

    def merged(self, one: ScoredLayout, other: ScoredLayout) -> ScoredLayout:
        """The better of two, with those of the other's districts that improve it."""
        base, donor = (one, other) if one.energy < other.energy else (other, one)
        differs = np.append(base.is_open != donor.is_open, False)
        if differs.sum() < 4:
            return base
        ours, theirs = differs[base.owner], differs[donor.owner]
        ends = base.owner[ours & theirs], donor.owner[ours & theirs]
        ties = sparse.csr_matrix((np.ones(len(ends[0]), bool), ends), (len(differs),) * 2)
        count, district = connected_components(ties, directed=False)
        home = np.where(ours, base.owner, np.where(theirs, donor.owner, self._sites))
        change = np.bincount(district[home], donor.value - base.value, count)
        sign, district = donor.is_open.astype(float) - base.is_open, district[:-1]
        change += np.bincount(district, sign * self.rules.charge, count)
        spending = np.bincount(district, sign * self.rules.cost, count)
        # Half a site of the other kind can never be made up by new ones.
        each = np.where(self.rules.kind == NEW, float(self.rules.is_counted), 2.0**-20)
        surplus = np.bincount(district, sign * each, count)
        is_taken = (surplus == 0) & (change < 0)
        more, fewer = (
            found[np.argsort(change[found], kind="stable")]
            for found in (np.flatnonzero(surplus == 1), np.flatnonzero(surplus == -1))
        )
        for gaining, losing in zip(more, fewer):
            is_taken[[gaining, losing]] = change[gaining] + change[losing] < 0
        if self.rules.cost[base.is_open].sum() + spending[is_taken].sum() > self.rules.budget:
            is_taken &= spending <= 0
        if not is_taken.any():
            return base
        mixed = self.layout(np.where(is_taken[district], donor.is_open, base.is_open))
        return mixed if mixed.energy < base.energy else base

    def _annealed(
        self, is_open: np.ndarray, scale: float, sweeps: float, hot: float, cold: float, seed: int
    ) -> ScoredLayout:
        state = state_of(self.table, self.rules, is_open)
        before = state.totals[ENERGY]
        generator = np.random.default_rng(seed)
        if generator.random() < TRADED_SHARE and can_trade(self.rules, is_open):
            trade_at_random(self.table, self.rules, state, generator)
        state.totals[OVERSPENDING] = scale / max(self.rules.cost.mean(), 1e-100)
        trials = max(int(sweeps * self._sites), 200)
        for call, (first, end) in enumerate(ranges(trials, 1 + int(sweeps * self._calls_each))):
            self.monitor.check()
            start, stop = (scale * hot * (cold / hot) ** (at / trials) for at in (first, end))
            anneal(self.table, self.rules, state, end - first, start, stop, seed + call)
        has_best = state.members[-1] <= FEW or self.rules.budget < np.inf
        is_over = self.rules.cost[state.is_open].sum() > self.rules.budget
        if is_over or (has_best and state.totals[LOWEST] < min(before, state.totals[ENERGY])):
            kept = self.rules.kind == FIXED
            kept[state.best[: state.best[-1]]] = True
            state = state_of(self.table, self.rules, kept)
        return self.layout(self._descend(state, scale))

    def _descended(self, is_open: np.ndarray, scale: float) -> np.ndarray:
        return self._descend(state_of(self.table, self.rules, is_open), scale)

    def _descend(self, state: State, scale: float) -> np.ndarray:
        state.totals[OVERSPENDING] = np.inf
        rounding = 1e-10 * scale + 4e-16 * float(self.table.beyond.sum())
        calls = ranges(self._sites, 1 + int(self._calls_each))
        trades = can_trade(self.rules, state.is_open)
        for _ in range(100):
            moves = 0
            for first, end in calls:
                self.monitor.check()
                moves += anneal(self.table, self.rules, state, end - first, 0.0, rounding, first)
            if not (moves or (trades and trade_if_better(self.table, self.rules, state, rounding))):
                break
        return state.is_open
