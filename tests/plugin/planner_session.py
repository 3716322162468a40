"""Run inside the QGIS desktop: a meeting at the Planner, and all that a user can do to upset it."""

import csv
import faulthandler
import json
import os
import shlex
import sys
import traceback
from pathlib import Path
from types import SimpleNamespace

sys.path.insert(0, os.environ["DESKTOP_HELPERS"])

import processing
import qgis.utils
from acting import (
    FOLDER,
    canvas,
    click_at,
    drag,
    iface,
    pause,
    pick,
    picture,
    pixel,
    planner,
    press,
    project,
    settle,
    sites,
    wait_until,
)
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsGeometry,
    QgsPointXY,
    QgsRasterLayer,
    QgsRectangle,
    QgsSettings,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDateTime, QPoint, QTimer, QVariant
from qgis.PyQt.QtWidgets import QApplication, QDockWidget

faulthandler.enable(sys.__stderr__)
EXISTING, NEW, PINNED = range(3)
# The middles of the two that cars can use.
BRIDGES = (501925.1, 3502716.8), (503859.1, 3502305.2)
seen = {"faults": [], "passed": []}
sys.excepthook = lambda *fault: seen["faults"].append("".join(traceback.format_exception(*fault)))


def menu():
    return qgis.utils.plugins["facility_networks"]._menu


def mean():
    settle()
    return planner().board.scores[1].trips.mean


def layer(name):
    return project.mapLayersByName(name)[0]


def clear_project():
    """As a user does who tells QGIS to discard the edits."""
    for own in project.mapLayers().values():
        own.rollBack()
    project.clear()


def drawn_closed():
    settle()
    lines = [own for own in canvas.layers() if not own.name()]
    lines = [own for own in lines if own.wkbType() == QgsWkbTypes.Type.MultiLineString]
    return sum(
        len(own.geometry().asMultiPolyline()) for found in lines for own in found.getFeatures()
    )


def drop_the_south():
    """Its people then need the bridges."""
    for key, site in planner().board.plan.sites().items():
        if site.y < 3503300:
            planner().board.editor.drop(key)


def in_processing():
    dock, keeper = planner().dock, planner().keeper
    dock.tabs.setCurrentIndex(4)
    press(dock.to_dialog)
    settle()
    scored = processing.run(keeper.dialog.algorithm(), keeper.dialog.createProcessingParameters())
    keeper.dialog.close()
    dock.tabs.setCurrentIndex(3)
    return scored


def mean_in_processing():
    return in_processing()["MEAN_MINUTES"]


def figures():
    settle()
    return {row[0]: row[2] for row in planner().dock.figures.rows}


def first_plan_in_four_clicks():
    for name in ("blocks", "streets", "clinics"):
        project.addMapLayer(QgsVectorLayer(f"{FOLDER}/town.gpkg|layername={name}", name, "ogr"))
    menu()._planner_action.trigger()
    dock = planner().dock
    pause(200)
    results = iface.mainWindow().findChild(QDockWidget, "ResultsViewer")
    assert results in iface.mainWindow().tabifiedDockWidgets(dock)
    canvas.zoomToFullExtent()
    for button in (*dock.steps.next_buttons, dock.steps.find_button):
        assert dock.minimumSizeHint().height() < 550 and dock.minimumSizeHint().width() < 480
        assert not dock.steps.inputs["FRICTION"].isVisible()
        press(button)
    settle()
    today, now, best = planner().board.scores
    assert (len(sites(EXISTING)), len(sites(NEW))) == (3, 5)
    assert now.trips.mean == best.trips.mean < today.trips.mean
    assert len({site.id for site in sites()}) == 8 and all(site.name for site in sites())
    assert dock.verdict.text().startswith("This is the best plan found.")
    assert isinstance(canvas.layers()[1], QgsRasterLayer)
    assert len(project.mapLayers()) == 4
    picture("first plan")


