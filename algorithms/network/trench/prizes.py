"""Trees that choose whom to connect: for the most value less cost, or within a budget."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...inputs import Search
from ...runtime.progress import Progress
from .checks import amounts, checked_edges
from .steiner import cheapest


@dataclass(frozen=True)
class PrizeTree:
    """`edges` are rows of `ends`. `value` is the sum of the prizes of `nodes`."""

    edges: np.ndarray
    cost: float
    value: float
    nodes: np.ndarray


def prize_tree(
    ends: np.ndarray,
    cost: np.ndarray,
    prize: np.ndarray,
    *,
    root: int | None = None,
    budget: float | None = None,
    search: Search = Search(),
    progress: Progress = None,
) -> PrizeTree:
    """The tree with the most value within the `budget`, or else the most value less cost."""
    ends, cost = checked_edges(ends, cost)
    prize = amounts(prize, "prize")
    graph, rows = cheapest(ends, cost, len(prize))
    nodes = [int(prize.argmax()) if root is None else root]
    edges: list[int] = []
    while True:
        far, before, _ = dijkstra(graph, False, nodes, True, min_only=True)
        is_open = far < prize if budget is None else far + cost[edges].sum() <= budget
        is_open &= (far > 0) & (prize > 0)
        if not is_open.any():
            break
        node = int(np.where(is_open, prize / (far + 1e-30), 0).argmax())
        while before[node] >= 0:
            nodes.append(node)
            edges.append(rows[min(node, before[node]), max(node, before[node])])
            node = before[node]
    chosen = np.array(sorted(edges), np.int64)
    return PrizeTree(
        chosen,
        float(cost[chosen].sum()),
        float(prize[nodes].sum()),
        np.sort(nodes).astype(np.int64),
    )
