"""Sending each feature whole to one facility, within the capacities.

This is the generalised assignment problem. The split answer is rounded, and then annealed by shifts
and swaps under a price for overflow that rises until there is none. Districts are then regrouped.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..runtime.jit import inner_kernel, kernel
from ..runtime.progress import Monitor
from ..runtime.threads import Pool
from ..travel.costs import Costs
from .flow import Sharing
from .regrouping import Grouping, Terms, regrouped

# The annealing is cut into this many steps, after each of which the price of overflow changes.
STEPS = 60
# Temperatures, as shares of what a typical feature would lose at its second choice.
HOT, COLD = 0.4, 0.002
# No more moves than this in all: a few seconds.
MOST_MOVES = 30_000_000
# Only this many of a facility's features may move. The rest stay where the split answer has them.
DOUBTFUL_EACH = 50
# One district is regrouped for every so many moves.
MOVES_PER_DISTRICT = 6000


def made_whole(
    table: Costs,
    unserved: float,
    people: np.ndarray,
    capacity: np.ndarray,
    split: Sharing,
    moves_each: int,
    monitor: Monitor,
    regroups: bool = True,
) -> Sharing:
    """The table's costs are penalised. A feature that fits nowhere goes unserved.

    Without `regroups`, the answer is rougher and takes half the time.
    """
    is_doubtful = _doubtful(table, unserved, people, split)
    rows, is_theirs = np.flatnonzero(is_doubtful), is_doubtful[table.persons()]
    core = table.where(is_theirs)
    core = core._replace(start=np.append(core.start[rows], core.start[-1]))
    settled = np.bincount(table.site, split.amount * ~is_theirs, len(capacity))
    # The allowance is for rounding in the loads.
    room = np.maximum(capacity * (1 + 1e-12) - settled, 0)
    start = replace(split, amount=split.amount[is_theirs], left=split.left[rows])
    # The more that is settled, the less there is to gain.
    moves_each = moves_each * len(rows) // max(len(people), 1)
    found = _annealed(core, unserved, people[rows], room, start, moves_each, monitor, regroups)
    amount = people[table.persons()] * (split.amount > 0)
    left = people * (split.left > 0)
    amount[is_theirs] = found.amount
    left[rows] = found.left
    penalised = float(amount @ table.cost + unserved * left.sum())
    return Sharing(amount, left, split.prices, penalised, found.work)


def _doubtful(table: Costs, unserved: float, people: np.ndarray, split: Sharing) -> np.ndarray:
    """Features that are split, and those of each facility that would lose least by leaving it."""
    person, count = table.persons(), len(people)
    if count <= DOUBTFUL_EACH * len(split.prices):
        return np.ones(count, bool)
    paid, is_used = table.cost + split.prices[table.site], split.amount > 0
    owner, pays = np.full(count, -1, np.int64), np.full(count, float(unserved))
    owner[person[is_used]] = table.site[is_used]
    pays[person[is_used]] = paid[is_used]
    otherwise = np.where(owner < 0, np.inf, unserved)
    np.minimum.at(otherwise, person[~is_used], paid[~is_used])
    is_split = np.bincount(person, is_used, count) + (split.left > 0) > 1
    can_leave = np.isfinite(otherwise) & (people > 0)
    regret = np.where(can_leave, people * (np.where(can_leave, otherwise, 0) - pays), np.inf)
    order = np.lexsort((regret, owner))
    rank = np.empty(count, np.int64)
    rank[order] = np.arange(count, dtype=np.int64) - np.searchsorted(owner[order], owner[order])
    return is_split | (rank < DOUBTFUL_EACH)


def _annealed(
    table: Costs,
    unserved: float,
    people: np.ndarray,
    capacity: np.ndarray,
    split: Sharing,
    moves_each: int,
    monitor: Monitor,
    regroups: bool,
) -> Sharing:
    person, count = table.persons(), len(people)
    # The entry after the last stands for going unserved.
    site, penalised = (
        np.append(table.site, np.int32(len(capacity))),
        np.append(table.cost, unserved),
    )
    choice = np.full(count, len(table.site), np.int64)
    taken = np.flatnonzero(split.amount > split.left[person])
    taken = taken[np.argsort(split.amount[taken], kind="stable")]
    choice[person[taken]] = taken
    room = np.append(capacity, np.inf)
    rows = table._replace(site=site, cost=penalised)
    best = _trimmed(rows, people, room, choice.copy(), np.argsort(people, kind="stable"))
    is_split = (split.amount > 0).sum() + (split.left > 0).sum() > count
    moves = max(min(moves_each * count, MOST_MOVES) // STEPS, 1) if is_split else 0
    steps = np.diff(table.cost)[(np.diff(person) == 0) & (np.diff(table.cost) > 0)]
    regret = float(np.percentile(steps, 30)) if len(steps) else unserved
    # In a few features, packing everyone in is the hard part, and takes more heat.
    heats = (1, 30, unserved / regret)[: 3 if count < 200 else 1]
    for seed, heat in enumerate(heats if is_split else ()):
        trial, price = choice.copy(), heat * regret + float(split.prices.max())
        for step in range(STEPS):
            if step % 20 == 0:
                monitor.check()
            cooled = HOT * heat * (COLD / HOT / heat) ** (step / STEPS) * regret * people.mean()
            fits = _anneal(
                rows, people, room, trial, best, moves, cooled, price, seed * STEPS + step
            )
            price = min(price * (0.7 if fits else 1.6), 1e3 * unserved)
    if is_split and regroups:
        nothing, stays = np.zeros(len(capacity)), np.full(len(capacity), -1, np.int64)
        terms = Terms(table, float(unserved), people, capacity, nothing, stays, nothing)
        start = Grouping(np.ones(len(capacity), bool), site[best].astype(np.int64), 0.0)
        districts = STEPS * moves // MOVES_PER_DISTRICT
        owner = regrouped(terms, start, districts, 0, Pool(1), monitor).owner
        taken = np.flatnonzero(table.site == owner[person])
        best[:] = len(table.site)
        best[person[taken]] = taken
    amount, served = np.zeros(len(table.site)), best < len(table.site)
    amount[best[served]] = people[served]
    total = float(people @ penalised[best])
    return Sharing(amount, people * ~served, split.prices, total, split.work + 20 * STEPS * moves)


@kernel
def _trimmed(
    rows: Costs, people: np.ndarray, room: np.ndarray, choice: np.ndarray, order: np.ndarray
) -> np.ndarray:
    """The choices without overflow: features leave full facilities, and take what room is left."""
    spare, nowhere = room.copy(), len(rows.site) - 1
    for i in order[::-1]:
        if people[i] > spare[rows.site[choice[i]]]:
            choice[i] = nowhere
        spare[rows.site[choice[i]]] -= people[i]
    for i in order[::-1]:
        for e in range(rows.start[i], rows.start[i + 1]):
            if choice[i] == nowhere and people[i] <= spare[rows.site[e]]:
                choice[i] = e
                spare[rows.site[e]] -= people[i]
    return choice


@inner_kernel
def _overflow_change(spare: float, added: float) -> float:
    return max(added - spare, 0.0) - max(-spare, 0.0)


@kernel
def _anneal(
    rows: Costs,
    people: np.ndarray,
    room: np.ndarray,
    choice: np.ndarray,
    best: np.ndarray,
    moves: int,
    temperature: float,
    price: float,
    seed: int,
) -> bool:
    """Keeps in `best` the cheapest choices without overflow. Returns whether it met any."""
    np.random.seed(seed)
    spare, nowhere, count = room.copy(), len(rows.site) - 1, len(people)
    above, overfull, has_fitted = 0.0, 0, False
    for i in range(count):
        spare[rows.site[choice[i]]] -= people[i]
        above += people[i] * (rows.cost[choice[i]] - rows.cost[best[i]])
    for f in range(len(spare)):
        overfull += spare[f] < 0
    for move in range(moves + 1):
        if overfull == 0:
            has_fitted = True
            if above < 0 and (count < 2000 or move == moves):
                above = 0.0
                for i in range(count):
                    best[i] = choice[i]
        i = other = np.random.randint(count)
        size = rows.start[i + 1] - rows.start[i]
        rank = int((size + 1) * np.random.random() ** 2)
        e, back = rows.start[i] + rank if rank < size else nowhere, -1
        a, b = rows.site[choice[i]], rows.site[e]
        if a == b or move == moves:
            continue
        change, moved = people[i] * (rows.cost[e] - rows.cost[choice[i]]), people[i]
        for _ in range(8 if people[i] > spare[b] and np.random.random() < 0.7 else 0):
            other = np.random.randint(count)
            if rows.site[choice[other]] == b:
                back = nowhere
                for k in range(rows.start[other], rows.start[other + 1]):
                    back = k if rows.site[k] == a else back
                if rows.site[back] == a:
                    change += people[other] * (rows.cost[back] - rows.cost[choice[other]])
                    moved -= people[other]
                else:
                    back = -1
                break
        overflow = _overflow_change(spare[a], -moved) + _overflow_change(spare[b], moved)
        if change + price * overflow < -temperature * np.log(1 - np.random.random()):
            overfull -= int(spare[a] < 0) + int(spare[b] < 0)
            spare[a], spare[b] = spare[a] + moved, spare[b] - moved
            overfull += int(spare[a] < 0) + int(spare[b] < 0)
            choice[i], above = e, above + change
            if back >= 0:
                choice[other] = back
    return has_fitted
