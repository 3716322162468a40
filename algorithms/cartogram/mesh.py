"""A triangle mesh over the unit square, fine where it has to be, and maps defined on it.

Triangles come from halving right triangles across their hypotenuse. That history is a binary space
partition, so locating a point, cutting a line and clipping a polygon are all one walk down a tree.
A map moves the vertices and is affine in between. If it flips no triangle it is one to one, and so
keeps valid polygons valid, provided that their edges are split where they cross the mesh.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..geometry.paths import Paths
from ..runtime.jit import inline_kernel, kernel

# Vertices lie on a lattice of 2^BITS squares a side: under a metre for a continent.
BITS = 24
_DEPTH = 2 * BITS + 6
# A quadrilateral cut by a triangle has 7 corners, and rounding can add a few.
_CORNERS = 16
# Crossings closer together than this are one: two would let rounding cross the line over itself.
_MERGE = 1e-11


class Mesh(NamedTuple):
    """A tree node's `line` divides it. `child` is its right child, with the left one next to it,
    or -1 - the triangle if it is a leaf. A `block` is a compact group of about 16 triangles.
    """

    xy: np.ndarray
    triangle: np.ndarray
    block: np.ndarray
    line: np.ndarray
    child: np.ndarray


def triangle_areas(mesh: Mesh, xy: np.ndarray) -> np.ndarray:
    x, y = xy[:, 0][mesh.triangle], xy[:, 1][mesh.triangle]
    return (
        (x[:, 1] - x[:, 0]) * (y[:, 2] - y[:, 0]) - (y[:, 1] - y[:, 0]) * (x[:, 2] - x[:, 0])
    ) / 2


def pinned(mesh: Mesh) -> np.ndarray:
    """Vertices of the triangles round the edge. Holding them makes the map the identity outside."""
    on_edge = ((mesh.xy == 0) | (mesh.xy == 1)).any(axis=1)
    held = np.zeros(len(mesh.xy), bool)
    held[mesh.triangle[on_edge[mesh.triangle].any(axis=1)]] = True
    return held


def overlay(mesh: Mesh, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows of: this quadrilateral shares this triangle over this area."""
    # Generous, since pages that are never written cost nothing and a second try costs double.
    room = 16 * (len(corners) + len(mesh.triangle))
    while True:
        pairs, areas = np.empty((room, 2), np.int64), np.empty(room)
        count = _overlay(mesh.line, mesh.child, corners, pairs, areas)
        if count <= room:
            return pairs[:count, 0], pairs[:count, 1], areas[:count]
        room = count


def split_at_mesh(mesh: Mesh, paths: Paths) -> Paths:
    """The paths with a vertex wherever they cross an edge of the mesh."""
    has_next = np.zeros(len(paths.xy), bool)
    has_next[paths.edge_starts()] = True
    offset, room = np.empty(len(paths.xy) + 1, np.int64), 3 * len(paths.xy) + 4 * len(mesh.triangle)
    while True:
        xy = np.empty((room, 2))
        _split(mesh, paths.xy, has_next, xy, offset)
        if offset[-1] <= room:
            return replace(paths, xy=xy[: offset[-1]], start=offset[paths.start])
        room = int(offset[-1])


@inline_kernel
def _side(line: np.ndarray, node: int, x: float, y: float) -> float:
    return (line[node, 2] - line[node, 0]) * (y - line[node, 1]) - (
        line[node, 3] - line[node, 1]
    ) * (x - line[node, 0])


