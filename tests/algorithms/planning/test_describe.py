import numpy as np
import pytest
from brute import Case
from planar import Log, assert_tiles, hills, load, points, shapes
from pyproj import Geod
from scipy.spatial.distance import cdist
from shapely.geometry import Point, box

from facility_networks.algorithms import (
    Capacities,
    InputError,
    Matrix,
    Method,
    Objective,
    Points,
    Search,
    Study,
    Travel,
    facility_count,
    optimal_facilities,
    relocate_facilities,
)
from facility_networks.algorithms.solvers.discrete import ranking

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def towns(count=300, seed=0):
    rng = np.random.default_rng(seed)
    return points(rng.uniform(0, 30, (count, 2)), rng.integers(1, 99, count))


def value_of(objective, homes, sites):
    trips = cdist(homes.xy, sites).min(axis=1)
    return [
        np.average(trips, weights=homes.people),
        -100 * np.average(trips <= 4 + 1e-9, weights=homes.people),
        trips.max(),
        -100 * np.average(np.maximum(1 - trips / 4, 0), weights=homes.people),
    ][objective]


@pytest.mark.parametrize("is_sampled", [False, True])
@pytest.mark.parametrize("objective", list(Objective))
def test_each_rank_adds_most_and_its_gain_is_what_it_adds(monkeypatch, objective, is_sampled):
    if is_sampled:
        monkeypatch.setattr(ranking, "TRIPS", 40)
    homes, old = towns(), [[3.0, 3.0]]
    job = {"existing": points(old), "candidates": towns(40, 1), "objective": objective}
    plan = optimal_facilities(Study(homes), 9, travel=Travel(within_km=4), **job)
    assert np.isnan(plan.rank[0])
    left = list(np.argsort(plan.rank)[:9])
    while left:
        now = value_of(objective, homes, old)
        gains = [now - value_of(objective, homes, [*old, plan.xy[k]]) for k in left]
        assert plan.gain[left[0]] == pytest.approx(gains[0], abs=1e-9)
        assert is_sampled or gains[0] == pytest.approx(max(gains), abs=1e-9)
        old.append(plan.xy[left.pop(0)])


def test_the_unreached_are_counted_left_out_of_the_mean_and_served_first():
    keys = np.arange(3)
    table = Matrix(
        np.array([0, 0, 1]), np.array([0, 1, 1]), np.array([1.0, 9, 7]), True, keys, None, keys[:2]
    )
    homes, log = points([[0, 0], [5, 0], [0, 5]], [1000, 1, 30]), Log()
    job = {"candidates": points([[0, 1], [5, 1]]), "travel": Travel(matrix=table), "progress": log}
    plan = optimal_facilities(Study(homes), 1, allocation=True, **job)
    assert (plan.candidate[0], plan.trips.unreached) == (1, 30)
    assert plan.trips.mean_min == pytest.approx(9007 / 1001)
    assert np.isnan(plan.trips.mean_km)
    assert plan.allocation.facility.tolist() == [0, 0, -1]
    assert "30 people" in log.text


def test_with_coverage_and_too_little_room_only_the_served_count():
    homes = points([[0, 0], [1, 0], [9, 0]], [60, 60, 10])
    job = {"objective": Objective.COVERAGE, "travel": Travel(within_km=2), "allocation": True}
    plan = optimal_facilities(
        Study(homes), 1, candidates=points([[0, 0], [9, 0]]), capacity=100, **job
    )
    assert (plan.trips.covered, plan.trips.unserved, plan.gain[0]) == pytest.approx(
        (100, 30, 100 / 1.3)
    )
    assert plan.allocation.people[plan.allocation.facility < 0].sum() == pytest.approx(30)


def test_a_site_without_a_capacity_of_its_own_has_the_usual_one():
    job = {"existing": points([[0, 0], [9, 0]]), "capacities": Capacities(np.array([np.nan, 70]))}
    plan = optimal_facilities(Study(points([[1, 0]], [100])), 0, capacity=40, **job)
    assert plan.population == pytest.approx([40, 60])
    plan = optimal_facilities(Study(points([[1, 0]], [100])), 0, capacity=20, **job)
    assert plan.population == pytest.approx([20, 70])
    assert list(plan.capacity) == [20, 70]
    assert plan.trips.unserved == pytest.approx(10)


def test_territories_are_whole_districts_within_the_capacity():
    squares = [box(x, y, x + 1, y + 1) for x in range(9) for y in range(8)]
    people = np.random.default_rng(0).integers(5, 60, 72)
    job = {
        "capacity": 1.03 * people.sum() / 4,
        "split": False,
        "allocation": True,
        "search": Search(0),
    }
    plan = optimal_facilities(Study(shapes(squares, people)), 4, **job)
    assert plan.allocation.source.tolist() == list(range(72))
    assert np.bincount(plan.allocation.facility, people) == pytest.approx(plan.population)
    assert plan.population.max() <= job["capacity"]
    assert_tiles(plan.cells, box(0, 0, 9, 8))
    assert plan.area_km2 == pytest.approx(np.bincount(plan.allocation.facility))


def test_coverage_of_even_demand_is_the_area_of_the_discs():
    job = {"existing": points([[3, 3], [0, 10]]), "travel": Travel(within_km=2)}
    plan = optimal_facilities(Study(shapes([box(0, 0, 10, 10)], [100])), 0, **job)
    assert plan.covered == pytest.approx([4 * np.pi, np.pi], rel=1e-3)
    assert plan.trips.use == pytest.approx(5 * np.pi / 3, rel=2e-3)


