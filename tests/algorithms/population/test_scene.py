import numpy as np
import pytest
from planar import KM, Log, blob, load, points, raster, shapes
from pyproj import Geod, Transformer
from shapely.geometry import Polygon, box

from facility_networks.algorithms import (
    InputError,
    Points,
    Raster,
    Search,
    Study,
    optimal_facilities,
    optimal_network,
)
from facility_networks.algorithms.population import cells
from facility_networks.algorithms.population.scene import build_scene
from facility_networks.algorithms.runtime.progress import Monitor

# Each platform has its own build of PROJ.
pytestmark = pytest.mark.every_case

DEGREES = "EPSG:4326"


def scene(study):
    log = Log()
    return build_scene(study, Monitor(log)), log.text


def in_crs(lonlat, crs, people=None):
    return Points(
        np.column_stack(Transformer.from_crs(DEGREES, crs, always_xy=True).transform(*lonlat.T)),
        crs,
        people,
    )


@pytest.mark.parametrize(
    "crs", [DEGREES, "EPSG:3857", "ESRI:54009", "EPSG:2263", "EPSG:32618", "EPSG:5070", "EPSG:4807"]
)
def test_distances_are_those_on_the_ground_in_any_crs(crs):
    lonlat = np.random.default_rng(0).uniform([-74.5, 40.4], [-73, 41.2], (200, 2))
    site = np.array([[-73.8, 40.9]])
    truth = Geod(ellps="WGS84").inv(*lonlat.T, *site.repeat(200, axis=0).T)[2].mean() / 1000
    area = shapes([box(-75, 40, -72, 42)], crs="EPSG:4269")
    result = optimal_facilities(
        Study(in_crs(lonlat, crs), area), 0, existing=in_crs(site, "EPSG:3395")
    )
    assert result.trips.mean_km == pytest.approx(truth, rel=0.006)
    assert result.xy == pytest.approx(in_crs(site, crs).xy, rel=1e-6)


@pytest.mark.parametrize(
    ("crs", "name"),
    [
        ("EPSG:25832", "UTM zone 32N"),
        ("EPSG:3857", "Lambert Azimuthal"),
        ("ESRI:54009", "Lambert Azimuthal"),
    ],
)
def test_the_log_names_the_plane(crs, name):
    assert name in scene(Study(in_crs(np.array([[9.0, 50], [10, 51], [9, 52]]), crs)))[1]


@pytest.mark.parametrize("east", [-179.9, 180.1])
def test_the_antimeridian_is_no_barrier(east):
    pair = Points(np.array([[179.9, 0], [east, 0]]), DEGREES)
    network = optimal_network(pair)
    assert network.length_km == pytest.approx(22.26, abs=0.01)
    assert load(network.lines)[0].length == pytest.approx(0.2, rel=1e-3)
    cells = load(optimal_facilities(Study(pair), 1).cells)
    assert cells[0].is_valid
    assert cells[0].area < 0.01


def test_data_round_a_pole_and_round_the_world():
    ring = Points(
        np.column_stack([np.arange(-180, 180, 30), np.full(12, 85)]).astype(float), DEGREES
    )
    result = optimal_facilities(Study(ring), 1)
    assert result.trips.mean_km == pytest.approx(558, rel=0.005)
    assert load(result.cells)[0].is_valid
    log = Log()
    world = Raster(np.ones((18, 36)), (-180, 10, 0, 90, 0, -10), DEGREES)
    result = optimal_facilities(Study(world), 6, search=Search(effort=0), progress=log)
    assert result.area_km2.sum() == pytest.approx(510e6, rel=0.01)
    assert sum(cell.area for cell in load(result.cells)) == pytest.approx(360 * 180, rel=0.01)
    assert "err by up to" in log.text


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (Study(Points(np.array([[5e5, 5.5e6]]), DEGREES)), "labelled as degrees"),
        (Study(Points(np.array([[1.0, 2]]), "")), "no CRS"),
        (Study(points([[1, 2]]), crs=DEGREES), "projected"),
        (Study(points([[1, 2]], [0])), "no people"),
        (Study(points([[1, 2]], [-1])), "zero or more"),
        (Study(points(np.empty((0, 2)))), "no features"),
        (Study(points([[1, 2]]), shapes([box(10, 10, 20, 20)])), "misses all"),
        (Study(raster([[1, -9999]])), "nodata"),
    ],
)
def test_bad_input_is_named(study, words):
    with pytest.raises(InputError, match=words):
        scene(study)


def test_people_outside_the_area_are_counted_within_the_tolerance_and_reported_beyond_it():
    found, log = scene(
        Study(points([[5, 5], [11, 5], [13, 5]], [900, 60, 40]), shapes([box(0, 0, 10, 10)]), 2)
    )
    assert found.demand.total == 960
    assert "40 people (4%)" in log


@pytest.mark.parametrize("seed", range(3))
def test_an_area_takes_its_exact_share_of_cells_and_polygons(seed):
    rng = np.random.default_rng(seed)
    area, other = blob(rng), blob(rng)
    grid = Raster(np.full((20, 20), 25.0), (-50, 5, 0, 50, 0, -5), KM)
    assert scene(Study(grid, shapes([area])))[0].demand.total == pytest.approx(area.area)
    found = scene(Study(shapes([other], [other.area]), shapes([area])))[0]
    assert found.demand.total == pytest.approx(other.intersection(area).area)


def test_a_polygon_without_area_keeps_its_people():
    flat = Polygon([(2, 2), (3, 3), (4, 4)])
    assert scene(Study(shapes([box(0, 0, 1, 1), flat], [10, 5])))[0].demand.total == pytest.approx(
        15
    )


@pytest.mark.parametrize("per_km2", [False, True])
def test_summing_down_loses_nobody(monkeypatch, per_km2):
    monkeypatch.setattr(cells, "MAX_POPULATED_CELLS", 100)
    values = np.random.default_rng(0).uniform(0, 9, (53, 47))
    values[values < 1] = np.nan
    found = scene(Study(Raster(values, (0, 2, 0, 0, 0, -2), KM, per_km2)))[0]
    assert len(found.demand.xy) <= 100
    assert found.demand.total == pytest.approx(np.nansum(values) * (4 if per_km2 else 1))
