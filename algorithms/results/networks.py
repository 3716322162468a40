"""Links between facilities, and trenches to them."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..result_frames import HasFrames

# The classes of a trench that runs along no street: in an existing duct, from a site to its street,
# and over a gap between two lines.
DUCT, DROP, JOIN = "existing duct", "drop", "join"


@dataclass(frozen=True)
class TradeOff:
    """A network's new line, and the mean trip on it, weighted by traffic."""

    length_km: float
    mean_trip_km: float


@dataclass(frozen=True)
class WeakStretches:
    """Where all the links to some facilities share a street, or the way to it: `is_off_road`.

    `behind` are the rows of those facilities, and `facilities` is how many they are.
    """

    lines: list[bytes]
    km: np.ndarray
    cuts_off: np.ndarray
    is_off_road: np.ndarray
    behind: list[np.ndarray]

    @property
    def facilities(self) -> np.ndarray:
        return np.array([len(rows) for rows in self.behind], np.int64)


@dataclass(frozen=True)
class Network(HasFrames):
    """`links` are pairs of indices into the facilities; `lines` are in the facilities' CRS."""

    links: np.ndarray
    lines: list[bytes]
    link_km: np.ndarray
    flow: np.ndarray
    existing: np.ndarray
    population: np.ndarray
    degree: np.ndarray
    throughput: np.ndarray
    cost: float
    t: float
    z: float
    gamma: float
    unit_km: float
    length_km: float
    mean_trip_km: float
    direct_trip_km: float
    mean_legs: float
    mean_detour: float
    spanning_tree: TradeOff
    alternatives: list[TradeOff]
    total_population: float
    total_traffic: float = np.nan
    shared_km: float = 0.0  # line that more than one link runs along
    link_cost: np.ndarray | None = None  # minutes, where those take the place of length
    junctions: np.ndarray | None = None  # on existing lines; `links` number them after facilities
    crs: str = ""
    # For each link, the share of all traffic that has no other way.
    cuts_off: np.ndarray = field(default_factory=lambda: np.empty(0))
    survives: bool = False  # it was asked to, and so does `spanning_tree`, the least line found
    weak_stretches: WeakStretches | None = None  # of one that survives, along roads


@dataclass(frozen=True)
class TrenchProof:
    """Of connecting every site that can be reached: the `cost` found, and what none is below."""

    cost: float
    bound: float

    @property
    def gap_percent(self) -> float:
        return 100 * (1 - self.bound / self.cost) if self.cost else 0.0


@dataclass(frozen=True)
class Trench(HasFrames):
    """Stretches of a tree, in the facilities' CRS, each drawn away from the source.

    A stretch feeds `downstream` sites. Its `access` is "private", "no" or blank. `route_km` is a
    site's way to the source, or without one to the first site that is connected; NaN if it is not.
    """

    # A row for each stretch.
    lines: list[bytes]
    stretch_km: np.ndarray
    stretch_cost: np.ndarray
    downstream: np.ndarray
    existing: np.ndarray
    road_class: list[str]
    access: list[str]
    highway: list[str]
    # A row for each site.
    connected: np.ndarray
    reachable: np.ndarray
    route_km: np.ndarray
    site_value: np.ndarray
    proof: TrenchProof | None = None
    crs: str = ""

    @property
    def length_km(self) -> float:
        """Of new trench."""
        return float(self.stretch_km[~self.existing].sum())

    @property
    def cost(self) -> float:
        return float(self.stretch_cost.sum())

    @property
    def value(self) -> float:
        return float(self.site_value[self.connected].sum())