def figures_follow_a_drag_and_undo():
    best, site, on_the_way = mean(), sites(NEW)[0], []
    at = pixel(site.x, site.y)
    drag(at, at + QPoint(60, 0), lambda: on_the_way.append(mean()))
    assert len(set(on_the_way)) == 4 and mean() == on_the_way[-1] > best
    assert "adds" in planner().dock.verdict.text()
    assert "Losing it adds" in planner().dock.site.toPlainText()
    press(planner().dock.undo)
    assert mean() == best and site in sites()
    press(planner().dock.redo)
    assert mean() == on_the_way[-1]


def figures_follow_the_edits_of_any_tool():
    before, plan = mean(), layer("Plan")
    feature = QgsFeature(plan.fields())
    feature.setGeometry(QgsGeometry.fromPointXY(layer("blocks").extent().center()))
    plan.addFeature(feature)
    assert mean() < before and plan.isModified()
    press(planner().dock.undo)
    assert mean() == before


def add_drop_and_where_next():
    before, dock = mean(), planner().dock
    press(dock.where_next)
    settle()
    picture("where next")
    gain = float(dock.suggestions.rows[0][1])
    planner().board.take_suggestion(0)
    assert abs((before - mean()) / gain - 1) < 0.01
    added = max(sites(), key=lambda site: site.id)
    press(dock.tools["drop"])
    click_at(pixel(added.x, added.y))
    assert mean() == before
    press(dock.tools["add"])
    click_at(pixel(added.x, added.y))
    assert mean() < before and len(sites()) == 9
    press(dock.undo)


def improve_keeps_the_pins_and_is_one_undo():
    dock, site = planner().dock, sites(NEW)[1]
    press(dock.tools["pin"])
    click_at(pixel(site.x, site.y))
    before, start = mean(), sites()
    press(dock.improve)
    assert mean() < before
    assert [(own.x, own.y) for own in sites(PINNED)] == [(site.x, site.y)]
    assert {own.id for own in sites()} == {own.id for own in start}
    press(dock.undo)
    assert mean() == before
    press(dock.improve)
    wait_until(lambda: sites() != start)
    planner().dock.stop.click()
    assert mean() < before


def some_blocks(name, first, step):
    """As points, each with a `room` of its own."""
    crs = layer("blocks").crs().authid()
    points = QgsVectorLayer(f"Point?crs={crs}&field=room:double", name, "memory")
    for k, block in enumerate(list(layer("blocks").getFeatures())[first::step]):
        feature = QgsFeature()
        feature.setGeometry(block.geometry().centroid())
        feature.setAttributes([600.0 + 300 * (k % 4)])
        points.dataProvider().addFeatures([feature])
    return project.addMapLayer(points)


def every_map_the_zones_and_a_proof():
    dock = planner().dock
    # Searches and proofs among a few candidates are quick. They stay until `stores_and_stations`.
    plots = some_blocks("plots", 0, 6)
    planner().choose({"zones": layer("blocks").id(), "limit": 2.0, "candidates": plots.id()})
    for text in ("Catchments", "Who gains, against today", "Who gains, against the best", "Trips"):
        pick(dock.map_kind, text)
        settle()
        assert dock.legend.legend.colours, text
    assert len(dock.zones.rows) == layer("blocks").featureCount()
    assert dock.figures.rows[1][0] == "Within 2 min"
    press(dock.prove)
    settle()
    assert dock.notes.toPlainText().startswith("Proven under these travel times, among plans")


def a_question_with_an_input_of_its_own():
    dock, inputs = planner().dock, planner().dock.steps.inputs
    dock.tabs.setCurrentIndex(2)
    assert not inputs["TARGET_PERCENT"].isVisible()
    pick(inputs["question"], "Shortest worst")
    assert inputs["TARGET_PERCENT"].isVisible()
    inputs["TARGET_PERCENT"].setValue(90)
    assert float(figures()["Worst among 90%"]) < float(figures()["Worst trip (min)"])
    pick(inputs["question"], "Shortest mean")
    dock.tabs.setCurrentIndex(3)


def two_banks():
    """As zones, of which the south has priority."""
    fields = "field=name:string&field=priority:double"
    banks = QgsVectorLayer(
        f"Polygon?crs={layer('blocks').crs().authid()}&{fields}", "banks", "memory"
    )
    for name, priority, south in (("South", 2.0, 3492500), ("North", 1.0, 3502500)):
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromRect(QgsRectangle(490e3, south, 520e3, south + 10e3)))
        feature.setAttributes([name, priority])
        banks.dataProvider().addFeatures([feature])
    return project.addMapLayer(banks)


