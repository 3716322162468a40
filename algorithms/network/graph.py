"""A network with its all-pairs distances, kept current as links come and go.

Lengths are in units of the mean nearest-neighbour distance. A link's effective length is
(1 - delta) l + delta, and Z is the sum over pairs of w_i w_j times their effective distance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inner_kernel, int64

ABSENT, BUILT, EXISTING = 0, 1, 2
# The allowance for rounding, as a share of the map's size, or of 1000 units if that is more.
# Near-duplicate nodes make the unit tiny, and so the map vast.
SLOP = 1e-12
# Effective lengths are at least this many allowances, so that a link's two sides can be told apart.
SHORTEST = 1000
# A side with more nodes than this is costed a part at a time, and given up if the parts fall short.
SAMPLED_ABOVE, SAMPLE_STRIDE = 64, 16
# Places in `Graph.totals`.
T, Z = 0, 1


class Graph(NamedTuple):
    """Nodes are in Hilbert order, so that one side of a link is a short run of columns."""

    xy: np.ndarray
    weight: np.ndarray
    delta: float
    unreachable: float  # stands for infinity, and is longer than any path
    slop: float
    distance: np.ndarray
    link: np.ndarray
    neighbour: np.ndarray
    degree: np.ndarray
    totals: np.ndarray
    # Scratch: the nodes on each side of a link, and the new rows of those on the smaller side.
    side: np.ndarray
    side_size: np.ndarray
    rows: np.ndarray
    is_inside: np.ndarray
    exit_node: np.ndarray
    exit_lead: np.ndarray


def empty_graph(xy: np.ndarray, weight: np.ndarray, delta: float) -> Graph:
    count, size = len(xy), float(np.hypot(*np.ptp(xy, axis=0)))
    unreachable = 2.0 * count * (size + 1)
    distance = np.full((count, count), unreachable)
    np.fill_diagonal(distance, 0)
    return Graph(
        xy=xy,
        weight=weight,
        delta=float(delta),
        unreachable=unreachable,
        slop=SLOP * max(size, 1000.0),
        distance=distance,
        link=np.zeros((count, count), np.int8),
        neighbour=np.zeros((count, count), np.int16),
        degree=np.zeros(count, np.int64),
        totals=np.zeros(2),
        side=np.zeros((2, count + 1), np.int64),
        side_size=np.zeros(2, np.int64),
        rows=np.empty((count + 2, count)),
        is_inside=np.zeros(count, np.bool_),
        exit_node=np.zeros(count, np.int64),
        exit_lead=np.zeros(count),
    )


def copy_into(target: Graph, source: Graph) -> Graph:
    for name in ("distance", "link", "degree", "totals"):
        np.copyto(getattr(target, name), getattr(source, name))
    widest = source.degree.max()
    target.neighbour[:, :widest] = source.neighbour[:, :widest]
    return target


def links_of(graph: Graph) -> np.ndarray:
    """Rows of (a, b) with a < b, sorted."""
    widest = graph.degree.max()
    a, slot = np.nonzero(np.arange(widest) < graph.degree[:, None])
    b = graph.neighbour[a, slot].astype(np.int64)
    return np.column_stack(np.divmod(np.sort((a * len(graph.xy) + b)[a < b]), len(graph.xy)))


def recount(graph: Graph) -> None:
    """Set the totals afresh, free of the rounding that updates gather."""
    links = links_of(graph)
    a, b = links[graph.link[links[:, 0], links[:, 1]] == BUILT].T
    graph.totals[T] = np.hypot(*(graph.xy[a] - graph.xy[b]).T).sum()
    graph.totals[Z] = (
        np.einsum("i,i", np.einsum("ij,j->i", graph.distance, graph.weight), graph.weight) / 2
    )


@inner_kernel
def length(xy: np.ndarray, a: int, b: int) -> float:
    return np.sqrt((xy[a, 0] - xy[b, 0]) ** 2 + (xy[a, 1] - xy[b, 1]) ** 2)


@inner_kernel
def effective(graph: Graph, a: int, b: int) -> float:
    return max((1 - graph.delta) * length(graph.xy, a, b) + graph.delta, SHORTEST * graph.slop)


@inner_kernel
def _split(graph: Graph, a: int, b: int, margin: float) -> int:
    """List the nodes nearer to a than to b by over `margin`, and the reverse. Returns the shorter
    list.
    """
    from_a, from_b, near_a, near_b = (
        graph.distance[a],
        graph.distance[b],
        graph.side[0],
        graph.side[1],
    )
    count_a = count_b = np.uint64(0)
    for node in range(len(from_a)):
        lead = from_b[node] - from_a[node]
        near_a[count_a] = near_b[count_b] = node
        count_a += np.uint64(lead > margin)
        count_b += np.uint64(-lead > margin)
    graph.side_size[0], graph.side_size[1] = count_a, count_b
    return 0 if count_a <= count_b else 1


@inner_kernel
def pairs_across(graph: Graph, a: int, b: int) -> int:
    """How many pairs may be using a link: the work that it takes to drop it."""
    _split(graph, a, b, effective(graph, a, b) - graph.slop)
    return graph.side_size[0] * graph.side_size[1]


@inner_kernel
def saving(graph: Graph, a: int, b: int, needed: float) -> float:
    """How much a new link would lower Z; or 0, once it is plainly less than `needed`."""
    step, distance, weight = effective(graph, a, b), graph.distance, graph.weight
    from_a, from_b = distance[a], distance[b]
    # A pair saves no more than either of its ends does on the way to the link's far end.
    people_a = people_b = saved_a = saved_b = 0.0
    for node in range(len(weight)):
        lead = from_b[node] - from_a[node]
        people_a += weight[node] if lead > step else 0.0
        people_b += weight[node] if -lead > step else 0.0
        saved_a += weight[node] * max(lead - step, 0.0)
        saved_b += weight[node] * max(-lead - step, 0.0)
    if min(saved_a * people_b, saved_b * people_a) <= max(needed, 0.0):
        return 0.0
    few = _split(graph, a, b, step)
    if few == 1:
        from_a, from_b = from_b, from_a
    first, end = graph.side[1 - few, 0], graph.side[1 - few, graph.side_size[1 - few] - 1] + 1
    onward, others, total = from_b[first:end], weight[first:end], 0.0
    nodes, sampled, everyone = (
        graph.side[few, : graph.side_size[few]],
        0.0,
        saved_b if few else saved_a,
    )
    stride = SAMPLE_STRIDE if len(nodes) > SAMPLED_ABOVE else 1
    for offset in range(stride):
        for node in nodes[offset::stride]:
            row, through, saved = distance[node, first:end], from_a[node] + step, 0.0
            for j in range(len(row)):
                saved += others[j] * max(row[j] - through - onward[j], 0.0)
            total += weight[node] * saved
            sampled += weight[node] * (from_b[node] - through)
        if offset < stride - 1 and total * everyone * (1 + 0.6 / (1 + offset)) < needed * sampled:
            return 0.0
    return total


@inner_kernel
def add(graph: Graph, a: int, b: int) -> None:
    step, distance, weight = effective(graph, a, b), graph.distance, graph.weight
    _split(graph, a, b, step)
    near_a, near_b = graph.side[0, : graph.side_size[0]], graph.side[1, : graph.side_size[1]]
    saved = 0.0
    for i in near_a:
        through = distance[a, i] + step
        for j in near_b:
            shorter = through + distance[b, j]
            if shorter < distance[i, j]:
                saved += weight[i] * weight[j] * (distance[i, j] - shorter)
                distance[i, j] = distance[j, i] = shorter
    graph.totals[Z] -= saved
    attach(graph, a, b)


@inner_kernel
def attach(graph: Graph, a: int, b: int) -> None:
    """List a link, without touching the distances."""
    for node, other in ((a, b), (b, a)):
        graph.link[node, other] = BUILT
        graph.neighbour[node, graph.degree[node]] = other
        graph.degree[node] += 1
    graph.totals[T] += length(graph.xy, a, b)


@inner_kernel
def detach(graph: Graph, a: int, b: int) -> None:
    for node, other in ((a, b), (b, a)):
        graph.link[node, other] = ABSENT
        slot = 0
        while graph.neighbour[node, slot] != other:
            slot += 1
        graph.degree[node] -= 1
        graph.neighbour[node, slot] = graph.neighbour[node, graph.degree[node]]
    graph.totals[T] -= length(graph.xy, a, b)


@inner_kernel
def loss(graph: Graph, a: int, b: int) -> float:
    """How much Z rises without a link that has just been detached. `apply_loss` makes it so.

    Only pairs with an end on each side can have used the link. A new route leaves the smaller side
    by some exit, and distances to that exit and onward from it have not changed.
    """
    distance, weight, rows = graph.distance, graph.weight, graph.rows
    few = _split(graph, a, b, effective(graph, a, b) - graph.slop)
    own, far = (a, b) if few == 0 else (b, a)
    nodes = graph.side[few, : graph.side_size[few]]
    others = graph.side[1 - few, : graph.side_size[1 - few]]
    size = len(others)
    onward, people = rows[-1, :size], rows[-2, :size]
    for j in range(size):
        onward[j], people[j] = distance[far, others[j]], weight[others[j]]
    exits, detour = _find_exits(graph, nodes, others, own, far)
    total = 0.0
    for k in range(len(nodes)):
        row, old = rows[k, :size], distance[nodes[k]]
        # Going round the missing link is always possible, and few exits can beat it.
        around = old[own] + detour
        for j in range(size):
            row[j] = min(around + onward[j], graph.unreachable)
        for e in range(exits):
            to_exit = old[graph.exit_node[e]]
            if to_exit + graph.exit_lead[e] < around:
                beyond = rows[len(nodes) + e, :size]
                for j in range(size):
                    row[j] = min(row[j], to_exit + beyond[j])
        lost = 0.0
        for j in range(size):
            lost += people[j] * (row[j] - old[np.uint64(others[j])])
        total += weight[nodes[k]] * lost
    return total


@inner_kernel
def _find_exits(
    graph: Graph, nodes: np.ndarray, others: np.ndarray, own: int, far: int
) -> tuple[int, float]:
    """List the `nodes` with a link to outside, each with a row of distances on to the `others`.

    An exit's lead is the least by which those exceed the distances from `far`. Returns the number
    of exits, and the new distance from `own` to `far`.
    """
    distance, is_inside, onward = graph.distance, graph.is_inside, graph.rows[-1]
    for node in nodes:
        is_inside[node] = True
    exits, detour = 0, graph.unreachable
    for node in nodes:
        beyond, lead = graph.rows[len(nodes) + exits, : len(others)], np.inf
        for slot in range(graph.degree[node]):
            via = int64(graph.neighbour[node, slot])
            if is_inside[via]:
                continue
            step, from_via = effective(graph, node, via), distance[via]
            detour = min(detour, distance[own, node] + step + from_via[far])
            is_first = lead == np.inf
            for j in range(len(others)):
                length_on = step + from_via[np.uint64(others[j])]
                beyond[j] = length_on if is_first else min(beyond[j], length_on)
                lead = min(lead, length_on - onward[j])
        graph.exit_node[exits], graph.exit_lead[exits] = node, lead
        exits += lead < np.inf
    for node in nodes:
        is_inside[node] = False
    return exits, detour


@inner_kernel
def apply_loss(graph: Graph, lost: float) -> None:
    """Write the rows that `loss` has just worked out."""
    few = 0 if graph.side_size[0] <= graph.side_size[1] else 1
    distance, rows, others = (
        graph.distance,
        graph.rows,
        graph.side[1 - few, : graph.side_size[1 - few]],
    )
    for k in range(graph.side_size[few]):
        i = graph.side[few, k]
        for column in range(len(others)):
            j = others[column]
            if abs(distance[i, j] - rows[k, column]) > graph.slop / 100:
                distance[i, j] = distance[j, i] = rows[k, column]
    graph.totals[Z] += lost


@inner_kernel
def change(graph: Graph, added: np.ndarray, dropped: np.ndarray) -> None:
    """Add links, then drop links. Existing links, and any that hold the network together, stay."""
    for k in range(len(added)):
        a, b = added[k, 0], added[k, 1]
        if a != b and graph.link[a, b] == ABSENT:
            add(graph, a, b)
    for k in range(len(dropped)):
        a, b = dropped[k, 0], dropped[k, 1]
        if graph.link[a, b] == BUILT:
            detach(graph, a, b)
            apply_loss(graph, loss(graph, a, b))
            if graph.distance[a, b] >= graph.unreachable:
                add(graph, a, b)
