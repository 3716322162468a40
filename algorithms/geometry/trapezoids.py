"""Polygons cut into trapezoids with level tops and bottoms, by a sweep from south to north."""

from __future__ import annotations

import numpy as np

from ..runtime.jit import kernel
from .paths import POLYGON, Paths


def trapezoids(paths: Paths) -> tuple[np.ndarray, np.ndarray]:
    """Corners (n, 4, 2), anticlockwise from the south-west, and the geometry each belongs to.

    The inside is where the winding number is not zero, so parts that overlap count once.
    Geometries with a NaN vertex give nothing.
    """
    first = paths.edge_starts()
    path = np.repeat(np.arange(len(paths.kind), dtype=np.int64), np.diff(paths.start))[first]
    a, b = paths.xy[first], paths.xy[first + 1]
    broken = np.zeros(len(paths.layouts), bool)
    broken[paths.vertex_feature()[np.isnan(paths.xy[:, 0])]] = True
    keep = (paths.kind[path] == POLYGON) & (a[:, 1] != b[:, 1]) & ~broken[paths.feature[path]]
    a, b, path = a[keep], b[keep], path[keep]
    rises = b[:, 1] > a[:, 1]
    inside_is_left = ((paths.ring_areas() >= 0) != paths.is_hole)[path]
    winding = np.where(rises == inside_is_left, -1, 1).astype(np.int64)
    edges = np.where(rises[:, None], np.hstack([a, b]), np.hstack([b, a]))
    feature = paths.feature[path]
    order = np.lexsort((edges[:, 1], feature))
    # A trapezoid starts only at a vertex, and a vertex seldom starts more than two.
    room = 2 * len(edges) + 8
    while True:
        corners, owner = np.empty((room, 4, 2)), np.empty(room, np.int64)
        count = _sweep(edges[order], winding[order], feature[order], corners, owner)
        if count <= room:
            return corners[:count].copy(), owner[:count].copy()
        room = count


@kernel
def _x_at(edges: np.ndarray, edge: int, y: float) -> float:
    t = (y - edges[edge, 1]) / (edges[edge, 3] - edges[edge, 1])
    return edges[edge, 0] * (1 - t) + edges[edge, 2] * t


@kernel
def _sweep(
    edges: np.ndarray, winding: np.ndarray, feature: np.ndarray, out: np.ndarray, owner: np.ndarray
) -> int:
    total = len(edges)
    active = np.empty(total, np.int64)
    position = np.empty(total)
    # For each edge that is the left side of a trapezoid: the one it is growing.
    partner = np.full(total, -1, np.int64)
    growing = np.empty(total, np.int64)
    reached = np.empty(total)
    count = size = upcoming = current = 0
    y = 0.0
    while upcoming < total or size > 0:
        if size == 0:
            current, y = feature[upcoming], edges[upcoming, 1]
        while upcoming < total and feature[upcoming] == current and edges[upcoming, 1] <= y:
            active[size] = upcoming
            size += 1
            upcoming += 1
        top = edges[upcoming, 1] if upcoming < total and feature[upcoming] == current else np.inf
        for k in range(size):
            top = min(top, edges[active[k], 3])
        for k in range(size):  # insertion sort: the order barely changes between slabs
            edge = active[k]
            x = _x_at(edges, edge, y) + _x_at(edges, edge, top)
            while k > 0 and position[k - 1] > x:
                active[k], position[k] = active[k - 1], position[k - 1]
                k -= 1
            active[k], position[k] = edge, x
        depth = left = 0
        for k in range(size):
            edge = active[k]
            if depth == 0:
                left = edge
            elif depth + winding[edge] == 0:
                if partner[left] != edge or reached[left] != y:
                    partner[left], growing[left] = edge, count
                    if count < len(out):
                        out[count, 0, 0], out[count, 0, 1] = _x_at(edges, left, y), y
                        out[count, 1, 0], out[count, 1, 1] = _x_at(edges, edge, y), y
                        owner[count] = current
                    count += 1
                reached[left], slot = top, growing[left]
                if slot < len(out):
                    out[slot, 2, 0], out[slot, 2, 1] = _x_at(edges, edge, top), top
                    out[slot, 3, 0], out[slot, 3, 1] = _x_at(edges, left, top), top
            depth += winding[edge]
        y, kept = top, 0
        for k in range(size):
            if edges[active[k], 3] > y:
                active[kept] = active[k]
                kept += 1
        size = kept
    return count
