import numpy as np
import pytest
from planar import Log, assert_tiles, blob, hills, load, points, raster, shapes
from shapely.geometry import LineString, Point, box
from shapely.ops import unary_union

from facility_networks.algorithms import (
    Study,
    power_cartogram,
)
from facility_networks.algorithms.geometry.paths import Paths
from facility_networks.algorithms.geometry.region import region_of
from facility_networks.algorithms.geometry.voronoi import voronoi_cells
from facility_networks.algorithms.runtime.progress import Monitor

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def districts(seed):
    rng = np.random.default_rng(seed)
    land = blob(rng)
    cells = voronoi_cells(rng.uniform(-30, 30, (30, 2)), region_of(Paths.from_wkb([land.wkb])))
    parts = [part for part in load(cells.clipped(land, Monitor())) if part.area > 0]
    return parts, np.array([part.area for part in parts]) * rng.lognormal(0, 1.3, len(parts))


def errors(redrawn, target):
    area = np.array([shape.area for shape in load(redrawn)])
    return np.abs(area / area.sum() / (target / np.sum(target)) - 1)


@pytest.mark.parametrize(
    ("seed", "exponent", "diffusion"),
    [(0, 1, False), (1, 1, True), (2, 2 / 3, False), (3, 1.3, False)],
)
def test_areas_are_right_and_polygons_stay_valid_and_joined(seed, exponent, diffusion):
    parts, people = districts(seed)
    area = np.array([part.area for part in parts])
    result = power_cartogram(
        Study(shapes(parts, people)),
        exponent,
        diffusion=diffusion,
        extra_layers=[shapes([unary_union(parts)])],
    )
    found = errors(result.shapes, area * (people / area) ** exponent)
    assert found.max() <= 0.01
    assert result.area_error == pytest.approx(found, abs=1e-6)
    assert_tiles(result.shapes, load(result.extra_layers[0])[0])


@pytest.mark.parametrize("seed", range(3))
def test_a_tenth_of_a_percent_is_reached_when_asked(seed):
    parts, people = districts(seed)
    result = power_cartogram(Study(shapes(parts, people)), tolerance=0.001)
    assert errors(result.shapes, people).max() <= 0.001


def test_the_errors_of_a_density_are_those_of_its_people_and_not_of_its_desert():
    values, log = np.zeros((60, 60)), Log()
    values[:, 29:32] = np.linspace(100, 900, 60)[:, None]
    result = power_cartogram(Study(raster(values)), progress=log)
    assert result.median_area_error <= result.max_area_error <= 0.01
    assert "of the people live where the area error is within 1%" in log.text
    assert "TOLERANCE was not reached" not in log.text


def test_an_exponent_of_zero_changes_nothing():
    parts, people = districts(0)
    assert power_cartogram(Study(shapes(parts, people)), 0).shapes == [part.wkb for part in parts]


def test_points_and_lines_line_up_even_beyond_the_map():
    parts, people = districts(0)
    line, stops = LineString([(-900, -300), (900, 300)]), [[3 * k, k] for k in range(-12, 13)]
    result = power_cartogram(
        Study(shapes(parts, people)), extra_layers=[shapes([line])], facilities=points(stops)
    )
    (moved,) = load(result.extra_layers[0])
    assert moved.is_simple
    assert moved.coords[0] == pytest.approx((-900, -300))
    assert max(moved.distance(Point(p)) for p in result.facilities) < 1e-7
    assert_tiles(result.cells, unary_union(load(result.shapes)))


def test_zero_shrinks_to_the_floor_and_null_keeps_its_area():
    log = Log()
    row = [box(10 * k, 0, 10 * k + 10, 10) for k in range(4)]
    result = power_cartogram(Study(shapes(row, [300, 0, np.nan, 100])), progress=log)
    assert [shape.area for shape in load(result.shapes)] == pytest.approx(
        [224.6, 0.5, 100, 74.9], rel=0.03
    )
    assert "floor of 0.5%" in log.text
    assert "NULL" in log.text


def test_an_impossible_task_ends_with_a_warning_and_valid_polygons():
    log = Log()
    result = power_cartogram(
        Study(shapes([box(0, 0, 9, 9), box(0, 0, 9, 9), box(9, 0, 18, 9)], [1, 50, 20])),
        progress=log,
    )
    assert "TOLERANCE was not reached" in log.text
    assert result.max_area_error > 0.01
    assert all(shape.is_valid for shape in load(result.shapes))


def test_a_raster_sizes_polygons_by_the_people_in_them():
    grid = hills()
    tiles = [(r, c) for r in range(0, 60, 15) for c in range(0, 60, 15)]
    result = power_cartogram(
        Study(grid), layer=shapes([box(c, 45 - r, c + 15, 60 - r) for r, c in tiles])
    )
    assert (
        errors(result.shapes, [grid.values[r : r + 15, c : c + 15].sum() for r, c in tiles]).max()
        < 0.011
    )


@pytest.mark.parametrize(
    "population",
    [
        points([[0, 0]]),
        points([[0, 0], [5, 5], [9, 9]]),
        raster(np.pad([[7.0]], 9)),
        shapes([box(0, 0, 5, 5)]),
    ],
)
def test_degenerate_populations_give_a_valid_map(population):
    (land,) = load(power_cartogram(Study(population)).shapes)
    assert land.is_valid
    assert land.area > 0


def test_a_world_map_in_degrees_with_antarctica():
    land = [
        box(-180, -90, 180, -70),
        box(-170, 10, -60, 70),
        box(-10, -35, 50, 35),
        box(50, 5, 180, 75),
        box(-180, 62, -172, 70),
    ]
    people = np.array([1e7, 5e8, 1.3e9, 4.5e9, 1e7])
    result = power_cartogram(Study(shapes(land, people, "EPSG:4326")))
    assert all(shape.is_valid for shape in load(result.shapes))
    assert errors(result.shapes, people).max() <= 0.01


def test_an_even_density_in_part_of_a_polygon_changes_nothing():
    land = box(0, 0, 100, 100)
    study = Study(shapes([land], [5000]), shapes([Point(20, 20).buffer(10)]))
    result = power_cartogram(study)
    assert load(result.shapes)[0].symmetric_difference(land).area < 1e-6
    assert result.max_area_error == 0
