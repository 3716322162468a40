"""Open sites with their people: who goes where, and what the plan scores."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from ..geometry.circles import hilbert_order
from ..objectives import ObjectiveFunction
from ..runtime.progress import Monitor
from ..service.assignment import EXACT_RADII, assign
from ..service.demand_points import Served
from ..service.figures import Service
from ..service.nearest import priced
from ..solvers.discrete.enumeration import rounded
from ..solvers.instance import NEW, Instance, Sites
from ..travel.model import Nearest
from .views import Score

if TYPE_CHECKING:
    from .workspace import Workspace


@dataclass(frozen=True)
class Solution:
    """The open sites, existing ones first, and who uses them.

    With `prices`, everyone goes where trip plus price is least. `rows` are the people's trips, if
    finding the prices did not leave them implied. With `is_optimal`, every other plan was tried.
    """

    workspace: Workspace
    instance: Instance
    sites: Sites
    prices: np.ndarray | None
    rows: Served | None = None
    is_optimal: bool = False

    @property
    def objective(self) -> ObjectiveFunction:
        return cast(ObjectiveFunction, self.instance.objective)

    def judged_by(self, instance: Instance) -> Solution:
        """The same plan under another objective, without finding its trips again."""
        other = replace(self, instance=instance, is_optimal=False)
        vars(other).update(served=self.served, service=self.service, people=self.people)
        return other

    @cached_property
    def nearest(self) -> Nearest:
        """Each demand point's nearest site, whatever the prices and capacities."""
        return self.workspace.model.nearest(
            self.workspace.demand_points.locations, self.sites.locations
        )

    @cached_property
    def served(self) -> Served:
        demand_points, model, served = self.workspace.demand_points, self.workspace.model, self.rows
        if served is None:
            if self.prices is not None and self.prices.any():
                found = model.nearest(demand_points.locations, self.sites.locations, 1, self.prices)
                found = found._replace(cost=found.cost - self.prices[found.site])
            else:
                found = self.nearest
            served = Served.at_nearest(found, demand_points.people)
        if self.workspace.is_exact:
            return served
        # People are spread across a part, and so are further on average than its centre.
        km = np.sqrt(served.km**2 + demand_points.variance[served.point])
        return replace(served, km=km, cost=np.where(served.facility >= 0, km, np.inf))

    @cached_property
    def people(self) -> np.ndarray:
        """In each row of the `served` that has any. Without capacities, as in the instance."""
        return self.served.people[self.served.people > 0]

    @cached_property
    def outcomes(self) -> np.ndarray:
        """What the objective judges by, for each row of the `people`: as a rule, their trip."""
        if self.objective.needs.is_nearest:
            return self.served.cost[self.served.people > 0]
        found = self.objective.outcomes_with(self.sites)
        return self.instance.outcomes(self.sites) if found is None else found

    @cached_property
    def service(self) -> Service:
        workspace, model = self.workspace, self.workspace.model
        limit = workspace.travel.limit
        is_areal = model.is_planar and not workspace.scene.demand.is_points
        if is_areal and self.rows is None and len(self.sites):
            return self._integrated(limit)
        return Service.of(self.served, len(self.sites), model.is_timed, limit)

    def _integrated(self, limit: float | None) -> Service:
        model = self.workspace.model
        sites = priced(self.sites.xy, 0.0 if self.prices is None else self.prices)
        return self.workspace.evaluator.measure(sites, model.pool, model.monitor, limit)

    @property
    def build_cost(self) -> float:
        return float(self.sites.cost.sum())

    @property
    def total_cost(self) -> float:
        service = self.service
        travel = service.travel if service.minutes is None else service.minutes
        return self.build_cost + (self.instance.travel_cost or 0.0) * float(travel.sum())

    @property
    def value(self) -> float:
        """The objective, apart from money: a trip, or a percentage of the people."""
        reported = self.objective.reported(self.service.trips, self.workspace.scene.demand.total)
        if reported is None:
            return self.objective.value(self.outcomes, self.people)
        return reported

    @property
    def score(self) -> Score:
        service = self.service
        travel = service.travel if service.minutes is None else service.minutes
        is_own = self.objective.has_own_gains
        return Score(
            trips=service.trips,
            value=self.value,
            total_population=self.workspace.scene.demand.total,
            population=service.people,
            mean=travel / np.where(service.people > 0, service.people, np.nan),
            figures=self.objective.figures(self.outcomes) if is_own else {},
            standing=self.standing if is_own else (),
            customers=self.objective.customers(self.sites, self.outcomes) if is_own else None,
        )

    @property
    def left_out(self) -> float:
        return self.service.trips.unreached + self.service.trips.unserved

    @property
    def is_best_allocation(self) -> bool:
        """Whether no other way to send the people to these sites is better.

        Whole features are packed by a search, and go by their mean trip whatever the objective.
        Among very many trips, the worst within capacities is found only nearly.
        """
        instance, objective = self.instance, self.objective
        if not instance.has_capacity:
            return instance.split or self.workspace.has_point_features or objective.is_mean_trip
        trips = len(self.workspace.demand_points.people) * len(self.sites)
        return instance.split and (objective.is_sum or trips <= EXACT_RADII)

    @cached_property
    def standing(self) -> tuple[float, ...]:
        """Of two plans, the one whose standing is less is better."""
        weight = self.people if self.objective.priority is None else self.instance.weight
        found = self.objective.standing(self.outcomes[None], weight)[0]
        found[-1] += self.instance.charges(self.sites).sum()
        return tuple(rounded(found))


def served_by(workspace: Workspace, instance: Instance, sites: Sites, monitor: Monitor) -> Solution:
    sites = in_order(sites)
    if not instance.has_capacity and instance.split:
        return Solution(workspace, instance, sites, np.zeros(len(sites)))
    found = assign(
        workspace.demand_points,
        sites.locations,
        sites.capacity,
        instance.objective,
        instance.split,
        monitor,
    )
    is_nearest = found.prices is not None and not found.prices.any()
    is_nearest &= len(found.served.point) == len(workspace.demand_points.people)
    loads = np.bincount(found.served.facility + 1, found.served.people, len(sites) + 1)[1:]
    # Measured exactly, an areal load that just fits might just not.
    has_room = (loads < 0.99 * sites.capacity).all()
    return Solution(
        workspace, instance, sites, found.prices, None if is_nearest and has_room else found.served
    )


def in_order(sites: Sites) -> Sites:
    """New sites are numbered along a Hilbert curve, so that near numbers are near places."""
    old, new = np.flatnonzero(sites.kind != NEW), np.flatnonzero(sites.kind == NEW)
    new = new[hilbert_order(sites.xy[new])] if len(new) else new
    return sites.select(np.concatenate([old[np.argsort(sites.index[old])], new]))
