"""An open study gives the figures of a fresh run, whatever it was asked before."""

import itertools
import pickle
from dataclasses import astuple, replace
from functools import partial

import numpy as np
import pytest
from brute import AIMS, SIDE, WAYS, Case, Size
from planar import points, shapes
from scipy.spatial.distance import cdist
from shapely.geometry import box

from facility_networks.algorithms import (
    Cancelled,
    Effort,
    InputError,
    Objective,
    Plan,
    Problem,
    Search,
    Status,
    Study,
    Travel,
    access_to_facilities,
    optimal_facilities,
)
from facility_networks.algorithms.planning import gains
from facility_networks.algorithms.planning.open_study import OpenStudy

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = Search(Effort.QUICK)
SIZE = Size(homes=40, candidates=9)
HALVES = shapes([box(-1, -1, 3, 7), box(3, -1, 7, 7)])
MAPS = ("straight", "roads", "surface", "barriers", "walls")


class Meeting:
    """A small case, opened. Its plans are the two existing sites and some of the candidates."""

    def __init__(self, way, demand="points", objective=Objective.MEAN, percent=100.0, zones=None):
        self.case = case = Case(3, way, demand, objective, "place", size=SIZE)
        self.problem = Problem(0, objective, percent, case.candidates)
        self.study = OpenStudy(case.study, case.travel, zones)
        self.sign = 1 if case.is_counting else -1

    def plan(self, *chosen, existing=(0, 1)):
        rows = np.array([*existing, *(2 + each for each in chosen)], np.int64)
        xy = np.concatenate([self.case.existing.xy, self.case.candidates.xy])[rows]
        status = np.where(rows < 2, Status.EXISTING, Status.NEW)
        return Plan(xy, self.case.existing.crs, status, key=rows)

    def value(self, plan):
        return self.study.score(plan, self.problem).value

    def fresh(self, plan, **more):
        case, problem = self.case, self.problem
        more = {"travel": case.travel, "objective": problem.objective, **more}
        return optimal_facilities(
            case.study, 0, pinned=plan, target_percent=problem.target_percent, cells=False, **more
        )


def check_same(score, fresh):
    for ours, theirs in zip(astuple(score.trips), astuple(fresh.trips)):
        assert ours is theirs or ours == pytest.approx(theirs, rel=1e-9, abs=1e-9, nan_ok=True)
    assert score.value == pytest.approx(fresh.value, rel=1e-9, nan_ok=True)
    assert score.population == pytest.approx(fresh.population, rel=1e-9, abs=1e-9)
    mean = fresh.mean_km if fresh.mean_min is None else fresh.mean_min
    assert score.mean == pytest.approx(mean, rel=1e-9, nan_ok=True)


@pytest.mark.parametrize(
    ("way", "demand"),
    [*((way, "points") for way in WAYS), ("straight", "raster"), ("roads", "polygons")],
)
def test_after_any_edits_the_figures_are_a_fresh_runs(way, demand):
    meeting = Meeting(way, demand)
    edits = [(0, 1, 2), (0, 1, 3), (0, 1), (0, 4, 1), (), (4, 0, 4, 1), (1, 4), (5, 6, 7, 8)]
    for chosen in edits:
        plan = meeting.plan(*chosen)
        check_same(meeting.study.score(plan, meeting.problem), meeting.fresh(plan))


@pytest.mark.parametrize("terms", [{"capacity": 70.0}, {"split": False}])
def test_capacities_and_whole_features_count(terms):
    meeting = Meeting("roads", "points" if "capacity" in terms else "polygons")
    plan = meeting.plan(0, 1)
    score = meeting.study.score(plan, replace(meeting.problem, **terms))
    check_same(score, meeting.fresh(plan, **terms))
    assert score.value > meeting.value(plan)


@pytest.mark.parametrize("demand", ["points", "raster"])
def test_a_new_limit_is_a_fresh_runs(demand):
    meeting = Meeting("straight", demand, Objective.COVERAGE)
    plan = meeting.plan(0)
    meeting.value(plan)
    meeting.study.set_limit(0.9)
    travel = replace(meeting.case.travel, within_km=0.9)
    check_same(meeting.study.score(plan, meeting.problem), meeting.fresh(plan, travel=travel))
    meeting.study.set_limit(None)
    with pytest.raises(InputError, match="WITHIN_KM"):
        meeting.value(plan)


