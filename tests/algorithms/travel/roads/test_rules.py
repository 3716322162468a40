import numpy as np
import pytest
from streets import Log, roads_of

from facility_networks.algorithms import InputError, Mode
from facility_networks.algorithms.travel.roads.rules import read_rules
from facility_networks.algorithms.travel.roads.tags import BACKWARD, BOTH, FORWARD


def rules_of(rows, log=None, **settings):
    tags = {name: [row.get(name) for row in rows] for row in rows for name in row}
    return read_rules(roads_of([[(0, 0), (1, 0)]] * len(rows), tags, **settings), log or Log())


@pytest.mark.parametrize(
    ("tags", "driving", "walking", "cycling"),
    [
        ({"highway": "motorway_link"}, 90, 0, 0),
        ({"highway": b"Primary", "maxspeed": "25 mph"}, 40.2336, 5, 15),
        ({"highway": "primary", "maxspeed": "100"}, 50, 5, 15),
        ({"highway": "trunk", "maxspeed": "DE:urban"}, 50, 5, 15),
        ({"highway": "trunk", "maxspeed": "none"}, 70, 5, 15),
        ({"highway": "trunk", "maxspeed": "60;30"}, 30, 5, 15),
        ({"highway": "service", "maxspeed": "walk"}, 7, 5, 7),
        ({"fclass": "secondary", "maxspeed": 0}, 40, 5, 15),
        ({"fclass": "track_grade2"}, 0, 5, 10),
        ({"highway": "['tertiary', 'residential']"}, 35, 5, 15),
        ({"highway": "steps"}, 0, 3, 2),
        ({"highway": "proposed"}, 0, 0, 0),
        ({"highway": "road", "access": "private"}, 0, 0, 0),
        ({"highway": "road", "access": "no", "foot": "yes"}, 0, 5, 0),
        ({"highway": "road", "motor_vehi": "no"}, 0, 5, 15),
        ({"highway": "road", "other_tags": '"lit"=>"no","maxspeed"=>"20"'}, 20, 5, 15),
        ({"highway": "road", "other_tags": '{"source:maxspeed": "10", "foot": "no"}'}, 25, 0, 15),
        ({"maxspeed": 80.0}, 80, 5, 15),
        ({"type": "Local"}, 30, 5, 15),
    ],
)
def test_speeds_follow_the_tags(tags, driving, walking, cycling):
    found = [
        rules_of([tags], mode=mode, junction_delays=False).speed_kmh[0] for mode in list(Mode)[:3]
    ]
    assert found == pytest.approx([driving, walking, cycling])


@pytest.mark.parametrize("mode", [Mode.DRIVING, Mode.DISTANCE])
def test_a_river_among_roads_is_no_road_but_a_line_that_was_drawn_in_is(mode):
    log = Log()
    rules = rules_of([{"highway": "road"}, {"waterway": "river"}, {}], log, mode=mode)
    assert (rules.speed_kmh > 0).tolist() == [True, False, True]
    assert "1 lines of 'streets' are not roads" in log
    assert ("taken at 30 km/h" in log) == (mode == Mode.DRIVING)


def test_a_speed_field_overrides_the_tags_where_it_has_a_value():
    rows = [{"highway": "track"}, {"highway": "primary"}, {"highway": "primary"}]
    assert rules_of(rows, speed_kmh=np.array([20, 0, np.nan])).speed_kmh.tolist() == [20, 0, 50]
    with pytest.raises(InputError, match="Feature 1 of 'streets' has a speed of -5"):
        rules_of(rows, speed_kmh=np.array([20, -5, np.nan]))


def test_speeds_prepared_for_cars_are_not_walked_at():
    log = Log()
    assert rules_of([{"speed_kmh": 50.0}], log, mode=Mode.WALKING).speed_kmh == 5
    assert "too fast for this mode" in log


@pytest.mark.parametrize(
    "values",
    [
        ["yes", "-1", "no"],
        ["F", "T", "B"],
        ["FT", "TF", None],
        np.array([1.0, -1.0, np.nan]),
        [True, "Reverse", False],
        [" One-way", "backward", "two way"],
    ],
)
def test_one_way_in_the_usual_spellings(values):
    assert rules_of([{}] * 3, direction=values).direction.tolist() == [FORWARD, BACKWARD, BOTH]


def test_n_closes_a_line_only_among_arcgis_codes():
    assert rules_of([{}] * 2, direction=["FT", "N"]).speed_kmh.tolist() == [30, 0]
    assert rules_of([{}] * 2, direction=["Y", "N"]).speed_kmh.tolist() == [30, 30]


def test_an_unknown_direction_is_named():
    with pytest.raises(InputError, match=r"feature 1: 'uphill' \(1\)"):
        rules_of([{}] * 2, direction=["yes", "uphill"])
    log = Log()
    assert rules_of([{"oneway": "uphill"}], log).direction == BOTH
    assert "'uphill' (1)" in log


def test_one_way_is_implied_unless_tagged_and_binds_each_mode_differently():
    rows = [
        {"highway": "motorway"},
        {"highway": "motorway", "oneway": "no"},
        {"highway": "road", "junction": "roundabout"},
        {"highway": "road", "oneway": "yes", "oneway:bicycle": "no"},
    ]
    one_way = [(rules_of(rows, mode=mode).direction != BOTH).tolist() for mode in Mode]
    assert one_way == [[1, 0, 1, 1], [0, 0, 0, 0], [1, 0, 1, 0], [0, 0, 0, 0]]


def test_a_transport_models_links_need_no_settings():
    rules = rules_of([{"link_type": "trunk", "direction": 1, "speed_ab": 60.0}])
    assert (rules.speed_kmh[0], rules.direction[0]) == (60, FORWARD)
