"""Annealing over single links: add one, drop one, or move one of its ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...runtime.jit import inner_kernel, int64
from .graph import (
    add,
    apply_loss,
    attach,
    crossing,
    detach,
    effective,
    is_cut,
    length,
    loss,
    pairs_across,
    saving,
    weigh_parts,
)
from .state import ABSENT, BUILT, LinkGraph, T

# Trunk links of a large network are slow to drop and seldom worth dropping. One that more pairs
# than this may be using is tried less often, in proportion.
AFFORDABLE_PAIRS = 16_000


class LinkRules(NamedTuple):
    """The cost is T + gamma Z, with T at most `budget`. `near` lists each node's nearest."""

    gamma: float
    budget: float
    near: np.ndarray


@inner_kernel
def partner(neighbour: np.ndarray, degree: np.ndarray, near: np.ndarray, node: int) -> int:
    """A node close to this one, on the map or along the links."""
    draw = np.random.random()
    if draw < 0.45 or degree[node] == 0:
        return near[node, int(near.shape[1] * np.random.random() ** 2)]
    if draw > 0.85:
        # A neighbour of any node at all is likely to be a hub.
        node = np.random.randint(len(near))
        if draw > 0.97 or degree[node] == 0:
            return node
    elif draw > 0.7:
        node = near[node, int(near.shape[1] * np.random.random() ** 2)]
    elif draw > 0.55:
        node = int64(neighbour[node, np.random.randint(degree[node])])
    if degree[node] == 0:
        return node
    return int64(neighbour[node, np.random.randint(degree[node])])


@inner_kernel
def _cost_to_add(graph: LinkGraph, rules: LinkRules, a: int, b: int, limit: float) -> float:
    """The change in cost. It is exact only if it is below `limit`."""
    build = length(graph, a, b)
    if a == b or graph.link[a, b] != ABSENT or graph.totals[T] + build > rules.budget:
        return np.inf
    saved = saving(graph, a, b, (build - limit) / rules.gamma)
    return build - rules.gamma * saved if saved > 0 else np.inf


@inner_kernel
def _rewire(graph: LinkGraph, rules: LinkRules, a: int, b: int, options: int, limit: float) -> None:
    """Drop a link, alone or for the best of some others, if the cost rises by less than `limit`."""
    if np.random.random() * pairs_across(graph, a, b) > AFFORDABLE_PAIRS:
        return
    detach(graph, a, b)
    lost = loss(graph, a, b)
    dropping = rules.gamma * lost - length(graph, a, b)
    if options == 0 and dropping >= limit:
        attach(graph, a, b)
        return
    apply_loss(graph, lost)
    is_parted, from_a, from_b = is_cut(graph, a, b), graph.distance[a], graph.distance[b]
    best_a, best_b, best = a, b, limit
    if is_parted:
        weigh_parts(graph)
        dropping = -length(graph, a, b) - rules.gamma * crossing(graph, a, b)
    elif dropping < limit:
        best_a, best = -1, dropping
    # Partners are drawn with heavy odds, so the same few links come up again and again.
    tried = graph.tried
    tried[0], count = min(a, b) << 16 | max(a, b), 1
    for _ in range(min(options, len(tried) - 1)):
        kept, moved = (a, b) if np.random.random() < 0.5 else (b, a)
        other = partner(
            graph.neighbour, graph.degree, rules.near, moved if np.random.random() < 0.7 else kept
        )
        if np.random.random() < 0.15:
            kept = partner(graph.neighbour, graph.degree, rules.near, kept)
        across = min(from_a[kept] + from_b[other], from_b[kept] + from_a[other])
        if is_parted and across >= graph.unreachable:
            continue
        tried[count], is_new = min(kept, other) << 16 | max(kept, other), True
        for k in range(count):
            is_new &= tried[k] != tried[count]
        if not is_new:
            continue
        count += 1
        build = length(graph, kept, other)
        if not is_parted:
            cost = dropping + _cost_to_add(graph, rules, kept, other, best - dropping)
        elif graph.totals[T] + build <= rules.budget and build < np.inf:
            cost = dropping + build + rules.gamma * crossing(graph, kept, other)
        else:
            continue
        if cost < best:
            best_a, best_b, best = kept, other, cost
    if best_a >= 0:
        add(graph, best_a, best_b)


@inner_kernel
def anneal(
    graph: LinkGraph,
    rules: LinkRules,
    nodes: np.ndarray,
    moves: int,
    hot: float,
    cold: float,
    options: int,
    seed: int,
) -> None:
    """Moves at `nodes`. With one option for each rewiring, this is plain Metropolis annealing."""
    np.random.seed(seed)
    for move in range(moves):
        temperature = hot * (cold / hot) ** (move / moves)
        limit = -temperature * np.log(1 - np.random.random())
        a, kind = nodes[np.random.randint(len(nodes))], np.random.random()
        if kind < (1 / 3 if options == 1 else 0.7):
            b = partner(graph.neighbour, graph.degree, rules.near, a)
            if _cost_to_add(graph, rules, a, b, limit) < limit:
                add(graph, a, b)
            continue
        if graph.degree[a] == 0:
            continue
        b = int64(graph.neighbour[a, np.random.randint(graph.degree[a])])
        if graph.link[a, b] == BUILT:
            _rewire(graph, rules, a, b, 0 if options == 1 and kind < 2 / 3 else options, limit)


@inner_kernel
def add_all(graph: LinkGraph, rules: LinkRules, first: int, end: int, is_exhaustive: bool) -> None:
    """Add every link from these nodes that pays. Unless exhaustive, only those that their own two
    ends pay for.
    """
    for a in range(first, end):
        for b in range(a):
            build = length(graph, a, b)
            shortcut = graph.distance[a, b] - effective(graph, a, b)
            pair = graph.traffic[a, b] if len(graph.traffic) else graph.weight[a] * graph.weight[b]
            pays = rules.gamma * pair * shortcut > build
            if (
                (pays or is_exhaustive)
                and shortcut > 0
                and _cost_to_add(graph, rules, a, b, 0.0) < 0
            ):
                add(graph, a, b)


@inner_kernel
def rewire_all(
    graph: LinkGraph, rules: LinkRules, links: np.ndarray, options: int, seed: int
) -> None:
    np.random.seed(seed)
    for k in range(len(links)):
        if graph.link[links[k, 0], links[k, 1]] == BUILT:
            _rewire(graph, rules, links[k, 0], links[k, 1], options, -1e-9)
