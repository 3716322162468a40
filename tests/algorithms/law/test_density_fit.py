import numpy as np
import pytest
from planar import Log, assert_tiles, hills, points, raster
from scipy.stats import linregress
from shapely.geometry import box

from facility_networks.algorithms import (
    Effort,
    Search,
    Study,
    optimal_facilities,
    voronoi_density_fit,
)


def test_optimal_facilities_follow_the_two_thirds_law():
    study = Study(hills())
    sites = optimal_facilities(study, 400, search=Search(Effort.QUICK)).xy
    fit = voronoi_density_fit(study, points(sites), ideal_density=True)
    line = linregress(np.log10(fit.pop_density), np.log10(fit.fac_density))
    assert (fit.slope, fit.slope_error, fit.r_squared) == pytest.approx(
        (line.slope, line.stderr, line.rvalue**2)
    )
    assert fit.slope == pytest.approx(2 / 3, abs=0.03)
    assert fit.ideal_count.sum() == pytest.approx(400)
    assert fit.ideal_mean_km == pytest.approx(fit.mean_distance_km, rel=0.03)
    power = study.population.values ** (2 / 3)
    assert fit.ideal_density.values == pytest.approx(400 * power / power.sum())


def test_empty_duplicate_and_outside_cells_are_kept_and_reported():
    log = Log()
    sites = [[0.5, 0.5], [0.5, 0.5], [1.5, 0.5], [2.5, 0.5], [50, 50]]
    fit = voronoi_density_fit(Study(raster([[8, 1, 0]])), points(sites), progress=log)
    assert fit.population == pytest.approx([8, 0, 1, 0, 0])
    assert fit.ideal_count == pytest.approx([4, 0, 1, 0, 0])
    assert_tiles(fit.cells, box(0, 0, 3, 1))
    assert np.isnan(fit.slope)
    for words in (
        "3 of the 5 cells are empty",
        "1 facility is a duplicate",
        "1 facility lies outside",
    ):
        assert words in log.text


def city_and_villages():
    """The villages call for a sliver of a facility each, and lie far from any other."""
    values = np.zeros((200, 200))
    values[5::20, 5::20] = 30
    values[98:102, 98:102] = 1000
    return Study(raster(values))


def test_too_few_facilities_are_told_so_and_promised_a_mean_that_can_be_had():
    study, log = city_and_villages(), Log()
    sites = points(np.random.default_rng(0).uniform(0, 200, (12, 2)))
    fit = voronoi_density_fit(study, sites, progress=log)
    best = optimal_facilities(study, 12, progress=Log()).trips.mean_km
    assert fit.is_too_few
    assert "12 facilities are too few" in log.text
    assert 0.99 * best < fit.ideal_mean_km < 1.25 * best < fit.mean_distance_km


def test_a_poor_layout_of_enough_facilities_is_not_too_few():
    study, log = Study(hills()), Log()
    sites = points(np.random.default_rng(0).uniform(0, 20, (60, 2)))
    fit = voronoi_density_fit(study, sites, progress=log)
    best = optimal_facilities(study, 60, search=Search(Effort.QUICK)).trips.mean_km
    assert not fit.is_too_few
    assert "too few" not in log.text
    assert best < fit.ideal_mean_km < 1.08 * best
