"""The searches of one restricted instance, from which an objective puts its own together."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...runtime.progress import Monitor
from ...service.losses import Loss, PenalisedCost, Uncovered
from ..instance import CLOSABLE, FIXED
from .budget import SearchBudget
from .capacitated import CapacitatedSearch
from .cycling import JOBS, ThermalCycling
from .restricted import RestrictedInstance
from .shrinking import ShrinkingRadius
from .swaps import Rules, state_of
from .table import ValueTable, table_of
from .weighting import cover_all

# A search that is resumed with wider limits gets this share of the effort, this often at most.
RESUMED_SHARE, MOST_RESUMED = 0.3, 8
# Ties go to the shorter mean, for this share of the effort.
TIE_SHARE = 0.15
# Weights that rise may cover everyone once annealing has left no more than this share uncovered.
NEARLY_ALL = 0.02
# Where more than this share of the people can reach one facility only, the search is repeated with
# the unreached at so many times the longest trip, each time for this share of the effort.
HEMMED_IN, SOFT_PENALTIES, SOFT_SHARE = 0.25, (3, 10, 30), 0.3
# A limit that every trip keeps within, if there is one.
ANY_TRIP = 1e300


class LocalSearch:
    """A layout is `is_open`, with a flag for each site of the restricted instance."""

    def __init__(
        self, restricted: RestrictedInstance, generator: np.random.Generator, monitor: Monitor
    ) -> None:
        self.restricted = restricted
        self.instance = restricted.instance
        self.generator = generator
        self.monitor = monitor
        self.pool = self.instance.model.pool
        self._is_free = restricted.sites.kind != FIXED

    def improved(self, is_open: np.ndarray, budget: SearchBudget) -> np.ndarray:
        return self.instance.objective.improved(self, is_open, budget)

    def shortened(self, is_open: np.ndarray, loss: Loss, budget: SearchBudget) -> np.ndarray:
        """With the least penalised cost: the objective itself, or what breaks its ties."""
        restricted = self.restricted
        if self.instance.has_capacity:
            search = CapacitatedSearch(restricted, loss, self.generator, self.monitor)
            return search.improved(is_open, budget.work, budget.sweeps, budget.is_fresh)
        if budget.is_fresh:  # a poor start lists too many sites here, and too few there
            is_open = self._resumed(is_open, loss, budget.times(0))
            restricted.tighten(is_open)
            restricted.widen(is_open, 2)
        is_open = self._resumed(is_open, loss, budget)
        if loss.counts_people:
            return is_open
        if (reaching := self.most_reached(is_open, budget)) is not is_open:
            is_open = self._resumed(reaching, loss, budget)
        if self._is_hemmed_in(is_open):
            is_open = self._past_stranding(is_open, loss, budget.times(SOFT_SHARE))
        return is_open

    def with_ties_broken(self, is_open: np.ndarray, loss: Loss, budget: SearchBudget) -> np.ndarray:
        if not budget.breaks_ties:
            return is_open
        return self.shortened(is_open, loss, budget.times(TIE_SHARE))

    def most_served(self, is_open: np.ndarray, loss: Loss, budget: SearchBudget) -> np.ndarray:
        """With the fewest people lost, whatever the trips of the others. It keeps no capacities."""
        restricted = self.restricted
        table = searched = restricted.table(loss.misses)
        if loss.serves_first and (is_at_risk := restricted.lacks_sites()).any():
            penalised = restricted.penalised(loss)
            stranded = is_at_risk * penalised.stranded / penalised.missed
            searched = restricted.table(loss.misses, stranded)
        rules = restricted.rules._replace(charge=np.zeros(len(is_open)))
        cycling = ThermalCycling(table, rules, self.pool, self.monitor)
        is_open = self._cycled(searched, rules, is_open, 0.0, budget.times(0))
        served = table.beyond.sum() - cycling.layout(is_open).energy
        is_open = self._cycled(searched, rules, is_open, served, budget)
        is_near = 0 < cycling.layout(is_open).energy < NEARLY_ALL * table.beyond.sum()
        if is_near and loss.is_all_or_nothing and rules.is_counted:
            size = len(table.site) + 20 * len(is_open)
            work = budget.sweeps_of(table, is_open.sum()) * size / 2
            found = self._covering_all(table, is_open, self._even_weights(), work)
            is_open = is_open if found is None else found
        restricted.widen(is_open)
        return is_open

    def most_reached(self, best: np.ndarray, budget: SearchBudget) -> np.ndarray:
        """The same array, unless a layout is found that leaves fewer people without a trip.

        It is a covering problem of its own: at the temperatures that suit trips, it is frozen.
        """
        restricted = self.restricted
        has_sites = np.diff(restricted.costs.start) > 0
        if self.instance.has_capacity or not (has_sites & np.isinf(restricted.trips(best))).any():
            return best
        if not self.instance.model.has_map:
            restricted.extend(np.arange(len(restricted.limit)), restricted.floor)
        for _ in range(MOST_RESUMED):
            limit = restricted.limit.copy()
            found = self.most_served(best, Uncovered(ANY_TRIP), replace(budget, heat=1.0))
            best = min(best, found, key=self._unreached)
            if np.array_equal(limit, restricted.limit):
                break
        return best

    def least_radius(
        self, is_open: np.ndarray, share: float, budget: SearchBudget
    ) -> tuple[np.ndarray, float]:
        """A layout that has this share of the people within the least radius, and that radius."""
        anneal = self.shortened if self.instance.has_capacity else self.most_served
        search = ShrinkingRadius(self.restricted, share, anneal, self.generator, self.monitor)
        return search.least(is_open, budget)

    def thinned(self, is_open: np.ndarray, loss: Loss, budget: SearchBudget) -> np.ndarray:
        """Drop the site that is least missed, and cover everyone again, while that works."""
        restricted = self.restricted
        needs_cover = (1 - loss.misses(restricted.trips(is_open))) * loss.misses(restricted.floor)
        is_beyond = loss.misses(restricted.costs.cost)
        table = table_of(restricted.costs, is_beyond, needs_cover, restricted.weight, len(is_open))
        weights = self._even_weights()
        work = min(budget.work / 8, budget.sweeps * len(restricted.weight) * len(is_open))
        while len(members := np.flatnonzero(is_open & self._is_free)) > 1:
            fewer = is_open.copy()
            missed = state_of(table, restricted.rules, is_open).loss[members]
            fewer[members[missed.argmin()]] = False
            if (found := self._covering_all(table, fewer, weights, work)) is None:
                break
            is_open = found
        return is_open

    def _unreached(self, is_open: np.ndarray) -> float:
        return float(self.restricted.weight @ np.isinf(self.restricted.trips(is_open)))

    def _is_hemmed_in(self, is_open: np.ndarray) -> bool:
        """Whether so many people have only one facility to go to that few moves strand nobody."""
        has_one = np.isinf(self.restricted.trips(is_open, 2)) & self.restricted.lacks_sites()
        return bool(is_open.sum() > 1 and has_one.mean() > HEMMED_IN)

    def _past_stranding(self, best: np.ndarray, loss: Loss, budget: SearchBudget) -> np.ndarray:
        """Search with a light penalty on the unreached, and so through plans that strand some."""
        restricted = self.restricted
        penalised = restricted.penalised(loss)
        longest = float(loss.burden(restricted.costs.cost).max(initial=0))
        for penalty in SOFT_PENALTIES:
            soft = replace(penalised, stranded=penalty * longest)
            burden = np.minimum(loss.burden(restricted.trips(best)), longest)
            total = penalty * float(restricted.weight @ burden)
            found = self._cycled(restricted.table(soft.of), restricted.rules, best, total, budget)
            restricted.widen(found)
            found = self._resumed(found, loss, budget.times(0))
            best = found if self._excess(found, best, penalised) < 0 else best
        return best

    def _resumed(self, best: np.ndarray, loss: Loss, budget: SearchBudget) -> np.ndarray:
        """Anneal, and again for as long as the result makes people list more sites."""
        restricted = self.restricted
        for _ in range(MOST_RESUMED):
            table = restricted.table(restricted.penalised(loss).of)
            found = self._cycled(table, restricted.rules, best, self._at_stake(best, loss), budget)
            is_widened = restricted.widen(found)
            best = found if self._excess(found, best, restricted.penalised(loss)) <= 0 else best
            if not is_widened:
                break
            budget = replace(budget.times(RESUMED_SHARE), heat=min(budget.heat, 0.7))
        return best

    def _at_stake(self, is_open: np.ndarray, loss: Loss) -> float:
        """The trips to the sites that may move, and their charges. It sets the temperature."""
        restricted = self.restricted
        trips = np.nan_to_num(restricted.trips(is_open), posinf=0)
        is_theirs = trips < restricted.floor
        trips = loss.burden(trips)
        # Sites that serve next to nobody must still be free to move.
        least = 0.1 * (restricted.weight @ trips) * self._is_free[is_open].sum()
        least /= max(is_open.sum(), 1)
        travel = max(restricted.weight[is_theirs] @ trips[is_theirs], least)
        return travel + restricted.rules.charge[is_open].sum()

    def _excess(self, one: np.ndarray, other: np.ndarray, penalised: PenalisedCost) -> float:
        """Taken person by person, so that large penalties cancel."""
        restricted, charge = self.restricted, self.restricted.rules.charge
        each = penalised.of(restricted.trips(one)) - penalised.of(restricted.trips(other))
        return float(restricted.weight @ each + charge[one].sum() - charge[other].sum())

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
        # The descent tries every place for a lone site, so heat can add nothing.
        is_lone = count == 1 and rules.is_counted and not (rules.kind == CLOSABLE).any()
        sweeps = 0.0 if is_lone else budget.sweeps_of(table, count)
        return cycling.improved(is_open, total / count, sweeps, budget.heat, self.generator)

    def _even_weights(self) -> np.ndarray:
        return np.ones((JOBS, len(self.restricted.weight)), np.int64)

    def _covering_all(
        self, table: ValueTable, is_open: np.ndarray, weights: np.ndarray, work: float
    ) -> np.ndarray | None:
        running = (self.generator, self.pool, self.monitor)
        return cover_all(table, self.restricted.sites.kind, is_open, weights, work, *running)[0]
