"""Trenches on random priced grids, against every tree that could be dug."""

from itertools import combinations

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from shapely import wkb
from streets import CORNER, UTM, roads_of

from facility_networks.algorithms import Points, trench_network

SIDE = 3
XY = np.array([(x, y) for x in range(SIDE) for y in range(SIDE)], float)
PAIRS = [(a, b) for a, b in combinations(range(len(XY)), 2) if np.hypot(*(XY[a] - XY[b])) == 1]


def cheapest_trees(price):
    """For each set of junctions that a tree can span, its least cost."""
    table = np.zeros((len(XY), len(XY)))
    table[tuple(np.transpose(PAIRS))] = price
    for size in range(1, len(XY) + 1):
        for nodes in combinations(range(len(XY)), size):
            tree = minimum_spanning_tree(table[np.ix_(nodes, nodes)])
            if tree.nnz == size - 1:
                yield set(nodes), tree.sum()


@pytest.mark.parametrize("seed", range(3))
def test_trenches_are_the_best_there_are(seed):
    rng = np.random.default_rng(seed)
    price, nodes = rng.uniform(1, 3, len(PAIRS)), rng.permutation(len(XY))[:4]
    values = rng.uniform(0, 5, len(nodes))
    sites = Points(1000 * (CORNER + XY[nodes]), UTM)
    roads = roads_of([XY[list(pair)] for pair in PAIRS])
    trees = [
        (nodes[0] in own, values[np.isin(nodes, list(own))].sum(), cost, own >= set(nodes))
        for own, cost in cheapest_trees(price)
    ]

    whole = trench_network(sites, roads, cost_per_km=price, prove=True)
    least = min(cost for _, _, cost, has_all in trees if has_all)
    assert whole.cost == pytest.approx(least)
    assert 0.9 * least <= whole.proof.bound <= least * (1 + 1e-12)
    drawn_km = [wkb.loads(line).length / 1000 for line in whole.lines]
    assert drawn_km == pytest.approx(whole.stretch_km)
    assert whole.stretch_km @ whole.downstream == pytest.approx(whole.route_km.sum())

    paying = trench_network(sites, roads, cost_per_km=price, values=values)
    assert paying.value - paying.cost == pytest.approx(max(own[1] - own[2] for own in trees))

    budget = 0.6 * least
    afforded = trench_network(sites, roads, cost_per_km=price, values=values, budget=budget)
    most = max(value for is_rooted, value, cost, _ in trees if is_rooted and cost <= budget)
    assert afforded.value == pytest.approx(most)
    assert afforded.cost <= budget
