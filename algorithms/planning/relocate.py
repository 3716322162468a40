"""Close or Move Facilities: which to close with least harm, and where to open others."""

from __future__ import annotations

import numpy as np

from ..inputs import Capacities, Objective, Points, Search, Shapes, Study, Travel
from ..results import Facilities
from ..runtime.progress import Progress
from .plan import Plan
from .problem import Problem, Wanted
from .solve import solve_once


def relocate_facilities(
    study: Study,
    existing: Points,
    close: int,
    count: int = 0,
    *,
    keep: np.ndarray | None = None,
    candidates: Points | Shapes | None = None,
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
    """Close `close` of the `existing`, but none for which `keep` is true, and open `count` new.

    The rest is as `optimal_facilities`.
    """
    problem = Problem(
        count=count,
        close=close,
        keep=keep,
        objective=objective,
        target_percent=target_percent,
        candidates=candidates,
        capacity=capacity,
        candidate_capacities=capacities.candidates,
        split=split,
    )
    plan = Plan.of(existing, capacity=capacities.existing)
    wanted = Wanted(cells=cells, allocation=allocation, lines=lines)
    return solve_once(
        study, travel, problem, plan, search=search, prove=prove, wanted=wanted, progress=progress
    )
