from itertools import product

import numpy as np
import pytest
from pyproj import Geod
from scipy.sparse.csgraph import dijkstra
from shapely.geometry import LineString, Point, box
from terrain import barriers, friction, grid, length, matrix, model_of, roads, route, trip

from facility_networks.algorithms import Friction, FrictionUnits, InputError, Mode, Raster, limits


def slow_trips(kmh, km_between):
    """Between all cells, with each move's cells found by walking along it."""
    rows, columns = kmh.shape
    cost = np.zeros((kmh.size, kmh.size))
    for row, column, up, on in product(range(rows), range(columns), range(-2, 3), range(-2, 3)):
        if np.gcd(up, on) != 1 or not (0 <= row + up < rows and 0 <= column + on < columns):
            continue
        crossed = {(round(row + t * up), round(column + t * on)) for t in (0, 0.4, 0.6, 1)}
        pace = np.mean([60 / kmh[cell] for cell in crossed])
        slips = abs(up * on) == 1 and np.isnan([kmh[row + up, column], kmh[row, column + on]]).all()
        if np.isfinite(pace) and not slips:
            km = km_between((column, row), (column + on, row + up))
            cost[row * columns + column, (row + up) * columns + column + on] = pace * km
    return dijkstra(cost)


@pytest.mark.parametrize("in_degrees", [False, True])
def test_trips_are_those_of_an_independent_shortest_path(in_degrees):
    rng = np.random.default_rng(3)
    kmh = np.where(rng.random((13, 17)) < 0.12, np.nan, rng.lognormal(2, 2, (13, 17)))
    kmh[3:10, 4:12] = rng.uniform(1, 90, (7, 8))
    cell = np.flatnonzero(~np.isnan(kmh))
    at = np.column_stack(np.divmod(cell, 17)[::-1]) + rng.uniform(0.1, 0.9, (len(cell), 2))
    if in_degrees:
        way = model_of(friction=Friction(Raster(0.06 / kmh, (-2, 0.5, 0, 6, 0, -0.5), "EPSG:4326")))
        xy = way.ground.lattice.plane.forward(at * [0.5, -0.5] + [-2, 6], "EPSG:4326", "")
        geod = Geod(ellps="WGS84")
        expected = slow_trips(
            kmh,
            lambda a, b: geod.inv(a[0] / 2, 5.75 - a[1] / 2, b[0] / 2, 5.75 - b[1] / 2)[2] / 1e3,
        )
    else:
        way, xy = model_of(friction=friction(kmh)), at
        expected = slow_trips(kmh, lambda a, b: np.hypot(*np.subtract(a, b)))
    expected = expected[np.ix_(cell, cell[::20])]
    assert matrix(way, xy, xy[::20]) == pytest.approx(expected, 1e-5)
    two = way.nearest(way.people(xy), way.sites(xy[::20]), 2)
    assert two.cost == pytest.approx(np.sort(expected)[:, :2], 1e-5)


def test_a_world_grid_is_crossed_at_the_antimeridian():
    world = Raster(np.full((18, 36), 60.0), (-180, 10, 0, 90, 0, -10), "EPSG:4326")
    way = model_of(friction=Friction(world))
    west, east = way.ground.lattice.plane.forward(
        np.array([[-175.0, 25], [175, 25]]), "EPSG:4326", ""
    )
    assert trip(way, west, east) == pytest.approx(1009, 0.01)


@pytest.mark.parametrize(("value", "unit"), [(5, "km/h:"), (0.012, "minutes per metre:")])
def test_the_unit_is_found_and_logged(value, unit):
    log = []
    way = model_of(log, friction=friction(np.full((9, 9), value)))
    assert trip(way, (0.5, 0.5), (5.5, 0.5)) == pytest.approx(60, 1e-5)
    assert unit in log[0]


def test_a_given_unit_is_obeyed_and_doubted():
    log = []
    way = model_of(log, friction=Friction(grid(np.full((9, 9), 0.012)), FrictionUnits.KMH))
    assert trip(way, (0.5, 0.5), (1.5, 0.5)) == pytest.approx(5000, 1e-5)
    assert "unlikely" in log[0]


def test_bad_friction_is_refused(monkeypatch):
    with pytest.raises(InputError, match="cannot be crossed"):
        model_of(friction=friction([[0, np.nan]]))
    with pytest.raises(InputError, match="covers none"):
        model_of(friction=Friction(Raster(np.ones((3, 3)), (50, 1, 0, 50, 0, -1), "EPSG:4326")))
    with pytest.raises(InputError, match="MODE"):
        model_of(friction=friction([[5]]), roads=roads([(0, 0), (1, 1)], mode=Mode.DISTANCE))
    monkeypatch.setattr(limits, "MAX_FRICTION_CELLS", 8)
    with pytest.raises(InputError, match="limit is 8"):
        model_of(friction=friction(np.ones((3, 3))))


