"""One instance of a problem, in the terms that every solver here understands."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np

from ..geometry.region import Region, pull_all_inside, within
from ..service.assignment import Criterion
from ..service.losses import Needs
from ..travel.costs import Costs
from ..travel.model import Locations, TravelModel

# Besides its corners, about this many points at most stand for the outline of the allowed places.
_OUTLINE_POINTS = 5000

# A site trades places only with one of its own kind, and a fixed one with none.
NEW, CLOSABLE, FIXED = 0, 1, 2


class Searched(Criterion, Protocol):
    """What the searches ask of an objective. `objectives/base.py` says what each means."""

    @property
    def is_concave(self) -> bool: ...
    @property
    def is_mean_trip(self) -> bool: ...
    @property
    def weighs_people(self) -> bool: ...
    @property
    def needs(self) -> Needs: ...
    def gathered(self, rows: np.ndarray, home: np.ndarray) -> Searched: ...
    def outcomes(self, trips: Costs, sites: Sites) -> np.ndarray: ...
    def value(self, cost: np.ndarray, people: np.ndarray) -> float: ...
    def standing(self, cost: np.ndarray, people: np.ndarray) -> np.ndarray: ...
    def placed(
        self, instance: Instance, search: Any, monitor: Any, start: Any, on_plan: Any
    ) -> Sites | None: ...
    def improved(self, search: Any, is_open: np.ndarray, budget: Any) -> np.ndarray: ...


@dataclass(frozen=True)
class Sites:
    """`index` is a site's place among the existing or the candidates, or -1 if it is neither.

    `size` is NaN unless the objective has given it one.
    """

    locations: Locations
    index: np.ndarray
    kind: np.ndarray
    capacity: np.ndarray
    cost: np.ndarray
    size: np.ndarray

    @classmethod
    def of(
        cls,
        locations: Locations,
        kind: Any,
        capacity: Any,
        cost: Any = 0.0,
        is_indexed: bool = True,
    ) -> Sites:
        """Each of the terms is one value, or one for each site."""
        count = len(locations)
        index = np.arange(count, dtype=np.int64) if is_indexed else np.full(count, -1, np.int64)
        terms = ((kind, np.int64), (capacity, float), (cost, float), (np.nan, float))
        return cls(locations, index, *(np.full(count, value, dtype) for value, dtype in terms))

    def __len__(self) -> int:
        return len(self.index)

    @property
    def xy(self) -> np.ndarray:
        return self.locations.xy

    def select(self, which: np.ndarray | slice) -> Sites:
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

    def quickest(self, model: TravelModel, homes: np.ndarray) -> np.ndarray:
        """Allowed places, among which each home has its shortest trip to any.

        From outside, the quickest way in may be anywhere on the outline, unless trips are straight.
        """
        region, xy = self.region, np.ascontiguousarray(homes)
        if region is not None and not model.is_planar and not within(region, xy, 0.0).all():
            xy = np.concatenate([xy, _along_outline(region, model.grain_km / 2)])
        xy = self.near(model, xy)
        return xy[np.isfinite(xy).all(axis=1)]


def _along_outline(region: Region, least_step: float) -> np.ndarray:
    first, along = region.segment[:, :2], region.segment[:, 2:] - region.segment[:, :2]
    length = np.hypot(*along.T)
    counts = np.ceil(length / max(least_step, length.sum() / _OUTLINE_POINTS)).astype(np.int64)
    own = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(len(own)) - np.searchsorted(own, own)) / counts[own]
    return first[own] + share[:, None] * along[own]


@dataclass(frozen=True)
class Instance:
    """Open `count` new sites, among `candidates` or anywhere `feasible`, and `close` existing ones.

    Without a count, money decides: the sites' costs stay within the `budget`, and weigh against the
    trips at `travel_cost` if there is one. Everyone in `people` has a `weight` above zero,
    which is their number times any priority that the objective gives them.
    """

    model: TravelModel
    people: Locations
    weight: np.ndarray
    objective: Searched
    existing: Sites
    candidates: Sites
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
        return bool(np.isfinite([*free, *self.existing.capacity, *self.candidates.capacity]).any())

    @property
    def stops_at_nearest(self) -> bool:
        """Whether no site matters to anyone who has a nearer one."""
        return self.objective.needs.is_nearest and not self.has_capacity

    @property
    def most_room(self) -> float:
        """No plan has room for more people."""
        if self.feasible and self.count:
            new = self.count * max([self.feasible.capacity, *self.candidates.capacity])
        else:
            new = np.sort(self.candidates.capacity)[::-1][: self.count].sum()
        return float(new + self.existing.capacity.sum())

    @property
    def exchange_rate(self) -> float:
        """The travel cost. Travel that costs nothing gets a trifling price, to break ties."""
        return self.travel_cost or 1e-9 * (self.candidates.cost.max() or 1.0) / self.weight.sum()

    def charges(self, sites: Sites) -> np.ndarray:
        """What each site costs, in people times trips."""
        return np.zeros(len(sites)) if self.travel_cost is None else sites.cost / self.exchange_rate

    def outcomes(self, sites: Sites) -> np.ndarray:
        """Everyone's with these sites open, for an objective that needs more than the nearest."""
        count, limit = self.objective.needs
        limits = np.full(len(self.people), limit)
        if not len(sites):
            return self.objective.outcomes(Costs.of([], len(limits), 0, self.model.pool), sites)
        if count is not None:
            last = self.model.nearest(self.people, sites.locations, count).cost[:, -1]
            limits = np.minimum(limits, last)
        trips = self.model.within(self.people, sites.locations, limits)
        return self.objective.outcomes(trips, sites)

    def free_sites(self, xy: np.ndarray) -> Sites:
        capacity = self.feasible.capacity if self.feasible else np.inf
        return Sites.of(self.model.sites(np.ascontiguousarray(xy)), NEW, capacity, is_indexed=False)
