"""Improving a layout on one level, for each objective."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...inputs import Objective
from ...runtime.progress import Monitor
from ...service.aim import Aim, covering
from ..instance import FIXED
from .capacitated import Packer
from .cycling import JOBS, Cycler
from .restricted import Level
from .swaps import Rules, state_of
from .table import Table, table_of
from .weighting import cover_all

# An exertion's sweeps are those for this many sites, or for a table of this many entries.
USUAL_COUNT, SMALL_TABLE = 55, 5000
# A search that is resumed with wider limits gets this share of the effort, this often at most.
RESUMED_SHARE, MOST_RESUMED = 0.3, 8
# Ties go to the shorter mean, for this share of the effort.
TIE_SHARE = 0.15
# Weights that rise may cover everyone once annealing has left no more than this share uncovered.
NEARLY_ALL = 0.02
# The search for the worst trip reads its entries faster, and needs this many times more of them.
WORST_WORK = 3
# The least of that work, and the share of it for one radius that is not the last.
SMALL_WORK, ATTEMPTS = 300_000, 25
# Once the work is spent, this many of the least cuts are still tried, while they succeed.
MOST_RETRIES = 8
# Where more than this share of the people can reach one facility only, the search is repeated with
# the unreached at so many times the longest trip, each time for this share of the effort.
HEMMED_IN, SOFT_PENALTIES, SOFT_SHARE = 0.25, (3, 10, 30), 0.3
# A limit that every trip keeps within, if there is one.
ANY_TRIP = 1e300
# The worst trip is first cut by this share, and by less after each failure.
FIRST_CUT, LEAST_CUT = 0.08, 0.002


@dataclass(frozen=True)
class Exertion:
    """So many `sweeps` of the sites, but no more than `work` entries. See `Cycler` for `heat`.

    Without `breaks_ties`, the mean trip is not shortened among layouts that are otherwise as good.
    """

    sweeps: float
    work: float
    heat: float = 1.0
    breaks_ties: bool = True

    def times(self, share: float) -> Exertion:
        return replace(self, sweeps=share * self.sweeps, work=share * self.work)

    def sweeps_of(self, table: Table, count: int) -> float:
        """A few sites have few layouts worth trying."""
        size = len(table.site) + 20 * len(table.column_start)
        share = max(min((count + 2) / USUAL_COUNT, 2), min(SMALL_TABLE / size, 0.5))
        return min(self.sweeps * share, self.work / size)


class Improver:
    def __init__(self, level: Level, generator: np.random.Generator, monitor: Monitor) -> None:
        self.level, self.generator, self.monitor = level, generator, monitor
        self.question, self.pool = level.question, level.question.way.pool
        self._is_free = level.sites.kind != FIXED

    def improved(self, is_open: np.ndarray, exertion: Exertion) -> np.ndarray:
        aim = self.question.aim
        if aim.objective == Objective.WORST:
            if exertion.heat == 1:
                is_open = self.shortened(is_open, Aim(), exertion.times(0.02))
                if not self.question.has_capacity and self._strands(is_open):
                    is_open = self._most_reached(is_open, exertion)
            is_open, worst = self._least_worst(is_open, exertion)
            aim = covering(worst) if worst < np.inf else Aim()
        elif not aim.counts_people or self.question.has_capacity:
            return self.shortened(is_open, aim, exertion)
        else:
            is_open = self._most_served(is_open, aim, exertion)
        if not exertion.breaks_ties or aim.objective == Objective.USE:
            return is_open
        return self.shortened(is_open, aim, exertion.times(TIE_SHARE))

    def shortened(self, is_open: np.ndarray, aim: Aim, exertion: Exertion) -> np.ndarray:
        """With the least burden: the objective itself, or what breaks its ties."""
        level = self.level
        if self.question.has_capacity:
            packer = Packer(level, aim, self.generator, self.monitor)
            return packer.improved(is_open, exertion.work, exertion.sweeps, exertion.heat == 1)

        if exertion.heat == 1:  # a poor start lists too many sites here, and too few there
            is_open = self._resumed(is_open, aim, exertion.times(0))
            level.tighten(is_open)
            level.widen(is_open, 2)
        is_open = self._resumed(is_open, aim, exertion)
        if not aim.counts_people and self._strands(is_open):
            reaching = self._most_reached(is_open, exertion)
            if self._unreached(reaching) < self._unreached(is_open):
                is_open = self._resumed(reaching, aim, exertion)
        if not aim.counts_people and self._is_hemmed_in(is_open):
            is_open = self._past_stranding(is_open, aim, exertion.times(SOFT_SHARE))
        return is_open

    def thinned(self, is_open: np.ndarray, exertion: Exertion) -> np.ndarray:
        """Drop the site that is least missed, and cover everyone again, while that works."""
        level, aim = self.level, self.question.aim
        beyond = (1 - aim.misses(level.trips(is_open))) * aim.misses(level.floor)
        table = table_of(
            level.costs, aim.misses(level.costs.cost), beyond, level.weight, len(is_open)
        )
        weights = np.ones((JOBS, len(level.weight)), np.int64)
        work = min(exertion.work / 8, exertion.sweeps * len(level.weight) * len(is_open))
        while len(members := np.flatnonzero(is_open & self._is_free)) > 1:
            fewer = is_open.copy()
            fewer[members[state_of(table, level.rules, is_open).loss[members].argmin()]] = False
            if (found := self._covering_all(table, fewer, weights, work)[0]) is None:
                break
            is_open = found
        return is_open

    def _unreached(self, is_open: np.ndarray) -> float:
        return float(self.level.weight @ np.isinf(self.level.trips(is_open)))

    def _strands(self, is_open: np.ndarray) -> bool:
        """Whether anyone who could have a trip has none."""
        has_sites = np.diff(self.level.costs.start) > 0
        return bool((has_sites & np.isinf(self.level.trips(is_open))).any())

    def _is_hemmed_in(self, is_open: np.ndarray) -> bool:
        """Whether so many people have only one facility to go to that few moves strand nobody."""
        level = self.level
        has_one = np.isinf(level.trips(is_open, 2)) & level.lacks_sites()
        return bool(is_open.sum() > 1 and has_one.mean() > HEMMED_IN)

    def _past_stranding(self, best: np.ndarray, aim: Aim, exertion: Exertion) -> np.ndarray:
        """Search with a light penalty on the unreached, and so through plans that strand some."""
        level, burden = self.level, self.level.burden(aim)
        longest = float(level.costs.cost.max(initial=0))

        def judged(is_open: np.ndarray) -> float:
            return (
                level.weight @ burden.of(level.trips(is_open)) + level.rules.charge[is_open].sum()
            )

        for penalty in SOFT_PENALTIES:
            soft = replace(burden, stranded=penalty * longest)
            total = penalty * float(level.weight @ np.minimum(level.trips(best), longest))
            found = self._cycled(level.table(soft.of), level.rules, best, total, exertion)
            level.widen(found)
            best = min(best, self._resumed(found, aim, exertion.times(0)), key=judged)
        return best

    def _most_reached(self, best: np.ndarray, exertion: Exertion) -> np.ndarray:
        """A covering problem of its own: at the temperatures that suit trips, it is frozen."""
        level, reaching = self.level, Aim(Objective.COVERAGE, ANY_TRIP)
        if not self.question.way.has_map:
            level.extend(np.arange(len(level.limit)), level.floor)
        for _ in range(MOST_RESUMED):
            limit = level.limit.copy()
            found = self._most_served(best, reaching, replace(exertion, heat=1.0))
            best = found if self._unreached(found) < self._unreached(best) else best
            if np.array_equal(limit, level.limit):
                break
        return best

    def _resumed(self, best: np.ndarray, aim: Aim, exertion: Exertion) -> np.ndarray:
        level, charge = self.level, self.level.rules.charge
        for _ in range(MOST_RESUMED):
            trips = np.nan_to_num(level.trips(best), posinf=0)
            is_theirs = trips < level.floor
            # Sites that serve next to nobody must still be free to move.
            least = 0.1 * (level.weight @ trips) * self._is_free[best].sum() / max(best.sum(), 1)
            total = max(level.weight[is_theirs] @ trips[is_theirs], least) + charge[best].sum()
            found = self._cycled(
                level.table(level.burden(aim).of), level.rules, best, total, exertion
            )
            is_widened, burden = level.widen(found), level.burden(aim)
            change = level.weight @ (burden.of(level.trips(found)) - burden.of(level.trips(best)))
            best = found if change + charge[found].sum() <= charge[best].sum() else best
            if not is_widened:
                break
            exertion = replace(exertion.times(RESUMED_SHARE), heat=min(exertion.heat, 0.7))
        return best

    def _cycled(
        self, table: Table, rules: Rules, is_open: np.ndarray, total: float, exertion: Exertion
    ) -> np.ndarray:
        count = max(int((is_open & self._is_free).sum()), 1)
        cycler = Cycler(table, rules, self.pool, self.monitor)
        sweeps = exertion.sweeps_of(table, count)
        return cycler.improved(is_open, total / count, sweeps, exertion.heat, self.generator)

    def _most_served(self, is_open: np.ndarray, aim: Aim, exertion: Exertion) -> np.ndarray:
        level = self.level
        table = searched = level.table(aim.misses)
        if aim.serves_first and (is_at_risk := level.lacks_sites()).any():
            burden = level.burden(aim)
            searched = level.table(aim.misses, is_at_risk * burden.stranded / burden.missed)
        rules = level.rules._replace(charge=np.zeros(len(is_open)))
        cycler = Cycler(table, rules, self.pool, self.monitor)
        is_open = self._cycled(searched, rules, is_open, 0.0, exertion.times(0))
        served = table.beyond.sum() - cycler.layout(is_open).energy
        is_open = self._cycled(searched, rules, is_open, served, exertion)
        missed = cycler.layout(is_open).energy
        is_near = 0 < missed < NEARLY_ALL * table.beyond.sum()
        if is_near and aim.objective == Objective.COVERAGE and rules.is_counted:
            weights = np.ones((JOBS, len(level.weight)), np.int64)
            work = (
                exertion.sweeps_of(table, is_open.sum()) * (len(table.site) + 20 * len(is_open)) / 2
            )
            found = self._covering_all(table, is_open, weights, work)[0]
            is_open = is_open if found is None else found
        level.widen(is_open)
        return is_open

    def _covering_all(
        self, table: Table, is_open: np.ndarray, weights: np.ndarray, work: float
    ) -> tuple[np.ndarray | None, float]:
        running = (self.generator, self.pool, self.monitor)
        return cover_all(table, self.level.sites.kind, is_open, weights, work, *running)

    def _least_worst(self, is_open: np.ndarray, exertion: Exertion) -> tuple[np.ndarray, float]:
        """Cover the people who count within a shorter and shorter radius."""
        level, question = self.level, self.question
        (cost, people), total = self._trips(is_open, Aim()), float(level.weight.sum())
        worst, is_reached = question.aim.worst(cost, people, total), np.isfinite(cost)
        served = people[is_reached].sum()
        if not 0 < worst < np.inf:
            return is_open, worst
        level.extend(np.arange(len(level.limit)), np.full(len(level.limit), worst))
        level.radius, costs, whole = worst, level.costs, WORST_WORK * exertion.work
        # Rising weights are by far the best way to cover everyone with a given number of sites.
        by_weights = question.aim.share == 1 and level.rules.is_counted
        by_weights &= not question.has_capacity
        if by_weights:
            whole = min(whole, 2 * exertion.sweeps * len(level.weight) * len(is_open) + SMALL_WORK)
        weights = np.ones((JOBS, len(level.weight)), np.int64)
        work, cut = whole, FIRST_CUT * exertion.heat**2
        least, retries = min(whole, SMALL_WORK) / ATTEMPTS, 0
        while worst > 0 and retries <= MOST_RETRIES:
            self.monitor.step(1 - work / whole)
            # However the work has gone, the search ends only when the least cut fails.
            retries += work <= 0
            is_last = cut < LEAST_CUT or work <= 0
            radius = worst * (1 - (1e-7 if is_last else cut))
            allowed = max(work if is_last and by_weights else min(work, whole / ATTEMPTS), least)
            if by_weights:
                costs = costs.where(costs.cost < worst)
                bare = (is_reached & (level.floor > radius)).astype(float)
                value = (costs.cost > radius).astype(float)
                table = table_of(costs, value, bare, level.weight, len(is_open))
                found, left = None, allowed
                if len(table.persons) == bare.sum():  # else someone has no site so near
                    found, left = self._covering_all(table, is_open, weights, allowed)
                work -= allowed - left
            else:
                brief = Exertion(exertion.sweeps / (3 if is_last else 8), allowed / WORST_WORK, 0.8)
                solve = self.shortened if question.has_capacity else self._most_served
                found, work = solve(is_open, covering(radius), brief), work - allowed
            if found is not None:
                cost, people = self._trips(found, covering(radius))
                now_served = people[np.isfinite(cost)].sum()
                now_worst = question.aim.worst(cost, people, total)
                if now_served >= served * (1 - 1e-12) and now_worst <= radius * (1 + 1e-8):
                    is_open, worst, served = found, now_worst, now_served
                    continue
            if is_last:
                break
            cut /= 2.5
        return is_open, worst

    def _trips(self, is_open: np.ndarray, aim: Aim) -> tuple[np.ndarray, np.ndarray]:
        """Costs, and how many people have each."""
        if self.question.has_capacity:
            return Packer(self.level, aim, self.generator, self.monitor).trips(is_open)
        return self.level.trips(is_open), self.level.weight
