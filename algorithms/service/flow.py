"""The cheapest way to share people among facilities with capacities, given a table of burdens.

Successive shortest paths on the graph of facilities (Tokuyama and Nakano, 1995), from any prices.
Two more nodes stand for going unserved, and for the sink into which the facilities drain.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..runtime.heap import pop, push
from ..runtime.jit import inner_kernel, int64, kernel
from ..runtime.progress import Monitor
from ..travel.costs import Costs

# Entries looked at between checks for Cancel: a few tenths of a second.
_WORK_PER_CALL = 50_000_000


@dataclass(frozen=True)
class Sharing:
    """`amount[k]` people take trip k of the table, and `left[i]` of person i's go unserved.

    Everyone uses a facility for which burden plus price is least. `work` counts the steps taken.
    """

    amount: np.ndarray
    left: np.ndarray
    prices: np.ndarray
    penalised: float
    work: int


class _Network(NamedTuple):
    """Each row ends with the entry for going unserved. An arc hands a person from one facility to
    another; `arc` has rows of (to, the entry given up, the entry taken).
    """

    start: np.ndarray
    person: np.ndarray
    site: np.ndarray
    penalised: np.ndarray
    amount: np.ndarray
    column_start: np.ndarray
    column: np.ndarray
    arc_start: np.ndarray
    arc: np.ndarray
    arc_cost: np.ndarray
    is_stale: np.ndarray
    capacity: np.ndarray
    drained: np.ndarray
    excess: np.ndarray
    price: np.ndarray


class _Tree(NamedTuple):
    """Scratch for the searches. `via` has rows of (the node before, the arc or -1)."""

    reach: np.ndarray
    via: np.ndarray
    seen: np.ndarray
    slot: np.ndarray
    keys: np.ndarray
    items: np.ndarray


def share(
    table: Costs,
    unserved: float,
    people: np.ndarray,
    capacity: np.ndarray,
    prices: np.ndarray,
    monitor: Monitor,
) -> Sharing:
    """The table's costs are burdens, as is `unserved`. Truer `prices` leave less to do."""
    capacity = np.minimum(np.append(capacity, np.inf), 2 * people.sum())
    network = _network(table, float(unserved), people, capacity, np.append(prices, [0.0, 0.0]))
    nodes, room = len(network.price), len(network.arc) + 4 * len(network.price)
    tree = _Tree(
        np.full(nodes, np.inf),
        np.empty((nodes, 2), np.int64),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
        np.empty(room),
        np.empty(room, np.int64),
    )
    work, done = 6 * len(network.site), _WORK_PER_CALL
    while done >= _WORK_PER_CALL:
        monitor.check()
        done = _balance(network, tree, 1e-12 * float(people.sum()))
        work += done
    is_real = network.site < len(prices)
    return Sharing(
        network.amount[is_real],
        network.amount[~is_real],
        np.maximum(network.price[:-2] - network.price[-1], 0),
        float((network.amount * network.penalised).sum()),
        work,
    )


@kernel
def _network(
    table: Costs, unserved: float, people: np.ndarray, capacity: np.ndarray, price: np.ndarray
) -> _Network:
    count, size = len(capacity), len(table.site) + len(people)
    start, column_start = np.zeros(len(people) + 1, np.int64), np.zeros(count + 2, np.int64)
    person, site, column = (
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.int32),
    )
    penalised, amount, excess = np.empty(size), np.zeros(size), np.zeros(count + 1)
    for i in range(len(people)):
        best = start[i]
        start[i + 1] = table.start[i + 1] + i + 1
        for e in range(start[i], start[i + 1]):
            is_last = e == start[i + 1] - 1
            person[e], site[e] = i, count - 1 if is_last else table.site[e - i]
            penalised[e] = unserved if is_last else table.cost[e - i]
            column_start[site[e] + 2] += 1
            if penalised[e] + price[site[e]] < penalised[best] + price[site[best]]:
                best = e
        amount[best] = people[i]
        excess[site[best]] += people[i]
    for f in range(count):
        column_start[f + 2] += column_start[f + 1]
    for e in range(size):
        column[column_start[site[e] + 1]] = e
        column_start[site[e] + 1] += 1
    arc_start, drained = np.zeros(count + 1, np.int64), np.empty(count)
    for f in range(count):
        rivals = 0
        for k in range(column_start[f], min(column_start[f + 1], column_start[f] + count)):
            rivals += start[person[column[k]] + 1] - start[person[column[k]]]
        arc_start[f + 1] = arc_start[f] + min(rivals, count) + 1
        drained[f] = capacity[f] if price[f] > 0 else min(excess[f], capacity[f])
        excess[f] -= drained[f]
        excess[count] -= excess[f]
    return _Network(
        start,
        person,
        site,
        penalised,
        amount,
        column_start,
        column,
        arc_start,
        np.empty((arc_start[count], 3), np.int32),
        np.empty(arc_start[count]),
        np.ones(count, np.bool_),
        capacity,
        drained,
        excess,
        price,
    )


