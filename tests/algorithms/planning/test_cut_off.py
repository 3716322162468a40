"""People with no trip come first, and a plan says what that has cost."""

from dataclasses import replace

import numpy as np
import pytest
from planar import Log, points, raster

from facility_networks.algorithms import (
    Effort,
    Friction,
    FrictionUnits,
    Objective,
    Plan,
    Problem,
    Search,
    Status,
    Study,
    Travel,
    optimal_facilities,
)
from facility_networks.algorithms.planning.open_study import OpenStudy

WEST, EAST, HAMLET, FARM = (1.5, 4.5), (11.5, 4.5), (17.5, 7.5), (17.5, 1.5)
HOMES = [WEST, EAST, HAMLET, FARM]
STUDY = Study(points(HOMES, [5000, 4000, 30, 10]))
TODAY = Plan.of(points([WEST]))


def travel(between=np.nan):
    """Two towns on the mainland, and two cells that have this speed all round them."""
    speed = np.full((9, 20), 5.0)
    speed[:, 13:] = between
    speed[[1, 7], 17] = 5
    return Travel(friction=Friction(raster(speed), FrictionUnits.KMH), within_minutes=30)


@pytest.mark.parametrize("candidates", [None, points(HOMES)])
@pytest.mark.parametrize("objective", [Objective.MEAN, Objective.WORST])
def test_where_next_first_reaches_those_with_no_trip(objective, candidates):
    problem = Problem(0, objective, candidates=candidates)
    found = OpenStudy(STUDY, travel()).where_next(TODAY, problem, 3)
    assert found.reached.tolist() == [30, 10, 0]
    assert found.xy[:2] == pytest.approx(np.array([HAMLET, FARM]), abs=0.6)


def test_a_first_site_goes_to_the_most_people_and_not_to_an_island():
    found = OpenStudy(STUDY, travel()).where_next(Plan.of(None), Problem(), 3)
    assert found.reached.tolist() == [9000, 30, 10]


def test_for_coverage_the_most_people_come_first():
    found = OpenStudy(STUDY, travel()).where_next(TODAY, Problem(0, Objective.COVERAGE), 3)
    assert found.reached.tolist() == [0, 30, 10]


@pytest.mark.parametrize(
    ("between", "objective", "is_said"),
    [
        (np.nan, Objective.MEAN, True),
        (0.01, Objective.MEAN, False),
        (np.nan, Objective.COVERAGE, False),
    ],
)
def test_sites_that_went_to_a_few_who_are_cut_off_are_counted(between, objective, is_said):
    log = Log()
    asked = {"existing": TODAY.points, "candidates": points(HOMES), "objective": objective}
    optimal_facilities(
        STUDY, 3, travel=travel(between), search=Search(Effort.QUICK), progress=log, **asked
    )
    assert ("went to reach" in log.text) == is_said
    assert ("2 of the 3 new facilities went to reach 40 people (0.44%)" in log.text) == is_said


def test_an_open_study_says_so_of_new_sites_and_not_of_pinned_ones():
    study, plan = OpenStudy(STUDY, travel()), TODAY.joined(Plan.of(points([FARM]), Status.NEW))
    assert study.outposts(plan, Problem()).startswith("1 of the 1 new facility went to reach 10 ")
    pinned = replace(plan, status=np.array([Status.EXISTING, Status.PINNED]))
    assert not study.outposts(pinned, Problem())
