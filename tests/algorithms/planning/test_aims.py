"""An objective with settings of its own needs no code but its own."""

import itertools
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
from brute import Case, FairCase, Size

from facility_networks.algorithms import (
    EquivalentTrip,
    InputError,
    Objective,
    Plan,
    Problem,
    Status,
    Wanted,
    Workspace,
    ZoneTarget,
    solve,
)
from facility_networks.algorithms.inputs import Aim
from facility_networks.algorithms.objectives.base import SiteGains
from facility_networks.algorithms.objectives.equivalent_trip import equivalent_trips
from facility_networks.algorithms.objectives.maximal_covering import MaximalCovering
from facility_networks.algorithms.planning.open_study import OpenStudy
from facility_networks.algorithms.service.losses import Needs
from facility_networks.algorithms.solvers.discrete import enumeration

SIZE = Size(homes=40, existing=2, candidates=8, count=3)


def quiet(_):
    return False


@dataclass(frozen=True)
class Backup(Aim):
    busy: float

    def function(self, limit):
        return ExpectedCover(limit, aim=self)


@dataclass(frozen=True, eq=False)
class ExpectedCover(MaximalCovering):
    """An outcome is the chance that every facility within the limit is busy."""

    people: np.ndarray = None
    has_own_gains = True

    @property
    def needs(self):
        return Needs(None, self.limit)

    def fitted(self, grounds):
        return replace(self, people=grounds.people)

    def outcomes(self, trips, sites):
        return self.aim.busy ** np.diff(trips.start)

    def value(self, cost, people):
        return 100 * (1 - cost @ people / people.sum())

    def reported(self, trips, everyone):
        return None

    def standing(self, cost, people):
        return np.column_stack([cost @ people, np.zeros(len(cost))])

    def gains(self, now, trips, rows, scale, places):
        each = 100 * (1 - self.aim.busy) * (now * self.people)[rows] * scale / self.people.sum()
        gain = np.bincount(trips.site, each[trips.persons()], places)
        return SiteGains(gain, gain)

    def improved(self, search, is_open, budget):
        """The best of all plans, from the trips that the search lists."""
        listed = search.restricted
        trips = listed.costs.where(listed.costs.cost <= self.limit)
        is_new = listed.sites.kind == 0
        plans = itertools.combinations(np.flatnonzero(is_new), (is_open & is_new).sum())
        layouts = [~is_new | np.isin(np.arange(len(is_new)), plan) for plan in plans]
        return min(
            layouts, key=lambda own: listed.weight @ self.outcomes(trips.where(own[trips.site]), 0)
        )


@pytest.mark.parametrize("most_plans", [0, 1000], ids=["searched", "enumerated"])
def test_an_objective_can_count_more_than_the_nearest_site(monkeypatch, most_plans):
    monkeypatch.setattr(enumeration, "MOST_PLANS", most_plans)
    case = Case(3, "roads", "points", Objective.COVERAGE, "place", size=SIZE)

    def expected(plan):
        within = (case.cost[:, plan] <= case.limit).sum(axis=1)
        return 100 * case.people @ (1 - 0.6**within) / case.total

    problem, plan = Problem(3, Backup(0.6), candidates=case.candidates), Plan.of(case.existing)
    with Workspace(case.study, case.travel, threads=1, progress=quiet) as workspace:
        result = solve(workspace, problem, plan, wanted=Wanted(cells=False))
    assert result.value == pytest.approx(expected(case.plan_of(result)))
    assert result.value == pytest.approx(max(map(expected, case.plans())))
    assert np.nansum(result.gain) == pytest.approx(result.value - expected((0, 1)))
    study = OpenStudy(case.study, case.travel, progress=quiet)
    gains = [expected((0, 1, site)) - expected((0, 1)) for site in range(2, 10)]
    assert study.where_next(plan, problem).gain[0] == pytest.approx(max(gains))
    study.close()


def test_an_open_study_answers_for_the_equivalent_trip_in_real_people():
    case = FairCase(5, "roads", "points", Objective.MEAN, "place", size=SIZE, has_priority=True)
    aim = pickle.loads(pickle.dumps(EquivalentTrip(priority=case.priority, kappa=0.4)))
    problem, today = Problem(0, aim, candidates=case.candidates), Plan.of(case.existing)
    study = OpenStudy(case.study, case.travel, case.zones, quiet)

    def real(plan):
        return case.by_equivalent(plan, 0.4, case.people)[1]

    def weighted(plan):
        return case.by_equivalent(plan, 0.4, case.weight)[1]

    assert study.score(today, problem).value == pytest.approx(real((0, 1)))
    suggested, best = study.where_next(today, problem), min(case.plans_of(1), key=weighted)
    assert suggested.candidate[0] == best[-1] - 2
    assert suggested.gain[0] == pytest.approx(real((0, 1)) - real(best))
    assert suggested.all_gain == pytest.approx(
        [real((0, 1)) - real(plan) for plan in case.plans_of(1)]
    )
    best, worst = (pick(case.plans_of(2), key=weighted) for pick in (min, max))
    poor = today.joined(Plan.of(case.candidates, Status.NEW).select(np.array(worst[2:]) - 2))
    proof = study.prove(poor, problem)
    assert proof.gap_percent >= 100 * (1 - weighted(best) / weighted(worst)) - 1e-6
    assert "priority" in proof.claim
    assert study.score(study.improve(poor, problem), problem).value == pytest.approx(real(best))
    with pytest.raises(InputError, match="takes no capacities"):
        study.score(today, replace(problem, capacity=1e6))
    study.close()


def test_where_next_and_ranks_follow_the_zone_target():
    own = {"size": SIZE, "has_priority": True, "target": 80.0}
    case = FairCase(7, "surface", "points", Objective.MEAN, "place", **own)
    problem = Problem(0, ZoneTarget(80, priority=case.priority), candidates=case.candidates)
    study = OpenStudy(case.study, case.travel, case.zones, quiet)
    suggested = study.where_next(Plan.of(case.existing), problem).candidate[0]
    study.close()
    assert case.by_target((0, 1, 2 + suggested)) == min(map(case.by_target, case.plans_of(1)))
    result, built = case.solved().facilities, (0, 1)
    left = list(2 + result.candidate[np.argsort(result.rank)[:3]])
    for gain in result.gain[np.argsort(result.rank)[:3]]:
        best = min(case.by_target((*built, site)) for site in left)
        before, built = built, (*built, left.pop(0))
        won = (case.trips(built) <= case.limit) & (case.trips(before) > case.limit)
        assert case.by_target(built) == best
        assert gain == pytest.approx(100 * case.people @ won / case.total)


def test_the_equivalent_trip_runs_from_the_mean_to_the_longest_and_never_overflows():
    trips, people = np.array([1.0, 3.0, 5000.0, np.inf]), np.array([5.0, 4.0, 1.0, 7.0])
    found = [equivalent_trips(trips, people, kappa) for kappa in (0, 1e-15, 1e-9, 1e3)]
    assert found == pytest.approx([501.7, 501.7, 501.7, 5000], rel=1e-5)
