"""What the core is given: plain arrays and WKB, each in its own CRS.

A CRS is any text that pyproj reads, such as "EPSG:4326" or WKT. Coordinates are always x (east)
first. `name` is what error messages call the layer.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Points:
    """Points, shape (n, 2). Without `people`, each is one person."""

    xy: np.ndarray
    crs: str
    people: np.ndarray | None = None
    name: str = "points"
    ids: Sequence[int] | np.ndarray | None = None  # each point's feature; a multipoint has several


@dataclass(frozen=True)
class Shapes:
    """Two-dimensional WKB geometries. NaN in `people` means unknown; without it, each is one."""

    wkb: Sequence[bytes]
    crs: str
    people: np.ndarray | None = None
    name: str = "shapes"
    ids: Sequence[int] | None = None  # what messages call the geometries; by default 0, 1, ...


@dataclass(frozen=True)
class Raster:
    """A grid with NaN for nodata, placed by a six-number GDAL geotransform.

    `people_elsewhere` counts people in parts of the source that were not read because they lie
    far outside the study area.
    """

    values: np.ndarray
    transform: tuple[float, ...]
    crs: str
    per_km2: bool = False
    name: str = "raster"
    people_elsewhere: float = 0.0


@dataclass(frozen=True)
class Study:
    """Who lives where, which of them count, and the plane to work in (None: chosen to fit).

    `datum_shifts` are rows of (source CRS, target CRS, PROJ pipeline), to use in place of the
    transformations that PROJ would choose.
    """

    population: Points | Shapes | Raster
    area: Shapes | None = None
    area_tolerance_km: float = 0.0
    crs: str | None = None
    datum_shifts: Sequence[tuple[str, str, str]] = ()


class Effort(IntEnum):
    QUICK = 0
    STANDARD = 1
    THOROUGH = 2


class Method(IntEnum):
    TUNED = 0
    PLAIN_ANNEALING = 1


@dataclass(frozen=True)
class Search:
    """How hard to search. The result depends on the seed and never on `threads` (0: all)."""

    effort: Effort = Effort.STANDARD
    method: Method = Method.TUNED
    seed: int = 0
    threads: int = 0

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(self.seed % 2**64)


class Objective(IntEnum):
    MEAN = 0
    COVERAGE = 1  # the most people within the limit
    WORST = 2  # the shortest worst trip
    USE = 3  # the most use, when use falls evenly to zero at the limit


class Mode(IntEnum):
    DRIVING = 0
    WALKING = 1
    CYCLING = 2
    DISTANCE = 3  # kilometres along every line, in both directions


@dataclass(frozen=True)
class Lines:
    """Line k is `xy[start[k]:start[k + 1]]`, and is part of feature `feature[k]`."""

    xy: np.ndarray
    start: np.ndarray
    feature: np.ndarray
    crs: str
    name: str = "lines"
    ids: Sequence[int] | None = None  # what messages call the features; by default 0, 1, ...


@dataclass(frozen=True)
class Roads:
    """`tags` are columns of attributes by lower-case name, with a row for each feature.

    `speed_kmh` (NaN: unknown) and `direction` override the tags. A dead end within `join_m` of
    another line joins it.
    """

    lines: Lines
    tags: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    mode: Mode = Mode.DRIVING
    speed_kmh: np.ndarray | None = None
    direction: Sequence[Any] | None = None
    join_m: float = 1.0
    join_crossings: bool = False


class FrictionUnits(IntEnum):
    AUTOMATIC = 0
    MINUTES_PER_METRE = 1
    KMH = 2
    SECONDS_PER_METRE = 3
    MINUTES_PER_KM = 4
    HOURS_PER_KM = 5
    METRES_PER_SECOND = 6
    MPH = 7


@dataclass(frozen=True)
class Friction:
    """How slow each cell is to cross. Nodata cannot be crossed, nor can 0 km/h.

    `declared_unit` is the band's own text, such as "s/m", which automatic `units` follow. The
    values have had its `scale` and `offset` applied, and so has any nodata that is not declared.
    """

    raster: Raster
    units: FrictionUnits = FrictionUnits.AUTOMATIC
    declared_unit: str = ""
    scale: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Matrix:
    """Trip k, between the people with key `person[k]` and the site with key `site[k]`, costs
    `cost[k]`: minutes if `is_timed`, and else km. A pair that is missing cannot be travelled.

    Keys are whole numbers from 0. The last three arrays give the key of each item of the population
    and of the two layers of sites, or -1 for one that the table does not name.
    """

    person: np.ndarray
    site: np.ndarray
    cost: np.ndarray
    is_timed: bool
    population_keys: np.ndarray
    existing_keys: np.ndarray | None = None
    candidate_keys: np.ndarray | None = None
    name: str = "matrix"


@dataclass(frozen=True)
class Travel:
    """How people travel, and how far they should have to. By default, in straight lines.

    `barriers` are lines or polygons that only a road may cross. `matrix` replaces all the rest.
    """

    roads: Roads | None = None
    friction: Friction | None = None
    barriers: Shapes | None = None
    matrix: Matrix | None = None
    off_road_kmh: float = 5.0
    from_facility: bool = False
    within_km: float | None = None
    within_minutes: float | None = None

    @property
    def is_straight(self) -> bool:
        return not (self.roads or self.friction or self.barriers or self.matrix)

    @property
    def has_map(self) -> bool:
        """Whether there are trips between any two places, and not just those that are named."""
        return not self.matrix

    @property
    def site_keys(self) -> np.ndarray | None:
        """What a table of trips calls the sites that are given."""
        return self.matrix.existing_keys if self.matrix else None

    @property
    def is_timed(self) -> bool:
        if self.matrix:
            return self.matrix.is_timed
        return bool(self.friction or (self.roads and self.roads.mode != Mode.DISTANCE))

    @property
    def limit(self) -> float | None:
        """In the unit of the trips: minutes if they are timed, and else km."""
        return self.within_minutes if self.is_timed else self.within_km


@dataclass(frozen=True)
class Capacities:
    """People, for each existing facility and each candidate. NaN falls back on `capacity`."""

    existing: np.ndarray | None = None
    candidates: np.ndarray | None = None


@dataclass(frozen=True)
class Flows:
    """`amount[k]` travel from facility `origin[k]` to `destination[k]`; both are indices."""

    origin: np.ndarray
    destination: np.ndarray
    amount: np.ndarray
    name: str = "flows"
