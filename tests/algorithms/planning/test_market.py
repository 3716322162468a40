"""Market Share, against Huff's formula written out plainly and against every plan."""

import itertools
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
from brute import SIDE, WAYS, Case, Size
from planar import points, raster, shapes
from scipy.spatial.distance import cdist
from scipy.special import softmax
from shapely.geometry import box

from facility_networks.algorithms import (
    Effort,
    Huff,
    HuffDecay,
    InputError,
    Objective,
    Plan,
    Problem,
    Search,
    Status,
    Study,
    Travel,
    market_share,
    optimal_facilities,
)
from facility_networks.algorithms.planning.open_study import OpenStudy
from facility_networks.algorithms.solvers.bounds import tangents
from facility_networks.algorithms.solvers.capture import solver
from facility_networks.algorithms.solvers.discrete import enumeration

OURS, RIVALS = 2, 3
SIZE = Size(homes=30, existing=OURS + RIVALS, candidates=9, count=3)
QUICK = Search(Effort.QUICK, threads=1)


def quiet(_):
    return False


def chances(trips, size, rate, decay=HuffDecay.EXPONENTIAL):
    """That each person, in a row, goes to each store."""
    pull = size * (np.maximum(trips, 1) ** -rate if decay else np.exp(-rate * trips))
    return pull / np.maximum(pull.sum(axis=1, keepdims=True), 1e-300)


@dataclass
class MarketCase(Case):
    """Of the existing sites, the first are ours and the rest our rivals'."""

    def __post_init__(self):
        super().__post_init__()
        self.sizes = np.random.default_rng(self.seed).uniform(1, 4, self.cost.shape[1])
        self.decay = HuffDecay(self.seed % 2)
        self.decay_rate = 2.0 if self.decay else 2 / self.limit
        if self.seed % 3:
            self.travel = replace(self.travel, within_km=None, within_minutes=None)
        else:
            self.cost = np.where(self.cost > self.limit, np.inf, self.cost)

    def stores(self, rows):
        keys = self.travel.site_keys
        plan = Plan.of(self.existing, size=self.sizes[: SIZE.existing], key=keys)
        return plan.select(np.array(rows))

    def solved(self, free=False, **more):
        listed = {"candidates": self.candidates, "candidate_sizes": self.sizes[SIZE.existing :]}
        return market_share(
            self.study,
            SIZE.count,
            existing=self.stores(range(OURS)),
            rivals=self.stores(range(OURS, SIZE.existing)),
            **({} if free else listed),
            decay=self.decay,
            decay_rate=self.decay_rate,
            travel=self.travel,
            search=QUICK,
            progress=quiet,
            **more,
        )

    def customers(self, new, factor=1.0):
        """Of our existing stores, the rivals, and these candidates."""
        rows = [*range(SIZE.existing), *(SIZE.existing + np.array(new, int))]
        rate = factor * self.decay_rate
        return self.people @ chances(self.cost[:, rows], self.sizes[rows], rate, self.decay)

    def won(self, new, factor=1.0):
        customers = self.customers(new, factor)
        return 100 * (customers.sum() - customers[OURS : SIZE.existing].sum()) / self.total

    def best_percent(self, factor=1.0):
        plans = itertools.combinations(range(SIZE.candidates), SIZE.count)
        return max(self.won(plan, factor) for plan in plans)


def case_of(way, seed):
    return MarketCase(seed, way, "points", Objective.MEAN, "place", size=SIZE)


def never_optimal(monkeypatch):
    """A bound is never below the plan that it is for, so only a poor plan shows a false one."""

    def first_places(self, given, monitor):
        return self._places.select(np.arange(self._count))

    monkeypatch.setattr(enumeration, "MOST_PLANS", 0)
    monkeypatch.setattr(solver._CaptureSolver, "coarse_plan", first_places)
    monkeypatch.setattr(solver._CaptureSolver, "refined", lambda self, plan, monitor: plan)


@pytest.mark.parametrize("way", WAYS)
def test_the_plan_is_the_best_of_all_and_its_parts_add_up(monkeypatch, way):
    seed = WAYS.index(way)
    if seed % 4:
        monkeypatch.setattr(enumeration, "MOST_PLANS", 0)
    case = case_of(way, seed)
    found = case.solved(sensitivity=True)
    new = found.candidate[OURS:]
    after, before = case.customers(new), case.customers([])
    is_rival = np.isin(np.arange(len(after)), range(OURS, SIZE.existing))
    assert found.share_percent == pytest.approx(case.best_percent())
    assert found.customers == pytest.approx(after[~is_rival])
    assert found.rival_customers == pytest.approx(after[is_rival])
    assert found.rival_customers_before == pytest.approx(before[OURS:])
    assert found.customers_before[:OURS] == pytest.approx(before[:OURS])
    lost = before - after[: SIZE.existing]
    assert found.from_own[OURS:].sum() == pytest.approx(lost[:OURS].sum())
    assert found.from_rivals[OURS:].sum() == pytest.approx(lost[OURS:].sum())
    parts = found.from_own + found.from_rivals + found.from_nowhere
    assert parts[OURS:] == pytest.approx(found.customers[OURS:])
    assert found.homes.people @ found.share == pytest.approx(found.customers.sum())
    assert found.no_store == pytest.approx(case.total - after.sum(), abs=1e-9)
    order = np.argsort(found.rank[OURS:])
    steps = [case.won(new[order[:built]]) for built in range(SIZE.count + 1)]
    assert found.gain[OURS:][order] == pytest.approx(np.diff(steps), abs=1e-9)
    for factor, trial in zip((0.5, 2), found.rates):
        assert trial.share_percent == pytest.approx(case.won(new, factor))
        assert trial.best_percent == pytest.approx(case.best_percent(factor))
        assert (trial.kept == SIZE.count) == (trial.lost_points == 0)


