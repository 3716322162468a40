import numpy as np
import pytest
from p_median import scattered
from scipy.spatial.distance import cdist

from facility_networks.algorithms.population.quadrature import quadrature_of
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.service import nearest


@pytest.mark.parametrize("count", [2, 9, 400])
def test_the_nearest_two_are_those_of_a_full_search(count):
    xy, people = scattered(3000)
    cloud, sites = (
        quadrature_of(xy, people, 0 * people),
        np.random.default_rng(1).uniform(0, 1, (count, 3)) * [60, 60, 4],
    )
    found = nearest.nearest_two(cloud, sites, Pool(1))
    assert (
        found.site == np.argsort(cdist(cloud.xy, sites[:, :2]) + sites[:, 2], axis=1)[:, :2]
    ).all()


@pytest.mark.parametrize("spread", [(0, 0), (1e-3, 1e-3), (20, 0)])
def test_sites_that_are_crowded_or_in_line_are_told_apart(spread):
    xy, people = scattered(5000)
    cloud, rng = quadrature_of(xy, people, 0 * people), np.random.default_rng(1)
    sites = 30 + rng.uniform(-1, 1, (70, 3)) * [*spread, 0.05 * spread[0]]
    found = nearest.nearest_two(cloud, sites, Pool(1))
    ranked = np.argsort(cdist(cloud.xy, sites[:, :2]) + sites[:, 2], axis=1, kind="stable")
    assert (found.site == ranked[:, :2]).all()
