"""Designing a network that survives: the least line first, and from there the cheapest."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...inputs import Effort, Search
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...words import tr
from .choice import Choice, minimise, rounded_up, sketches, spend
from .plan import LinkPlan, new_links, plan_with
from .problem import LinkProblem
from .search import Searcher
from .separation import Separator, km_of
from .state import links_of
from .survivable import SurvivableSearcher

# Along roads, a network that its detours put over the budget is searched for again, so many times,
# with less to spend by this many times the overrun.
BUDGET_ROUNDS, OVERRUN_MARGIN = 4, 1.2


def surviving(
    problem: LinkProblem,
    gamma: float,
    budget_km: float | None,
    search: Search,
    alternatives: bool,
    pool: Pool,
    monitor: Monitor,
) -> Choice:
    def plan_for(links: np.ndarray) -> LinkPlan:
        return plan_with(problem, links, problem.measure(links), pool, monitor)

    chooser = _Chooser(problem, budget_km is not None, search, pool, monitor)
    if problem.spans and problem.ground.model.keeps_to_network:
        roads = Separator.of(problem, problem.spans, monitor)
        return _along_roads(chooser, roads, gamma, budget_km)
    least = plan_for(chooser.least).trade_off
    if budget_km is None:
        links = chooser.cheapest(gamma)
    else:
        _check_budget(budget_km, least.length_km)
        links, gamma = chooser.within(budget_km)
    monitor.step(0.9)
    is_sketched = alternatives and not chooser.is_pair
    others = sketches(problem, chooser.searcher, gamma) if is_sketched else []
    return Choice(plan_for(links), gamma, least, others)


class _Chooser:
    """Chooses new links between the problem's nodes, as though each failed alone."""

    def __init__(
        self, problem: LinkProblem, counts_km: bool, search: Search, pool: Pool, monitor: Monitor
    ) -> None:
        self.problem, self.search, self.monitor = problem, search, monitor
        task = problem.task(counts_km, monitor)
        self.searcher = SurvivableSearcher(task, search.generator(), pool, monitor.span(0.45, 0.85))
        cut_off = problem.order[self.searcher.cut_off()]
        # The search knows no two links between the same ends, which is all that two sites can have.
        self.is_pair = problem.count == 2 and len(cut_off) > 0
        if self.is_pair and np.isfinite(problem.measure(pair := np.array([[0, 1]], np.int64)).km):
            monitor.info(tr("Two facilities survive only by two links between them."))
            self.least = pair.repeat(2 - len(problem.existing.direct.ends), axis=0)
            return
        if len(cut_off):
            raise InputError(
                tr(
                    "No network can SURVIVE: {:,} of the facilities in '{}' ([0:feature|features] "
                    "{}) [0:is|are] joined to the rest by one line, and no route can be found for "
                    "a second. Leave [0:it|them] out, or give another crossing among the ROADS or "
                    "EXISTING_LINKS."
                ).format(len(cut_off), problem.facilities.name, problem.features(np.sort(cut_off)))
            )
        self.searcher.shorten(search.effort, monitor.span(0.1, 0.2))
        self._shortest = links_of(self.searcher.best)
        self.least = new_links(problem, self.searcher.best)

    def cheapest(self, gamma: float) -> np.ndarray:
        if self.is_pair or gamma == 0:
            return self.least
        problem, searcher, search = self.problem, self.searcher, self.search
        # From the usual network, so that this one costs no more than that one mended.
        span = self.monitor.span(0.2, 0.45)
        usual = Searcher(searcher.task, search.generator(), searcher.pool, span)
        minimise(problem, usual, gamma, search)
        searcher.aim(usual.rules.gamma)
        searcher.adopt(links_of(usual.best))
        minimise(problem, searcher, gamma, search)
        return new_links(problem, searcher.best)

    def within(self, budget_km: float) -> tuple[np.ndarray, float]:
        """And the gamma at the margin."""
        if self.is_pair:
            return self.least, 0.0
        self.searcher.aim(0.0)
        self.searcher.restore(self._shortest)
        gamma = spend(self.problem, self.searcher, budget_km, self.search)
        return new_links(self.problem, self.searcher.best), gamma


def _along_roads(
    chooser: _Chooser, roads: Separator, gamma: float, budget_km: float | None
) -> Choice:
    effort, generator = chooser.search.effort, chooser.search.generator()
    is_least_wanted = gamma == 0 or budget_km is not None
    network = roads.separated(chooser.least)
    network = roads.improved(
        network, 0, None, effort if is_least_wanted else Effort.QUICK, generator
    )
    least = roads.plan(network).trade_off
    if budget_km is not None:
        _check_budget(budget_km, least.length_km)
        allowed_km = budget_km
        for _ in range(BUDGET_ROUNDS):
            links, gamma = chooser.within(allowed_km)
            other = roads.separated(links)
            overrun_km = km_of(other) - budget_km
            if overrun_km <= 0:
                network = min(network, other, key=roads.travel)
                break
            allowed_km = chooser.problem.measure(links).km.sum() - OVERRUN_MARGIN * overrun_km
    elif gamma > 0:
        other = roads.separated(chooser.cheapest(gamma))
        network = min(network, other, key=lambda own: roads.cost(own, gamma))
    if gamma > 0:
        network = roads.improved(network, gamma, budget_km, effort, generator)
    # Or a cut that another route would mend could be reported as having no way round.
    if network.excess.any():
        raise InputError(tr("No routes were found along ROADS that SURVIVE; turn it off."))
    plan = roads.plan(network)
    return Choice(plan, gamma, least, [], roads.weak_stretches(network, plan.loads.total))


def _check_budget(budget_km: float, least_km: float) -> None:
    if budget_km < least_km:
        raise InputError(
            tr(
                "MAX_LENGTH_KM is {:.10g} but the shortest network found that survives the loss of "
                "any link takes {:.10g} km; raise it, or turn SURVIVE off."
            ).format(budget_km, rounded_up(least_km))
        )
