"""Run inside the QGIS desktop: a first start, the Help buttons, and loading the plugin again."""

import json
import os
import traceback
from pathlib import Path

import processing
import qgis.utils
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QPoint, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox, QTextBrowser

NAME, FOLDER, seen = "facility_networks", Path(os.environ["DESKTOP_FOLDER"]), {}
tasks = QgsApplication.taskManager()


def spin(milliseconds=200):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def load_again():
    assert qgis.utils.unloadPlugin(NAME)
    assert qgis.utils.loadPlugin(NAME)
    assert qgis.utils.startPlugin(NAME)


def compiling():
    return [task for task in tasks.activeTasks() if "compiling" in task.description()]


def mean_trip():
    sample = Path(qgis.utils.pluginDirectory(NAME), "resources", "sample", "us_towns.gpkg")
    towns = f"{sample}|layername=towns|subset=state = 'RI'"
    job = {"POPULATION": towns, "FIELD": "population", "COUNT": 3, "OUTPUT": "memory:"}
    return processing.run("facilitynetworks:optimalfacilities", job)["MEAN_DISTANCE_KM"]


def help_of(dialog, picture):
    """The line at the top of the manual's window, once the dialog's Help has been clicked."""
    dialog.show()
    buttons = (box.button(box.StandardButton.Help) for box in dialog.findChildren(QDialogButtonBox))
    next(filter(None, buttons)).click()
    spin()
    windows = (window for window in QApplication.topLevelWidgets() if window.isVisible())
    manual = next(window for window in windows if "Manual" in window.windowTitle())
    manual.grab().save(str(FOLDER / picture))
    top = manual.findChild(QTextBrowser).cursorForPosition(QPoint(30, 24)).block().text()
    manual.close()
    dialog.close()
    return top


def session():
    qgis.utils.iface.mainWindow().resize(1300, 700)
    seen["tasks at first"] = len(compiling())
    load_again()
    spin()
    seen["tasks after an interruption"] = len(compiling())
    seen["progress"] = []
    compiling()[0].progressChanged.connect(seen["progress"].append)
    while compiling():
        if len(seen["progress"]) in range(3, 9):
            qgis.utils.iface.mainWindow().grab().save(str(FOLDER / "compiling.png"))
        spin()
    seen["trips"] = [mean_trip()]
    load_again()
    seen["tasks once done"] = len(compiling())
    seen["trips"].append(mean_trip())
    seen["help"] = [
        help_of(processing.createAlgorithmDialog("facilitynetworks:optimalnetwork"), "help.png")
    ]
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(
        "facilitynetworks:powercartogram"
    )
    model = QgsProcessingModelAlgorithm()
    step = ModelerParametersDialog(algorithm, model)
    step.setModal(True)
    seen["help"].append(help_of(step, "designer help.png"))


def main():
    try:
        session()
    except Exception:
        seen["error"] = traceback.format_exc()
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    QgsProject.instance().setDirty(False)
    qgis.utils.iface.actionExit().trigger()


QTimer.singleShot(0, main)