def test_free_sites_find_the_exact_middle_and_a_cover_that_no_home_gives():
    homes = Study(points([[0, 0], [6, 0], [0, 8], [40, 0], [42, 0]]))
    assert optimal_facilities(homes, 2, objective=Objective.WORST).value == pytest.approx(5)
    job = {"objective": Objective.COVERAGE, "travel": Travel(within_km=5.01)}
    assert optimal_facilities(homes, 2, **job).value == 100


def test_points_and_polygons_both_count_as_candidates():
    homes = [[0, 0], [10, 0], [0, 10]]
    land = shapes([box(-1, -1, 1, 1), Point(10, 0), Point(0, 10), Point(5, 5)])
    assert optimal_facilities(Study(points(homes)), 3, candidates=land).trips.mean_km < 1e-9


def test_closing_spares_the_kept_and_says_who_loses():
    homes = points([[0, 0], [1, 0], [9, 0]], [10, 1, 5])
    plan = relocate_facilities(
        Study(homes), homes, 1, keep=np.array([False, True, False]), allocation=True
    )
    assert plan.closures.index.tolist() == [0]
    assert (plan.closures.population, plan.closures.mean_after) == ([10], [1])
    assert plan.allocation.before.tolist() == [0, 0, 0]
    with pytest.raises(InputError, match="only 3 facilities"):
        relocate_facilities(Study(homes), homes, 4)


def test_a_rasters_lines_are_few_and_carry_everyone():
    plan = optimal_facilities(Study(hills()), 4, lines=True, search=Search(0))
    assert len(plan.lines.wkb) < 1600
    assert np.bincount(plan.lines.facility, plan.lines.people) == pytest.approx(
        plan.population, rel=5e-3
    )
    assert np.array([line.coords[-1] for line in load(plan.lines.wkb)]) == pytest.approx(
        plan.xy[plan.lines.facility]
    )


def test_on_the_globe_trips_are_great_circles_across_the_antimeridian():
    lonlat = np.array(
        [[179, 5], [-179, -5], [178, -3], [0, 0], [-90, 60], [90, -70], [10, 80]], float
    )
    homes, log = Points(lonlat, "EPSG:4326", np.array([9, 9, 9, 1, 1, 1, 1.0])), Log()
    plan = optimal_facilities(Study(homes), 1, progress=log, cells=False)

    def mean(site):
        metres = Geod(a=6371008.8, b=6371008.8).inv(*lonlat.T, *np.tile(site, (7, 1)).T)[2]
        return np.average(metres, weights=homes.people) / 1000

    assert plan.trips.mean_km == pytest.approx(mean(plan.xy[0]))
    nudges = np.random.default_rng(0).normal(0, 0.3, (30, 2))
    assert plan.trips.mean_km < min(mean(plan.xy[0] + nudge) for nudge in nudges)
    assert "great circles" in log.text


@pytest.mark.parametrize("percent", [100, 80])
def test_the_count_for_coverage_is_the_least_that_meets_it(percent):
    homes = points([[x, 0] for x in range(30)])
    job = {"candidates": homes, "travel": Travel(within_km=1), "target_percent": percent}
    curve = facility_count(Study(homes), 25, layout=True, **job)
    assert curve.needed == percent // 10 == len(curve.layout.xy)
    assert curve.covered_percent == pytest.approx(np.minimum(10 * curve.count, 100))


def test_a_target_out_of_reach_says_what_can_be_had():
    homes, log = points([[0, 0], [5, 0], [50, 9]], [5, 3, 2]), Log()
    job = {"candidates": points([[0, 1], [5, 1]]), "travel": Travel(within_km=2), "progress": log}
    curve = facility_count(Study(homes), 9, target_percent=90, **job)
    assert (curve.needed, curve.reachable_percent) == (None, 80)
    assert "more than 80%: 2 people" in log.text


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ({"objective": Objective.COVERAGE}, "needs a trip limit"),
        ({"travel": Travel(within_minutes=5)}, "WITHIN_MINUTES does not fit"),
        ({"target_percent": 90}, "TARGET_PERCENT goes only with"),
        ({"objective": Objective.WORST, "search": Search(method=Method.PLAIN_ANNEALING)}, "METHOD"),
        ({"capacity": 50, "split": False}, "cannot go whole"),
    ],
)
def test_what_cannot_be_answered_is_refused_by_name(job, words):
    with pytest.raises(InputError, match=words):
        optimal_facilities(Study(points([[0, 0], [1, 1]], [60, 1])), 2, **job)


@pytest.mark.parametrize("way", ["straight", "roads"])
@pytest.mark.parametrize(("objective", "capacity"), [(1, None), (2, None), (3, 2500)])
def test_the_thread_count_changes_nothing(way, objective, capacity):
    travel = Case(0, way, "points", Objective.MEAN, "place").travel
    homes = towns()
    study = Study(points(homes.xy / 5, homes.people))
    job = {"travel": travel, "objective": objective, "capacity": capacity, "cells": False}
    one, three = (optimal_facilities(study, 7, search=Search(0, threads=n), **job) for n in (1, 3))
    assert np.array_equal(one.xy, three.xy)
