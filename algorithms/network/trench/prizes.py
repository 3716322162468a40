"""Trees that choose whom to connect: for the most value less cost, or within a budget."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...errors import InputError
from ...inputs import Search
from ...runtime.progress import Monitor, Progress
from ...runtime.threads import Pool
from ...words import tr
from .arcs import Arcs, Subtree, alone, arcs_of, basins_of, tree_of
from .arrays import amounts, checked_edges, node_numbers
from .collecting import Collector
from .key_paths import ROUNDING
from .pruning import most_valuable
from .reductions import contracted, reduced
from .steiner import work_for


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
    """The tree with the most value within the `budget`, or else the most value less cost.

    It holds the `root`. Without one, which a budget needs, it may lie anywhere.
    """
    ends, cost = checked_edges(ends, cost)
    prize = amounts(prize, "prize")
    _check(ends, len(prize), root, budget)
    graph = arcs_of(ends, cost, len(prize))
    monitor = Monitor(progress)
    with Pool(search.threads) as pool:
        if root is None:
            tree = _anywhere(graph, prize, search, pool, monitor)
        else:
            root = int(root)
            budget = None if budget is None else float(min(budget, 2 * cost.sum()))
            whole = Collector(graph, prize, root, budget, monitor)
            # No tree that fits, or that pays, goes further.
            radius = (prize.sum() if budget is None else budget) * (1 + ROUNDING)
            is_near = basins_of(graph, graph.length, np.array([root]), radius).base >= 0
            tree = _among(whole, is_near, 1.0, search, pool)
    monitor.step(1.0)
    edges, nodes = np.sort(tree.edges).astype(np.int64), np.sort(tree.nodes).astype(np.int64)
    return PrizeTree(edges, tree.cost, float(prize[nodes].sum()), nodes)


def _check(ends: np.ndarray, size: int, root: int | None, budget: float | None) -> None:
    last = max(ends.max(initial=0), 0 if root is None else int(node_numbers(root, "root")))
    if last >= size:
        raise InputError(
            tr("'prize' needs a number for each node up to {}, but has {}.").format(last, size)
        )
    if budget is not None and not budget >= 0:
        raise InputError(tr("'budget' must be 0 or more, and is {}.").format(budget))
    if budget is not None and root is None:
        raise InputError(tr("A 'budget' is spent from a 'root'; give one."))


def _anywhere(
    graph: Arcs, prize: np.ndarray, search: Search, pool: Pool, monitor: Monitor
) -> Subtree:
    """The best tree of any connected piece. Each piece gets work by its share of the prizes."""
    links = coo_matrix((np.ones(len(graph.cost)), tuple(graph.ends.T)), (len(prize),) * 2)
    piece = connected_components(links, directed=False)[1]
    worth = np.bincount(piece, prize)
    whole = Collector(graph, prize, None, None, monitor)
    best = alone(int(prize.argmax()))
    for k in np.argsort(-worth, kind="stable"):
        if worth[k] <= whole.merit(best):
            break
        tree = _among(whole, piece == k, worth[k] / worth.sum(), search, pool)
        best = max(best, tree, key=whole.merit)
    return best


def _among(
    whole: Collector, is_near: np.ndarray, share: float, search: Search, pool: Pool
) -> Subtree:
    """The best tree on some nodes, which are connected."""
    graph, monitor = whole.graph, whole.monitor
    is_terminal = is_near & (whole.prize > 0)
    if whole.root is not None:
        is_terminal[whole.root] = True
    is_kept = is_near[graph.ends].all(axis=1)
    core = contracted(graph, is_terminal, is_kept, is_kept & (graph.cost == 0))
    core = reduced(core, monitor, must_join=False)
    if np.count_nonzero(core.is_terminal) > 1:
        work = share * work_for(len(core.graph.head), search)
        tree = whole.within(core).searched(work, search.generator(), pool, monitor)
    else:
        tree = alone(int(core.is_terminal.argmax()))
    tree = core.raised(tree, graph, is_terminal)
    if whole.root is not None:
        tree = tree_of(graph, tree.edges, is_terminal, whole.root)
    if whole.budget is not None and tree.cost > whole.budget:
        # The same costs can round differently when they are summed in another order.
        return most_valuable(graph, tree, whole.prize, whole.budget * (1 - ROUNDING))
    return tree
