"""Facilities on a Budget: the best plan for the money, or the cheapest to build and travel to."""

from __future__ import annotations

import numpy as np

from ..inputs import Capacities, Objective, Points, Search, Study, Travel
from ..results import Facilities
from ..runtime.progress import Progress
from .job import PlanningJob
from .problem import Wanted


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
    job = PlanningJob.of(
        existing,
        capacities,
        Wanted(cells, allocation, lines),
        count=None,
        candidate_costs=np.asarray(costs, float),
        budget=budget,
        travel_cost=travel_cost,
        objective=objective,
        target_percent=target_percent,
        candidates=candidates,
        capacity=capacity,
        split=split,
    )
    return job.solved(study, travel, search, prove, progress)
