"""Bounds and searches that keep capacities, held against an integer program."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

from facility_networks.algorithms import Effort, Objective, Search
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.service.aim import Aim, covering
from facility_networks.algorithms.solvers.bounds import knapsacks
from facility_networks.algorithms.solvers.bounds import lagrangian as bound
from facility_networks.algorithms.solvers.discrete import solver
from facility_networks.algorithms.solvers.instance import CLOSABLE, FIXED, NEW, Instance, Sites
from facility_networks.algorithms.travel.straight import Straight

SEARCH = Search(Effort.QUICK)
AIMS = [Aim(), covering(4.0), Aim(Objective.USE, 6.0)]
ASKS = ["place", "score", "close", "budget", "cheapest", "free"]


def relaxation(seed, ask, aim, split, people=14):
    """Three existing sites and six others. The plan has room for all, but is not chosen well."""
    rng, way = np.random.default_rng(seed), Straight(Pool(1), Monitor())
    homes, weight = rng.uniform(0, 10, (people, 2)), rng.integers(1, 10, people) * 1.0
    if ask == "free":  # one town needs several facilities
        homes[: people // 2] = homes[0]
    opened = {"score": 3, "close": 4}.get(ask, 5)
    room = np.ceil(weight.sum() / opened * rng.uniform(1.15, 1.4, 9) / (1 + aim.counts_people))
    kinds = [FIXED, CLOSABLE, CLOSABLE] if ask == "close" else FIXED
    existing = Sites.of(way.sites(rng.uniform(0, 10, (3, 2))), kinds, room[:3])
    cost = rng.integers(2, 6, 6) * (ask in ("budget", "cheapest"))
    sites = Sites.of(way.sites(homes[-6:] + 0.1), NEW, room[3:], cost)
    if ask == "free":
        sites = Sites.of(way.sites(homes[[0, *range(-5, 0)]]), NEW, room[3], is_listed=False)
    count = {"score": 0, "budget": None, "cheapest": None}.get(ask, 2)
    question = Instance(
        way,
        way.people(homes),
        weight,
        aim,
        existing,
        sites,
        None,
        count,
        close=int(ask == "close"),
        budget=float(cost[:2].sum()) if ask == "budget" else np.inf,
        travel_cost=0.2 if ask == "cheapest" else None,
        split=split,
    )
    plan = existing.select(np.arange(3 - question.close))
    plan = plan.joined(sites.select(np.arange(2 * (ask != "score"))))
    sites = sites.joined(existing.select(existing.kind == CLOSABLE))
    return bound.Relaxation(question, plan, sites, 0.0, np.zeros(people))


def optimum(relaxed, aim, spots=None):
    """The variables are each person's share at each site, then the facilities at each site."""
    question = relaxed.question
    sites = relaxed.sites.joined(question.existing.select(question.existing.kind == FIXED))
    cost = cdist(question.people.xy if spots is None else spots, sites.xy)
    weight, (people, count) = question.weight, cost.shape
    value = weight[:, None] * (aim.misses(cost) - 1 if aim.counts_people else cost)
    served = np.hstack([np.kron(np.eye(people), np.ones(count)), np.zeros((people, count))])
    loads = np.hstack([np.kron(weight, np.eye(count)), -np.diag(sites.capacity)])
    rules = [
        LinearConstraint(served, 1 - aim.counts_people, 1),
        LinearConstraint(loads, -np.inf, 0),
    ]
    kept = (sites.kind == CLOSABLE).sum() - question.close
    sums = [(sites.kind == CLOSABLE, kept, kept), (sites.cost, 0, question.budget)]
    if question.count is not None:
        sums.append((sites.kind == NEW, question.count, question.count))
    rules += [LinearConstraint(np.append(np.zeros(cost.size), a), *ends) for a, *ends in sums]
    found = milp(
        np.append(value, question.charges(sites)),
        constraints=rules,
        integrality=np.append(np.full(cost.size, not question.split), np.ones(count)),
        bounds=Bounds(
            np.append(np.zeros(cost.size), sites.kind == FIXED),
            np.append(np.ones(cost.size), np.where(sites.index < 0, np.inf, 1)),
        ),
        options={"mip_rel_gap": 0},
    )
    return found.fun + weight.sum() * aim.counts_people


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("ask", ASKS)
def test_a_bound_is_true_and_close(ask, split):
    gaps = []
    for seed, aim in enumerate(AIMS[:1] * 3 if ask == "cheapest" else AIMS):
        relaxed = relaxation(seed, ask, aim, split)
        found, best = bound.least_total(relaxed, aim, SEARCH, Monitor()), optimum(relaxed, aim)
        assert found.keeps_capacity
        assert len(found.openness) == len(relaxed.sites)
        assert found.least <= best + 1e-5
        gaps.append(1 - found.least / best)
    assert np.median(gaps) < 0.1


