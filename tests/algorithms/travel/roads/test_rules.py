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
    assert "1 line of 'streets' is not a road" in log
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


def both_ways(tags, **settings):
    rules = rules_of([tags], **settings)
    direction = rules.direction[0]
    ahead = rules.speed_kmh[0] * (direction != BACKWARD)
    return pytest.approx((ahead, rules.back_speed_kmh[0] * (direction != FORWARD)))


@pytest.mark.parametrize(
    ("tags", "mode", "expected"),
    [
        ({"maxspeed": "80"}, Mode.DRIVING, (64, 64)),
        ({"highway": "service", "maxspeed": "50"}, Mode.DRIVING, (15, 15)),
        ({"maxspeed": "50", "maxspeed:forward": "30"}, Mode.DRIVING, (24, 40)),
        ({"oneway": "-1", "other_tags": '"maxspeed:backward"=>"20"'}, Mode.DRIVING, (0, 16)),
        ({"motor_vehicle:forward": "no"}, Mode.DRIVING, (0, 50)),
        ({"vehicle_backward": "private", "motorcar": "yes"}, Mode.DRIVING, (50, 50)),
        ({"vehicle:backward": "no", "oneway": "-1"}, Mode.DRIVING, (0, 0)),
        ({"motor_vehicle": "agricultural;forestry"}, Mode.DRIVING, (0, 0)),
        ({"motor_vehicle": "delivery;destination"}, Mode.DRIVING, (50, 50)),
        ({"access": "customers"}, Mode.DRIVING, (0, 0)),
        ({"highway": "track", "motorcar": "yes"}, Mode.DRIVING, (10, 10)),
        ({"highway": "track", "access": "yes"}, Mode.DRIVING, (0, 0)),
        ({"highway": "construction", "motorcar": "yes"}, Mode.DRIVING, (0, 0)),
        ({"motorroad": "yes"}, Mode.WALKING, (0, 0)),
        ({"motorroad": "yes", "bicycle": "yes"}, Mode.CYCLING, (15, 15)),
        ({"oneway:bicycle": "yes"}, Mode.CYCLING, (15, 0)),
        ({"oneway:bicycle": "yes"}, Mode.DRIVING, (50, 50)),
        ({"oneway": "yes", "cycleway": "opposite_lane"}, Mode.CYCLING, (15, 15)),
        ({"bicycle": "dismount"}, Mode.CYCLING, (5, 5)),
        ({"speed_kmh": 40, "back_kmh": 20, "maxspeed": 10}, Mode.DRIVING, (40, 20)),
    ],
)
def test_tags_for_one_mode_or_one_direction(tags, mode, expected):
    assert both_ways({"highway": "primary", **tags}, mode=mode) == expected


def test_speeds_are_scaled_and_the_log_says_so():
    log = Log()
    rows = [{"highway": "road"}, {"highway": "steps"}, {"speed_kmh": 4}, {"highway": "tie"}]
    rules = rules_of(rows, log, mode=Mode.WALKING, walk_kmh=4, speed_percent=50)
    assert rules.speed_kmh == pytest.approx([2, 1.2, 2, 5])
    assert all(words in log for words in ("50% of the usual", "at 4 km/h", "1 line has a speed"))
    for name in ("speed_percent", "walk_kmh"):
        with pytest.raises(InputError, match=f"{name.upper()} must be above zero"):
            rules_of(rows, **{name: 0})


def test_a_table_of_classes_overrides_their_usual_speeds():
    table = {"Primary": (30, None), "track": (4, Mode.WALKING), "1001": (80, None)}
    rules = rules_of(
        [{"highway": name} for name in ("primary_link", "track", "road")], class_speeds=table
    )
    assert rules.speed_kmh.tolist() == [30, 4, 25]
    assert rules.mode.tolist() == [Mode.DRIVING, Mode.WALKING, Mode.DRIVING]
    assert rules.is_tagged.tolist() == [False, False, True]
    assert rules_of([{"class": 1001.0}], class_speeds=table).speed_kmh == 80


def test_2_is_both_ways_only_in_pgroutings_tables():
    rows = [{"tag_id": 106, "maxspeed_forward": 50, "one_way": code} for code in (1, 2, 0, -1)]
    rules = rules_of(rows)
    assert rules.direction.tolist() == [FORWARD, BOTH, BOTH, BACKWARD]
    assert rules.speed_kmh.tolist() == [50] * 4
    assert rules_of([{"cost": 1.0, "reverse_cost": -1.0}]).direction == FORWARD
    with pytest.raises(InputError, match="'2'"):
        rules_of([{}], direction=[2])
