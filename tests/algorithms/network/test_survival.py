import re
from itertools import combinations, product

import numpy as np
import pytest
from networks import QUICK, cost_of, nodes, products, roads_of, sparse_flows, unit_of
from planar import load, points, shapes
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from shapely.geometry import LineString, Point, box

from facility_networks.algorithms import Effort, InputError, Method, Search, Travel, optimal_network
from facility_networks.algorithms.network.links.cuts import bridges


def parts(links, count):
    links = np.array(links, np.int64).reshape(-1, 2)
    size = max(count, links.max(initial=0) + 1)
    graph = coo_matrix((np.ones(len(links)), links.T), (size, size))
    return connected_components(graph, directed=False)[1][:count]


def survives(links, count):
    return not any(np.ptp(parts(np.delete(links, k, 0), count)) for k in range(len(links)))


def every_survivor(count):
    """Each set of links of which at least two cross every cut."""
    pairs = np.array(list(combinations(range(count), 2)))
    chosen = np.array(list(product((0, 1), repeat=len(pairs))))
    sides = np.array(list(product((0, 1), repeat=count)))[1:-1]
    crosses = sides[:, pairs[:, 0]] ^ sides[:, pairs[:, 1]]
    return pairs, chosen[(chosen @ crosses.T).min(axis=1) >= 2]


def enumerated(layer, traffic, delta, existing=()):
    """The new km, T and Z of every network that survives."""
    apart, count = cdist(layer.xy, layer.xy), len(layer.xy)
    pairs, chosen = every_survivor(count)
    is_built = np.array([tuple(pair) in existing for pair in pairs])
    chosen, km = chosen[chosen[:, is_built].all(axis=1)], apart[tuple(pairs.T)]
    between = np.tile(1e9 * (1 - np.eye(count)), (len(chosen), 1, 1))
    steps = np.where(chosen, (1 - delta) * km / unit_of(apart) + delta, 1e9)
    between[:, pairs[:, 0], pairs[:, 1]] = between[:, pairs[:, 1], pairs[:, 0]] = steps
    for k in range(count):
        between = np.minimum(between, between[:, :, k, None] + between[:, None, k])
    new_km = chosen @ (km * ~is_built)
    return new_km, new_km / unit_of(apart), np.einsum("kij,ij", between, traffic) / 2


def test_bridges_are_the_links_whose_loss_makes_another_part():
    for seed in range(20):
        links = np.random.default_rng(seed).integers(0, 12, (13, 2))
        whole = parts(links, 12).max()
        expected = [parts(np.delete(links, k, 0), 12).max() > whole for k in range(13)]
        assert bridges(links).tolist() == expected


def test_cuts_off_is_the_traffic_between_the_parts_that_a_loss_leaves():
    flows, traffic = sparse_flows(25)
    np.fill_diagonal(traffic, 0)
    result = optimal_network(nodes(25), 0.5, flows=flows, search=QUICK)
    left = [parts(np.delete(result.links, k, 0), 25) for k in range(len(result.links))]
    expected = [traffic[part != part[:, None]].sum() / traffic.sum() for part in left]
    assert 0 < np.count_nonzero(expected) < len(expected)
    assert result.cuts_off == pytest.approx(expected)


@pytest.mark.parametrize(("count", "delta"), list(product((3, 4, 6), (0, 0.5, 1))))
def test_tiny_networks_equal_enumeration(count, delta):
    layer = nodes(count, count)
    _, t, z = enumerated(layer, products(layer), delta)
    for gamma, method in ((0, Method.TUNED), (1e-10, Method.TUNED), (5e-10, Method(1))):
        search = Search(Effort.QUICK, method)
        result = optimal_network(layer, delta, gamma=gamma, search=search, survive=True)
        assert result.cost == pytest.approx((t + gamma * z).min())
        assert not result.cuts_off.any()


@pytest.mark.parametrize("seed", range(3))
def test_with_flows_existing_links_and_a_budget_it_equals_enumeration(seed):
    layer, (flows, traffic), built = nodes(6, seed), sparse_flows(6, seed), [(0, 1), (1, 2)]
    km, t, z = enumerated(layer, traffic, 0.3, built)
    lines = shapes([LineString(layer.xy[list(pair)]) for pair in built])
    given = {"flows": flows, "existing_links": lines, "links_are_direct": True, "survive": True}
    result = optimal_network(layer, 0.3, **given)
    assert result.cost == pytest.approx((t + result.gamma * z).min())
    result = optimal_network(layer, 0.3, max_length_km=1.3 * km.min(), **given)
    assert result.length_km <= 1.3 * km.min()
    assert result.z == pytest.approx(z[km <= 1.3 * km.min()].min())


