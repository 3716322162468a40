"""What is in the layer tree, and what is drawn, once outputs are loaded."""

import gc
from pathlib import Path

import numpy as np
import pytest
from layers import at, column, layer, run, square, towns
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication

from facility_networks.processing_provider.styles.density import density_classes
from facility_networks.processing_provider.styles.law import service_classes, service_style
from facility_networks.processing_provider.styles.symbols import apply_style
from facility_networks.processing_provider.writing import apart, canvas


@pytest.fixture
def root(provider, monkeypatch):
    # Later versions use the desktop's layer panel where there is one, and the test's has none.
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    QgsProject.instance().clear()
    yield QgsProject.instance().layerTreeRoot()
    QgsProject.instance().clear()


def load(algorithm, **parameters):
    import processing

    parameters = {"OUTPUT": "TEMPORARY_OUTPUT", **parameters}
    processing.runAndLoadResults(f"facilitynetworks:{algorithm}", parameters)
    QCoreApplication.processEvents()


def drawn(root):
    return [node.layer() for node in root.findLayers() if node.isVisible()]


def legend(of):
    return [item.label() for item in of.renderer().legendSymbolItems()]


def people():
    return {"POPULATION": towns(), "FIELD": "population"}


def districts():
    rows = [(square(25 * k, 0, 25), count) for k, count in enumerate((300, 1200, None, 7000))]
    return QgsProject.instance().addMapLayer(layer("Polygon", rows))


@pytest.mark.parametrize(
    "output",
    ["{}/a.gpkg", "{}/a.shp", "{}/a.geojson", """ogr:dbname='{}/a.gpkg' table="b" (geom)"""],
)
def test_a_second_run_onto_the_same_file_shows_only_the_new_plan(root, tmp_path, output):
    job = {**people(), "OUTPUT": output.format(tmp_path), "CELLS": "TEMPORARY_OUTPUT", "EFFORT": 0}
    load("optimalfacilities", **job, COUNT=2)
    first = drawn(root)[0]
    assert len(list(first.getFeatures())) == 2
    load("optimalfacilities", **job, COUNT=5)
    assert [len(list(each.getFeatures())) for each in drawn(root)] == [5, 5]
    assert first in drawn(root)
    assert first.featureCount() == 5


def test_layers_follow_their_file_even_if_the_run_loads_nothing(root, tmp_path):
    sites, density = str(tmp_path / "a.gpkg"), str(tmp_path / "a.tif")
    run("optimalfacilities", **people(), OUTPUT=sites, COUNT=2)
    run("smoothdensity", **people(), OUTPUT=density, CELL_KM=4)
    own = [QgsVectorLayer(sites, "mine"), QgsRasterLayer(density, "mine too")]
    QgsProject.instance().addMapLayers(own)
    assert len(list(own[0].getFeatures())) == 2
    columns = own[1].width()
    run("optimalfacilities", **people(), OUTPUT=sites, COUNT=3)
    run("smoothdensity", **people(), OUTPUT=density, CELL_KM=1)
    QCoreApplication.processEvents()
    assert len(list(own[0].getFeatures())) == 3
    assert own[1].width() > 3 * columns


def test_a_cartogram_and_the_true_map_are_never_drawn_together(root):
    source = districts()
    unticked = QgsProject.instance().addMapLayer(towns())
    root.findLayer(unticked).setItemVisibilityChecked(False)
    job = {"POPULATION": source, "FIELD": "people"}
    load("powercartogram", **job, FACILITIES=towns(5), OUTPUT_FACILITIES="TEMPORARY_OUTPUT")
    (first,) = root.findGroups()
    inside = [node.layer() for node in first.findLayers()]
    assert [each.name() for each in inside] == ["Facilities on the cartogram", "Cartogram"]
    assert drawn(root) == inside
    first.setItemVisibilityChecked(False)
    assert drawn(root) == [source]
    first.setItemVisibilityChecked(True)
    load("powercartogram", **job, EXPONENT=0.5)
    assert drawn(root) == [node.layer() for node in root.findGroups()[0].findLayers()]
    assert len(drawn(root)) == 1
    root.removeChildNode(root.findGroups()[0])
    assert drawn(root) == [source]
    first.setItemVisibilityChecked(True)
    load("optimalfacilities", **job, COUNT=2)
    assert source in drawn(root)
    assert not set(inside) & set(drawn(root))