@pytest.mark.parametrize("way", WAYS)
def test_no_plan_passes_the_bound_even_with_a_cut_off(monkeypatch, way):
    never_optimal(monkeypatch)
    case = case_of(way, WAYS.index(way) + 1)
    best = case.best_percent()
    assert best - 1e-7 <= case.solved(prove=True).proof.bound < 1.1 * best
    monkeypatch.setitem(tangents._CHECKED, Effort.QUICK, 25)
    monkeypatch.setattr(tangents, "_STEPS_PER_TRIP", 1e9)
    monkeypatch.setattr(tangents, "_TUNED_PEOPLE", 10)
    assert case.solved(prove=True).proof.bound >= best - 1e-7


@pytest.mark.parametrize("way", ["straight", "roads", "surface", "barriers"])
def test_free_sites_beat_candidates_and_stay_under_their_bound(monkeypatch, way):
    monkeypatch.setattr("facility_networks.algorithms.planning.proving.DOMINATING", (800, 800))
    case = case_of(way, 4)
    case.sizes[SIZE.existing :] = 1
    found = case.solved(free=True)
    assert found.share_percent > case.best_percent()
    never_optimal(monkeypatch)
    monkeypatch.setattr(tangents, "_TUNED_SITES", 100)
    monkeypatch.setattr(tangents, "_UNCUT_SPEED", 1e-6)
    assert found.share_percent <= case.solved(free=True, prove=True).proof.bound < 100


def test_samples_and_cut_offs_only_steer_the_search(monkeypatch):
    monkeypatch.setattr(enumeration, "MOST_PLANS", 0)
    monkeypatch.setattr(solver, "_COARSE_PLACES", (4, 1))
    monkeypatch.setattr(solver, "_COARSE_PEOPLE", (20, 1))
    for way, trips in (("straight", 150), ("roads", 8e6)):
        monkeypatch.setattr(solver, "_TRIPS", trips)
        effort = solver._EFFORTS[Effort.QUICK]._replace(coarse_steps=30, fine_steps=100)
        monkeypatch.setitem(solver._EFFORTS, Effort.QUICK, effort)
        case = case_of(way, 2)
        found = case.solved()
        assert found.share_percent == pytest.approx(case.won(found.candidate[OURS:]))
        assert found.share_percent > 0.97 * case.best_percent()


def scored(homes, ours, rivals, **more):
    log = []
    found = market_share(
        Study(homes), existing=ours, rivals=rivals, progress=log.append, search=QUICK, **more
    )
    return found, " ".join(line.message for line in log)


@pytest.mark.parametrize("rate", [0.0, 5.0, 4000.0])
def test_a_ratio_of_tiny_pulls_is_still_a_share(rate):
    homes = points([[0, 0], [0, 300], [5, 100]], [1, 0, 2])
    ours, rivals = points([[300, 0]]), points([[-300.001, 0]])
    found, _ = scored(homes, ours, rivals, decay_rate=rate)
    trips = cdist(homes.xy, [*ours.xy, *rivals.xy])
    assert found.share == pytest.approx(softmax(-rate * trips, axis=1)[:, 0], rel=1e-3)


def test_a_blank_rate_fits_the_trips_to_the_rivals():
    for scale in (1, 50):
        homes, rivals = points(scale * np.array([[0, 1], [0, -3], [2, 0]])), points([[0, 0]])
        found, log = scored(homes, points([[1, 1]]), rivals)
        assert found.decay_rate == 0.5 / scale
        assert f"DECAY_RATE is blank, so it is {0.5 / scale:g}" in log
    assert scored(homes, points([[1, 1]]), homes)[0].decay_rate < 0.1


def test_sizes_that_are_blank_or_zero_are_told_of():
    homes, xy = points([[0, 0], [1, 1], [2, 0]]), [[0, 1], [1, 0], [2, 2], [1, 2]]
    rivals = Plan.of(points(xy), size=np.array([np.nan, 0, 200, 400]))
    pinned = points([[2, 1]])
    found, log = scored(homes, points(xy[:1]), rivals, pinned=pinned, new_size=70, decay_rate=0)
    assert found.size.tolist() == [300, 70]
    assert found.pinned.tolist() == [False, True]
    assert found.share_percent == pytest.approx(100 * 370 / 1270)
    assert "a size of 300" in log
    assert "size of zero: 1" in log


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"rivals": Plan.of(points([[0, 0]]), size=np.array([-1.0]))}, "zero or more"),
        ({"existing": Plan.of(points([[0, 0]]), size=np.array([np.inf]))}, "zero or more"),
        ({"candidates": points([[0, 0]]), "candidate_sizes": np.ones(2)}, "needs a size"),
        ({"candidates": shapes([box(0, 0, 1, 1)]), "candidate_sizes": np.ones(1)}, "are points"),
        ({"new_size": 0}, "NEW_SIZE"),
        ({"decay": 2}, "DECAY must"),
        ({"decay_rate": np.nan}, "DECAY_RATE"),
    ],
)
def test_bad_input_is_refused(more, words):
    with pytest.raises(InputError, match=words):
        market_share(Study(points([[0, 0], [1, 1], [2, 0]])), 1, progress=quiet, **more)


