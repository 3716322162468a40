"""Choosing sites that have capacities.

Every layout that is tried is shared out exactly. The prices that result bound what each swap could
gain, so that few need trying; and kicks lead on from where no swap helps.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, MutableMapping
from dataclasses import dataclass, replace

import numpy as np

from ...runtime.progress import Monitor
from ...service.flow import Sharing, share
from ...service.losses import Loss
from ...service.regrouping import FINE_GRAINED, Grouping, Terms, owners, regrouped
from ...service.whole import made_whole
from ...travel.costs import Costs
from ..instance import FIXED, NEW
from .cycling import ThermalCycling
from .hints import suggested
from .promise import best_homes, promising_swaps
from .restricted import RestrictedInstance
from .table import ValueTable, table_of

# Sharing reads its entries faster than annealing does, and gets this many times more of them.
MORE_WORK = 3
# A descent ends after this many swaps in a row have failed, the most promising first.
PATIENCE = 24
# The wandering search moves on to any layout within this share of the best.
WANDER = 0.05
# With no more features than this, every layout tried is packed with whole ones; else the finalists.
FEW_FEATURES, FINALISTS, WHOLE_MOVES = 30, 24, 600
# Regrouping anneals a district for so much work, and at most so many for each kick and facility.
DISTRICT_WORK, DISTRICTS_EACH = 250_000, 0.15
# Before that, the search with split features gets this share. So many of its layouts are packed,
# and as many of the relaxation's.
SPLIT_SHARE, SHORTLIST = 0.4, 2
# Starts in which the people of overfull facilities count for more and more.
REWEIGHTINGS = 5
# What the steps of one trial cost beyond its sharing, as a number of entries.
_OVERHEAD = 100_000
# With no more trips than this, the layouts that have been tried are kept.
_SMALL_TABLE = 150_000


@dataclass(frozen=True)
class Trial:
    """`costs` are the trips to the open sites alone, and `prices` has one for every site."""

    is_open: np.ndarray
    costs: Costs
    sharing: Sharing
    prices: np.ndarray
    energy: float


Known = MutableMapping[bytes, Trial]


class CapacitatedSearch:
    def __init__(
        self,
        restricted: RestrictedInstance,
        loss: Loss,
        generator: np.random.Generator,
        monitor: Monitor,
    ) -> None:
        self.restricted, self.loss, self.generator, self.monitor = (
            restricted,
            loss,
            generator,
            monitor,
        )
        self.rules, self.capacity = restricted.rules, restricted.sites.capacity
        self._is_whole = not restricted.instance.split and len(restricted.weight) <= FEW_FEATURES
        # A sample's aggregates are not features.
        self._has_features = len(restricted.weight) == len(restricted.instance.people)
        self._refresh()

    def trips(self, is_open: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Costs, and how many people have each."""
        trial = self._served(self.tried(is_open, np.zeros(len(is_open))))
        return trial.costs.cost, trial.sharing.amount

    def improved(
        self, is_open: np.ndarray, work: float, kicks: float, is_fresh: bool
    ) -> np.ndarray:
        work *= MORE_WORK
        is_coarse = (
            len(self.restricted.weight) <= FINE_GRAINED * is_open.sum() and self._has_features
        )
        if self.restricted.instance.split or self._is_whole or not is_coarse:
            return self._packed_best(
                self._searched(is_open, work, kicks, is_fresh), FINALISTS
            ).is_open
        if self.loss.counts_people:  # too many layouts tie for the relaxation to give hints
            best = self._searched(is_open, work, kicks, is_fresh)
            starts = [self._packed_best(best, FINALISTS)]
        else:
            best = self._searched(is_open, SPLIT_SHARE * work, SPLIT_SHARE * kicks, is_fresh)
            starts = [self._packed_best(best, SHORTLIST)]
            starts += self._hinted(best, starts[0].energy, work)
        districts = min(work / DISTRICT_WORK, DISTRICTS_EACH * kicks * best.is_open.sum())
        found = [self._grouping(start) for start in starts]
        if len(found) > 1:
            found = [self._regrouped(start, districts / 2 / len(found)) for start in found]
            districts /= 2
        return self._regrouped(min(found, key=lambda each: each.penalised), districts).is_open

    def _searched(self, is_open: np.ndarray, work: float, kicks: float, is_fresh: bool) -> Trial:
        starts = [is_open, *(self._starts(is_open) if is_fresh else [])]
        trials = [self.tried(start, np.zeros(len(is_open))) for start in starts]
        best = self._served(min(trials, key=lambda trial: trial.energy))
        best, spent = self._descended(best, work / 2, self._known)
        best, failures = self._served(best), 0
        movable, latest = int((best.is_open & (self.rules.kind != FIXED)).sum()), best
        while spent < work and failures < min(kicks / 10, 4 + len(is_open) * (1 + movable) / 8):
            self.monitor.step(spent / work)

            def run(
                job: tuple[Trial, int, Known], left: float = work - spent
            ) -> tuple[Trial, float]:
                kicked = self._kicked(job[0], np.random.default_rng(job[1]))
                # The others adjust to the kick first, or the descent would merely undo it.
                held = kicked[0] != job[0].is_open
                trial, used = self._descended(self._recalled(*kicked, job[2]), left, job[2], held)
                trial, more = self._descended(trial, left - used, job[2])
                return trial, used + more

            # One job kicks the best, and one wanders. Each learns apart, so that the order in
            # which they run cannot matter.
            learned: list[Known] = [{}, {}]
            seeds = self.generator.integers(2**30, size=2).tolist()
            jobs = zip((best, latest), seeds, (ChainMap(own, self._known) for own in learned))
            outcomes = self.restricted.instance.model.pool.map(run, jobs)
            spent, failures = spent + max(used for _, used in outcomes), failures + 1
            for (trial, _), own in zip(outcomes, learned):
                self._known.update(own)
                if trial.energy < best.energy - self._rounding:
                    best, failures = trial, 0
            latest = trial if trial.energy < (1 + WANDER) * best.energy else latest
        return best

    def _hinted(self, best: Trial, goal: float, work: float) -> list[Trial]:
        """The best few of the layouts that the relaxation suggests, packed."""
        if best.sharing.left.any():
            return []
        restricted, used, pool = (
            self.restricted,
            best.sharing.amount > 0,
            self.restricted.instance.model.pool,
        )
        paid = self._penalised.of(best.costs.cost) + best.sharing.prices[best.costs.site]
        pays = np.zeros(len(restricted.weight))
        pays[best.costs.persons()[used]] = paid[used]
        layouts = suggested(
            restricted, self._penalised, best.is_open, pays, goal, work, self.monitor
        )
        trials = pool.map(lambda layout: self.tried(layout, np.zeros(len(layout))), layouts)
        trials = sorted(trials, key=lambda trial: trial.energy)[:SHORTLIST]
        # The best is tried both as it is and after a descent, which may undo what packs well.
        trials += [self._descended(trial, work / 10, self._known)[0] for trial in trials[:1]]
        return pool.map(self._packed, trials)

    def _grouping(self, trial: Trial) -> Grouping:
        sites = np.flatnonzero(trial.is_open)
        owner = owners(trial.costs, trial.sharing.amount, sites, len(trial.is_open))
        return Grouping(trial.is_open, owner, trial.energy)

    def _regrouped(self, start: Grouping, districts: float) -> Grouping:
        """Sites and whole features move together, since the best split layout may pack badly."""
        restricted, rules = self.restricted, self.rules
        terms = Terms(
            trips=restricted.costs._replace(cost=self._penalised.of(restricted.costs.cost)),
            unserved=float(self._penalised.unserved),
            people=restricted.weight,
            capacity=self.capacity,
            charge=rules.charge,
            kind=np.where(rules.kind == FIXED, -1, rules.kind),
            cost=rules.cost * (rules.budget < np.inf),
        )
        seed = int(self.generator.integers(2**30))
        return regrouped(
            terms, start, int(districts), seed, restricted.instance.model.pool, self.monitor
        )

    def _packed_best(self, best: Trial, count: int) -> Trial:
        """Of the best layouts for features that may be split, the best for whole ones."""
        if self.restricted.instance.split or self._is_whole:
            return best
        finalists = sorted(self._known.values(), key=lambda trial: trial.energy)[:count]
        pool = self.restricted.instance.model.pool
        return min(pool.map(self._packed, [best, *finalists]), key=lambda trial: trial.energy)

    def _packed(self, trial: Trial) -> Trial:
        penalised_trips = trial.costs._replace(cost=self._penalised.of(trial.costs.cost))
        terms = (self._penalised.unserved, self.restricted.weight, self.capacity[trial.is_open])
        whole = made_whole(
            penalised_trips,
            *terms,
            trial.sharing,
            WHOLE_MOVES,
            self.monitor,
            regroups=self._is_whole,
        )
        energy = trial.energy + whole.penalised - trial.sharing.penalised
        return replace(trial, sharing=whole, energy=energy)

    def tried(self, is_open: np.ndarray, prices: np.ndarray) -> Trial:
        restricted, table, sites = self.restricted, self._table, np.flatnonzero(is_open)
        first, sizes = table.column_start[sites], np.diff(table.column_start)[sites]
        entries = np.repeat(first - (np.cumsum(sizes) - sizes), sizes)
        place = np.sort(table.column_place[entries + np.arange(len(entries), dtype=np.int64)])
        site = (np.cumsum(is_open, dtype=np.int32) - 1)[table.site[place]]
        start = np.searchsorted(place, restricted.costs.start)
        costs = Costs(start, site, restricted.costs.cost[place], restricted.costs.km)
        penalised_trips, room = (
            costs._replace(cost=self._penalised.of(costs.cost)),
            self.capacity[is_open],
        )
        job = (self._penalised.unserved, restricted.weight, room, prices[is_open])
        sharing = share(penalised_trips, *job, self.monitor)
        prices = np.zeros(len(is_open))
        prices[is_open] = sharing.prices
        energy = sharing.penalised + float(self.rules.charge[is_open].sum())
        trial = Trial(is_open, costs, sharing, prices, energy)
        return self._packed(trial) if self._is_whole else trial

    def _recalled(self, is_open: np.ndarray, prices: np.ndarray, known: Known) -> Trial:
        trial = known.get(key := is_open.tobytes()) or self.tried(is_open, prices)
        if len(self._table.site) <= _SMALL_TABLE and len(self._known) * len(trial.costs.site) < 1e7:
            known[key] = trial
        return trial

    def _refresh(self) -> None:
        restricted = self.restricted
        self._known: Known = {}
        self._penalised = restricted.penalised(self.loss)
        beyond, each = np.full(len(restricted.weight), np.inf), np.ones(len(restricted.weight))
        values = self._penalised.of(restricted.costs.cost)
        self._table: ValueTable = table_of(
            restricted.costs, values, beyond, each, len(restricted.sites)
        )
        self._rounding = 1e-15 * self._penalised.unserved * float(restricted.weight.sum())

    def _served(self, trial: Trial) -> Trial:
        """The same layout, with more sites listed if anyone goes unserved while there is room."""
        restricted = self.restricted
        for _ in range(12):
            room = self.capacity[trial.is_open].sum() - trial.sharing.amount.sum()
            if room < 1e-9 * restricted.weight.sum() or not trial.sharing.left.any():
                break
            # Anyone at a facility that turns people away could make way for them.
            is_dear = trial.prices[trial.is_open][trial.costs.site] > self._penalised.stranded / 2
            rows = trial.costs.persons()[is_dear & (trial.sharing.amount > 0)]
            rows = np.union1d(rows, np.flatnonzero(trial.sharing.left > 0))
            wider = 1.5 * restricted.limit[rows] + 0.02 * restricted.costs.cost.max(initial=0)
            if self.loss.counts_people or not restricted.extend(rows, wider):
                break
            self._refresh()
            trial = self.tried(trial.is_open, np.zeros(len(trial.prices)))
        return trial

    def _starts(self, is_open: np.ndarray) -> list[np.ndarray]:
        """Layouts that ignore capacity, but draw sites to where it would be short."""
        restricted, starts, weight = self.restricted, [], self.restricted.weight.copy()
        value, is_fixed = self._penalised.of(restricted.costs.cost), self.rules.kind == FIXED
        for _ in range(REWEIGHTINGS):
            beyond = self._penalised.of(restricted.limit)
            held = is_fixed[restricted.costs.site]
            beyond[restricted.costs.persons()[held][::-1]] = value[held][::-1]
            table = table_of(restricted.costs, value, beyond, weight, len(is_open))
            cycling = ThermalCycling(
                table, self.rules, restricted.instance.model.pool, self.monitor
            )
            usual = float(np.median(table.value)) * len(table.beyond) if len(table.value) else 0.0
            scale = min(
                usual,
                weight
                @ np.minimum(restricted.trips(is_open), restricted.costs.cost.max(initial=0)),
            ) / max(is_open.sum(), 1)
            is_open = cycling.improved(is_open, scale, 8, 1.0, self.generator)
            starts.append(is_open)
            owner = cycling.layout(is_open).owner
            load = np.bincount(owner, restricted.weight[table.persons], len(is_open) + 1)[:-1]
            strain = np.append(np.clip(load / np.maximum(self.capacity, 1e-300), 0.7, 3), 1.0)
            if strain.max() <= 1:
                break
            weight[table.persons] *= strain[owner] ** 1.2
        return starts

    def _descended(
        self, best: Trial, work: float, known: Known, held: np.ndarray | None = None
    ) -> tuple[Trial, float]:
        """No move opens or closes a site that is `held`."""
        spent, is_improving = float(best.sharing.work), True
        while is_improving and spent < work:
            is_improving, patience = False, PATIENCE
            spent += 5 * len(self._table.site)
            for opened, closed, prices in self._moves(best):
                is_open, guess = best.is_open.copy(), best.prices.copy()
                is_open[opened], is_open[closed], guess[opened] = True, False, prices
                changed = is_open != best.is_open
                if changed.sum() < len(opened) + len(closed):  # an earlier move got there first
                    continue
                if self.rules.cost[is_open].sum() > self.rules.budget:
                    continue
                if held is not None and held[changed].any():
                    continue
                trial = self._recalled(is_open, guess, known)
                spent, patience = spent + trial.sharing.work + _OVERHEAD, patience - 1
                # A site that does nothing is not worth its cost.
                if trial.energy < best.energy + self._rounding * (-1 if len(opened) else 1):
                    # After one site's move, the promises of those elsewhere still hold.
                    best, is_improving, patience = trial, True, 4 * (len(closed) < 2)
                if patience <= 0 or spent > work:
                    break
        return best, spent

    def _moves(self, trial: Trial) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Sites to open, sites to close, and a guess at the prices of the former."""
        restricted, costs = self.restricted, trial.costs
        used = np.flatnonzero(trial.sharing.amount > 0)
        site = np.flatnonzero(trial.is_open)[costs.site[used]]
        order = np.argsort(site, kind="stable")
        home = best_homes(
            restricted.costs._replace(cost=self._table.value),
            self.rules,
            self.capacity,
            trial.is_open,
            site[order].astype(np.int64),
            costs.persons()[used][order],
            trial.sharing.amount[used][order],
        )
        closed = np.flatnonzero(home >= 0)
        if len(closed):
            yield home[closed], closed, trial.prices[closed]
        weight = restricted.weight[self._table.persons]
        swap, hope = promising_swaps(
            self._table,
            self.rules,
            self.capacity,
            trial.is_open,
            trial.prices,
            weight,
            self._penalised.unserved,
        )
        # Whole features can pack better where the split ones see nothing to gain.
        slack = np.inf if self._is_whole else self._rounding
        for k in np.argsort(hope[:, 0], kind="stable")[: 8 * PATIENCE + 4 * len(closed)]:
            if hope[k, 0] < slack:
                opened, shut = swap[k, :1][swap[k, :1] >= 0], swap[k, 1:][swap[k, 1:] >= 0]
                yield opened, shut, hope[k, 1:][: len(opened)]

    def _kicked(
        self, trial: Trial, generator: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """A few sites moved, added or dropped at random, near one another as a rule."""
        is_open, prices, rules = trial.is_open.copy(), trial.prices.copy(), self.rules
        costs, odds = self.restricted.costs, np.cumsum(self.restricted.weight)
        person = int(np.searchsorted(odds, generator.random() * odds[-1]))
        for _ in range(generator.integers(1, 4)):
            near = costs.site[costs.start[person] : costs.start[person + 1]]
            everywhere = np.arange(len(is_open), dtype=np.int32)
            among = [near if generator.random() < 0.7 else everywhere for _ in range(2)]
            shut = among[0][~is_open[among[0]]]
            if not len(shut):
                continue
            opened = shut[int(len(shut) * generator.random() ** 2)]
            rivals = among[1][is_open[among[1]] & (rules.kind[among[1]] == rules.kind[opened])]
            is_loose = not rules.is_counted and rules.kind[opened] == NEW
            closing = generator.choice(3, p=[0.2, 0.6, 0.2]) if is_loose else 1
            if len(rivals) >= closing:
                closed = generator.choice(rivals, closing, replace=False)
                is_open[opened], is_open[closed] = True, False
                prices[opened] = prices[closed].max(initial=0)
        while rules.cost[is_open].sum() > rules.budget:
            is_open[generator.choice(np.flatnonzero(is_open & (rules.kind == NEW)))] = False
        return is_open, prices
