"""Facilities on a Budget: the best plan for the money, or the cheapest to build and travel to."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..inputs import Capacities, Objective, Points, Search, Study, Travel
from ..results import Facilities
from ..runtime.progress import Progress
from ..solvers.instance import Instance
from ..words import tr
from .checks import travel_cost_error
from .describe import Wanted
from .job import Request


def budget_facilities(
    study: Study,
    candidates: Points,
    costs: np.ndarray,
    *,
    budget: float | None = None,
    travel_cost: float | None = None,
    existing: Points | None = None,
    capacity: float | None = None,
    search: Search = Search(),
    cells: bool = True,
    allocation: bool = False,
    travel: Travel = Travel(),
    objective: Objective = Objective.MEAN,
    target_percent: float = 100.0,
    capacities: Capacities = Capacities(),
    split: bool = True,
    prove: bool = False,
    lines: bool = False,
    progress: Progress = None,
) -> Facilities:
    """Choose among `candidates`, which have these `costs`. The rest is as `optimal_facilities`.

    `travel_cost` is the money for one person's minute or km. Give it, a `budget`, or both.
    """
    costs = np.asarray(costs, float)
    _check(candidates, costs, budget, travel_cost, bool(existing and len(existing.xy)))
    if travel_cost is not None and objective != Objective.MEAN:
        raise travel_cost_error()

    def with_money(instance: Instance) -> Instance:
        listed, most = replace(instance.listed, cost=costs), np.inf if budget is None else budget
        return replace(instance, listed=listed, budget=most, travel_cost=travel_cost)

    given = (study, None, existing, candidates, capacity, capacities, travel)
    job = Request(
        *given, objective, target_percent, split, prove, search, Wanted(cells, allocation, lines)
    )
    return job.run(progress, with_money)


def _check(
    candidates: Points,
    costs: np.ndarray,
    budget: float | None,
    travel_cost: float | None,
    has_existing: bool,
) -> None:
    if budget is None and travel_cost is None:
        raise InputError(tr("Give a BUDGET, a TRAVEL_COST, or both."))
    for name, value in (("BUDGET", budget), ("TRAVEL_COST", travel_cost)):
        if value is not None and not 0 <= value < math.inf:
            raise InputError(tr("{} must be a finite number, zero or more.").format(name))
    if (
        not len(costs)
        or costs.shape != (len(candidates.xy),)
        or not np.isfinite(costs).all()
        or costs.min() < 0
    ):
        raise InputError(
            tr("Each site of '{}' needs a cost of zero or more.").format(candidates.name)
        )
    if budget is not None and budget < costs.min() and not has_existing:
        raise InputError(
            tr("BUDGET is {:,.10g} but the cheapest site costs {:,.10g}; raise it.").format(
                budget, costs.min()
            )
        )
