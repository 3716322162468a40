"""Which sites to put in a table of cover, and from coarse to fine where all will not fit.

The last table always has everyone, on the true travel model.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Generic

import numpy as np

from ...geometry.circles import hilbert_order
from ...inputs import Effort, Search
from ...runtime.progress import Monitor
from ..discrete import solver as discrete
from ..discrete.budget import SearchBudget
from ..discrete.candidate_generation import FEW_PEOPLE, CandidateGenerator, no_place_error
from ..discrete.detail import FEWEST_OFFERS, MOST_OFFERS, SEARCH_LIMITS, SITES_EACH
from ..instance import Instance, Sites
from .rows import Rows
from .table import CoverTable, covers_of

BUDGETS = {
    Effort.QUICK: SearchBudget(600, 1.5e8),
    Effort.STANDARD: SearchBudget(6000, 1e9),
    Effort.THOROUGH: SearchBudget(60_000, 1e10),
}
# All the candidates go in one table if it has no more than this many times a level's trips.
WHOLE_TRIPS = 5
# Levels but the last two have about this many people, and so many more for each site and zone.
SAMPLE, SAMPLE_EACH = 12_000, 40
# The first level has no more sites than this, and so many more for each facility.
MOST_SITES, MOST_SITES_EACH = 2500, 60
# Shares of the budget: for the first level of several, and for each finer one.
FIRST_SHARE, ROUND_SHARE = 0.6, 0.15
# The most heat for a search that starts from a good plan.
WARM_START = 0.9
# Sites whose people are counted, to foresee the size of a table.
_PROBES = 24


class CoverLevels(ABC, Generic[Rows]):
    """The `instance` has the plain objective of coverage. Its count is of no account."""

    def __init__(self, instance: Instance, rows: Rows, search: Search) -> None:
        self.instance = instance
        self.search = search
        self.rows = rows
        self.budget = BUDGETS[search.effort]
        self._limits = SEARCH_LIMITS[search.effort]
        self._generator = search.generator()
        self._none = instance.candidates.select(np.arange(0))

    @abstractmethod
    def _searched(
        self,
        rows: Rows,
        sites: Sites,
        table: CoverTable,
        chosen: np.ndarray,
        count: int | None,
        budget: SearchBudget,
        monitor: Monitor,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The best plan of `count` sites, or the fewest that will do; and sites that came close."""

    @abstractmethod
    def _completed(self, rows: Rows, sites: Sites, table: CoverTable) -> tuple[Sites, CoverTable]:
        """With any more sites that it takes to meet the goal."""

    @abstractmethod
    def _likely_count(self) -> int:
        """A guess at the fewest."""

    def _levels(
        self, new: Sites, count: int | None, monitor: Monitor, on_plan: Callable[[Sites], None]
    ) -> tuple[Sites, CoverTable, np.ndarray]:
        """The last level's sites, its table, and the plan among them."""
        if self._whole is not None:
            sites, table = self.instance.candidates, self._whole
            given = places(new, sites)
            chosen = self._searched(self.rows, sites, table, given, count, self.budget, monitor)[0]
            return sites, table, chosen
        likely = self._likely_count() if count is None else count
        sample = self.rows.sampled(SAMPLE + SAMPLE_EACH * (likely + self.rows.zones))
        rounds = self._limits.rounds * (2 if len(self.instance.people) < FEW_PEOPLE else 1)
        scales = np.geomspace(discrete.FARTHEST, discrete.NEAREST, rounds)
        marks = np.append(0, np.linspace(0.35, 1, rounds + 1))
        offered, budget = self._spread(sample, likely), self.budget.times(FIRST_SHARE)
        levels = [sample] * (rounds - 1) + [self.rows] * 2
        for level, rows in enumerate(levels):
            sites = distinct(new.joined(offered))
            table = self._table(rows, sites)
            if level == 0 or count is None:
                sites, table = self._completed(rows, sites, table)
            span = monitor.span(*marks[level : level + 2])
            chosen, core = self._searched(
                rows, sites, table, places(new, sites), count, budget, span
            )
            new = sites.select(chosen)
            if level < rounds:
                if len(new) == count:
                    on_plan(self.instance.existing.joined(new))
                offered = self._around(levels[level + 1], sample, new, scales[level])
                if levels[level + 1] is sample:  # else there is no room for these
                    offered = offered.joined(sites.select(core))
                heat = min(WARM_START, scales[level] ** 0.5)
                budget = replace(self.budget.times(ROUND_SHARE), heat=heat)
        return sites, table, chosen

    @cached_property
    def _whole(self) -> CoverTable | None:
        """The table of all the candidates, if there are no other sites and it is not too large."""
        instance = self.instance
        if instance.feasible:
            return None
        fits = len(instance.candidates) <= WHOLE_TRIPS * self._affordable(self.rows)
        return self._table(self.rows, instance.candidates) if fits else None

    def _table(self, rows: Rows, sites: Sites) -> CoverTable:
        return rows.cover(self.instance.model, self.instance.people, sites.locations)

    @cached_property
    def _share_covered(self) -> float:
        """Of the uncovered, by a usual site."""
        instance, persons = self.instance, np.unique(self.rows.person)
        probes = self._generator_for(self.rows.sampled(SAMPLE)).homes(_PROBES)
        probes = probes.select(self._generator.permutation(len(probes))[:_PROBES])
        if not len(probes):
            raise no_place_error()
        people, reach = instance.people.select(persons), self.rows.reach[persons]
        covers = covers_of(instance.model, people, probes.locations, reach)
        return (covers.nnz + 1) / (len(persons) * len(probes))

    def _affordable(self, rows: Rows) -> float:
        """How many sites a table of these people has room and time for."""
        model = self.instance.model
        if not model.has_map:
            return np.inf
        sites = self._limits.trips / model.slowness / (self._share_covered * len(rows))
        searches = self._limits.steps / (self._share_covered * model.size + 1)
        # Searches start from the people or from the sites, whichever are fewer.
        return min(sites, searches) if len(rows) > searches else sites

    def _generator_for(self, rows: Rows) -> CandidateGenerator:
        """It offers sites to the uncovered, and as many to a small zone as to a large one."""
        persons, row = np.unique(rows.person, return_inverse=True)
        weight = np.bincount(row, rows.importance) * self.instance.weight.sum()
        instance = replace(
            self.instance, people=self.instance.people.select(persons), weight=weight
        )
        return CandidateGenerator(instance, self._generator)

    def _spread(self, rows: Rows, count: int) -> Sites:
        most = min(self._affordable(rows), MOST_SITES + MOST_SITES_EACH * count)
        most = int(max(most, SITES_EACH * count))
        few = rows.sampled(max(SAMPLE, 4 * most))
        generator = self._generator_for(few)
        # Hubs lie on the way to some site, so there must be one.
        plan = self.instance.existing.joined(generator.homes(1).select(np.arange(1)))
        spread = generator.spread(plan, most)
        if len(spread) < count:  # the covered may have to have some
            homes = CandidateGenerator(self.instance, self._generator).homes(count)
            spread = spread.joined(homes)
        return spread

    def _around(self, rows: Rows, sample: Rows, new: Sites, scale: float) -> Sites:
        """Sites near the plan's, for a table of the `rows`."""
        each = self._affordable(rows) / 2 / max(len(new), 1)
        generator = self._generator_for(sample)
        everyone = np.arange(len(generator.weight))
        plan = self.instance.existing.joined(new)
        each = int(np.clip(each, FEWEST_OFFERS, MOST_OFFERS))
        return generator.around(plan, everyone, generator.weight, each, scale)

    @cached_property
    def _everywhere(self) -> Sites:
        """Every candidate, and the allowed place that is quickest from each home."""
        instance = self.instance
        if instance.feasible is None:
            return instance.candidates
        xy = instance.feasible.quickest(instance.model, instance.people.xy)
        return instance.candidates.joined(instance.free_sites(xy))


def _names(sites: Sites) -> list[tuple[float, ...]]:
    """A candidate is known by its index, and a free site by where it is."""
    return list(map(tuple, np.column_stack([sites.index, sites.xy]).tolist()))


def distinct(sites: Sites) -> Sites:
    """In the order of a Hilbert curve, so that a table's near sites are near in memory."""
    rows = np.array(list({name: row for row, name in enumerate(_names(sites))}.values()), np.int64)
    return sites.select(rows[hilbert_order(sites.xy[rows])])


def places(some: Sites, sites: Sites) -> np.ndarray:
    """Where they are among the `sites`."""
    place = {name: row for row, name in enumerate(_names(sites))}
    return np.array([place[name] for name in _names(some)], np.int64)
