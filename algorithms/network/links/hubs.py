"""Moves of a whole hub. One link at a time, a hub that has formed can never move or dissolve."""

from __future__ import annotations

import numpy as np

from .state import LinkGraph, T

# Links to add, and links to drop after that.
Change = tuple[np.ndarray, np.ndarray]


def spokes(hub: int | np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.column_stack([np.broadcast_to(hub, len(ends)), ends]).astype(np.int64)


def hub_and_spoke(
    xy: np.ndarray, weight: np.ndarray, count: int, generator: np.random.Generator
) -> np.ndarray:
    """Links from each point to the nearest of `count` central hubs, and those to the heaviest."""
    odds = (weight + 1e-9 * weight.max()) / (weight + 1e-9 * weight.max()).sum()
    hubs = generator.choice(len(xy), count, replace=False, p=odds)
    for _ in range(8):
        nearest = np.linalg.norm(xy[:, None] - xy[hubs], axis=2).argmin(axis=1)
        for k in np.unique(nearest):
            centre = np.average(xy[nearest == k], axis=0, weights=odds[nearest == k])
            hubs[k] = np.linalg.norm(xy - centre, axis=1).argmin()
    main = hubs[np.bincount(nearest, weight, count).argmax()]
    everyone = np.arange(len(xy), dtype=np.int64)
    return np.concatenate([spokes(main, hubs), spokes(hubs[nearest], everyone)])


def taps(graph: LinkGraph, facilities: np.ndarray) -> np.ndarray:
    """A link from each junction to the facility that is cheapest to reach from it."""
    junctions = np.setdiff1d(np.arange(len(graph.xy), dtype=np.int64), facilities)
    if not len(junctions):
        return spokes(junctions, junctions)
    return spokes(junctions, facilities[graph.table[junctions[:, None], facilities, T].argmin(1)])


def trade_places(graph: LinkGraph, hub: int, other: int) -> Change:
    """Each of two nodes takes the other's links."""
    ends, theirs = _ends(graph, hub), _ends(graph, other)
    ours, theirs = np.setdiff1d(ends, [*theirs, other]), np.setdiff1d(theirs, [*ends, hub])
    added = np.concatenate([spokes(other, ours), spokes(hub, theirs)])
    return added, np.concatenate([spokes(hub, ours), spokes(other, theirs)])


def hub_move(
    graph: LinkGraph, near: np.ndarray, generator: np.random.Generator
) -> tuple[int, Change]:
    """A random move, and the node at which it is made."""
    odds = graph.degree.astype(float) ** 1.5
    hub = int(generator.choice(len(odds), p=odds / odds.sum()))
    ends = _ends(graph, hub)
    other = int(near[hub, int(near.shape[1] * generator.random() ** 2)])
    kind = generator.random()
    if kind < 0.5:
        return other, trade_places(graph, hub, other)
    if kind < 0.7:  # the hub hands its links to a well-linked neighbour
        other = int(generator.choice(ends, p=odds[ends] / odds[ends].sum()))
        moved = ends[ends != other]
        return hub, (spokes(other, moved), spokes(hub, moved))
    # A new hub takes the links that are nearer to it, and links to other hubs.
    other = int(generator.choice(ends)) if kind < 0.9 else other
    to_other, to_hub = (
        np.linalg.norm(graph.xy[ends] - graph.xy[node], axis=1) for node in (other, hub)
    )
    moved = ends[(to_other < to_hub * generator.uniform(0.3, 1.1)) & (ends != other)]
    trunks = ends[np.argsort(-graph.degree[ends], kind="stable")[: generator.integers(3)]]
    return other, (spokes(other, np.concatenate([[hub], moved, trunks])), spokes(hub, moved))


def _ends(graph: LinkGraph, node: int) -> np.ndarray:
    return graph.neighbour[node, : graph.degree[node]].astype(np.int64)
