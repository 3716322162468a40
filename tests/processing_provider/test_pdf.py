"""The pack's PDF and layout, from a made-up pack that is as awkward as a real one can be."""

import itertools
import re
import threading
from dataclasses import replace

import numpy as np
import pytest
from layers import Feedback, run, towns
from qgis.core import (
    QgsGeometry,
    QgsLayoutFrame,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsLayoutItemPage,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication

from facility_networks.algorithms import Cancelled
from facility_networks.processing_provider.host.main_thread import on_main_thread
from facility_networks.processing_provider.reports.map import Map
from facility_networks.processing_provider.reports.pack.content import (
    ColumnKind,
    Pack,
    PackColumn,
    PackMap,
    PackTable,
    ZonePage,
)
from facility_networks.processing_provider.run import Run
from facility_networks.processing_provider.tools.compare_plans import ComparePlans
from facility_networks.processing_provider.writing import pdf
from facility_networks.processing_provider.writing.layout import pages
from facility_networks.processing_provider.writing.layout.flow import BOTTOM, TOP, PageFlow

pytestmark = pytest.mark.usefixtures("qgis_app")
TRAP = "[% 6 * 7 %] $CURRENT_DATE <b>Thiès</b> Ελλάδα"
TITLE = f"{TRAP} " + "Vingt nouveaux hôpitaux " * 6
ROWS, CRS = 70, "EPSG:32628"


def table(rows):
    names = [TRAP, "W" * 90, "Saint-Louis du Sénégal " * 5, *map(str, range(rows))][:rows]
    people = PackColumn("Personnes au-delà de la limite", ColumnKind.PEOPLE, np.full(rows, 1.2e8))
    return PackTable(TRAP, [PackColumn("Zone", ColumnKind.TEXT, names), *[people] * 7], TITLE)


def awkward_pack():
    drawn = Map()
    cells = (300_000, 1000, 0, 1_600_000, 0, -1000)
    drawn.raster(np.arange(48.0).reshape(6, 8), cells, CRS, [20], ["#ffeecc", "#884488"], "ab")
    drawn.points(np.array([[302_000.0, 1_597_000]]), CRS, "#007a4d", TITLE, names=["Touba"])
    shown = PackMap(TITLE, TRAP, drawn)
    ring = "POLYGON((301000 1596000, 304000 1596000, 303000 1599000, 301000 1596000))"
    zone = ZonePage(
        TRAP, bytes(QgsGeometry.fromWkt(ring).asWkb()), CRS, TITLE, [("a", "1")], table(2)
    )
    return Pack(
        title=TITLE,
        subject=TRAP,
        answer=TITLE,
        headline=[("1 234 567 890", TRAP)] * 4,
        remarks=[TITLE],
        warnings=[TITLE * 30],
        summary=[table(3)],
        maps=[shown] * 3,
        by_zone=[table(ROWS + 1)],
        building=[],
        sites=[],
        zone_pages=[zone],
        zone_map=shown,
        settings=[("Population", "/a/long/path" * 30)],
        notes=[TRAP],
    )


def small_pack():
    pack = awkward_pack()
    return replace(pack, maps=pack.maps[:1], warnings=[], summary=[], by_zone=[], zone_pages=[])


def new_run(path, project):
    context = QgsProcessingContext()
    context.setProject(project)
    return Run(ComparePlans().create(), {"PDF": str(path)}, context, Feedback())


def items(layout, kind):
    return [item for item in layout.items() if isinstance(item, kind)]


@pytest.fixture(scope="module")
def made(qgis_app, tmp_path_factory):
    """The PDF's bytes, and the project as it is when it has been saved and opened again."""
    folder, project = tmp_path_factory.mktemp("pack"), QgsProject()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pages, "MOST_ROWS", ROWS)
        pdf.write_pdf(new_run(folder / "pack.pdf", project), awkward_pack())
    project.write(str(folder / "project.qgs"))
    project.clear()
    project.read(str(folder / "project.qgs"))
    yield (folder / "pack.pdf").read_bytes(), project, project.layoutManager().layouts()[0]
    project.clear()


def test_the_pdf_has_every_page_and_real_text(made):
    written, _, layout = made
    assert len(re.findall(rb"/Type /Page\b", written)) == layout.pageCollection().pageCount() > 4
    assert b"/ToUnicode" in written and written.rstrip().endswith(b"%%EOF")


def test_users_text_stays_text(made):
    layout = made[2]
    assert layout.itemById("subject").currentText() == TRAP
    assert layout.itemById("footer 2").currentText().startswith(TRAP)
    texts = [label.currentText() for label in items(layout, QgsLayoutItemLabel)]
    assert not any("42" in text for text in texts)
    assert f"2 / {layout.pageCollection().pageCount()}" in texts


