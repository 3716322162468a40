"""The map in a report."""

import base64
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsGeometry, QgsLayoutItemLegend, QgsPrintLayout, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QImage

from facility_networks.algorithms import Raster, Study
from facility_networks.processing_provider.reports import marks
from facility_networks.processing_provider.reports.backdrop import SEA, Backdrop
from facility_networks.processing_provider.reports.frame import FINE
from facility_networks.processing_provider.reports.map import LAND, Map
from facility_networks.processing_provider.reports.scene import Key, render

pytestmark = pytest.mark.usefixtures("qgis_app")
DEGREES, RED, GREEN, BLUE = "EPSG:4326", "#ff0000", "#00ff00", "#0000ff"


def wkb(text):
    return bytes(QgsGeometry.fromWkt(text).asWkb())


def picture(page):
    return QImage.fromData(base64.b64decode(re.search(r'base64,([^"]*)', page)[1]))


def colours_at(drawn, lonlat):
    image, at = picture(drawn.html()), FINE * drawn.frame().place(np.array(lonlat, float), DEGREES)
    return [image.pixelColor(x, y).name() for x, y in at.astype(int).tolist()]


def labels(page):
    """Those that QGIS has drawn, on each picture."""
    return [own.split("; ") for own in re.findall(r"<desc>(.*?)</desc>", page)]


