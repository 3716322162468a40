"""Allocations within capacities: the best, and among the best the most compact."""

import numpy as np
import pytest
from planar import KM, Log, load, points, raster, shapes
from scipy.optimize import linprog
from shapely.geometry import Point, box
from terrain import FLAT, roads

from facility_networks.algorithms import (
    Capacities,
    Matrix,
    Objective,
    Points,
    Study,
    Travel,
    optimal_facilities,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LIMIT = 9.0


def scored(homes, sites, capacity, travel, objective=Objective.MEAN, **more):
    own = Capacities(existing=np.array(capacity, float))
    job = {"existing": sites, "capacities": own, "travel": travel, "objective": objective}
    return optimal_facilities(Study(homes), 0, allocation=True, **job, **more)


def tabled(cost, limit=LIMIT):
    person, site = np.nonzero(np.isfinite(cost))
    keys = np.arange(len(cost)), np.arange(cost.shape[1])
    return Travel(
        matrix=Matrix(person, site, cost[person, site], True, *keys), within_minutes=limit
    )


def best_in_turn(cost, people, capacity, gains):
    """The most of each gain, while those before it are kept."""
    person, site = np.nonzero(np.isfinite(cost))
    rows = [
        *(person == np.arange(len(people))[:, None]),
        *(site == np.arange(len(capacity))[:, None]),
    ]
    most, found = [*people, *capacity], []
    for gain in gains:
        found.append(-linprog(-gain(cost[person, site]), np.array(rows, float), most).fun)
        rows.append(-gain(cost[person, site]))
        most.append(-found[-1] + 1e-8)
    return found


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("room", [0.6, 1.1])
@pytest.mark.parametrize("objective", list(Objective))
def test_choosing_among_ties_loses_nothing(objective, room, seed):
    rng = np.random.default_rng(seed)
    cost = (rng.integers(0, 8, (3, 5))[rng.integers(0, 3, 60)] + rng.integers(0, 7, (60, 1))) * 1.0
    cost[:, 1:][rng.random((60, 4)) < 0.1] = np.inf
    people = rng.uniform(1, 50, 60)
    capacity = room * people.sum() * rng.dirichlet(np.full(5, 3))
    homes, sites = points(rng.uniform(0, 9, (60, 2)), people), points(rng.uniform(0, 9, (5, 2)))
    plan = scored(homes, sites, capacity, tabled(cost), objective)
    trips = plan.trips
    served = people.sum() - trips.unserved
    gains, found = [np.ones_like, np.negative], [served, -served * trips.mean]
    if objective == Objective.COVERAGE:
        gains, found = [lambda trip: 1.0 * (trip <= LIMIT), *gains], [trips.covered, *found]
    elif objective == Objective.USE:
        gains, found = [lambda trip: np.maximum(1 - trip / LIMIT, 0)], [trips.use]
    elif objective == Objective.WORST:
        shorter = np.where(cost < plan.value, cost, np.inf)
        assert best_in_turn(shorter, people, capacity, [np.ones_like])[0] < served - 1e-6
        gains, found = gains[:1], found[:1]
    assert found == pytest.approx(best_in_turn(cost, people, capacity, gains), rel=1e-7)
    assert (plan.population <= capacity * (1 + 1e-9)).all()


@pytest.mark.parametrize("objective", [Objective.MEAN, Objective.COVERAGE])
def test_a_clinic_beyond_a_hospital_takes_its_nearest_people(objective):
    x = np.random.default_rng(0).permutation(40) + 11.0
    homes = Points(np.column_stack([x, 0 * x]), FLAT, np.full(40, 10.0))
    sites = Points(np.array([[0.0, 0], [10, 0]]), FLAT)
    travel = Travel(roads=roads([(0, 0), (60, 0)]), within_minutes=99)
    shares = scored(homes, sites, [1000, 70], travel, objective).allocation
    assert sorted(x[shares.source[shares.facility == 1]]) == list(range(11, 18))


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("objective", [Objective.MEAN, Objective.COVERAGE])
def test_catchments_beyond_one_junction_are_in_one_piece_without_holes(objective, split):
    xy = np.mgrid[:20, :20].reshape(2, -1).T * 1.0
    people = np.where(np.random.default_rng(0).random(400) < 0.1, 0, 10.0)
    sites = np.array([[2.2, 3.1], [16.3, 4.2], [9.1, 16.4]])
    cost = np.hypot(*(xy - 10).T)[:, None] + [1, 2, 3]
    job = (points(xy, people), points(sites), [1205, 1205, 2000], tabled(cost, 99), objective)
    plan = scored(*job, split=split)
    assert plan.population[:2] == pytest.approx(1205 if split else 1200)
    for cell, site in zip(load(plan.cells), sites):
        assert [len(part.interiors) for part in cell.geoms] == [0]
        assert cell.contains(Point(site))


def test_a_polygon_with_too_little_room_is_drawn_as_it_is_shared():
    plan = scored(
        shapes([box(0, 0, 20, 10)], [2000]), points([[5, 5], [15, 5]]), [200, 500], Travel()
    )
    assert plan.trips.unserved == pytest.approx(1300)
    assert plan.area_km2 == pytest.approx([20, 50], rel=0.03)
    assert load(plan.cells)[0].contains(Point(5, 5).buffer(2.3))


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("objective", list(Objective))
@pytest.mark.parametrize("room", [0, 50, 250])
@pytest.mark.parametrize("kind", ["points", "polygons", "raster"])
def test_too_little_room_is_a_shortfall(monkeypatch, kind, room, objective, split):
    monkeypatch.setattr("facility_networks.algorithms.service.demand_points.PARTS", 400)
    monkeypatch.setattr("facility_networks.algorithms.service.assignment.WHOLE_MOVES", 200)
    corners = [(x, y) for x in range(3) for y in range(3)]
    homes = {
        "points": points(corners, [100] * 9),
        "polygons": shapes([box(x, y, x + 1, y + 1) for x, y in corners], [100] * 9, KM),
        "raster": raster(np.full((3, 3), 100)),
    }[kind]
    log, sites = Log(), points([[0.4, 0.5], [2.1, 1.9]])
    job = {"split": split, "progress": log, "lines": True}
    plan = scored(homes, sites, [room, room], Travel(within_km=1.5), objective, **job)
    load_each = room if split else room // 100 * 100
    assert plan.population == pytest.approx([load_each] * 2)
    assert plan.trips.unserved == pytest.approx(900 - 2 * load_each)
    shares = plan.allocation
    assert shares.people[shares.facility < 0].sum() == pytest.approx(plan.trips.unserved)
    assert any(f"room for {2 * room} of the 900 people" in line for line in log)


@pytest.mark.parametrize("objective", [Objective.MEAN, Objective.COVERAGE])
def test_many_whole_features_do_almost_as_well_as_split_ones(monkeypatch, objective):
    monkeypatch.setattr("facility_networks.algorithms.service.assignment.WHOLE_MOVES", 1)
    rng = np.random.default_rng(0)
    homes = points(rng.uniform(0, 20, (2000, 2)), rng.uniform(1, 50, 2000))
    capacity = 0.9 * homes.people.sum() * rng.dirichlet(np.full(6, 5))
    job = (homes, points(rng.uniform(0, 20, (6, 2))), capacity, Travel(within_km=5), objective)
    best, whole = scored(*job), scored(*job, split=False)
    assert len(whole.allocation.source) == 2000
    assert (whole.population <= capacity * (1 + 1e-9)).all()
    assert whole.trips.unserved - best.trips.unserved < 0.5
    assert whole.value == pytest.approx(best.value, rel=3e-3)


def test_someone_unreached_leaves_the_catchments_of_the_worst_trip_compact():
    xy = np.mgrid[:12, :12].reshape(2, -1).T * 1.0
    sites = np.array([[1.2, 2.1], [10.3, 2.2], [5.1, 10.4], [40, 31], [41, 31]])
    cost = np.full((len(xy) + 3, 5), np.inf)
    cost[: len(xy), :3] = np.hypot(*(xy - 6).T)[:, None] + [1, 2, 3]
    # For these two, the best mean and the best worst trip disagree. The last has no trip.
    cost[-3:-1, 3:] = [[1, 30], [30, 50]]
    homes = points([*xy, [40, 30], [41, 30], [50, 50]], np.full(len(cost), 10))
    capacity = [485, 485, 700, 10, 10]
    plan = scored(homes, points(sites), capacity, tabled(cost), Objective.WORST, cells=False)
    shares, near = plan.allocation, plan.allocation.source < len(xy)
    away = np.hypot(*(xy[shares.source[near]] - sites[shares.facility[near]]).T)
    assert plan.value == 30
    assert np.average(away, weights=shares.people[near]) < 3.6
