"""Trips over slopes, beside a slow and obvious twin."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse.csgraph import dijkstra
from terrain import FLAT, friction, grid, length, matrix, model_of, roads, route, trip

from facility_networks.algorithms import Friction, InputError, Mode, Raster
from facility_networks.algorithms.travel.graph import STEPS
from facility_networks.algorithms.travel.surface.moves import seam_arcs

SPEEDS = {"1": (5, Mode.WALKING), "2": (20, Mode.CYCLING), "3": (10, Mode.DRIVING), "4": (0, None)}


def hills(side, seed=0):
    """Land cover, and metres."""
    rng = np.random.default_rng(seed)
    cover = rng.choice([1, 2, 3, 4], (side, side), p=[0.7, 0.15, 0.1, 0.05])
    return cover, 2000 + ndimage.gaussian_filter(rng.normal(0, 700, cover.shape), 1.5)


def sloping(cover, metres, **more):
    return model_of(
        friction=Friction(grid(cover), class_speeds=SPEEDS), elevation=grid(metres), **more
    )


def minutes(cover, metres, start, step, km):
    """Each stretch from one row or column to the next has a slope, and each half of it a cell."""
    stretches, total = max(map(abs, step)), 0.0
    for k in range(stretches):
        ends = [[a + Fraction(b * j, stretches) for a, b in zip(start, step)] for j in (k, k + 1)]
        low, high = ndimage.map_coordinates(metres, np.array(ends, float).T, order=1)
        factor = np.exp(-3.5 * (abs((high - low) / (1000 * km / stretches) + 0.05) - 0.05))
        for end in ends:
            for nudge in (Fraction(-1, 1000), Fraction(1, 1000)):
                kmh, mode = SPEEDS[str(cover[tuple(round(at + nudge) for at in end)])]
                kmh *= 1 if mode == Mode.DRIVING else factor
                total += 60 / kmh * km / stretches / 4 if kmh else np.inf
    return total


@pytest.mark.parametrize(("from_facility", "cell_height"), [(False, 1), (True, 3)])
def test_trips_are_those_of_the_obvious_graph(from_facility, cell_height):
    cover, metres = hills(7)
    place = {"transform": (0, 1, 0, 0, 0, cell_height)}
    model = model_of(
        friction=Friction(replace(grid(cover), **place), class_speeds=SPEEDS),
        elevation=replace(grid(metres), **place),
        from_facility=from_facility,
    )
    cells, cost = model.ground.cells, np.full((49, 49), np.inf)
    assert (len(cells.long) > 0) == (cell_height > 1)
    long = np.unpackbits(cells.long_allowed, axis=0, count=len(cells.long), bitorder="little")
    has_move = [*(cells.allowed >> k & 1 for k in range(len(STEPS))), *long]
    for offset, flags in zip([*cells.offset[:, 0], *cells.long[:, 0]], has_move):
        for tail in np.flatnonzero(flags).tolist():
            start, end = divmod(tail, 7), divmod(tail + int(offset), 7)
            step = end[0] - start[0], end[1] - start[1]
            km = np.hypot(step[0] * cell_height, step[1])
            cost[tail, tail + offset] = minutes(cover, metres, start, step, km)
    is_open = cover.ravel() != 4
    true = dijkstra(cost)[is_open][:, is_open]
    true = true.T if from_facility else true
    xy = model.places(np.flatnonzero(is_open))
    assert np.abs(true - true.T).max() > 5
    assert matrix(model, xy, xy) == pytest.approx(true, 1e-5)
    assert matrix(model, xy, xy[:9]) == pytest.approx(true[:, :9], 1e-5)


def test_a_climb_takes_longer_and_a_gentle_descent_is_the_least_pace():
    model = sloping(np.ones((3, 10)), np.tile(50.0 * np.arange(10), (3, 1)))
    low, high = (0.5, 1.5), (9.5, 1.5)
    assert trip(model, low, high) == pytest.approx(108 * np.exp(0.175), 1e-5)
    assert trip(model, high, low) == pytest.approx(108 / np.exp(0.175), 1e-5)
    assert model.least_pace() == pytest.approx(12 / np.exp(0.175))


def test_a_route_goes_round_a_wall_of_rock_one_cell_thick():
    metres = np.zeros((9, 9))
    metres[:7, 4] = 1500
    model = sloping(np.ones((9, 9)), metres)
    assert length(route(model, (1.5, 0.5), (7.5, 0.5))) > 14


def test_a_plain_raster_is_walked_only_where_it_is_slow():
    log, kmh = [], np.array([[5.0] * 10, [np.nan] * 10, [40.0] * 10])
    model = model_of(log, friction=friction(kmh), elevation=grid([100.0 * np.arange(10)] * 3))
    assert trip(model, (0.5, 0.5), (9.5, 0.5)) == pytest.approx(108 * np.exp(0.35), 1e-5)
    assert trip(model, (0.5, 2.5), (9.5, 2.5)) == pytest.approx(13.5, 1e-5)
    assert "up to 15 km/h" in log[-1]


def test_heights_may_be_on_another_grid_in_another_crs():
    lon = (np.arange(60) - 9.5) * 0.0025
    metres = np.tile(100 * 111.3195 * lon + 500, (50, 1))
    elevation = Raster(metres, (-0.025, 0.0025, 0, 0.1, 0, -0.0025), "EPSG:4326")
    model = model_of(friction=friction(np.full((3, 10), 5)), elevation=elevation)
    assert trip(model, (0.5, 0.5), (9.5, 0.5)) == pytest.approx(108 * np.exp(0.35), 1e-4)


def test_heights_that_are_missing_or_idle_are_told():
    walked, log = friction(np.full((10, 10), 5)), []
    model = model_of(log, friction=walked, elevation=grid(np.zeros((10, 5))))
    assert "no height for 50%" in log[-1]
    assert trip(model, (0.5, 0.5), (9.5, 0.5)) == pytest.approx(108, 1e-5)
    with pytest.raises(InputError, match="has no heights where"):
        model_of(friction=walked, elevation=Raster(np.ones((2, 2)), (90, 1, 0, 0, 0, 1), FLAT))
    model_of(log, friction=friction(np.full((10, 10), 50)), elevation=grid(np.zeros((10, 10))))
    assert "ELEVATION changes no trip" in log[-1]


def test_moves_over_the_seam_of_a_world_grid_have_slopes():
    cover, metres = hills(7)
    cover[cover == 4] = 1
    cells = sloping(cover, metres, from_facility=True).ground.cells
    turned = [np.roll(own, 3, axis=1) for own in (cover, metres)]
    for tail, head, cost, km in zip(*seam_arcs(cells)):
        start, end = ((int(cell) // 7, (int(cell) + 3) % 7) for cell in (tail, head))
        step = end[0] - start[0], end[1] - start[1]
        assert cost == pytest.approx(minutes(*turned, start, step, km), 1e-5)


@pytest.mark.parametrize("more", [{}, {"roads": roads([(1, 1), (38, 25)])}], ids=["cells", "road"])
def test_coarse_and_regrown_trips_keep_their_direction(more):
    cover, metres = hills(40)
    fine = sloping(cover, metres + 80 * np.arange(40), **more)
    people, sites = np.split(np.random.default_rng(1).uniform(0, 40, (120, 2)), [100])
    true = matrix(fine, people, sites)
    rough = matrix(fine.coarsened(150, fine.sites(sites[10:])), people, sites)
    assert (rough >= true * (1 - 1e-9)).all()
    assert rough.sum() < 1.4 * true.sum()
    for rows in ([0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 4, 6], [0, 1, 2, 3, 6]):
        again = fine.nearest_again(fine.people(people), fine.sites(sites[rows]))
        assert again.cost[:, 0] == pytest.approx(true[:, rows].min(axis=1))
