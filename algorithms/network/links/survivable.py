"""The search for the cheapest network in which the loss of any one link cuts nobody off."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...inputs import Effort
from ...runtime.progress import Monitor
from ...runtime.threads import Pool, ranges
from . import exchanges
from .guard import Guard, mend, weak_side
from .hubs import Change
from .search import COLD, SMALL, WARM, Searcher, seed_from
from .state import LinkGraph, build_costs, copy_into, links_of, recount
from .task import Task

# Most exchanges are turned down at a glance, so this many stand for one move of a single link.
EXCHANGES_PER_MOVE = 3
# For the least line: chains of annealing, and the moves for each node in one.
CHAINS = {Effort.QUICK: 2, Effort.STANDARD: 8, Effort.THOROUGH: 48}
CHAIN_MOVES = 1500
# In typical link lengths. A ring takes its shape between these temperatures.
RING_HEAT = (0.6, 0.03)
POLISH_MOVES = 100


class SurvivableSearcher(Searcher):
    """It starts at a gamma of 0, where it keeps no distances, with the spanning tree mended."""

    def __init__(
        self, task: Task, generator: np.random.Generator, pool: Pool, monitor: Monitor
    ) -> None:
        self._has_distances = True
        super().__init__(task, generator, pool, monitor)
        self._guard = Guard.of(task.stretches, task.is_junction)
        self.aim(0.0)
        self._mend(self.best)

    def cut_off(self) -> np.ndarray:
        """Facilities that have under two ways to the others, if any do."""
        guard = self._guard.fresh()
        first, end = weak_side(self.best, guard)
        met = guard.met[self.facilities]
        is_inside = (first <= met) & (met < end)
        return self.facilities[is_inside if is_inside.mean() <= 0.5 else ~is_inside]

    def aim(self, gamma: float, budget: float = np.inf) -> None:
        super().aim(gamma, budget)
        is_stale = gamma > 0 and not self._has_distances
        self._has_distances = gamma > 0
        if is_stale:
            copy_into(self.best, self._graph_of(links_of(self.best)))

    def cost(self, graph: LinkGraph) -> float:
        return np.inf if weak_side(graph, self._guard.fresh())[1] else super().cost(graph)

    def apply(self, graph: LinkGraph, links: Change) -> None:
        if self._has_distances:
            super().apply(graph, links)
            return
        for ends, sign in zip(links, (exchanges.ADD, exchanges.DROP)):
            exchanges.relink(graph, _steps(ends, sign), 1)

    def shorten(self, effort: Effort, monitor: Monitor) -> None:
        """Look for the least line that survives."""
        self.aim(0.0)
        total = int(CHAIN_MOVES * self.count * min(1, SMALL / self.count))
        chains = max(1, int(CHAINS[effort] * min(1, SMALL / self.count)))
        self._keep_best([partial(self._chain, total, RING_HEAT)] * chains)
        self.improve(self.trials(effort), monitor)
        self.polish()

    def adopt(self, links: np.ndarray) -> None:
        """Mend another network, and go on from it if it is then the cheaper."""
        own, lowest = links_of(self.best), self.cost(self.best)
        self.restore(links)
        self._mend(self.best)
        self.polish()
        self._keep_best([partial(self._chain, self._polish_moves, (WARM, COLD))] * 2)
        if self.cost(self.best) > lowest:
            self.restore(own)

    def polish(self, options: int = 0) -> None:
        if self._has_distances:
            self._add_all(self.best, self.count <= 2 * SMALL)
        self._chain(self._polish_moves, (1e-12, 1e-12), self.best, self.generator)
        links, guard = links_of(self.best), self._guard.fresh()
        longest_first = links[np.argsort(-build_costs(self.best, links), kind="stable")]
        drops = _steps(longest_first, exchanges.DROP)
        for first, end in ranges(len(drops), 1 + 8 * len(drops) // self._batch):
            self.monitor.check()
            exchanges.prune(self.best, self.rules, guard, drops[first:end])
        recount(self.best)

    @property
    def _polish_moves(self) -> int:
        return POLISH_MOVES * min(self.count, SMALL)

    def _chain(
        self,
        total: int,
        heat: tuple[float, float],
        graph: LinkGraph,
        generator: np.random.Generator,
    ) -> None:
        self._anneal(graph, self.nodes, total, heat, generator)

    def _mend(self, graph: LinkGraph) -> None:
        guard = self._guard.fresh()
        while mend(graph, self.rules, guard) > 0:
            self.monitor.check()

    def _moves(
        self,
        graph: LinkGraph,
        nodes: np.ndarray,
        count: int,
        heat: tuple[float, float],
        options: int,
        generator: np.random.Generator,
    ) -> None:
        self._mend(graph)
        count, guard = EXCHANGES_PER_MOVE * count, self._guard.fresh()
        exchanges.anneal(graph, self.rules, guard, nodes, count, *heat, seed_from(generator))


def _steps(links: np.ndarray, sign: int) -> np.ndarray:
    return np.ascontiguousarray(np.column_stack([links, np.full(len(links), sign, np.int64)]))
