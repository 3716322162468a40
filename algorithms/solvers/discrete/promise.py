"""Which moves are worth trying under capacities, judged from one layout's flows and prices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import kernel
from ...travel.costs import Costs
from ..bounds.knapsacks import rationed
from ..instance import FIXED, NEW
from .swaps import Rules
from .table import ValueTable

# Each closed site is paired with this many of the open ones whose people it would draw most.
RIVALS = 6


class _Choices(NamedTuple):
    """Each person's `owner`, and their trip plus price there (`first`) and at the next best site.

    The site after the last means unserved. `loss` is the least that closing each site would add.
    """

    owner: np.ndarray
    first: np.ndarray
    second: np.ndarray
    loss: np.ndarray


@kernel
def best_homes(
    costs: Costs,
    rules: Rules,
    capacity: np.ndarray,
    is_open: np.ndarray,
    site: np.ndarray,
    person: np.ndarray,
    amount: np.ndarray,
) -> np.ndarray:
    """For each open site, a closed one that would serve its very people for less, or -1.

    The last three arrays are the flows, sorted by site.
    """
    home, is_taken = np.full(len(is_open), -1, np.int64), is_open.copy()
    total, listed = np.zeros(len(is_open)), np.zeros(len(is_open), np.int64)
    first = 0
    while first < len(site):
        own, end, load = site[first], first, 0.0
        while end < len(site) and site[end] == own:
            for k in range(costs.start[person[end]], costs.start[person[end] + 1]):
                other = costs.site[k]
                if listed[other] <= first:  # its sums are those of an earlier site
                    total[other], listed[other] = 0.0, first if end == first else -1
                if listed[other] == end:
                    total[other] += amount[end] * costs.cost[k]
                    listed[other] = end + 1
            load += amount[end]
            end += 1
        least = (total[own] + rules.charge[own]) * (1 - 1e-9)
        for other in costs.site[costs.start[person[first]] : costs.start[person[first] + 1]]:
            fits = listed[other] == end and capacity[other] >= load * (1 - 1e-12)
            fits &= rules.budget == np.inf or rules.cost[other] <= rules.cost[own]
            if fits and not is_taken[other] and rules.kind[other] == rules.kind[own]:  # noqa: SIM102
                if total[other] + rules.charge[other] < least:
                    home[own], least = other, total[other] + rules.charge[other]
        if home[own] >= 0:
            is_taken[home[own]] = True
        first = end
    return home


@kernel
def promising_swaps(
    table: ValueTable,
    rules: Rules,
    capacity: np.ndarray,
    is_open: np.ndarray,
    prices: np.ndarray,
    weight: np.ndarray,
    unserved: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of (site to open, site to close), where -1 is none; and of (the least that the move can
    change the energy by, the new site's price). The table is not weighted.
    """
    sites = len(is_open)
    choices = _choices(table, is_open, prices, weight, unserved)
    loss = choices.loss
    swap = np.empty((sites * (RIVALS + 3), 2), np.int64)
    hope = np.empty((len(swap), 2))
    made = 0

    cheapest = np.full(2, -1, np.int64)  # the site of each kind that would be missed least
    spare_money = rules.budget
    for site in range(sites):
        kind = rules.kind[site]
        if not is_open[site] or kind == FIXED:
            continue
        rent = prices[site] * capacity[site] if prices[site] else 0.0
        loss[site] -= rules.charge[site] + rent
        spare_money -= rules.cost[site]
        if cheapest[kind] < 0 or loss[site] < loss[cheapest[kind]]:
            cheapest[kind] = site
        if kind == NEW and not rules.is_counted:
            swap[made, 0], swap[made, 1] = -1, site
            hope[made, 0], hope[made, 1] = loss[site], 0.0
            made += 1

    drawn = np.zeros(sites + 1)
    rivals = np.empty(RIVALS + 2, np.int64)
    gain, load = np.empty(len(weight)), np.empty(len(weight))
    for site in range(sites):
        if is_open[site]:
            continue
        count = _list_rivals(table, rules, choices, weight, site, cheapest, drawn, rivals)
        for closed in rivals[:count]:
            refund = rules.cost[closed] if closed >= 0 else 0.0
            if rules.cost[site] - refund > spare_money:
                continue
            gainers = _list_gains(table, choices, weight, site, closed, gain, load)
            saved, price = rationed(gain, load, gainers, capacity[site])
            lost = loss[closed] if closed >= 0 else 0.0
            swap[made, 0], swap[made, 1] = site, closed
            hope[made, 0], hope[made, 1] = rules.charge[site] - saved + lost, price
            made += 1
    return swap[:made], hope[:made]


