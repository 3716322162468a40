from itertools import combinations

import numpy as np
import pytest
from layers import Feedback, at, layer, opened, run, saved, square
from qgis.core import QgsProcessingContext, QgsVectorLayer

from facility_networks.algorithms import InputError
from facility_networks.processing_provider.reading import delimited, tables
from facility_networks.processing_provider.reading.ids import Ids
from facility_networks.processing_provider.reading.matrix import read_matrix
from facility_networks.processing_provider.reading.vectors import read_layer, read_points
from facility_networks.processing_provider.run import Run
from facility_networks.processing_provider.tools.optimal_facilities import OptimalFacilities

pytestmark = pytest.mark.usefixtures("provider")

ROWS = "007,São,1.5\n007,b,30\n012,São,1200.25\n"
TABLE = "from_id,to_id,travel_time\n" + ROWS
TRIPS = [[1.5, 30], [1200.25, np.inf]]
CORNERS = [("a", 0, 0), ("b", 3000, 0), ("c", 0, 4000)]


def points(field, *ids):
    return layer("Point", [(f"POINT({at(k, 0)})", own) for k, own in enumerate(ids)], field)


@pytest.fixture
def read(tmp_path):
    def read(table, **given):
        """A row for each person and a column for each site; whether timed; and the warnings."""
        if isinstance(table, (str, bytes)):
            path = tmp_path / "trips.csv"
            path.write_bytes(table.encode() if isinstance(table, str) else table)
            table = str(path)
        people, sites = points("code:integer", 7, 12), points("name:string", "São", "b")
        given = {"POPULATION": people, "CANDIDATES": sites, "MATRIX": table, **given}
        one = Run(OptimalFacilities().create(), given, QgsProcessingContext(), Feedback())
        layers = read_layer(one, "POPULATION"), None, read_points(one, "CANDIDATES")
        matrix = read_matrix(one, *layers)
        dense = np.full((99, 99), np.inf)
        dense[matrix.person, matrix.site] = matrix.cost
        dense = dense[np.ix_(matrix.population_keys, matrix.candidate_keys)]
        return dense.round(9).tolist(), matrix.is_timed, " ".join(one.feedback.warnings)

    return read


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
        TABLE.encode("cp1252"),
        TABLE.replace(",", "\t"),
        TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", ", ").replace("travel_time", "Travel Time").rstrip(),
        TABLE.replace("1200.25", '"1,200.25"').replace("007", '"007"'),
        TABLE.replace("007", "7.0").replace(",b,", ",B,"),
        "Trips by car,,\n\n" + TABLE + ",,\n\n",
        TABLE + "012,b,\n",
        TABLE + "012,b,NA\n",
        ",from_id,to_id,travel_time\n" + "".join(f"0,{row}\n" for row in ROWS.split()),
    ],
)
@pytest.mark.parametrize("characters", [8, 1 << 20])
def test_a_table_reads_the_same_however_it_was_saved(read, text, characters, monkeypatch):
    monkeypatch.setattr(delimited, "_CHARACTERS", characters)
    assert read(text) == (TRIPS, True, "")


def test_a_table_may_be_any_layer(read, tmp_path):
    rows = [(None, 7.0, "São", 1.5), (None, 7.0, "b", 30), (None, 12.0, "São", 1200.25)]
    rows.append((None, 12.0, "b", None))
    made = layer("None", rows, "from_id:double to_id:string travel_time:double")
    (tmp_path / "text.csv").write_text(TABLE, encoding="utf-8")
    text = QgsVectorLayer((tmp_path / "text.csv").as_uri() + "?type=csv", "text", "delimitedtext")
    for table in (made, opened(saved(made, tmp_path / "trips.gpkg")), text):
        assert read(table) == (TRIPS, True, "")


