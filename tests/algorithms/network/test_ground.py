import numpy as np
import pytest
from networks import QUICK, cost_of, least_cost, nodes, products, roads_of, sparse_flows
from planar import Log, load, points, raster, shapes
from pyproj import Geod
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist
from shapely.geometry import LineString, MultiLineString

from facility_networks.algorithms import (
    Friction,
    FrictionUnits,
    InputError,
    Points,
    Study,
    Travel,
    optimal_network,
)


def town(count, seed=0):
    """Facilities at junctions of random streets, the streets, and the distances along them."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 20, (120, 2))
    corners = Delaunay(xy).simplices
    is_street = np.zeros((120, 120), bool)
    is_street[corners, np.roll(corners, 1, axis=1)] = rng.random(corners.shape) < 0.3
    is_street |= minimum_spanning_tree(cdist(xy, xy)).toarray() > 0
    is_street = np.triu(is_street | is_street.T)
    apart = shortest_path(cdist(xy, xy) * is_street, directed=False)[:count, :count]
    return points(xy[:count], rng.uniform(1, 9, count)), xy[np.argwhere(is_street)], apart


def test_with_no_weight_on_travel_it_is_the_spanning_tree_of_road_distances():
    layer, streets, apart = town(25)
    result = optimal_network(layer, gamma=0, travel=Travel(roads_of(streets)))
    assert result.length_km == pytest.approx(minimum_spanning_tree(apart).sum())
    everywhere = MultiLineString(streets.tolist()).buffer(1e-6, 2)
    for (a, b), line, km in zip(result.links, load(result.lines), result.link_km):
        assert line.length == pytest.approx(km)
        assert everywhere.contains(line)
        assert (line.coords[0], line.coords[-1]) == (tuple(layer.xy[a]), tuple(layer.xy[b]))


@pytest.mark.parametrize("delta", [0, 0.6])
def test_costs_on_roads_equal_recomputed_ones_and_the_least_that_can_be(delta):
    layer, streets, apart = town(30)
    travel, (flows, traffic) = Travel(roads_of(streets)), sparse_flows(30)
    result = optimal_network(layer, delta, travel=travel, flows=flows, search=QUICK)
    assert result.cost == pytest.approx(cost_of(apart, traffic, result.links, delta, result.gamma))
    few = points(layer.xy[:6], layer.people[:6])
    result = optimal_network(few, delta, travel=travel, gamma=0.01)
    assert result.cost == pytest.approx(least_cost(apart[:6, :6], products(few), delta, 0.01))


def test_shared_line_is_counted_once_even_from_the_middle_of_a_street():
    travel = Travel(roads_of([[(0, 0), (10, 0), (20, 0)], [(10, 0), (10, 9)]]))
    result = optimal_network(points([(3, 0), (6, 0), (20, 0), (10, 9)]), 1, gamma=99, travel=travel)
    assert len(result.links) == 6
    assert result.shared_km == pytest.approx(17 + 9)
    result = optimal_network(points([(3, 0), (6, 0), (20, 0), (10, 9)]), gamma=0, travel=travel)
    assert result.shared_km == pytest.approx(4)


def test_a_link_by_road_ends_where_the_road_meets_an_existing_line():
    travel = Travel(roads_of([[(0, 0), (0, 10), (30, 10), (30, -5)], [(0, 0), (0, -1)]]))
    railway = shapes([LineString([(20, 0), (60, 0)])])
    result = optimal_network(
        points([(30, 10), (60, 0)]), gamma=0, existing_links=railway, travel=travel, progress=Log()
    )
    assert result.length_km == pytest.approx(10, abs=0.01)


def test_no_link_is_laid_along_an_existing_line_that_its_road_follows():
    bend = [(10, 0), (20, 0), (20, 5), (30, 5)]
    travel = Travel(roads_of([[(0, 0), *bend, (40, 5)]]))
    built = shapes([LineString(bend)])
    result = optimal_network(
        points([(0, 0), (40, 5)]), gamma=0, existing_links=built, travel=travel, progress=Log()
    )
    assert result.length_km == pytest.approx(20)

    # The loop's nearest point to the first town is on its far side by road.
    loop = [(10, 0), (10, 2), (1, 2), (1, 9)]
    travel = Travel(roads_of([[(0, 0), *loop]]))
    result = optimal_network(
        points([(0, 0), (1, 9)]),
        gamma=0,
        existing_links=shapes([LineString(loop)]),
        travel=travel,
        progress=Log(),
    )
    assert result.length_km == pytest.approx(10)


def test_people_are_counted_at_the_facility_that_is_nearest_by_road():
    travel = Travel(roads_of([[(0, 0), (9, 0), (9, 1), (0, 1)]]))
    study = Study(points([(0, 0), (9, 1), (1, 1)], [1, 20, 300]))
    result = optimal_network(points([(0, 1), (5, 0)]), study=study, travel=travel, progress=Log())
    assert result.population.tolist() == [300, 21]


def country(wall):
    speed = np.full((40, 40), 6.0)
    speed[5:, 20] = wall
    return Friction(raster(speed), FrictionUnits.KMH)


def test_over_friction_minutes_take_the_place_of_length_but_a_budget_stays_in_km():
    layer, travel = points([(10.5, 5.5), (30.5, 5.5), (10.5, 15.5)]), Travel(friction=country(0))
    result = optimal_network(layer, gamma=0, travel=travel)
    assert result.links.tolist() == [[0, 2], [1, 2]]
    assert result.link_cost == pytest.approx(10 * result.link_km, rel=1e-3)
    assert result.link_km[1] == pytest.approx(np.hypot(10, 20) + np.hypot(10, 30), rel=0.04)
    assert result.t == pytest.approx(result.link_cost.sum() / result.link_cost[[0, 0, 1]].mean())

    layer, travel = points(nodes(12).xy * 0.39), Travel(friction=country(0.5))
    budget = 1.4 * optimal_network(layer, gamma=0, travel=travel).length_km
    result = optimal_network(layer, max_length_km=budget, travel=travel, search=QUICK)
    assert 0.9 * budget < result.length_km <= budget


def test_facilities_that_are_cut_off_are_named_unless_a_line_reaches_them():
    speed = np.full((20, 20), 6.0)
    speed[:, 10] = np.nan
    layer = points([(2.5, 5.5), (5.5, 15.5), (16.5, 5.5)])
    travel = Travel(friction=Friction(raster(speed), FrictionUnits.KMH))
    with pytest.raises(InputError, match=r"No route joins 1 .*\(feature 2\)"):
        optimal_network(layer, travel=travel)
    bridge = shapes([LineString([(8.5, 5.5), (12.5, 5.5)])])
    result = optimal_network(layer, 1, travel=travel, existing_links=bridge, progress=Log())
    assert result.flow[result.existing].max() == pytest.approx(2)


def test_links_go_round_barriers():
    travel = Travel(barriers=shapes([LineString([(10, -10), (10, 10)])]))
    result = optimal_network(points([(0, 0), (20, 0)]), travel=travel)
    assert result.length_km == pytest.approx(2 * np.hypot(10, 10), rel=0.03)
    assert not load(result.lines)[0].crosses(LineString([(10, -9.9), (10, 9.9)]))


def test_on_the_globe_links_are_great_circles_cut_at_the_antimeridian():
    lonlat = np.array([(140, 36), (-122, 38), (0, 51), (151, -34), (-46, -23), (28, -26)], float)
    layer, sphere = Points(lonlat, "EPSG:4326", np.arange(1.0, 7)), Geod(a=6371008.8, f=0)
    apart = np.array([[sphere.inv(*a, *b)[2] / 1000 for a in lonlat] for b in lonlat])
    result = optimal_network(layer, 0.2, gamma=0.2, progress=Log())
    assert result.cost == pytest.approx(least_cost(apart, products(layer), 0.2, 0.2))
    lines = load(result.lines)
    assert [sphere.geometry_length(line) / 1000 for line in lines] == pytest.approx(
        result.link_km, rel=1e-4
    )
    pacific = lines[result.links.tolist().index([0, 1])]
    assert len(pacific.geoms) == 2
    assert pacific.bounds[3] > 48
    again = optimal_network(
        layer,
        0.2,
        gamma=0.2,
        existing_links=shapes(lines, crs=layer.crs),
        links_are_direct=True,
        progress=Log(),
    )
    assert (again.t, again.z) == pytest.approx((0, result.z))
