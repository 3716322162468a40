"""Fair Facilities, on a country small enough to work out by hand."""

import math

import numpy as np
import pytest
from layers import at, built, column, labels_of, layer, opened, run, square, words
from qgis.core import QgsProcessingContext, QgsProcessingException

from facility_networks.processing_provider.reports.sentences import percent_beside
from facility_networks.processing_provider.styles.fairness import (
    standing_of,
    target_style,
)

pytestmark = pytest.mark.usefixtures("provider")
ODD = "<b>Hill's & COUNT</b>"
# West has three large towns, Middle two small ones, and the last zone one that no site is near.
TOWNS = {2: 1000, 8: 900, 14: 800, 24: 70, 34: 30, 50: 10}


def sites(*east):
    return layer("Point", [(f"POINT({at(x, 5)})", f"at {x}") for x in east], "name:string")


def zones(priorities=(1, 1, 1, 1), kind="double", names=("West", "Middle", ODD, "Sea")):
    rows = [(square(20 * k, 0, 20), *own) for k, own in enumerate(zip(names, priorities))]
    return layer("Polygon", rows, f"name:string priority:{kind}", name="districts")


def job(**more):
    people = layer("Point", [(f"POINT({at(x, 5)})", n) for x, n in TOWNS.items()])
    given = {"POPULATION": people, "FIELD": "people", "WITHIN_KM": 1, "EFFORT": 0}
    given |= {"EXISTING": sites(2), "CANDIDATES": sites(8, 14, 24, 34), "ZONES": zones()}
    given |= {"ZONE_TARGET_PERCENT": 60, "COUNT": 2, "OUTPUT": "memory:"}
    return {key: value for key, value in (given | more).items() if value is not None}


def fair(**more):
    return run("fairfacilities", **job(**more))


def test_a_target_its_price_and_the_zone_that_cannot_reach_it():
    result = fair(ZONE_OUTPUT="memory:", REPORT="TEMPORARY_OUTPUT", PROVE=True)
    assert built(result) == {"at 8", "at 24"}
    assert (result["COUNT"], result["WORST_ZONE_PERCENT"]) == (2, 0)
    assert result["COVERED_PERCENT"] == pytest.approx(100 * 1970 / 2810)
    expected = {
        "name": ["West", "Middle", ODD, "Sea"],
        "population": [2700, 100, 10, 0],
        "covered_percent": [100 * 19 / 27, 70, 0, None],
        "before_percent": [100 * 10 / 27, 0, 0, None],
        "plain_percent": [100, 0, 0, None],
        "most_percent": [100, 100, 0, None],
        "shortfall": [0, 0, 60, None],
    }
    for name, values in expected.items():
        assert column(result["ZONE_OUTPUT"], name) == pytest.approx(values), name
    text = words(result)
    for said in (
        "With 2 new facilities, 2 of the 3 zones have at least 60% of their people within 1 km.",
        f"No number of facilities would do for '{ODD}'.",
        "Fairness costs 26 points of coverage, or 730 people.",
        "Proven under these travel times",
    ):
        assert said in text
        assert said in result["log"]
    assert "Middle 100 0.0% 0.0% 70.0% 100.0%" in text
    assert "Zones that cannot reach 60%" in text
    assert "What other targets would cost" in text


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_the_layer_is_coloured_as_the_reports_map_is(tmp_path, suffix):
    written = opened(fair(COUNT=1, ZONE_OUTPUT=str(tmp_path / f"z{suffix}"))["ZONE_OUTPUT"])
    target_style(60).draw(written)
    labels = labels_of(written)
    assert labels == ["Below 60%", "Brought to 60% or more", "Cannot reach 60%", "No people"]
    covered, most, before = np.array([[37, 70, 0, np.nan], [100, 100, 0, np.nan], [37, 0, 0, 0]])
    classes = written.renderer().categories()
    assert [classes[k].label() for k in standing_of(60, covered, most, before)] == labels


def test_the_fewest_and_the_same_plan_scored_again():
    found = fair(COUNT=None, ZONE_TARGET_PERCENT=70.2, PROVE=True)
    assert built(found) == {"at 8", "at 24", "at 34"}
    assert "That is the fewest found." in found["log"]
    assert "no plan adds fewer" in found["log"]
    again = fair(COUNT=0, PINNED=found["OUTPUT"], REPORT="TEMPORARY_OUTPUT")
    assert (again["COUNT"], built(again)) == (0, built(found))
    assert again["COVERED_PERCENT"] == pytest.approx(found["COVERED_PERCENT"])
    assert "Fairness costs" not in words(again)


def test_priority_moves_a_site_and_every_figure_counts_real_people():
    plain = fair(COUNT=1, ZONE_TARGET_PERCENT=None)
    result = fair(
        COUNT=1,
        ZONES=zones((10, None, 1, 1)),
        PRIORITY_FIELD="priority",
        ZONE_OUTPUT="memory:",
        REPORT="TEMPORARY_OUTPUT",
    )
    assert built(result) == {"at 8"}
    assert result["TOTAL_POPULATION"] == plain["TOTAL_POPULATION"] == 2810
    assert sum(column(result["OUTPUT"], "population")) == pytest.approx(2810)
    assert column(result["ZONE_OUTPUT"], "priority") == [10, None, 1, 1]
    assert "without a priority: 1" in result["warnings"]
    assert "stay below 60%: 'Middle' (0%)" in result["warnings"]
    assert "10 1 2,700 37.0% 70.4% 70.4%" in words(result)


