"""What the core is given: plain arrays and WKB, each in its own CRS.

A CRS is any text that pyproj reads, such as "EPSG:4326" or WKT. Coordinates are always x (east)
first. `name` is what error messages call the layer. `of` makes a layer from a GeoDataFrame, and
whatever holds a layer calls it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import IntEnum
from typing import Any

import numpy as np

from .errors import InputError
from .frames import GeoLayer, is_frame, unexpected
from .words import tr


@dataclass(frozen=True)
class Points:
    """Points, shape (n, 2). Without `people`, each is one person."""

    xy: np.ndarray
    crs: str
    people: np.ndarray | None = None
    name: str = "points"
    ids: Sequence[int] | np.ndarray | None = None  # each point's feature; a multipoint has several

    def __post_init__(self) -> None:
        if hasattr(self.xy, "geom_type") or isinstance(self.xy, str):
            raise unexpected(self.xy, "xy", tr("an array of x and y, as Points.of makes"))

    @classmethod
    def of(cls, layer: Any, column: str | None = None, name: str = "points") -> Points:
        """A point for each row. `column` counts its people, and a missing count is nobody."""
        if isinstance(layer, Points):
            return layer
        frame = GeoLayer(layer, name, "Points")
        people = None if column is None else frame.numbers(column)
        people = None if people is None else np.where(np.isnan(people), 0.0, people)
        return cls(frame.xy(), frame.crs, people, name)


@dataclass(frozen=True)
class Shapes:
    """Two-dimensional WKB geometries. NaN in `people` means unknown; without it, each is one."""

    wkb: Sequence[bytes]
    crs: str
    people: np.ndarray | None = None
    name: str = "shapes"
    ids: Sequence[int] | None = None  # what messages call the geometries; by default 0, 1, ...

    @classmethod
    def of(cls, layer: Any, column: str | None = None, name: str = "shapes") -> Shapes:
        if isinstance(layer, Shapes):
            return layer
        frame = GeoLayer(layer, name, "Shapes")
        return cls(frame.wkb(), frame.crs, None if column is None else frame.numbers(column), name)


def as_layer(layer: Any, column: str | None = None, name: str = "layer") -> Points | Shapes:
    """Points if every row is one."""
    if isinstance(layer, (Points, Shapes)):
        return layer
    is_points = GeoLayer(layer, name, "Points, Shapes").is_points
    return Points.of(layer, column, name) if is_points else Shapes.of(layer, column, name)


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
    transformations that PROJ would choose. `column` counts the people in each row of a
    GeoDataFrame; without it, each row is one person.
    """

    population: Points | Shapes | Raster
    area: Shapes | None = None
    area_tolerance_km: float = 0.0
    crs: str | None = None
    datum_shifts: Sequence[tuple[str, str, str]] = ()
    column: str | None = None

    def __post_init__(self) -> None:
        if is_frame(self.population):
            people = as_layer(self.population, self.column, "population")
            object.__setattr__(self, "population", people)
            object.__setattr__(self, "column", None)
        elif not isinstance(self.population, (Points, Shapes, Raster)):
            expected = tr("Points, Shapes, a Raster, a GeoDataFrame or a GeoSeries")
            raise unexpected(self.population, "population", expected, takes_frames=True)
        elif self.column is not None:
            raise InputError(tr("'column' is for a GeoDataFrame; leave it out."))
        if isinstance(self.area, str):
            raise InputError(
                tr("'area' must be Shapes or a GeoDataFrame, not text; name a column with column=.")
            )
        if self.area is not None:
            object.__setattr__(self, "area", Shapes.of(self.area, name="area"))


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


class Decay(IntEnum):
    """What a trip within the limit counts, when supply is shared."""

    NONE = 0  # 1
    GAUSSIAN = 1  # exp(−rate × trip²)
    EXPONENTIAL = 2  # exp(−rate × trip)


class Risk(IntEnum):
    """What cover must stand up to."""

    BUSY = 0  # each facility is busy for some of the time
    LOSS = 1  # any one facility is lost


class Aim:
    """An objective that has settings of its own. Each is in its file of `objectives/`."""

    def function(self, limit: float) -> Any:
        """Its `ObjectiveFunction`. `limit` is in the unit of the trips, or 0 if there is none."""
        raise NotImplementedError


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
class RoadNodes:
    """OpenStreetMap's signals and barriers, on vertices of the roads and in their CRS."""

    xy: np.ndarray
    tags: Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Restrictions:
    """OpenStreetMap's turn restrictions, from the roads' feature `before` to the feature `after`.

    `via` is the point where they meet, or NaN if they do not. Unless `is_ordered`, the two may be
    the wrong way round, and one-way streets and the kind of turn decide.
    """

    before: np.ndarray
    after: np.ndarray
    via: np.ndarray
    tags: Mapping[str, Sequence[Any]]
    is_ordered: bool = True


