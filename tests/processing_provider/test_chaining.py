"""A plan given to the next algorithm keeps its ids and its names, and gains no fields."""

import re
from pathlib import Path

import numpy as np
import pytest
from layers import at, column, geometries, layer, opened, run, tiff, towns

pytestmark = pytest.mark.usefixtures("provider")
PLACES = [(0, 0), (1, 0), (20, 0), (20, 20), (0, 20)]


def people():
    """The first place is the one to close, and the last has no facility."""
    rows = [(f"POINT({at(x, y)})", 100 + 10 * k) for k, (x, y) in enumerate(PLACES)]
    return {"POPULATION": layer("Point", rows), "FIELD": "people"}


def sites(ids, kind="integer", places=PLACES):
    rows = [(f"POINT({at(*place)})", key) for place, key in zip(places, ids)]
    return layer("Point", rows, f"facility_id:{kind}")


def field(output, name):
    """Also as a Shapefile or a CSV has it."""
    values = column(output, name if name in opened(output).fields().names() else name[:10])
    return [int(value) if str(value).isdigit() else value for value in values]


def text_of(report):
    return Path(report).read_text(encoding="utf-8")


def test_every_output_of_a_move_has_the_same_ids():
    outputs = dict.fromkeys(("CELLS", "ALLOCATION", "LINES", "CLOSED"), "memory:")
    existing = sites([904, 17, 0, 53])
    moved = run("relocatefacilities", **people(), EXISTING=existing, COUNT=1, **outputs)
    assert column(moved["OUTPUT"], "facility_id") == [17, 0, 53, 905]
    assert column(moved["CELLS"], "facility_id") == [17, 0, 53, 905]
    assert column(moved["CLOSED"], "facility_id") == [904]
    assert column(moved["ALLOCATION"], "facility_id") == [17, 17, 0, 53, 905]
    served = dict(zip(column(moved["LINES"], "population"), column(moved["LINES"], "facility_id")))
    assert served[100] == 17
    assert served.items() <= {100: 17, 110: 17, 120: 0, 130: 53, 140: 905}.items()

    plan = moved["OUTPUT"]
    access = run("access", **people(), FACILITIES=plan, CELLS="memory:")
    fit = run("voronoidensityfit", **people(), FACILITIES=plan)
    network = run("optimalnetwork", FACILITIES=plan, NODES="memory:")
    for output in (access["CELLS"], fit["OUTPUT"], network["NODES"]):
        assert column(output, "facility_id") == [17, 0, 53, 905]
    ends = column(network["OUTPUT"], "from_id") + column(network["OUTPUT"], "to_id")
    assert set(ends) == {17, 0, 53, 905}


def test_closing_one_of_a_layer_without_ids_renumbers_none():
    existing = layer("Point", [(f"POINT({at(*place)})", 1) for place in PLACES[:4]])
    moved = run("relocatefacilities", **people(), EXISTING=existing, COUNT=1, CLOSED="memory:")
    assert column(moved["OUTPUT"], "facility_id") == [2, 3, 4, 5]
    assert column(moved["CLOSED"], "facility_id") == [1]


def test_cells_of_a_raster_and_split_features_use_the_ids(tmp_path):
    existing = sites([70, 0], places=[(0.5, -0.5), (3.5, -0.5)])
    job = {"EXISTING": existing, "COUNT": 0, "ALLOCATION": "memory:"}
    cells = run("optimalfacilities", RASTER=tiff(tmp_path / "p.tif", np.full((1, 4), 50)), **job)
    assert column(cells["ALLOCATION"], "facility_id") == [70, 70, 0, 0]
    crowd = layer("Point", [(f"POINT({at(1, 0)})", 100)])
    split = run("optimalfacilities", POPULATION=crowd, FIELD="people", CAPACITY=60, **job)
    assert column(split["ALLOCATION"], "shared_by") == ["70: 60; 0: 40"]


@pytest.mark.parametrize(
    ("given", "kind", "expected", "is_warned"),
    [
        ([7, None, 3], "integer", [7, 8, 3, 9], False),
        ([7, 7, 3], "integer", [7, 8, 3, 9], True),
        (["7", "12.0", "3"], "string", [7, 12, 3, 13], False),
        (["HF-1", "HF-2", "HF-3"], "string", [1, 2, 3, 4], True),
        ([7.0, 2.5, 1e30], "double", [7, 8, 9, 10], True),
        ([2**40, 1, 2], "long", [2**40, 1, 2, 2**40 + 1], False),
    ],
)
def test_untidy_ids(given, kind, expected, is_warned):
    plan = run("optimalfacilities", **people(), EXISTING=sites(given, kind), COUNT=1)
    assert column(plan["OUTPUT"], "facility_id") == expected
    assert column(plan["OUTPUT"], "in_facility_id") == [*given, None]
    assert ("facility_id" in plan["warnings"]) == is_warned


def test_the_id_of_a_skipped_feature_is_not_given_out():
    existing = layer("Point", [(f"POINT({at(0, 0)})", 1), (None, 2)], "facility_id:integer")
    plan = run("optimalfacilities", **people(), EXISTING=existing, COUNT=1)
    assert column(plan["OUTPUT"], "facility_id") == [1, 3]


def test_a_site_drawn_into_a_plan_renumbers_no_node():
    network = run("optimalnetwork", **people(), FACILITIES=sites([30, None, 10]), NODES="memory:")
    assert column(network["NODES"], "facility_id") == [30, 31, 10]


