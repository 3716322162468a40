"""The schedule of a search: all at once where that is affordable, and else from coarse to fine.

The coarse level has a sample of the people and sites spread among them. Each finer one offers sites
nearer to those already chosen, and the last is judged on everyone. On a large surface all that is
done on a coarse model, and the plan is finished on the true one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.circles import hilbert_order
from ...inputs import Search
from ...runtime.progress import Monitor
from ...travel.coarse import CoarseModel
from ..instance import CLOSABLE, NEW, Instance, Sites
from .budget import SearchBudget
from .candidate_generation import FEW_PEOPLE, CandidateGenerator, no_place_error, representatives
from .centres import locate_allocate
from .detail import Detail
from .local_search import LocalSearch
from .restricted import RestrictedInstance
from .trades import swap_prices

# Finer levels offer sites from this far to this near, as shares of their people's distance.
FARTHEST, NEAREST = 1.2, 0.06
# Each gets this share of the budget; or the second, for few people or the worst trip.
ROUND_SHARE, LARGER_ROUND_SHARE = 0.06, 0.15
# A sample of this share of the people is so like them that one finer level is enough.
CLOSE_SAMPLE = 0.25
# Free sites for the mean along a graph soon settle on junctions, and need this share of it all.
JUNCTION_SHARE = 0.4
# For the worst trip of more people than this, each round adds whoever is furthest from
# each site in so many directions, and so many of the furthest of all.
MANY_PEOPLE, SECTORS, OUTLIERS = 20_000, 24, 2000
# The most steps in which free sites move to the centres of their people.
ALTERNATIONS = 60
# A plan from a coarse model is finished among this many other candidates for each site, and so
# many more, at this heat. Free ones are finished at as many of these scales as there is time for.
RUNNERS_UP, SPARE_RUNNERS_UP, FINISHING_HEAT = 3, 4, 0.5
FINISHING_SCALES = (0.12, 0.25, 0.5)


class _Sample(NamedTuple):
    """Rows of the people, and the weights that they stand for. Person i is in row `home[i]`."""

    rows: np.ndarray
    weight: np.ndarray
    home: np.ndarray | None = None


def solve(
    instance: Instance,
    search: Search,
    monitor: Monitor,
    breaks_ties: bool = True,
    start: np.ndarray | None = None,
    on_plan: Callable[[Sites], None] = lambda _: None,
) -> Sites:
    """The open sites, existing and new.

    `start` says where new sites are at first. `on_plan` is shown the plan after each level but the
    last, which may have been judged on a sample.
    """
    if instance.is_scoring:
        return instance.existing
    start = np.empty((0, 2)) if start is None else start
    solver = _Solver(instance, search, breaks_ties)
    # The worst trip and capacities turn on single people, whom a coarse model merges.
    if instance.objective.is_sum and not instance.has_capacity:
        solver.guide = solver.detail.coarse_model()
    if solver.guide:
        return solver.solve_guided(solver.guide, search, monitor, start, on_plan)
    return solver.solve(monitor, start, on_plan)


def with_ties_broken(instance: Instance, plan: Sites, search: Search, monitor: Monitor) -> Sites:
    """A layout that covers as many, with a shorter mean trip if there is one nearby."""
    solver = _Solver(instance, search)
    local_search, is_open = solver.on_everyone(plan, None, monitor)
    is_open = local_search.with_ties_broken(is_open, instance.objective.loss, solver.budget)
    return local_search.restricted.sites.select(is_open)


def among(
    instance: Instance, plan: Sites, offered: Sites, search: Search, monitor: Monitor
) -> Sites:
    """The plan, improved on everyone with these other sites to choose from."""
    solver = _Solver(instance, search)
    local_search, is_open = solver.on_everyone(plan, offered, monitor)
    return local_search.restricted.sites.select(local_search.improved(is_open, solver.budget))


def thinned(instance: Instance, plan: Sites, search: Search, monitor: Monitor) -> Sites:
    """The fewest sites that are found to cover everyone whom the plan covers."""
    solver = _Solver(instance, search)
    local_search, is_open = solver.on_everyone(plan, None, monitor)
    is_open = local_search.thinned(is_open, instance.objective.loss, solver.budget)
    return local_search.restricted.sites.select(is_open)


class _Solver:
    def __init__(self, instance: Instance, search: Search, breaks_ties: bool = True) -> None:
        self.instance, self.model, self.generator = instance, instance.model, search.generator()
        self.detail, self.everyone = Detail(instance, search.effort), len(instance.people)
        self.budget = replace(self.detail.limits.budget, breaks_ties=breaks_ties)
        self.candidate_generator = CandidateGenerator(instance, self.generator)
        objective, is_unlimited = instance.objective, not instance.has_capacity
        self._is_sum = objective.is_sum
        is_at_junctions = instance.feasible and self.model.keeps_to_network
        if objective.is_mean_trip and is_unlimited and is_at_junctions:
            self.budget = self.budget.times(JUNCTION_SHARE)
        has_centres = objective.share == 1 and not objective.loss.counts_people
        has_centres &= objective.loss.is_concave and objective.needs.is_nearest
        self._alternates = has_centres and self.model.is_continuous and is_unlimited
        self.guide: CoarseModel | None = None
        self._last_level: tuple[RestrictedInstance, np.ndarray] | None = None

    def solve_guided(
        self,
        guide: CoarseModel,
        search: Search,
        monitor: Monitor,
        start: np.ndarray,
        on_plan: Callable[[Sites], None],
    ) -> Sites:
        """On the coarse model, and then on the true one among the sites that came close."""
        instance = self.instance
        rows, weight = guide.merged(instance.people, instance.weight, self.generator)
        merged = replace(
            instance,
            model=guide,
            people=instance.people.select(rows),
            weight=weight,
            objective=instance.objective.gathered(rows, guide.homes(instance.people, rows)),
        )
        rough = _Solver(merged, search, self.budget.breaks_ties)
        plan = rough.solve(monitor.span(0, 0.5), start, on_plan)
        everyone = self._sample(self.everyone)
        if instance.feasible is None:
            on_plan(plan)
            offered = rough.runners_up(RUNNERS_UP * self.detail.count + SPARE_RUNNERS_UP)
            budget = replace(self.budget.times(ROUND_SHARE), heat=FINISHING_HEAT)
            choices = self.detail.near_choices
            return self._improved(plan, offered, everyone, choices, budget, monitor.span(0.5, 1))
        scales = FINISHING_SCALES[: self.detail.finishing_rounds()][::-1]
        marks = np.linspace(0.5, 1, len(scales) + 1)
        for done, scale in enumerate(scales):
            on_plan(plan)
            span = monitor.span(*marks[done : done + 2])
            plan, _ = self._refined(plan, everyone, scale, len(scales) - done, span)
        return plan

    def runners_up(self, count: int) -> Sites:
        """The new sites of the last level that would cost least to swap into its plan."""
        restricted, is_open = cast("tuple[RestrictedInstance, np.ndarray]", self._last_level)
        table = restricted.table(restricted.penalised(self.instance.objective.loss).of)
        closed = np.flatnonzero(~is_open & (restricted.sites.kind == NEW))
        change = swap_prices(table, restricted.rules, is_open, closed)
        return restricted.sites.select(closed[np.argsort(change, kind="stable")[:count]])

    def solve(self, monitor: Monitor, start: np.ndarray, on_plan: Callable[[Sites], None]) -> Sites:
        instance, detail = self.instance, self.detail
        people, sites = detail.coarse()
        plan = self._start(start)
        if len(start):
            on_plan(plan)
        offered = instance.candidates.select(np.arange(0))
        if detail.count:
            offered = self.candidate_generator.spread(plan, sites)
        is_coarse = bool(detail.count) and bool(
            instance.feasible or len(offered) < len(instance.candidates)
        )
        samples = (people < self.everyone) + (people < CLOSE_SAMPLE * self.everyone)
        rounds = detail.limits.rounds if is_coarse else samples
        if self.model.is_continuous and instance.feasible and self.everyone < FEW_PEOPLE:
            rounds *= 2  # they cost next to nothing, and close in on exact places
        elif self._alternates and instance.feasible and self._is_sum and len(plan) == 1:
            rounds = 1  # to choose the valley on everyone; Weiszfeld's steps find its floor
        marks, sample = np.linspace(0.5 if rounds else 1, 1, rounds + 1), self._sample(people)
        budget = replace(self.budget, breaks_ties=self.budget.breaks_ties and not rounds)
        first = monitor.span(0, marks[0])
        plan = self._improved(plan, offered, sample, detail.choices, budget, first)
        for done in range(rounds):
            on_plan(plan)
            closer = (NEAREST / FARTHEST) ** (is_coarse * done / (detail.limits.rounds - 1))
            span = monitor.span(*marks[done : done + 2])
            plan, sample = self._refined(plan, sample, FARTHEST * closer, rounds - done, span)
        if self._alternates:
            steps = int(np.clip(detail.limits.trips / self.everyone, 2, ALTERNATIONS))
            plan = locate_allocate(instance, plan, steps)
        return plan

    def on_everyone(
        self, plan: Sites, offered: Sites | None, monitor: Monitor
    ) -> tuple[LocalSearch, np.ndarray]:
        """By default, with as many sites as all the people leave room for."""
        if offered is None:
            people, sites = self.detail.coarse()
            offered = self.candidate_generator.spread(plan, max(sites * people // self.everyone, 1))
        restricted, is_open = self._restricted(
            plan, offered, self._sample(self.everyone), self.detail.choices
        )
        return LocalSearch(restricted, self.generator, monitor), is_open

    def _sample(self, count: int) -> _Sample:
        rows, home = representatives(
            self.instance.people.xy, self.candidate_generator.weight, count
        )
        return _Sample(rows, np.bincount(home, self.instance.weight), home)

    def _start(self, start: np.ndarray) -> Sites:
        """A layout that keeps the rules: near the `start`, and else spread as the people are."""
        instance, existing, count = self.instance, self.instance.existing, self.detail.count
        offered = self.candidate_generator.homes(count)
        if count and not len(offered):
            raise no_place_error()
        if instance.count is not None and len(offered) < count:
            offered = offered.select(np.resize(np.arange(len(offered)), count))
        order = self.generator.permutation(len(offered))
        if self.model.has_map and count:
            homes = instance.people.xy[self._sample(count + len(existing)).rows]
            if len(existing):
                homes = homes[np.argsort(-cKDTree(existing.xy).query(homes)[0], kind="stable")]
            order = np.concatenate([cKDTree(offered.xy).query(homes)[1], order])
            order = order[np.sort(np.unique(order, return_index=True)[1])]
        if len(start) and count:
            near = self.candidate_generator.nearest(start)
            order = order[~np.isin(offered.index[order], near.index[near.index >= 0])]
            order = np.concatenate([len(offered) + np.arange(len(near)), order])
            offered = offered.joined(near)
            count = count if instance.count is not None else len(near)
        order = order[offered.cost[order] <= instance.budget][:count]
        order = order[np.cumsum(offered.cost[order]) <= instance.budget]
        closed = self.generator.permutation(np.flatnonzero(existing.kind == CLOSABLE))
        kept = np.setdiff1d(np.arange(len(existing)), closed[: instance.close])
        return existing.select(kept).joined(offered.select(order))

    def _refined(
        self, plan: Sites, sample: _Sample, scale: float, rounds_left: int, monitor: Monitor
    ) -> tuple[Sites, _Sample]:
        detail, is_last, is_small = self.detail, rounds_left == 1, self.everyone < FEW_PEOPLE
        if not self.instance.objective.weighs_people and self.everyone > MANY_PEOPLE:
            sample = self._with_outliers(sample, plan)
        elif (people := detail.people_in_round(len(sample.rows), is_last)) > len(sample.rows):
            sample = self._sample(people)
        each = detail.offers_in_round(len(sample.rows), is_last)
        offered = self.candidate_generator.around(
            plan, sample.rows, sample.weight, each, scale, self.guide
        )
        budget = replace(
            self.budget.times(LARGER_ROUND_SHARE if not self._is_sum or is_small else ROUND_SHARE),
            heat=min(0.9, scale) if is_small else 0.5 * min(1.0, scale) ** 2,
            breaks_ties=self.budget.breaks_ties and rounds_left <= (3 if is_small else 1),
        )
        plan = self._improved(plan, offered, sample, detail.near_choices, budget, monitor)
        if self._alternates and not self._is_sum:
            few = self.instance.people.select(sample.rows)
            plan = locate_allocate(
                replace(self.instance, people=few, weight=sample.weight), plan, ALTERNATIONS
            )
        return plan, sample

    def _with_outliers(self, sample: _Sample, plan: Sites) -> _Sample:
        people, weight = self.instance.people, self.instance.weight.copy()
        owner, cost, _ = (column[:, 0] for column in self.model.nearest(people, plan.locations))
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
        budget: SearchBudget,
        monitor: Monitor,
    ) -> Sites:
        self._last_level = None  # to free its memory
        restricted, is_open = self._restricted(plan, offered, sample, choices)
        is_open = LocalSearch(restricted, self.generator, monitor).improved(is_open, budget)
        self._last_level = restricted, is_open
        return restricted.sites.select(is_open)

    def _restricted(
        self, plan: Sites, offered: Sites, sample: _Sample, choices: int
    ) -> tuple[RestrictedInstance, np.ndarray]:
        instance, new = self.instance, plan.select(plan.kind == NEW)
        is_there = np.isin(offered.index, new.index[new.index >= 0])
        if not instance.has_capacity:  # with one, two facilities may be wanted at one place
            is_there |= (offered.index < 0) & np.isin(offered.xy @ [1, 1j], new.xy @ [1, 1j])
        sites = instance.existing.joined(new).joined(offered.select(~is_there))
        is_open = np.zeros(len(sites), bool)
        is_open[plan.index[plan.kind != NEW]] = True
        is_open[len(instance.existing) :][: len(new)] = True
        order, people = hilbert_order(sites.xy), instance.people.select(sample.rows)
        sites, is_open = sites.select(order), is_open[order]
        if sample.home is not None:
            objective = instance.objective.gathered(sample.rows, sample.home)
            instance = replace(instance, objective=objective)
        restricted = RestrictedInstance(
            instance, people, sample.weight, sites, is_open, choices, self.detail.radius, self.guide
        )
        return restricted, is_open
