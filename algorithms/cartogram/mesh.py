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

from ..geometry import convex
from ..geometry.circles import hilbert_keys
from ..geometry.paths import Paths
from ..runtime.jit import kernel

# Vertices lie on a lattice of 2^BITS squares a side: under a metre for a continent.
BITS = 24
# The sea is covered by 2^BASE_LEVEL squares a side.
BASE_LEVEL = 5
_DEPTH = 2 * BITS + 4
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


def graded_mesh(xy: np.ndarray, need: np.ndarray) -> Mesh:
    """A mesh whose squares, each of four triangles or more, hold a `need` of about 1 at most."""
    splits = _with_parents(_square_centres(xy, need))
    side = 1 << BITS
    level = np.array(
        [[[side, 0], [side, side], [0, 0]], [[0, side], [0, 0], [side, side]]], np.int64
    )
    lines, children = [np.array([[0, 0, side, side]], np.int64)], [np.ones(1, np.int64)]
    leaves, blocks = [], []
    nodes, count = 1, 0
    ancestors = np.zeros((2, 4), np.int64)
    while len(level):
        middle = (level[:, 1] + level[:, 2]) // 2
        key = _key(middle)
        is_split = splits[np.minimum(np.searchsorted(splits, key), len(splits) - 1)] == key
        own = nodes + np.arange(len(level), dtype=np.int64)
        nodes += len(level)
        lines.append(np.hstack([level[:, 0], middle]))
        split, whole = np.cumsum([is_split, ~is_split], axis=1, dtype=np.int64)
        children.append(np.where(is_split, nodes + 2 * (split - 1), -count - whole))
        leaves.append(level[~is_split])
        blocks.append(ancestors[~is_split, 0])
        count += len(leaves[-1])
        (a, b, c), m = level[is_split].transpose(1, 0, 2), middle[is_split]
        level = np.stack([m, a, b, m, c, a], axis=1).reshape(-1, 3, 2)
        ancestors = np.column_stack([ancestors[is_split, 1:], own[is_split]]).repeat(2, axis=0)
    corners = np.concatenate(leaves).reshape(-1, 2)
    _, first, vertex = np.unique(_key(corners), return_index=True, return_inverse=True)
    block = np.unique(np.concatenate(blocks), return_inverse=True)[1]
    return Mesh(
        corners[first] / side,
        vertex.reshape(-1, 3),
        block,
        np.concatenate(lines) / side,
        np.concatenate(children),
    )


def _key(points: np.ndarray) -> np.ndarray:
    return points[:, 0] << 32 | points[:, 1]


def _square_centres(xy: np.ndarray, need: np.ndarray) -> np.ndarray:
    odd = (2 * np.arange(1 << BASE_LEVEL, dtype=np.int64) + 1) << (BITS - BASE_LEVEL - 1)
    centres = [np.stack(np.meshgrid(odd, odd), axis=2).reshape(-1, 2)]
    cells = np.clip(xy * (1 << BITS), 0, (1 << BITS) - 1).astype(np.int64)
    keys = hilbert_keys(cells)
    order = np.argsort(keys)
    cells, keys, running = cells[order], keys[order], np.concatenate([[0], np.cumsum(need[order])])
    first, end = np.zeros(1, np.int64), np.full(1, len(keys), np.int64)
    for shift in range(BITS - 1, 2, -1):
        # The four quarters of each square that is still too full are four runs of keys.
        quarters = (
            (keys[first] >> (2 * shift + 2) << 2)[:, None] + np.arange(5, dtype=np.int64)
        ) << (2 * shift)
        bounds = np.searchsorted(keys, quarters)
        first, end = bounds[:, :-1].ravel(), bounds[:, 1:].ravel()
        first, end = first[end > first], end[end > first]
        centres.append((cells[first] >> shift << shift) + (1 << (shift - 1)))
        is_full = (running[end] - running[first] > 1) & (end - first > 1)
        first = first[is_full]
    return np.concatenate(centres)


def _with_parents(points: np.ndarray) -> np.ndarray:
    """Keys of these vertices and of all that must come before them in a mesh without cracks."""
    both = points[:, 0] | points[:, 1]
    scale, found = both & -both, []
    inherited = np.empty((0, 2), np.int64)
    for bit in range(BITS):
        step = 1 << bit
        here = np.concatenate(
            [points[scale == step], inherited[((inherited[:, 0] | inherited[:, 1]) & step) > 0]]
        )
        inherited = inherited[((inherited[:, 0] | inherited[:, 1]) & step) == 0]
        is_odd = (here & step) > 0
        # The middle of a square's side needs the centres of the two squares; a centre needs its
        # corners.
        sides = ~is_odd.all(axis=1)
        across = (~is_odd[sides]).astype(np.int64) * step
        centres = np.concatenate([here[~sides], here[sides] + across, here[sides] - across])
        centres = centres[((centres > 0) & (centres < 1 << BITS)).all(axis=1)]
        centres = centres[np.unique(_key(centres), return_index=True)[1]]
        found += [_key(centres), _key(here[sides])]
        corners = (
            centres[:, None] + step * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]], np.int64)
        ).reshape(-1, 2)
        inherited = np.concatenate(
            [inherited, corners[np.unique(_key(corners), return_index=True)[1]]]
        )
    return np.unique(np.concatenate(found))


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
    room = 2 * len(corners) + 8 * len(mesh.triangle)
    while True:
        pairs, areas = np.empty((room, 2), np.int64), np.empty(room)
        count = _overlay(mesh, corners, pairs, areas)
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


@kernel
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
def _overlay(mesh: Mesh, corners: np.ndarray, pairs: np.ndarray, areas: np.ndarray) -> int:
    stack, sizes, nodes = (
        np.empty((_DEPTH, 16, 2)),
        np.empty(_DEPTH, np.int64),
        np.empty(_DEPTH, np.int64),
    )
    whole, line, child, made = np.empty((16, 2)), mesh.line, mesh.child, 0
    for i in range(len(corners)):
        convex.copy(corners[i], corners.shape[1], stack[0])
        sizes[0], nodes[0], top = corners.shape[1], 0, 0
        while top >= 0:
            node, size = nodes[top], sizes[top]
            if child[node] < 0:
                if made < len(areas):
                    pairs[made, 0], pairs[made, 1] = i, -1 - child[node]
                    areas[made] = convex.centroid(stack[top], size)[2]
                made, top = made + 1, top - 1
                continue
            any_left = any_right = False
            for k in range(size):
                side = _side(line, node, stack[top, k, 0], stack[top, k, 1])
                any_left, any_right = any_left | (side > 0), any_right | (side < 0)
            nodes[top] = child[node] + any_left
            if any_left and any_right:
                convex.copy(stack[top], size, whole)
                ax, ay, bx, by = line[node, 0], line[node, 1], line[node, 2], line[node, 3]
                sizes[top] = convex.clip(whole, size, ax, ay, bx, by, stack[top])
                top += 1
                sizes[top], nodes[top] = (
                    convex.clip(whole, size, bx, by, ax, ay, stack[top]),
                    child[node],
                )
    return made