@pytest.mark.parametrize("way", WAYS)
def test_with_no_sites_nobody_is_reached(way):
    meeting = Meeting(way)
    empty = Plan.of(None)
    score = meeting.study.score(empty, meeting.problem)
    assert score.trips.unreached == meeting.case.total
    assert len(meeting.study.where_next(empty, meeting.problem).xy)
    assert len(meeting.study.improve(empty, replace(meeting.problem, count=2), QUICK)) == 2


@pytest.mark.parametrize("way", MAPS)
def test_pictures_and_zones_are_those_of_access(way):
    meeting = Meeting(way, zones=HALVES)
    study, case, plan = meeting.study, meeting.case, meeting.plan(0, 1)
    today = study.picture(meeting.plan(), "trips").values
    access = access_to_facilities(
        case.study, plan.points, travel=case.travel, zones=HALVES, cells=False, isochrones=False
    )
    trips = pickle.loads(pickle.dumps(study.picture(plan, "trips")))
    assert trips.transform == pytest.approx(access.raster.transform)
    np.testing.assert_allclose(trips.values, access.raster.values, rtol=1e-5)
    zones = study.by_zone(plan, meeting.problem)
    assert zones.mean_km == pytest.approx(access.zones.mean_km)
    assert zones.covered == pytest.approx(access.zones.covered)
    row = study.picture(plan, "catchments").values
    assert ((row == -1) == np.isinf(trips.values)).all()
    change = study.picture(plan, "change", meeting.plan()).values
    had = np.isfinite(today)
    np.testing.assert_allclose(change[had], today[had] - trips.values[had], atol=2e-3)
    assert (change > 0).any()
    assert (row[change > 0] >= 2).all()


def test_a_table_has_no_picture():
    meeting = Meeting("table")
    with pytest.raises(InputError, match="no map"):
        meeting.study.picture(meeting.plan(), "trips")


@pytest.mark.parametrize("way", ["straight", "roads", "surface", "short table"])
@pytest.mark.parametrize(("objective", "percent"), AIMS)
def test_where_next_gives_each_candidates_gain(way, objective, percent):
    meeting = Meeting(way, "points", objective, percent)
    plan = meeting.plan(0)
    values = np.array([meeting.value(meeting.plan(0, each)) for each in range(SIZE.candidates)])
    gains = meeting.sign * (values - meeting.value(plan))
    found = meeting.study.where_next(plan, meeting.problem, 3)
    assert found.all_gain == pytest.approx(gains, abs=1e-9)
    assert found.gain == pytest.approx(gains[found.candidate])
    scores = [meeting.study.score(meeting.plan(0, k), meeting.problem) for k in range(len(gains))]
    unreached = np.array([score.trips.unreached for score in scores])
    reached = meeting.study.score(plan, meeting.problem).trips.unreached - unreached
    assert found.reached == pytest.approx(reached[found.candidate])
    first = 0 * reached if meeting.case.is_counting else reached
    merits = list(zip(first.round(9), gains.round(9)))
    listed = [merits[each] for each in found.candidate]
    assert listed == sorted(listed, reverse=True)
    assert max(listed, default=(0, 0)) == max(merits)
    assert (found.xy == meeting.case.candidates.xy[found.candidate]).all()


@pytest.mark.parametrize("way", MAPS)
def test_where_next_anywhere_is_near_the_best_of_a_search(way):
    meeting = Meeting(way)
    plan, free = meeting.plan(), Problem()
    found = meeting.study.where_next(plan, free, 3)
    for xy, gain in zip(found.xy, found.gain):
        added = plan.joined(Plan.of(points([xy]), Status.NEW))
        assert meeting.value(plan) - meeting.value(added) == pytest.approx(gain, rel=1e-6)
    case = meeting.case
    best = optimal_facilities(case.study, 1, existing=case.existing, travel=case.travel)
    assert found.gain[0] >= 0.97 * best.gain[-1]
    assert np.nanmax(found.picture.values) == pytest.approx(found.gain[0], rel=0.1)
    assert min(np.hypot(*(a - b)) for a, b in itertools.combinations(found.xy, 2)) > SIDE / 30


