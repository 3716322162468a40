"""Annealing over sites: open one, and close whichever is then missed least.

One pass down a site's column prices all its swaps at once, as in Whitaker's interchange (1983).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import inner_kernel, int64, pasted_kernel, uint64
from ..instance import CLOSABLE, FIXED, NEW
from .table import ValueTable

# Places in `State.totals`. OVERSPENDING is the price of each unit of money over the budget.
ENERGY, SPENT, OVERSPENDING, LOWEST = 0, 1, 2, 3
# Up to this many open sites, the cheapest to close is found afresh after every move.
FEW = 256
_NOWHERE = 2**31 - 1
# With a budget the site to close may be any that frees enough money, so this many more are tried.
_TRIED_FOR_MONEY = 24
# Open sites are few among the candidates, so this share of trials picks one of them to drop.
_DROP_SHARE = 0.1
# The price of overspending is adjusted every so many trials, to keep the search near the budget.
_REPRICE_EVERY, _DEARER, _CHEAPER = 16, 1.25, 0.8
# Among more than FEW open sites, the cheapest to close may be this many moves out of date.
_STALE_MOVES = 32


class Rules(NamedTuple):
    """`charge` is in the table's unit. Unless `is_counted`, new sites come and go singly."""

    kind: np.ndarray
    charge: np.ndarray
    cost: np.ndarray
    budget: float
    is_counted: bool


class State(NamedTuple):
    """Each person's first and second open sites, in which the site after the last means none.

    `loss` is what closing each site would add. `members` lists the open sites that may close; its
    last entry is their number. `best` is the set that had the LOWEST energy within the budget.
    """

    is_open: np.ndarray
    members: np.ndarray
    owner: np.ndarray
    place: np.ndarray
    near: np.ndarray
    loss: np.ndarray
    totals: np.ndarray
    best: np.ndarray
    # Scratch: what a new site would give back of each loss, and the sites that it touches.
    back: np.ndarray
    touched: np.ndarray
    cheapest: np.ndarray


def state_of(table: ValueTable, rules: Rules, is_open: np.ndarray) -> State:
    sites, people = len(is_open), len(table.beyond)
    listed = np.flatnonzero(is_open & (rules.kind != FIXED))
    members = np.zeros(sites + 1, np.int64)
    members[: len(listed)], members[-1] = listed, len(listed)
    state = State(
        is_open=is_open.copy(),
        members=members,
        owner=np.full((people, 2), sites, np.uint32),
        place=np.full((people, 2), _NOWHERE, np.int32),
        near=np.repeat(table.beyond, 2).reshape(-1, 2),
        loss=np.zeros(sites + 1),
        totals=np.zeros(4),
        best=members.copy(),
        back=np.zeros(sites + 1),
        touched=np.empty(sites + FEW + 3, np.int64),
        cheapest=np.full(2, -1, np.int64),
    )
    _fill(table, state)
    energy = state.near[:, 0].sum() + rules.charge[is_open].sum()
    state.totals[:] = energy, rules.cost[is_open].sum(), np.inf, energy
    return state


@inner_kernel
def _fill(table: ValueTable, state: State) -> None:
    for site in state.members[: state.members[-1]]:
        _serve(table, state, site)


@inner_kernel
def _serve(table: ValueTable, state: State, site: int) -> float:
    """Offer a site to its column, and return the change in energy."""
    owner, place, near, loss = state.owner, state.place, state.near, state.loss
    change = 0.0
    for k in range(table.column_start[site], table.column_start[site + 1]):
        i, at = table.column_person[k], table.column_place[k]
        if at < place[i, 1]:
            value = table.column_value[k]
            if at < place[i, 0]:
                loss[owner[i, 0]] -= near[i, 1] - near[i, 0]
                loss[site] += near[i, 0] - value
                change += value - near[i, 0]
                owner[i, 1], place[i, 1], near[i, 1] = owner[i, 0], place[i, 0], near[i, 0]
                owner[i, 0], place[i, 0], near[i, 0] = site, at, value
            else:
                loss[owner[i, 0]] -= near[i, 1] - value
                owner[i, 1], place[i, 1], near[i, 1] = site, at, value
    return change


