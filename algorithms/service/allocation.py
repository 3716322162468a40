"""Which facility each input point, polygon or cell uses, as rows and as lines."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.paths import line_wkb
from ..inputs import Raster
from ..population import cells
from ..population.demand import Demand
from ..population.quadrature import Clusters
from ..results import DesireLines, Shares
from .demand_points import DemandPoints, Served

# A raster's cells are gathered into about this many lines, or this many for each facility.
LINES, LINES_EACH = 1200, 6


class _Groups(NamedTuple):
    """Rows of trips gathered by a key. `first` is a row of each."""

    group: np.ndarray
    first: np.ndarray
    weight: np.ndarray

    @classmethod
    def by(cls, key: np.ndarray, weight: np.ndarray) -> _Groups:
        heaviest_first = np.argsort(-weight, kind="stable")
        _, first, group = np.unique(key[heaviest_first], return_index=True, return_inverse=True)
        return cls(group[np.argsort(heaviest_first)], heaviest_first[first], weight)

    def sum(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.group, values, len(self.first))

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Of those that are finite."""
        weight = np.where(np.isfinite(values), self.weight + 1e-300, 0)
        total = self.sum(weight)
        return self.sum(weight * np.nan_to_num(values, posinf=0)) / np.where(total, total, np.nan)


def allocate(
    demand_points: DemandPoints, served: Served, before: np.ndarray | None, is_shared: bool
) -> Shares:
    """Items without people get a facility too. `before` has a trip for each row of the demand
    points.

    A cell has one row, with its main facility, unless a capacity `is_shared` out within it.
    """
    source, layer = demand_points.source[served.point], demand_points.scene.study.population
    weight = np.where(
        demand_points.people[served.point] > 0, served.people, demand_points.presence[served.point]
    )
    side = served.facility + 1
    if isinstance(layer, Raster) and not is_shared:
        side = side > 0
    groups = _Groups.by(source * (int(side.max()) + 1) + side, weight)
    source, facility = source[groups.first], served.facility[groups.first]
    xy = None
    if isinstance(layer, Raster):
        row, column = np.divmod(source, layer.values.shape[1])
        xy = cells.to_crs(layer, column + 0.5, row + 0.5)
        if not is_shared:
            ballots = _Groups.by(
                groups.group * (served.facility.max() + 2) + served.facility + 1, weight
            )
            winners = ballots.first[np.argsort(ballots.sum(weight), kind="stable")]
            facility[groups.group[winners]] = served.facility[winners]
    people, demand = groups.sum(served.people), demand_points.scene.demand
    # Free of the rounding in the sum of its parts, an item keeps exactly its own number.
    people /= np.maximum(np.bincount(source, people), 1e-300)[source]
    people *= np.bincount(demand.source, demand.people)[source]
    # An item's largest share comes first.
    order = np.lexsort((-groups.sum(weight), source))
    return Shares(
        source[order],
        facility[order],
        people[order],
        groups.mean(served.km)[order],
        None if xy is None else xy[order],
        groups.mean(served.cost)[order] if demand_points.model.is_timed else None,
        None if before is None else groups.mean(before[served.point])[order],
    )


def desire_lines(demand_points: DemandPoints, served: Served, sites: np.ndarray) -> DesireLines:
    """From the centre of each feature's people who use a facility. `sites` are in the plane."""
    rows = np.flatnonzero((served.facility >= 0) & (served.people > 0))
    point, facility, people = served.point[rows], served.facility[rows], served.people[rows]
    scene, model, xy, home = (
        demand_points.scene,
        demand_points.model,
        demand_points.locations.xy[point],
        demand_points.source[point],
    )
    if isinstance(scene.study.population, Raster) and len(rows):
        count = max(LINES, LINES_EACH * len(sites))
        if len(np.unique(home)) > count:
            centres = Clusters(Demand.at_points(xy, people), count).split_to(count).xy
            home = cKDTree(centres).query(xy)[1].astype(np.int64)
    groups = _Groups.by(home * len(sites) + facility, people)
    starts, facility = np.column_stack([groups.mean(axis) for axis in xy.T]), facility[groups.first]
    paths = list(np.stack([starts, sites[facility]], axis=1))
    if model.degrees:  # a great circle is a curve on the map
        paths = model.routes(model.sites(sites[facility]), model.people(starts))
    wkb = scene.plane.shapes_back(list(map(line_wkb, paths)), scene.study.population.crs, False)
    minutes = groups.mean(served.cost[rows]) if model.is_timed else None
    return DesireLines(wkb, facility, groups.sum(people), groups.mean(served.km[rows]), minutes)