def test_the_group_still_works_after_a_collection_of_garbage(provider):
    project = QgsProject()
    source = project.addMapLayer(towns())
    node = project.layerTreeRoot().findLayer(project.addMapLayer(towns()))
    apart.gather(project.layerTreeRoot(), node, "run", "Cartogram", is_shown=True)
    del node
    gc.collect()
    assert source not in drawn(project.layerTreeRoot())
    project.layerTreeRoot().findGroup("Cartogram").setItemVisibilityChecked(False)
    assert drawn(project.layerTreeRoot()) == [source]


def test_a_stored_group_works_only_while_the_tree_is_watched(provider):
    project = QgsProject()
    root, source = project.layerTreeRoot(), project.addMapLayer(towns())
    node = root.findLayer(project.addMapLayer(towns()))
    apart.gather(root, node, "run", "Cartogram", is_shown=True)
    apart.stop_watching()
    root.findGroup("Cartogram").setItemVisibilityChecked(False)
    assert drawn(root) == []
    apart.watch(root)
    for is_ticked in (True, False):
        root.findGroup("Cartogram").setItemVisibilityChecked(is_ticked)
    assert drawn(root) == [source]


def test_cells_do_not_hide_the_users_own_points(root):
    sites = QgsProject.instance().addMapLayer(towns(12, 3))
    cells = run("voronoidensityfit", **people(), FACILITIES=sites)["OUTPUT"]
    apply_style(cells, service_style(np.ones(12)))
    root.insertLayer(0, QgsProject.instance().addMapLayer(cells, False))
    canvas.restack(QgsProject.instance(), cells.id())
    assert drawn(root) == [sites, cells]


def test_a_cartogram_written_again_keeps_one_group(root, tmp_path):
    job = {"POPULATION": districts(), "FIELD": "people", "OUTPUT": str(tmp_path / "a.gpkg")}
    load("powercartogram", **job)
    load("powercartogram", **job, EXPONENT=0)
    (group,), (shown,) = root.findGroups(), drawn(root)
    assert group.findLayer(shown)
    assert [f.geometry().area() for f in shown.getFeatures()] == pytest.approx([625e6] * 4)


def test_a_cartogram_is_coloured_by_its_value_with_its_legend_open(root):
    load("powercartogram", POPULATION=districts(), FIELD="people")
    (shown,) = drawn(root)
    assert root.findLayer(shown).isExpanded()
    assert legend(shown)[0].startswith("Over ")
    assert legend(shown)[-1] == "Not known"
    assert '"people"' in shown.renderer().rootRule().children()[0].filterExpression()
    halves = layer("Polygon", [(square(0, 0, 25), 1), (square(25, 0, 25), 1)])
    spots = layer("Point", [(f"POINT({at(24, 9)})", 500), (f"POINT({at(40, 20)})", 100)])
    load("powercartogram", POPULATION=spots, FIELD="people", INPUT=halves)
    (shown,) = drawn(root)
    assert column(shown, "people_in") == [500, 100]
    assert len(legend(shown)) == 2


def test_under_served_means_needing_more_than_one_on_the_map_and_in_the_report(root, tmp_path):
    outlines = [(square(x, y, 1), f"<{x}>") for x, y in ((1, 1), (4, 1), (1, 4), (30, 30))]
    sites, report = layer("Polygon", outlines, "name:string"), tmp_path / "fit.html"
    load("voronoidensityfit", **people(), FACILITIES=sites, REPORT=str(report))
    (cells,) = drawn(root)
    needed = np.array(column(cells, "ideal_count"))
    assert needed.argmax() == 3
    for rule in cells.renderer().rootRule().children():
        for cell in cells.getFeatures(rule.filterExpression()):
            assert rule.label().startswith("Under-served") == (cell["ideal_count"] > 1.2)
    text = Path(report).read_text()
    assert "1 of the 4 facilities has an under-served area" in text
    assert "4 facilities are too few" in text
    assert 'class="map"' in text
    assert "<td>&lt;30&gt;</td>" in text


@pytest.mark.parametrize("spread", [0.05, 0.4, 2])
def test_a_cell_that_needs_one_facility_is_about_right(spread):
    classes = service_classes(np.random.default_rng(0).lognormal(0, spread, 99))
    assert classes.labels[classes.of(1.0)].startswith("About right")


def test_the_classes_of_a_density_divide_its_people_and_none_is_blue():
    values = np.random.default_rng(0).lognormal(2, 1.7, (300, 300))
    classes = density_classes(values)
    assert np.bincount(classes.of(values.ravel()), values.ravel()).max() < 0.2 * values.sum()
    assert all(float(f"{value:.2g}") == value for value in classes.breaks)
    assert all(int(colour[1:3], 16) > int(colour[5:], 16) for colour in classes.colours)
    assert len(density_classes(np.full((3, 3), 7.0)).colours) == 1
