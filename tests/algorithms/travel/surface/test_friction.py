"""What a friction raster's values mean: their unit, and which of them are nodata."""

import numpy as np
import pytest
from streets import Log
from terrain import grid

from facility_networks.algorithms import Friction, FrictionUnits, InputError
from facility_networks.algorithms.travel.surface.friction import minutes_per_km

# Some of these values lie at the ends of the integer types.
pytestmark = pytest.mark.every_case

# Five km/h in each unit.
WALKING = {
    "s/m": 0.72,
    "seconds per meter": 0.72,
    "s m-1": 0.72,
    "min/km": 12,
    "Pace (minutes per kilometre)": 12,
    "min/m": 0.012,
    "minutes_per_metre": 0.012,
    "h/km": 0.2,
    "hours/metre": 0.0002,
    "sec/km": 720,
    "min/mi": 19.3121,
    "m/s": 1.38889,
    "m s**-1": 1.38889,
    "m.s⁻¹": 1.38889,
    "m/min": 83.3333,
    "km/h": 5,
    "KM/HR": 5,
    "km h-1": 5,
    "kph": 5,
    "km/day": 120,
    "mph": 3.10686,
    "miles per hour": 3.10686,
    "ft/s": 4.55672,
    "knots": 2.69978,
}


def read(values, lived_in=(0,), **settings):
    log = Log()
    friction = Friction(grid([values]), **settings)
    return minutes_per_km(friction, np.array(lived_in, np.int64), log)[0], log


@pytest.mark.parametrize("unit", WALKING)
def test_a_declared_unit_is_followed(unit):
    pace, log = read([WALKING[unit]], declared_unit=unit)
    assert (pace, log.warnings) == (pytest.approx([12], 1e-5), [])
    assert "declares" in log


@pytest.mark.parametrize(
    ("choice", "unit"), list(enumerate(["min/m", "km/h", "s/m", "min/km", "h/km", "m/s", "mph"], 1))
)
def test_a_chosen_unit_wins_and_only_a_clash_is_warned_of(choice, unit):
    for declared, warnings in ((unit, 0), ("knots", 1)):
        pace, log = read([WALKING[unit]], units=FrictionUnits(choice), declared_unit=declared)
        assert pace == pytest.approx([12], 1e-5)
        assert ["declares knots" in line for line in log.warnings] == [True] * warnings


def test_a_unit_that_is_no_speed_is_named():
    assert "declares 'metre'" in read([5], declared_unit="metre")[1].warnings[0]


@pytest.mark.parametrize(("land", "sea"), [(5, 0.1), (5, 0.01), (5, 1e-6), (0.012, 1), (0.012, 50)])
def test_the_unit_is_judged_where_people_live(land, sea):
    assert read([land] * 3 + [sea] * 97, lived_in=[0, 1, 50])[0][0] == pytest.approx(12)


def test_a_token_speed_that_fits_neither_unit_has_no_say():
    assert read([5, 0.1, 0.1], lived_in=[0, 1, 2])[0][0] == pytest.approx(12)


@pytest.mark.parametrize("land", [5, 0.012])
@pytest.mark.parametrize(
    "mark", [255, 999, 9999, 32767, 65535, 2**31 - 1, 3.4e38, -1, -9999, -32768, -3.4e38]
)
def test_undeclared_nodata_cannot_be_crossed_and_is_named(land, mark):
    pace, log = read([land, mark, mark], lived_in=[0, 1, 2])
    assert pace == pytest.approx([12, np.inf, np.inf])
    assert f"2 cells of 'raster' hold {np.float32(mark):.7g}," in log.warnings[0]


def test_a_usual_mark_counts_only_if_it_is_no_likely_value():
    assert read([5, 130, 255])[0][2] == np.inf
    assert read([0.5, 25.5], scale=0.1, declared_unit="km/h")[0][1] == np.inf
    assert read([720, 255, 999], declared_unit="s/km")[0] == pytest.approx([12, 4.25, 16.65])


def test_many_negative_values_are_not_nodata():
    with pytest.raises(InputError, match="negative cells, from -4 to -1"):
        read([5, -1, -2, -3, -4])
