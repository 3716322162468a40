"""The steps that every search for the fewest facilities ends with: its plan, and its proof."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from ..inputs import Search
from ..runtime.progress import Monitor
from ..solvers.instance import NEW, Instance, Sites
from .placing import place
from .posing import Posed
from .proving import relaxation_of
from .solution import Solution, served_by

if TYPE_CHECKING:
    from ..solvers.bounds.lagrangian import Relaxation

_Goal = TypeVar("_Goal")


def counted(posed: Posed, sites: Sites) -> Posed:
    """The same job, with as many new sites as were found to be needed."""
    return posed.counting(max(int((sites.kind == NEW).sum()), _lowest_count(posed.instance)))


def fewest_plan(posed: Posed, sites: Sites, search: Search, monitor: Monitor) -> Solution:
    """`posed` is `counted` for these sites. If none was of any use, one is placed all the same."""
    workspace = posed.grounds.workspace
    if not len(sites):
        return place(workspace, posed.instance, search, monitor.quiet())
    return served_by(workspace, posed.instance, sites, monitor.quiet())


def least_count(
    solution: Solution,
    bound: Callable[[Relaxation, _Goal, int, Search, Monitor], int],
    goal: _Goal,
    search: Search,
    monitor: Monitor,
) -> int:
    """By the objective's `bound`, no plan with fewer new sites reaches the `goal`, as this does."""
    if not (count := solution.instance.count):
        return 0
    least = bound(relaxation_of(solution, search), goal, count, search, monitor)
    return max(least, _lowest_count(solution.instance))


def _lowest_count(instance: Instance) -> int:
    """A plan has at least one site."""
    return int(not len(instance.existing))
