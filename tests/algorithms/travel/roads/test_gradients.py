"""Slopes on streets."""

import numpy as np
import pytest
from streets import CORNER, UTM, Log, plane, roads_of

from facility_networks.algorithms import InputError, Mode, Points, Raster, Study, Travel, Workspace
from facility_networks.algorithms.travel.roads.network import build_network

# The eastings of the columns of 30 m cells, in km.
EAST = (np.arange(100) + 0.5) * 0.03 - 0.3
ROAD = [(0, 0), (2, 0)]


def heights(metres):
    west, north = 1000 * CORNER + (-300, 300)
    return Raster(np.broadcast_to(metres, (20, 100)), (west, 30, 0, north, 0, -30), UTM, name="dem")


def tobler(slope):
    return np.exp(-3.5 * (abs(slope + 0.05) - 0.05))


def built(metres, paths=(ROAD,), tags=None, mode=Mode.WALKING, log=None):
    roads = roads_of(paths, tags, mode=mode)
    return build_network(roads, plane(), 5.0, log or Log(), elevation=heights(metres))


@pytest.mark.parametrize(("mode", "kmh"), [(Mode.WALKING, 5), (Mode.CYCLING, 15)])
@pytest.mark.parametrize("from_facility", [False, True])
def test_a_trip_up_a_hill_is_slower_than_the_trip_down(mode, kmh, from_facility):
    # It is flat for a km, and then rises by 12%. The road has no vertex between its ends.
    hill = heights(120 * np.maximum(EAST - 1, 0))
    travel = Travel(
        roads_of([ROAD], {"highway": ["residential"]}, mode=mode),
        elevation=hill,
        from_facility=from_facility,
    )
    home, clinic = (Points(1000 * (CORNER + np.array([[x, 0]])), UTM) for x in (1.2, 1.9))
    with Workspace(Study(home), travel) as study:
        speed = kmh * tobler(-0.12 if from_facility else 0.12)
        assert study.score(clinic).mean == pytest.approx(60 * 0.7 / speed, rel=1e-4)


@pytest.mark.parametrize("structure", ["bridge", "tunnel"])
def test_a_structure_runs_straight_between_its_ends(structure):
    gorge = 100 * EAST - 80 * (np.abs(EAST - 1) < 0.3)
    paths = [
        [(0, 0), (0.5, 0)],
        [(0.5, 0), (0.8, 0), (1, 0)],
        [(1, 0), (1.5, 0)],
        [(1.5, 0), (2, 0)],
    ]
    network = built(gorge, paths, {structure: ["", "yes", "yes", ""]})
    both_ways = network.cost.sum() + network.back_cost.sum()
    assert both_ways == pytest.approx(24 / tobler(0.1) + 24 / tobler(-0.1), rel=1e-4)
    assert built(gorge, paths).cost.sum() > 1.1 * network.cost.sum()


def test_noise_in_the_heights_hardly_slows_a_flat_street():
    noise = np.random.default_rng(0).normal(0, 1.5, (20, 100))
    network = built(noise, [[(x, 0) for x in np.linspace(0, 2, 201)]])
    assert 24 < network.cost.sum() < 24 * 1.02


def test_missing_heights_are_flat_and_reported():
    log = Log()
    network = built(np.where(EAST < 1.02, np.nan, 100 * EAST), log=log)
    assert network.cost.sum() + network.back_cost.sum() == pytest.approx(
        24 + 12 / tobler(0.1) + 12 / tobler(-0.1), rel=0.02
    )
    assert any("has no height in 'dem'" in line for line in log.warnings)
    with pytest.raises(InputError, match="no heights where 'streets' lies"):
        built(np.nan)


def test_a_car_and_a_ferry_feel_no_slope():
    log = Log()
    flat, steep = (built(rise * EAST, mode=Mode.DRIVING, log=log).cost for rise in (0, 200))
    assert flat == steep
    assert "changes no speed" in log
    paths, tags = [ROAD, [(0, 0), (0, 0.2)]], {"route": ["ferry", ""], "highway": ["", "path"]}
    flat, steep = (built(rise * EAST, paths, tags).cost.sum() for rise in (0, 200))
    assert flat == pytest.approx(steep, rel=1e-4)
