"""One call of a public function: what it asks, of which sites, in a workspace of its own."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError
from ..inputs import Capacities, Points, Search, Study, Travel
from ..results import Facilities
from ..runtime.progress import Progress
from ..words import tr
from .checks import check_problem
from .pinning import Labelled, with_labels, with_pinned
from .plan import Plan, Status
from .problem import Problem, Wanted
from .solve import solve
from .workspace import Workspace


@dataclass(frozen=True)
class PlanningJob:
    problem: Problem
    existing: Plan
    pinned: Plan
    wanted: Wanted
    has_labels: bool

    @classmethod
    def of(
        cls,
        existing: Points | Plan | None,
        capacities: Capacities,
        wanted: Wanted,
        pinned: Points | Plan | None = None,
        **asked: Any,
    ) -> PlanningJob:
        """`asked` are the fields of its `Problem`."""
        problem = Problem(candidate_capacities=capacities.candidates, **asked)
        given = Plan.of(existing, capacity=capacities.existing)
        decided = Plan.of(pinned, Status.PINNED).pinned()
        if len(decided):  # the ids of points are not those of facilities
            given = given if isinstance(existing, Plan) else replace(given, id=None)
            decided = decided if isinstance(pinned, Plan) else replace(decided, id=None)
        return cls(problem, given, decided, wanted, isinstance(existing, Plan) or len(decided) > 0)

    @classmethod
    def without_capacity(
        cls,
        existing: Points | Plan | None,
        wanted: Wanted,
        pinned: Points | Plan | None,
        **asked: Any,
    ) -> PlanningJob:
        """Everyone goes to the nearest facility, whatever capacities the plans have."""
        existing, pinned = (
            replace(sites, capacity=None) if isinstance(sites, Plan) else sites
            for sites in (existing, pinned)
        )
        return cls.of(existing, Capacities(), wanted, pinned, **asked)

    @contextmanager
    def opened(
        self, study: Study, travel: Travel, search: Search, progress: Progress
    ) -> Iterator[tuple[Workspace, Plan]]:
        """With all the given sites. What is to be refused is refused before anything is built."""
        plan, pinned = self.existing, self.pinned
        if len(pinned) and not travel.has_map and pinned.key is None:
            raise InputError(tr("With a MATRIX, pinned sites must be a Plan with a key for each."))
        check_problem(self.problem, pinned if len(pinned) else plan, travel, search)
        plan = Plan.of(plan, key=travel.site_keys) if len(plan) else plan
        with Workspace(study, travel, threads=search.threads, progress=progress) as workspace:
            yield workspace, with_pinned(workspace.scene, plan, pinned) if len(pinned) else plan

    def solved(
        self, study: Study, travel: Travel, search: Search, prove: bool, progress: Progress
    ) -> Facilities:
        with self.opened(study, travel, search, progress) as (workspace, plan):
            result = solve(
                workspace, self.problem, plan, search=search, prove=prove, wanted=self.wanted
            )
        return self.labelled(result, plan)

    def labelled(self, result: Labelled, plan: Plan) -> Labelled:
        return with_labels(result, plan) if self.has_labels else result
