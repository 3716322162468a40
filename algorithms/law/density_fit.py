"""Voronoi Density Fit: facility density against population density, the paper's Figure 2."""

from __future__ import annotations

import numpy as np

from .. import limits
from ..errors import InputError
from ..geometry.coverage import cover
from ..geometry.grid import Grid, rounded
from ..geometry.region import within
from ..geometry.voronoi import voronoi_cells
from ..inputs import Points, Raster, Study
from ..population.demand import Demand
from ..population.scene import Scene, build_scene
from ..population.smoothing import areal_demand
from ..results import Density, DensityFit
from ..runtime.progress import Monitor, Progress
from ..runtime.threads import Pool
from ..service.measure import Evaluator
from ..service.nearest import priced
from ..words import tr
from .attainable import MOST_SITES, trial_layout

# The mean distance from the centre of a regular hexagon of unit area.
HEXAGON_MEAN_DISTANCE = 0.3772
# Cells along the longer side of the ideal density raster, unless the input has a grid of its own.
IDEAL_CELLS_ACROSS = 1200
# The law does not hold if no layout at hand comes within this factor of its mean trip. A trial
# layout is 2% to 6% above the best, and the law itself is good to a few percent.
FARTHEST_FROM_LAW = 1.13
# With fewer, nearly every cell is shaped by the border.
FEWEST_FACILITIES = 10


def voronoi_density_fit(
    study: Study, facilities: Points, *, ideal_density: bool = False, progress: Progress = None
) -> DensityFit:
    count = len(facilities.xy)
    if count == 0:
        raise InputError(tr("Layer '{}' has no facilities.").format(facilities.name))
    limits.check_given_facilities(count)
    monitor = Monitor(progress)
    scene = build_scene(study, monitor.span(0, 0.2))
    sites = scene.plane.points(facilities)
    cells = voronoi_cells(sites, scene.region)
    # Sites too close to be told apart have one cell, and its owner has all their people.
    distinct = np.flatnonzero(np.diff(cells.start) > 0)
    areal = areal_demand(scene, monitor.span(0.2, 0.4))
    power = np.cbrt(areal.people**2 * areal.area)
    ideal = areal.with_people(count * power / power.sum())
    population, ideal_count = np.zeros(count), np.zeros(count)
    with Pool() as pool:
        evaluator = Evaluator(scene.populated)
        service = evaluator.measure(priced(sites[distinct]), pool, monitor)
        monitor.step(0.6)
        population[distinct] = service.people
        ideal_count[distinct] = (
            Evaluator(ideal).measure(priced(sites[distinct]), pool, monitor).people
        )
        law_km = HEXAGON_MEAN_DISTANCE * power.sum() ** 1.5 / (np.sqrt(count) * areal.total)
        ideal_km = min(service.trips.mean_km, law_km)
        if service.trips.mean_km > law_km and count <= MOST_SITES:
            trial = np.unique(trial_layout(areal, ideal, count, monitor), axis=0)
            trial_km = evaluator.measure(priced(trial), pool, monitor).trips.mean_km
            ideal_km = min(service.trips.mean_km, max(law_km, trial_km))
    is_too_few = bool(count < FEWEST_FACILITIES or ideal_km > FARTHEST_FROM_LAW * law_km)
    if is_too_few:
        monitor.warn(
            tr(
                "{:,} [facility is|facilities are] too few for the 2/3 law on this population, so "
                "the slope and ideal_count are only a rough guide. To see where more would help, "
                "run Optimal Facilities with [this as the existing one|these as the existing "
                "ones]."
            ).format(count)
        )
    monitor.step(0.8)
    area = np.where(cells.area_km2 > 0, cells.area_km2, np.nan)
    used = (population > 0) & (cells.area_km2 > 0)
    x, y = np.log10(population[used] / area[used]), -np.log10(area[used])
    slope, error, intercept, r_squared = _line(x, y)
    residual = np.full(count, np.nan)
    residual[used] = y - (intercept + slope * x)
    _warn(
        monitor,
        count - len(distinct),
        ~within(scene.region, sites, 0.0),
        cells.area_km2,
        population,
        slope,
    )
    shapes = scene.plane.shapes_back(cells.clipped(scene.area, monitor), study.population.crs)
    monitor.step(1)
    return DensityFit(
        crs=study.population.crs,
        cells=shapes,
        population=population,
        area_km2=cells.area_km2,
        pop_density=population / area,
        fac_density=1 / area,
        residual=residual,
        ideal_count=ideal_count,
        slope=slope,
        slope_error=error,
        intercept=intercept,
        r_squared=r_squared,
        mean_distance_km=service.trips.mean_km,
        ideal_mean_km=float(ideal_km),
        ideal_density=_raster(ideal, scene) if ideal_density else None,
        total_population=scene.demand.total,
        is_too_few=is_too_few,
    )


