"""The zone target through a workspace, scored by code of its own."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from brute import SIDE, WAYS, Case, Size, travel_by
from planar import points, raster, shapes
from scipy.spatial.distance import cdist
from shapely.geometry import box

from facility_networks.algorithms import (
    Effort,
    InputError,
    Objective,
    Plan,
    Problem,
    Search,
    Study,
    Travel,
    Workspace,
    ZoneTarget,
    solve,
)
from facility_networks.algorithms.planning import placing, proving
from facility_networks.algorithms.planning.posing import pose
from facility_networks.algorithms.planning.solution import served_by
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.solvers.cover import levels

QUICK = Search(Effort.QUICK)
# The last has nobody, and the north-east is in none.
ZONES = shapes([box(-1, -1, 2.3, 7), box(2.3, -1, 7, 2.1), box(2.3, 2.1, 7, 5), box(8, 8, 9, 9)])


def opened(study, travel):
    return Workspace(study, travel, threads=1, progress=lambda _: False)


@pytest.fixture(autouse=True)
def searched(monkeypatch):
    """Jobs this small would otherwise have every plan tried."""
    monkeypatch.setattr(placing, "every_plan", lambda *_: None)


def by_zone(workspace, covered):
    """In percent, of the zones that have people."""
    zoning = workspace.zoning(ZONES)
    return 100 * zoning.total(covered)[:3] / zoning.people[:3]


@pytest.mark.parametrize("way", [way for way in WAYS if way != "globe"])
def test_the_best_plan_is_found_and_proven(way):
    seed = WAYS.index(way)
    case = Case(seed, way, "points", Objective.COVERAGE, "place", size=Size(30, 1, 9))
    priority = np.array([1.0, 3.0 if seed % 2 else 1.0, 1.0, 1.0])
    problem = Problem(3, ZoneTarget(70, ZONES, priority), candidates=case.candidates)
    with opened(case.study, case.travel) as workspace:
        plan = Plan.of(case.existing, key=case.travel.site_keys)
        found = solve(workspace, problem, plan, search=QUICK, prove=True)
        is_favoured = workspace.zoning(ZONES).residents[1].toarray()[0] > 0
        weight = case.people * np.where(is_favoured, priority[1], 1)

        def score(chosen):
            covered = case.cost[:, [0, *chosen]].min(axis=1) <= case.limit
            lack = np.maximum(70 - by_zone(workspace, covered), 0)
            return round(lack @ priority[:3], 8), -weight @ covered

        chosen = 1 + cdist(found.xy[1:], case.candidates.xy).argmin(axis=1)
        assert score(chosen) == min(map(score, itertools.combinations(range(1, 10), 3)))
    assert found.proof.gap_percent == 0


def test_ties_go_to_shorter_trips():
    homes = points([[0, 0], [0.2, 0], [6, 0], [3, 4], [0, 6]], [1, 9, 50, 2, 1])
    sites = points([[0, 0], [0.2, 0], [6, 0], [3.5, 4], [3, 4], [2.5, 4], [6, 0.5]])
    zones = shapes([box(-1, -1, 1, 1), box(2, 3, 4, 5)])
    with opened(Study(homes), Travel(within_km=1)) as workspace:
        problem = Problem(2, ZoneTarget(50, zones), candidates=sites)
        for seed in range(3):
            found = solve(workspace, problem, search=replace(QUICK, seed=seed))
            # The second leans towards the town that neither covers.
            assert np.allclose(sorted(found.xy.tolist()), [[0.2, 0], [3.5, 4]])


def test_free_sites_need_not_be_at_homes():
    homes = points([[0, 0], [1.9, 0], [5, 0], [5, 1.9], [3, 4], [0, 6]], [1, 1, 1, 1, 90, 1])
    zones = shapes([box(-1, -1, 2, 1), box(4, -1, 6, 2)])
    with opened(Study(homes), Travel(within_km=1)) as workspace:
        found = solve(workspace, Problem(2, ZoneTarget(100, zones)), search=QUICK, prove=True)
    assert found.trips.covered == 4
    assert found.proof.bound >= found.value


@pytest.mark.parametrize("percent", [60, 100])
def test_the_fewest_meet_the_target_on_everyone_though_a_sample_was_searched(percent, monkeypatch):
    monkeypatch.setattr(levels, "SAMPLE", 100)
    monkeypatch.setattr(levels, "SAMPLE_EACH", 1)
    monkeypatch.setattr(levels, "MOST_SITES", 0)
    monkeypatch.setattr(levels, "MOST_SITES_EACH", 1)
    rng = np.random.default_rng(0)
    study = Study(points(rng.uniform(0, SIDE, (1500, 2)), rng.lognormal(0, 1, 1500)))
    with opened(study, Travel(within_km=0.9)) as workspace:
        posed = pose(workspace, Problem(1, ZoneTarget(percent, ZONES)), Plan.of(None))
        instance, least = posed.instance, posed.grounds.least_trips()
        sites = instance.objective.fewest(instance, least, QUICK, Monitor())
        covers = cdist(workspace.demand_points.locations.xy, sites.xy) <= 0.9 + 1e-8
        assert by_zone(workspace, covers.any(axis=1)).min() >= percent - 1e-9
        for site in range(len(sites)):
            without = np.delete(covers, site, axis=1).any(axis=1)
            assert by_zone(workspace, without).min() < percent - 1e-9


def test_cells_that_zones_share_meet_the_target_as_it_is_reported():
    rng = np.random.default_rng(1)
    study = Study(raster(rng.lognormal(0, 1, (SIDE, SIDE))))
    sites = points(rng.uniform(0, SIDE, (14, 2)))
    with opened(study, Travel(within_km=1.2)) as workspace:
        posed = pose(workspace, Problem(1, ZoneTarget(100, ZONES), candidates=sites), Plan.of(None))
        instance, zoning = posed.instance, workspace.zoning(ZONES)
        fewest = instance.objective.fewest(instance, posed.grounds.least_trips(), QUICK, Monitor())
        found, most = (
            zoning.access(served_by(workspace, instance, own, Monitor()).served, 1.2).covered
            for own in (fewest, instance.candidates)
        )
    assert len(fewest) < 14
    assert found == pytest.approx(most, rel=1e-10)


def test_the_curve_has_the_best_plan_for_each_target():
    case = Case(1, "straight", "points", Objective.COVERAGE, "place", size=Size(60, 1, 10))
    targets = [0, 40, 60, 80]
    with opened(case.study, case.travel) as workspace:
        problem = Problem(2, ZoneTarget(50, ZONES), candidates=case.candidates)
        instance = pose(workspace, problem, Plan.of(case.existing)).instance
        start = instance.existing.joined(instance.candidates.select(np.arange(2)))
        plans = instance.objective.curve(instance, [start], targets, QUICK, Monitor())

        def score(chosen, target):
            covered = case.cost[:, [0, *chosen]].min(axis=1) <= case.limit
            lack = np.maximum(target - by_zone(workspace, covered), 0)
            return round(lack.sum(), 8), -case.people @ covered

        for target, plan in zip(targets, plans):
            every = (score(own, target) for own in itertools.combinations(range(1, 11), 2))
            assert score(1 + plan.index[1:], target) == min(every)


def test_the_first_to_build_is_for_the_zone_that_is_short():
    homes = points([[0, 0], [5, 0], [6, 2], [3, 6]], [1, 100, 60, 1])
    zones = shapes([box(-1, -1, 1, 1), box(4, -1, 7, 3)])
    with opened(Study(homes), Travel(within_km=0.5)) as workspace:
        problem = Problem(2, ZoneTarget(50, zones), candidates=homes)
        found = solve(workspace, problem, points([[5, 0]]), search=QUICK)
    order = 1 + np.argsort(found.rank[1:])
    assert np.allclose(found.xy[order], [[0, 0], [6, 2]])
    assert found.gain[order] == pytest.approx([100 / 162, 6000 / 162])


@pytest.mark.parametrize("percent", [-1, 101, np.nan])
def test_a_target_is_a_percentage(percent):
    with pytest.raises(InputError, match="from 0 to 100"):
        ZoneTarget(percent)


@pytest.mark.parametrize(
    ("percent", "said"), [(10, "meets the target in every zone"), (95, "has not been ruled out")]
)
def test_a_proof_with_a_gap_says_what_is_bounded(percent, said, monkeypatch):
    monkeypatch.setattr(proving, "DOMINATING", (200, 200))
    rng = np.random.default_rng(2)
    study = Study(points(rng.uniform(0, SIDE, (60, 2)), rng.lognormal(0, 1, 60)))
    # A plot off the streets is bounded by straight trips at top speed, which leaves a gap.
    roads = replace(travel_by("roads", rng, None, None, None), within_minutes=8)
    problem = Problem(3, ZoneTarget(percent, ZONES), candidates=shapes([box(1, 1, 5, 5)]))
    with opened(study, roads) as workspace:
        proof = solve(workspace, problem, search=QUICK, prove=True).proof
    assert proof.gap_percent > 0
    assert said in proof.claim
