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
from ..words import tr

# Land without people shrinks to this share of its area: small, but still there to be drawn.
FLOOR = 0.005
# No populated polygon is asked to shrink further than this; rounding would swallow it.
LEAST = 1e-6


@dataclass(frozen=True)
class Field:
    """A density. `pieces` are its `cells` populated ones, and then all the land, with nobody."""

    pieces: Demand
    cells: int
    land_km2: float

    @classmethod
    def of(cls, areal: Demand, scene: Scene) -> Field:
        land = Demand.over_quads(scene.region.trapezoid, scene.region.feature)
        return cls(areal.joined(land.with_people(0 * land.area)), len(areal.xy), land.total)

    def gain(self, exponent: float) -> np.ndarray:
        """The area that each piece gains. Every place below the floor is raised to it."""
        area = self.pieces.area[: self.cells]
        power = powered(self.pieces.people[: self.cells], area, exponent)
        above = np.maximum(power * self.land_km2 / power.sum() - FLOOR * area, 0)
        above *= (1 - FLOOR) * self.land_km2 / above.sum()
        return np.concatenate([above, (FLOOR - 1) * self.pieces.area[self.cells :]])


@dataclass(frozen=True)
class Districts:
    """A population of polygons. `area` is the part of each one's `whole_area` that counts."""

    pieces: Demand
    polygons: Paths
    whole_area: np.ndarray
    area: np.ndarray
    people: np.ndarray

    @classmethod
    def of(cls, scene: Scene, polygons: Paths, monitor: Monitor) -> Districts:
        pieces, count, layer = scene.demand, len(polygons.layouts), scene.study.population
        area, people = (
            np.bincount(pieces.source, column, count) for column in (pieces.area, pieces.people)
        )
        if isinstance(layer, Shapes) and layer.people is not None:
            people[np.isnan(np.asarray(layer.people, float))] = np.nan
        warn_of_empty((people == 0) & (area > 0), monitor)
        if unknown := np.isnan(people).sum():
            monitor.warn(
                tr(
                    "{:,} [polygon has|polygons have] a NULL value and [keeps its|keep their] area."
                ).format(unknown)
            )
        return cls(pieces, polygons, np.nan_to_num(polygons.areas()), area, people)

    @property
    def land_km2(self) -> float:
        return float(self.area.sum())

    def gain(self, exponent: float) -> np.ndarray:
        return (self._scale(exponent) - 1)[self.pieces.source] * self.pieces.area

    def targets(self, exponent: float) -> np.ndarray:
        """The area that each polygon should have."""
        return self.whole_area + (self._scale(exponent) - 1) * self.area

    def targets_of(self, other: Paths, exponent: float, monitor: Monitor) -> np.ndarray:
        """The same for the polygons of another layer."""
        area, gain = other.areas(), self.pieces.with_people(self.gain(exponent))
        return np.maximum(area + gain.people_in(region_of(other), len(area), monitor), LEAST * area)

    def _scale(self, exponent: float) -> np.ndarray:
        return scales(powered(self.people, self.area, exponent), self.area)


def powered(people: np.ndarray, area: np.ndarray, exponent: float) -> np.ndarray:
    """Area times density to the power, in a unit that cannot overflow. NaN stays NaN."""
    filled = people > 0
    density = people[filled] / area[filled]
    power = 0.0 * people
    # The densest can be so far ahead that the power of the rest would round to nothing.
    power[filled] = np.maximum((density / density.max()) ** exponent, 1e-200) * area[filled]
    return power


def scales(power: np.ndarray, area: np.ndarray) -> np.ndarray:
    """Factors that make areas go as `power`, and keep their sum. NaN keeps its area."""
    filled, empty = power > 0, (power == 0) & (area > 0)
    scale = np.where(empty, FLOOR, 1.0)
    room = area[filled].sum() + (1 - FLOOR) * area[empty].sum()
    scale[filled] = np.maximum(power[filled] / power[filled].sum() * room / area[filled], LEAST)
    return scale


def warn_of_empty(is_empty: np.ndarray, monitor: Monitor) -> None:
    if is_empty.any():
        monitor.warn(
            tr(
                "{:,} [polygon has|polygons have] zero people and [shrinks|shrink] to a floor of "
                "{:.1%} of [0:its|their] area."
            ).format(is_empty.sum(), FLOOR)
        )
