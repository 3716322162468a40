"""A share of each zone's people that is to be covered. This imports no numba."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...results import ROUNDING

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

# A zone this many points short of its quota has met it: the rest is rounding.
MET_WITHIN = 1e-9


class Merit(NamedTuple):
    """Of a plan: first the least `shortfall`, then the most weight `covered`."""

    shortfall: float
    covered: float

    def beats(self, other: Merit) -> bool:
        if abs(self.shortfall - other.shortfall) > MET_WITHIN:
            return self.shortfall < other.shortfall
        return self.covered > other.covered * (1 + 1e-12)


@dataclass(frozen=True, eq=False)
class Quotas:
    """`residents` (zones, people) is how many of each zone's people each person stands for.

    A person is covered by a trip within their own `reach`. Each zone with people is to have
    `percent` of them covered, and each point that it lacks counts `priority` times.
    """

    residents: csr_matrix
    priority: np.ndarray
    percent: float
    reach: np.ndarray

    @cached_property
    def each(self) -> np.ndarray:
        """The points that one resident is of their zone; 0 for a zone with nobody."""
        people = self.residents @ np.ones(len(self.reach))
        return 100 / np.where(people > 0, people, np.inf)

    def are_covered(
        self, cost: np.ndarray, persons: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        return cost <= self.reach[persons] * (1 + 2 * ROUNDING)

    def percents(self, is_covered: np.ndarray) -> np.ndarray:
        """Of each zone. Several plans, as rows, get a row each."""
        return (self.residents @ is_covered.T.astype(float)).T * self.each

    def lack(self, is_covered: np.ndarray) -> np.ndarray:
        """The points that each zone is short."""
        return beyond_rounding(self.percent * (self.each > 0) - self.percents(is_covered))

    def shortfall(self, is_covered: np.ndarray) -> np.ndarray:
        return self.lack(is_covered) @ self.priority


def beyond_rounding(lack: np.ndarray) -> np.ndarray:
    return np.where(lack > MET_WITHIN, lack, 0.0)
