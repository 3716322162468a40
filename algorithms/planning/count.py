"""How Many Facilities: trips and coverage against count, and the least that meets a target."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import limits
from ..errors import InputError
from ..inputs import Effort, Objective, Points, Search, Shapes, Study, Travel
from ..results import SLOWER, CountCurve, Trips
from ..runtime.progress import Monitor, Progress
from ..service.losses import Uncovered
from ..solvers.discrete.solver import thinned, with_ties_broken
from ..solvers.instance import Instance
from ..words import headcount, tr
from .checks import check_targets
from .describe import described
from .grounds import least_costs
from .placing import most_sites, place
from .plan import Plan
from .posing import pose
from .problem import Problem, Wanted
from .solution import Solution, served_by
from .workspace import Workspace

# Counts on the curve, evenly spaced in their logarithm. The law fills in between them.
CURVE_COUNTS = 7
# Coverage this little short of a target is rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class _Target:
    """A mean trip of at most `value`, or with `is_percent` that much coverage at least."""

    value: float
    is_percent: bool

    def is_met(self, solution: Solution) -> bool:
        if self.is_percent:
            return solution.value >= self.value - _ROUNDING
        return solution.value <= self.value


def facility_count(
    study: Study,
    max_count: int,
    *,
    target_mean_km: float | None = None,
    existing: Points | None = None,
    candidates: Points | Shapes | None = None,
    search: Search = Search(),
    travel: Travel = Travel(),
    target_mean_minutes: float | None = None,
    target_percent: float | None = None,
    layout: bool = False,
    progress: Progress = None,
) -> CountCurve:
    """For a mean trip, each count is solved as `optimal_facilities` would with the same `search`.

    With `target_percent`, they are solved for the most people within the travel's limit.
    """
    if max_count < 1:
        raise InputError(tr("MAX_COUNT must be at least 1."))
    limits.check_facilities(max_count, "MAX_COUNT")
    if not travel.is_straight or target_percent is not None:
        limits.check_routed_facilities(max_count, "MAX_COUNT")
    target = _target(travel, target_mean_km, target_mean_minutes, target_percent)
    objective = Objective.MEAN if target_percent is None else Objective.COVERAGE
    problem = Problem(count=max_count, objective=objective, candidates=candidates)
    with Workspace(study, travel, threads=search.threads, progress=progress) as workspace:
        monitor = workspace.begin()
        posed = pose(workspace, problem, Plan.of(existing, key=travel.site_keys))
        instance = posed.instance
        if max_count > (most := most_sites(workspace, instance)):
            monitor.warn(
                tr(
                    "There [0:is|are] only {:,} [place|places] for a facility, so the curve ends "
                    "there."
                ).format(most)
            )
            max_count = most
        curve = _Curve(workspace, instance, search, monitor.span(0.05, 0.9))
        curve.sketch(max_count)
        needed = curve.least_for(target) if target else None
        reachable = _reachable_percent(workspace, instance)
        if target and needed is None:
            monitor.warn(_shortfall(target, curve.solved[max(curve.solved)], reachable))
        facilities = None
        if layout:
            chosen = curve.finished(max(curve.solved) if needed is None else needed)
            # With a limit, the allocation says who is left out.
            wanted = Wanted(allocation=travel.limit is not None)
            facilities = described(chosen, posed, wanted, monitor.span(0.9, 1), search.effort)
    monitor.step(1)
    rows = sorted(curve.solved)
    trips: list[Trips] = [curve.solved[count].service.trips for count in rows]
    total = workspace.scene.demand.total

    def column(name: str) -> np.ndarray:
        return np.array([getattr(row, name) for row in trips], float)

    def percent(name: str) -> np.ndarray | None:
        return None if travel.limit is None else 100 * column(name) / total

    return CountCurve(
        np.array(rows, np.int64),
        column("mean_km"),
        column("p90_km"),
        needed,
        total,
        mean_min=column("mean_min") if travel.is_timed else None,
        p90_min=column("p90_min") if travel.is_timed else None,
        covered_percent=percent("covered"),
        unreached=trips[-1 if needed is None else rows.index(needed)].unreached,
        reachable_percent=reachable,
        layout=facilities,
        covered_if_slower_percent=percent("covered_if_slower"),
    )


class _Curve:
    def __init__(
        self, workspace: Workspace, instance: Instance, search: Search, monitor: Monitor
    ) -> None:
        self.workspace, self.instance, self.search, self.monitor = (
            workspace,
            instance,
            search,
            monitor,
        )
        self.solved: dict[int, Solution] = {}
        self._thinnest = -1
        self._rough: set[int] = set()
        self._is_covering = instance.objective.loss.counts_people

    def sketch(self, max_count: int) -> None:
        counts = np.unique(
            np.geomspace(1, max_count, CURVE_COUNTS).round().astype(np.int64)
        ).tolist()
        if max_count <= CURVE_COUNTS + 3:
            counts = list(range(1, max_count + 1))
        for count in [0] * (len(self.instance.existing) > 0) + counts:
            self._solve(count, is_rough=self._is_covering)
            if self._is_covering and self.solved[count].value >= 100 - _ROUNDING:
                break

    def least_for(self, target: _Target) -> int | None:
        """Close in on a count that meets the target, where one fewer does not."""
        while met := [count for count, solution in self.solved.items() if target.is_met(solution)]:
            high = min(met)
            low = max((count for count in self.solved if count < high), default=0)
            if high > 1 and target.is_percent and self._thinned(high, target):
                continue
            if high - low <= 1 and (low not in self._rough or self._is_thin(high, target)):
                return high
            is_thin = self._is_thin(high, target)
            self._solve(high - 1 if is_thin else self._guess(low, high, target), is_thin)
        return None

    def finished(self, count: int) -> Solution:
        """Among layouts that cover as many, the one with the shorter mean trip."""
        solution = self.solved[count]
        if self._is_covering and count:
            sites = with_ties_broken(
                solution.instance, solution.sites, self.search, self.monitor.quiet()
            )
            better = served_by(self.workspace, solution.instance, sites, self.monitor)
            if better.value >= solution.value - _ROUNDING:
                self.solved[count] = better
        return self.solved[count]

    def _solve(self, count: int, is_rough: bool) -> None:
        """A rough layout only fills in the curve, and gets less effort."""
        search = replace(self.search, effort=Effort(max(self.search.effort - is_rough, 0)))
        (self._rough.add if is_rough and count else self._rough.discard)(count)
        done = [k / (k + 3) * (1 + 3 / 20) for k in (len(self.solved), len(self.solved) + 1)]
        instance, span = replace(self.instance, count=count), self.monitor.span(*done)
        self._note(count, place(self.workspace, instance, search, span, breaks_ties=False))

    def _note(self, count: int, solution: Solution) -> None:
        self.solved[count] = solution
        if self._is_covering:
            said = tr("{:,} new [facility|facilities]: {:.4g}% within the limit.")
        elif self.workspace.model.is_timed:
            said = tr("{:,} new [facility|facilities]: mean trip {:.4g} [minute|minutes].")
        else:
            said = tr("{:,} new [facility|facilities]: mean distance {:.4g} km.")
        said = said.format(count, solution.value)
        self.monitor.info(said + " " + _if_slower(solution) if self._is_covering else said)

    def _is_thin(self, count: int, target: _Target) -> bool:
        return target.is_percent and count == self._thinnest

    def _thinned(self, high: int, target: _Target) -> bool:
        """Where everyone is to be covered, take sites from a layout for as long as it is."""
        solution = self.solved[high]
        if solution.value > target.value + _ROUNDING or self._is_thin(high, target):
            return False
        sites = thinned(solution.instance, solution.sites, self.search, self.monitor.quiet())
        count = self._thinnest = len(sites) - len(self.instance.existing)
        thinner = served_by(
            self.workspace, replace(self.instance, count=count), sites, self.monitor
        )
        if count == high or not target.is_met(thinner):
            self._thinnest = high
            return False
        self._note(count, thinner)
        return True

    def _guess(self, low: int, high: int, target: _Target) -> int:
        """For a mean, by the law that trips go as 1/sqrt(count). For coverage, halfway."""
        above, below = self.solved[low].value, self.solved[high].value
        if target.is_percent or not above > below:
            return (low + high) // 2
        fixed = len(self.instance.existing)
        start, end = (low + fixed) ** -0.5, (high + fixed) ** -0.5
        guess = (start + (end - start) * (above - target.value) / (above - below)) ** -2 - fixed
        return min(max(math.ceil(guess), low + 1), high - 1)


def _target(
    travel: Travel, km: float | None, minutes: float | None, percent: float | None
) -> _Target | None:
    has_limit = (travel.within_km, travel.within_minutes) != (None, None)
    check_targets(km, minutes, percent, is_timed=travel.is_timed, has_limit=has_limit)
    if percent is not None:
        return _Target(percent, True)
    mean = km if minutes is None else minutes
    return None if mean is None else _Target(mean, False)


def _reachable_percent(workspace: Workspace, instance: Instance) -> float | None:
    """The people within the limit of some place where a facility is, or could be."""
    if (limit := workspace.travel.limit) is None:
        return None
    missed = instance.weight @ Uncovered(limit).misses(least_costs(instance))
    return float(100 * (1 - missed / instance.weight.sum()))


def _if_slower(solution: Solution) -> str:
    workspace, covered = solution.workspace, solution.service.trips.covered_if_slower or 0.0
    if workspace.model.is_timed:
        said = tr("If trips took {:.0%} longer, it would be {:.4g}%.")
    else:
        said = tr("If trips were {:.0%} longer, it would be {:.4g}%.")
    return said.format(SLOWER - 1, 100 * covered / workspace.scene.demand.total)


def _shortfall(target: _Target, largest: Solution, reachable: float | None) -> str:
    count, total = largest.instance.count or 0, largest.workspace.scene.demand.total
    if not target.is_percent:
        fixed = len(largest.instance.existing)
        needed = (count + fixed) * (largest.value / target.value) ** 2 - fixed
        if largest.workspace.model.is_timed:
            text = tr(
                "The target of {:g} [minute|minutes] is not reached: {:,} [facility "
                "gives|facilities give] {:.4g} [minute|minutes]. With free sites it takes about "
                "{:,.0f}; raise MAX_COUNT."
            )
        else:
            text = tr(
                "The target of {:g} km is not reached: {:,} [facility gives|facilities give] "
                "{:.4g} km. With free sites it takes about {:,.0f}; raise MAX_COUNT."
            )
        return text.format(target.value, count, largest.value, needed)
    said = tr(
        "The target of {:g}% is not reached: {:,} new [facility covers|facilities cover] {:.4g}%."
    ).format(target.value, count, largest.value)
    said += " " + _if_slower(largest)
    if reachable is None or reachable >= target.value - _ROUNDING:
        return said + " " + tr("More facilities would reach it; raise MAX_COUNT.")
    return (
        said
        + " "
        + tr(
            "No number of them covers more than {:.4g}%: {} [person lives|people live] beyond the "
            "limit of every possible site. The report says where."
        ).format(reachable, headcount(total * (1 - reachable / 100)))
    )
