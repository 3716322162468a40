import numpy as np
import pytest
from p_median import scattered
from planar import Log, assert_tiles, blob, fine_points, hills, points, shapes
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist
from shapely.geometry import box

from facility_networks.algorithms import (
    Cancelled,
    Effort,
    InputError,
    Method,
    Search,
    Study,
    facility_count,
    optimal_facilities,
)

QUICK = Search(Effort.QUICK)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("method", Method)
def test_as_many_facilities_as_points_means_no_travel_and_more_is_refused(method):
    study = Study(points(np.tile(scattered(7)[0], (2, 1))))
    assert optimal_facilities(study, 7, search=Search(method=method)).trips.max_km < 1e-9
    with pytest.raises(InputError, match="only 7 distinct"):
        optimal_facilities(study, 8)


@pytest.mark.parametrize("count", [1, 12, 900])
def test_figures_are_those_of_finely_divided_cells(count):
    grid = hills(size=30)
    result = optimal_facilities(Study(grid), count, search=QUICK)
    xy, people = fine_points(grid, 40)
    away, owner = cKDTree(result.xy).query(xy)
    order = np.argsort(away)
    assert result.trips.mean_km == pytest.approx(np.average(away, weights=people), rel=1e-3)
    assert result.trips.p90_km == pytest.approx(
        away[order][np.searchsorted(np.cumsum(people[order]), 0.9 * people.sum())], rel=5e-3
    )
    assert result.trips.max_km == pytest.approx(away.max(), abs=0.03)
    assert result.population == pytest.approx(np.bincount(owner, people), rel=0.04)
    assert result.population.sum() == pytest.approx(people.sum())
    assert_tiles(result.cells, box(0, 0, 30, 30))


@pytest.mark.parametrize("seed", range(3))
def test_moving_turning_and_reordering_leave_a_layouts_cost_alone(seed):
    rng = np.random.default_rng(seed)
    (xy, people), sites, angle = scattered(200, seed), scattered(9, seed + 9)[0], rng.uniform(0, 6)
    turn, order = (
        np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]),
        rng.permutation(200),
    )
    before = optimal_facilities(Study(points(xy, people)), 0, existing=points(sites))
    after = optimal_facilities(
        Study(points(xy[order] @ turn + 70, people[order])), 0, existing=points(sites @ turn + 70)
    )
    assert before.trips.mean_km == pytest.approx(
        np.average(cdist(xy, sites).min(axis=1), weights=people)
    )
    assert after.trips.mean_km == pytest.approx(before.trips.mean_km)
    assert after.area_km2 == pytest.approx(before.area_km2)


def test_too_little_capacity_names_the_count_that_would_do():
    with pytest.raises(InputError, match="COUNT to at least 9 "):
        optimal_facilities(
            Study(points(scattered(100)[0])), 3, existing=points([[0, 0]]), capacity=10.5
        )


def test_polygons_are_allocated_with_their_peoples_mean_distance():
    rng = np.random.default_rng(0)
    layer = shapes([blob(rng), box(50, 0, 60, 10), box(70, 0, 80, 5)], [500, 300, 0])
    result = optimal_facilities(Study(layer), 3, allocation=True)
    shares = result.allocation
    assert np.bincount(shares.source, shares.people) == pytest.approx([500, 300, 0])
    assert np.average(shares.distance_km, weights=shares.people) == pytest.approx(
        result.trips.mean_km, rel=0.01
    )


def test_the_count_is_the_smallest_that_meets_the_target():
    study = Study(hills())
    curve = facility_count(study, 200, target_mean_km=2.0, search=QUICK)
    fewer, enough = (
        optimal_facilities(study, curve.needed + k, search=QUICK).trips.mean_km for k in (-1, 0)
    )
    assert enough <= 2.0 < fewer
    assert len(curve.count) <= 13
    log = Log()
    assert facility_count(study, 3, target_mean_km=0.1, search=QUICK, progress=log).needed is None
    assert "not reached" in log.text
    assert (
        facility_count(study, 3, target_mean_km=99, existing=points([[9, 9]]), search=QUICK).needed
        == 0
    )


def test_progress_only_rises_and_can_cancel():
    seen = []
    optimal_facilities(Study(hills()), 10, progress=lambda update: seen.append(update.fraction))
    assert seen == sorted(seen)
    assert len(set(seen)) > 20
    with pytest.raises(Cancelled):
        optimal_facilities(Study(hills()), 10, progress=lambda update: update.fraction > 0.5)
