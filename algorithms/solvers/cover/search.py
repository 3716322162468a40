"""The search of one table: cycles of annealing, on all its sites and then on those that did well.

A zone's shortfall has a price, which rises while it is short. So a cycle passes through plans that
miss a quota, and ends on one that does not, if it can.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..discrete.budget import SearchBudget
from ..discrete.cycling import JOBS
from .cores import CoreSearch
from .moves import LEAST_SHORTFALL, Slots, Stretch, Tally, anneal
from .unmet import QuotaTable

# Temperatures, as shares of what a site earns. Each cycle starts between the first two.
HOT, WARM, COLD = 0.25, 0.03, 0.002
# A cycle has this many sweeps and so many more for each site, if the budget allows.
CYCLE_SWEEPS, SWEEPS_EACH, LEAST_SWEEPS = 40, 3, 6
# Over a whole cycle, the price of a zone that stays short rises by e to this power. That of one
# that is not falls by the second, until this share of the cycle is done.
RISE, FALL, FALLS_UNTIL = 24.0, 6.0, 0.6
# A price at which this share of a point outweighs everyone puts the shortfall first.
DECISIVE_POINTS = 1e-6
# Stretches of a cycle at least, and the most entries that one reads between checks for Cancel.
STRETCHES, _WORK_PER_CALL = 5, 50_000_000


@dataclass(frozen=True)
class _Cycle:
    """`scale` is what a site earns at these prices, which may `adapt`."""

    price: np.ndarray
    worth: float
    scale: float
    adapts: bool


class QuotaSearch(CoreSearch[QuotaTable]):
    """A plan's sites are distinct."""

    _sweep_work = 1.0

    def improved(self, chosen: np.ndarray, count: int, budget: SearchBudget) -> np.ndarray:
        """The best plan found of `count` sites, from these and as many more as that takes."""
        chosen = self.descended(self.filled(chosen, count))
        return self.descended(self._in_cores(QuotaSearch._cycled, chosen, budget))

    def fewest(self, chosen: np.ndarray, budget: SearchBudget) -> np.ndarray:
        """The fewest sites found that meet every need, from these and as many more as it takes."""
        while self.asked.merit(chosen).shortfall and len(chosen) < self.asked.table.sites:
            count = min(2 * len(chosen) + 8, self.asked.table.sites)
            chosen = self.filled(chosen, count, until_met=True)
        return self._in_cores(QuotaSearch._thinned, chosen, budget)

    def filled(self, chosen: np.ndarray, count: int, until_met: bool = False) -> np.ndarray:
        """Greedily. The sites that are there may then move."""
        blanks = np.full(count - len(chosen), -1, np.int64)
        tally = Tally.of(self._slots, np.concatenate([blanks, chosen]))
        stretch = self._descent._replace(is_hunt=until_met, worth=float(not until_met))
        anneal(self._slots, tally, stretch, 0)
        return tally.chosen[tally.chosen >= 0]

    def descended(self, chosen: np.ndarray) -> np.ndarray:
        """Until no swap of one site makes it better."""
        while True:
            self.monitor.check()
            tally = Tally.of(self._slots, chosen)
            anneal(self._slots, tally, self._descent, 0)
            if not self._is_better(tally.best, chosen):
                return chosen
            chosen = tally.best

    @cached_property
    def _slots(self) -> Slots:
        return Slots.of(self.asked)

    @cached_property
    def _decisive(self) -> np.ndarray:
        priority = self.asked.priority
        return priority / priority.min() * (self.asked.weight.sum() or 1.0) / DECISIVE_POINTS

    @property
    def _descent(self) -> Stretch:
        price = self._decisive
        return Stretch(1, 0.0, 0.0, price.copy(), price, 1.0, 1.0, 1.0, False)

    @cached_property
    def _hunter(self) -> QuotaSearch:
        """For a plan that meets every need."""
        if (itemised := self.asked.itemised()) is self.asked:
            return self
        return QuotaSearch(itemised, self.generator, self.pool, self.monitor)

    def _is_better(self, one: np.ndarray, other: np.ndarray) -> bool:
        return self.asked.merit(one).beats(self.asked.merit(other))

    def _among(self, sites: np.ndarray) -> QuotaTable:
        return replace(self.asked.among(sites), wanted=self.asked.need)

    def _has_choice(self, chosen: np.ndarray) -> bool:
        return super()._has_choice(chosen) and len(chosen) < self.asked.table.sites

    def _lengths(self, chosen: np.ndarray, budget: SearchBudget) -> list[int]:
        """The sweeps of each cycle. A few sites have few plans worth trying."""
        trial = self._descent._replace(hot=1e-300, cold=1e-300)
        self._sweep_work = anneal(self._slots, Tally.of(self._slots, chosen), trial, 0) + 1.0
        sweeps = min(budget.sweeps * min(len(chosen) / 10, 1), budget.work / self._sweep_work)
        cycles = max(int(sweeps / (CYCLE_SWEEPS + SWEEPS_EACH * len(chosen))), 1)
        return [max(int(sweeps / cycles), LEAST_SWEEPS)] * cycles

    def _cycled(self, chosen: np.ndarray, budget: SearchBudget) -> np.ndarray:
        asked = self.asked
        for done, sweeps in enumerate(self._lengths(chosen, budget)):
            merit = asked.merit(chosen)
            if not merit.shortfall and asked.table.times(chosen).all():
                break
            scale = (merit.covered or asked.weight.max()) / len(chosen)
            jobs = [(self, _Cycle(scale * self.asked.even_price, 1.0, scale, True))] * JOBS
            if merit.shortfall:
                relief = asked.priority @ asked.need - merit.shortfall
                # Coverage only breaks the ties.
                each = max(relief, 1e-3 * merit.shortfall) / len(chosen)
                jobs = [(self, _Cycle(asked.priority, 1e-4 * each / scale, each, False))] * JOBS
                if done % 3 < 2:
                    jobs[-1] = self._hunter, self._hunter._hunting(len(chosen))
                else:
                    jobs[-1] = self, _Cycle(self._decisive, 1.0, scale, False)
            for found in self._side_by_side(jobs, chosen, sweeps, budget.heat, False):
                chosen = chosen if self._is_better(chosen, found) else found
        return chosen

    def _thinned(self, chosen: np.ndarray, budget: SearchBudget) -> np.ndarray:
        hunter = self._hunter
        for sweeps in hunter._lengths(chosen, budget):
            if len(chosen) < 2:
                break
            jobs = [(hunter, hunter._hunting(len(chosen)))] * JOBS
            for found in self._side_by_side(jobs, chosen, sweeps, budget.heat, True):
                if len(found) <= len(chosen) and not self.asked.merit(found).shortfall:
                    chosen = found
        return chosen

    def _hunting(self, count: int) -> _Cycle:
        price = self.asked.even_price
        return _Cycle(price, 0.0, float(price @ self.asked.need) / count, True)

    def _side_by_side(
        self,
        jobs: list[tuple[QuotaSearch, _Cycle]],
        chosen: np.ndarray,
        sweeps: int,
        heat: float,
        shrinks: bool,
    ) -> list[np.ndarray]:
        seeds = self.generator.integers(2**30, size=len(jobs)).tolist()
        calls = max(STRETCHES, int(sweeps * self._sweep_work / _WORK_PER_CALL))

        def run(job: tuple[tuple[QuotaSearch, _Cycle], int]) -> tuple[np.ndarray, np.ndarray]:
            (search, cycle), seed = job
            return search._annealed(chosen, cycle, sweeps, calls, heat, shrinks, seed)

        found = self.pool.map(run, zip(jobs, seeds))
        self.visits += sum(visits for _, visits in found)
        return [plan for plan, _ in found]

    def _annealed(
        self,
        chosen: np.ndarray,
        cycle: _Cycle,
        sweeps: int,
        calls: int,
        heat: float,
        shrinks: bool,
        seed: int,
    ) -> tuple[np.ndarray, np.ndarray]:
        """One cycle's best plan, and the visits. If it `shrinks`, its smallest that meets all."""
        hot = heat * WARM * (HOT / WARM) ** np.random.default_rng(seed).random()
        calls = min(calls, sweeps)
        heats = cycle.scale * np.geomspace(hot, COLD * heat, calls + 1)
        tally, price = Tally.of(self._slots, chosen), cycle.price.copy()
        rate = cycle.adapts / max(sweeps, CYCLE_SWEEPS)
        for call in range(calls):
            stretch = Stretch(
                sweeps=sweeps // calls,
                hot=float(heats[call]),
                cold=float(heats[call + 1]),
                price=price,
                usual=cycle.price,
                worth=float(cycle.worth),
                dearer=float(np.exp(RISE * rate)),
                cheaper=float(np.exp(-FALL * rate * (call < FALLS_UNTIL * calls))),
                is_hunt=shrinks,
            )
            self.monitor.check()
            anneal(self._slots, tally, stretch, seed + call)
            while shrinks and not tally.totals[LEAST_SHORTFALL]:
                chosen = tally.best
                if len(chosen) == 1:
                    return chosen, tally.visits
                fewer = self._without_least(chosen, price)
                tally = Tally.of(self._slots, fewer)._replace(visits=tally.visits)
                self.monitor.check()
                anneal(self._slots, tally, stretch, seed + call)
        if shrinks:
            return chosen, tally.visits
        # The coldest plan may be a swap away from beating the best.
        anneal(self._slots, tally, self._descent._replace(sweeps=2), seed)
        return tally.best, tally.visits

    def _without_least(self, chosen: np.ndarray, price: np.ndarray) -> np.ndarray:
        table = self.asked.table
        alone = self.asked.points * price[table.label] * (table.times(chosen) == 1)
        return np.delete(chosen, (table.columns[chosen] @ alone).argmin())
