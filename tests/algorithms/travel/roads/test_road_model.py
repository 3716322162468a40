import numpy as np
import pytest
from streets import CORNER, Log, plane, roads_of, slow_trips, town

from facility_networks.algorithms import InputError, Mode, Travel
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.travel.roads.model import road_model

RING = [[(0, 0), (4, 0), (4, 4)], [(4, 4), (0, 4), (0, 0)]]


def way_on(roads, log=None, **settings):
    return road_model(Travel(roads, **settings), plane(), Pool(2), log or Log())


def locations(way, people, sites):
    return way.people(CORNER + people), way.sites(CORNER + sites)


def trips(way, people, sites, limit=np.inf):
    table = way.within(*locations(way, people, sites), np.full(len(people), limit))
    found = np.full((len(people), len(sites)), np.inf)
    found[table.persons(), table.site] = table.cost
    return found


@pytest.mark.parametrize("from_facility", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_trips_are_those_of_a_dense_graph_with_every_stop_spliced_in(seed, from_facility):
    rng = np.random.default_rng(seed)
    paths, one_way, speed = town(rng)
    way = way_on(roads_of(paths, speed_kmh=speed, direction=one_way), from_facility=from_facility)
    junctions = np.array([path[0] for path in paths[::4]])
    people = np.concatenate([rng.uniform(-1, 7, (120, 2)), junctions])
    sites = np.concatenate([rng.uniform(-1, 7, (40, 2)), junctions[::2]])
    ends = (sites, people) if from_facility else (people, sites)
    expected = slow_trips(paths, one_way, speed, *ends)
    expected = expected.T if from_facility else expected
    assert trips(way, people, sites) == pytest.approx(expected, abs=1e-6)
    assert trips(way, people, sites, 6.0) == pytest.approx(
        np.where(expected <= 6, expected, np.inf), abs=1e-6
    )
    best = way.nearest(*locations(way, people, sites), 2)
    assert best.cost == pytest.approx(np.sort(expected)[:, :2], abs=1e-6)
    routes = way.routes(*locations(way, people, sites[best.site[:, 1]]))
    assert [np.hypot(*np.diff(xy, axis=0).T).sum() for xy in routes] == pytest.approx(
        best.km[:, 1], abs=1e-6
    )
    assert np.array([xy[-1] for xy in routes]) == pytest.approx(CORNER + people)


def test_a_one_way_ring_is_driven_the_long_way_round():
    roads = roads_of(RING, {"oneway": ["yes", "yes"]}, speed_kmh=np.full(2, 60.0))
    assert trips(way_on(roads), [(3, 0)], [(1, 0)]) == pytest.approx(14)
    assert trips(way_on(roads, from_facility=True), [(3, 0)], [(1, 0)]) == pytest.approx(2)


def test_distance_counts_the_walks_in_km_and_ignores_one_way_tags():
    way = way_on(roads_of(RING, {"oneway": ["yes", "yes"]}, mode=Mode.DISTANCE))
    assert not way.is_timed
    assert trips(way, [(3, -0.5)], [(1, 0.25)]) == pytest.approx(2.75)


def test_nobody_gets_on_a_motorway_but_routes_use_it():
    paths = [[(0, 1), (0, 0)], [(0, 0), (9, 0)], [(9, 0), (9, 1)]]
    tags = {"highway": ["residential", "motorway", "residential"], "oneway": ["no"] * 3}
    way = way_on(roads_of(paths, tags))
    assert trips(way, [(1, 0)], [(9, 1)]) == pytest.approx(12 + 6 + 2.4)
    assert way.snap(CORNER + np.array([[2, 0.1]])) == pytest.approx(CORNER + np.array([[0, 0.1]]))


def test_a_free_site_snaps_along_a_link_or_to_its_nearer_end():
    way = way_on(roads_of([[(0, 0), (1, 0), (5, 0)]]))
    xy = CORNER + np.array([[2, 1], [3, -1]])
    assert way.snap(xy) - CORNER == pytest.approx(np.array([[2, 0], [3, 0]]))
    assert way.snap(xy, at_junctions=True) - CORNER == pytest.approx(np.array([[0, 0], [5, 0]]))


@pytest.mark.parametrize(
    ("stray", "words"),
    [((2, 0.1), None), ((12, 2), "do not cover the people"), ((4.2, 4.2), None)],
)
def test_people_beyond_the_roads_are_named(stray, words):
    log = Log()
    way = way_on(roads_of(RING, speed_kmh=np.full(2, 30.0)), log)
    way.review(way.people(CORNER + np.array([(1, 0), stray])), np.ones(2), "homes")
    assert [words in line for line in log.warnings] == [True] * bool(words)


def test_people_in_a_hole_in_the_roads_are_far_and_those_of_another_place_are_refused():
    log = Log()
    way = way_on(roads_of(3 * np.array(RING), speed_kmh=np.full(2, 30.0)), log)
    way.review(way.people(CORNER + np.array([(1, 0), (6, 6)])), np.array([30.0, 10]), "homes")
    assert log.warnings[0].startswith("10 people (25.0%) live far from any usable road")
    with pytest.raises(InputError, match="do not cover the people of 'homes'"):
        way.review(way.people(CORNER + np.array([(300, 0)])), np.ones(1), "homes")
