"""Resilient Facilities, on a road of five towns that can be worked out by hand."""

import numpy as np
import pytest
from layers import (
    EAST,
    NORTH,
    at,
    built,
    column,
    labels_of,
    layer,
    opened,
    run,
    square,
    tiff,
    words,
)
from qgis.core import QgsProcessingContext

from facility_networks.processing_provider.styles.resilience import cover_style
from facility_networks.processing_provider.writing import homes

pytestmark = pytest.mark.usefixtures("provider")
ODD = "<b>Hill's {0} & COUNT</b>"
TOWNS = {0: 100, 2: 200, 10: 300, 12: 400, 30: 50}
EVERYONE = sum(TOWNS.values())
BUSY, LOSS = 0, 1


def sites(*east):
    rows = [(f"POINT({at(x, 0)})", ODD if x == 11 else f"at {x}") for x in east]
    return layer("Point", rows, "name:string")


def job(**more):
    people = layer("Point", [(f"POINT({at(x, 0)})", n) for x, n in TOWNS.items()])
    given = {"POPULATION": people, "FIELD": "people", "WITHIN_KM": 3, "EFFORT": 0, "COUNT": 1}
    given |= {"EXISTING": sites(11), "CANDIDATES": sites(1, 2.5, 11.5, 30), "OUTPUT": "memory:"}
    return {key: value for key, value in (given | more).items() if value is not None}


def resilient(**more):
    return run("resilientfacilities", **job(**more))


def people_in(result):
    names = ("COVERED_PERCENT", "TWICE_PERCENT", "EXPECTED_PERCENT", "AFTER_LOSS_PERCENT")
    return pytest.approx([result[name] * EVERYONE / 100 for name in names])


def test_busy_facilities_and_the_one_that_most_people_depend_on():
    result = resilient(COVER="memory:", CELLS="memory:", REPORT="TEMPORARY_OUTPUT", PROVE=True)
    assert (built(result), result["COUNT"]) == ({"at 1"}, 1)
    assert people_in(result) == [1000, 0, 700, 300]
    for output in ("OUTPUT", "CELLS"):
        assert column(result[output], "lose_cover") == pytest.approx([700, 300])
    expected = {
        "people": list(TOWNS.values()),
        "in_reach": [1, 1, 1, 1, 0],
        "before_in_reach": [0, 0, 1, 1, 0],
        "uncovered": [0, 0, 0, 0, 50],
        "only_one": [100, 200, 300, 400, 0],
        "depends_on": [2, 2, 1, 1, None],
    }
    assert {name: column(result["COVER"], name) for name in expected} == expected
    text = words(result)
    for said in (
        "With 1 new facility, 66.7% of the 1,050 people can expect to find a facility free within "
        "3 km, if each is busy 30% of the time. Today it is 46.7%.",
        f"The loss of '{ODD}' (facility 1) would hurt most: 700 people have no other.",
        "Proven under these travel times",
    ):
        assert said in text
        assert said in result["log"]
    assert "Cover after the worst loss 0.0% 28.6%" in text
    assert f"1 {ODD} Existing 700 700 28.6%" in text
    assert f"Today the worst loss is that of '{ODD}' (facility 1), with 700 people." in text


def test_a_loss_wants_a_second_facility_for_the_same_people():
    result = resilient(RISK=LOSS, BUSY_PERCENT=50, TARGET_PERCENT=66.7, REPORT="TEMPORARY_OUTPUT")
    assert (built(result), result["COUNT"]) == ({"at 11.5"}, 1)
    assert people_in(result) == [700, 700, 525, 700]
    assert "66.6% of the 1,050 people still have a facility" in words(result)
    assert "The target of 66.7% is not met." in words(result)
    assert "No single loss would take anybody out of cover." in words(result)


def test_the_fewest_and_the_same_plan_scored_again():
    found = resilient(RISK=LOSS, COUNT=None, TARGET_PERCENT=90, PROVE=True)
    assert (built(found), found["COUNT"]) == ({"at 1", "at 2.5", "at 11.5"}, 3)
    assert "no plan adds fewer and meets the target" in found["log"]
    again = resilient(RISK=LOSS, COUNT=0, PINNED=found["OUTPUT"], EXISTING=None)
    assert (built(again), again["COUNT"]) == (built(found), 0)
    assert people_in(again) == [1000, 1000, 910, 1000]
    assert again["OUTPUT"].fields().names().count("lose_cover") == 1
    assert "in_lose_cover" not in again["OUTPUT"].fields().names()