@inner_kernel
def _list_arcs(net: _Network, slot: np.ndarray, f: int) -> int:
    """The cheapest person to hand to each other facility. An arc to -1 ends the list."""
    first = used = net.arc_start[f]
    work = net.column_start[f + 1] - net.column_start[f]
    for own in net.column[net.column_start[f] : net.column_start[f + 1]]:
        if net.amount[own] > 0:
            low, high = net.start[net.person[own]], net.start[net.person[own] + 1]
            work += high - low
            for e in range(low, high):
                to, extra = net.site[e], net.penalised[e] - net.penalised[own]
                arc = slot[to]
                if not (first <= arc < used and net.arc[arc, 0] == to):
                    arc = slot[to] = used
                    net.arc[arc, 0], net.arc_cost[arc] = to, np.inf
                    used += 1
                if extra < net.arc_cost[arc]:
                    net.arc[arc, 1], net.arc[arc, 2], net.arc_cost[arc] = own, e, extra
    net.arc[used, 0], net.is_stale[f] = -1, False
    return work


@inner_kernel
def _search(net: _Network, tree: _Tree, root: int, slop: float) -> tuple[int, int]:
    """The nearest node that is short of people, or -1. Prices change to make the path free."""
    sink, reach, price = len(net.capacity), tree.reach, net.price
    reach[root], tree.seen[0], seen, end, work = 0.0, root, 1, -1, 0
    size = push(tree.keys, tree.items, int64(0), 0.0, root)
    while size:
        so_far, f = tree.keys[0], tree.items[0]
        size = pop(tree.keys, tree.items, size)
        if so_far > reach[f]:
            continue
        if net.excess[f] < -slop:
            end = f
            break
        if f < sink and net.is_stale[f]:
            work += _list_arcs(net, tree.slot, f)
        for k in range(sink + 1):
            arc, extra = -1, 0.0
            if f == sink:
                to = k if k < sink and net.drained[k] > 0 else -1
            elif net.arc[net.arc_start[f] + k, 0] >= 0:
                arc = net.arc_start[f] + k
                to, extra = int64(net.arc[arc, 0]), net.arc_cost[arc]
            else:
                to = sink if net.drained[f] < net.capacity[f] else -1
            if to >= 0:
                onward = so_far + max(extra + price[to] - price[f], 0.0)
                # Rounding must not send a person by way of a third facility, whose part of them
                # may be a sliver that throttles the path.
                if onward + 1e-13 * (onward + abs(price[to]) + abs(extra)) < reach[to]:
                    if reach[to] == np.inf:
                        tree.seen[seen] = to
                        seen += 1
                    reach[to], tree.via[to, 0], tree.via[to, 1] = onward, f, arc
                    size = push(tree.keys, tree.items, size, onward, to)
            work += 3
            if f < sink and arc < 0:
                break
    least = reach[end] if end >= 0 else 0.0
    for f in tree.seen[:seen]:
        price[f] += max(least - reach[f], 0.0)
        reach[f] = np.inf
    return end, work


@inner_kernel
def _balance(net: _Network, tree: _Tree, slop: float) -> int:
    """Returns the work done, which is under the limit only if all is in balance."""
    sink, work = len(net.capacity), 0
    for root in range(sink + 1):
        while net.excess[root] > slop:
            if work >= _WORK_PER_CALL:
                return work
            end, spent = _search(net, tree, root, slop / (sink + 2))
            if end < 0:  # what is left over is rounding
                break
            work += spent
            amount = min(net.excess[root], -net.excess[end])
            for is_moving in range(2):
                to = end
                while to != root:
                    f, arc = tree.via[to, 0], tree.via[to, 1]
                    if arc >= 0 and is_moving:
                        net.amount[net.arc[arc, 1]] -= amount
                        net.is_stale[f] |= net.amount[net.arc[arc, 1]] <= 0
                        net.is_stale[to] |= net.amount[net.arc[arc, 2]] <= 0
                        net.amount[net.arc[arc, 2]] += amount
                    elif arc >= 0:
                        amount = min(amount, net.amount[net.arc[arc, 1]])
                    elif f == sink and is_moving:
                        net.drained[to] -= amount
                    elif f == sink:
                        amount = min(amount, net.drained[to])
                    elif is_moving:
                        is_full = amount >= net.capacity[f] - net.drained[f]
                        net.drained[f] = net.capacity[f] if is_full else net.drained[f] + amount
                    else:
                        amount = min(amount, net.capacity[f] - net.drained[f])
                    to = f
            net.excess[root] -= amount
            net.excess[end] += amount
    return min(work, _WORK_PER_CALL - 1)
