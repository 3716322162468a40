import numpy as np
import pytest
from p_median import exact_cost, scattered
from planar import assert_tiles, hills, load, points
from shapely.geometry import box

from facility_networks.algorithms import (
    Effort,
    Search,
    Study,
    optimal_facilities,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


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


@pytest.mark.parametrize(
    "existing",
    [
        None,
        [[30, 30], [30, 30], [-20, 10]],
        [[10, 15]] * 7,
        [[-5, 20]] * 3 + [[20, 20]] * 6,
        [[x, 20] for x in range(12, 28, 2)],
    ],
)
def test_written_catchments_hold_no_more_than_the_capacity(existing):
    grid = hills(size=40)
    capacity = 1.01 * grid.values.sum() / 9
    fixed = points(existing) if existing else None
    result = optimal_facilities(
        Study(grid),
        9 - len(existing or []),
        existing=fixed,
        capacity=capacity,
        search=Search(Effort.QUICK),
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
