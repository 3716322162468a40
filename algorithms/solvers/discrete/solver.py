"""The schedule of a search: all at once where that is affordable, and else from coarse to fine.

The coarse level has a sample of the people and sites spread among them. Each finer one offers sites
nearer to those already chosen, and the last is judged on everyone.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...errors import InputError
from ...geometry.circles import hilbert_order
from ...inputs import Objective, Search
from ...runtime.progress import Monitor
from ...travel.roads.model import RoadWay
from ...travel.straight import Straight
from ...words import tr
from ..instance import CLOSABLE, NEW, Question, Sites
from .candidate_generation import FEW_PEOPLE, Proposer, representatives
from .centres import glided
from .detail import Detail
from .local_search import TIE_SHARE, Exertion, Improver
from .restricted import Level

# Finer levels offer sites from this far to this near, as shares of their people's distance.
FARTHEST, NEAREST = 1.2, 0.06
# Each gets this share of the exertion; or the second, for few people or the worst trip.
ROUND_SHARE, LARGER_ROUND_SHARE = 0.06, 0.15
# A sample of this share of the people is so like them that one finer level is enough.
CLOSE_SAMPLE = 0.25
# Free sites for the mean along a graph soon settle on junctions, and need this share of it all.
JUNCTION_SHARE = 0.4
# For the worst trip of more people than this, each round adds whoever is furthest from
# each site in so many directions, and so many of the furthest of all.
MANY_PEOPLE, SECTORS, OUTLIERS = 20_000, 24, 2000
# The most steps in which free sites glide to the centres of their people.
GLIDES = 60


class _Sample(NamedTuple):
    """Rows of the people, and the weights that they stand for."""

    rows: np.ndarray
    weight: np.ndarray


def solve(question: Question, search: Search, monitor: Monitor, breaks_ties: bool = True) -> Sites:
    """The open sites, existing and new."""
    if question.is_scoring:
        return question.existing
    return _Solver(question, search, breaks_ties).solve(monitor)


def with_ties_broken(question: Question, plan: Sites, search: Search, monitor: Monitor) -> Sites:
    """A layout that covers as many, with a shorter mean trip if there is one nearby."""
    solver = _Solver(question, search)
    improver, is_open = solver.on_everyone(plan, None, monitor)
    is_open = improver.shortened(is_open, question.aim, solver.exertion.times(TIE_SHARE))
    return improver.level.sites.select(is_open)


def among(
    question: Question, plan: Sites, offered: Sites, search: Search, monitor: Monitor
) -> Sites:
    """The plan, improved on everyone with these other sites to choose from."""
    solver = _Solver(question, search)
    improver, is_open = solver.on_everyone(plan, offered, monitor)
    return improver.level.sites.select(improver.improved(is_open, solver.exertion))


def thinned(question: Question, plan: Sites, search: Search, monitor: Monitor) -> Sites:
    """The fewest sites that are found to cover everyone whom the plan covers."""
    solver = _Solver(question, search)
    improver, is_open = solver.on_everyone(plan, None, monitor)
    return improver.level.sites.select(improver.thinned(is_open, solver.exertion))


class _Solver:
    def __init__(self, question: Question, search: Search, breaks_ties: bool = True) -> None:
        self.question, self.way, self.generator = question, question.way, search.generator()
        self.detail, self.everyone = Detail(question, search.effort), len(question.people)
        self.exertion = replace(self.detail.allowance.exertion, breaks_ties=breaks_ties)
        self.proposer = Proposer(question, self.generator)
        self.is_worst = question.aim.objective == Objective.WORST
        is_plain_mean = question.aim.objective == Objective.MEAN and not question.has_capacity
        if is_plain_mean and question.land and isinstance(self.way, RoadWay):
            self.exertion = self.exertion.times(JUNCTION_SHARE)
        has_centres = question.aim.share == 1 and not question.aim.counts_people
        self._glides = has_centres and isinstance(self.way, Straight) and not question.has_capacity

    def solve(self, monitor: Monitor) -> Sites:
        question, detail, (people, sites) = self.question, self.detail, self.detail.coarse()
        plan, offered = self._start(), question.listed.select(np.arange(0))
        if detail.count:
            offered = self.proposer.spread(plan, sites)
        is_coarse = bool(detail.count) and bool(
            question.land or len(offered) < len(question.listed)
        )
        samples = (people < self.everyone) + (people < CLOSE_SAMPLE * self.everyone)
        rounds = detail.allowance.rounds if is_coarse else samples
        if isinstance(self.way, Straight) and question.land and self.everyone < FEW_PEOPLE:
            rounds *= 2  # they cost next to nothing, and close in on exact places
        marks, sample = np.linspace(0.5 if rounds else 1, 1, rounds + 1), self._sample(people)
        exertion = replace(self.exertion, breaks_ties=self.exertion.breaks_ties and not rounds)
        first = monitor.span(0, marks[0])
        plan = self._improved(plan, offered, sample, detail.choices, exertion, first)
        for done in range(rounds):
            closer = (NEAREST / FARTHEST) ** (is_coarse * done / (detail.allowance.rounds - 1))
            span = monitor.span(*marks[done : done + 2])
            plan, sample = self._refined(plan, sample, FARTHEST * closer, rounds - done, span)
        if self._glides:
            steps = int(np.clip(detail.allowance.trips / self.everyone, 2, GLIDES))
            plan = glided(question, plan, steps)
        return plan

    def on_everyone(
        self, plan: Sites, offered: Sites | None, monitor: Monitor
    ) -> tuple[Improver, np.ndarray]:
        """By default, with as many sites as all the people leave room for."""
        if offered is None:
            people, sites = self.detail.coarse()
            offered = self.proposer.spread(plan, max(sites * people // self.everyone, 1))
        level, is_open = self._level(
            plan, offered, self._sample(self.everyone), self.detail.choices
        )
        return Improver(level, self.generator, monitor), is_open

    def _sample(self, count: int) -> _Sample:
        rows, home = representatives(self.question.people.xy, self.proposer.weight, count)
        return _Sample(rows, np.bincount(home, self.question.weight))

    def _start(self) -> Sites:
        """Any layout that keeps the rules, with its sites spread as the people are."""
        question, existing, count = self.question, self.question.existing, self.detail.count
        offered = self.proposer.homes(count)
        if count and not len(offered):
            raise InputError(
                tr("There is no place for a new facility: no road lies in the study area.")
            )
        if question.count is not None and len(offered) < count:
            offered = offered.select(np.resize(np.arange(len(offered)), count))
        order = self.generator.permutation(len(offered))
        if self.way.has_map and count:
            homes = question.people.xy[self._sample(count + len(existing)).rows]
            if len(existing):
                homes = homes[np.argsort(-cKDTree(existing.xy).query(homes)[0], kind="stable")]
            order = np.concatenate([cKDTree(offered.xy).query(homes)[1], order])
            order = order[np.sort(np.unique(order, return_index=True)[1])]
        order = order[offered.cost[order] <= question.budget][:count]
        order = order[np.cumsum(offered.cost[order]) <= question.budget]
        closed = self.generator.permutation(np.flatnonzero(existing.kind == CLOSABLE))
        kept = np.setdiff1d(np.arange(len(existing)), closed[: question.close])
        return existing.select(kept).joined(offered.select(order))

    def _refined(
        self, plan: Sites, sample: _Sample, scale: float, rounds_left: int, monitor: Monitor
    ) -> tuple[Sites, _Sample]:
        detail, is_last, is_small = self.detail, rounds_left == 1, self.everyone < FEW_PEOPLE
        if self.is_worst and self.question.aim.share == 1 and self.everyone > MANY_PEOPLE:
            sample = self._with_outliers(sample, plan)
        elif (people := detail.people_in_round(len(sample.rows), is_last)) > len(sample.rows):
            sample = self._sample(people)
        each = detail.offers_in_round(len(sample.rows), is_last)
        offered = self.proposer.around(plan, *sample, each, scale)
        exertion = replace(
            self.exertion.times(LARGER_ROUND_SHARE if self.is_worst or is_small else ROUND_SHARE),
            heat=min(0.9, scale) if is_small else 0.5 * min(1.0, scale) ** 2,
            breaks_ties=self.exertion.breaks_ties and rounds_left <= (3 if is_small else 1),
        )
        plan = self._improved(plan, offered, sample, detail.near_choices, exertion, monitor)
        if self._glides and self.is_worst:
            few = self.question.people.select(sample.rows)
            plan = glided(replace(self.question, people=few, weight=sample.weight), plan, GLIDES)
        return plan, sample

    def _with_outliers(self, sample: _Sample, plan: Sites) -> _Sample:
        people, weight = self.question.people, self.question.weight.copy()
        owner, cost, _ = (column[:, 0] for column in self.way.nearest(people, plan.stops))
        turn = np.arctan2(*(people.xy - plan.xy[owner]).T) / (2 * np.pi) % 1
        sector, order = (
            (SECTORS * (owner + turn)).astype(np.int64),
            np.argsort(-cost, kind="stable"),
        )
        furthest = order[np.unique(sector[order], return_index=True)[1]]
        rows = np.union1d(sample.rows, np.concatenate([furthest, order[:OUTLIERS]]))
        weight[sample.rows] = sample.weight
        return _Sample(rows, weight[rows])

    def _improved(
        self,
        plan: Sites,
        offered: Sites,
        sample: _Sample,
        choices: int,
        exertion: Exertion,
        monitor: Monitor,
    ) -> Sites:
        level, is_open = self._level(plan, offered, sample, choices)
        is_open = Improver(level, self.generator, monitor).improved(is_open, exertion)
        return level.sites.select(is_open)

    def _level(
        self, plan: Sites, offered: Sites, sample: _Sample, choices: int
    ) -> tuple[Level, np.ndarray]:
        question, new = self.question, plan.select(plan.kind == NEW)
        is_there = np.isin(offered.index, new.index[new.index >= 0])
        if not question.has_capacity:  # with one, two facilities may be wanted at one place
            is_there |= (offered.index < 0) & np.isin(offered.xy @ [1, 1j], new.xy @ [1, 1j])
        sites = question.existing.joined(new).joined(offered.select(~is_there))
        is_open = np.zeros(len(sites), bool)
        is_open[plan.index[plan.kind != NEW]] = True
        is_open[len(question.existing) :][: len(new)] = True
        order, people = hilbert_order(sites.xy), question.people.select(sample.rows)
        sites, is_open = sites.select(order), is_open[order]
        level = Level(question, people, sample.weight, sites, is_open, choices, self.detail.radius)
        return level, is_open
