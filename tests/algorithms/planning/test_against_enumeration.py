"""Seeded questions of every kind: tiny ones are solved exactly, and no proof is ever false."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from brute import AIMS, QUESTIONS, WAYS, Case, FairCase, Size

from facility_networks.algorithms import Effort, InputError, Objective
from facility_networks.algorithms.solvers.bounds import lagrangian as bound
from facility_networks.algorithms.solvers.discrete import (
    capacitated,
    detail,
    enumeration,
    restricted,
    solver,
)

TOWNS = Size(homes=24, existing=5, candidates=7, count=3, close=2, towns=8)
MANY = Size(homes=150, existing=3, candidates=30, count=2, close=1, towns=0)


@pytest.fixture
def searching(monkeypatch):
    """The heuristics and bounds get the jobs that would be enumerated."""
    monkeypatch.setattr(enumeration, "MOST_PLANS", 0)
    monkeypatch.setitem(bound.WORK, Effort.STANDARD, (1e9, 100))


def cases(way, size, room=None, questions=QUESTIONS):
    first = 1000 * WAYS.index(way) + 100 * size.towns
    for seed, (objective, ask, percent) in enumerate(questions, first):
        yield Case(seed, way, "points", objective, ask, room, percent, seed % 3 > 0, size)


def checked(case, **more):
    """The plan's score, once its figures and its proof have been held against all the others."""
    result = case.solved(prove=True, **more)
    left_out, value = case.score(case.plan_of(result))
    if not np.isfinite(value):
        assert result.proof is None, case
        return left_out, value
    sign = -1 if case.is_counting else 1
    if not case.is_counting:
        assert result.trips.unreached + result.trips.unserved == pytest.approx(left_out), case
    assert sign * result.value == pytest.approx(value, rel=1e-6, abs=1e-9), case
    best = min(case.rivals(result), default=value)
    rounding = 1e-6 * abs(best) + 1e-9
    assert sign * result.proof.bound <= best + rounding, case
    assert value - best <= result.proof.gap_percent / 100 * (abs(value) or 100) + rounding, case
    assert result.proof.gap_percent >= 0, case
    return left_out, value


def assert_optimal(case):
    assert checked(case) == pytest.approx(case.best(), rel=1e-6, abs=1e-9), case


@pytest.mark.parametrize(
    "size",
    [
        pytest.param(Size(), id="scattered", marks=pytest.mark.every_case),
        pytest.param(TOWNS, id="towns"),
    ],
)
@pytest.mark.parametrize("way", WAYS)
def test_a_tiny_job_is_optimal(way, size):
    for case in cases(way, size):
        assert_optimal(case)


@pytest.mark.parametrize("room", ["split", "whole"])
@pytest.mark.parametrize("way", ["straight", "short table"])
def test_a_tiny_job_with_capacities_is_optimal(way, room):
    scoring = [(objective, "score", percent) for objective, percent in AIMS]
    solved = 0
    for case in cases(way, Size(), room, [*QUESTIONS, *scoring]):
        try:
            assert_optimal(case)
            solved += 1
        except InputError:  # a refusal for want of room must be true too
            assert case.best()[0] > 0, case
    assert solved > len(QUESTIONS)


def test_regrouping_whole_features_keeps_the_rules_and_finds_the_best(searching, monkeypatch):
    monkeypatch.setattr(capacitated, "FEW_FEATURES", 0)
    for_mean = [question for question in QUESTIONS if question[0] == Objective.MEAN]
    for case in cases("straight", Size(), "whole", for_mean):
        assert case.plan_of(case.solved()) in case.scores, case
        assert checked(case) <= (0, 1.02 * case.best()[1]), case


@pytest.mark.parametrize("way", ["straight", "table", "short table", "walls", "globe"])
def test_the_search_alone_finds_the_best_plan_among_separate_towns(searching, way):
    for case in cases(way, TOWNS):
        assert_optimal(case)


@pytest.mark.parametrize("way", ["straight", "table", "short table", "walls"])
@pytest.mark.sweep
def test_a_poor_plan_is_never_called_proven(searching, monkeypatch, way):
    monkeypatch.setattr(solver.LocalSearch, "improved", lambda _, is_open, __: is_open)
    missed = [checked(case) > case.best() for case in cases(way, TOWNS)]
    assert sum(missed) > len(missed) / 3


@pytest.mark.parametrize("way", ["straight", "roads", "short table", "globe"])
def test_sampling_and_widening_keep_proofs_true_and_plans_near_the_best(
    searching, monkeypatch, way
):
    allowance = replace(detail.SEARCH_LIMITS[Effort.STANDARD], trips=1000)
    monkeypatch.setitem(detail.SEARCH_LIMITS, Effort.STANDARD, allowance)
    monkeypatch.setattr(detail, "SITES_EACH", 2)
    monkeypatch.setattr(restricted, "FEW_PAIRS", 0)
    monkeypatch.setattr(restricted, "FEW_TRIPS", 0)
    monkeypatch.setattr(bound, "SAMPLE_TRIPS", 300)
    people, extended = [], []
    make, extend = restricted.RestrictedInstance.__init__, restricted.RestrictedInstance.extend
    monkeypatch.setattr(
        restricted.RestrictedInstance,
        "__init__",
        lambda *given: people.append(len(given[2])) or make(*given),
    )
    monkeypatch.setattr(
        restricted.RestrictedInstance, "extend", lambda *given: extended.append(1) or extend(*given)
    )
    for case in cases(way, MANY, None, counted(AIMS)):
        (left_out, value), (fewest, best) = checked(case), case.best()
        assert left_out == fewest, case
        assert value <= best + 0.1 * abs(best), case
    assert extended
    assert min(people) < MANY.homes or way == "short table"


