from itertools import combinations

import numpy as np
import pytest
from layers import Feedback, at, layer, opened, run, saved
from qgis.core import QgsProcessingContext, QgsVectorLayer

from facility_networks.algorithms import InputError
from facility_networks.processing_provider.reading import delimited, tables
from facility_networks.processing_provider.reading.ids import Ids
from facility_networks.processing_provider.reading.matrix import read_matrix
from facility_networks.processing_provider.reading.vectors import read_points
from facility_networks.processing_provider.run import Run
from facility_networks.processing_provider.tools.optimal_facilities import OptimalFacilities

pytestmark = pytest.mark.usefixtures("provider")

ROWS = "007,São,1.5\n007,b,30\n012,São,1200.25\n"
TABLE = "from_id,to_id,travel_time\n" + ROWS
TRIPS = [[1.5, 30], [1200.25, np.inf]]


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
        layers = read_points(one, "POPULATION"), None, read_points(one, "CANDIDATES")
        matrix = read_matrix(one, *layers)
        dense = np.full((9, 9), np.inf)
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


def test_a_column_for_each_site(read):
    trips, _, warnings = read("tract,people,b,São\n7,100,30,1.5\n12,80,,1200.25\n", MATRIX_UNITS=0)
    assert trips == TRIPS
    assert "match no id, and are left out: 'people'" in warnings


def test_the_trips_direction_chooses_among_both(read):
    places = points("id:integer", 1, 2)
    given = {"POPULATION": places, "CANDIDATES": places}
    text = "from_id,to_id,travel_time\n1,2,5\n2,1,8\n"
    assert read(text, **given)[0] == [[np.inf, 5], [8, np.inf]]
    assert read(text, TRIP=1, **given)[0] == [[np.inf, 8], [5, np.inf]]
    trips, _, warnings = read(TABLE, TRIP=1)
    assert trips == TRIPS
    assert "run the other way" in warnings


def test_unmatched_ids_and_repeated_pairs_are_reported(read):
    trips, _, warnings = read(
        TABLE + "99,b,1\n007,b,20\n", POPULATION=points("code:integer", 7, 12, 13)
    )
    assert trips == [[1.5, 20], TRIPS[1], [np.inf, np.inf]]
    assert "match nothing in 'test', so 1 trips are left out: '99'" in warnings
    assert "so they have no trips: '13'" in warnings
    assert "1 rows of 'trips' repeat a pair, such as '7' and 'b'" in warnings


def test_ids_that_differ_only_as_text_stay_apart():
    ids = Ids(np.arange(4), ["01", "1", "2.10", "2.1"])
    assert ids.places(["1", "01", "2.1"]).tolist() == [1, 0, -1, 2]
    assert Ids(np.arange(1), ["060750479.10"]).places(["60750479.1"]) == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TABLE + "012,b,-1\n", "row 4 of 'trips' is -1"),
        (TABLE + "012,b,soon\n", "row 4 of 'trips' is 'soon'"),
        (TABLE + "012,b,1,5\n", "does not fit its 3 columns"),
        ("from_id;to_id;travel_time\n7;b;1.234\n", "ambiguous"),
        ("from_id,to_id,travel_time\n", "no rows"),
        ("from_id,to_id,travel_time\n5,x,1\n", "check POPULATION_ID"),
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
