"""Optimal Facilities. For the mean trip, it is the p-median of Gastner and Newman (2006)."""

from __future__ import annotations

from ..errors import InputError
from ..inputs import Capacities, Objective, Points, Search, Shapes, Study, Travel
from ..results import Facilities
from ..runtime.progress import Progress
from ..words import tr
from .describe import Wanted
from .job import Request


def optimal_facilities(
    study: Study,
    count: int,
    *,
    existing: Points | None = None,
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
    """
    if count < 0 or count + (len(existing.xy) if existing else 0) == 0:
        raise InputError(tr("COUNT must be at least 1, or 0 with existing facilities to score."))
    given = (study, count, existing, candidates, capacity, capacities, travel)
    job = Request(
        *given, objective, target_percent, split, prove, search, Wanted(cells, allocation, lines)
    )
    return job.run(progress)
