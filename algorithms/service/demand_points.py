"""The full input as points located in a travel model, and the trips that they make."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.circles import hilbert_order
from ..inputs import Points
from ..population.demand import Samples
from ..population.scene import Scene
from ..travel.model import Locations, Nearest, TravelModel

# Cells and polygons are cut into at least about this many parts in all, most where people crowd.
# A mean is then good to about 0.1%.
PARTS = 100_000
# And each polygon into this many, as far as half of PARTS will go.
POLYGON_PARTS = 400


@dataclass(frozen=True)
class Served:
    """Rows of: this many people of this point go to this facility, at this cost, over these km.

    With facility -1 the cost is infinite: they have no trip, or `has_no_room` at the end of it.
    """

    point: np.ndarray
    facility: np.ndarray
    people: np.ndarray
    cost: np.ndarray
    km: np.ndarray
    has_no_room: np.ndarray

    @classmethod
    def at_nearest(cls, found: Nearest, people: np.ndarray) -> Served:
        point, fits = np.arange(len(people), dtype=np.int64), np.zeros(len(people), bool)
        site = found.site[:, 0].astype(np.int64)
        return cls(point, site, people, found.cost[:, 0], found.km[:, 0], fits)


@dataclass(frozen=True)
class DemandPoints:
    """A row for each point of demand, or part of a cell or polygon, with people or without.

    `piece` indexes the scene's demand, and `variance` is the part's spread along one axis.
    """

    scene: Scene
    model: TravelModel
    locations: Locations
    people: np.ndarray
    piece: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, scene: Scene, model: TravelModel) -> DemandPoints:
        parts = _parts(scene, model) if model.has_map else _one_for_each_item(scene)
        # Near points in near rows make every search quicker.
        order = hilbert_order(parts.xy)
        piece = parts.piece[order].astype(np.int64)
        locations = model.population(parts.xy[order], scene.demand.source[piece])
        return cls(scene, model, locations, parts.people[order], piece, parts.variance[order])

    @cached_property
    def source(self) -> np.ndarray:
        """The input point, polygon or cell that each row is from."""
        return self.scene.demand.source[self.piece].astype(np.int64)

    @cached_property
    def feature(self) -> np.ndarray:
        """Numbered from 0. The points of a multipoint are one feature."""
        layer, label = self.scene.study.population, self.source
        if isinstance(layer, Points) and layer.ids is not None:
            label = np.asarray(layer.ids)[label]
        return np.unique(label, return_inverse=True)[1].astype(np.int64)

    @cached_property
    def presence(self) -> np.ndarray:
        """What a row weighs in its feature's mean trip: its people, or in an empty one its size."""
        size = self.variance + (self.variance == 0)
        return np.where(np.bincount(self.feature, self.people)[self.feature] > 0, self.people, size)

    def middles(self) -> np.ndarray:
        """For each feature, the row nearest to its centre of population."""
        xy, weight = self.locations.xy, self.presence
        sums = np.column_stack([np.bincount(self.feature, weight * axis) for axis in xy.T])
        centre = sums / np.bincount(self.feature, weight)[:, None]
        order = np.lexsort((((xy - centre[self.feature]) ** 2).sum(axis=1), self.feature))
        return order[np.unique(self.feature[order], return_index=True)[1]]


def _parts(scene: Scene, model: TravelModel) -> Samples:
    demand = scene.demand
    if demand.is_points:
        return demand.samples(1.0)
    worth = np.cbrt(demand.people**2 * demand.area)
    spacing = np.sqrt(demand.area * worth.sum() / np.maximum(worth * PARTS, 1e-300))
    if scene.polygons is not None:
        area = np.bincount(demand.source, demand.area)
        each = np.clip(PARTS / 2 / len(area), 1, POLYGON_PARTS)
        spacing = np.minimum(spacing, np.sqrt(area[demand.source] / each))
    return demand.samples(np.maximum(spacing, model.grain_km))


def _one_for_each_item(scene: Scene) -> Samples:
    demand = scene.demand
    if demand.is_points:
        return demand.samples(1.0)
    _, first, item = np.unique(demand.source, return_index=True, return_inverse=True)
    sums = np.column_stack([np.bincount(item, demand.area * axis) for axis in demand.xy.T])
    centre = sums / np.bincount(item, demand.area)[:, None]
    return Samples(centre, np.bincount(item, demand.people), np.zeros(len(first)), first)
