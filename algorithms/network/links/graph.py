"""Keeping a network's all-pairs distances current as links come and go."""

from __future__ import annotations

import numpy as np

from ...runtime.jit import inner_kernel, int64, uint64
from .state import ABSENT, BUILT, SHORTEST, LinkGraph, T, Z

# A side with more nodes than this is costed a part at a time, and given up if the parts fall short.
# Measured traffic is too uneven for a part to tell.
SAMPLED_ABOVE, SAMPLE_STRIDE = 64, 16


@inner_kernel
def length(graph: LinkGraph, a: int, b: int) -> float:
    """What a link adds to T."""
    if len(graph.table):
        return graph.table[a, b, T]
    xy = graph.xy
    return np.sqrt((xy[a, 0] - xy[b, 0]) ** 2 + (xy[a, 1] - xy[b, 1]) ** 2)


@inner_kernel
def effective(graph: LinkGraph, a: int, b: int) -> float:
    if len(graph.table):
        return graph.table[a, b, Z]
    return max((1 - graph.delta) * length(graph, a, b) + graph.delta, SHORTEST * graph.slop)


@inner_kernel
def is_cut(graph: LinkGraph, a: int, b: int) -> bool:
    """Whether dropping a link has parted the facilities. Lines without any may go adrift."""
    if graph.distance[a, b] < graph.unreachable:
        return False
    for node in graph.needed:
        if graph.distance[graph.needed[0], node] >= graph.unreachable:
            return True
    return len(graph.needed) == 0


@inner_kernel
def _split(graph: LinkGraph, a: int, b: int, margin: float) -> int:
    """List the nodes nearer to a than to b by over `margin`, and the reverse. Returns the shorter
    list.
    """
    from_a, from_b, near_a, near_b = (
        graph.distance[a],
        graph.distance[b],
        graph.side[0],
        graph.side[1],
    )
    count_a = count_b = uint64(0)
    for node in range(len(from_a)):
        lead = from_b[node] - from_a[node]
        near_a[count_a] = near_b[count_b] = node
        count_a += uint64(lead > margin)
        count_b += uint64(-lead > margin)
    graph.side_size[0], graph.side_size[1] = count_a, count_b
    return 0 if count_a <= count_b else 1


@inner_kernel
def pairs_across(graph: LinkGraph, a: int, b: int) -> int:
    """How many pairs may be using a link: the work that it takes to drop it."""
    _split(graph, a, b, effective(graph, a, b) - graph.slop)
    return graph.side_size[0] * graph.side_size[1]


@inner_kernel
def saving(graph: LinkGraph, a: int, b: int, needed: float) -> float:
    """How much a new link would lower Z; or 0, once it is plainly less than `needed`."""
    step, distance, weight = effective(graph, a, b), graph.distance, graph.weight
    from_a, from_b = distance[a], distance[b]
    if from_a[b] <= step:
        return 0.0
    # A pair saves no more than either of its ends does on the way to the link's far end.
    people_a = people_b = saved_a = saved_b = 0.0
    for node in range(len(weight)):
        lead = from_b[node] - from_a[node]
        people_a += weight[node] if lead > step else 0.0
        people_b += weight[node] if -lead > step else 0.0
        saved_a += weight[node] * max(lead - step, 0.0)
        saved_b += weight[node] * max(-lead - step, 0.0)
    is_measured = len(graph.traffic) > 0
    if is_measured:
        people_a = people_b = 1.0
    if min(saved_a * people_b, saved_b * people_a) <= max(needed, 0.0):
        return 0.0
    few = _split(graph, a, b, step)
    if few == 1:
        from_a, from_b = from_b, from_a
    first, end = graph.side[1 - few, 0], graph.side[1 - few, graph.side_size[1 - few] - 1] + 1
    onward, total = from_b[first:end], 0.0
    nodes, sampled = graph.side[few, : graph.side_size[few]], 0.0
    everyone, reached = (saved_b, people_a) if few else (saved_a, people_b)
    stride = SAMPLE_STRIDE if len(nodes) > SAMPLED_ABOVE and not is_measured else 1
    for offset in range(stride):
        for node in nodes[offset::stride]:
            row, through, saved = distance[node, first:end], from_a[node] + step, 0.0
            others = graph.traffic[node, first:end] if is_measured else weight[first:end]
            for j in range(len(row)):
                saved += others[j] * max(row[j] - through - onward[j], 0.0)
            total += saved if is_measured else weight[node] * saved
            sampled += weight[node] * (from_b[node] - through)
            if total + (everyone - sampled) * reached < needed:
                return 0.0
        if offset < stride - 1 and total * everyone * (1 + 0.6 / (1 + offset)) < needed * sampled:
            return 0.0
    return total


