import numpy as np
import pytest
from networks import QUICK, nodes, products, sparse_flows, unit_of
from planar import Log, load, points, shapes
from scipy.sparse.csgraph import floyd_warshall
from scipy.spatial.distance import cdist
from shapely.geometry import LineString, MultiLineString, Point

from facility_networks.algorithms import optimal_network

RAILWAY = [(0, 0), (100, 0)]


def network(towns, lines, delta=0, **settings):
    settings = {"gamma": 0, "progress": Log(), **settings}
    built = shapes([LineString(line) for line in lines])
    return optimal_network(points(towns), delta, existing_links=built, **settings)


def test_a_railway_serves_the_town_that_it_passes_through():
    result = network([(0, 0), (50, 0), (100, 0), (50, 70)], [RAILWAY])
    assert (result.length_km, result.mean_trip_km) == pytest.approx((70, 85))
    assert result.links.tolist() == [[0, 1], [1, 2], [1, 3]]
    assert result.existing.tolist() == [True, True, False]


def test_a_new_link_ends_on_a_line_and_passing_the_junction_is_no_leg():
    result = network([(0, 0), (100, 0), (37, 20)], [RAILWAY], 0.5)
    assert result.length_km == pytest.approx(20)
    assert result.junctions == pytest.approx(np.array([[37, 0]]))
    assert result.mean_trip_km == pytest.approx((100 + 57 + 83) / 3)
    assert result.mean_legs == pytest.approx((1 + 2 + 2) / 3)


def test_a_busy_link_meets_the_line_at_a_slant():
    towns, built = (
        points([(0, 0), (100, 0), (50, 20)], [100, 0, 100]),
        shapes([LineString(RAILWAY)]),
    )
    result = optimal_network(towns, existing_links=built, gamma=1e-4)
    # By Snell's law the best point is at 38.5; the nearest, 50, would cost 90.
    assert result.cost * result.unit_km == pytest.approx(84.64, rel=0.005)


def test_travel_follows_a_winding_line_until_a_link_beside_it_pays():
    towns, winding = [(0, 0), (30, 0)], [(0, 0), (0, 40), (30, 40), (30, 0)]
    kept = network(towns, [winding])
    assert (kept.length_km, kept.mean_trip_km) == pytest.approx((0, 110))
    assert load(kept.lines)[0].equals(LineString(winding))
    busy = network(towns, [winding], gamma=10)
    assert (busy.length_km, busy.mean_trip_km) == pytest.approx((30, 30))


def test_lines_join_at_shared_vertices_and_not_where_they_only_cross():
    towns, log = [(0, 0), (60, 50)], Log()
    joined = [[(0, 0), (50, 0), (100, 0)], [(40, -50), (50, 0), (60, 50)]]
    bridged = [RAILWAY, [(40, -50), (60, 50)]]
    assert network(towns, joined).existing.all()
    assert network(towns, bridged, join_crossings=True).existing.all()
    assert network(towns, bridged, progress=log).length_km == pytest.approx(250 / np.hypot(1, 5))
    assert "set JOIN_CROSSINGS" in log.text


def test_the_reach_is_logged_and_can_be_set():
    towns, log = [(0, 1), (100, -1), (50, 8)], Log()
    assert network(towns, [RAILWAY], progress=log).length_km == pytest.approx(8)
    assert "taken as 2.5 km" in log.text
    assert "others is 8 km away" in log.text
    assert network(towns, [RAILWAY], link_reach_km=9).length_km == 0
    assert network(towns, [RAILWAY], link_reach_km=0).length_km == pytest.approx(10)


def test_a_town_joins_lines_that_stop_short_of_each_other_without_shortening_any():
    dense = [(x, 0) for x in np.linspace(0, 49, 200)]
    result = network([(0, 0), (50, 0), (100, 0)], [dense, [(51, 0), (100, 0)]], link_reach_km=5)
    assert result.length_km == 0
    assert result.mean_trip_km == pytest.approx((49 + 49 + 98) / 3)


