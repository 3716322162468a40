"""What an objective may learn of a job, as `objectives/base.py` describes it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_matrix

from ..errors import InputError
from ..inputs import Objective, Points, Search, Shapes
from ..objectives import objective_for
from ..runtime.progress import Monitor
from ..solvers.instance import Instance, Sites
from ..travel.columns import TripColumns
from ..travel.model import Locations, TravelModel
from ..words import tr
from .placing import check_enough_sites, place
from .solution import served_by

if TYPE_CHECKING:
    from .workspace import Workspace

# Beyond this ratio between priorities, the least would be lost in the rounding of the greatest.
MOST_PRIORITY_RATIO = 1e9


@dataclass(frozen=True)
class JobGrounds:
    """The `instance` weighs real people. Without a `search`, no plan is sought."""

    workspace: Workspace
    instance: Instance
    search: Search | None = None
    existing_sizes: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def model(self) -> TravelModel:
        return self.instance.model

    @property
    def locations(self) -> Locations:
        return self.instance.people

    @property
    def people(self) -> np.ndarray:
        return self.instance.weight

    @property
    def variance(self) -> np.ndarray:
        return self.workspace.variance

    @property
    def columns(self) -> TripColumns:
        return self.workspace.columns

    @property
    def existing(self) -> Sites:
        return self.instance.existing

    def located(self, points: Points | None, keys: np.ndarray | None = None) -> Locations:
        if points is None:
            return self.existing.locations.select(slice(0))
        if keys is None and not self.model.has_map:
            text = tr("With a MATRIX, each site of '{}' needs its key in the table.")
            raise InputError(text.format(points.name))

        def locate() -> Locations:
            found = self.model.facilities(self.workspace.scene.plane.points(points), keys)
            self.model.review(found, None, points.name)
            return found

        xy, named = np.asarray(points.xy, float), None if keys is None else tuple(keys)
        return self.columns.kept((xy.tobytes(), points.crs, named), locate)

    def residents(self, zones: Shapes | None) -> csr_matrix:
        return self.workspace.zoning(zones).residents

    def priorities(
        self, zones: Shapes | None, priority: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray | None]:
        residents = self.residents(zones)
        of_zone = checked_priority(priority, residents.shape[0], self.model.monitor)
        if (of_zone == 1).all():
            return of_zone, None
        # A part of a cell can stand for people on both sides of a border, or outside all zones.
        inside = residents.T @ np.ones(len(of_zone))
        outside = np.where(inside < self.people * (1 - 1e-9), self.people - inside, 0.0)
        return of_zone, (residents.T @ of_zone + outside) / (inside + outside)

    def least_trips(self) -> np.ndarray:
        return self._least_trips

    @cached_property
    def _least_trips(self) -> np.ndarray:
        return np.hypot(least_costs(self.instance), np.sqrt(self.variance))

    def plain_trips(self, kind: Objective) -> np.ndarray:
        workspace, monitor = self.workspace, self.model.monitor.quiet()
        plain = replace(self.instance, objective=objective_for(kind, workspace.travel.limit))
        if self.search:
            check_enough_sites(workspace, plain)
            return place(workspace, plain, self.search, monitor).outcomes
        if not len(plain.existing):
            return np.full(len(self.people), np.inf)
        return served_by(workspace, plain, plain.existing, monitor).outcomes


def least_costs(instance: Instance) -> np.ndarray:
    """Each person's trip to the nearest place where a facility is, or could be."""
    model, people = instance.model, instance.people
    sites = instance.existing.joined(instance.candidates).locations
    if instance.feasible:
        sites = sites.joined(model.sites(instance.feasible.quickest(model, people.xy)))
    return model.nearest(people, sites).cost[:, 0]


def checked_priority(priority: np.ndarray | None, zones: int, monitor: Monitor) -> np.ndarray:
    """One for each of so many zones."""
    given = np.ones(zones) if priority is None else np.asarray(priority, float)
    if given.shape != (zones,):
        text = tr(
            "Each zone needs a priority: there [0:is|are] {:,} [zone|zones] and {:,} "
            "[value|values]."
        )
        raise InputError(text.format(zones, given.size))
    if wrong := int(((given <= 0) | np.isinf(given)).sum()):
        text = tr("The priority of {:,} [zone|zones] is not a number above zero; 1 is no priority.")
        raise InputError(text.format(wrong))
    if missing := int(np.isnan(given).sum()):
        text = tr("Zones without a priority: {:,}. [It has|They have] been given a priority of 1.")
        monitor.warn(text.format(missing))
    given = np.nan_to_num(given, nan=1.0)
    if given.max() > MOST_PRIORITY_RATIO * given.min():
        text = tr("One zone has over {:,.0f} times the priority of another; bring them closer.")
        raise InputError(text.format(MOST_PRIORITY_RATIO))
    return given