@inner_kernel
def add(graph: LinkGraph, a: int, b: int) -> None:
    step, distance, weight = effective(graph, a, b), graph.distance, graph.weight
    _split(graph, a, b, step)
    near_a, near_b = graph.side[0, : graph.side_size[0]], graph.side[1, : graph.side_size[1]]
    saved, is_measured = 0.0, len(graph.traffic) > 0
    for i in near_a:
        through = distance[a, i] + step
        own, others = (1.0, graph.traffic[i]) if is_measured else (weight[i], weight)
        for j in near_b:
            shorter = through + distance[b, j]
            if shorter < distance[i, j]:
                saved += own * others[j] * (distance[i, j] - shorter)
                distance[i, j] = distance[j, i] = shorter
    graph.totals[Z] -= saved
    attach(graph, a, b)


@inner_kernel
def attach(graph: LinkGraph, a: int, b: int) -> None:
    """List a link, without touching the distances."""
    for node, other in ((a, b), (b, a)):
        graph.link[node, other] = BUILT
        graph.neighbour[node, graph.degree[node]] = other
        graph.degree[node] += 1
    graph.totals[T] += length(graph, a, b)


@inner_kernel
def detach(graph: LinkGraph, a: int, b: int) -> None:
    for node, other in ((a, b), (b, a)):
        graph.link[node, other] = ABSENT
        slot = 0
        while graph.neighbour[node, slot] != other:
            slot += 1
        graph.degree[node] -= 1
        graph.neighbour[node, slot] = graph.neighbour[node, graph.degree[node]]
    graph.totals[T] -= length(graph, a, b)


@inner_kernel
def loss(graph: LinkGraph, a: int, b: int) -> float:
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
        lost, own_weight = 0.0, weight[nodes[k]]
        if len(graph.traffic):
            own_weight, traffic = 1.0, graph.traffic[nodes[k]]
            for j in range(size):
                people[j] = traffic[uint64(others[j])]
        for j in range(size):
            lost += people[j] * (row[j] - old[uint64(others[j])])
        total += own_weight * lost
    return total


@inner_kernel
def _find_exits(
    graph: LinkGraph, nodes: np.ndarray, others: np.ndarray, own: int, far: int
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
        # Slots below zero are the node's rides.
        last_ride = graph.ride_start[node + 1]
        for slot in range(graph.ride_start[node] - last_ride, graph.degree[node]):
            ride = last_ride + slot
            via = int64(graph.ride[ride, 0]) if slot < 0 else int64(graph.neighbour[node, slot])
            if is_inside[via]:
                continue
            step = graph.ride[ride, 1] if slot < 0 else effective(graph, node, via)
            from_via = distance[via]
            detour = min(detour, distance[own, node] + step + from_via[far])
            is_first = lead == np.inf
            for j in range(len(others)):
                length_on = step + from_via[uint64(others[j])]
                beyond[j] = length_on if is_first else min(beyond[j], length_on)
                lead = min(lead, length_on - onward[j])
        graph.exit_node[exits], graph.exit_lead[exits] = node, lead
        exits += lead < np.inf
    for node in nodes:
        is_inside[node] = False
    return exits, detour


@inner_kernel
def apply_loss(graph: LinkGraph, lost: float) -> None:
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
def weigh_parts(graph: LinkGraph) -> None:
    """After `apply_loss` has cut the network, note each node's traffic with the other part."""
    across, weight = graph.rows[0], graph.weight
    for node in range(len(across)):
        across[node] = 0.0
    few = 0 if graph.side_size[0] <= graph.side_size[1] else 1
    nodes = graph.side[few, : graph.side_size[few]]
    others = graph.side[1 - few, : graph.side_size[1 - few]]
    if len(graph.traffic):
        for i in nodes:
            own = 0.0
            for j in others:
                own += graph.traffic[i, j]
                across[j] += graph.traffic[i, j]
            across[i] = own
        return
    here = there = 0.0
    for i in nodes:
        here += weight[i]
    for j in others:
        there += weight[j]
        across[j] = weight[j] * here
    for i in nodes:
        across[i] = weight[i] * there


@inner_kernel
def crossing(graph: LinkGraph, a: int, b: int) -> float:
    """What the trips between the two parts would add to Z, if this link joined them."""
    across, from_a, from_b = graph.rows[0], graph.distance[a], graph.distance[b]
    half, total = effective(graph, a, b) / 2, 0.0
    for node in range(len(across)):
        total += across[node] * (min(from_a[node], from_b[node]) + half)
    return total


@inner_kernel
def change(graph: LinkGraph, added: np.ndarray, dropped: np.ndarray) -> None:
    """Add links, then drop links. Existing links, and any that hold the network together, stay."""
    for k in range(len(added)):
        a, b = added[k, 0], added[k, 1]
        if a != b and graph.link[a, b] == ABSENT and length(graph, a, b) < np.inf:
            add(graph, a, b)
    for k in range(len(dropped)):
        a, b = dropped[k, 0], dropped[k, 1]
        if graph.link[a, b] == BUILT:
            detach(graph, a, b)
            apply_loss(graph, loss(graph, a, b))
            if is_cut(graph, a, b):
                add(graph, a, b)
