"""Table of Trips: what it writes, and that a plan reads it back."""

import csv

import numpy as np
import pytest
from layers import Feedback, at, column, geometries, layer, opened, run, saved, square, towns
from qgis.core import QgsProcessingException

from facility_networks.algorithms.travel import trip_table
from facility_networks.processing_provider.host import probe
from facility_networks.processing_provider.writing import trips as writing

pytestmark = pytest.mark.usefixtures("provider")

NAMES = ["007", "=1+1", 'O\'Neil; "x", é', "7"]


def named():
    rows = [(f"POINT({at(3 * k, 4 * k)})", name) for k, name in enumerate(NAMES)]
    return layer("Point", rows, "code:string")


def roads():
    """A one-way ring."""
    ring = ", ".join(at(x, y) for x, y in ((0, 0), (50, 0), (50, 50), (0, 50), (0, 0)))
    return layer("LineString", [(f"LINESTRING({ring})", "primary", "yes")], "highway oneway")


def trips(origins, destinations=None, **more):
    return run("traveltimes", ORIGINS=origins, DESTINATIONS=destinations or origins, **more)


@pytest.mark.parametrize("suffix", ["", ".gpkg", ".csv", ".shp", ".xlsx"])
def test_every_format_has_the_same_rows_and_keeps_text(suffix, tmp_path):
    output = str(tmp_path / f"trips{suffix}") if suffix else "TEMPORARY_OUTPUT"
    result = trips(named(), ORIGIN_ID="code", DESTINATION_ID="code", NEAREST=1e3, OUTPUT=output)
    names = [f"'{name}" if suffix == ".csv" and name[0] == "=" else name for name in NAMES]
    table = opened(result["OUTPUT"])
    assert table.featureCount() == result["TRIPS"] == 16
    assert column(table, "from_id") == [name for name in names for _ in NAMES]
    assert column(table, "to_id")[:4] == names
    assert list(map(float, column(table, "km")[:4])) == [0, 5, 10, 15]
    assert list(map(int, column(table, "rank"))) == [1, 2, 3, 4] * 4
    assert not any(column(table, "minutes"))


@pytest.mark.parametrize("suffix", [".csv", ".gpkg"])
@pytest.mark.parametrize("by_road", [False, True])
@pytest.mark.parametrize("is_itself", [False, True])
def test_a_plan_reads_it_back_with_no_settings(suffix, by_road, is_itself, tmp_path):
    people = towns(20)
    sites = people if is_itself else towns(6, seed=1)
    travel = {"ROADS": roads()} if by_road else {}
    table = trips(people, sites, OUTPUT=str(tmp_path / f"trips{suffix}"), **travel)["OUTPUT"]
    plan = {"POPULATION": people, "FIELD": "population", "CANDIDATES": sites, "COUNT": 2}
    figure = "MEAN_MINUTES" if by_road else "MEAN_DISTANCE_KM"
    read = run("optimalfacilities", MATRIX=table, **plan)
    assert read[figure] == pytest.approx(run("optimalfacilities", **travel, **plan)[figure])
    assert not read["warnings"]
    nearest = trips(people, sites, MATRIX=table, NEAREST=1)["OUTPUT"]
    assert column(nearest, "to_id") == [int(k) for k in column(table, "to_id")[:: len(sites)]]


def test_a_field_that_could_pass_for_the_feature_ids_is_used_in_their_place():
    places = layer("Point", [(f"POINT({at(k, 0)})", 4 - k) for k in range(4)], "no:integer")
    assert column(trips(places, NEAREST=1)["OUTPUT"], "from_id") == [4, 3, 2, 1]


def test_polygons_and_tables_of_degrees_are_places(tmp_path):
    zones = layer("Polygon", [(square(-1, -1, 2), 1)])
    assert column(trips(zones, named())["OUTPUT"], "km") == [0, 5, 10, 15]
    (tmp_path / "places.csv").write_text("code,lon,lat\n01,9,50\n02,9,50.1\n")
    result = trips(str(tmp_path / "places.csv"), ORIGIN_ID="code", OUTPUT=str(tmp_path / "t.csv"))
    with open(result["OUTPUT"]) as file:
        rows = list(csv.DictReader(file))
    assert [row["from_id"] for row in rows] == ["01", "01", "02", "02"]
    assert float(rows[1]["km"]) == pytest.approx(11.12, abs=0.02)


def test_routes_share_a_geopackage_with_the_table(tmp_path, monkeypatch):
    monkeypatch.setattr(trip_table, "_BATCH_ROUTES", 7)
    path = saved(towns(5), tmp_path / "all.gpkg")
    outputs = {
        name: f"ogr:dbname='{path}' table=\"{name}\" (geom)" for name in ("OUTPUT", "ROUTES")
    }
    result = trips(towns(5), ROADS=roads(), **outputs)
    km = column(result["OUTPUT"], "km")
    assert column(result["ROUTES"], "km") == pytest.approx(km)
    lengths = [max(line.length(), 0) / 1000 for line in geometries(result["ROUTES"])]
    assert lengths == pytest.approx(km, abs=1e-3)


def test_a_limit_that_leaves_nothing_gives_empty_layers():
    result = trips(towns(3), towns(3, seed=1), WITHIN_KM=1e-3, ROUTES="TEMPORARY_OUTPUT")
    assert result["OUTPUT"].featureCount() == result["ROUTES"].featureCount() == 0
    assert "3 of the 3 origins" in result["warnings"]


@pytest.mark.parametrize("output", ["TEMPORARY_OUTPUT", "memory:Trips"])
def test_a_large_temporary_table_goes_to_a_file(output, monkeypatch):
    monkeypatch.setattr(writing, "_MOST_IN_MEMORY", 10)
    table = opened(trips(named(), OUTPUT=output)["OUTPUT"])
    assert (table.providerType(), table.featureCount()) == ("ogr", 16)


def test_a_child_process_streams_too(monkeypatch):
    monkeypatch.setattr(probe, "may_load_numba", lambda *_: False)
    result = trips(named())
    assert "child process" in result["log"]
    assert np.sum(column(result["OUTPUT"], "km")) == 100


@pytest.mark.parametrize("suffix", [".csv", ".gpkg"])
def test_cancel_stops_the_core_and_leaves_no_file(suffix, tmp_path, monkeypatch):
    feedback, seen = Feedback(), []

    def cancel_midway(_, rows):
        seen.append(rows)
        if len(seen) == 4:
            feedback.cancel()

    monkeypatch.setattr(trip_table, "_BATCH_ROWS", 50)
    monkeypatch.setattr(writing, "check_rows", cancel_midway)
    with pytest.raises(QgsProcessingException):
        trips(towns(), OUTPUT=str(tmp_path / f"trips{suffix}"), feedback=feedback)
    assert len(seen) == 4
    assert not list(tmp_path.iterdir())


def test_a_sheet_that_is_too_small_is_refused_before_the_work(tmp_path):
    feedback = Feedback()
    with pytest.raises(QgsProcessingException, match="1,210,000 rows"):
        trips(towns(1100), OUTPUT=str(tmp_path / "trips.xlsx"), feedback=feedback)
    assert "Working plane" not in "".join(feedback.lines)
