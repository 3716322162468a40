"""The trips that people make to facilities, and where those people live."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..result_frames import HasFrames

# A trip this little over a limit is within it: the excess is rounding.
ROUNDING = 1e-9
# Coverage is also given for trips this many times as long, since real ones often are.
SLOWER = 1.2


@dataclass(frozen=True)
class Trips:
    """Trips to the facility used. `share[k]` of those who have one travel at most `within[k]`.

    Timed trips have the figures in minutes; those in km are then the routes' lengths, or NaN.
    The `unreached` have no trip, and the `unserved` no room at any facility. With a limit,
    `covered` people are served within it, and `use` is their number when use falls to zero there.
    `covered_if_slower` would be covered if each trip, to the same facility, were 20% longer.
    """

    mean_km: float
    p90_km: float
    max_km: float
    within_km: np.ndarray
    share: np.ndarray
    mean_min: float | None = None
    p90_min: float | None = None
    max_min: float | None = None
    within_min: np.ndarray | None = None
    unreached: float = 0.0
    unserved: float = 0.0
    covered: float | None = None
    use: float | None = None
    covered_if_slower: float | None = None

    @property
    def is_timed(self) -> bool:
        return self.mean_min is not None

    @property
    def mean(self) -> float:
        """This and the next three are in the unit that was minimised: minutes if timed, or km."""
        return self.mean_km if self.mean_min is None else self.mean_min

    @property
    def p90(self) -> float:
        return self.p90_km if self.p90_min is None else self.p90_min

    @property
    def longest(self) -> float:
        return self.max_km if self.max_min is None else self.max_min

    @property
    def within(self) -> np.ndarray:
        return self.within_km if self.within_min is None else self.within_min

    def uncovered(self, total: float) -> float:
        """Of so many people in all, those who are not served within the limit."""
        rest = total - (self.covered or 0.0)
        return rest if rest > ROUNDING * total else 0.0


@dataclass(frozen=True)
class Shares:
    """Rows of: this many people of this input item go this far to this facility.

    `source` indexes the input's points, polygons or cells; for cells, `xy` says where they are.
    People without a facility have -1 and a trip of NaN. `before` is their trip to the existing
    facilities alone, in minutes if trips are timed and else in km.
    """

    source: np.ndarray
    facility: np.ndarray
    people: np.ndarray
    distance_km: np.ndarray
    xy: np.ndarray | None = None
    minutes: np.ndarray | None = None
    before: np.ndarray | None = None


@dataclass(frozen=True)
class Beyond:
    """Rows of: this many people of this input item, who live here, are not served within the limit.

    A cell or polygon may have many rows. `xy` is in the population's CRS, and the `trip` is
    infinite for those who have no facility.
    """

    source: np.ndarray
    xy: np.ndarray
    people: np.ndarray
    trip: np.ndarray


@dataclass(frozen=True)
class DesireLines:
    """From people to their facility, in the population's CRS. A raster's cells are gathered."""

    wkb: list[bytes]
    facility: np.ndarray
    people: np.ndarray
    distance_km: np.ndarray
    minutes: np.ndarray | None


@dataclass(frozen=True)
class Homes:
    """The population's features, or its populated cells. `source` is an input item of each.

    For cells, `xy` has their centres, in the raster's CRS.
    """

    source: np.ndarray
    people: np.ndarray
    xy: np.ndarray | None


@dataclass(frozen=True)
class TripTable(HasFrames):
    """A row for each trip, by `origin` and then by `rank`, which is 1 for its cheapest.

    `origin` and `destination` index the points. `minutes` is None unless trips are timed, and `km`
    is NaN for a table of times. `routes` are lines in the origins' CRS, drawn as travelled.
    """

    origin: np.ndarray
    destination: np.ndarray
    minutes: np.ndarray | None
    km: np.ndarray
    rank: np.ndarray
    routes: list[bytes] | None = None
    crs: str = ""

    @classmethod
    def empty(cls, is_timed: bool, has_routes: bool = False) -> TripTable:
        whole, real = np.empty(0, np.int32), np.empty(0)
        return cls(
            whole, whole, real if is_timed else None, real, whole, [] if has_routes else None
        )

    @classmethod
    def joined(cls, parts: list[TripTable]) -> TripTable:
        def column(name: str) -> np.ndarray:
            return np.concatenate([getattr(part, name) for part in parts])

        minutes = None if parts[0].minutes is None else column("minutes")
        lines = [line for part in parts for line in part.routes or ()]
        routes = None if parts[0].routes is None else lines
        return cls(
            column("origin"), column("destination"), minutes, column("km"), column("rank"), routes
        )

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def cost(self) -> np.ndarray:
        """What the trips are ranked by."""
        return self.km if self.minutes is None else self.minutes

    def select(self, rows: np.ndarray | slice) -> TripTable:
        minutes = None if self.minutes is None else self.minutes[rows]
        routes = self.routes and np.array(self.routes, object)[rows].tolist()
        ends = self.origin[rows], self.destination[rows]
        return TripTable(*ends, minutes, self.km[rows], self.rank[rows], routes, self.crs)
