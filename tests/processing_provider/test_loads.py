"""What reports say of capacities, and of coverage if trips were longer."""

from pathlib import Path

import numpy as np
import pytest
from layers import at, layer, run, square
from qgis.PyQt.QtGui import QTextDocumentFragment

pytestmark = pytest.mark.usefixtures("provider")
REPORT = {"REPORT": "TEMPORARY_OUTPUT"}


def sites(rows, field="name:string"):
    return layer("Point", [(f"POINT({at(km, 0)})", value) for km, value in rows], field)


def villages():
    rows = [(0, 500), (2, 300), (10, 200), (30, 100), (31, 40)]
    return {"POPULATION": sites(rows, "people:integer"), "FIELD": "people"}


def words(result):
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    return " ".join(QTextDocumentFragment.fromHtml(page).toPlainText().split())


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("objective", range(4))
def test_a_report_has_each_load_and_the_shortfall(objective, split):
    existing = sites([(0, 800), (30, 140), (50, 0)], "beds:integer")
    job = {"EXISTING": existing, "CAPACITY_FIELD": "beds", "OBJECTIVE": objective, "SPLIT": split}
    result = run("optimalfacilities", **villages(), **job, **REPORT, COUNT=0, WITHIN_KM=2.2)
    assert result["UNSERVED"] == pytest.approx(200)
    assert "200 people (17.5%) find no room" in result["warnings"]
    text = words(result)
    assert "room for 940 in all, which is 200 too few" in text
    assert "People Capacity Load (%)" in text
    assert " 800 800 100 " in text
    assert "were 20% longer and everyone kept the same facility, 56.1% would" in text


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("objective", range(4))
def test_facilities_with_no_room_at_all_are_reported(objective, split):
    job = {"EXISTING": sites([(0, 0)], "beds:integer"), "CAPACITY_FIELD": "beds", "SPLIT": split}
    job.update(OBJECTIVE=objective, ALLOCATION="memory:", LINES="memory:", PROVE=True)
    result = run("optimalfacilities", **villages(), **job, **REPORT, COUNT=0, WITHIN_KM=2)
    assert result["UNSERVED"] == 1140
    assert "none of the 1,140 people are served" in words(result)


def test_each_algorithm_gives_the_coverage_with_longer_trips():
    job = {**villages(), **REPORT, "WITHIN_KM": 2.2}
    one, far = sites([(0, "A")]), sites([(30, "B")])
    result = run("optimalfacilities", **job, COUNT=1, EXISTING=one, CANDIDATES=far, OBJECTIVE=1)
    assert "If trips were 20% longer, 56.1% would be within the limit." in result["log"]
    assert "70.2% were within the limit (43.9% with trips 20% longer)" in result["log"]
    assert "70.2% 82.5% If trips were 20% longer 43.9% 56.1%" in words(result)
    result = run(
        "facilitycount", **job, MAX_COUNT=1, EXISTING=one, CANDIDATES=far, TARGET_PERCENT=80
    )
    assert "82.46% within the limit. If trips were 20% longer, it would be 56.14%." in result["log"]
    assert "82.5% of people within 2.2 km (56.1% with trips 20% longer)" in words(result)


def test_coverage_of_a_polygon_with_longer_trips_is_that_of_a_smaller_circle():
    area = layer("Polygon", [(square(-10, -10, 20), 4000)])
    job = {"POPULATION": area, "FIELD": "people", "FACILITIES": sites([(0, "A")]), "ZONES": area}
    text = words(run("access", **job, **REPORT, WITHIN_KM=6))
    now, slower = (f"{np.pi * km**2 / 400:.1%}" for km in (6, 5))
    assert f"If trips were 20% longer, {slower} would be within" in text
    assert f" {now} {slower} " in text


def test_a_report_lists_facilities_by_their_own_ids():
    existing = sites([(0, 71), (10, 72), (30, 93)], "facility_id:integer")
    job = {"EXISTING": existing, "CLOSE": 1, "COUNT": 0}
    text = words(run("relocatefacilities", **villages(), **job, **REPORT))
    assert "Longer by (km) 72 " in text
    assert "Longest (km) 71 " in text
