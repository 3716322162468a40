import numpy as np
import pytest
from planar import Log, assert_tiles, blob, fine_points, hills, load, points, raster, shapes
from scipy import optimize, sparse
from scipy.spatial import Delaunay, cKDTree
from scipy.spatial.distance import cdist
from shapely.geometry import Point, box

from facility_networks.algorithms import (
    Cancelled,
    Effort,
    InputError,
    Method,
    Search,
    Study,
    facility_count,
    optimal_facilities,
)
from facility_networks.algorithms.population.quadrature import quadrature_of
from facility_networks.algorithms.runtime.progress import Monitor
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.service import nearest, transport

QUICK = Search(Effort.QUICK)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def scattered(count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, 60, (count, 2)), rng.uniform(1, 100, count)


@pytest.mark.parametrize("count", [2, 9, 400])
def test_the_nearest_two_are_those_of_a_full_search(count):
    xy, people = scattered(3000)
    cloud, sites = (
        quadrature_of(xy, people, 0 * people),
        np.random.default_rng(1).uniform(0, 1, (count, 3)) * [60, 60, 4],
    )
    found = nearest.nearest_two(cloud, sites, Pool(1))
    assert (
        found.site == np.argsort(cdist(cloud.xy, sites[:, :2]) + sites[:, 2], axis=1)[:, :2]
    ).all()


def test_one_facility_is_the_geometric_median_not_the_centroid():
    xy, people = scattered(40)
    people[xy[:, 0] < 15] *= 8
    median = optimize.minimize(
        lambda p: people @ np.hypot(*(xy - p).T), xy.mean(axis=0), method="Nelder-Mead", tol=1e-9
    ).x
    (found,) = optimal_facilities(Study(points(xy, people)), 1).xy
    assert found == pytest.approx(median, abs=1e-3)
    assert np.hypot(*(found - np.average(xy, axis=0, weights=people))) > 2


def test_a_town_with_most_of_the_people_gets_the_facility_exactly():
    assert optimal_facilities(Study(points([[0, 0], [9, 1], [3, 8]], [51, 25, 24])), 1).xy[
        0
    ] == pytest.approx([0, 0], abs=1e-9)


def test_a_uniform_density_gives_a_triangular_lattice():
    result = optimal_facilities(Study(shapes([box(0, 0, 100, 100)], [1e6])), 2000, cells=False)
    assert result.trips.mean_km == pytest.approx(0.3772 * np.sqrt(1e4 / 2000), rel=0.01)
    neighbours = np.diff(Delaunay(result.xy).vertex_neighbor_vertices[0])
    assert (neighbours[(np.abs(result.xy - 50) < 45).all(axis=1)] == 6).mean() > 0.8


@pytest.mark.parametrize("method", Method)
def test_as_many_facilities_as_points_means_no_travel_and_more_is_refused(method):
    study = Study(points(np.tile(scattered(7)[0], (2, 1))))
    assert optimal_facilities(study, 7, search=Search(method=method)).trips.max_km < 1e-9
    with pytest.raises(InputError, match="only 7 distinct"):
        optimal_facilities(study, 8)


@pytest.mark.parametrize("count", [1, 12, 900])
def test_figures_are_those_of_finely_divided_cells(count):
    grid = hills(size=30)
    result = optimal_facilities(Study(grid), count, search=QUICK)
    xy, people = fine_points(grid, 40)
    away, owner = cKDTree(result.xy).query(xy)
    order = np.argsort(away)
    assert result.trips.mean_km == pytest.approx(np.average(away, weights=people), rel=1e-3)
    assert result.trips.p90_km == pytest.approx(
        away[order][np.searchsorted(np.cumsum(people[order]), 0.9 * people.sum())], rel=5e-3
    )
    assert result.trips.max_km == pytest.approx(away.max(), abs=0.03)
    assert result.population == pytest.approx(np.bincount(owner, people), rel=0.04)
    assert result.population.sum() == pytest.approx(people.sum())
    assert_tiles(result.cells, box(0, 0, 30, 30))