@kernel
def _choices(
    table: ValueTable, is_open: np.ndarray, prices: np.ndarray, weight: np.ndarray, unserved: float
) -> _Choices:
    owner = np.full(len(weight), len(is_open), np.int64)
    first, second = np.full(len(weight), unserved), np.full(len(weight), unserved)
    loss = np.zeros(len(is_open) + 1)
    for i in range(len(weight)):
        for k in range(table.start[i], table.start[i + 1]):
            site = table.site[k]
            if not is_open[site]:
                continue
            paid = table.value[k] + prices[site]
            if paid < first[i]:
                second[i] = first[i]
                owner[i], first[i] = site, paid
            else:
                second[i] = min(second[i], paid)
        loss[owner[i]] += weight[i] * (second[i] - first[i])
    return _Choices(owner, first, second, loss)


@kernel
def _list_rivals(
    table: ValueTable,
    rules: Rules,
    choices: _Choices,
    weight: np.ndarray,
    site: int,
    cheapest: np.ndarray,
    drawn: np.ndarray,
    rivals: np.ndarray,
) -> int:
    """Fill in the `rivals` that might close as this site opens, and count them. -1 is none.

    `drawn` is scratch, and 0 between calls: how much of each site's loss this one would make good.
    """
    kind = rules.kind[site]
    first, end = table.column_start[site], table.column_start[site + 1]
    for k in range(first, end):
        i = table.column_person[k]
        drawn[choices.owner[i]] += weight[i] * max(choices.second[i] - table.column_value[k], 0.0)
    count = 0
    for k in range(first, end):
        other = choices.owner[table.column_person[k]]
        if not (drawn[other] > 0 and other < len(rules.kind) and rules.kind[other] == kind):
            continue
        drawn[other] = -drawn[other]  # which marks it as met, so the strongest are now the lowest
        if count < RIVALS:
            rivals[count] = other
            count += 1
            continue
        weakest = 0
        for place in range(RIVALS):
            if drawn[rivals[place]] > drawn[rivals[weakest]]:
                weakest = place
        if drawn[other] < drawn[rivals[weakest]]:
            rivals[weakest] = other
    if cheapest[kind] >= 0 and drawn[cheapest[kind]] == 0:
        rivals[count] = cheapest[kind]
        count += 1
    if kind == NEW and not rules.is_counted:
        rivals[count] = -1
        count += 1
    for k in range(first, end):
        drawn[choices.owner[table.column_person[k]]] = 0.0
    return count


@kernel
def _list_gains(
    table: ValueTable,
    choices: _Choices,
    weight: np.ndarray,
    opened: int,
    closed: int,
    gain: np.ndarray,
    load: np.ndarray,
) -> int:
    """Fill in the `gain` and the `load` of each person who would prefer the opened site."""
    count = 0
    for k in range(table.column_start[opened], table.column_start[opened + 1]):
        i = table.column_person[k]
        otherwise = choices.second[i] if choices.owner[i] == closed else choices.first[i]
        saving = otherwise - table.column_value[k]
        if saving > 0:
            gain[count], load[count] = saving, weight[i]
            count += 1
    return count
