"""Supply and Demand: its layers, its messages and its report."""

import numpy as np
import pytest
from layers import (
    EAST,
    NORTH,
    at,
    column,
    geometries,
    labels_of,
    layer,
    opened,
    run,
    square,
    tiff,
    villages,
)
from qgis.core import QgsFeatureRequest, QgsProcessingException, QgsRectangle

from facility_networks.processing_provider.writing import bulk_rows, homes

pytestmark = pytest.mark.usefixtures("provider")
SCRIPT = "<script>alert(1)</script>"


def clinics(first=1500, second=500, kind="double"):
    """The first is 5 km from two of the villages, and the second 1 km from a third."""
    rows = [(f"POINT({at(5, 0)})", SCRIPT, first), (f"POINT({at(0, 9)})", "North", second)]
    return layer("Point", rows, f"name:string beds:{kind}")


def supplied(**more):
    given = {"POPULATION": villages(), "FIELD": "people", "FACILITIES": clinics(), "WITHIN_KM": 6}
    return run("supplydemand", **{**given, "SUPPLY_FIELD": "beds", "LOADS": "memory:", **more})


def test_the_layers_the_numbers_and_the_report(tmp_path):
    rows = [(square(-1, -1, 12), SCRIPT), (square(40, 40, 1), None), (square(-1, -1, 2), "Again")]
    zones, report = layer("Polygon", rows, "name:string"), tmp_path / "report.html"
    files = {name: str(tmp_path / f"{name}.gpkg") for name in ("OUTPUT", "LOADS", "ZONE_OUTPUT")}
    result = supplied(ZONES=zones, REPORT=str(report), **files)
    assert [result[key] for key in ("SERVED", "OVER_CAPACITY", "OUT_OF_REACH")] == [
        2000,
        1000,
        1000,
    ]
    assert column(result["OUTPUT"], "supply") == pytest.approx([0.75, 0.5, 0.75, 0])
    assert column(result["OUTPUT"], "people") == [1000] * 4
    assert column(result["LOADS"], "load_percent") == pytest.approx([400 / 3, 200])
    assert column(result["LOADS"], "beds") == [1500, 500]
    assert column(result["ZONE_OUTPUT"], "supply")[:2] == [pytest.approx(0.5), None]
    assert labels_of(result["LOADS"]) == ["100 to 150% of supply", "150 to 200% of supply"]
    assert labels_of(result["OUTPUT"])[1:] == [
        "350 to 525 per 1,000",
        "700 to 1,050 per 1,000",
        "None",
    ]
    assert labels_of(result["ZONE_OUTPUT"])[1] == "No people"
    for said in ("overlap", "Nobody lives in", "no name"):
        assert said in result["warnings"]
    text = report.read_text(encoding="utf-8")
    assert "<script" not in text
    assert "&lt;script&gt;" in text
    assert "2,000 of &#x27;beds&#x27; for 4,000 people: 500 per 1,000" in text


@pytest.mark.parametrize("fields", ["NAME_1 NAME_2", "ADM2_FR ADM3_FR", "region district"])
def test_zones_are_named_as_published_boundaries_name_them(tmp_path, fields):
    rows = [(square(-1, -1, 6), "Dakar", "Pikine"), (square(6, -1, 6), "Dakar", "Rufisque")]
    zones = layer("Polygon", rows, " ".join(f"{name}:string" for name in fields.split()))
    result = supplied(ZONES=zones, REPORT=str(tmp_path / "report.html"))
    assert "no name" not in result["warnings"]
    assert "Rufisque" in (tmp_path / "report.html").read_text("utf-8")


def test_beds_are_not_taken_for_people_in_silence(tmp_path):
    result = supplied(FACILITIES=clinics("1,5", None, "string"), LOADS=str(tmp_path / "loads.shp"))
    assert column(result["LOADS"], "people_per") == [pytest.approx(2000 / 1.5), None]
    assert result["SERVED"] == pytest.approx(1.5)
    assert "may count beds or staff" in result["warnings"]
    assert "1 facility of 'test' has a NULL supply" in result["warnings"]
    assert "3.75 per 10,000, or 2,667 people per unit" in result["log"]


def test_a_multipoint_shares_its_supply_and_without_a_field_has_one():
    both = layer("MultiPoint", [(f"MULTIPOINT({at(0, 0)}, {at(10, 10)})", 600)], "beds:integer")
    for field, each in (("beds", 0.3), (None, 0.0005)):
        result = supplied(FACILITIES=both, SUPPLY_FIELD=field)
        assert column(result["OUTPUT"], "supply") == pytest.approx([each, 0, 0, each])


