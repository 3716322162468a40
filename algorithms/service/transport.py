"""The shortest assignment of people to facilities that have a capacity.

Successive shortest paths on the graph of facilities (Tokuyama and Nakano, 1995): an arc's cost is
the least extra distance at which one facility can hand people to another. The potentials are the
prices: everyone uses the facility for which distance plus price is least.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Union

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay, cKDTree

from ..population.quadrature import Quadrature
from ..runtime.heap import pop, push
from ..runtime.jit import inner_kernel, int64, pasted_kernel
from ..runtime.progress import Monitor
from ..runtime.threads import Pool
from .colocated import dealt, places_of
from .nearest import nearest_two, priced

# People: one number for all the facilities, or one for each.
Capacity = Union[float, np.ndarray]

# Up to this many facilities every pair has an arc, and the assignment is exactly optimal.
COMPLETE = 80
# Beyond it, arcs join neighbours at the guessed prices, Delaunay neighbours and this many nearest.
NEIGHBOURS = 20
# An assignment is settled once it is provably within GAP of the shortest. Slivers (below) can keep
# it from that; then ROUGH_GAP will do, as soon as a repeat no longer helps.
GAP, ROUGH_GAP, MOST_REPEATS = 1e-9, 1e-4, 12
# Facilities searched between checks for Cancel: a few tenths of a second.
WORK_PER_CALL = 1_000_000
# Slivers of split points can throttle every path. Once paths carry less than this share of a point,
# they are made to carry more, at the price of a slightly longer assignment.
SLIVER = 0.005
_DONE, _PAUSED, _FULL = range(3)
# The columns of `_Flow.sites`, `_Flow.parcel` and `_Flow.arc`, and the places in `_PathTree.work`.
_X, _Y, _PRICE = range(3)
_POINT, _FACILITY, _NEXT, _PREVIOUS = range(4)
_TAIL, _HEAD, _CHEAPEST_PARCEL, _OPPOSITE = range(4)
_SEARCHED, _PATHS = range(2)


@dataclass(frozen=True)
class Assignment:
    """Rows of: this many people of this point go this far to this facility."""

    point: np.ndarray
    facility: np.ndarray
    people: np.ndarray
    distance: np.ndarray
    prices: np.ndarray

    @property
    def cost(self) -> float:
        return float((self.people * self.distance).sum())


class _Flow(NamedTuple):
    """Parcels of people in a linked list for each facility."""

    xy: np.ndarray
    sites: np.ndarray
    excess: np.ndarray
    first: np.ndarray  # the last entry starts the list of spare parcels
    parcel: np.ndarray
    amount: np.ndarray
    arc_start: np.ndarray
    arc: np.ndarray
    arc_cost: np.ndarray


class _PathTree(NamedTuple):
    """Scratch for the searches. `distance` is infinite between them."""

    distance: np.ndarray
    via: np.ndarray
    seen: np.ndarray
    path: np.ndarray
    keys: np.ndarray
    items: np.ndarray
    work: np.ndarray


def assign(
    points: Quadrature, xy: np.ndarray, prices: np.ndarray, capacity: Capacity, monitor: Monitor
) -> Assignment:
    """`prices` are a first guess; the nearer the truth, the less there is to do."""
    capacity, places = np.broadcast_to(capacity, len(xy)), places_of(xy)
    if len(places.first) == len(xy):
        return _assign_apart(points, xy, prices, capacity, monitor)
    # Facilities at one place would hand the same people round and round at no cost.
    first, room = places.first, np.bincount(places.place, capacity)
    found = _assign_apart(points, xy[first], prices[first], room, monitor)
    offset = points.xy[found.point] - xy[first[found.facility]]
    bearing = np.where(found.distance > 0, np.arctan2(offset[:, 1], offset[:, 0]), -np.inf)
    row, facility, people = dealt(places, capacity, found.facility, found.people, bearing)
    return Assignment(
        found.point[row], facility, people, found.distance[row], found.prices[places.place]
    )


def _assign_apart(
    points: Quadrature, xy: np.ndarray, prices: np.ndarray, capacity: np.ndarray, monitor: Monitor
) -> Assignment:
    sites, size, count = priced(xy, prices), len(points.xy), len(xy)
    rivals = nearest_two(points, sites, Pool(1)).site
    owner = rivals[:, 0]
    excess = np.bincount(owner, points.people, count) - capacity
    parcel, amount = np.full((size + 4 * count, 4), -1, np.int64), np.zeros(size + 4 * count)
    parcel[:size, _POINT] = np.arange(size, dtype=np.int64)
    parcel[:size, _FACILITY] = owner
    amount[:size] = points.people
    start, arcs = _arcs(xy, rivals)
    via, seen, path, items = (np.empty(len(arcs) + count + 1, np.int64) for _ in range(4))
    tree = _PathTree(
        np.full(count, np.inf), via, seen, path, np.empty(len(items)), items, np.zeros(2, np.int64)
    )
    status = _FULL
    crumb = 0.0
    before = np.inf
    sliver = SLIVER * points.people.mean()
    while status != _DONE:
        monitor.check()
        if status == _FULL:
            flow = _Flow(
                points.xy,
                sites,
                excess,
                np.empty(count + 1, np.int64),
                parcel,
                amount,
                start,
                arcs,
                np.empty(len(arcs)),
            )
            _index(flow)
        status = _balance(flow, tree, 1e-11 * capacity.min(), crumb)
        if status == _PAUSED:
            amiss = np.abs(excess[(excess > 0) | (sites[:, _PRICE] > 0)]).sum()
            if before - amiss < sliver * tree.work[_PATHS]:
                crumb = min(max(2 * crumb, 2 * sliver), capacity.min())
            before = amiss
        if status == _FULL:
            parcel = np.concatenate([parcel, np.full((size // 4 + 4 * count, 4), -1, np.int64)])
            amount = np.concatenate([amount, np.zeros(len(parcel) - len(amount))])
    real = (parcel[:, _FACILITY] >= 0) & (amount > 0)
    point, facility = parcel[real, _POINT], parcel[real, _FACILITY]
    distance = np.hypot(*(points.xy[point] - xy[facility]).T)
    prices = sites[:, _PRICE] - sites[:, _PRICE].min()
    prices[prices < 1e-9 * distance.max()] = 0
    return Assignment(point, facility, amount[real], distance, prices)


def settle(
    points: Quadrature, xy: np.ndarray, prices: np.ndarray, capacity: Capacity, monitor: Monitor
) -> Assignment:
    """Assign again while the prices show that an arc was missing.

    Crowded sites have long catchments, which touch those of sites that are not their neighbours.
    """
    best, best_gap = None, np.inf
    for _ in range(MOST_REPEATS):
        found = assign(points, xy, prices, capacity, monitor)
        prices = found.prices
        least = nearest_two(points, priced(xy, prices), Pool(1)).distance[:, 0] @ points.people
        gap = found.people @ (found.distance + prices[found.facility]) - least
        has_stalled = gap > best_gap / 2
        if gap < best_gap:
            best, best_gap = found, gap
        if best_gap <= (ROUGH_GAP if has_stalled else GAP) * found.cost:
            break
    return best or found


def _arcs(xy: np.ndarray, rivals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = len(xy)
    if count <= COMPLETE:
        linked = sparse.csr_matrix(~np.eye(count, dtype=bool))
    else:
        # A fixed jitter keeps sites that coincide or lie in line in the triangulation.
        jitter = np.random.default_rng(0).normal(0, 1e-5 * np.ptp(xy) + 1e-9, xy.shape)
        triangles = Delaunay(xy - xy[0] + jitter, qhull_options="QJ").simplices
        near = cKDTree(xy).query(xy, NEIGHBOURS + 1)[1]
        tail = np.concatenate(
            [triangles.ravel(), np.repeat(np.arange(count, dtype=np.int64), NEIGHBOURS + 1)]
        )
        head = np.concatenate([np.roll(triangles, 1, axis=1).ravel(), near.ravel()])
        tail, head = np.append(tail, rivals[:, 0]), np.append(head, rivals[:, 1])
        tail, head = tail[tail != head], head[tail != head]
        linked = sparse.csr_matrix((np.ones(len(tail)), (tail, head)), (count, count))
        linked = (linked + linked.T).tocsr()
    linked.sort_indices()
    start = linked.indptr.astype(np.int64)
    tails = np.repeat(np.arange(count, dtype=np.int64), np.diff(start))
    opposite = np.lexsort((tails, linked.indices))
    arcs = np.column_stack([tails, linked.indices, np.full(len(tails), -1, np.int64), opposite])
    return start, arcs


@inner_kernel
def _offer(flow: _Flow, arc: int, parcel: int) -> None:
    """Make the parcel the arc's cheapest if it is."""
    sites = flow.sites
    point = flow.parcel[parcel, _POINT]
    tail, head = flow.arc[arc, _TAIL], flow.arc[arc, _HEAD]
    x, y = flow.xy[point, 0], flow.xy[point, 1]
    extra = np.sqrt((x - sites[head, _X]) ** 2 + (y - sites[head, _Y]) ** 2)
    extra -= np.sqrt((x - sites[tail, _X]) ** 2 + (y - sites[tail, _Y]) ** 2)
    if extra < flow.arc_cost[arc]:
        flow.arc_cost[arc], flow.arc[arc, _CHEAPEST_PARCEL] = extra, parcel