def test_lines_without_a_facility_are_used_if_they_help_and_else_reported():
    log, lines = Log(), [[(10, 0), (45, 0)], [(0, 90), (9, 90)], [(55, 0), (90, 0)]]
    result = network([(0, 0), (100, 0)], lines, progress=log)
    assert (result.length_km, result.mean_trip_km) == pytest.approx((30, 100))
    assert "9.0 km of the lines" in log.text
    assert "(feature ids: 1)" in log.text


def test_a_line_that_only_helps_travellers_is_tapped():
    towns = [(0, 0), (0, 30), (0, 60), (30, 60), (60, 60), (60, 30), (60, 0)]
    line = [(17, 0), (43, 0)]
    assert not network(towns, [line]).existing.any()
    assert network(towns, [line], gamma=0.5).existing.any()


@pytest.mark.parametrize("settings", [{}, {"max_length_km": 420}, {"flows": sparse_flows(25)[0]}])
@pytest.mark.parametrize("delta", [0, 0.6])
def test_the_cost_follows_from_the_lines_that_are_drawn(delta, settings):
    layer, rng = nodes(25), np.random.default_rng(1)
    lines = [
        LineString(rng.uniform(0, 100, 2) + rng.normal(0, 9, (9, 2)).cumsum(0)) for _ in range(4)
    ]
    result = optimal_network(
        layer, delta, existing_links=shapes(lines), search=QUICK, progress=Log(), **settings
    )
    unit, xy = unit_of(cdist(layer.xy, layer.xy)), np.vstack([layer.xy, result.junctions])
    steps, built = np.full((len(xy), len(xy)), np.inf), 0
    for (a, b), line, km, old in zip(
        result.links, load(result.lines), result.link_km, result.existing
    ):
        assert km == pytest.approx(line.length, rel=1e-4) or (old and km == 0)
        for end, node in ((line.coords[0], a), (line.coords[-1], b)):
            assert Point(end).distance(Point(xy[node])) < (0.06 * unit if old else 1e-9)
        legs = 1 + (int(a >= 25) + int(b >= 25)) * (-0.5 if old else 0.5)
        steps[a, b] = steps[b, a] = min(steps[a, b], (1 - delta) * km / unit + delta * legs + 1e-7)
        built += 0 if old else km
    traffic = sparse_flows(25)[1] if "flows" in settings else products(layer)
    z = (traffic * floyd_warshall(np.where(np.isinf(steps), 0, steps))[:25, :25]).sum() / 2
    assert result.cost == pytest.approx(built / unit + result.gamma * z)
    assert built <= settings.get("max_length_km", np.inf)
    assert delta or (result.links[~result.existing] >= 25).any()


def test_a_budget_of_nothing_is_enough_when_all_are_on_a_line():
    result = network([(0, 0), (0, 0), (60, 0), (100, 0)], [RAILWAY], 0.5, max_length_km=0)
    assert result.existing.all()
    assert result.link_km.sum() == pytest.approx(100)


def test_direct_links_are_boarded_only_at_their_ends_and_strays_are_reported():
    towns, log = points([(0, 0), (50, 0), (100, 0), (50, 70)]), Log()
    lines = [
        MultiLineString([[(0, 0), (70, 0)], [(70, 0), (100, 0)]]),
        LineString([(50, 0), (300, 300)]),
    ]
    result = optimal_network(
        towns, existing_links=shapes(lines), links_are_direct=True, gamma=0, progress=log
    )
    assert result.links[result.existing].tolist() == [[0, 2]]
    assert result.length_km == pytest.approx(120)
    assert "1 of the 2 lines" in log.text


def test_an_empty_layer_of_links_changes_nothing():
    assert network([(0, 0), (3, 4)], []).length_km == pytest.approx(5)
