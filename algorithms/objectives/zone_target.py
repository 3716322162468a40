"""A target for every zone: first the least of Σ pⱼ max(0, target − coverageⱼ), in points, and then
the most people covered. It is maximal covering with a soft quota for each zone j, of priority pⱼ.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from ..errors import InputError
from ..inputs import Aim, Search, Shapes
from ..runtime.progress import Monitor
from ..solvers.cover.quotas import MET_WITHIN, Merit, Quotas
from ..words import tr
from .base import Achieved, Grounds, ObjectiveFunction, SiteGains, Wording
from .maximal_covering import MaximalCovering

if TYPE_CHECKING:
    from ..solvers.bounds.lagrangian import Bound, Relaxation
    from ..solvers.bounds.quotas import QuotaBounds
    from ..solvers.cover.solver import QuotaSolver
    from ..solvers.instance import Instance, Sites
    from ..travel.costs import Costs

# In the merit of one more site, covering everyone is worth this many points of shortfall.
_TIE_POINTS = 1e-6


@dataclass(frozen=True, eq=False)
class ZoneTarget(Aim):
    """This `percent` of the people of each of the `zones` are to be within the travel's limit.

    `priority` has a weight for each zone. It multiplies the zone's shortfall, and its people.
    """

    percent: float
    zones: Shapes | None = None
    priority: np.ndarray | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.percent <= 100:
            raise InputError(tr("ZONE_TARGET_PERCENT must be from 0 to 100."))
        if self.zones is not None:
            object.__setattr__(self, "zones", Shapes.of(self.zones, name="zones"))

    def function(self, limit: float) -> ObjectiveFunction:
        return ZoneCovering(limit, aim=self)


@dataclass
class _Kept:
    """Tables take long to make, and one job asks several questions of each."""

    solver: QuotaSolver | None = None


@dataclass(frozen=True)
class _Fitting:
    """`reported` judges the trips that are reported, and `modelled` those of the travel model."""

    reported: Quotas
    modelled: Quotas
    people: np.ndarray
    weight: np.ndarray
    kept: _Kept = field(default_factory=_Kept)


@dataclass(frozen=True, eq=False)
class ZoneCovering(MaximalCovering):
    aim: ZoneTarget = field(default_factory=lambda: ZoneTarget(0.0))
    fitting: _Fitting | None = None

    takes_capacity = False
    has_own_gains = True

    def fitted(self, grounds: Grounds) -> ZoneCovering:
        aim, people = self.aim, grounds.people
        of_zone, priority = grounds.priorities(aim.zones, aim.priority)
        limits = np.full(len(people), float(self.limit))
        reported = Quotas(grounds.residents(aim.zones), of_zone, float(aim.percent), limits)
        # People who are spread across a part must be nearer, by its centre, to be covered.
        room = self.limit**2 - grounds.variance
        reach = np.where(room >= 0, np.sqrt(np.abs(room)), -1.0)
        weight = people if priority is None else people * priority
        fitting = _Fitting(reported, replace(reported, reach=reach), people, weight)
        return replace(self, priority=priority, fitting=fitting)

    def standing(self, cost: np.ndarray, people: np.ndarray) -> np.ndarray:
        quotas = self._fit.reported
        shortfall = quotas.shortfall(quotas.are_covered(cost))
        return np.column_stack([shortfall, super().standing(cost, people)])

    def figures(self, outcomes: np.ndarray) -> dict[str, float]:
        quotas = self._fit.reported
        is_covered = quotas.are_covered(outcomes)
        lack, percents = quotas.lack(is_covered), quotas.percents(is_covered)
        return {
            "worst_zone_percent": float(percents[quotas.each > 0].min(initial=100.0)),
            "zones_below": float(np.count_nonzero(lack)),
            "shortfall": float(lack.sum()),
        }

    def gains(
        self, now: np.ndarray, trips: Costs, rows: np.ndarray, scale: np.ndarray, places: int
    ) -> SiteGains:
        from scipy.sparse import csr_matrix

        fit = self._fit
        quotas, own = fit.reported, trips.persons()
        is_covered, person = quotas.are_covered(now), rows[own]
        is_new = quotas.are_covered(trips.cost, person) & ~is_covered[person]
        entries = scale[own[is_new]], (person[is_new], trips.site[is_new])
        won = csr_matrix(entries, (len(now), places))
        by_zone = (quotas.residents @ won).tocoo()
        zone = by_zone.row
        relief = np.minimum(by_zone.data * quotas.each[zone], quotas.lack(is_covered)[zone])
        merit = np.bincount(by_zone.col, relief * quotas.priority[zone], places)
        merit = merit + _TIE_POINTS * (won.T @ fit.weight) / fit.weight.sum()
        return SiteGains(100 * (won.T @ fit.people) / fit.people.sum(), merit)

    def placed(
        self,
        instance: Instance,
        search: Search,
        monitor: Monitor,
        start: np.ndarray,
        on_plan: Callable[[Sites], None],
    ) -> Sites:
        return self._solver(instance, search).best(instance.count or 0, start, monitor, on_plan)

    def fewest(
        self, instance: Instance, least_trips: np.ndarray, search: Search, monitor: Monitor
    ) -> Sites:
        """With as few new sites as are found to leave only the shortfall of the `least_trips`."""
        is_coverable = self._fit.reported.are_covered(least_trips)
        return self._solver(instance, search).fewest(is_coverable, monitor)

    def curve(
        self,
        instance: Instance,
        plans: Sequence[Sites],
        targets: Sequence[float],
        search: Search,
        monitor: Monitor,
    ) -> list[Sites]:
        """For each target, a plan with as many sites as these have, and no worse than any."""
        return self._solver(instance, search).curve(plans, targets, monitor)

    def least_count(
        self, relaxed: Relaxation, achieved: Achieved, count: int, search: Search, monitor: Monitor
    ) -> int:
        """No plan with fewer new sites has as little shortfall as this one, which has `count`."""
        if not count:
            return 0
        bounds = self._bounds(relaxed, search, monitor.span(0, 0.3))
        return bounds.least_count(count, self._merit(achieved).shortfall, monitor.span(0.3, 1))

    def bound(
        self, relaxed: Relaxation, achieved: Achieved, search: Search, monitor: Monitor
    ) -> Bound:
        from ..solvers.bounds.lagrangian import Bound

        fit, own = self._fit, self._merit(achieved)
        bounds = self._bounds(relaxed, search, monitor.span(0, 0.3))
        best = bounds.best(relaxed.instance.count or 0, own, monitor.span(0.3, 1))
        percent = 100 * own.covered / fit.weight.sum()
        most = max(100 * best.covered / fit.weight.sum(), percent)
        # A bound is rounded away from the plan, so that it stays true.
        shown = min(math.ceil(100 * most - 1e-9) / 100, 100.0)
        found = Bound(most, against=percent)
        if own.shortfall - best.shortfall > 2 * MET_WITHIN * (1 + fit.reported.priority.sum()):
            found = Bound(best.shortfall, against=own.shortfall)
            text = tr(
                "no plan can fall short of the target by less than {2:,.2f} points over all the "
                "zones; this one falls short by {3:,.2f}. None that falls no further short can "
                "bring more than {0:.2f}% within the limit; this one brings {1:.2f}%."
            )
            if best.shortfall < 0.01:
                text = tr(
                    "no plan that falls no further short of the target can bring more than "
                    "{0:.2f}% within the limit; this one brings {1:.2f}%. It falls short by "
                    "{3:,.2f} points over all the zones, and a plan that meets the target has not "
                    "been ruled out."
                )
        elif own.shortfall:
            text = tr(
                "no plan falls less short of the target, and none that falls as short can bring "
                "more than {0:.2f}% within the limit; this one brings {1:.2f}%."
            )
        else:
            text = tr(
                "no plan that meets the target in every zone can bring more than {0:.2f}% within "
                "the limit; this one brings {1:.2f}%."
            )
        least = math.floor(100 * best.shortfall) / 100
        claims = [text.format(shown, percent, least, own.shortfall)]
        if self.priority is not None:
            claims.append(tr("In these figures, each zone counts by its priority."))
        elif abs(percent - achieved.value) > 1e-6:
            claims.append(tr("These figures count people in small parts, as the zones' do."))
        if bounds.is_lumped:
            claims.append(tr("People are bounded in small groups, which loosens the bound."))
        return replace(found, claim=" ".join(claims))

    def wording(self, served_share: float = 1.0) -> Wording:
        none_is_better = tr(
            "no plan falls less short of the zones' target, and none that falls as short brings "
            "more people within the limit."
        )
        if self.aim.priority is not None:
            none_is_better = tr(
                "with the zones weighted by their priority, no plan falls less short of their "
                "target, and none that falls as short brings more people within the limit."
            )
        return replace(super().wording(served_share), none_is_better=none_is_better)

    @property
    def _fit(self) -> _Fitting:
        return cast(_Fitting, self.fitting)

    def _merit(self, achieved: Achieved) -> Merit:
        fit = self._fit
        is_covered = fit.reported.are_covered(achieved.outcomes)
        return Merit(float(fit.reported.shortfall(is_covered)), float(fit.weight @ is_covered))

    def _solver(self, instance: Instance, search: Search) -> QuotaSolver:
        from ..solvers.cover.solver import QuotaSolver

        fit = self._fit
        solver = fit.kept.solver
        if solver is None or not solver.is_for(instance, search):
            plain = replace(instance, objective=MaximalCovering(self.limit))
            solver = fit.kept.solver = QuotaSolver(plain, fit.modelled, search)
        return solver

    def _bounds(self, relaxed: Relaxation, search: Search, monitor: Monitor) -> QuotaBounds:
        from ..solvers.bounds.quotas import QuotaBounds

        return QuotaBounds.of(relaxed, self._fit.modelled, search.effort, monitor)
