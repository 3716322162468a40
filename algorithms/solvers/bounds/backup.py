"""What no plan for cover in depth can beat: by trying every plan, or else by a relaxation.

With x for the sites, and y for each group's first, second and later cover, all of them fractions:

    Σ y ≤ Σ x over the group's sites,   Σ x ≤ count.

The worst loss is at least each fixed site's, and at least the mean of the new sites'. That mean is
the weight covered once, Σ w (y₁ − y₂), over the count.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...inputs import Effort
from ...runtime.progress import Monitor
from ..cover.backup import Backup
from ..cover.backup_table import BackupTable, Exposed
from .lagrangian import Relaxation
from .linear import Iterate, LinearProgram, approach
from .quotas import WORK, relaxed_table

# Trying every plan reads an entry this many times more slowly than branching does.
_SLOWER = 8
# Covers that are worth less than this share of the first, or come after so many, are all taken to
# be worth as much as the first of them.
_FAINT, _MOST_LAYERS = 1e-3, 24
# The fewest is bounded with the multipliers of up to so many counts.
_COUNTS = 3


@dataclass(frozen=True)
class BackupBounds:
    """On a table in which no real plan does worse. If it `is_lumped`, some do better."""

    asked: BackupTable
    is_lumped: bool
    effort: Effort

    @classmethod
    def of(
        cls,
        relaxed: Relaxation,
        backup: Backup,
        limits: np.ndarray,
        effort: Effort,
        monitor: Monitor,
    ) -> BackupBounds:
        rows = Exposed.of(relaxed.instance, backup, limits / relaxed.pace)
        rows = replace(rows, limits=rows.limits + relaxed.slack)
        table, is_lumped = relaxed_table(relaxed, rows, effort, monitor)
        return cls(rows.asked_of(table, relaxed.sites.index < 0), is_lumped, effort)

    def most(self, count: int, known: float, monitor: Monitor) -> float:
        """Of any plan with `count` new sites. Tuning stops at the `known` value."""
        if (most := self._enumerated(count, monitor)) is not None:
            return most
        most = self.asked.most
        for bounds in _BackupProgram(self.asked, count).bounds(self.effort, monitor):
            most = min(most, float(bounds[-1]))
            if most <= known * (1 + 1e-10):
                break
        return most

    def least_count(self, count: int, goal: float, monitor: Monitor) -> int:
        """Of any plan whose value is the `goal`, which `count` new sites are known to reach."""
        least, tried = 0, count - 1
        for done in range(_COUNTS):
            span = monitor.span(done / _COUNTS, (done + 1) / _COUNTS)
            if (most := self._enumerated(tried, span)) is not None:
                least = tried + 1 if most < goal else least
            else:
                for bounds in _BackupProgram(self.asked, tried).bounds(self.effort, span):
                    least = max(least, int(np.searchsorted(bounds, goal * (1 - 1e-10))))
                    if least > tried:
                        break
            if least in (tried, count):
                break
            tried = least
        return least

    def _enumerated(self, count: int, monitor: Monitor) -> float | None:
        best = self.asked.enumerated(count, WORK[self.effort][0] / _SLOWER, monitor)
        return None if best is None else self.asked.value(best)


class _BackupProgram:
    """Its variables are the sites, the layers of the groups, and the worst loss.

    Its rows are the count, the groups, and the losses: the new sites' mean, and each fixed one.
    """

    def __init__(self, asked: BackupTable, count: int) -> None:
        self.asked = asked
        self.count = count
        self._room = asked.room(count)
        backup = asked.backup
        deepest = np.minimum(asked.table.covers @ self._room, min(count, backup.depth))
        deepest = np.where(asked.is_open, deepest, 1).astype(np.int64)
        layers = _MOST_LAYERS
        if 0 < backup.fading < 1:
            layers = min(layers, 1 + math.ceil(math.log(_FAINT) / math.log(backup.fading)))
        self._group, self._layer = np.nonzero(np.arange(layers) < deepest[:, None])
        self._thickness = np.where(self._layer < layers - 1, 1, deepest[self._group] - self._layer)

    def bounds(self, effort: Effort, monitor: Monitor) -> Iterator[np.ndarray]:
        """Ever more of them, each on the value of a plan with 0 new sites, 1, and so on."""
        program, sites = self._program(), self.asked.table.sites
        _, work, most_steps = WORK[effort]
        most_steps = int(min(most_steps, work / (program.matrix.nnz + 10 * len(program.cost))))
        usual, losses = self._guess(program), slice(1 + len(self.asked.weight), None)
        for steps, point in approach(program, usual, usual):
            monitor.step(steps / max(most_steps, steps))
            # The count is held exactly by whoever takes the earnings, and needs no multiplier.
            held = np.append(0.0, point.multipliers[1:])
            held[losses] /= max(held[losses].sum(), 1.0)
            earnings = program.transposed @ held - program.cost
            base = program.most[sites:-1] @ np.maximum(earnings[sites:-1], 0) - held @ program.least
            best = np.argsort(-earnings[:sites])[: self.count]
            earned = np.repeat(earnings[best], self._room[best])[: self.count]
            earned = np.append(earned, np.zeros(self.count - len(earned)))
            yield self.asked.held + base + np.append(0, np.cumsum(earned))
            if steps >= most_steps:
                return

    def _program(self) -> LinearProgram:
        asked, table, group = self.asked, self.asked.table, self._group
        weight, is_open, each = asked.weight[group], asked.is_open[group], np.arange(len(group))
        layers = sparse.csr_matrix((np.ones(len(group)), (group, each)))
        relief = weight * np.where(is_open, (2 * self._layer - 1) / self.count, 1.0)
        relief *= asked.backup.loses_one
        shape = len(asked.alone), len(group)
        losses = sparse.csr_matrix((relief, (table.label[group], each)), shape)
        blocks = [
            [sparse.csr_matrix(-np.ones(table.sites)), None, None],
            [table.covers, -layers, None],
            [None, losses, sparse.csr_matrix(np.ones((len(asked.alone), 1)))],
        ]
        worth = weight * is_open * float(asked.backup.fading) ** self._layer
        return LinearProgram(
            cost=np.concatenate([np.zeros(table.sites), -worth, [1.0]]),
            matrix=sparse.bmat(blocks, format="csr"),
            least=np.concatenate([[-self.count], np.zeros(len(asked.weight)), asked.alone]),
            most=np.concatenate([self._room, self._thickness, [np.inf]]).astype(float),
        )

    def _guess(self, program: LinearProgram) -> Iterate:
        """Half of what each group is worth is offered to its sites, and most groups are covered."""
        asked, sites, losses = self.asked, self.asked.table.sites, len(self.asked.alone)
        each = asked.weight.sum() / (self.count + losses)
        opened = np.full(sites, min(self.count / sites, 1))
        values = np.concatenate([opened, 0.7 / (1 + self._layer), [each / 2]])
        offers = asked.weight / 2 * np.where(asked.is_open, 1, 1 / losses)
        return Iterate(values, np.concatenate([[each / 2], offers, np.full(losses, 1 / losses)]))
