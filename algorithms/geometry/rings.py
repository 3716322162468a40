"""Dissolving labelled tiles into polygons, from the edges at which their labels change."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..runtime.jit import inner_kernel
from .paths import MULTI, POLYGON, Layout, Paths


def patches(label: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each tile, its stretch of one label. Tiles `one[k]` and `other[k]` share a side."""
    same = label[one] == label[other]
    links = coo_matrix((np.ones(same.sum(), bool), (one[same], other[same])), (len(label),) * 2)
    return connected_components(links, directed=False)[1].astype(np.int64)


def enclosed(
    xy: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    patch: np.ndarray,
    label: np.ndarray,
    count: int,
) -> Paths:
    """A multipolygon for each label below `count`. An edge's patch and label are on its left."""
    patch, tail, head = (index.astype(np.int64) for index in (patch, tail, head))
    onward = np.empty(len(tail), np.int64)
    onward[np.argsort(patch * len(xy) + head)] = np.argsort(patch * len(xy) + tail)
    edge, start = np.empty(len(tail), np.int64), np.zeros(len(tail) + 1, np.int64)
    depth, stack = np.full(len(xy), -1, np.int64), np.empty(len(tail), np.int64)
    start = start[: _walk(tail, head, onward, depth, stack, edge, start) + 1]
    sizes, first = np.diff(start), edge[start[:-1]]
    ring = np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)
    a, b = (xy[end[edge]] - xy[tail[first]][ring] for end in (tail, head))
    area = np.bincount(ring, a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0], len(sizes))
    # A patch has one shell. Should rounding give it more, its holes follow the largest.
    order = np.lexsort((area, area < 0, patch[first], label[first]))
    order = order[area[order] != 0]
    closed = np.concatenate([[0], np.cumsum(sizes[order] + 1)]).astype(np.int64)
    ring = np.repeat(order, sizes[order] + 1)
    along = np.arange(len(ring), dtype=np.int64) - np.repeat(closed[:-1], sizes[order] + 1)
    feature, is_hole = label[first[order]].astype(np.int64), area[order] < 0
    shells = np.flatnonzero(~is_hole)
    members: list[list[Layout]] = [[] for _ in range(count)]
    for owner, rings in zip(feature[shells].tolist(), np.diff(shells, append=len(order)).tolist()):
        members[owner].append((POLYGON, rings))
    return Paths(
        xy=xy[tail[edge[start[ring] + along % sizes[ring]]]],
        start=closed,
        feature=feature,
        kind=np.full(len(order), POLYGON, np.int64),
        is_hole=is_hole,
        layouts=[(POLYGON + MULTI, polygons) for polygons in members],
    )


@inner_kernel
def _walk(
    tail: np.ndarray,
    head: np.ndarray,
    onward: np.ndarray,
    depth: np.ndarray,
    stack: np.ndarray,
    edge: np.ndarray,
    start: np.ndarray,
) -> int:
    """List the edges ring by ring, and return the number of rings. Uses up `onward`.

    A ring is cut off wherever the walk meets itself, since one that touches itself is not valid.
    """
    rings = 0
    for first in range(len(tail)):
        at, size = first, 0
        while onward[at] >= 0:
            depth[tail[at]], stack[size] = size, at
            size += 1
            back = depth[head[at]]
            if back >= 0:
                for k in range(back, size):
                    edge[start[rings] + k - back] = stack[k]
                    depth[tail[stack[k]]] = -1
                start[rings + 1] = start[rings] + size - back
                rings, size = rings + 1, back
            following = onward[at]
            onward[at] = -1
            at = following
    return rings
