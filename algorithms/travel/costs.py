"""A sparse table of trips: for each person, some sites in order of cost."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..results import ROUNDING as ROUNDING
from ..runtime.jit import inner_kernel, kernel
from ..runtime.threads import Pool, ranges

# Rows shorter than this are sorted by insertion alone.
_SHORT_ROW = 48


class Entries(NamedTuple):
    """Trips in any order, with int32 indices. `km` is empty unless lengths were asked for."""

    person: np.ndarray
    site: np.ndarray
    cost: np.ndarray
    km: np.ndarray

    @classmethod
    def none(cls) -> Entries:
        return cls(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0), np.empty(0))

    def where(self, kept: np.ndarray) -> Entries:
        return Entries(*(column[kept] if len(column) else column for column in self))


class Costs(NamedTuple):
    """Person i's trips are at `start[i]:start[i + 1]`, cheapest first. `km` may be empty."""

    start: np.ndarray
    site: np.ndarray
    cost: np.ndarray
    km: np.ndarray

    @classmethod
    def of(cls, parts: Sequence[Entries], people: int, sites: int, pool: Pool) -> Costs:
        """Of a pair that is there twice, the cheaper trip is kept."""
        start = np.zeros(people + 2, np.int64)
        for part in parts:
            _count(part.person, start)
        np.cumsum(start, out=start)
        size = int(start[-1])
        km = np.empty(size if any(len(part.km) for part in parts) else 0)
        table = cls(start[:-1], np.empty(size, np.int32), np.empty(size), km)
        for part in parts:
            _scatter(part, table)
        pool.map(lambda rows: _sort_rows(table, *rows), ranges(people, 1 + size // 200_000))
        size = _drop_repeats(table, np.full(sites, -1, np.int64))
        return cls(table.start, table.site[:size], table.cost[:size], table.km[:size])

    def persons(self) -> np.ndarray:
        """Whose each trip is."""
        return np.repeat(np.arange(len(self.start) - 1, dtype=np.int32), np.diff(self.start))

    def entries(self) -> Entries:
        return Entries(self.persons(), self.site, self.cost, self.km)

    def where(self, kept: np.ndarray) -> Costs:
        at = np.flatnonzero(kept)
        km = self.km[at] if len(self.km) else self.km
        return Costs(np.searchsorted(at, self.start), self.site[at], self.cost[at], km)


@inner_kernel
def _count(person: np.ndarray, start: np.ndarray) -> None:
    for i in person:
        start[i + 2] += 1


@inner_kernel
def _scatter(part: Entries, table: Costs) -> None:
    """Each row's start, which is kept one place on, advances to the row's end."""
    for k in range(len(part.person)):
        at = table.start[part.person[k] + 1]
        table.start[part.person[k] + 1] = at + 1
        table.site[at], table.cost[at] = part.site[k], part.cost[k]
        if len(table.km):
            table.km[at] = part.km[k]


@kernel
def _sort_rows(table: Costs, first: int, end: int) -> None:
    """A radix sort on the leading bits of the costs brings a row near its order, for insertion."""
    longest = 0
    for i in range(first, end):
        longest = max(longest, table.start[i + 1] - table.start[i])
    order, spare = np.empty(longest, np.int64), np.empty(longest, np.int64)
    counts, copy = np.empty(257, np.int64), np.empty((longest, 3))
    for i in range(first, end):
        low, size = table.start[i], table.start[i + 1] - table.start[i]
        cost = table.cost[low : low + size]
        for k in range(size):
            order[k] = np.int64(np.float32(abs(cost[k])).view(np.int32)) << 32 | k
        for shift in range(39 if size < 50 * _SHORT_ROW else 31, 63 if size > _SHORT_ROW else 0, 8):
            for digit in range(257):
                counts[digit] = 0
            for k in range(size):
                counts[(order[k] >> shift & 255) + 1] += 1
            for digit in range(256):
                counts[digit + 1] += counts[digit]
            for k in range(size):
                digit = order[k] >> shift & 255
                spare[counts[digit]] = order[k]
                counts[digit] += 1
            order, spare = spare, order
        for k in range(size):
            item, at = order[k] & 0xFFFFFFFF, k
            while at > 0 and cost[order[at - 1]] > cost[item]:
                order[at] = order[at - 1]
                at -= 1
            order[at] = item
            copy[k, 0], copy[k, 1] = cost[k], table.site[low + k]
            copy[k, 2] = table.km[low + k] if len(table.km) else 0.0
        for k in range(size):
            cost[k], table.site[low + k] = copy[order[k], 0], np.int32(copy[order[k], 1])
            if len(table.km):
                table.km[low + k] = copy[order[k], 2]


@inner_kernel
def _drop_repeats(table: Costs, seen_by: np.ndarray) -> int:
    size = low = 0
    for i in range(len(table.start) - 1):
        for at in range(low, table.start[i + 1]):
            if seen_by[table.site[at]] != i:
                seen_by[table.site[at]] = i
                table.site[size], table.cost[size] = table.site[at], table.cost[at]
                if len(table.km):
                    table.km[size] = table.km[at]
                size += 1
        low, table.start[i + 1] = table.start[i + 1], size
    return size
