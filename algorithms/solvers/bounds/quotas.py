"""What no plan for quotas can beat: by branching on a small table, and else by a relaxation.

With x for the sites, y for the groups and s for the zones' shortfalls, all of them fractions:

    y ≤ Σ x over the group's sites,   s ≥ need − Σ points · y,   Σ x ≤ count.

A fraction of a site would then do for a small zone, so cuts say how many whole ones each needs.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...inputs import Effort
from ...runtime.progress import Monitor
from ...runtime.threads import ranges
from ..cover.branching import branched
from ..cover.quotas import MET_WITHIN, Merit, Quotas
from ..cover.rows import CoverRows
from ..cover.table import CoverTable, covers_of
from ..cover.unmet import QuotaTable, Unmet
from .lagrangian import SAMPLE_TRIPS, Relaxation
from .linear import Iterate, LinearProgram, approach

# Entries read in branching and in tuning multipliers, and the most steps of that.
WORK = {
    Effort.QUICK: (2e8, 3e8, 1200),
    Effort.STANDARD: (1.5e9, 2e9, 4000),
    Effort.THOROUGH: (2e10, 3e10, 30_000),
}
# Groups are lumped until the table has no more entries than allow this many steps.
LEAST_STEPS = 500
# Cuts are added before each of these shares of the steps.
ROUNDS = (0.25, 0.25, 0.5)
# Guesses: a cut's multiplier as a share of its zone's, and the points' share of a site's worth.
CUT_PRICE, POINTS_WORTH = 0.3, 0.3


def relaxed_table(
    relaxed: Relaxation, rows: CoverRows, effort: Effort, monitor: Monitor
) -> tuple[CoverTable, bool]:
    """Of all the relaxation's sites, and whether groups had to be lumped for it to fit."""
    instance, sites = relaxed.instance, relaxed.sites.locations
    few = rows.person[:: 1 + len(rows) // 100]
    probe = covers_of(instance.model, instance.people.select(few), sites, rows.reach[few])
    batches = ranges(len(rows), 1 + int(probe.nnz * len(rows) / (len(few) + 1) / SAMPLE_TRIPS))
    room, parts, is_lumped = WORK[effort][1] / LEAST_STEPS, [], False
    for done, batch in enumerate(batches):
        monitor.step(done / len(batches))
        part = rows.select(slice(*batch)).cover(instance.model, instance.people, sites)
        if (size := math.ceil(part.covers.nnz * (len(batches) - done) / max(room, 1))) > 1:
            part, is_lumped = part.lumped(min(size, len(part.label))), True
        room = max(room - part.covers.nnz, room * (1 - 1 / (len(batches) - done)))
        parts.append(part)
    return CoverTable.stacked(parts), is_lumped


@dataclass(frozen=True)
class QuotaBounds:
    """On a table in which no real plan does worse. If it `is_lumped`, some do better."""

    asked: QuotaTable
    covered: float
    is_lumped: bool
    effort: Effort

    @classmethod
    def of(
        cls, relaxed: Relaxation, quotas: Quotas, effort: Effort, monitor: Monitor
    ) -> QuotaBounds:
        quotas = replace(quotas, reach=quotas.reach / relaxed.pace)
        unmet = Unmet.of(relaxed.instance, quotas)
        unmet = replace(unmet, quotas=replace(quotas, reach=quotas.reach + relaxed.slack))
        table, is_lumped = relaxed_table(relaxed, unmet, effort, monitor)
        return cls(unmet.asked_of(table), unmet.covered, is_lumped, effort)

    def best(self, count: int, achieved: Merit, monitor: Monitor) -> Merit:
        """The least shortfall of any plan, and the most covered with no more than was `achieved`.

        Both merits are of the whole population.
        """
        asked = self.asked
        known = Merit(
            max(achieved.shortfall - asked.unavoidable, 0), achieved.covered - self.covered
        )
        if not count or not len(asked.weight):
            return Merit(asked.unavoidable + float(asked.priority @ asked.need), self.covered)
        tree = branched(asked, count, known, WORK[self.effort][0], monitor.span(0, 0.2))
        if tree.is_complete and tree.chosen is None:
            return achieved
        least, most = 0.0, None
        if tree.is_complete and tree.chosen is not None:
            least, most = asked.merit(tree.chosen)
            most = most if least >= known.shortfall - MET_WITHIN else None
        elif known.shortfall > MET_WITHIN:
            relaxation = _QuotaProgram(asked, count, self.effort)
            least = relaxation.least_shortfall(known.shortfall, monitor.span(0.2, 0.6))
        if most is None:
            relaxation = _QuotaProgram(asked, count, self.effort, known.shortfall)
            most = relaxation.most_covered(known.covered, monitor.span(0.6, 1))
        return Merit(asked.unavoidable + least, self.covered + most)

    def least_count(self, count: int, shortfall: float, monitor: Monitor) -> int:
        """Of any plan with no more than this shortfall, which `count` sites are known to leave."""
        asked = self.asked
        allowed = max(shortfall - asked.unavoidable, 0.0)
        if asked.priority @ asked.need <= allowed + MET_WITHIN:
            return 0
        relaxation = _QuotaProgram(asked, count, self.effort, allowed)
        least = max(relaxation.least_count(monitor.span(0, 0.7)), 1)
        work = WORK[self.effort][0]
        while least < count:
            tree = branched(asked, least, Merit(allowed, -1.0), work, monitor.span(0.7, 1))
            if tree.chosen is not None or not tree.is_complete:
                break
            least += 1
        return min(least, count)


class _Cuts(NamedTuple):
    """Rows of: the shortfall of this `zone`, plus `sites` · x, is at `least` this."""

    zone: np.ndarray
    sites: sparse.csr_matrix
    least: np.ndarray


class _Priced(NamedTuple):
    """By some multipliers, any plan costs at least `base` less the `earnings` of its sites.

    Those are in falling order.
    """

    base: float
    earnings: np.ndarray


class _QuotaProgram:
    """Of plans with up to `count` sites, and no more than the `allowed` shortfall."""

    def __init__(
        self, asked: QuotaTable, count: int, effort: Effort, allowed: float = np.inf
    ) -> None:
        self.asked = asked
        self.count = count
        self.allowed = allowed
        _, work, steps = WORK[effort]
        entries = asked.table.covers.nnz + 10 * (len(asked.weight) + asked.table.sites)
        self._steps = min(steps, work / entries)
        self._need = np.maximum(asked.need - MET_WITHIN, 0)

    def least_shortfall(self, known: float, monitor: Monitor) -> float:
        priority, least = self.asked.priority, 0.0
        for priced in self._priced(0.0, priority, priority * (self._need > 0) / 2, monitor):
            least = max(least, priced.base - priced.earnings[: self.count].sum())
            if least >= known - MET_WITHIN:
                break
        return least

    def most_covered(self, known: float, monitor: Monitor) -> float:
        most = float(self.asked.weight.sum())
        price = POINTS_WORTH * (known or most) / self.count * self.asked.even_price
        for priced in self._priced(1.0, np.zeros(len(price)), price, monitor):
            most = min(most, priced.earnings[: self.count].sum() - priced.base)
            if most <= known * (1 + 1e-10):
                break
        return most

    def least_count(self, monitor: Monitor) -> int:
        """Any plan that is allowed costs nothing here, so its sites must earn the base."""
        least, price = 0, self.asked.even_price
        for priced in self._priced(0.0, np.zeros(len(price)), price, monitor, site_cost=1.0):
            earned = np.append(0, np.cumsum(priced.earnings))
            least = max(least, int(np.searchsorted(earned, priced.base - 1e-9 * abs(priced.base))))
            if least >= self.count:
                break
        return least

    def _priced(
        self,
        worth: float,
        charge: np.ndarray,
        price: np.ndarray,
        monitor: Monitor,
        site_cost: float = 0.0,
    ) -> Iterator[_Priced]:
        """A unit of weight covered earns `worth`, and a point short costs its zone's `charge`.

        `price` is a guess at each zone's multiplier. With a `site_cost`, the count is not held.
        """
        asked, sites = self.asked, self.asked.table.sites
        groups, zones = len(asked.weight), len(price)
        cost = np.concatenate([np.full(sites, site_cost), -worth * asked.weight, charge])
        short = np.minimum(self._need, self.allowed / asked.priority)
        most = np.concatenate([np.ones(sites + groups), short])
        point = usual = self._guess(worth, price, short)
        cuts, share, done = [], np.ones(groups), 0.0
        for part in ROUNDS:
            cuts.append(_rounded(asked, self._need, share))
            guess = CUT_PRICE * price[cuts[-1].zone]
            usual = usual._replace(multipliers=np.append(usual.multipliers, guess))
            start = point._replace(multipliers=np.append(point.multipliers, np.zeros(len(guess))))
            program = self._program(cost, most, cuts, sites if site_cost else self.count)
            for steps, point in approach(program, start, usual):
                monitor.step(done + steps / self._steps)
                # The count is held exactly by whoever takes the earnings, and needs no multiplier.
                held = np.append(0.0, point.multipliers[1:])
                earnings = program.transposed @ held
                base = held @ program.least - most[sites:] @ np.maximum(earnings - cost, 0)[sites:]
                yield _Priced(float(base), np.sort(earnings[:sites])[::-1])
                if steps >= part * self._steps:
                    break
            done += part
            offers, prices = np.split(point.multipliers[2 : 2 + groups + zones], [groups])
            value = worth * asked.weight + prices[asked.table.label] * asked.points
            share = np.divide(offers, value, out=np.ones(groups), where=value > offers)

    def _guess(self, worth: float, price: np.ndarray, short: np.ndarray) -> Iterate:
        """Half of what each group is worth is offered to its sites, and most groups are covered."""
        asked, sites = self.asked, self.asked.table.sites
        value = worth * asked.weight + price[asked.table.label] * asked.points
        values = np.full(sites, min(self.count / sites, 1)), np.full(len(value), 0.7), short / 10
        limits = value.sum() / self.count / 2, (price / asked.priority).max()
        multipliers = np.concatenate([limits, value / 2, price])
        # Whatever is guessed to be nothing would never move.
        return Iterate(np.concatenate(values) + 1e-30, multipliers + 1e-30)

    def _program(
        self, cost: np.ndarray, most: np.ndarray, cuts: list[_Cuts], count: int
    ) -> LinearProgram:
        """Its rows are the count, the shortfall allowed, the groups, the zones and the cuts."""
        asked, table = self.asked, self.asked.table
        groups, zones = len(table.label), sparse.identity(len(asked.need), format="csr")
        by_zone = zones[table.label].T @ sparse.diags(asked.points * (asked.need > 0)[table.label])
        is_limited = 0 < self.allowed < np.inf
        blocks = [
            [sparse.csr_matrix(-np.ones(table.sites)), None, None],
            [None, None, sparse.csr_matrix(-asked.priority * is_limited)],
            [table.covers, -sparse.identity(groups), None],
            [None, by_zone, zones],
            *([own.sites, None, zones[own.zone]] for own in cuts),
        ]
        limits = [-count, -self.allowed - MET_WITHIN if is_limited else 0.0]
        least = np.concatenate([limits, np.zeros(groups), self._need, *(own.least for own in cuts)])
        return LinearProgram(cost, sparse.bmat(blocks, format="csr"), least, most)


def _rounded(asked: QuotaTable, need: np.ndarray, share: np.ndarray) -> _Cuts:
    """Take any `share` of each group as covered only by sites, and the rest as covered anyway.

    If a zone's best k − 1 sites then leave it r short, and the next gives r or more, its shortfall
    is at least r k − Σ min(points, r) x: each site fewer than k loses at least r.
    """
    offered, left = asked.offered(share), need - asked.gained(1 - share)
    zones, least = [], []
    for zone in np.flatnonzero(left > 0):
        points = offered.data[offered.indptr[zone] : offered.indptr[zone + 1]]
        running = np.append(0, np.cumsum(np.sort(points)[::-1]))
        if (whole := int(np.searchsorted(running, left[zone]))) < len(running):
            rest = left[zone] - running[whole - 1]
            np.minimum(points, rest, out=points)
            zones.append(zone)
            least.append(whole * rest)
    return _Cuts(np.array(zones, np.int64), offered[np.array(zones, np.int64)], np.array(least))
