"""A planning question, in the terms that every solver here understands."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..geometry.region import Region, pull_all_inside, within
from ..service.aim import Aim
from ..travel.model import Locations, TravelModel

# A site trades places only with one of its own kind, and a fixed one with none.
NEW, CLOSABLE, FIXED = 0, 1, 2


@dataclass(frozen=True)
class Sites:
    """`index` is a site's place among the existing or the candidates, or -1 if it is neither."""

    locations: Locations
    index: np.ndarray
    kind: np.ndarray
    capacity: np.ndarray
    cost: np.ndarray

    @classmethod
    def of(
        cls, locations: Locations, kind: Any, capacity: Any, cost: Any = 0.0, is_listed: bool = True
    ) -> Sites:
        """Each of the terms is one value, or one for each site."""
        count = len(locations)
        index = np.arange(count, dtype=np.int64) if is_listed else np.full(count, -1, np.int64)
        terms = ((kind, np.int64), (capacity, float), (cost, float))
        return cls(locations, index, *(np.full(count, value, dtype) for value, dtype in terms))

    def __len__(self) -> int:
        return len(self.index)

    @property
    def xy(self) -> np.ndarray:
        return self.locations.xy

    def select(self, which: np.ndarray) -> Sites:
        terms = (getattr(self, field.name)[which] for field in fields(self)[1:])
        return Sites(self.locations.select(which), *terms)

    def joined(self, other: Sites) -> Sites:
        names = (field.name for field in fields(self)[1:])
        terms = (np.concatenate([getattr(self, name), getattr(other, name)]) for name in names)
        return Sites(self.locations.joined(other.locations), *terms)


@dataclass(frozen=True)
class FeasibleRegion:
    """Where free sites may stand: in `region` if there is one, and with `on_roads` only on them."""

    region: Region | None
    on_roads: bool = False
    capacity: float = np.inf

    def near(self, model: TravelModel, xy: np.ndarray, at_junctions: bool = False) -> np.ndarray:
        """An allowed place near each point. On roads, some points have none."""
        if self.region is None:
            return model.snap(np.ascontiguousarray(xy), at_junctions)
        xy = model.snap(pull_all_inside(self.region, np.ascontiguousarray(xy)), at_junctions)
        xy = np.ascontiguousarray(xy)
        return (
            xy[within(self.region, xy, 0.0)] if self.on_roads else pull_all_inside(self.region, xy)
        )


@dataclass(frozen=True)
class Instance:
    """Open `count` new sites, among the `listed` or on the `feasible`, and `close` existing ones.

    Without a count, money decides: the sites' costs stay within the `budget`, and weigh against the
    trips at `travel_cost` if there is one. Everyone in `people` has a `weight` above zero.
    """

    model: TravelModel
    people: Locations
    weight: np.ndarray
    aim: Aim
    existing: Sites
    listed: Sites
    feasible: FeasibleRegion | None
    count: int | None
    close: int = 0
    budget: float = np.inf
    travel_cost: float | None = None
    split: bool = True

    @property
    def is_scoring(self) -> bool:
        """Whether the sites are all given."""
        return self.count == 0 and not self.close

    @property
    def has_capacity(self) -> bool:
        free = [self.feasible.capacity] if self.feasible else []
        return bool(np.isfinite([*free, *self.existing.capacity, *self.listed.capacity]).any())

    @property
    def exchange_rate(self) -> float:
        """The travel cost. Travel that costs nothing gets a trifling price, to break ties."""
        return self.travel_cost or 1e-9 * (self.listed.cost.max() or 1.0) / self.weight.sum()

    def charges(self, sites: Sites) -> np.ndarray:
        """What each site costs, in people times trips."""
        return np.zeros(len(sites)) if self.travel_cost is None else sites.cost / self.exchange_rate

    def free_sites(self, xy: np.ndarray) -> Sites:
        capacity = self.feasible.capacity if self.feasible else np.inf
        return Sites.of(self.model.sites(np.ascontiguousarray(xy)), NEW, capacity, is_listed=False)
