"""Weak Points: its layers, its messages and its report."""

import pytest
from layers import UTM, at, column, geometries, layer, opened, run, saved
from qgis.core import QgsProcessingException

pytestmark = pytest.mark.usefixtures("provider")
SCRIPT = "<script>alert(1)</script>"


def line(*xy):
    return f"LINESTRING({', '.join(at(*own) for own in xy)})"


def streets():
    """A bridge, a way round it, and a dead end at each side."""
    rows = [
        (line((0, 0), (1, 0)), SCRIPT, None, "primary"),
        (line((0, 0), (0, 2), (1, 2), (1, 0)), "Ring", None, "primary"),
        (line((1, 0), (4, 0)), None, "B 7", "primary"),
        (line((-1, 0), (0, 0)), None, None, "residential"),
    ]
    return layer("LineString", rows, "st_name:string ref:string highway:string")


def given(**more):
    homes = [(f"POINT({at(x, 0)})", *own) for x, *own in ((1, 900, 1), (3.5, 70, 2), (-0.5, 30, 3))]
    stations = [(f"POINT({at(0, 0)})", SCRIPT, 1), (f"POINT({at(0, 1.9)})", None, 2)]
    return {
        "POPULATION": layer("Point", homes, "people:double id:integer"),
        "FIELD": "people",
        "FACILITIES": layer("Point", stations, "name:string id:integer"),
        **more,
    }


def test_the_layers_and_the_report(tmp_path):
    roads, report = saved(streets(), tmp_path / "roads.gpkg"), tmp_path / "report.html"
    files = {"OUTPUT": str(tmp_path / "links.gpkg"), "SITES": str(tmp_path / "sites.shp")}
    result = run(
        "weaklinks", **given(ROADS=roads, MODE=3, WITHIN_KM=2, REPORT=str(report)), **files
    )
    names = ["source_id", "rank", "name", "class", "lose_cover", "cut_off", "residents"]
    assert sorted(zip(*(column(result["OUTPUT"], name) for name in names))) == [
        (1, 1, SCRIPT, "primary", 900, 0, 0),
        (2, None, "Ring", "primary", 0, 0, 0),
        (3, 3, "B 7", "primary", 0, 70, 70),
        (4, 2, None, "residential", 30, 30, 30),
    ]
    assert column(result["SITES"], "lose_cover") == [930, 0]
    assert column(result["SITES"], "rank") == [1, None]
    assert column(result["SITES"], "name") == [SCRIPT, None]
    links = opened(result["OUTPUT"])
    legend = [item.label() for item in links.renderer().legendSymbolItems()]
    assert legend == ["Rank 1 to 3", "Its loss harms nobody"]
    assert f"is on '{SCRIPT}'. Without it, 900 people lose cover." in result["log"]
    page = report.read_text(encoding="utf-8")
    assert SCRIPT not in page
    for said in ("&lt;script&gt;", "B 7", "Unnamed road, residential (30 live on it)"):
        assert f"<td>{said}" in page


def test_the_worst_link_as_a_closure_gives_its_figures(tmp_path):
    roads = saved(streets(), tmp_path / "roads.gpkg")
    links = run("weaklinks", **given(ROADS=roads))["OUTPUT"]
    assert set(column(links, "lose_cover")) == {None}
    row = column(links, "rank").index(1)
    closure = layer("LineString", [(geometries(links)[row].asWkt(), 0)])
    closures, travel = saved(closure, tmp_path / "closed.gpkg"), str(tmp_path / "travel.json")
    run("describetravel", ROADS=roads, CLOSURES=closures, OUTPUT=travel)
    people = given()
    people["EXISTING"] = people.pop("FACILITIES")
    before, after = (
        run("optimalfacilities", COUNT=0, **people, **way)
        for way in ({"ROADS": roads}, {"TRAVEL": travel})
    )
    assert column(links, "cut_off")[row] == after["UNREACHED"] == 70
    added = after["MEAN_MINUTES"] - before["MEAN_MINUTES"]
    assert column(links, "added_min")[row] == pytest.approx(added)


@pytest.mark.parametrize("field", ["STREET_NAM", "full_street_name", "FULLNAME"])
def test_usual_fields_of_street_names(field):
    roads = layer("LineString", [(line((-1, 0), (4, 0)), "Quay")], f"{field}:string")
    assert column(run("weaklinks", **given(ROADS=roads))["OUTPUT"], "name") == ["Quay"]


def test_without_roads_the_facilities_are_ranked(tmp_path):
    files = {name: str(tmp_path / f"{name}.gpkg") for name in ("OUTPUT", "SITES")}
    result = run("weaklinks", **given(REPORT=str(tmp_path / "report.html")), **files)
    links = opened(result["OUTPUT"])
    assert (links.isValid(), links.featureCount(), links.crs().authid()) == (True, 0, UTM)
    assert "added_km" in links.fields().names()
    assert column(result["SITES"], "detoured") == [1000, 0]
    assert "only the facilities are ranked" in result["log"]
    again = run("weaklinks", **given(FACILITIES=result["SITES"], SITES="memory:"))
    assert column(again["SITES"], "rank") == [1, None]


def test_a_table_of_trips():
    rows = [(None, person, site, person + 10.0 * site) for person in (1, 2, 3) for site in (1, 2)]
    table = layer("None", rows[:-1], "from:integer to:integer minutes:double")
    result = run("weaklinks", **given(MATRIX=table, WITHIN_MINUTES=21, SITES="memory:"))
    assert column(result["SITES"], "lose_cover") == [100, 0]
    assert column(result["SITES"], "cut_off") == [30, 0]


def test_no_facilities():
    with pytest.raises(QgsProcessingException, match="has no facilities"):
        run("weaklinks", **given(FACILITIES=layer("Point", [])))


def test_a_plans_sites_go_by_their_ids_in_the_log_and_on_the_map(tmp_path):
    rows = [(f"POINT({at(0, 0)})", 31), (f"POINT({at(0, 1.9)})", 30)]
    plan = layer("Point", rows, "facility_id:integer")
    result = run("weaklinks", **given(FACILITIES=plan, WITHIN_KM=2), SITES=str(tmp_path / "s.gpkg"))
    assert "The worst facility to lose is 'Facility 31'" in result["log"]
    assert "facility_id" in opened(result["SITES"]).labeling().settings().fieldName
