"""The people whom more sites could help, as the rows from which tables of cover are made."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ...results import ROUNDING
from ...travel.model import Locations, TravelModel
from .table import CoverTable, covers_of

Rows = TypeVar("Rows", bound="CoverRows")


@dataclass(frozen=True)
class CoverRows(ABC):
    """Each row is of one `person` of the instance. Rows of different `zone` are never merged."""

    person: np.ndarray
    zone: np.ndarray
    amounts: np.ndarray

    @property
    @abstractmethod
    def reach(self) -> np.ndarray:
        """For each of the instance's people, the longest trip that covers them."""

    @property
    @abstractmethod
    def zones(self) -> int:
        """How many there are."""

    @property
    @abstractmethod
    def importance(self) -> np.ndarray:
        """Of each row. Samples are drawn by it, and sites offered."""

    def are_covered(
        self, cost: np.ndarray, persons: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        return cost <= self.reach[persons] * (1 + 2 * ROUNDING)

    def __len__(self) -> int:
        return len(self.person)

    def select(self: Rows, rows: np.ndarray | slice) -> Rows:
        return replace(
            self, person=self.person[rows], zone=self.zone[rows], amounts=self.amounts[rows]
        )

    def sampled(self: Rows, count: int) -> Rows:
        """About `count` rows. Each stands for a run of near rows of its zone."""
        if len(self) <= 2 * count:
            return self
        order = np.argsort(self.zone, kind="stable")
        # Those who count for little are spread wide, and a run of them should not be.
        size = np.sqrt(self.importance[order])
        running = np.cumsum(size) * count / size.sum()
        is_first = (np.diff(running // 1, prepend=-1) > 0) | (
            np.diff(self.zone[order], prepend=-1) > 0
        )
        first = np.flatnonzero(is_first)
        held = np.add.reduceat(self.importance[order], first)
        middle = np.searchsorted(np.cumsum(self.importance[order]), np.cumsum(held) - held / 2)
        rows = order[np.clip(middle, first, np.append(first[1:], len(order)) - 1)]
        sample = replace(self.select(rows), amounts=np.add.reduceat(self.amounts[order], first))
        return sample.select(np.argsort(rows))

    def cover(self, model: TravelModel, people: Locations, sites: Locations) -> CoverTable:
        """`people` are all of the instance's."""
        persons, row = np.unique(self.person, return_inverse=True)
        covers = covers_of(model, people.select(persons), sites, self.reach[persons])
        return CoverTable.merged(covers[row], self.zone, self.amounts)
