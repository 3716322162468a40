"""Compare Plans' cover after a loss, against the two algorithms that give it too."""

import numpy as np
import pytest

from facility_networks.algorithms import (
    Points,
    Raster,
    Study,
    Travel,
    compare_plans,
    resilient_facilities,
    weak_points,
)

UTM = "EPSG:32633"
ORIGIN = np.array([500_000.0, 5_000_000.0])
RNG = np.random.default_rng(5)
TOWNS = Study(Points(ORIGIN + RNG.uniform(0, 30_000, (300, 2)), UTM, RNG.uniform(1, 100, 300)))
SITES = ORIGIN + RNG.uniform(0, 30_000, (8, 2))
TRAVEL = Travel(within_km=9)


def after_loss(study, sites, travel=TRAVEL, is_asked=True):
    scores = compare_plans(study, [sites], travels=[travel], after_loss=is_asked).scores
    return scores[0][-1].after_loss_percent


@pytest.mark.parametrize("rows", [range(8), [0, 0], [0]])
def test_it_is_that_of_resilient_facilities_and_weak_points(rows):
    sites = Points(SITES[list(rows)], UTM)
    found = after_loss(TOWNS, sites)
    resilient = resilient_facilities(TOWNS, 0, existing=sites, travel=TRAVEL, cells=False)
    assert found == pytest.approx(resilient.after.after_loss_percent)
    weak = weak_points(TOWNS, sites, travel=TRAVEL)
    left = weak.trips.covered - weak.sites.lose_cover.max()
    assert found == pytest.approx(100 * left / weak.total_population, abs=1e-9)
    assert (found > 0) == (len(rows) > 1)


def test_it_is_left_out_unless_it_is_asked_for_and_exact():
    sites = Points(SITES, UTM)
    cells = Raster(np.ones((6, 6)), (ORIGIN[0], 5000, 0, ORIGIN[1] + 30_000, 0, -5000), UTM)
    assert after_loss(TOWNS, sites, is_asked=False) is None
    assert after_loss(TOWNS, sites, Travel()) is None
    assert after_loss(Study(cells), sites) is None
