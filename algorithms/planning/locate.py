"""Optimal Facilities. For the mean trip, it is the p-median of Gastner and Newman (2006)."""

from __future__ import annotations

from dataclasses import replace

from ..errors import InputError
from ..inputs import Capacities, Objective, Points, Search, Shapes, Study, Travel
from ..results import Facilities
from ..runtime.progress import Progress
from ..words import tr
from .checks import check_problem
from .pinning import with_labels, with_pinned
from .plan import Plan, Status
from .problem import Problem, Wanted
from .solve import solve, solve_once
from .workspace import Workspace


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
    problem = Problem(
        count=count,
        objective=objective,
        target_percent=target_percent,
        candidates=candidates,
        capacity=capacity,
        candidate_capacities=capacities.candidates,
        split=split,
    )
    plan = Plan.of(existing, capacity=capacities.existing)
    wanted = Wanted(cells=cells, allocation=allocation, lines=lines)
    decided = Plan.of(pinned, Status.PINNED).pinned()
    if not len(decided):
        result = solve_once(
            study,
            travel,
            problem,
            plan,
            search=search,
            prove=prove,
            wanted=wanted,
            progress=progress,
        )
        return with_labels(result, plan) if isinstance(existing, Plan) else result
    if not travel.has_map:
        if decided.key is None:
            raise InputError(tr("With a MATRIX, pinned sites must be a Plan with a key for each."))
        plan = Plan.of(plan, key=travel.site_keys) if len(plan) else plan
    if not isinstance(existing, Plan):
        plan = replace(plan, id=None)  # those of points are not facilities' ids
    if not isinstance(pinned, Plan):
        decided = replace(decided, id=None)
    check_problem(problem, decided, travel, search)
    with Workspace(study, travel, threads=search.threads, progress=progress) as workspace:
        plan = with_pinned(workspace.scene, plan, decided)
        result = solve(workspace, problem, plan, search=search, prove=prove, wanted=wanted)
    return with_labels(result, plan)
