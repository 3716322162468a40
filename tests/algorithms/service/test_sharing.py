import numpy as np
import pytest
from p_median import scattered
from scipy.spatial.distance import cdist

from facility_networks.algorithms.population.quadrature import SHARE_BLURS, quadrature_of
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.service.sharing import clouds_of, share
from facility_networks.algorithms.service.transport import settle

SITES = {
    "scattered": scattered(40, 1)[0],
    "in line": np.column_stack([np.linspace(10, 50, 40), np.full(40, 30.0)]),
}


@pytest.mark.parametrize("name", SITES)
def test_shares_are_those_of_a_full_search_and_nearly_the_shortest_assignment(name):
    (xy, people), sites = scattered(3000), SITES[name]
    points, room = quadrature_of(xy, people, np.full(3000, 0.2)), np.full(40, people.sum() / 39)
    found = share(clouds_of(points), sites, np.zeros(40), room, 1e-6, Pool(1), Monitor())
    rows = found.assignment
    assert found.is_balanced
    assert found.loads.max() < room[0] * (1 + 1e-5)
    assert found.loads[rows.prices > 0] == pytest.approx(room[0], rel=1e-5)

    cost = (np.hypot(cdist(points.xy, sites), 0.2) + rows.prices) / (SHARE_BLURS * 0.2)
    level = ((1 + np.sort(cost).cumsum(axis=1)) / np.arange(1, 41)).min(axis=1, keepdims=True)
    shares = np.zeros_like(cost)
    shares[rows.point, rows.facility] = rows.people / points.people[rows.point]
    assert np.abs(shares - np.maximum(level - cost, 0)).max() < 1e-9
    exact = settle(points, sites, rows.prices, room, Monitor())
    assert found.cost == pytest.approx(exact.cost, rel=0.02)