def test_the_scale_bar_is_true_across_180_degrees_and_no_border_runs_along_it():
    halves = (
        "MULTIPOLYGON(((179 0,180 0,180 1,179 1,179 0)),((-180 0,-179 0,-179 1,-180 1,-180 0)))"
    )
    drawn = Map()
    drawn.areas([wkb(halves)], DEGREES, "", "#000000")
    drawn.points(np.array([[179.5, 0.5]]), DEGREES, RED)
    drawn.points(np.array([[-179.5 * 111319.49079, 55660.45]]), "EPSG:3857", BLUE)
    page = drawn.html()
    image = picture(page)
    row = np.array([image.pixel(x, image.height() // 2) for x in range(image.width())])
    west, east = (np.flatnonzero(row == QColor(own).rgb()) for own in (RED, BLUE))
    pixels, km = map(float, re.search(r'"scale" d="[^h]*h([\d.]+).*?>(\d+) km<', page).groups())
    assert (east.mean() - west.mean()) / FINE * km / pixels == pytest.approx(111.3, abs=0.4)
    assert (row[: west[0]] & 255).min() < 128
    assert (row[west[-1] + 4 : east[0] - 4] == QColor("white").rgb()).all()


def test_a_raster_lies_under_its_sites_and_leaves_no_file():
    values, drawn = np.array([[1, 9], [np.nan, np.inf]]), Map()
    drawn.raster(values, (10, 1, 0, 51, 0, -1), DEGREES, [5], [RED, GREEN, BLUE])
    drawn.points(np.array([[10.2, 50.2]]), DEGREES, "#000000")
    files = gdal.ReadDirRecursive("/vsimem") or []
    found = colours_at(
        drawn, [[10.5, 50.5], [11.5, 50.5], [10.5, 49.5], [11.5, 49.5], [10.2, 50.2]]
    )
    assert found == [RED, GREEN, "#ffffff", BLUE, "#000000"]
    assert (gdal.ReadDirRecursive("/vsimem") or []) == files


def test_the_world_has_land_and_sea_and_no_line_runs_round_it():
    drawn = Backdrop()
    drawn.countries()
    drawn.specks(np.array([[-170.0, -50], [0, 70], [170, -50], [90, 0], [-90, 0]]), DEGREES, BLUE)
    drawn.lines([wkb("LINESTRING(2e7 -5621521, 2.01e7 -5621521)")], "EPSG:3857", RED, 9)
    drawn.areas([wkb("POLYGON((0 0,40 0,40 40,0 40,0 0),(9 9,9 30,30 30,30 9,9 9))")], DEGREES, RED)
    assert colours_at(drawn, [[-20, -45], [4, 20], [20, 26]]) == [SEA, RED, LAND]


def test_thousands_of_sites_on_a_noisy_raster_stay_small_and_their_names_stay_text():
    rng, drawn = np.random.default_rng(0), Map()
    drawn.people(
        Study(Raster(rng.lognormal(0, 3, (1200, 1200)), (0, 0.005, 0, 6, 0, -0.005), DEGREES))
    )
    names = [f"<b>{k}+1" for k in range(5000)]
    drawn.points(rng.uniform(0, 6, (5000, 2)), DEGREES, RED, "<i>", rng.random(5000), names)
    page = drawn.html()
    assert len(page) < 1.1e6
    assert 10 < len(labels(page)[0]) <= 25
    assert set(labels(page)[0]) <= {f"&lt;b&gt;{k}+1" for k in range(25)}
    assert "<b>" not in page
    assert "<i>" not in page


def test_sites_that_huddle_are_named_on_a_closer_map_also_on_a_thread():
    huddle = 0.5 + 0.01 * np.array([[x, y] for x in range(3) for y in range(4)])
    names = [f"Health post {k}" for k in range(14)]
    drawn = Map()
    xy = np.vstack([[[0, 0], [3, 1]], huddle])
    drawn.points(xy, DEGREES, RED, names=names, shape="square")
    drawn.fitted(lambda sheet: sheet.keys.append(Key(f"Pixel of {sheet.frame.metres}", RED)))
    with ThreadPoolExecutor(1) as pool:
        page = pool.submit(drawn.html).result()
    whole, closer = labels(page)
    coarse, fine = map(float, re.findall(r"Pixel of ([\d.]+)", page))
    assert coarse > 5 * fine
    assert set(names[:2]) <= set(whole) < set(names)
    assert len(closer) > len(whole) - 2


def test_without_fonts_no_labels_cover_the_map(monkeypatch):
    drawn = Map()
    drawn.points(np.array([[0.0, 0], [1, 1]]), DEGREES, RED, names=["Mill", "Moor"])
    assert sorted(labels(drawn.html())[0]) == ["Mill", "Moor"]
    # As Qt measures letters when it has no font.
    monkeypatch.setattr(marks.QFontMetrics, "horizontalAdvance", lambda _, text: 100 * len(text))
    assert labels(drawn.html()) == [[""]]


def test_a_name_lies_over_its_place_unless_a_site_does():
    drawn, places = Map(), np.array([[0.0, 0], [1, 1]])
    drawn.points(places[:1], DEGREES, RED)
    drawn.points(places, DEGREES, BLUE, names=["Taken", "Free"], shape="name")
    scene = drawn.on(drawn.frame(), "")
    boxes = {own.labelText: own.labelRect for own in render(scene.frame, scene.layers)[1]}
    taken, free = (own.geometry().asPoint() for own in scene.layers[0].getFeatures())
    assert boxes["Free"].contains(free)
    assert not boxes["Taken"].contains(taken)


def test_a_scene_has_the_size_asked_for_and_a_legend_of_its_keys(tmp_path):
    drawn = Backdrop()
    drawn.raster(np.array([[1.0, 9]]), (10, 1, 0, 51, 0, -1), DEGREES, [5], [RED, GREEN, BLUE])
    drawn.key("Far", GREEN)
    drawn.key("Near", RED)
    drawn.areas([wkb("POLYGON((10 50,11 50,11 51,10 50))")], DEGREES, ["#123456"])
    drawn.key("Areas", "#123456")
    drawn.key("Wide", BLUE, "line", 3)
    xy = np.array([[10.5, 50.5], [11.5, 50.5]])
    drawn.points(xy, DEGREES, BLUE, "[% 1+1 %]", np.array([100.0, 50]), sized_by="People")
    scene = drawn.scene((100, 120), str(tmp_path), (np.array([[10.0, 50], [12, 51]]), DEGREES), 3)
    assert scene.extent.width() / scene.extent.height() == pytest.approx(100 / 120, rel=0.005)
    assert all(own.isValid() and own.crs() == scene.crs for own in scene.layers)
    assert scene.extent.contains(scene.layers[0].extent())
    assert scene.layers[0].featureCount() == 2
    project = QgsProject()
    layout = QgsPrintLayout(project)
    legend = QgsLayoutItemLegend(layout)
    legend.setAutoUpdateModel(False)
    model = legend.model()
    scene.fill_legend(model.rootGroup())
    entries = [
        entry.data(Qt.ItemDataRole.DisplayRole).replace("\N{ZERO WIDTH SPACE}", "")
        for node in model.rootGroup().children()
        for entry in model.layerLegendNodes(node) or [model.legendNodeEmbeddedInParent(node)]
    ]
    assert entries == ["[% 1+1 %]", "Wide", "Areas", "Near", "Far", "100", "20", "10"]
    near = drawn.scene((100, 120), str(tmp_path), (xy[:1], DEGREES), 3)
    assert near.layers[0].featureCount() == 1
