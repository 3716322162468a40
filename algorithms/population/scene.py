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
from . import cells
from .demand import Demand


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
        raise InputError("AREA_TOLERANCE_KM must be zero or more.")
    population = study.population
    if isinstance(population, Raster):
        population = cells.checked(population, monitor)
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
    if not everyone > 0:
        raise InputError(f"Layer '{population.name}' holds no people: every value is zero or NULL.")
    monitor.step(0.6)
    area = merged(plane.paths(study.area), study.area.name) if study.area else None
    scene = Scene(study, plane, demand, area, polygons)
    if study.area:
        scene = _inside(scene, study.area.name, everyone, monitor)
    unit = ""
    if isinstance(population, Raster):
        unit = f", read as people per {'km²' if population.per_km2 else 'cell'}"
    monitor.info(f"Total population: {scene.demand.total:,.0f}{unit}.")
    return scene


def merged(paths: Paths, name: str) -> shapes.Geometry:
    """The union of a layer's polygons."""
    members = [shapes.polygonal(shapes.load(data)) for data in paths.to_wkb()]
    area = shapes.union(members) if members else None
    if area is None or not area.area > 0:
        raise InputError(f"Layer '{name}' has no polygon with any area.")
    return area


def people_of(layer: Points | Shapes, count: int) -> np.ndarray:
    if layer.people is None:
        return np.ones(count)
    people = np.ascontiguousarray(layer.people, float)
    if people.shape != (count,):
        raise InputError(f"Layer '{layer.name}' has {count} geometries but {people.size} values.")
    bad = (people < 0) | np.isinf(people)
    if bad.any():
        raise InputError(
            f"Item {bad.argmax()} of '{layer.name}' has {people[bad][0]:g} people; "
            "values must be finite and zero or more."
        )
    return np.nan_to_num(people) if np.isnan(people).any() else people


def footprint_of(layer: Points | Shapes | Raster) -> Footprint:
    crs = read_crs(layer.crs, layer.name)
    if isinstance(layer, Raster):
        xy = cells.valid_sample(layer)
    else:
        xy = checked_xy(layer) if isinstance(layer, Points) else dense_paths(layer, crs).xy
    if not len(xy):
        raise InputError(f"Layer '{layer.name}' has no features with a geometry.")
    return footprint(xy, crs, layer.name)


def _plane(study: Study, monitor: Monitor) -> Plane:
    population = study.population
    where = footprint_of(population)
    if study.area:
        # Distances matter only where the people and the area meet.
        where = min(where, footprint_of(study.area), key=lambda found: found.radius)
    return Plane.fitted(read_crs(population.crs, population.name), where, study.crs, monitor)


def _polygon_demand(paths: Paths, people: np.ndarray, name: str) -> Demand:
    if (paths.kind != POLYGON).any():
        raise InputError(f"Layer '{name}' must hold only points or only polygons.")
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
            f"The study area '{area_name}' misses all the people of "
            f"'{scene.study.population.name}'; check that the two overlap and have the right CRS."
        )
    left_out = everyone - demand.total
    if left_out > 1e-7 * everyone:
        number = f"{left_out:,.0f}" if left_out >= 1 else f"{left_out:.2g}"
        monitor.warn(
            f"{number} people ({100 * left_out / everyone:.3g}%) lie outside the study area and "
            "are "
            "left out. To count those near its edge, raise AREA_TOLERANCE_KM."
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
