"""What sites with capacities can earn from people's offers: each solves a knapsack.

Whole features are packed by branch and bound (Horowitz and Sahni, 1974). Wherever that would take
too long they are split, which can only earn more, and so leaves a bound true.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import inner_kernel, kernel
from ..discrete.table import ValueTable

# Features are split if more than this many bid for a site, or packing takes more steps than this.
MOST_BIDDERS, MOST_NODES = 150, 4000


class Knapsacks(NamedTuple):
    """`weight` is for the table's persons, and `capacity` for its sites.

    Several facilities may stand at one site. Site s has the slots `start[s]:start[s + 1]` for them.
    """

    table: ValueTable
    weight: np.ndarray
    capacity: np.ndarray
    start: np.ndarray


class _Bids(NamedTuple):
    """Scratch. `gain` is for one person, and `taken` is the share of each bidder that is served."""

    person: np.ndarray
    gain: np.ndarray
    load: np.ndarray
    taken: np.ndarray
    trial: np.ndarray


@inner_kernel
def rationed(gain: np.ndarray, weight: np.ndarray, size: int, room: float) -> tuple[float, float]:
    """The most that a site could save its people within its room, and the price that rations it."""
    low, high, price, total = 0, size, 0.0, 0.0
    while low < high:  # those before `low` are in, and those from `high` on are out
        pivot, middle, equal, above, saved = gain[(low + high) // 2], low, 0.0, 0.0, 0.0
        for k in range(low, high):
            equal += weight[k] if gain[k] == pivot else 0.0
            if gain[k] > pivot:
                above, saved = above + weight[k], saved + weight[k] * gain[k]
                gain[k], gain[middle] = gain[middle], gain[k]
                weight[k], weight[middle] = weight[middle], weight[k]
                middle += 1
        if above > room:
            high = middle
        elif above + equal >= room:
            return total + saved + (room - above) * pivot, pivot
        else:
            total, room, low = total + saved + equal * pivot, room - above - equal, middle
            for k in range(middle, high):
                if gain[k] == pivot:
                    gain[k], gain[low] = gain[low], gain[k]
                    weight[k], weight[low] = weight[low], weight[k]
                    low += 1
    return total, price


@kernel
def earn(
    sacks: Knapsacks,
    offers: np.ndarray,
    sites: np.ndarray,
    is_whole: bool,
    earnings: np.ndarray,
    prices: np.ndarray,
) -> None:
    """For these sites: what each slot adds to those before, and the price of room in the first."""
    bids = _scratch(len(offers))
    for site in sites:
        before, price = 0.0, np.inf
        for slot in range(sacks.start[site], sacks.start[site + 1]):
            room, total = sacks.capacity[site] * (slot - sacks.start[site] + 1), before
            if price > 0:  # else the slots before had room for all
                size = _gather(sacks, offers, site, room if is_whole else np.inf, bids)
                total, price = _pack(bids, size, room) if is_whole else -1.0, 0.0
                if total < 0:
                    total, price = rationed(bids.gain, bids.load, size, room)
            if slot == sacks.start[site]:
                prices[site] = price
            earnings[slot], before = total - before, total


@kernel
def serve(
    sacks: Knapsacks,
    offers: np.ndarray,
    opened: np.ndarray,
    is_whole: np.ndarray,
    unserved: np.ndarray,
) -> None:
    """Takes from `unserved` whoever is in the knapsacks, with `opened` facilities at each site."""
    bids = _scratch(len(offers))
    for site in range(len(opened)):
        if opened[site] <= 0:
            continue
        room = sacks.capacity[site] * max(opened[site], 1.0)
        heaviest = room if is_whole[site] else np.inf
        size = _gather(sacks, offers, site, heaviest, bids)
        if not is_whole[site] or _pack(bids, size, room) < 0:
            price = rationed(bids.gain, bids.load, size, room)[1]
            _gather(sacks, offers, site, heaviest, bids)
            _split(bids, size, room, price)
        for k in range(size):
            unserved[bids.person[k]] -= min(opened[site], 1.0) * bids.taken[k]


@kernel
def _scratch(size: int) -> _Bids:
    person = np.empty(size, np.int64)
    return _Bids(person, np.empty(size), np.empty(size), np.empty(size), np.empty(size))


@inner_kernel
def _gather(sacks: Knapsacks, offers: np.ndarray, site: int, heaviest: float, bids: _Bids) -> int:
    table, size = sacks.table, 0
    for k in range(table.column_start[site], table.column_start[site + 1]):
        i = table.column_person[k]
        if offers[i] > table.column_value[k] and sacks.weight[i] <= heaviest:
            bids.person[size], bids.load[size] = i, sacks.weight[i]
            bids.gain[size] = (offers[i] - table.column_value[k]) / sacks.weight[i]
            size += 1
    return size


@inner_kernel
def _split(bids: _Bids, size: int, room: float, price: float) -> None:
    """Those who gain just the price share what room the others leave."""
    tied = 0.0
    for k in range(size):
        room -= bids.load[k] if bids.gain[k] > price else 0.0
        tied += bids.load[k] if bids.gain[k] == price else 0.0
    for k in range(size):
        bids.taken[k] = room / tied if bids.gain[k] == price else 1.0 * (bids.gain[k] > price)


@inner_kernel
def _pack(bids: _Bids, size: int, room: float) -> float:
    """The most that whole bidders earn, with the best in `taken`; or -1 if that is too hard."""
    if size > MOST_BIDDERS:
        return -1.0
    gain, load, person, trial = bids.gain, bids.load, bids.person, bids.trial
    for k in range(size):
        bids.taken[k], at = 0.0, k
        while at and gain[at - 1] < gain[at]:
            gain[at - 1], gain[at] = gain[at], gain[at - 1]
            load[at - 1], load[at] = load[at], load[at - 1]
            person[at - 1], person[at] = person[at], person[at - 1]
            at -= 1
    best, earned, depth = 0.0, 0.0, 0
    for _ in range(MOST_NODES):
        end, spare, hope = depth, room, earned
        while end < size and load[end] <= spare:
            spare -= load[end]
            hope += load[end] * gain[end]
            end += 1
        if hope + (spare * gain[end] if end < size else 0.0) > best:
            for k in range(depth, min(end + 1, size)):
                trial[k] = k < end
            room, earned, depth = spare, hope, min(end + 1, size)
            if depth < size:
                continue
            if earned > best:
                best = earned
                for k in range(size):
                    bids.taken[k] = trial[k]
        depth -= 1
        while depth >= 0 and not trial[depth]:
            depth -= 1
        if depth < 0:
            return best
        trial[depth] = 0.0
        room += load[depth]
        earned -= load[depth] * gain[depth]
        depth += 1
    return -1.0
