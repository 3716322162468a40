"""Annealing among networks that survive the loss of any link.

Few single links can leave such a network, so a move exchanges up to three, as 2-opt and Or-opt do
in a tour. It is a walk whose steps drop a link and add one in turn. At a gamma of 0 the distances
do not matter, and are left as they were.
"""

from __future__ import annotations

import numpy as np

from ...runtime.jit import inner_kernel, int64, kernel
from .graph import add, apply_loss, attach, detach, length, loss, pairs_across, saving
from .guard import Guard, weak_side
from .moves import AFFORDABLE_PAIRS, LinkRules, partner
from .state import ABSENT, BUILT, LinkGraph, T, Z

MOST_STEPS = 6
# The last column of a step, after its two ends.
DROP, SKIP, ADD = -1, 0, 1
# A link that costs nothing and saves nothing is still worth dropping.
_NOTHING = 1e-9


@inner_kernel
def _linked(graph: LinkGraph, node: int) -> int:
    """The other end of one of a node's links."""
    degree = graph.degree[node]
    return int64(graph.neighbour[node, np.random.randint(degree)]) if degree else node


@inner_kernel
def _draw_walk(graph: LinkGraph, rules: LinkRules, a: int, walk: np.ndarray) -> None:
    """A step from a node to itself does nothing."""
    b, kind = _linked(graph, a), np.random.random()
    c = partner(graph.neighbour, graph.degree, rules.near, a)
    d = _linked(graph, c)
    if kind < 0.15:  # add a link
        nodes = (a, a, c, c, c, c, c)
    elif kind < 0.22:  # drop one
        nodes = (b, a, a, a, a, a, a)
    elif kind < 0.37:  # move one's end
        nodes = (b, a, c, c, c, c, c)
    elif kind < 0.44:  # one link for two
        nodes = (b, a, c, d, d, d, d)
    elif kind < 0.49:  # a link passes a node by
        nodes = (b, a, a, _linked(graph, a), b, b, b)
    elif kind < 0.54:  # a link calls at a node
        nodes = (c, d, a, a, c, c, c)
    elif kind < 0.74:  # 2-opt
        nodes = (b, a, c, d, b, b, b)
    elif kind < 0.86:  # a node moves into another link
        nodes = (b, a, c, d, a, _linked(graph, a), b)
    else:  # 3-opt
        e = partner(graph.neighbour, graph.degree, rules.near, d)
        nodes = (b, a, c, d, e, _linked(graph, e), b)
    for k in range(len(walk)):
        walk[k] = nodes[k]


@inner_kernel
def _list_steps(graph: LinkGraph, walk: np.ndarray, steps: np.ndarray) -> None:
    """Less those that repeat or undo another, or cannot be taken."""
    for k in range(len(steps)):
        a, b = min(walk[k], walk[k + 1]), max(walk[k], walk[k + 1])
        sign = SKIP if a == b else ADD if k % 2 else DROP
        for j in range(k):
            if sign != SKIP and steps[j, 2] != SKIP and steps[j, 0] == a and steps[j, 1] == b:
                steps[j, 2] = sign if steps[j, 2] == sign else SKIP
                sign = SKIP
        steps[k, 0], steps[k, 1] = a, b
        steps[k, 2] = sign if graph.link[a, b] == (ABSENT if sign == ADD else BUILT) else SKIP


@inner_kernel
def relink(graph: LinkGraph, steps: np.ndarray, direction: int) -> None:
    """Take the steps, or with a `direction` of -1 undo them, without touching the distances."""
    for k in range(len(steps)):
        a, b, sign = steps[k, 0], steps[k, 1], steps[k, 2] * direction
        if sign == DROP and graph.link[a, b] == BUILT:
            detach(graph, a, b)
        elif sign == ADD and a != b and graph.link[a, b] == ABSENT and length(graph, a, b) < np.inf:
            attach(graph, a, b)


