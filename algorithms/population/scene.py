"""The population inputs, resolved once for every algorithm: plane, study area and people."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, QhullError
from shapely.geometry import MultiPoint

from ..errors import InputError
from ..geometry import shapely_compat as shapes
from ..geometry.paths import POLYGON, Paths
from ..geometry.plane import Plane, checked_xy, dense_paths
from ..geometry.projection import Footprint, footprint, read_crs
from ..geometry.region import Region, region_of, within
from ..geometry.trapezoids import trapezoids
from ..inputs import Points, Raster, Shapes, Study
from ..runtime.progress import Monitor
from ..words import headcount, tr
from . import cells
from .demand import Demand
from .overlaps import warn_of_overlaps
from .unsettled import with_empty_land


@dataclass(frozen=True)
class Scene:
    """`demand` holds only the people who count. `polygons` is the population, if it is polygons."""

    study: Study
    plane: Plane
    demand: Demand
    given_area: shapes.Geometry | None
    polygons: Paths | None

    @cached_property
    def area(self) -> shapes.Geometry:
        population = self.study.population
        if self.given_area is not None:
            return self.given_area
        if isinstance(population, Raster):
            return shapes.repaired(
                shapes.load(cells.valid_area(population, self.plane).to_wkb()[0])
            )
        if self.polygons is not None:
            return merged(self.polygons, population.name)
        return _hull(self.demand.xy)

    @cached_property
    def outline(self) -> Paths:
        return Paths.from_wkb([self.area.wkb])

    @cached_property
    def region(self) -> Region:
        return region_of(self.outline)

    @cached_property
    def populated(self) -> Demand:
        return self.demand.select(self.demand.people > 0)


def build_scene(study: Study, monitor: Monitor) -> Scene:
    if not 0 <= study.area_tolerance_km < np.inf:
        raise InputError(tr("AREA_TOLERANCE_KM must be zero or more."))
    population = study.population
    if isinstance(population, Raster):
        population = cells.checked(population, monitor)
        if study.area is None:
            population = with_empty_land(population, monitor)
        study = replace(study, population=population)
    plane = _plane(study, monitor)
    monitor.step(0.2)
    polygons = None
    if isinstance(population, Raster):
        demand, lost = cells.cell_demand(population, plane)
        everyone = demand.total + lost + population.people_elsewhere
    elif isinstance(population, Points):
        xy = checked_xy(population)
        xy = (
            plane.forward(xy, population.crs, population.name)
            if study.area
            else plane.points(population)
        )
        demand = Demand.at_points(xy, people_of(population, len(xy)))
        everyone = demand.total
    else:
        polygons = plane.paths(population, whole=study.area is None)
        people = people_of(population, len(population.wkb))
        demand, everyone = _polygon_demand(polygons, people, population.name), float(people.sum())
        warn_of_overlaps(population, polygons, demand, monitor)
    if not everyone > 0:
        raise InputError(
            tr("Layer '{}' holds no people: every value is zero or NULL.").format(population.name)
        )
    monitor.step(0.6)
    area = merged(plane.paths(study.area), study.area.name) if study.area else None
    scene = Scene(study, plane, demand, area, polygons)
    if study.area:
        scene = _inside(scene, study.area.name, everyone, monitor)
    if not isinstance(population, Raster):
        said = tr("Total population: {:,.0f}.")
    elif population.per_km2:
        said = tr("Total population: {:,.0f}, read as people per km².")
    else:
        said = tr("Total population: {:,.0f}, read as people per cell.")
    monitor.info(said.format(scene.demand.total))
    return scene


def merged(paths: Paths, name: str) -> shapes.Geometry:
    """The union of a layer's polygons."""
    members = [shapes.polygonal(shapes.load(data)) for data in paths.to_wkb()]
    area = shapes.union(members) if members else None
    if area is None or not area.area > 0:
        raise InputError(tr("Layer '{}' has no polygon with any area.").format(name))
    return area