def test_nothing_overlaps_or_leaves_its_page(made):
    layout = made[2]
    placed = [own for own in items(layout, QgsLayoutItem) if not isinstance(own, QgsLayoutItemPage)]
    assert len({item.id() for item in placed} - {""}) == len(placed)
    boxes = {
        item.id(): item.mapRectToScene(item.rect()).adjusted(0.1, 0.1, -0.1, -0.1)
        for item in placed
    }
    for item in placed:
        page = layout.pageCollection().page(item.page())
        assert page.mapRectToScene(page.rect()).adjusted(17, 17, -17, -8).contains(boxes[item.id()])
    assert not [
        (a, b) for a, b in itertools.combinations(boxes, 2) if boxes[a].intersects(boxes[b])
    ]


def test_a_long_table_runs_on_with_its_header_and_says_where_the_rest_is(made):
    layout = made[2]
    for frame in items(layout, QgsLayoutFrame):
        size = frame.multiFrame().totalSize()
        assert size.height() <= frame.rect().height() + 0.01 and size.width() < 174.5
    parts = [own.multiFrame() for own in items(layout, QgsLayoutFrame) if "zones" in own.id()]
    assert len(parts) > 1 and all(part.tableContents()[0][0].content() == "Zone" for part in parts)
    assert sum(len(part.tableContents()) - 1 for part in parts) == ROWS
    assert "first 70 of the 71 rows" in layout.itemById("zones rest").text()


def test_the_maps_share_an_extent_and_keep_their_layers_out_of_sight(made):
    _, project, layout = made
    first, last = (layout.itemById(f"map {k}").extent() for k in (1, 3))
    assert (last.width(), last.height()) == pytest.approx((first.width(), first.height()), rel=0.01)
    (group,) = project.layerTreeRoot().children()
    assert not (group.isVisible() or group.isExpanded())
    layers = [layer for item in items(layout, QgsLayoutItemMap) for layer in item.layers()]
    assert {layer.id() for layer in layers} == set(group.findLayerIds())
    assert all(layer.isValid() and layer.crs().isValid() for layer in layers)
    sites = layout.itemById("map 1").layers()[0]
    assert [site["name"] for site in sites.getFeatures()] == ["Touba"] and sites.labelsEnabled()


def test_maps_with_the_same_classes_share_a_legend(made):
    assert made[2].itemById("map 1 legend") and not made[2].itemById("map 2 legend")


def test_no_few_lines_are_alone_on_a_page():
    project = QgsProject()
    flow = PageFlow(project, "")
    flow.y = BOTTOM - 100
    flow.keep_together(90)
    assert flow.y == BOTTOM - 100
    flow.keep_together(110)
    assert flow.y == TOP
    sip.delete(flow.layout)


def test_a_second_pack_replaces_nothing_and_a_failed_run_takes_it_back(made, tmp_path):
    project = made[1]
    layers, run = set(project.mapLayers()), new_run(tmp_path / "pack.pdf", project)
    pdf.write_pdf(run, small_pack())
    assert len({layout.name() for layout in project.layoutManager().layouts()}) == 2
    for undo in reversed(run.undo):
        undo()
    assert project.layoutManager().layouts() == [made[2]] and set(project.mapLayers()) == layers
    assert len(project.layerTreeRoot().children()) == 1 and not list(tmp_path.iterdir())


def test_without_a_project_only_the_pdf_is_left(tmp_path):
    pdf.write_pdf(new_run(tmp_path / "pack", None), small_pack())
    assert [path.name for path in tmp_path.iterdir()] == ["pack.pdf"]


def test_cancel_between_pages_keeps_the_earlier_pdf(tmp_path, monkeypatch):
    (tmp_path / "pack.pdf").write_text("earlier")
    project = QgsProject()
    run, export = new_run(tmp_path / "pack.pdf", project), pdf.export

    def cancelled(*given):
        run.feedback.cancel()
        yield from export(*given)

    monkeypatch.setattr(pdf, "export", cancelled)
    with pytest.raises(Cancelled):
        pdf.write_pdf(run, small_pack())
    for undo in reversed(run.undo):
        undo()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
    assert not (project.mapLayers() or project.layoutManager().layouts())


def test_work_is_carried_to_the_main_thread():
    found = []
    thread = threading.Thread(
        target=lambda: found.append(on_main_thread(threading.get_ident, bool))
    )
    thread.start()
    while thread.is_alive():
        QCoreApplication.processEvents()
    assert found == [threading.get_ident()]


def test_without_fonts_a_pdf_is_refused_before_the_work(provider, tmp_path, monkeypatch):
    monkeypatch.setattr(pdf, "has_fonts", lambda: False)
    job = {"POPULATION": towns(), "PLANS": [towns(3)], "PDF": str(tmp_path / "pack.pdf")}
    with pytest.raises(QgsProcessingException, match="no fonts"):
        run("compareplans", **job)
    assert list(tmp_path.iterdir()) == []
