"""Closed roads, and gaps that no walk ties."""

from dataclasses import replace

import numpy as np
import pytest
from pyproj import Transformer
from shapely import affinity, wkb
from shapely.geometry import GeometryCollection, LineString, MultiPolygon, Point, box
from shapely.ops import transform
from streets import CORNER, UTM, Log, plane, roads_of, town

from facility_networks.algorithms import (
    Friction,
    FrictionUnits,
    InputError,
    Mode,
    Plan,
    Points,
    Problem,
    Raster,
    Shapes,
    Study,
    Travel,
    Workspace,
    optimal_network,
)
from facility_networks.algorithms.planning.open_study import OpenStudy
from facility_networks.algorithms.travel.roads.closures import LinkIndex
from facility_networks.algorithms.travel.roads.network import build_network

# A crossroads at (1, 0), a slip road that leaves it at a fine angle, and two bridges over "east".
STREETS = {
    "west": [(0, 0), (1, 0)],
    "east": [(1, 0), (3, 0)],
    "north": [(1, 0), (1, 1)],
    "south": [(1, 0), (1, -1)],
    "slip": [(1, 0), (1.002, 0.0001), (1.5, 0.1)],
    "bridge": [(2, -1), (2, 1)],
    "footbridge": [(2.5, -1), (2.5, 1)],
    "pavement": [(0.1, -0.003), (0.9, -0.003)],
}
TAGS = {"highway": ["primary"] * 6 + ["footway"] * 2, "bridge": [""] * 5 + ["yes", "yes", ""]}
CROSSROADS = {"west", "east", "north", "south", "slip"}


def placed(geometries, crs=UTM):
    route = Transformer.from_crs(UTM, crs, always_xy=True)
    metres = [1000, 0, 0, 1000, *(1000 * CORNER)]
    moved = [transform(route.transform, affinity.affine_transform(g, metres)) for g in geometries]
    return Shapes([g.wkb for g in moved], crs, name="flood")


def points(xy, people=None):
    return Points(1000 * (CORNER + np.array(xy, float)), UTM, people and np.array(people, float))


def closed(geometries, crs=UTM, log=None):
    roads = roads_of(list(STREETS.values()), TAGS, closures=placed(geometries, crs), join_m=0)
    network = build_network(roads, plane(), 5.0, log or Log())
    return {list(STREETS)[line] for line in network.line[network.is_closed]}


@pytest.mark.parametrize(
    ("geometry", "names"),
    [
        (Point(0.5, 0.02), {"west"}),
        (Point(0.5, 0.03), set()),
        (Point(0.997, 0), {"west"}),
        (Point(0.99, 0.002), {"west"}),
        (Point(1, 0), CROSSROADS),
        (Point(0.999, 0.001), CROSSROADS),
        (Point(2, 0), {"bridge"}),
        (Point(2.004, 0.001), {"east"}),
        *((LineString(STREETS[name]), {name}) for name in ("east", "slip", "bridge")),
        *((LineString(STREETS[name]), set()) for name in ("footbridge", "pavement")),
        (LineString([(0.2, 0), (1.3, 0)]), {"west", "east"}),
        (LineString([(0.002, 0.003), (1.002, -0.001)]), {"west"}),
        (LineString([(0.99, -0.01), (0.99, 0.01)]), {"west"}),
        (LineString([(0.5, 0.2), (0.5, 0)]), {"west"}),
        (LineString([(0.5, 0.5), (2.1, 0.5)]), {"north", "bridge"}),
        (box(0.4, -0.1, 0.6, 0.1), {"west"}),
        (box(-1, -0.1, 1, -1e-9).union(box(-1, 0, 0.5, 1)), {"west", "south"}),
        (Point(1, -0.5).buffer(0.5, 1), {"south"}),
        (box(-9, -9, 9, 9).difference(box(-1, -2, 1.9, 2)), {"east", "bridge"}),
        (MultiPolygon([box(-9, -9, 9, 9), box(-8, -8, 8, 8)]), CROSSROADS | {"bridge"}),
        (GeometryCollection([Point(1, 0.5), box(0.4, -0.1, 0.6, 0.1)]), {"north", "west"}),
    ],
)
def test_a_closure_closes_what_it_was_drawn_for(geometry, names):
    assert closed([geometry]) == names


def test_mixed_closures_in_degrees_are_counted_and_the_idle_ones_named():
    log = Log()
    drawn = [LineString(STREETS["east"]), Point(9, 9), Point(0.5, 0.01), box(5, 5, 6, 6)]
    assert closed(drawn, "EPSG:4326", log) == {"east", "west"}
    assert "'flood' closes 2 links, with 3.00 km" in log
    assert "2 of the 4 closures" in log
    assert "(features 1; 3)" in log


def test_each_link_is_closed_by_its_own_line_and_polygons_agree_with_shapely():
    rng = np.random.default_rng(0)
    paths, one_way, _ = town(rng, 5)
    roads = roads_of(paths, direction=one_way)
    network = build_network(roads, plane(), 5.0, Log())
    index = LinkIndex(network, roads.lines, plane(), Log())
    lines = index.drawn(np.arange(len(network.km)))
    for link, line in enumerate(lines):
        assert np.flatnonzero(index.closed_by(Shapes([line], UTM)).is_closed).tolist() == [link]
    for xy in rng.uniform(0, 4, (10, 2)):
        ring = placed([Point(xy).buffer(1.6, 3).difference(Point(xy).buffer(0.8, 2))])
        touched = [wkb.loads(line).intersects(wkb.loads(ring.wkb[0])) for line in lines]
        assert index.closed_by(ring).is_closed.tolist() == touched


