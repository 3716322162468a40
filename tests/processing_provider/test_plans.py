"""The planning algorithms' questions and outputs, through processing.run."""

import html
import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from layers import at, column, geometries, layer, run, saved, square, towns
from qgis.core import QgsProcessingException

pytestmark = pytest.mark.usefixtures("provider")
HOMES = {"Ash": (0, 500), "Birch": (2, 300), "Cedar": (10, 200), "Elm": (30, 100), "Fir": (31, 40)}
X, PEOPLE = np.array(list(HOMES.values())).T
ODD = "<script>&'\"$title"


def villages():
    rows = [(f"POINT({at(x, 0)})", people, name) for name, (x, people) in HOMES.items()]
    return {"POPULATION": layer("Point", rows, "people:integer nom:string"), "FIELD": "people"}


def sites(rows, fields="name:string"):
    return layer("Point", [(f"POINT({at(x, 0)})", *values) for x, *values in rows], fields)


def mean_km(places):
    return np.average(np.abs(X[:, None] - np.array(places)).min(axis=1), weights=PEOPLE)


def words(result):
    """The report as a reader sees it."""
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    assert "<script" not in page
    assert "://" not in page
    return html.unescape(re.sub(r"(<[^>]*>|\s)+", " ", page))


def test_new_sites_have_names_an_order_gains_and_lines():
    result = run(
        "optimalfacilities",
        **villages(),
        COUNT=2,
        EXISTING=sites([(0, ODD)], "NAME:string(18)"),
        WITHIN_KM=1.5,
        ALLOCATION="memory:",
        LINES="memory:",
        REPORT="TEMPORARY_OUTPUT",
        SEED=4321,
    )
    out = result["OUTPUT"]
    assert [name for name in out.fields().names() if "name" in name.lower()] == ["NAME"]
    assert dict(zip(column(out, "NAME"), column(out, "rank"))) == {ODD: None, "Elm": 1, "Cedar": 2}
    steps = -np.diff([mean_km([0]), mean_km([0, 30]), mean_km([0, 30, 10])])
    assert sorted(column(out, "gain")[1:]) == pytest.approx(sorted(steps), rel=1e-3)
    assert column(result["ALLOCATION"], "before_km") == pytest.approx(X, abs=1e-6)
    assert result["COVERED_PERCENT"] == pytest.approx(100 * 840 / 1140)
    assert sum(column(out, "covered")) == pytest.approx(840)
    assert (result["UNREACHED"], result["MEAN_MINUTES"], result["BOUND"]) == (0, None, None)
    lines = dict(zip(column(result["LINES"], "population"), column(result["LINES"], "name")))
    assert (lines[300], lines[40]) == (ODD, "Elm")
    text = words(result)
    for part in (
        ODD,
        "340 people (29.8%) have a shorter trip",
        "Trip (km) Birch 300 2",
        "Random seed 4321",
        "In straight",
    ):
        assert part in text
    assert re.search(r"1 \d Elm 49\.\d{5} 9\.\d{5} 140 ", text)


def test_a_chosen_name_field_and_places_in_another_crs():
    places = layer(
        "Point", [("POINT(9 49.65)", "West"), ("POINT(9.4 49.65)", "East")], "t:string", "EPSG:4326"
    )
    result = run(
        "optimalfacilities",
        **villages(),
        COUNT=1,
        EXISTING=sites([(0, "old", 7)], "name:string code:integer"),
        NAME_FIELD="code",
        PLACES=places,
        PLACE_FIELD="t",
    )
    assert column(result["OUTPUT"], "name") == ["7", "East"]
    assert column(result["OUTPUT"], "in_name") == ["old", None]


def test_a_site_is_named_after_the_district_that_it_stands_in():
    rows = [(square(0, 0, 20), 900, "Large"), (square(20, 9, 1), 1, "Small")]
    districts = layer("Polygon", rows, "people:double name:string")
    plot = layer("Point", [(f"POINT({at(19.5, 9.5)})", 0)])
    result = run(
        "optimalfacilities", POPULATION=districts, FIELD="people", COUNT=1, CANDIDATES=plot
    )
    assert column(result["OUTPUT"], "name") == ["Large"]