def _line(x: np.ndarray, y: np.ndarray) -> tuple[float, float, float, float]:
    """Least squares: slope, its standard error, intercept and R²."""
    if len(x) < 3 or np.ptp(x) < 1e-6:
        return np.nan, np.nan, np.nan, np.nan
    dx, dy = x - x.mean(), y - y.mean()
    slope = dx @ dy / (dx @ dx)
    unexplained = ((dy - slope * dx) ** 2).sum()
    error = np.sqrt(unexplained / (len(x) - 2) / (dx @ dx))
    r_squared = 1 - unexplained / (dy @ dy) if np.ptp(y) > 1e-9 else 0.0
    return float(slope), float(error), float(y.mean() - slope * x.mean()), float(r_squared)


def _warn(
    monitor: Monitor,
    colocated: int,
    outside: np.ndarray,
    area: np.ndarray,
    people: np.ndarray,
    slope: float,
) -> None:
    if colocated:
        monitor.warn(
            tr(
                "{:,} [facility is a duplicate|facilities are duplicates]: the first at each spot "
                "has the cell, and the rest an empty one."
            ).format(colocated)
        )
    if outside.any():
        monitor.warn(
            tr(
                "{:,} [facility lies|facilities lie] outside the study area; [it serves|they "
                "serve] whoever is nearest to [it|them]."
            ).format(outside.sum())
        )
    if empty := int(((area == 0) | (people == 0)).sum()):
        monitor.warn(
            tr(
                "{:,} of the {:,} [cell|cells] [0:is|are] empty ({:,} without area, the rest "
                "without people). [0:It is|They are] written, but cannot enter the fit."
            ).format(empty, len(area), (area == 0).sum())
        )
    if np.isnan(slope):
        monitor.warn(
            tr("No line can be fitted: that takes three populated cells that differ in density.")
        )


def _raster(ideal: Demand, scene: Scene) -> Density:
    low, high = ideal.corners.min(axis=(0, 1)), ideal.corners.max(axis=(0, 1))
    low, high = np.minimum(low, scene.area.bounds[:2]), np.maximum(high, scene.area.bounds[2:])
    cell_km = rounded(float((high - low).max()) / IDEAL_CELLS_ACROSS)
    if isinstance(scene.study.population, Raster) and scene.plane.is_own(
        scene.study.population.crs
    ):
        own_km = np.linalg.norm(scene.study.population.transform[1::3]) * scene.plane.km_per_unit
        cell_km = float(own_km) if own_km > cell_km / 4 else cell_km
    grid = Grid.around(low, high, cell_km)
    values = np.maximum(cover(grid.locate(ideal.corners), ideal.people / ideal.area, grid.shape), 0)
    # What is left of sums that should cancel.
    values[values < 1e-10 * values.max()] = 0
    land = scene.region.trapezoid
    is_land = cover(grid.locate(land), np.ones(len(land)), grid.shape) > 1e-7
    return grid.cropped(np.where(is_land | (values > 0), values, np.nan), scene.plane)