@inner_kernel
def _open(table: ValueTable, rules: Rules, state: State, site: int) -> None:
    state.is_open[site], state.loss[site] = True, 0.0
    state.members[state.members[-1]] = site
    state.members[-1] += 1
    state.totals[ENERGY] += _serve(table, state, site) + rules.charge[site]
    state.totals[SPENT] += rules.cost[site]


@inner_kernel
def _close(table: ValueTable, rules: Rules, state: State, site: int) -> None:
    owner, place, near, loss = state.owner, state.place, state.near, state.loss
    change = 0.0
    state.is_open[site] = False
    slot = 0
    while state.members[slot] != site:
        slot += 1
    state.members[-1] -= 1
    state.members[slot] = state.members[state.members[-1]]
    for k in range(table.column_start[site], table.column_start[site + 1]):
        i, at = table.column_person[k], table.column_place[k]
        if at > place[i, 1]:
            continue
        if at == place[i, 0]:
            change += near[i, 1] - near[i, 0]
            owner[i, 0], place[i, 0], near[i, 0] = owner[i, 1], place[i, 1], near[i, 1]
        before = near[i, 1]
        # Their new second choice is the next open site along their row.
        onward, end = uint64(place[i, 1]) + uint64(1), table.start[i + 1]
        while onward < end and not state.is_open[np.uint32(table.site[onward])]:
            onward += uint64(1)
        if onward < end:
            owner[i, 1], place[i, 1], near[i, 1] = table.site[onward], onward, table.value[onward]
        else:
            owner[i, 1], place[i, 1], near[i, 1] = len(state.is_open), _NOWHERE, table.beyond[i]
        loss[owner[i, 0]] += near[i, 1] - before
    state.totals[ENERGY] += change - rules.charge[site]
    state.totals[SPENT] -= rules.cost[site]


@inner_kernel
def _find_cheapest(rules: Rules, state: State) -> None:
    state.cheapest[0] = state.cheapest[1] = -1
    for site in state.members[: state.members[-1]]:
        rival = state.cheapest[rules.kind[site]]
        own = state.loss[site] - rules.charge[site]
        if rival < 0 or own < state.loss[rival] - rules.charge[rival]:
            state.cheapest[rules.kind[site]] = site


@inner_kernel
def _fine(rules: Rules, state: State, spending: float) -> float:
    """The change in the price of overspending."""
    over = state.totals[SPENT] - rules.budget
    more = max(over + spending, 0.0) - max(over, 0.0)
    return state.totals[OVERSPENDING] * more if more != 0 else 0.0


@pasted_kernel
def _price_opening(table: ValueTable, state: State, site: int) -> tuple[float, int]:
    """What people would gain from a site, and how many open sites it has `touched`.

    Each of those gets `back` the part of its loss that this site would make good.
    """
    near, back, touched = state.near, state.back, state.touched
    gain = 0.0
    count = 0
    k = uint64(table.column_start[site])
    end = uint64(table.column_start[site + 1])
    while k < end:  # neighbours come in runs that have one owner
        owner, given = state.owner[table.column_person[k], 0], 0.0
        while k < end and state.owner[table.column_person[k], 0] == owner:
            i, value = table.column_person[k], table.column_value[k]
            gain += max(near[i, 0] - value, 0.0)
            given += max(near[i, 1] - max(near[i, 0], value), 0.0)
            k += uint64(1)
        touched[count] = owner
        count += (back[owner] == 0) & (given > 0)
        back[owner] += given
    return gain, count


@inner_kernel
def _best_swap(
    table: ValueTable, rules: Rules, state: State, site: int, kind: int
) -> tuple[float, int]:
    """The change from opening a site, and the one of this kind to close with it, or -1."""
    back, touched = state.back, state.touched
    gain, listed = _price_opening(table, state, site)
    touched[listed] = state.cheapest[kind]
    count = listed + 1
    if rules.budget < np.inf:
        members = state.members[-1]
        for k in range(min(members, _TRIED_FOR_MONEY)):
            slot = k if members <= _TRIED_FOR_MONEY else np.random.randint(members)
            touched[count] = state.members[slot]
            count += 1
    best, closed = np.inf, -1
    if kind == NEW and not rules.is_counted:
        best = _fine(rules, state, rules.cost[site])
    for other in touched[:count]:
        if 0 <= other < len(state.is_open) and rules.kind[other] == kind:
            change = state.loss[other] - back[other] - rules.charge[other]
            change += _fine(rules, state, rules.cost[site] - rules.cost[other])
            if change < best:
                best, closed = change, other
    for other in touched[:listed]:
        back[other] = 0.0
    return best + rules.charge[site] - gain, closed


