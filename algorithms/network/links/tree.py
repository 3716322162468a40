"""The least new line that joins the facilities."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

# Leaving out each idle part in turn takes a tree for each. Steps in all: a second or two.
_MOST_STEPS = 100_000


def groups_of(count: int, links: np.ndarray) -> np.ndarray:
    """For each node, the number of its connected part."""
    joined = coo_matrix((np.ones(len(links), bool), tuple(links.T)), (count, count))
    return connected_components(joined, directed=False)[1].astype(np.int64)


def spanning_tree(xy: np.ndarray, existing: np.ndarray) -> np.ndarray:
    """Of straight links, among which the existing ones are free."""
    free: list[list[int]] = [[] for _ in xy]
    for a, b in existing.tolist():
        free[a].append(b)
        free[b].append(a)

    def row(node: int) -> np.ndarray:
        away = np.hypot(*(xy - xy[node]).T)
        away[free[node]] = -1
        return away

    return _prim(row, len(xy))


def joining_tree(build: np.ndarray, group: np.ndarray, is_needed: np.ndarray) -> np.ndarray:
    """Links between groups of nodes that are joined already. The needed nodes must be joinable.

    A group without any is used where it saves line. That is Steiner's problem, solved greedily.
    """
    order = np.argsort(group, kind="stable")
    first = np.flatnonzero(np.diff(group[order], prepend=-1))
    members = np.split(order, first[1:])
    apart = np.array([np.minimum.reduceat(build[m].min(axis=0)[order], first) for m in members])
    is_idle = np.bincount(group, is_needed) == 0

    def tree_of(kept: np.ndarray) -> tuple[float, np.ndarray]:
        links = kept[_prim(lambda k: apart[kept[k], kept], len(kept))]
        links = without_spurs(links, is_idle)
        return float(apart[tuple(links.T)].sum()), links

    # Starting from a needed group leaves those that cannot be reached as spurs.
    cost, links = tree_of(np.argsort(is_idle, kind="stable"))
    idle = np.intersect1d(links, np.flatnonzero(is_idle))
    for left_out in idle[: _MOST_STEPS // len(members)]:
        kept = np.setdiff1d(links, [left_out])
        if left_out in links:
            other = tree_of(kept[np.argsort(is_idle[kept], kind="stable")])
            cost, links = other if other[0] < cost else (cost, links)
    ends = []
    for a, b in links.tolist():
        k, j = divmod(int(build[np.ix_(members[a], members[b])].argmin()), len(members[b]))
        ends.append((members[a][k], members[b][j]))
    return np.array(ends, np.int64).reshape(-1, 2)


def without_spurs(links: np.ndarray, is_idle: np.ndarray) -> np.ndarray:
    """A tree less its branches of idle nodes alone. Columns after the first two are carried."""
    while True:
        is_leaf = is_idle & (np.bincount(links[:, :2].ravel(), minlength=len(is_idle)) == 1)
        if not is_leaf.any():
            return links
        links = links[~is_leaf[links[:, :2]].any(axis=1)]


def _prim(row: Callable[[int], np.ndarray], count: int) -> np.ndarray:
    """Prim's minimum spanning tree. A node that cannot be reached hangs from the first."""
    cost, parent = np.full(count, np.inf), np.zeros(count, np.int64)
    outside = np.ones(count, bool)
    links, node = [], 0
    for _ in range(count - 1):
        outside[node], cost[node] = False, np.inf
        away = row(node)
        better = outside & (away < cost)
        cost[better], parent[better] = away[better], node
        node = int(cost.argmin() if cost.min() < np.inf else outside.argmax())
        links.append((parent[node], node))
    return np.array(links, np.int64).reshape(-1, 2)
