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
from ..geometry.voronoi import VoronoiCells, voronoi_cells
from ..inputs import Points, Shapes, Study
from ..population.scene import Scene, build_scene
from ..population.smoothing import areal_demand
from ..results import Cartogram
from ..runtime.progress import Monitor, Progress
from ..runtime.threads import Pool
from ..words import tr
from .accuracy import JUDGED, Accuracy, area_errors
from .fitting import StoppingRule, fit_districts, fit_field, fit_zones
from .growth import FLOOR, Districts, Field
from .sheet import bounds
from .warp import Warp
from .zones import zones_of

GRID_LINES = 40
# The fit aims a little inside the tolerance, since the written geometry is what is judged.
MARGIN = 0.98
# The log says so if more than this share of the land is empty.
NOTABLY_EMPTY = 0.02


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
        raise InputError(tr("TOLERANCE must be above zero."))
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
    stopping, fitting = StoppingRule(MARGIN * tolerance, diffusion), monitor.span(0.05, 0.9)
    if scene.polygons is None:
        warp, target, people = _over_density(
            scene, drawn if layer else None, exponent, stopping, fitting
        )
    else:
        districts = Districts.of(scene, scene.polygons, monitor if exponent else monitor.quiet())
        other = None if is_population else drawn
        warp, target, people = _over_districts(districts, other, exponent, study, stopping, fitting)

    def written(moved: Paths) -> list[bytes]:
        monitor.check()
        return valid_wkb(moved.moved(moved.xy / plane.km_per_unit))

    with Pool() as pool:
        output, grid, *extras = pool.map(warp.paths, [drawn, _grid(scene), *extras])
    area_error, has_area = np.full(len(target), np.nan), target > 0
    if has_area.any():
        area_error[has_area] = area_errors(output.areas()[has_area], target[has_area])
    accuracy = warp.accuracy
    if has_area.sum() > 1:
        weights = people[has_area] if people is not None and people[has_area].any() else None
        accuracy = Accuracy(area_error[has_area], weights)
    _report(accuracy, tolerance, monitor)
    moved_sites, found, cell_shapes = None, None, None
    if sites is not None and len(sites):
        moved_sites, outline = warp.points(sites), warp.paths(scene.outline)
        found = voronoi_cells(moved_sites, region_of(outline))
        if cells:
            land = shapes.repaired(shapes.load(outline.to_wkb()[0]))
            cell_shapes = plane.in_units(Paths.from_wkb(found.clipped(land, monitor)))
    return Cartogram(
        crs=plane.wkt,
        shapes=written(output),
        area_error=area_error,
        extra_layers=[written(extra) for extra in extras],
        facilities=None if moved_sites is None else moved_sites / plane.km_per_unit,
        cells=cell_shapes,
        cell_area_km2=found.area_km2 if found else None,
        grid=written(grid),
        median_area_error=accuracy.median,
        max_area_error=accuracy.worst,
        cell_cv=variation(found) if found else None,
        total_population=scene.demand.total,
        people=people,
    )


def variation(cells: VoronoiCells) -> float:
    """The coefficient of variation of the areas of the cells that have any."""
    area = cells.area_km2[cells.area_km2 > 0]
    return float(area.std() / area.mean())


def _over_districts(
    districts: Districts,
    other: Paths | None,
    exponent: float,
    study: Study,
    stopping: StoppingRule,
    monitor: Monitor,
) -> tuple[Warp, np.ndarray, np.ndarray | None]:
    """The transformation, and the target area and people of what is drawn: `other`, if given."""
    is_clipped = study.area is not None
    warp = fit_districts(districts, exponent, is_clipped, stopping, monitor) if exponent else None
    area = other.areas() if other else districts.whole_area
    target, people = area, None
    if other and area.any():
        people = districts.pieces.people_in(region_of(other), len(area), monitor)
    if warp and area.any():
        target = (
            districts.targets_of(other, exponent, monitor) if other else districts.targets(exponent)
        )
    return warp or Warp.identity(), target, people


def _over_density(
    scene: Scene, drawn: Paths | None, exponent: float, stopping: StoppingRule, monitor: Monitor
) -> tuple[Warp, np.ndarray, np.ndarray | None]:
    """The same for points or a raster. Without a layer, the study area is what is drawn."""
    area, zones = (drawn or scene.outline).areas(), None
    if drawn and area.any():
        zones = zones_of(scene, drawn, exponent, monitor)
    people = zones.people if zones else None
    if exponent == 0:
        return Warp.identity(), area, people
    areal = areal_demand(scene, monitor.span(0, 0.05))
    field = Field.of(areal, scene)
    empty = 1 - areal.area.sum() / field.land_km2
    if empty > NOTABLY_EMPTY and not (zones and zones.is_land):
        monitor.warn(
            tr(
                "{:.0%} of the area has zero people and shrinks to a floor of {:.1%} of its size."
            ).format(empty, FLOOR)
        )
    target = zones.target if zones else area * (drawn is None)
    if zones and np.count_nonzero(target) > 1:
        return fit_zones(field, zones, exponent, stopping, monitor), target, people
    return fit_field(field, exponent, stopping, monitor), target, people


def _report(accuracy: Accuracy, tolerance: float, monitor: Monitor) -> None:
    """People come first, so that a few scraps of empty land do not speak for the map."""
    percent = 100 * tolerance
    errors = accuracy.errors
    is_missed = accuracy.worst > tolerance
    said = [tr("TOLERANCE was not reached.")] if is_missed else []
    if accuracy.is_blocks or (is_missed and accuracy.people is not None):
        share = np.floor(1000 * accuracy.share_within(tolerance) + 1e-9) / 1000
        said.append(
            tr("{:.1%} of the people live where the area error is within {:.3g}%.").format(
                share, percent
            )
        )
    if accuracy.is_blocks:
        said.append(
            tr(
                "Errors are those of small blocks of the map, weighted by their people; the worst "
                "is the one that holds for {:.0%} of them."
            ).format(JUDGED)
        )
    elif is_missed:
        said.append(
            tr(
                "{:,} of {:,} [polygon|polygons] [0:has|have] an area error above {:.3g}%; "
                "[0:its|their] area_error says how much."
            ).format((errors > tolerance).sum(), len(errors), percent)
        )
    if said:
        (monitor.warn if is_missed else monitor.info)(" ".join(said))


def _grid(scene: Scene) -> Paths:
    """Lines that form squares in the working plane."""
    if scene.demand.is_points or scene.given_area is not None:
        low, high = np.reshape(scene.area.bounds, (2, 2))
    else:
        low, high = bounds(scene.demand.corners)
    step = rounded(float((high - low).max()) / GRID_LINES)
    xs, ys = (
        np.arange(np.floor(a / step), np.ceil(b / step) + 1) * step for a, b in zip(low, high)
    )
    lines = [[(x, ys[0]), (x, ys[-1])] for x in xs] + [[(xs[0], y), (xs[-1], y)] for y in ys]
    return Paths.from_wkb([line_wkb(np.array(line)) for line in lines])