def test_places_on_impassable_cells_move_and_those_beyond_the_grid_have_no_trip():
    kmh, log = np.full((12, 12), 6.0), []
    kmh[:, 2:] = 0
    way = model_of(log, friction=friction(kmh))
    xy = np.array([[0.2, 0.7], [2.4, 3.5], [11.5, 6.4], [40, 5.4]])
    assert way.snap(xy) == pytest.approx(np.array([[0.5, 0.5], [1.5, 3.5], [1.5, 6.5], [1.5, 5.5]]))
    assert matrix(way, xy[1:], [(1.5, 0.5)])[:, 0] == pytest.approx([30, 60, np.inf], 1e-5)
    way.review(way.people(xy), np.array([1.0, 20, 300, 4000]), "homes")
    assert log[-2].startswith("4,000 people of 'homes' lie beyond")
    assert log[-1].startswith("320 people of 'homes' are on impassable ground")


def river(kind):
    """From corner to corner: one cell wide, or a line through the cells' centres."""
    kmh = np.full((10, 10), 6.0)
    if kind == "line":
        return {"friction": friction(kmh), "barriers": barriers(LineString([(-1, -1), (11, 11)]))}
    np.fill_diagonal(kmh, np.nan)
    return {"friction": friction(kmh)}


@pytest.mark.parametrize("kind", ["cells", "line"])
def test_a_river_is_crossed_only_by_a_road(kind):
    north, south = (2.5, 8.5), (8.5, 2.5)
    assert trip(model_of(**river(kind)), north, south) == np.inf
    banks = roads([(0.2, 1.4), (8.2, 9.4)], [(1.4, 0.2), (9.4, 8.2)])
    assert trip(model_of(**river(kind), roads=banks), north, south) == np.inf
    way = model_of(**river(kind), roads=roads([(4.5, 6.5), (6.5, 4.5)]))
    assert trip(way, north, south) == pytest.approx(2**0.5 * (2 * 20 + 2), 1e-4)
    assert length(route(way, north, south)) == pytest.approx(6 * 2**0.5, 1e-4)


def test_a_bridge_shorter_than_a_cell_joins_both_banks():
    way = model_of(**river("line"), roads=roads([(5.19, 5.21), (5.21, 5.19)]))
    assert 84 < trip(way, (2.5, 8.5), (8.5, 2.5)) < 100


def test_people_keep_to_their_own_bank_even_in_a_tight_bend():
    bend = LineString(
        [(5, -1), (5, 4.1), (5.8, 4.1), (5.8, 4.8), (5.6, 4.8), (5.6, 4.3), (5, 4.3), (5, 11)]
    )
    way = model_of(friction=friction(np.full((10, 10), 6.0)), barriers=barriers(bend))
    found = matrix(way, [(5.7, 4.7), (5.3, 4.2), (5.9, 4.5), (5.3, 4.5)], [(1, 1), (9, 9)])
    assert np.isfinite(found).tolist() == [[True, False]] * 2 + [[False, True]] * 2


def test_a_lake_is_walked_round_and_nobody_stays_in_it():
    lake = box(3, 2, 7, 8)
    way = model_of(friction=friction(np.full((100, 100), 60.0), 0.1), barriers=barriers(lake))
    assert trip(way, (1, 5), (9, 5)) == pytest.approx(4 + 2 * 13**0.5, 0.04)
    assert not LineString(route(way, (1, 5), (9, 5))).intersects(lake)
    assert 0 < lake.distance(Point(way.snap(np.array([[3.5, 5.0]]))[0])) < 0.1


@pytest.mark.parametrize("from_facility", [False, True])
def test_roads_keep_their_speed_and_direction(from_facility):
    winding = [(0.3, 0.2), (4.1, 0.4), (4.3, 6.7), (9.6, 6.2)]
    road = roads(winding, direction=["forward"])
    way = model_of(
        friction=friction(np.full((10, 10), 3.0)), roads=road, from_facility=from_facility
    )
    person, site = (winding[-1], winding[0]) if from_facility else (winding[0], winding[-1])
    assert trip(way, person, site) == pytest.approx(length(winding), 1e-4)
    assert length(route(way, person, site)) == pytest.approx(length(winding), 1e-4)
    assert trip(way, site, person) > 200
