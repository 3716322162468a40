"""The search for a tree that chooses its terminals.

A step extends the tree to every prize, cuts the best part out of that, and joins what is left more
cheaply. Steps on shaken prizes and costs lead out of a local optimum.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from .arcs import Arcs, Subtree, basins_of, grown, marked, pruned, spanned, tree_of
from .joining import BATCH, Joiner
from .key_paths import ROUNDING, descended
from .pruning import most_profitable, most_valuable
from .reductions import Reduction
from .sketches import LEAST_GAIN, SKETCHES, is_vast, sketched

# Each walk starts from a tree of its own; they are then thinned out, and the best go on.
WALKS = 8
STAGES = 6
# A shake, with the steps back to a local optimum, takes as long as this many scans of each arc,
# and this many more.
SCANS_PER_ARC, SCANS_PER_SHAKE = 50, 160_000
# A shake multiplies the prizes around a place by one of these, to drop it or to draw the tree in.
FACTORS = (0.0, 0.0, 2.0, 8.0)
# It takes in at most this share of the prizes, and changes costs by up to this share.
WIDEST, NOISE = 0.3, 0.5
# Shakes for each prize, beyond which a walk finds nothing new.
SHAKES_PER_PRIZE = 2
# A walk may step to a tree that is worse by this share of the mean prize.
TOLERANCE = 0.5
# The share of the work that goes to joining the chosen prizes as a Steiner problem.
JOINING_SHARE = 0.25


@dataclass(frozen=True)
class Collector:
    """Searches one connected graph."""

    graph: Arcs
    prize: np.ndarray
    root: int | None
    budget: float | None
    monitor: Monitor

    def merit(self, tree: Subtree) -> float:
        value = float(self.prize[tree.nodes].sum())
        if self.budget is None:
            return value - tree.cost
        # Of two trees with the same value, the cheaper.
        return value * (1 - ROUNDING * tree.cost / self.budget) if tree.cost else value

    def searched(self, work: float, rng: np.random.Generator, pool: Pool, bar: Monitor) -> Subtree:
        is_terminal = self.prize > 0
        if self.root is not None:
            is_terminal[self.root] = True
        if not is_vast(self.graph, is_terminal):
            return self._improved(work, rng, pool, bar, None)
        tree = None
        for k in range(SKETCHES):
            part = bar.span(k / SKETCHES, (k + 1) / SKETCHES)
            sketch = sketched(self.graph, is_terminal, tree, rng)
            inner = self.within(sketch)
            best = inner._improved(work / SKETCHES, rng, pool, part, tree and sketch.lowered(tree))
            tree = sketch.raised(best, self.graph, is_terminal)
            tree = descended(self.graph, self._needed(tree), tree, self.monitor, LEAST_GAIN)
        return self._polished(cast(Subtree, tree))

    def within(self, core: Reduction) -> Collector:
        is_held = core.image >= 0
        prize = np.bincount(core.image[is_held], self.prize[is_held], len(core.is_terminal))
        root = None if self.root is None else int(core.image[self.root])
        return Collector(core.graph, prize, root, self.budget, self.monitor.quiet())

    def _improved(
        self, work: float, rng: np.random.Generator, pool: Pool, bar: Monitor, start: Subtree | None
    ) -> Subtree:
        scans = SCANS_PER_ARC * len(self.graph.head) + SCANS_PER_SHAKE
        shakes = int((1 - JOINING_SHARE) * work / scans)
        walks = int(np.clip(shakes // STAGES, 1, WALKS))
        stages = int(np.clip(shakes // walks - 1, 1, STAGES))
        each = min(shakes // (walks * stages), SHAKES_PER_PRIZE * int(np.count_nonzero(self.prize)))
        trees = pool.map(self._started, enumerate(_seeds(rng, walks)))
        if start:
            trees[-1] = self._polished(start)
        for stage in range(stages):
            bar.step(stage / stages)
            trees = pool.map(partial(self._walked, each), zip(trees, _seeds(rng, walks)))
            trees.sort(key=self.merit, reverse=True)
            if stage in (stages // 2, stages - 1):
                trees[0] = self._tightened(trees[0], JOINING_SHARE * work / 2, rng, pool)
            if walks >= BATCH:
                trees[-2:] = trees[:2]
        return trees[0]

    def _needed(self, tree: Subtree) -> np.ndarray:
        is_needed = marked(tree.nodes, len(self.prize)) & (self.prize > 0)
        is_needed[tree.nodes[0]] = True
        return is_needed

    def _descended(self, tree: Subtree) -> Subtree:
        return descended(self.graph, self._needed(tree), tree, self.monitor)

    def _cut(self, tree: Subtree) -> Subtree:
        if self.budget is not None:
            return most_valuable(self.graph, tree, self.prize, self.budget)
        tree = most_profitable(self.graph, tree, self.prize, self.root is not None)
        if self.root is not None or self.prize[tree.nodes[0]] > 0:
            return tree
        richest = tree.nodes[self.prize[tree.nodes].argmax()]
        return tree_of(self.graph, tree.edges, self.prize > 0, richest)

    def _extended(self, tree: Subtree, length: np.ndarray, is_wanted: np.ndarray) -> Subtree:
        graph = self.graph
        is_in = grown(graph, length, is_wanted, tree.nodes)
        length = np.where(marked(tree.edges, len(graph.cost))[graph.edge], 0.0, length)
        return spanned(graph, is_in, self.prize > 0, tree.nodes[0], length)

    def _polished(self, tree: Subtree) -> Subtree:
        while True:
            self.monitor.check()
            better = self._cut(self._extended(tree, self.graph.length, self.prize > 0))
            if self.merit(better) <= self.merit(tree):
                return tree
            tree = self._descended(better)

    def _started(self, job: tuple[int, int]) -> Subtree:
        """The first walk starts from a tree of all the prizes, and the others from one of some."""
        walk, seed = job
        rng = np.random.default_rng(seed)
        chance = self.prize / self.prize.sum()
        root = rng.choice(len(chance), p=chance) if self.root is None else self.root
        is_wanted = (self.prize > 0) & (rng.random(len(chance)) * walk < 1)
        is_wanted[root] = True
        tree = Joiner(self.graph, is_wanted, self.monitor).built(self.graph.length, root)
        tree = self._extended(tree, self.graph.length, self.prize > 0)
        return self._polished(self._descended(self._cut(tree)))

    def _shaken(self, tree: Subtree, rng: np.random.Generator) -> Subtree:
        graph = self.graph
        prized = np.flatnonzero(self.prize)
        factor = rng.choice(FACTORS)
        centre = rng.choice(prized if factor else tree.nodes, 1)
        count = round(max(WIDEST * len(prized), 3) ** rng.random())
        near = prized[
            np.argsort(basins_of(graph, graph.length, centre).distance[prized], kind="stable")[
                :count
            ]
        ]
        prize = self.prize.copy()
        prize[near] *= factor
        shaken = replace(self, prize=prize)
        length = graph.length * rng.uniform(1, 1 + NOISE, len(graph.cost))[graph.edge]
        # What is drawn in comes first, so that it gets a direct route.
        is_near = marked(near, len(prize))
        tree = pruned(graph, tree, ((prize > 0) & ~is_near)[tree.nodes])
        if factor:
            tree = shaken._descended(shaken._extended(tree, length, is_near))
        tree = shaken._cut(shaken._extended(tree, length, prize > 0))
        tree = self._extended(shaken._descended(tree), graph.length, self.prize > 0)
        return self._polished(self._descended(self._cut(tree)))

    def _walked(self, shakes: int, job: tuple[Subtree, int]) -> Subtree:
        best = tree = job[0]
        rng = np.random.default_rng(job[1])
        tolerance = TOLERANCE * self.prize[self.prize > 0].mean()
        for _ in range(shakes):
            other = self._shaken(tree, rng)
            if self.merit(other) >= self.merit(best) - tolerance * rng.random():
                tree = other
            best = max(other, best, key=self.merit)
        return best

    def _tightened(
        self, tree: Subtree, work: float, rng: np.random.Generator, pool: Pool
    ) -> Subtree:
        is_needed = self._needed(tree)
        joiner = Joiner(self.graph, is_needed, self.monitor)
        joined = joiner.improved(work, rng, pool, self.monitor, tree).tree
        joined = tree_of(self.graph, joined.edges, is_needed, tree.nodes[0])
        return max(tree, self._polished(joined), key=self.merit)


def _seeds(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.integers(2**63, size=count, dtype=np.int64)