def test_with_no_zones_it_is_the_equivalent_trip():
    more = {"ZONES": None, "ZONE_TARGET_PERCENT": None, "WITHIN_KM": None, "EXISTING": None}
    result = fair(COUNT=1, CANDIDATES=sites(8, 14), AVERSION=2, REPORT="TEMPORARY_OUTPUT", **more)
    east, people = np.array(list(TOWNS.items()), float).T
    kappa = 2 * (people @ abs(east - 8)) / (people @ (east - 8) ** 2)
    expected = math.log(np.average(np.exp(kappa * abs(east - 14)), weights=people)) / kappa
    assert built(result) == {"at 14"}
    assert result["EQUIVALENT_TRIP"] == pytest.approx(expected, rel=1e-3)
    assert result["WORST_ZONE_PERCENT"] is None
    assert "Fairness adds" in words(result)


def test_people_outside_the_zones_and_zones_without_names_are_not_dropped():
    few = zones(names=("West", None))
    more = {"ZONE_OUTPUT": "memory:", "REPORT": "TEMPORARY_OUTPUT"}
    result = fair(ZONES=few, ZONE_TARGET_PERCENT=None, **more)
    assert column(result["ZONE_OUTPUT"], "population") == pytest.approx([2700, 100, 10])
    assert column(result["ZONE_OUTPUT"], "plain_km")[2] is None
    assert "outside all the zones" in result["warnings"]
    assert "without a name: 1" in result["warnings"]
    assert "10 people live outside all zones" in words(result)


def test_a_sliver_outside_the_zones_and_a_small_price_are_told_plainly():
    towns = {2: 1e7, 8: 10, 24: 8, 90: 0.2}
    people = layer("Point", [(f"POINT({at(x, 5)})", n) for x, n in towns.items()])
    result = fair(POPULATION=people, COUNT=1, REPORT="TEMPORARY_OUTPUT")
    assert "At most one person (under 0.01%) lives outside" in result["warnings"]
    assert "At most one person lives outside all zones." in words(result)
    assert "Fairness costs 0.00002 points of coverage, or 2 people." in result["log"]


def test_many_zones_are_ranked_in_a_chart_and_the_worst_are_listed():
    rows = [(square(k, 0, 1), f"zone {k}") for k in range(60)]
    people = layer("Point", [(f"POINT({at(k + 0.5, 0.5)})", 10) for k in range(60)])
    result = fair(
        POPULATION=people,
        ZONES=layer("Polygon", rows, "name:string"),
        WITHIN_KM=6,
        REPORT="TEMPORARY_OUTPUT",
    )
    assert "ranks the 60 zones afresh. The table has the worst 50" in words(result)


def test_todays_facilities_alone_may_be_enough():
    result = fair(COUNT=None, EXISTING=sites(2, 8, 24), REPORT="TEMPORARY_OUTPUT")
    assert (result["COUNT"], built(result)) == (0, set())
    assert "With today's facilities, 2 of the 3 zones" in words(result)
    assert "No further site would help." in result["log"]


def test_a_table_of_trips():
    rows = [(f"POINT({at(x, 5)})", f"home {x}", people) for x, people in TOWNS.items()]
    trips = [(None, f"home {x}", f"at {k}", abs(x - k)) for x in TOWNS for k in (2, 8, 14, 24, 34)]
    result = fair(
        POPULATION=layer("Point", rows, "name:string people:double"),
        MATRIX=layer("None", trips, "from_id:string to_id:string km:double"),
        REPORT="TEMPORARY_OUTPUT",
    )
    assert built(result) == {"at 8", "at 24"}
    assert "Fairness costs 26 points" in words(result)


def test_a_layer_with_no_zones_is_refused():
    with pytest.raises(QgsProcessingException, match="'districts' has no zones"):
        fair(ZONES=zones(names=()))


def test_fields_do_not_multiply_when_the_zones_come_back():
    given, counts = zones(), []
    for _ in range(3):
        given = fair(ZONES=given, ZONE_OUTPUT="memory:")["ZONE_OUTPUT"]
        counts.append(len(given.fields()))
    assert counts[2] == counts[1]


@pytest.mark.parametrize(
    ("more", "remedy"),
    [
        ({"ZONES": None}, "give “Zones”"),
        ({"WITHIN_KM": None}, "needs a trip limit"),
        ({"COUNT": None, "ZONE_TARGET_PERCENT": None}, "to find the fewest"),
        ({"ZONE_TARGET_PERCENT": 0}, "above 0, and 100 at most"),
        ({"ZONE_TARGET_PERCENT": 101}, "above 0, and 100 at most"),
        ({"ZONES": None, "ZONE_TARGET_PERCENT": None, "PRIORITY_FIELD": "x"}, "give “Zones”"),
        ({"PRIORITY_FIELD": "poverty"}, "its fields are: 'name', 'priority'"),
        ({"COUNT": 0, "EXISTING": None}, "at least 1"),
        ({"METHOD": 1}, "choose the tuned search"),
    ],
)
def test_the_dialog_refuses_with_the_remedy(provider, more, remedy):
    algorithm = provider.algorithm("fairfacilities")
    is_valid, message = algorithm.checkParameterValues(job(**more), QgsProcessingContext())
    assert not is_valid
    assert remedy in message


@pytest.mark.parametrize("bad", ["0", "-2", "high"])
def test_a_bad_priority_is_refused_by_its_zone(bad):
    with pytest.raises(QgsProcessingException, match=f"'Middle' in 'districts' is '{bad}', but"):
        fair(ZONES=zones(("1", bad, "2", None), "string"), PRIORITY_FIELD="priority")


def test_a_zone_below_the_target_is_not_rounded_up_to_it():
    assert [percent_beside(value, 60) for value in (59.97, 60.0, 60.04)] == [
        "59.9%",
        *["60.0%"] * 2,
    ]
