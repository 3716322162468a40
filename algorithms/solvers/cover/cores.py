"""A search of a large table in turns: on all its sites, and on a core of those that did well."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ..discrete.budget import SearchBudget
from .backup_table import BackupTable
from .unmet import QuotaTable

# The core has this many sites for each of the plan's, and so many more.
CORE_EACH, CORE_SPARE = 5, 40
# It is chosen so often, and gets this share of the budget.
CORES, CORE_SHARE = 3, 0.6

_Table = TypeVar("_Table", QuotaTable, BackupTable)
_Search = TypeVar("_Search", bound="CoreSearch[Any]")


class CoreSearch(ABC, Generic[_Table]):
    """A plan is `chosen`: an array of sites of the table. `visits` counts each site's draws."""

    def __init__(
        self, asked: _Table, generator: np.random.Generator, pool: Pool, monitor: Monitor
    ) -> None:
        self.asked: _Table = asked
        self.generator = generator
        self.pool = pool
        self.monitor = monitor
        self.visits = np.zeros(asked.table.sites)

    def core(self, chosen: np.ndarray) -> np.ndarray:
        """The plan's sites, and those that were drawn most often; in order."""
        liked = np.argsort(-self.visits, kind="stable")[: CORE_EACH * len(chosen) + CORE_SPARE]
        return np.union1d(chosen, liked)

    @abstractmethod
    def _among(self, sites: np.ndarray) -> _Table:
        """The same question, with only these sites."""

    def _has_choice(self, chosen: np.ndarray) -> bool:
        return bool(len(chosen) and len(self.asked.weight))

    def _in_cores(
        self: _Search,
        search: Callable[[_Search, np.ndarray, SearchBudget], np.ndarray],
        chosen: np.ndarray,
        budget: SearchBudget,
    ) -> np.ndarray:
        if not self._has_choice(chosen):
            return chosen
        if self.asked.table.sites <= 1.5 * (CORE_EACH * len(chosen) + CORE_SPARE):
            return search(self, chosen, budget)
        cores = CORES if budget.is_fresh else 1
        for done in range(cores):
            self.monitor.step(done / cores)
            self.visits /= 4
            chosen = search(self, chosen, budget.times((1 - CORE_SHARE) / cores))
            sites = self.core(chosen)
            core = type(self)(self._among(sites), self.generator, self.pool, self.monitor)
            found = search(core, np.searchsorted(sites, chosen), budget.times(CORE_SHARE / cores))
            chosen = sites[found]
        return chosen