@inner_kernel
def _link(flow: _Flow, parcel: int, facility: int) -> None:
    """Put a parcel in a facility's list, or with facility -1 among the spares."""
    first = flow.first[facility]
    flow.parcel[parcel, _FACILITY] = facility
    flow.parcel[parcel, _NEXT], flow.parcel[parcel, _PREVIOUS] = first, -1
    if first >= 0:
        flow.parcel[first, _PREVIOUS] = parcel
    flow.first[facility] = parcel
    if facility >= 0:
        for arc in range(flow.arc_start[facility], flow.arc_start[facility + 1]):
            _offer(flow, arc, parcel)


@inner_kernel
def _unlink(flow: _Flow, parcel: int) -> None:
    facility = flow.parcel[parcel, _FACILITY]
    after, before = flow.parcel[parcel, _NEXT], flow.parcel[parcel, _PREVIOUS]
    if before >= 0:
        flow.parcel[before, _NEXT] = after
    else:
        flow.first[facility] = after
    if after >= 0:
        flow.parcel[after, _PREVIOUS] = before
    if facility < 0:
        return
    for arc in range(flow.arc_start[facility], flow.arc_start[facility + 1]):
        if flow.arc[arc, _CHEAPEST_PARCEL] == parcel:
            flow.arc_cost[arc], flow.arc[arc, _CHEAPEST_PARCEL] = np.inf, -1
            other = flow.first[facility]
            while other >= 0:
                _offer(flow, arc, other)
                other = flow.parcel[other, _NEXT]


