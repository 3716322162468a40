import numpy as np
import pytest
from p_median import exact_cost, scattered

from facility_networks.algorithms.population.quadrature import quadrature_of
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.service import transport


@pytest.mark.parametrize(
    ("count", "slack", "spread"), [(6, 1.0, 1), (6, 1.1, 1), (90, 1.05, 1), (90, 1.02, 0.1)]
)
def test_transport_matches_a_linear_program(count, slack, spread):
    (xy, people), sites = scattered(120), spread * scattered(count, 5)[0]
    capacity = slack * people.sum() / count
    guess = np.random.default_rng(0).uniform(0, 3, count)
    found = transport.settle(
        quadrature_of(xy, people, 0 * people), sites, guess, capacity, Monitor()
    )
    assert np.bincount(found.facility, found.people).max() < capacity * (1 + 1e-9)
    assert found.people.sum() == pytest.approx(people.sum())
    assert found.cost / people.sum() == pytest.approx(
        exact_cost(xy, people, sites, 0, count, capacity * (1 + 1e-9)),
        # Many sites split points into slivers, which are moved in larger lots than is best.
        rel=1e-6 if count < 10 else transport.ROUGH_GAP,
    )


@pytest.mark.parametrize("slack", [1.0, 1.4])
def test_twins_divide_their_people_within_the_capacity(slack):
    (xy, people), sites = scattered(90), scattered(4, 5)[0][[0, 1, 0, 2, 3, 1, 0]]
    cloud, capacity = quadrature_of(xy, people, 0 * people), slack * people.sum() / 7
    found = transport.settle(cloud, sites, np.zeros(7), capacity, Monitor())
    assert np.bincount(found.facility, found.people).max() < capacity * (1 + 1e-9)
    assert np.bincount(found.point, found.people) == pytest.approx(cloud.people)
    assert found.distance == pytest.approx(
        np.hypot(*(cloud.xy[found.point] - sites[found.facility]).T)
    )
    assert found.cost / people.sum() == pytest.approx(
        exact_cost(xy, people, sites, 0, 7, capacity * (1 + 1e-9))
    )