def a_target_for_every_zone():
    dock, inputs, board = planner().dock, planner().dock.steps.inputs, planner().board
    history, banks = layer("Plan").undoStack(), two_banks()
    start = history.index()
    pick(inputs["zones"], "None")
    pick(inputs["question"], "Least shortfall")
    assert "needs zones" in dock.message.text() and "needs a target" in dock.message.text()
    assert "limit" not in dock.message.text() and not figures()
    pick(inputs["zones"], "banks")
    inputs["ZONE_TARGET_PERCENT"].setValue(100)
    pick(inputs["PRIORITY_FIELD"], "priority")
    drop_the_south()
    assert figures()["Zones below 100%"] == "2"
    target = round(sum(float(row[3].rstrip("%")) for row in dock.zones.rows) / 2)
    inputs["ZONE_TARGET_PERCENT"].setValue(target)
    assert figures()[f"Zones below {target}%"] == "1"
    assert [row[0] for row in dock.zones.rows] == ["▼ South", "North"]
    labels = {own["name"] for own in canvas.layers()[1].getFeatures() if own["name"]}
    assert labels == {f"▼ South {figures()['Worst zone']}"}
    picture("zone target")
    worst = board.scores[1].figures["worst_zone_percent"]
    assert abs(in_processing()["WORST_ZONE_PERCENT"] - worst) < 1e-6
    press(dock.where_next)
    settle()
    cut = float(dock.suggestions.rows[0][1])
    board.take_suggestion(0)
    settle()
    shortfall = board.scores[1].figures["shortfall"]
    assert abs(target - worst - shortfall - cut) < 0.06 * cut
    before = board.scores[1].standing
    pick(dock.map_kind, "Zones")
    press(dock.improve)
    settle()
    assert board.scores[1].standing < before
    assert dock.verdict.text().startswith("This is the best plan found.")
    press(dock.prove)
    settle()
    assert dock.notes.toPlainText().startswith("Proven")
    pick(inputs["question"], "Shortest equivalent")
    assert float(figures()["Equivalent trip (min)"]) > mean()
    assert abs(in_processing()["EQUIVALENT_TRIP"] / board.scores[1].value - 1) < 1e-9
    pick(inputs["question"], "Shortest mean")
    pick(inputs["zones"], "blocks")
    project.removeMapLayer(banks)
    history.setIndex(start)


def loads_against_supply():
    dock, inputs, clinics = planner().dock, planner().dock.steps.inputs, layer("clinics")
    clinics.addExpressionField("1000", QgsField("room", QVariant.Int))
    wait_until(lambda: planner().board.scores)
    pick(dock.map_kind, "Load")
    settle()
    now = planner().board.scores[1]
    assert dock.caption.text().startswith(f"{round(now.trips.covered):,} people are in reach")
    assert inputs["supply_field"].isVisible() and dock.minimumSizeHint().height() < 600
    pick(inputs["supply_field"], "room")
    inputs["new_supply"].setValue(1500)
    settle()
    plan = layer("Plan").materialize(QgsFeatureRequest())
    plan.addExpressionField("if(existing, 1000, 1500)", QgsField("room", QVariant.Int))
    given = {"POPULATION": layer("blocks"), "FIELD": "population", "ROADS": layer("streets")}
    given.update(FACILITIES=plan, SUPPLY_FIELD="room", WITHIN_MINUTES=2, OUTPUT="memory:")
    found = processing.run("facilitynetworks:supplydemand", given)
    counts = (round(found[name]) for name in ("SERVED", "OVER_CAPACITY", "OUT_OF_REACH"))
    said = "{:,} served, {:,} over capacity, {:,} out of reach.".format(*counts)
    assert dock.caption.text().startswith(said), (said, dock.caption.text())
    picture("loads")
    pick(inputs["supply_field"], "None")
    pick(dock.map_kind, "Trips")


