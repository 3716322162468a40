import numpy as np
import pytest
from p_median import scattered
from planar import hills, load, points, raster, shapes
from scipy import optimize
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist
from shapely.geometry import Point, box

from facility_networks.algorithms import (
    Effort,
    Method,
    Search,
    Study,
    optimal_facilities,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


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