def test_plain_annealing_comes_close_to_the_tuned_search():
    tuned, plain = (
        optimal_facilities(Study(hills()), 20, search=Search(method=m)).trips.mean_km
        for m in Method
    )
    assert 0.999 < plain / tuned < 1.02


@pytest.mark.parametrize(
    "options", [{}, {"capacity": 6000}, {"candidates": points(scattered(300)[0])}]
)
def test_the_thread_count_changes_nothing(options):
    one, three = (
        optimal_facilities(
            Study(hills()), 80, search=Search(Effort.QUICK, seed=3, threads=t), **options
        )
        for t in (1, 3)
    )
    assert (one.xy == three.xy).all()
    assert one.trips.mean_km == three.trips.mean_km


@pytest.mark.parametrize("method", Method)
def test_free_facilities_stay_in_the_area(method):
    ring = Point(0, 0).buffer(30).difference(Point(0, 0).buffer(25))
    result = optimal_facilities(
        Study(shapes([ring], [1000])), 2, search=Search(Effort.QUICK, method)
    )
    assert all(ring.contains(Point(p)) for p in result.xy)


DEGENERATE = {
    "one point": (points([[1, 1]]), 1, 0),
    "two points": (points([[0, 0], [4, 3]]), 1, 2.5),
    "in line": (points([[k, k] for k in (0, 1, 2, 10, 11, 12)]), 2, np.sqrt(2) * 2 / 3),
    "all the same": (points([[5, 5]] * 20), 1, 0),
    "near duplicates": (points([[0, 0], [1e-10, 0], [0, 1e-10], [5, 5]]), 3, 0),
    "a grid": (points([[x, y] for x in range(6) for y in range(6)]), 4, (4 + 4 * np.sqrt(2)) / 9),
    "one cell": (raster([[0, 0, 0], [0, 9, 0]]), 4, 0.3826 / 2),
    "islands": (
        shapes([box(x, y, x + 1, y + 1) for x in range(0, 150, 10) for y in range(0, 150, 10)]),
        225,
        0.3826,
    ),
}


@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_populations(name):
    population, count, mean_km = DEGENERATE[name]
    result = optimal_facilities(Study(population), count, allocation=True)
    assert result.trips.mean_km == pytest.approx(mean_km, rel=2e-3, abs=1e-6)
    assert sum(cell.area for cell in load(result.cells)) == pytest.approx(result.area_km2.sum())


@pytest.mark.parametrize("seed", range(3))
def test_moving_turning_and_reordering_leave_a_layouts_cost_alone(seed):
    rng = np.random.default_rng(seed)
    (xy, people), sites, angle = scattered(200, seed), scattered(9, seed + 9)[0], rng.uniform(0, 6)
    turn, order = (
        np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]),
        rng.permutation(200),
    )
    before = optimal_facilities(Study(points(xy, people)), 0, existing=points(sites))
    after = optimal_facilities(
        Study(points(xy[order] @ turn + 70, people[order])), 0, existing=points(sites @ turn + 70)
    )
    assert before.trips.mean_km == pytest.approx(
        np.average(cdist(xy, sites).min(axis=1), weights=people)
    )
    assert after.trips.mean_km == pytest.approx(before.trips.mean_km)
    assert after.area_km2 == pytest.approx(before.area_km2)


def test_new_facilities_go_where_the_existing_ones_leave_a_gap():
    centres = np.array([[x, y] for x in range(0, 100, 10) for y in range(0, 100, 10)], float)
    homes = (centres[:, None] + np.random.default_rng(0).normal(0, 0.3, (100, 10, 2))).reshape(
        -1, 2
    )
    existing = np.delete(centres, [17, 83], axis=0)
    result = optimal_facilities(Study(points(homes)), 2, existing=points(existing))
    assert (result.xy[:98] == existing).all()
    assert cdist(centres[[17, 83]], result.xy[98:]).min(axis=1).max() < 0.5
    assert result.trips.mean_km < result.trips_before.mean_km


