"""Local search by key-path exchange and key-vertex elimination (Uchoa and Werneck, 2012).

A key node is a terminal or a fork, and a key path runs between two. A move takes out one path, or
a fork with all its paths, and joins the pieces again by shortest paths. One Voronoi diagram of the
tree's nodes prices every move: only the regions of the nodes taken out have to be searched again.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.heap import pop, push
from ...runtime.jit import inner_kernel, int64, pasted_kernel
from ...runtime.progress import Monitor
from .arcs import (
    Arcs,
    Basins,
    Subtree,
    basins_of,
    leader,
    marked,
    new_heap,
    node_count,
    preorder,
    spanned,
)

# A smaller share of a cost may be rounding.
ROUNDING = 1e-10


class KeyPaths(NamedTuple):
    """By place in the tree. A key path is known by the key node at its lower end."""

    nodes: np.ndarray
    above: np.ndarray
    first: np.ndarray  # in a depth-first walk
    size: np.ndarray  # of the subtree
    is_key: np.ndarray
    is_fork: np.ndarray  # and no terminal
    up: np.ndarray  # the nearest key node above
    top: np.ndarray  # the last node of the path before that
    length: np.ndarray  # of the path
    star: np.ndarray  # the length of all a fork's paths
    child: np.ndarray  # a linked list of the paths that hang from a key node
    sibling: np.ndarray


class Borders(NamedTuple):
    """Arcs between Voronoi regions. Each stands for a path between two nodes of the tree."""

    shortest: np.ndarray  # (paths, 2): around a path, and around both it and the fork above
    length: np.ndarray  # of those
    between: np.ndarray  # for each fork, a linked list of those that join two of its branches
    next_arc: np.ndarray
    next_node: np.ndarray  # a linked list of each region, from its base


class Rejoining(NamedTuple):
    """Working arrays for one move."""

    place: np.ndarray  # of each node in the tree
    branches: np.ndarray  # key nodes, each at the head of a piece that is cut off
    removed: np.ndarray  # places
    freed: np.ndarray  # nodes whose base is removed
    saved: Basins  # of the freed nodes
    leaders: np.ndarray
    joins: np.ndarray  # arcs
    keys: np.ndarray
    items: np.ndarray


class Rewiring(NamedTuple):
    """The moves made so far in a pass."""

    is_in: np.ndarray  # by node
    is_added: np.ndarray  # by node
    is_cut: np.ndarray  # by place: the edge to the parent is gone


def descended(
    graph: Arcs, is_terminal: np.ndarray, tree: Subtree, monitor: Monitor, least_gain: float = 0.0
) -> Subtree:
    """A local optimum, or as near as `least_gain`, a share. The root must be a terminal."""
    while len(tree.edges):
        monitor.check()
        is_in = _rewired(graph, is_terminal, tree)
        if is_in is None:
            break
        better = spanned(graph, is_in, is_terminal, tree.nodes[0])
        if better.cost >= tree.cost * (1 - least_gain):
            return better if better.cost < tree.cost else tree
        tree = better
    return tree


def _rewired(graph: Arcs, is_terminal: np.ndarray, tree: Subtree) -> np.ndarray | None:
    """The nodes that are in after one pass, if it made any move."""
    size, count = node_count(graph), len(tree.nodes)
    paths = _key_paths(graph, is_terminal, tree)
    # A path that is worth adding is nowhere further from the tree than half its length.
    radius = max(paths.length.max(), paths.star.max()) / 2
    basins = basins_of(graph, graph.length, tree.nodes, radius)
    place = np.empty(size, np.int32)
    place[tree.nodes] = np.arange(count)
    borders = Borders(
        np.full((count, 2), -1, np.int32),
        np.full((count, 2), np.inf),
        np.full(count, -1, np.int32),
        np.empty(len(graph.head), np.int32),
        np.full(size, -1, np.int32),
    )
    _list_borders(graph, paths, basins, place, 2 * radius, borders)
    branches, removed, freed, base, before, leaders, joins = np.empty((7, size + 1), np.int32)
    saved = Basins(np.empty(size), base, before)
    work = Rejoining(place, branches, removed, freed, saved, leaders, joins, *new_heap(graph))
    made = Rewiring(marked(tree.nodes, size), np.zeros(size, np.bool_), np.zeros(count, np.bool_))
    _make_moves(graph, paths, basins, borders, work, made)
    return made.is_in | made.is_added if made.is_cut.any() else None


def _key_paths(graph: Arcs, is_terminal: np.ndarray, tree: Subtree) -> KeyPaths:
    count = len(tree.nodes)
    is_needed = is_terminal[tree.nodes]
    is_key = is_needed | (np.bincount(tree.above[1:], minlength=count) > 1)
    up, top, child, sibling = np.full((4, count), -1, np.int32)
    length, star = np.zeros((2, count))
    length[1:] = graph.cost[tree.edges]
    kinds = is_key, is_key & ~is_needed
    paths = KeyPaths(
        tree.nodes, tree.above, *preorder(tree), *kinds, up, top, length, star, child, sibling
    )
    _trace(paths)
    return paths


@inner_kernel
def _trace(paths: KeyPaths) -> None:
    paths.top[0] = 0
    for k in range(1, len(paths.nodes)):
        parent = paths.above[k]
        if paths.is_key[parent]:
            paths.up[k] = parent
            paths.top[k] = k
        else:
            paths.up[k] = paths.up[parent]
            paths.top[k] = paths.top[parent]
            paths.length[k] += paths.length[parent]
        if paths.is_key[k]:
            up = paths.up[k]
            paths.sibling[k] = paths.child[up]
            paths.child[up] = k
            if paths.is_fork[k]:
                paths.star[k] = paths.length[k]
            if paths.is_fork[up]:
                paths.star[up] += paths.length[k]


@pasted_kernel
def _is_under(paths: KeyPaths, place: int, ancestor: int) -> bool:
    return 0 <= paths.first[place] - paths.first[ancestor] < paths.size[ancestor]


@inner_kernel
def _list_borders(
    graph: Arcs,
    paths: KeyPaths,
    basins: Basins,
    place: np.ndarray,
    longest: float,
    borders: Borders,
) -> None:
    for node in range(len(place)):
        base = basins.base[node]
        if base < 0:
            continue
        if base != node:
            borders.next_node[node] = borders.next_node[base]
            borders.next_node[base] = node
        lowest = place[base] if paths.is_key[place[base]] else paths.up[place[base]]
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.head[arc]
            length = basins.distance[node] + graph.length[arc] + basins.distance[other]
            if basins.base[other] == base or length >= longest:
                continue
            target = place[basins.base[other]]
            path = lowest
            while not _is_under(paths, target, paths.top[path]):
                up = paths.up[path]
                if length < borders.length[path, 0]:
                    borders.length[path, 0] = length
                    borders.shortest[path, 0] = arc
                if length < paths.star[up]:
                    if not _is_under(paths, target, paths.top[up]):
                        if length < borders.length[path, 1]:
                            borders.length[path, 1] = length
                            borders.shortest[path, 1] = arc
                    elif node < other:
                        borders.next_arc[arc] = borders.between[up]
                        borders.between[up] = arc
                path = up


@inner_kernel
def _make_moves(
    graph: Arcs,
    paths: KeyPaths,
    basins: Basins,
    borders: Borders,
    work: Rejoining,
    made: Rewiring,
) -> None:
    for key in range(len(paths.nodes) - 1, 0, -1):
        for is_elimination in (True, False):
            if not (paths.is_fork[key] if is_elimination else paths.is_key[key]):
                continue
            saving = paths.star[key] if is_elimination else paths.length[key]
            pieces, removed = _take_out(paths, key, is_elimination, work)
            freed = _free(paths, basins, borders, removed, saving / 2, work)
            _repair(graph, paths, basins, key, pieces, freed, saving / 2, work)
            queued = _offers(graph, paths, basins, borders, key, pieces, freed, saving, work)
            if _rejoins(graph, paths, basins, key, pieces, queued, saving, work):
                _rewire(graph, paths, basins, key, pieces, removed, work, made)
            for k in range(freed):
                basins.distance[work.freed[k]] = work.saved.distance[k]
                basins.base[work.freed[k]] = work.saved.base[k]
                basins.before[work.freed[k]] = work.saved.before[k]


@inner_kernel
def _take_out(paths: KeyPaths, key: int, is_elimination: bool, work: Rejoining) -> tuple[int, int]:
    """How many pieces come off the tree, and how many nodes go."""
    pieces = removed = 0
    path = paths.child[key] if is_elimination else key
    while path >= 0:
        work.branches[pieces] = path
        pieces += 1
        at = paths.above[path]
        while not paths.is_key[at]:
            work.removed[removed] = at
            removed += 1
            at = paths.above[at]
        path = paths.sibling[path] if is_elimination else -1
    at = key
    while is_elimination and at != paths.up[key]:
        work.removed[removed] = at
        removed += 1
        at = paths.above[at]
    return pieces, removed


@pasted_kernel
def _piece(paths: KeyPaths, key: int, pieces: int, base: int, work: Rejoining) -> int:
    """Which piece holds a node of the tree: `pieces` for the root's, and -1 for none."""
    if base < 0:
        return -1
    if not _is_under(paths, work.place[base], paths.top[key]):
        return pieces
    for k in range(pieces):
        if _is_under(paths, work.place[base], work.branches[k]):
            return k
    return -1


