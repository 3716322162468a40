from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist
from shapely.geometry import LineString, Point, box
from terrain import barriers, length, matrix, model_of, roads, route, trip

from facility_networks.algorithms import InputError
from facility_networks.algorithms.travel.surface import corners, walls


def slow_trips(lines, people, sites):
    """By every line of sight between points just beside the vertices."""
    a, b = np.concatenate([xy[:-1] for xy in lines]), np.concatenate([xy[1:] for xy in lines])
    beside = 1e-5 * np.array([[1, 0.3], [-0.3, 1], [-1, -0.3], [0.3, -1]])
    xy = np.concatenate([people, sites, (np.concatenate(lines)[:, None] + beside).reshape(-1, 2)])
    km = cdist(xy, xy)

    def turn(p, q, r):
        return np.sign((q - p)[..., 0] * (r - p)[..., 1] - (q - p)[..., 1] * (r - p)[..., 0])

    for p, q in zip(a, b):
        side = turn(p, q, xy)
        km[(side[:, None] != side) & (turn(xy[:, None], xy, p) != turn(xy[:, None], xy, q))] = 0
    return dijkstra(km, indices=len(people) + np.arange(len(sites)))[:, : len(people)].T


@pytest.mark.parametrize("seed", [0, 1])
def test_trips_are_the_shortest_ways_round_tangled_lines(seed):
    rng = np.random.default_rng(seed)
    lines = [
        rng.uniform(0, 10, 2) + np.cumsum(rng.normal(0, 0.8, (6, 2)), axis=0) for _ in range(12)
    ]
    people, sites = rng.uniform(0, 10, (80, 2)), rng.uniform(0, 10, (8, 2))
    way = model_of(barriers=barriers(*map(LineString, lines)))
    found, expected = matrix(way, people, sites), slow_trips(lines, people, sites)
    assert (expected > 1.1 * cdist(people, sites)).mean() > 0.1
    assert found == pytest.approx(expected, 0.005)
    is_straight = np.isclose(expected, cdist(people, sites), 1e-12)
    assert found[is_straight] == pytest.approx(expected[is_straight], 1e-12)
    prices = rng.uniform(0, 3, len(sites))
    two = way.nearest(way.people(people), way.sites(sites), 2, prices)
    assert two.cost == pytest.approx(np.sort(found + prices)[:, :2])


def test_a_round_lake_of_many_vertices_is_passed_by_tangents():
    lake, log = Point(0, 0).buffer(1, 1000), []
    way = model_of(log, barriers=barriers(lake))
    assert trip(way, (-2, 0), (2, 0)) == pytest.approx(2 * 3**0.5 + np.pi / 3, 1e-4)
    drawn = route(way, (-2, 0), (2, 0))
    assert length(drawn) == pytest.approx(2 * 3**0.5 + np.pi / 3, 1e-4)
    assert not LineString(drawn).intersects(lake)
    assert trip(way, (0.9, 0), (2, 0)) == pytest.approx(1, 1e-3)
    way.review(way.sites(np.array([[0.9, 0], [2, 0]])), None, "clinics")
    assert log[-1].startswith("1 site of 'clinics' is inside a barrier")


def test_a_short_trip_round_the_end_of_a_long_wall():
    way = model_of(barriers=barriers(LineString([(0, 0), (0, -500)])))
    assert trip(way, (-0.03, -0.04), (0.03, -0.04)) == pytest.approx(0.1, 0.01)


def test_islands_and_fields_fenced_by_separate_lines_are_cut_off():
    lake = box(0, 0, 9, 9).difference(box(3, 3, 6, 6))
    fence = [[(20, 0), (29, 0)], [(21, 0.0002), (21, 5)], [(21, 5), (25, 5), (25, 0)]]
    way = model_of(barriers=barriers(lake, *map(LineString, fence)))
    found = matrix(way, [(4, 4), (22, 2), (15, 0)], [(5, 4), (23, 2), (15, 1)])
    assert found == pytest.approx(np.where(np.eye(3), 1, np.inf))


