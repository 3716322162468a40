"""The cheapest way to share people among facilities with capacities, given a table of costs.

Successive shortest paths on the graph of facilities (Tokuyama and Nakano, 1995), from any prices.
Two more nodes stand for going unserved, and for the sink into which the facilities drain.

`transport.py` does the same for straight lines, with no table. From good prices, on 2,000 to 20,000
people, this takes 1.3 to 3 times as long with 20 sites listed for each, and with 8 it can miss
the optimum.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..runtime.heap import pop, push
from ..runtime.jit import inner_kernel, int64, kernel, pasted_kernel
from ..runtime.progress import Monitor
from ..travel.costs import Costs

# Entries looked at between checks for Cancel: a few tenths of a second.
_WORK_PER_CALL = 50_000_000
# A step of a search takes as long as looking at this many.
_WORK_PER_STEP = 3
# The columns of `_Network.arc`: where it leads, and the entries that its person gives up and takes.
_HEAD, _GIVEN_UP, _TAKEN = range(3)
# The columns of `_Tree.via`: the node before, and the arc from it, which is -1 to or from the sink.
_BEFORE, _ARC = range(2)


@dataclass(frozen=True)
class Sharing:
    """`amount[k]` people take trip k of the table, and `left[i]` of person i's go unserved.

    Everyone uses a facility for which cost plus price is least. `work` counts the steps taken.
    """

    amount: np.ndarray
    left: np.ndarray
    prices: np.ndarray
    penalised: float
    work: int


class _Network(NamedTuple):
    """Each row ends with the entry for going unserved. An arc hands a person from one facility to
    another. `drained` is what each facility passes to the sink, and `excess` what it holds besides.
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
    """Scratch for the searches. `distance` is infinite between them."""

    distance: np.ndarray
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
    """The table's costs are penalised, as is `unserved`. Truer `prices` leave less to do."""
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
                if not (first <= arc < used and net.arc[arc, _HEAD] == to):
                    arc = slot[to] = used
                    net.arc[arc, _HEAD], net.arc_cost[arc] = to, np.inf
                    used += 1
                if extra < net.arc_cost[arc]:
                    net.arc[arc, _GIVEN_UP], net.arc[arc, _TAKEN] = own, e
                    net.arc_cost[arc] = extra
    net.arc[used, _HEAD] = -1
    net.is_stale[f] = False
    return work


@pasted_kernel
def _relax(
    net: _Network, tree: _Tree, tail: int, head: int, arc: int, size: int, seen: int
) -> tuple[int, int]:
    """Try one step, at its reduced cost. Returns the heap's new size and the new number `seen`."""
    distance, price = tree.distance, net.price
    extra = net.arc_cost[arc] if arc >= 0 else 0.0
    onward = distance[tail] + max(extra + price[head] - price[tail], 0.0)
    # Rounding must not send a person by way of a third facility, whose part of them may be a
    # sliver that throttles the path.
    if onward + 1e-13 * (onward + abs(price[head]) + abs(extra)) < distance[head]:
        if distance[head] == np.inf:
            tree.seen[seen] = head
            seen += 1
        distance[head] = onward
        tree.via[head, _BEFORE], tree.via[head, _ARC] = tail, arc
        size = push(tree.keys, tree.items, size, onward, head)
    return size, seen


@inner_kernel
def _search(net: _Network, tree: _Tree, root: int, slop: float) -> tuple[int, int]:
    """The nearest node that is short of people, or -1. Prices change to make the path free."""
    sink = len(net.capacity)
    no_arc = int64(-1)
    distance = tree.distance
    distance[root] = 0.0
    tree.seen[0] = root
    seen = int64(1)
    size = push(tree.keys, tree.items, int64(0), 0.0, root)
    end = -1
    work = 0
    while size:
        so_far, node = tree.keys[0], tree.items[0]
        size = pop(tree.keys, tree.items, size)
        if so_far > distance[node]:
            continue
        if net.excess[node] < -slop:
            end = node
            break
        if node == sink:  # it can hand people back to any facility that drains into it
            for facility in range(sink):
                if net.drained[facility] > 0:
                    size, seen = _relax(net, tree, sink, facility, no_arc, size, seen)
            work += _WORK_PER_STEP * (sink + 1)
            continue
        if net.is_stale[node]:
            work += _list_arcs(net, tree.slot, node)
        arc = net.arc_start[node]
        while net.arc[arc, _HEAD] >= 0:
            size, seen = _relax(net, tree, node, int64(net.arc[arc, _HEAD]), arc, size, seen)
            arc += 1
        if net.drained[node] < net.capacity[node]:
            size, seen = _relax(net, tree, node, sink, no_arc, size, seen)
        work += _WORK_PER_STEP * (arc - net.arc_start[node] + 1)
    length = distance[end] if end >= 0 else 0.0
    for node in tree.seen[:seen]:
        net.price[node] += max(length - distance[node], 0.0)
        distance[node] = np.inf
    return end, work


@pasted_kernel
def _bottleneck(net: _Network, tree: _Tree, root: int, end: int) -> float:
    """The most people that the path can carry."""
    sink = len(net.capacity)
    amount = min(net.excess[root], -net.excess[end])
    head = end
    while head != root:
        tail, arc = tree.via[head, _BEFORE], tree.via[head, _ARC]
        if arc >= 0:
            amount = min(amount, net.amount[net.arc[arc, _GIVEN_UP]])
        elif tail == sink:
            amount = min(amount, net.drained[head])
        else:
            amount = min(amount, net.capacity[tail] - net.drained[tail])
        head = tail
    return amount


@pasted_kernel
def _augment(net: _Network, tree: _Tree, root: int, end: int, amount: float) -> None:
    """Send people along the path. A facility that loses or gains a person must list its arcs."""
    sink = len(net.capacity)
    head = end
    while head != root:
        tail, arc = tree.via[head, _BEFORE], tree.via[head, _ARC]
        if arc >= 0:
            given_up, taken = net.arc[arc, _GIVEN_UP], net.arc[arc, _TAKEN]
            net.amount[given_up] -= amount
            net.is_stale[tail] |= net.amount[given_up] <= 0
            net.is_stale[head] |= net.amount[taken] <= 0
            net.amount[taken] += amount
        elif tail == sink:
            net.drained[head] -= amount
        else:
            is_full = amount >= net.capacity[tail] - net.drained[tail]
            net.drained[tail] = net.capacity[tail] if is_full else net.drained[tail] + amount
        head = tail
    net.excess[root] -= amount
    net.excess[end] += amount


@inner_kernel
def _balance(net: _Network, tree: _Tree, slop: float) -> int:
    """Returns the work done, which is under the limit only if all is in balance."""
    nodes = len(net.excess)
    work = 0
    for root in range(nodes):
        while net.excess[root] > slop:
            if work >= _WORK_PER_CALL:
                return work
            end, spent = _search(net, tree, root, slop / (nodes + 1))
            if end < 0:  # what is left over is rounding
                break
            work += spent
            _augment(net, tree, root, end, _bottleneck(net, tree, root, end))
    return min(work, _WORK_PER_CALL - 1)
