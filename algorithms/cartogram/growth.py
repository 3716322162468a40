"""How much each part of the map should grow so that density to the power x is even."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.paths import Paths
from ..geometry.region import region_of
from ..inputs import Shapes
from ..population.demand import Demand
from ..population.scene import Scene
from ..runtime.progress import Monitor

# Land without people shrinks to this share of its area: small, but still there to be drawn.
FLOOR = 0.005
# No populated polygon is asked to shrink further than this; rounding would swallow it.
LEAST = 1e-6


@dataclass(frozen=True)
class Growth:
    """Pieces whose `people` are the area that they gain, or lose if negative. The rest keeps its
    area.

    For a population of polygons, `polygon_target` is the area that each should have.
    """

    gain: Demand
    land_km2: float
    polygon_target: np.ndarray | None

    def target_areas(self, polygons: Paths, monitor: Monitor) -> np.ndarray:
        area = polygons.areas()
        gained = self.gain.people_in(region_of(polygons), len(area), monitor)
        return np.maximum(area + gained, LEAST * area)


def field_growth(areal: Demand, scene: Scene, exponent: float) -> Growth:
    """For a raster or smoothed points. Every place below the floor is raised to it."""
    land = Demand.over_quads(scene.region.trapezoid, scene.region.feature)
    density = areal.people / areal.area
    power = (density / density.max()) ** exponent
    above = np.maximum(power * land.total / (power * areal.area).sum() - FLOOR, 0) * areal.area
    above *= (1 - FLOOR) * land.total / above.sum()
    gain = (
        areal.with_people(above).select(above > 0).joined(land.with_people((FLOOR - 1) * land.area))
    )
    return Growth(gain, land.total, None)


def polygon_growth(scene: Scene, polygons: Paths, exponent: float, monitor: Monitor) -> Growth:
    pieces, count, layer = scene.demand, len(polygons.layouts), scene.study.population
    area, people = (
        np.bincount(pieces.source, column, count) for column in (pieces.area, pieces.people)
    )
    unknown = np.zeros(count, bool)
    if isinstance(layer, Shapes) and layer.people is not None:
        unknown = np.isnan(np.asarray(layer.people, float))
    filled, empty = people > 0, (people == 0) & (area > 0) & ~unknown
    density = people[filled] / area[filled]
    power = (density / density.max()) ** exponent
    scale = np.where(empty, FLOOR, 1.0)
    room = area[filled].sum() + (1 - FLOOR) * area[empty].sum()
    scale[filled] = np.maximum(power * room / (power * area[filled]).sum(), LEAST)
    if empty.any():
        monitor.warn(
            f"{empty.sum():,} polygons have zero people and shrink to a floor of {FLOOR:.1%} of "
            "their area."
        )
    if unknown.any():
        monitor.warn(f"{unknown.sum():,} polygons have a NULL value and keep their area.")
    gain = pieces.with_people((scale[pieces.source] - 1) * pieces.area)
    return Growth(gain, float(area.sum()), np.nan_to_num(polygons.areas()) + (scale - 1) * area)
