"""Catchments that follow the travel, or that are made of whole pieces of the population.

Each function gives a WKB multipolygon for each facility, in plane km.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree
from shapely.geometry import box
from shapely.prepared import prep

from ..geometry import projection, seam
from ..geometry import shapely_compat as shapes
from ..geometry.lattice import Lattice
from ..geometry.mosaic import Mosaic
from ..geometry.paths import Paths
from ..geometry.region import pull_all_inside, within
from ..geometry.rings import enclosed, patches
from ..geometry.voronoi import clip_all, voronoi_cells
from ..inputs import Raster
from ..population.scene import Scene
from ..runtime.progress import Monitor
from ..travel.model import Locations, TravelModel
from .survey import TileSurvey

# A world is mapped this many degrees past each edge, to draw both sides of the seam alike.
_OVERLAP = 30.0
# Under the 10 km at which `Plane.shapes_back` would add vertices, off the curved edge of the map.
_WORLD_STEP = 0.07
# Great circles are quick to ask about, and would show any wobble.
_WORLD_FINENESS = 2.5


def travel_catchments(
    scene: Scene, model: TravelModel, sites: Locations, prices: np.ndarray | None, monitor: Monitor
) -> list[bytes]:
    """They tile the study area, less what no site can reach."""

    def label_at(xy: np.ndarray) -> np.ndarray:
        return model.nearest(model.people(xy), sites, 1, prices).site[:, 0]

    if model.degrees and is_world(scene):
        return _round_the_world(scene, model.degrees, sites.xy, label_at, monitor)
    return _surveyed(scene, sites.xy, model.finest_tile_km(), label_at, monitor)


def part_catchments(
    scene: Scene, parts: np.ndarray, facility: np.ndarray, sites: np.ndarray, monitor: Monitor
) -> list[bytes]:
    """Of polygons that are shared out: each place goes with the nearest of their `parts`."""
    tree = cKDTree(parts)
    return _surveyed(scene, sites, 0.0, lambda xy: facility[tree.query(xy)[1]], monitor)


def _surveyed(
    scene: Scene,
    sites: np.ndarray,
    grain_km: float,
    label_at: Callable[[np.ndarray], np.ndarray],
    monitor: Monitor,
) -> list[bytes]:
    low, high = np.reshape(scene.area.bounds, (2, 2))
    width = 1.04 * float((high - low).max())
    if grain_km:
        width = grain_km * 2.0 ** np.ceil(np.log2(width / grain_km))
    survey = TileSurvey(
        (low + high - width) / 2,
        width,
        min(grain_km, width / 8),
        sites,
        lambda xy: label_at(pull_all_inside(scene.region, xy)),
        lambda xy, km: within(scene.region, xy, km),
    )
    return clipped(survey.outlines(len(sites), monitor), mapped_area(scene), monitor)


def merged_catchments(
    scene: Scene, facility: np.ndarray, count: int, monitor: Monitor
) -> list[bytes]:
    """`facility` is that of each piece of the scene's demand, or -1."""
    population = scene.study.population
    if isinstance(population, Raster):
        paths = _merged_cells(scene, population, facility, count)
    elif scene.polygons is not None:
        paths = _merged_polygons(scene, scene.polygons, facility, count, monitor)
    else:
        return clipped(_merged_voronoi(scene, facility, count), scene.area, monitor)
    return clipped(paths, scene.given_area, monitor)


def is_world(scene: Scene) -> bool:
    return scene.plane.is_globe and scene.plane.where.radius > projection.WORLD_RADIUS


def covers_the_earth(scene: Scene) -> bool:
    """Points round the world have no outline: theirs on the map would leave a gap at its edge."""
    return is_world(scene) and scene.given_area is None and scene.demand.is_points


def mapped_area(scene: Scene) -> shapes.Geometry:
    """The study area. On a world map its edges are bent, so that those on the rim leave no gap."""
    if not is_world(scene) or scene.demand.is_points:
        return scene.area
    plane, outline = scene.plane, scene.outline
    degrees, middle = projection.geodetic(plane.crs).to_wkt(), seam.central_meridian(plane.crs)
    lon, lat = plane.back(outline.xy, degrees).T
    if not np.isfinite(lon + lat).all():
        return scene.area
    lon = np.abs((lon - middle + 180) % 360 - 180)
    lon = middle + np.copysign(np.minimum(lon, 180 - seam.INSET), outline.xy[:, 0])
    bent = outline.moved(np.column_stack([lon, lat])).densified(_WORLD_STEP)
    return shapes.repaired(shapes.load(bent.moved(plane.forward(bent.xy, degrees, "")).to_wkb()[0]))