@pytest.mark.parametrize(
    ("header", "values", "given", "cost", "is_timed"),
    [
        ("FROM_ID,TO_ID,DURATION_H,DIST_KM", "0.5,20", {}, 30, True),
        ("FROM_ID,TO_ID,DURATION_H,DIST_KM", "0.5,20", {"MATRIX_UNITS": 3}, 20, False),
        ("InputID,TargetID,Distance", "2500", {}, 2.5, False),
        ("origin_id,destination_id,entry_cost,total_cost", "9,90", {"MATRIX_UNITS": 1}, 1.5, True),
        ("x,y,z,w", "1,2", {"MATRIX_FROM": "x", "MATRIX_TO": "y", "MATRIX_COST": "w"}, 2, True),
    ],
)
def test_other_programs_columns_and_units(read, header, values, given, cost, is_timed):
    trips, timed, warnings = read(f"{header}\n7,b,{values}\n", **given)
    assert (trips[0][1], timed) == (cost, is_timed)
    assert ("MATRIX_UNITS" in warnings) == ("MATRIX_COST" in given)


@pytest.mark.parametrize(
    ("header", "values", "cost", "is_timed"),
    [
        ("time_m", "2", 2, True),
        ("distance_km,time_m", "9,2", 2, True),
        ("TravelTimeSec", "120", 2, True),
        ("Time (h)", "0.5", 30, True),
        ("time_ms", "120000", 2, True),
        ("minutes_by_car", "2", 2, True),
        ("departure_time,drive_min", "800,2", 2, True),
        ("speed_km_h,time_min", "30,2", 2, True),
        ("km_h,mph,hours", "30,19,2", 120, True),
        ("m/s,length_m", "3,2000", 2, False),
        ("dist_ft", "10000", 3.048, False),
        ("Total_Miles", "1", 1.609344, False),
        ("min_dist_km", "2", 2, False),
        ("Total_Kilo,Shape_Leng", "2,7", 2, False),
        ("Total_Minu", "2", 2, True),
        ("duration_m", "2", 2, True),
        ("time_secon", "120", 2, True),
        ("distance_k", "2", 2, False),
        ("distance_m", "1300", 1.3, False),
    ],
)
def test_the_costs_name_gives_its_unit(read, header, values, cost, is_timed):
    trips, timed, warnings = read(f"origin_id,destinatio,{header}\n7,b,{values}\n")
    assert (trips[0][1], timed) == (cost, is_timed)
    assert "is read as" not in warnings


@pytest.mark.parametrize(
    ("header", "value", "km", "unit"),
    [
        ("distance", 1.3, 1.3, "km"),
        ("distance", 1300, 1.3, "metres"),
        ("length", 5000, 1.524, "feet"),
        ("dist", 0.75, 1.207008, "miles"),
        ("distance_m", 0.75, 1.207008, "miles"),
    ],
)
def test_the_map_gives_the_unit_of_a_length(read, header, value, km, unit):
    trips, is_timed, warnings = read(f"from,to,{header}\n7,b,{value}\n")
    assert (trips[0][1], is_timed) == (km, False)
    assert f"is read as {unit}, which fits" in warnings


@pytest.mark.parametrize(("choice", "km"), [(5, 0.003048), (6, 16.09344)])
def test_feet_and_miles_can_be_chosen(read, choice, km):
    assert read("from,to,cost\n7,b,10\n", MATRIX_UNITS=choice)[0][0][1] == km


def test_a_choice_between_costs_is_told(read):
    trips, _, warnings = read("from,to,walk_min,drive_min\n7,b,10,2\n")
    assert trips[0][1] == 10
    assert "To use 'drive_min', set" in warnings


@pytest.mark.parametrize("layout", [0, 1])
@pytest.mark.parametrize("crs", ["EPSG:2263", "EPSG:32618", "EPSG:4326", "EPSG:3857"])
def test_distance_matrix_of_a_layer_against_itself_in_any_crs(read, crs, layout):
    rows = [(f"POINT({585_000 + x} {4_510_000 + y})", name) for name, x, y in CORNERS]
    made = layer("Point", rows, "name:string", crs="EPSG:32618")
    towns = run("native:reprojectlayer", INPUT=made, TARGET_CRS=crs)["OUTPUT"]
    given = {"INPUT": towns, "TARGET": towns, "INPUT_FIELD": "name", "TARGET_FIELD": "name"}
    table = run("qgis:distancematrix", MATRIX_TYPE=layout, **given)["OUTPUT"]
    trips, is_timed, _ = read(table, POPULATION=towns, CANDIDATES=towns)
    assert not is_timed
    np.testing.assert_allclose(trips, [[0, 3, 4], [3, 0, 5], [4, 5, 0]], rtol=0.005)


