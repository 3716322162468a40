"""The cheapest tree that joins given nodes of a graph.

Reduction tests shrink the graph. Trees are grown where Wong's dual ascent points, improved by
key-path and key-vertex moves, recombined, and solved again window by window. The ascent also gives
the bound. A vast graph is searched through sparse sketches, but its bound is for the whole.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...inputs import Effort, Search
from ...runtime.progress import Monitor, Progress
from ...runtime.threads import Pool
from ...words import tr
from .arcs import arcs_of, basins_of, marked, tree_of
from .arrays import checked_edges, node_numbers
from .joining import Joiner
from .key_paths import ROUNDING
from .reductions import contracted, reduced

# Work is counted in scans of an arc, of which a core does some 50 million a second. A small graph
# gets enough to be solved, and a large one no more than a planner will wait for.
WORK_PER_ARC = 5000
WORK_RANGE = (1e8, 5e8)
WORK_BY_EFFORT = {Effort.QUICK: 0.15, Effort.STANDARD: 1.0, Effort.THOROUGH: 6.0}
# The share of that work which the proof adds. The bound soon stops rising.
PROOF_SHARE = 0.15


@dataclass(frozen=True)
class SteinerTree:
    """`edges` are rows of `ends`. No tree costs less than `bound`, which is NaN if not proven."""

    edges: np.ndarray
    cost: float
    bound: float


def steiner_tree(
    ends: np.ndarray,
    cost: np.ndarray,
    terminals: np.ndarray,
    *,
    search: Search = Search(),
    prove: bool = True,
    progress: Progress = None,
) -> SteinerTree:
    """Join the `terminals` by the cheapest edges. `ends` is (m, 2), with nodes from 0."""
    ends, cost = checked_edges(ends, cost)
    terminals = np.unique(node_numbers(terminals, "terminals"))
    if len(terminals) < 2:
        return SteinerTree(np.zeros(0, np.int64), 0.0, 0.0 if prove else np.nan)
    monitor = Monitor(progress)
    ends, nodes, size = _compacted(ends, terminals)
    graph = arcs_of(ends, cost, size)
    is_terminal = marked(nodes, size)
    is_reached = basins_of(graph, np.zeros(len(graph.head)), nodes[:1]).base >= 0
    if not is_reached[nodes].all():
        raise InputError(
            tr("No edges join terminal {} to terminal {}. Add some, or leave one out.").format(
                terminals[~is_reached[nodes]][0], terminals[0]
            )
        )
    core = reduced(contracted(graph, is_terminal, is_reached[ends[:, 0]], cost == 0), monitor)
    joiner = Joiner(core.graph, core.is_terminal, monitor.quiet())
    work = work_for(len(core.graph.head), search)
    rng = search.generator()
    with Pool(search.threads) as pool:
        best = joiner.searched(work, rng, pool, monitor.span(0.05, 0.9))
        bound = joiner.proven(best, PROOF_SHARE * work, rng, pool) if prove else np.nan
    tree = tree_of(graph, core.lifted(best.tree.edges), is_terminal, nodes[0])
    bound += core.fixed_cost
    bound = tree.cost if bound >= tree.cost * (1 - ROUNDING) else bound * (1 - ROUNDING)
    monitor.step(1.0)
    return SteinerTree(np.sort(tree.edges).astype(np.int64), tree.cost, bound)


def work_for(arcs: int, search: Search) -> float:
    return float(np.clip(WORK_PER_ARC * arcs, *WORK_RANGE)) * WORK_BY_EFFORT[search.effort]


def _compacted(ends: np.ndarray, terminals: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The same with a count of nodes, renumbered if they are as sparse as OpenStreetMap's ids."""
    size = int(max(ends.max(initial=0), terminals.max())) + 1
    if size <= ends.size + len(terminals):
        return ends, terminals, size
    used, number = np.unique(np.append(ends, terminals), return_inverse=True)
    return number[: ends.size].reshape(-1, 2), number[ends.size :], len(used)
