"""The map in a report."""

import base64
import re

import numpy as np
import pytest
from qgis.core import QgsGeometry
from qgis.PyQt.QtGui import QImage

from facility_networks.algorithms import Raster, Study
from facility_networks.processing_provider.reports.frame import FINE
from facility_networks.processing_provider.reports.map import Map

pytestmark = pytest.mark.usefixtures("qgis_app")
DEGREES, RED = "EPSG:4326", "#ff0000"


def circles(page):
    return np.array(re.findall(r'<circle cx="(\S+)" cy="(\S+)"', page), float)


def picture(page):
    return QImage.fromData(base64.b64decode(re.search(r'base64,([^"]*)', page)[1]))


def test_the_scale_bar_is_true_across_180_degrees_and_no_border_runs_along_it():
    halves = (
        "MULTIPOLYGON(((179 0,180 0,180 1,179 1,179 0)),((-180 0,-179 0,-179 1,-180 1,-180 0)))"
    )
    drawn = Map()
    drawn.areas([bytes(QgsGeometry.fromWkt(halves).asWkb())], DEGREES, "", "#000000")
    drawn.points(np.array([[179.5, 0.5]]), DEGREES, RED)
    drawn.points(np.array([[-179.5 * 111319.49079, 55660.45]]), "EPSG:3857", RED)
    page = drawn.html()
    west, east = circles(page)
    pixels, km = map(float, re.search(r'"scale" d="[^h]*h([\d.]+).*?>(\d+) km<', page).groups())
    assert (east - west) * km / pixels == pytest.approx([111.3, 0], abs=0.3)
    image = picture(page)
    row = [image.pixelColor(x, int(FINE * west[1])).lightness() for x in range(image.width())]
    assert min(row) < 128
    assert min(row[int(FINE * west[0]) : int(FINE * east[0])]) == 255


def test_a_raster_lies_under_its_sites():
    values, drawn = np.array([[1, 9], [np.nan, np.inf]]), Map()
    drawn.raster(values, (10, 1, 0, 51, 0, -1), DEGREES, [5], [RED, "#00ff00", "#0000ff"])
    drawn.points(np.array([[10.5, 50.5], [11.5, 50.5], [10.5, 49.5], [11.5, 49.5]]), DEGREES, RED)
    page = drawn.html()
    under = [
        picture(page).pixelColor(*(FINE * at).astype(int).tolist()).name() for at in circles(page)
    ]
    assert under == [RED, "#00ff00", "#ffffff", "#0000ff"]


def test_thousands_of_sites_on_a_noisy_raster_stay_small_and_their_names_stay_text():
    rng, drawn = np.random.default_rng(0), Map()
    drawn.people(
        Study(Raster(rng.lognormal(0, 3, (1200, 1200)), (0, 0.005, 0, 6, 0, -0.005), DEGREES))
    )
    names = [f"<b>&{k}" for k in range(5000)]
    drawn.points(rng.uniform(0, 6, (5000, 2)), DEGREES, RED, "<i>", rng.random(5000), names)
    page = drawn.html()
    assert len(page) < 1.4e6
    assert len(circles(page)) == 5000
    assert 10 < page.count("&lt;b&gt;&amp;") <= 25
    assert "<b>" not in page
    assert "<i>" not in page