def test_half_of_a_table_against_itself_is_mirrored(read):
    towns = points("id:string", *"abc")
    text = "minutes,a,b,c\na,-,,\nb,3,-,\nc,4,5,-\n"
    trips, _, warnings = read(text, POPULATION=towns, CANDIDATES=towns)
    assert trips == [[0, 3, 4], [3, 0, 5], [4, 5, 0]]
    assert "3 places to themselves" in warnings
    assert "one way only" in warnings


def test_a_place_serves_itself_though_the_table_never_names_it(read):
    zones = layer("Polygon", [(square(k - 0.4, -0.4, 0.8), k) for k in range(3)], "id:integer")
    given = {"POPULATION": zones, "CANDIDATES": points("id:integer", 0, 1, 2)}
    trips = read("from,to,minutes\n0,1,5\n1,1,2\n", **given)[0]
    assert trips == [[0, 5, np.inf], [np.inf, 2, np.inf], [np.inf, np.inf, 0]]


def test_unrelated_layers_that_share_ids_get_no_free_trips(read):
    given = {"POPULATION": points("id:integer", 1, 2), "CANDIDATES": points("id:integer", 2, 1)}
    assert read("from,to,minutes\n1,2,5\n2,1,8\n", **given)[0] == [[5, np.inf], [np.inf, 8]]


@pytest.mark.parametrize(
    "code",
    [
        *("-1", "-9999", "-2147483648", "-inf", "inf", "Infinity", "9999", "99999.99", "65535"),
        *("2147483647", "4294967295", "4294967.295", "71582.788", "1e9", "1e6", "3.4e38", "888888"),
    ],
)
@pytest.mark.parametrize("table", [TABLE, TABLE.replace("1200.25", '"1,200.25"')])
def test_a_code_for_no_route(read, table, code):
    trips, _, warnings = read(f"{table}012,b,{code}\n")
    assert trips == TRIPS
    assert "read as no route" in warnings


def along_a_road(read, costs):
    """People 1 km, 2 km and so on from one site."""
    text = "from,to,minutes\n" + "".join(f"{k + 1},b,{cost}\n" for k, cost in enumerate(costs))
    people = points("id:integer", *range(len(costs) + 1))
    trips, _, warnings = read(text, POPULATION=people, CANDIDATES=points("id:string", "b"))
    return [row[0] for row in trips[1:]], warnings


def test_a_code_among_longer_trips_shows_by_its_count(read):
    costs = [9999 if k % 5 == 0 else 600 * k for k in range(1, 31)]
    assert along_a_road(read, costs)[0] == [np.inf if cost == 9999 else cost for cost in costs]


@pytest.mark.parametrize("costs", [[333, 666, 999], [400, 999, 1200], [400, *[""] * 23, 10000]])
def test_a_real_trip_may_look_like_a_code(read, costs):
    trips, warnings = along_a_road(read, costs)
    assert trips == [cost or np.inf for cost in costs]
    assert "no route" not in warnings


def test_a_doubtful_code_is_kept_and_told(read):
    trips, warnings = along_a_road(read, [999, 100, 200, 300, 700])
    assert trips[0] == 999
    assert "cost of 999, and is used as it is" in warnings


def test_no_cost_between_distant_places_is_no_route(read):
    assert along_a_road(read, [2, 4, 6, 8, 10, 0])[0][-1] == np.inf
    trips, warnings = along_a_road(read, [2, 0])
    assert trips == [2, 0]
    assert "If 0 means no route" in warnings


@pytest.mark.parametrize(("last", "cost"), [("30,000", 30), ("1.200", 1200)])
def test_semicolons_go_with_decimal_commas(read, last, cost):
    trips, _, warnings = read(f"from;to;minutes\n7;b;10,125\n12;b;{last}\n")
    assert [row[1] for row in trips] == [10.125, cost]
    assert "10,125 is read as a decimal mark" in warnings