# Two banks, 100 m apart, and one bridge. There are homes on each bank, and on a lane.
BANKS = [
    [(0, 0), (1, 0), (2, 0), (3, 0)],
    [(0, 0.1), (2, 0.1), (3, 0.1)],
    [(2, 0), (2, 0.1)],
    [(1, 0), (1, -1)],
]
HOMES = points([(0.5, -0.01), (0.5, 0.11), (1.01, -0.5)], [100, 20, 3])
CLINIC = points([(2.5, -0.01)])
RIVER = placed([LineString([(-9, 0.05), (9, 0.05)])])


@pytest.mark.parametrize("barriers", [None, RIVER])
def test_a_closed_bridge_opens_no_walk_across_the_river(barriers):
    log = Log()
    roads = roads_of(BANKS, closures=placed([Point(2, 0.05), Point(1, -0.9)]))
    with Workspace(Study(HOMES), Travel(roads, barriers=barriers), progress=log._keep) as study:
        assert study.score(CLINIC).unreached == 23
    assert "3 people" in log


@pytest.mark.parametrize("way", ["roads", "barriers", "friction"])
def test_an_open_study_follows_a_click_as_a_new_one_would(way):
    slow = Raster(np.full((40, 80), 0.5), (499_500, 50, 0, 5_500_500, 0, -50), UTM)
    travel = Travel(
        roads_of(BANKS, {"highway": ["primary"] * 4}),
        friction=Friction(slow, FrictionUnits.KMH) if way == "friction" else None,
        barriers=RIVER if way == "barriers" else None,
    )
    plan, study = Plan.of(CLINIC), OpenStudy(Study(HOMES), travel)
    before, picture = study.score(plan, Problem()).trips.mean, study.picture(plan, "trips").values
    assert not study.road_at(points([(2.5, -0.5)]), 50).wkb
    bridge = study.road_at(points([(2.02, 0.05)]), 50)
    assert bridge.km == pytest.approx([0.1])
    closures = Shapes(bridge.wkb, bridge.crs)
    assert study.set_closures(closures).wkb == bridge.wkb
    assert study.road_at(points([(2.02, 0.05)]), 50).is_closed.all()
    after = study.score(plan, Problem()).trips.mean
    travel = replace(travel, roads=replace(travel.roads, closures=closures))
    with Workspace(Study(HOMES), travel) as fresh:
        assert after == fresh.score(CLINIC).mean != before
    assert (study.picture(plan, "trips").values > picture).any()
    assert not study.set_closures(None).wkb
    assert study.score(plan, Problem()).trips.mean == pytest.approx(before)
    study.close()


def test_a_study_without_roads_has_none_to_close():
    with Workspace(Study(HOMES)) as study, pytest.raises(InputError, match="no roads to close"):
        study.set_closures(RIVER)


# What clipping leaves along the edge of an extract.
SCRAPS = [[(x, -3), (x, -3.1)] for x in range(5)]


@pytest.mark.parametrize("scraps", [SCRAPS[1:], SCRAPS], ids=["drawn", "clipped"])
@pytest.mark.parametrize("tie_m", [0, 199, 200, 1499, 1501])
def test_islanders_use_their_own_road_and_cross_only_within_the_tie(tie_m, scraps):
    log = Log()
    paths = [[(0, 0), (40, 0)], [(5, 1.5), (5, 5)], [(20, 0.1), (22, 0.1)], *scraps]
    travel = Travel(roads_of(paths, mode=Mode.DISTANCE, tie_m=tie_m))
    is_spared = tie_m == 200 and scraps is SCRAPS
    km = 6 if is_spared or tie_m > 1500 else None
    with Workspace(Study(points([(5, 5)])), travel, progress=log._keep) as study:
        assert study.score(points([(5, 2)])).mean == pytest.approx(3)
        ashore = study.score(points([(6, 0)]))
    assert ashore.unreached == (km is None)
    assert ("no trip between them" in log) == (km is None)
    assert ("If they are islands" in log) == is_spared
    assert f"is in {len(scraps) + (tie_m > 100)} small pieces" in log
    assert km is None or ashore.mean == pytest.approx(km)


@pytest.mark.parametrize(("tie_m", "ties_km"), [(200, [0.3]), (401, [0.3, 0.4])])
def test_a_small_island_is_no_stepping_stone_between_two_shores(tie_m, ties_km):
    paths = [[(0, 0), (40, 0)], [(5, 0.3), (7, 0.3)], [(0, 0.7), (40, 0.7)], *SCRAPS]
    network = build_network(roads_of(paths, tie_m=tie_m), plane(), 5.0, Log())
    assert sorted(network.km[network.line < 0]) == pytest.approx(ties_km)


def test_a_tie_below_zero_is_refused():
    with pytest.raises(InputError, match="TIE_M"):
        build_network(roads_of(BANKS, tie_m=-1), plane(), 5.0, Log())


def test_a_network_is_built_across_any_gap_and_says_that_closures_do_not_stop_it():
    log = Log()
    roads = roads_of([[(0, 0), (3, 0)], [(0, 2), (2, 2)]], closures=placed([Point(1, 0)]))
    ends = points([(0.5, 0), (0.5, 2)], [1, 1])
    assert optimal_network(ends, 0.0, travel=Travel(roads), progress=log._keep).length_km >= 2
    assert "CLOSURES stop trips and not building" in log
