"""A tree of boxes over segments, packed along a Hilbert curve (Kamel and Faloutsos, 1993)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...geometry.circles import hilbert_order
from ...runtime.jit import inline_kernel, inner_kernel
from ...runtime.progress import Monitor
from ...runtime.threads import Pool, ranges

# A leaf's segments: few enough to prune, and enough to pay for the test of their box.
_LEAF = 8
# The curve fills a square of 2 ** 16 cells a side: 70 m on a continent.
_BITS = 16
# Queries, or pairs found, between checks for Cancel.
_BATCH = 1 << 15
_BUFFER = 1 << 19
# The group of a box that holds several, and of a query that avoids none.
_MIXED, _NO_GROUP = -1, -2


class Hits(NamedTuple):
    """For each point: a segment (-1 if none is in reach), how far along it, and how far away."""

    segment: np.ndarray
    share: np.ndarray
    km: np.ndarray


class Tree(NamedTuple):
    """`ends` and `box` are rows of (x, y, x, y). Box k holds boxes 2k and 2k + 1.

    `group` has a row for each box and then for each of `ends`, which are in the curve's `order`.
    """

    ends: np.ndarray
    order: np.ndarray
    box: np.ndarray
    group: np.ndarray

    @classmethod
    def of(cls, ends: np.ndarray, monitor: Monitor) -> Tree:
        order = coarse_order(ends[:, :2] + ends[:, 2:], monitor)
        monitor.check()
        ends = ends.take(order, axis=0)
        box = np.empty((2 << max(-(-len(ends) // _LEAF) - 1, 0).bit_length(), 4))
        _bound(ends, box)
        monitor.check()
        return cls(ends, order, box, np.full(len(box) + len(ends), _MIXED, np.int32))

    def grouped(self, group: np.ndarray) -> Tree:
        """With a group, from 0, for each segment."""
        own = group[self.order].astype(np.int32)
        level = np.pad(own, (0, len(self.box) // 2 * _LEAF - len(own)), "edge").reshape(-1, _LEAF)
        levels = [own]
        while True:
            level = np.where((level == level[:, :1]).all(axis=1), level[:, 0], np.int32(_MIXED))
            levels.append(level)
            if len(level) == 1:
                return self._replace(group=np.concatenate([level, *levels[::-1]]))
            level = level.reshape(-1, 2)

    def nearest(
        self,
        xy: np.ndarray,
        pool: Pool,
        monitor: Monitor,
        avoid: np.ndarray | None = None,
        reach_km: float = np.inf,
    ) -> Hits:
        """The nearest segment to each point, outside the group that it is to `avoid`."""
        xy = np.ascontiguousarray(xy, float).reshape(-1, 2)
        hits = Hits(np.empty(len(xy), np.int32), np.empty(len(xy)), np.empty(len(xy)))
        groups = np.full(len(xy), _NO_GROUP, np.int32) if avoid is None else avoid.astype(np.int32)
        # Neighbours in turn find the tree's boxes in the processor's cache.
        order = coarse_order(xy, monitor)

        def job(span: tuple[int, int]) -> None:
            monitor.check()
            rows, stack = order[span[0] : span[1]], np.empty(64, np.int64)
            _nearest(self, xy, rows, groups, float(reach_km), stack, hits)

        pool.map(job, ranges(len(xy), 1 + len(xy) // _BATCH))
        return hits

    def near(
        self, ends: np.ndarray, km: float, monitor: Monitor
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Batches of pairs of one of `ends` and a segment, whose boxes are within `km`."""
        ends, first = np.ascontiguousarray(ends), 0
        found = np.empty((2, _BUFFER + len(self.ends)), np.int32)
        while first < len(ends):
            monitor.check()
            first, size = _near(self, ends, first, float(km), found)
            yield found[0, :size].copy(), found[1, :size].copy()


def coarse_order(xy: np.ndarray, monitor: Monitor) -> np.ndarray:
    """A Hilbert order (int32) that is quick for millions of points."""
    return hilbert_order(xy, monitor, _BITS, np.int32)


