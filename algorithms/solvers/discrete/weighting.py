"""Covering everyone with a given number of sites.

Zhang, Lü, Su, Li, Fang and Ma, "Vertex weighting-based tabu search for p-center problem" (2020):
swap in a site for someone uncovered, and make those who stay uncovered weigh more.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import inner_kernel, int64, pasted_kernel, uint64
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ..instance import FIXED, NEW
from .cycling import JOBS
from .table import ValueTable

# At most this many sites are tried for an uncovered person, at random.
TRIED = 48
# Entries read before the searches compare notes: from a millisecond up to a tenth of a second.
FIRST_WORK, MOST_WORK = 300_000, 50_000_000
# However little work is allowed, a search gets this much: some dozens of swaps.
LEAST_WORK = 20_000
# What trying a site and taking a step cost besides the entries that they read.
_WORK_PER_SITE, _WORK_PER_STEP = 8, 60
_NO_SWAP = 2**62


class _CoverState(NamedTuple):
    """`owners` is the sum of a person's open sites, and so their only one if `times` is 1.

    `uncovered` lists people, with their number last, and `slot` says where each is in it.
    `moved` is the step at which each site last did, with the present step last. `loss` is the
    weight that only that site covers. `back` and `touched` are scratch for `_price_opening`.
    """

    kind: np.ndarray
    is_open: np.ndarray
    members: np.ndarray
    moved: np.ndarray
    weight: np.ndarray
    times: np.ndarray
    owners: np.ndarray
    uncovered: np.ndarray
    slot: np.ndarray
    loss: np.ndarray
    back: np.ndarray
    touched: np.ndarray


def cover_all(
    table: ValueTable,
    kind: np.ndarray,
    is_open: np.ndarray,
    weights: np.ndarray,
    work: float,
    generator: np.random.Generator,
    pool: Pool,
    monitor: Monitor,
) -> tuple[np.ndarray | None, float]:
    """Sites that cover all the table's persons, if any are found, and the work that is left.

    `weights` (int64) has a row for each job and a column for each person, and carries what is
    learned from one radius to the next.
    """
    states = [_state_of(table, kind, is_open, own[table.persons]) for own in weights]
    work = max(work - 4 * len(table.site), 1)
    turn, found = int(np.clip(work, LEAST_WORK, FIRST_WORK)), None
    while found is None and work > 0:
        monitor.check()
        seeds = generator.integers(2**30, size=JOBS).tolist()
        done = pool.map(lambda job: _search(table, *job), zip(states, [turn] * JOBS, seeds))
        found = next((state.is_open for state in states if state.uncovered[-1] == 0), None)
        work, turn = work - max(done), int(min(1.5 * turn, MOST_WORK, max(work / 4, FIRST_WORK)))
    for own, state in zip(weights, states):
        own[table.persons] = state.weight
    return found, work


def _state_of(
    table: ValueTable, kind: np.ndarray, is_open: np.ndarray, weight: np.ndarray
) -> _CoverState:
    sites, people = len(kind), len(weight)
    state = _CoverState(
        kind=kind,
        is_open=kind == FIXED,
        members=np.flatnonzero(is_open & (kind != FIXED)).astype(np.int64),
        moved=np.append(np.full(sites, -9, np.int64), np.int64(0)),
        weight=weight,
        times=np.zeros(people, np.int32),
        owners=np.zeros(people, np.int64),
        uncovered=np.arange(people + 1, dtype=np.int64),
        slot=np.arange(people, dtype=np.int64),
        loss=np.zeros(sites, np.int64),
        back=np.zeros(sites, np.int64),
        touched=np.empty(sites + 2, np.int64),
    )
    _open_members(table, state)
    return state


@inner_kernel
def _open_members(table: ValueTable, state: _CoverState) -> None:
    for site in state.members:
        _flip(table, state, site)


@inner_kernel
def _flip(table: ValueTable, state: _CoverState, site: int) -> None:
    """Open a closed site, or close an open one."""
    times, owners, loss = state.times, state.owners, state.loss
    uncovered, slot = state.uncovered, state.slot
    state.is_open[site] = not state.is_open[site]
    sign = 1 if state.is_open[site] else -1
    for i in table.column_person[table.column_start[site] : table.column_start[site + 1]]:
        if times[i] == 1:
            loss[owners[i]] -= state.weight[i]
        elif times[i] == 0:
            uncovered[-1] -= 1
            last = uncovered[uncovered[-1]]
            uncovered[slot[i]], slot[last] = last, slot[i]
        times[i] += sign
        owners[i] += sign * site
        if times[i] == 1:
            loss[owners[i]] += state.weight[i]
        elif times[i] == 0:
            uncovered[uncovered[-1]], slot[i] = i, uncovered[-1]
            uncovered[-1] += 1


@pasted_kernel
def _idlest(state: _CoverState, tabu_from: int) -> tuple[int, int]:
    """The new and the existing site that would be missed least, or -1. The longer unmoved wins."""
    loss, moved = state.loss, state.moved
    new = existing = -1
    for site in state.members:
        if moved[site] >= tabu_from:
            continue
        is_new = state.kind[site] == NEW
        rival = new if is_new else existing
        if rival < 0 or (loss[site], moved[site]) < (loss[rival], moved[rival]):
            if is_new:
                new = site
            else:
                existing = site
    return new, existing


@pasted_kernel
def _price_opening(table: ValueTable, state: _CoverState, site: int) -> tuple[int, int]:
    """The uncovered weight that a site would cover, and how many open sites it has `touched`.

    Each of those gets `back` the part of its loss that this site would cover too.
    """
    gain = count = 0
    for i in table.column_person[table.column_start[site] : table.column_start[site + 1]]:
        gain += state.weight[i] if state.times[i] == 0 else 0
        if state.times[i] == 1:
            owner = uint64(state.owners[i])
            state.touched[count] = owner
            count += state.back[owner] == 0
            state.back[owner] += state.weight[i]
    return gain, count


@pasted_kernel
def _best_swap(
    table: ValueTable, state: _CoverState, person: int, tabu_from: int
) -> tuple[int, int, int, int]:
    """A site that covers the person, one to close, the change in uncovered weight, and the work.

    Sites that have moved since step `tabu_from` stay as they are. If all do, both sites are -1.
    """
    moved, kind, touched = state.moved, state.kind, state.touched
    idlest_new, idlest_existing = _idlest(state, tabu_from)
    first = table.start[person]
    choices = table.start[person + 1] - first
    opened = closed = -1
    best, best_recency = _NO_SWAP, 0
    work = 0
    for k in range(min(choices, TRIED)):
        site = int64(table.site[first + (k if choices <= TRIED else np.random.randint(choices))])
        if moved[site] >= tabu_from:
            continue
        gain, count = _price_opening(table, state, site)
        work += table.column_start[site + 1] - table.column_start[site] + _WORK_PER_SITE
        touched[count] = idlest_new if kind[site] == NEW else idlest_existing
        for other in touched[: count + 1]:
            if other >= 0 and moved[other] < tabu_from and kind[other] == kind[site]:
                change = state.loss[other] - state.back[other] - gain
                recency = moved[site] + moved[other]
                if change < best or (change == best and recency < best_recency):
                    best, best_recency = change, recency
                    opened, closed = site, other
        for other in touched[:count]:
            state.back[other] = 0
    return opened, closed, best, work


@inner_kernel
def _search(table: ValueTable, state: _CoverState, work: int, seed: int) -> int:
    """Swap until all are covered or the `work` is done. Returns how much was."""
    np.random.seed(seed)
    moved, members, uncovered = state.moved, state.members, state.uncovered
    done = 0
    while uncovered[-1] and done < work:
        moved[-1] += 1
        tabu_from = moved[-1] - 1 - np.random.randint(2)
        person = uncovered[np.random.randint(uncovered[-1])]
        opened, closed, change, spent = _best_swap(table, state, person, tabu_from)
        if opened >= 0:
            _flip(table, state, opened)
            _flip(table, state, closed)
            moved[opened] = moved[closed] = moved[-1]
            for k in range(len(members)):
                members[k] = opened if members[k] == closed else members[k]
        if change >= 0:  # a local optimum, which heavier weights lead out of
            for i in uncovered[: uncovered[-1]]:
                state.weight[i] += 1
        done += spent + len(members) + uncovered[-1] + _WORK_PER_STEP
    return done
