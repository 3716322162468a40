"""Greedy construction, swaps and kicks on a table of odds.

Opening a site changes every other site's gain. Only the large changes are followed, which is enough
to draw up a shortlist; a move is always judged by its exact gain.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix

from ...runtime.jit import inner_kernel, uint64
from ...runtime.progress import Monitor
from .odds import OddsRows, evenly

# The estimates follow the highest odds: this share of them, or so many if that is more.
_FOLLOWED_SHARE, _FOLLOWED = 0.12, 60_000
# And they follow a person once the pull on them has changed by this share.
_STALE = 0.02
# The sites with the best estimates, whose gains are then worked out.
_SHORTLIST = 8
# A move must win this share of all the stakes, or it is rounding. Under the second, it may be.
_ROUNDING, _SURE = 1e-11, 1e-6
# A kick moves up to this many sites, each to one of so many for every open site that gain most.
_MOST_KICKED, _KICK_CHOICES = 3, 20
# The calls of one try take as long as reading this many odds.
_TRY_OVERHEAD = 40_000


class Exchanger:
    """`table` has a row for each site. `work` counts the odds that have been read."""

    def __init__(self, table: csr_matrix, stake: np.ndarray, monitor: Monitor) -> None:
        self._table = table
        self._by_site = OddsRows.of(table)
        self._by_person = OddsRows.of(_highest(table).T.tocsr())
        self._stake = stake
        self._monitor = monitor
        self._every = np.arange(table.shape[0], dtype=np.int64)
        self._is_open = np.zeros(table.shape[0], bool)
        self._estimate = np.zeros(table.shape[0])
        self._held, self._seen = np.zeros((2, len(stake)))
        self.work = 0

    def value(self, plan: np.ndarray) -> float:
        held = self._odds_of(plan)
        return float(self._stake @ (held / (1 + held)))

    def filled(self, plan: np.ndarray, count: int) -> np.ndarray:
        """With the sites that gain most, one after another."""
        sites = plan.tolist()
        for size in range(len(sites), count):
            if size == len(plan) or size & (size - 1) == 0:
                self._reset(np.array(sites, np.int64))
            sites.append(self._best(_SHORTLIST)[0])
            self._set(sites[-1], True)
        return np.array(sites, np.int64)

    def descended(self, plan: np.ndarray, shortlist: int = _SHORTLIST) -> np.ndarray:
        """Each site in turn goes to where it wins most, until none moves."""
        plan, still, turn = plan.copy(), 0, 0
        least = _ROUNDING * self._stake.sum()
        while still < len(plan) < len(self._every):
            if not (row := turn % len(plan)):
                self._reset(plan)
            turn += 1
            site = int(plan[row])
            self._set(site, False)
            best, gain = self._best(shortlist)
            own = self._gains(plan[row : row + 1])[0]
            # Taking high odds out of a sum leaves little of its digits, so a move is checked.
            moves = (
                best != site and gain > own + least and self._is_better(plan, row, best, gain - own)
            )
            plan[row] = best if moves else site
            still = 1 if moves else still + 1
            self._set(int(plan[row]), True)
        return plan

    def kicked(
        self, plan: np.ndarray, generator: np.random.Generator, work: float, patience: int
    ) -> np.ndarray:
        """Iterated local search, for so much `work` or until so many kicks in a row fail."""
        best, failed, begun = self.value(plan), 0, self.work
        closed = len(self._every) - len(plan)
        while closed and failed < patience and self.work < begun + work:
            self._monitor.step((self.work - begun) / work)
            moved = int(generator.integers(1, min(_MOST_KICKED, len(plan), closed) + 1))
            self._reset(plan)
            liked = self._shortlist(_KICK_CHOICES * len(plan))
            other = generator.permutation(plan)
            other[-moved:] = generator.choice(liked, moved, replace=False)
            other = self.descended(other)
            failed += 1
            if (value := self.value(other)) > best + _ROUNDING * self._stake.sum():
                plan, best, failed = other, value, 0
        return plan

    def _is_better(self, plan: np.ndarray, row: int, site: int, margin: float) -> bool:
        if margin > _SURE * self._stake.sum():
            return True
        other = plan.copy()
        other[row] = site
        return self.value(other) > self.value(plan) + _ROUNDING * self._stake.sum()

    def _odds_of(self, plan: np.ndarray) -> np.ndarray:
        return np.asarray(self._table[plan].T @ np.ones(len(plan)))

    def _reset(self, plan: np.ndarray) -> None:
        self._is_open[:] = False
        self._is_open[plan] = True
        self._held[:] = self._seen[:] = self._odds_of(plan)
        self._estimate[:] = self._gains(self._every)

    def _set(self, site: int, is_open: bool) -> None:
        self._is_open[site] = is_open
        sign = 1.0 if is_open else -1.0
        tables = self._by_site, self._by_person
        self.work += _shift(
            *tables, self._stake, site, sign, self._held, self._seen, self._estimate
        )

    def _shortlist(self, count: int) -> np.ndarray:
        closed = np.flatnonzero(~self._is_open).astype(np.int64)
        if count >= len(closed):
            return closed
        return np.sort(closed[np.argpartition(-self._estimate[closed], count)[:count]])

    def _best(self, shortlist: int) -> tuple[int, float]:
        self._monitor.check()
        self.work += _TRY_OVERHEAD + 4 * len(self._every)
        sites = self._shortlist(shortlist)
        gains = self._gains(sites)
        return int(sites[gains.argmax()]), float(gains.max())

    def _gains(self, sites: np.ndarray) -> np.ndarray:
        gains = np.empty(len(sites))
        self.work += _list_gains(self._by_site, self._stake, self._held, sites, gains)
        return gains


def _highest(table: csr_matrix) -> csr_matrix:
    share = max(_FOLLOWED_SHARE, _FOLLOWED / max(table.nnz, 1))
    if share >= 1:
        return table
    least = np.quantile(table.data[evenly(table.nnz, _FOLLOWED)], 1 - share)
    at = np.flatnonzero(table.data >= least)
    start = np.searchsorted(at, table.indptr)
    return csr_matrix((table.data[at], table.indices[at], start), table.shape)


@inner_kernel
def _list_gains(
    table: OddsRows, stake: np.ndarray, held: np.ndarray, sites: np.ndarray, gains: np.ndarray
) -> int:
    """Of opening each of the `sites`, where the open ones' odds are `held`. Returns the work."""
    work = 0
    for row in range(len(sites)):
        first, end = table.start[sites[row]], table.start[sites[row] + 1]
        gain = 0.0
        for k in range(uint64(first), uint64(end)):
            person, odds = table.column[k], table.odds[k]
            whole = 1 + held[person]
            gain += stake[person] * odds / (whole * (whole + odds))
        gains[row] = gain
        work += end - first
    return work


@inner_kernel
def _shift(
    by_site: OddsRows,
    by_person: OddsRows,
    stake: np.ndarray,
    site: int,
    sign: float,
    held: np.ndarray,
    seen: np.ndarray,
    estimate: np.ndarray,
) -> int:
    """Open or close a site. The estimates are for the odds that were last `seen`."""
    work = 0
    for k in range(by_site.start[site], by_site.start[site + 1]):
        person = by_site.column[k]
        held[person] = max(held[person] + sign * by_site.odds[k], 0.0)
        now, was = 1 + held[person], 1 + seen[person]
        work += 1
        if abs(now - was) > _STALE * min(now, was):
            seen[person] = held[person]
            first, end = by_person.start[person], by_person.start[person + 1]
            for at in range(uint64(first), uint64(end)):
                odds = by_person.odds[at]
                after, before = now * (now + odds), was * (was + odds)
                change = odds * (before - after) / (before * after)
                estimate[by_person.column[at]] += stake[person] * change
            work += end - first
    return work
