from itertools import product

import numpy as np
import pytest
from networks import QUICK, cost_of, distances, least_cost, nodes, products
from planar import hills, points
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from facility_networks.algorithms import (
    Effort,
    InputError,
    Method,
    Search,
    Study,
    optimal_facilities,
    optimal_network,
)


def cost(layer, links, delta, gamma):
    return cost_of(cdist(layer.xy, layer.xy), products(layer), links, delta, gamma)


@pytest.mark.parametrize(
    ("count", "delta", "method"), [*product((3, 5), (0, 0.5, 1), Method), (6, 0, 0), (6, 0.8, 0)]
)
def test_small_networks_equal_exhaustive_search(count, delta, method):
    layer = nodes(count, count)
    best = least_cost(cdist(layer.xy, layer.xy), products(layer), delta, 3e-10)
    assert optimal_network(
        layer, delta, gamma=3e-10, search=Search(method=method)
    ).cost == pytest.approx(best)


@pytest.mark.parametrize("method", Method)
def test_the_extremes_are_the_spanning_tree_and_the_clique(method):
    layer, search = nodes(25), Search(Effort.QUICK, method)
    tree = optimal_network(layer, 0.3, gamma=0, search=search)
    assert tree.length_km == pytest.approx(minimum_spanning_tree(cdist(layer.xy, layer.xy)).sum())
    clique = optimal_network(layer, 0, gamma=1e3, search=search)
    assert len(clique.links) == 300
    assert (clique.mean_legs, clique.mean_detour) == pytest.approx((1, 1))


@pytest.mark.parametrize("delta", [0, 0.7, 1])
def test_reported_figures_follow_from_the_links(delta):
    layer = nodes(40)
    result = optimal_network(layer, delta, search=QUICK)
    total = layer.people.sum()
    pairs = (total**2 - layer.people @ layer.people) / 2
    assert result.gamma == pytest.approx(1e-14 * (2.8e8 / total) ** 2 * np.sqrt(40 / 200))
    assert result.cost == pytest.approx(cost(layer, result.links, delta, result.gamma))
    assert result.flow @ ((1 - delta) * result.link_km / result.unit_km + delta) == pytest.approx(
        result.z
    )
    assert result.flow.sum() / pairs == pytest.approx(result.mean_legs)
    assert result.throughput.sum() / pairs == pytest.approx(result.mean_legs + 1)


def test_the_thread_count_changes_nothing():
    one, three = (
        optimal_network(nodes(60), 0.5, search=Search(Effort.QUICK, threads=t)) for t in (1, 3)
    )
    assert (one.links == three.links).all()
    assert one.cost == three.cost


@pytest.mark.parametrize("delta", [0, 1])
@pytest.mark.parametrize(
    ("xy", "people"),
    [
        ([[0, 0], [0, 0], [5, 0], [9, 3]], [1, 2, 3, 0]),
        ([[0, 0], [0, 0], [5, 0], [5, 0]], [1, 1, 1, 1]),
        ([[k, 0] for k in range(9)], [7] + [0] * 8),
    ],
)
def test_twins_idle_facilities_and_lines_stay_connected(xy, people, delta):
    result = optimal_network(points(xy, people), delta)
    assert np.isfinite(distances(cdist(xy, xy), result.links, 1)).all()
    assert np.isfinite([result.cost, result.mean_legs, result.mean_detour]).all()


def test_populations_can_be_counted_from_a_study():
    study = Study(hills())
    placed = optimal_facilities(study, 8, search=QUICK)
    assert optimal_network(
        points(placed.xy), study=study, search=QUICK
    ).population == pytest.approx(placed.population)


@pytest.mark.parametrize(
    ("times", "delta", "method"), [(1.05, 0, 0), (1.5, 0, 0), (4, 0, 0), (2, 1, 0), (2, 0.5, 1)]
)
def test_a_budget_is_spent_and_never_exceeded(times, delta, method):
    layer = nodes(40)
    tree = optimal_network(layer, delta, gamma=0)
    result = optimal_network(
        layer, delta, max_length_km=times * tree.length_km, search=Search(Effort.QUICK, method)
    )
    assert 0.97 <= result.length_km / (times * tree.length_km) <= 1
    assert result.z < tree.z


def test_a_budget_does_as_well_as_the_gamma_that_gives_its_length():
    layer = nodes(40)
    free = optimal_network(layer, 0.3)
    assert optimal_network(layer, 0.3, max_length_km=free.length_km * 1.0001).z < 1.003 * free.z


def test_budgets_at_the_extremes():
    layer = points([[0, 0], [3, 0], [3, 4]], [1, 1, 1])
    with pytest.raises(InputError, match="takes 7 km"):
        optimal_network(layer, max_length_km=6.9)
    assert optimal_network(layer, max_length_km=7).length_km == pytest.approx(7)
    assert optimal_network(layer, max_length_km=1e6).length_km == pytest.approx(12)


@pytest.mark.parametrize(("method", "delta"), list(product(Method, [0, 0.5])))
def test_clusters_of_near_duplicates_stay_connected(method, delta):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        xy = rng.uniform(0, 900, (3, 2)).repeat(8, axis=0) + rng.normal(0, 3e-6, (24, 2))
        layer = points(xy, rng.uniform(1, 200, 24))
        result = optimal_network(layer, delta, search=Search(Effort.QUICK, method))
        assert result.cost == pytest.approx(cost(layer, result.links, delta, result.gamma))
