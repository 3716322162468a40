"""All the pairs of balls that overlap, in the plane or in space, by a tree of boxes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..runtime.jit import inner_kernel

# A leaf's items: few enough to prune, and enough to pay for the test of their box.
_LEAF = 16
_BUFFER = 1 << 17


class Pairs(NamedTuple):
    """With int32 indices, in the order of the queries."""

    query: np.ndarray
    item: np.ndarray
    distance: np.ndarray


class Balls(NamedTuple):
    """Rows of (x, y, z, radius). Box k, as rows of low and high, holds boxes 2k and 2k + 1."""

    ball: np.ndarray
    order: np.ndarray
    box: np.ndarray

    @classmethod
    def of(cls, centre: np.ndarray, radius: np.ndarray | float = 0.0) -> Balls:
        order = cKDTree(centre, _LEAF // 2, compact_nodes=False).indices.astype(np.int32)
        ball = _rows(centre, radius)[order]
        leaves = 1 << max(-(-len(ball) // _LEAF) - 1, 0).bit_length()
        box = np.empty((2 * leaves, 2, 3))
        box[:, 0], box[:, 1] = np.inf, -np.inf
        if len(ball):
            first = np.arange(0, len(ball), _LEAF)
            box[leaves:][: len(first), 0] = np.minimum.reduceat(ball[:, :3] - ball[:, 3:], first)
            box[leaves:][: len(first), 1] = np.maximum.reduceat(ball[:, :3] + ball[:, 3:], first)
        while leaves > 1:
            below, leaves = box[leaves : 2 * leaves], leaves // 2
            box[leaves : 2 * leaves, 0] = np.minimum(below[::2, 0], below[1::2, 0])
            box[leaves : 2 * leaves, 1] = np.maximum(below[::2, 1], below[1::2, 1])
        return cls(ball, order, box)

    def overlapping(self, centre: np.ndarray, radius: np.ndarray | float) -> Iterator[Pairs]:
        """In batches, each of which takes a few milliseconds."""
        queries, first, room = _rows(centre, radius), 0, _BUFFER + len(self.ball)
        found = Pairs(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room))
        while first < len(queries):
            first, size = _overlapping(self, queries, first, found)
            yield Pairs(*(column[:size].copy() for column in found))


def _rows(centre: np.ndarray, radius: np.ndarray | float) -> np.ndarray:
    rows = np.zeros((len(centre), 4))
    rows[:, : centre.shape[1]], rows[:, 3] = centre, np.minimum(radius, 1e100)
    return rows


@inner_kernel
def _overlapping(balls: Balls, queries: np.ndarray, first: int, found: Pairs) -> tuple[int, int]:
    ball, box, leaves, made = balls.ball, balls.box, len(balls.box) // 2, 0
    end = min(first + _BUFFER, len(queries))
    while first < end and made < _BUFFER:
        x, y, z, radius = queries[first, 0], queries[first, 1], queries[first, 2], queries[first, 3]
        node = 1 if radius >= 0 else 0
        while node:
            dx = max(box[node, 0, 0] - x, x - box[node, 1, 0], 0.0)
            dy = max(box[node, 0, 1] - y, y - box[node, 1, 1], 0.0)
            dz = max(box[node, 0, 2] - z, z - box[node, 1, 2], 0.0)
            if dx * dx + dy * dy + dz * dz <= radius * radius:
                if node < leaves:
                    node *= 2
                    continue
                low = (node - leaves) * _LEAF
                for k in range(low, min(low + _LEAF, len(ball))):
                    dx, dy, dz = ball[k, 0] - x, ball[k, 1] - y, ball[k, 2] - z
                    away = np.sqrt(dx * dx + dy * dy + dz * dz)
                    found.query[made], found.item[made] = first, balls.order[k]
                    found.distance[made] = away
                    made += away <= radius + ball[k, 3]
            while node & 1:
                node >>= 1
            node += node > 0
        first += 1
    return first, made
