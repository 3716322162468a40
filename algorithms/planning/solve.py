"""Solving a problem in a workspace, and describing a plan as it stands."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from ..inputs import Search
from ..results import Facilities, Proof, Trips
from ..runtime.progress import Monitor, Progress
from .checks import check_problem
from .describe import described, plan_of
from .placing import check_enough_sites, place
from .plan import Plan
from .posing import Posed, pose
from .problem import Problem, Wanted
from .proving import proven
from .solution import Solution
from .workspace import Workspace


def solve(
    workspace: Workspace,
    problem: Problem,
    plan: Plan | None = None,
    *,
    search: Search = Search(),
    prove: bool = False,
    wanted: Wanted = Wanted(),
    on_better: Callable[[Plan, Trips], None] | None = None,
    progress: Progress = None,
) -> Facilities:
    """The best plan found. The `plan`'s existing and pinned sites stay, and its new ones may move.

    The result is no worse than that plan, once its new sites are at the nearest allowed places.
    `on_better` is shown each better plan as it is found, with its trips measured on everyone.
    The threads are the workspace's, and not those of `search`.
    """
    plan = Plan.of(plan)
    check_problem(problem, plan, workspace.travel, search)
    monitor = workspace.begin(progress)
    posed = pose(workspace, problem, plan, search)
    instance = posed.instance
    check_enough_sites(workspace, instance)

    def show(better: Solution) -> None:
        if on_better:
            on_better(plan_of(better, posed), better.service.trips)

    searched = 0.5 if prove else 0.85
    span = monitor.span(0.08, searched)
    solution = place(
        workspace, instance, search, span, start=posed.start, on_better=show if on_better else None
    )
    proof = None
    if prove and math.isfinite(solution.value):  # else nobody has a trip
        found = solution
        solution, proof = proven(found, search, monitor.span(searched, 0.85))
        if solution is not found:
            show(solution)
    return result_of(solution, posed, proof, wanted, search, monitor.span(0.85, 1))


def result_of(
    solution: Solution,
    posed: Posed,
    proof: Proof | None,
    wanted: Wanted,
    search: Search,
    monitor: Monitor,
) -> Facilities:
    problem = posed.problem
    result = described(solution, posed, wanted, monitor, search.effort)
    if problem.count is None:
        result = replace(result, build_cost=solution.build_cost, total_cost=solution.total_cost)
    if problem.travel_cost is not None:
        result = replace(result, value=solution.total_cost)
    if proof:
        proof = replace(proof, pinned=int(result.pinned.sum()))
    return replace(result, proof=proof)


def describe(
    workspace: Workspace,
    plan: Plan,
    problem: Problem = Problem(),
    *,
    wanted: Wanted = Wanted(),
    progress: Progress = None,
) -> Facilities:
    """The plan as it stands, by the problem's objective and capacities. No site moves."""
    return solve(workspace, problem.scoring(), plan.pinned(), wanted=wanted, progress=progress)