def counted(aims):
    for (objective, percent), ask in itertools.product(aims, ("place", "close")):
        yield objective, ask, percent


@pytest.mark.sweep
def test_the_best_move_is_found_among_up_to_twenty_towns(searching):
    for towns in range(2, 21):
        sites = min(towns, 7) + 1
        size = Size(3 * towns, sites, sites + 1, 0, min(towns - 1, 1 + towns % 3), towns)
        case = Case(towns, "straight", "points", Objective.MEAN, "close", size=size)
        assert case.score(case.plan_of(case.solved())) == pytest.approx(case.best()), case


FAIR = Size(homes=16, existing=1, candidates=7, count=2)


def fair_case(way, ask, turn, **own):
    """Priority and existing sites each come and go, by the way of travelling and the `turn`."""
    seed = 10 * WAYS.index(way) + turn
    has_priority, has_existing = (WAYS.index(way) + turn) % 2 == 0, seed % 3 > 0
    own |= {"has_existing": has_existing, "has_priority": has_priority, "size": FAIR}
    return FairCase(seed, way, "points", Objective.MEAN, ask, **own)


def checked_equivalent(case):
    """Whether the plan is the best, once its figures and its proof have been held to account."""
    fair = case.solved(prove=True)
    plan, proof = case.plan_of(fair.facilities), fair.facilities.proof
    real = case.by_equivalent(plan, fair.kappa, case.people)[1]
    assert (fair.equivalent_trip, fair.facilities.value) == pytest.approx((real, real)), case
    assert fair.facilities.total_population == case.total
    scores = {own: case.by_equivalent(own, fair.kappa, case.weight) for own in case.plans_of(2)}
    left_out, value = scores[plan]
    rivals = [own for own in scores if scores[own][0] <= left_out]
    if proof.is_among_same_people:
        reached = np.isfinite(case.trips(plan))
        rivals = [own for own in rivals if (np.isfinite(case.trips(own)) == reached).all()]
    else:
        assert left_out == min(scores.values())[0], case
    best = min(scores[own][1] for own in rivals)
    assert value - best <= (proof.gap_percent / 100 + 1e-7) * value, case
    if proof.gap_percent:
        assert proof.bound <= best * (1 + 1e-7), case
        assert ("priority" in proof.claim) == case.has_priority
    return scores[plan] == pytest.approx(min(scores.values()))


def checked_target(case):
    fair = case.solved(prove=True)
    plan, proof = case.plan_of(fair.facilities), fair.facilities.proof
    assert fair.zones.after.covered_percent == pytest.approx(case.percents(plan), nan_ok=True)
    covered = 100 * case.people @ (case.trips(plan) <= case.limit) / case.total
    assert fair.facilities.value == pytest.approx(covered), case
    own, best = case.by_target(plan), min(map(case.by_target, case.plans_of(fair.count)))
    assert own == best or proof.gap_percent > 0, case
    if case.ask != "fewest":
        return own == best
    least = [
        min(map(case.by_target, case.plans_of(count)), default=(np.inf,))[0]
        for count in range(FAIR.candidates + 1)
    ]
    assert own[0] == least[-1], case
    fewest = least.index(least[-1])
    assert fair.least_count <= fewest, case
    return own == best and fair.count == fewest


def are_best(way):
    return [
        checked_equivalent(fair_case(way, "place", 0, aversion=1.0)),
        checked_equivalent(fair_case(way, "place", 1, aversion=(0.0, 4.0, 60.0)[len(way) % 3])),
        checked_target(fair_case(way, "place", 2, target=55.0)),
        checked_target(fair_case(way, "fewest", 3, target=45.0)),
    ]


@pytest.mark.parametrize("way", WAYS)
def test_a_tiny_fair_plan_is_optimal(way):
    assert are_best(way) == [True] * 4


@pytest.mark.parametrize("way", ["straight", "roads", "short table", "walls"])
def test_the_search_alone_finds_the_best_fair_plan(searching, way):
    assert are_best(way) == [True] * 4


@pytest.mark.parametrize("way", ["straight", "table", "short table"])
@pytest.mark.sweep
def test_a_poor_equivalent_trip_is_never_called_proven(searching, monkeypatch, way):
    monkeypatch.setattr(solver.LocalSearch, "improved", lambda _, is_open, __: is_open)
    cases = [fair_case(way, "place", turn, aversion=1.0 + 3 * turn) for turn in range(4)]
    assert sum(map(checked_equivalent, cases)) < len(cases)
