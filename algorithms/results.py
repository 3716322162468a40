"""What the core returns. Lengths are km and areas km²; geometries are WKB."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Density:
    """Values per km², north up, NaN outside the area, with a GDAL geotransform in `crs`."""

    values: np.ndarray
    transform: tuple[float, ...]
    crs: str
    cell_km: float


@dataclass(frozen=True)
class SmoothedDensity:
    density: Density
    width_km: float
    total_population: float


@dataclass(frozen=True)
class Trips:
    """Distances to the facility used. `share[k]` of the people travel at most `within_km[k]`."""

    mean_km: float
    p90_km: float
    max_km: float
    within_km: np.ndarray
    share: np.ndarray


@dataclass(frozen=True)
class Shares:
    """Rows of: this many people of this input item go this far to this facility.

    `source` indexes the input's points, polygons or cells; for cells, `xy` says where they are.
    """

    source: np.ndarray
    facility: np.ndarray
    people: np.ndarray
    distance_km: np.ndarray
    xy: np.ndarray | None = None


@dataclass(frozen=True)
class Facilities:
    """Existing facilities first, then new ones. Coordinates are in the population's CRS.

    `candidate` is the index of the candidate point that a facility stands on, or -1.
    """

    xy: np.ndarray
    existing: np.ndarray
    candidate: np.ndarray
    population: np.ndarray
    area_km2: np.ndarray
    mean_km: np.ndarray
    max_km: np.ndarray
    trips: Trips
    trips_before: Trips | None
    cells: list[bytes] | None
    allocation: Shares | None
    total_population: float


@dataclass(frozen=True)
class CountCurve:
    """`needed` is None without a target, or if no count allowed meets it."""

    count: np.ndarray
    mean_km: np.ndarray
    p90_km: np.ndarray
    needed: int | None
    total_population: float


@dataclass(frozen=True)
class DensityFit:
    """One row for each facility. The line is log10(fac) = intercept + slope log10(pop).

    Figures that cannot be had, such as an empty cell's residual, are NaN.
    """

    cells: list[bytes]
    population: np.ndarray
    area_km2: np.ndarray
    pop_density: np.ndarray
    fac_density: np.ndarray
    residual: np.ndarray
    ideal_count: np.ndarray
    slope: float
    slope_error: float
    intercept: float
    r_squared: float
    mean_distance_km: float
    ideal_mean_km: float
    ideal_density: Density | None
    total_population: float


@dataclass(frozen=True)
class TradeOff:
    """A network's new line, and the mean trip on it, weighted by traffic."""

    length_km: float
    mean_trip_km: float


@dataclass(frozen=True)
class Network:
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


@dataclass(frozen=True)
class Cartogram:
    """Everything is in `crs`, the working plane. `area_error` has a row for each of `shapes`."""

    crs: str
    shapes: list[bytes]
    area_error: np.ndarray
    extra_layers: list[list[bytes]]
    facilities: np.ndarray | None
    cells: list[bytes] | None
    cell_area_km2: np.ndarray | None
    grid: list[bytes]
    median_area_error: float
    max_area_error: float
    cell_cv: float | None
    total_population: float


@dataclass(frozen=True)
class ExponentCurve:
    exponent: np.ndarray
    cv: np.ndarray
    control_cv: np.ndarray
    best_exponent: float
    min_cv: float
    control_best_exponent: float
    control_min_cv: float
    total_population: float
