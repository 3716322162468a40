"""Which sites cover whom. People who are alike in that, and have the same label, are one group."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...travel.costs import ROUNDING
from ...travel.model import Locations, TravelModel

# Sites that others make needless are sought where that takes no more steps than this.
_MOST_OVERLAPS = 1e7


@dataclass(frozen=True)
class CoverTable:
    """`covers` (groups, sites) has a 1 where a site covers a group, and no empty row.

    Each column of `amounts` is something that adds up over a group's members, such as people.
    """

    covers: sparse.csr_matrix
    label: np.ndarray
    amounts: np.ndarray

    @classmethod
    def merged(
        cls, covers: sparse.csr_matrix, label: np.ndarray, amounts: np.ndarray
    ) -> CoverTable:
        """The groups keep the order of their first members."""
        rows = np.flatnonzero(np.diff(covers.indptr))
        _, first, group = np.unique(
            _fingerprints(covers, label)[rows], return_index=True, return_inverse=True
        )
        sums = np.column_stack([np.bincount(group, own, len(first)) for own in amounts[rows].T])
        order = np.argsort(first)
        kept = rows[first[order]]
        return cls(covers[kept], label[kept], sums[order].astype(float))

    @classmethod
    def stacked(cls, tables: Sequence[CoverTable]) -> CoverTable:
        """Of different people and the same sites."""
        return cls.merged(
            sparse.vstack([table.covers for table in tables], format="csr"),
            np.concatenate([table.label for table in tables]),
            np.concatenate([table.amounts for table in tables]),
        )

    @property
    def sites(self) -> int:
        return int(self.covers.shape[1])

    @cached_property
    def columns(self) -> sparse.csr_matrix:
        """Shape (sites, groups)."""
        return self.covers.T.tocsr()

    def times(self, chosen: np.ndarray) -> np.ndarray:
        """How many of these sites cover each group."""
        return np.bincount(self.columns[chosen].indices, minlength=len(self.label))

    def among(self, sites: np.ndarray) -> CoverTable:
        """With fewer sites to tell people apart, there are far fewer groups."""
        return self.merged(self.columns[sites].T.tocsr(), self.label, self.amounts)

    def lumped(self, size: int) -> CoverTable:
        """Runs of `size` groups with one label become one, which any of their sites covers.

        No plan covers less here, so this serves for bounds.
        """
        order = np.argsort(self.label, kind="stable")
        label = self.label[order]
        is_first = (np.arange(len(order)) - np.searchsorted(label, label)) % size == 0
        lumps = sparse.csr_matrix((np.ones(len(order)), (np.cumsum(is_first) - 1, order)))
        return self.merged((lumps @ self.covers).sign(), label[is_first], lumps @ self.amounts)

    @cached_property
    def undominated(self) -> np.ndarray:
        """The sites that cover somebody, less those that another covers all the people of."""
        size = np.diff(self.columns.indptr)
        is_kept = size > 0
        if (np.diff(self.covers.indptr).astype(float) ** 2).sum() <= _MOST_OVERLAPS:
            shared = (self.columns @ self.covers).tocoo()
            own, other = shared.row, shared.col
            is_within = (shared.data == size[own]) & ((size[other] > size[own]) | (other < own))
            is_kept[own[is_within]] = False
        return np.flatnonzero(is_kept)


def covers_of(
    model: TravelModel, people: Locations, sites: Locations, reach: np.ndarray
) -> sparse.csr_matrix:
    """Shape (people, sites), with a 1 for each trip within its person's `reach`."""
    shape = len(people), len(sites)
    if not min(shape):
        return sparse.csr_matrix(shape)
    # The model allows for rounding once, and a reported figure twice.
    trips = model.within(people, sites, reach * (1 + ROUNDING))
    return sparse.csr_matrix((np.ones(len(trips.site)), trips.site, trips.start), shape)


def _fingerprints(covers: sparse.csr_matrix, label: np.ndarray) -> np.ndarray:
    """Sums of random 64-bit keys (Zobrist's hashing). Two rows that differ match once in 10^19."""
    sites = covers.shape[1]
    count = sites + int(label.max(initial=0)) + 1
    keys = np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)
    running = np.zeros(covers.nnz + 1, np.uint64)
    np.cumsum(keys[covers.indices], out=running[1:])
    return np.diff(running[covers.indptr]) + keys[sites + label]
