"""Describe Travel, and the TRAVEL parameter that takes its file."""

import json
from pathlib import Path

import numpy as np
import pytest
from layers import EAST, NORTH, at, layer, run, saved, tiff, villages
from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from facility_networks.algorithms import Mode
from facility_networks.processing_provider.base import Algorithm
from facility_networks.processing_provider.parameters.form import Form
from facility_networks.processing_provider.parameters.travel import add_travel_group
from facility_networks.processing_provider.reading.travel import check_travel, read_travel
from facility_networks.processing_provider.reading.travel_file import travel_name, with_travel_file

pytestmark = pytest.mark.usefixtures("provider")
CORNERS = [(0, 0), (10, 0), (10, 10), (0, 10)]
# From the villages to the clinic, round the ring at 60 km/h; and without its western side.
RING_MINUTES, OPEN_MINUTES = 10, 15


def ring():
    sides = zip(CORNERS, CORNERS[1:] + CORNERS[:1], ("south", "east", "north", "west"))
    rows = [(f"LINESTRING({at(*a)}, {at(*b)})", 60, side) for a, b, side in sides]
    return layer("LineString", rows, "kmh:double side:string", name="ring")


def clinic():
    return layer("Point", [(f"POINT({at(0, 0)})", "a")], "code:string")


def friction(path, **more):
    grid = (EAST - 500, 1000, 0, NORTH + 10_500, 0, -1000)
    return tiff(path, np.full((11, 11), 6.0), grid, **more)


def describe(path, **settings):
    return run("describetravel", OUTPUT=str(path), **settings)["OUTPUT"]


def score(**travel):
    given = {"POPULATION": villages(), "FIELD": "people", "EXISTING": clinic(), "COUNT": 0}
    return run("optimalfacilities", **{**given, "CELLS": None, **travel})


def minutes(**travel):
    return pytest.approx(score(**travel)["MEAN_MINUTES"], rel=2e-3)


def settings_of(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))["settings"]


@pytest.fixture
def dry(tmp_path):
    roads = saved(ring(), tmp_path / "roads.gpkg")
    return describe(tmp_path / "dry.json", NAME="Dry season", ROADS=roads, SPEED_FIELD="kmh")


def test_the_file_is_small_and_its_paths_are_relative(dry):
    assert json.loads(Path(dry).read_text()) == {
        "format": "facility-networks-travel",
        "version": 1,
        "name": "Dry season",
        "settings": {"ROADS": {"path": "roads.gpkg"}, "SPEED_FIELD": "kmh"},
    }


def test_a_plan_and_its_report_see_through_the_file(dry, tmp_path):
    result = score(TRAVEL=dry, WITHIN_MINUTES=12, REPORT=str(tmp_path / "report.html"))
    assert result["MEAN_MINUTES"] == pytest.approx(RING_MINUTES, rel=2e-3)
    assert result["COVERED_PERCENT"] == 75
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    assert "Dry season (dry.json)" in page
    assert "roads.gpkg" in page
    assert "In straight lines" not in page
    assert str(tmp_path) not in page


def test_a_setting_that_is_not_at_its_default_overrides_the_file(dry, tmp_path):
    result = score(TRAVEL=dry, MODE=3, JOIN_M=1)
    assert result["MEAN_MINUTES"] is None
    assert "(MODE) is set here, and overrides" in result["log"]
    assert "JOIN_M" not in result["log"]
    distance = describe(tmp_path / "km.json", ROADS=ring(), MODE=3)
    assert score(TRAVEL=distance, MODE=0)["MEAN_MINUTES"] is None
    (tmp_path / "roads.gpkg").unlink()
    assert minutes(TRAVEL=dry, ROADS=ring()) == RING_MINUTES


class Newer(Algorithm):
    """Has only the short group, and reads one more file as Compare Plans does."""

    def name(self):
        return "newer"

    def initAlgorithm(self, config=None):
        add_travel_group(Form(self))

    def execute(self, run):
        runs = [run, with_travel_file(run, run.parameters["OTHER"])]
        for own in runs:
            check_travel(own)
        return {travel_name(own): read_travel(own, None, None, None) for own in runs}


def test_a_new_algorithm_reads_settings_that_it_does_not_declare(tmp_path):
    one = describe(tmp_path / "one.json", ROADS=ring(), SPEED_FIELD="kmh", TRIP=1, JOIN_M=7)
    two = describe(tmp_path / "two.json", NAME="Wet", FRICTION=friction(tmp_path / "f.tif"))
    algorithm = Newer()
    algorithm.initAlgorithm()
    assert len(algorithm.parameterDefinitions()) == 7
    given = {"TRAVEL": one, "OTHER": two, "MODE": 2, "WITHIN_MINUTES": 9}
    found = algorithm.processAlgorithm(given, QgsProcessingContext(), QgsProcessingFeedback())
    first, other = found["one"], found["Wet"]
    assert (first.roads.mode, first.roads.join_m, first.from_facility) == (Mode.CYCLING, 7, True)
    assert (other.roads, other.from_facility, other.off_road_kmh) == (None, False, 5)
    assert other.friction is not None
    assert first.within_minutes == other.within_minutes == 9
