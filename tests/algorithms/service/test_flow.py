import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csr_matrix, hstack, identity

from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.service.flow import share
from facility_networks.algorithms.service.whole import made_whole
from facility_networks.algorithms.travel.costs import Costs, Entries

UNSERVED = 50.0


def program(seed, people, sites, room):
    rng = np.random.default_rng(seed)
    person, site = (a.astype(np.int32) for a in np.nonzero(rng.random((people, sites)) < 0.6))
    cost = rng.integers(0, 9, len(site)) * 1.0 if seed % 2 else rng.random(len(site))
    table = Costs.of([Entries(person, site, cost, np.empty(0))], people, sites, Pool(1))
    weight, share_of = rng.uniform(1, 20, people), rng.random(sites)
    each, columns = np.ones(len(site)), np.arange(len(site))
    served = hstack(
        [csr_matrix((each, (table.persons(), columns)), (people, len(site))), identity(people)]
    )
    loads = csr_matrix((each, (table.site, columns)), (sites, len(site) + people))
    capacity = room * weight.sum() * share_of / share_of.sum()
    return table, weight, capacity, np.append(table.cost, np.full(people, UNSERVED)), served, loads


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("people", "sites", "room"), [(9, 3, 0.7), (200, 12, 1.0), (60, 40, 1.3)])
def test_sharing_matches_a_linear_program_from_any_prices(seed, people, sites, room):
    table, weight, capacity, cost, served, loads = program(seed, people, sites, room)
    prices = np.random.default_rng(seed).uniform(0, 3, sites) * (seed > 1)
    found = share(table, UNSERVED, weight, capacity, prices, Monitor())
    amounts = np.append(found.amount, found.left)
    assert served @ amounts == pytest.approx(weight)
    assert (loads @ amounts <= capacity + 1e-7).all()
    assert found.penalised == pytest.approx(linprog(cost, loads, capacity, served, weight).fun)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("people", "sites", "room", "within"),
    [(10, 3, 0.8, 1e-9), (12, 4, 1.05, 1e-9), (16, 8, 1.3, 1e-9), (40, 5, 1.15, 0.002)],
)
def test_whole_features_match_an_integer_program(seed, people, sites, room, within):
    table, weight, capacity, cost, served, loads = program(seed, people, sites, room)
    job = (table, UNSERVED, weight, capacity)
    found = made_whole(*job, share(*job, np.zeros(sites), Monitor()), 8000, Monitor())
    each = np.append(weight[table.persons()], weight)
    rules = [LinearConstraint(served, 1, 1), LinearConstraint(loads.multiply(each), 0, capacity)]
    exact = {"integrality": 1, "bounds": Bounds(0, 1), "options": {"mip_rel_gap": 0}}
    best = milp(cost * each, constraints=rules, **exact).fun
    assert set(np.append(found.amount, found.left) / each) == {0, 1}
    assert (np.bincount(table.site, found.amount, sites) <= capacity + 1e-9).all()
    assert best * (1 - 1e-4) <= found.penalised <= (1 + within) * best


@pytest.mark.parametrize("room", [0.8, 1.02])
@pytest.mark.parametrize("seed", range(2))
def test_many_small_features_go_whole_for_next_to_nothing(seed, room):
    table, weight, capacity, cost, served, loads = program(seed, 3000, 5, room)
    job = (table, UNSERVED, weight, capacity)
    split = share(*job, np.zeros(5), Monitor())
    found = made_whole(*job, split, 2000, Monitor())
    amounts = np.append(found.amount, found.left)
    assert set(amounts / np.append(weight[table.persons()], weight)) == {0, 1}
    assert served @ amounts == pytest.approx(weight)
    assert (loads @ amounts <= capacity + 1e-6).all()
    assert found.penalised == pytest.approx(cost @ amounts)
    assert found.penalised < 1.002 * split.penalised