@pytest.mark.parametrize("most", [10**9, 300])
@pytest.mark.parametrize("ask", ["place", "free"])
def test_a_bound_from_a_sample_is_true(monkeypatch, ask, most):
    monkeypatch.setattr(bound, "SAMPLE_TRIPS", 300)
    monkeypatch.setattr(bound, "MOST_TRIPS", most)
    relaxed = relaxation(1, ask, Aim(), True, 450)
    least = bound.least_total(relaxed, Aim(), SEARCH, Monitor()).least
    assert 0.9 < least / optimum(relaxed, Aim()) <= 1 + 1e-9


@pytest.mark.parametrize("aim", AIMS)
@pytest.mark.parametrize("ask", ["score", "free"])
def test_a_bound_holds_for_people_spread_round_their_centres(ask, aim):
    relaxed = relaxation(2, ask, aim, True)
    question, step = relaxed.question, np.random.default_rng(0).uniform(-0.7, 0.7, (14, 2))
    blurred = replace(relaxed, blur=np.hypot(*step.T))
    halves = replace(relaxed, question=replace(question, weight=np.tile(question.weight / 2, 2)))
    best = optimum(halves, aim, np.vstack([question.people.xy + step, question.people.xy - step]))
    assert 0.5 * best < bound.least_total(blurred, aim, SEARCH, Monitor()).least <= best + 1e-5


@pytest.mark.parametrize(("ask", "split"), [("score", False), ("place", True), ("close", False)])
def test_the_worst_trip_is_bounded_within_capacities(ask, split):
    relaxed = relaxation(3, ask, Aim(), split)
    least = bound.least_worst(relaxed, relaxed.question.weight.sum(), 15.0, SEARCH, Monitor())
    assert optimum(relaxed, covering(least * (1 - 1e-6))) > 1e-4
    assert optimum(relaxed, covering(least * 1.1)) < 1e-4


def test_a_knapsack_is_packed_as_well_as_by_trying_everything():
    rng = np.random.default_rng(0)
    for size in [*range(9)] * 20:
        gain, load = rng.integers(1, 4, size) * 1.0, rng.integers(1, 9, size) * 1.0
        room = float(rng.integers(0, 25))
        bids = knapsacks._Bids(np.arange(size, dtype=np.int64), gain, load, *np.empty((2, size)))
        ways = np.array(list(itertools.product((0, 1), repeat=size)))
        best = (ways @ (gain * load))[ways @ load <= room].max()
        assert knapsacks._pack(bids, size, room) == best == bids.taken @ (gain * load)
        assert bids.taken @ load <= room


@pytest.mark.parametrize("ask", ["place", "close", "budget", "cheapest"])
def test_the_search_finds_the_best_sites_for_whole_features(ask):
    relaxed = relaxation(4, ask, Aim(), False, 36)
    question = relaxed.question
    plan = solver.solve(question, SEARCH, Monitor())
    assert plan.cost.sum() <= question.budget
    assert question.count is None or len(plan) == len(relaxed.plan)
    built = replace(plan, kind=np.full(len(plan), FIXED))
    scored = replace(question, existing=built, count=0, close=0)
    alone = replace(relaxed, question=scored, sites=plan.select(np.arange(0)))
    assert optimum(alone, Aim()) == pytest.approx(optimum(relaxed, Aim()))
