"""The search for a cheap Steiner tree.

Trees are grown where dual ascent points, improved by local search, and recombined by solving their
union (Pajor, Uchoa and Werneck, 2018). The same is then done in one window of the graph after
another, since gains in different places add up.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from .arcs import Arcs, Subtree, basins_of, grown, marked, node_count, spanned, tree_of
from .ascent import Duals, ascended, promising
from .key_paths import ROUNDING, descended
from .reductions import Reduction, contracted, reduced
from .sketches import LEAST_GAIN, SKETCHES, is_vast, sketched

# Jobs that start from the same tree. More would feed more threads, but overlap more often.
BATCH = 4
# Trees grown in a window, and in the union of those.
WINDOW_ROUNDS, UNION_ROUNDS = 3, 2
# The terminals in a window. Small ones are all but solved, and large ones can move a trunk.
WINDOW_TERMINALS = (15, 200)
# How much more a reduced cost counts than a cost, while a tree is grown.
GUIDANCE = 10.0
# Costs are shaken by up to this share, so that no two rounds are alike.
NOISE = 0.2
# A round's local search and reductions take as long as this many scans of each arc by the ascent,
# and its calls from Python as long as this many scans in all.
SCANS_PER_ARC, SCANS_PER_ROUND = 60, 150_000
# The search stops when windows have covered every terminal this often for nothing.
PATIENCE = 12


@dataclass(frozen=True)
class Joined:
    """The best tree so far, a bound on any other, and the work done in scans of an arc."""

    tree: Subtree
    bound: float = 0.0
    work: int = 0

    @property
    def is_optimal(self) -> bool:
        return self.bound >= self.tree.cost * (1 - ROUNDING)


class Joiner:
    """Searches one connected graph."""

    def __init__(self, graph: Arcs, is_terminal: np.ndarray, monitor: Monitor) -> None:
        self.graph = graph
        self.is_terminal = is_terminal
        self.terminals = np.flatnonzero(is_terminal)
        self.monitor = monitor

    def built(self, length: np.ndarray, root: int) -> Subtree:
        """A local optimum, from a tree that is grown by these lengths."""
        is_in = grown(self.graph, length, self.is_terminal, np.array([root]))
        tree = spanned(self.graph, is_in, self.is_terminal, root)
        return descended(self.graph, self.is_terminal, tree, self.monitor)

    def searched(self, work: float, rng: np.random.Generator, pool: Pool, bar: Monitor) -> Joined:
        if is_vast(self.graph, self.is_terminal):
            return Joined(self._by_sketches(work, rng, pool, bar))
        return self.improved(work, rng, pool, bar)

    def _by_sketches(
        self, work: float, rng: np.random.Generator, pool: Pool, bar: Monitor
    ) -> Subtree:
        graph, is_terminal = self.graph, self.is_terminal
        tree = None
        for k in range(SKETCHES):
            part = bar.span(k / SKETCHES, (k + 1) / SKETCHES)
            sketch = sketched(graph, is_terminal, tree, rng)
            inner = Joiner(sketch.graph, sketch.is_terminal, self.monitor)
            best = inner.improved(work / SKETCHES, rng, pool, part, tree and sketch.lowered(tree))
            tree = sketch.raised(best.tree, graph, is_terminal)
            tree = descended(graph, is_terminal, tree, self.monitor, LEAST_GAIN)
        return cast(Subtree, tree)

    def improved(
        self,
        work: float,
        rng: np.random.Generator,
        pool: Pool,
        bar: Monitor,
        start: Subtree | None = None,
    ) -> Joined:
        best = Joined(start or self.built(self.graph.length, self.terminals[0]))
        idle = 0.0
        counts = np.full(BATCH, len(self.terminals))
        while best.work < work and idle < PATIENCE and not best.is_optimal:
            bar.step(best.work / work)
            before = best.tree.cost
            seeds = rng.integers(2**63, size=BATCH, dtype=np.int64)
            if counts.min() >= len(self.terminals):
                best = self._after_restarts(best, seeds, pool)
            else:
                best = self._after_windows(best, list(zip(counts, seeds)), pool)
            covered = np.minimum(counts / len(self.terminals), 1).sum()
            idle = 0.0 if best.tree.cost < before * (1 - ROUNDING) else idle + covered
            counts = np.geomspace(*WINDOW_TERMINALS, BATCH).astype(np.int64)[::-1]
        return best

    def proven(self, best: Joined, work: float, rng: np.random.Generator, pool: Pool) -> float:
        """A better bound, from more roots and without the edges that they rule out."""
        if is_vast(self.graph, self.is_terminal):
            return self._duals(rng).bound
        core = self._within(np.ones(len(self.graph.cost), np.bool_))
        bound = best.bound
        while work > 0 and bound < best.tree.cost * (1 - ROUNDING):
            if np.count_nonzero(core.is_terminal) < 2:
                return max(bound, core.fixed_cost)
            inner = Joiner(core.graph, core.is_terminal, self.monitor)
            cost = best.tree.cost * (1 + ROUNDING) - core.fixed_cost
            seeds = rng.integers(2**63, size=BATCH, dtype=np.int64)
            outcomes = pool.map(partial(inner._ruling, cost), seeds)
            bound = max(bound, core.fixed_cost + max(duals.bound for duals, _ in outcomes))
            work -= sum(inner._work(duals) for duals, _ in outcomes)
            core = core.then(inner._within(np.all([kept for _, kept in outcomes], axis=0)))
        return bound

    def _ruling(self, cost: float, seed: int) -> tuple[Duals, np.ndarray]:
        duals = self._duals(np.random.default_rng(seed))
        return duals, promising(self.graph, self.is_terminal, duals, cost)

    def _duals(self, rng: np.random.Generator) -> Duals:
        root = int(rng.choice(self.terminals))
        return ascended(self.graph, self.is_terminal, root, rng, self.monitor)

    def _work(self, duals: Duals) -> int:
        return duals.scans + SCANS_PER_ARC * len(self.graph.head) + SCANS_PER_ROUND

    def _within(self, is_kept: np.ndarray, fixed: np.ndarray | None = None) -> Reduction:
        is_fixed = np.zeros_like(is_kept) if fixed is None else marked(fixed, len(is_kept))
        return reduced(contracted(self.graph, self.is_terminal, is_kept, is_fixed), self.monitor)

    def _candidates(
        self, core: Reduction, cost: float, rounds: int, rng: np.random.Generator
    ) -> tuple[list[np.ndarray], float, int]:
        """The edges of trees in `core`, a bound on those that beat `cost`, and the work."""
        trees = []
        bound = 0.0
        work = 0
        for left in reversed(range(rounds)):
            if np.count_nonzero(core.is_terminal) < 2:
                trees.append(core.lifted(np.zeros(0, np.int32)))
                return trees, max(bound, core.fixed_cost), work + SCANS_PER_ROUND
            inner = Joiner(core.graph, core.is_terminal, self.monitor)
            duals = inner._duals(rng)
            work += inner._work(duals)
            bound = max(bound, core.fixed_cost + duals.bound)
            if bound > cost * (1 + ROUNDING):
                break
            noise = rng.uniform(1, 1 + NOISE, len(core.graph.cost))[core.graph.edge]
            tree = inner.built(core.graph.length * noise + GUIDANCE * duals.reduced, duals.root)
            trees.append(core.lifted(tree.edges))
            cost = min(cost, core.fixed_cost + tree.cost)
            if not left or bound >= cost * (1 - ROUNDING):
                break
            most = cost * (1 + ROUNDING) - core.fixed_cost
            core = core.then(inner._within(promising(core.graph, core.is_terminal, duals, most)))
        return trees, bound, work

    def _recombined(
        self, trees: list[np.ndarray], rng: np.random.Generator
    ) -> tuple[np.ndarray, int]:
        """The best of the trees and of some in their union, and the work. The last wins a tie."""
        cost = min(self.graph.cost[edges].sum() for edges in trees)
        union = self._within(marked(np.concatenate(trees), len(self.graph.cost)))
        children, _, work = self._candidates(union, cost, UNION_ROUNDS, rng)
        return self._cheapest(trees + children), work

    def _cheapest(self, trees: list[np.ndarray]) -> np.ndarray:
        return min(reversed(trees), key=lambda edges: self.graph.cost[edges].sum())

    def _restart(self, seed: int) -> Joined:
        rng = np.random.default_rng(seed)
        duals = self._duals(rng)
        noise = rng.uniform(1, 1 + NOISE, len(self.graph.cost))[self.graph.edge]
        tree = self.built(self.graph.length * noise + GUIDANCE * duals.reduced, duals.root)
        return Joined(tree, duals.bound, self._work(duals))

    def _after_restarts(self, best: Joined, seeds: np.ndarray, pool: Pool) -> Joined:
        runs = [best, *pool.map(self._restart, seeds)]
        trees = [run.tree.edges for run in runs]
        edges, work = self._recombined(trees, np.random.default_rng(seeds))
        tree = tree_of(self.graph, edges, self.is_terminal, self.terminals[0])
        return Joined(
            descended(self.graph, self.is_terminal, tree, self.monitor),
            max(run.bound for run in runs),
            work + sum(run.work for run in runs),
        )

    def _window(self, tree: Subtree, job: tuple[int, int]) -> tuple[np.ndarray, int]:
        """The tree's edges, solved again around a node as far as some terminals; and the work."""
        graph = self.graph
        count, seed = job
        rng = np.random.default_rng(seed)
        centre = rng.choice(self.terminals if rng.random() < 0.5 else tree.nodes, 1)
        distance = basins_of(graph, graph.length, centre).distance
        is_near = distance <= np.sort(distance[self.terminals])[:count][-1]
        is_open = is_near[graph.ends[:, 0]] & is_near[graph.ends[:, 1]]
        core = self._within(is_open, tree.edges[~is_open[tree.edges]])
        trees, bound, work = self._candidates(core, tree.cost, WINDOW_ROUNDS, rng)
        work += 5 * len(graph.head)
        trees.insert(0, tree.edges)
        edges = self._cheapest(trees)
        if bound >= graph.cost[edges].sum() * (1 - ROUNDING):
            return edges, work
        edges, more = self._recombined(trees, rng)
        return edges, work + more

    def _after_windows(self, best: Joined, jobs: list[tuple[int, int]], pool: Pool) -> Joined:
        graph, tree = self.graph, best.tree
        outcomes = pool.map(partial(self._window, tree), jobs)
        was_used = marked(tree.edges, len(graph.cost))
        for edges, _ in outcomes:
            is_used = marked(edges, len(graph.cost))
            if (is_used == was_used).all():
                continue
            is_used = np.where(is_used == was_used, marked(tree.edges, len(graph.cost)), is_used)
            is_in = marked(graph.ends[is_used], node_count(graph))
            changed = spanned(graph, is_in, self.is_terminal, tree.nodes[0])
            # Two windows may each count on a path that the other removes.
            is_whole = np.count_nonzero(self.is_terminal[changed.nodes]) == len(self.terminals)
            if is_whole and changed.cost <= tree.cost:
                tree = changed
        return Joined(tree, best.bound, best.work + sum(work for _, work in outcomes))
