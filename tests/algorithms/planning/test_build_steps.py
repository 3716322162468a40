"""The order of building in Compare Plans, against every site tried on everyone."""

import numpy as np
import pytest

from facility_networks.algorithms import (
    InputError,
    Plan,
    Points,
    Raster,
    Status,
    Study,
    Travel,
    compare_plans,
)

UTM = "EPSG:32633"
ORIGIN = np.array([500_000.0, 5_000_000.0])
RNG = np.random.default_rng(3)
HOMES_KM, SITES_KM = RNG.uniform(0, 30, (300, 2)), RNG.uniform(0, 30, (12, 2))
PEOPLE = RNG.uniform(1, 100, 300)
TRIPS = np.linalg.norm(HOMES_KM[:, None] - SITES_KM, axis=2)
TOWNS = Study(Points(ORIGIN + 1000 * HOMES_KM, UTM, PEOPLE))


def scored(old, limit, rank=None, study=TOWNS):
    status = np.where(np.arange(12) < old, Status.EXISTING, Status.NEW)
    plan = Plan(ORIGIN + 1000 * SITES_KM, UTM, status)
    travels = [Travel(within_km=limit)]
    return compare_plans(study, [plan], travels=travels, build_order=True, ranks=[rank]).scores[0]


def value(built, limit):
    trips = TRIPS[:, built].min(axis=1, initial=np.inf)
    return PEOPLE @ (trips <= limit) if limit else np.average(trips, weights=PEOPLE)


@pytest.mark.parametrize("limit", [6, None])
@pytest.mark.parametrize("old", [0, 3])
def test_ranked_sites_come_first_and_each_of_the_rest_adds_most(old, limit):
    rank = np.full(12, np.nan)
    rank[[9, 5]] = 1, 2
    score = scored(old, limit, rank)[1]
    steps, built = score.steps, list(range(old))
    assert (steps.order[:2].tolist(), steps.given) == ([9, 5], 2)
    assert sorted(steps.order) == list(range(old, 12))
    for k, site in enumerate(steps.order.tolist()):
        options = [value([*built, other], limit) for other in steps.order[k:]]
        before = TRIPS[:, built].min(axis=1, initial=np.inf)
        helped = (TRIPS[:, site] <= limit) & (before > limit) if limit else TRIPS[:, site] < before
        assert steps.helped[k] == pytest.approx(PEOPLE @ helped, abs=1e-6)
        assert steps.values[k + 1] == pytest.approx(options[0], rel=1e-3)
        assert k < 2 or options[0] == pytest.approx((max if limit else min)(options))
        built.append(site)
    assert score.served == pytest.approx(np.bincount(TRIPS.argmin(axis=1), PEOPLE, 12))
    if limit:
        assert set(score.beyond.source) == set(np.flatnonzero(TRIPS.min(axis=1) > limit))
    else:
        assert score.beyond.people.sum() == pytest.approx(0.1 * PEOPLE.sum(), abs=PEOPLE.max())


def test_on_cells_the_steps_run_from_the_figure_before_to_the_figure_after():
    grid = Raster(PEOPLE.reshape(15, 20), (ORIGIN[0], 1500, 0, ORIGIN[1] + 30_000, 0, -2000), UTM)
    before, after = scored(3, 6, study=Study(grid))
    assert after.steps.values[[0, -1]] == pytest.approx([before.trips.covered, after.trips.covered])
    assert (after.steps.helped >= 0).all()


def test_ranks_that_do_not_fit_the_plan_are_refused():
    with pytest.raises(InputError, match="a rank for every one of its sites"):
        scored(3, 6, np.ones(5))
