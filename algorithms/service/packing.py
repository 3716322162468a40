"""Rounding a compact sharing of many small features, so that its catchments stay compact.

The features that are split join the facilities into a forest. From its leaves inwards, each
facility is filled from along its border, and leaves the rest to those that come after it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.spatial import cKDTree

from ..runtime.progress import Monitor
from .flow import Sharing
from .losses import PenalisedCost
from .ties import Ties

# Features on each side of a border that may be swapped. Some pair of so many fits almost exactly.
_BORDER = 300
# Each swap leaves a small part of the room that the one before did.
_SWAPS = 3


def packed(
    ties: Ties, penalised: PenalisedCost, people: np.ndarray, homes: np.ndarray, monitor: Monitor
) -> Sharing:
    """The sharing of the `ties`, with each feature whole."""
    order = _leaves_first(ties)
    packing = _Packing(ties, penalised, people, homes, order)
    by_site = np.argsort(ties.table.site, kind="stable")
    columns = np.split(by_site, np.cumsum(np.bincount(ties.table.site, minlength=len(order))))
    for site in order:
        monitor.check()
        packing.fill(site, columns[site])
    owner, person = packing.owner, packing.person
    amount = people[person] * (owner[person] == ties.table.site)
    left = people * (owner == len(order))
    total = float(amount @ penalised.of(ties.table.cost) + left.sum() * penalised.unserved)
    return replace(ties.found, amount=amount, left=left, penalised=total)


class _Packing:
    """Each feature's `owner`. Going unserved is one more facility, and has the last `turn`.

    A trip's `regret` is its reduced cost: what a person on it adds to the least total cost.
    """

    def __init__(
        self,
        ties: Ties,
        penalised: PenalisedCost,
        people: np.ndarray,
        homes: np.ndarray,
        order: np.ndarray,
    ) -> None:
        table, found, nowhere = ties.table, ties.found, len(order)
        self.ties, self.people, self.homes = ties, people, homes
        self.person = table.persons()
        self.turn = np.argsort(np.append(order, nowhere))
        priced = penalised.of(table.cost) + found.prices[table.site]
        pays = np.full(len(people), penalised.unserved)
        np.minimum.at(pays, self.person, priced)
        self.regret = np.where(ties.is_open, 0.0, priced - pays[self.person])
        self.regret_without = penalised.unserved - pays
        used = np.flatnonzero(found.amount > 0)
        used = used[np.argsort(self.turn[table.site[used]], kind="stable")]
        self.owner = np.full(len(people), nowhere, np.int64)
        self.owner[self.person[used]] = table.site[used]
        self.owner[found.left > 0] = nowhere

    def fill(self, site: int, trips: np.ndarray) -> None:
        """`trips` are all those to the site."""
        people, owner, found = self.people, self.owner, self.ties.found
        trips = trips[people[self.person[trips]] > 0]
        feature, is_used = self.person[trips], found.amount[trips] > 0
        price, regret = found.prices[site], self.regret[trips]
        # Room that is left empty costs the site's price.
        is_offered = (self.turn[owner[feature]] > self.turn[site]) & (regret <= price)
        if not self.ties.stays_full[site]:
            is_offered &= is_used | (owner[feature] == len(self.turn) - 1)
        own, offered = feature[owner[feature] == site], feature[is_offered]
        coming = self._ranking(offered, regret[is_offered], feature[is_used])
        owner[own], missed = self._next_best(own, site)
        # Those who would least mind leaving come last, beside those who would least mind coming.
        staying = self._ranking(own, missed, offered[coming[:_BORDER]])[::-1]
        queue = np.append(own[staying], offered[coming])
        worth = price + np.append(missed[staying], -regret[is_offered][coming])
        border = np.arange(len(queue), dtype=np.int64)[max(len(own) - _BORDER, 0) :][: 2 * _BORDER]
        room = self.ties.capacity[site] * (1 + 1e-12)
        owner[queue[_fitted(people[queue], people[queue] * worth, room, border)]] = site

    def _ranking(self, features: np.ndarray, regret: np.ndarray, near: np.ndarray) -> np.ndarray:
        """By their regret, and then by their distance from those that they should be `near`."""
        away = np.zeros(len(features))
        if len(near) and len(features):
            away = cKDTree(self.homes[near]).query(self.homes[features])[0]
        return np.lexsort((away, regret))

    def _next_best(self, features: np.ndarray, site: int) -> tuple[np.ndarray, np.ndarray]:
        """For each, the facility with the least regret of those still to be filled, and that."""
        table = self.ties.table
        best = np.full(len(features), len(self.turn) - 1, np.int64)
        least, end = self.regret_without[features], table.start[features + 1]
        for rank in range(int((end - table.start[features]).max(initial=0))):
            trip = np.minimum(table.start[features] + rank, end - 1)
            is_better = (self.turn[table.site[trip]] > self.turn[site]) & (
                self.regret[trip] < least
            )
            best[is_better] = table.site[trip[is_better]]
            least[is_better] = self.regret[trip[is_better]]
        return best, least


def _leaves_first(ties: Ties) -> np.ndarray:
    """The facilities, each before the one that it shares a feature with, towards spare room."""
    table, found, count = ties.table, ties.found, len(ties.capacity)
    used, without = found.amount > 0, np.flatnonzero(found.left > 0)
    roomy = np.flatnonzero(~ties.stays_full)
    # The nodes are the facilities, the root, and then the features.
    tail = np.concatenate([table.site[used], np.full(len(without) + len(roomy), count)])
    head = np.concatenate([table.persons()[used] + count + 1, without + count + 1, roomy])
    nodes = count + 1 + len(found.left)
    graph = sparse.csr_matrix((np.ones(len(tail)), (tail, head)), (nodes, nodes))
    reached = breadth_first_order(graph, count, directed=False, return_predecessors=False)
    reached = reached[reached < count]
    apart = np.setdiff1d(np.arange(count, dtype=np.int64), reached)
    return np.append(apart, reached[::-1]).astype(np.int64)


def _fitted(sizes: np.ndarray, worth: np.ndarray, room: float, border: np.ndarray) -> np.ndarray:
    """Which to take: as many as fit from the front, and then swaps and others to fill the room."""
    is_taken = np.cumsum(sizes) <= room
    for _ in range(_SWAPS):
        inside, outside = border[is_taken[border]], border[~is_taken[border]]
        gain = worth[outside] - worth[inside, None]
        gain[sizes[outside] - sizes[inside, None] > room - sizes[is_taken].sum()] = 0
        if gain.max(initial=0) > 0:
            leaves, enters = np.unravel_index(gain.argmax(), gain.shape)
            is_taken[[inside[leaves], outside[enters]]] = False, True
    room -= sizes[is_taken].sum()
    waiting = np.flatnonzero(~is_taken)
    while len(waiting := waiting[sizes[waiting] <= room]):
        run = waiting[np.cumsum(sizes[waiting]) <= room]
        is_taken[run] = True
        room -= sizes[run].sum()
        waiting = waiting[len(run) :]
    return is_taken