def next_improve_and_prove(output):
    """Of a question whose value is a percentage, which Processing gives as this `output`."""
    dock, board = planner().dock, planner().board

    def value():
        settle()
        return board.scores[1].value

    # The plan was made for another question, and may not keep to the candidates.
    start = value()
    press(dock.improve)
    before = value()
    assert before != start
    press(dock.where_next)
    settle()
    gain = float(dock.suggestions.rows[0][-1])
    board.take_suggestion(0)
    assert abs(value() - before - gain) < 0.01 * gain, (value(), before, gain)
    assert abs(in_processing()[output] - value()) < 1e-6
    press(dock.improve)
    assert value() > before + 0.99 * gain
    press(dock.prove)
    settle()
    assert dock.notes.toPlainText().startswith("Proven")


def stores_and_stations():
    dock, inputs, board = planner().dock, planner().dock.steps.inputs, planner().board
    history, rivals = layer("Plan").undoStack(), some_blocks("rivals", 3, 25)
    start = history.index()
    pick(inputs["question"], "Largest market")
    assert "needs rivals" in dock.message.text() and not figures()
    for name, choice in {"RIVALS": "rivals", "SIZE_FIELD": "room", "DECAY": "Power"}.items():
        pick(inputs[name], choice)
    inputs["NEW_SIZE"].setValue(500)
    inputs["DECAY_RATE"].setValue(1.125)
    board.editor.drop(next(iter(board.plan.sites())))
    share = figures()["Our share"]
    assert board.scores[1].figures["decay_rate"] == 1.125 and "Mean trip (min)" not in figures()
    assert canvas.layers()[1].featureCount() == rivals.featureCount()
    assert dock.legend.legend.title.startswith("Our share")
    picture("market share")
    rivals.startEditing()
    rivals.deleteFeatures(rivals.allFeatureIds()[::2])
    wait_until(lambda: board.scores)
    assert float(figures()["Our share"][:-1]) > float(share[:-1])
    next_improve_and_prove("SHARE_PERCENT")
    rivals.rollBack()
    history.setIndex(start)
    pick(inputs["question"], "Most expected")
    inputs["BUSY_PERCENT"].setValue(50)
    assert figures()["Expected cover"] != figures()["Within 2 min"]
    assert "people have only one" in dock.caption.text()
    picture("expected cover")
    next_improve_and_prove("EXPECTED_PERCENT")
    pick(inputs["question"], "Most cover after")
    lost = figures()["After the worst loss"]
    assert lost == f"{in_processing()['AFTER_LOSS_PERCENT']:.1f}%" != figures()["Within 2 min"]
    pick(inputs["question"], "Shortest mean")
    pick(inputs["candidates"], "None")
    project.removeMapLayers([rivals.id(), layer("plots").id()])
    history.setIndex(start)


def clicks_close_the_bridges():
    dock, board = planner().dock, planner().board
    whole, history = mean(), layer("Plan").undoStack()
    start = history.index()
    drop_the_south()
    before = mean()
    press(dock.tools["close"])
    click_at(pixel(499600, 3502500))
    assert not drawn_closed() and "No road" in dock.message.text()
    for bridge in BRIDGES:
        click_at(pixel(*bridge))
    assert drawn_closed() == 2
    assert board.scores[1].trips.unreached > 10_000, dock.figures.rows
    cut_off = round(board.scores[1].trips.unreached)
    assert f"closing these roads cuts off {cut_off:,} people" in dock.verdict.text()
    assert "mean trip" not in dock.verdict.text()
    assert "no trip" in dock.legend.legend.labels
    picture("closed bridges")
    press(dock.where_next)
    apart = mean()
    _, reached, gain = dock.suggestions.rows[0]
    assert reached == f"{cut_off:,}"
    board.take_suggestion(0)
    assert abs((apart - mean()) / float(gain) - 1) < 0.01
    assert board.scores[1].trips.unreached == 0
    press(dock.undo)
    pick(dock.map_kind, "Trips")
    settle()
    press(dock.improve)
    settle()
    assert board.scores[1].trips.unreached == 0
    press(dock.undo)
    click_at(pixel(*BRIDGES[0]))
    assert drawn_closed() == 1 and mean() > before and board.scores[1].trips.unreached == 0
    press(dock.undo)
    assert drawn_closed() == 2
    history.setIndex(start)
    assert not drawn_closed() and mean() == whole


