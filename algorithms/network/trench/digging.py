"""Handing the ground to the solvers, and measuring the trees that they find."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...inputs import Search
from ...results import TrenchProof
from ...runtime.progress import Monitor, Progress
from .chains import Chains
from .prizes import prize_tree
from .reach import Reach
from .steiner import steiner_tree
from .stretches import DugTree, stretches_of

# Sums of the same costs in another order differ by less than this share.
_ROUNDING = 1e-11
_NO_EDGES = np.empty(0, np.int64)


@dataclass(frozen=True)
class Digging:
    """The part of the graph that can be reached, ready for a solver."""

    reach: Reach
    chains: Chains
    search: Search

    @classmethod
    def of(cls, reach: Reach, search: Search) -> Digging:
        chains = Chains.of(reach.graph, reach.sites[reach.is_reached], reach.sources)
        return cls(reach, chains, search)

    def connect_all(self, prove: bool, monitor: Monitor) -> tuple[DugTree, TrenchProof | None]:
        chains, reach = self.chains, self.reach
        wanted = np.r_[reach.sources, reach.sites[reach.is_reached]]
        tree = steiner_tree(
            chains.ends,
            chains.cost,
            np.unique(chains.node[wanted]),
            search=self.search,
            prove=prove,
            progress=_passed_to(monitor),
        )
        dug = self._drawn(tree.edges, wanted)
        cost = float(dug.cost.sum())
        return dug, TrenchProof(cost, min(float(tree.bound), cost)) if prove else None

    def choose(self, worth: np.ndarray, budget: float | None, monitor: Monitor) -> DugTree:
        """The cost as it is written never passes the budget, even by rounding."""
        dug = self._chosen(worth, budget, monitor)
        margin = _ROUNDING
        while budget is not None and dug.cost.sum() > budget:
            dug = self._chosen(worth, budget * max(1 - margin, 0), monitor)
            margin *= 100
        return dug

    def _chosen(self, worth: np.ndarray, budget: float | None, monitor: Monitor) -> DugTree:
        chains, reach = self.chains, self.reach
        sites = reach.sites[reach.is_reached]
        if not (len(chains.ends) and len(sites)):
            return self._drawn(_NO_EDGES, sites)
        tree = prize_tree(
            chains.ends,
            chains.cost,
            np.bincount(chains.node[sites], worth[reach.is_reached], chains.node.max() + 1),
            root=int(chains.node[reach.sources[0]]) if len(reach.sources) else None,
            budget=budget,
            search=self.search,
            progress=_passed_to(monitor),
        )
        return self._drawn(tree.edges, sites[np.isin(chains.node[sites], tree.nodes)])

    def _drawn(self, edges: np.ndarray, connected: np.ndarray) -> DugTree:
        """Without a source, lines run from the first of the `connected` vertices."""
        reach = self.reach
        tree = reach.graph.select(self.chains.segments(edges))
        sources = reach.sources if len(reach.sources) else connected[:1]
        return stretches_of(tree, reach.sites, sources)


def _passed_to(monitor: Monitor) -> Progress:
    return lambda update: monitor.step(update.fraction)