def test_the_unserved_are_counted_mapped_and_named():
    result = run(
        "optimalfacilities",
        **villages(),
        COUNT=0,
        EXISTING=sites([(0, 450), (10, None)], "beds:integer"),
        CAPACITY_FIELD="beds",
        CAPACITY=1000,
        OBJECTIVE=1,
        WITHIN_KM=1,
        ALLOCATION="memory:",
        REPORT="TEMPORARY_OUTPUT",
    )
    assert result["COVERED_PERCENT"] == pytest.approx(100 * 650 / 1140)
    assert column(result["OUTPUT"], "covered") == pytest.approx([450, 200])
    short = run(
        "optimalfacilities",
        **villages(),
        COUNT=0,
        EXISTING=sites([(0, 450)], "beds:integer"),
        CAPACITY_FIELD="beds",
        OBJECTIVE=1,
        WITHIN_KM=1,
        ALLOCATION="memory:",
        REPORT="TEMPORARY_OUTPUT",
    )
    assert short["UNSERVED"] == pytest.approx(690)
    assert column(short["ALLOCATION"], "unserved") == pytest.approx([50, 300, 200, 100, 40])
    assert column(short["ALLOCATION"], "facility_id") == [1, None, None, None, None]
    assert column(short["ALLOCATION"], "main_share")[0] == pytest.approx(0.9)
    assert "There is no room for 690 people" in short["log"]
    assert "Birch 300 Cedar 200 Elm 100 Ash 50" in words(short)
    assert "Not served within 1 km: 690 people" in words(short)
    assert "Beyond 1 km: 490 people" in words(result)


def test_a_budget_buys_the_best_plan_that_it_can():
    costs = {1: 50, 9: 30, 20: 10, 29: 35}
    plots = sites([(x, str(x), cost) for x, cost in costs.items()], "name:string price:double")
    given = {**villages(), "CANDIDATES": plots, "COST_FIELD": "price"}
    plans = [plan for size in range(1, 5) for plan in combinations(costs, size)]
    best = min((plan for plan in plans if sum(map(costs.get, plan)) <= 80), key=mean_km)
    result = run("budgetfacilities", **given, BUDGET=80, REPORT="TEMPORARY_OUTPUT")
    assert sorted(map(int, column(result["OUTPUT"], "name"))) == list(best)
    assert (result["COUNT"], result["BUILD_COST"]) == (len(best), sum(map(costs.get, best)))
    assert f"Building costs {result['BUILD_COST']:g}." in words(result)
    cheapest = min(sum(map(costs.get, plan)) + 0.01 * 1140 * mean_km(plan) for plan in plans)
    assert run("budgetfacilities", **given, TRAVEL_COST=0.01)["TOTAL_COST"] == pytest.approx(
        cheapest
    )


def test_closures_say_who_loses_and_by_how_much():
    today = sites(
        [(0, "A", None), (2.5, "B", "no"), (30, "E", "Yes"), (31, "F", "yes")],
        "name:string safe:string",
    )
    result = run(
        "relocatefacilities",
        **villages(),
        EXISTING=today,
        CLOSE=1,
        KEEP_FIELD="safe",
        CLOSED="memory:",
        ALLOCATION="memory:",
        REPORT="TEMPORARY_OUTPUT",
    )
    assert column(result["OUTPUT"], "name") == ["A", "E", "F"]
    assert result["MEAN_DISTANCE_KM"] == pytest.approx(mean_km([0, 30, 31]))
    (closed,) = result["CLOSED"].getFeatures()
    assert (closed["name"], closed["safe"], closed["population"]) == ("B", "no", 500)
    assert (closed["before_km"], closed["after_km"]) == pytest.approx((3.3, 5.2))
    assert "The 500 people whose facility closes travel 5.2 km on average" in result["log"]
    assert re.search(r"Who loses .* Cedar 200 7.50? 10\S* Birch 300 0.50* 2", words(result))


