"""Classes of land cover, classes that are given as friction, and rasters that hold their roads."""

import numpy as np
import pytest
from terrain import friction, grid, model_of, roads, trip

from facility_networks.algorithms import Friction, FrictionUnits, InputError, Mode

SPEEDS = {"10": (2, Mode.WALKING), "20": (6, None), "80": (0, None), "primary": (50, None)}


def cover(values):
    return Friction(grid(values), class_speeds=SPEEDS)


def test_each_class_has_its_speed_and_zero_cannot_be_crossed():
    model = model_of(friction=cover([[10, 10, 20, 20, 80, 10, np.nan, 10]]))
    assert trip(model, (0.5, 0.5), (3.5, 0.5)) == pytest.approx(30 + 20 + 10)
    assert trip(model, (0.5, 0.5), (5.5, 0.5)) == np.inf
    assert trip(model, (7.5, 0.5), (5.5, 0.5)) == np.inf


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([[10, 15, 0, 1001, 20]], "classes of 'raster': 0; 15; 1001. Add"),
        ([[80, np.nan]], "cannot be crossed"),
        ([np.linspace(0, 9, 300)], "no raster of classes"),
    ],
)
def test_no_speed_is_guessed(values, message):
    with pytest.raises(InputError, match=message):
        model_of(friction=cover(values))


@pytest.mark.parametrize(
    "codes",
    [
        (1, 2, 3),
        (10, 30, 40, 50, 80),
        (11, 21, 41, 82),
        (112, 211, 311),
        (1, 2, 5, 7, 11),
        (2, 1001),
    ],
)
def test_classes_are_no_friction_unless_a_unit_is_given(codes):
    raster = grid(np.resize(codes, (10, 10)))
    with pytest.raises(InputError, match="LAND_COVER"):
        model_of(friction=Friction(raster))
    for said in (Friction(raster, FrictionUnits.KMH), Friction(raster, declared_unit="km/h")):
        assert model_of(friction=said).least_pace() == pytest.approx(60 / max(codes))


@pytest.mark.parametrize("kmh", [(2, 4, 6, 50, 80, 100), (5,), (1, 5), (3, 4, 5), (5, 30, 60, 90)])
def test_a_few_whole_speeds_are_not_taken_for_classes(kmh):
    model = model_of(friction=friction(np.resize(kmh, (10, 10))))
    assert model.least_pace() == pytest.approx(60 / max(kmh))


@pytest.mark.parametrize(
    ("drawn_kmh", "road_row", "is_told"),
    [(60, 10, True), (5, 10, True), (60, 20, False), (0, 10, False)],
)
def test_a_raster_that_holds_its_roads_is_told(drawn_kmh, road_row, is_told):
    kmh, log = np.random.default_rng(0).uniform(2, 4, (30, 30)), []
    kmh[10] = np.maximum(kmh[10], drawn_kmh)
    line = [(0.2, road_row + 0.5), (29.8, road_row + 0.5)]
    model_of(log, friction=friction(kmh), roads=roads(line, kmh=5.0, mode=Mode.WALKING))
    assert any("hold roads already" in said for said in log) == is_told


@pytest.mark.parametrize("mode", [None, *Mode])
def test_elevation_with_nobody_to_slow_is_told(mode):
    log, lines = [], None if mode is None else roads([(0, 0), (9, 9)], mode=mode)
    model_of(log, roads=lines, elevation=grid(np.zeros((10, 10))))
    is_told = any("ELEVATION is not used" in said for said in log)
    assert is_told == (mode not in (Mode.WALKING, Mode.CYCLING))
