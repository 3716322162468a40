"""The interface behind which every way of travelling stands.

A cost is minutes if the model is timed, and else km. Coordinates are km in the working plane.
People and sites are located once, as `Locations`. The model then finds the nearest sites, or all
that are within a limit.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from ..geometry.lattice import Lattice
from ..geometry.region import Region
from ..results import TripRaster
from ..runtime.progress import Monitor
from ..runtime.threads import Pool
from .costs import Costs

if TYPE_CHECKING:
    from .coarse import CoarseModel
    from .roads.links import RoadNetwork

Located = TypeVar("Located", bound="Locations")


@dataclass(frozen=True)
class Locations:
    """Places. A model adds arrays for their connectors, each with a row for every place."""

    xy: np.ndarray

    def __len__(self) -> int:
        return len(self.xy)

    def select(self: Located, which: np.ndarray | slice) -> Located:
        columns = (getattr(self, field.name)[which] for field in fields(self))
        return type(self)(*map(np.ascontiguousarray, columns))

    def adapted(self, other: Any) -> Locations:
        """Other locations of the same model, in a form that can be joined to these."""
        return other

    def joined(self: Located, other: Located) -> Located:
        names = (field.name for field in fields(self))
        return type(self)(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))


class Nearest(NamedTuple):
    """Shape (people, count), nearest first. Past the last site in reach: -1, infinity and NaN."""

    site: np.ndarray
    cost: np.ndarray
    km: np.ndarray

    @classmethod
    def none(cls, people: int, count: int) -> Nearest:
        shape = (people, count)
        return cls(np.full(shape, -1, np.int32), np.full(shape, np.inf), np.full(shape, np.nan))


class Hubs(NamedTuple):
    """`joining` people meet the busiest route to `site` at each of the places `xy`."""

    xy: np.ndarray
    site: np.ndarray
    joining: np.ndarray


class LinksUsed(NamedTuple):
    """The link of `network` that each arc of a model's graph travels, or -1; and the link that each
    of some people and sites gets on by.
    """

    network: RoadNetwork
    arcs: np.ndarray
    people: np.ndarray
    sites: np.ndarray


@dataclass(frozen=True)
class DominatingSet:
    """For any free site there is one of the `locations` to which no trip is over `slack` dearer."""

    locations: Locations
    slack: float
    is_exact: bool = False


@dataclass(frozen=True)
class TripGrid:
    """`values` (float32) are infinite with no trip, and NaN if impassable or not `inside`."""

    lattice: Lattice
    values: np.ndarray
    inside: np.ndarray

    def raster(self) -> TripRaster:
        return TripRaster(self.values, self.lattice.transform, self.lattice.crs)


class TravelModel(ABC):
    is_timed = False
    # Whether places that are close on the map are close to travel between. In a table they may not
    # be, and there are no trips at all for other places than its own.
    has_map = True
    # The steps that a search takes to cross the whole model, beyond those for its locations.
    size = 0
    # How many times longer than usual it takes to list a trip. A search lists so many times fewer.
    slowness = 1.0
    # Whether `coarsened` ever gives a model.
    can_coarsen = False
    # People this close together have much the same trip, so areal demand is cut no finer.
    grain_km = 0.0
    # A map of its trips has this share of the usual number of cells.
    grid_share = 1.0
    # Whether a trip is a distance in a space of the model's own. It then changes smoothly as a
    # place moves, and the model has `Straight`'s geometry of centres.
    is_continuous = False
    # Whether that space is the working plane, in which areal demand can be integrated exactly.
    is_planar = False
    # Whether there are lines to travel along, and whether free sites must stand on them.
    has_network = False
    keeps_to_network = False
    # The CRS of longitudes and latitudes, if trips are great circles.
    degrees: str | None = None
    # The roads as they were built, before the model made them its own.
    road_network: RoadNetwork | None = None

    def __init__(self, pool: Pool, monitor: Monitor) -> None:
        self.pool, self.monitor = pool, monitor

    @abstractmethod
    def people(self, xy: np.ndarray) -> Locations:
        """Locate people in the model."""

    @abstractmethod
    def sites(self, xy: np.ndarray) -> Locations:
        """Locate facilities, or places for them, in the model."""

    def population(self, xy: np.ndarray, item: np.ndarray) -> Locations:
        """The study's own people. Each point is from this `item` of the population's layer."""
        return self.people(xy)

    def facilities(self, xy: np.ndarray, keys: np.ndarray | None = None) -> Locations:
        """The sites of a plan. A model without a map knows them by `keys`."""
        return self.sites(xy)

    def candidates(self, xy: np.ndarray, item: np.ndarray, items: int) -> Locations:
        """Each point is this `item` of a layer of so many candidates."""
        return self.sites(xy)

    def keys_of(self, sites: Locations) -> np.ndarray | None:
        """What `facilities` needs to find these sites again."""
        return None

    @abstractmethod
    def nearest(
        self, people: Locations, sites: Locations, count: int = 1, prices: np.ndarray | None = None
    ) -> Nearest:
        """Each person's `count` cheapest sites. A site's price is added to the costs of trips."""

    def nearest_again(self, people: Locations, sites: Locations) -> Nearest:
        """`nearest`, for sites that are likely to be much like those of a recent call."""
        return self.nearest(people, sites)

    def may_prefer(
        self, people: Any, sites: Any, added: np.ndarray, cost: np.ndarray
    ) -> np.ndarray:
        """True at least for all whose nearest site is in the rows `added`, at `cost` or less."""
        return np.ones(len(people), bool)

    @abstractmethod
    def within(
        self, people: Locations, sites: Locations, limit: np.ndarray, with_km: bool = False
    ) -> Costs:
        """Every trip that costs no more than its person's `limit`, which may be infinite."""

    def dense_trips(self, people: Locations, sites: Locations, limit: np.ndarray) -> np.ndarray:
        """The trips of `within`, with shape (sites, people), and infinity for the rest."""
        trips = self.within(people, sites, limit)
        cost = np.full((len(sites), len(people)), np.inf)
        cost[trips.site, trips.persons()] = trips.cost
        return cost

    def snap(self, xy: np.ndarray, at_junctions: bool = False) -> np.ndarray:
        """For each point, the nearest place where a new site may stand."""
        return xy

    def routes(
        self, people: Locations, sites: Locations, cost: np.ndarray | None = None
    ) -> list[np.ndarray]:
        """The vertices of the route from each site to the person in the same row.

        Given what each trip is known to `cost`, no search goes further than that.
        """
        return list(np.stack([sites.xy, people.xy], axis=1))

    def hubs(self, people: Any, weight: np.ndarray, sites: Any) -> Hubs:
        """Where routes to the sites run together, and so a site may do well. By default, homes."""
        return Hubs(people.xy, self.nearest(people, sites).site[:, 0], weight)

    def dominating_set(
        self, people: Any, region: Region | None, is_concave: bool, most: int
    ) -> DominatingSet | None:
        """About `most` sites that stand for all that `snap` can give, so that a bound covers those.

        `is_concave` is said of the objective. None if the model has no such sites.
        """
        return None

    def firm(self, dominating: Locations, people: Any) -> Locations:
        """A free site for each of an exact dominating set, where a nudge may change trips."""
        return dominating

    def coarsened(self, nodes: int, kept: Any) -> CoarseModel | None:
        """A stand-in of about so many `nodes`, and one at each of the `kept` locations.

        It takes this model's locations, and guides searches: no figure or bound may come from it.
        None if it would not be much quicker.
        """
        return None

    def with_network(self, network: RoadNetwork) -> TravelModel:
        """The same model on its `road_network` with other links closed. Locate everyone anew."""
        raise NotImplementedError

    def links_used(self, people: Any, sites: Any) -> LinksUsed | None:
        """None unless trips are shortest paths in one graph, of which roads are a part."""
        return None

    def own_grid(self, sites: Any, inside_of: Callable[[Lattice], np.ndarray]) -> TripGrid | None:
        """The trips from the model's own cells, if it has any. `inside_of` marks the study area."""
        return None

    def finest_tile_km(self) -> float:
        """The narrowest tiles that catchments are worth drawing with."""
        return self.grain_km / 2

    def least_pace(self) -> float:
        """No km of any route costs less, the walks to it aside."""
        return np.inf

    def review(self, locations: Locations, people: np.ndarray | None, name: str) -> None:
        """Log what is amiss with how a layer's people, or with None its sites, are connected."""
        return
