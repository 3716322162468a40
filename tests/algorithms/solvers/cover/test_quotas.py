"""The search and the bounds of one table, against every plan and against a MILP."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.spatial.distance import cdist

from facility_networks.algorithms import Effort
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.solvers.bounds import quotas as bounds
from facility_networks.algorithms.solvers.cover.branching import Branched, branched
from facility_networks.algorithms.solvers.cover.levels import BUDGETS
from facility_networks.algorithms.solvers.cover.quotas import Merit
from facility_networks.algorithms.solvers.cover.search import QuotaSearch
from facility_networks.algorithms.solvers.cover.table import CoverTable
from facility_networks.algorithms.solvers.cover.unmet import QuotaTable

NOTHING = np.empty(0, np.int64)


class Country:
    def __init__(self, seed, people, sites, zones, radius, percent):
        rng = np.random.default_rng(seed)
        xy = rng.random((people, 2))
        self.weight = rng.lognormal(0, 1, people) if seed % 2 else np.ones(people)
        self.zone = cdist(xy, xy[:zones]).argmin(axis=1)
        self.points = 100 * self.weight / np.bincount(self.zone, self.weight)[self.zone]
        self.covers = cdist(xy, rng.random((sites, 2))) <= radius
        self.priority = rng.integers(1, 4, zones).astype(float)
        self.need = np.minimum(percent, np.bincount(self.zone, self.points * self.covers.any(1)))
        amounts = np.column_stack([self.points, self.weight])
        table = CoverTable.merged(sparse.csr_matrix(self.covers, dtype=float), self.zone, amounts)
        self.asked = QuotaTable(table, np.full(zones, float(percent)), self.priority)

    def score(self, chosen):
        """Less is better."""
        is_covered = self.covers[:, list(chosen)].any(axis=1)
        lack = np.maximum(self.need - np.bincount(self.zone, self.points * is_covered), 0)
        return round(self.priority @ lack, 8), -round(self.weight @ is_covered, 8)

    def best(self, count):
        return min(map(self.score, itertools.combinations(range(self.covers.shape[1]), count)))


def search_of(country, pool=None):
    return QuotaSearch(country.asked, np.random.default_rng(0), pool or Pool(1), Monitor())


def small(seed):
    return Country(seed, 50, 11, 4, 0.28, (40, 60, 100)[seed % 3])


@pytest.mark.parametrize("seed", range(9))
def test_annealing_and_branching_each_find_the_best_plan(seed):
    country, count = small(seed), 2 + seed % 4
    best = country.best(count)
    found = search_of(country).improved(NOTHING, count, BUDGETS[Effort.QUICK])
    assert len(set(found)) == count
    assert country.score(found) == best
    tree = branched(country.asked, count, Merit(np.inf, 0.0), 1e9, Monitor())
    assert tree.is_complete
    assert country.score(tree.chosen) == best
    assert branched(country.asked, count, country.asked.merit(found), 1e9, Monitor()) == (
        None,
        True,
    )


def test_branching_that_is_cut_short_says_so():
    country = Country(1, 300, 80, 6, 0.12, 60)
    assert not branched(country.asked, 10, Merit(np.inf, 0.0), 1e4, Monitor()).is_complete


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("branches", [True, False])
def test_bounds_hold_against_every_plan(seed, branches, monkeypatch):
    if not branches:
        monkeypatch.setattr(bounds, "branched", lambda *_: Branched(None, False))
    country, count = small(seed), 2 + seed % 3
    asked = country.asked
    proof = bounds.QuotaBounds(asked, 0.0, False, Effort.QUICK)
    plans = sorted(itertools.combinations(range(11), count), key=country.score)
    scores = list(map(country.score, plans))
    for plan in plans[0], plans[len(plans) // 4]:
        shortfall, achieved = country.score(plan)[0], asked.merit(np.array(plan))
        achieved = achieved._replace(shortfall=achieved.shortfall + asked.unavoidable)
        found = proof.best(count, achieved, Monitor())
        least = found.shortfall - asked.unavoidable
        most = max(-covered for short, covered in scores if short <= shortfall)
        assert least <= scores[0][0] + 1e-7
        assert most - 1e-7 <= found.covered <= 1.25 * most
        if branches:
            assert least == pytest.approx(scores[0][0], abs=1e-7)
    fewest = next(size for size in range(1, 12) if not country.best(size)[0])
    assert len(search_of(country).fewest(NOTHING, BUDGETS[Effort.QUICK])) == fewest
    least_count = proof.least_count(11, asked.unavoidable, Monitor())
    assert fewest - (0 if branches else 2) <= least_count <= fewest


def test_no_plan_covers_less_when_groups_are_lumped():
    country, rng = Country(1, 300, 40, 5, 0.15, 60), np.random.default_rng(0)
    lumped = replace(country.asked, table=country.asked.table.lumped(4))
    assert len(lumped.weight) < len(country.asked.weight) / 3
    assert lumped.most == pytest.approx(country.asked.most)
    for _ in range(20):
        chosen = rng.permutation(40)[:6]
        rough, exact = (own.gained(own.table.times(chosen) > 0) for own in (lumped, country.asked))
        assert (rough >= exact - 1e-9).all()


@pytest.mark.skipif(not hasattr(optimize, "milp"), reason="this scipy has no MILP")
def test_the_search_matches_a_milp_with_any_threads():
    country, count = Country(3, 300, 220, 8, 0.1, 70), 18
    people, sites = country.covers.shape
    by_zone = (np.arange(8)[:, None] == country.zone) * country.points
    blocks = [
        [country.covers, -sparse.identity(people)],
        [None, by_zone],
        [-np.ones((1, sites)), None],
    ]
    rules = optimize.LinearConstraint(
        sparse.bmat(blocks).astype(float),
        np.r_[np.zeros(people), country.need - 1e-9, -count],
        np.inf,
    )
    best = optimize.milp(
        np.r_[np.zeros(sites), -country.weight],
        constraints=rules,
        integrality=np.arange(sites + people) < sites,
        bounds=optimize.Bounds(0, 1),
    )
    found = search_of(country).improved(NOTHING, count, BUDGETS[Effort.STANDARD])
    assert country.score(found) == pytest.approx((0, best.fun), rel=1e-4)
    with Pool(2) as pool:
        again = search_of(country, pool).improved(NOTHING, count, BUDGETS[Effort.STANDARD])
    assert list(again) == list(found)
