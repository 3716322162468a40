from dataclasses import replace

import numpy as np
import pytest
from brute import WAYS, Case, Size
from planar import KM, hills, points, raster

from facility_networks.algorithms import (
    Cancelled,
    Effort,
    Friction,
    FrictionUnits,
    InputError,
    Objective,
    Plan,
    Problem,
    Search,
    Status,
    Study,
    Travel,
    Workspace,
    describe,
    optimal_facilities,
    solve,
)
from facility_networks.algorithms.planning import workspace as workspace_module

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = Search(Effort.QUICK)
EXISTING, NEW, PINNED = Status


@pytest.mark.parametrize("way", WAYS)
def test_a_score_is_that_of_a_fresh_run_and_the_model_is_built_once(way, monkeypatch):
    case = Case(3, way, "points", Objective.MEAN, "score", size=Size(40, 4))
    fresh = case.solved().trips
    built, build = [], workspace_module.model_for
    monkeypatch.setattr(workspace_module, "model_for", lambda *a: built.append(1) or build(*a))
    with Workspace(case.study, case.travel) as workspace:
        keys = case.travel.matrix.existing_keys if case.travel.matrix else None
        plan = Plan.of(case.existing, key=keys)
        fewer = workspace.score(plan.select(np.arange(1)))
        trips = workspace.score(plan)
    assert (trips.mean, trips.covered, trips.unreached) == (
        fresh.mean,
        fresh.covered,
        fresh.unreached,
    )
    assert fewer.covered < trips.covered
    assert len(built) == 1


def test_a_site_far_from_the_people_is_still_reached_over_friction():
    travel = Travel(friction=Friction(raster(np.full((400, 400), 6.0)), FrictionUnits.KMH))
    study, far = Study(points([[5.5, 5.5], [9.5, 5.5]], [1, 0])), points([[395.5, 5.5]])
    with Workspace(study, travel) as workspace:
        assert workspace.score(points([[7.5, 5.5]])).mean == pytest.approx(20, rel=0.01)
        assert workspace.score(far).mean == pytest.approx(3900, rel=0.01)


def test_a_cancelled_job_leaves_the_workspace_whole():
    with Workspace(Study(hills(size=20)), Travel(within_km=3)) as workspace:
        problem = Problem(4, Objective.COVERAGE)
        with pytest.raises(Cancelled):
            solve(workspace, problem, search=QUICK, progress=lambda update: update.fraction > 0.3)
        seen = []
        found = solve(workspace, problem, search=QUICK, progress=seen.append)
    assert seen[0].fraction < 0.1
    fresh = optimal_facilities(
        Study(hills(size=20)), 4, travel=Travel(within_km=3), objective=1, search=QUICK
    )
    assert found.value == fresh.value


@pytest.mark.parametrize("objective", list(Objective))
@pytest.mark.parametrize("way", ["straight", "roads"])
def test_a_search_from_a_plan_keeps_its_pins_and_shows_only_better_plans(way, objective):
    case = Case(5, way, "points", objective, "place", size=Size(300, 5))
    plan = Plan(case.existing.xy, KM, [EXISTING, NEW, PINNED, NEW, NEW], name=list("abcde"))
    shown = []
    with Workspace(case.study, case.travel) as workspace:
        problem = Problem(objective=objective)
        start = describe(workspace, plan, problem)
        found = solve(workspace, problem, plan, search=QUICK, on_better=lambda *a: shown.append(a))
        assert all(workspace.score(each).mean == pytest.approx(t.mean) for each, t in shown)
    sign = -1 if case.is_counting else 1
    assert sign * found.value < sign * start.value
    assert found.given.tolist() == [0, 2, -1, -1, -1]
    assert found.existing.tolist() == [True, False, False, False, False]
    assert np.array_equal(found.xy[:2], plan.xy[[0, 2]])
    assert found.rank[1] == 1
    assert len(shown) > 1
    assert list(shown[-1][0].name) == ["a", "c", None, None, None]
    assert np.array_equal(shown[-1][0].xy, found.xy)


def test_a_plan_that_is_pinned_keeps_its_before_and_after_and_its_order():
    study, today = Study(hills(size=20)), points([[3, 3]])
    first = optimal_facilities(study, 5, existing=today, search=QUICK)
    again = optimal_facilities(study, 0, existing=Plan.of_result(first, KM).pinned())
    assert again.existing.tolist() == first.existing.tolist()
    assert again.trips_before.mean == pytest.approx(first.trips_before.mean)
    assert again.rank == pytest.approx(first.rank, nan_ok=True)
    assert again.gain == pytest.approx(first.gain, nan_ok=True)


def test_a_plan_whose_columns_differ_in_length_is_refused():
    with pytest.raises(InputError, match="needs a 'capacity'"):
        replace(Plan.of(points([[0, 0], [1, 1]])), capacity=np.ones(3))


def test_a_table_of_trips_knows_a_plan_only_by_its_own_keys():
    case = Case(2, "table", "points", Objective.MEAN, "close")
    moved = case.solved()
    with Workspace(case.study, case.travel) as workspace:
        assert workspace.score(Plan.of_result(moved, KM)).mean == moved.trips.mean
        with pytest.raises(InputError, match="needs a key"):
            workspace.score(points(moved.xy))


def test_new_sites_keep_their_capacity_when_they_move():
    study = Study(points([[0, 0], [1, 0], [9, 0]], [150, 150, 100]))
    plan = Plan(np.array([[0, 1], [9, 1]]), KM, [NEW, NEW], capacity=np.array([200, 200]))
    with Workspace(study) as workspace:
        found = solve(workspace, Problem(), plan, search=QUICK)
        assert found.population == pytest.approx([200, 200], rel=1e-3)
        with pytest.raises(InputError, match="pin them"):
            solve(workspace, Problem(), replace(plan, capacity=np.array([150, 250])))
