"""A style is tried by drawing with it: a renderer can have the right symbols and show nothing."""

import pytest
from layers import at, layer
from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings, QgsRectangle
from qgis.PyQt.QtCore import QSize

from facility_networks.processing_provider.styles.facilities import facility_style
from facility_networks.processing_provider.styles.symbols import EXISTING, NEW, PINNED


@pytest.mark.parametrize(("pinned", "first"), [(0, NEW), (1, PINNED)])
def test_every_facility_is_drawn_in_its_colour(qgis_app, pinned, first):
    kinds = [(1, None), (0, 1), (0, 2), (None, None)]
    rows = [(f"POINT({at(k, 0)})", 100, *kind) for k, kind in enumerate(kinds)]
    plan = layer("Point", rows, "population:double existing:integer rank:integer")
    facility_style(pinned=pinned).draw(plan)
    box, settings = plan.extent(), QgsMapSettings()
    settings.setLayers([plan])
    settings.setDestinationCrs(plan.crs())
    settings.setOutputSize(QSize(400, 100))
    settings.setExtent(QgsRectangle(box).buffered(500))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    picture = job.renderedImage()
    drawn = [picture.pixelColor(50 + 100 * k, 50).name() for k in range(len(kinds))]
    assert drawn == [EXISTING, first, NEW, NEW]
