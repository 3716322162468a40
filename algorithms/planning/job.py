"""What the planning functions share: the brief, and the steps from it to a result."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from .. import limits
from ..errors import InputError
from ..inputs import Capacities, Objective, Points, Search, Shapes, Study, Travel
from ..results import Facilities
from ..runtime.progress import Monitor, Progress
from ..runtime.threads import Pool
from ..service.aim import Aim
from ..solvers.instance import Instance
from ..words import tr
from .checks import check_question
from .describe import Wanted, describe
from .proving import proven
from .solving import most_sites, place
from .workspace import Workspace


@dataclass(frozen=True)
class Request:
    """The keywords of `optimal_facilities`. Without a `count`, money decides it."""

    study: Study
    count: int | None
    existing: Points | None
    candidates: Points | Shapes | None
    capacity: float | None
    capacities: Capacities
    travel: Travel
    objective: Objective
    target_percent: float
    split: bool
    prove: bool
    search: Search
    wanted: Wanted

    def run(
        self, progress: Progress, amend: Callable[[Instance], Instance] = lambda same: same
    ) -> Facilities:
        """`amend` adds the terms of a budget, or of closing."""
        self._check()
        monitor, searched = Monitor(progress), 0.5 if self.prove else 0.85
        aim = Aim(Objective(self.objective), self.travel.limit, self.target_percent / 100)
        with Pool(self.search.threads) as pool:
            given = (self.study, self.travel, self.existing, self.candidates)
            workspace = Workspace.of(*given, pool, monitor.span(0, 0.08))
            terms = (self.capacity, self.capacities, self.split)
            instance = amend(workspace.instance(aim, self.count, *terms))
            if self.count and self.count > (most := most_sites(workspace, instance)):
                kind = (
                    tr("distinct populated points") if instance.feasible else tr("candidate sites")
                )
                raise InputError(
                    tr("COUNT is {:,} but there are only {:,} {}; lower it.").format(
                        self.count, most, kind
                    )
                )
            solution = place(workspace, instance, self.search, monitor.span(0.08, searched))
            proof = None
            if self.prove and math.isfinite(solution.value):  # else nobody has a trip
                solution, proof = proven(solution, self.search, monitor.span(searched, 0.85))
            result = describe(solution, self.wanted, monitor.span(0.85, 1), self.search.effort)
        if self.count is None:
            result = replace(result, build_cost=solution.build_cost, total_cost=solution.total_cost)
        if instance.travel_cost is not None:
            result = replace(result, value=solution.total_cost)
        return replace(result, proof=proof)

    def _check(self) -> None:
        own = (self.capacities.existing, self.capacities.candidates)
        has_capacity = self.capacity is not None or any(column is not None for column in own)
        limits.check_facilities(self.count or 0)
        if has_capacity:
            fixed = len(self.existing.xy) if self.existing else 0
            limits.check_capacity_facilities((self.count or 0) + fixed)
        if self.capacity is not None and not 0 < self.capacity < math.inf:
            raise InputError(tr("CAPACITY must be above zero; leave it blank for no limit."))
        check_question(
            objective=self.objective,
            has_limit=(self.travel.within_km, self.travel.within_minutes) != (None, None),
            has_capacity=has_capacity,
            split=self.split,
            prove=self.prove,
            method=self.search.method,
            is_straight=self.travel.is_straight,
            target_percent=self.target_percent,
        )
