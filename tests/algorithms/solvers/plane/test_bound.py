import csv
import itertools

import numpy as np
import pytest
from planar import blob, fine_points, hills, points, raster, shapes
from scipy.spatial.distance import cdist
from shapely.geometry import box

from facility_networks.algorithms import Effort, Search, Study
from facility_networks.algorithms.geometry.paths import Paths
from facility_networks.algorithms.geometry.region import region_of, within
from facility_networks.algorithms.population.demand import Demand
from facility_networks.algorithms.population.scene import build_scene
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.solvers.bounds import continuous as bound
from facility_networks.algorithms.solvers.bounds.aggregates import aggregates_of, gains_of, ramp
from facility_networks.algorithms.solvers.bounds.peaks import peaks_of, squares_over
from facility_networks.algorithms.solvers.plane.solver import PlanarProblem, solve

QUICK, NONE = Search(Effort.QUICK), np.empty((0, 2))
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def region(shape):
    return region_of(Paths.from_wkb([shape.wkb]))


def demand_of(population):
    return build_scene(Study(population), Monitor()).populated


def proved(problem, xy=None, threads=1):
    with Pool(threads) as pool:
        xy = solve(problem, QUICK, pool, Monitor()) if xy is None else xy
        return bound.lower_bound(problem, xy, QUICK, pool, Monitor())


def mean_km(xy, people, sites):
    return np.average(cdist(xy, sites).min(axis=1), weights=people)


def brute_force(xy, people, count, existing):
    """The best choice among the points themselves and the medians of every group of them."""
    weights = np.array(list(itertools.product([0, 1], repeat=len(xy)))[1:]) * people
    medians = weights @ xy / weights.sum(axis=1, keepdims=True)
    for _ in range(300):
        pull = weights / (cdist(medians, xy) + 1e-12)
        medians = pull @ xy / pull.sum(axis=1, keepdims=True)
    to_site = cdist(np.concatenate([xy, medians]), xy)
    trips = cdist(xy, existing).min(axis=1, initial=np.inf)[None]
    for _ in range(count):
        trips = np.minimum(trips[:, None], to_site).reshape(-1, len(xy))
    return (trips @ people).min() / people.sum()


def small_case(seed):
    """Some are on a grid or in line, with ties and twins; the layout given is a poor one."""
    rng = np.random.default_rng(seed)
    size, count = rng.integers(3, 7), int(rng.integers(1, 4))
    xy, people = rng.uniform(0, 10, (size, 2)), rng.lognormal(0, seed % 3, size)
    xy = [xy, np.round(xy / 4) * 4, xy * [1, 0], xy**3 / 100][seed % 4]
    existing = np.round(rng.uniform(0, 2.5, (rng.choice([0, 0, 1, 3]), 2))) * 4
    problem = PlanarProblem(
        Demand.at_points(xy, people), count, existing, region(box(-1, -1, 13, 13))
    )
    layout = problem.allowed(rng.uniform(0, 10, (count, 2)))
    return problem, layout, brute_force(xy, people, count, existing)


@pytest.mark.sweep
def test_the_bound_never_passes_the_optimum_and_usually_meets_it():
    gaps, excesses = [], []
    for seed in range(40):
        problem, layout, best = small_case(seed)
        found, demand = proved(problem, layout), problem.demand
        assert found.mean_km <= best, seed
        given, better = (mean_km(demand.xy, demand.people, xy) for xy in (layout, found.better_xy))
        assert better < given
        assert (found.better_xy[: len(problem.existing)] == problem.existing).all()
        gaps.append((best - found.mean_km) / given)
        excesses.append((better - best) / given)
    assert np.median(gaps) < 1e-3
    assert np.median(excesses) < 1e-6


def test_nothing_is_left_to_prove_when_nobody_travels():
    xy = np.array([[1.0, 1], [2, 5]])
    problem = PlanarProblem(Demand.at_points(xy, np.ones(2)), 2, NONE, region(box(0, 0, 9, 9)))
    assert proved(problem, xy) == bound.PlaneBound(0, None)