def clicks_add_to_a_travel_file():
    dock, steps = planner().dock, planner().dock.steps
    flood = QgsVectorLayer("Polygon?crs=" + layer("streets").crs().authid(), "flood", "memory")
    feature = QgsFeature()
    feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*BRIDGES[0])).buffer(30, 2))
    flood.dataProvider().addFeatures([feature])
    project.addMapLayer(flood)
    drop_the_south()
    usual = mean()
    dock.tabs.setCurrentIndex(1)
    assert not steps.inputs["SPEED_PERCENT"].isVisible()
    press(steps.more.button)
    assert steps.inputs["SPEED_PERCENT"].isVisible() and not steps.inputs["MAX_RIDES"].isVisible()
    assert dock.minimumSizeHint().height() < 550
    steps.inputs["SPEED_PERCENT"].setValue(70)
    pick(steps.inputs["CLOSURES"], "flood")
    wet = mean()
    assert wet > usual and drawn_closed() == 1
    planner().keeper.save_travel(str(FOLDER / "wet.json"))
    settle()
    pick(steps.inputs["CLOSURES"], "None")
    project.removeMapLayer(flood)
    pick(steps.inputs["way"], "As in a travel file")
    steps.inputs["TRAVEL"].setFilePath(str(FOLDER / "wet.json"))
    assert mean() == wet
    click_at(pixel(*BRIDGES[0]))
    assert drawn_closed() == 1 and "own layer" in dock.message.text()
    click_at(pixel(*BRIDGES[1]))
    assert drawn_closed() == 2 and planner().board.scores[1].trips.unreached > 10_000
    apart = mean()
    assert abs(mean_in_processing() / apart - 1) < 1e-9
    (FOLDER / "wet.json").write_text((FOLDER / "wet.json").read_text().replace("70.0", "35.0"))
    wait_until(lambda: planner().session.worker.has("open"))
    assert mean() > 1.2 * apart
    # The next steps have one bridge closed, and slow roads.
    pick(steps.inputs["way"], "By road")
    assert drawn_closed() == 1


def by_bus_and_over_hills():
    dock, inputs = planner().dock, planner().dock.steps.inputs
    by_car = mean()
    pick(dock.map_kind, "Nothing")
    pick(inputs["way"], "By public")
    assert "Timetables" in dock.message.text() and not dock.figures.rows
    inputs["DEPARTURE"].setDateTime(QDateTime(2024, 5, 6, 8, 0))
    inputs["GTFS"].setFilePath(str(FOLDER / "bus.zip"))
    by_bus = mean()
    assert by_bus > by_car and abs(mean_in_processing() / by_bus - 1) < 1e-9
    land = {name: QgsRasterLayer(f"{FOLDER}/{name}.tif", name) for name in ("cover", "heights")}
    land["speeds"] = QgsVectorLayer(f"{FOLDER}/speeds.csv", "speeds", "ogr")
    project.addMapLayers(list(land.values()))
    pick(inputs["way"], "Across country, by land")
    for name, choice in {"ROADS": "None", "LAND_COVER": "cover", "SPEEDS": "speeds"}.items():
        pick(inputs[name], choice)
    on_the_flat = mean()
    click_at(pixel(*BRIDGES[0]))
    assert "no roads to close" in dock.message.text() and not drawn_closed()
    pick(inputs["ELEVATION"], "heights")
    assert mean() > 1.1 * on_the_flat and abs(mean_in_processing() / mean() - 1) < 1e-9
    planner().choose(
        {"way": "roads", "ROADS": layer("streets").id(), "SPEEDS": "", "ELEVATION": ""}
    )
    project.removeMapLayers([own.id() for own in land.values()])
    pick(dock.map_kind, "Trips")
    assert mean() == by_car


