"""The shortest assignment of people to facilities that have a capacity.

Successive shortest paths on the graph of facilities (Tokuyama and Nakano, 1995): an arc's cost is
the least extra distance at which one facility can hand people to another. The potentials are the
prices: everyone uses the facility for which distance plus price is least.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay, cKDTree

from ..heap import pop, push
from ..jit import inner_kernel, kernel
from ..progress import Monitor
from ..threads import Pool
from .nearest import nearest_two, priced
from .quadrature import Quadrature

# Up to this many facilities every pair has an arc, and the assignment is exactly optimal.
COMPLETE = 80
# Beyond it, arcs join Delaunay neighbours and this many nearest.
NEIGHBOURS = 20
_DONE, _PAUSED, _FULL = 0, 1, 2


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
    """Parcels of people in a linked list for each facility. Point -1 is unused capacity."""

    xy: np.ndarray
    sites: np.ndarray
    excess: np.ndarray
    head: np.ndarray  # the last entry heads the list of spare parcels
    parcel: np.ndarray  # rows of (point, facility, next, previous)
    amount: np.ndarray
    arc_start: np.ndarray
    arc: np.ndarray  # rows of (from, to, cheapest parcel)
    arc_cost: np.ndarray


def assign(
    points: Quadrature, xy: np.ndarray, prices: np.ndarray, capacity: float, monitor: Monitor
) -> Assignment:
    """`prices` are a first guess; the nearer the truth, the less there is to do."""
    sites, size, count = priced(xy, prices), len(points.xy), len(xy)
    owner = nearest_two(points, sites, Pool(1)).site[:, 0]
    slack = max(capacity * count - points.people.sum(), 0.0)
    # Unused capacity belongs where the price is lowest.
    excess = np.bincount(owner, points.people, count) - capacity
    cheapest = np.flatnonzero(prices == prices.min())
    room = np.maximum(-excess[cheapest], 1e-9 * capacity)
    unused = slack * room / room.sum()
    excess[cheapest] += unused
    used = size + len(cheapest)
    parcel, amount = np.full((used + 4 * count, 4), -1), np.zeros(used + 4 * count)
    parcel[:size, 0], parcel[:used, 1] = np.arange(size), np.concatenate([owner, cheapest])
    amount[:used] = np.concatenate([points.people, unused])
    start, arcs = _arcs(xy)
    status = _FULL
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
        status = _balance(flow, 1e-11 * capacity)
        if status == _FULL:
            parcel = np.concatenate([parcel, np.full((size // 4 + 4 * count, 4), -1)])
            amount = np.concatenate([amount, np.zeros(len(parcel) - len(amount))])
    real = (parcel[:, 0] >= 0) & (parcel[:, 1] >= 0) & (amount > 0)
    point, facility = parcel[real, 0], parcel[real, 1]
    distance = np.hypot(*(points.xy[point] - xy[facility]).T)
    prices = sites[:, 2] - sites[:, 2].min()
    prices[prices < 1e-9 * distance.max()] = 0
    return Assignment(point, facility, amount[real], distance, prices)


def _arcs(xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = len(xy)
    if count <= COMPLETE:
        linked = sparse.csr_matrix(~np.eye(count, dtype=bool))
    else:
        # A fixed jitter keeps sites that coincide or lie in line in the triangulation.
        jitter = np.random.default_rng(0).normal(0, 1e-5 * np.ptp(xy) + 1e-9, xy.shape)
        triangles = Delaunay(xy - xy[0] + jitter, qhull_options="QJ").simplices
        near = cKDTree(xy).query(xy, NEIGHBOURS + 1)[1]
        tail = np.concatenate([triangles.ravel(), np.repeat(np.arange(count), NEIGHBOURS + 1)])
        tip = np.concatenate([np.roll(triangles, 1, axis=1).ravel(), near.ravel()])
        tail, tip = tail[tail != tip], tip[tail != tip]
        linked = sparse.csr_matrix((np.ones(len(tail)), (tail, tip)), (count, count))
        linked = (linked + linked.T).tocsr()
    start = linked.indptr.astype(np.int64)
    tails = np.repeat(np.arange(count), np.diff(start))
    return start, np.column_stack([tails, linked.indices, np.full(len(tails), -1)])


@inner_kernel
def _offer(flow: _Flow, arc: int, parcel: int) -> None:
    """Make the parcel the arc's cheapest if it is."""
    point, extra = flow.parcel[parcel, 0], 0.0
    if point >= 0:
        x, y, sites, a, b = (
            flow.xy[point, 0],
            flow.xy[point, 1],
            flow.sites,
            flow.arc[arc, 0],
            flow.arc[arc, 1],
        )
        extra = np.sqrt((x - sites[b, 0]) ** 2 + (y - sites[b, 1]) ** 2)
        extra -= np.sqrt((x - sites[a, 0]) ** 2 + (y - sites[a, 1]) ** 2)
    if extra < flow.arc_cost[arc]:
        flow.arc_cost[arc], flow.arc[arc, 2] = extra, parcel


