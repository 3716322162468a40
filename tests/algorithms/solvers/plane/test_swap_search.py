import pytest
from p_median import exact_cost, scattered
from planar import hills, points, shapes
from scipy.spatial.distance import cdist
from shapely.geometry import Point, box

from facility_networks.algorithms import (
    Effort,
    Method,
    Search,
    Study,
    optimal_facilities,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(("count", "fixed"), [(1, 0), (4, 0), (9, 0), (3, 4), (1, 20), (30, 0)])
def test_candidates_match_an_integer_program(count, fixed):
    (xy, people), sites = scattered(80, count), scattered(30, 99)[0]
    existing = points(sites[:fixed]) if fixed else None
    result = optimal_facilities(
        Study(points(xy, people)), count, existing=existing, candidates=points(sites[fixed:])
    )
    assert result.trips.mean_km == pytest.approx(
        exact_cost(xy, people, sites, count, fixed), rel=1e-6
    )
    assert (result.xy[fixed:] == sites[fixed:][result.candidate[fixed:]]).all()
    assert len(set(result.candidate[fixed:])) == count


@pytest.mark.parametrize("method", Method)
def test_candidates_work_with_areal_demand_and_may_lie_outside_it(method):
    sites = scattered(40)[0] * 1.5 - 15
    search = Search(Effort.QUICK, method)
    assert (
        cdist(
            optimal_facilities(Study(hills()), 6, candidates=points(sites), search=search).xy, sites
        )
        .min(axis=1)
        .max()
        == 0
    )
    plots = [box(-9, -9, -2, 70), box(40, 40, 42, 42)]
    found = optimal_facilities(Study(hills()), 4, candidates=shapes(plots), search=search).xy
    assert {next(k for k, plot in enumerate(plots) if plot.contains(Point(p))) for p in found} == {
        0,
        1,
    }