def test_todays_facilities_may_be_enough():
    result = resilient(COUNT=None, TARGET_PERCENT=40, REPORT="TEMPORARY_OUTPUT", PROVE=True)
    assert (built(result), result["COUNT"]) == (set(), 0)
    assert "No more are needed for the target of 40%." in words(result)
    assert "Today it is" not in words(result)


def test_a_target_that_cannot_be_met_has_no_count():
    result = resilient(RISK=LOSS, COUNT=None, TARGET_PERCENT=99, REPORT="TEMPORARY_OUTPUT")
    assert result["COUNT"] is None
    assert people_in(result) == [1000, 1000, 910, 1000]
    assert "The allowed places can give 95.24% at most." in words(result)


def test_cover_that_no_plan_can_have_is_explained():
    everyone = resilient(COUNT=None, TARGET_PERCENT=100, CANDIDATES=None, WITHIN_KM=50)
    assert everyone["COUNT"] is None
    assert "is not met. No number of facilities quite reaches it" in everyone["log"]
    assert "It takes two facilities" in resilient(RISK=LOSS, COUNT=0)["log"]


def test_a_polygon_that_straddles_the_limit_counts_its_people_on_each_side():
    rows = [(square(9, -0.05, 0.1), 80), (square(13.92, -0.05, 0.1), 1000)]
    result = resilient(POPULATION=layer("Polygon", rows), COUNT=0, COVER="memory:")
    assert column(result["COVER"], "in_reach") == [1, 1]
    once, uncovered = (sum(column(result["COVER"], own)) for own in ("only_one", "uncovered"))
    assert once + uncovered == pytest.approx(1080)
    assert once == pytest.approx(880, abs=30)
    assert column(result["OUTPUT"], "lose_cover") == pytest.approx([once])


@pytest.mark.parametrize(("suffix", "many"), [(".gpkg", 1), (".shp", homes.MANY_CELLS)])
def test_the_cells_of_a_raster_are_written_and_coloured(tmp_path, monkeypatch, suffix, many):
    monkeypatch.setattr(homes, "MANY_CELLS", many)
    values = np.zeros((1, 40))
    values[0, [0, 20, 39]] = 10, 20, 30
    raster = tiff(tmp_path / "people.tif", values, (EAST, 1000, 0, NORTH + 500, 0, -1000))
    more = {"POPULATION": None, "FIELD": None, "RASTER": raster, "EXISTING": sites(0, 1, 20)}
    path = str(tmp_path / f"cover{suffix}")
    result = resilient(**more, COUNT=0, COVER=path, REPORT="TEMPORARY_OUTPUT")
    written = opened(result["COVER"])
    assert column(written, "population") == pytest.approx([10, 20, 30])
    assert column(written, "depends_on") == [None, 3, None]
    cover_style(True, 1000).draw(written)
    assert labels_of(written) == ["Two", "Only one in reach", "None in reach"]
    assert "20 people have only one, and 30 none" in words(result)


def test_a_second_facility_on_the_same_spot_counts_and_is_pointed_out():
    result = resilient(RISK=LOSS, CANDIDATES=sites(1, 11), REPORT="TEMPORARY_OUTPUT")
    assert people_in(result) == [700, 700, 637, 700]
    assert "on the very spot of another, and are hidden by it: 1." in words(result)


def test_a_share_typed_as_a_fraction_is_warned_of():
    assert "For 30%, type 30." in resilient(BUSY_PERCENT=0.3)["warnings"]


@pytest.mark.parametrize(
    ("more", "remedy"),
    [
        ({"WITHIN_KM": None}, "WITHIN_MINUTES"),
        ({"COUNT": None}, "to find the fewest"),
        ({"BUSY_PERCENT": -1}, "give 0 to 100"),
        ({"BUSY_PERCENT": 101}, "give 0 to 100"),
        ({"TARGET_PERCENT": 0}, "must be above 0"),
        ({"TARGET_PERCENT": 101}, "100 at most"),
        ({"COUNT": 0, "EXISTING": None}, "must be at least 1"),
        ({"METHOD": 1}, "choose the tuned search"),
    ],
)
def test_the_dialog_refuses_with_a_remedy(provider, more, remedy):
    algorithm = provider.algorithm("resilientfacilities")
    is_valid, message = algorithm.checkParameterValues(job(**more), QgsProcessingContext())
    assert not is_valid
    assert remedy in message
