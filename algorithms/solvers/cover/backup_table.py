"""What the fixed sites leave exposed, and the same as a table for some sites to choose from."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...runtime.progress import Monitor
from ...runtime.threads import ranges
from ..instance import Instance
from .backup import Backup, InReach
from .rows import CoverRows
from .table import CoverTable, covers_of

# Listing a plan takes as long as reading this many groups, and so many are read at once.
_WORK_PER_PLAN, _BATCH = 100, 2_000_000
# Trying every plan holds a dense table of so many cells at most, and so many sites of plans.
_MOST_CELLS, _MOST_CHOICES = 5e7, 5e6


@dataclass(frozen=True)
class Exposed(CoverRows):
    """A row for each `person` to whom one more site matters, with what the first would be worth.

    Where a site can be lost, `zone` numbers from 1 the fixed site that alone covers them, and
    `alone` has each such site's people, after a 0. The fixed sites' cover is worth `held`.
    """

    backup: Backup
    limits: np.ndarray
    alone: np.ndarray
    held: float

    @classmethod
    def of(cls, instance: Instance, backup: Backup, limits: np.ndarray) -> Exposed:
        weight, fixed = instance.weight, instance.existing.locations
        covers = covers_of(instance.model, instance.people, fixed, limits).tocoo()
        reach = InReach.of(covers.row, covers.col, len(weight))
        person = np.flatnonzero(reach.times < backup.depth).astype(np.int64)
        held = float(weight @ backup.worth(reach.times))
        if backup.loses_one:
            zone = np.searchsorted(np.union1d(reach.only, [-1]), reach.only[person])
            worth = weight[person]
        else:
            zone = np.zeros(len(person), np.int64)
            worth = weight[person] * backup.fading ** reach.times[person]
        zone = zone.astype(np.int64)
        alone = np.bincount(zone, worth * (zone > 0), 1).astype(float)
        return cls(person, zone, worth[:, None], backup, limits, alone, held)

    @property
    def reach(self) -> np.ndarray:
        return self.limits

    @property
    def zones(self) -> int:
        return len(self.alone)

    @cached_property
    def importance(self) -> np.ndarray:
        """Those who hang on a site count as its loss does beside the worst, and at most half."""
        share = np.where(self.zone > 0, self.alone[self.zone] / (2 * self.alone.max() or 1.0), 1.0)
        weight = self.amounts[:, 0] * share
        return weight / weight.sum()

    def asked_of(self, table: CoverTable, is_free: np.ndarray) -> BackupTable:
        return BackupTable(table, self.backup, is_free, self.alone, self.held)


@dataclass(frozen=True)
class BackupTable:
    """A plan is `chosen`: sites of the table, of which one that `is_free` may be repeated.

    The labels, `alone` and `held` are as in `Exposed`.
    """

    table: CoverTable
    backup: Backup
    is_free: np.ndarray
    alone: np.ndarray
    held: float

    @property
    def weight(self) -> np.ndarray:
        return self.table.amounts[:, 0]

    @cached_property
    def is_open(self) -> np.ndarray:
        """Which groups a first new site would add to the value, and not just back up."""
        return self.table.label == 0

    def room(self, count: int) -> np.ndarray:
        """How many of so many facilities are of use at each site."""
        return np.where(self.is_free, min(count, self.backup.depth), 1).astype(np.int64)

    def among(self, sites: np.ndarray) -> BackupTable:
        return replace(self, table=self.table.among(sites), is_free=self.is_free[sites])

    def times(self, chosen: np.ndarray) -> np.ndarray:
        """With the fixed site of each group that has one."""
        return self.table.times(chosen) + ~self.is_open

    def value(self, chosen: np.ndarray) -> float:
        return self._value(self.table.times(chosen), chosen)

    @cached_property
    def most(self) -> float:
        """With every site, and free ones without end."""
        covers = self.table.covers
        times = np.where(covers @ self.is_free.astype(float) > 0, np.inf, np.diff(covers.indptr))
        return self._value(times, np.arange(self.table.sites))

    def _value(self, times: np.ndarray, chosen: np.ndarray) -> float:
        weight = self.weight * self.is_open
        value = self.held + float(weight @ self.backup.worth(times))
        if not self.backup.loses_one:
            return value
        backed_up = self.weight * (times > 0) * ~self.is_open
        fixed = self.alone - np.bincount(self.table.label, backed_up, len(self.alone))
        new = self.table.columns[chosen] @ (weight * (times == 1))
        return value - max(float(fixed.max()), float(new.max(initial=0)))

    def enumerated(self, count: int, work: float, monitor: Monitor) -> np.ndarray | None:
        """The best plan of up to `count` sites. None if trying them all is more than the `work`."""
        is_useful = np.diff(self.table.columns.indptr) > 0
        sites = np.repeat(np.arange(self.table.sites), self.room(count) * is_useful)
        if len(sites) <= count or not count:
            return sites[:count]
        each = count * len(self.weight) + _WORK_PER_PLAN
        if len(sites) * len(self.weight) > _MOST_CELLS:
            return None
        if math.comb(len(sites), count) > min(work / each, _MOST_CHOICES / count):
            return None
        plans = np.array(list(itertools.combinations(range(len(sites)), count)), np.int64)
        covers = self.table.columns[sites].astype(bool).toarray()
        values = []
        for first, end in ranges(len(plans), 1 + len(plans) * each // _BATCH):
            monitor.check()
            values.append(self._values(covers[plans[first:end]]))
        return sites[plans[np.concatenate(values).argmax()]]

    def _values(self, covers: np.ndarray) -> np.ndarray:
        """Less what is held, of plans whose `covers` have the shape (plans, sites, groups)."""
        times, weight = covers.sum(axis=1), self.weight * self.is_open
        values = self.backup.worth(np.arange(covers.shape[1] + 1))[times] @ weight
        if not self.backup.loses_one:
            return values
        new = (covers & (times == 1)[:, None]) @ weight
        shape = len(self.alone), len(weight)
        own = sparse.csr_matrix((self.weight, (self.table.label, np.arange(len(weight)))), shape)
        fixed = (self.alone - (own @ (times > 0).T).T)[:, 1:]
        return values - np.concatenate([new, fixed], axis=1).max(axis=1)