@inner_kernel
def price_trades(
    table: ValueTable,
    rules: Rules,
    state: State,
    sites: np.ndarray,
    change: np.ndarray,
    partner: np.ndarray,
) -> None:
    """For each of these closed sites, its best swap with an open one of the other kind."""
    _find_cheapest(rules, state)
    for k in range(len(sites)):
        other_kind = CLOSABLE if rules.kind[sites[k]] == NEW else NEW
        change[k], partner[k] = _best_swap(table, rules, state, sites[k], int64(other_kind))


@inner_kernel
def swap(table: ValueTable, rules: Rules, state: State, opened: int, closed: int) -> None:
    _open(table, rules, state, opened)
    _close(table, rules, state, closed)


@pasted_kernel
def _random_trial(rules: Rules, state: State, temperature: float) -> tuple[int, float]:
    """A site to try, and the rise in energy that Metropolis's rule allows its move."""
    site = np.random.randint(len(state.is_open))
    allowed = -temperature * np.log(1 - np.random.random())
    members = state.members
    if not rules.is_counted and members[-1] and np.random.random() < _DROP_SHARE:
        site = members[np.random.randint(members[-1])]
    return site, allowed


@pasted_kernel
def _reprice_overspending(rules: Rules, state: State) -> None:
    totals = state.totals
    factor = _DEARER if totals[SPENT] > rules.budget else _CHEAPER
    totals[OVERSPENDING] = min(max(factor * totals[OVERSPENDING], 1e-200), 1e200)


@pasted_kernel
def _keep_if_best(rules: Rules, state: State) -> None:
    totals, members = state.totals, state.members
    if totals[ENERGY] < totals[LOWEST] and totals[SPENT] <= rules.budget:
        totals[LOWEST] = totals[ENERGY]
        state.best[-1] = members[-1]
        for k in range(members[-1]):
            state.best[k] = members[k]


@inner_kernel
def anneal(
    table: ValueTable, rules: Rules, state: State, trials: int, hot: float, cold: float, seed: int
) -> int:
    """Returns the moves made. At a temperature of 0 sites are tried in turn, from `seed` on.

    A move must then gain more than `cold`, which is the allowance for rounding.
    """
    np.random.seed(seed)
    has_budget = rules.budget < np.inf
    temperature = hot
    cooling = (cold / hot) ** (1 / trials) if hot > 0 else 1.0
    moves = 0
    _find_cheapest(rules, state)
    for trial in range(trials):
        if hot > 0:
            temperature *= cooling
            site, allowed = _random_trial(rules, state, temperature)
            if has_budget and trial % _REPRICE_EVERY == 0:
                _reprice_overspending(rules, state)
        else:
            site = (seed + trial) % len(state.is_open)
            allowed = -cold

        kind = rules.kind[site]
        if not state.is_open[site]:
            change, closed = _best_swap(table, rules, state, site, kind)
        elif kind == NEW and not rules.is_counted:
            closed = site
            change = state.loss[site] - rules.charge[site] + _fine(rules, state, -rules.cost[site])
            # A site that does nothing is not worth its cost, even where money is no object.
            change -= 2 * cold if hot == 0 else 0.0
        else:
            continue
        if not change < allowed:
            continue

        if closed != site:
            _open(table, rules, state, site)
        if closed >= 0:
            _close(table, rules, state, closed)
        moves += 1
        is_few = state.members[-1] <= FEW
        if is_few or closed == state.cheapest[kind] or moves % _STALE_MOVES == 0:
            _find_cheapest(rules, state)
        if is_few or has_budget:
            _keep_if_best(rules, state)
    return moves
