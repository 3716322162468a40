"""Run inside the QGIS desktop: acts as a user would, and writes down what is then on the canvas."""

import json
import os
import traceback
from pathlib import Path

import processing
import qgis.utils
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.tools.dataobjects import createContext
from qgis.core import QgsApplication, QgsProcessingOutputLayerDefinition, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QApplication, QPushButton

FOLDER = Path(os.environ["DESKTOP_FOLDER"])
iface, project, seen = qgis.utils.iface, QgsProject.instance(), {}


def pause(milliseconds):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait_until(is_done):
    for _ in range(1200):
        pause(100)
        if is_done():
            break


def menu():
    return next(
        (a.menu() for a in iface.pluginMenu().actions() if a.text() == "Facility Networks"), None
    )


def click(menu, text):
    next(action for action in menu.actions() if action.text() == text).trigger()
    pause(400)


def note(step):
    pause(700)
    nodes = project.layerTreeRoot().findLayers()
    seen[step] = [
        {
            "name": layer.name(),
            "renderer": layer.renderer().type(),
            "aliases": layer.attributeAliases() if isinstance(layer, QgsVectorLayer) else {},
            "count": len(list(layer.getFeatures())) if isinstance(layer, QgsVectorLayer) else 0,
            "group": node.parent().name(),
            "is_drawn": node.isVisible(),
        }
        for node in nodes
        for layer in [node.layer()]
    ]
    iface.mapCanvas().waitWhileRendering()
    iface.mainWindow().grab().save(str(FOLDER / f"{step}.png"))


def clear(keep):
    project.removeMapLayers(
        [key for key, layer in project.mapLayers().items() if layer.name() not in keep]
    )


def run_dialog(name, parameters, times=1):
    dialog = processing.createAlgorithmDialog(f"facilitynetworks:{name}", parameters)
    dialog.show()
    dialog.resize(900, 900)
    pause(200)
    dialog.grab().save(str(FOLDER / f"dialog {name}.png"))
    for _ in range(times):
        before = len(project.mapLayers())
        dialog.showParameters()
        next(
            button for button in dialog.findChildren(QPushButton) if button.text() == "Run"
        ).click()
        wait_until(lambda before=before: len(project.mapLayers()) > before)
        pause(200)
    dialog.close()


def run_model(name, parameters):
    model = QgsApplication.processingRegistry().algorithmById(f"facilitynetworks:{name}")
    outputs = {
        p.name(): QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project)
        for p in model.destinationParameterDefinitions()
    }
    run_dialog(name, {**outputs, **parameters})


def run_batch(name, rows):
    """Each row is its inputs and its output files; other cells stay as the dialog fills them."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"facilitynetworks:{name}")
    dialog, context = BatchAlgorithmDialog(algorithm, iface.mainWindow()), createContext()
    panel = dialog.mainWidget()
    panel.addRow(len(rows) - 1)
    panel.checkLoadLayersOnCompletion.setChecked(True)
    for row, (inputs, outputs) in enumerate(rows):
        for key, value in inputs.items():
            panel.wrappers[row][panel.parameter_to_column[key]].setParameterValue(value, context)
        for key, file in outputs.items():
            cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column[key])
            cell.setValue(str(FOLDER / file))
    dialog.show()
    dialog.runAlgorithm()
    wait_until(lambda: not dialog.cancelButton().isEnabled())
    dialog.grab().save(str(FOLDER / f"batch {name}.png"))
    dialog.close()


def session():
    iface.mainWindow().resize(1500, 900)
    click(menu(), "Load Sample Data")
    towns, states = (project.mapLayersByName(name)[0] for name in ("US towns", "US states"))
    people = {"POPULATION": towns, "FIELD": "population", "AREA": states, "AREA_TOLERANCE_KM": 20}
    note("sample")
    run_dialog("optimalfacilities", {**people, "COUNT": 60}, times=2)
    note("twice")
    clear({"US towns", "US states"})
    project.layerTreeRoot().findLayer(towns).setItemVisibilityChecked(False)
    run_model("Population to network", {**people, "COUNT": 40})
    note("model")
    sites = project.mapLayersByName("Facilities")[0]
    clear({"US towns", "US states", "Facilities"})
    run_dialog("voronoidensityfit", {**people, "FACILITIES": sites})
    run_dialog("optimalnetwork", {"FACILITIES": sites, "DELTA": 0.7})
    note("fit")
    clear({"US towns", "US states", "Facilities"})
    run_model("Check a layout", {**people, "FACILITIES": sites})
    note("check")
    (cartogram,) = project.layerTreeRoot().findGroups()
    cartogram.setItemVisibilityChecked(True)
    note("cartogram")
    project.layerTreeRoot().removeChildNode(cartogram)
    clear({"US towns", "US states"})
    file = QgsProcessingOutputLayerDefinition(str(FOLDER / "plan.gpkg"), project)
    for count in (3, 8):
        run_dialog("optimalfacilities", {**people, "COUNT": count, "OUTPUT": file})
    note("again")
    clear({"US towns", "US states"})
    run_batch(
        "optimalfacilities",
        [
            ({**people, "COUNT": 10}, {"OUTPUT": "ten.gpkg"}),
            ({**people, "COUNT": 30}, {"OUTPUT": "thirty.gpkg", "CELLS": "cells.shp"}),
        ],
    )
    note("batch")
    click(menu(), "Manual")
    click(next(action.menu() for action in menu().actions() if action.menu()), "Check a layout")
    seen["windows"] = []
    for window in QApplication.topLevelWidgets():
        if window.isVisible() and window is not iface.mainWindow():
            seen["windows"].append(window.windowTitle())
            window.grab().save(str(FOLDER / f"window {len(seen['windows'])}.png"))
            window.close()
    qgis.utils.unloadPlugin("facility_networks")
    seen["unloaded"] = (
        menu() is None
        and QgsApplication.processingRegistry().providerById("facilitynetworks") is None
    )


def main():
    try:
        session()
    except Exception:
        seen["error"] = traceback.format_exc()
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    project.clear()
    project.setDirty(False)
    iface.actionExit().trigger()


QTimer.singleShot(500, main)
