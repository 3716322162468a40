"""Improving a layout on one level, for each objective."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...inputs import Objective
from ...runtime.progress import Monitor
from ...service.aim import Aim, covering
from ..instance import FIXED
from .capacitated import CapacitatedSearch
from .cycling import JOBS, ThermalCycling
from .restricted import RestrictedInstance
from .swaps import Rules, state_of
from .table import ValueTable, table_of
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
class SearchBudget:
    """So many `sweeps` of the sites, but no more than `work` entries. See `ThermalCycling` for
    `heat`.

    Without `breaks_ties`, the mean trip is not shortened among layouts that are otherwise as good.
    """

    sweeps: float
    work: float
    heat: float = 1.0
    breaks_ties: bool = True

    def times(self, share: float) -> SearchBudget:
        return replace(self, sweeps=share * self.sweeps, work=share * self.work)

    def sweeps_of(self, table: ValueTable, count: int) -> float:
        """A few sites have few layouts worth trying."""
        size = len(table.site) + 20 * len(table.column_start)
        share = max(min((count + 2) / USUAL_COUNT, 2), min(SMALL_TABLE / size, 0.5))
        return min(self.sweeps * share, self.work / size)


class LocalSearch:
    def __init__(
        self, restricted: RestrictedInstance, generator: np.random.Generator, monitor: Monitor
    ) -> None:
        self.restricted, self.generator, self.monitor = restricted, generator, monitor
        self.instance, self.pool = restricted.instance, restricted.instance.model.pool
        self._is_free = restricted.sites.kind != FIXED

    def improved(self, is_open: np.ndarray, budget: SearchBudget) -> np.ndarray:
        aim = self.instance.aim
        if aim.objective == Objective.WORST:
            if budget.heat == 1:
                is_open = self.shortened(is_open, Aim(), budget.times(0.02))
                if not self.instance.has_capacity and self._strands(is_open):
                    is_open = self._most_reached(is_open, budget)
            is_open, worst = self._least_worst(is_open, budget)
            aim = covering(worst) if worst < np.inf else Aim()
        elif not aim.counts_people or self.instance.has_capacity:
            return self.shortened(is_open, aim, budget)
        else:
            is_open = self._most_served(is_open, aim, budget)
        if not budget.breaks_ties or aim.objective == Objective.USE:
            return is_open
        return self.shortened(is_open, aim, budget.times(TIE_SHARE))

    def shortened(self, is_open: np.ndarray, aim: Aim, budget: SearchBudget) -> np.ndarray:
        """With the least burden: the objective itself, or what breaks its ties."""
        restricted = self.restricted
        if self.instance.has_capacity:
            capacitated = CapacitatedSearch(restricted, aim, self.generator, self.monitor)
            return capacitated.improved(is_open, budget.work, budget.sweeps, budget.heat == 1)

        if budget.heat == 1:  # a poor start lists too many sites here, and too few there
            is_open = self._resumed(is_open, aim, budget.times(0))
            restricted.tighten(is_open)
            restricted.widen(is_open, 2)
        is_open = self._resumed(is_open, aim, budget)
        if not aim.counts_people and self._strands(is_open):
            reaching = self._most_reached(is_open, budget)
            if self._unreached(reaching) < self._unreached(is_open):
                is_open = self._resumed(reaching, aim, budget)
        if not aim.counts_people and self._is_hemmed_in(is_open):
            is_open = self._past_stranding(is_open, aim, budget.times(SOFT_SHARE))
        return is_open

    def thinned(self, is_open: np.ndarray, budget: SearchBudget) -> np.ndarray:
        """Drop the site that is least missed, and cover everyone again, while that works."""
        restricted, aim = self.restricted, self.instance.aim
        beyond = (1 - aim.misses(restricted.trips(is_open))) * aim.misses(restricted.floor)
        table = table_of(
            restricted.costs,
            aim.misses(restricted.costs.cost),
            beyond,
            restricted.weight,
            len(is_open),
        )
        weights = np.ones((JOBS, len(restricted.weight)), np.int64)
        work = min(budget.work / 8, budget.sweeps * len(restricted.weight) * len(is_open))
        while len(members := np.flatnonzero(is_open & self._is_free)) > 1:
            fewer = is_open.copy()
            fewer[members[state_of(table, restricted.rules, is_open).loss[members].argmin()]] = (
                False
            )
            if (found := self._covering_all(table, fewer, weights, work)[0]) is None:
                break
            is_open = found
        return is_open

    def _unreached(self, is_open: np.ndarray) -> float:
        return float(self.restricted.weight @ np.isinf(self.restricted.trips(is_open)))

    def _strands(self, is_open: np.ndarray) -> bool:
        """Whether anyone who could have a trip has none."""
        has_sites = np.diff(self.restricted.costs.start) > 0
        return bool((has_sites & np.isinf(self.restricted.trips(is_open))).any())

    def _is_hemmed_in(self, is_open: np.ndarray) -> bool:
        """Whether so many people have only one facility to go to that few moves strand nobody."""
        restricted = self.restricted
        has_one = np.isinf(restricted.trips(is_open, 2)) & restricted.lacks_sites()
        return bool(is_open.sum() > 1 and has_one.mean() > HEMMED_IN)

    def _past_stranding(self, best: np.ndarray, aim: Aim, budget: SearchBudget) -> np.ndarray:
        """Search with a light penalty on the unreached, and so through plans that strand some."""
        restricted, penalised = self.restricted, self.restricted.penalised(aim)
        longest = float(restricted.costs.cost.max(initial=0))

        def judged(is_open: np.ndarray) -> float:
            return (
                restricted.weight @ penalised.of(restricted.trips(is_open))
                + restricted.rules.charge[is_open].sum()
            )

        for penalty in SOFT_PENALTIES:
            soft = replace(penalised, stranded=penalty * longest)
            total = penalty * float(restricted.weight @ np.minimum(restricted.trips(best), longest))
            found = self._cycled(restricted.table(soft.of), restricted.rules, best, total, budget)
            restricted.widen(found)
            best = min(best, self._resumed(found, aim, budget.times(0)), key=judged)
        return best

    def _most_reached(self, best: np.ndarray, budget: SearchBudget) -> np.ndarray:
        """A covering problem of its own: at the temperatures that suit trips, it is frozen."""
        restricted, reaching = self.restricted, Aim(Objective.COVERAGE, ANY_TRIP)
        if not self.instance.model.has_map:
            restricted.extend(np.arange(len(restricted.limit)), restricted.floor)
        for _ in range(MOST_RESUMED):
            limit = restricted.limit.copy()
            found = self._most_served(best, reaching, replace(budget, heat=1.0))
            best = found if self._unreached(found) < self._unreached(best) else best
            if np.array_equal(limit, restricted.limit):
                break
        return best

    def _resumed(self, best: np.ndarray, aim: Aim, budget: SearchBudget) -> np.ndarray:
        restricted, charge = self.restricted, self.restricted.rules.charge
        for _ in range(MOST_RESUMED):
            trips = np.nan_to_num(restricted.trips(best), posinf=0)
            is_theirs = trips < restricted.floor
            # Sites that serve next to nobody must still be free to move.
            least = (
                0.1 * (restricted.weight @ trips) * self._is_free[best].sum() / max(best.sum(), 1)
            )
            total = max(restricted.weight[is_theirs] @ trips[is_theirs], least) + charge[best].sum()
            found = self._cycled(
                restricted.table(restricted.penalised(aim).of),
                restricted.rules,
                best,
                total,
                budget,
            )
            is_widened, penalised = restricted.widen(found), restricted.penalised(aim)
            change = restricted.weight @ (
                penalised.of(restricted.trips(found)) - penalised.of(restricted.trips(best))
            )
            best = found if change + charge[found].sum() <= charge[best].sum() else best
            if not is_widened:
                break
            budget = replace(budget.times(RESUMED_SHARE), heat=min(budget.heat, 0.7))
        return best

    def _cycled(
        self,
        table: ValueTable,
        rules: Rules,
        is_open: np.ndarray,
        total: float,
        budget: SearchBudget,
    ) -> np.ndarray:
        count = max(int((is_open & self._is_free).sum()), 1)
        cycling = ThermalCycling(table, rules, self.pool, self.monitor)
        sweeps = budget.sweeps_of(table, count)
        return cycling.improved(is_open, total / count, sweeps, budget.heat, self.generator)

    def _most_served(self, is_open: np.ndarray, aim: Aim, budget: SearchBudget) -> np.ndarray:
        restricted = self.restricted
        table = searched = restricted.table(aim.misses)
        if aim.serves_first and (is_at_risk := restricted.lacks_sites()).any():
            penalised = restricted.penalised(aim)
            searched = restricted.table(
                aim.misses, is_at_risk * penalised.stranded / penalised.missed
            )
        rules = restricted.rules._replace(charge=np.zeros(len(is_open)))
        cycling = ThermalCycling(table, rules, self.pool, self.monitor)
        is_open = self._cycled(searched, rules, is_open, 0.0, budget.times(0))
        served = table.beyond.sum() - cycling.layout(is_open).energy
        is_open = self._cycled(searched, rules, is_open, served, budget)
        missed = cycling.layout(is_open).energy
        is_near = 0 < missed < NEARLY_ALL * table.beyond.sum()
        if is_near and aim.objective == Objective.COVERAGE and rules.is_counted:
            weights = np.ones((JOBS, len(restricted.weight)), np.int64)
            work = (
                budget.sweeps_of(table, is_open.sum()) * (len(table.site) + 20 * len(is_open)) / 2
            )
            found = self._covering_all(table, is_open, weights, work)[0]
            is_open = is_open if found is None else found
        restricted.widen(is_open)
        return is_open

    def _covering_all(
        self, table: ValueTable, is_open: np.ndarray, weights: np.ndarray, work: float
    ) -> tuple[np.ndarray | None, float]:
        running = (self.generator, self.pool, self.monitor)
        return cover_all(table, self.restricted.sites.kind, is_open, weights, work, *running)

    def _least_worst(self, is_open: np.ndarray, budget: SearchBudget) -> tuple[np.ndarray, float]:
        """Cover the people who count within a shorter and shorter radius."""
        restricted, instance = self.restricted, self.instance
        (cost, people), total = self._trips(is_open, Aim()), float(restricted.weight.sum())
        worst, is_reached = instance.aim.worst(cost, people, total), np.isfinite(cost)
        served = people[is_reached].sum()
        if not 0 < worst < np.inf:
            return is_open, worst
        restricted.extend(np.arange(len(restricted.limit)), np.full(len(restricted.limit), worst))
        restricted.radius, costs, whole = worst, restricted.costs, WORST_WORK * budget.work
        # Rising weights are by far the best way to cover everyone with a given number of sites.
        by_weights = instance.aim.share == 1 and restricted.rules.is_counted
        by_weights &= not instance.has_capacity
        if by_weights:
            whole = min(
                whole, 2 * budget.sweeps * len(restricted.weight) * len(is_open) + SMALL_WORK
            )
        weights = np.ones((JOBS, len(restricted.weight)), np.int64)
        work, cut = whole, FIRST_CUT * budget.heat**2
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
                bare = (is_reached & (restricted.floor > radius)).astype(float)
                value = (costs.cost > radius).astype(float)
                table = table_of(costs, value, bare, restricted.weight, len(is_open))
                found, left = None, allowed
                if len(table.persons) == bare.sum():  # else someone has no site so near
                    found, left = self._covering_all(table, is_open, weights, allowed)
                work -= allowed - left
            else:
                brief = SearchBudget(
                    budget.sweeps / (3 if is_last else 8), allowed / WORST_WORK, 0.8
                )
                solve = self.shortened if instance.has_capacity else self._most_served
                found, work = solve(is_open, covering(radius), brief), work - allowed
            if found is not None:
                cost, people = self._trips(found, covering(radius))
                now_served = people[np.isfinite(cost)].sum()
                now_worst = instance.aim.worst(cost, people, total)
                if now_served >= served * (1 - 1e-12) and now_worst <= radius * (1 + 1e-8):
                    is_open, worst, served = found, now_worst, now_served
                    continue
            if is_last:
                break
            cut /= 2.5
        return is_open, worst

    def _trips(self, is_open: np.ndarray, aim: Aim) -> tuple[np.ndarray, np.ndarray]:
        """Costs, and how many people have each."""
        if self.instance.has_capacity:
            return CapacitatedSearch(self.restricted, aim, self.generator, self.monitor).trips(
                is_open
            )
        return self.restricted.trips(is_open), self.restricted.weight
