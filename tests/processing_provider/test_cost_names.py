import pytest

from facility_networks.processing_provider.reading import cost_names
from facility_networks.processing_provider.reading.delimited import header_row


@pytest.mark.parametrize(
    "name",
    ["peak_hour_time", "time_rush_hour", "time_second_scenario", "last_mile_cost", "on_foot"],
)
def test_an_ordinary_word_is_no_unit(name):
    assert cost_names.units_of(name) == []


def test_only_a_unit_per_unit_is_a_speed():
    assert cost_names.is_speed("min_per_km")
    assert not any(map(cost_names.is_speed, ["minutes_per_trip", "cost_per_ton"]))


def test_a_moment_or_a_part_of_a_trip_is_not_its_cost():
    assert not any(map(cost_names.is_whole_trip, ["time_of_day", "time_period", "transfer_time"]))
    assert all(map(cost_names.is_total, ["Total_TravelTime", "total_min", "total_time_min"]))
    assert not cost_names.is_total("total_walk_time")


def test_a_header_with_a_blank_cell_is_no_title():
    rows = [["zone", "clinic", "", "minutes"], *[["a", "b", "note", "4"]] * 3]
    assert header_row(rows) == 0
