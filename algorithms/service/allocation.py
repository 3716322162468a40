"""Which facility each input point, polygon or cell uses."""

from __future__ import annotations

import numpy as np

from ..inputs import Raster
from ..population.quadrature import quadrature_of
from ..population.scene import Scene
from ..results import Shares
from ..runtime.threads import Pool
from .nearest import nearest_two
from .transport import Assignment

# A polygon is judged on about this many points, and the whole layer on no more than the second.
POLYGON_SAMPLES, LAYER_SAMPLES = 400, 2_000_000


def allocate(scene: Scene, sites: np.ndarray, assignment: Assignment | None, pool: Pool) -> Shares:
    """Items without people get a facility too. `assignment` overrides the populated points."""
    demand = scene.demand
    spacing = np.full(len(demand.xy), np.inf)
    if scene.polygons is not None:
        area = np.bincount(demand.source, demand.area)
        spacing = np.sqrt(
            area[demand.source] / np.clip(LAYER_SAMPLES / len(area), 1, POLYGON_SAMPLES)
        )
        # By area, so that an empty polygon has a mean distance as well.
        demand = demand.with_people(demand.area)
    parts = demand.samples(spacing)
    points = quadrature_of(parts.xy, parts.people, np.zeros(len(parts.xy)))
    facility = np.empty(len(parts.xy), np.int64)
    facility[points.order] = nearest_two(points, sites, pool).site[:, 0]
    distance = np.sqrt(((parts.xy - sites[facility, :2]) ** 2).sum(axis=1) + parts.variance)
    source = demand.source[parts.piece]
    if demand.is_points:
        if assignment is None:
            return Shares(source, facility, parts.people, distance)
        empty = parts.people == 0
        return Shares(
            np.concatenate([source[empty], scene.populated.source[assignment.point]]),
            np.concatenate([facility[empty], assignment.facility]),
            np.concatenate([parts.people[empty], assignment.people]),
            np.concatenate([distance[empty], assignment.distance]),
        )
    pairs, first, row = np.unique(
        source * len(sites) + facility, return_index=True, return_inverse=True
    )
    weight = np.bincount(row, parts.people)
    mean = np.bincount(row, parts.people * distance) / np.maximum(weight, 1e-300)
    if isinstance(scene.study.population, Raster):
        xy = scene.plane.back(parts.xy[first], scene.study.population.crs)
        return Shares(source[first], facility[first], weight, mean, xy)
    density = (scene.demand.people / scene.demand.area)[parts.piece[first]]
    largest_first = np.argsort(-weight, kind="stable")
    columns = (pairs // len(sites), pairs % len(sites), weight * density, mean)
    return Shares(*(column[largest_first] for column in columns))