@inner_kernel
def _index(flow: _Flow) -> None:
    for facility in range(len(flow.first)):
        flow.first[facility] = -1
    for arc in range(len(flow.arc)):
        flow.arc_cost[arc], flow.arc[arc, _CHEAPEST_PARCEL] = np.inf, -1
    for parcel in range(len(flow.parcel)):
        _link(flow, parcel, flow.parcel[parcel, _FACILITY] if flow.amount[parcel] > 0 else -1)


@inner_kernel
def _hand_over(flow: _Flow, parcel: int, facility: int, amount: float) -> None:
    point = flow.parcel[parcel, _POINT]
    target = flow.first[facility]
    while target >= 0 and flow.parcel[target, _POINT] != point:
        target = flow.parcel[target, _NEXT]
    if target < 0:
        target = flow.first[-1]
        _unlink(flow, target)
        flow.parcel[target, _POINT], flow.amount[target] = point, 0.0
        _link(flow, target, facility)
    flow.amount[target] += amount
    flow.amount[parcel] -= amount
    if flow.amount[parcel] <= 0:
        _unlink(flow, parcel)
        _link(flow, parcel, int64(-1))


@pasted_kernel
def _shortest_path(
    flow: _Flow, tree: _PathTree, root: int, is_push: bool
) -> tuple[int, float, int]:
    """Dijkstra's search by reduced costs: its end or -1, how far that is, and the number `seen`.

    A push goes with the arcs to the nearest facility with room. A pull goes against them, to the
    first facility whose price falls to zero.
    """
    sites, distance = flow.sites, tree.distance
    distance[root] = 0.0
    tree.seen[0] = root
    seen = 1
    size = push(tree.keys, tree.items, int64(0), 0.0, root)
    end, least = -1, np.inf
    while size and tree.keys[0] < least:
        so_far, facility = tree.keys[0], tree.items[0]
        size = pop(tree.keys, tree.items, size)
        if so_far > distance[facility]:
            continue
        price = sites[facility, _PRICE]
        if is_push and flow.excess[facility] < 0:
            end, least = facility, so_far
            break
        if not is_push and so_far + price < least:
            end, least = facility, so_far + price
        for out in range(flow.arc_start[facility], flow.arc_start[facility + 1]):
            to = flow.arc[out, _HEAD]
            arc = out if is_push else flow.arc[out, _OPPOSITE]
            rise = sites[to, _PRICE] - price
            onward = so_far + max(flow.arc_cost[arc] + (rise if is_push else -rise), 0.0)
            if onward < min(distance[to], least):
                tree.seen[seen] = to
                seen += distance[to] == np.inf
                distance[to], tree.via[to] = onward, arc
                size = push(tree.keys, tree.items, size, onward, to)
    return end, least, seen


