"""Layers as the canvas draws them."""

from itertools import combinations

import numpy as np
import pytest
from layers import EAST, NORTH, at, labels_of, layer
from qgis.core import (
    QgsApplication,
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QSize

from facility_networks.algorithms.results import Shares
from facility_networks.processing_provider.styles.allocation import allocation_style
from facility_networks.processing_provider.styles.facilities import (
    CATCHMENT_STYLE,
    EDITED_PLAN_STYLE,
    FACILITY_STYLE,
)
from facility_networks.processing_provider.styles.symbols import apply_style, round_breaks

pytestmark = pytest.mark.usefixtures("provider")


def middle_row(drawn, extent):
    """The lightness of the pixels across a picture 80 wide."""
    settings = QgsMapSettings()
    settings.setLayers([drawn])
    settings.setDestinationCrs(drawn.crs())
    settings.setExtent(extent)
    settings.setOutputSize(QSize(80, 80))
    context = settings.expressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return [job.renderedImage().pixelColor(x, 40).lightness() for x in range(80)]


def test_breaks_are_round_and_divide_the_people_not_the_land():
    trips = np.linspace(0.01, 400, 40_000)
    people = np.exp(-trips / 10)
    breaks = round_breaks(trips, people, 5)
    assert breaks == [2, 5, 10, 15]
    assert np.bincount(np.searchsorted(breaks, trips), people).max() < 0.25 * people.sum()
    assert round_breaks(np.linspace(41, 45, 400), None, 4) == [42, 43, 44]
    assert round_breaks(np.array([0, np.nan]), None, 4) == []


def test_the_names_of_a_crowd_of_new_sites_do_not_overlap():
    rows = [(f"POINT({at(k % 4, k // 4)})", k, f"Poste de santé {k}", 0, 0) for k in range(16)]
    fields = "facility_id:integer name:string existing:integer pinned:integer"
    sites = layer("Point", rows, fields)
    apply_style(sites, EDITED_PLAN_STYLE)
    settings = QgsMapSettings()
    settings.setLayers([sites])
    settings.setDestinationCrs(sites.crs())
    settings.setExtent(sites.extent().buffered(10_000))
    settings.setOutputSize(QSize(400, 400))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    boxes = [own.labelRect for own in job.takeLabelingResults().allLabels()]
    assert len(boxes) >= 4
    assert not any(one.intersects(other) for one, other in combinations(boxes, 2))


def test_facilities_have_a_size_key_labels_that_stay_text_and_whole_people():
    odd = "'); [% 1 + 1 %] <b>"
    rows = [
        (f"POINT({at(k, 0)})", k + 1, name, 5200.4 / (k + 1), k)
        for k, name in enumerate([odd, None])
    ]
    sites = layer(
        "Point", rows, "facility_id:integer name:string population:double existing:integer"
    )
    apply_style(sites, FACILITY_STYLE)
    legend = [item.label() for item in sites.renderer().legendSymbolItems()]
    assert legend == ["People served", "5,000", "2,000", "500", "New", "Existing"]
    text, context, shown = (
        QgsExpression(sites.labeling().settings().fieldName),
        QgsExpressionContext(),
        [],
    )
    for feature in sites.getFeatures():
        context.setFeature(feature)
        shown.append(text.evaluate(context))
    assert shown == [odd, "2"]
    setup = sites.editorWidgetSetup(2)
    formatter = QgsApplication.fieldFormatterRegistry().fieldFormatter(setup.type())
    assert formatter.representValue(sites, 2, setup.config(), None, 5200.4) in ("5200", "5,200")
    assert next(sites.getFeatures())["population"] == 5200.4


def test_an_inputs_own_rank_keeps_its_name():
    theirs = layer("Point", [], "rank:integer share:double residual:double")
    apply_style(theirs, None)
    assert [theirs.attributeAlias(k) for k in range(2)] == ["", ""]
    assert "served" not in theirs.attributeAlias(2)


def test_the_allocation_shows_who_gains_who_loses_and_who_is_left_out():
    before, after = np.array([[9, 2], [3, 3], [1, 5], [np.nan, 4], [np.nan, np.nan]]).T
    shares = Shares(np.arange(5), np.array([0, 0, 0, 0, -1]), np.ones(5), after, before=before)
    rows = [
        (f"POINT({at(0, 0)})", *(None if np.isnan(value) else value for value in pair))
        for pair in zip(before.tolist(), after.tolist())
    ]
    people = layer("Point", rows, "before_km:double distance_km:double")
    apply_style(people, allocation_style(people.wkbType(), shares))
    starts = ["Gains", "No change", "Loses", "Had no facility", "Without a facility"]
    assert [text[: len(start)] for text, start in zip(labels_of(people), starts)] == starts


def test_catchments_have_no_border_along_180_degrees():
    halves = (
        "MULTIPOLYGON(((179 0,180 0,180 1,179 1,179 0)),((-180 0,-179 0,-179 1,-180 1,-180 0)))"
    )
    cells = layer("MultiPolygon", [(halves, 1.0)], crs="EPSG:4326")
    apply_style(cells, CATCHMENT_STYLE)
    row = middle_row(cells, QgsRectangle(178.5, -0.5, 180.5, 1.5))
    assert min(row[:40]) < 220 < min(row[40:])


def test_a_rasters_cells_make_a_surface_at_any_scale():
    cells = layer("Point", [(f"POINT({at(x, 0)})", 1.0) for x in (-0.5, 0.5)], "distance_km:double")
    shares = Shares(np.arange(2), np.zeros(2, np.int64), np.ones(2), np.ones(2))
    apply_style(cells, allocation_style(cells.wkbType(), shares, cell_m=1000))
    for half_m in (2000, 8000):
        box = QgsRectangle(EAST - half_m, NORTH - half_m, EAST + half_m, NORTH + half_m)
        coloured = np.flatnonzero(np.array(middle_row(cells, box)) < 200)
        assert len(coloured) == np.ptp(coloured) + 1 == pytest.approx(80_000 / half_m, abs=2)
