"""The trips that a search has yet to follow, in buckets by their cost (Dial, 1969).

A bucket's trips come out in any order. A search that settles a node too soon corrects it later, so
the buckets' width decides only the speed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.heap import pop, push
from ..runtime.jit import int64, pasted_kernel, uint64
from .costs import Entries

# In a ring. Trips too dear for any of them wait in a heap.
_BUCKETS = 4096
# The columns of `TripQueue.trip`. NEXT is the next row in the trip's list, or -1.
_NODE, _SITE, _NEXT = range(3)
# Places in `TripQueue.counters`: the trips in the heap and in lists, the present bucket, the first
# rows of the list in hand and of the list of free rows, and the rows ever used.
_HEAPED, _LISTED, _BUCKET, _IN_HAND, _FREE, _USED = range(6)


class TripQueue(NamedTuple):
    """Trip k costs `cost[k]`, and is row k of `trip`. `first` has the start of each bucket's list.

    `keys` and `items` are the heap. An item is a node in its high half, and a site in its low.
    """

    cost: np.ndarray
    trip: np.ndarray
    first: np.ndarray
    keys: np.ndarray
    items: np.ndarray
    counters: np.ndarray
    origin: np.ndarray  # the cost at which bucket 0 starts
    buckets_per_cost: float

    @classmethod
    def of(cls, seeds: Entries, width: float) -> TripQueue:
        """It must be `grown` before a trip is taken."""
        seeds = seeds.where(np.argsort(seeds.cost, kind="stable"))  # which makes them a heap
        counters = np.zeros(6, np.int64)
        counters[_HEAPED] = len(seeds.cost)
        counters[_IN_HAND] = counters[_FREE] = -1
        return cls(
            cost=np.empty(0),
            trip=np.empty((0, 3), np.int32),
            first=np.full(_BUCKETS, -1, np.int32),
            keys=seeds.cost.astype(float),
            items=seeds.person.astype(np.int64) << 32 | seeds.site,
            counters=counters,
            origin=np.zeros(1),
            buckets_per_cost=1 / width,
        )

    def waiting(self) -> int:
        return int(self.counters[_HEAPED] + self.counters[_LISTED])

    def grown(self, room: int) -> TripQueue:
        def longer(old: np.ndarray) -> np.ndarray:
            new = np.empty((room, *old.shape[1:]), old.dtype)
            new[: len(old)] = old
            return new

        return self._replace(
            cost=longer(self.cost),
            trip=longer(self.trip),
            keys=longer(self.keys),
            items=longer(self.items),
        )


@pasted_kernel
def waiting_in(queue: TripQueue) -> int:
    return queue.counters[_HEAPED] + queue.counters[_LISTED]


@pasted_kernel
def add_seed(queue: TripQueue, cost: float, node: int, site: int) -> None:
    """Add a trip to the heap, which takes any cost."""
    heaped = queue.counters[_HEAPED]
    queue.counters[_HEAPED] = push(queue.keys, queue.items, heaped, cost, node << 32 | site)


@pasted_kernel
def add_trip(queue: TripQueue, cost: float, node: int, site: int) -> None:
    """Add one that goes on from the last that was taken."""
    bucket = queue.counters[_BUCKET]
    place = (cost - queue.origin[0]) * queue.buckets_per_cost
    if place < bucket + _BUCKETS:
        _enlist(queue, max(int64(place), bucket), cost, node, site)
    else:
        add_seed(queue, cost, node, site)


@pasted_kernel
def take_trip(queue: TripQueue) -> tuple[float, int, int]:
    """The cost, node and site of one of the cheapest. There must be one."""
    counters, trip = queue.counters, queue.trip
    row = counters[_IN_HAND]
    if row < 0:
        row = _take_list(queue)
    at = uint64(row)
    counters[_IN_HAND] = trip[at, _NEXT]
    trip[at, _NEXT] = counters[_FREE]
    counters[_FREE] = row
    counters[_LISTED] -= 1
    return queue.cost[at], int64(trip[at, _NODE]), int64(trip[at, _SITE])


@pasted_kernel
def _take_list(queue: TripQueue) -> int:
    """Empty the first bucket that has trips, and return its first row.

    Later arrivals wait for its next turn.
    """
    keys, items, counters = queue.keys, queue.items, queue.counters
    bucket = counters[_BUCKET]
    if counters[_LISTED] == 0:  # the ring is empty, so it starts again at the cheapest trip
        queue.origin[0] = keys[0]
        bucket = 0
    origin = queue.origin[0]
    while True:
        while counters[_HEAPED] and (keys[0] - origin) * queue.buckets_per_cost < bucket + 1:
            _enlist(queue, bucket, keys[0], items[0] >> 32, items[0] & 0xFFFFFFFF)
            counters[_HEAPED] = pop(keys, items, counters[_HEAPED])
        ring = uint64(bucket & _BUCKETS - 1)
        row = int64(queue.first[ring])
        if row >= 0:
            queue.first[ring] = -1
            counters[_BUCKET] = bucket
            return row
        bucket += 1


@pasted_kernel
def _enlist(queue: TripQueue, bucket: int, cost: float, node: int, site: int) -> None:
    """Put a trip at the head of a bucket's list."""
    row = queue.counters[_FREE]
    if row >= 0:
        queue.counters[_FREE] = queue.trip[uint64(row), _NEXT]
    else:
        row = queue.counters[_USED]
        queue.counters[_USED] += 1
    at, ring = uint64(row), uint64(bucket & _BUCKETS - 1)
    queue.cost[at], queue.trip[at, _NODE], queue.trip[at, _SITE] = cost, node, site
    queue.trip[at, _NEXT] = queue.first[ring]
    queue.first[ring] = row
    queue.counters[_LISTED] += 1