@inner_kernel
def _would_survive(graph: LinkGraph, guard: Guard, steps: np.ndarray) -> bool:
    relink(graph, steps, int64(1))
    has_drops, survives = False, True
    for k in range(len(steps)):
        if steps[k, 2] == DROP:
            has_drops = True
            for node in (steps[k, 0], steps[k, 1]):
                ways = graph.degree[node] + guard.start[node + 1] - guard.start[node]
                survives &= ways >= 2 or not guard.is_facility[node]
    if has_drops and survives:
        survives = weak_side(graph, guard)[1] == 0
    relink(graph, steps, int64(-1))
    return survives


@inner_kernel
def _try(graph: LinkGraph, rules: LinkRules, guard: Guard, steps: np.ndarray, limit: float) -> None:
    """Take the steps, if the network survives and its cost rises by less than `limit`."""
    build, adds, pairs = 0.0, 0, 0
    for k in range(len(steps)):
        if steps[k, 2] != SKIP:
            build += steps[k, 2] * length(graph, steps[k, 0], steps[k, 1])
            adds += steps[k, 2] == ADD
    if build == np.inf or (build > 0 and graph.totals[T] + build > rules.budget):
        return
    if rules.gamma == 0:
        if build < limit and _would_survive(graph, guard, steps):
            relink(graph, steps, int64(1))
        return
    needed = (build - limit) / rules.gamma
    for k in range(len(steps)):
        if steps[k, 2] == ADD and needed >= 0:
            needed -= saving(graph, steps[k, 0], steps[k, 1], needed / adds)
    if needed >= 0 or not _would_survive(graph, guard, steps):
        return
    for k in range(len(steps)):
        if steps[k, 2] == DROP:
            pairs = max(pairs, pairs_across(graph, steps[k, 0], steps[k, 1]))
    if np.random.random() * pairs > AFFORDABLE_PAIRS:
        return
    _take_or_undo(graph, steps, graph.totals[Z] + (limit - build) / rules.gamma)


@inner_kernel
def _take_or_undo(graph: LinkGraph, steps: np.ndarray, most: float) -> None:
    """Take the steps, unless Z would come to `most`."""
    for k in range(len(steps)):
        if steps[k, 2] == ADD:
            add(graph, steps[k, 0], steps[k, 1])
    taken = 0
    while taken < len(steps):
        if steps[taken, 2] == DROP:
            a, b = steps[taken, 0], steps[taken, 1]
            detach(graph, a, b)
            lost = loss(graph, a, b)
            if graph.totals[Z] + lost >= most:
                attach(graph, a, b)
                break
            apply_loss(graph, lost)
        taken += 1
    if taken == len(steps) and graph.totals[Z] < most:
        return
    for k in range(taken):
        if steps[k, 2] == DROP:
            add(graph, steps[k, 0], steps[k, 1])
    for k in range(len(steps)):
        if steps[k, 2] == ADD:
            detach(graph, steps[k, 0], steps[k, 1])
            apply_loss(graph, loss(graph, steps[k, 0], steps[k, 1]))


@kernel
def anneal(
    graph: LinkGraph,
    rules: LinkRules,
    guard: Guard,
    nodes: np.ndarray,
    moves: int,
    hot: float,
    cold: float,
    seed: int,
) -> None:
    """Moves at `nodes`, in a network that survives already."""
    np.random.seed(seed)
    walk, steps = np.zeros(MOST_STEPS + 1, np.int64), np.zeros((MOST_STEPS, 3), np.int64)
    for move in range(moves):
        temperature = hot * (cold / hot) ** (move / moves)
        _draw_walk(graph, rules, nodes[np.random.randint(len(nodes))], walk)
        _list_steps(graph, walk, steps)
        _try(graph, rules, guard, steps, -temperature * np.log(1 - np.random.random()))


@inner_kernel
def prune(graph: LinkGraph, rules: LinkRules, guard: Guard, drops: np.ndarray) -> None:
    """Take each of these steps that raises no cost."""
    for k in range(len(drops)):
        if graph.link[drops[k, 0], drops[k, 1]] == BUILT:
            _try(graph, rules, guard, drops[k : k + 1], np.float64(_NOTHING))
