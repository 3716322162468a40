"""A stand-in for the population that gives every facility about the same number of points.

Splitting whichever cluster has the most people times radius puts clusters at a density of
rho^(2/3), like the facilities themselves. The first p clusters are therefore also a good start.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.circles import enclose, hilbert_order
from ..runtime.heap import pop, push
from ..runtime.jit import inner_kernel
from .demand import Demand

# A point stands for a cloud, which is shared between two sites while their distances differ by less
# than this many blurs: its own width.
SHARE_BLURS = 3.0


class Quadrature(NamedTuple):
    """Weighted points in Hilbert order. `blur` is the spread of each along one axis."""

    xy: np.ndarray
    people: np.ndarray
    blur: np.ndarray
    circle: np.ndarray
    level_start: np.ndarray
    order: np.ndarray  # each point's index before sorting


def quadrature_of(xy: np.ndarray, people: np.ndarray, blur: np.ndarray) -> Quadrature:
    order = hilbert_order(xy)
    xy = xy[order]
    return Quadrature(xy, people[order], blur[order], *enclose(xy, np.zeros(len(xy))), order)


def spacing_for(demand: Demand, count: int) -> np.ndarray:
    """For each piece, the size of parts that make about `count` in all, as dense as facilities."""
    if demand.is_points:
        return np.ones(len(demand.xy))
    share = np.cbrt(demand.people**2 * demand.area)
    return np.sqrt(demand.area * share.sum() / (share * count))


class Clusters:
    """The demand, ready to be summarised by any number of clusters up to about `finest`."""

    def __init__(self, demand: Demand, finest: int) -> None:
        parts = demand.samples(spacing_for(demand, finest))
        self._take(np.column_stack([parts.xy, parts.people, parts.variance]), finest)

    @classmethod
    def of_rows(cls, rows: np.ndarray, finest: int) -> Clusters:
        """From rows of (x, y, people, variance), which splitting reorders in place."""
        clusters = cls.__new__(cls)
        clusters._take(rows, finest)
        return clusters

    def _take(self, rows: np.ndarray, finest: int) -> None:
        self._rows = rows
        # Rows of (first, end) and (x, y, people, variance x, variance y, own variance).
        room = min(finest, len(self._rows))
        self._span, self._moments = np.zeros((room, 2), np.int64), np.zeros((room, 6))
        self._heap, self._key = np.zeros(room, np.int64), np.zeros(room)
        self._count = 0
        self._all: Quadrature | None = None

    def about(self, count: int) -> Quadrature:
        """Like `split_to`, but the samples themselves if they are not many more."""
        if len(self._rows) > 2 * count:
            return self.split_to(count)
        if self._all is None:
            rows = self._rows
            self._all = quadrature_of(rows[:, :2].copy(), rows[:, 2].copy(), np.sqrt(rows[:, 3]))
        return self._all

    def split_to(self, count: int) -> Quadrature:
        """Fewer clusters come back if the demand has fewer distinct points. Counts must rise."""
        self._reach(count)
        x, y, people, *spreads = self._moments[: self._count].T
        blur = np.sqrt((spreads[0] + spreads[1]) / 2 + spreads[2])
        return quadrature_of(np.column_stack([x, y]), people, blur)

    def runs(self, count: int) -> np.ndarray:
        """Like `split_to`, but gives the first row of each cluster, in order."""
        self._reach(count)
        return np.sort(self._span[: self._count, 0])

    def _reach(self, count: int) -> None:
        self._count = _split(
            self._rows, self._span, self._moments, self._heap, self._key, self._count, count
        )


@inner_kernel
def _summarise(rows: np.ndarray, first: int, end: int, out: np.ndarray) -> float:
    """Fill in a cluster's moments, and return how much it is worth splitting."""
    x0, y0 = rows[first, 0], rows[first, 1]
    people = sx = sy = sxx = syy = own = 0.0
    for i in range(first, end):
        dx, dy, weight = rows[i, 0] - x0, rows[i, 1] - y0, rows[i, 2]
        people += weight
        sx += weight * dx
        sy += weight * dy
        sxx += weight * dx * dx
        syy += weight * dy * dy
        own += weight * rows[i, 3]
    mean_x, mean_y = sx / people, sy / people
    out[0], out[1], out[2], out[5] = x0 + mean_x, y0 + mean_y, people, own / people
    out[3], out[4] = max(sxx / people - mean_x**2, 0.0), max(syy / people - mean_y**2, 0.0)
    return people * np.sqrt(out[3] + out[4] + 2 * out[5]) if out[3] + out[4] > 0 else 0.0


@inner_kernel
def _split(
    rows: np.ndarray,
    span: np.ndarray,
    moments: np.ndarray,
    heap: np.ndarray,
    key: np.ndarray,
    count: int,
    wanted: int,
) -> int:
    if count == 0:
        span[0, 1] = len(rows)
        count = push(key, heap, count, -_summarise(rows, count, len(rows), moments[0]), count)
    while count < min(wanted, len(span)) and key[0] < 0:
        parent = heap[0]
        size = pop(key, heap, count)
        first, end = span[parent, 0], span[parent, 1]
        axis = 0 if moments[parent, 3] >= moments[parent, 4] else 1
        middle, cut = first, moments[parent, axis]
        for i in range(first, end):
            is_low = rows[i, axis] < cut
            for column in range(4):
                rows[i, column], rows[middle, column] = rows[middle, column], rows[i, column]
            middle += is_low
        if middle == first or middle == end:  # the points differ only by rounding
            push(key, heap, size, 0.0, parent)
            continue
        span[parent, 1], span[count, 0], span[count, 1] = middle, middle, end
        size = push(key, heap, size, -_summarise(rows, first, middle, moments[parent]), parent)
        count = push(key, heap, size, -_summarise(rows, middle, end, moments[count]), count)
    return count
