"""Bounds and searches that keep capacities, held against an integer program."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

from facility_networks.algorithms import Effort, Objective, Search
from facility_networks.algorithms.objectives import objective_for
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.service.losses import LinearDecay, Loss, covering
from facility_networks.algorithms.solvers.bounds import knapsacks
from facility_networks.algorithms.solvers.bounds import lagrangian as bound
from facility_networks.algorithms.solvers.discrete import solver
from facility_networks.algorithms.solvers.instance import CLOSABLE, FIXED, NEW, Instance, Sites
from facility_networks.algorithms.travel.straight import Straight

SEARCH = Search(Effort.QUICK)
LOSSES = [Loss(), covering(4.0), LinearDecay(6.0)]
KINDS = dict(zip(map(type, LOSSES), (Objective.MEAN, Objective.COVERAGE, Objective.USE)))
ASKS = ["place", "score", "close", "budget", "cheapest", "free"]


def relaxation(seed, ask, loss, split, people=14):
    """Three existing sites and six others. The plan has room for all, but is not chosen well."""
    rng, way = np.random.default_rng(seed), Straight(Pool(1), Monitor())
    homes, weight = rng.uniform(0, 10, (people, 2)), rng.integers(1, 10, people) * 1.0
    if ask == "free":  # one town needs several facilities
        homes[: people // 2] = homes[0]
    opened = {"score": 3, "close": 4}.get(ask, 5)
    room = np.ceil(weight.sum() / opened * rng.uniform(1.15, 1.4, 9) / (1 + loss.counts_people))
    kinds = [FIXED, CLOSABLE, CLOSABLE] if ask == "close" else FIXED
    existing = Sites.of(way.sites(rng.uniform(0, 10, (3, 2))), kinds, room[:3])
    cost = rng.integers(2, 6, 6) * (ask in ("budget", "cheapest"))
    sites = Sites.of(way.sites(homes[-6:] + 0.1), NEW, room[3:], cost)
    if ask == "free":
        sites = Sites.of(way.sites(homes[[0, *range(-5, 0)]]), NEW, room[3], is_indexed=False)
    count = {"score": 0, "budget": None, "cheapest": None}.get(ask, 2)
    instance = Instance(
        way,
        way.people(homes),
        weight,
        objective_for(KINDS[type(loss)], loss.limit),
        existing,
        sites,
        None,
        count,
        close=int(ask == "close"),
        budget=float(cost[:2].sum()) if ask == "budget" else np.inf,
        travel_cost=0.2 if ask == "cheapest" else None,
        split=split,
    )
    plan = existing.select(np.arange(3 - instance.close))
    plan = plan.joined(sites.select(np.arange(2 * (ask != "score"))))
    sites = sites.joined(existing.select(existing.kind == CLOSABLE))
    return bound.Relaxation(instance, plan, sites, 0.0, np.zeros(people))


def optimum(relaxed, loss, spots=None):
    """The variables are each person's share at each site, then the facilities at each site."""
    instance = relaxed.instance
    sites = relaxed.sites.joined(instance.existing.select(instance.existing.kind == FIXED))
    cost = cdist(instance.people.xy if spots is None else spots, sites.xy)
    weight, (people, count) = instance.weight, cost.shape
    value = weight[:, None] * (loss.misses(cost) - 1 if loss.counts_people else cost)
    served = np.hstack([np.kron(np.eye(people), np.ones(count)), np.zeros((people, count))])
    loads = np.hstack([np.kron(weight, np.eye(count)), -np.diag(sites.capacity)])
    rules = [
        LinearConstraint(served, 1 - loss.counts_people, 1),
        LinearConstraint(loads, -np.inf, 0),
    ]
    kept = (sites.kind == CLOSABLE).sum() - instance.close
    sums = [(sites.kind == CLOSABLE, kept, kept), (sites.cost, 0, instance.budget)]
    if instance.count is not None:
        sums.append((sites.kind == NEW, instance.count, instance.count))
    rules += [LinearConstraint(np.append(np.zeros(cost.size), a), *ends) for a, *ends in sums]
    found = milp(
        np.append(value, instance.charges(sites)),
        constraints=rules,
        integrality=np.append(np.full(cost.size, not instance.split), np.ones(count)),
        bounds=Bounds(
            np.append(np.zeros(cost.size), sites.kind == FIXED),
            np.append(np.ones(cost.size), np.where(sites.index < 0, np.inf, 1)),
        ),
        options={"mip_rel_gap": 0},
    )
    return found.fun + weight.sum() * loss.counts_people


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("ask", ASKS)
def test_a_bound_is_true_and_close(ask, split):
    gaps = []
    for seed, loss in enumerate(LOSSES[:1] * 3 if ask == "cheapest" else LOSSES):
        relaxed = relaxation(seed, ask, loss, split)
        found, best = bound.least_total(relaxed, loss, SEARCH, Monitor()), optimum(relaxed, loss)
        assert len(found.openness) == len(relaxed.sites)
        assert found.value <= best + 1e-5
        gaps.append(1 - found.value / best)
    assert np.median(gaps) < 0.1


@pytest.mark.parametrize("most", [10**9, 300])
@pytest.mark.parametrize("ask", ["place", "free"])
def test_a_bound_from_a_sample_is_true(monkeypatch, ask, most):
    monkeypatch.setattr(bound, "SAMPLE_TRIPS", 300)
    monkeypatch.setattr(bound, "MOST_TRIPS", most)
    relaxed = relaxation(1, ask, Loss(), True, 450)
    least = bound.least_total(relaxed, Loss(), SEARCH, Monitor()).value
    assert 0.9 < least / optimum(relaxed, Loss()) <= 1 + 1e-9


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("ask", ["score", "free"])
def test_a_bound_holds_for_people_spread_round_their_centres(ask, loss):
    relaxed = relaxation(2, ask, loss, True)
    instance, step = relaxed.instance, np.random.default_rng(0).uniform(-0.7, 0.7, (14, 2))
    blurred = replace(relaxed, blur=np.hypot(*step.T))
    halves = replace(relaxed, instance=replace(instance, weight=np.tile(instance.weight / 2, 2)))
    best = optimum(halves, loss, np.vstack([instance.people.xy + step, instance.people.xy - step]))
    assert 0.5 * best < bound.least_total(blurred, loss, SEARCH, Monitor()).value <= best + 1e-5


@pytest.mark.parametrize(("ask", "split"), [("score", False), ("place", True), ("close", False)])
def test_the_worst_trip_is_bounded_within_capacities(ask, split):
    relaxed = relaxation(3, ask, Loss(), split)
    least = bound.least_worst(relaxed, relaxed.instance.weight.sum(), 15.0, SEARCH, Monitor())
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
    relaxed = relaxation(4, ask, Loss(), False, 36)
    instance = relaxed.instance
    plan = solver.solve(instance, SEARCH, Monitor())
    assert plan.cost.sum() <= instance.budget
    assert instance.count is None or len(plan) == len(relaxed.plan)
    built = replace(plan, kind=np.full(len(plan), FIXED))
    scored = replace(instance, existing=built, count=0, close=0)
    alone = replace(relaxed, instance=scored, sites=plan.select(np.arange(0)))
    assert optimum(alone, Loss()) == pytest.approx(optimum(relaxed, Loss()))
