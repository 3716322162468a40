"""Running the search for a gamma or for a budget, and what comes of it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...errors import InputError
from ...inputs import Method, Search
from ...results import TradeOff, WeakStretches
from ...runtime.progress import Monitor
from ...runtime.threads import Pool
from ...words import tr
from .budget import QUENCH_MOVES, within_budget
from .plan import LinkPlan, plan_of
from .problem import LinkProblem
from .search import SMALL, Searcher
from .state import T, links_of


@dataclass(frozen=True)
class Choice:
    """The network, the one with the least line, and some `others`."""

    plan: LinkPlan
    gamma: float
    least: TradeOff
    others: list[TradeOff]
    weak_stretches: WeakStretches | None = None


def cheapest(
    problem: LinkProblem,
    gamma: float,
    budget_km: float | None,
    search: Search,
    alternatives: bool,
    pool: Pool,
    monitor: Monitor,
) -> Choice:
    task = problem.task(budget_km is not None, monitor)
    searcher = Searcher(task, search.generator(), pool, monitor.span(0.1, 0.9))
    tree = plan_of(problem, searcher.best, pool, monitor).trade_off
    if budget_km is not None:
        if budget_km < tree.length_km:
            raise InputError(
                tr(
                    "MAX_LENGTH_KM is {:.10g} but joining all the facilities takes {:.10g} km "
                    "(their spanning tree); raise it."
                ).format(budget_km, rounded_up(tree.length_km))
            )
        gamma = spend(problem, searcher, budget_km, search)
    elif gamma > 0:
        minimise(problem, searcher, gamma, search)
    monitor.step(0.9)
    plan = plan_of(problem, searcher.best, pool, monitor)
    return Choice(plan, gamma, tree, sketches(problem, searcher, gamma) if alternatives else [])


def rounded_up(km: float) -> float:
    return math.ceil(km * 100) / 100


def minimise(problem: LinkProblem, searcher: Searcher, gamma: float, search: Search) -> None:
    searcher.aim(min(gamma * problem.traffic.crowd**2, 1e100))
    solve = searcher.tuned if search.method == Method.TUNED else searcher.plain
    solve(search.effort, searcher.monitor)


def spend(problem: LinkProblem, searcher: Searcher, budget_km: float, search: Search) -> float:
    """The searcher must hold the least line. Returns the gamma at the margin."""
    scale = problem.traffic.crowd**2
    budget = max(budget_km / problem.unit_km * (1 - 1e-11), searcher.best.totals[T])
    guess = problem.traffic.default_gamma(1.0) * scale
    return within_budget(searcher, budget, guess, search, searcher.monitor) / scale


def sketches(problem: LinkProblem, searcher: Searcher, gamma: float) -> list[TradeOff]:
    """Of cheaper and dearer networks."""
    if not (gamma > 0 and searcher.count <= 2 * SMALL):
        return []
    links, others = links_of(searcher.best), []
    for factor in (3, 9, 1 / 3, 1 / 9, 1 / 27):
        searcher.aim(min(factor * gamma * problem.traffic.crowd**2, 1e100))
        searcher.quench(3 * QUENCH_MOVES)
        others.append(plan_of(problem, searcher.best, searcher.pool, searcher.monitor).trade_off)
        searcher.restore(links)
    return others
