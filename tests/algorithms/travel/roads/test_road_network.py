from dataclasses import replace

import numpy as np
import pytest
from pyproj import CRS, Geod
from scipy.sparse.csgraph import minimum_spanning_tree
from shapely.geometry import LineString
from streets import CORNER, Log, plane, roads_of

from facility_networks.algorithms import Cancelled, InputError, Mode, prepare_roads
from facility_networks.algorithms.geometry.plane import Plane
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.travel.roads import size
from facility_networks.algorithms.travel.roads.network import build_network

MAIN = [(0, 0), (2, 0)]


def built(paths, tags=None, log=None, **settings):
    return build_network(roads_of(paths, tags, **settings), plane(), 5.0, log or Log())


def parts(paths, tags=None, **settings):
    return prepare_roads(roads_of(paths, tags, **settings), progress=lambda _: None).parts


def test_vertices_of_degree_two_are_contracted_whichever_way_the_lines_are_drawn():
    network = built([[(0, 0), (1, 0)], [(3, 0), (2, 0), (1, 0)]], speed_kmh=np.array([60.0, 30]))
    assert (len(network.node_xy), network.km, network.cost) == (2, 3, 5)
    assert network.xy[[0, -1]] == pytest.approx(network.node_xy[np.r_[network.tail, network.head]])
    assert sorted(np.diff(network.along_cost)) == pytest.approx([1, 2, 2])


def test_one_way_lines_that_meet_head_on_keep_their_node_and_a_ring_gets_one():
    assert len(built([[(0, 0), (1, 0)], [(2, 0), (1, 0)]], direction=[1, 1]).node_xy) == 3
    ring = built([[(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]], direction=[-1])
    assert (ring.tail, ring.head, ring.km, ring.back_cost) == (0, 0, 4, np.inf)
    (x, y), (dx, dy) = ring.xy[0] - CORNER - 0.5, ring.xy[1] - ring.xy[0]
    assert x * dy - y * dx < 0, "drawn anticlockwise, and driven the other way"


def test_lines_join_at_shared_vertices_and_at_crossings_only_if_asked():
    across = [(1, -1), (1, 1)]
    assert parts([[(0, 0), (1, 0), (2, 0)], [(1, -1), (1, 0), (1, 1)]]) == 1
    assert parts([MAIN, across]) == 2
    assert parts([MAIN, across], join_crossings=True) == 1
    assert parts([MAIN, across], {"bridge": [None, "yes"]}, join_crossings=True) == 2
    star = built([MAIN, across, [(0, -1), (2, 1)]], join_crossings=True)
    assert (len(star.node_xy), len(star.km)) == (7, 6)


@pytest.mark.parametrize(
    ("gap_m", "join_m", "expected"),
    [(0, 1, 1), (0.8, 1, 1), (-0.8, 1, 1), (1.2, 1, 2), (0.1, 0, 2)],
)
def test_a_dead_end_joins_a_line_that_is_near_enough(gap_m, join_m, expected):
    side = [(1, 1), (1, gap_m / 1000)]
    assert parts([MAIN, side], join_m=join_m) == expected
    assert parts([MAIN, side, side[::-1]], join_m=join_m) == expected


def test_a_junction_of_four_loose_ends_joins_them_all():
    ends = np.array([(-4, 0), (-3, 1), (3, 0), (4, -1)]) / 10_000
    assert parts([[end, far] for end, far in zip(ends, [(-1, 0), (0, 1), (1, 0), (0, -1)])]) == 1


def test_small_pieces_are_not_boarded_and_large_ones_are_tied_where_closest():
    pier, island, car_park = [(5, 0), (5, 2)], [(0, 3), (9, 3)], [(1, 1), (1.2, 1)]
    log = Log()
    network = built([[(0, 0), (5, 0), (10, 0)], pier, island, car_park], log=log, tie_m=1500)
    (tie,) = np.flatnonzero(network.line < 0)
    assert (network.km[tie], network.cost[tie]) == pytest.approx((1, 12))
    assert network.km[~network.can_board].sum() == pytest.approx(1.2)
    assert "walks of up to 1,000 m (1 in all)" in log
    assert "0.2 km of road (0.9%) is in 1 small piece" in log


def test_the_ties_are_a_minimum_spanning_tree_of_the_islands():
    rng = np.random.default_rng(0)
    paths = [[xy, xy + np.array((0.5, 0.2))] for xy in rng.uniform(0, 30, (40, 2))]
    gaps = [[LineString(a).distance(LineString(b)) for a in paths] for b in paths]
    tree = minimum_spanning_tree(gaps).data
    for most_km in (np.inf, np.median(tree) + 1e-6, 0):
        network = built(paths, tie_m=1000 * most_km)
        assert network.km[network.line < 0].sum() == pytest.approx(tree[tree <= most_km].sum())


@pytest.mark.parametrize(
    ("paths", "direction", "words"),
    [
        ([MAIN, [(1, -1), (1, 1)]], None, "cross but never join"),
        ([MAIN, [(1, 2), (1, 0.0035)]], None, "raise JOIN_M to 4"),
        ([MAIN, [(2, 0), (2, 2)]], [0, 1], "one-way with no way back"),
        ([MAIN, [(0, 1), (2, 1)]], None, "lie apart"),
    ],
)
def test_the_log_names_why_a_network_is_broken(paths, direction, words):
    log = Log()
    built(paths, log=log, direction=direction)
    (warning,) = [line for line in log.warnings if "broken" in line]
    assert words in warning
    assert warning.count(". ") == 1


def test_lengths_are_on_the_ground_in_a_plane_that_is_not():
    lonlat = np.array([(10, 60), (10.5, 60.2)])
    roads = roads_of([MAIN], mode=Mode.DISTANCE)
    roads = replace(roads, lines=replace(roads.lines, xy=lonlat, crs="EPSG:4326"))
    network = build_network(roads, Plane(CRS("EPSG:3857"), plane().where), 5.0, Log())
    assert 1000 * network.km == pytest.approx(Geod(ellps="WGS84").line_length(*lonlat.T), 1e-6)


def test_what_cannot_be_a_network_is_refused(monkeypatch):
    with pytest.raises(InputError, match="No line of 'streets' is open to this mode"):
        built([MAIN], {"highway": ["footway"]})
    with pytest.raises(InputError, match="no lines with any length"):
        built([[(1, 1), (1, 1)]])
    with pytest.raises(InputError, match="JOIN_M"):
        built([MAIN], join_m=1e6)
    with pytest.raises(Cancelled):
        built([MAIN], log=Monitor(lambda _: True))
    monkeypatch.setattr(size, "MAX_JOINS", 0)
    with pytest.raises(InputError, match="turn JOIN_CROSSINGS off"):
        built([MAIN, [(1, -1), (1, 1)]], join_crossings=True)
    monkeypatch.setattr(size, "MAX_VERTICES", 1)
    with pytest.raises(InputError, match="over the limit for roads"):
        built([MAIN])
