from dataclasses import replace

import numpy as np
import pytest
from networks import QUICK, cost_of, least_cost, nodes, products, sparse_flows
from planar import Log, points
from scipy.spatial.distance import cdist

from facility_networks.algorithms import Flows, InputError, optimal_network


@pytest.mark.parametrize(("count", "delta"), [(4, 0), (5, 1), (6, 0), (6, 0.5), (6, 0.9), (7, 0.5)])
def test_small_networks_with_flows_equal_exhaustive_search(count, delta):
    layer, (flows, traffic) = nodes(count, count), sparse_flows(count, count)
    result = optimal_network(layer, delta, flows=flows, travel_weight=0.05)
    best = least_cost(cdist(layer.xy, layer.xy), traffic, delta, result.gamma)
    assert result.cost == pytest.approx(best, rel=1e-7)


def test_cost_and_shares_follow_from_both_directions_summed():
    layer, (flows, traffic), log = nodes(40), sparse_flows(40), Log()
    result = optimal_network(points(layer.xy), 0.5, flows=flows, search=QUICK, progress=log)
    expected = cost_of(cdist(layer.xy, layer.xy), traffic, result.links, 0.5, result.gamma)
    assert result.cost == pytest.approx(expected, rel=1e-9)
    assert result.total_traffic == pytest.approx(np.triu(traffic, 1).sum())
    assert "from a place to itself" in log.text


@pytest.mark.parametrize("scale", [1e-9, 1e3])
def test_flows_that_are_the_products_of_the_people_give_the_same_balance(scale):
    layer = nodes(6)
    a, b = np.triu_indices(6, 1)
    guessed = optimal_network(layer, 0.3)
    measured = optimal_network(
        points(layer.xy), 0.3, flows=Flows(a, b, scale * products(layer)[a, b])
    )
    assert measured.gamma * scale == pytest.approx(guessed.gamma, rel=1e-9, abs=0)
    assert measured.cost == pytest.approx(guessed.cost)


def test_a_depot_with_all_the_traffic_gets_direct_links():
    layer, others = nodes(12), np.arange(1, 12)
    flows = Flows(0 * others, others, np.ones(11))
    result = optimal_network(layer, 1, flows=flows)
    assert result.links.tolist() == [[0, k] for k in others]


def test_a_budget_is_spent_on_the_flows():
    layer, (flows, traffic) = nodes(30), sparse_flows(30)
    budget, apart = 1.5 * optimal_network(layer, gamma=0).length_km, cdist(layer.xy, layer.xy)
    guessed, measured = (
        optimal_network(layer, max_length_km=budget, flows=given, search=QUICK)
        for given in (None, flows)
    )
    assert 0.95 * budget < measured.length_km <= budget
    assert cost_of(apart, traffic, measured.links, 0, 1) < cost_of(
        apart, traffic, guessed.links, 0, 1
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"destination": [0]}, "no traffic between two"),
        ({"destination": [5]}, "not among the 5"),
        ({"amount": [-1]}, "amount of -1"),
        ({"amount": [1, 2]}, "differ in length"),
    ],
)
def test_bad_flows_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        optimal_network(nodes(5), flows=replace(Flows([0], [1], [1]), **change))