@pytest.mark.parametrize("aggregates", [2, 30, 3000])
@pytest.mark.parametrize(
    ("count", "existing"), [(1, []), (4, []), (0, [[3, 3], [3, 3.1], [9, 5]]), (2, [[3, 3]] * 2)]
)
def test_it_holds_for_cells_however_coarse_the_aggregates(monkeypatch, aggregates, count, existing):
    stages = [bound.Stage(1, aggregates, 2, 0.004, 0.03, is_last=True)]
    monkeypatch.setattr(bound, "STAGES", stages)
    grid = raster(np.random.default_rng(0).lognormal(0, 1, (12, 12)))
    problem = PlanarProblem(
        demand_of(grid), count, np.reshape(existing, (-1, 2)) * 1.0, region(box(0, 0, 12, 12))
    )
    xy = solve(problem, QUICK, Pool(1), Monitor())
    ratio = proved(problem, xy).mean_km / mean_km(*fine_points(grid, 20), xy)
    assert (0.97 if aggregates == 3000 else 0) <= ratio <= 1


def test_sites_kept_far_from_the_people_raise_the_bound():
    demand = Demand.at_points(np.array([[0.0, 0], [0, 8]]), np.ones(2))
    found = proved(PlanarProblem(demand, 1, NONE, region(box(3, -5, 9, 20))))
    assert 4.99 < found.mean_km <= 5


def test_the_thread_count_changes_nothing():
    problem = PlanarProblem(demand_of(hills()), 12, NONE, region(box(0, 0, 60, 60)))
    assert proved(problem).mean_km == proved(problem, threads=3).mean_km


@pytest.mark.parametrize("kind", ["points", "cells", "polygon"])
def test_aggregates_gain_no_less_than_their_people(kind):
    rng = np.random.default_rng(0)
    if kind == "points":
        demand = demand_of(points(rng.uniform(0, 60, (900, 2)), rng.lognormal(0, 2, 900)))
    else:
        demand = demand_of(hills(size=20) if kind == "cells" else shapes([blob(rng)], [100]))
    fine, sites = demand.samples(0.3), demand.random_points(40, rng) + rng.normal(0, 3, (40, 2))
    to_fine = cdist(sites, fine.xy)
    for aggregates in aggregates_of(demand, [1, 7, 60, 500]):
        assert aggregates.people.sum() == pytest.approx(demand.total)
        for multiplier in (1, 6, 25):
            flattered = (
                ramp(multiplier - cdist(sites, aggregates.xy), aggregates.width) @ aggregates.people
            )
            assert (flattered >= np.maximum(multiplier - to_fine, 0) @ fine.people - 1e-9).all()


@pytest.mark.parametrize("seed", range(6))
def test_the_ceiling_is_just_above_the_best_of_a_fine_grid(seed):
    rng = np.random.default_rng(seed)
    land, xy = region(blob(rng)), rng.uniform(-50, 50, (1500, 2))
    (aggregates,) = aggregates_of(
        Demand.at_points(xy, rng.lognormal(0, 1, 1500)), [[40, 1500][seed % 2]]
    )
    multiplier = rng.uniform(0, 30, len(aggregates.xy))
    gains = gains_of(aggregates, multiplier, aggregates.width)
    peaks = peaks_of(gains, land, squares_over(land, xy), 0, 0.1, Pool(1), Monitor())
    top = peaks.xy[peaks.gain.argmax()]
    tried = np.concatenate([rng.uniform(-40, 40, (2000, 2)), rng.normal(top, 0.2, (300, 2))])
    tried = np.concatenate([[top], tried[within(land, tried, 0.0)]])
    gain = ramp(multiplier - cdist(tried, aggregates.xy), aggregates.width) @ aggregates.people
    assert gain[0] == pytest.approx(peaks.gain.max())
    assert gain.max() <= peaks.ceiling <= gain[0] + 0.11


def test_p654_is_within_a_percent_of_the_best_known(data):
    lines = (data / "tsplib" / "p654.tsp").read_text().splitlines()
    xy = np.array([line.split()[1:] for line in lines if line.strip()[:1].isdigit()], float)
    with (data / "tsplib" / "best_known.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["instance"] == "p654"]
    land = region(box(*xy.min(axis=0), *xy.max(axis=0)))
    for row in rows[::4]:
        found = proved(PlanarProblem(Demand.at_points(xy, np.ones(654)), int(row["p"]), NONE, land))
        assert 0.99 < 654 * found.mean_km / float(row["value"]) <= 1
