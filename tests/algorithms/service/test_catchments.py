import numpy as np
import pytest
from shapely import wkb
from shapely.geometry import LineString, Point, box
from shapely.ops import unary_union
from terrain import FLAT, barriers, friction, grid

from facility_networks.algorithms import Points, Raster, Shapes, Study, Travel
from facility_networks.algorithms.geometry.mosaic import Mosaic
from facility_networks.algorithms.population.scene import build_scene
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.service.catchments import merged_catchments, travel_catchments
from facility_networks.algorithms.travel.choose import model_for

QUIET = Monitor(lambda _: None)


def loaded(cells, area):
    shapes = [wkb.loads(cell) for cell in cells]
    assert all(shape.is_valid and shape.geom_type == "MultiPolygon" for shape in shapes if shape)
    assert sum(shape.area for shape in shapes) == pytest.approx(area, 1e-6)
    assert unary_union(shapes).area == pytest.approx(area, 1e-6)
    return shapes


def share_in_own(shapes, xy, label):
    return np.mean([shapes[k].covers(Point(point)) for point, k in zip(xy, label)])


@pytest.mark.parametrize("blur", [0, 1])
def test_noise_is_outlined_as_valid_polygons_that_tile(blur):
    label = np.random.default_rng(0).integers(0, 3, (32, 32), np.int64)
    shapes = loaded(Mosaic.of_grid(label).outlines(3, blur).to_wkb(), 32 * 32)
    if not blur:
        assert [shape.area for shape in shapes] == np.bincount(label.ravel()).tolist()


@pytest.mark.parametrize("priced", [False, True])
def test_catchments_follow_the_travel_and_tile_the_area(priced):
    rng = np.random.default_rng(1)
    scene = build_scene(Study(grid(np.ones((40, 60)))), QUIET)
    kmh = np.kron(rng.uniform(2, 20, (8, 12)), np.ones((20, 20)))
    way = model_for(
        Travel(friction=friction(kmh, 0.25)), scene.plane, scene.demand.xy, Pool(1), QUIET
    )
    sites = way.sites(np.r_[rng.uniform(0, 40, (10, 2)), [[50, 20], [50.5, 20]]])
    prices = rng.uniform(0, 60, 12) if priced else None
    shapes = loaded(travel_catchments(scene, way, sites, prices, QUIET), 2400)
    xy = rng.uniform(0, [60, 40], (500, 2))
    assert share_in_own(shapes, xy, way.nearest(way.people(xy), sites, 1, prices).site[:, 0]) > 0.97


def test_what_no_site_can_reach_is_in_no_catchment():
    scene = build_scene(Study(grid(np.ones((10, 10)))), QUIET)
    fence = barriers(LineString([(6, -1), (6, 11), (11, 11), (11, -1), (6, -1)]))
    way = model_for(Travel(barriers=fence), scene.plane, scene.demand.xy, Pool(1), QUIET)
    cells = travel_catchments(scene, way, way.sites(np.array([[1.0, 2], [1, 8]])), None, QUIET)
    assert [wkb.loads(cell).area for cell in cells] == pytest.approx([30, 30], 0.02)


def test_catchments_cover_the_globe_with_no_seam():
    rng = np.random.default_rng(2)
    lonlat = rng.uniform([-179, -70], [179, 70], (300, 2))
    scene = build_scene(Study(Points(lonlat, "EPSG:4326")), QUIET)
    way = model_for(Travel(), scene.plane, scene.demand.xy, Pool(1), QUIET)
    sites = way.sites(scene.demand.xy[:9])
    cells = scene.plane.shapes_back(travel_catchments(scene, way, sites, None, QUIET), "EPSG:4326")
    shapes = loaded(cells, 360 * 180)
    label = way.nearest(way.people(scene.demand.xy), sites).site[:, 0]
    assert share_in_own(shapes, lonlat, label) > 0.99
    west, east = (
        [shape.intersection(LineString([(lon, -90), (lon, 90)])).length for shape in shapes]
        for lon in (-179.999999, 179.999999)
    )
    assert west == pytest.approx(east, abs=0.01)
    assert sum(west) == pytest.approx(180)


def test_a_world_raster_is_covered_up_to_the_antimeridian():
    scene = build_scene(
        Study(Raster(np.ones((24, 72)), (-180, 5, 0, 70, 0, -5), "EPSG:4326")), QUIET
    )
    way = model_for(Travel(), scene.plane, scene.demand.xy, Pool(1), QUIET)
    cells = travel_catchments(scene, way, way.sites(scene.demand.xy[::700]), None, QUIET)
    loaded(scene.plane.shapes_back(cells, "EPSG:4326"), 360 * 120)


@pytest.mark.parametrize("kind", ["raster", "polygons", "points"])
def test_whole_pieces_of_the_population_are_merged(kind):
    middles = np.column_stack(np.divmod(np.arange(64, dtype=np.int64), 8)[::-1]) + 0.5
    population = {
        "raster": grid(np.ones((8, 8))),
        "polygons": Shapes([box(*(xy - 0.5), *(xy + 0.5)).wkb for xy in middles], FLAT),
        "points": Points(middles, FLAT),
    }[kind]
    scene = build_scene(Study(population, Shapes([box(0, 0, 8, 8).wkb], FLAT)), QUIET)
    label = np.random.default_rng(0).integers(-1, 3, 64, np.int64)
    cells = merged_catchments(scene, label[scene.demand.source], 4, QUIET)
    shapes = loaded(cells, (label >= 0).sum())
    assert [shape.area for shape in shapes] == pytest.approx(np.bincount(label + 1, None, 5)[1:])
    assert share_in_own(shapes, middles[label >= 0], label[label >= 0]) == 1