def people_of(layer: Points | Shapes, count: int) -> np.ndarray:
    if layer.people is None:
        return np.ones(count)
    people = np.ascontiguousarray(layer.people, float)
    if people.shape != (count,):
        raise InputError(
            tr("Layer '{}' has {:,} [geometry|geometries] but {:,} [value|values].").format(
                layer.name, count, people.size
            )
        )
    bad = (people < 0) | np.isinf(people)
    if bad.any():
        raise InputError(
            tr("Item {} of '{}' has {:g} people; values must be finite and zero or more.").format(
                bad.argmax(), layer.name, people[bad][0]
            )
        )
    return np.nan_to_num(people) if np.isnan(people).any() else people


def footprint_of(layer: Points | Shapes | Raster) -> Footprint:
    crs = read_crs(layer.crs, layer.name)
    if isinstance(layer, Raster):
        xy = cells.valid_sample(layer)
    else:
        xy = checked_xy(layer) if isinstance(layer, Points) else dense_paths(layer, crs).xy
    if not len(xy):
        raise InputError(tr("Layer '{}' has no features with a geometry.").format(layer.name))
    return footprint(xy, crs, layer.name)


def _plane(study: Study, monitor: Monitor) -> Plane:
    population = study.population
    where = footprint_of(population)
    if study.area:
        # Distances matter only where the people and the area meet.
        where = min(where, footprint_of(study.area), key=lambda found: found.radius)
    source = read_crs(population.crs, population.name)
    return Plane.fitted(source, where, study.crs, monitor, study.datum_shifts)


def _polygon_demand(paths: Paths, people: np.ndarray, name: str) -> Demand:
    if (paths.kind != POLYGON).any():
        raise InputError(
            tr(
                "Layer '{}' must hold only points or only polygons; filter it to one kind, or "
                "use its centroids."
            ).format(name)
        )
    corners, feature = trapezoids(paths)
    pieces = Demand.over_quads(corners, feature)
    # A polygon that has collapsed to a line still has its people: give it a square centimetre.
    flat = np.bincount(pieces.source, minlength=len(people)) == 0
    flat_paths = np.flatnonzero(flat[paths.feature] & ~paths.is_hole)
    if len(flat_paths):
        centres = np.array(
            [paths.xy[paths.start[k] : paths.start[k + 1]].mean(axis=0) for k in flat_paths]
        )
        specks = centres[:, None] + 5e-6 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        pieces = Demand.over_quads(
            np.concatenate([corners, specks]), np.concatenate([feature, paths.feature[flat_paths]])
        )
    area = np.bincount(pieces.source, pieces.area, len(people))
    return pieces.with_people(people[pieces.source] * pieces.area / area[pieces.source])


def _inside(scene: Scene, area_name: str, everyone: float, monitor: Monitor) -> Scene:
    tolerance = float(scene.study.area_tolerance_km)
    if scene.demand.is_points:
        demand = scene.demand.select(within(scene.region, scene.demand.xy, tolerance))
    elif tolerance > 0:
        wider = region_of(Paths.from_wkb([scene.area.buffer(tolerance).wkb]))
        demand = scene.demand.clipped(wider, monitor)
    else:
        demand = scene.demand.clipped(scene.region, monitor)
    if not demand.total > 0:
        raise InputError(
            tr(
                "The study area '{}' misses all the people of '{}'; check that the two overlap and "
                "have the right CRS."
            ).format(area_name, scene.study.population.name)
        )
    left_out = everyone - demand.total
    if left_out > 1e-7 * everyone:
        monitor.warn(
            tr(
                "{} [person|people] ({:.3g}%) [0:lies|lie] outside the study area and [0:is|are] "
                "left out. To count those near its edge, raise AREA_TOLERANCE_KM."
            ).format(headcount(left_out), 100 * left_out / everyone)
        )
    inside = replace(scene, demand=demand)
    inside.__dict__.update(outline=scene.outline, region=scene.region)
    return inside


def _hull(xy: np.ndarray) -> shapes.Geometry:
    """The convex hull, widened if the points are too nearly in line to enclose anything."""
    try:
        corners = xy[ConvexHull(xy).vertices]
    except (QhullError, ValueError):
        corners = xy[np.concatenate([xy.argmin(axis=0), xy.argmax(axis=0)])]
    hull = MultiPoint(corners.tolist()).convex_hull
    size = float(np.ptp(corners, axis=0).max())
    if hull.area > 1e-4 * size**2 and size > 1e-4:
        return hull
    return hull.buffer(max(0.01 * size, 0.001) if size > 1e-4 else 1.0)
