import numpy as np
import pytest
from planar import Log, blob, fine_points, hills, points, shapes
from scipy.spatial.distance import cdist
from scipy.special import ndtr
from shapely.geometry import Point, box

from facility_networks.algorithms import InputError, Study, smooth_density


def total(result):
    return np.nansum(result.density.values) * result.density.cell_km**2


def centres(density):
    row, column = np.indices(density.values.shape).reshape(2, -1)
    x0, cell, _, y0, _, _ = density.transform
    return np.column_stack([x0 + (column + 0.5) * cell, y0 - (row + 0.5) * cell])


def direct(xy, people, at, width):
    return np.exp(-cdist(at, xy, "sqeuclidean") / (2 * width**2)) @ people / (2 * np.pi * width**2)


@pytest.mark.parametrize("cell", [0.025, 0.5, 2.4, 3.5])
def test_values_are_the_direct_gaussian_sum(cell):
    rng = np.random.default_rng(0)
    xy, people = rng.uniform(0, 30, (12, 2)), rng.uniform(1, 100, 12)
    result = smooth_density(Study(points(xy, people)), 3, cell)
    step = 1 + result.density.values.size // 50_000
    expected, found = (
        direct(xy, people, centres(result.density)[::step], 3),
        result.density.values.ravel()[::step],
    )
    matters = expected > 2e-3 * expected.max()
    assert found[matters] == pytest.approx(expected[matters], rel=3e-3)
    assert total(result) == pytest.approx(people.sum(), rel=1e-9)


def test_polygons_and_cells_are_spread_evenly_before_smoothing():
    wide = shapes([box(-40, -40, 100, 100)])
    result = smooth_density(Study(shapes([box(0, 0, 20, 10)], [200]), wide), 3, 1)
    x, y = centres(result.density).T
    expected = (ndtr(x / 3) - ndtr((x - 20) / 3)) * (ndtr(y / 3) - ndtr((y - 10) / 3))
    assert result.density.values.ravel()[expected > 0.02] == pytest.approx(
        expected[expected > 0.02], rel=0.01
    )
    grid = hills(size=20)
    result = smooth_density(Study(grid, wide), 3, 2)
    expected = direct(*fine_points(grid, 3), centres(result.density), 3)
    assert result.density.values.ravel()[expected > 3] == pytest.approx(
        expected[expected > 3], rel=0.01
    )


@pytest.mark.parametrize(
    ("width", "cell"), [(5, 1), (0.01, 2), (0.7, 2), (900, 3), (2, 500), (None, None)]
)
def test_everyone_is_kept_at_coasts_on_islets_and_just_offshore(width, cell):
    rng = np.random.default_rng(1)
    area = blob(rng).union(box(90.1, 0.1, 90.2, 0.2))
    xy = np.vstack([rng.uniform(-45, 45, (300, 2)), [[90.15, 0.15]]])
    result = smooth_density(Study(points(xy), shapes([area]), 50), width, cell)
    assert total(result) == pytest.approx(301, rel=1e-9)
    valid = centres(result.density)[~np.isnan(result.density.values.ravel())]
    assert (
        max(area.distance(Point(p)) for p in valid[:: 1 + len(valid) // 500])
        < result.density.cell_km
    )


def test_an_edge_keeps_its_people_near_it():
    result = smooth_density(
        Study(points([[0.001, 50], [50, 50]]), shapes([box(0, 0, 100, 100)])), 4, 0.5
    )
    assert result.density.values[:, :50].sum() * 0.25 == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("size", [3, 3000])
def test_blank_width_and_cell_suit_a_town_and_a_continent(size):
    log = Log()
    result = smooth_density(
        Study(points(np.random.default_rng(0).uniform(0, size, (5000, 2)))), progress=log
    )
    assert size / 300 < result.width_km < size / 20
    assert 100 < max(result.density.values.shape) < 2500
    assert "chosen from the data" in log.text


def test_too_fine_a_grid_names_the_parameter():
    with pytest.raises(InputError, match="raise CELL_KM"):
        smooth_density(Study(points([[0, 0], [900, 900]])), 1, 0.001)
