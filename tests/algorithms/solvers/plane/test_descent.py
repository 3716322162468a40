import numpy as np
import pytest
from p_median import scattered
from scipy.spatial.distance import cdist

from facility_networks.algorithms.population.quadrature import SHARE_BLURS, quadrature_of
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.solvers.plane.descent import pulls


@pytest.mark.parametrize("count", [1, 2, 300])
def test_pulls_are_those_of_a_full_search(count):
    (xy, people), sites, blur = scattered(3001), scattered(count, 1)[0], 0.3
    away = np.hypot(cdist(xy, np.vstack([sites, [1e9, 0]])), blur)
    order, (near, far) = np.argsort(away).T, np.sort(away).T[:2]
    width = SHARE_BLURS * blur
    share = np.maximum(width - (far - near), 0) / (2 * width)
    pull = np.zeros_like(away)
    pull[np.arange(3001), order[0]] = people * (1 - share) / near
    pull[np.arange(3001), order[1]] = people * share / far
    sums = pulls(quadrature_of(xy, people, np.full(3001, blur)), sites, Pool(1), 0.0)
    assert sums[:, :3] == pytest.approx(pull.T[:count] @ np.column_stack([np.ones(3001), xy]))
    assert sums[:, 3].sum() == pytest.approx(people @ (near - share**2 * width))