def test_too_small_a_budget_is_refused_with_one_that_will_do():
    layer, given = nodes(20), {"search": QUICK, "survive": True}
    tree_km = optimal_network(layer, gamma=0).length_km
    with pytest.raises(InputError, match="SURVIVE") as refusal:
        optimal_network(layer, max_length_km=1.01 * tree_km, **given)
    least = float(re.search(r"takes ([\d.]+) km", str(refusal.value))[1])
    result = optimal_network(layer, max_length_km=least, **given)
    assert least - 0.011 < result.length_km <= least
    assert survives(result.links, 20)


@pytest.mark.parametrize("delta", [0, 1])
def test_a_larger_one_survives_at_the_cost_that_it_reports_on_any_threads(delta):
    layer = nodes(30)
    one, other = (
        optimal_network(layer, delta, search=Search(Effort.QUICK, threads=threads), survive=True)
        for threads in (1, 3)
    )
    assert survives(one.links, 30)
    assert one.links.tolist() == other.links.tolist()
    apart = cdist(layer.xy, layer.xy)
    assert one.cost == pytest.approx(cost_of(apart, products(layer), one.links, delta, one.gamma))


@pytest.mark.parametrize(
    ("xy", "km"),
    [
        ([(0, 0), (3, 4)], 10),
        ([(0, 0), (0, 0), (3, 4)], 10),
        ([(0, 0), (1, 0), (5, 0)], 10),
        ([(0, 0), (0, 0), (0, 0), (3, 4), (3, 4), (3, 0)], 12),
    ],
)
@pytest.mark.parametrize("weight", [0, 1e-3])
def test_few_sites_and_sites_on_one_spot_make_a_ring(xy, km, weight):
    layer = points(np.array(xy, float), np.ones(len(xy)))
    result = optimal_network(layer, travel_weight=weight, search=QUICK, survive=True)
    assert result.length_km == pytest.approx(km)
    assert survives(result.links, len(xy))


def test_existing_lines_can_fail_too():
    layer = points(np.array([(0, 0), (20, 0), (10, 13)], float), np.ones(3))
    loop, spur = [(0, 0), (20, 0), (20, 10), (10, 10), (0, 10), (0, 0)], [(10, 10), (10, 13)]
    built = shapes([LineString(loop), LineString(spur)])
    result = optimal_network(layer, gamma=0, existing_links=built, search=QUICK, survive=True)
    assert survives(result.links, 3)
    assert 3 <= result.length_km < 4


def test_a_site_with_one_possible_link_is_named():
    layer = points(np.array([(0, 0), (5, 9), (9, 0), (30, 0)], float), np.ones(4))
    moat = shapes([box(25, -5, 35, 5).difference(box(27, -3, 33, 3))])
    given = {"existing_links": shapes([LineString([(9, 0), (30, 0)])]), "links_are_direct": True}
    with pytest.raises(InputError, match=r"SURVIVE: 1 of .*feature 3"):
        optimal_network(layer, travel=Travel(barriers=moat), survive=True, **given)


def streets_of(seed):
    """A bent grid with some streets missing, and sites at junctions and in mid street."""
    rng = np.random.default_rng(seed)
    xy = np.indices((7, 7)).reshape(2, -1).T + rng.uniform(-0.3, 0.3, (49, 2))
    ends = np.array([(k, k + 7) for k in range(42)] + [(k, k + 1) for k in range(49) if k % 7 < 6])
    ends = ends[rng.random(len(ends)) < 0.72]
    piece = parts(ends, 49)
    ends = ends[piece[ends[:, 0]] == np.bincount(piece).argmax()]
    middle = 49 + np.arange(len(ends))
    xy = np.concatenate([xy, xy[ends].mean(axis=1)])
    ends = np.concatenate([np.c_[ends[:, 0], middle], np.c_[middle, ends[:, 1]]])
    return xy, ends, rng.choice(np.unique(ends), 12, replace=False)


