"""Access to the facilities that there are, and the loads on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..result_frames import HasFrames
from .facilities import Facilities
from .trips import ROUNDING, Beyond, Homes, Trips


@dataclass(frozen=True)
class TripRaster:
    """The trip from each cell, in minutes or km, with a GDAL geotransform in `crs`.

    It is NaN outside the study area, and infinite where no facility can be reached.
    """

    values: np.ndarray
    transform: tuple[float, ...]
    crs: str


@dataclass(frozen=True)
class Isochrones:
    """Band k holds trips from `low[k]` to `high[k]`, in the population's CRS. The last is open.

    `wkb` is empty unless outlines were asked for.
    """

    wkb: list[bytes]
    low: np.ndarray
    high: np.ndarray
    people: np.ndarray


@dataclass(frozen=True)
class ZoneAccess:
    """A row for each zone. `outside` people live in none."""

    people: np.ndarray
    mean_km: np.ndarray
    mean_min: np.ndarray | None
    covered: np.ndarray | None
    unreached: np.ndarray
    outside: float
    covered_if_slower: np.ndarray | None = None

    @property
    def mean(self) -> np.ndarray:
        """In minutes if trips are timed, and else in km."""
        return self.mean_km if self.mean_min is None else self.mean_min

    @property
    def covered_percent(self) -> np.ndarray | None:
        """NaN for a zone with nobody."""
        if self.covered is None:
            return None
        return 100 * self.covered / np.where(self.people > 0, self.people, np.nan)

    def with_outside(self, trips: Trips) -> ZoneAccess:
        """With a last row for any people outside all zones, so that the counts add up to these."""
        if not self.outside:
            return self
        return ZoneAccess(
            people=np.append(self.people, self.outside),
            mean_km=self.and_rest(self.mean_km),
            mean_min=self.and_rest(self.mean_min),
            covered=self.and_rest(self.covered, trips.covered),
            unreached=self.and_rest(self.unreached, trips.unreached),
            outside=0.0,
            covered_if_slower=self.and_rest(self.covered_if_slower, trips.covered_if_slower),
        )

    def and_rest(self, column: np.ndarray | None, total: float | None = None) -> Any:
        """With what the `total` leaves to those outside. A mean has no total, and so a blank."""
        if column is None:
            return None
        rest = np.nan if total is None else np.clip(total - column.sum(), 0, self.outside)
        return np.append(column, rest)


@dataclass(frozen=True)
class Access(HasFrames):
    facilities: Facilities
    raster: TripRaster
    isochrones: Isochrones
    zones: ZoneAccess | None


@dataclass(frozen=True)
class FacilityLoads:
    """A row for each facility: the `population` that is nearest to it and within the limit.

    Everyone is `served`, `over_capacity` or `out_of_reach`. A unit of supply is room for one
    person, and an infinite or NaN supply is room for all.
    """

    population: np.ndarray
    supply: np.ndarray
    out_of_reach: float

    @property
    def people_per_unit(self) -> np.ndarray:
        """NaN without supply."""
        return self.population / np.where(self.supply > 0, self.supply, np.nan)

    @property
    def load_percent(self) -> np.ndarray:
        return 100 * self.people_per_unit

    @property
    def excess(self) -> np.ndarray:
        """The people beyond each facility's supply."""
        is_over = self.population > self.supply * (1 + ROUNDING)
        return np.where(is_over, self.population - self.supply, 0.0)

    @property
    def served(self) -> float:
        return float((self.population - self.excess).sum())

    @property
    def over_capacity(self) -> float:
        return float(self.excess.sum())


@dataclass(frozen=True)
class ZoneSupply:
    """A row for each zone, and a last one for the people `outside` them all, if there are any.

    `supply` is for each person, and NaN where nobody lives. The last three arrays are people.
    """

    people: np.ndarray
    supply: np.ndarray
    served: np.ndarray
    over_capacity: np.ndarray
    out_of_reach: np.ndarray
    outside: float


@dataclass(frozen=True)
class SupplyDemand(HasFrames):
    """`supply` is for one person of each of the `homes`.

    `xy`, in the population's CRS, `loads` and `is_reached` have a row for each facility.
    """

    homes: Homes
    supply: np.ndarray
    xy: np.ndarray
    loads: FacilityLoads
    is_reached: np.ndarray
    zones: ZoneSupply | None
    decay_rate: float
    total_population: float
    crs: str = ""
    beyond: Beyond | None = None  # with a limit, those who are out of reach

    @property
    def unreached_supply(self) -> float:
        """With everyone's shares, it adds up to the whole supply."""
        return float(self.loads.supply[~self.is_reached].sum())
