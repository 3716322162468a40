"""Improving a plan that someone is looking at, who is shown each better one."""

from __future__ import annotations

from collections.abc import Callable

from ..inputs import Search
from ..runtime.progress import Monitor
from .describe import plan_of
from .placing import check_enough_sites, place
from .plan import Plan
from .posing import Posed
from .rescoring import Scorer
from .solution import Solution
from .suggesting import Adviser
from .views import Score


def improved(
    scorer: Scorer,
    adviser: Adviser,
    posed: Posed,
    search: Search,
    on_better: Callable[[Plan, Score], None] | None,
    monitor: Monitor,
) -> Plan:
    workspace, instance = scorer.workspace, posed.instance
    check_enough_sites(workspace, instance)

    def show(better: Solution) -> None:
        if on_better:
            on_better(plan_of(better, posed), better.score)

    found = place(workspace, instance, search, monitor, start=posed.start, on_better=show)
    return plan_of(found, posed)