def exact_cost(xy, people, sites, count, fixed=0, capacity=None):
    """The p-median's integer program. The first `fixed` sites are open."""
    n, m = len(xy), len(sites)
    eye, ones = sparse.identity, np.ones
    rules = [
        optimize.LinearConstraint(
            sparse.hstack([sparse.kron(eye(n), ones((1, m))), np.zeros((n, m))]), 1, 1
        ),
        optimize.LinearConstraint(
            sparse.hstack([eye(n * m), -sparse.kron(ones((n, 1)), eye(m))]), -np.inf, 0
        ),
        optimize.LinearConstraint(np.r_[np.zeros(n * m), ones(m)], count + fixed, count + fixed),
    ]
    if capacity:
        rules.append(
            optimize.LinearConstraint(
                sparse.hstack([sparse.kron(people[None], eye(m)), np.zeros((m, m))]), 0, capacity
            )
        )
    cost, is_site = (
        np.r_[(people[:, None] * cdist(xy, sites)).ravel(), np.zeros(m)],
        np.r_[np.zeros(n * m), ones(m)],
    )
    bounds = optimize.Bounds(np.r_[np.zeros(n * m), np.arange(m) < fixed], 1)
    return (
        optimize.milp(cost, constraints=rules, integrality=is_site, bounds=bounds).fun
        / people.sum()
    )


@pytest.mark.parametrize(("count", "fixed"), [(1, 0), (4, 0), (9, 0), (3, 4), (1, 20), (30, 0)])
def test_candidates_match_an_integer_program(count, fixed):
    (xy, people), sites = scattered(80, count), scattered(30, 99)[0]
    existing = points(sites[:fixed]) if fixed else None
    result = optimal_facilities(
        Study(points(xy, people)), count, existing=existing, candidates=points(sites[fixed:])
    )
    assert result.trips.mean_km == pytest.approx(
        exact_cost(xy, people, sites, count, fixed), rel=1e-6
    )
    assert (result.xy[fixed:] == sites[fixed:][result.candidate[fixed:]]).all()
    assert len(set(result.candidate[fixed:])) == count


@pytest.mark.parametrize("method", Method)
def test_candidates_work_with_areal_demand_and_may_lie_outside_it(method):
    sites = scattered(40)[0] * 1.5 - 15
    search = Search(Effort.QUICK, method)
    assert (
        cdist(
            optimal_facilities(Study(hills()), 6, candidates=points(sites), search=search).xy, sites
        )
        .min(axis=1)
        .max()
        == 0
    )
    plots = [box(-9, -9, -2, 70), box(40, 40, 42, 42)]
    found = optimal_facilities(Study(hills()), 4, candidates=shapes(plots), search=search).xy
    assert {next(k for k, plot in enumerate(plots) if plot.contains(Point(p))) for p in found} == {
        0,
        1,
    }


@pytest.mark.parametrize(
    ("count", "slack", "spread"), [(6, 1.0, 1), (6, 1.1, 1), (90, 1.05, 1), (90, 1.02, 0.1)]
)
def test_transport_matches_a_linear_program(count, slack, spread):
    (xy, people), sites = scattered(120), spread * scattered(count, 5)[0]
    capacity = slack * people.sum() / count
    guess = np.random.default_rng(0).uniform(0, 3, count)
    found = transport.settle(
        quadrature_of(xy, people, 0 * people), sites, guess, capacity, Monitor()
    )
    assert np.bincount(found.facility, found.people).max() < capacity * (1 + 1e-9)
    assert found.people.sum() == pytest.approx(people.sum())
    assert found.cost / people.sum() == pytest.approx(
        exact_cost(xy, people, sites, 0, count, capacity * (1 + 1e-9)),
        # Many sites split points into slivers, which are moved in larger lots than is best.
        rel=1e-6 if count < 10 else transport.ROUGH_GAP,
    )