@pasted_kernel
def _trace(flow: _Flow, tree: _PathTree, root: int, end: int, is_push: bool) -> int:
    """Put the arcs in `tree.path`, in the order in which people take them, and count them."""
    path = tree.path
    steps = 0
    facility = end
    while facility != root:
        path[steps] = tree.via[facility]
        facility = flow.arc[path[steps], _TAIL if is_push else _HEAD]
        steps += 1
    if is_push:
        for k in range(steps // 2):
            path[k], path[steps - 1 - k] = path[steps - 1 - k], path[k]
    return steps


@inner_kernel
def _search(flow: _Flow, tree: _PathTree, root: int, is_push: bool) -> tuple[int, int]:
    """Find a path, and change prices to make it free. Returns its end, or -1, and its steps."""
    sites, distance = flow.sites, tree.distance
    end, length, seen = _shortest_path(flow, tree, root, is_push)
    tree.work[_SEARCHED] += seen
    for facility in tree.seen[:seen]:
        if end >= 0 and distance[facility] < length:
            shift = length - distance[facility]
            price = sites[facility, _PRICE] + (shift if is_push else -shift)
            sites[facility, _PRICE] = max(price, 0.0)
        distance[facility] = np.inf
    if end < 0:
        return end, 0
    if not is_push:
        sites[end, _PRICE] = 0.0
    return end, _trace(flow, tree, root, end, is_push)


@inner_kernel
def _send(flow: _Flow, path: np.ndarray, most: float, crumb: float) -> bool:
    """Move people along arcs, and no fewer than `crumb`. False if parcels have run out."""
    amount = most
    spare = flow.first[-1]
    arriving = -1
    for arc in path:
        spare = flow.parcel[spare, _NEXT] if spare >= 0 else spare
        if spare < 0:
            return False
        parcel = flow.arc[arc, _CHEAPEST_PARCEL]
        # People who only pass through a facility are not limited by how many of them it has.
        if flow.parcel[parcel, _POINT] != arriving:
            amount = min(amount, max(flow.amount[parcel], crumb))
        arriving = flow.parcel[parcel, _POINT]
    for arc in path:
        left = amount
        while left > 0 and flow.arc[arc, _CHEAPEST_PARCEL] >= 0:
            moved = min(left, flow.amount[flow.arc[arc, _CHEAPEST_PARCEL]])
            _hand_over(flow, flow.arc[arc, _CHEAPEST_PARCEL], flow.arc[arc, _HEAD], moved)
            left -= moved
        amount -= left
        flow.excess[flow.arc[arc, _TAIL]] -= amount
        flow.excess[flow.arc[arc, _HEAD]] += amount
    return True


@inner_kernel
def _balance(flow: _Flow, tree: _PathTree, slop: float, crumb: float) -> int:
    """Relieve overfull facilities, and fill those with a price and room, for a bounded time."""
    tree.work[_SEARCHED] = tree.work[_PATHS] = 0
    excess = flow.excess
    is_done = False
    while not is_done:
        is_done = True
        for root in range(len(excess)):
            is_push = excess[root] > slop
            if not (is_push or (excess[root] < -slop and flow.sites[root, _PRICE] > 0)):
                continue
            end, steps = _search(flow, tree, root, is_push)
            if end < 0:  # every facility is full, and what is left over is rounding
                continue
            is_done = False
            most = min(excess[root], -excess[end]) if is_push else -excess[root]
            if steps and not _send(flow, tree.path[:steps], most, crumb):
                return _FULL
            tree.work[_SEARCHED] += 1 + steps * len(flow.amount) // (8 * len(excess))
            tree.work[_PATHS] += 1
            if tree.work[_SEARCHED] > WORK_PER_CALL:
                return _PAUSED
    return _DONE
