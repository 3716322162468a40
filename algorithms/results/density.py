"""Densities of people and of facilities, the law between them, and cartograms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..result_frames import HasFrames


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
class DensityFit(HasFrames):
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
    is_too_few: bool = False  # for the law to hold
    crs: str = ""


@dataclass(frozen=True)
class Cartogram(HasFrames):
    """Everything is in `crs`, the working plane. `area_error` has a row for each of `shapes`.

    `people` are those inside each, if they are polygons of another layer than the population.
    """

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
    people: np.ndarray | None = None


@dataclass(frozen=True)
class ExponentCurve(HasFrames):
    exponent: np.ndarray
    cv: np.ndarray
    control_cv: np.ndarray
    best_exponent: float
    min_cv: float
    control_best_exponent: float
    control_min_cv: float
    total_population: float