@dataclass(frozen=True)
class Roads:
    """`tags` are columns of attributes by lower-case name, with a row for each feature.

    `speed_kmh` (NaN: unknown) and `direction` override the tags. A dead end within `join_m` of
    another line joins it. If `lines` is a GeoDataFrame, its columns are the tags, and
    `speed_kmh` and `direction` may name one.

    The links that `closures` touch are closed. Pieces within `tie_m` of each other are tied by a
    walk. `junction_delays` are for driving, where speeds come from tags. `class_speeds` gives
    classes of road their km/h, and how they are travelled if that is not by `mode`.
    """

    lines: Lines
    tags: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    mode: Mode = Mode.DRIVING
    speed_kmh: np.ndarray | None = None
    direction: Sequence[Any] | None = None
    join_m: float = 1.0
    join_crossings: bool = False
    closures: Shapes | None = None
    speed_percent: float = 100.0
    junction_delays: bool = True
    tie_m: float = 200.0
    walk_kmh: float = 5.0
    class_speeds: Mapping[str, tuple[float, Mode | None]] = field(default_factory=dict)
    nodes: RoadNodes | None = None
    restrictions: Restrictions | None = None

    def __post_init__(self) -> None:
        if self.closures is not None:
            object.__setattr__(self, "closures", Shapes.of(self.closures, name="closures"))
        if isinstance(self.lines, Lines):
            return
        frame = GeoLayer(self.lines, "roads", "Lines")
        object.__setattr__(self, "lines", Lines(*frame.vertices(), frame.crs, frame.name))
        tags = {own.lower(): frame.values(own) for own in frame.columns if isinstance(own, str)}
        object.__setattr__(self, "tags", {**tags, **self.tags})
        if isinstance(self.speed_kmh, str):
            object.__setattr__(self, "speed_kmh", frame.numbers(self.speed_kmh))
        if isinstance(self.direction, str):
            object.__setattr__(self, "direction", frame.values(self.direction))

    @classmethod
    def of(cls, roads: Any, name: str = "roads") -> Roads:
        """A GeoDataFrame's are driven."""
        if isinstance(roads, Roads):
            return roads
        if not is_frame(roads):
            expected = tr("{classes}, a GeoDataFrame or a GeoSeries").format(classes="Roads")
            raise unexpected(roads, name, expected, takes_frames=True)
        return cls(roads)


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

    With `class_speeds` the raster is land cover. Each of its classes, as text such as "10", then
    has km/h and a mode, which may be None.
    """

    raster: Raster
    units: FrictionUnits = FrictionUnits.AUTOMATIC
    declared_unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    class_speeds: Mapping[str, tuple[float, Mode | None]] | None = None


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
class Transit:
    """Public transport: GTFS `feeds`, each a ZIP file or a folder.

    People set out in each minute of the window that opens at `departure`, in local time. Without
    one, a busy weekday is chosen.
    """

    feeds: Sequence[str]
    departure: datetime | None = None
    window_minutes: int = 60
    max_rides: int = 3
    max_walk_minutes: float = 30.0


@dataclass(frozen=True)
class Travel:
    """How people travel, and how far they should have to. By default, in straight lines.

    `barriers` are lines or polygons that only a road may cross. `matrix` replaces all the rest.
    `elevation` is in metres, and slows those who walk or cycle.
    """

    roads: Roads | None = None
    friction: Friction | None = None
    barriers: Shapes | None = None
    matrix: Matrix | None = None
    off_road_kmh: float = 5.0
    from_facility: bool = False
    within_km: float | None = None
    within_minutes: float | None = None
    elevation: Raster | None = None
    transit: Transit | None = None

    def __post_init__(self) -> None:
        if self.roads is not None:
            object.__setattr__(self, "roads", Roads.of(self.roads))
        if self.barriers is not None:
            object.__setattr__(self, "barriers", Shapes.of(self.barriers, name="barriers"))
        kinds = {"friction": Friction, "matrix": Matrix, "elevation": Raster, "transit": Transit}
        for name, kind in kinds.items():
            if not isinstance(given := getattr(self, name), (kind, type(None))):
                raise unexpected(given, name, tr("a {class_name}").format(class_name=kind.__name__))

    @property
    def is_straight(self) -> bool:
        return not (self.roads or self.friction or self.barriers or self.matrix or self.transit)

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
        is_by_road = self.roads and self.roads.mode != Mode.DISTANCE
        return bool(self.friction or self.transit or is_by_road)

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