def clipped(paths: Paths, area: shapes.Geometry | None, monitor: Monitor) -> list[bytes]:
    """Valid multipolygons, cut to the area if there is one."""
    cells = [shapes.repaired(shapes.load(data)) for data in paths.to_wkb()]
    if area is None:
        return [shapes.multipolygon_wkb(cell) for cell in cells]
    edge, inside = prep(area.boundary), prep(area)
    crossing = [
        k
        for k, cell in enumerate(cells)
        if not cell.is_empty
        and (edge.intersects(frame := box(*cell.bounds)) or not inside.intersects(frame))
    ]
    return clip_all(cells, np.array(crossing, np.int64), area, monitor)


def _round_the_world(
    scene: Scene,
    degrees: str,
    sites: np.ndarray,
    label_at: Callable[[np.ndarray], np.ndarray],
    monitor: Monitor,
) -> list[bytes]:
    """Surveyed in degrees from the map's middle. Without an outline, they cover the Earth."""
    plane = scene.plane
    middle = np.array([seam.central_meridian(plane.crs), 0.0])
    edge = np.array([180 - seam.INSET, 90.0])

    def in_plane(lonlat: np.ndarray) -> np.ndarray:
        return plane.forward(np.clip(lonlat, -edge, edge) + middle, degrees, "")

    def folded(lonlat: np.ndarray) -> np.ndarray:
        return np.column_stack([(lonlat[:, 0] + 180) % 360 - 180, lonlat[:, 1]])

    lonlat = folded(plane.back(sites, degrees) - middle)
    survey = TileSurvey(
        np.full(2, -360.0),
        720.0,
        0.0,
        np.concatenate([lonlat + np.array([turn, 0]) for turn in (-360, 0, 360)]),
        lambda at: label_at(in_plane(folded(at))),
        lambda at, reach: (np.abs(at) < np.array([180 + _OVERLAP, 90]) + reach).all(axis=1),
        _WORLD_FINENESS,
    )
    cut = clipped(survey.outlines(len(sites), monitor), box(*-edge, *edge), monitor)
    paths = Paths.from_wkb(cut).densified(_WORLD_STEP)
    area = None if covers_the_earth(scene) else mapped_area(scene)
    return clipped(paths.moved(in_plane(paths.xy)), area, monitor)


def _by_source(scene: Scene, facility: np.ndarray, sources: int) -> np.ndarray:
    """The facility of the largest piece of each item of the population; -2 for one with none."""
    order = np.argsort(-scene.demand.area, kind="stable")
    source, first = np.unique(scene.demand.source[order], return_index=True)
    label = np.full(sources, -2, np.int32)
    label[source] = facility[order[first]]
    return label


def _merged_cells(scene: Scene, raster: Raster, facility: np.ndarray, count: int) -> Paths:
    """Cells where nobody lives go with the nearest where somebody does."""
    label = _by_source(scene, facility, raster.values.size).reshape(raster.values.shape)
    row, column = ndimage.distance_transform_edt(label == -2, None, False, True)
    label = np.where(np.isnan(raster.values), -1, label[row, column])
    paths = Mosaic.of_grid(label).outlines(count, 0)
    if not scene.plane.is_own(raster.crs):
        paths = paths.densified(1)
    lattice = Lattice(raster.transform, raster.values.shape, raster.crs, scene.plane, raster.name)
    return paths.moved(lattice.place(paths.xy))


def _merged_polygons(
    scene: Scene, polygons: Paths, facility: np.ndarray, count: int, monitor: Monitor
) -> Paths:
    members: list[list[shapes.Geometry]] = [[] for _ in range(count)]
    wkb = polygons.to_wkb()
    for data, owner in zip(wkb, _by_source(scene, facility, len(wkb)).tolist()):
        if owner >= 0:
            members[owner].append(shapes.load(data))
    merged = []
    for group in members:
        monitor.check()
        merged.append(shapes.multipolygon_wkb(shapes.union(group)))
    return Paths.from_wkb(merged)


def _merged_voronoi(scene: Scene, facility: np.ndarray, count: int) -> Paths:
    # Of points in one place, the first has the cell: let that be the one with most people.
    order = np.argsort(-scene.demand.people, kind="stable")
    cells, label = voronoi_cells(scene.demand.xy[order], scene.region), facility[order]
    place, tail = np.unique(cells.xy[:, 0] + 1j * cells.xy[:, 1], return_inverse=True)
    sizes = np.diff(cells.start)
    cell = np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)
    along = np.arange(len(cell), dtype=np.int64) - cells.start[cell]
    tail = tail.astype(np.int64)
    head = tail[cells.start[cell] + (along + 1) % sizes[cell]]
    key, twin_key = tail * len(place) + head, head * len(place) + tail
    by_key = np.argsort(key)
    twin = by_key[np.minimum(np.searchsorted(key, twin_key, sorter=by_key), len(key) - 1)]
    is_shared = (key[twin] == twin_key) & (label[cell[twin]] == label[cell])
    patch = patches(label, cell[is_shared], cell[twin[is_shared]])
    kept = ~is_shared & (tail != head) & (label[cell] >= 0)
    xy = np.column_stack([place.real, place.imag])
    return enclosed(xy, tail[kept], head[kept], patch[cell[kept]], label[cell[kept]], count)
