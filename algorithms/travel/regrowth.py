"""Mending a search of a graph after its sites have changed (Ramalingam and Reps, 1996).

The nodes of a site that has gone are reached again from round their edge, and a site that has come
searches only as far as it is the nearest.
"""

from __future__ import annotations

import numpy as np

from ..runtime.progress import Monitor
from .costs import Entries
from .graph import Graph, multi_source_search
from .model import Nearest
from .recent import Edit


def regrown(
    outward: Graph, inward: Graph, before: Nearest, edit: Edit, seeds: Entries, monitor: Monitor
) -> Nearest:
    """Each node's cheapest site, where `seeds` are those of all the sites that there now are."""
    is_dropped = edit.is_dropped
    # Of sites that reach a node at one cost the first has it, so they must all start again.
    is_tied = np.isin(seeds.site, edit.added) & (seeds.cost == before.cost[seeds.person, 0])
    is_dropped[before.site[seeds.person[is_tied], 0]] = True
    best = Nearest(edit.row.take(before.site), before.cost.copy(), before.km.copy())
    if is_dropped.any():
        orphans = np.flatnonzero(is_dropped.take(before.site[:, 0]))
        for column, blank in zip(best, Nearest.none(1, 1)):
            column[orphans] = blank
        edge = _neighbours(inward, orphans)
        edge = edge[best.site[edge, 0] >= 0]
        from_edge = Entries(edge.astype(np.int32), *(column[edge, 0] for column in best))
        seeds = Entries(*map(np.concatenate, zip(seeds, from_edge)))
    return multi_source_search(outward, seeds, 1, monitor, best=best)


def _neighbours(graph: Graph, nodes: np.ndarray) -> np.ndarray:
    """All to which a move leads from these rising `nodes`, and perhaps a few more."""
    is_near, cells = np.zeros(graph.nodes, bool), graph.cells
    on_grid = nodes[: np.searchsorted(nodes, len(cells.friction))]
    if len(on_grid):
        for offset in (*cells.offset[:, 0], *cells.long[:, 0]):
            is_near.put(on_grid + offset, True, mode="clip")
    if len(graph.start):
        first = graph.start[nodes].astype(np.int64)
        count = graph.start[nodes + 1] - first
        skip = np.repeat(first - np.cumsum(count) + count, count)
        is_near[graph.head[skip + np.arange(len(skip), dtype=np.int64)]] = True
    is_near[nodes] = False
    return np.flatnonzero(is_near)
