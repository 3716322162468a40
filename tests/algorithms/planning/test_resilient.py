"""Cover under both risks, beside every plan that the rules allow."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest
from brute import WAYS, Case, Size
from planar import Log, fine_points, hills, points, shapes
from scipy.spatial.distance import cdist
from shapely.geometry import box

from facility_networks.algorithms import (
    CoverAfterLoss,
    Effort,
    ExpectedCover,
    InputError,
    Objective,
    Plan,
    Problem,
    Risk,
    Search,
    Status,
    Study,
    Travel,
    optimal_facilities,
    resilient_facilities,
)
from facility_networks.algorithms.planning.open_study import OpenStudy
from facility_networks.algorithms.solvers.cover import levels
from facility_networks.algorithms.solvers.cover.backup_table import BackupTable
from facility_networks.algorithms.solvers.discrete import enumeration

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = Search(Effort.QUICK, threads=1)
SIZE = Size(homes=24, candidates=8, count=3)
AIMS = {Risk.BUSY: ExpectedCover(30), Risk.LOSS: CoverAfterLoss(30)}


def percent(covers, people, risk, busy=0.3):
    """By the definitions. `covers` has a column for each facility."""
    if risk == Risk.BUSY:
        return 100 * np.average(1 - busy ** covers.sum(axis=1), weights=people)
    left = [np.delete(covers, lost, axis=1).any(axis=1) for lost in range(covers.shape[1])]
    return min((100 * np.average(own, weights=people) for own in left), default=0.0)


@dataclass
class RiskCase(Case):
    risk: Risk = Risk.BUSY

    def __post_init__(self):
        super().__post_init__()
        self.covers = self.cost <= self.limit
        self.old = list(range(self.size.existing * self.has_existing))
        if self.travel.matrix and not self.has_existing:
            matrix = replace(self.travel.matrix, existing_keys=None)
            self.travel = replace(self.travel, matrix=matrix)

    def solved(self, count, free=False, **more):
        more.setdefault("progress", Log())
        return resilient_facilities(
            self.study,
            count,
            existing=self.existing if self.has_existing else None,
            candidates=None if free else self.candidates,
            risk=self.risk,
            travel=self.travel,
            search=QUICK,
            cells=False,
            **more,
        )

    def value(self, new):
        plan = [*self.old, *(self.size.existing + site for site in new)]
        return percent(self.covers[:, plan], self.people, self.risk)

    def most(self, count):
        return max(map(self.value, itertools.combinations(range(self.size.candidates), count)))


def case_of(way, risk, seed=1, has_existing=True, size=SIZE):
    asked = Objective.COVERAGE, "place"
    return RiskCase(seed, way, "points", *asked, has_existing=has_existing, size=size, risk=risk)


def run(people, count=None, limit=1.0, **more):
    more = {"search": QUICK, "cells": False, "progress": Log(), **more}
    return resilient_facilities(Study(people), count, travel=Travel(within_km=limit), **more)


@pytest.fixture
def searched(monkeypatch):
    """Plans are searched for and bounded as they are where there are too many to try."""
    monkeypatch.setattr(enumeration, "MOST_PLANS", 0)
    monkeypatch.setattr(BackupTable, "enumerated", lambda *_: None)


@pytest.mark.parametrize("risk", Risk)
@pytest.mark.parametrize("way", WAYS)
def test_the_search_finds_the_best_plan_and_no_plan_passes_the_bound(searched, way, risk):
    case = case_of(way, risk, WAYS.index(way), has_existing=WAYS.index(way) % 3 > 0)
    found = case.solved(3, prove=True)
    plan, after = found.facilities, found.after
    assert plan.value == pytest.approx(case.most(3))
    assert plan.value - 1e-9 <= plan.proof.bound <= plan.value + 15
    covers = case.covers[:, [*case.old, *(2 + plan.candidate[~plan.existing])]]
    times = covers.sum(axis=1)
    assert after.expected_percent == pytest.approx(percent(covers, case.people, Risk.BUSY))
    assert after.after_loss_percent == pytest.approx(percent(covers, case.people, Risk.LOSS))
    assert after.covered_percent == pytest.approx(100 * plan.trips.covered / case.total)
    assert after.twice_percent == pytest.approx(100 * case.people @ (times > 1) / case.total)
    assert after.lose_cover == pytest.approx((case.people * (times == 1)) @ covers)
    assert found.homes.people @ after.in_reach == pytest.approx(case.people @ times)
    built = plan.candidate[np.argsort(plan.rank)[:3]]
    steps = [case.value(built[:count]) for count in range(4)]
    assert plan.gain[np.argsort(plan.rank)[:3]] == pytest.approx(np.diff(steps))


@pytest.mark.parametrize("risk", Risk)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tries_all", [False, True])
def test_it_finds_the_fewest(request, tries_all, seed, risk):
    if not tries_all:
        request.getfixturevalue("searched")
    case = case_of("table", risk, seed, has_existing=seed > 0)
    target = case.most(4)
    fewest = next(count for count in range(5) if case.most(count) >= target - 1e-9)
    found = case.solved(None, target_percent=target, prove=True)
    assert (found.count, found.is_met) == (fewest, True)
    assert found.most_percent == pytest.approx(case.most(8))
    assert fewest - (not tries_all) <= found.least_count <= fewest


@pytest.mark.parametrize("risk", Risk)
def test_a_table_too_large_for_planning_to_enumerate_is_still_proven(monkeypatch, risk):
    monkeypatch.setattr(enumeration, "MOST_PLANS", 0)
    case = case_of("straight", risk)
    plan = case.solved(3, prove=True).facilities
    assert plan.value == pytest.approx(case.most(3))
    assert plan.proof.gap_percent == 0


@pytest.mark.parametrize("risk", Risk)
def test_a_target_out_of_reach_says_what_can_be_had(risk):
    case, log = case_of("short table", risk, size=SIZE._replace(candidates=3)), Log()
    found = case.solved(None, target_percent=100, progress=log)
    assert found.is_met is False
    assert f"{np.ceil(100 * case.most(3)) / 100:.2f}% at most" in log.text
    assert found.facilities.value >= case.most(3) - 0.1


@pytest.mark.parametrize(
    ("people", "busy", "said"),
    [
        ([1, 2], 0, "33.34% at most"),
        ([7, 3], 0, "70.00% at most"),
        ([99_999, 1], 0, "99.999% at most"),
        ([1, 1], 100, " 0.00% at most"),
    ],
)
def test_the_most_is_never_understated_nor_rounded_up_to_the_target(people, busy, said):
    homes, log = points([[0, 0], [10, 0]], people), Log()
    run(homes, candidates=points([[0, 0]]), busy_percent=busy, target_percent=100, progress=log)
    assert said in log.text


def test_a_target_that_is_only_neared_is_not_given_as_the_most():
    log = Log()
    assert run(TOWNS, target_percent=100, progress=log).is_met is False
    assert "all facilities may be busy at once" in log.text
    assert "at most" not in log.text


@pytest.mark.parametrize("risk", Risk)
def test_candidates_that_do_not_fit_one_table_still_reach_the_most(monkeypatch, risk):
    monkeypatch.setattr(levels.CoverLevels, "_affordable", lambda *_: 0)
    monkeypatch.setattr(levels, "SITES_EACH", 1)
    case = case_of("straight", risk, size=Size(homes=30, candidates=40))
    target = case.value(range(40)) - (risk == Risk.BUSY)
    found = case.solved(None, target_percent=target)
    assert found.is_met
    assert case.value(found.facilities.candidate[2:]) >= target - 1e-9


@pytest.mark.parametrize("risk", Risk)
@pytest.mark.parametrize("way", ["straight", "roads"])
def test_free_sites_do_as_well_as_their_bound_allows(way, risk):
    case = case_of(way, risk, size=SIZE._replace(homes=8))
    plan = case.solved(2, free=True, prove=True).facilities
    assert case.most(2) - 1e-9 <= plan.value <= plan.proof.bound <= 100


@pytest.mark.parametrize("risk", Risk)
def test_the_plan_is_the_same_with_any_threads(risk):
    rng = np.random.default_rng(0)
    homes = points(rng.uniform(0, 10, (150, 2)), rng.lognormal(0, 1, 150))
    asked = {"limit": 2, "candidates": points(homes.xy), "risk": risk}
    one, two = (run(homes, 8, search=replace(QUICK, threads=n), **asked) for n in (1, 2))
    assert one.facilities.candidate.tolist() == two.facilities.candidate.tolist()


def test_it_reaches_a_published_optimum(data):
    town = np.genfromtxt(data / "optima" / "covering" / "SJC324.csv", delimiter=",", skip_header=1)
    homes = points((town[:, 1:3] - town[:, 1:3].min(axis=0)) / 1000, town[:, 3])
    plan = run(homes, 8, 0.4, candidates=points(homes.xy), busy_percent=60).facilities
    assert plan.value * plan.total_population / 100 == pytest.approx(4735.648)


TOWNS = points([[0, 0], [10, 0], [0, 10]], [50, 30, 20])


def test_free_sites_double_up_and_candidates_only_if_repeated():
    free = run(TOWNS, risk=Risk.LOSS, target_percent=100, prove=True, cells=True)
    assert (free.count, free.least_count, free.after.twice_percent) == (6, 6, 100)
    assert run(TOWNS, 7, risk=Risk.LOSS).after.worst == -1
    once = run(TOWNS, 2, busy_percent=90, candidates=points(TOWNS.xy))
    assert once.facilities.value == pytest.approx(8)
    twice = run(TOWNS, 2, busy_percent=90, candidates=points([*TOWNS.xy, [0, 0]]))
    assert twice.facilities.value == pytest.approx(9.5)
    assert run(TOWNS, target_percent=100).facilities.value == pytest.approx(99.9, abs=0.05)


def test_existing_facilities_can_be_lost_and_two_at_one_place_are_two():
    existing = points([[0, 0], [0, 0], [10, 0]])
    found = run(TOWNS, 0, existing=existing, pinned=points([[0, 10]]), risk=Risk.LOSS)
    assert (found.after.worst, found.after.after_loss_percent) == (2, 70)
    assert found.before.after_loss_percent == 50
    assert found.before.lose_cover.tolist() == [0, 0, 30, 0]
    assert found.after.in_reach.tolist() == [2, 1, 1]
    assert found.after.only.tolist() == [-1, 2, 3]
    assert found.before.uncovered.tolist() == [0, 0, 20]
    assert run(TOWNS, existing=existing, target_percent=60, prove=True).least_count == 0
    assert run(TOWNS, 0, existing=existing, target_percent=90).is_met is False


def test_never_busy_is_coverage_and_always_busy_covers_nobody():
    case, log = case_of("straight", Risk.BUSY), Log()
    asked = {"existing": case.existing, "candidates": case.candidates, "travel": case.travel}
    plain = optimal_facilities(case.study, 3, objective=Objective.COVERAGE, **asked)
    assert case.solved(3, busy_percent=0).facilities.value == pytest.approx(plain.value)
    always = case.solved(3, busy_percent=100, prove=True, progress=log).facilities
    assert always.value == always.proof.bound == 0
    assert "no facility is ever free" in log.text
    each = case.people @ case.covers[:, 2:]
    assert each[always.candidate[2:]].sum() == np.sort(each)[-3:].sum()
    assert run(TOWNS, busy_percent=100, target_percent=5, prove=True).most_percent == 0


def test_plans_that_cover_alike_keep_trips_short(searched):
    homes = points([[0, 0], [0.1, 0], [10, 0], [10.1, 0]], [9, 1, 9, 1])
    sites = points([[x + dx, 0] for x in (0, 10) for dx in (0.6, 0.4, 0, 0.8)])
    assert sorted(run(homes, 2, candidates=sites).facilities.candidate) == [2, 6]


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"count": 1, "busy_percent": -1}, "BUSY_PERCENT"),
        ({"count": 1, "busy_percent": 100.5}, "BUSY_PERCENT"),
        ({"count": 1, "busy_percent": np.nan}, "BUSY_PERCENT"),
        ({"count": 1, "risk": 2}, "RISK"),
        ({"count": 1, "limit": None}, "trip limit"),
        ({}, "Give a COUNT"),
        ({"count": 0}, "at least 1"),
        ({"target_percent": 101}, "TARGET_PERCENT"),
        ({"count": 4, "candidates": points(TOWNS.xy)}, "only 3 candidate"),
    ],
)
def test_bad_input_is_refused(asked, said):
    with pytest.raises(InputError, match=said):
        run(TOWNS, **asked)


def test_cells_and_polygons_are_measured_in_parts():
    grid = hills(size=12)
    sites = points(np.random.default_rng(0).uniform(0, 12, (14, 2)))
    found = run(grid, limit=4, candidates=sites, risk=Risk.LOSS, target_percent=60)
    xy, people = fine_points(grid, 20)
    covers = cdist(xy, found.facilities.xy) <= 4
    assert found.is_met
    assert found.facilities.value == pytest.approx(percent(covers, people, Risk.LOSS), abs=0.05)
    square = run(shapes([box(-1, -1, 1, 1)], [4]), 0, existing=points([[0, 0]])).after
    assert (square.in_reach[0], square.only[0]) == (1, 0)
    assert square.once[0] == pytest.approx(np.pi, rel=1e-2)


@pytest.mark.parametrize("risk", Risk)
@pytest.mark.parametrize("way", ["roads", "table"])
def test_an_open_study_scores_suggests_improves_and_proves(way, risk):
    case = case_of(way, risk)
    study, problem = (
        OpenStudy(case.study, case.travel),
        Problem(0, AIMS[risk], 100, case.candidates),
    )

    def plan_of(*new):
        rows = np.array([0, 1, *(2 + site for site in new)], np.int64)
        xy = np.concatenate([case.existing.xy, case.candidates.xy])[rows]
        status = np.where(rows < 2, Status.EXISTING, Status.NEW)
        return Plan(xy, case.existing.crs, status, key=rows)

    for new in [(0, 1), (0, 5), (5, 5), (), (0, 1)]:
        assert study.score(plan_of(*new), problem).value == pytest.approx(case.value(new))
    gains = [case.value((0, 1, site)) - case.value((0, 1)) for site in range(2, 8)]
    suggested = study.where_next(plan_of(0, 1), problem)
    assert suggested.all_gain[2:] == pytest.approx(gains)
    assert suggested.gain[0] == pytest.approx(max(gains))
    assert study.prove(plan_of(0, 1), problem, QUICK).bound == pytest.approx(case.most(2))
    improved = study.improve(plan_of(0, 1), problem, QUICK)
    assert study.score(improved, problem).value == pytest.approx(case.most(2))
    study.close()


def test_where_next_ranks_places_when_no_one_site_lifts_the_worst_loss():
    towns = points([[0, 0], [10, 0], [0, 10]], [40, 40, 20])
    study = OpenStudy(Study(towns), Travel(within_km=1))
    sites = points(towns.xy + 0.1)
    problem, plan = Problem(0, CoverAfterLoss(), candidates=sites), Plan.of(points(towns.xy))
    found = study.where_next(plan, problem)
    assert found.gain.tolist() == [0, 0, 0]
    assert found.candidate[-1] == 2
    assert study.where_next(plan.select(np.arange(0)), problem).candidate[-1] == 2
    assert study.score(plan, problem).figures["worst_loss"] == 40
    study.close()


def test_the_map_counts_the_facilities_in_reach():
    study = OpenStudy(Study(shapes([box(0, 0, 10, 10)], [100])), Travel(within_km=2))
    for xy in ([[3, 3], [3, 3], [7, 7]], [[3, 3], [3, 3], [7, 3]]):
        times = study.picture(Plan.of(points(xy)), "in_reach").values
        shares = np.bincount(times[~np.isnan(times)].astype(int)) / (~np.isnan(times)).sum()
        assert shares[1:3] == pytest.approx([0.04 * np.pi] * 2, rel=0.03)
    study.set_limit(None)
    with pytest.raises(InputError, match="limit"):
        study.picture(Plan.of(points(xy)), "in_reach")
    study.close()