@inner_kernel
def _link(flow: _Flow, parcel: int, facility: int) -> None:
    """Put a parcel in a facility's list, or with facility -1 among the spares."""
    first = flow.head[facility]
    flow.parcel[parcel, 1], flow.parcel[parcel, 2], flow.parcel[parcel, 3] = facility, first, -1
    if first >= 0:
        flow.parcel[first, 3] = parcel
    flow.head[facility] = parcel
    if facility >= 0:
        for arc in range(flow.arc_start[facility], flow.arc_start[facility + 1]):
            _offer(flow, arc, parcel)


@inner_kernel
def _unlink(flow: _Flow, parcel: int) -> None:
    facility, after, before = flow.parcel[parcel, 1], flow.parcel[parcel, 2], flow.parcel[parcel, 3]
    if before >= 0:
        flow.parcel[before, 2] = after
    else:
        flow.head[facility] = after
    if after >= 0:
        flow.parcel[after, 3] = before
    if facility < 0:
        return
    for arc in range(flow.arc_start[facility], flow.arc_start[facility + 1]):
        if flow.arc[arc, 2] == parcel:
            flow.arc_cost[arc], flow.arc[arc, 2] = np.inf, -1
            other = flow.head[facility]
            while other >= 0:
                _offer(flow, arc, other)
                other = flow.parcel[other, 2]


@inner_kernel
def _index(flow: _Flow) -> None:
    for facility in range(len(flow.head)):
        flow.head[facility] = -1
    for arc in range(len(flow.arc)):
        flow.arc_cost[arc], flow.arc[arc, 2] = np.inf, -1
    for parcel in range(len(flow.parcel)):
        _link(flow, parcel, flow.parcel[parcel, 1] if flow.amount[parcel] > 0 else -1)


@inner_kernel
def _hand_over(flow: _Flow, parcel: int, facility: int, amount: float) -> None:
    point = flow.parcel[parcel, 0]
    target = flow.head[facility]
    while target >= 0 and flow.parcel[target, 0] != point:
        target = flow.parcel[target, 2]
    if target < 0:
        target = flow.head[-1]
        _unlink(flow, target)
        flow.parcel[target, 0], flow.amount[target] = point, 0.0
        _link(flow, target, facility)
    flow.amount[target] += amount
    flow.amount[parcel] -= amount
    if flow.amount[parcel] <= 0:
        _unlink(flow, parcel)
        _link(flow, parcel, np.int64(-1))


@kernel
def _balance(flow: _Flow, slop: float) -> int:
    """Pass people from overfull facilities to ones with room, for a bounded time."""
    count, sites, excess, arcs = len(flow.sites), flow.sites, flow.excess, flow.arc
    reach, via, settled = np.empty(count), np.empty(count, np.int64), np.empty(count, np.int64)
    keys, items = np.empty(len(arcs) + count + 1), np.empty(len(arcs) + count + 1, np.int64)
    source = 0
    for _ in range(1 + 200_000_000 // (len(arcs) + 20 * len(flow.amount) // count + 1000)):
        for facility in range(count):
            reach[facility] = np.inf
            source = facility if excess[facility] > excess[source] else source
        if excess[source] <= slop:
            return _DONE
        reach[source], size, done, sink = 0.0, push(keys, items, np.int64(0), 0.0, source), 0, -1
        while size and sink < 0:
            so_far, facility = keys[0], items[0]
            size = pop(keys, items, size)
            if so_far > reach[facility]:
                continue
            settled[done] = facility
            done += 1
            if excess[facility] < 0:
                sink = facility
                break
            for arc in range(flow.arc_start[facility], flow.arc_start[facility + 1]):
                to = arcs[arc, 1]
                onward = so_far + max(flow.arc_cost[arc] + sites[to, 2] - sites[facility, 2], 0.0)
                if onward < reach[to]:
                    reach[to], via[to] = onward, arc
                    size = push(keys, items, size, onward, to)
        if sink < 0:  # every facility is full, and what is left over is rounding
            return _DONE
        for k in range(done):
            sites[settled[k], 2] += reach[sink] - reach[settled[k]]
        amount, facility, spare = min(excess[source], -excess[sink]), sink, flow.head[-1]
        while facility != source:
            if spare < 0:
                return _FULL
            amount = min(amount, flow.amount[arcs[via[facility], 2]])
            facility, spare = arcs[via[facility], 0], flow.parcel[spare, 2]
        facility = sink
        while facility != source:
            _hand_over(flow, arcs[via[facility], 2], facility, amount)
            facility = arcs[via[facility], 0]
        excess[source] -= amount
        excess[sink] += amount
    return _PAUSED
