"""Trips on roads whose tags say more than a class: ferries, levels, and Overture's rules."""

import json

import numpy as np
import pytest
from streets import CORNER, Log, plane, roads_of

from facility_networks.algorithms import Mode, Travel
from facility_networks.algorithms.runtime.threads import Pool
from facility_networks.algorithms.travel.roads.ferries import duration_minutes
from facility_networks.algorithms.travel.roads.model import road_model

PRIMARY = {"highway": "primary"}
BRIDGE = {**PRIMARY, "bridge": "yes"}
DIRECT = [(0, 0), (10, 0)]
ROUND = [(0, 0), (0, 5), (10, 5), (10, 0)]


def minutes(rows, home=(0, 0), site=(10, 0), log=None, **settings):
    """Rows are of a path and its tags."""
    tags = {name: [own.get(name) for _, own in rows] for _, row in rows for name in row}
    settings = {"junction_delays": False, **settings}
    roads = roads_of([path for path, _ in rows], tags, **settings)
    way = road_model(Travel(roads), plane(), Pool(1), log or Log())
    ends = way.people(CORNER + np.array([home])), way.sites(CORNER + np.array([site]))
    return way.within(*ends, np.full(1, np.inf)).cost.min(initial=np.inf)


def crossing(short_km=0.0, **tags):
    return [
        ([(0, 0), (4 - short_km, 0)], PRIMARY),
        ([(4, 0), (6, 0)], {"route": "ferry", **tags}),
        ([(6, 0), (10, 0)], PRIMARY),
        ([(0, 0), (0, 30), (10, 30), (10, 0)], PRIMARY),
    ]


def test_durations_in_the_usual_spellings():
    for text in ("1:30", "01:30:00", "90", "pt1h30m", "pt5400s", "p0dt1.5h", "1 h 30 min", "1h30"):
        assert duration_minutes(text) == 90
    assert np.isnan([duration_minutes(text) for text in ("", "0", "varies", "-5")]).all()


def test_a_ferry_takes_its_duration_whatever_the_speed_of_the_roads():
    rows = crossing(duration="00:15")
    assert minutes(rows) == pytest.approx(9.6 + 15)
    assert minutes(rows, speed_percent=50) == pytest.approx(19.2 + 15)
    assert minutes(rows, mode=Mode.WALKING, walk_kmh=4) == pytest.approx(120 + 15)
    assert minutes(rows, mode=Mode.DISTANCE, speed_percent=50) == pytest.approx(10)
    assert minutes(rows, class_speeds={"ferry": (0, None)}) == pytest.approx(84)


@pytest.mark.parametrize("duration", [None, "15:00"])
def test_a_ferry_without_a_likely_duration_is_guessed_at_with_a_warning(duration):
    log = Log()
    assert minutes(crossing(duration=duration), log=log) == pytest.approx(9.6 + 5 + 6)
    assert "no likely 'duration'" in " ".join(log.warnings)


def test_the_pieces_of_one_ferry_share_its_duration():
    rows = crossing()
    ferry = {"route": "ferry", "osm_id": "7", "duration": "15"}
    rows[1:2] = [([(4, 0), (4.5, 0)], ferry), ([(4.5, 0), (6, 0)], ferry)]
    assert minutes(rows) == pytest.approx(9.6 + 15)


@pytest.mark.parametrize(
    ("tags", "takes_cars"),
    [
        ({"motor_vehicle": "no"}, False),
        ({"foot": "yes"}, False),
        ({"foot": "yes", "motorcar": "yes"}, True),
        ({"access": "customers"}, True),
    ],
)
def test_not_every_ferry_takes_cars(tags, takes_cars):
    rows = crossing(duration="15", **tags)
    assert minutes(rows) == pytest.approx(24.6 if takes_cars else 84)
    assert minutes(rows, mode=Mode.WALKING) == pytest.approx(96 + 15)


def test_a_ferry_that_stops_short_lands_cars_only_if_it_is_known_to_take_them():
    assert minutes(crossing(0.1, duration="15")) == pytest.approx(84)
    rows = crossing(0.1, duration="15", motorcar="yes")
    assert minutes(rows) == pytest.approx(7.9 * 1.2 + 1.2 + 15)
    assert minutes(rows, tie_m=50) == pytest.approx(84)


def test_a_ferry_that_passes_by_is_no_island():
    log = Log()
    passing = ([(0, 9), (90, 9)], {"route": "ferry", "duration": "3:00"})
    assert minutes([(DIRECT, PRIMARY), passing], (0, 8), log=log) == pytest.approx(96 + 12)
    assert not log.warnings


@pytest.mark.parametrize("tags", [BRIDGE, {**PRIMARY, "tunnel": "T"}, {"fclass": "ferry"}])
def test_nobody_gets_on_another_level_while_a_street_is_near(tags):
    rows = [(DIRECT, tags), (ROUND, PRIMARY), ([(5, 0.1), (5, 5)], PRIMARY)]
    assert minutes(rows, (5, 0.02)) == pytest.approx(0.08 * 12 + 14.9 * 1.2)


def test_people_on_a_long_causeway_get_on_it():
    assert minutes([(DIRECT, BRIDGE), (ROUND, PRIMARY)], (1, 0)) == pytest.approx(9 * 1.2)


