"""Branch and bound, for tables that are small enough: the best plan, and that it is the best.

Sites add less together than apart, so the largest gains bound what the rest of a plan can add.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...runtime.jit import inner_kernel, int64
from ...runtime.progress import Monitor
from .moves import (
    COVERED,
    LEAST_SHORTFALL,
    MOST_COVERED,
    Slots,
    Tally,
    noted,
    recount,
    toggle,
    value_of,
)
from .quotas import MET_WITHIN, Merit
from .unmet import QuotaTable

# With more plans than this, or more sites to choose, the tree is too large to be worth trying.
MOST_PLANS, MOST_CHOSEN = 10**24, 100
_WORK_PER_CALL = 50_000_000
# Places in `_Branches.at`.
_DEPTH, _OPENED = 0, 1


class _Branches(NamedTuple):
    """The `trail` lists the sites that are decided: open, or else barred. It is done at depth -1.

    `no_price` is zeros, and the two rows of `largest` are scratch.
    """

    trail: np.ndarray
    is_decided: np.ndarray
    at: np.ndarray
    no_price: np.ndarray
    largest: np.ndarray


class Branched(NamedTuple):
    """`chosen` is the best plan met that beats the one given, of the count or fewer sites.

    If the search `is_complete`, none is better.
    """

    chosen: np.ndarray | None
    is_complete: bool


def branched(
    asked: QuotaTable, count: int, known: Merit, work: float, monitor: Monitor
) -> Branched:
    if count > MOST_CHOSEN or math.comb(len(asked.table.undominated), count) > MOST_PLANS:
        return Branched(None, False)
    sites = asked.table.undominated
    slots = Slots.of(asked.among(sites))
    tally = Tally.of(slots, np.full(count, -1, np.int64))
    recount(slots, tally)
    tally.totals[[LEAST_SHORTFALL, MOST_COVERED]] = known
    tree = _Branches(
        trail=np.zeros(len(sites), np.int64),
        is_decided=np.zeros(len(sites), bool),
        at=np.zeros(2, np.int64),
        no_price=np.zeros(len(slots.need)),
        largest=np.zeros((2, count)),
    )
    while work > 0 and tree.at[_DEPTH] >= 0:
        monitor.check()
        work -= _explore(slots, tally, tree, int(min(work, _WORK_PER_CALL)) + 1)
        recount(slots, tally)
    is_better = Merit(*tally.totals[[LEAST_SHORTFALL, MOST_COVERED]]) != known
    chosen = sites[tally.best[tally.best >= 0]] if is_better else None
    return Branched(chosen, bool(tree.at[_DEPTH] < 0))


@inner_kernel
def _keep_largest(largest: np.ndarray, row: int, count: int, value: float) -> None:
    """The row's first `count` are in falling order."""
    at = count - 1
    if value > largest[row, at]:
        while at > 0 and largest[row, at - 1] < value:
            largest[row, at] = largest[row, at - 1]
            at -= 1
        largest[row, at] = value


@inner_kernel
def _next_site(slots: Slots, tally: Tally, tree: _Branches) -> int:
    """The site to decide next, or -1 if nothing below here can beat the best plan."""
    shortfall, left = noted(slots, tally), len(tally.chosen) - tree.at[_OPENED]
    for k in range(left):
        tree.largest[0, k] = tree.largest[1, k] = 0.0
    best, most = -1, 0.0
    for site in range(len(tree.trail) if left else 0):
        if not tree.is_decided[site]:
            relief = value_of(slots, tally, site, slots.priority, 0.0)
            weight = value_of(slots, tally, site, tree.no_price, 1.0)
            _keep_largest(tree.largest, int64(0), left, relief)
            _keep_largest(tree.largest, int64(1), left, weight)
            urge = relief if shortfall > tally.totals[LEAST_SHORTFALL] + MET_WITHIN else weight
            if best < 0 or urge > most:
                best, most = site, urge
    covered = tally.totals[COVERED]
    for k in range(left):
        shortfall -= tree.largest[0, k]
        covered += tree.largest[1, k]
    spare = tally.totals[LEAST_SHORTFALL] - max(shortfall, 0.0)
    may_cover_more = covered > tally.totals[MOST_COVERED] * (1 + 1e-12)
    # Each zone may keep a shortfall that is rounding.
    may_be_level = spare >= -MET_WITHIN * (1 + len(slots.need))
    return best if spare > MET_WITHIN or (may_be_level and may_cover_more) else -1


@inner_kernel
def _explore(slots: Slots, tally: Tally, tree: _Branches, most_work: int) -> int:
    """Depth first: each site is opened, and later barred. Returns the entries read."""
    at, work = tree.at, 0
    while work < most_work and at[_DEPTH] >= 0:
        site = _next_site(slots, tally, tree)
        work += 4 * len(slots.slot_zone) + len(slots.need) + 20
        if site >= 0:
            tree.trail[at[_DEPTH]], tally.chosen[at[_OPENED]] = site, site
            tree.is_decided[site] = True
            at[_DEPTH] += 1
            at[_OPENED] += 1
            work += toggle(slots, tally, site)
        elif at[_OPENED] == 0:
            at[_DEPTH] = -1
        else:
            while not tally.is_open[tree.trail[at[_DEPTH] - 1]]:
                at[_DEPTH] -= 1
                tree.is_decided[tree.trail[at[_DEPTH]]] = False
            at[_OPENED] -= 1
            work += toggle(slots, tally, tally.chosen[at[_OPENED]])
            tally.chosen[at[_OPENED]] = -1
    return work