def test_polygons_keep_their_rows_and_a_field_of_our_name():
    rows = [(square(4, -1, 2), 300, "own"), (None, 5, "lost"), (square(5, 1, 1), 0, "empty")]
    result = supplied(POPULATION=layer("Polygon", rows, "people:integer supply:string"), DECAY=2)
    assert column(result["OUTPUT"], "in_supply") == ["own", "lost", "empty"]
    assert column(result["OUTPUT"], "supply")[:2] == [pytest.approx(5), None]
    assert "Nobody is in reach of 1 facility" in result["warnings"]
    assert "it is 0.767528" in result["log"]


@pytest.mark.parametrize("indexed_from", [0, 10**9])
def test_many_cells_are_written_as_few_are(tmp_path, monkeypatch, indexed_from):
    monkeypatch.setattr(bulk_rows, "_QUICK_INDEX_GDAL", indexed_from)
    grid = tiff(tmp_path / "people.tif", np.arange(12).reshape(3, 4) * 10.1)
    given = {"POPULATION": None, "FIELD": None, "RASTER": grid, "WITHIN_KM": 4}
    few = supplied(**given, OUTPUT=str(tmp_path / "few.gpkg"))["OUTPUT"]
    monkeypatch.setattr(homes, "MANY_CELLS", 5)
    table = f"ogr:dbname='{tmp_path / 'few.gpkg'}' table=\"many cells\" (geom)"
    many = supplied(**given, OUTPUT=table if indexed_from else str(tmp_path / "o'many.gpkg"))[
        "OUTPUT"
    ]
    for name in ("population", "supply"):
        assert column(many, name) == pytest.approx(column(few, name), rel=1e-14)
    assert np.dot(column(many, "population"), column(many, "supply")) == pytest.approx(1500)
    assert [own.asWkt() for own in geometries(many)] == [own.asWkt() for own in geometries(few)]
    assert labels_of(many) == labels_of(few)
    made, corner = opened(many), QgsRectangle(EAST + 3000, NORTH - 1000, EAST + 4000, NORTH)
    assert (made.extent(), made.crs()) == (opened(few).extent(), opened(few).crs())
    assert made.featureCount() == 11
    assert len(list(made.getFeatures(QgsFeatureRequest(corner)))) == 1


@pytest.mark.parametrize(("trip", "expected"), [(0, [10, 0]), (1, [0, 2.5])])
def test_a_table_of_trips_in_both_directions(tmp_path, trip, expected):
    rows = [(f"POINT({at(0, 0)})", "a", 10), (f"POINT({at(1, 1)})", "b", 40)]
    towns = layer("Point", rows, "id:string people:integer")
    rows = [(f"POINT({at(2, 2)})", "c", 100), (f"POINT({at(0, 0)})", "a", 0)]
    sites = layer("Point", rows, "id:string beds:integer")
    table = tmp_path / "trips.csv"
    table.write_text("from,to,minutes\na,c,5\nb,c,50\nc,a,50\nc,b,5\n")
    travel = run("describetravel", MATRIX=str(table), TRIP=trip, OUTPUT=str(tmp_path / "t.json"))
    given = {"POPULATION": towns, "FACILITIES": sites, "WITHIN_KM": None, "WITHIN_MINUTES": 10}
    result = supplied(**given, TRAVEL=travel["OUTPUT"], REPORT=str(tmp_path / "report.html"))
    assert column(result["OUTPUT"], "supply") == pytest.approx(expected)


def test_a_report_when_everyone_is_out_of_reach(tmp_path):
    result = supplied(WITHIN_KM=0.1, REPORT=str(tmp_path / "report.html"))
    assert result["OUT_OF_REACH"] == 4000
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Of a supply of 2,000, 2,000 is in nobody" in page
    assert "Beyond 0.1 km: 4,000 people" in page
    assert "2 facilities serve nobody: &#x27;&lt;script&gt;" in page
    assert "Nobody is in reach of 2 facilities" in result["warnings"]
    assert "Nobody is in reach of" not in page


@pytest.mark.parametrize(
    ("supply", "more", "said"),
    [
        ((-1, 5), {}, "'beds' of feature 1 in 'test' is '-1"),
        (("5", "many", "string"), {}, "feature 2 in 'test' is 'many'"),
        ((None, None), {}, "has any supply"),
        ((1, 1), {"SUPPLY_FIELD": "cots"}, "no field 'cots'"),
        ((1, 1), {"WITHIN_KM": None}, "WITHIN_KM"),
    ],
)
def test_refusals(supply, more, said):
    with pytest.raises(QgsProcessingException, match=said):
        supplied(FACILITIES=clinics(*supply), **more)
