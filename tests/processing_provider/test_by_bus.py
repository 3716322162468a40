"""The algorithms on a travel file with a timetable: a bus from one village to another."""

import re

import pytest
from feeds import MONDAY, write_feed
from layers import EAST, NORTH, UTM, at, column, layer, run, villages
from pyproj import Transformer
from qgis.core import QgsProcessingException

# Of the four villages, one has the facility, one rides, and two walk 10 km to one of those.
MEAN_MINUTES = (0 + 20 + 120 + 120 * 2**0.5) / 4


@pytest.fixture
def travel(tmp_path, provider):
    degrees = Transformer.from_crs(UTM, "EPSG:4326", always_xy=True).transform
    stops = {"A": degrees(EAST + 10_000, NORTH), "B": degrees(EAST, NORTH)}
    feed = write_feed(tmp_path / "bus.zip", stops, {"t": [("A", "08:05:00"), ("B", "08:20:00")]})
    given = {"GTFS": feed, "DEPARTURE": MONDAY.isoformat(), "WINDOW_MINUTES": 1}
    return run("describetravel", OUTPUT=str(tmp_path / "bus.json"), **given)["OUTPUT"]


def test_plans_maps_and_reports_are_in_minutes_and_have_no_km(tmp_path, travel):
    site, report = layer("Point", [(f"POINT({at(0, 0)})", 4000)]), tmp_path / "report.html"
    given = {"POPULATION": villages(), "FIELD": "people", "TRAVEL": travel, "REPORT": str(report)}
    drawn = dict.fromkeys(("ALLOCATION", "LINES", "CELLS"), "memory:")
    for algorithm, more in {
        "optimalfacilities": {"COUNT": 1, "CANDIDATES": site, "CAPACITY": 4000, **drawn},
        "access": {"FACILITIES": site},
        "compareplans": {"PLANS": [site]},
    }.items():
        result = run(algorithm, **given, **more)
        if algorithm != "access":
            assert column(result["OUTPUT"], "mean_min") == pytest.approx([MEAN_MINUTES], rel=0.01)
            assert column(result["OUTPUT"], "mean_km") == [None]
        text = report.read_text(encoding="utf-8")
        assert "at most 1,000 minutes" in text
        assert not re.search(r"\bnan\b", text + str(result["log"]), re.IGNORECASE)


def test_routes_and_networks_are_refused(travel):
    ends = {"ORIGINS": villages(), "DESTINATIONS": villages()}
    with pytest.raises(QgsProcessingException, match="no one route"):
        run("traveltimes", TRAVEL=travel, ROUTES="memory:", **ends)
    with pytest.raises(QgsProcessingException, match=r"cannot use.*GTFS"):
        run("optimalnetwork", FACILITIES=villages(), TRAVEL=travel)
