import numpy as np
import pytest
from planar import Log, blob, load, points, raster, shapes
from shapely.geometry import Point, box

from facility_networks.algorithms import Study, power_cartogram

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WEST, EAST = box(0, 0, 50, 100), box(50, 0, 100, 100)


def areas(geometries):
    return np.array([shape.area for shape in load(geometries)])


def border_towns():
    """Smoothing would carry the people of the first three over the border."""
    return points([[49, 20], [49, 50], [49, 80], [10, 50], [90, 50]], [20, 20, 20, 15, 15])


@pytest.mark.parametrize(
    ("area", "exponent"), [(None, 1), (shapes([WEST, EAST]), 1), (None, 2 / 3)]
)
def test_polygons_are_sized_by_the_points_inside_them(area, exponent):
    result = power_cartogram(Study(border_towns(), area), exponent, layer=shapes([WEST, EAST]))
    found, target = areas(result.shapes), np.array([75, 15]) ** exponent
    assert result.people.tolist() == [75, 15]
    assert result.area_error == pytest.approx(
        np.abs(found / found.sum() / (target / target.sum()) - 1), abs=1e-9
    )
    assert result.max_area_error <= 0.01
    assert found.sum() == pytest.approx(10_000, rel=0.03)


def test_polygons_that_hold_some_of_the_people_get_that_share_of_the_land():
    towns = [box(45, 15, 50, 25), box(45, 45, 50, 55)]
    land = shapes([box(0, 0, 100, 100)])
    result = power_cartogram(Study(border_towns(), land), layer=shapes(towns), extra_layers=[land])
    share = areas(result.shapes) / areas(result.extra_layers[0])
    assert share == pytest.approx([20 / 90] * 2, rel=0.05)


def test_the_count_is_that_of_shapely_even_for_polygons_that_overlap():
    rng = np.random.default_rng(0)
    polygons, xy = [blob(rng) for _ in range(4)], rng.uniform(-45, 45, (300, 2))
    people = rng.uniform(1, 9, len(xy))
    result = power_cartogram(Study(points(xy, people)), 0, layer=shapes(polygons))
    assert result.people == pytest.approx(
        [people[[shape.contains(Point(p)) for p in xy]].sum() for shape in polygons]
    )


def test_a_point_on_a_border_counts_once_and_one_within_the_tolerance_counts():
    layer = shapes([WEST, EAST])
    towns = points([[50, 40], [100, 100], [0, 7], [-2, 50], [300, 50]], [1, 2, 4, 8, 16])
    assert power_cartogram(Study(towns), 0, layer=layer).people.tolist() == [4, 3]
    assert power_cartogram(Study(towns, layer, 3), 0, layer=layer).people.tolist() == [12, 3]


def test_nodata_in_a_polygon_gives_it_no_area_and_a_neighbour_is_not_sized():
    values, log = np.full((10, 10), 5.0), Log()
    values[:, 5:] = 10
    values[:8, :4] = np.nan
    layer = shapes([WEST, EAST, box(100, 0, 130, 100)])
    result = power_cartogram(
        Study(raster(values, 10), shapes([WEST, EAST])), layer=layer, progress=log
    )
    west, east, _ = areas(result.shapes)
    assert west / east == pytest.approx(90 / 500, rel=0.012)
    assert np.isnan(result.area_error[2])
    assert "1 polygon lies outside the study area" in log.text


def test_a_polygon_without_points_shrinks_to_the_floor():
    log, empty = Log(), box(100, 0, 150, 100)
    result = power_cartogram(Study(border_towns()), layer=shapes([WEST, EAST, empty]), progress=log)
    assert areas(result.shapes)[2] == pytest.approx(0.005 * empty.area, rel=0.05)
    assert "1 polygon has zero people" in log.text


def test_polygons_that_miss_everyone_are_drawn_with_a_warning():
    log, layer = Log(), shapes([box(20, 45, 25, 50), box(25, 45, 30, 50)])
    result = power_cartogram(Study(border_towns()), layer=layer, progress=log)
    assert np.isnan(result.area_error).all()
    assert "Nobody lives in the polygons" in log.text