def test_candidates_keep_the_ids_that_are_free():
    candidates = sites([5, 40, 99], places=[(20, 0), (20, 20), (90, 90)])
    plan = run("optimalfacilities", **people(), EXISTING=sites([5]), CANDIDATES=candidates, COUNT=2)
    pairs = zip(column(plan["OUTPUT"], "facility_id"), column(plan["OUTPUT"], "in_facility_id"))
    assert set(pairs) == {(5, 5), (100, 5), (40, 40)}


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "csv", "geojson"])
def test_a_chain_keeps_ids_names_and_the_users_fields_and_gains_none(tmp_path, suffix):
    source = towns()
    job = {"POPULATION": source, "FIELD": "population", "CANDIDATES": source, "EFFORT": 0}
    size = dict(zip(column(source, "name"), column(source, "population")))
    plan = run("optimalfacilities", **job, COUNT=4, OUTPUT=str(tmp_path / f"0.{suffix}"))["OUTPUT"]
    names = []
    for step in range(1, 4):
        before = dict(zip(field(plan, "facility_id"), field(plan, "name")))
        output = str(tmp_path / f"{step}.{suffix}")
        plan = run("relocatefacilities", **job, EXISTING=plan, COUNT=2, OUTPUT=output)["OUTPUT"]
        after = list(zip(field(plan, "facility_id"), field(plan, "name")))
        assert set(after[:-2]) < before.items()
        assert [key for key, _ in after[-2:]] == [max(before) + 1, max(before) + 2]
        assert field(plan, "in_population") == [size[name] for _, name in after]
        names.append(opened(plan).fields().names())
    assert names[0] == names[1] == names[2]
    assert not [name for name in names[2] if name.startswith(("in_in", "in_fac", "in_mean"))]


def test_a_plan_as_candidates_keeps_its_ids_and_names():
    job = {"POPULATION": towns(), "FIELD": "population", "EFFORT": 0}
    plan = run("optimalfacilities", **job, COUNT=8)["OUTPUT"]
    fewer = run("optimalfacilities", **job, CANDIDATES=plan, COUNT=3)["OUTPUT"]

    def rows(output):
        places = [point.asWkt(1) for point in geometries(output)]
        return set(zip(column(output, "facility_id"), column(output, "name"), places))

    assert rows(fewer) < rows(plan)
    assert sorted(fewer.fields().names()) == sorted(plan.fields().names())


def test_names_survive_when_a_name_field_is_chosen_each_time():
    plan = layer("Point", [(f"POINT({at(0, 0)})", "Central")], "station:string")
    job = {"POPULATION": towns(), "FIELD": "population", "NAME_FIELD": "station", "COUNT": 1}
    names = ["Central"]
    for _ in range(3):
        plan = run("optimalfacilities", **job, EXISTING=plan)["OUTPUT"]
        assert column(plan, "name")[:-1] == names
        names = column(plan, "name")
    assert None not in names
    assert "in_name" not in plan.fields().names()


def test_figures_that_no_longer_hold_go_and_the_users_like_named_fields_stay():
    own = layer("Point", [(f"POINT({at(0, 0)})", "yes", 3)], "covered:string mean_min:integer")
    plan = run("optimalfacilities", **people(), EXISTING=own, COUNT=1)["OUTPUT"]
    plan = run("optimalfacilities", **people(), EXISTING=plan, COUNT=1)["OUTPUT"]
    assert column(plan, "covered") == ["yes", None, None]
    assert column(plan, "mean_min") == [3, None, None]
    limited = run("optimalfacilities", **people(), COUNT=2, WITHIN_KM=5)["OUTPUT"]
    again = run("optimalfacilities", **people(), EXISTING=limited, COUNT=0)["OUTPUT"]
    assert "covered" in set(limited.fields().names()) - set(again.fields().names())


@pytest.mark.parametrize(
    ("algorithm", "parameter", "output", "more"),
    [
        ("optimalnetwork", "FACILITIES", "NODES", {}),
        ("optimalfacilities", "POPULATION", "ALLOCATION", {"COUNT": 2}),
        ("voronoidensityfit", "FACILITIES", "OUTPUT", {}),
    ],
)
def test_other_outputs_gain_no_second_prefix(algorithm, parameter, output, more):
    job = {"POPULATION": towns(), "FIELD": "population", **more}
    given = towns(8, 1)
    for _ in range(3):
        given = run(algorithm, **{**job, parameter: given, output: "memory:"})[output]
    assert not [name for name in given.fields().names() if name.startswith("in_in_")]


def test_reports_use_the_ids():
    job = {**people(), "REPORT": "TEMPORARY_OUTPUT"}
    existing = sites([7904, 7017, 7000, 7053])
    moved = run("relocatefacilities", **job, EXISTING=existing, COUNT=1)
    labels = re.search("<desc>(.*?)</desc>", text_of(moved["REPORT"]))[1]
    on_map = set(re.findall(r"7\d{3}", labels))
    assert {"7000", "7053", "7905"} <= on_map
    in_tables = set(re.findall(r">(7\d{3})</t[dh]>", text_of(moved["REPORT"])))
    assert in_tables == {"7904", "7017", "7000", "7053", "7905"}
    access = run("access", **job, FACILITIES=moved["OUTPUT"])
    assert set(re.findall(r">(7\d{3})</t[dh]>", text_of(access["REPORT"]))) == in_tables - {"7904"}
    fit = run("voronoidensityfit", **job, FACILITIES=moved["OUTPUT"])
    listed = set(re.findall(r"Facility (\d+)", text_of(fit["REPORT"])))
    assert listed
    assert listed <= {"7017", "7000", "7053", "7905"}