def processing_gives_the_same_figures():
    dock, keeper = planner().dock, planner().keeper
    project.write(str(FOLDER / "study.qgz"))
    keeper.save("A $(touch x) 'b' <i>")
    seen["mean"] = mean()
    planner().board.editor.drop(next(iter(planner().board.plan.sites())))
    planner().choose({"MODE": 1})
    dock.tabs.setCurrentIndex(1)
    press(dock.steps.reopen_button)
    assert not drawn_closed()
    walking = mean()
    keeper.save("On foot")
    dock.tabs.setCurrentIndex(4)
    dock.scenarios.setCurrentRow(0)
    press(dock.to_command)
    settle()
    seen["command"] = shlex.split(QApplication.clipboard().text())
    dock.scenarios.setCurrentRow(1)
    assert abs(mean_in_processing() / walking - 1) < 1e-9
    dock.tabs.setCurrentIndex(4)
    dock.scenarios.clearSelection()
    opened = []
    keeping = sys.modules[type(keeper).__module__]
    keeping.QDesktopServices = SimpleNamespace(openUrl=lambda url: opened.append(url.toLocalFile()))
    press(dock.compare)
    settle()
    assert "A $(touch x) &#x27;b&#x27; &lt;i&gt;" in Path(opened[0]).read_text(encoding="utf-8")
    with Path(opened[0]).with_suffix(".csv").open(encoding="utf-8-sig") as table:
        means = [float(row["mean_min"]) for row in csv.DictReader(table)]
    assert len(means) == 4
    assert abs(means[0] / seen["mean"] - 1) < 1e-9 and abs(means[3] / walking - 1) < 1e-9
    dock.scenarios.setCurrentRow(0)
    press(dock.load)
    assert mean() == seen["mean"]


def one_button_makes_the_pack():
    dock, dialog = planner().dock, planner().keeper.pack_dialog
    drawn = canvas.layers()
    dock.tabs.setCurrentIndex(4)
    dock.scenarios.clearSelection()
    press(dock.pack)
    dialog.title.setText("New [% 1 + 1 %] clinics")
    dialog.file.setFilePath(str(FOLDER / "nowhere" / "pack"))
    press(dialog.ok)
    assert dialog.isVisible()
    dialog.file.setFilePath(str(FOLDER / "pack"))
    press(dialog.ok)
    settle()
    assert (FOLDER / "pack.pdf").is_file(), dock.message.text()
    assert (FOLDER / "pack.xlsx").is_file() and canvas.layers() == drawn
    (layout,) = project.layoutManager().layouts()
    assert layout.itemById("title").currentText() == "New [% 1 + 1 %] clinics"
    assert "Travel: By road" in layout.itemById("subject").currentText()
    _, _, edit = iface.messageBar().currentItem().findChildren(type(dock.pack))
    press(edit)
    (designer,) = iface.openLayoutDesigners()
    view, page = designer.view(), layout.pageCollection().page(0).rect()

    def shows_one_page():
        shown = view.mapToScene(view.viewport().rect()).boundingRect()
        is_fitted = min(shown.width() / page.width(), shown.height() / page.height()) < 1.3
        return is_fitted and shown.contains(page.center())

    pause(400)
    wait_until(shows_one_page, seconds=10)
    designer.close()
    iface.messageBar().clearWidgets()
    dock.tabs.setCurrentIndex(3)


def another_project_in_the_middle_of_a_job():
    plan = sites()
    project.write()
    press(planner().dock.improve)
    clear_project()
    settle()
    assert not (sites() or planner().keeper.named or planner().dock.figures.rows or canvas.layers())
    iface.addProject(str(FOLDER / "study.qgz"))
    assert mean() == seen["mean"]
    assert sites() == plan and len(planner().keeper.named) == 2 and drawn_closed() == 1


def a_change_of_crs():
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    canvas.zoomToFullExtent()
    press(planner().dock.tools["move"])
    site = sites(NEW)[0]
    drag(pixel(site.x, site.y), pixel(site.x + 500, site.y))
    (moved,) = (own for own in sites() if own.id == site.id)
    assert abs(moved.x - site.x - 500) < 60 and mean() != seen["mean"]
    press(planner().dock.undo)