@inner_kernel
def _bound(ends: np.ndarray, box: np.ndarray) -> None:
    leaves = len(box) // 2
    for node in range(len(box) - 1, 0, -1):
        rows, first, end = box, 2 * node, 2 * node + 2
        if node >= leaves:
            first = (node - leaves) * _LEAF
            rows, end = ends, min(first + _LEAF, len(ends))
        for axis in range(2):
            low, high = np.inf, -np.inf
            for k in range(first, end):
                if rows[k, axis] < np.inf:
                    low = min(low, rows[k, axis], rows[k, axis + 2])
                    high = max(high, rows[k, axis], rows[k, axis + 2])
            box[node, axis], box[node, axis + 2] = low, high


@inline_kernel
def _squared_gap(box: np.ndarray, node: int, x: float, y: float) -> float:
    dx = max(box[node, 0] - x, x - box[node, 2], 0.0)
    dy = max(box[node, 1] - y, y - box[node, 3], 0.0)
    return dx * dx + dy * dy


@inner_kernel
def _nearest(
    tree: Tree,
    xy: np.ndarray,
    rows: np.ndarray,
    avoid: np.ndarray,
    reach_km: float,
    stack: np.ndarray,
    hits: Hits,
) -> None:
    ends, box, leaves = tree.ends, tree.box, len(tree.box) // 2
    for row in rows:
        x, y, own = xy[row, 0], xy[row, 1], avoid[row]
        best, found, found_share = reach_km * reach_km, -1, 0.0
        stack[0], size = 1, 1
        while size:
            size -= 1
            node = stack[size]
            if tree.group[node] == own or not _squared_gap(box, node, x, y) < best:
                continue
            if node < leaves:
                right = _squared_gap(box, 2 * node + 1, x, y) < _squared_gap(box, 2 * node, x, y)
                stack[size], stack[size + 1] = 2 * node + 1 - right, 2 * node + right
                size += 2
                continue
            first = (node - leaves) * _LEAF
            for k in range(first, min(first + _LEAF, len(ends))):
                dx, dy = ends[k, 2] - ends[k, 0], ends[k, 3] - ends[k, 1]
                px, py = x - ends[k, 0], y - ends[k, 1]
                share = min(max((px * dx + py * dy) / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
                px, py = px - share * dx, py - share * dy
                if px * px + py * py < best and tree.group[len(box) + k] != own:
                    best, found, found_share = px * px + py * py, tree.order[k], share
        hits.segment[row], hits.share[row] = found, found_share
        hits.km[row] = np.sqrt(best) if found >= 0 else np.inf


@inner_kernel
def _near(
    tree: Tree, queries: np.ndarray, first: int, km: float, found: np.ndarray
) -> tuple[int, int]:
    ends, box, leaves, made = tree.ends, tree.box, len(tree.box) // 2, 0
    end = min(first + _BUFFER, len(queries))
    while first < end and made < _BUFFER:
        x0, y0, x1, y1 = queries[first, 0], queries[first, 1], queries[first, 2], queries[first, 3]
        x0, y0, x1, y1 = min(x0, x1) - km, min(y0, y1) - km, max(x0, x1) + km, max(y0, y1) + km
        node = 1
        while node:
            if (
                (box[node, 0] <= x1)
                & (box[node, 2] >= x0)
                & (box[node, 1] <= y1)
                & (box[node, 3] >= y0)
            ):
                if node < leaves:
                    node *= 2
                    continue
                low = (node - leaves) * _LEAF
                for k in range(low, min(low + _LEAF, len(ends))):
                    found[0, made], found[1, made] = first, tree.order[k]
                    made += (
                        (min(ends[k, 0], ends[k, 2]) <= x1)
                        & (max(ends[k, 0], ends[k, 2]) >= x0)
                        & (min(ends[k, 1], ends[k, 3]) <= y1)
                        & (max(ends[k, 1], ends[k, 3]) >= y0)
                    )
            while node & 1:
                node >>= 1
            node += node > 0
        first += 1
    return first, made
