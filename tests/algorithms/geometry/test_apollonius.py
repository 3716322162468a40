import numpy as np
import pytest
from planar import assert_tiles, load
from scipy.spatial.distance import cdist
from shapely.geometry import Point, box

from facility_networks.algorithms.geometry.apollonius import priced_cells
from facility_networks.algorithms.runtime.progress import Monitor

RANDOM = np.random.default_rng(0).uniform(0, 1, (60, 3))
LAYOUTS = {
    "one": [[10, 10, 0]],
    "a needle": [[10, 30, 0], [40, 30, 29.99]],
    "scattered": RANDOM * [60, 60, 3],
    "some with nobody": RANDOM * [60, 60, 25],
    "outside": RANDOM[:9] * [200, 200, 9] - [70, 70, 0],
    "a grid": [[x, y, (x + y) % 20 / 5] for x in range(5, 60, 10) for y in range(5, 60, 10)],
    "in line": [[x, 30, (x - 30) ** 2 / 90] for x in range(10, 50)],
    "twins": [[20, 20, 1], [20, 20, 1], [40, 30, 2], [40, 30, 0]],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_cells_tile_the_area_and_hold_the_places_that_are_cheapest_from_their_site(name):
    sites, area = np.array(LAYOUTS[name], float), box(0, 0, 60, 60)
    found = priced_cells(sites, area, Monitor())
    assert_tiles(found, area, 1e-9)
    cells, places = load(found), np.random.default_rng(1).uniform(0, 60, (300, 2))
    owners = (cdist(places, sites[:, :2]) + sites[:, 2]).argmin(axis=1)
    assert max(cells[owner].distance(Point(xy)) for xy, owner in zip(places, owners)) < 5e-3