def test_with_a_table_the_rivals_need_keys():
    case = case_of("table", 1)
    ours = case.stores([0])
    with pytest.raises(InputError, match="needs its key"):
        market_share(case.study, existing=ours, rivals=ours.points, travel=case.travel)


@pytest.mark.parametrize("limit", [None, 1.5])
def test_with_no_rivals_the_stores_go_near_the_people(limit):
    case, travel = case_of("straight", 1), Travel(within_km=limit)
    job = {"candidates": case.candidates, "travel": travel}
    found, log = scored(case.study.population, None, None, count=2, prove=True, **job)
    objective = Objective.COVERAGE if limit else Objective.MEAN
    plain = optimal_facilities(case.study, 2, objective=objective, progress=quiet, **job)
    assert found.candidate.tolist() == plain.candidate.tolist()
    assert found.share_percent == pytest.approx(plain.value if limit else 100)
    assert found.proof.gap_percent < 5
    assert "No rival draws anybody" in log


def test_a_raster_is_measured_all_over_its_cells():
    grid = raster(np.array([[1.0, 5.0], [3.0, 2.0]]), SIDE / 2)
    ours, rivals = points([[1, 1]]), points([[4, 5]])
    found, _ = scored(grid, ours, rivals, decay_rate=0.8)
    x, y = np.meshgrid(*[(np.arange(100) + 0.5) * SIDE / 100] * 2)
    trips = cdist(np.column_stack([x.ravel(), SIDE - y.ravel()]), [*ours.xy, *rivals.xy])
    share = chances(trips, 1, 0.8)[:, 0].reshape(2, 50, 2, 50).mean(axis=(1, 3))
    assert found.share == pytest.approx(share.ravel()[found.homes.source], abs=1e-3)


@pytest.mark.parametrize("way", ["straight", "roads", "table"])
def test_an_open_study_scores_suggests_improves_and_proves(monkeypatch, way):
    monkeypatch.setattr(enumeration, "MOST_PLANS", 0)
    case = case_of(way, 2)
    rivals, ours = case.stores(range(OURS, SIZE.existing)), case.stores(range(OURS))
    aim = Huff(rivals.points, rivals.size, rivals.key, rate=case.decay_rate)
    sizes = case.sizes[SIZE.existing :]
    problem = Problem(0, pickle.loads(pickle.dumps(aim)), candidates=case.candidates)
    problem = replace(problem, candidate_sizes=sizes)
    keys = case.travel.matrix.candidate_keys if case.travel.matrix else None
    new = Plan.of(case.candidates, Status.NEW, size=sizes, key=keys)
    plan = ours.joined(new.select(np.arange(SIZE.count)))
    study = OpenStudy(case.study, case.travel, progress=quiet)
    assert study.score(Plan.of(None), problem).value == 0
    score = study.score(plan, problem)
    assert score.value == pytest.approx(case.won(range(SIZE.count)))
    assert score.customers[OURS:] == pytest.approx(case.customers(range(3))[SIZE.existing :])
    gains = [case.won([row]) - case.won([]) for row in range(SIZE.candidates)]
    suggested = study.where_next(ours, problem)
    assert suggested.all_gain == pytest.approx(gains)
    assert suggested.candidate[0] == np.argmax(gains)
    assert study.prove(plan, problem).bound >= case.best_percent() - 1e-7 > score.value
    better = study.improve(plan, problem, QUICK)
    assert study.score(better, problem).value == pytest.approx(case.best_percent())
    if case.travel.has_map:
        alone, beside = (study.picture(own, "share", problem=problem) for own in (ours, better))
        assert 0 < np.nanmin(beside.values - alone.values) < np.nanmax(beside.values) < 1
    study.close()


@pytest.mark.parametrize("limit", [None, 2.0])
def test_improving_moves_a_store_that_has_no_rivals(limit):
    homes = points(np.array([[0.0, 0.0], [5.0, 5.0], [5.0, 5.5], [5.5, 5.0]]))
    places = points(np.array([[0.0, 0.0], [5.0, 5.0]]))
    start = Plan.of(places, Status.NEW).select(np.array([0]))
    study = OpenStudy(Study(homes), Travel(within_km=limit), progress=quiet)
    better = study.improve(start, Problem(0, Huff(rate=1.0), candidates=places), QUICK)
    study.close()
    assert better.xy.tolist() == [[5.0, 5.0]]
