"""Close or Move Facilities: which to close with least harm, and where to open others."""

from __future__ import annotations

import numpy as np

from ..inputs import Capacities, Objective, Points, Search, Shapes, Study, Travel
from ..results import Facilities
from ..runtime.progress import Progress
from .job import PlanningJob
from .problem import Wanted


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
    job = PlanningJob.of(
        existing,
        capacities,
        Wanted(cells, allocation, lines),
        count=count,
        close=close,
        keep=keep,
        objective=objective,
        target_percent=target_percent,
        candidates=candidates,
        capacity=capacity,
        split=split,
    )
    return job.solved(study, travel, search, prove, progress)
