"""The search of one table for cover in depth: cycles of annealing, on all sites and on the best.

The worst loss is softened while it is hot, so that relieving one that is nearly as bad also pays.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...limits import MAX_ROUTED_FACILITIES
from ...runtime.threads import ranges
from ..discrete.budget import SearchBudget
from ..discrete.cycling import JOBS
from .backup_moves import BEST, WORK_PER_TRY, Depths, Incidence, Spell, reshuffle
from .backup_table import BackupTable
from .cores import CoreSearch

# Temperatures, as shares of what a site earns. Each cycle starts between the first two.
HOT, WARM, COLD = 0.08, 0.02, 0.002
# The worst loss is as soft as this many temperatures.
SOFTNESS = 2.0
# A move tries this many sites. A cycle has this many sweeps and so many more for each site, if the
# budget allows, in this many stages.
TRIES, CYCLE_SWEEPS, SWEEPS_EACH, LEAST_SWEEPS, STAGES = 16, 100, 10, 8, 8
# While a plan is built up, the worst loss counts this much: in full, no first site would gain.
BUILDING_DREAD = 0.5
# Shares of the budget for one pass over all the sites, and for trying every plan instead.
PASS_SHARE, ENUMERATION_SHARE = 0.1, 0.03
# In choosing a site to do without, its people who have one other count this share.
_SECOND = 0.3
# A cycle that reaches its goal counts as this share of one.
_EARLY = 0.25
_WORK_PER_CALL = 50_000_000


class BackupSearch(CoreSearch[BackupTable]):
    def improved(self, chosen: np.ndarray, count: int, budget: SearchBudget) -> np.ndarray:
        """The best plan found of `count` sites, from these and as many more as that takes."""
        if not count:
            return chosen
        best = self.asked.enumerated(count, ENUMERATION_SHARE * budget.work, self.monitor)
        if best is not None:
            return self._filled(best, count, budget)
        chosen = self._filled(chosen, count, budget)
        return self._descended(self._in_cores(BackupSearch._cycled, chosen, budget), budget)

    def fewest(self, chosen: np.ndarray, goal: float, budget: SearchBudget) -> np.ndarray:
        """The fewest sites found whose value is the `goal`, which all of them must reach."""
        asked = self.asked
        most = MAX_ROUTED_FACILITIES + 1 if asked.is_free.any() else asked.table.sites
        while asked.value(chosen) < goal and len(chosen) < most:
            chosen = self._filled(chosen, min(2 * len(chosen) + 8, most), budget, goal)

        def thinned(search: BackupSearch, chosen: np.ndarray, share: SearchBudget) -> np.ndarray:
            return search._thinned(chosen, goal, share)

        chosen = self._in_cores(thinned, chosen, budget)
        while len(chosen):
            fewer = asked.enumerated(len(chosen) - 1, ENUMERATION_SHARE * budget.work, self.monitor)
            if fewer is None or asked.value(fewer) < goal:
                break
            chosen = fewer
        return chosen

    def pruned(self, chosen: np.ndarray, goal: float) -> np.ndarray:
        """Without the least of its sites, for as long as that still reaches the `goal`."""
        while len(chosen) > 1 and self.asked.value(fewer := self.without_least(chosen)) >= goal:
            self.monitor.check()
            chosen = fewer
        return chosen

    @cached_property
    def _links(self) -> Incidence:
        return Incidence.of(self.asked, MAX_ROUTED_FACILITIES + 1)

    def _try_work(self, count: int) -> float:
        """A site that is tried has more groups than most."""
        sizes = np.diff(self.asked.table.columns.indptr).astype(float)
        holders = (count + len(self.asked.alone)) * self.asked.backup.loses_one
        return float(sizes @ sizes / (sizes.sum() or 1.0)) + holders + WORK_PER_TRY

    def _scale(self, chosen: np.ndarray) -> float:
        """What one of these sites is worth, about."""
        asked = self.asked
        worth = asked.backup.fading ** np.maximum(asked.table.times(chosen) - 1, 0)
        each = asked.table.columns[chosen] @ (asked.weight * asked.is_open * worth)
        # Where everyone has several, the people who could lose that set the scale.
        floor = asked.weight.sum() / (len(chosen) + len(asked.alone)) / 20
        return float(max(each.mean() if len(each) else 0.0, floor * asked.backup.loses_one, 1e-300))

    def _swept(self, depths: Depths, spell: Spell, seed: int) -> None:
        """In calls that are short enough for Cancel."""
        tries = min(spell.tries, self.asked.table.sites)
        work = spell.moves * tries * self._try_work(len(depths.chosen))
        for first, end in ranges(spell.moves, 1 + int(work / _WORK_PER_CALL)):
            self.monitor.check()
            hot, cold = np.interp([first, end], [0, spell.moves], [spell.hot, spell.cold]).tolist()
            part = spell._replace(first=spell.first + first, moves=end - first, hot=hot, cold=cold)
            reshuffle(self._links, depths, part, seed + first)

    def _greedy(self, moves: int, count: int, budget: SearchBudget) -> Spell:
        """Each move tries all the sites, or as many as the budget allows."""
        tries = PASS_SHARE * budget.work / max(moves, 1) / self._try_work(count)
        tries = max(int(tries), 4 * TRIES) if len(self.asked.weight) else self.asked.table.sites
        hard = 1e-9 * float(self.asked.weight.sum()) + 1e-300
        return Spell(0, moves, tries, hot=0.0, cold=0.0, dread=1.0, softness=hard, enough=np.inf)

    def _filled(
        self, chosen: np.ndarray, count: int, budget: SearchBudget, goal: float = np.inf
    ) -> np.ndarray:
        """Up to the `count`, or until the `goal` is reached."""
        blanks = np.full(count - len(chosen), -1, np.int64)
        depths = Depths.of(self._links, np.concatenate([blanks, chosen]))
        spell = self._greedy(len(blanks), count, budget)
        softness = spell.softness + WARM * float(self.asked.weight.sum()) / count
        # The kernel's sums round otherwise than the table's, so it might stop short.
        enough = (goal - self.asked.held) + 1e-10 * abs(goal)
        spell = spell._replace(dread=BUILDING_DREAD, softness=softness, enough=float(enough))
        self._swept(depths, spell, self._seed())
        return depths.chosen[depths.chosen >= 0]

    def _descended(self, chosen: np.ndarray, budget: SearchBudget) -> np.ndarray:
        """Until no swap of one site makes it better. Of equals, it takes lesser other losses."""
        spell = self._greedy(len(chosen), len(chosen), budget)
        passes = 10 if spell.tries >= self.asked.table.sites else 1
        for softness in (COLD * self._scale(chosen), spell.softness):
            for _ in range(passes):
                depths = Depths.of(self._links, chosen)
                self._swept(depths, spell._replace(softness=softness), self._seed())
                found = self._best_of([depths.chosen, depths.best])
                if np.array_equal(found, chosen):
                    break
                chosen = found
        return chosen

    def _best_of(self, plans: list[np.ndarray]) -> np.ndarray:
        """The first of equals."""
        values = np.array([self.asked.value(plan) for plan in plans])
        return plans[int(np.argmax(values >= values.max() * (1 - 1e-13) - 1e-300))]

    def _seed(self) -> int:
        return int(self.generator.integers(2**29))

    def _among(self, sites: np.ndarray) -> BackupTable:
        return self.asked.among(sites)

    def _lengths(self, count: int, budget: SearchBudget) -> list[int]:
        """The sweeps of each cycle. A few sites or groups have few plans worth trying."""
        sweep_work = count * (TRIES + 4) * self._try_work(count)
        size = min(count / 10, len(self.asked.weight) / 50, 1)
        sweeps = min(budget.sweeps * size, budget.work / sweep_work)
        cycles = max(int(sweeps / (CYCLE_SWEEPS + SWEEPS_EACH * count)), 1)
        return [max(int(sweeps / cycles), LEAST_SWEEPS)] * cycles

    def _cycled(self, chosen: np.ndarray, budget: SearchBudget) -> np.ndarray:
        for sweeps in self._lengths(len(chosen), budget):
            if self.asked.value(chosen) >= self.asked.most:
                break
            chosen = self._cycle(chosen, sweeps, budget.heat, np.inf)
        return chosen

    def _thinned(self, chosen: np.ndarray, goal: float, budget: SearchBudget) -> np.ndarray:
        """Each cycle seeks the goal with one site fewer. One that finds it early costs less."""
        lengths = self._lengths(len(chosen), budget)
        trial, cycles_left = chosen, float(len(lengths))
        while True:
            if self.asked.value(trial) >= goal:
                chosen = self.pruned(trial, goal)
                trial = self.without_least(chosen)
            if cycles_left <= 0 or len(chosen) == 1:
                return chosen
            # After a success, the next is often a few swaps away.
            trial = self._cycle(trial, LEAST_SWEEPS, COLD / WARM, goal)
            if self.asked.value(trial) < goal:
                trial = self._cycle(trial, lengths[0], budget.heat, goal)
                cycles_left -= 1 if self.asked.value(trial) < goal else _EARLY

    def without_least(self, chosen: np.ndarray) -> np.ndarray:
        """Less the site that would be missed least."""
        asked, times = self.asked, self.asked.times(chosen)
        worth = asked.backup.fading ** np.maximum(times - 1, 0)
        worth = worth + _SECOND * asked.backup.loses_one * (times == 2)
        return np.delete(chosen, (asked.table.columns[chosen] @ (asked.weight * worth)).argmin())

    def _cycle(self, chosen: np.ndarray, sweeps: int, heat: float, goal: float) -> np.ndarray:
        """The best of this plan and of a few runs from it, side by side."""
        scale, enough = heat * self._scale(chosen), float(goal - self.asked.held)
        moves = sweeps * len(chosen) // STAGES + 1

        def run(seed: int) -> Depths:
            hot = WARM * (HOT / WARM) ** np.random.default_rng(seed).random()
            heats = (scale * np.geomspace(hot, COLD, STAGES + 1)).tolist()
            depths = Depths.of(links, chosen)
            for stage, (hot, cold) in enumerate(zip(heats, heats[1:])):
                spell = Spell(stage * moves, moves, TRIES, hot, cold, 1.0, SOFTNESS * cold, enough)
                if depths.totals[BEST] < enough:
                    self._swept(depths, spell, seed + stage)
            return depths

        links = self._links
        found = self.pool.map(run, [self._seed() for _ in range(JOBS)])
        self.visits += sum(depths.visits for depths in found)
        return self._best_of([*(depths.best for depths in found), chosen])