def inputs_that_change_or_go():
    plan, blocks = sites(), layer("blocks")
    press(planner().dock.improve)
    blocks.startEditing()
    blocks.deleteFeatures(blocks.allFeatureIds()[:50])
    assert not planner().dock.figures.rows
    wait_until(lambda: planner().board.scores)
    assert mean() != seen["mean"]
    blocks.rollBack()
    wait_until(lambda: planner().session.worker.has("open"))
    project.removeMapLayer(layer("streets"))
    settle()
    assert "step 2 is gone" in planner().dock.message.text() and not planner().dock.figures.rows
    pick(planner().dock.steps.inputs["way"], "In straight")
    assert mean() > 0 and planner().dock.figures.rows[0][0] == "Mean trip (km)"
    assert sites() == plan


def snapping_to_candidates():
    planner().choose({"candidates": layer("clinics").id()})
    site, clinic = sites(NEW)[0], sites(EXISTING)[0]
    settle()
    drag(pixel(site.x, site.y), pixel(clinic.x + 200, clinic.y))
    assert [(own.x, own.y) for own in sites() if own.id == site.id] == [(clinic.x, clinic.y)]
    press(planner().dock.undo)
    planner().choose({"candidates": ""})


def the_plans_layer_removed_and_the_host_killed():
    before, plan = mean(), sites()
    layer("Plan").commitChanges()
    pause(20)
    project.removeMapLayer(layer("Plan"))
    settle()
    assert "was removed" in planner().dock.message.text()
    press(planner().dock.tools["move"])
    assert mean() == before and sorted(map(repr, sites())) == sorted(map(repr, plan))
    planner().session._host._link._child.kill()
    press(planner().dock.where_next)
    settle()
    assert "has stopped" in planner().dock.message.text()
    press(planner().dock.tools["move"])
    assert mean() == before


def unloading_and_quitting_in_the_middle_of_a_job():
    count = len(sites())
    press(planner().dock.improve)
    qgis.utils.unloadPlugin("facility_networks")
    pause(100)
    assert layer("Plan").featureCount() == count and len(canvas.layers()) == 3
    clear_project()
    assert qgis.utils.loadPlugin("facility_networks") and qgis.utils.startPlugin(
        "facility_networks"
    )
    menu().open_town()
    wait_until(lambda: sites(NEW))
    assert len(sites()) == 8
    planner().dock.stop.click()
    layer("Plan").commitChanges()
    settle()
    planner().board.search(3)


def main():
    iface.mainWindow().resize(1366, 700)
    # In a test, even the sample is in the temporary folder, of which QGIS would warn on closing.
    QgsSettings().setValue("app/askToSaveMemoryLayers", False)
    try:
        for step in (
            first_plan_in_four_clicks,
            figures_follow_a_drag_and_undo,
            figures_follow_the_edits_of_any_tool,
            add_drop_and_where_next,
            improve_keeps_the_pins_and_is_one_undo,
            every_map_the_zones_and_a_proof,
            a_question_with_an_input_of_its_own,
            a_target_for_every_zone,
            loads_against_supply,
            stores_and_stations,
            clicks_close_the_bridges,
            clicks_add_to_a_travel_file,
            by_bus_and_over_hills,
            processing_gives_the_same_figures,
            one_button_makes_the_pack,
            another_project_in_the_middle_of_a_job,
            a_change_of_crs,
            inputs_that_change_or_go,
            snapping_to_candidates,
            the_plans_layer_removed_and_the_host_killed,
            unloading_and_quitting_in_the_middle_of_a_job,
        ):
            step()
            seen["passed"].append(step.__name__)
            (FOLDER / "seen.json").write_text(json.dumps(seen))
        seen["is_whole"] = True
    except Exception:
        seen["faults"].append(traceback.format_exc())
        seen["faults"].append(planner().dock.message.text())
        clear_project()
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    project.setDirty(False)
    iface.actionExit().trigger()


def refuse_questions():
    """Nobody is there to answer one."""
    box = QApplication.activeModalWidget()
    if box and box is not getattr(getattr(planner(), "keeper", None), "pack_dialog", None):
        seen["faults"].append(f"A window asks: {box.windowTitle()}")
        (FOLDER / "seen.json").write_text(json.dumps(seen))
        os._exit(1)


watchdog = QTimer()
watchdog.timeout.connect(refuse_questions)
watchdog.start(2000)
QTimer.singleShot(300, main)