@inner_kernel
def _free(
    paths: KeyPaths,
    basins: Basins,
    borders: Borders,
    removed: int,
    radius: float,
    work: Rejoining,
) -> int:
    freed = 0
    for k in range(removed):
        node = paths.nodes[work.removed[k]]
        while node >= 0:
            if basins.distance[node] <= radius:
                work.freed[freed] = node
                work.saved.distance[freed] = basins.distance[node]
                work.saved.base[freed] = basins.base[node]
                work.saved.before[freed] = basins.before[node]
                basins.distance[node] = np.inf
                basins.base[node] = -1
                freed += 1
            node = borders.next_node[node]
    return freed


@inner_kernel
def _repair(
    graph: Arcs,
    paths: KeyPaths,
    basins: Basins,
    key: int,
    pieces: int,
    freed: int,
    radius: float,
    work: Rejoining,
) -> None:
    """Share the freed nodes among the regions that are left."""
    distance, base, before = basins
    size = int64(0)
    for k in range(freed):
        node = work.freed[k]
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.head[arc]
            far = distance[other] + graph.length[arc]
            if far < distance[node] and far <= radius:
                distance[node] = far
                base[node] = base[other]
                before[node] = other
        if base[node] >= 0:
            size = push(work.keys, work.items, size, distance[node], int64(node))
    while size:
        near, node = work.keys[0], work.items[0]
        size = pop(work.keys, work.items, size)
        if near > distance[node]:
            continue
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.head[arc]
            far = near + graph.length[arc]
            if far < distance[other] and far <= radius:
                distance[other] = far
                base[other] = base[node]
                before[other] = node
                size = push(work.keys, work.items, size, far, int64(other))