@kernel
def map_points(mesh: Mesh, moved: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Where points go when the mesh's vertices go to `moved`."""
    out, source, line, child = np.empty_like(xy), mesh.xy, mesh.line, mesh.child
    for i in range(len(xy)):
        x, y, node = xy[i, 0], xy[i, 1], 0
        while child[node] >= 0:
            node = child[node] + (_side(line, node, x, y) > 0)
        a, b, c = (
            mesh.triangle[-1 - child[node], 0],
            mesh.triangle[-1 - child[node], 1],
            mesh.triangle[-1 - child[node], 2],
        )
        # The legs of a triangle are equal and at right angles.
        bx, by, dx, dy = (
            source[b, 0] - source[a, 0],
            source[b, 1] - source[a, 1],
            x - source[a, 0],
            y - source[a, 1],
        )
        u, v = (dx * bx + dy * by) / (bx * bx + by * by), (dy * bx - dx * by) / (bx * bx + by * by)
        for axis in range(2):
            out[i, axis] = (
                moved[a, axis]
                + u * (moved[b, axis] - moved[a, axis])
                + v * (moved[c, axis] - moved[a, axis])
            )
    return out


@kernel
def _split(
    mesh: Mesh, xy: np.ndarray, has_next: np.ndarray, out: np.ndarray, offset: np.ndarray
) -> None:
    nodes, ends = np.empty(_DEPTH, np.int64), np.empty(_DEPTH)
    line, child, made = mesh.line, mesh.child, 0
    for i in range(len(xy)):
        offset[i] = made
        if made < len(out):
            out[made, 0], out[made, 1] = xy[i, 0], xy[i, 1]
        made += 1
        if not has_next[i]:
            continue
        # Both neighbours of a shared edge walk it the same way, and so get the very same vertices.
        is_forward = xy[i, 0] < xy[i + 1, 0] or (
            xy[i, 0] == xy[i + 1, 0] and xy[i, 1] < xy[i + 1, 1]
        )
        a, b = (i, i + 1) if is_forward else (i + 1, i)
        ax, ay, dx, dy = xy[a, 0], xy[a, 1], xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1]
        gap = _MERGE / (np.sqrt(dx * dx + dy * dy) + 1e-300)
        node, top, start, end = 0, 0, 0.0, 1.0
        while True:
            while child[node] >= 0:
                at_a, at_b = _side(line, node, ax, ay), _side(line, node, xy[b, 0], xy[b, 1])
                t = at_a / (at_a - at_b) if at_a != at_b else -1.0
                if start + gap < t < end - gap:
                    nodes[top], ends[top] = child[node] + (at_b > at_a), end
                    top, end = top + 1, t
                node = child[node] + (at_a + (at_b - at_a) * (start + end) / 2 > 0)
            if top == 0:
                break
            if made < len(out):
                out[made, 0], out[made, 1] = ax + end * dx, ay + end * dy
            made, top = made + 1, top - 1
            node, start, end = nodes[top], end, ends[top]
        for k in range(0 if is_forward or made > len(out) else (made - offset[i] - 1) // 2):
            for axis in range(2):
                low, high = offset[i] + 1 + k, made - 1 - k
                out[low, axis], out[high, axis] = out[high, axis], out[low, axis]
    offset[len(xy)] = made


@kernel
def _overlay(
    line: np.ndarray, child: np.ndarray, corners: np.ndarray, pairs: np.ndarray, areas: np.ndarray
) -> int:
    """A stack of convex pieces, each with the node of the tree that it has come down to."""
    x, y, side = np.empty((_DEPTH, _CORNERS)), np.empty((_DEPTH, _CORNERS)), np.empty(_CORNERS)
    sizes, nodes, made = np.empty(_DEPTH, np.int64), np.empty(_DEPTH, np.int64), 0
    for i in range(len(corners)):
        top, node, size = 0, 0, corners.shape[1]
        for k in range(size):
            x[0, k], y[0, k] = corners[i, k, 0], corners[i, k, 1]
        while top >= 0:
            if child[node] < 0:
                twice = 0.0
                for k in range(2, size):
                    twice += (x[top, k - 1] - x[top, 0]) * (y[top, k] - y[top, 0])
                    twice -= (y[top, k - 1] - y[top, 0]) * (x[top, k] - x[top, 0])
                if made < len(areas):
                    pairs[made, 0], pairs[made, 1] = i, -1 - child[node]
                    areas[made] = abs(twice) / 2
                made, top = made + 1, top - 1
                node, size = nodes[top], sizes[top]
                continue
            low = high = 0.0
            for k in range(size):
                side[k] = _side(line, node, x[top, k], y[top, k])
                low, high = min(low, side[k]), max(high, side[k])
            if low == 0 or high == 0:
                node = child[node] + (high > 0)
                continue
            # The right part goes on top of the stack, and the left part takes the piece's place.
            left = right = 0
            for k in range(size):
                after = k + 1 if k + 1 < size else 0
                px, py, here, there = x[top, k], y[top, k], side[k], side[after]
                x[top + 2, left], y[top + 2, left] = px, py
                x[top + 1, right], y[top + 1, right] = px, py
                left, right = left + (here >= 0), right + (here <= 0)
                if here * there < 0 and max(left, right) + size - k < _CORNERS:
                    t = here / (here - there)
                    px, py = px + t * (x[top, after] - px), py + t * (y[top, after] - py)
                    x[top + 2, left], y[top + 2, left] = px, py
                    x[top + 1, right], y[top + 1, right] = px, py
                    left, right = left + 1, right + 1
            for k in range(left):
                x[top, k], y[top, k] = x[top + 2, k], y[top + 2, k]
            nodes[top], sizes[top] = child[node] + 1, left
            top, node, size = top + 1, child[node], right
    return made
