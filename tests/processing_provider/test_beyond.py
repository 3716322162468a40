"""Who a report shows beyond the limit, the facilities that it calls idle, and its numbers."""

import base64
import re
from pathlib import Path

import numpy as np
import pytest
from layers import at, column, layer, run, square, words
from qgis.PyQt.QtGui import QColor, QImage

from facility_networks.algorithms.language.rules import language_of
from facility_networks.algorithms.words import speaking
from facility_networks.processing_provider.reports import map_html
from facility_networks.processing_provider.reports.beyond import BEYOND
from facility_networks.processing_provider.reports.chart import LETTER, ORANGE, WIDTH, Chart
from facility_networks.processing_provider.reports.page import Page, aligned, headcounts
from facility_networks.processing_provider.reports.sentences import idle_sentence, percent, trip
from facility_networks.processing_provider.styles.symbols import key_values

pytestmark = pytest.mark.usefixtures("provider")


def sites(*rows):
    return layer("Point", [(f"POINT({at(x, 0)})", name) for x, name in rows], "name:string")


def villages():
    rows = [(f"POINT({at(x, 0)})", people) for x, people in ((0, 500), (20, 21.8), (40, 87.2))]
    return {"POPULATION": layer("Point", rows), "FIELD": "people", "REPORT": "TEMPORARY_OUTPUT"}


def painted(result):
    """How far across the first map each pixel of the colour of those beyond is, from 0 to 1."""
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    image = QImage.fromData(base64.b64decode(re.search(r'base64,([^"]+)', page)[1]))
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    pixels = pixels.reshape(image.height(), image.width(), 4).astype(np.int64)
    is_beyond = np.abs(pixels - QColor(BEYOND).getRgb()).max(axis=2) < 25
    return np.nonzero(is_beyond)[1] / image.width()


def test_circles_go_with_the_people_and_an_idle_facility_is_named():
    existing = sites((0, "Mill"), (-1, "<b>Hill"))
    result = run("optimalfacilities", **villages(), COUNT=0, EXISTING=existing, WITHIN_KM=5)
    text, across = words(result), painted(result)
    assert "2 existing facilities Optimal Facilities · Population" in text
    assert "1 facility serves nobody: '<b>Hill' (id 2)." in text
    assert "1 of the 2 facilities serves nobody." in result["warnings"]
    assert text.count("serves nobody") == 1
    assert "Go by the percentages" not in text
    assert "Beyond 5 km: 109 people" in text
    assert "The largest circle: 87 people" in text
    assert across.min() > 0.4
    assert (across > 0.75).sum() / (across < 0.75).sum() == pytest.approx(4, rel=0.2)


def test_only_the_part_of_a_polygon_that_is_beyond_is_drawn_and_counted():
    district = layer("Polygon", [(square(0, 0, 10), 1e6, "Vale")], "people:double name:string")
    given = {"POPULATION": district, "FIELD": "people", "REPORT": "TEMPORARY_OUTPUT"}
    result = run("optimalfacilities", **given, COUNT=0, EXISTING=sites((0, "Mill")), WITHIN_KM=12)
    count = f"{1e4 * (100 - result['COVERED_PERCENT']):,.0f}"
    for said in (f"Beyond 12 km: {count} people", f"12 km (people) {count}", f"Vale {count}"):
        assert said in words(result)
    assert painted(result).min() > 0.55


def test_a_count_for_a_mean_trip_maps_them_too():
    given = {**villages(), "MAX_COUNT": 1, "WITHIN_KM": 5, "EFFORT": 0}
    text = words(run("facilitycount", **given))
    assert "Up to 1 new facility How Many Facilities" in text
    assert "Beyond 5 km: 109 people" in text


def test_those_with_a_rivals_store_in_reach_are_not_beyond():
    stores = {"EXISTING": sites((0, "Mill"), (10, "Moor")), "RIVALS": sites((20, "Theirs"))}
    text = words(run("marketshare", **villages(), **stores, COUNT=0, WITHIN_KM=5))
    assert "No store within 5 km: 87 people" in text
    assert "1 of our stores has no customers: 'Moor' (id 2)." in text


def test_shares_of_a_whole_give_no_fraction_of_a_person():
    shares = layer("Point", [(f"POINT({at(x, 0)})", own) for x, own in ((0, 0.7), (20, 0.3))])
    given = {**villages(), "POPULATION": shares, "EXISTING": sites((0, "Mill"), (9, "Moor"))}
    text = words(run("optimalfacilities", **given, COUNT=0, WITHIN_KM=5))
    assert "The population adds up to only 1," in text
    assert "People served:" not in text
    assert key_values(2.5, 0.1, is_people=True) == [2, 1]
    assert key_values(2.5, 0.1, is_people=False) == [2, 1, 0.2]


def test_a_map_that_fails_costs_neither_the_plan_nor_its_report(monkeypatch):
    def fail(*_):
        raise MemoryError("<b>Hill")

    monkeypatch.setattr(map_html, "render", fail)
    with pytest.warns(RuntimeWarning, match="MemoryError"):
        result = run("optimalfacilities", **villages(), COUNT=0, EXISTING=sites((0, "Mill")))
    assert column(result["OUTPUT"], "name") == ["Mill"]
    assert "The map could not be drawn: MemoryError('<b>Hill')" in words(result)


def test_only_several_of_many_idle_facilities_are_named():
    said = idle_sentence(np.array([1.0] + [0.0] * 11), range(1, 13), [None] * 12)
    assert said.startswith("11 facilities serve nobody: id 5; id 6;")
    assert said.endswith("id 12 and 3 more.")


def test_a_page_has_its_languages_numbers():
    with speaking(language_of("es")):
        assert aligned(np.array([1234.5, 2.5, 2.0])) == ["1.234,50", "2,50", "2,00"]
        assert headcounts(np.array([239344.154, 21.8, 0.2])) == ["239.344", "22", "<1"]
        assert percent(9999, 10000) == "99,9\u00a0%"
        assert trip(2.5, False) == "2,5 km"
        assert '<html lang="es">' in Page("", "", "").html()


def test_a_long_legend_takes_more_lines():
    chart, label = Chart("x", "y"), "Longer than a third of the chart is wide"
    for _ in range(4):
        chart.line([0, 1], [0, 1], ORANGE, label)
    svg = chart.svg()
    places = np.array(re.findall(rf'<text x="(\S+)" y="(\S+)"[^>]*>{label}', svg), float)
    assert len(np.unique(places, axis=0)) == 4
    assert places[:, 0].max() + LETTER * len(label) <= WIDTH
    assert places[:, 1].min() - 12 > int(re.search(r'viewBox="0 (\S+)', svg)[1])