@inner_kernel
def _offers(
    graph: Arcs,
    paths: KeyPaths,
    basins: Basins,
    borders: Borders,
    key: int,
    pieces: int,
    freed: int,
    saving: float,
    work: Rejoining,
) -> int:
    """Queue the arcs that may join two pieces, by the length of their paths."""
    distance, base, _ = basins
    size = int64(0)
    kind = int64(pieces > 1)
    for k in range(pieces):
        length = borders.length[work.branches[k], kind]
        if length < saving:
            arc = borders.shortest[work.branches[k], kind]
            size = push(work.keys, work.items, size, length, int64(arc))
    arc = borders.between[key] if pieces > 1 else -1
    while arc >= 0:
        tail = graph.head[graph.twin[arc]]
        length = distance[tail] + graph.length[arc] + distance[graph.head[arc]]
        size = push(work.keys, work.items, size, length, int64(arc))
        arc = borders.next_arc[arc]
    for k in range(freed):
        node = work.freed[k]
        piece = _piece(paths, key, pieces, base[node], work)
        if piece < 0:
            continue
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.head[arc]
            length = distance[node] + graph.length[arc] + distance[other]
            if length < saving and _piece(paths, key, pieces, base[other], work) != piece:
                size = push(work.keys, work.items, size, length, int64(arc))
    return size


@inner_kernel
def _rejoins(
    graph: Arcs,
    paths: KeyPaths,
    basins: Basins,
    key: int,
    pieces: int,
    size: int,
    saving: float,
    work: Rejoining,
) -> bool:
    """Whether Kruskal's method joins the pieces for less than is saved."""
    for k in range(pieces + 1):
        work.leaders[k] = k
    left = saving * (1 - ROUNDING)
    joined = 0
    while size and joined < pieces and work.keys[0] * (pieces - joined) < left:
        length, arc = work.keys[0], work.items[0]
        size = pop(work.keys, work.items, size)
        one = _piece(paths, key, pieces, basins.base[graph.head[arc]], work)
        two = _piece(paths, key, pieces, basins.base[graph.head[graph.twin[arc]]], work)
        if one >= 0 and two >= 0 and leader(work.leaders, one) != leader(work.leaders, two):
            work.leaders[leader(work.leaders, one)] = leader(work.leaders, two)
            work.joins[joined] = arc
            joined += 1
            left -= length
    return joined == pieces


@inner_kernel
def _rewire(
    graph: Arcs,
    paths: KeyPaths,
    basins: Basins,
    key: int,
    pieces: int,
    removed: int,
    work: Rejoining,
    made: Rewiring,
) -> None:
    """Make the move, unless an earlier one needs what it removes or broke a cycle it closes."""
    for k in range(removed):
        if made.is_added[paths.nodes[work.removed[k]]]:
            return
    for k in range(pieces):
        for arc in (work.joins[k], graph.twin[work.joins[k]]):
            end = int64(work.place[basins.base[graph.head[arc]]])
            at = key
            # Parents come first, so the later of two nodes is never their common ancestor.
            while at != end:
                if made.is_cut[max(at, end)]:
                    return
                at, end = min(at, end), int64(paths.above[max(at, end)])
    for k in range(removed):
        made.is_cut[work.removed[k]] = True
        made.is_in[paths.nodes[work.removed[k]]] = False
    for k in range(pieces):
        made.is_cut[work.branches[k]] = True
        for arc in (work.joins[k], graph.twin[work.joins[k]]):
            node = graph.head[arc]
            while node >= 0:
                made.is_added[node] = True
                node = basins.before[node]
