"""A small part of a vast graph, such as a raster's, that still offers every way round.

Nodes are gathered around random seeds. The sketch is each node's path to its seed, and the best
edge between each two neighbouring groups. Once there is a tree, the seeds crowd along it.
"""

from __future__ import annotations

import numpy as np

from .arcs import Arcs, Subtree, basins_of, marked, node_count
from .reductions import Reduction, contracted

# With more arcs than this, the work that a search is given comes to only a few rounds.
VAST = 400_000
# These make a sketch of about 100,000 arcs. Many terminals need more, to fork between them.
SEEDS, SEEDS_PER_TERMINAL = 8000, 4
# The first sketch finds the tree's shape, and the others its course.
SKETCHES = 3
# A pass of local search over a vast graph is not worth its time for a smaller share of the cost.
LEAST_GAIN = 1e-3


def is_vast(graph: Arcs, is_terminal: np.ndarray) -> bool:
    """Whether a sketch is needed, and would leave most of the graph out."""
    return len(graph.head) > VAST and node_count(graph) > 8 * _seed_count(is_terminal)


def sketched(
    graph: Arcs, is_terminal: np.ndarray, tree: Subtree | None, rng: np.random.Generator
) -> Reduction:
    """The sketch is connected if the graph is, and holds the `tree`."""
    size = node_count(graph)
    lot = rng.random(size)
    if tree is not None:
        steps = basins_of(graph, np.ones(len(graph.head)), tree.nodes).distance
        lot *= (1 + steps) ** 2
    count = _seed_count(is_terminal)
    seeds = np.flatnonzero(is_terminal | (lot <= np.partition(lot, count)[count]))
    distance, base, before = basins_of(graph, graph.length, seeds)
    u, v = graph.ends.T
    is_kept = (before[u] == v) | (before[v] == u)
    border = np.flatnonzero(base[u] != base[v])
    length = graph.cost[border] + distance[graph.ends[border]].sum(axis=1)
    border = border[np.argsort(length, kind="stable")]
    pair = np.sort(base[graph.ends[border]], axis=1).astype(np.int64)
    is_kept[border[np.unique(pair[:, 0] * size + pair[:, 1], return_index=True)[1]]] = True
    if tree is not None:
        is_kept |= marked(tree.edges, len(is_kept))
    return contracted(graph, is_terminal, is_kept, np.zeros_like(is_kept))


def _seed_count(is_terminal: np.ndarray) -> int:
    return max(SEEDS, SEEDS_PER_TERMINAL * int(np.count_nonzero(is_terminal)))
