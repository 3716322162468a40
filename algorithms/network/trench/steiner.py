"""The cheapest tree that joins given nodes of a graph."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from ...errors import InputError
from ...inputs import Search
from ...runtime.progress import Progress
from ...words import tr
from .checks import checked_edges, node_numbers


@dataclass(frozen=True)
class SteinerTree:
    """`edges` are rows of `ends`. No tree costs less than `bound`, which is NaN if not proven."""

    edges: np.ndarray
    cost: float
    bound: float


def cheapest(ends: np.ndarray, cost: np.ndarray, size: int) -> tuple[csr_matrix, dict]:
    """The graph of the cheapest edge between each pair, and those edges by pair."""
    rows = {(min(ends[e]), max(ends[e])): e for e in np.argsort(-cost)}
    kept = np.array(list(rows.values()), np.int64)
    pairs = np.sort(ends[kept], axis=1)
    return csr_matrix((cost[kept] + 1e-300, tuple(pairs.T)), (size, size)), rows


def steiner_tree(
    ends: np.ndarray,
    cost: np.ndarray,
    terminals: np.ndarray,
    *,
    search: Search = Search(),
    prove: bool = True,
    progress: Progress = None,
) -> SteinerTree:
    """Join the `terminals` by the cheapest edges. `ends` is (m, 2), with nodes from 0."""
    ends, cost = checked_edges(ends, cost)
    terminals = np.unique(node_numbers(terminals, "terminals"))
    if len(terminals) < 2:
        return SteinerTree(np.zeros(0, np.int64), 0.0, 0.0 if prove else np.nan)
    size = max(ends.max(initial=0), terminals.max()) + 1
    graph, rows = cheapest(ends, cost, size)
    far, before, base = dijkstra(graph, False, terminals, True, min_only=True)
    border = np.flatnonzero(base[ends[:, 0]] != base[ends[:, 1]])
    length = cost[border] + far[ends[border]].sum(axis=1)
    between, crossings = cheapest(base[ends[border]], length, size)
    spanning = minimum_spanning_tree(between).tocoo()
    if spanning.nnz < len(terminals) - 1:
        raise InputError(tr("No edges join some of the terminals. Solve each part by itself."))
    edges = set()
    for pair in zip(spanning.row, spanning.col):
        edge = border[crossings[min(pair), max(pair)]]
        edges.add(edge)
        for node in ends[edge]:
            while before[node] >= 0:
                edges.add(rows[min(node, before[node]), max(node, before[node])])
                node = before[node]
    chosen = np.array(sorted(edges), np.int64)
    return SteinerTree(chosen, float(cost[chosen].sum()), spanning.sum() / 2 if prove else np.nan)
