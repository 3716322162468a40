"""The schedule of a search: all at once where that is affordable, and else from coarse to fine.

The coarse level has a sample of the people and sites spread among them. Each finer one offers sites
nearer to those already chosen, and the last is judged on everyone.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...errors import InputError
from ...geometry.circles import hilbert_order
from ...inputs import Effort, Objective, Search
from ...runtime.progress import Monitor
from ...runtime.words import tr
from ...travel.straight import Straight
from ...travel.way import Stops
from .centres import glided
from .goals import TIE_SHARE, Exertion, Improver
from .level import Level
from .proposals import FEW_PEOPLE, Proposer, representatives
from .question import CLOSABLE, NEW, Question, Sites


@dataclass(frozen=True)
class Plan:
    """A level may hold this many `trips`, found in this many `steps` along the way."""

    trips: float
    steps: float
    exertion: Exertion
    rounds: int


PLANS = {
    Effort.QUICK: Plan(1e6, 8e6, Exertion(40, 3e7), 3),
    Effort.STANDARD: Plan(3e6, 3e7, Exertion(440, 2.5e8), 6),
    Effort.THOROUGH: Plan(12e6, 2e8, Exertion(4400, 3e9), 14),
}
# People list the sites as far as this many open ones: at first, when sites move little, and with
# capacities.
CHOICES, NEAR_CHOICES, PACKED_CHOICES = 3, 2, 6
# For each facility, the coarse level has at least this many people and sites.
PEOPLE_EACH, SITES_EACH = 24, 8
# And at most this many sites, or with capacities the second number.
MOST_SITES_EACH, PACKED_SITES_EACH = 1200, 30
# Finer levels offer each facility this many sites, from this far to this near as shares of its
# people's distance.
OFFERS, FARTHEST, NEAREST = (6, 80), 1.2, 0.06
# For the worst trip, each round adds whoever is furthest from each site in so many directions.
SECTORS = 24
# Sharing people out is slower than finding their nearest site, by about this much.
PACKED_SLOWER = 6


def solve(question: Question, search: Search, monitor: Monitor, breaks_ties: bool = True) -> Sites:
    """The open sites, existing and new."""
    if question.count == 0 and not question.close:
        return question.existing
    return _Solver(question, search, monitor, breaks_ties).solve()


def with_ties_broken(question: Question, plan: Sites, search: Search, monitor: Monitor) -> Sites:
    """A layout that covers as many, with a shorter mean trip if there is one nearby."""
    solver = _Solver(question, search, monitor, True)
    improver, is_open = solver.on_everyone(plan)
    exertion = solver.exertion.times(TIE_SHARE)
    return improver.level.sites.select(improver.shortened(is_open, question.aim, exertion))


def among(
    question: Question, plan: Sites, offered: Sites, search: Search, monitor: Monitor
) -> Sites:
    """The plan, improved on everyone with these other sites to choose from."""
    solver = _Solver(question, search, monitor, True)
    level, is_open = solver.level(plan, offered, solver.sample(len(question.people)), CHOICES)
    return level.sites.select(
        Improver(level, solver.generator, monitor).improved(is_open, solver.exertion)
    )


def thinned(question: Question, plan: Sites, search: Search, monitor: Monitor) -> Sites:
    """The fewest sites that are found to cover everyone whom the plan covers."""
    solver = _Solver(question, search, monitor, False)
    improver, is_open = solver.on_everyone(plan)
    return improver.level.sites.select(improver.thinned(is_open, solver.exertion))


class _Solver:
    def __init__(
        self, question: Question, search: Search, monitor: Monitor, breaks_ties: bool
    ) -> None:
        self.question, self.monitor, self.generator = question, monitor, search.generator()
        self.plan, self.way = PLANS[search.effort], question.way
        self.exertion = replace(self.plan.exertion, breaks_ties=breaks_ties)
        self.proposer, aim = Proposer(question, self.generator), question.aim
        self.radius = (aim.limit or 0.0) if aim.counts_people else 0.0
        self.is_worst = aim.objective == Objective.WORST
        self.choices = PACKED_CHOICES if question.has_capacity else CHOICES
        self.trips = self.plan.trips / (PACKED_SLOWER if question.has_capacity else 1)
        self.count = self._likely_count()
        self.share = 1.0
        self.kept = len(question.existing) - question.close

    def solve(self) -> Sites:
        question, everyone = self.question, len(self.question.people)
        people, sites = self._coarse_sizes()
        radius = question.aim.limit if question.aim.objective == Objective.COVERAGE else None
        plan = self._start(self.proposer.homes(self.count))
        offered = question.listed.select(np.arange(0))
        if self.count:
            offered = self.proposer.spread(plan, sites, radius)
        is_coarse = bool(question.land) or len(offered) < len(question.listed)
        rounds = self.plan.rounds if is_coarse and self.count else 2 * (people < everyone)
        share = 1 / (1 + rounds / 6)
        exertion = replace(self.exertion, breaks_ties=self.exertion.breaks_ties and not rounds)
        sample = self.sample(people)
        plan = self._improved(
            plan, offered, sample, self.choices, exertion, self.monitor.span(0, share)
        )
        if isinstance(self.way, Straight) and question.land and everyone < FEW_PEOPLE:
            rounds *= 2  # they cost next to nothing, and close in on exact places
        for done, span in enumerate(zip(*(np.linspace(share, 1, rounds + 1)[k:] for k in (0, 1)))):
            scale = FARTHEST * (NEAREST / FARTHEST) ** (done / (self.plan.rounds - 1))
            plan, sample = self._refined(
                plan,
                sample,
                scale if is_coarse else FARTHEST,
                rounds - done,
                self.monitor.span(*span),
            )
        if (
            isinstance(self.way, Straight)
            and question.aim.objective == Objective.MEAN
            and not question.has_capacity
        ):
            plan = glided(question, plan, int(np.clip(self.plan.trips / everyone, 2, 60)))
        return plan

    def on_everyone(self, plan: Sites) -> tuple[Improver, np.ndarray]:
        """A level with all the people and as many sites as that leaves room for."""
        everyone, (people, sites) = len(self.question.people), self._coarse_sizes()
        offered = self.proposer.spread(plan, max(sites * people // everyone, 1), self.radius)
        level, is_open = self.level(plan, offered, self.sample(everyone), self.choices)
        return Improver(level, self.generator, self.monitor), is_open

    def _likely_count(self) -> int:
        question = self.question
        if question.count is not None:
            return question.count
        count = (
            len(question.listed) ** 0.5
            if question.travel_cost is not None
            else len(question.listed)
        )
        if question.budget < np.inf:
            count = min(
                count, question.budget / max(np.percentile(question.listed.cost, 30), 1e-300)
            )
        return max(int(count), 1)

    def _share_listed(self, choices: int) -> float:
        """About what share of the sites each person will list."""
        question = self.question
        fixed = 0 if question.has_capacity else (question.existing.kind != CLOSABLE).sum()
        return min(1.0, choices / (self.count + self.kept + (choices - 1) * fixed))

    def _coarse_sizes(self) -> tuple[int, int]:
        """How many people and sites the first level has."""
        question, total = self.question, self.count + self.kept
        people, sites = len(question.people), len(question.listed) if not question.land else np.inf
        if not self.way.has_map:
            return people, int(sites)
        share = self._share_listed(self.choices)
        if self.radius:
            few = question.people.select(slice(None, None, 1 + people // 24))
            others = self.way.sites(question.people.xy[:: 1 + people // 1000])
            found = self.way.within(few, others, np.full(len(few), self.radius))
            share = max(share, len(found.site) / (len(few) * len(others)))
        self.share = share
        pairs, searches = self.trips / share, self.plan.steps / (share * self.way.size + 1)
        if people * sites <= 2 * pairs and min(people, sites) <= 3 * searches:
            return people, int(sites)
        most = max(pairs**0.5 / 2, pairs / people / (3 if isinstance(self.way, Straight) else 0.7))
        most = max(
            min(
                most,
                searches if people > searches else np.inf,
                (PACKED_SITES_EACH if question.has_capacity else MOST_SITES_EACH) * total,
            ),
            SITES_EACH * total,
        )
        sites = int(sites if sites <= 2.5 * most else most)
        return int(min(people, max(pairs / max(sites, 1), PEOPLE_EACH * total))), sites

    def sample(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Rows of the people, and the weights that they stand for."""
        rows, home = representatives(self.question.people.xy, self.proposer.weight, count)
        return rows, np.bincount(home, self.question.weight)

    def _start(self, offered: Sites) -> Sites:
        """Any layout that keeps the rules, with its sites spread as the people are."""
        question, existing = self.question, self.question.existing
        if question.count is not None and len(offered) < self.count:
            if not len(offered):
                raise InputError(
                    tr("There is no place for a new facility: no road lies in the study area.")
                )
            offered = offered.select(np.resize(np.arange(len(offered)), self.count))
        order = self.generator.permutation(len(offered))
        if self.way.has_map and self.count:
            xy, total = question.people.xy, self.count + len(existing)
            homes = xy[representatives(xy, self.proposer.weight, total)[0]]
            if len(existing):
                homes = homes[np.argsort(-cKDTree(existing.xy).query(homes)[0], kind="stable")]
            order = np.concatenate([cKDTree(offered.xy).query(homes)[1], order])
            order = order[np.sort(np.unique(order, return_index=True)[1])]
        order = order[offered.cost[order] <= question.budget][: self.count]
        order = order[np.cumsum(offered.cost[order]) <= question.budget]
        closable = np.flatnonzero(existing.kind == CLOSABLE)
        closed = self.generator.permutation(closable)[: question.close]
        return existing.select(np.setdiff1d(np.arange(len(existing)), closed)).joined(
            offered.select(order)
        )

    def _refined(
        self,
        plan: Sites,
        sample: tuple[np.ndarray, np.ndarray],
        scale: float,
        rounds_left: int,
        monitor: Monitor,
    ) -> tuple[Sites, tuple[np.ndarray, np.ndarray]]:
        question, everyone = self.question, len(self.question.people)
        choices = self.choices if question.has_capacity else NEAR_CHOICES
        total = len(plan)
        listed = max(
            self.count * self._share_listed(choices),
            self.count * self.share * bool(self.radius),
            0.1,
        )
        trips = self.trips * (1 if rounds_left == 1 else 0.4)
        people = max(
            trips / (listed * OFFERS[0] * (1 if rounds_left == 1 else 2)), PEOPLE_EACH * total
        )
        if self.is_worst and question.aim.share == 1 and everyone > 20_000:
            sample = self._with_outliers(sample, plan)
        elif len(sample[0]) < min(everyone, people / 2) or (
            everyone <= people and len(sample[0]) < everyone
        ):
            sample = self.sample(everyone if everyone <= 1.5 * people else int(people))
        each = trips / (listed * len(sample[0]))
        ball = self.way.size * listed / max(self.count, 1)
        if len(sample[0]) * ball > self.plan.steps / 4:
            each = min(each, self.plan.steps / 4 / (listed * self.way.size + 1))
        offered = self.proposer.around(plan, *sample, int(np.clip(each, *OFFERS)), scale)
        is_small = everyone < FEW_PEOPLE
        exertion = replace(
            self.exertion.times(0.15 if self.is_worst or is_small else 0.06),
            heat=min(0.9, scale) if is_small else 0.5 * min(1.0, scale) ** 2,
            breaks_ties=self.exertion.breaks_ties and rounds_left <= (3 if is_small else 1),
        )
        return self._improved(plan, offered, sample, choices, exertion, monitor), sample

    def _with_outliers(
        self, sample: tuple[np.ndarray, np.ndarray], plan: Sites
    ) -> tuple[np.ndarray, np.ndarray]:
        """The sample, and those who are furthest from each site in each direction."""
        xy, weight = self.question.people.xy, self.question.weight
        found = self.way.nearest(self.question.people, plan.stops)
        owner, cost = found.site[:, 0], found.cost[:, 0]
        turn = np.arctan2(*(xy - plan.xy[owner]).T) / (2 * np.pi) % 1
        sector = (SECTORS * (owner + turn)).astype(np.int64)
        order = np.argsort(-cost, kind="stable")
        furthest = order[np.unique(sector[order], return_index=True)[1]]
        rows = np.union1d(sample[0], np.concatenate([furthest, order[:2000]]))
        weights = weight.copy()
        weights[sample[0]] = sample[1]
        return rows, weights[rows]

    def _improved(
        self,
        plan: Sites,
        offered: Sites,
        sample: tuple[np.ndarray, np.ndarray],
        choices: int,
        exertion: Exertion,
        monitor: Monitor,
    ) -> Sites:
        level, is_open = self.level(plan, offered, sample, choices)
        is_open = Improver(level, self.generator, monitor).improved(is_open, exertion)
        return level.sites.select(is_open)

    def level(
        self, plan: Sites, offered: Sites, sample: tuple[np.ndarray, np.ndarray], choices: int
    ) -> tuple[Level, np.ndarray]:
        question, new = self.question, plan.select(plan.kind == NEW)
        is_there = np.isin(offered.index, new.index[new.index >= 0])
        if not question.has_capacity:  # with one, two facilities may be wanted at one place
            spots = [sites.xy[:, 0] + 1j * sites.xy[:, 1] for sites in (offered, new)]
            is_there |= (offered.index < 0) & np.isin(*spots)
        sites = question.existing.joined(new).joined(offered.select(~is_there))
        is_open = np.zeros(len(sites), bool)
        is_open[plan.index[plan.kind != NEW]] = True
        is_open[len(question.existing) :][: len(new)] = True
        order = hilbert_order(sites.xy)
        sites, is_open = sites.select(order), is_open[order]
        people: Stops = question.people.select(sample[0])
        return Level(question, people, sample[1], sites, is_open, choices, self.radius), is_open