@pytest.mark.parametrize(
    ("seed", "given"),
    [(0, {"gamma": 0}), (1, {"delta": 1}), (2, {"max_length_km": 50}), (3, {}), (4, {"gamma": 0})],
)
def test_a_street_cuts_off_only_those_who_have_no_other_and_is_then_mapped(seed, given):
    xy, ends, sites = streets_of(seed)
    if seed > 2:
        given = {**given, "existing_links": shapes(list(map(LineString, xy[ends[::3]])))}
    layer, travel = points(xy[sites], np.ones(12)), Travel(roads_of(xy[ends]))
    result = optimal_network(layer, travel=travel, search=QUICK, survive=True, **given)
    lines, weak = load(result.lines), result.weak_stretches
    assert [line.length for line in lines] == pytest.approx(result.link_km, abs=1e-6)
    assert result.length_km <= given.get("max_length_km", np.inf)
    assert survives(result.links, 12)
    for k, street in enumerate(xy[ends]):
        probe = Point(0.52 * street[0] + 0.48 * street[1])
        left = parts(result.links[[line.distance(probe) > 1e-6 for line in lines]], 12)
        best = parts(np.delete(ends, k, 0), len(xy))[sites]
        is_parted = best != best[:, None]
        assert ((left != left[:, None]) == is_parted).all()
        mapped = weak.cuts_off[[line.distance(probe) < 1e-6 for line in load(weak.lines)]]
        assert mapped.sum() == pytest.approx(is_parted.sum() / (12 * 11))


def test_a_street_that_is_drawn_twice_is_one_street():
    corners = [(0, 0), (10, 0), (10, 5), (0, 5), (0, 0)]
    sides = list(zip(corners, corners[1:]))
    travel = Travel(roads_of(sides + [side[::-1] for side in sides]))
    layer = points(np.array([(2, 0), (7, 0)], float), np.ones(2))
    result = optimal_network(layer, gamma=0, travel=travel, search=QUICK, survive=True)
    assert sorted(result.link_km) == pytest.approx([5, 25])


def test_existing_lines_in_one_street_fail_together():
    travel = Travel(roads_of([[(0, 0), (10, 0)], [(10, 0), (10, 5), (0, 5), (0, 0)]]))
    built = shapes([LineString([(0, 0), (5, y / 2e3), (10, 0)]) for y in (0, 1)])
    layer = points(np.array([(0, 0), (10, 0)], float), np.ones(2))
    given = {"travel": travel, "existing_links": built, "search": QUICK}
    assert optimal_network(layer, gamma=0, survive=True, **given).length_km == pytest.approx(20)


def test_the_way_to_the_road_is_mapped_even_if_a_line_is_built_along_it():
    travel = Travel(roads_of([[(0, 0), (10, 0)], [(10, 0), (10, 5), (0, 5), (0, 0)]]))
    layer = points(np.array([(2, -1), (7, 7)], float), np.ones(2))
    given = {"gamma": 0, "travel": travel, "search": QUICK}
    for built in (None, shapes(load(optimal_network(layer, **given).lines))):
        weak = optimal_network(layer, existing_links=built, survive=True, **given).weak_stretches
        assert weak.km.sum() == pytest.approx(1 + 2)
        assert weak.is_off_road.all()


def test_two_sites_get_two_routes_even_where_the_shortest_blocks_any_other():
    s, a, b, t = (0, 0), (1, 0), (2, 0), (3, 0)
    roads = roads_of([[s, a], [a, b], [b, t], [s, (1, -1), b], [a, (2, 1), t]])
    layer = points(np.array([s, t], float), np.ones(2))
    result = optimal_network(layer, gamma=0, travel=Travel(roads), survive=True)
    assert result.link_km == pytest.approx([1 + 8**0.5] * 2)
    assert (result.shared_km, len(result.weak_stretches.lines)) == (0, 0)


def test_the_least_ring_through_australia_posts_points(data):
    table = np.loadtxt(data / "optima/survivable/AP50_nodes.csv", delimiter=",", skiprows=1)
    result = optimal_network(points(table[:, 1:] / 1000, np.ones(50)), gamma=0, survive=True)
    assert result.length_km == pytest.approx(299.2543, rel=0.005)