@pytest.mark.parametrize("corner", ["tract", "site"])
def test_a_column_for_each_site(read, corner):
    text = f"{corner},people,b,São\n7,100,30,1.5\n12,80,,1200.25\n"
    trips, _, warnings = read(text, MATRIX_UNITS=0)
    assert trips == TRIPS
    assert "matches no id, and is left out: 'people'" in warnings


def test_the_trips_direction_chooses_among_both(read):
    places = points("id:integer", 1, 2)
    given = {"POPULATION": places, "CANDIDATES": places}
    text = "from_id,to_id,travel_time\n1,2,5\n2,1,8\n"
    assert read(text, **given)[0] == [[0, 5], [8, 0]]
    assert read(text, TRIP=1, **given)[0] == [[0, 8], [5, 0]]
    trips, _, warnings = read(TABLE, TRIP=1)
    assert trips == TRIPS
    assert "run the other way" in warnings


def test_unmatched_ids_and_repeated_pairs_are_reported(read):
    trips, _, warnings = read(
        TABLE + "99,b,1\n007,b,20\n", POPULATION=points("code:integer", 7, 12, 13)
    )
    assert trips == [[1.5, 20], TRIPS[1], [np.inf, np.inf]]
    assert "matches nothing in 'test', so 1 trip is left out: '99'" in warnings
    assert "so it has no trips: '13'" in warnings
    assert "1 row of 'trips' repeats a pair, such as '7' and 'b'" in warnings


def test_ids_that_differ_only_as_text_stay_apart():
    ids = Ids(np.arange(4), ["01", "1", "2.10", "2.1"])
    assert ids.places(["1", "01", "2.1"]).tolist() == [1, 0, -1, 2]
    assert Ids(np.arange(1), ["060750479.10"]).places(["60750479.1"]) == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TABLE + "012,b,-2.5\n", "row 4 of 'trips' is -2.5"),
        (TABLE + "012,b,soon\n", "row 4 of 'trips' is 'soon'"),
        (TABLE + "012,b,1,5\n", "does not fit its 3 columns"),
        ("from_id;to_id;travel_time\n7;b;1.234\n", "ambiguous"),
        ("from_id,to_id,travel_time\n", "no rows"),
        ("from_id,to_id,travel_time\n5,x,1\n", "check POPULATION_ID"),
        ("from,to,speed_km_h\n7,b,30\n", "named like a speed"),
        ("p,q,r\n7,b,1\n", "choose MATRIX_FROM"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_id_fields_that_disagree_must_be_chosen_between(read):
    rows = [(f"POINT({at(0, 0)})", 7, 12), (f"POINT({at(1, 0)})", 12, 7)]
    people = layer("Point", rows, "a:integer b:integer")
    with pytest.raises(InputError, match="Choose one as POPULATION_ID"):
        read(TABLE, POPULATION=people)
    assert read(TABLE, POPULATION=people, POPULATION_ID="b")[0] == TRIPS[::-1]


def test_a_table_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(tables, "MAX_AMOUNTS", 2)
    with pytest.raises(InputError, match="over the limit of 2 values"):
        read(TABLE)


def test_san_franciscos_optimum_from_its_own_files(data):
    demand, sites, trips = (
        data / "optima" / "san_francisco" / f"{name}.csv"
        for name in ("demand", "sites", "distances")
    )
    people = dict(np.loadtxt(demand, str, delimiter=",", skiprows=1, usecols=(0, 3)))
    rows = np.array(sorted(np.loadtxt(trips, str, delimiter=",", skiprows=1).tolist()))
    km = rows[:, 2].astype(float).reshape(len(people), -1) / 1000
    weights = [float(people[tract]) for tract in sorted(people)]
    best = min(
        np.average(km[:, s].min(axis=1), weights=weights) for s in combinations(range(16), 4)
    )
    given = {"POPULATION": str(demand), "CANDIDATES": str(sites), "MATRIX": str(trips)}
    found = run("optimalfacilities", FIELD="population", COUNT=4, **given)
    assert found["MEAN_DISTANCE_KM"] == pytest.approx(best)
