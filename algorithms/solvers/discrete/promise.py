"""Which moves are worth trying under capacities, judged from one layout's flows and prices."""

from __future__ import annotations

import numpy as np

from ...runtime.jit import kernel
from ...travel.costs import Costs
from ..bounds.knapsacks import rationed
from ..instance import FIXED, NEW
from .swaps import Rules
from .table import ValueTable

# Each closed site is paired with this many of the open ones whose people it would draw most.
RIVALS = 6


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
    owner, near = np.full(len(weight), sites, np.int64), np.full((len(weight), 2), unserved)
    loss, drawn = np.zeros(sites + 1), np.zeros(sites + 1)
    for i in range(len(weight)):
        for k in range(table.start[i], table.start[i + 1]):
            if is_open[table.site[k]]:
                paid = table.value[k] + prices[table.site[k]]
                if paid < near[i, 0]:
                    owner[i], near[i, 0], near[i, 1] = table.site[k], paid, near[i, 0]
                else:
                    near[i, 1] = min(near[i, 1], paid)
        loss[owner[i]] += weight[i] * (near[i, 1] - near[i, 0])
    swap, hope = np.empty((sites * (RIVALS + 3), 2), np.int64), np.empty((sites * (RIVALS + 3), 2))
    cheapest, made, spare = np.full(2, -1, np.int64), 0, rules.budget
    for site in range(sites):
        if is_open[site] and rules.kind[site] != FIXED:
            loss[site] -= rules.charge[site] + (
                prices[site] * capacity[site] if prices[site] else 0
            )
            rival, spare = cheapest[rules.kind[site]], spare - rules.cost[site]
            if rival < 0 or loss[site] < loss[rival]:
                cheapest[rules.kind[site]] = site
            if rules.kind[site] == NEW and not rules.is_counted:
                swap[made, 0], swap[made, 1], hope[made, 0], hope[made, 1] = -1, site, loss[site], 0
                made += 1
    gain, load, rivals = (
        np.empty(len(weight)),
        np.empty(len(weight)),
        np.empty(RIVALS + 2, np.int64),
    )
    for site in range(sites):
        if is_open[site]:
            continue
        first, end, count = table.column_start[site], table.column_start[site + 1], 0
        for k in range(first, end):
            i = table.column_person[k]
            drawn[owner[i]] += weight[i] * max(near[i, 1] - table.column_value[k], 0.0)
        for k in range(first, end):
            other = owner[table.column_person[k]]
            if drawn[other] > 0 and other < sites and rules.kind[other] == rules.kind[site]:
                weakest = 0
                for r in range(count):
                    weakest = r if drawn[rivals[r]] > drawn[rivals[weakest]] else weakest
                drawn[other] = -drawn[other]  # which marks it as met
                if count < RIVALS:
                    rivals[count] = other
                    count += 1
                elif drawn[other] < drawn[rivals[weakest]]:
                    rivals[weakest] = other
        rivals[count] = cheapest[rules.kind[site]]
        count += rivals[count] >= 0 and drawn[rivals[count]] == 0
        rivals[count] = -1
        count += rules.kind[site] == NEW and not rules.is_counted
        for k in range(first, end):
            drawn[owner[table.column_person[k]]] = 0.0
        for other in rivals[:count]:
            if rules.cost[site] - (rules.cost[other] if other >= 0 else 0.0) > spare:
                continue
            size = 0
            for k in range(first, end):
                i = table.column_person[k]
                saving = near[i, 1 if owner[i] == other else 0] - table.column_value[k]
                if saving > 0:
                    gain[size], load[size] = saving, weight[i]
                    size += 1
            saved, hope[made, 1] = rationed(gain, load, size, capacity[site])
            hope[made, 0] = rules.charge[site] - saved + (loss[other] if other >= 0 else 0.0)
            swap[made, 0], swap[made, 1] = site, other
            made += 1
    return swap[:made], hope[:made]