def test_all_the_options_combine():
    (xy, people), sites = scattered(60), scattered(16, 7)[0]
    capacity = 1.05 * people.sum() / 6
    result = optimal_facilities(
        Study(points(xy, people)),
        4,
        existing=points(sites[:2]),
        candidates=points(sites[2:]),
        capacity=capacity,
    )
    assert result.population.max() < capacity * (1 + 1e-9)
    assert result.trips.mean_km == pytest.approx(
        exact_cost(xy, people, sites, 4, 2, capacity), rel=5e-3
    )


@pytest.mark.parametrize("existing", [None, [[30, 30], [30, 30], [-20, 10]]])
def test_written_catchments_hold_no_more_than_the_capacity(existing):
    grid = hills(size=40)
    capacity = 1.01 * grid.values.sum() / 9
    fixed = points(existing) if existing else None
    result = optimal_facilities(
        Study(grid), 6 if existing else 9, existing=fixed, capacity=capacity
    )
    assert_tiles(result.cells, box(0, 0, 40, 40), 1e-4)
    squares = [(box(c, 39 - r, c + 1, 40 - r), v) for (r, c), v in np.ndenumerate(grid.values)]
    inside = [
        sum(v * cell.intersection(s).area for s, v in squares if cell.envelope.intersects(s))
        for cell in load(result.cells)
    ]
    assert max(inside) < 1.002 * capacity
    assert result.population == pytest.approx(inside, rel=2e-3)


def test_a_point_heavier_than_the_capacity_is_shared():
    result = optimal_facilities(
        Study(points([[0, 0], [10, 0], [0, 10]], [250, 30, 20])), 3, capacity=100, allocation=True
    )
    assert result.population == pytest.approx([100] * 3)
    assert sorted(result.allocation.people[result.allocation.source == 0]) == pytest.approx(
        [50, 100, 100]
    )


def test_many_facilities_can_share_a_few_points():
    result = optimal_facilities(
        Study(points([[1, 1], [5, 5], [9, 0]], [1000, 10, 500])), 100, capacity=16
    )
    assert result.population.max() <= 16 * (1 + 1e-9)
    assert result.trips.mean_km == pytest.approx(0, abs=1e-6)


def test_too_little_capacity_names_the_count_that_would_do():
    with pytest.raises(InputError, match="COUNT to at least 9 "):
        optimal_facilities(
            Study(points(scattered(100)[0])), 3, existing=points([[0, 0]]), capacity=10.5
        )


def test_polygons_are_allocated_with_their_peoples_mean_distance():
    rng = np.random.default_rng(0)
    layer = shapes([blob(rng), box(50, 0, 60, 10), box(70, 0, 80, 5)], [500, 300, 0])
    result = optimal_facilities(Study(layer), 3, allocation=True)
    shares = result.allocation
    assert np.bincount(shares.source, shares.people) == pytest.approx([500, 300, 0])
    assert np.average(shares.distance_km, weights=shares.people) == pytest.approx(
        result.trips.mean_km, rel=0.01
    )


def test_the_count_is_the_smallest_that_meets_the_target():
    study = Study(hills())
    curve = facility_count(study, 200, target_mean_km=2.0, search=QUICK)
    fewer, enough = (
        optimal_facilities(study, curve.needed + k, search=QUICK).trips.mean_km for k in (-1, 0)
    )
    assert enough <= 2.0 < fewer
    assert len(curve.count) <= 13
    log = Log()
    assert facility_count(study, 3, target_mean_km=0.1, search=QUICK, progress=log).needed is None
    assert "not reached" in log.text
    assert (
        facility_count(study, 3, target_mean_km=99, existing=points([[9, 9]]), search=QUICK).needed
        == 0
    )


def test_progress_only_rises_and_can_cancel():
    seen = []
    optimal_facilities(Study(hills()), 10, progress=lambda update: seen.append(update.fraction))
    assert seen == sorted(seen)
    assert len(set(seen)) > 20
    with pytest.raises(Cancelled):
        optimal_facilities(Study(hills()), 10, progress=lambda update: update.fraction > 0.5)
