"""Optimal Facilities. For the mean trip, it is the p-median of Gastner and Newman (2006)."""

from __future__ import annotations

from ..inputs import Capacities, Objective, Points, Search, Shapes, Study, Travel
from ..results import Facilities
from ..runtime.progress import Progress
from .job import PlanningJob
from .plan import Plan
from .problem import Wanted


def optimal_facilities(
    study: Study,
    count: int,
    *,
    existing: Points | Plan | None = None,
    pinned: Points | Plan | None = None,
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
    """Place `count` new facilities where they serve the `objective` best.

    `candidates` are points to choose among, or polygons to build in. `capacity` is in people.
    The worst trip is the one that `target_percent` of people keep within. Without `split`, each
    feature goes whole to one facility. `prove` bounds how much better any plan could be.

    `pinned` are new sites already decided, and `count` more are added. If they are a `Plan`, its
    existing rows stay existing, and take the place of any of `existing` that they repeat.
    """
    job = PlanningJob.of(
        existing,
        capacities,
        Wanted(cells, allocation, lines),
        pinned,
        count=count,
        objective=objective,
        target_percent=target_percent,
        candidates=candidates,
        capacity=capacity,
        split=split,
    )
    return job.solved(study, travel, search, prove, progress)
