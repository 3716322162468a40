"""The search for the cheapest network.

From the best of several starts, it runs rounds of trials. A trial may move a hub or tap existing
lines, and then anneals the links of one district. Trials run side by side on copies, and each that
helps is merged in.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from queue import SimpleQueue

import numpy as np

from ...inputs import Effort
from ...runtime.progress import Monitor
from ...runtime.threads import Pool, ranges
from . import moves
from .graph import change
from .hubs import Change, hub_and_spoke, hub_move, spokes, taps, trade_places
from .moves import LinkRules
from .state import (
    EXISTING,
    LinkGraph,
    T,
    Z,
    build_costs,
    copy_into,
    empty_graph,
    links_of,
    recount,
    spare_graph,
)
from .task import NO_LINKS, Task

# Trials for each node, in a network of up to SMALL nodes. Larger ones have dearer moves and get
# fewer.
TRIALS = {Effort.QUICK: 0.4, Effort.STANDARD: 4.0, Effort.THOROUGH: 40.0}
# Moves are dearer to weigh against measured traffic, so it gets this share of them.
MEASURED_SHARE = 0.75
# The trials come in stages. Between two, a main hub of at least HUB_LINKS links is tried elsewhere.
STAGES = {Effort.QUICK: 1, Effort.STANDARD: 4, Effort.THOROUGH: 20}
HUB_LINKS, RESEAT_MOVES = 12, 100
# Moves for each node in plain annealing.
PLAIN_MOVES = {Effort.QUICK: 1_000, Effort.STANDARD: 10_000, Effort.THOROUGH: 100_000}
SMALL = 250
# Fixed, so that the thread count cannot change a result.
TRIALS_PER_ROUND = 8
DISTRICT_NODES = (6, 30)
MOVES_PER_NODE = 70
REWIRE_OPTIONS = 24
NEAR = 14
# An existing line helps only once two links reach it, so this share of trials adds several at once.
TAP_SHARE = 0.15
# Temperatures, in typical link lengths.
HOT, RESEAT_HOT, WARM, COLD = 4.0, 0.5, 0.15, 0.02
PLAIN_HOT = 1.5
# Copies of the tables for all threads together stay under this many bytes.
WORKSPACE_BYTES = 1.5e9

Trial = Callable[[LinkGraph, np.random.Generator], None]


class Searcher:
    """Holds the best network so far, which starts as the spanning tree."""

    def __init__(
        self, task: Task, generator: np.random.Generator, pool: Pool, monitor: Monitor
    ) -> None:
        self.task, self.generator, self.pool, self.monitor = task, generator, pool, monitor
        self.count = count = len(task.xy)
        self.nodes = np.arange(count, dtype=np.int64)
        # A kernel call is at most this many moves, so that cancelling is prompt.
        self._batch = max(20, int(2e9 / (count + 300) ** 2))
        self.facilities = self.nodes[~task.is_junction]
        self.best = self._graph_of(task.tree)
        near = task.nearest(self.nodes, min(NEAR + 1, count))[:, 1:]
        self.rules = LinkRules(1.0, np.inf, np.ascontiguousarray(near))
        self._taps = taps(self.best, self.facilities)
        typical = build_costs(self.best, task.tree).mean() if len(task.tree) else 1.0
        self._scale = max(float(typical), 1e-3)
        self._spare: SimpleQueue[LinkGraph] = SimpleQueue()
        for _ in range(
            max(1, min(pool.threads, TRIALS_PER_ROUND, int(WORKSPACE_BYTES / (15 * count**2))))
        ):
            self._spare.put(spare_graph(self.best))

    def aim(self, gamma: float, budget: float = np.inf) -> None:
        self.rules = self.rules._replace(gamma=float(gamma), budget=float(budget))

    def cost(self, graph: LinkGraph) -> float:
        if graph.totals[T] > self.rules.budget:
            return np.inf
        return float(graph.totals[T] + self.rules.gamma * graph.totals[Z])

    def restore(self, links: np.ndarray) -> None:
        self.apply(self.best, _difference(links_of(self.best), links))
        recount(self.best)

    def apply(self, graph: LinkGraph, links: Change) -> None:
        added, dropped = links
        for first in range(0, len(added), self._batch // 4):
            self.monitor.check()
            change(graph, added[first : first + self._batch // 4], NO_LINKS)
        for first in range(0, len(dropped), self._batch // 4):
            self.monitor.check()
            change(graph, NO_LINKS, dropped[first : first + self._batch // 4])

    def plain(self, effort: Effort, monitor: Monitor, share: float = 1.0) -> None:
        """The paper's method: one long chain of single-link moves."""
        total = int(share * PLAIN_MOVES[effort] * self.count * min(1, SMALL / self.count) ** 2)
        start, before = links_of(self.best), self.cost(self.best)
        self._anneal(
            self.best, self.nodes, total, (PLAIN_HOT, COLD / 2), self.generator, 1, monitor
        )
        self.polish(0)
        if self.cost(self.best) > before:
            self.restore(start)

    def tuned(self, effort: Effort, monitor: Monitor) -> None:
        self.start()
        stages = STAGES[effort] if self.count <= 2 * SMALL else 1
        marks = np.linspace(0.1, 0.95, stages + 1).tolist()
        for stage in range(stages):
            if stage:
                self._reseat_hub()
            self.improve(self.trials(effort) // stages, monitor.span(*marks[stage : stage + 2]))
        self.polish()

    def trials(self, effort: Effort) -> int:
        each = TRIALS[effort] * (1 if self.task.traffic is None else MEASURED_SHARE)
        return int(each * max(self.count, 12) * min(1, SMALL / self.count) ** 1.6)

    def start(self) -> None:
        """The best of a road-like start and some with hubs, each briefly improved."""

        own = self.facilities

        def begin(hubs: int, graph: LinkGraph, generator: np.random.Generator) -> None:
            if hubs:
                links = hub_and_spoke(self.task.xy[own], self.task.weight[own], hubs, generator)
                self.apply(graph, _difference(links_of(graph), own[links]))
            else:
                ends = np.resize(self.rules.near[own].T, (3, len(own))).T.ravel()
                self.apply(
                    graph, (np.concatenate([spokes(own.repeat(3), ends), self._taps]), NO_LINKS)
                )
            self._add_all(graph, is_exhaustive=False)
            self._anneal(
                graph,
                self.nodes,
                int(self.count * np.clip(2e4 / self.count, 20, 100)),
                (WARM, COLD),
                generator,
            )

        counts = (
            [0, 1, 2, 4, 8, 16]
            if self.count <= 4 * SMALL
            else [0, int(1 + 12 * (1 - self.task.delta) ** 0.5)]
        )
        self._keep_best([partial(begin, hubs) for hubs in counts if hubs < len(own)])

    def improve(self, trials: int, monitor: Monitor) -> None:
        rounds = -(-trials // TRIALS_PER_ROUND)
        for done in range(rounds):
            monitor.step(done / rounds)
            base, lowest = links_of(self.best), self.cost(self.best)
            goal = lowest * (1 - 1e-11)
            outcomes = self._side_by_side([self._trial] * TRIALS_PER_ROUND)
            for cost, links in sorted(outcomes, key=lambda outcome: outcome[0]):
                if cost >= goal:
                    break
                before = links_of(self.best)
                self.apply(self.best, _difference(base, links))
                if self.cost(self.best) >= lowest:
                    self.apply(self.best, _difference(links_of(self.best), before))
                recount(self.best)
                lowest = self.cost(self.best)

    def quench(self, moves_per_node: int) -> None:
        """Follow a change of gamma or budget."""
        self._add_all(self.best, is_exhaustive=False)
        total = int(moves_per_node * self.count * min(1, SMALL / self.count))
        self._anneal(self.best, self.nodes, total, (COLD, COLD / 10), self.generator)

    def polish(self, options: int = 3 * REWIRE_OPTIONS) -> None:
        """Until no link can be added, dropped or rewired with profit; once, in a large network."""
        is_small = self.count <= 2 * SMALL
        for _ in range(8 if is_small else 1):
            before = self.cost(self.best)
            self._add_all(self.best, is_small)
            links = links_of(self.best)
            for first, end in ranges(len(links), 1 + 8 * len(links) // self._batch):
                self.monitor.check()
                moves.rewire_all(
                    self.best,
                    self.rules,
                    links[first:end],
                    options if is_small else 0,
                    seed_from(self.generator),
                )
            recount(self.best)
            if self.cost(self.best) >= before * (1 - 1e-12):
                break

    def _graph_of(self, links: np.ndarray) -> LinkGraph:
        """These links, and the existing ones."""
        graph, existing = empty_graph(self.task, self.monitor), self.task.existing
        self.apply(graph, (np.concatenate([links, existing]), NO_LINKS))
        for a, b in (existing.T, existing.T[::-1]):
            graph.link[a, b] = EXISTING
        recount(graph)
        return graph

    def _reseat_hub(self) -> None:
        """Moving the main hub pays only once distant links have followed, so anneal them all."""
        hub = int(self.best.degree.argmax())

        def reseat(other: int, graph: LinkGraph, generator: np.random.Generator) -> None:
            self.apply(graph, trade_places(graph, hub, other))
            total = RESEAT_MOVES * min(self.count, SMALL)
            self._anneal(graph, self.nodes, total, (RESEAT_HOT, COLD), generator)

        if self.best.degree[hub] >= HUB_LINKS:
            seats = self.generator.permutation(self.rules.near[hub])[:TRIALS_PER_ROUND]
            self._keep_best([partial(reseat, other) for other in seats.tolist()])

    def _keep_best(self, trials: list[Trial]) -> None:
        cost, links = min(self._side_by_side(trials), key=lambda outcome: outcome[0])
        if cost < self.cost(self.best):
            self.restore(links)

    def _trial(self, graph: LinkGraph, generator: np.random.Generator) -> None:
        size = min(int(generator.integers(*DISTRICT_NODES)), self.count)
        touched = NO_LINKS
        if len(self._taps) and generator.random() < TAP_SHARE:
            touched = self._taps[generator.permutation(len(self._taps))[: size // 2]]
            centre, hot = int(touched[0, 0]), WARM
            self.apply(graph, (touched, NO_LINKS))
        elif generator.random() < 0.15 + 0.5 * self.task.delta and graph.degree.any():
            centre, move = hub_move(graph, self.rules.near, generator)
            self.apply(graph, move)
            touched, hot = (
                move[0][generator.permutation(len(move[0]))[: 2 * DISTRICT_NODES[1]]],
                WARM,
            )
        else:
            centre, hot = (
                int(generator.integers(self.count)),
                WARM * (HOT / WARM) ** generator.random(),
            )
        district = np.concatenate(
            [self.task.nearest(self.nodes[[centre]], size)[0], touched.ravel()]
        )
        self._anneal(
            graph, district, MOVES_PER_NODE * len(np.unique(district)), (hot, COLD), generator
        )

    def _side_by_side(self, trials: list[Trial]) -> list[tuple[float, np.ndarray]]:
        def run(job: tuple[Trial, int]) -> tuple[float, np.ndarray]:
            graph = self._spare.get()
            try:
                job[0](copy_into(graph, self.best), np.random.default_rng(job[1]))
                return self.cost(graph), links_of(graph)
            finally:
                self._spare.put(graph)

        return self.pool.map(run, [(trial, seed_from(self.generator)) for trial in trials])

    def _add_all(self, graph: LinkGraph, is_exhaustive: bool) -> None:
        for first, end in ranges(self.count, 1 + self.count**2 // (10 * self._batch)):
            self.monitor.check()
            moves.add_all(graph, self.rules, first, end, is_exhaustive)

    def _anneal(
        self,
        graph: LinkGraph,
        nodes: np.ndarray,
        total: int,
        heat: tuple[float, float],
        generator: np.random.Generator,
        options: int = 0,
        monitor: Monitor | None = None,
    ) -> None:
        options = options or int(REWIRE_OPTIONS * min(1, SMALL / self.count) ** 0.5)
        for first, end in ranges(max(total, 1), 1 + total // self._batch):
            if monitor:
                monitor.step(first / max(total, 1))
            self.monitor.check()
            hot, cold = (
                self._scale * heat[0] * (heat[1] / heat[0]) ** (at / max(total, 1))
                for at in (first, end)
            )
            self._moves(graph, nodes, end - first, (hot, cold), options, generator)

    def _moves(
        self,
        graph: LinkGraph,
        nodes: np.ndarray,
        count: int,
        heat: tuple[float, float],
        options: int,
        generator: np.random.Generator,
    ) -> None:
        moves.anneal(graph, self.rules, nodes, count, *heat, options, seed_from(generator))


def seed_from(generator: np.random.Generator) -> int:
    return int(generator.integers(2**31))


def _difference(before: np.ndarray, after: np.ndarray) -> Change:
    old, new = (links.min(axis=1) << 16 | links.max(axis=1) for links in (before, after))
    return after[~np.isin(new, old)], before[~np.isin(old, new)]
