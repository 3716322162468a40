"""What the fixed sites leave to be done, and the same as a table for some sites to choose from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..instance import Instance
from .quotas import MET_WITHIN, Merit, Quotas, beyond_rounding
from .rows import CoverRows
from .table import CoverTable

# The columns of a table's amounts: points of the group's zone, and its weight in the nation.
POINTS, WEIGHT = 0, 1


@dataclass(frozen=True)
class QuotaTable:
    """The table's labels are zones. Each is to gain the points that it has `wanted`."""

    table: CoverTable
    wanted: np.ndarray
    priority: np.ndarray

    @property
    def points(self) -> np.ndarray:
        return self.table.amounts[:, POINTS]

    @property
    def weight(self) -> np.ndarray:
        return self.table.amounts[:, WEIGHT]

    @cached_property
    def most(self) -> np.ndarray:
        """What each zone would gain from all the sites."""
        return self.gained(np.ones(len(self.points)))

    @cached_property
    def need(self) -> np.ndarray:
        """As much of what is wanted as these sites can give."""
        return beyond_rounding(np.minimum(self.wanted, self.most))

    @property
    def unavoidable(self) -> float:
        """The shortfall with every site open. A `Merit` leaves it out."""
        return float(self.priority @ beyond_rounding(self.wanted - self.need))

    @cached_property
    def even_price(self) -> np.ndarray:
        """Of a point of each zone, such that its best site earns 1. It is 0 with no need."""
        best = self.offered().max(axis=1).toarray()[:, 0]
        return 1 / np.where(self.need > 0, np.minimum(best, self.need), np.inf)

    def gained(self, share: np.ndarray) -> np.ndarray:
        """Each zone's points, with this share of each group."""
        return np.bincount(self.table.label, self.points * share, len(self.wanted))

    def offered(self, share: np.ndarray | float = 1.0) -> sparse.csr_matrix:
        """Shape (zones, sites): the points that each site covers, of this share of each group."""
        groups = np.arange(len(self.points))
        shape = len(self.wanted), len(groups)
        by_zone = sparse.csr_matrix((self.points * share, (self.table.label, groups)), shape)
        return by_zone @ self.table.covers

    def merit(self, chosen: np.ndarray) -> Merit:
        is_covered = self.table.times(chosen) > 0
        lack = beyond_rounding(self.need - self.gained(is_covered))
        return Merit(float(self.priority @ lack), float(self.weight @ is_covered))

    def among(self, sites: np.ndarray) -> QuotaTable:
        return replace(self, table=self.table.among(sites))

    def itemised(self) -> QuotaTable:
        """Where a zone needs all its groups, each becomes a zone. The same plans meet every need.

        A search for such a plan can then give weight to a small group that is hard to cover.
        """
        table = self.table
        has_several = np.bincount(table.label, minlength=len(self.need)) > 1
        is_whole = has_several & (self.need > 0) & (self.need >= self.most)
        groups = np.flatnonzero(is_whole[table.label] & (self.points > MET_WITHIN))
        if not len(groups):
            return self
        label = table.label.copy()
        label[groups] = len(self.wanted) + np.arange(len(groups))
        wanted = np.concatenate([self.need * ~is_whole, self.points[groups]])
        priority = np.concatenate([self.priority, self.priority[table.label[groups]]])
        return QuotaTable(replace(table, label=label), wanted, priority)


@dataclass(frozen=True)
class Unmet(CoverRows):
    """A row for each `person` whom no fixed site covers, and each `zone` that they are in.

    The last zone has those who are in none. The zones `have` some points already, and the nation
    the weight `covered`.
    """

    quotas: Quotas
    have: np.ndarray
    covered: float

    @classmethod
    def of(cls, instance: Instance, quotas: Quotas) -> Unmet:
        is_covered = np.zeros(len(instance.weight), bool)
        if len(instance.existing):
            nearest = instance.model.nearest(instance.people, instance.existing.locations)
            is_covered = quotas.are_covered(nearest.cost[:, 0])
        shares = quotas.residents.tocoo()
        zoned = np.bincount(shares.col, shares.data, len(is_covered))
        outside = np.flatnonzero(zoned == 0)
        person = np.concatenate([shares.col, outside]).astype(np.int64)
        zone = np.concatenate([shares.row, np.full(len(outside), len(quotas.each))])
        points = np.append(shares.data * quotas.each[shares.row], np.zeros(len(outside)))
        part = np.append(shares.data / (zoned[shares.col] + 1e-300), np.ones(len(outside)))
        have = np.bincount(zone, points * is_covered[person], len(quotas.each) + 1)
        rows = np.flatnonzero(~is_covered[person] & (part > 0))
        rows = rows[np.argsort(person[rows], kind="stable")]
        amounts = np.column_stack([points, part * instance.weight[person]])[rows]
        covered = float(instance.weight @ is_covered)
        return cls(person[rows], zone[rows].astype(np.int64), amounts, quotas, have, covered)

    @property
    def reach(self) -> np.ndarray:
        return self.quotas.reach

    @property
    def zones(self) -> int:
        return len(self.have)

    def wanted(self, percent: float) -> np.ndarray:
        return beyond_rounding(percent * np.append(self.quotas.each > 0, False) - self.have)

    def by_zone(self, each: np.ndarray) -> np.ndarray:
        return np.bincount(self.zone, each, len(self.have))

    @cached_property
    def importance(self) -> np.ndarray:
        """Of each row: its share of the weight, and of the points of the zones that want any."""
        points = self.amounts[:, POINTS] * (self.wanted(self.quotas.percent) > 0)[self.zone]
        weight = self.amounts[:, WEIGHT]
        return points / (points.sum() or 1.0) + weight / weight.sum()

    def asked_of(self, table: CoverTable, percent: float | None = None) -> QuotaTable:
        wanted = self.wanted(self.quotas.percent if percent is None else percent)
        return QuotaTable(table, wanted, np.append(self.quotas.priority, 1.0))
