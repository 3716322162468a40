"""The best part of a given tree: for the most value less cost, or the most within a budget."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import inner_kernel
from .arcs import Arcs, Subtree, marked, part_of, preorder, pruned

# The knapsack keeps one choice for each step of the budget, and fewer if its table would be large.
STEPS = (32, 1000)
MOST_CELLS = 2_000_000
# The worth of a unit of cost only breaks near ties, so a rough one does.
RATE_HALVINGS = 8


class Branching(NamedTuple):
    """The paths between prizes and forks, depth first. The first is the root alone."""

    cost: np.ndarray
    prize: np.ndarray
    after: np.ndarray  # the first that does not hang from it


def most_profitable(graph: Arcs, tree: Subtree, prize: np.ndarray, is_rooted: bool) -> Subtree:
    """Strong pruning (Johnson, Minkoff and Phillips). Without a root it may begin at a fork."""
    cost = np.append(0.0, graph.cost[tree.edges])
    profit = _profits(tree, cost, prize[tree.nodes])
    top = 0 if is_rooted else int(profit.argmax())
    return part_of(graph, tree, _paying(tree, cost, profit, top))


def most_valuable(graph: Arcs, tree: Subtree, prize: np.ndarray, budget: float) -> Subtree:
    """A knapsack in which a branch needs its parent. The root stays."""
    if tree.cost <= budget:
        return tree
    cost = np.append(0.0, graph.cost[tree.edges])
    prize = prize[tree.nodes]
    first, size = preorder(tree)
    order = np.argsort(first)
    is_key = (prize > 0) | (np.bincount(tree.above[1:], minlength=len(cost)) != 1)
    is_key[0] = True
    keys = order[is_key[order]]
    paths = Branching(
        np.add.reduceat(cost[order], np.append(0, first[keys[:-1]] + 1)),
        prize[keys],
        np.searchsorted(first[keys], first[keys] + size[keys]).astype(np.int32),
    )
    shape = len(keys) + 1, int(np.clip(MOST_CELLS // len(keys), *STEPS))
    spent, gained = np.empty((2, *shape))
    came_from = np.empty(shape, np.int16)
    _tabulate(paths, budget, _rate(tree, cost, prize, budget), spent, gained, came_from)
    step = int(gained[0].argmax())
    is_chosen = np.zeros(len(keys), np.bool_)
    _choose(paths, came_from, step, budget - spent[0, step], is_chosen)
    return pruned(graph, tree, marked(keys[is_chosen & (paths.prize > 0)], len(cost)))


def _rate(tree: Subtree, cost: np.ndarray, prize: np.ndarray, budget: float) -> float:
    """About the worth of a unit of cost at which the most profitable part spends the budget."""
    low = 0.0
    high = prize[1:].sum() / budget if budget else 0.0
    for _ in range(RATE_HALVINGS):
        rate = (low + high) / 2
        is_paying = _paying(tree, rate * cost, _profits(tree, rate * cost, prize), 0)
        low, high = (rate, high) if cost[is_paying].sum() > budget else (low, rate)
    return float(low)


def _profits(tree: Subtree, cost: np.ndarray, prize: np.ndarray) -> np.ndarray:
    """The most that a tree makes which hangs from each node."""
    profit = prize.copy()
    _gather(tree.above, cost, profit)
    return profit


def _paying(tree: Subtree, cost: np.ndarray, profit: np.ndarray, top: int) -> np.ndarray:
    is_kept = profit > cost
    _keep_under(tree.above, top, is_kept)
    return is_kept


@inner_kernel
def _gather(above: np.ndarray, cost: np.ndarray, profit: np.ndarray) -> None:
    for k in range(len(above) - 1, 0, -1):
        profit[above[k]] += max(profit[k] - cost[k], 0.0)


@inner_kernel
def _keep_under(above: np.ndarray, top: int, is_kept: np.ndarray) -> None:
    for k in range(len(above)):
        is_kept[k] = k == top or (k > top and is_kept[k] and is_kept[above[k]])


@inner_kernel
def _tabulate(
    paths: Branching,
    budget: float,
    rate: float,
    spent: np.ndarray,
    gained: np.ndarray,
    came_from: np.ndarray,
) -> None:
    """Row k has the best choices among the paths from k on. Their costs are exact, not rounded."""
    count, steps = len(paths.cost), spent.shape[1]
    scale = (steps - 1) / budget if budget > 0 else 0.0
    for step in range(steps):
        spent[count, step] = 0.0
        gained[count, step] = -np.inf
    gained[count, 0] = 0.0
    for k in range(count - 1, -1, -1):
        for step in range(steps):
            spent[k, step] = spent[paths.after[k], step]
            gained[k, step] = gained[paths.after[k], step]
            came_from[k, step] = -1
        for step in range(steps):
            cost = spent[k + 1, step] + paths.cost[k]
            value = gained[k + 1, step] + paths.prize[k]
            if value >= 0 and cost <= budget:
                to = min(int(cost * scale), steps - 1)
                if value - gained[k, to] > rate * (cost - spent[k, to]):
                    spent[k, to] = cost
                    gained[k, to] = value
                    came_from[k, to] = step


@inner_kernel
def _choose(
    paths: Branching, came_from: np.ndarray, step: int, left: float, is_chosen: np.ndarray
) -> None:
    """Read the choice back, and spend what the steps have `left` on whatever fits."""
    k = 0
    while k < len(is_chosen):
        if came_from[k, step] >= 0:
            step = came_from[k, step]
            is_chosen[k] = True
        k = k + 1 if is_chosen[k] else paths.after[k]
    k = 0
    while k < len(is_chosen):
        if not is_chosen[k] and (k == 0 or paths.prize[k] > 0) and paths.cost[k] <= left:
            left -= paths.cost[k]
            is_chosen[k] = True
        k = k + 1 if is_chosen[k] else paths.after[k]