def test_roads_prepared_before_levels_were_known_are_boarded_as_they_were():
    rows = [(DIRECT, {"layer": -1, "speed_kmh": 50}), (ROUND, {"layer": 0, "speed_kmh": 50})]
    assert minutes(rows, (0.1, 0), junction_delays=True) == pytest.approx(9.9 * 1.2)


@pytest.mark.parametrize(
    ("path", "tags", "km"),
    [
        ([(5, -3), (5, 0), (5, 1)], PRIMARY, 8),
        ([(5, -3), (5, 0), (5, 1)], {**PRIMARY, "layer": 1}, 12),
        ([(5, -3), (5, 0)], {**PRIMARY, "layer": 1}, 8),
        ([(5, -3), (5.5, -0.0005)], {**PRIMARY, "layer": 1}, 12),
    ],
)
def test_lines_on_different_levels_join_only_where_one_ends_on_a_vertex(path, tags, km):
    rows = [([(0, 0), (5, 0), (10, 0)], PRIMARY), (path, tags)]
    rows.append(([(5, -3), (5, -5), (10, -5), (10, 0)], PRIMARY))
    assert minutes(rows, (5, -3)) == pytest.approx(1.2 * km)


def test_a_bridge_that_stops_just_short_of_the_end_of_its_road_is_joined():
    rows = [([(0, 0), (4, 0)], PRIMARY), ([(4.0005, 0), (6, 0)], BRIDGE), *crossing()[2:]]
    assert minutes(rows) == pytest.approx(12)


def segment(**columns):
    return {"subtype": "road", "class": "primary", **columns}


def denied(**when):
    return {"access_type": "denied", "when": when or None, "between": None}


def allowed(**when):
    return {"access_type": "allowed", "when": when}


@pytest.mark.parametrize("form", [json.dumps, str, np.array])
@pytest.mark.parametrize(
    ("rules", "by_car", "on_foot"),
    [
        ([denied(heading="forward")], 20, 10),
        ([denied(heading="backward")], 10, 10),
        ([denied(heading="forward"), allowed(mode=["motor_vehicle"])], 20, 10),
        ([denied(heading="forward"), allowed(mode=["car"], heading="forward")], 10, 10),
        ([denied(mode=["foot"])], 10, 20),
        ([denied(), allowed(mode=["car"])], 10, 20),
        ([denied(mode=["hgv"]), denied(during="Su")], 10, 10),
        ([allowed(recognized=["as_private"])], 20, 20),
        ([{**denied(), "between": [0.4, 0.5]}], 20, 20),
    ],
)
def test_overtures_access_restrictions(form, rules, by_car, on_foot):
    rows = [(DIRECT, segment(access_restrictions=form(rules))), (ROUND, segment())]
    assert minutes(rows) == pytest.approx(1.2 * by_car)
    assert minutes(rows, mode=Mode.WALKING) == pytest.approx(12 * on_foot)


def test_overtures_speed_limits_hold_for_their_stretch_and_heading():
    limit = {"max_speed": {"value": 10, "unit": "mph"}, "between": [0.2, 0.7]}
    rows = [(DIRECT, segment(speed_limits=[{**limit, "when": {"heading": "backward"}}]))]
    assert minutes(rows) == pytest.approx(12)
    assert minutes(rows, (10, 0), (0, 0)) == pytest.approx(6 + 300 / 16.09344)


def test_overtures_railways_ferries_and_tunnels():
    street = [(ROUND, segment()), ([(5, 0.1), (5, 5)], segment())]
    rail = (DIRECT, segment(subtype="rail", **{"class": "unknown"}))
    assert minutes([rail, *street]) == pytest.approx(24)
    assert minutes([(DIRECT, {"subtype": "water"}), *street], mode=Mode.WALKING) == pytest.approx(
        35
    )
    tunnel = (DIRECT, segment(road_flags=[{"values": ["is_tunnel"], "between": [0.4, 0.6]}]))
    assert minutes([tunnel, *street], (5, 0.02)) == pytest.approx(0.96 + 14.9 * 1.2)
    assert minutes([tunnel, *street], (7, 0)) == pytest.approx(3.6)


@pytest.mark.parametrize(("shared", "km"), [("x", 8), ("y", 12)])
@pytest.mark.parametrize("vertex", [[], [(5, 0)]])
def test_overtures_segments_cross_at_a_junction_only_if_they_share_a_connector(shared, km, vertex):
    def connector(name, at):
        return segment(connectors=json.dumps([{"connector_id": name, "at": at}]))

    rows = [
        ([(0, 0), *vertex, (10, 0)], connector("x", 0.5)),
        ([(5, -3), *vertex, (5, 1)], connector(shared, 0.75)),
        ([(5, -3), (5, -5), (10, -5), (10, 0)], segment()),
    ]
    assert minutes(rows, (5, -3)) == pytest.approx(1.2 * km)


def test_overtures_rules_that_a_shapefile_cut_short_are_named():
    log = Log()
    minutes([(DIRECT, segment(access_res='[{"access_type": "den'))], log=log)
    assert "1 value of field 'access_restrictions'" in log
