"""Power Cartogram: layers redrawn so that population density to the power x is even."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import limits
from ..errors import InputError
from ..geometry import shapely_compat as shapes
from ..geometry.grid import rounded
from ..geometry.paths import Paths, line_wkb
from ..geometry.region import region_of
from ..geometry.validity import valid_wkb
from ..geometry.voronoi import Cells, voronoi_cells
from ..inputs import Points, Shapes, Study
from ..population.scene import Scene, build_scene
from ..population.smoothing import areal_demand
from ..results import Cartogram
from ..runtime.progress import Monitor, Progress
from .correction import area_errors
from .growth import FLOOR, field_growth, polygon_growth
from .warp import Warp, fit_warp

GRID_LINES = 40


def power_cartogram(
    study: Study,
    exponent: float = 1.0,
    *,
    layer: Shapes | None = None,
    extra_layers: Sequence[Shapes] = (),
    facilities: Points | None = None,
    diffusion: bool = False,
    tolerance: float = 0.01,
    cells: bool = True,
    progress: Progress = None,
) -> Cartogram:
    """Redraw `layer`: by default the population's polygons, or else the study area as one shape.

    `tolerance` is the area error, as a fraction, at which the work may stop.
    """
    limits.check_exponent(exponent)
    if not tolerance > 0:
        raise InputError("TOLERANCE must be above zero.")
    monitor = Monitor(progress)
    scene = build_scene(study, monitor.span(0, 0.05))
    plane = scene.plane
    if layer is None and scene.polygons is not None and isinstance(study.population, Shapes):
        layer = study.population
    is_population = layer is study.population
    if is_population and scene.polygons is not None and study.area is None:
        drawn = scene.polygons
    else:
        drawn = plane.paths(layer) if layer else scene.outline
    extras = [plane.paths(extra) for extra in extra_layers]
    sites = plane.points(facilities) if facilities else None
    warp, target = _warp(
        scene, drawn, is_population, exponent, diffusion, tolerance, monitor.span(0.05, 0.9)
    )

    def written(paths: Paths) -> list[bytes]:
        monitor.check()
        moved = warp.paths(paths)
        return valid_wkb(moved.moved(moved.xy / plane.km_per_unit))

    output = written(drawn)
    area_error, has_area = np.full(len(output), np.nan), target > 0
    if has_area.any():
        area_error[has_area] = area_errors(
            Paths.from_wkb(output).areas()[has_area], target[has_area]
        )
    errors = area_error[has_area] if has_area.sum() > 1 else warp.errors
    if errors.max() > tolerance:
        what = "polygons" if has_area.sum() > 1 or scene.polygons else "small blocks of the map"
        monitor.warn(
            f"TOLERANCE was not reached: {(errors > tolerance).sum():,} of {len(errors):,} {what} "
            "have an area "
            f"error above {100 * tolerance:.3g}%. The median is {np.median(errors):.2%} and the "
            "worst "
            f"{errors.max():.1%}; this is the best pass."
        )
    moved_sites, found, cell_shapes = None, None, None
    if sites is not None and len(sites):
        moved_sites, outline = warp.points(sites), warp.paths(scene.outline)
        found = voronoi_cells(moved_sites, region_of(outline))
        if cells:
            land = shapes.repaired(shapes.load(outline.to_wkb()[0]))
            cell_shapes = plane.in_units(Paths.from_wkb(found.clipped(land, monitor)))
    return Cartogram(
        crs=plane.wkt,
        shapes=output,
        area_error=area_error,
        extra_layers=[written(extra) for extra in extras],
        facilities=None if moved_sites is None else moved_sites / plane.km_per_unit,
        cells=cell_shapes,
        cell_area_km2=found.area_km2 if found else None,
        grid=written(_grid(scene)),
        median_area_error=float(np.median(errors)),
        max_area_error=float(errors.max()),
        cell_cv=variation(found) if found else None,
        total_population=scene.demand.total,
    )


def variation(cells: Cells) -> float:
    """The coefficient of variation of the areas of the cells that have any."""
    area = cells.area_km2[cells.area_km2 > 0]
    return float(area.std() / area.mean())


def _warp(
    scene: Scene,
    drawn: Paths,
    is_population: bool,
    exponent: float,
    diffusion: bool,
    tolerance: float,
    monitor: Monitor,
) -> tuple[Warp, np.ndarray]:
    """The transformation, and the area that each drawn geometry should have under it."""
    area = drawn.areas()
    if exponent == 0:
        return Warp.identity(), area
    if scene.polygons is not None:
        growth = polygon_growth(scene, scene.polygons, exponent, monitor)
    else:
        areal = areal_demand(scene, monitor.span(0, 0.05))
        growth = field_growth(areal, scene, exponent)
        if (empty := 1 - areal.area.sum() / growth.land_km2) > 0.02:
            monitor.warn(
                f"{empty:.0%} of the area has zero people and shrinks to a floor of {FLOOR:.1%} "
                "of its size."
            )
    target = area
    if is_population and growth.polygon_target is not None:
        target = growth.polygon_target
    elif area.any():
        target = growth.target_areas(drawn, monitor)
    fitted = None
    if scene.polygons is not None and growth.polygon_target is not None:
        fitted = scene.polygons, growth.polygon_target
    elif np.count_nonzero(area) > 1:
        fitted = drawn, target
    # A little inside the tolerance, since the written geometry is what is judged.
    return fit_warp(
        growth, fitted, monitor, is_diffusion=diffusion, tolerance=0.98 * tolerance
    ), target


def _grid(scene: Scene) -> Paths:
    """Lines that form squares in the working plane."""
    low, high = scene.demand.xy.min(axis=0), scene.demand.xy.max(axis=0)
    if not scene.demand.is_points:
        low, high = scene.demand.corners.min(axis=(0, 1)), scene.demand.corners.max(axis=(0, 1))
    if scene.demand.is_points or scene.given_area is not None:
        low, high = np.reshape(scene.area.bounds, (2, 2))
    step = rounded(float((high - low).max()) / GRID_LINES)
    xs, ys = (
        np.arange(np.floor(a / step), np.ceil(b / step) + 1) * step for a, b in zip(low, high)
    )
    lines = [[(x, ys[0]), (x, ys[-1])] for x in xs] + [[(xs[0], y), (xs[-1], y)] for y in ys]
    return Paths.from_wkb([line_wkb(np.array(line)) for line in lines])