@pytest.mark.parametrize("way", ["straight", "roads", "table"])
@pytest.mark.parametrize("objective", list(Objective))
def test_a_plan_is_proven_as_it_stands_and_improved_round_its_pins(way, objective):
    meeting = Meeting(way, "points", objective)
    plan = replace(meeting.plan(0, 1, 2), status=np.array([0, 0, 2, 1, 1]))
    pairs = itertools.combinations(range(1, SIZE.candidates), 2)
    best = meeting.sign * max(meeting.sign * meeting.value(meeting.plan(0, *p)) for p in pairs)
    value, proof = meeting.value(plan), meeting.study.prove(plan, meeting.problem, QUICK)
    assert meeting.sign * (proof.bound - best) >= -1e-9
    assert proof.gap_percent == pytest.approx(100 * abs(proof.bound - value) / value)
    assert proof.pinned == 1
    assert "allowed" not in proof.caveat
    shown = []
    better = meeting.study.improve(plan, meeting.problem, QUICK, lambda new, _: shown.append(new))
    assert meeting.value(better) == pytest.approx(best)
    assert (better.xy[:3] == plan.xy[:3]).all()
    assert better.status.tolist() == plan.status.tolist()
    steps = [meeting.sign * meeting.value(each) for each in (plan, *shown)]
    assert (np.diff(steps) >= -1e-9).all()
    assert steps[-1] == pytest.approx(meeting.sign * best)


def towns():
    """A large town, two smaller ones and a village, far apart, and a site in the village."""
    rng = np.random.default_rng(0)
    centres = np.array([[0, 0], [60, 0], [0, 60], [60, 60]])
    homes = np.repeat(centres, [400, 40, 30, 10], axis=0) + rng.normal(0, 2, (480, 2))
    return OpenStudy(Study(points(homes)), Travel()), centres


def test_suggestions_serve_different_people():
    study, centres = towns()
    found = study.where_next(Plan.of(points(centres[3:])), Problem(), 3)
    assert sorted(cdist(found.xy, centres).argmin(axis=1)) == [0, 1, 2]


def test_a_displaced_site_is_moved_back_first_and_alone():
    study, centres = towns()
    xy = np.concatenate([centres[1:], [[58, 58]]])
    shown = []
    with pytest.raises(Cancelled):
        study.improve(
            Plan.of(points(xy), Status.NEW),
            Problem(),
            on_better=lambda plan, _: shown.append(plan),
            progress=lambda _: bool(shown),
        )
    assert sorted(cdist(shown[0].xy, centres).argmin(axis=1)) == [0, 1, 2, 3]
    assert (cdist(shown[0].xy, xy).min(axis=1) < 1e-6).sum() == 3


@pytest.mark.parametrize("objective", [Objective.MEAN, Objective.COVERAGE, Objective.USE])
def test_gains_on_a_sample_are_near_those_on_everyone(objective, monkeypatch):
    rng = np.random.default_rng(0)
    people = points(rng.uniform(0, 50, (8000, 2)), rng.lognormal(0, 1, 8000))
    study = OpenStudy(Study(people), Travel(within_km=12))
    asked = Plan.of(points([[10, 10]])), Problem(0, objective, candidates=points(people.xy[:60]))
    exact = study.where_next(*asked).all_gain
    monkeypatch.setattr(gains, "sampled_trips", partial(gains.sampled_trips, most=1000))
    estimate = study.where_next(*asked).all_gain
    assert 0 < np.abs(estimate - exact).max() < 0.05 * exact.max()


def test_a_site_off_the_candidates_gets_no_negative_gap():
    meeting = Meeting("straight")
    free = meeting.study.improve(meeting.plan(0, 1), Problem(), QUICK)
    proof = meeting.study.prove(free, meeting.problem, QUICK)
    assert (proof.gap_percent, proof.bound) == (0, meeting.value(free))
    assert "not at an allowed place: 2" in proof.caveat


@pytest.mark.parametrize(("way", "demand"), [("surface", "points"), ("straight", "raster")])
def test_a_job_cancelled_at_any_point_leaves_the_study_whole(way, demand):
    meeting = Meeting(way, demand)
    meeting.value(meeting.plan(0, 1))
    plan = meeting.plan(0, 2)
    for checks in itertools.count():
        left = iter(range(checks))
        try:
            score = meeting.study.score(
                plan, meeting.problem, progress=lambda _, left=left: next(left, None) is None
            )
            break
        except Cancelled:
            continue
    assert checks
    check_same(score, meeting.fresh(plan))