def test_bad_barriers_are_refused(monkeypatch):
    with pytest.raises(InputError, match="no lines or polygons"):
        model_of(barriers=barriers(Point(0, 0)))
    monkeypatch.setattr(corners, "MAX_CORNERS", 3)
    with pytest.raises(InputError, match="4 corners"):
        model_of(barriers=barriers(box(0, 0, 1, 1)))


# A U of road, 12 minutes to walk a km from. The river runs beside its west arm and under its foot.
ROAD = roads([(0, 10), (0, 0), (5, 0), (5, 10)])
RIVER = LineString([(1, 50), (1, -50)])


def test_the_walk_to_a_road_does_not_cross_a_barrier():
    way = model_of(roads=ROAD, barriers=barriers(RIVER))
    assert trip(way, (2, 8), (0, 8)) == pytest.approx(3 * 12 + 8 + 5 + 8)
    assert length(route(way, (2, 8), (0, 8))) == pytest.approx(3 + 8 + 5 + 8)
    assert trip(way, (1.1, 8), (0.9, 8)) == pytest.approx((3.9 + 0.9) * 12 + 21)
    assert trip(way, (2, 8), (2.5, 8)) == pytest.approx(6)


def test_barriers_out_of_the_way_change_no_trip_by_road():
    xy = np.random.default_rng(0).uniform(-2, 11, (40, 2))
    fenced = model_of(roads=ROAD, barriers=barriers(box(30, 30, 31, 31)))
    assert matrix(fenced, xy, xy[:5]) == pytest.approx(matrix(model_of(roads=ROAD), xy, xy[:5]))


def test_the_walk_to_a_road_goes_round_a_wall_and_an_island_keeps_to_itself():
    yard = LineString([(11, 8), (9, 8), (9, 2), (11, 2)])
    lake, log = box(20, 0, 29, 9).difference(box(23, 3, 26, 6)), []
    way = model_of(log, roads=ROAD, barriers=barriers(yard, lake))
    walk_km = 2**0.5 + 2 + 4
    assert trip(way, (10, 7), (5, 10)) == pytest.approx(12 * walk_km + 2, 1e-3)
    assert length(route(way, (10, 7), (5, 10))) == pytest.approx(walk_km + 2, 1e-3)
    assert matrix(way, [(24, 4)], [(25, 4), (5, 5)])[0] == pytest.approx([12, np.inf])
    way.review(way.people(np.array([[24.0, 4], [5, 5]])), np.array([7.0, 1]), "homes")
    assert "Barriers cut 7 people of 'homes' off from every road." in log


def test_pieces_of_road_are_not_tied_across_a_barrier():
    apart = replace(roads([(-10, 0), (-1, 0)], [(1, 0), (10, 0)]), tie_m=2500)
    wall = model_of(roads=apart, barriers=barriers(LineString([(0, -1), (0, 1)])))
    assert trip(wall, (-10, 0), (10, 0)) == pytest.approx(18 + 24 * 2**0.5, 1e-3)
    moat = model_of(roads=apart, barriers=barriers(box(0, -5, 20, 5).exterior))
    assert trip(moat, (-10, 0), (10, 0)) == np.inf


def test_a_country_given_as_a_barrier_is_doubted():
    log = []
    way = model_of(log, barriers=barriers(box(0, 0, 9, 9)))
    way.review(way.people(np.array([[4.0, 4], [12, 4]])), np.array([9.0, 1]), "homes")
    assert "Polygons to Lines" in log[-2]


def test_a_bearing_is_the_arctangent_to_within_its_stated_error():
    angles = np.linspace(-np.pi, np.pi, 2001)[1:-1]
    found = [walls.bearing(3 * np.cos(angle), 3 * np.sin(angle)) for angle in angles]
    expected = (angles / (2 * np.pi) + 1) * walls.SECTORS
    assert found == pytest.approx(expected, abs=walls._BEARING_ERROR)
