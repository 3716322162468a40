import pytest
from planar import hills, points

from facility_networks.algorithms import Effort, Search, Study, exponent_test, optimal_facilities
from facility_networks.algorithms.law import exponent

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EXPONENTS = [0.4, 0.6, 0.8, 1.0, 1.2]


def layout(count):
    return points(optimal_facilities(Study(hills()), count, search=Search(Effort.QUICK)).xy)


def test_the_exponent_test_tells_optimal_facilities_from_random_ones():
    result = exponent_test(Study(hills()), layout(500), EXPONENTS)
    assert 0.62 < result.best_exponent < 0.75
    assert 0.85 < result.control_best_exponent < 1.15
    assert result.min_cv < min(0.25, result.cv.min())


@pytest.mark.sweep
def test_the_small_mesh_of_a_few_facilities_gives_the_answer_of_the_finest(monkeypatch):
    sites = layout(40)
    small = exponent_test(Study(hills()), sites, EXPONENTS)
    monkeypatch.setattr(exponent, "FEWEST_SQUARES", exponent.MOST_SQUARES)
    finest = exponent_test(Study(hills()), sites, EXPONENTS)
    assert small.best_exponent == pytest.approx(finest.best_exponent, abs=0.02)
    assert small.cv == pytest.approx(finest.cv, abs=0.03)