def test_how_many_gives_the_layout_or_says_what_can_be_had():
    given = {**villages(), "MAX_COUNT": 4, "WITHIN_KM": 1.5, "FACILITIES": "memory:"}
    result = run("facilitycount", **given, TARGET_PERCENT=100, REPORT="TEMPORARY_OUTPUT")
    assert result["COUNT"] == len(geometries(result["FACILITIES"])) == 3
    assert column(result["OUTPUT"], "covered_percent")[:2] == pytest.approx(
        [80_000 / 1140, 100_000 / 1140]
    )
    assert "3 new facilities are the fewest" in words(result)
    plots = sites([(1, "a"), (10, "b")])
    short = run(
        "facilitycount", **given, TARGET_PERCENT=95, CANDIDATES=plots, REPORT="TEMPORARY_OUTPUT"
    )
    assert short["COUNT"] is None
    assert "No number of them covers more than 87.7%" in short["log"]
    assert "140 people live beyond" in words(short)


def test_the_report_warns_first_and_names_files_without_their_folders(tmp_path):
    people = towns(20)
    result = run(
        "optimalfacilities",
        POPULATION=saved(people, tmp_path / "my towns.gpkg") + "|subset=population > 50",
        FIELD="population",
        AREA=layer("Polygon", [(square(0, 0, 30), 0)]),
        COUNT=2,
        REPORT="TEMPORARY_OUTPUT",
    )
    text = words(result)
    assert result["warnings"]
    assert all(
        0 < text.find(line) < text.find("The trips") for line in result["warnings"].splitlines()
    )
    assert "my towns.gpkg, population > 50" in text
    assert tmp_path.name not in text


@pytest.mark.parametrize(
    ("algorithm", "changes", "message"),
    [
        ("optimalfacilities", {"OBJECTIVE": 1}, "WITHIN_"),
        ("optimalfacilities", {"NAME_FIELD": "x"}, "no such layer is given"),
        ("optimalfacilities", {"EXISTING": 1, "CAPACITY_FIELD": "x"}, "no field 'x'"),
        (
            "optimalfacilities",
            {"EXISTING": 1, "CAPACITY_FIELD": "debt"},
            "feature 1 .* zero or more",
        ),
        ("optimalfacilities", {"PLACES": 1}, "choose one as .*PLACE_FIELD"),
        ("facilitycount", {"TARGET_PERCENT": 90}, "needs a trip limit"),
        ("budgetfacilities", {"CANDIDATES": 1, "COST_FIELD": "blank"}, "Give a budget"),
        ("budgetfacilities", {"CANDIDATES": 1, "COST_FIELD": "blank", "BUDGET": 5}, "is NULL"),
        ("relocatefacilities", {"EXISTING": 1, "KEEP_FIELD": "word"}, "is 'maybe'"),
    ],
)
def test_what_cannot_work_is_refused_by_name(algorithm, changes, message):
    odd = sites([(0, -5, None, "maybe")] * 2, "debt:integer blank:double word:string")
    layers = {key: odd for key in changes if key in ("EXISTING", "CANDIDATES", "PLACES")}
    with pytest.raises(QgsProcessingException, match=message):
        run(algorithm, **villages(), **{**changes, **layers})


def test_a_proof_is_in_the_numbers_the_log_and_the_report():
    plots = sites([(x, str(x)) for x in (1, 9, 20, 29)])
    result = run(
        "optimalfacilities",
        **villages(),
        COUNT=2,
        CANDIDATES=plots,
        PROVE=True,
        REPORT="TEMPORARY_OUTPUT",
    )
    best = min(map(mean_km, combinations((1, 9, 20, 29), 2)))
    assert 0.99 * best <= result["BOUND"] <= best * (1 + 1e-9)
    assert 0 <= result["GAP_PERCENT"] < 1
    assert result["log"].count("Proven under") == words(result).count("Proven under") == 1
