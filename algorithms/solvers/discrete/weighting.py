"""Covering everyone with a given number of sites.

Zhang, Lü, Su, Li, Fang and Ma, "Vertex weighting-based tabu search for p-center problem" (2020):
swap in a site for someone uncovered, and make those who stay uncovered weigh more.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import inner_kernel, int64
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ..instance import FIXED
from .cycling import JOBS
from .table import ValueTable

# At most this many sites are tried for an uncovered person, at random.
TRIED = 48
# Entries read before the searches compare notes: from a millisecond up to a tenth of a second.
FIRST_WORK, MOST_WORK = 300_000, 50_000_000
# However little work is allowed, a search gets this much: some dozens of swaps.
LEAST_WORK = 20_000


class _CoverState(NamedTuple):
    """`owners` is the sum of a person's open sites, and so their only one if `times` is 1.

    `bare` lists the uncovered, with their number last, and `slot` says where each is in it.
    `moved` is the step at which each site last did, with the present step last.
    """

    kind: np.ndarray
    is_open: np.ndarray
    members: np.ndarray
    moved: np.ndarray
    weight: np.ndarray
    times: np.ndarray
    owners: np.ndarray
    bare: np.ndarray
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
        found = next((state.is_open for state in states if state.bare[-1] == 0), None)
        work, turn = work - max(done), int(min(1.5 * turn, MOST_WORK, max(work / 4, FIRST_WORK)))
    for own, state in zip(weights, states):
        own[table.persons] = state.weight
    return found, work


def _state_of(
    table: ValueTable, kind: np.ndarray, is_open: np.ndarray, weight: np.ndarray
) -> _CoverState:
    sites, people = len(kind), len(weight)
    state = _CoverState(
        kind,
        kind == FIXED,
        np.flatnonzero(is_open & (kind != FIXED)).astype(np.int64),
        np.append(np.full(sites, -9, np.int64), np.int64(0)),
        weight,
        np.zeros(people, np.int32),
        np.zeros(people, np.int64),
        np.arange(people + 1, dtype=np.int64),
        np.arange(people, dtype=np.int64),
        np.zeros(sites, np.int64),
        np.zeros(sites, np.int64),
        np.empty(sites + 2, np.int64),
    )
    _open_members(table, state)
    return state


@inner_kernel
def _open_members(table: ValueTable, state: _CoverState) -> None:
    for site in state.members:
        _flip(table, state, site)


@inner_kernel
def _flip(table: ValueTable, state: _CoverState, site: int) -> None:
    times, owners, bare, slot, loss = state.times, state.owners, state.bare, state.slot, state.loss
    state.is_open[site] = not state.is_open[site]
    sign = 1 if state.is_open[site] else -1
    for i in table.column_person[table.column_start[site] : table.column_start[site + 1]]:
        if times[i] == 1:
            loss[owners[i]] -= state.weight[i]
        elif times[i] == 0:
            bare[-1] -= 1
            bare[slot[i]], slot[bare[bare[-1]]] = bare[bare[-1]], slot[i]
        times[i] += sign
        owners[i] += sign * site
        if times[i] == 1:
            loss[owners[i]] += state.weight[i]
        elif times[i] == 0:
            bare[bare[-1]], slot[i] = i, bare[-1]
            bare[-1] += 1


@inner_kernel
def _search(table: ValueTable, state: _CoverState, work: int, seed: int) -> int:
    np.random.seed(seed)
    moved, loss, back, touched, kind = (
        state.moved,
        state.loss,
        state.back,
        state.touched,
        state.kind,
    )
    done = 0
    while state.bare[-1] and done < work:
        moved[-1] += 1
        free = moved[-1] - 1 - np.random.randint(2)  # sites that moved since then are tabu
        idlest_new = idlest_old = -1
        for site in state.members:
            rival = idlest_old if kind[site] else idlest_new
            if moved[site] < free and (
                rival < 0 or (loss[site], moved[site]) < (loss[rival], moved[rival])
            ):
                idlest_new, idlest_old = (idlest_new, site) if kind[site] else (site, idlest_old)
        person = state.bare[np.random.randint(state.bare[-1])]
        first, size = table.start[person], table.start[person + 1] - table.start[person]
        best, age, opened, closed = 2**62, 0, -1, -1
        for k in range(min(size, TRIED)):
            site = table.site[first + (k if size <= TRIED else np.random.randint(size))]
            if moved[site] >= free:
                continue
            gain = count = 0
            for i in table.column_person[table.column_start[site] : table.column_start[site + 1]]:
                gain += state.weight[i] if state.times[i] == 0 else 0
                if state.times[i] == 1:
                    owner = np.uint64(state.owners[i])
                    touched[count] = owner
                    count += back[owner] == 0
                    back[owner] += state.weight[i]
            done += table.column_start[site + 1] - table.column_start[site] + 8
            touched[count] = idlest_old if kind[site] else idlest_new
            for other in touched[: count + 1]:
                if other >= 0 and moved[other] < free and kind[other] == kind[site]:
                    change = loss[other] - back[other] - gain
                    if change < best or (change == best and moved[site] + moved[other] < age):
                        best, age, opened, closed = change, moved[site] + moved[other], site, other
            for other in touched[:count]:
                back[other] = 0
        if opened >= 0:
            _flip(table, state, int64(opened))
            _flip(table, state, closed)
            moved[opened] = moved[closed] = moved[-1]
            for k in range(len(state.members)):
                state.members[k] = opened if state.members[k] == closed else state.members[k]
        if best >= 0:
            for i in state.bare[: state.bare[-1]]:
                state.weight[i] += 1
        done += len(state.members) + state.bare[-1] + 60
    return done
